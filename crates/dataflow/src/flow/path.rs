//! Property paths, as a search of the graph and the path's automaton in a loop of its own.

use super::relation::{Column, Content, Relation};
use super::sources::Scan;
use super::{Diff, Flow, Planner, Row};
use crate::data::{Bound, Key};
use crate::terms::Id;
use annolog_core::model::{ONE, Units, is_hidden};
use annolog_program::{Arg, Automaton, Body, Clause, PathAtom, Slot, State};
use differential_dataflow::operators::iterate::Variable;
use std::rc::Rc;
use timely::order::Product;

/// A node, and a state of the automaton.
type Position = (Id, State);
/// From one position to another, with the lower bound of the edge.
type Moves<'s> = Flow<'s, (Position, (Position, Units))>;

/// The states that moves without an edge lead to, and the state itself.
fn closure(automaton: &Automaton<'_>, state: State) -> Vec<State> {
    let (mut found, mut next) = (vec![state], 0);
    while let Some(&own) = found.get(next) {
        let free = automaton.moves(own).iter().filter(|own| own.0.is_none()).map(|own| own.1);
        found.extend(Vec::from_iter(free.filter(|to| !found.contains(to))));
        next += 1;
    }
    found
}

fn strongest<K>(_: &K, strengths: &[(&Units, Diff)], output: &mut Vec<(Units, Diff)>) {
    output.extend(strengths.last().map(|own| (*own.0, 1)));
}

impl<'s> Planner<'s> {
    pub(super) fn path(&mut self, atom: &PathAtom, body: &Body, rows: Relation<'s>, kept: &[Slot]) -> Relation<'s> {
        let has = |end: &Arg| end.slot().and_then(|slot| rows.column(slot));
        let rank = |end: &Arg| {
            if end.constant().is_some() { 3 } else { has(end).map_or(0, |own| 1 + usize::from(own.is_full)) }
        };
        let is_forward = rank(&atom.ends[0]) >= rank(&atom.ends[1]);
        let [first, last] = if is_forward { atom.ends } else { [atom.ends[1], atom.ends[0]] };
        if let Some(Column { slot, is_full: false, .. }) = has(&first) {
            let cases = self.by_case(&rows, slot).map(|case| self.path(atom, body, case, kept));
            return self.union(&cases);
        }
        let automaton = Automaton::new(&atom.path, is_forward);
        let moves = self.moves(atom, &automaton);
        let (starts, may_be_no_node) = match (first, has(&first)) {
            (Arg::Constant(number), _) => {
                let id = self.context.constants.id(number);
                (self.each(&Relation::unit(), move |_| id), true)
            }
            (_, Some(Column { at, .. })) => (self.each(&rows, move |row| row[at]), !ends_at_node(atom, body)),
            _ if atom.path.can_be_empty() => (self.nodes(), false),
            _ => (moves.clone().flat_map(|((node, state), _)| (state == Automaton::START).then_some(node)), false),
        };
        let starts: Flow<'s, Id> = starts.distinct_core();
        let mut found = self.search(atom, &automaton, starts.clone(), moves);
        if atom.path.can_be_empty() {
            let nodes = (atom.needs_node && may_be_no_node).then(|| self.nodes());
            let starts = nodes
                .into_iter()
                .fold(starts, |starts, nodes| starts.map(|own| (own, ())).semijoin(nodes).map(|own| own.0));
            found = found.concat(starts.map(|node| ((node, node), ONE)));
        }
        let is_plain_repetition = automaton.states().len() == 1 && !atom.path.can_be_empty();
        let found = if is_plain_repetition { found } else { found.reduce(strongest) };

        let found = found.map(|((start, end), strength)| Row::from([start, end, Id::of_degree(strength)]));
        let slots = [(); 3].map(|()| self.slot());
        let size = if first.constant().is_some() { 1e3 } else { rows.size.max(1e6) };
        let mut found = Relation::new(Content::Flow(found), slots.map(|slot| (slot, true)), size);
        for (own, arg) in
            slots.into_iter().zip([first, last].into_iter().chain(atom.strength.map(|own| Arg::Slot(own.1))))
        {
            let (with_arg, slot) = self.arg(arg, found);
            found = self.unify(with_arg, own, slot);
        }
        self.join(rows, found, &|slot| kept.contains(&slot))
    }

    /// Each as often as a triple has it.
    fn nodes(&mut self) -> Flow<'s, Id> {
        let scan = Scan::of(vec![Key::ANY], Bound::UNKNOWN, self.shape.sees_all);
        self.sources.scan(self.scope, &scan, Rc::new(|found| Some([found[0], found[2]]))).flat_map(|ends| ends)
    }

