//! From a result to that of changed input: by revising it where that is sure to be right, else by a fresh run.

use crate::error::Result;
use crate::inference::Inference;
use annolog_core::facts::{Change, DECLARATIONS, Input, Statements};
use annolog_core::model::{Dictionary, Key, Triple, vocab};
use annolog_engine::profile::is_structural;
use annolog_engine::{self as engine, Job, Run};
use annolog_program::Rule;
use std::sync::Arc;

impl Inference {
    /// `input` is this result's after `changes`, and its dictionary goes on from this result's.
    pub(super) fn revised(&self, mut input: Input, changes: &[Change]) -> Result<Inference> {
        let statements = Statements::read(&input)?;
        if statements.skipped > self.job.statements.skipped {
            input.options.lenient = false;
            Statements::read(&input)?;
        }
        let changed: Vec<Triple> = changes
            .iter()
            .flat_map(|change| change.deleted.iter().chain(&change.inserted))
            .map(|stated| stated.0)
            .collect();
        if let Some(result) = self.incrementally(&input, statements.into(), &changed)? {
            return Ok(result);
        }
        Self::run(&input, self.rules.clone(), self.options(), None)
    }

    fn incrementally(
        &self,
        input: &Input,
        statements: Arc<Statements>,
        edited: &[Triple],
    ) -> Result<Option<Inference>> {
        let terms = &*input.terms;
        // An annotation brings in the triple that it reifies, though nothing asserts that.
        let reified =
            edited.iter().filter(|triple| triple[1] == vocab::REIFIES).filter_map(|triple| terms.triple(triple[2]));
        let edited: Vec<Triple> =
            edited.iter().copied().chain(reified).filter(|triple| !vocab::is_annotation(triple[1])).collect();
        let aliased = statements.aliases.within(terms).filter(|pair| !vocab::is_annotation(pair.1));
        let declaring: Vec<Key> = aliased.map(|pair| Key::Property(pair.0)).chain(DECLARATIONS).collect();
        let is_declaration = |triple: Triple| {
            declaring.contains(&Key::of(triple))
                || triple[1] == vocab::IMPORTS
                || (triple[1] == vocab::TYPE && statements.schema.has_types())
        };
        let is_schema =
            |triple: Triple, terms: &Dictionary| self.job.options.profile.is_some() && is_structural(triple, terms);
        let mut spellings = self.job.spellings.clone();
        let is_respelled = spellings.as_mut().is_some_and(|spellings| {
            // A rule's literal matches the spellings that the data had when the rule was read.
            let in_rules = self.job.program.users_rules().flat_map(constants);
            edited.iter().any(|triple| terms.literal(triple[2]).is_some())
                && !in_rules.chain(edited.iter().map(|triple| triple[2])).all(|term| spellings.admit(term, terms))
        });
        if is_respelled
            || statements.aliases != self.job.statements.aliases
            || !self.rules.paths.is_empty()
            || !self.history.equalities.is_empty()
            || !self.inconsistencies().is_empty()
            || edited.iter().any(|&triple| is_declaration(triple) || is_schema(triple, terms))
        {
            return Ok(None);
        }

        let terms = Dictionary::extending(input.terms.clone()).into();
        let job = Job { input: input.clone(), statements: statements.clone(), terms, spellings, ..self.job.clone() };
        let revised = engine::revise(job.clone(), self.job.statements.clone(), self.history.latest())?;
        let Some(revised) = revised.filter(|revised| {
            !revised.changed.iter().any(|&triple| is_declaration(triple) || is_schema(triple, &revised.terms))
        }) else {
            return Ok(None);
        };

        let (job, history) = (Job { terms: revised.terms.into(), ..job }, self.history.with_state(revised.state));
        let run = Run { job, history, journal: None, report: self.report.clone() };
        let mut result = Self::new(run, self.rules.clone(), self.paths.clone());
        result.stats.is_incremental = true;
        Ok(Some(result))
    }
}

/// The constant objects of its patterns.
fn constants(rule: &Rule) -> Vec<annolog_core::model::Id> {
    rule.body.reads().into_iter().filter_map(|read| read.atom?.terms[2].constant()).collect()
}
