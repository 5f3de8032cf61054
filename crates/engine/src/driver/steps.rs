//! From step to step, until the run is over.

use super::Engine;
use super::history::{Batch, Difference};
use super::matching::{Purpose, Task};
use super::rounds::Phase;
use super::settle::Cause;
use super::state::{Delta, Pin};
use crate::error::{Error, Result};
use annolog_core::model::{Key, Step, Triple, Units};
use rustc_hash::{FxHashMap, FxHashSet};

/// What a step needs to know of the one before.
#[derive(Clone, Default)]
pub(super) struct Previous {
    pub log: Vec<Batch>,
    pub conflicts: FxHashSet<Triple>,
}

impl Engine {
    /// Runs the rules that run ahead, and gives their log.
    pub(super) fn settle_constants(&mut self) -> Result<Vec<Batch>> {
        self.state.begin(0, true);
        self.saturate(Phase::Ahead, Delta::default())?;
        Ok(self.take_log(0))
    }

    /// `until_delta` is the option of that name, in units.
    pub(super) fn run_steps(&mut self, until_delta: Option<Units>) -> Result<()> {
        self.history.log = self.settle_constants()?;
        let options = self.job.options.clone();
        let is_calm = |difference: &Difference| {
            options.until_changes.is_some_and(|most| difference.triples <= most)
                || until_delta.is_some_and(|most| difference.largest_move <= most)
        };
        let (mut step, mut last_change) = (0, 0);
        // Once the facts stop changing, the step at which each state and schedule was first seen.
        let mut seen = FxHashMap::default();
        let (last_step, is_open) = loop {
            let withdrawn = self.settle_step(step)?;
            let difference = self.record_step(step, withdrawn);
            if difference.triples > 0 {
                last_change = step;
            }
            if options.steps == Some(step) {
                break (step, false);
            }
            self.match_delayed_rules(step, Some(&difference).filter(|_| step > 0))?;

            let carries_news = options.persistent && (step == 0 || difference.triples > 0);
            let next_fact = self.calendar.next_event_after(step);
            let follow_up = (carries_news || !self.state.frozen.is_empty()).then_some(step + 1);
            // The steps before the next one are all the same as this one.
            let next =
                [follow_up, next_fact, self.schedule.next_event().map(|event| event.0)].into_iter().flatten().min();
            match (next, options.steps) {
                (None, None) => break (last_change, true),
                _ if step > 0 && is_calm(&difference) => break (step, false),
                _ if next != Some(step + 1) && is_calm(&Difference::default()) => break (step + 1, false),
                (Some(next), Some(last)) if next > last => break (last, false),
                (None, Some(last)) => break (last, false),
                (Some(next), _) => {
                    if options.steps.is_none() && next_fact.is_none() {
                        let now = (
                            self.history.fingerprint,
                            self.schedule.fingerprint(step),
                            self.state.pins.len(),
                            follow_up.is_some(),
                        );
                        if let Some(earlier) = seen.insert(now, step) {
                            return Err(Error::Periodic { period: step - earlier });
                        }
                        self.check_open_steps(seen.len() as u64 - 1)?;
                    }
                    step = next;
                }
            }
        };
        self.end_history(last_step, is_open);
        Ok(())
    }

    pub(super) fn end_history(&mut self, last_step: Step, is_open: bool) {
        (self.history.last_step, self.history.is_open) = (last_step, is_open);
        let withdrawn =
            |(&triple, pin): (&Triple, &Pin)| if let Pin::Withdrawn(step) = *pin { Some((triple, step)) } else { None };
        self.history.withdrawn = self.state.pins.iter().filter_map(withdrawn).collect();
    }

    /// Runs a step's rounds, and gives the triples that conflicts withdrew.
    pub(super) fn settle_step(&mut self, step: Step) -> Result<Vec<Triple>> {
        self.state.begin(step, step == 0 || self.job.options.persistent);
        self.schedule.advance_to(step);
        let mut withdrawn = Vec::new();
        loop {
            let delta = self.state.commit(self.calendar.at(step), &self.schedule.due(), &self.terms);
            self.check_limits(0)?;
            let in_conflict = self.saturate(Phase::Step, delta)?;
            if in_conflict.is_empty() {
                return Ok(withdrawn);
            }
            // These may have rested on the triples in conflict. Those that did not will come up again.
            self.passing_conflicts.clear();
            let dropped = self.state.restart_without(in_conflict.into_iter());
            self.journal.close(step, &std::mem::take(&mut self.state.log), [].into_iter(), &dropped);
            withdrawn.extend(dropped);
        }
    }

    /// Beside its log and that of the step before, only the triples that are `withdrawn` can have changed.
    pub(super) fn record_step(&mut self, step: Step, withdrawn: Vec<Triple>) -> Difference {
        self.keep_new_conflicts();
        let log = self.take_log(step);
        let mut difference = Difference::default();
        let withdrawn_keys: Vec<Key> = withdrawn.iter().copied().map(Key::of).collect();
        if step == 0 {
            self.history.record_first(&log, &self.state.graph);
        } else {
            let lapsing = if self.job.options.persistent { &[][..] } else { &self.previous.log[..] };
            difference = self.history.record(step, &log, lapsing, withdrawn, &self.state.graph);
        }
        difference.has_withdrawn = !withdrawn_keys.is_empty();
        difference.changed.keys.extend(withdrawn_keys);
        self.previous.log = log;
        difference
    }

    pub(super) fn take_log(&mut self, step: Step) -> Vec<Batch> {
        self.journal.close(step, &self.state.log, self.state.newly_static(), &[]);
        self.report.rounds += u64::from(self.state.round);
        for batch in &self.state.log {
            if let Some(Cause::Rule(rule)) = batch.cause {
                self.report.tallies[rule as usize].changes += batch.run.len() as u64;
            }
        }
        std::mem::take(&mut self.state.log)
    }

    /// A conflict that goes on from one step to the next is reported at the first.
    fn keep_new_conflicts(&mut self) {
        let (previous, mut present) = (&mut self.previous.conflicts, FxHashSet::default());
        let new = self
            .passing_conflicts
            .drain(..)
            .filter(|(triple, _)| present.insert(*triple) && !previous.contains(triple));
        self.report.conflicts.extend(new.map(|(_, conflict)| conflict));
        *previous = present;
    }

    /// A rule whose input is as it was at the step before says what it said then.
    /// Without a `difference` from that step, all are matched in full.
    pub(super) fn match_delayed_rules(&mut self, step: Step, difference: Option<&Difference>) -> Result<()> {
        let analysis = &self.analysis;
        let difference = difference.filter(|_| !analysis.entrances.contains(&step));
        let rules = difference
            .map_or_else(|| (0..analysis.rules.len()).collect(), |own| analysis.readers_of(&own.changed.keys));
        let delayed = rules.into_iter().filter(|&rule| !analysis.rules[rule].delays.is_empty());
        let delta = difference.filter(|own| !own.has_withdrawn).map(|own| &own.changed);
        let tasks: Vec<_> = delayed.map(|rule| Task { rule, delta, purpose: Purpose::Delayed }).collect();
        for (rule, delay, conclusions) in self.conclude(&tasks)? {
            self.schedule.send(step, rule, delay, conclusions);
        }
        Ok(())
    }
}
