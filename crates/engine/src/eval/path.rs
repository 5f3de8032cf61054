//! Property paths with repetition or a negated set, by search from one end.

use super::World;
use super::matcher::{Matcher, Sink};
use annolog_core::graph::{Flow, GO_ON, STOP};
use annolog_core::model::{Bound, Id, Number, ONE, Row, Triple, Units, Value};
use annolog_program::{Arg, Automaton, Label, Path, PathAtom, Slot, State};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::collections::{BinaryHeap, hash_map::Entry};

/// The strength of a path, the node that it reached and, if a trail is kept, its last entry there.
pub(super) type Reached = (Units, Id, Option<usize>);

/// Each edge that was followed, with the entry of the edge before it.
type Trail = Vec<(Triple, Option<usize>)>;

/// A path atom, ready to run.
pub(super) struct PathSearch<'a> {
    atom: &'a PathAtom,
    /// From its start, and from its end.
    automata: [Automaton<'a>; 2],
    memory: usize,
    /// If nothing reads the known end again: the other slots that are still read. Rows that agree in those share a search.
    pub shared_by: Option<Vec<Slot>>,
}

impl<'a> PathSearch<'a> {
    pub fn new(atom: &'a PathAtom, memory: usize, shared_by: Option<Vec<Slot>>) -> Self {
        let automata = [true, false].map(|is_forward| Automaton::new(&atom.path, is_forward));
        Self { atom, automata, memory, shared_by }
    }
}

pub(super) struct Walker<'a> {
    pub world: &'a World<'a>,
    atom: &'a PathAtom,
    pub graph: Option<Id>,
    trail: Option<RefCell<Trail>>,
}

impl World<'_> {
    /// The edges of the strongest path between the ends that `row` has.
    pub fn route(&self, atom: &PathAtom, row: &[Value]) -> Vec<Triple> {
        let id = |slot: Option<Slot>| row[slot?].id(self.terms);
        let [Some(start), end] = atom.ends.map(|end| end.constant().or(id(end.slot()))) else { return Vec::new() };
        let walker = Walker { world: self, atom, graph: id(atom.scope.slot()), trail: Some(RefCell::default()) };
        let mut best = None;
        let _ = walker.search(&Automaton::new(&atom.path, true), start, end, &mut Frontier::default(), &mut |found| {
            best = best.max(Some(found));
            GO_ON
        });
        let trail = walker.trail.unwrap_or_default().into_inner();
        let entries = std::iter::successors(best.and_then(|best| best.2), |&entry| trail[entry].1);
        entries.map(|entry| trail[entry].0).collect::<Vec<_>>().into_iter().rev().collect()
    }

    /// At least the edges of the paths from these first nodes, or else to these last ones.
    pub(super) fn edges_from(&self, atom: &PathAtom, nodes: &[Id], is_forward: bool) -> Vec<Triple> {
        let walker = Walker { world: self, atom, graph: None, trail: Some(RefCell::default()) };
        let (automaton, mut frontier) = (Automaton::new(&atom.path, is_forward), Frontier::default());
        let _ = nodes.iter().try_for_each(|&node| walker.search(&automaton, node, None, &mut frontier, &mut |_| GO_ON));
        walker.trail.unwrap_or_default().into_inner().into_iter().map(|entry| entry.0).collect()
    }

    /// At least the last nodes, or else the first, of the paths in the default graph that pass one of `nodes`.
    pub(super) fn ends_through(&self, atom: &PathAtom, nodes: &[Id], is_forward: bool) -> Vec<Id> {
        let walker = Walker { world: self, atom, graph: None, trail: None };
        let (automaton, mut frontier) = (Automaton::new(&atom.path, is_forward), Frontier::default());
        for &node in nodes {
            automaton.states().for_each(|state| frontier.offer((ONE, node, None), state));
        }
        let mut ends = Vec::new();
        while let Some((found, state)) = frontier.take_strongest().filter(|_| !self.budget.is_spent()) {
            ends.extend((state == automaton.accepting).then_some(found.1));
            walker.expand(&automaton, found, state, &mut frontier);
        }
        ends
    }
}

