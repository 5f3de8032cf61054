use crate::Conflict;
use std::io;

/// Why a call failed. Each message names the place and the cause.
///
/// ```
/// use annolog::{Error, Reasoner, Source};
///
/// let error = Reasoner::new().load(Source::text("broken.ttl", "<urn:a> <urn:b> .")).unwrap_err();
/// assert!(matches!(error, Error::Syntax { line: 1, column: 17, .. }));
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A source could not be read.
    #[error("cannot read {file}: {cause}")]
    #[non_exhaustive]
    Read {
        /// The source's name.
        file: String,
        /// What the source reported.
        cause: Box<dyn std::error::Error + Send + Sync>,
    },
    /// The result could not be written.
    #[error("cannot write the result: {0}")]
    Write(io::Error),
    /// Data, a rule or a query is not well formed.
    #[error("{file}:{line}:{column}: {message}")]
    #[non_exhaustive]
    Syntax {
        /// The source's name.
        file: String,
        /// Counted from 1.
        line: u64,
        /// Counted from 1, in characters.
        column: u64,
        /// What is wrong there.
        message: String,
    },
    /// A statement is well formed, but has no meaning.
    #[error("{file}: {statement}: {message}")]
    #[non_exhaustive]
    Statement {
        /// The source's name.
        file: String,
        /// The statement, with prefixed names.
        statement: String,
        /// What is wrong with it.
        message: String,
    },
    /// A rule is well formed, but cannot be run.
    #[error("rule {rule}: {message}")]
    #[non_exhaustive]
    Rule {
        /// The rule's name and place.
        rule: String,
        /// What is wrong with it.
        message: String,
    },
    /// A query is well formed, but cannot be answered.
    #[error("{file}: {message}")]
    #[non_exhaustive]
    Query {
        /// The source's name.
        file: String,
        /// What is wrong with it.
        message: String,
    },
    /// An option has a value that cannot be used.
    #[error("{0}")]
    InvalidOption(String),
    /// Bounds contradict each other, under [`OnConflict::Fail`](crate::OnConflict::Fail).
    #[error("{}", .0.iter().map(Conflict::to_string).collect::<Vec<_>>().join("\n"))]
    Conflicts(Vec<Conflict>),
    /// The data contradicts a profile's rules, under [`OnConflict::Fail`](crate::OnConflict::Fail).
    #[error("{}", .0.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))]
    Inconsistent(Vec<crate::Inconsistency>),
    /// The question has no answer, because the ontology is unsatisfiable.
    #[error("the ontology is unsatisfiable\n{0}")]
    Unsatisfiable(Box<crate::Clash>),
    /// The solver could not decide the question, for the reason given. It never guesses.
    #[error("cannot decide: {0}")]
    Undecided(String),
    /// The run has no last step, because its states repeat.
    #[error("the state repeats with period {period} and never settles; choose a last step with --steps")]
    #[non_exhaustive]
    Periodic {
        /// The number of steps after which a state comes back.
        period: u64,
    },
    /// An [`Interrupt`](crate::Interrupt) was raised.
    #[error("the work was interrupted")]
    Interrupted,
    /// A store cannot be opened or written.
    #[error("store {directory}: {message}")]
    #[non_exhaustive]
    Store {
        /// Where it is.
        directory: String,
        /// What is wrong.
        message: String,
    },
    /// A limit on triples, rounds or memory stopped the work.
    #[error("{message}")]
    #[non_exhaustive]
    Limit {
        /// The rule that was growing, if a rule was.
        rule: Option<String>,
        /// Which limit, and how to raise it.
        message: String,
    },
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn read(file: &str, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Read { file: file.into(), cause: cause.into() }
    }

    /// A syntax error at a byte offset of `text`.
    pub(crate) fn syntax(file: &str, text: &str, offset: usize, message: impl Into<String>) -> Self {
        let before = &text[..offset];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        Self::Syntax {
            file: file.into(),
            line: before.matches('\n').count() as u64 + 1,
            column: before[line_start..].chars().count() as u64 + 1,
            message: message.into(),
        }
    }
}
