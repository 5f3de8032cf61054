//! The data graph as SHACL reads it: nodes, their classes, and paths.

use super::model::{Subclasses, tidy};
use annolog_core::graph::{Flow, GO_ON, STOP};
use annolog_core::model::{Bound, Id, Step, Triple, vocab};
use annolog_engine::eval::World;
use annolog_program::{Automaton, Path, Scope, State};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::collections::VecDeque;

pub(super) type Nodes = SmallVec<[Id; 4]>;
type Place = (Id, State);

/// In the place of a state, it marks a node at which a search began.
const BEGUN: State = State::MAX;

/// The moves that a path makes from some nodes. Going back over those alone spares all else that leads to a hub.
pub(super) struct Routes {
    /// Where each ends and where it starts. Sorted.
    moves: Vec<(Place, Place)>,
    accepting: State,
}

impl Routes {
    /// Where the path leads. Sorted.
    pub fn ends(&self) -> Vec<Id> {
        tidy(self.moves.iter().filter(|own| own.0.1 == self.accepting).map(|own| own.0.0).collect())
    }

    /// The starts that lead to any of these ends. Sorted.
    pub fn starts(&self, ends: impl Iterator<Item = Id>) -> Vec<Id> {
        let mut pending = Vec::from_iter(ends.map(|node| (node, self.accepting)));
        let (mut seen, mut starts) = (FxHashSet::from_iter(pending.iter().copied()), Vec::new());
        while let Some(place) = pending.pop() {
            let later = &self.moves[self.moves.partition_point(|own| own.0 < place)..];
            for &(_, last) in later.iter().take_while(|own| own.0 == place) {
                match last {
                    (node, BEGUN) => starts.push(node),
                    _ => pending.extend(seen.insert(last).then_some(last)),
                }
            }
        }
        tidy(starts)
    }
}

#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub world: World<'a>,
    /// A triple is there if its bound lies within this one.
    pub within: Bound,
    pub step: Step,
    pub subclasses: &'a Subclasses,
}

impl<'a> View<'a> {
    pub fn scan(&self, pattern: [Option<Id>; 3], mut visit: impl FnMut(Triple) -> Flow) -> Flow {
        let mut visit = |triple, bound: Bound, _| if bound.is_within(self.within) { visit(triple) } else { GO_ON };
        self.world.scan(self.world.state, (Scope::Default, None), pattern, &mut visit)
    }

    pub fn has(&self, pattern: [Option<Id>; 3]) -> bool {
        self.scan(pattern, |_| STOP).is_break()
    }

    /// Adds the term at this position of each match.
    pub fn ends(&self, pattern: [Option<Id>; 3], position: usize, into: &mut impl Extend<Id>) {
        let _ = self.scan(pattern, |triple| {
            into.extend([triple[position]]);
            GO_ON
        });
    }

    pub fn subclasses(&self, class: Id) -> &'a FxHashSet<Id> {
        self.subclasses.of(class, self)
    }

    pub fn is_instance(&self, node: Id, class: Id) -> bool {
        let classes = self.subclasses(class);
        self.scan([Some(node), Some(vocab::TYPE), None], |own| if classes.contains(&own[2]) { STOP } else { GO_ON })
            .is_break()
    }

    /// The value nodes of a shape with this path, sorted.
    pub fn values(&self, path: Option<&Path>, node: Id) -> Nodes {
        let mut values = Nodes::new();
        match path {
            None => values.push(node),
            Some(&Path::Edge(property)) => self.ends([Some(node), Some(property), None], 2, &mut values),
            Some(Path::Reverse(path)) if let Path::Edge(property) = **path => {
                self.ends([None, Some(property), Some(node)], 0, &mut values)
            }
            Some(path) => return self.walk(path, true, &[node]).into(),
        }
        values.sort_unstable();
        values
    }

    /// Where the path leads from any of the nodes, or else from where it leads to one. Sorted.
    pub fn walk(&self, path: &Path, is_forward: bool, starts: &[Id]) -> Vec<Id> {
        let mut ends = Vec::new();
        match *path {
            Path::Edge(property) if is_forward => {
                starts.iter().for_each(|&own| self.ends([Some(own), Some(property), None], 2, &mut ends))
            }
            Path::Edge(property) => {
                starts.iter().for_each(|&own| self.ends([None, Some(property), Some(own)], 0, &mut ends))
            }
            Path::Reverse(ref path) => return self.walk(path, !is_forward, starts),
            Path::Sequence(ref two) => {
                let middle = self.walk(&two[usize::from(!is_forward)], is_forward, starts);
                return self.walk(&two[usize::from(is_forward)], is_forward, &middle);
            }
            Path::Alternative(ref two) => ends.extend(two.iter().flat_map(|path| self.walk(path, is_forward, starts))),
            _ => {
                let (automaton, mut seen) = (Automaton::new(path, is_forward), FxHashSet::default());
                self.search(&automaton, starts, |place, _, _| {
                    let is_new = seen.insert(place);
                    ends.extend((is_new && place.1 == automaton.accepting).then_some(place.0));
                    is_new
                });
                ends.extend(starts.iter().filter(|_| automaton.accepts_empty));
            }
        }
        tidy(ends)
    }

    pub fn routes(&self, path: &Path, starts: &[Id]) -> Routes {
        let (automaton, mut seen, mut moves) = (Automaton::new(path, true), FxHashSet::default(), Vec::new());
        self.search(&automaton, starts, |place, last, _| {
            moves.push((place, last));
            self.world.budget.afford(moves.len() * size_of::<(Place, Place)>()).is_continue() && seen.insert(place)
        });
        let accepting = automaton.accepting;
        moves.extend(starts.iter().filter(|_| automaton.accepts_empty).map(|&node| ((node, accepting), (node, BEGUN))));
        moves.par_sort_unstable();
        Routes { moves, accepting }
    }

    /// Shows `is_new` each place that is reached, from where, and by which triple. A start counts as reached only if a move
    /// leads back to it.
    fn search(
        &self,
        automaton: &Automaton<'_>,
        starts: &[Id],
        mut is_new: impl FnMut(Place, Place, Option<Triple>) -> bool,
    ) {
        let mut pending = VecDeque::from_iter(starts.iter().map(|&node| ((node, Automaton::START), true)));
        while let Some((here @ (node, state), is_start)) = pending.pop_front().filter(|_| !self.world.budget.is_spent())
        {
            for &(label, next) in automaton.moves(state) {
                let mut reach = |other: Id, triple: Option<Triple>| {
                    if is_new((other, next), if is_start { (node, BEGUN) } else { here }, triple) {
                        pending.push_back(((other, next), false));
                    }
                    GO_ON
                };
                let _ = match label {
                    None => reach(node, None),
                    Some(own) if own.is_forward => {
                        self.scan([Some(node), own.predicate, None], |triple| reach(triple[2], Some(triple)))
                    }
                    Some(own) => self.scan([None, own.predicate, Some(node)], |triple| reach(triple[0], Some(triple))),
                };
            }
        }
    }

    /// The triples of a shortest way along the path between the two.
    pub fn trail(&self, path: &Path, from: Id, to: Id) -> Vec<Triple> {
        let (automaton, mut reached) = (Automaton::new(path, true), FxHashMap::default());
        if from != to || !path.can_be_empty() {
            self.search(&automaton, &[from], |place, last, triple| {
                !reached.contains_key(&place) && reached.insert(place, (last, triple)).is_none()
            });
        }
        let steps = std::iter::successors(reached.get(&(to, automaton.accepting)), |own| reached.get(&own.0));
        steps.filter_map(|step| step.1).collect()
    }
}
