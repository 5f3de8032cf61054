//! One step's fixpoint: semi-naive rounds, level by level.
//!
//! A rule is matched in full once, when its level starts. From then on it is woken only by a round that changes
//! something that it reads, and is given those changes, the *delta*. A level ends when a round wakes no rule. The rules of
//! lower levels stay awake, since a later level may add to what they read.

use super::components::Components;
use super::heads::Conclusions;
use super::matching::{Search, Task};
use super::settle::Clash;
use super::state::{Delta, Firing};
use super::{Engine, OnConflict};
use crate::error::{Error, Result};
use annolog_core::model::{Triple, is_hidden};
use std::collections::BTreeMap;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    /// Before step 0: the rules that run ahead, on the constant facts.
    Ahead,
    /// All rules. Those that ran ahead need only the step's changes.
    Step,
    /// Only the rules that a difference cannot pass through. Any conflict ends it, and is not reported.
    Literal,
}

impl Engine {
    /// Runs on from `delta` until nothing changes. A conflict that withdraws triples ends it early, and it gives those.
    pub(super) fn saturate(&mut self, phase: Phase, mut delta: Delta) -> Result<Vec<Triple>> {
        // The last conclusions of each rule that restates them in every round.
        let mut standing: BTreeMap<usize, Conclusions> = BTreeMap::new();
        let mut changing_rounds = 0;
        for level in 0..self.analysis.levels.len().max(1) {
            for is_first in (0..).map(|round| round == 0) {
                let withdrawn = match phase {
                    Phase::Literal => delta.clashes.iter().map(|clash| clash.later.triple).collect(),
                    _ => self.report_conflicts(&delta.clashes)?,
                };
                if !withdrawn.is_empty() {
                    return Ok(withdrawn);
                }
                let tasks = self.tasks(phase, level, is_first, &delta);
                // A triple that has just become static may now conflict with what a rule goes on saying.
                if tasks.is_empty() && (standing.is_empty() || delta.keys.is_empty()) {
                    delta = Delta::default();
                    break;
                }
                let (restated, new): (Vec<_>, Vec<_>) =
                    self.conclude(&tasks)?.into_iter().partition(|(rule, ..)| self.analysis.rules[*rule].restates);
                standing.extend(restated.into_iter().map(|(rule, _, conclusions)| (rule, conclusions)));
                let new = new.iter().map(|(rule, _, conclusions)| Firing { rule: *rule, conclusions, is_new: true });
                let old = standing.iter().map(|(&rule, conclusions)| Firing { rule, conclusions, is_new: false });
                self.state.round += 1;
                delta = self.state.commit(Vec::new(), &new.chain(old).collect::<Vec<_>>(), &self.terms);
                changing_rounds += u64::from(delta.keys.iter().any(|key| !key.name().is_some_and(is_hidden)));
                self.check_limits(changing_rounds)?;
            }
        }
        Ok(Vec::new())
    }

    /// The rules that `delta` wakes and, in the first round of a level, those that start with it. They are in order.
    fn tasks<'d>(&self, phase: Phase, level: usize, is_first: bool, delta: &'d Delta) -> Vec<Task<'d>> {
        let rules = &self.analysis.rules;
        let is_literal = |rule: usize| self.analysis.components.of_rule(rule) == Some(Components::LITERAL);
        // Whether it is matched in full at the start of its level, and whether it takes part at all.
        let part = |rule: usize| match (phase, rules[rule].mode.runs_ahead()) {
            (Phase::Ahead, runs_ahead) => (runs_ahead, runs_ahead),
            (Phase::Step, runs_ahead) => (!runs_ahead, true),
            (Phase::Literal, _) => (is_literal(rule), is_literal(rule)),
        };
        let starts = |&rule: &usize| is_first && rules[rule].level == level && part(rule).0;
        let has_started =
            |&rule: &usize| rules[rule].is_immediate && rules[rule].level <= level && part(rule).1 && !starts(&rule);
        let woken = self
            .analysis
            .readers_of(&delta.keys)
            .into_iter()
            .filter(has_started)
            .map(|rule| (rule, Search::Since(delta)));
        let own = self.analysis.levels.get(level).filter(|_| is_first).into_iter().flatten();
        let all = woken.chain(own.copied().filter(starts).map(|rule| (rule, Search::All)));
        let mut tasks: Vec<_> = all.map(|(rule, search)| Task::new(rule, search)).collect();
        tasks.sort_unstable_by_key(|task| task.rule);
        tasks
    }

    /// Notes the conflicts of a round, and gives the triples that the step has to start again without.
    pub(super) fn report_conflicts(&mut self, clashes: &[Clash]) -> Result<Vec<Triple>> {
        if clashes.is_empty() {
            return Ok(Vec::new());
        }
        self.journal.dispute(self.state.round, clashes);
        let withdraws = self.job.options.on_conflict == OnConflict::Unknown;
        let (fatal, passing): (Vec<_>, Vec<_>) = clashes.iter().partition(|clash| withdraws && !clash.is_resisted);
        let passing = self.describe(&passing);
        if self.job.options.on_conflict == OnConflict::Fail {
            return Err(Error::Conflicts(passing.into_iter().map(|(_, conflict)| conflict).collect()));
        }
        self.passing_conflicts.extend(passing);
        let described = self.describe(&fatal);
        self.report.conflicts_mut().extend(described.into_iter().map(|(_, conflict)| conflict));
        Ok(fatal.iter().map(|clash| clash.later.triple).collect())
    }
}
