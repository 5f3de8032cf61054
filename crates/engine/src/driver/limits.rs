//! Stopping a runaway program, and naming the rule that was growing.

use super::Engine;
use super::settle::Cause;
use crate::error::{Error, Limit, Result};
use annolog_core::budget::Budget;
use annolog_core::machine::ALLOWANCE;
use std::collections::BTreeMap;

/// To this comes one round for each statement, since a chain in the data can be that long.
const MAX_ROUNDS: u64 = 200_000;
const MAX_OPEN_STEPS: u64 = 100_000;
/// A triple in the state, its reverse index, the log, and a copy while runs merge.
const BYTES_PER_TRIPLE: usize = 64;
pub(super) const BYTES_PER_BATCH: usize = 512;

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
        (self.added_triples() + self.schedule.len) * BYTES_PER_TRIPLE
            + batches * BYTES_PER_BATCH
            + 2 * self.terms.own_bytes()
            + self.journal.bytes
    }

    pub(super) fn check_limits(&self, rounds: u64) -> Result<()> {
        self.job.input.interrupt.check()?;
        self.job.observer.iter().for_each(|tell| tell(self.state.step, self.state.round, self.state.graph.len()));
        let max_rounds = self.job.options.max_rounds.unwrap_or(MAX_ROUNDS + self.stated_triples as u64);
        if self.added_triples() > self.max_triples() {
            Err(self.too_many_triples(self.growing_rule()))
        } else if self.held_bytes() > *ALLOWANCE {
            Err(self.out_of_memory(self.growing_rule(), &Budget::default()))
        } else if rounds > max_rounds {
            Err(self.limit(self.growing_rule(), Limit::Rounds { step: self.state.step, most: max_rounds }))
        } else {
            Ok(())
        }
    }

    /// `steps` were computed since the facts last changed.
    pub(super) fn check_open_steps(&self, steps: u64) -> Result<()> {
        let max_steps = self.job.options.max_rounds.unwrap_or(MAX_OPEN_STEPS + self.stated_triples as u64);
        if steps <= max_steps {
            return Ok(());
        }
        Err(self.limit(
            self.schedule.next_event().map(|(_, rule)| rule).or_else(|| self.growing_rule()),
            Limit::Steps(max_steps),
        ))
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
        let log = if self.state.log.is_empty() { &self.history.log } else { &self.state.log };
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
