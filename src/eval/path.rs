//! Property paths with repetition or a negated set, by search from one end.

use super::matcher::{Matcher, Sink};
use super::{Value, World};
use crate::graph::{Flow, GO_ON, STOP};
use crate::model::{Bound, Id, Number, ONE, Triple, Units};
use crate::rules::{Arg, Path, PathAtom, Slot};
use rustc_hash::FxHashSet;
use std::{cell::RefCell, collections::BinaryHeap};

/// The strength of a path, the node that it reached and, if a trail is kept, its last entry there.
type Reached = (Units, Id, Option<usize>);

/// Each edge that was followed, with the entry of the edge before it.
type Trail = Vec<(Triple, Option<usize>)>;

struct Walker<'a> {
    world: &'a World<'a>,
    atom: &'a PathAtom,
    graph: Option<Id>,
    trail: Option<RefCell<Trail>>,
}

impl World<'_> {
    /// The edges of the strongest path between the ends that `row` has.
    pub fn route(&self, atom: &PathAtom, row: &[Value]) -> Vec<Triple> {
        let id = |slot: Option<Slot>| row[slot?].id(self.terms);
        let [Some(start), end] = atom.ends.map(|end| end.constant().or(id(end.slot()))) else { return Vec::new() };
        let walker = Walker { world: self, atom, graph: id(atom.scope.slot()), trail: Some(RefCell::default()) };
        let best =
            walker.walk(&atom.path, (ONE, start, None), true).into_iter().filter(|found| Some(found.1) == end).max();
        let trail = walker.trail.unwrap_or_default().into_inner();
        let entries = std::iter::successors(best.and_then(|best| best.2), |&entry| trail[entry].1);
        entries.map(|entry| trail[entry].0).collect::<Vec<_>>().into_iter().rev().collect()
    }
}

impl Matcher<'_> {
    pub(super) fn follow(&self, atom: &PathAtom, row: &mut [Value], next: Sink<'_>) -> Flow {
        let graph = atom.scope.slot().and_then(|slot| row[slot].id(self.world.terms));
        let walker = Walker { world: self.world, atom, graph, trail: None };
        let mut visit = |row: &mut [Value], ends: [Value; 2], strength: Units| {
            let fits =
                |(end, value): (&Arg, &Value)| end.constant().is_none_or(|id| value.id(self.world.terms) == Some(id));
            if !atom.ends.iter().zip(&ends).all(fits) {
                return GO_ON;
            }
            let values = atom.ends.iter().zip(ends).filter_map(|(end, value)| Some((end.slot()?, value)));
            let strength = atom.strength.map(|(_, slot)| (slot, Value::Number(Number::from_units(strength))));
            self.extend(values.chain(strength), row, next)
        };
        let (starts, is_forward) = match atom.ends.map(|end| self.resolve(end, row)) {
            [Some(Some(start)), Some(_)] => (vec![start], true),
            [Some(None), Some(Some(end))] => (vec![end], false),
            [Some(None), Some(None)] => (walker.starts(), true),
            // An end is a computed term that no triple has, so only an empty path can join it to anything.
            [start, _] => {
                let Some(slot) = atom.ends[usize::from(start.is_some())].slot() else { return GO_ON };
                let ends = [row[slot].clone(), row[slot].clone()];
                return if atom.path.can_be_empty() && !atom.needs_node { visit(row, ends, ONE) } else { GO_ON };
            }
        };
        for start in starts.into_iter().filter(|&start| !atom.needs_node || walker.is_node(start)) {
            for (strength, end, _) in walker.walk(&atom.path, (ONE, start, None), is_forward) {
                let ends = if is_forward { [start, end] } else { [end, start] };
                visit(row, ends.map(Value::Term), strength)?;
            }
        }
        GO_ON
    }
}

impl Walker<'_> {
    fn scan(&self, pattern: [Option<Id>; 3], mut visit: impl FnMut(Triple, Bound) -> Flow) -> Flow {
        self.world.scan(self.world.state, (self.atom.scope, self.graph), pattern, &mut |triple, bound, _| {
            if bound.is_within(self.atom.within) { visit(triple, bound) } else { GO_ON }
        })
    }

    fn is_node(&self, node: Id) -> bool {
        [[Some(node), None, None], [None, None, Some(node)]].into_iter().any(|at| self.scan(at, |_, _| STOP).is_break())
    }

    /// The nodes at which a path can start.
    fn starts(&self) -> Vec<Id> {
        let predicates = if self.atom.path.can_be_empty() { vec![None] } else { self.atom.path.predicates() };
        let mut nodes = Vec::new();
        for predicate in predicates {
            let _ = self.scan([None, predicate, None], |[subject, _, object], _| {
                nodes.extend([subject, object]);
                GO_ON
            });
        }
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    fn walk(&self, path: &Path, from: Reached, is_forward: bool) -> Vec<Reached> {
        match path {
            Path::Edge(predicate) => self.edges(Some(*predicate), &[], from, is_forward),
            Path::AnyEdgeBut(excluded) => self.edges(None, excluded, from, is_forward),
            Path::Reverse(path) => self.walk(path, from, !is_forward),
            Path::Alternative(paths) => paths.iter().flat_map(|path| self.walk(path, from, is_forward)).collect(),
            Path::Sequence(paths) => {
                let middles = self.walk(&paths[usize::from(!is_forward)], from, is_forward);
                middles
                    .into_iter()
                    .flat_map(|middle| self.walk(&paths[usize::from(is_forward)], middle, is_forward))
                    .collect()
            }
            Path::Repeat { path, allows_none, allows_many } => {
                // The strongest first, so each node is final when it is first taken.
                let mut pending = BinaryHeap::from(self.walk(path, from, is_forward));
                pending.extend(allows_none.then_some(from));
                let mut seen = FxHashSet::default();
                let mut reached = Vec::new();
                while let Some(found) = pending.pop() {
                    if seen.insert(found.1) {
                        reached.push(found);
                        let further = if *allows_many { self.walk(path, found, is_forward) } else { Vec::new() };
                        pending.extend(further.into_iter().filter(|next| !seen.contains(&next.1)));
                    }
                }
                reached
            }
        }
    }

    fn edges(
        &self,
        predicate: Option<Id>,
        excluded: &[Id],
        (strength, node, entry): Reached,
        is_forward: bool,
    ) -> Vec<Reached> {
        let pattern = if is_forward { [Some(node), predicate, None] } else { [None, predicate, Some(node)] };
        let mut reached = Vec::new();
        let _ = self.scan(pattern, |[subject, predicate, object], bound| {
            if !excluded.contains(&predicate) {
                let strength = self.atom.strength.map_or(ONE, |(t_norm, _)| t_norm.of(strength, bound.lower));
                let entry = self.trail.as_ref().map(|trail| {
                    trail.borrow_mut().push(([subject, predicate, object], entry));
                    trail.borrow().len() - 1
                });
                reached.push((strength, if is_forward { object } else { subject }, entry));
            }
            GO_ON
        });
        reached
    }
}
