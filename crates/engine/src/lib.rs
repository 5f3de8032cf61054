//! annolog's rule engine. Use the crate `annolog`: this one may change in any release.
//!
//! A [`Job`] has the statements of an input and a program, and [`profile::run`] makes a [`Run`] of it: a [`History`] with
//! each triple's bound at each step, and a [`Journal`] of why. There are three parts, each built on the one before.
//!
//! 1. [`eval`] matches one body against one state. It orders the clauses by the real sizes of what they read, and runs
//!    them as a pipeline. Queries use it too, and so do proofs, which run a rule backwards.
//! 2. [`driver`] matches the rules round after round until nothing changes, and does so for each step. The rounds are
//!    *semi-naive* (Bancilhon, 1986): a rule is matched again only against what the round before changed.
//! 3. [`profile`] fits the rules of RDFS or OWL 2 RL to the schema, and merges equal names.
//!
//! Independent probabilities stand beside those: [`chance`] finds the circuit behind a triple, and [`counting`] counts it.
//!
//! Take `?a :above ?c` from `?a :above ?b . ?b :above ?c`, on a chain of five nodes. Round 1 matches all four edges, and
//! adds the three pairs that are two apart. Round 2 joins only those three with the rest, and adds the three that are
//! further apart. Round 3 joins those, finds nothing new, and ends the step.

#![allow(missing_docs, reason = "only the crate `annolog` is a promise to users")]

pub mod chance;
pub mod counting;
pub mod dates;
pub mod driver;
mod error;
pub mod eval;
pub mod profile;
mod report;

pub use driver::*;
pub use error::{Error, Limit, Result};
pub use report::{Conflict, Inconsistency};
