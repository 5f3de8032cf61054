//! From step to step, until the run is over.

use super::differential::{ROWS_PER_CHANGE, ROWS_PER_TRIPLE};
use super::history::{Batch, Difference};
use super::limits::Lull;
use super::matching::{Search, Task};
use super::rounds::Phase;
use super::settle::Cause;
use super::state::{Delta, Pin};
use super::{Engine, RunOptions};
use crate::error::{Error, Result};
use annolog_core::model::{Bound, Key, Step, Triple, Units};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// What a step needs to know of the one before.
#[derive(Clone, Default)]
pub(super) struct Previous {
    pub log: Vec<Batch>,
    pub conflicts: FxHashSet<Triple>,
    /// Whether one of those is on a key that rules write without delay.
    pub has_derived_conflicts: bool,
    /// This engine took it.
    pub is_own: bool,
    /// How many triples it changed.
    pub changes: usize,
    /// A guess at how many rules had work to do on those. Under a profile dozens read each key, and most end at once.
    pub woken: usize,
    /// The size of the state that the last literal step started from, and the rows that its rules handled.
    pub lasting: usize,
    pub work: usize,
}

/// The step at which each state and schedule was first seen, once the facts have stopped changing.
#[derive(Default)]
struct Sightings {
    /// All but the schedule's contents, which take long to compare if much is under way.
    outlines: FxHashSet<Outline>,
    steps: FxHashMap<(Outline, u64), Step>,
}

type Outline = (u64, usize, usize, bool);

impl Sightings {
    fn note(&mut self, engine: &Engine, step: Step, has_follow_up: bool) -> Option<Step> {
        const FEW_EVENTS: usize = 16;
        let events = engine.schedule.events();
        let outline = (engine.history.fingerprint, events, engine.state.pins.len(), has_follow_up);
        if events > FEW_EVENTS && self.outlines.insert(outline) {
            return None;
        }
        self.steps.insert((outline, engine.schedule.fingerprint(step)), step)
    }
}

/// Ends a run that will not settle.
pub struct Patience {
    seen: Sightings,
    lull: Lull,
}

impl Patience {
    pub fn new(step: Step) -> Self {
        Self { seen: Sightings::default(), lull: Lull::new(step) }
    }

    /// After a step, and before another.
    pub(super) fn check(&mut self, engine: &Engine, next_fact: Option<Step>, last: Option<Step>) -> Result<()> {
        let (step, end) = (engine.state.step, next_fact.into_iter().chain(last).min());
        if let Some(earlier) =
            end.is_none().then(|| self.seen.note(engine, step, engine.follow_up(step).is_some())).flatten()
        {
            return Err(Error::Periodic { period: step - earlier });
        }
        engine.check_steps(&mut self.lull, end)
    }
}

impl Engine {
    /// The step after this one, if what this one changed or froze can bear on it.
    pub(super) fn follow_up(&self, step: Step) -> Option<Step> {
        let carries_news = self.job.options.persistent && (step == 0 || self.previous.changes > 0);
        (carries_news || !self.state.frozen.is_empty()).then_some(step + 1)
    }

    /// Runs the rules that run ahead, and gives their log.
    pub(super) fn settle_constants(&mut self) -> Result<Vec<Batch>> {
        self.state.begin(0, true);
        self.saturate(Phase::Ahead, Delta::default())?;
        Ok(self.take_log(0))
    }

