//! What a simulation tells of its last step, and of all steps so far.

use super::Simulation;
use crate::error::{Error, Result};
use crate::inference::Inference;
use annolog_core::graph::{GO_ON, Graph, Part};
use annolog_core::model::{self, Bound};
use annolog_engine::{Conflict, profile};
use oxigraph::model::{NamedNodeRef, NamedOrBlankNodeRef, TermRef, Triple, TripleRef};

/// A triple whose bound is not what it was at the step before.
///
/// ```
/// # use annolog::{Bound, Reasoner, RunOptions, Source};
/// let mut simulation = Reasoner::new().simulate(&RunOptions::new())?;
/// simulation.add_facts(Source::text("news", "<urn:a> <urn:calls> <urn:b> ."))?;
/// simulation.advance()?;
/// let change = &simulation.changes()[0];
/// assert_eq!((change.before, change.after), (Bound::UNKNOWN, Bound::TRUE));
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The triple that changed.
    pub triple: Triple,
    /// Its bound at the step before.
    pub before: Bound,
    /// Its bound now.
    pub after: Bound,
}

/// The type's own example shows each of these.
impl Simulation {
    pub(super) fn state(&self) -> &Graph {
        self.stepper.history().latest()
    }

    fn shows(&self, triple: model::Triple) -> bool {
        self.stepper.job().shows(triple, self.stepper.terms())
    }

    /// A triple's bound at the last step. Before step 0 all is unknown.
    pub fn bound<'a>(&self, triple: impl Into<TripleRef<'a>>) -> Bound {
        self.ids(triple.into()).map_or(Bound::UNKNOWN, |triple| self.state().get(triple))
    }

    pub(super) fn ids(&self, TripleRef { subject, predicate, object }: TripleRef<'_>) -> Option<model::Triple> {
        let terms = self.stepper.terms();
        Some([terms.find(subject)?, terms.find(predicate)?, terms.find(object)?])
    }

    /// Whether a triple keeps its present bound for ever: it is plain or static, or a conflict has withdrawn it.
    pub fn is_static<'a>(&self, triple: impl Into<TripleRef<'a>>) -> bool {
        self.ids(triple.into()).is_some_and(|triple| self.stepper.is_static(triple))
    }

    /// The delays of the heads that the last step gives to later ones, in ascending order. Static triples do not count.
    pub fn pending_delays(&mut self) -> Result<Vec<u64>> {
        self.stepper.schedule()?;
        Ok(self.stepper.delays())
    }

    /// The triples that fit and are not unknown at the last step, in no stated order. `None` fits any term.
    pub fn matches(
        &self,
        subject: Option<NamedOrBlankNodeRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> Vec<(Triple, Bound)> {
        let (terms, mut found) = (self.stepper.terms(), Vec::new());
        let ids =
            [subject.map(Into::into), predicate.map(Into::into), object].map(|term| term.map(|term| terms.find(term)));
        if !ids.contains(&Some(None)) {
            let _ = self.state().scan(ids.map(Option::flatten), Part::WHOLE, |triple, bound| {
                found.extend(self.shows(triple).then(|| (terms.rdf_triple(triple), bound)));
                GO_ON
            });
        }
        found
    }

    /// How the last step differs from the one before, in no stated order. For step 0 that is all but the plain input.
    pub fn changes(&self) -> Vec<Change> {
        let change =
            |(triple, before, after)| Change { triple: self.stepper.terms().rdf_triple(triple), before, after };
        self.shown_changes().into_iter().map(change).collect()
    }

    pub(super) fn shown_changes(&self) -> Vec<(model::Triple, Bound, Bound)> {
        let mut changes = self.stepper.history().latest_changes.clone().unwrap_or_default();
        if self.stepper.next == 1 {
            let new = self.state().differences(&self.start.statements.plain).into_iter();
            changes = new.map(|triple| (triple, Bound::UNKNOWN, self.state().get(triple))).collect();
        }
        changes.retain(|change| self.shows(change.0));
        changes
    }

    /// The conflicts that began at the last step.
    pub fn conflicts(&self) -> &[Conflict] {
        let all = self.stepper.conflicts();
        &all[all.partition_point(|conflict| conflict.step + 1 < self.stepper.next)..]
    }

    /// The prefixes of the data and the rules, with their namespaces.
    pub fn prefixes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.stepper.job().prefixes.iter()
    }

    /// A term as people read it, with those prefixes.
    pub fn abbreviate<'a>(&self, term: impl Into<TermRef<'a>>) -> String {
        self.stepper.job().prefixes.term(term.into())
    }

    /// The steps so far, to query, explain or write. It takes time in proportion to the history that is kept, and the
    /// first explanation runs those steps again. It cannot be edited or stored.
    pub fn result(&self) -> Result<Inference> {
        let next = self.stepper.next;
        if next == 0 {
            return Err(Error::InvalidOption("the simulation has no step yet; advance it first".into()));
        }
        let mut run = self.stepper.finished(self.kept_steps.map_or(0, |kept| next.saturating_sub(kept)));
        let (input, statements) = self.whole_input();
        (run.job.input, run.job.statements) = (input, statements.into());
        run.report.inconsistencies = profile::find_inconsistencies(&run)?;
        run.report.warnings.extend_from_slice(&self.added.warnings);
        let mut result = Inference::new(run, self.rules.clone().into(), self.start.paths.clone());
        result.records.stepped = Some((self.seen.keys.clone(), self.cuts[0].clone()));
        Ok(result)
    }
}
