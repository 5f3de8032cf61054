//! The log of changes, and every triple's bound at every step as read from it.

mod patch;

use super::settle::Cause;
use super::state::Delta;
use crate::eval::Timeline;
use annolog_core::graph::{Equalities, Graph, Index, Pair, Run, storage_order, triple};
use annolog_core::model::{Bound, Id, Span, Step, Triple, Units, is_hidden};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::cmp::Reverse;
use std::sync::{Arc, OnceLock};

/// New bounds that one cause gave triples of one predicate in one round.
#[derive(Clone)]
pub struct Batch {
    pub step: Step,
    pub round: u32,
    /// `None` if they lapsed or were withdrawn.
    pub cause: Option<Cause>,
    /// What gave the other end, if `cause` gave only one. The history does not keep it after step 0.
    pub other_cause: Option<Cause>,
    pub predicate: Id,
    pub run: Run,
}

impl Batch {
    pub fn triples(&self) -> impl Iterator<Item = Triple> {
        self.run.by_subject().pairs().map(|pair| triple(self.predicate, pair))
    }
}

#[derive(Clone, Default)]
pub struct History {
    /// Every change of step 0. Of each later step, only those that leave a triple other than the step before did.
    pub(super) log: Arc<Vec<Batch>>,
    /// A sweep gives its changes by triple, and leaves the later steps out of `log`. This has all steps, once it is wanted.
    whole_log: Option<Arc<OnceLock<Vec<Batch>>>>,
    /// What edits have made of some triples. It takes the place of the log's later steps for those.
    patch: patch::Patch,
    /// The graphs and the log use only the representatives.
    pub equalities: Equalities,
    first: Graph,
    latest: Graph,
    /// The step of `first`. It is above 0 once earlier ones have been forgotten.
    pub first_step: Step,
    pub last_step: Step,
    /// The state stays as it is for ever.
    pub is_open: bool,
    /// When each triple that a conflict made unknown became so.
    pub withdrawn: Arc<FxHashMap<Triple, Step>>,
    /// How many spans have ended.
    pub ended_spans: usize,
    /// Equal for equal states.
    pub fingerprint: u64,
    /// If there is a list, each step fills it with its changes: the triple, its old bound and its new one.
    pub latest_changes: Option<Vec<(Triple, Bound, Bound)>>,
    by_triple: OnceLock<Arc<ByTriple>>,
    ever: OnceLock<Graph>,
}

/// A triple's new bound at a step after the first, and whether that is so because an earlier one lapsed.
type Change = (Triple, Step, Bound, bool);

/// With more batches than this, it is quicker to take each triple's last change than to apply them in turn.
const MANY_BATCHES: usize = 1024;

/// The changes after step 0, by triple and then by step.
struct ByTriple {
    changes: Vec<Change>,
    /// Each subject with the positions of its changes.
    subjects: Index,
}

impl ByTriple {
    fn new(changes: Vec<Change>) -> Self {
        let mut subjects = Index::with_capacity(changes.len());
        changes.iter().zip(0..).for_each(|(&([subject, ..], ..), position)| subjects.push(subject, position));
        Self { changes, subjects: subjects.finish() }
    }
}

/// How a step differs from the one before.
#[derive(Clone, Default)]
pub(super) struct Difference {
    pub triples: u64,
    /// How many of those are in hidden relations. They have no part in the largest move.
    pub hidden: u64,
    pub largest_move: Units,
    /// Its graph has each changed triple as true, whatever became of it.
    pub changed: Delta,
    /// A closed world reads a withdrawn triple differently, even if it was unknown before.
    pub has_withdrawn: bool,
}

impl History {
    pub(super) fn new(equalities: Equalities) -> Self {
        Self { equalities, ..Self::default() }
    }

    /// The history of a run that was like this one, and in which `state` held throughout.
    pub fn with_state(&self, state: Graph) -> Self {
        let (last_step, is_open) = (self.last_step, self.is_open);
        Self { last_step, is_open, ..Self::restored(self.equalities.clone(), state.clone(), state, Vec::new()) }
    }

