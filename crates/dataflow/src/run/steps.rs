//! From step to step. Steps that no delayed head leads between are given to the dataflow together, as a *batch*.

use super::schedule::{Kind, Schedule, fingerprint};
use super::{Run, first_moment};
use crate::constants::Constants;
use crate::data::{Bound, Claim, Fact, Key, Triple, is_valid};
use crate::error::Result;
use crate::flow::{Context, Dataflow, Diff, Moment, Sizes, Update, Wiring};
use crate::site::Site;
use crate::status::Phase;
use crate::store::{Base, Store};
use crate::terms::Sort;
use annolog_core::budget::Budget;
use annolog_engine::{Error, Job, Limit};
use annolog_program::Rule;
use differential_dataflow::consolidation::consolidate_updates;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use std::rc::Rc;

/// The arrangements keep a batch's whole history, and so a batch ends after about so many events on one worker.
const BATCH_EVENTS: usize = 1 << 16;
/// As for one process. To each comes the number of statements.
const MAX_ROUNDS: u64 = 200_000;
const MAX_OPEN_STEPS: u64 = 100_000;

/// What the workers tell each other after a batch.
#[derive(Serialize, Deserialize)]
struct Report {
    conflict: Option<(Moment, Claim)>,
    next: Option<Moment>,
    /// Where its next batch has to end.
    full: Option<Moment>,
    last_change: Moment,
    added: Diff,
    fingerprint: u64,
}

struct Stepper<'a> {
    job: &'a Job,
    rules: &'a [(Rule, usize)],
    context: Rc<Context>,
    statements: u64,
    schedule: Schedule,
    history: Vec<(Triple, Moment, Bound)>,
    /// Of the timed part of the state.
    fingerprint: u64,
    last_change: Moment,
    /// Triples that are known at first, and those that the input alone can add to them.
    stated: [Diff; 2],
}

/// Each rule comes with its level. `statements` counts those of all workers.
pub(super) fn run(
    site: &mut Site,
    job: Job,
    rules: &[(Rule, usize)],
    constants: Rc<Constants>,
    store: &Rc<Store>,
    statements: u64,
) -> Result<Run> {
    site.gauge.get().phase = Phase::Reasoning;
    let timed = store.facts.iter().filter(|fact| !fact.local().is_timeless()).map(|fact| Key::of(fact.triple));
    let wiring = Rc::new(Wiring::new(rules, site.unite(FxHashSet::from_iter(timed)), &constants));
    let (base, schedule, mut conflict) = sort_facts(store, &wiring, &constants, first_moment(&job));
    let context = Context::new(site, constants.clone(), Budget::for_rules(&job.input.interrupt, 0));
    let sizes = Sizes::new(site, &Base { graded: Default::default(), ..base.clone() }, &store.facts, &wiring);
    let mut dataflow = Dataflow::new(site, &context, rules, &wiring, &base, sizes);

    let graded = base.graded().count();
    let stated = [store.plain.len() + graded, store.facts.len().saturating_sub(graded)].map(|count| count as Diff);
    let (history, fingerprint, last_change) = Default::default();
    let mut stepper =
        Stepper { job: &job, rules, context, statements, schedule, history, fingerprint, last_change, stated };
    let last_change = stepper.run(site, &mut dataflow, &mut conflict)?;
    let Stepper { mut history, context, .. } = stepper;
    history.sort_unstable();

    let (last, mut job) = (job.last_step(), job);
    let warning =
        |name| format!("rule {name}: the head's bound was not a number in some of its matches, which gave nothing");
    job.warnings.extend(site.unite(context.bad_bounds.take()).into_iter().map(warning));
    let (last_step, settled) = (last.unwrap_or(last_change.saturating_sub(first_moment(&job))), dataflow.close(site));
    Ok(Run {
        job,
        last_step,
        is_open: last.is_none(),
        constants,
        store: store.clone(),
        wiring,
        base,
        settled,
        history,
        conflict,
    })
}

