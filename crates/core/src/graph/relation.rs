use super::{Flow, GO_ON, Pair, Part, Run};
use crate::model::{Bound, Id};

const FEW_UNKNOWN: usize = 64;

/// The triples of one predicate: a few sorted runs, each much smaller than the one before.
///
/// No pair is in two runs. A bound changes in place, and a pair that becomes unknown stays until a merge drops it.
#[derive(Clone, Default)]
pub struct Relation {
    runs: Vec<Run>,
    /// The runs before this index date from the last checkpoint, and do not merge with later ones.
    floor: usize,
    /// Run, position and former bound of each change below the floor.
    undo: Vec<(usize, usize, Bound)>,
    known: usize,
    known_at_checkpoint: usize,
}

impl Relation {
    /// `known` is how many of their triples are not unknown.
    pub fn of_runs(runs: Vec<Run>, known: usize) -> Self {
        Self { runs, known, ..Self::default() }
    }

    /// How many triples are not unknown.
    pub fn len(&self) -> usize {
        self.known
    }

    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    pub fn is_certain(&self) -> bool {
        self.runs.iter().all(Run::is_certain)
    }

    #[inline]
    pub fn get(&self, pair: Pair) -> Bound {
        self.runs.iter().find_map(|run| run.get(pair)).unwrap_or(Bound::UNKNOWN)
    }

    /// Visits the known triples that fit.
    #[inline]
    pub fn scan(
        &self,
        subject: Option<Id>,
        object: Option<Id>,
        part: Part,
        mut visit: impl FnMut(Id, Id, Bound) -> Flow,
    ) -> Flow {
        let mut known = |s, o, bound: Bound| if bound.is_known() { visit(s, o, bound) } else { GO_ON };
        self.runs.iter().try_for_each(|run| run.scan(subject, object, part, &mut known))
    }

    /// The known triples, in no one order.
    pub fn entries(&self) -> impl Iterator<Item = (Pair, Bound)> {
        self.runs.iter().flat_map(Run::entries).filter(|entry| entry.1.is_known())
    }

    /// Adds known pairs that are in no run yet.
    pub fn add_new(&mut self, run: Run) {
        if run.len() > 0 {
            self.known += run.len();
            self.runs.push(run);
            self.merge_down_to(self.floor);
        }
    }

    /// Gives each pair its bound, whether it is present or not.
    pub fn set(&mut self, changes: &Run) {
        if self.runs.is_empty() && changes.is_certain() {
            return self.add_new(changes.clone());
        }
        let absent = changes.entries().filter(|&(pair, bound)| !self.replace(pair, bound) && bound.is_known());
        let absent = Run::from_sorted(absent);
        self.add_new(if absent.len() == changes.len() { changes.clone() } else { absent });
    }

    fn replace(&mut self, pair: Pair, bound: Bound) -> bool {
        let found = self.runs.iter().enumerate().find_map(|(index, run)| Some((index, run.position(pair)?)));
        let Some((index, position)) = found else { return false };
        let old = self.runs[index].bound_at(position);
        if old != bound {
            if index < self.floor {
                self.undo.push((index, position, old));
            }
            self.known = self.known + usize::from(bound.is_known()) - usize::from(old.is_known());
            self.runs[index].set_at(position, bound);
        }
        true
    }

    fn merge_down_to(&mut self, floor: usize) {
        while let [.., older, newer] = &self.runs[floor..]
            && older.len() <= 2 * newer.len()
        {
            let merged = older.union(newer);
            self.runs.truncate(self.runs.len() - 2);
            self.runs.push(merged);
        }
    }

    pub fn checkpoint(&mut self) {
        let recent = self.runs.split_off(self.floor);
        for run in recent {
            self.runs.push(run);
            self.merge_down_to(0);
        }
        // Scans step over the pairs that have become unknown, so those must not outnumber the others by far.
        if self.runs.iter().map(Run::len).sum::<usize>() > 4 * self.known + FEW_UNKNOWN {
            let all = self.runs.drain(..).rev().fold(Run::certain(&[]), |newer, older| older.union(&newer));
            self.runs.extend((all.len() > 0).then_some(all));
        }
        self.floor = self.runs.len();
        self.undo.clear();
        self.known_at_checkpoint = self.known;
    }

    /// Returns to the last checkpoint, at the cost of what changed since.
    pub fn roll_back(&mut self) {
        self.runs.truncate(self.floor);
        while let Some((index, position, bound)) = self.undo.pop() {
            self.runs[index].set_at(position, bound);
        }
        self.known = self.known_at_checkpoint;
    }
}
