//! Triples with bounds, in sorted indexes.

mod equalities;
mod index;
mod patched;
mod quads;
mod relation;
mod run;

pub use equalities::Equalities;
pub use index::Index;
pub use patched::{Keyed, Patched};
pub use quads::{Quad, Quads};
pub use relation::Relation;
pub use run::Run;

use crate::model::{Bound, Id, Key, Triple, is_hidden};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::{ControlFlow, Range};

/// A subject and an object, in one word that sorts by subject.
pub type Pair = u64;

#[inline]
pub fn pair(subject: Id, object: Id) -> Pair {
    u64::from(subject) << 32 | u64::from(object)
}

#[inline]
pub fn unpair(pair: Pair) -> (Id, Id) {
    ((pair >> 32) as Id, pair as Id)
}

#[inline]
pub fn triple(predicate: Id, pair: Pair) -> Triple {
    let (subject, object) = unpair(pair);
    [subject, predicate, object]
}

/// Sorting by this groups triples as relations store them.
#[inline]
pub fn storage_order([subject, predicate, object]: Triple) -> (Id, Pair) {
    (predicate, pair(subject, object))
}

/// In storage order, and without repeats.
pub fn tidied(mut triples: Vec<Triple>) -> Vec<Triple> {
    triples.sort_unstable_by_key(|&triple| storage_order(triple));
    triples.dedup();
    triples
}

/// One run for each predicate. Where a triple comes twice, its first bound counts.
pub fn into_runs(mut entries: Vec<(Triple, Bound)>) -> Vec<(Id, Run)> {
    entries.sort_by_key(|entry| storage_order(entry.0));
    entries.dedup_by_key(|entry| entry.0);
    let run = |group: &[(Triple, Bound)]| Run::from_sorted(group.iter().map(|&([s, _, o], bound)| (pair(s, o), bound)));
    entries.chunk_by(|a, b| a.0[1] == b.0[1]).map(|group| (group[0].0[1], run(group))).collect()
}

/// Sorts ids that are distinct and below `limit`. Where they are dense, a bitmap does it in one pass.
pub fn sort_distinct(ids: &mut Vec<Id>, limit: usize) {
    if ids.len() < 64 || ids.len() < limit / 256 {
        return ids.sort_unstable();
    }
    let mut marks = vec![0_u64; limit / 64 + 1];
    ids.drain(..).for_each(|id| marks[id as usize / 64] |= 1 << (id % 64));
    drain_marks(&mut marks, ids);
}

/// Moves the set bits to `ids`, in order.
pub fn drain_marks(marks: &mut [u64], ids: &mut Vec<Id>) {
    for (word, first) in marks.iter_mut().zip((0..).step_by(64)) {
        while *word != 0 {
            ids.push(first + word.trailing_zeros());
            *word &= *word - 1;
        }
    }
}

/// What a visitor answers: go on, or stop the search.
pub type Flow = ControlFlow<()>;
pub const GO_ON: Flow = Flow::Continue(());
pub const STOP: Flow = Flow::Break(());

/// One of `count` equal shares of a scan, for one thread.
#[derive(Clone, Copy)]
pub struct Part {
    pub index: usize,
    pub count: usize,
}

impl Part {
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    pub fn is_first(self) -> bool {
        self.index == 0
    }

    #[inline]
    pub fn of(self, range: Range<usize>) -> Range<usize> {
        if self.count == 1 {
            return range;
        }
        let cut = |index: usize| range.start + range.len() * index / self.count;
        cut(self.index)..cut(self.index + 1)
    }
}

/// A bound for every triple. Clones share their runs.
#[derive(Clone, Default)]
pub struct Graph {
    relations: FxHashMap<Id, Relation>,
    /// The predicates written since the last checkpoint.
    written: FxHashSet<Id>,
    len: usize,
}

impl Graph {
    /// How many triples are not unknown.
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn relation(&self, predicate: Id) -> Option<&Relation> {
        self.relations.get(&predicate)
    }