/// The facts of timeless keys go to the base, and the others to the schedule. Some may be in conflict from the start.
fn sort_facts(
    store: &Store,
    wiring: &Wiring,
    constants: &Constants,
    first: Moment,
) -> (Base, Schedule, Option<(Moment, Claim)>) {
    let has_complement = |key| constants.linked(key).count() > 1;
    let plain = store
        .plain
        .triples(&has_complement)
        .map(|triple| Fact::new(triple, &annolog_core::facts::Fact::plain([0; 3], 0)));
    let images = |fact: Fact| {
        let images =
            constants.mirror(Claim { triple: fact.triple, bound: fact.bound }).filter(|own| is_valid(own.triple));
        images.map(move |Claim { triple, bound }| (Fact { triple, bound, ..fact }, true))
    };
    let stated = store.facts.iter().copied();
    let mut facts =
        Vec::from_iter(stated.clone().map(|fact| (fact, false)).chain(stated.chain(plain).flat_map(images)));
    facts.sort_by_key(|own| own.0.triple);

    let (mut base, mut schedule, mut conflict) =
        (Base { plain: store.plain.clone(), ..Base::default() }, Schedule::default(), None);
    for own in facts.chunk_by(|a, b| a.0.triple == b.0.triple) {
        let (triple, local) =
            (own[0].0.triple, Vec::from_iter(own.iter().map(|(fact, is_mirrored)| (fact.local(), *is_mirrored))));
        let frozen = annolog_engine::frozen(&local).map(|(fact, _)| Fact::new(triple, &fact));
        if wiring.timed.includes(Key::of(triple)) {
            for (fact, kind) in
                own.iter().map(|own| (own.0, Kind::Ordinary)).chain(frozen.map(|fact| (fact, Kind::Static)))
            {
                let claim = Claim { triple, bound: fact.bound };
                schedule.add(if fact.local().is_timeless() { 0 } else { fact.from + first }, claim, kind, 1);
                fact.until.into_iter().for_each(|until| schedule.add(until + first + 1, claim, kind, -1));
            }
            continue;
        }
        let (all, is_plain) =
            (own.iter().fold(Bound::UNKNOWN, |all, own| all.intersect(own.0.bound)), store.plain.contains(triple));
        let fixed = is_plain.then_some(Bound::TRUE).or(frozen.map(|fact| fact.bound));
        match fixed.map_or(all, |fixed| fixed.resist(all)) {
            bound if bound.is_crossed() => conflict = conflict.or(Some((0, Claim { triple, bound }))),
            bound if !is_plain && (bound != Bound::UNKNOWN || fixed.is_some()) => {
                base.push(Claim { triple, bound }, fixed.is_some())
            }
            _ => {}
        }
    }
    (base, schedule, conflict)
}