    /// This history up to `last_step`, but some triples fare otherwise. Each has its bounds from step 0 on, in order.
    pub fn with_stretches(&self, mut stretches: Vec<(Triple, Step, Bound)>, last_step: Step) -> Self {
        stretches.dedup_by(|next, kept| (next.0, next.2) == (kept.0, kept.2));
        let (mut history, withdrawn) = (self.with_state(self.first.clone()), self.withdrawn.clone());
        if last_step == 0 {
            history.first.set_all(stretches.into_iter().map(|own| (own.0, own.2)).collect());
            history.first.checkpoint();
            return Self { latest: history.first.clone(), withdrawn, ..history };
        }
        let replaced = rustc_hash::FxHashSet::from_iter(stretches.iter().map(|own| own.0));
        stretches
            .extend(self.later_changes().filter(|own| !replaced.contains(&own.1)).map(|own| (own.1, own.0, own.2)));
        let last_change =
            history.record_sweep(&self.first, stretches.into_iter().map(|own| (own.0, own.1, own.2, false)).collect());
        Self { last_step: if self.is_open { last_change } else { last_step }, withdrawn, ..history }
    }

    /// `log` needs only the steps after the first.
    pub fn restored(equalities: Equalities, first: Graph, latest: Graph, log: Vec<Batch>) -> Self {
        Self { equalities, first, latest, log: Arc::new(log), ..Self::default() }
    }

    /// If a rule gave the stored triple its bound at `step`: where in the log, and which rule.
    pub fn derivation(&self, triple: Triple, step: Step) -> Option<(usize, usize)> {
        let (predicate, pair) = storage_order(triple);
        let position = self
            .log
            .iter()
            .rposition(|batch| batch.step <= step && batch.predicate == predicate && batch.run.get(pair).is_some())?;
        if let Some(Cause::Rule(rule)) = self.log[position].cause { Some((position, rule as usize)) } else { None }
    }
    pub(super) fn record_first(&mut self, log: &[Batch], state: &Graph) {
        Arc::make_mut(&mut self.log).extend_from_slice(log);
        (self.first, self.latest) = (state.clone(), state.clone());
    }

    /// The changes are from the `constants`, and those of each triple are in order. Gives the step of the last one.
    pub(super) fn record_sweep(&mut self, constants: &Graph, mut changes: Vec<Change>) -> Step {
        changes.par_sort_by_key(|change| change.0);
        let of_each = || changes.chunk_by(|a, b| a.0 == b.0);
        let first = of_each().map(|own| own[0]).filter(|change| change.1 == 0);
        let latest = of_each().map(|own| own[own.len() - 1]).filter(|change| !change.3);
        for (graph, own) in [(&mut self.first, Vec::from_iter(first)), (&mut self.latest, Vec::from_iter(latest))] {
            *graph = constants.clone();
            graph.set_all(own.into_iter().map(|change| (change.0, change.2)).collect());
            graph.checkpoint();
        }
        changes.retain(|change| change.1 > 0);
        let last = changes.iter().map(|change| change.1).max().unwrap_or(0);
        (self.by_triple, self.whole_log) = (Arc::new(ByTriple::new(changes)).into(), Some(Arc::default()));
        last
    }