    pub fn relations(&self) -> impl ExactSizeIterator<Item = (Id, &Relation)> {
        self.relations.iter().map(|(&predicate, relation)| (predicate, relation))
    }

    #[inline]
    pub fn get(&self, [subject, predicate, object]: Triple) -> Bound {
        self.relation(predicate).map_or(Bound::UNKNOWN, |relation| relation.get(pair(subject, object)))
    }

    /// Visits the known triples that fit. A free predicate does not range over hidden relations.
    #[inline]
    pub fn scan(&self, pattern: [Option<Id>; 3], part: Part, mut visit: impl FnMut(Triple, Bound) -> Flow) -> Flow {
        let [subject, predicate, object] = pattern;
        let mut scan =
            |(p, relation): (Id, &Relation)| relation.scan(subject, object, part, |s, o, b| visit([s, p, o], b));
        match predicate {
            Some(p) => self.relation(p).map_or(GO_ON, |relation| scan((p, relation))),
            None => self.relations().filter(|(predicate, _)| !is_hidden(*predicate)).try_for_each(scan),
        }
    }

    pub fn matches(&self, pattern: [Option<Id>; 3]) -> Vec<Triple> {
        let mut found = Vec::new();
        let _ = self.scan(pattern, Part::WHOLE, |triple, _| {
            found.push(triple);
            GO_ON
        });
        found
    }

    /// All that are known, those of hidden relations too.
    pub fn triples(&self) -> Vec<Triple> {
        let mut all = Vec::with_capacity(self.len);
        self.relations.keys().for_each(|&predicate| all.extend(self.matches([None, Some(predicate), None])));
        all
    }

    pub fn renumbered(&self, new: &mut dyn FnMut(Triple) -> Triple) -> Self {
        let mut graph = Self::default();
        graph.set_all(self.triples().into_iter().map(|triple| (new(triple), self.get(triple))).collect());
        graph.checkpoint();
        graph
    }

    pub fn has_match(&self, pattern: [Option<Id>; 3]) -> bool {
        self.scan(pattern, Part::WHOLE, |_, _| STOP).is_break()
    }

    pub fn objects(&self, subject: Id, predicate: Id) -> Vec<Id> {
        self.matches([Some(subject), Some(predicate), None]).iter().map(|triple| triple[2]).collect()
    }

    /// The predicates and classes that have, or lately had, a triple. One may come twice.
    pub fn keys(&self) -> impl Iterator<Item = Key> {
        self.relations()
            .flat_map(|(predicate, relation)| relation.runs().iter().flat_map(move |run| run.keys(predicate)))
    }

    fn edit(&mut self, predicate: Id, change: impl FnOnce(&mut Relation)) {
        let relation = self.relations.entry(predicate).or_default();
        self.len -= relation.len();
        change(relation);
        self.len += relation.len();
    }

    /// Adds known pairs that the relation has never held.
    pub fn add_new(&mut self, predicate: Id, run: Run) {
        self.written.insert(predicate);
        self.edit(predicate, |relation| relation.add_new(run));
    }

    pub fn set(&mut self, predicate: Id, changes: &Run) {
        self.written.insert(predicate);
        self.edit(predicate, |relation| relation.set(changes));
    }

    pub fn set_all(&mut self, changes: Vec<(Triple, Bound)>) {
        into_runs(changes).iter().for_each(|(predicate, run)| self.set(*predicate, run));
    }

    /// Adds the relation of a predicate that it does not have yet.
    pub fn adopt(&mut self, predicate: Id, relation: Relation) {
        self.written.insert(predicate);
        self.edit(predicate, |own| *own = relation);
    }

    pub fn remove(&mut self, predicate: Id) {
        self.written.remove(&predicate);
        self.len -= self.relations.remove(&predicate).map_or(0, |relation| relation.len());
    }

