//! Fitting the engine to the facts and the rules that a simulation has now.

use super::Simulation;
use crate::error::{Error, Result};
use annolog_core::facts::{Input, Statements};
use annolog_core::graph::{Graph, triple};
use annolog_core::model::{Bound, Dictionary};
use annolog_engine::profile::{self, is_structural};
use annolog_engine::{Batch, Stepper};
use annolog_program::{Program, Rule};
use std::sync::Arc;

fn built_in(program: &Program) -> impl Iterator<Item = &str> {
    program.rules.iter().filter(|rule| rule.is_built_in()).map(|rule| rule.name.as_str())
}

/// Adds the log's triples that can bear on a profile's rules, and tells whether it had them all.
pub(super) fn note_schema(schema: &mut Graph, log: &[Batch], terms: &Dictionary) -> bool {
    let triples = log.iter().flat_map(|batch| batch.run.entries().map(|(pair, _)| triple(batch.predicate, pair)));
    let new: Vec<_> = triples.filter(|&own| is_structural(own, terms) && !schema.get(own).is_known()).collect();
    schema.set_all(new.iter().map(|&own| (own, Bound::TRUE)).collect());
    new.is_empty()
}

impl Simulation {
    /// The input and its statements, with the added facts that are still kept.
    pub(super) fn whole_input(&self) -> (Input, Statements) {
        let (mut input, mut statements) = (self.stepper.job().input.clone(), Statements::clone(&self.start.statements));
        input.terms = Arc::new(Dictionary::continuing(Arc::new(self.stepper.terms().clone())));
        input.has_spare_terms = true;
        for (document, index) in input.documents.iter_mut().zip(0..) {
            let own: Vec<_> = self.added.facts.iter().copied().filter(|fact| fact.document == index).collect();
            if !own.is_empty() {
                Arc::make_mut(document).facts.extend(own);
            }
        }
        let mut facts = Vec::from_iter(statements.facts.iter().copied());
        facts.retain_mut(|fact| self.added.retracted.get(&fact.triple).is_none_or(|&step| fact.end_before(step)));
        statements.facts = [&facts[..], &self.added.facts].concat().into();
        (input, statements)
    }

    /// Puts a stepper that allows for all that has been added in the place of the present one.
    pub(super) fn refit(&mut self) -> Result<()> {
        self.stepper.schedule()?;
        let ((input, statements), old) = (self.whole_input(), self.stepper.job());
        let job = profile::for_stepping(self.rules.compile(input, statements, &old.options)?.0, &self.seen.schema)?;
        // The history and the delayed heads know rules by their positions.
        if self.stepper.next > 0 && !built_in(&job.program).eq(built_in(&old.program)) {
            return Err(Error::InvalidOption(format!(
                "step {} has schema that needs other rules of the profile, such as a list of a new length; \
                 load that schema before the simulation starts",
                self.stepper.next
            )));
        }
        let count =
            |test: fn(&Rule) -> bool| [&job, old].map(|job| job.program.rules.iter().filter(|rule| test(rule)).count());
        let (windows, dated) = (count(|rule| rule.feeds().is_some()), count(|rule| !rule.dated_heads.is_empty()));
        if dated[0] != dated[1] || (self.stepper.next > 0 && windows[0] != windows[1]) {
            return Err(Error::InvalidOption("a rule with a new window, or with an:from or an:until in its head, has to be there when the simulation starts".into()));
        }
        let mut stepper = Stepper::new(job, &mut self.seen.keys, false)?;
        *stepper.input_mut() = old.input.clone();
        stepper.succeed(&mut self.stepper);
        (self.stepper, self.is_stale) = (stepper, false);
        Ok(())
    }
}