    /// Apart from the step's own `log`, only the triples of `lapsing` can have changed.
    pub(super) fn record(
        &mut self,
        step: Step,
        log: &[Batch],
        lapsing: &[Batch],
        withdrawn: Vec<Triple>,
        state: &Graph,
    ) -> Difference {
        let mut difference = Difference::default();
        let mut by_predicate: FxHashMap<Id, Vec<usize>> = FxHashMap::default();
        log.iter().enumerate().for_each(|(index, batch)| by_predicate.entry(batch.predicate).or_default().push(index));
        let mut batches = Vec::new();
        self.latest_changes.iter_mut().for_each(Vec::clear);
        for (predicate, mut pairs) in suspects(log, lapsing, withdrawn) {
            pairs.sort();
            pairs.dedup();
            let mut changes = Vec::new();
            pairs.retain(|&pair| {
                let triple = triple(predicate, pair);
                let (old, new) = (self.latest.get(triple), state.get(triple));
                if old != new {
                    self.fingerprint ^= old.fingerprint(predicate, pair) ^ new.fingerprint(predicate, pair);
                    self.ended_spans += usize::from(old.is_known());
                    if is_hidden(predicate) {
                        difference.hidden += 1;
                    } else {
                        difference.largest_move = difference.largest_move.max(old.distance(new));
                    }
                    changes.push((None, pair, new));
                    self.latest_changes.iter_mut().for_each(|list| list.push((triple, old, new)));
                }
                old != new
            });
            if pairs.is_empty() {
                continue;
            }
            // A change belongs to the last batch that has its triple.
            for &index in by_predicate.get(&predicate).into_iter().flatten() {
                let run = &log[index].run;
                if run.len() < pairs.len() / 8 {
                    run.entries()
                        .filter_map(|(pair, _)| pairs.binary_search(&pair).ok())
                        .for_each(|at| changes[at].0 = Some(index));
                } else {
                    changes
                        .iter_mut()
                        .filter(|change| run.position(change.1).is_some())
                        .for_each(|change| change.0 = Some(index));
                }
            }
            self.latest.set(predicate, &Run::from_sorted(changes.iter().map(|change| (change.1, change.2))));
            changes.sort_by_key(|change| change.0);
            for own in changes.chunk_by(|a, b| a.0 == b.0) {
                let (round, cause) = own[0].0.map_or((0, None), |index| (log[index].round, log[index].cause));
                let run = Run::from_sorted(own.iter().map(|change| (change.1, change.2)));
                batches.push((own[0].0, Batch { step, round, cause, other_cause: None, predicate, run }));
            }
            let run = Run::certain(&pairs);
            difference.triples += run.len() as u64;
            difference.changed.keys.extend(run.keys(predicate));
            difference.changed.graph.add_new(predicate, run);
        }
        batches.sort_by_key(|(index, batch)| (*index, batch.predicate));
        Arc::make_mut(&mut self.log).extend(batches.into_iter().map(|(_, batch)| batch));
        self.latest.checkpoint();
        difference
    }

    /// Drops the relations of these predicates, as if they had never been.
    pub(super) fn forget(&mut self, predicates: &[Id]) {
        if self.whole_log.is_some() {
            (self.log, self.whole_log, self.by_triple) = (self.log().to_vec().into(), None, OnceLock::new());
        }
        Arc::make_mut(&mut self.log).retain(|batch| !predicates.contains(&batch.predicate));
        predicates
            .iter()
            .for_each(|&own| [&mut self.first, &mut self.latest].into_iter().for_each(|graph| graph.remove(own)));
    }

    /// Makes `step` the first.
    pub fn forget_before(&mut self, step: Step) {
        if step <= self.first_step {
            return;
        }
        if step >= self.last_step {
            (self.first, self.ended_spans) = (self.latest.clone(), 0);
            Arc::make_mut(&mut self.log).clear();
        }
        let forgotten = self.log.partition_point(|batch| batch.step <= step);
        for batch in Arc::make_mut(&mut self.log).drain(..forgotten).filter(|batch| batch.step > 0) {
            let ends_span = |&(pair, _): &(Pair, Bound)| self.first.get(triple(batch.predicate, pair)).is_known();
            self.ended_spans -= batch.run.entries().filter(ends_span).count();
            self.first.set(batch.predicate, &batch.run);
            self.first.checkpoint();
        }
        (self.first_step, self.by_triple, self.ever) = (step, OnceLock::new(), OnceLock::new());
    }

    fn by_triple(&self) -> &ByTriple {
        self.by_triple.get_or_init(|| {
            let later = self.log.iter().filter(|batch| batch.step > 0);
            let entries = |batch: &Batch| {
                batch
                    .run
                    .entries()
                    .map(|(pair, bound)| (triple(batch.predicate, pair), batch.step, bound, batch.cause.is_none()))
                    .collect::<Vec<_>>()
            };
            let mut changes: Vec<_> = later.flat_map(entries).collect();
            changes.sort_by_key(|change| change.0);
            Arc::new(ByTriple::new(changes))
        })
    }

    fn changes(&self, triple: Triple) -> &[Change] {
        if let Some(own) = self.patch.changes.get(&triple) {
            return own;
        }
        let ByTriple { changes, subjects } = self.by_triple();
        let own = &changes[subjects.range(triple[0])];
        &own[own.partition_point(|change| change.0 < triple)..own.partition_point(|change| change.0 <= triple)]
    }

    pub fn bound(&self, triple: Triple, step: Step) -> Bound {
        let triple = self.equalities.stored(triple);
        if step >= self.last_step {
            return self.latest.get(triple);
        }
        last_until(self.changes(triple), step).map_or_else(|| self.first.get(triple), |change| change.2)
    }

    pub fn first(&self) -> &Graph {
        &self.first
    }

