//! A run that rests between steps, and takes facts and rules while it does.
//!
//! What the engine takes for granted depends on the rules and on which kinds of fact there are. A fact of a kind that
//! it allows for just joins the calendar. Anything else needs a new stepper, which settles the constant facts again and
//! then takes over from the old one.

use super::facts::{FactKeys, and_images, entry};
use super::history::{Batch, Difference, History};
use super::schedule::Schedule;
use super::state::Pin;
use super::sweep::{Sweep, Swept};
use super::{Conflict, Engine, Job, Journal, Patience, Run};
use crate::error::Result;
use crate::eval::Standing;
use annolog_core::facts::{Fact, Input};
use annolog_core::graph::{Graph, into_runs};
use annolog_core::model::{Dictionary, Step, Triple, is_hidden};
use rustc_hash::FxHashMap;
use std::mem::take;

#[derive(Clone)]
pub struct Stepper {
    engine: Engine,
    pub next: Step,
    /// Only until its first step: what the rules derived ahead, and the triples that are not as its forerunner left them.
    fresh: Option<(Vec<Batch>, Vec<Triple>)>,
    /// The delayed rules have yet to be matched against the last step: in full, or where it differs from the one before.
    unmatched: Option<Option<Difference>>,
    /// The triples with a fact in the calendar that never ends, and whether one of those is static.
    endless: FxHashMap<Triple, bool>,
    /// While it is there, the engine has taken no step.
    sweep: Option<Sweep>,
}

/// All that the steps so far pass on to the next.
#[derive(Clone)]
pub struct Handover {
    pub next: Step,
    state: Graph,
    pins: FxHashMap<Triple, Pin>,
    schedule: Schedule,
}

#[derive(PartialEq)]
pub enum Admission {
    /// It can have no effect.
    Moot,
    Scheduled,
    /// Only a new stepper can take it.
    Unforeseen,
}

impl Stepper {
    /// It allows for facts on `keys`, and adds those of the job's facts to them.
    pub fn new(job: Job, keys: &mut FactKeys, keeps_journal: bool) -> Result<Self> {
        let mut engine = Engine::new(job, keys.clone(), keeps_journal);
        *keys = engine.analysis.facts.clone();
        let mut endless = FxHashMap::default();
        for (_, proposal) in engine.calendar.entries().filter(|entry| entry.0.until.is_none()) {
            *endless.entry(proposal.triple).or_default() |= proposal.is_static;
        }
        engine.journal.journal.take_if(|_| !keeps_journal);
        let ahead = engine.settle_constants()?;
        (engine.history.log, engine.history.latest_changes) = (ahead.clone().into(), Some(Vec::new()));
        Ok(Self { engine, next: 0, fresh: Some((ahead, Vec::new())), unmatched: None, endless, sweep: None })
    }

    /// Its dictionary is as it was at the start.
    pub fn job(&self) -> &Job {
        &self.engine.job
    }

    /// A step reads only its interrupt, and the names and the triples of its documents.
    pub fn input_mut(&mut self) -> &mut Input {
        &mut self.engine.job.input
    }

    pub fn terms(&self) -> &Dictionary {
        &self.engine.terms
    }

    pub fn terms_mut(&mut self) -> &mut Dictionary {
        &mut self.engine.terms
    }

    pub fn history(&self) -> &History {
        &self.engine.history
    }

    pub fn conflicts(&self) -> &[Conflict] {
        &self.engine.report.conflicts
    }

    /// No fact or rule can change it any more.
    pub fn is_static(&self, triple: Triple) -> bool {
        self.engine.state.is_static(triple) || self.engine.state.is_withdrawn(triple)
    }

    pub fn withdrawn_at(&self, triple: Triple) -> Option<Step> {
        self.engine.state.withdrawn_at(triple)
    }

    /// The delayed rules must have been matched.
    pub fn delays(&self) -> Vec<Step> {
        self.engine.schedule.delays(|triple| !self.is_static(triple) && !is_hidden(triple[1]))
    }

    /// `fact` must not start before the next step.
    pub fn admit(&mut self, fact: Fact, keys: &mut FactKeys) -> Admission {
        let Engine { statements, terms, state, calendar, history, constants, stated_triples, .. } = &mut self.engine;
        let mut admission = Admission::Moot;
        let mut is_foreseen = true;
        for (fact @ Fact { triple, .. }, is_mirrored) in and_images(fact, statements, terms) {
            let is_frozen = state.is_static(triple);
            let held = if self.next == 0 || self.sweep.is_some() { &*constants } else { history.latest() };
            if is_frozen && !fact.bound.excludes(held.get(triple)) {
                continue;
            }
            // A constant fact has no say at each step. One that is [0, 1] does not show among the constant triples.
            let has_constant = constants.get(triple).is_known()
                || (!self.endless.contains_key(&triple)
                    && statements.facts_about(triple).iter().any(|other| other.is_timeless()));
            is_foreseen &= is_frozen || !has_constant;
            // A static fact and the endless ones beside it amount to one.
            if fact.span.until.is_none() && !is_frozen {
                is_foreseen &= self.endless.get(&triple).is_none_or(|&has_static| !has_static && !fact.is_static);
                *self.endless.entry(triple).or_default() |= fact.is_static;
            }
            let own = entry((Fact { is_static: fact.is_static && !is_frozen, ..fact }, is_mirrored));
            is_foreseen &= !keys.note(&own.1);
            calendar.add(own);
            (admission, *stated_triples) = (Admission::Scheduled, *stated_triples + 1);
        }
        if is_foreseen { admission } else { Admission::Unforeseen }
    }

