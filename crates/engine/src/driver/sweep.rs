//! Many steps at once, for rules that have no recursion and no conflicts.
//!
//! A step costs some tens of microseconds, however little happens in it, and dated events often have a step each. A
//! *sweep* takes a stretch with thousands of events, and matches each rule once against the [`Lines`] of that stretch, as
//! reasoners for DatalogMTL do. A delay moves what a rule says, and a window widens or narrows it.
//!
//! It gives up where the order of rounds could show, or where a join is too much work. It changes nothing then, and the
//! run goes on step by step.

use super::heads::Claim;
use super::said::Claims;
use super::schedule::{Channel, Patch, Schedule};
use super::{Engine, Update};
use crate::error::Result;
use crate::eval::lines::{Lines, Overlay, Piece, Stretch, Timed, by_triple, is_conflict};
use crate::eval::{Standing, Sweeper, Turnover, World};
use annolog_core::graph::{GO_ON, Graph, STOP};
use annolog_core::model::{Bound, Key, KeySet, Step, Triple, Value};
use annolog_program::{Clause, Head, Hold, Lag, Rule};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::time::Instant;

/// The facts that start in one stretch. So many fit the cache.
const FACTS: usize = 1 << 14;
/// After too much work, a stretch is cut to a quarter, at most so often.
const MOST_CUTS: u32 = 3;
/// How many candidates a rule may try for each piece of a line, and for each constant.
const WORK_PER_PIECE: usize = 32;

/// What one stretch passes on to the next.
#[derive(Clone, Default)]
pub(super) struct Sweep {
    pub next: Step,
    /// What delayed heads have said, by the steps of their matches, for as long as it can count.
    sent: BTreeMap<Channel, Vec<Timed>>,
    /// The triples whose bounds at the last step were not their constant ones.
    last: FxHashMap<Triple, Bound>,
    cuts: u32,
}

/// What happened in a stretch, in no order.
#[derive(Default)]
pub struct Swept {
    /// Each with the triple's new bound, and whether that is its constant one.
    pub changes: Vec<(Triple, Step, Bound, bool)>,
    pub turns: Vec<(Step, <Turnover as IntoIterator>::Item)>,
    /// The candidates tried and the pieces handled.
    pub work: usize,
}

/// All that facts and rules have said so far in one stretch, by key, and whether the lines have it.
type Heard = FxHashMap<Key, (Vec<Timed>, bool)>;

fn hear(heard: &mut Heard, claims: impl IntoIterator<Item = Timed>, within: Stretch) {
    for (triple, (stretch, bound)) in claims.into_iter().filter(|claim| claim.1.1.is_known()) {
        let Some(own) = stretch.meet(within) else { continue };
        let (all, is_settled) = heard.entry(Key::of(triple)).or_default();
        (all.push((triple, (own, bound))), *is_settled = false).0
    }
}

/// What a channel's matches make of later steps.
fn arrivals(sent: &[Timed], (delay, hold): Lag) -> Vec<Timed> {
    let Hold::Window { width, is_always, is_closed } = hold else {
        return sent.iter().map(|&(triple, (own, bound))| (triple, (own.moved(delay, hold.length()), bound))).collect();
    };
    let (unknown, always) =
        (if is_closed { Bound::FALSE } else { Bound::UNKNOWN }, Stretch { from: 0, end: Stretch::NEVER });
    let (mut overlay, mut line, mut all) = (Overlay::default(), Vec::new(), Vec::new());
    for own in sent.chunk_by(|a, b| a.0 == b.0) {
        let moved =
            own.iter().filter_map(|&(_, (stretch, bound))| Some((stretch.moved(delay, 0).meet(always)?, bound)));
        let widened = always.filled(moved, unknown).map(|(stretch, bound): Piece| (stretch.moved(0, width), bound));
        overlay.lay(widened, [if is_always { -1 } else { 1 }; 2], &mut line);
        all.extend(line.drain(..).filter(|piece| piece.1 != unknown).map(|piece| (own[0].0, piece)));
    }
    all
}

