//! A journal, read backwards: what a triple's bound was at any moment of the run, and which change made it so.

use annolog_core::graph::{Equalities, Graph, Pair, storage_order, triple};
use annolog_core::model::{Bound, Id, Step, Triple};
use annolog_engine::{Batch, Journal};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// This many of a predicate's batches, the largest, are searched one by one. The rest are indexed.
const UNINDEXED: usize = 48;

pub(super) struct Record {
    /// The steps that were asked for, and that a journal of only some steps lacks.
    pub missed: Mutex<BTreeSet<Step>>,
    /// The search for equal names that it is of, unless it is of the run itself.
    pub search: Option<usize>,
    pub journal: Arc<Journal>,
    pub equalities: Equalities,
    /// At least the triples that are known at some moment.
    pub ever: Graph,
    is_persistent: bool,
    indexes: FxHashMap<Id, Changes>,
}

/// Where the journal changes one predicate.
#[derive(Default)]
struct Changes {
    /// The largest batch first.
    positions: Vec<usize>,
    index: OnceLock<Vec<(Pair, usize)>>,
}

/// The state after the batches before `position`.
#[derive(Clone, Copy)]
pub(super) struct Moment<'a> {
    pub record: &'a Record,
    pub attempt: usize,
    pub position: usize,
    /// The attempt's step, or a later one that was skipped because it is the same.
    pub step: Step,
}

impl Record {
    /// `settled` has the triples that are known at the end of some step. The journal `has_more` if some are known
    /// only in between.
    pub fn new(
        journal: Arc<Journal>,
        equalities: Equalities,
        settled: &Graph,
        is_persistent: bool,
        has_more: bool,
    ) -> Self {
        let mut indexes: FxHashMap<Id, Changes> = FxHashMap::default();
        for (position, batch) in journal.batches.iter().enumerate() {
            indexes.entry(batch.predicate).or_default().positions.push(position);
        }
        for Changes { positions, .. } in indexes.values_mut() {
            positions.sort_by_key(|&position| std::cmp::Reverse(journal.batches[position].run.len()));
        }
        let mut ever = settled.clone();
        if has_more || !journal.withdrawn.is_empty() {
            let entries =
                |batch: &Batch| batch.run.entries().map(|(pair, _)| triple(batch.predicate, pair)).collect::<Vec<_>>();
            let all = journal.batches.iter().flat_map(entries).chain(journal.base.triples());
            ever.set_all(all.filter(|&triple| !settled.get(triple).is_known()).map(|t| (t, Bound::TRUE)).collect());
        }
        Self { missed: Mutex::default(), search: None, journal, equalities, ever, is_persistent, indexes }
    }

    pub fn start(&self) -> Moment<'_> {
        Moment { record: self, attempt: 0, position: 0, step: 0 }
    }

    /// The first step that was recorded. A simulation forgets its past.
    pub fn first_step(&self) -> Step {
        self.journal.attempts.get(1).map_or(0, |attempt| attempt.step)
    }

    pub fn settled(&self, step: Step) -> Moment<'_> {
        let attempts = &self.journal.attempts;
        let attempt = attempts.partition_point(|attempt| attempt.step <= step) - 1;
        if self.journal.held.is_some() && attempts[attempt].step != step {
            self.missed.lock().unwrap_or_else(PoisonError::into_inner).insert(step);
        }
        Moment { record: self, attempt, position: attempts[attempt].batches.end, step }
    }

    /// Just before the batch at `position`.
    pub fn at(&self, position: usize) -> Moment<'_> {
        let attempt = self.journal.attempts.partition_point(|attempt| attempt.batches.end <= position);
        Moment { record: self, attempt, position, step: self.journal.attempts[attempt].step }
    }

    /// The position of the last of these batches that has the triple.
    fn last_within(&self, triple: Triple, range: Range<usize>) -> Option<usize> {
        let ((predicate, pair), batches) = (storage_order(triple), &self.journal.batches);
        let Changes { positions, index } = self.indexes.get(&predicate).filter(|_| !range.is_empty())?;
        let (large, small) = positions.split_at(UNINDEXED.min(positions.len()));
        let index = index.get_or_init(|| {
            let entries = |&position: &usize| batches[position].run.entries().map(move |(pair, _)| (pair, position));
            let mut index: Vec<_> = small.iter().flat_map(entries).collect();
            index.sort_unstable();
            index
        });
        let before = index[..index.partition_point(|&entry| entry < (pair, range.end))].last();
        let indexed = before.filter(|entry| entry.0 == pair && range.contains(&entry.1)).map(|entry| entry.1);
        let searched =
            large.iter().copied().filter(|at| range.contains(at) && batches[*at].run.position(pair).is_some());
        searched.chain(indexed).max()
    }
}

