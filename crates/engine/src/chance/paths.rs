//! Property paths over uncertain edges. Each pair of a node and a state of the path's automaton gets a formula.

use super::formula::{ALWAYS, Case, Formula, Part};
use super::rows::{Grounder, Sink};
use annolog_core::graph::{Flow, GO_ON, STOP};
use annolog_core::model::{Id, Span, Value};
use annolog_program::{Arg, Automaton, Label, Path, PathAtom, State};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// The nodes that a search reaches, in order, each with the formula for that.
type Ends = Rc<[(Id, Formula)]>;

/// By the address of the path, its graph, the node that was searched from, and whether that is the first.
pub(super) type Cache = FxHashMap<(usize, Option<Id>, Id, bool), Ends>;

impl Grounder<'_, '_> {
    pub fn path(&self, path: &PathAtom, row: &mut [Value], case: &Case, next: Sink<'_>) -> Flow {
        let graph = path.scope.slot().and_then(|slot| row[slot].id(self.world.terms));
        let key = |start: Id, is_forward: bool| (std::ptr::from_ref(path) as usize, graph, start, is_forward);
        let mut visit = |row: &mut [Value], ends: [Value; 2], formula: Formula| {
            let fits =
                |(end, value): (&Arg, &Value)| end.constant().is_none_or(|id| value.id(self.world.terms) == Some(id));
            let Some(case) = case.and(case.span, [formula]).filter(|_| path.ends.iter().zip(&ends).all(fits)) else {
                return GO_ON;
            };
            let values = path.ends.iter().zip(ends).filter_map(|(end, value)| Some((end.slot()?, value)));
            self.matcher.extend(values, row, &mut |row| next(row, &case))
        };
        let (starts, goal, is_forward) = match path.ends.map(|end| self.matcher.resolve(end, row)) {
            // Many rows share the search from a constant.
            [Some(Some(first)), Some(Some(last))]
                if path.ends[1].constant().is_some()
                    || self.lineage.searches.borrow().contains_key(&key(last, false)) =>
            {
                (vec![last], Some(first), false)
            }
            [Some(Some(first)), Some(last)] => (vec![first], last, true),
            [Some(None), Some(Some(last))] => (vec![last], None, false),
            [Some(None), Some(None)] => (self.nodes(path, graph), None, true),
            // An end is a computed term that no triple has, so only an empty path can join it to anything.
            [first, _] => {
                let Some(slot) = path.ends[usize::from(first.is_some())].slot() else { return GO_ON };
                let ends = [row[slot].clone(), row[slot].clone()];
                return if path.path.can_be_empty() && !path.needs_node { visit(row, ends, ALWAYS) } else { GO_ON };
            }
        };
        for start in starts {
            let known = self.lineage.searches.borrow().get(&key(start, is_forward)).cloned();
            let ends = known.unwrap_or_else(|| self.search(path, graph, start, is_forward));
            self.lineage.searches.borrow_mut().insert(key(start, is_forward), ends.clone());
            let wanted = goal.map_or(&ends[..], |goal| {
                &ends[ends.partition_point(|own| own.0 < goal)..ends.partition_point(|own| own.0 <= goal)]
            });
            wanted.iter().try_for_each(|&(end, formula)| {
                visit(row, if is_forward { [start, end] } else { [end, start] }.map(Value::Term), formula)
            })?;
        }
        GO_ON
    }