/// By triple and by step, and without overlaps. `None` if they conflict.
fn joined(mut claims: Vec<Timed>) -> Option<Vec<Timed>> {
    let (mut overlay, mut line, mut all) = (Overlay::default(), Vec::new(), Vec::with_capacity(claims.len()));
    for (triple, pieces) in by_triple(&mut claims) {
        overlay.lay(pieces, Overlay::INTERSECT, &mut line);
        if is_conflict(&line) {
            return None;
        }
        all.extend(line.drain(..).map(|piece| (triple, piece)));
    }
    Some(all)
}

/// The feeder of `an:since` reads what it writes.
fn reads_itself(rule: &Rule) -> bool {
    rule.feeds().is_some_and(|relation| rule.body.reads().iter().any(|read| read.key == Key::Property(relation)))
}

impl Engine {
    /// The rules that depend on time, each after those that it reads from. `None` if the run cannot be swept.
    pub(super) fn sweeping_order(&self) -> Option<Vec<usize>> {
        let Self { job, analysis, .. } = self;
        let (rules, options) = (&job.program.rules, &job.options);
        let is_plain = |head: &Head| !head.is_static && !self.statements.schema.constrained.overlaps(head.key());
        if options.persistent
            || options.profile.is_some()
            || job.max_demands.is_some()
            || !analysis.entrances.is_empty()
            || !analysis.facts.freezing.is_empty()
            || (options.update == Update::Override && !analysis.contested.is_empty())
        {
            return None;
        }
        let is_stepwise =
            |&rule: &usize| !analysis.rules[rule].mode.runs_ahead() || !analysis.rules[rule].delays.is_empty();
        let mut found = analysis.readers_of(&analysis.facts.timed);
        found.extend((0..rules.len()).filter(is_stepwise));
        let mut readers = petgraph::graphmap::DiGraphMap::<usize, ()>::new();
        let mut seen = vec![false; rules.len()];
        while let Some(rule) = found.pop() {
            if !std::mem::replace(&mut seen[rule], true) {
                readers.add_node(rule);
                let own = analysis.readers_of(&rules[rule].heads.iter().map(Head::key).collect());
                let others = own.iter().filter(|&&reader| reader != rule || !reads_itself(&rules[rule]));
                others.for_each(|&reader| _ = readers.add_edge(rule, reader, ()));
                found.extend(own);
            }
        }
        let order = petgraph::algo::toposort(&readers, None).ok()?;
        order.iter().all(|&rule| rules[rule].heads.iter().all(is_plain)).then_some(order)
    }

    /// Takes one stretch, which ends by `end`. The state must have the constants alone. `None` if it has to give up.
    pub(super) fn sweep(
        &mut self,
        sweep: &mut Sweep,
        order: &[usize],
        end: Step,
        mut query: Option<&mut Standing>,
    ) -> Result<Option<Swept>> {
        while sweep.cuts <= MOST_CUTS {
            // What is carried over, or constant, is matched in each stretch.
            let carried = sweep.last.len() + sweep.sent.values().map(Vec::len).sum::<usize>();
            let is_forced = self.job.options.shortcuts.allow(false);
            let count = if is_forced { 2 } else { FACTS.max(2 * carried + self.state.graph.len()) >> (2 * sweep.cuts) };
            let within = Stretch {
                from: sweep.next,
                end: self.calendar.start_after(sweep.next, count).map_or(end, |own| own.min(end)),
            };
            let swept = self.sweep_within(sweep, order, within, query.as_deref_mut());
            self.job.input.interrupt.check()?;
            if swept.is_some() {
                self.job
                    .observer
                    .iter()
                    .for_each(|tell| tell(within.from, 0, self.state.graph.len() + sweep.last.len()));
                return Ok(swept);
            }
            sweep.cuts += 1;
        }
        Ok(None)
    }

