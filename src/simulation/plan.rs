//! Fitting the engine to the facts and the rules that a simulation has now.

use super::Simulation;
use crate::engine::{Batch, Job, Stepper};
use crate::error::{Error, Result};
use crate::facts::{Document, Input, Statements};
use crate::graph::{Equalities, Graph, storage_order, triple};
use crate::inference::Recipe;
use crate::model::{Bound, Dictionary, Prefixes};
use crate::prepared::Prepared;
use crate::profile::{self, View, is_structural};
use crate::program::Rule;
use std::sync::Arc;

/// What a stepper was made from.
pub(super) struct Plan {
    pub recipe: Arc<Recipe>,
    /// As the engine reads them.
    pub statements: Statements,
    pub prefixes: Prefixes,
    pub view: Option<View>,
    pub warnings: Vec<String>,
    /// Some rule has to be read again when there is a new node or label.
    pub is_fitted: bool,
    equalities: Equalities,
}

impl Plan {
    /// `schema` is what a profile has met so far.
    pub fn new(mut prepared: Prepared, schema: &Graph) -> Result<(Self, Dictionary)> {
        let (equalities, mut rules) = (Equalities::default(), std::mem::take(&mut prepared.recipe.rules));
        if let Some((profile, view)) = prepared.recipe.options.profile.zip(prepared.view.as_ref()) {
            let mut job = prepared.job(&equalities);
            let (strata, merger, faults) =
                profile::for_stepping(profile, &mut rules, &view.spellings, schema, &mut job)?;
            prepared.terms = job.terms;
            prepared.statements = merger.restate(&prepared.input, &prepared.statements, &equalities);
            prepared.warnings.extend(faults);
            (prepared.recipe.strata, prepared.recipe.merger) = (Some(strata), Some(merger));
        }
        let Prepared { statements, terms, prefixes, recipe, view, warnings, .. } = prepared;
        let (is_fitted, recipe) = (rules.iter().any(|rule| rule.is_fitted), Arc::new(Recipe { rules, ..recipe }));
        Ok((Self { recipe, statements, prefixes, view, warnings, is_fitted, equalities }, terms))
    }

    /// Its terms are only the input's: a stepper has its own.
    pub fn job<'a>(&'a self, input: &'a Input) -> Job<'a> {
        Job {
            input,
            statements: &self.statements,
            rules: &self.recipe.rules,
            strata: self.recipe.strata.as_deref(),
            equalities: &self.equalities,
            terms: Dictionary::extending(input.terms.clone()),
            prefixes: &self.prefixes,
            options: &self.recipe.options,
            report_progress: &|_, _, _| (),
            keeps_journal: false,
        }
    }

    fn built_in(&self) -> impl Iterator<Item = &str> {
        self.recipe.rules.iter().filter(|rule| rule.is_built_in).map(|rule: &Rule| rule.name.as_str())
    }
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
        let (mut input, mut statements) = (self.source.input.clone(), Statements::clone(&self.loaded));
        input.terms = Arc::new(Dictionary::continuing(Arc::new(self.stepper.terms().clone())));
        input.has_spare_terms = true;
        for fact in &self.added {
            let document: &mut Document = Arc::make_mut(&mut input.documents[fact.document as usize]);
            document.facts.push(*fact);
        }
        statements.facts.extend(&self.added);
        statements.facts.sort_by_key(|fact| storage_order(fact.triple));
        (input, statements)
    }

    /// Puts a stepper that allows for all that has been added in the place of the present one.
    pub(super) fn replan(&mut self) -> Result<()> {
        self.stepper.schedule(&self.plan.job(&self.source.input))?;
        let ((input, statements), mut source) = (self.whole_input(), self.source.clone());
        source.input = input.clone();
        let options = &self.plan.recipe.options;
        let (plan, terms) = Plan::new(Prepared::new(source, statements, options)?, &self.schema)?;
        if self.stepper.next > 0 && !plan.built_in().eq(self.plan.built_in()) {
            return Err(Error::InvalidOption(format!(
                "step {} has schema that needs other rules of the profile, such as a list of a new length; \
                 load that schema before the simulation starts",
                self.stepper.next
            )));
        }
        let mut stepper = Stepper::new(Job { terms, ..plan.job(&input) }, plan.recipe.clone(), &mut self.keys)?;
        stepper.succeed(&mut self.stepper, options.persistent);
        (self.plan, self.stepper, self.is_stale) = (Arc::new(plan), stepper, false);
        Ok(())
    }
}
