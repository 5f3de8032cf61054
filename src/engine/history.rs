//! The log of changes, and every triple's bound at every step as read from it.

use super::settle::Cause;
use crate::eval::Timeline;
use crate::graph::{Equalities, Graph, Run, into_runs, storage_order, triple};
use crate::model::{Bound, Id, KeySet, Span, Step, Triple, Units};
use rustc_hash::FxHashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::OnceLock;

/// New bounds that one cause gave triples of one predicate in one round.
#[derive(Clone)]
pub(crate) struct Batch {
    pub step: Step,
    pub round: u32,
    /// `None` if they lapsed or were withdrawn.
    pub cause: Option<Cause>,
    /// What gave the other end, if `cause` gave only one. The history does not keep it after step 0.
    pub other_cause: Option<Cause>,
    pub predicate: Id,
    pub run: Run,
}

#[derive(Default)]
pub(crate) struct History {
    /// Every change of step 0. Of each later step, only those that leave a triple other than the step before did.
    pub log: Vec<Batch>,
    /// The graphs and the log use only the representatives.
    pub equalities: Equalities,
    first: Graph,
    latest: Graph,
    pub last_step: Step,
    /// The state stays as it is for ever.
    pub is_open: bool,
    /// When each triple that a conflict made unknown became so.
    pub withdrawn: FxHashMap<Triple, Step>,
    /// How many spans have ended.
    pub ended_spans: usize,
    /// Equal for equal states.
    pub fingerprint: u64,
    /// The changes after step 0, by triple and then by step.
    by_triple: OnceLock<Vec<(Triple, Step, Bound)>>,
    ever: OnceLock<Graph>,
}

/// How a step differs from the one before.
#[derive(Default)]
pub(super) struct Difference {
    pub triples: u64,
    pub largest_move: Units,
    pub keys: KeySet,
}

impl History {
    pub(super) fn new(equalities: Equalities) -> Self {
        Self { equalities, ..Self::default() }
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
        self.log.extend_from_slice(log);
        (self.first, self.latest) = (state.clone(), state.clone());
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
        let start = self.log.len();
        let withdrawn = into_runs(withdrawn.into_iter().map(|triple| (triple, Bound::UNKNOWN)).collect());
        let lapsed =
            lapsing.iter().map(|batch| (batch.predicate, &batch.run)).chain(withdrawn.iter().map(|(p, run)| (*p, run)));
        let own = log.iter().rev().map(|batch| (batch.round, batch.cause, (batch.predicate, &batch.run)));
        for (round, cause, (predicate, touched)) in own.chain(lapsed.map(|touched| (0, None, touched))) {
            let changed = touched.entries().filter_map(|(pair, _)| {
                let triple = triple(predicate, pair);
                let (old, new) = (self.latest.get(triple), state.get(triple));
                (old != new).then(|| {
                    let hash = |bound: Bound| BuildHasherDefault::<DefaultHasher>::default().hash_one((triple, bound));
                    self.fingerprint ^= hash(old) ^ hash(new);
                    self.ended_spans += usize::from(old.is_known());
                    difference.largest_move = difference.largest_move.max(old.distance(new));
                    (pair, new)
                })
            });
            let run = Run::from_sorted(changed);
            if run.len() > 0 {
                difference.triples += run.len() as u64;
                difference.keys.extend(run.keys(predicate));
                self.latest.set(predicate, &run);
                self.log.push(Batch { step, round, cause, other_cause: None, predicate, run });
            }
        }
        self.log[start..].reverse();
        self.latest.checkpoint();
        difference
    }

    fn by_triple(&self) -> &[(Triple, Step, Bound)] {
        self.by_triple.get_or_init(|| {
            let later = self.log.iter().filter(|batch| batch.step > 0);
            let entries = |batch: &Batch| {
                batch
                    .run
                    .entries()
                    .map(|(pair, bound)| (triple(batch.predicate, pair), batch.step, bound))
                    .collect::<Vec<_>>()
            };
            let mut changes: Vec<_> = later.flat_map(entries).collect();
            changes.sort_by_key(|&(triple, ..)| storage_order(triple));
            changes
        })
    }

    fn changes(&self, triple: Triple) -> &[(Triple, Step, Bound)] {
        let all = self.by_triple();
        let rest = &all[all.partition_point(|change| storage_order(change.0) < storage_order(triple))..];
        &rest[..rest.iter().take_while(|change| change.0 == triple).count()]
    }

    pub fn bound(&self, triple: Triple, step: Step) -> Bound {
        let triple = self.equalities.stored(triple);
        let last = self.changes(triple).iter().rfind(|change| change.1 <= step);
        last.map_or_else(|| self.first.get(triple), |change| change.2)
    }

    pub fn latest(&self) -> &Graph {
        &self.latest
    }

    pub fn state_at(&self, step: Step) -> Graph {
        if step >= self.last_step {
            return self.latest.clone();
        }
        let mut state = self.first.clone();
        for batch in self.log.iter().filter(|batch| (1..=step).contains(&batch.step)) {
            state.set(batch.predicate, &batch.run);
        }
        state
    }

    /// Joins stretches, each given by its first step, into spans of equal known bounds that end with the run.
    pub fn join_spans(&self, stretches: impl IntoIterator<Item = (Step, Bound)>) -> Vec<(Span, Bound)> {
        let mut spans: Vec<(Span, Bound)> = Vec::new();
        let until = (!self.is_open).then_some(self.last_step);
        for (from, bound) in stretches.into_iter().filter(|&(from, _)| from <= self.last_step) {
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
            .chain(self.changes(triple).iter().map(|&(_, step, bound)| (step, bound)))
    }
}

impl Timeline for History {
    fn triples(&self) -> &Graph {
        self.ever.get_or_init(|| {
            let mut ever = self.first.clone();
            ever.set_all(
                self.by_triple()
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
