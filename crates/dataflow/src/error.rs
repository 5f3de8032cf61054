/// Why a worker cannot go on.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// What the rule needs, and only one process can do.
    #[error("{need}")]
    Refused { rule: String, need: String },
    /// The same for a file, a statement or a query.
    #[error("{place}: {need}")]
    Unsupported { place: String, need: String },
    #[error("{0}")]
    Conflict(String),
    #[error("cannot write the result: {0}")]
    Write(#[source] std::io::Error),
    #[error(transparent)]
    Run(#[from] annolog_engine::Error),
    #[error(transparent)]
    Syntax(#[from] annolog_syntax::Error),
    #[error(transparent)]
    Core(#[from] annolog_core::Error),
}

pub type Result<T, E = Error> = std::result::Result<T, E>;
