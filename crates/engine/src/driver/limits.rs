//! Stopping a runaway program, and naming the rule that was growing.

use super::Engine;
use super::settle::Cause;
use crate::error::{Error, Limit, Result};
use annolog_core::budget::Budget;
use annolog_core::machine::ALLOWANCE;
use annolog_core::model::{Id, Step};
use std::collections::BTreeMap;

/// To this comes one round for each statement, since a chain in the data can be that long.
const MAX_ROUNDS: u64 = 200_000;
const MAX_OPEN_STEPS: u64 = 100_000;
/// A run that makes new terms may take so many rounds or steps, and one for each statement, however dear they are.
const FREE_TURNS: u64 = 1_000;
/// From then on it may handle so many rows, which take a few seconds.
const MAX_OVERTIME: usize = 100_000_000;
/// More steps than this would not fit the memory.
const MAX_STEPS_TO_GO: u128 = 20_000_000;
/// A triple in the state, its reverse index, the log, and a copy while runs merge.
const BYTES_PER_TRIPLE: usize = 64;
pub(super) const BYTES_PER_BATCH: usize = 512;

/// The rows handled and the terms known when the free turns ran out.
#[derive(Clone, Copy, Default)]
pub(super) struct Overtime(usize, Id);

/// A stretch of steps in which the facts do not change.
pub(super) struct Lull {
    start: Step,
    computed: u64,
    overtime: Overtime,
}

impl Lull {
    pub fn new(start: Step) -> Self {
        Self { start, computed: 0, overtime: Overtime::default() }
    }
}

impl Engine {
    /// Positions within a run are `u32`.
    pub(super) fn max_triples(&self) -> usize {
        let default = (*ALLOWANCE / BYTES_PER_TRIPLE / 2) as u64;
        self.job.options.max_triples.unwrap_or(default).min(u64::from(u32::MAX / 2)) as usize
    }

    fn added_triples(&self) -> usize {
        (self.state.graph.len() + self.history.ended_spans).saturating_sub(self.stated_triples)
    }

    /// An estimate of what the run holds beyond its input.
    pub(super) fn held_bytes(&self) -> usize {
        let batches = self.history.log.len() + self.state.log.len();
        // A string doubles its capacity as it grows.
        (self.added_triples() + self.schedule.len()) * BYTES_PER_TRIPLE
            + batches * BYTES_PER_BATCH
            + 2 * self.terms.own_bytes()
            + self.journal.bytes
            + self.differential.as_ref().map_or(0, |differential| differential.kept_bytes)
    }

    /// For one round.
    pub(super) fn budget(&self) -> Budget {
        Budget::for_rules(&self.job.input.interrupt, self.held_bytes())
    }

    /// Whether a program that keeps making new terms has had its share of work, after so many rounds or steps. Without
    /// new terms it would have to end or repeat.
    fn is_runaway(&self, turns: u64, overtime: &mut Overtime) -> bool {
        if turns <= FREE_TURNS + self.stated_triples as u64 {
            *overtime = Overtime(self.work, self.terms.len());
        }
        self.job.options.max_rounds.is_none() && self.terms.len() > overtime.1 && self.work - overtime.0 > MAX_OVERTIME
    }

    fn has_too_many_demands(&self) -> bool {
        let relations = self.job.program.hidden.iter().filter_map(|&own| self.state.graph.relation(own));
        self.job.max_demands.is_some_and(|most| relations.map(|own| own.len()).sum::<usize>() > most)
    }

    pub(super) fn check_limits(&mut self, rounds: u64) -> Result<()> {
        let mut overtime = self.overtime;
        let is_runaway = self.is_runaway(rounds, &mut overtime);
        self.overtime = overtime;
        self.job.input.interrupt.check()?;
        self.job.observer.iter().for_each(|tell| tell(self.state.step, self.state.round, self.state.graph.len()));
        let max_rounds = self.job.options.max_rounds.unwrap_or(MAX_ROUNDS + self.stated_triples as u64);
        if self.has_too_many_demands() {
            Err(self.limit(None, Limit::Demands))
        } else if self.added_triples() > self.max_triples() {
            Err(self.too_many_triples(self.growing_rule()))
        } else if self.held_bytes() > *ALLOWANCE {
            Err(self.out_of_memory(self.growing_rule(), &Budget::default()))
        } else if rounds > max_rounds || is_runaway {
            Err(self.limit(self.growing_rule(), Limit::Rounds { step: self.state.step, most: rounds - 1 }))
        } else {
            Ok(())
        }
    }

    /// Counts a step. The lull will last until `end` if there is one, and is let be if that is within reach.
    pub(super) fn check_steps(&self, lull: &mut Lull, end: Option<Step>) -> Result<()> {
        let (steps, step) = (lull.computed, self.state.step);
        lull.computed += 1;
        let max_steps = self.job.options.max_rounds.unwrap_or(MAX_OPEN_STEPS + self.stated_triples as u64);
        let is_long = self.is_runaway(steps, &mut lull.overtime) || steps > max_steps;
        let to_go = |end: Step| u128::from(end - step) * u128::from(steps) / u128::from(step - lull.start).max(1);
        if !is_long || end.is_some_and(|end| to_go(end) <= MAX_STEPS_TO_GO) {
            return Ok(());
        }
        let rule = self.schedule.next_event().map(|(_, rule)| rule).or_else(|| self.growing_rule());
        Err(self.limit(rule, Limit::Steps { most: steps - 1, end }))
    }

    pub(super) fn too_many_triples(&self, rule: Option<usize>) -> Error {
        self.limit(rule, Limit::Triples(self.max_triples()))
    }

    pub(super) fn out_of_memory(&self, rule: Option<usize>, budget: &Budget) -> Error {
        self.limit(rule, Limit::Budget(budget.describe()))
    }

    fn limit(&self, rule: Option<usize>, limit: Limit) -> Error {
        Error::Limit { limit, rule: rule.map(|rule| self.job.program.rules[rule].name.clone()) }
    }

    /// The rule with the most changes among the latest. A rule that makes new terms goes first, since one that
    /// does not can only follow.
    fn growing_rule(&self) -> Option<usize> {
        const LATEST: usize = 64;
        let mut changes: BTreeMap<usize, usize> = BTreeMap::new();
        let log = if self.state.log.is_empty() { &*self.history.log } else { &self.state.log };
        for batch in log.iter().rev().take(LATEST.min(log.len().div_ceil(2))) {
            if let Some(Cause::Rule(rule)) = batch.cause {
                *changes.entry(rule as usize).or_default() += batch.run.len();
            }
        }
        changes
            .into_iter()
            .max_by_key(|&(rule, changes)| (self.report.tallies[rule].makes_terms, changes))
            .map(|(rule, _)| rule)
    }
}