impl Matcher<'_> {
    pub(super) fn follow(&self, search: &PathSearch<'_>, row: &mut [Value], next: Sink<'_>) -> Flow {
        let PathSearch { atom, automata, memory, shared_by } = search;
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
        let (starts, goal, is_forward) = match atom.ends.map(|end| self.resolve(end, row)) {
            // A strength is rounded edge by edge, so its search has one direction.
            [Some(Some(start)), Some(Some(end))]
                if atom.strength.is_none()
                    && !matches!(atom.path, Path::AnyEdgeBut(_))
                    && self.world.shortcuts.allow(true) =>
            {
                let mut searches = self.memories.searches.borrow_mut();
                let (holds, steps) = searches.entry(*memory).or_default().connect(&walker, automata, [start, end]);
                drop(searches);
                self.memories.count(steps);
                return if holds && (!atom.needs_node || walker.is_node(start)) { next(row) } else { GO_ON };
            }
            [Some(Some(start)), Some(end)] => (vec![start], end, true),
            [Some(None), Some(Some(end))] => (vec![end], None, false),
            [Some(None), Some(None)] => (walker.starts(), None, true),
            // An end is a computed term that no triple has, so only an empty path can join it to anything.
            [start, _] => {
                let Some(slot) = atom.ends[usize::from(start.is_some())].slot() else { return GO_ON };
                let ends = [row[slot].clone(), row[slot].clone()];
                return if atom.path.can_be_empty() && !atom.needs_node { visit(row, ends, ONE) } else { GO_ON };
            }
        };
        for start in starts.into_iter().filter(|&start| !atom.needs_node || walker.is_node(start)) {
            let key: Option<Row> =
                shared_by.as_ref().map(|slots| slots.iter().map(|&slot| row[slot].clone()).collect());
            let last = key.as_ref().and_then(|_| self.memories.frontiers.borrow_mut().remove(memory));
            let mut frontier = last.filter(|last| Some(&last.0) == key.as_ref()).unwrap_or_default().1;
            walker.search(&automata[usize::from(!is_forward)], start, goal, &mut frontier, &mut |(
                strength,
                end,
                _,
            )| {
                let ends = if is_forward { [start, end] } else { [end, start] };
                visit(row, ends.map(Value::Term), strength)
            })?;
            self.memories.frontiers.borrow_mut().extend(key.map(|key| (*memory, (key, frontier))));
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

    /// Visits each node that the path leads to, or only `goal`, by its strongest path and the strongest first. It leaves out
    /// what earlier searches with this `frontier` reached.
    fn search(
        &self,
        automaton: &Automaton<'_>,
        start: Id,
        goal: Option<Id>,
        frontier: &mut Frontier,
        visit: &mut dyn FnMut(Reached) -> Flow,
    ) -> Flow {
        let (start, is_wanted) = ((ONE, start, None), |node| goal.is_none_or(|goal| goal == node));
        self.world.budget.afford(0)?;
        // Outside a repetition, SPARQL counts each edge of a negated set.
        if let (Path::AnyEdgeBut(_), &[(Some(label), _)]) = (&self.atom.path, automaton.moves(Automaton::START)) {
            let mut ends = Vec::new();
            self.edges(label, start, |end| ends.extend(is_wanted(end.1).then_some(end)));
            return ends.into_iter().try_for_each(visit);
        }
        self.begin(automaton, start.1, frontier);
        while let Some((found, state)) = frontier.take_strongest() {
            self.world.budget.afford(frontier.bytes())?;
            if state == automaton.accepting && is_wanted(found.1) {
                visit(found)?;
                if goal.is_some() {
                    break;
                }
            }
            self.expand(automaton, found, state, frontier);
        }
        GO_ON
    }

    pub fn begin(&self, automaton: &Automaton<'_>, start: Id, frontier: &mut Frontier) {
        if automaton.accepts_empty {
            frontier.offer((ONE, start, None), Automaton::START);
        } else {
            self.expand(automaton, (ONE, start, None), Automaton::START, frontier);
        }
    }

    pub fn expand(&self, automaton: &Automaton<'_>, from: Reached, state: State, frontier: &mut Frontier) {
        for &(label, next) in automaton.moves(state) {
            match label {
                Some(label) => self.edges(label, from, |end| frontier.offer(end, next)),
                None => frontier.offer(from, next),
            }
        }
    }

    fn edges(&self, label: Label<'_>, (strength, node, entry): Reached, mut reach: impl FnMut(Reached)) {
        let Label { predicate, excluded, is_forward } = label;
        let pattern = if is_forward { [Some(node), predicate, None] } else { [None, predicate, Some(node)] };
        let _ = self.scan(pattern, |[subject, predicate, object], bound| {
            if !excluded.contains(&predicate) {
                let strength = self.atom.strength.map_or(ONE, |(t_norm, _)| t_norm.of(strength, bound.lower));
                let entry = self.trail.as_ref().map(|trail| {
                    trail.borrow_mut().push(([subject, predicate, object], entry));
                    trail.borrow().len() - 1
                });
                reach((strength, if is_forward { object } else { subject }, entry));
            }
            GO_ON
        });
    }
}

/// The queue of Dijkstra's algorithm. An edge never strengthens a path, so what is taken is final.
#[derive(Default)]
pub(super) struct Frontier {
    strongest: FxHashMap<(Id, State), Units>,
    pending: BinaryHeap<(Reached, State)>,
}

impl Frontier {
    fn offer(&mut self, reached @ (strength, node, _): Reached, state: State) {
        match self.strongest.entry((node, state)) {
            Entry::Occupied(known) if *known.get() >= strength => return,
            entry => _ = entry.insert_entry(strength),
        }
        self.pending.push((reached, state));
    }

    pub fn has(&self, node: Id, state: State) -> bool {
        self.strongest.contains_key(&(node, state))
    }

    pub fn len(&self) -> usize {
        self.strongest.len()
    }

    pub fn take_strongest(&mut self) -> Option<(Reached, State)> {
        let is_current = |&((strength, node, _), state): &(Reached, State)| self.strongest[&(node, state)] == strength;
        std::iter::from_fn(|| self.pending.pop()).find(is_current)
    }

    fn bytes(&self) -> usize {
        self.strongest.capacity() * size_of::<(Id, State, Units)>()
            + self.pending.capacity() * size_of::<(Reached, State)>()
    }
}