    fn sweep_within(
        &mut self,
        sweep: &mut Sweep,
        order: &[usize],
        within: Stretch,
        query: Option<&mut Standing>,
    ) -> Option<Swept> {
        let (program, budget) = (self.job.program.clone(), self.budget());
        let Self { state, terms, statements, calendar, report, .. } = self;
        let (mut lines, mut heard, mut sent, mut work) =
            (Lines::new(within, &state.graph), Heard::default(), BTreeMap::new(), 0);
        hear(
            &mut heard,
            calendar.starting_before(within.end).map(|(span, fact)| (fact.triple, (Stretch::of(*span), fact.bound))),
            within,
        );
        let settle = |lines: &mut Lines<'_>, heard: &mut Heard, keys: &KeySet| {
            let mut due = heard.iter_mut().filter(|(key, own)| !own.1 && keys.overlaps(**key));
            due.try_for_each(|(_, (claims, is_settled))| {
                (*is_settled = true, lines.settle(claims, |own| state.is_static(own))).1
            })
        };
        let allowance = |lines: &Lines<'_>| WORK_PER_PIECE * (lines.len() + lines.constants.len() + 256);
        for &index in order {
            let (rule, start, info) = (&*program.rules[index], Instant::now(), &self.analysis.rules[index]);
            let earlier = |lag: Lag| sweep.sent.get(&(index, lag)).map_or(&[][..], Vec::as_slice);
            let outlasting = match rule.body.iter().next() {
                Some(Clause::Atom(pattern)) if reads_itself(rule) => Some(pattern),
                _ => None,
            };
            outlasting
                .and(info.delays.first())
                .into_iter()
                .for_each(|&lag| hear(&mut heard, arrivals(earlier(lag), lag), within));
            settle(&mut lines, &mut heard, &info.reads.iter().map(|read| read.key).collect())?;

            let world = World::bare(terms, &state.graph, statements, &budget);
            let (sweeper, mut said) = (Sweeper::new(&world, &lines, rule.width, allowance(&lines)), Vec::new());
            sweeper.for_each(&rule.body, outlasting, &mut |row, when| {
                for head in &rule.heads {
                    let Some(values) = head.values(rule, row, world.terms) else { continue };
                    let Some(bounds) = head.bounds(row, world.terms) else { return STOP };
                    said.extend(
                        bounds.filter(|own| own.is_known()).map(|bound| (head.lag(), values.clone(), (when, bound))),
                    );
                }
                GO_ON
            })?;
            work += sweeper.work.get();
            let mut id = |value: &Value| {
                value.id(terms).or_else(|| Some(terms.intern(&value.to_term(terms)?))).unwrap_or_default()
            };
            let said = Vec::from_iter(
                said.into_iter().map(|(lag, values, piece)| (lag, (values.each_ref().map(&mut id), piece))),
            );
            let tally = &mut report.tallies[index];
            for lag in [Lag::default()].iter().chain(&info.delays) {
                let own = said.iter().filter(|own| own.0 == *lag && rule.admits(own.1.0, terms)).map(|own| own.1);
                let mut own = joined(earlier(*lag).iter().copied().chain(own).collect())?;
                tally.changes += own.iter().filter(|claim| claim.1.0.from >= within.from).count() as u64;
                hear(&mut heard, arrivals(&own, *lag), within);
                own.retain(|claim| claim.1.0.moved(lag.0, lag.1.length()).end > within.end);
                sent.insert((index, *lag), own);
            }
            tally.time += start.elapsed();
        }
        settle(&mut lines, &mut heard, &KeySet::from_iter([Key::Any]))?;
        let mut swept = Swept { work: work + lines.len(), ..Swept::default() };
        if let Some(query) = query {
            let world = World::bare(terms, &state.graph, statements, &budget);
            let sweeper = Sweeper::new(&world, &lines, query.rule().width, allowance(&lines));
            let (answers, work) = (query.sweep(&sweeper, &world)?, sweeper.work.get());
            (swept.turns, swept.work) = (query.turn(answers, within), swept.work + work);
        }
        swept.changes = sweep.follow(&lines);
        (sweep.next, sweep.sent) = (within.end, sent);
        calendar.drop_ended(within.end);
        Some(swept)
    }

    /// The whole run, up to and with `last`. Tells whether it could be swept.
    pub(super) fn sweep_run(&mut self, last: Option<Step>) -> Result<bool> {
        const FEW_STEPS: usize = 256;
        let pays = self.job.options.shortcuts.allow(self.calendar.events_after(0).len() > FEW_STEPS);
        let is_wanted = pays && !self.journal.is_wanted() && self.scope.is_none();
        let Some(order) = is_wanted.then(|| self.sweeping_order()).flatten() else { return Ok(false) };
        let (before, end) =
            ((self.calendar.clone(), self.report.clone()), last.map_or(Stretch::NEVER, |last| last + 1));
        let (mut sweep, mut changes) = (Sweep::default(), Vec::new());
        while sweep.next < end {
            match self.sweep(&mut sweep, &order, end, None)?.filter(|_| changes.len() < self.max_triples()) {
                Some(swept) => changes.extend(swept.changes),
                None => return Ok(((self.calendar, self.report) = before, false).1),
            }
        }
        self.journal.abandon();
        let last_change = self.history.record_sweep(&self.state.graph, changes);
        self.end_history(last.unwrap_or(last_change), last.is_none());
        Ok(true)
    }
}

