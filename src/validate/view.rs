//! The data graph as SHACL reads it: nodes, their classes, and paths.

use super::model::{Subclasses, tidy};
use annolog_core::graph::{Flow, GO_ON, STOP};
use annolog_core::model::{Bound, Id, Step, Triple, vocab};
use annolog_engine::eval::World;
use annolog_program::{Automaton, Path, Scope, State};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::collections::VecDeque;
use std::collections::hash_map::Entry;

pub(super) type Nodes = SmallVec<[Id; 4]>;
/// For each node and state that a search has reached, where it came from and by which triple.
type Reached = FxHashMap<(Id, State), ((Id, State), Option<Triple>)>;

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
                let automaton = Automaton::new(path, is_forward);
                let reached = self.search(&automaton, starts).into_keys();
                ends.extend(reached.filter(|own| own.1 == automaton.accepting).map(|own| own.0));
                ends.extend(starts.iter().filter(|_| automaton.accepts_empty));
            }
        }
        tidy(ends)
    }

    /// A start counts as reached only if a move leads back to it.
    fn search(&self, automaton: &Automaton<'_>, starts: &[Id]) -> Reached {
        let mut reached = Reached::default();
        let mut pending = VecDeque::from_iter(starts.iter().map(|&node| ((node, Automaton::START), true)));
        while let Some((here @ (node, state), is_start)) = pending.pop_front().filter(|_| !self.world.budget.is_spent())
        {
            for &(label, next) in automaton.moves(state) {
                let mut reach = |other: Id, triple: Option<Triple>| {
                    if let Entry::Vacant(entry) = reached.entry((other, next)) {
                        entry.insert((if is_start { (node, State::MAX) } else { here }, triple));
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
        reached
    }

    /// The triples of a shortest way along the path between the two.
    pub fn trail(&self, path: &Path, from: Id, to: Id) -> Vec<Triple> {
        let automaton = Automaton::new(path, true);
        let reached =
            if from == to && path.can_be_empty() { Reached::default() } else { self.search(&automaton, &[from]) };
        let steps = std::iter::successors(reached.get(&(to, automaton.accepting)), |own| reached.get(&own.0));
        steps.filter_map(|step| step.1).collect()
    }
}
