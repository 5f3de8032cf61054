/// Why a question about an ontology has no answer.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A solver could not decide, for this reason. It never guesses.
    #[error("cannot decide: {0}")]
    Undecided(String),
    /// A check on the reasoner's own work has failed.
    #[error("{0}")]
    Fault(&'static str),
    /// `known` is what a search had found by then.
    #[error("the time ran out; {known}")]
    TimedOut { known: String },
    /// The [`Referee`](crate::pgel::Referee) that the caller gave could not judge a world.
    #[error(transparent)]
    Judge(Box<dyn std::error::Error + Send + Sync>),
    #[error(transparent)]
    Core(#[from] annolog_core::Error),
}

pub type Result<T, E = Error> = std::result::Result<T, E>;
