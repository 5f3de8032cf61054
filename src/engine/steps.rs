//! From step to step, until the run is over.

use super::Engine;
use super::history::{Batch, Difference};
use super::rounds::{Aim, Phase, Task};
use super::settle::Cause;
use super::state::{Delta, Pin};
use crate::error::{Error, Result};
use crate::model::{Key, Step, Triple, Units};
use rustc_hash::{FxHashMap, FxHashSet};

impl Engine<'_> {
    /// `until_delta` is the option of that name, in units.
    pub(super) fn run_steps(&mut self, until_delta: Option<Units>) -> Result<()> {
        self.state.begin(0, true);
        self.saturate(Phase::Ahead, Delta::default())?;
        self.history.log = self.take_log(0);

        let options = self.options;
        let is_calm = |difference: &Difference| {
            options.until_changes.is_some_and(|most| difference.triples <= most)
                || until_delta.is_some_and(|most| difference.largest_move <= most)
        };
        let (mut step, mut last_change) = (0, 0);
        let mut previous_log = Vec::new();
        let mut previous_conflicts = FxHashSet::default();
        // Once the facts stop changing, the step at which each state and schedule was first seen.
        let mut seen = FxHashMap::default();
        let (last_step, is_open) = loop {
            let difference = self.run_step(step, &mut previous_log)?;
            self.keep_new_conflicts(&mut previous_conflicts);
            if difference.triples > 0 {
                last_change = step;
            }
            if options.steps == Some(step) {
                break (step, false);
            }
            self.match_delayed_rules(step, &difference)?;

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
        (self.history.last_step, self.history.is_open) = (last_step, is_open);
        let withdrawn =
            |(&triple, pin): (&Triple, &Pin)| if let Pin::Withdrawn(step) = *pin { Some((triple, step)) } else { None };
        self.history.withdrawn = self.state.pins.iter().filter_map(withdrawn).collect();
        Ok(())
    }

    /// Settles a step and records it. `previous_log` is that of the step before, and becomes this one's.
    fn run_step(&mut self, step: Step, previous_log: &mut Vec<Batch>) -> Result<Difference> {
        self.state.begin(step, step == 0 || self.options.persistent);
        self.schedule.advance_to(step);
        let mut withdrawn = Vec::new();
        loop {
            let delta = self.state.commit(self.calendar.at(step), &self.schedule.due(), &self.terms);
            self.check_limits(0)?;
            let in_conflict = self.saturate(Phase::Step, delta)?;
            if in_conflict.is_empty() {
                break;
            }
            // These may have rested on the triples in conflict. Those that did not will come up again.
            self.passing_conflicts.clear();
            let dropped = self.state.restart_without(in_conflict.into_iter());
            self.keeper.close(step, &std::mem::take(&mut self.state.log), [].into_iter(), &dropped);
            withdrawn.extend(dropped);
        }
        let log = self.take_log(step);
        let mut difference = Difference::default();
        let withdrawn_keys: Vec<Key> = withdrawn.iter().copied().map(Key::of).collect();
        if step == 0 {
            self.history.record_first(&log, &self.state.graph);
        } else {
            let lapsing = if self.options.persistent { &[][..] } else { &previous_log[..] };
            difference = self.history.record(step, &log, lapsing, withdrawn, &self.state.graph);
        }
        difference.has_withdrawn = !withdrawn_keys.is_empty();
        difference.changed.keys.extend(withdrawn_keys);
        *previous_log = log;
        Ok(difference)
    }

    pub(super) fn take_log(&mut self, step: Step) -> Vec<Batch> {
        self.keeper.close(step, &self.state.log, self.state.newly_static(), &[]);
        self.rounds += u64::from(self.state.round);
        for batch in &self.state.log {
            if let Some(Cause::Rule(rule)) = batch.cause {
                self.tallies[rule as usize].changes += batch.run.len() as u64;
            }
        }
        std::mem::take(&mut self.state.log)
    }

    /// A conflict that goes on from one step to the next is reported at the first.
    fn keep_new_conflicts(&mut self, previous: &mut FxHashSet<Triple>) {
        let mut present = FxHashSet::default();
        let new = self
            .passing_conflicts
            .drain(..)
            .filter(|(triple, _)| present.insert(*triple) && !previous.contains(triple));
        self.conflicts.extend(new.map(|(_, conflict)| conflict));
        *previous = present;
    }

    /// A rule whose input is as it was at the step before says what it said then.
    fn match_delayed_rules(&mut self, step: Step, difference: &Difference) -> Result<()> {
        let program = self.program;
        let rules =
            if step == 0 { (0..program.rules.len()).collect() } else { program.readers_of(&difference.changed.keys) };
        let delayed = rules.into_iter().filter(|&rule| !program.traits[rule].delays.is_empty());
        let delta = (step > 0 && !difference.has_withdrawn).then_some(&difference.changed);
        let tasks: Vec<_> = delayed.map(|rule| Task { rule, delta, aim: Aim::Delayed }).collect();
        for (rule, delay, conclusions) in self.conclude(&tasks)? {
            self.schedule.send(step, rule, delay, conclusions);
        }
        Ok(())
    }
}
