use crate::report::Conflict;
use annolog_core::model::Step;

/// Why a run ended without a result.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{} bounds contradict others", .0.len())]
    Conflicts(Vec<Conflict>),
    #[error("the state repeats with period {period}")]
    Periodic { period: Step },
    /// `rule` was still growing.
    #[error("{limit}")]
    Limit { limit: Limit, rule: Option<String> },
    #[error("the move of a bound is a number from 0 to 1, not {0}")]
    InvalidDelta(f64),
    /// What a run with independent probabilities needs or cannot do, as the rest of a sentence about it.
    #[error("a run with independent probabilities {0}")]
    NotIndependent(String),
    #[error(transparent)]
    Rule(#[from] annolog_program::Error),
    #[error(transparent)]
    Core(#[from] annolog_core::Error),
}

/// What a runaway program has reached.
#[derive(Debug, thiserror::Error)]
pub enum Limit {
    #[error("the rules add more than {0} triples")]
    Triples(usize),
    /// Those of a run on demand, which is then tried otherwise.
    #[error("the query makes too many demands")]
    Demands,
    #[error("step {step} takes more than {most} rounds")]
    Rounds { step: Step, most: u64 },
    /// It would have to go on like that until step `end`, if there is one.
    #[error("the state has not settled in {most} steps{}", .end.map_or(String::new(), |end| format!(", and step {end} is too far off")))]
    Steps { most: u64, end: Option<Step> },
    #[error("the run needs {0}")]
    Budget(String),
}

pub type Result<T, E = Error> = std::result::Result<T, E>;