impl<'a> Moment<'a> {
    /// The batch that comes next. Only for a moment that stands for a change.
    pub fn batch(self) -> &'a Batch {
        &self.record.journal.batches[self.position]
    }

    pub fn is_ahead(self) -> bool {
        self.attempt == 0
    }

    /// The state that this round of the attempt reads.
    pub fn before_round(self, round: u32) -> Self {
        let Journal { attempts, batches, .. } = &*self.record.journal;
        let own = attempts[self.attempt].batches.clone();
        Self { position: own.start + batches[own].partition_point(|batch| batch.round < round), ..self }
    }

    /// The batches of the attempt so far.
    pub fn earlier_batches(self) -> &'a [Batch] {
        let journal = &self.record.journal;
        &journal.batches[journal.attempts[self.attempt].batches.start..self.position]
    }

    /// A round of this attempt as users see it: the rounds ahead of step 0 are its first.
    pub fn shown_round(self, round: u32) -> u32 {
        let journal = &self.record.journal;
        let ahead =
            journal.batches[journal.attempts[0].batches.clone()].last().filter(|_| self.step == 0 && !self.is_ahead());
        round + ahead.map_or(0, |batch| batch.round + 1)
    }

    /// The attempt that was abandoned because of the triple, if that is past.
    pub fn withdrawal(self, triple: Triple) -> Option<usize> {
        self.record.journal.withdrawn.get(&triple).copied().filter(|&attempt| attempt < self.attempt)
    }

    /// The moment just before the last change of a stored triple that still counts.
    pub fn last_change(self, triple: Triple) -> Option<Self> {
        let record = self.record;
        let Journal { attempts, frozen, .. } = &*record.journal;
        let own = attempts[self.attempt].batches.start;
        if let Some(position) = record.last_within(triple, own..self.position) {
            return Some(Self { position, ..self });
        }
        let mut end = own;
        while let Some(found) = record.is_persistent.then(|| record.last_within(triple, 0..end)).flatten() {
            let change = record.at(found);
            if !attempts[change.attempt].is_abandoned {
                return Some(change);
            }
            end = attempts[change.attempt].batches.start;
        }
        let lasting = frozen.get(&triple).map(|found| found.0).into_iter().chain([0]);
        let mut earlier = lasting.filter(|&attempt| attempt < self.attempt);
        earlier
            .find_map(|attempt| record.last_within(triple, attempts[attempt].batches.clone()))
            .map(|at| record.at(at))
    }

    /// What `change`, or without one the constant facts, made of a stored triple.
    pub fn bound_after(self, change: Option<Self>, triple: Triple) -> Bound {
        let changed = change.and_then(|change| change.batch().run.get(storage_order(triple).1));
        changed.unwrap_or_else(|| self.record.journal.base.get(triple))
    }

    pub fn bound(self, triple: Triple) -> Bound {
        if self.withdrawal(triple).is_some() {
            Bound::UNKNOWN
        } else {
            self.bound_after(self.last_change(triple), triple)
        }
    }
}