    fn nodes(&self, path: &PathAtom, graph: Option<Id>) -> Vec<Id> {
        let mut nodes = Vec::new();
        for predicate in if path.path.can_be_empty() { vec![None] } else { path.path.predicates() } {
            let mut note = |[subject, _, object]: [Id; 3], _, _| (nodes.extend([subject, object]), GO_ON).1;
            let _ = self.world.scan(self.world.state, (path.scope, graph), [None, predicate, None], &mut note);
        }
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// Each edge from the node, as its other end and the case in which it is there.
    fn edges(&self, path: &PathAtom, graph: Option<Id>, node: Id, label: Label<'_>) -> Vec<(Id, Case)> {
        let Label { predicate, excluded, is_forward } = label;
        let (pattern, mut edges) =
            (if is_forward { [Some(node), predicate, None] } else { [None, predicate, Some(node)] }, Vec::new());
        let _ = self.scan(
            (path.scope, path.within),
            pattern,
            graph,
            &mut |[subject, predicate, object], _, (span, _, formula)| {
                let case = Case::during(span).and(span, [formula]).filter(|_| !excluded.contains(&predicate));
                edges.extend(case.map(|case| (if is_forward { object } else { subject }, case)));
                if self.lineage.is_spent() { STOP } else { GO_ON }
            },
        );
        edges
    }

    fn search(&self, path: &PathAtom, graph: Option<Id>, start: Id, is_forward: bool) -> Ends {
        let (automaton, formulas) = (Automaton::new(&path.path, is_forward), || self.lineage.formulas());
        let any = |cases: Vec<Case>| formulas().any_case(cases, Span::ALWAYS);
        let mut ends = Vec::new();
        // Outside a repetition, SPARQL counts each edge of a negated set.
        if let (Path::AnyEdgeBut(_), &[(Some(label), _)]) = (&path.path, automaton.moves(Automaton::START)) {
            ends.extend(self.edges(path, graph, start, label).into_iter().map(|(end, case)| (end, any(vec![case]))));
            ends.sort_unstable();
            return ends.into();
        }
        let is_there = if path.reads_nodes() {
            let edges = [true, false]
                .map(|is_forward| self.edges(path, graph, start, Label { predicate: None, excluded: &[], is_forward }));
            any(edges.into_iter().flatten().map(|edge| edge.1).collect())
        } else {
            ALWAYS
        };
        // The first stop is the start before any move. Each stop has its moves, to the position of another.
        let (mut stops, mut places) = (vec![(start, Automaton::START)], FxHashMap::<(Id, State), usize>::default());
        let mut moves: Vec<Vec<(usize, Case)>> = Vec::new();
        while let Some(&(node, state)) = stops.get(moves.len()) {
            let stay = |next| vec![((node, next), Case::during(Span::ALWAYS))];
            let mut found = if moves.is_empty() && automaton.accepts_empty { stay(state) } else { Vec::new() };
            for &(label, next) in automaton.moves(state) {
                let along = |label| {
                    self.edges(path, graph, node, label).into_iter().map(|(end, case)| ((end, next), case)).collect()
                };
                found.extend(label.map_or_else(|| stay(next), along));
            }
            let _ = self.lineage.budget.charge(found.len() * 2 * size_of::<Case>());
            let place =
                |(stop, case)| (*places.entry(stop).or_insert_with(|| (stops.push(stop), stops.len() - 1).1), case);
            moves.push(found.into_iter().map(place).collect());
        }
        let (mut sure, mut pending) = (FxHashSet::from_iter([0]), vec![0]);
        while let Some(stop) = pending.pop() {
            let certain = moves[stop].iter().filter(|own| own.1.all.is_empty() && own.1.span == Span::ALWAYS);
            pending.extend(certain.map(|own| own.0).filter(|&next| sure.insert(next)));
        }
        let links = Vec::from_iter(
            (0..stops.len()).map(|stop| if sure.contains(&stop) { ALWAYS } else { formulas().add(Part::Unknown) }),
        );
        let mut ways = vec![Vec::new(); stops.len()];
        for (own, &link) in moves.into_iter().zip(&links) {
            own.into_iter().for_each(|(next, case)| {
                ways[next].extend(Case::during(case.span).and(case.span, [link].into_iter().chain(case.all)))
            });
        }
        for (((node, state), link), ways) in stops.into_iter().zip(links).zip(ways).skip(1) {
            if link != ALWAYS {
                let whole = any(ways);
                formulas().parts[link as usize] = Part::Link(whole);
            }
            ends.extend((state == automaton.accepting).then(|| (node, formulas().all(&[link, is_there]))));
        }
        ends.sort_unstable();
        ends.into()
    }
}
