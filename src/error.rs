//! The one error that users see, and how each layer's errors become it. Only here do messages name flags.

use annolog_engine::{Conflict, Inconsistency, Limit};
use annolog_owl::clash::Clash;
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
    Inconsistent(Vec<Inconsistency>),
    /// The question has no answer, because the ontology is unsatisfiable.
    #[error("the ontology is unsatisfiable\n{0}")]
    Unsatisfiable(Box<Clash>),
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
    /// With independent probabilities, no world meets the conditions, or none is consistent.
    #[error("{0}")]
    Impossible(String),
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

const MORE_TIME: &str = "allow more time, or ask about a smaller part of the data";

impl Error {
    pub(crate) fn read(file: &str, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Read { file: file.into(), cause: cause.into() }
    }

    /// One of annolog's checks on its own work has failed.
    pub(crate) fn fault(what: &str) -> Self {
        Self::Undecided(format!("{what}; this is a fault in annolog, so please report it with your files"))
    }
}

impl From<annolog_core::facts::UnknownRole> for Error {
    fn from(error: annolog_core::facts::UnknownRole) -> Self {
        Self::InvalidOption(error.to_string())
    }
}

#[doc(hidden)]
impl From<annolog_core::Error> for Error {
    fn from(error: annolog_core::Error) -> Self {
        use annolog_core::Error::*;
        match error {
            Interrupted => Self::Interrupted,
            TimedOut => Self::Undecided(format!("--timeout ran out; {MORE_TIME}")),
            OverBudget { .. } | EvidenceOverflow { .. } => Self::Limit { rule: None, message: error.to_string() },
            Statement { file, statement, message } => Self::Statement { file, statement, message },
            InvalidHorizon(value) => {
                Self::InvalidOption(format!("--horizon takes a finite number from 0 up, not {value}"))
            }
        }
    }
}

#[doc(hidden)]
impl From<annolog_program::Error> for Error {
    fn from(error: annolog_program::Error) -> Self {
        use annolog_program::Error::*;
        match error {
            Invalid { rule, message } => Self::Rule { rule, message },
            NegationCycle { rule, negated, cycle } => Self::Rule {
                rule,
                message: format!(
                    "it negates {negated}, which depends on this rule within the same step: not {negated} -> {}. \
                     Break the cycle, or delay a head on it with an:after 1",
                    cycle.join(" -> ")
                ),
            },
        }
    }
}

#[doc(hidden)]
impl From<annolog_syntax::Error> for Error {
    fn from(error: annolog_syntax::Error) -> Self {
        use annolog_syntax::Error::*;
        match error {
            Read { file, cause } => Self::Read { file, cause },
            Syntax { file, line, column, message } => Self::Syntax { file, line, column, message },
            InvalidBase { .. } => Self::InvalidOption(error.to_string()),
            Rule(error) => error.into(),
            Core(error) => error.into(),
        }
    }
}

#[doc(hidden)]
impl From<annolog_engine::Error> for Error {
    fn from(error: annolog_engine::Error) -> Self {
        use annolog_engine::Error as Run;
        match error {
            Run::Conflicts(conflicts) => Self::Conflicts(conflicts),
            Run::Periodic { period } => Self::Periodic { period },
            Run::Limit { limit, rule } => {
                let advice = match limit {
                    Limit::Triples(_) => " (--max-triples)",
                    Limit::Rounds { .. } => " (--max-rounds)",
                    Limit::Steps { end: None, .. } => " (--max-rounds); choose a last step with --steps",
                    Limit::Steps { .. } => " (--max-rounds); choose an earlier last step with --steps",
                    Limit::Budget(_) | Limit::Demands => "",
                };
                let culprit = rule.as_ref().map_or(String::new(), |name| format!("; rule {name} was still growing"));
                Self::Limit { rule, message: format!("{limit}{advice}{culprit}") }
            }
            Run::InvalidDelta(delta) => {
                Self::InvalidOption(format!("--until-delta takes a number from 0 to 1, not {delta}"))
            }
            Run::NotIndependent(fault) => Self::InvalidOption(format!("--propagate independent {fault}")),
            Run::Rule(error) => error.into(),
            Run::Core(error) => error.into(),
        }
    }
}

#[doc(hidden)]
impl From<annolog_owl::Error> for Error {
    fn from(error: annolog_owl::Error) -> Self {
        use annolog_owl::Error::*;
        match error {
            Undecided(why) => {
                Self::Undecided(format!("{why}; the solver rounds, so try probabilities with fewer decimal places"))
            }
            Fault(what) => Self::fault(what),
            TimedOut { known } => Self::Undecided(format!("--timeout ran out; {known}; {MORE_TIME}")),
            Judge(error) => error.downcast().map_or_else(|error| Self::fault(&error.to_string()), |own| *own),
            Core(error) => error.into(),
        }
    }
}