impl Stepper<'_> {
    /// Gives the last moment at which something changed.
    fn run(
        &mut self,
        site: &mut Site,
        dataflow: &mut Dataflow,
        conflict: &mut Option<(Moment, Claim)>,
    ) -> Result<Moment> {
        let (first, options) = (first_moment(self.job), &self.job.options);
        let stop = self.job.last_step().map_or(Moment::MAX, |last| last.saturating_add(first + 1));
        let last_fact = site.gather(&self.schedule.last()).into_iter().flatten().fold(first, Moment::max);
        let stride =
            dataflow.lags.iter().map(|lag| lag.0).chain(options.persistent.then_some(1)).min().unwrap_or(Moment::MAX);
        let (mut start, mut end, mut patience) = (first, first + 1, Patience::default());
        loop {
            site.gauge.get().step = start - first;
            self.schedule.take(end, |update| dataflow.input.send(update));
            self.context.round.set(0);
            let gauge = site.gauge.clone();
            dataflow.run_until(site, end, || self.check(&mut gauge.get()))?;
            let report = self.report(dataflow, start == first, conflict.take());
            let reports = site.gather(&Report { full: self.schedule.after(BATCH_EVENTS, stride), ..report });

            *conflict = reports.iter().filter_map(|own| own.conflict).min();
            self.check_triples(reports.iter().map(|own| own.added).sum())?;
            let next =
                reports.iter().filter_map(|own| own.next).min().filter(|&next| next < stop && conflict.is_none());
            let Some(next) = next else { return Ok(reports.iter().map(|own| own.last_change).fold(0, Moment::max)) };
            let is_free = stop == Moment::MAX && start >= last_fact;
            if is_free {
                let state = reports.iter().map(|own| own.fingerprint).fold(0, u64::wrapping_add);
                patience.note(site, self, state, start)?;
            }
            // A period shows only if each step is looked at, once the facts have stopped.
            let room = if stop == Moment::MAX { last_fact } else { stop };
            let full = reports.iter().filter_map(|own| own.full).fold(room, Moment::min);
            (start, end) = (next, next.saturating_add(stride).min(full).max(next + 1));
        }
    }

    /// Takes in what a batch gave.
    fn report(&mut self, dataflow: &Dataflow, is_first: bool, mut conflict: Option<(Moment, Claim)>) -> Report {
        let (first, mut changes, mut delayed) =
            (first_moment(self.job), dataflow.changes.take(), dataflow.delayed.take());
        consolidate_updates(&mut changes);
        let mut note = |own| conflict = conflict.into_iter().chain([own]).min();
        if is_first {
            let settled = dataflow.settled.borrow();
            settled
                .graded
                .iter()
                .filter(|own| own.1.0.is_crossed())
                .for_each(|(&triple, &(bound, _))| note((0, Claim { triple, bound })));
        }
        changes.sort_unstable_by_key(|&(claim, moment, diff)| (claim.triple, moment, diff));
        for own in changes.chunk_by(|a, b| (a.0.triple, a.1) == (b.0.triple, b.1)) {
            let (claim, moment, diff) = own[own.len() - 1];
            let bound = if diff > 0 { claim.bound } else { Bound::UNKNOWN };
            self.last_change = self.last_change.max(moment);
            if bound.is_crossed() {
                note((moment, claim));
            }
            self.history.push((claim.triple, moment, bound));
        }
        let sum = |sum: u64, (claim, _, diff): &Update<Claim>| {
            sum.wrapping_add(fingerprint(claim).wrapping_mul(diff.cast_unsigned()))
        };
        self.fingerprint = changes.iter().fold(self.fingerprint, sum);

        // What holds before the start leads to nothing, unless it holds at step 0 too.
        delayed.iter_mut().for_each(|update| update.1 = update.1.max(first));
        self.schedule.put_off(delayed, &dataflow.lags);
        if self.job.options.persistent {
            changes.iter_mut().for_each(|update| update.1 = update.1.max(first));
            consolidate_updates(&mut changes);
            for (claim, moment, _) in
                changes.into_iter().filter(|own| own.2 > 0 && own.0.triple[1].sort() != Sort::Hidden)
            {
                self.schedule.add(moment + 1, claim, Kind::Ordinary, 1);
            }
        }
        let (next, added) = (self.schedule.next(), self.context.added.get() - self.stated[1]);
        Report { conflict, next, full: None, last_change: self.last_change, added, fingerprint: self.fingerprint }
    }

    fn check(&self, status: &mut crate::status::Status) -> Result<()> {
        let Context { round, added, budget, terms, .. } = &*self.context;
        (status.round, status.triples, status.terms) =
            (round.get(), (self.stated[0] + added.get()).max(0) as u64, terms.borrow().own.len().into());
        let most = self.job.options.max_rounds.unwrap_or(MAX_ROUNDS + self.statements);
        if round.get() > most {
            return Err(self.limit(Limit::Rounds { step: status.step, most }));
        } else if budget.is_spent() {
            return Err(self.limit(Limit::Budget(budget.describe())));
        }
        self.check_triples(added.get() - self.statements as Diff)
    }

    fn check_triples(&self, added: Diff) -> Result<()> {
        match self.job.options.max_triples {
            Some(most) if u64::try_from(added).is_ok_and(|added| added > most) => {
                Err(self.limit(Limit::Triples(most as usize)))
            }
            _ => Ok(()),
        }
    }

    fn limit(&self, limit: Limit) -> crate::Error {
        Error::Limit { limit, rule: self.context.growing.get().map(|rule| self.rules[rule].0.name.clone()) }.into()
    }
}

/// Ends a run that has no last step and will not settle.
#[derive(Default)]
struct Patience {
    states: FxHashSet<u64>,
    /// When each state was seen with each schedule. That takes long to compare, so it is done only for a state that repeats.
    moments: FxHashMap<(u64, u64), Moment>,
    steps: u64,
}

impl Patience {
    fn note(&mut self, site: &mut Site, stepper: &Stepper<'_>, state: u64, now: Moment) -> Result<()> {
        if !self.states.insert(state) {
            let schedule = site.gather(&stepper.schedule.fingerprint(now)).into_iter().fold(0, u64::wrapping_add);
            if let Some(earlier) = self.moments.insert((state, schedule), now) {
                return Err(Error::Periodic { period: now - earlier }.into());
            }
        }
        self.steps += 1;
        let most = stepper.job.options.max_rounds.unwrap_or(MAX_OPEN_STEPS + stepper.statements);
        if self.steps > most { Err(stepper.limit(Limit::Steps { most, end: None })) } else { Ok(()) }
    }
}