    pub fn latest(&self) -> &Graph {
        &self.latest
    }

    /// The first of the steps at which most triples are known.
    pub fn fullest_step(&self) -> Step {
        let mut state = self.first.clone();
        let mut fullest = (state.len(), Reverse(self.first_step));
        for batches in self.log().chunk_by(|a, b| a.step == b.step).filter(|batches| batches[0].step > 0) {
            batches.iter().for_each(|batch| state.set(batch.predicate, &batch.run));
            fullest = fullest.max((state.len(), Reverse(batches[0].step)));
        }
        fullest.1.0
    }

    pub fn state_at(&self, step: Step) -> Cow<'_, Graph> {
        if step >= self.last_step {
            return Cow::Borrowed(&self.latest);
        }
        let mut state = self.first.clone();
        if self.log.len() > MANY_BATCHES || self.whole_log.is_some() || !self.patch.changes.is_empty() {
            let changes = self.all_changes().filter_map(|own| last_until(own, step));
            state.set_all(changes.map(|change| (change.0, change.2)).collect());
            return Cow::Owned(state);
        }
        for batch in self.log.iter().filter(|batch| (1..=step).contains(&batch.step)) {
            state.set(batch.predicate, &batch.run);
        }
        Cow::Owned(state)
    }

    /// Joins stretches, each given by its first step, into spans of equal known bounds that end with the run.
    pub fn join_spans(&self, stretches: impl IntoIterator<Item = (Step, Bound)>) -> Vec<(Span, Bound)> {
        let mut spans: Vec<(Span, Bound)> = Vec::new();
        let until = (!self.is_open).then_some(self.last_step);
        for (from, bound) in stretches.into_iter().filter(|&(from, _)| from <= self.last_step) {
            let from = from.max(self.first_step);
            spans.pop_if(|(span, _)| span.from == from);
            match spans.last_mut() {
                Some((_, last)) if *last == bound => continue,
                Some((span, _)) => span.until = Some(from - 1),
                None => {}
            }
            spans.push((Span { from, until }, bound));
        }
        spans.retain(|(_, bound)| bound.is_known());
        spans
    }

    /// Each step at which the triple's bound changes, from step 0 on.
    pub fn stretches(&self, triple: Triple) -> impl Iterator<Item = (Step, Bound)> {
        let triple = self.equalities.stored(triple);
        [(0, self.first.get(triple))]
            .into_iter()
            .chain(self.changes(triple).iter().map(|&(_, step, bound, _)| (step, bound)))
    }
}

fn last_until(changes: &[Change], step: Step) -> Option<&Change> {
    changes[..changes.partition_point(|change| change.1 <= step)].last()
}

/// The pairs that can differ between two steps. What the same cause says in the same round of both cannot.
fn suspects(log: &[Batch], lapsing: &[Batch], withdrawn: Vec<Triple>) -> FxHashMap<Id, Vec<Pair>> {
    let mut suspects: FxHashMap<Id, Vec<Pair>> = FxHashMap::default();
    let place = |batch: &Batch| (batch.round, batch.cause, batch.other_cause, batch.predicate);
    let mut earlier = FxHashMap::default();
    let mut unmatched: Vec<&Batch> = lapsing.iter().filter_map(|batch| earlier.insert(place(batch), batch)).collect();
    for batch in log {
        match earlier.remove(&place(batch)) {
            Some(twin) => batch.run.differences(&twin.run, suspects.entry(batch.predicate).or_default()),
            None => unmatched.push(batch),
        }
    }
    for batch in unmatched.into_iter().chain(earlier.into_values()) {
        suspects.entry(batch.predicate).or_default().extend(batch.run.by_subject().pairs());
    }
    withdrawn
        .into_iter()
        .map(storage_order)
        .for_each(|(predicate, pair)| suspects.entry(predicate).or_default().push(pair));
    suspects
}

impl Timeline for History {
    fn triples(&self) -> &Graph {
        self.ever.get_or_init(|| {
            let mut ever = self.first.clone();
            ever.set_all(
                self.by_triple()
                    .changes
                    .iter()
                    .filter(|change| !self.first.get(change.0).is_known())
                    .map(|change| (change.0, Bound::TRUE))
                    .collect(),
            );
            ever
        })
    }

    fn spans(&self, triple: Triple) -> Vec<(Span, Bound)> {
        self.join_spans(self.stretches(triple))
    }
}