    fn moves(&mut self, atom: &PathAtom, automaton: &Automaton<'_>) -> Moves<'s> {
        let (constants, has_strength, mut flows) =
            (self.context.constants.clone(), atom.strength.is_some(), Vec::new());
        let labelled = |state| automaton.moves(state).iter().filter_map(|&(label, to)| Some((label?, to)));
        let entered = Vec::from_iter(automaton.states().flat_map(labelled).map(|own| own.1).chain([Automaton::START]));
        for from in automaton.states().filter(|state| entered.contains(state)) {
            for (label, to) in closure(automaton, from).into_iter().flat_map(labelled) {
                let keys = self.shape.keys([label.predicate.map(Arg::Constant), None], &constants);
                let (scan, ends) = (
                    Scan::of(keys, atom.within.into(), self.shape.sees_all),
                    if label.is_forward { [0, 2] } else { [2, 0] },
                );
                let excluded = Vec::from_iter(label.excluded.iter().map(|&number| constants.id(number)));
                let edge = move |found: &[Id]| {
                    let lower = found[3].degree().filter(|_| has_strength).unwrap_or(ONE);
                    (!excluded.contains(&found[1])).then_some(((found[ends[0]], from), ((found[ends[1]], to), lower)))
                };
                flows.push(self.sources.scan(self.scope, &scan, Rc::new(edge)));
            }
        }
        self.concat(flows)
    }

    /// The ends of the paths that have an edge, with the strength of the best path to each accepting state.
    fn search(
        &self,
        atom: &PathAtom,
        automaton: &Automaton<'_>,
        starts: Flow<'s, Id>,
        moves: Moves<'s>,
    ) -> Flow<'s, ((Id, Id), Units)> {
        let (outer, t_norm) = (self.scope, atom.strength.map(|own| own.0));
        let reached = outer.iterative::<u64, _, _>(|scope| {
            let (variable, reached) = Variable::new(scope, Product::new(Default::default(), 1));
            let seeds = starts.map(|node| ((node, Automaton::START), (node, ONE))).enter(scope);
            let step = move |_: &Position, &(start, so_far): &(Id, Units), &(to, lower): &(Position, Units)| {
                ((to, start), t_norm.map_or(ONE, |own| own.of(so_far, lower)))
            };
            let next = seeds.concat(reached).join_map(moves.enter(scope), step).reduce(strongest);
            let next = next.map(|((position, start), strength)| (position, (start, strength)));
            variable.set(next.clone());
            next.leave(outer)
        });
        let accepts =
            Vec::from_iter(automaton.states().map(|state| closure(automaton, state).contains(&automaton.accepting)));
        reached.flat_map(move |((node, state), (start, strength))| {
            accepts[state as usize].then_some(((start, node), strength))
        })
    }
}

/// Whether a pattern beside the path has one of its ends, which then is a node of the graph.
fn ends_at_node(path: &PathAtom, body: &Body) -> bool {
    let mut atoms =
        body.iter().filter_map(Clause::plain_atom).filter(|atom| !atom.terms[1].constant().is_some_and(is_hidden));
    atoms.any(|atom| path.ends.iter().any(|end| [atom.terms[0], atom.terms[2]].contains(end)))
}
