//! Conflicts and inconsistencies, in the form in which users get them.

use annolog_core::model::{Bound, Clock, Dictionary, Triple};
use oxigraph::model;
use std::fmt;

/// Two bounds for one triple that have nothing in common. It prints with both sides and what became of the triple.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conflict {
    /// The triple in conflict.
    pub triple: model::Triple,
    /// The step of the conflict, or the first one if it goes on from step to step.
    pub step: u64,
    /// The earlier bound and the later one.
    pub bounds: [Bound; 2],
    #[doc(hidden)]
    pub description: String,
    #[doc(hidden)]
    pub clock: Clock,
}

impl Conflict {
    #[doc(hidden)]
    pub fn new(triple: model::Triple, step: u64, bounds: [Bound; 2], description: String) -> Self {
        Self { triple, step, bounds, description, clock: Clock::default() }
    }

    #[doc(hidden)]
    pub fn ids(&self, terms: &Dictionary) -> Option<Triple> {
        Some([terms.find(&self.triple.subject)?, terms.find(&self.triple.predicate)?, terms.find(&self.triple.object)?])
    }
}

impl fmt::Display for Conflict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "conflict at {}: {}", self.clock.name(self.step), self.description)
    }
}

/// Statements that cannot all be true under a profile. It prints as a short report.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Inconsistency {
    /// The W3C name of the rule that finds it.
    pub rule: String,
    /// The first step at which that rule matches.
    pub step: u64,
    /// The input's, but for a derived one that could not be traced further.
    pub statements: Vec<oxigraph::model::Triple>,
    #[doc(hidden)]
    pub triples: Vec<Triple>,
    #[doc(hidden)]
    pub lines: Vec<String>,
    #[doc(hidden)]
    pub clock: Clock,
}

impl Inconsistency {
    #[doc(hidden)]
    pub fn new(rule: String, step: u64, triples: Vec<Triple>, lines: Vec<String>, terms: &Dictionary) -> Self {
        let statements = triples.iter().map(|&triple| terms.rdf_triple(triple)).collect();
        Self { rule, step, statements, triples, lines, clock: Clock::default() }
    }
}

impl fmt::Display for Inconsistency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "inconsistent at {} by rule {}:", self.clock.name(self.step), self.rule)?;
        self.lines.iter().try_for_each(|line| write!(f, "\n  {line}"))
    }
}
