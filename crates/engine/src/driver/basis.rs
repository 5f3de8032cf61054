//! What an edit needs of the run that it starts from.

use super::analysis::Analysis;
use super::components::Components;
use super::facts::Facts;
use super::{Engine, FactKeys, History, Job, Report};
use crate::eval::Timeline;
use annolog_core::facts::Statements;
use annolog_core::graph::Graph;
use annolog_core::model::{Bound, Key, KeySet, Triple};
use annolog_program::{Outline, Rule};
use std::sync::{Arc, OnceLock};

/// The first edit of a result makes it, at about the cost of reading the facts. Each edit hands it on at the cost of its changes.
#[derive(Clone)]
pub struct Basis {
    /// With one name for each thing.
    pub(super) statements: Arc<Statements>,
    /// The facts that hold at every step, and those of them that are static without being plain.
    pub(super) constants: Graph,
    pub(super) statics: Graph,
    /// It allows for every kind of fact that there has been.
    pub(super) analysis: Arc<Analysis>,
    /// The triples that have had a conflict, with their complements.
    pub(super) disputed: Graph,
    /// Those, and the triples that have a fact or are known at some step.
    pub(crate) possible: Graph,
    /// One for each rule.
    outlines: Arc<[OnceLock<Option<Outline>>]>,
    /// Some names are merged for more than what is plainly stated of them.
    pub(crate) has_derived_links: bool,
}

impl Basis {
    pub fn new(job: &Job, history: &History, report: &Report) -> Self {
        let Engine { statements, constants, analysis, state, .. } =
            Engine::new(job.clone(), FactKeys::default(), false);
        let (mut statics, mut disputed, mut possible) = (Graph::default(), Graph::default(), history.triples().clone());
        statics.set_all(state.pins.keys().map(|&triple| (triple, Bound::TRUE)).collect());
        let conflicts = report.conflicts.iter().filter_map(|conflict| conflict.ids(&job.terms));
        let marks: Vec<_> =
            conflicts.flat_map(|own| statements.schema.linked(own)).map(|own| (own, Bound::TRUE)).collect();
        disputed.set_all(marks.clone());
        let idle = statements.facts.iter().map(|fact| fact.triple).filter(|&own| !possible.get(own).is_known());
        possible.set_all(idle.map(|triple| (triple, Bound::TRUE)).chain(marks).collect());
        possible.checkpoint();
        Self {
            outlines: job.program.rules.iter().map(|_| OnceLock::new()).collect(),
            has_derived_links: job
                .merger
                .iter()
                .flat_map(|merger| &merger.links)
                .any(|link| link.stated_premises().is_none()),
            statements,
            constants,
            statics,
            analysis,
            disputed,
            possible,
        }
    }

    /// That of the program's `index`th rule, if it has one.
    pub(super) fn outline(&self, index: usize, rule: &Rule) -> Option<&Outline> {
        self.outlines[index].get_or_init(|| Outline::of(rule)).as_ref()
    }

    /// Takes in what the job's statements now say of these stored triples, among which are their complements.
    pub(super) fn restate(&mut self, job: &Job, triples: &[Triple]) {
        self.statements = match &job.merger {
            Some(merger) => Arc::new(merger.restate_some(triples, &self.statements, &job.input, &job.statements)),
            None => job.statements.clone(),
        };
        let facts = Facts::about(triples, job, &self.statements, self.analysis.facts.clone());
        self.constants.set_all(triples.iter().map(|&triple| (triple, facts.base.get(triple))).collect());
        let statics = facts.statics.iter().map(|own| (own.0, Bound::TRUE));
        self.statics.set_all(statics.chain(triples.iter().map(|&triple| (triple, Bound::UNKNOWN))).collect());
        if facts.keys.count() > self.analysis.facts.count() {
            self.analysis =
                Arc::new(Analysis::new(&job.program, &facts.keys, &self.statements.schema, job.options.update));
        }
    }

    /// Tells anew which of these triples are possible.
    pub(super) fn review(&mut self, triples: &[Triple], ever: &Graph) {
        let is_possible = |own| {
            ever.get(own).is_known()
                || self.disputed.get(own).is_known()
                || !self.statements.facts_about(own).is_empty()
        };
        let wrong = triples.iter().filter(|&&own| is_possible(own) != self.possible.get(own).is_known());
        let bounds = wrong.map(|&own| (own, if is_possible(own) { Bound::TRUE } else { Bound::UNKNOWN })).collect();
        self.possible.set_all(bounds);
        self.possible.checkpoint();
    }

    /// Whether every step is like the first, in whatever order the rules run.
    pub(super) fn is_timeless(&self, job: &Job) -> bool {
        let Analysis { facts, contested, components, rules, .. } = &*self.analysis;
        facts.timed.is_empty()
            && contested.is_empty()
            && components.all[Components::LITERAL].writes.is_empty()
            && rules.iter().all(|info| info.mode.runs_ahead() && info.delays.is_empty())
            && job.program.rules.iter().all(|rule| !rule.reads_input)
    }

    /// Whether a fact or a head that is not plain can fix a bound, or replace one.
    pub(crate) fn fixes_bounds(&self, job: &Job) -> bool {
        let FactKeys { fixed, freezing, .. } = &self.analysis.facts;
        let mut heads = job.program.users_rules().flat_map(|rule| &rule.heads);
        job.options.overrides() || !fixed.is_empty() || !freezing.is_empty() || heads.any(|head| head.is_static)
    }

    /// The keys on which a change can alter the order of rounds where that shows.
    pub(super) fn ordered_keys(&self, job: &Job) -> KeySet {
        let Analysis { components, rules, .. } = &*self.analysis;
        // Which triples such a conflict withdrew depended on which others came up in the same round.
        let has_derived_conflict = self.disputed.keys().any(|key| components.writing(key).is_some());
        if has_derived_conflict && job.options.overrides() {
            return [Key::Any].into_iter().collect();
        }
        let is_ordered = |&rule: &usize| {
            components.of_rule(rule) == Some(Components::LITERAL)
                || (has_derived_conflict && rules[rule].leads_to_order)
        };
        let ordered = (0..rules.len()).filter(is_ordered).map(|rule| &rules[rule]);
        ordered.flat_map(|info| info.reads.iter().map(|read| read.key).chain(info.writes.iter().copied())).collect()
    }
}
