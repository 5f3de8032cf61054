//! A history that an edit has changed. It shares the old log, and has the changes of the edited triples apart.

use super::{Batch, Change, History};
use crate::driver::Cause;
use crate::eval::Timeline;
use annolog_core::graph::into_runs;
use annolog_core::model::{Bound, Step, Triple};
use rpds::RedBlackTreeMapSync;
use std::sync::{Arc, OnceLock};

#[derive(Clone, Default)]
pub(super) struct Patch {
    pub changes: RedBlackTreeMapSync<Triple, Vec<Change>>,
    /// How many more changes a step has than the log says.
    surplus: RedBlackTreeMapSync<Step, isize>,
    log: OnceLock<Arc<Vec<Batch>>>,
}

fn batches(mut changes: Vec<&Change>) -> Vec<Batch> {
    changes.sort_by_key(|change| (change.1, !change.3));
    let of_one = |own: &[&Change]| {
        let (step, cause) = (own[0].1, (!own[0].3).then_some(Cause::Fact(0)));
        let runs = into_runs(own.iter().map(|change| (change.0, change.2)).collect()).into_iter();
        runs.map(move |(predicate, run)| Batch { step, round: 0, cause, other_cause: None, predicate, run })
    };
    changes.chunk_by(|a, b| (a.1, a.3) == (b.1, b.3)).flat_map(of_one).collect()
}

impl History {
    /// The changes by step. After an edit it has none of step 0, and tells of a cause only whether there was one.
    pub fn log(&self) -> &[Batch] {
        if self.patch.changes.is_empty() {
            return self.unpatched_log();
        }
        self.patch.log.get_or_init(|| Arc::new(batches(self.all_changes().flatten().collect())))
    }

    fn unpatched_log(&self) -> &[Batch] {
        let whole = || self.log.iter().cloned().chain(batches(self.by_triple().changes.iter().collect())).collect();
        self.whole_log.as_ref().map_or(&self.log, |cell| cell.get_or_init(whole))
    }

    /// Each new bound after the first step, by triple.
    pub fn later_changes(&self) -> impl Iterator<Item = (Step, Triple, Bound)> {
        self.all_changes().flatten().map(|change| (change.1, change.0, change.2))
    }

    /// Those of each triple.
    pub(super) fn all_changes(&self) -> impl Iterator<Item = &[Change]> {
        let logged = self.by_triple().changes.chunk_by(|a, b| a.0 == b.0);
        logged
            .filter(|own| !self.patch.changes.contains_key(&own[0].0))
            .chain(self.patch.changes.values().map(Vec::as_slice))
    }

    /// It has no more spans than this.
    pub(in crate::driver) fn most_spans(&self) -> usize {
        self.first.len()
            + self.by_triple().changes.len()
            + self.patch.surplus.values().map(|&own| own.max(0) as usize).sum::<usize>()
    }

    /// Whether a stored triple fares the same in both.
    pub(in crate::driver) fn agrees_with(&self, other: &Self, triple: Triple) -> bool {
        self.stretches(triple).eq(other.stretches(triple))
            && self.withdrawn.get(&triple) == other.withdrawn.get(&triple)
    }

    /// This history, but the first triple of each pair fares as the second does in `source`. All are stored triples.
    pub(in crate::driver) fn patched(&self, source: &Self, pairs: &[[Triple; 2]]) -> Self {
        // Asking first builds the indexes, and so the clone has them too.
        let mut ever = self.triples().clone();
        self.by_triple();
        let (mut new, mut bounds) = (self.clone(), [const { Vec::new() }; 3]);
        for &[triple, model] in pairs {
            let changes: Vec<Change> = source.changes(model).iter().map(|own| (triple, own.1, own.2, own.3)).collect();
            let first = source.first.get(model);
            let is_ever = if first.is_known() || changes.is_empty() { first } else { Bound::TRUE };
            let own = [first, changes.last().map_or(first, |change| change.2), is_ever];
            bounds.iter_mut().zip(own).for_each(|(all, bound)| all.push((triple, bound)));
            if self.changes(triple) != changes {
                let old = self.changes(triple).iter().map(|change| (change.1, -1));
                old.chain(changes.iter().map(|change| (change.1, 1)))
                    .for_each(|(step, more)| new.patch.count(step, more));
                new.patch.changes.insert_mut(triple, changes);
            }
            match source.withdrawn.get(&model) {
                step if step == self.withdrawn.get(&triple) => {}
                Some(&step) => _ = Arc::make_mut(&mut new.withdrawn).insert(triple, step),
                None => _ = Arc::make_mut(&mut new.withdrawn).remove(&triple),
            }
        }
        for (graph, bounds) in [&mut new.first, &mut new.latest, &mut ever].into_iter().zip(bounds) {
            graph.set_all(bounds);
            graph.checkpoint();
        }
        (new.ever, new.patch.log) = (ever.into(), OnceLock::new());
        if new.is_open {
            new.last_step = new.last_change_until(self.last_step.max(source.last_step));
        }
        new
    }

    fn last_change_until(&self, mut step: Step) -> Step {
        loop {
            let log = self.unpatched_log();
            let (before, rest) = log.split_at(log.partition_point(|batch| batch.step < step));
            let logged: usize = rest.iter().take_while(|batch| batch.step == step).map(|batch| batch.run.len()).sum();
            if step == 0 || logged as isize + self.patch.surplus.get(&step).unwrap_or(&0) > 0 {
                return step;
            }
            let patched = self.patch.surplus.range(..step).next_back().map(|own| *own.0);
            step = before.last().map(|batch| batch.step).max(patched).unwrap_or(0);
        }
    }
}

impl Patch {
    fn count(&mut self, step: Step, more: isize) {
        match self.surplus.get(&step).unwrap_or(&0) + more {
            0 => _ = self.surplus.remove_mut(&step),
            surplus => self.surplus.insert_mut(step, surplus),
        }
    }
}
