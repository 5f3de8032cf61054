//! From rules to a differential dataflow.
//!
//! All rules stand in one loop. Their heads are *claims*, which [`settle`] intersects to the bounds that the next round
//! reads. A rule that is not monotone has a *gate*: its claims are held back to a round so far off that all lower levels have
//! come to rest by then, and by that round the ones that it has taken back have cancelled.

mod expression;
mod group;
mod heads;
mod join;
mod nested;
mod path;
mod plan;
mod relation;
mod settle;
mod shape;
mod sources;

pub use relation::Relation;
pub use settle::Settled;
pub use shape::{Shape, Sizes, Wiring};

use crate::constants::Constants;
use crate::data::{Claim, Key};
use crate::error::Result;
use crate::site::Site;
use crate::store::Base;
use crate::terms::{Id, Terms};
use annolog_core::budget::Budget;
use annolog_program::{Hold, Lag, Rule, Slot};
use differential_dataflow::operators::iterate::Variable;
use differential_dataflow::{AsCollection, VecCollection};
use smallvec::SmallVec;
use sources::Sources;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use timely::dataflow::operators::Exchange;
use timely::dataflow::{InputHandleVec, ProbeHandle};
use timely::order::Product;

/// A step, or in a dated run one more than that, since 0 is then for what holds before the start.
pub type Moment = u64;
pub type Diff = i64;
pub type Row = SmallVec<[Id; 3]>;
pub type Update<D> = (D, Moment, Diff);
/// Updates that have left the dataflow.
pub type Captured<T> = Rc<RefCell<Vec<Update<T>>>>;
/// A moment and a round.
type Time = Product<Moment, u64>;
type Scope<'s> = timely::dataflow::Scope<'s, Time>;
pub type Flow<'s, D> = VecCollection<'s, Time, D, Diff>;

/// The rounds from one gate to the next. Aggregates have theirs halfway.
const LEVEL_ROUNDS: u64 = 1 << 40;

/// What the operators of one worker share.
pub struct Context {
    pub constants: Rc<Constants>,
    pub terms: Rc<RefCell<Terms>>,
    worker: usize,
    workers: usize,
    pub budget: Budget,
    /// The highest so far, counted from the last gate.
    pub round: Cell<u64>,
    /// How many more triples are known than in the base.
    pub added: Cell<Diff>,
    /// The last rule that had a claim, by its position.
    pub growing: Cell<Option<usize>>,
    /// The rules that have had a match whose bound was no number.
    pub bad_bounds: RefCell<std::collections::BTreeSet<String>>,
}

impl Context {
    pub fn new(site: &Site, constants: Rc<Constants>, budget: Budget) -> Rc<Self> {
        let (terms, (round, added, growing, bad_bounds)) = (site.terms.clone(), Default::default());
        Rc::new(Self {
            constants,
            terms,
            worker: site.index,
            workers: site.workers,
            budget,
            round,
            added,
            growing,
            bad_bounds,
        })
    }

    fn note_round(&self, round: u64) {
        self.round.set(self.round.get().max(round % (LEVEL_ROUNDS / 2)));
    }
}

/// Builds the operators. All workers must build the same, so it decides by nothing that is only this worker's.
pub struct Planner<'s> {
    scope: Scope<'s>,
    context: Rc<Context>,
    sources: Sources<'s>,
    sizes: Rc<Sizes>,
    /// The rest is about the present rule.
    shape: Shape,
    next_slot: Slot,
    gate: u64,
}

impl<'s> Planner<'s> {
    fn new(scope: Scope<'s>, context: &Rc<Context>, sources: Sources<'s>, sizes: Sizes) -> Self {
        let (context, (shape, next_slot, gate)) = (context.clone(), Default::default());
        Self { scope, context, sources, sizes: sizes.into(), shape, next_slot, gate }
    }

    /// The matches of a rule's body, with at least these slots.
    pub fn matches(&mut self, rule: &Rule, level: usize, wanted: &[Slot]) -> Relation<'s> {
        (self.shape, self.next_slot) = (Shape::of(rule, &self.context.constants), rule.width);
        self.gate = (level as u64 + 1) * LEVEL_ROUNDS;
        self.body(&rule.body, Relation::unit(), wanted)
    }

    fn slot(&mut self) -> Slot {
        self.next_slot += 1;
        self.next_slot - 1
    }

    fn concat<D: Clone + 'static>(&self, flows: Vec<Flow<'s, D>>) -> Flow<'s, D> {
        differential_dataflow::collection::concatenate(self.scope, flows)
    }
}

fn held_until<D: Clone + 'static>(flow: Flow<'_, D>, round: u64) -> Flow<'_, D> {
    flow.delay(move |time| Product::new(time.outer, time.inner.max(round)))
}

/// Lists the updates, whatever their rounds.
fn capture<'s, D: Clone + 'static>(flow: Flow<'s, D>, list: &Rc<RefCell<Vec<Update<D>>>>, probe: &ProbeHandle<Time>) {
    let list = list.clone();
    let note = move |_: &_, batch: &[(D, Time, Diff)]| {
        list.borrow_mut().extend(batch.iter().map(|(data, time, diff)| (data.clone(), time.outer, *diff)))
    };
    flow.inspect_batch(note).probe_with(probe);
}