impl Sweep {
    /// The changes in a stretch, from the end of the one before.
    fn follow(&mut self, lines: &Lines<'_>) -> Vec<(Triple, Step, Bound, bool)> {
        let (mut changes, within, mut last) = (Vec::new(), lines.within, FxHashMap::default());
        for (triple, line) in lines.all() {
            let constant = lines.constants.get(triple);
            let mut now = self.last.get(&triple).copied().unwrap_or(constant);
            for (stretch, bound) in within.filled(line.iter().copied(), constant) {
                changes.extend((std::mem::replace(&mut now, bound) != bound).then_some((
                    triple,
                    stretch.from,
                    bound,
                    bound == constant,
                )));
            }
            last.extend((now != constant).then_some((triple, now)));
        }
        for (triple, old) in std::mem::replace(&mut self.last, last).into_iter().filter(|own| !lines.has(own.0)) {
            changes.extend(
                Some(lines.constants.get(triple)).filter(|&new| new != old).map(|new| (triple, within.from, new, true)),
            );
        }
        changes
    }

    /// Other facts have made other triples constant.
    pub fn rebase(&mut self, old: &Graph, new: &Graph) {
        for triple in old.differences(new).into_iter().filter(|_| self.next > 0) {
            self.last.entry(triple).or_insert(old.get(triple));
        }
    }

    pub fn renumber(&mut self, new: &mut dyn FnMut(Triple) -> Triple) {
        self.last = self.last.drain().map(|(triple, bound)| (new(triple), bound)).collect();
        for claims in self.sent.values_mut() {
            claims.iter_mut().for_each(|claim| claim.0 = new(claim.0));
            claims.sort_by_key(|claim| claim.0);
        }
    }

    pub fn held(&self) -> impl Iterator<Item = (Triple, Step)> {
        let channels = self.sent.iter().filter(|(channel, _)| matches!(channel.1.1, Hold::For(_)));
        channels.flat_map(|own| own.1).map(|&(triple, (stretch, _))| (triple, stretch.end - 1))
    }

    /// That of the last step.
    pub fn state(&self, constants: &Graph) -> Graph {
        let mut state = constants.clone();
        state.set_all(self.last.iter().map(|(&triple, &bound)| (triple, bound)).collect());
        state.checkpoint();
        state
    }

    /// The one that single steps would have left.
    pub fn schedule(&self) -> Schedule {
        let (mut schedule, mut patches) = (Schedule::default(), BTreeMap::<_, BTreeMap<_, _>>::new());
        for (channel, &(triple, (stretch, bound))) in
            self.sent.iter().flat_map(|(&channel, all)| all.iter().map(move |own| (channel, own)))
        {
            let claim = Claim { triple, bound, is_static: false };
            patches.entry((stretch.from, channel)).or_default().insert(triple, Claims::from([claim]));
            if stretch.end < self.next {
                patches.entry((stretch.end, channel)).or_default().insert(triple, Claims::new());
            }
        }
        patches
            .into_iter()
            .for_each(|((step, channel), patch)| schedule.send_patch(step, channel, Patch::from_iter(patch)));
        while let Some((step, _)) = schedule.next_event().filter(|event| event.0 < self.next) {
            schedule.advance_to(step, true);
        }
        schedule
    }
}
