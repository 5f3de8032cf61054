//! Every change of every computed step, in order. The history keeps only how steps differ, which tells what holds
//! but not why: a triple can keep its bound while its reason changes.

use super::history::Batch;
use super::settle::{Cause, Clash};
use annolog_core::graph::Graph;
use annolog_core::model::{Step, Triple};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// What the steps after the first may take. A run that needs more keeps no journal, and is repeated to explain it.
const ALLOWANCE: usize = 128 << 20;
const BYTES_PER_CHANGE: usize = 16;

#[derive(Clone, Default)]
pub struct Journal {
    /// The constant facts, which come before all changes.
    pub base: Graph,
    pub batches: Vec<Batch>,
    /// The first has the rules that run ahead of step 0. The others are by step.
    pub attempts: Vec<Attempt>,
    pub disputes: Vec<Dispute>,
    /// The attempt in which a triple became static, and why.
    pub frozen: FxHashMap<Triple, (usize, Cause)>,
    /// The attempt that was abandoned because of a triple.
    pub withdrawn: FxHashMap<Triple, usize>,
    /// If it has only some steps: the triples that heads with an `an:for` hold at those, each with the last steps of its
    /// matches, in order.
    pub held: Option<Vec<(Triple, Step)>>,
}

/// One go at a step. A conflict can make the step start again.
#[derive(Clone)]
pub struct Attempt {
    pub step: Step,
    pub batches: Range<usize>,
    pub is_abandoned: bool,
}

#[derive(Clone)]
pub struct Dispute {
    pub attempt: usize,
    pub round: u32,
    pub clash: Clash,
}

/// Writes a journal for as long as it stays within its allowance.
#[derive(Clone)]
pub(super) struct JournalWriter {
    pub journal: Option<Journal>,
    pub bytes: usize,
    allowance: usize,
}

impl JournalWriter {
    pub fn new(base: Graph, keeps_all: bool) -> Self {
        let allowance = if keeps_all { usize::MAX } else { ALLOWANCE };
        Self { journal: Some(Journal { base, ..Journal::default() }), bytes: 0, allowance }
    }

    /// Whether the run is made for its journal.
    pub fn is_wanted(&self) -> bool {
        self.allowance == usize::MAX
    }

    pub fn abandon(&mut self) {
        (self.journal, self.bytes) = (None, 0);
    }

    pub fn dispute(&mut self, round: u32, clashes: &[Clash]) {
        let Some(journal) = &mut self.journal else { return };
        let attempt = journal.attempts.len();
        journal.disputes.extend(clashes.iter().map(|&clash| Dispute { attempt, round, clash }));
        self.bytes += clashes.len() * size_of::<Dispute>();
    }

    /// Ends an attempt. It is abandoned if it has triples that are `withdrawn`.
    pub fn close(
        &mut self,
        step: Step,
        log: &[Batch],
        frozen: impl Iterator<Item = (Triple, Cause)>,
        withdrawn: &[Triple],
    ) {
        let Some(journal) = &mut self.journal else { return };
        let (attempt, start) = (journal.attempts.len(), journal.batches.len());
        journal.batches.extend_from_slice(log);
        journal.attempts.push(Attempt { step, batches: start..start + log.len(), is_abandoned: !withdrawn.is_empty() });
        journal.frozen.extend(frozen.map(|(triple, cause)| (triple, (attempt, cause))));
        withdrawn.iter().for_each(|&triple| _ = journal.withdrawn.entry(triple).or_insert(attempt));
        // The history shares the batches of step 0.
        if step > 0 || !withdrawn.is_empty() {
            let bytes = |batch: &Batch| super::limits::BYTES_PER_BATCH + batch.run.len() * BYTES_PER_CHANGE;
            self.bytes += size_of::<Attempt>() + log.iter().map(bytes).sum::<usize>();
        }
        if self.bytes > self.allowance {
            self.abandon();
        }
    }
}