    /// Matches the delayed rules against the last step. That waits until another step is wanted, as in a whole run.
    pub fn schedule(&mut self) -> Result<()> {
        if let Some(difference) = &self.unmatched {
            self.engine.match_delayed_rules(self.next - 1, difference.as_ref())?;
        }
        self.unmatched = None;
        Ok(())
    }

    /// Ends the triple's facts before the next step. Tells whether that is all, or else a new stepper has to go on.
    pub fn retract(&mut self, triple: Triple) -> bool {
        let Engine { calendar, constants, state, .. } = &mut self.engine;
        calendar.end(triple, self.next);
        self.endless.remove(&triple);
        !constants.get(triple).is_known() && state.linked(triple).count() == 1
    }

    /// The next step that can differ from the last one, unless facts are added. `None` if the state stays as it is.
    pub fn next_event(&mut self) -> Result<Option<Step>> {
        self.schedule()?;
        let Engine { calendar, schedule, state, .. } = &self.engine;
        let entrance = self.engine.analysis.entrances.iter().copied().filter(|&step| step >= self.next).min();
        let own = [
            self.fresh.as_ref().map(|_| self.next),
            entrance,
            self.engine.follow_up(state.step),
            calendar.next_event(),
        ];
        Ok(own
            .into_iter()
            .flatten()
            .chain(schedule.next_event().map(|event| event.0))
            .min()
            .map(|step| step.max(self.next)))
    }

    /// Before step 0. From then on only [`sweep`](Self::sweep) takes steps, until it or its caller ends that.
    pub fn start_sweeping(&mut self) {
        self.sweep = self.engine.job.options.shortcuts.allow(true).then(Sweep::default);
    }

    /// Takes many steps at once, all before `end`, and keeps no history. `None` if they have to be taken one by one.
    pub fn sweep(&mut self, end: Step, query: Option<&mut Standing>) -> Result<Option<Swept>> {
        let Some((sweep, order)) = self.sweep.as_mut().zip(self.engine.sweeping_order()) else { return Ok(None) };
        let swept = self.engine.sweep(sweep, &order, end, query)?;
        self.next = sweep.next;
        Ok(swept)
    }

    pub fn is_sweeping(&self) -> bool {
        self.sweep.is_some()
    }

    /// What holds at every step.
    pub fn constants(&self) -> &Graph {
        &self.engine.state.graph
    }

    pub fn stop_sweeping(&mut self) {
        if let Some(sweep) = self.sweep.take().filter(|sweep| sweep.next > 0) {
            let (state, schedule) = (sweep.state(&self.engine.state.graph), sweep.schedule());
            self.take_over(Handover { next: self.next, state, pins: Default::default(), schedule });
            self.engine.history.latest_changes = Some(Vec::new());
        }
    }

    /// Gives other ids to all that a new stepper takes over. Only a new one can go on, and the delayed rules must have
    /// been matched.
    pub fn renumber(&mut self, new: &mut dyn FnMut(Triple) -> Triple) {
        let Engine { history, state, schedule, previous, .. } = &mut self.engine;
        if let Some(sweep) = &mut self.sweep {
            sweep.renumber(new);
            state.graph = state.graph.renumbered(new);
        }
        let latest = history.latest().renumbered(new);
        *history = History::restored(Default::default(), latest.clone(), latest, Vec::new());
        (history.first_step, history.last_step, history.latest_changes) =
            (self.next - 1, self.next - 1, Some(Vec::new()));
        state.pins = state.pins.drain().map(|(triple, pin)| (new(triple), pin)).collect();
        previous.conflicts = previous.conflicts.drain().map(&mut *new).collect();
        schedule.restate(new);
    }

    /// Passes over the steps before this one, in which there must be no event.
    pub fn skip_to(&mut self, step: Step) {
        if step > self.next {
            (self.engine.history.last_step, self.next) = (step - 1, step);
        }
    }

    /// Fails if the run shows that it will not settle, and will not reach its `last` step either.
    pub fn check_progress(&self, patience: &mut Patience, last: Option<Step>) -> Result<()> {
        patience.check(&self.engine, self.engine.calendar.next_event(), last)
    }