/// A running program. What it gives out is about the triples that this worker owns.
pub struct Dataflow {
    index: usize,
    /// Claims about the keys that are timed, each with whether it is static.
    pub input: InputHandleVec<Moment, Update<(Claim, bool)>>,
    probe: ProbeHandle<Time>,
    pub settled: Rc<RefCell<Settled>>,
    /// The bounds of the timed keys.
    pub changes: Captured<Claim>,
    /// The claims of the delayed heads, by the position of their lag, at the moments at which their bodies match.
    pub delayed: Captured<(usize, Claim)>,
    pub lags: Vec<Lag>,
}

impl Dataflow {
    /// Each rule comes with its level.
    pub fn new(
        site: &mut Site,
        context: &Rc<Context>,
        rules: &[(Rule, usize)],
        wiring: &Rc<Wiring>,
        base: &Base,
        sizes: Sizes,
    ) -> Self {
        let (input, probe, settled, changes, delayed, lags) = Default::default();
        let mut this = Self { index: site.worker.next_dataflow_index(), input, probe, settled, changes, delayed, lags };
        site.worker.dataflow::<Moment, _, _>(|outer| {
            let given = this.input.to_stream(outer).as_collection();
            outer.iterative::<u64, _, _>(|scope| {
                let [(timeless, from_timeless), (timed, from_timed)] =
                    [(); 2].map(|()| Variable::new(scope, Product::new(0, 1)));
                let derived = [(wiring.timeless.clone(), from_timeless), (wiring.timed.clone(), from_timed)];
                let mut planner = Planner::new(scope, context, Sources::new(base, derived), sizes);
                let [for_timeless, for_timed] = this.conclude(&mut planner, rules, wiring);

                timeless.set(settle::timeless(for_timeless, base, context, &this.settled).probe_with(&this.probe));
                let bounds =
                    settle::timed(for_timed.map(|claim| (claim, false)).concat(given.enter(scope)), base, context);
                capture(bounds.clone(), &this.changes, &this.probe);
                timed.set(bounds);
                planner.sources.finish();
            })
        });
        this
    }

    /// The claims without delay, about the timeless keys and about the timed.
    fn conclude<'s>(
        &mut self,
        planner: &mut Planner<'s>,
        rules: &[(Rule, usize)],
        wiring: &Rc<Wiring>,
    ) -> [Flow<'s, Claim>; 2] {
        let (mut immediate, mut delayed) = ([Vec::new(), Vec::new()], Vec::new());
        for (index, (rule, level)) in rules.iter().enumerate() {
            for (lag, keys, claims) in planner.claims(rule, *level, index) {
                if lag.0 > 0 {
                    let channel = self.lags.iter().position(|&own| own == lag).unwrap_or(self.lags.len());
                    self.lags.extend((channel == self.lags.len()).then_some(lag));
                    let claims = if let Hold::Window { .. } = lag.1 { claims.distinct_core() } else { claims };
                    delayed.push(claims.map(move |claim| (channel, claim)));
                    continue;
                }
                let claims = if rule.is_monotone() { claims } else { held_until(claims, planner.gate).consolidate() };
                let sides = [
                    keys.iter().any(|&key| !wiring.timed.includes(key)),
                    keys.iter().any(|&key| wiring.timed.overlaps(key)),
                ];
                for side in (0..2).filter(|&side| sides[side]) {
                    let (wiring, claims) = (wiring.clone(), claims.clone());
                    let is_own = move |claim: &Claim| usize::from(wiring.timed.includes(Key::of(claim.triple))) == side;
                    immediate[side].push(if sides == [true; 2] { claims.filter(is_own) } else { claims });
                }
            }
        }
        let workers = planner.context.workers;
        let delayed = planner.concat(delayed).inner.exchange(move |update| update.0.1.triple[0].owner(workers) as u64);
        capture(delayed.as_collection(), &self.delayed, &self.probe);
        immediate.map(|flows| planner.concat(flows))
    }

    /// Works until all moments before `end` are final. `check` can stop that.
    pub fn run_until(&mut self, site: &mut Site, end: Moment, mut check: impl FnMut() -> Result<()>) -> Result<()> {
        self.input.advance_to(end);
        while self.probe.with_frontier(|times| times.iter().any(|time| time.outer < end)) {
            site.worker.step_or_park(None);
            check()?;
        }
        Ok(())
    }

    /// Frees the arrangements. All workers must be past their last moment.
    pub fn close(self, site: &mut Site) -> Settled {
        site.worker.drop_dataflow(self.index);
        self.settled.take()
    }
}

/// This worker's share of the rows that `build` makes of a state, each with how often it comes.
pub fn select(
    site: &mut Site,
    context: &Rc<Context>,
    state: &Base,
    build: impl for<'s> FnOnce(&mut Planner<'s>) -> Flow<'s, Row>,
) -> Result<Vec<(Row, Diff)>> {
    let (rows, probe, sizes) = (Rc::default(), ProbeHandle::new(), Sizes::new(site, state, &[], &Wiring::default()));
    let index = site.worker.next_dataflow_index();
    site.worker.dataflow::<Moment, _, _>(|outer| {
        outer.iterative::<u64, _, _>(|scope| {
            let mut planner = Planner::new(scope, context, Sources::new(state, []), sizes);
            capture(build(&mut planner).consolidate(), &rows, &probe);
        })
    });
    while !probe.done() {
        site.worker.step_or_park(None);
        context.budget.check("the query")?;
    }
    site.gather(&());
    site.worker.drop_dataflow(index);
    let mut rows = rows.take();
    differential_dataflow::consolidation::consolidate_updates(&mut rows);
    Ok(rows.into_iter().map(|(row, _, count)| (row, count)).collect())
}
