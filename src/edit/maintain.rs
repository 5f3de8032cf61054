//! From a result to that of changed input: by revising it where that is sure to be right, else by a fresh run.

use crate::error::Result;
use crate::inference::Inference;
use annolog_core::facts::{Change, Input, Stated};
use annolog_core::model::{Dictionary, Id, Kind, Triple, vocab};
use annolog_engine::{Basis, Job, Revised, Revision, profile};
use annolog_program::{Rule, passes::Profile};
use oxigraph::model::NamedNodeRef;

impl Inference {
    /// `input` is this result's after `changes`, and its dictionary goes on from this result's.
    pub(super) fn revised(&self, input: Input, changes: &[Change]) -> Result<Inference> {
        let edited: Vec<Stated> =
            changes.iter().flat_map(|own| own.deleted.iter().chain(&own.inserted)).copied().collect();
        let afresh = || Self::run(&input, self.rules.clone(), self.options(), None);
        if self.chance.is_some() {
            return afresh();
        }
        let Some((statements, restated)) = self.job.statements.revised(&self.job.input, &input, &edited)? else {
            return afresh();
        };
        let terms = Dictionary::extending(input.terms.clone()).into();
        let job = Job { input: input.clone(), statements: statements.into(), terms, ..self.job.clone() };
        self.incrementally(job, restated, &edited)?.map_or_else(afresh, Ok)
    }

    fn incrementally(&self, mut job: Job, restated: Vec<Triple>, edited: &[Stated]) -> Result<Option<Inference>> {
        let Job { terms, statements, spellings, program, .. } = &mut job;
        let is_respelled = spellings.as_mut().is_some_and(|spellings| {
            // A rule's literal matches the spellings that the data had when the rule was read.
            let in_rules = program.users_rules().flat_map(constants);
            restated.iter().any(|triple| terms.literal(triple[2]).is_some())
                && !in_rules.chain(restated.iter().map(|triple| triple[2])).all(|term| spellings.admit(term, terms))
        });
        let has_own_rules = terms.find(NamedNodeRef::new_unchecked(vocab::SWRL_RULE)).is_some();
        if is_respelled
            || self.options().profile == Some(Profile::OwlDl)
            || statements.aliases != self.job.statements.aliases
            || !self.rules.paths.is_empty()
            || program.rules.iter().any(|rule| rule.is_fitted || !rule.dated_heads.is_empty())
            // PyReason's rules read otherwise in a graph without edges.
            || (restated.iter().any(|own| own[1] == vocab::EDGE) && !statements.plain.has_match([None, Some(vocab::EDGE), None]))
            || restated.iter().any(|&triple| statements.declares(triple, terms))
            || edited.iter().any(|stated| stated.0[1] == vocab::IMPORTS || may_change_rules(stated.0, terms, has_own_rules))
        {
            return Ok(None);
        }
        // Built outside the lock: the work uses rayon, which may run another edit on this very thread.
        let basis = self.basis.get().unwrap_or_else(|| {
            let basis = Basis::new(&self.job, &self.history, &self.report);
            self.basis.get_or_init(|| basis)
        });
        let revision =
            Revision { before: &self.job, history: &self.history, report: &self.report, basis, job, restated };
        Ok(profile::revise(revision)?.map(|Revised { run, basis, .. }| {
            let mut result = Self::new(run, self.rules.clone(), self.paths.clone());
            (result.basis, result.stats.is_incremental) = (basis.into(), true);
            result
        }))
    }
}

/// Whether it may be part of a rule among the data. The atoms and class expressions of SWRL are blank nodes.
fn may_change_rules([subject, predicate, object]: Triple, terms: &Dictionary, has_swrl: bool) -> bool {
    let is_of_rules =
        |iri: &str| iri.starts_with(vocab::SWRL) || iri.ends_with("#isRuleEnabled") || iri.ends_with("shacl#rule");
    let is_structure = || terms.kind(subject) == Kind::Blank && terms.iri(predicate).is_some_and(vocab::is_built_in);
    [predicate, object].into_iter().filter_map(|term| terms.iri(term)).any(is_of_rules) || (has_swrl && is_structure())
}

/// The constant objects of its patterns.
fn constants(rule: &Rule) -> Vec<Id> {
    rule.body.reads().into_iter().filter_map(|read| read.atom?.terms[2].constant()).collect()
}