    /// Runs the next step, and keeps it if its changes are `acceptable`. If it fails or is not kept, the history is as
    /// before, and only a new stepper can go on.
    pub fn advance(&mut self, mut acceptable: impl FnMut(&[Batch], &Dictionary) -> bool) -> Result<bool> {
        self.schedule()?;
        let (step, conflicts) = (self.next, self.engine.report.conflicts.len());
        let engine = &mut self.engine;
        let (is_fresh, (ahead, rebased)) = (self.fresh.is_some(), self.fresh.take().unwrap_or_default());
        let outcome = engine.settle_step(step).and_then(|withdrawn| {
            let is_kept = acceptable(&ahead, &engine.terms) & acceptable(&engine.state.log, &engine.terms);
            is_kept.then(|| engine.patch_schedule().map(|()| withdrawn)).transpose()
        });
        match outcome {
            Ok(Some(withdrawn)) => {
                let difference = engine.record_step(step, [withdrawn, rebased].concat());
                self.unmatched = Some(Some(difference).filter(|_| !is_fresh));
            }
            outcome => {
                engine.state.unpin(step);
                engine.passing_conflicts.clear();
                engine.report.conflicts_mut().truncate(conflicts);
                return outcome.map(|_| false);
            }
        }
        let Engine { state, calendar, history, .. } = &mut self.engine;
        for &(triple, bound) in &state.frozen {
            calendar.retain(triple, |(_, fact)| fact.bound.excludes(bound));
        }
        (history.last_step, self.next) = (step, step + 1);
        Ok(true)
    }

    /// `None` before the first step. The delayed rules must have been matched.
    pub fn handover(&self) -> Option<Handover> {
        let Engine { history, state, schedule, .. } = &self.engine;
        (self.next > 0).then(|| Handover {
            next: self.next,
            state: history.latest().clone(),
            pins: state.pins.clone(),
            schedule: schedule.clone(),
        })
    }

    /// Goes on from another stepper, and keeps its records.
    pub fn succeed(&mut self, old: &mut Self) {
        if let Some(mut sweep) = old.sweep.take() {
            sweep.rebase(old.constants(), self.constants());
            return (self.sweep, self.next) = (Some(sweep), old.next);
        }
        let Some(handover) = old.handover() else { return };
        self.take_over(handover);
        let (new, old) = (&mut self.engine, &mut old.engine);
        (new.history, new.report.conflicts) = (take(&mut old.history), take(&mut old.report.conflicts));
        new.report.rounds = old.report.rounds;
        new.previous.conflicts = take(&mut old.previous.conflicts);
        new.report.tallies.iter_mut().zip(&old.report.tallies).for_each(|(own, tally)| *own = tally.clone());
    }

    fn take_over(&mut self, Handover { next, state: last, pins, schedule }: Handover) {
        let Engine { job, state, journal, history, .. } = &mut self.engine;
        let mut lasting =
            if job.options.persistent { last.differences(&state.graph) } else { pins.keys().copied().collect() };
        lasting.retain(|&triple| last.get(triple) != state.graph.get(triple));
        let runs = into_runs(lasting.into_iter().map(|triple| (triple, last.get(triple))).collect());
        runs.iter().for_each(|(predicate, run)| state.graph.set(*predicate, run));
        state.graph.checkpoint();
        if let Some(Journal { batches, attempts, withdrawn, .. }) = &mut journal.journal {
            let round = state.round + 1;
            let inherited = |(predicate, run)| Batch { step: 0, round, cause: None, other_cause: None, predicate, run };
            batches.extend(runs.into_iter().map(inherited));
            attempts[0].batches.end = batches.len();
            withdrawn.extend(pins.iter().filter(|pin| matches!(pin.1, Pin::Withdrawn(_))).map(|pin| (*pin.0, 0)));
        }
        state.pins.extend(pins);
        self.fresh.iter_mut().for_each(|(_, rebased)| *rebased = last.differences(&state.graph));
        *history = History::restored(Default::default(), last.clone(), last, Vec::new());
        (self.next, self.engine.schedule) = (next, schedule);
        self.engine.schedule.restate(&mut |triple| triple);
    }

    /// `facts` of its calendar's have been forgotten too.
    pub fn forget_before(&mut self, step: Step, facts: usize) {
        self.engine.history.forget_before(step);
        self.engine.report.conflicts_mut().retain(|conflict| conflict.step >= step);
        self.engine.stated_triples = self.engine.stated_triples.saturating_sub(facts);
    }

    /// The run so far, from step `first` on. There must have been a step.
    pub fn finished(&self, first: Step) -> Run {
        let mut copy = self.clone();
        copy.forget_before(first, 0);
        copy.engine.end_history(self.next - 1, false);
        copy.engine.finish()
    }

    /// Runs the steps from `start`, or from step 0, to `last` again for their journal.
    pub fn replay(mut self, start: Option<Handover>, last: Step, skips_idle: bool) -> Result<Option<Journal>> {
        start.into_iter().for_each(|start| self.take_over(start));
        while self.next <= last {
            self.advance(|_, _| true)?;
            if skips_idle {
                let next = self.next_event()?;
                self.skip_to(next.unwrap_or(Step::MAX).min(last + 1));
            }
        }
        Ok(self.engine.journal.journal)
    }
}
