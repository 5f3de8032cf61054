/// Why work on the input stopped.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the work was interrupted")]
    Interrupted,
    #[error("the time ran out")]
    TimedOut,
    #[error("{work} needs {need}")]
    OverBudget { work: String, need: String },
    /// A statement is well formed, but has no meaning.
    #[error("{file}: {statement}: {message}")]
    Statement { file: String, statement: String, message: String },
    #[error("{file}: {statement}: its evidence overflows")]
    EvidenceOverflow { file: String, statement: String },
    #[error("a horizon is a finite number from 0 up, not {0}")]
    InvalidHorizon(f64),
}

pub type Result<T, E = Error> = std::result::Result<T, E>;