    /// `until_delta` is the option of that name, in units.
    pub(super) fn run_steps(&mut self, until_delta: Option<Units>) -> Result<()> {
        self.history.log = self.settle_constants()?.into();
        let options = RunOptions { steps: self.job.last_step(), ..self.job.options.clone() };
        if options.until_changes.is_none() && until_delta.is_none() && self.sweep_run(options.steps)? {
            return Ok(());
        }
        let is_calm = |difference: &Difference| {
            options.until_changes.is_some_and(|most| difference.triples - difference.hidden <= most)
                || until_delta.is_some_and(|most| difference.largest_move <= most)
        };
        let (mut step, mut last_change) = (0, 0);
        let mut patience = Patience::new(0);
        let (last_step, is_open) = loop {
            let withdrawn = self.settle_step(step)?;
            if options.steps != Some(step) {
                self.patch_schedule()?;
            }
            let difference = self.record_step(step, withdrawn);
            if difference.triples > 0 {
                last_change = step;
            }
            if options.steps == Some(step) {
                break (step, false);
            }
            self.match_delayed_rules(step, Some(&difference).filter(|_| step > 0))?;

            let (next_fact, follow_up) = (self.calendar.events_after(step).first().copied(), self.follow_up(step));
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
                    patience.check(self, next_fact, options.steps)?;
                    if next_fact == Some(next) {
                        patience.lull = Lull::new(next);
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
        self.history.withdrawn = Arc::new(self.state.pins.iter().filter_map(withdrawn).collect());
    }

    /// Brings the state to `step`, and gives the triples that may have changed without showing in a log.
    pub(super) fn settle_step(&mut self, step: Step) -> Result<Vec<Triple>> {
        let (facts, most) = (self.calendar.advance_to(step), self.most_changes(step));
        // Comparing whole conclusions is wasted unless they differ little, which the last step is a guide to.
        let heads = self.schedule.advance_to(step, most.is_some_and(|most| self.previous.changes <= most));
        if let Some((mut stirred, most)) = heads.zip(most).filter(|(heads, most)| heads.len() + facts.len() <= *most) {
            stirred.extend(facts);
            if let Some(withdrawn) = self.step_by_difference(step, stirred, most)? {
                return Ok(withdrawn);
            }
        }
        let (rebased, work) = (self.leave(), self.work);
        let withdrawn = self.step_literally(step)?;
        self.previous.work = self.work - work;
        Ok([withdrawn, rebased].concat())
    }

    /// Runs a step's rounds, and gives the triples that conflicts withdrew, or that windows may have let go.
    fn step_literally(&mut self, step: Step) -> Result<Vec<Triple>> {
        self.state.begin(step, step == 0 || self.job.options.persistent);
        let windows = self.analysis.windows.iter().filter(|_| self.job.options.persistent);
        let mut withdrawn =
            Vec::from_iter(windows.flat_map(|&relation| self.state.graph.matches([None, Some(relation), None])));
        if !withdrawn.is_empty() {
            self.state.graph.set_all(withdrawn.iter().map(|&triple| (triple, Bound::UNKNOWN)).collect());
            self.state.graph.checkpoint();
        }
        self.previous.lasting = self.state.graph.len();
        loop {
            let due = self.schedule.due(&self.analysis.guarded);
            let delta = self.state.commit(self.calendar.holding(), &due, &self.terms);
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
        self.previous.log = if self.differential.is_some() { Vec::new() } else { log };
        (self.previous.is_own, self.previous.changes) = (true, difference.triples as usize);
        let keys = &difference.changed.keys;
        self.previous.woken = self.analysis.readers_of(keys).len().min(keys.iter().count());
        difference
    }

    pub(super) fn take_log(&mut self, step: Step) -> Vec<Batch> {
        self.journal.close(step, &self.state.log, self.state.newly_static(), &[]);
        self.report.rounds += u64::from(self.state.round);
        for batch in &self.state.log {
            self.work += batch.run.len() * ROWS_PER_TRIPLE;
            if let Some(Cause::Rule(rule)) = batch.cause {
                self.report.tallies[rule as usize].changes += batch.run.len() as u64;
            }
        }
        std::mem::take(&mut self.state.log)
    }

    /// A conflict that goes on from one step to the next is reported at the first.
    fn keep_new_conflicts(&mut self) {
        let Previous { conflicts, has_derived_conflicts, .. } = &mut self.previous;
        let earlier: FxHashSet<Triple> = match &self.differential {
            Some(differential) => differential.reopened.iter().filter_map(|triple| conflicts.take(triple)).collect(),
            None => std::mem::take(conflicts),
        };
        *has_derived_conflicts &= self.differential.is_some();
        for (triple, conflict) in self.passing_conflicts.drain(..) {
            *has_derived_conflicts |= self.analysis.components.writing(Key::of(triple)).is_some();
            self.report
                .conflicts_mut()
                .extend((conflicts.insert(triple) && !earlier.contains(&triple)).then_some(conflict));
        }
    }

    /// After a literal step. A rule whose input is as it was at the step before says what it said then.
    /// Without a `difference` from that step, all are matched in full.
    pub(super) fn match_delayed_rules(&mut self, step: Step, difference: Option<&Difference>) -> Result<()> {
        if self.differential.is_some() {
            return Ok(());
        }
        let (analysis, work) = (&self.analysis, self.work);
        let difference = difference.filter(|_| !analysis.entrances.contains(&step));
        let mut rules = difference
            .map_or_else(|| (0..analysis.rules.len()).collect(), |own| analysis.readers_of(&own.changed.keys));
        rules.retain(|&rule| !analysis.rules[rule].delays.is_empty());
        rules.iter().for_each(|&rule| self.schedule.flatten(rule, &analysis.guarded));
        let search = difference.filter(|own| !own.has_withdrawn).map_or(Search::All, |own| Search::Since(&own.changed));
        let tasks: Vec<_> =
            rules.into_iter().map(|rule| Task { is_delayed: true, ..Task::new(rule, search) }).collect();
        for (rule, delay, conclusions) in self.conclude(&tasks)? {
            self.schedule.send(step, (rule, delay), conclusions);
        }
        // A first match, and what follows the changes, are no reason to take the next step by its difference.
        if difference.is_some() {
            self.previous.work += (self.work - work).saturating_sub(self.previous.changes * ROWS_PER_CHANGE);
        }
        Ok(())
    }
}