    /// The triples whose bounds differ. What the two share in memory costs nothing.
    pub fn differences(&self, other: &Self) -> Vec<Triple> {
        let mut found = Vec::new();
        for &predicate in
            self.relations.keys().chain(other.relations.keys().filter(|key| !self.relations.contains_key(key)))
        {
            let [ours, theirs] = [self, other].map(|graph| graph.relation(predicate).map_or(&[][..], Relation::runs));
            let mut pairs = Vec::new();
            // No pair is in two runs of one graph, so any pairing of the runs finds all. Twins are the quickest.
            let mut others: Vec<&Run> = theirs.iter().collect();
            for run in ours {
                let is_own = |other: &&Run| ours.iter().all(|own| own.identity() != other.identity());
                let twin = others.iter().position(|other| other.identity() == run.identity());
                match twin.or_else(|| others.iter().position(is_own)) {
                    Some(at) => run.differences(others.remove(at), &mut pairs),
                    None => pairs.extend(run.by_subject().pairs()),
                }
            }
            pairs.extend(others.into_iter().flat_map(|run| run.by_subject().pairs()));
            pairs.retain(|&pair| self.get(triple(predicate, pair)) != other.get(triple(predicate, pair)));
            pairs.sort_unstable();
            pairs.dedup();
            found.extend(pairs.into_iter().map(|pair| triple(predicate, pair)));
        }
        found
    }

    pub fn checkpoint(&mut self) {
        for predicate in std::mem::take(&mut self.written) {
            self.edit(predicate, Relation::checkpoint);
        }
    }

    pub fn roll_back(&mut self) {
        for predicate in std::mem::take(&mut self.written) {
            self.edit(predicate, Relation::roll_back);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::HIDDEN;
    use std::collections::BTreeMap;

    #[test]
    fn a_graph_agrees_with_a_map_through_changes_checkpoints_and_rollbacks() {
        let bounds = [Bound::TRUE, Bound::TRUE, Bound::UNKNOWN, Bound::FALSE, Bound::of(5, 7)];
        for seed in 0..30 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (mut graph, mut map, mut saved) = (Graph::default(), BTreeMap::new(), BTreeMap::new());
            for _ in 0..60 {
                let (before, old_map) = (graph.clone(), map.clone());
                match random.u8(..8) {
                    0 => {
                        saved = map.clone();
                        graph.checkpoint();
                    }
                    1 => {
                        map = saved.clone();
                        graph.roll_back();
                    }
                    _ => {
                        let (count, kinds) = (1 << random.u8(..9), random.usize(1..=bounds.len()));
                        let change =
                            |_| ([random.u32(..30), random.u32(..2), random.u32(..30)], bounds[random.usize(..kinds)]);
                        let changes: BTreeMap<Triple, Bound> = (0..count).map(change).collect();
                        graph.set_all(changes.clone().into_iter().collect());
                        map.extend(changes);
                        map.retain(|_, bound| bound.is_known());
                    }
                }
                assert_eq!(graph.len(), map.len());
                let pattern = [30, 2, 30].map(|limit| random.bool().then(|| random.u32(..limit)));
                let fits = |triple: &Triple| (0..3).all(|at| pattern[at].is_none_or(|own| own == triple[at]));
                let found: BTreeMap<_, _> =
                    graph.matches(pattern).into_iter().map(|own| (own, graph.get(own))).collect();
                assert!(found.iter().eq(map.iter().filter(|entry| fits(entry.0))), "seed {seed}");

                let mut differing: Vec<_> = map
                    .keys()
                    .chain(old_map.keys())
                    .filter(|own| map.get(*own) != old_map.get(*own))
                    .copied()
                    .collect();
                let mut told = graph.differences(&before);
                for list in [&mut differing, &mut told] {
                    list.sort_unstable();
                    list.dedup();
                }
                assert_eq!(told, differing, "seed {seed}");
            }
        }
    }

    #[test]
    fn a_free_predicate_does_not_see_hidden_relations() {
        let mut graph = Graph::default();
        graph.set_all(vec![([1, 2, 3], Bound::TRUE), ([1, 2 | HIDDEN, 4], Bound::TRUE)]);
        assert_eq!(graph.matches([Some(1), None, None]), [[1, 2, 3]]);
        assert_eq!(graph.objects(1, 2 | HIDDEN), [4]);
    }
}
