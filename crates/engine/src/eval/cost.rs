//! Choosing the order of a body's clauses from the real sizes of what they read.

use super::plan::{Goal, Planner};
use annolog_core::graph::{Graph, Relation, Run};
use annolog_core::model::Id;
use annolog_program::{Arg, Atom, Clause, Scope, Slot, Uses};

pub(super) type Placed<'a> = &'a (Clause, Uses);

/// What is known of a slot at some point of a plan.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Known {
    Unbound,
    Probably,
    Bound,
}

/// Each clause with the number of rows expected after it, and the work expected in all.
pub(super) struct Order<'a> {
    pub clauses: Vec<(Placed<'a>, f64)>,
    pub cost: f64,
}

/// A start with no more rows than this is taken without trying others.
const FEW_ROWS: f64 = 32.0;
const STARTS_TRIED: usize = 3;
// In units of one row scanned.
const LOOKUP_COST: f64 = 4.0;
const REVERSAL_COST: f64 = 2.0;
const SCATTERED_ROW_COST: f64 = 4.0;

pub(super) fn learn(known: &mut [Known], uses: &Uses) {
    for &slot in &uses.writes {
        if uses.binds.contains(&slot) {
            known[slot] = Known::Bound;
        } else if known[slot] == Known::Unbound {
            known[slot] = Known::Probably;
        }
    }
}

/// Whether no clause of `pending` can still change what a row holds in `slot`.
pub(super) fn is_final<'a>(slot: Slot, known: &[Known], mut pending: impl Iterator<Item = Placed<'a>>) -> bool {
    known[slot] == Known::Bound || !pending.any(|(_, uses)| uses.writes.contains(&slot))
}

fn is_given(arg: Arg, known: &[Known]) -> bool {
    arg.slot().is_none_or(|slot| known[slot] > Known::Unbound)
}

fn is_ready(index: usize, pending: &[Placed<'_>], known: &[Known]) -> bool {
    let others = || pending.iter().enumerate().filter(|other| other.0 != index).map(|other| *other.1);
    let has = |slot: Slot| known[slot] > Known::Unbound && is_final(slot, known, others());
    match pending[index] {
        (Clause::TripleTerm { whole, parts }, _) => has(*whole) || parts.iter().all(|part| part.slot().is_none_or(has)),
        (_, uses) => uses.needs.iter().all(|&slot| is_final(slot, known, others())),
    }
}

impl<'a> Planner<'a> {
    pub(super) fn order(&self, clauses: Vec<Placed<'a>>, known: &[Known], goal: Option<&Goal<'_>>) -> Order<'a> {
        let mut starts = self.candidates(&clauses, known);
        starts.sort_by(|a, b| a.1.total_cmp(&b.1));
        let Some(goal) = goal.filter(|_| starts.len() > 1 && starts[0].1 > FEW_ROWS) else {
            return self.greedy(clauses, known, None);
        };
        let try_start = |&(start, _): &(usize, f64)| {
            let mut order = self.greedy(clauses.clone(), known, Some(start));
            let leads = |slot| matches!(&clauses[start].0, Clause::Atom(atom) if atom.terms[0] == Arg::Slot(slot));
            if !goal.grouped_by.is_none_or(leads) {
                order.cost += SCATTERED_ROW_COST * order.clauses.last().map_or(0.0, |last| last.1);
            }
            order
        };
        let orders = starts.iter().take(STARTS_TRIED).map(try_start);
        orders.min_by(|a, b| a.cost.total_cmp(&b.cost)).expect("there are at least two starts")
    }

    /// The clauses that may run now, each with the rows that it is expected to give for one.
    fn candidates(&self, pending: &[Placed<'a>], known: &[Known]) -> Vec<(usize, f64)> {
        let ready = (0..pending.len()).filter(|&index| is_ready(index, pending, known));
        ready.map(|index| (index, self.fan_out(&pending[index].0, known))).collect()
    }

    /// Always takes the clause that multiplies the rows least.
    fn greedy(&self, mut pending: Vec<Placed<'a>>, known: &[Known], mut start: Option<usize>) -> Order<'a> {
        let mut known = known.to_vec();
        let mut order = Order { clauses: Vec::with_capacity(pending.len()), cost: 0.0 };
        let mut rows = 1.0;
        while !pending.is_empty() {
            let best = || self.candidates(&pending, &known).into_iter().min_by(|a, b| a.1.total_cmp(&b.1));
            // Once the budget is spent, nothing that the plan finds is kept.
            let next = if self.world.budget.is_spent() { None } else { start.take().or_else(|| Some(best()?.0)) };
            let next = next.unwrap_or(0);
            let placed = pending.remove(next);
            order.cost += LOOKUP_COST * rows;
            if let Clause::Atom(atom) = &placed.0 {
                order.cost += REVERSAL_COST * self.unreversed(atom, &known) as f64;
            }
            rows *= if is_volatile(&placed.0) { 1.0 } else { self.fan_out(&placed.0, &known) };
            order.cost += rows;
            order.clauses.push((placed, rows));
            learn(&mut known, &placed.1);
        }
        order
    }

    pub(super) fn fan_out(&self, clause: &Clause, known: &[Known]) -> f64 {
        let all_triples = self.world.state.len() as f64;
        match clause {
            // Last, so that each row gets a value of its own.
            _ if is_volatile(clause) => f64::MAX,
            Clause::Filter(expr) if expr.patterns().is_empty() => 0.4,
            Clause::Filter(_) => 0.6,
            Clause::Bind(..) | Clause::Unify { .. } | Clause::Evidence { .. } | Clause::TripleTerm { .. } => 1.0,
            Clause::Optional(_) => 8.0,
            Clause::Graph(name) if is_given(*name, known) => 1.0,
            Clause::Graph(_) => self.world.graphs.len() as f64,
            Clause::Atom(atom) => self.matches(atom, known),
            Clause::Path(path) => match path.ends.map(|end| is_given(end, known)) {
                [true, true] => 2.0,
                [false, false] => 16.0 * (all_triples + 1.0),
                _ => 16.0,
            },
            Clause::Table(table) => {
                let is_keyed = table.columns.iter().any(|&(slot, _)| known[slot] == Known::Bound);
                let kept = self.world.groups_of(table).map(|(groups, _)| groups.len());
                let rows = kept.unwrap_or_else(|| self.computed(table).len()) as f64;
                if is_keyed { rows.min(1.0) } else { rows }
            }
            Clause::Union(branches) => {
                let generates =
                    |clause: &&Clause| matches!(clause, Clause::Atom(_) | Clause::Path(_) | Clause::Union(_));
                let least = |clauses: &mut dyn Iterator<Item = &Clause>| {
                    clauses.filter(generates).map(|clause| self.fan_out(clause, known)).reduce(f64::min)
                };
                branches.iter().map(|branch| least(&mut branch.iter()).unwrap_or(1.0)).sum()
            }
        }
    }

    fn matches(&self, atom: &Atom, known: &[Known]) -> f64 {
        let [subject, predicate, object] = atom.terms;
        if atom.is_closed {
            return 0.9;
        }
        let in_relation = |relation: &Relation| match (is_given(subject, known), is_given(object, known)) {
            (true, true) => 0.5_f64.min(relation.len() as f64),
            (false, false) => relation.len() as f64,
            (true, false) => per_key(relation, subject.constant(), |run| run.by_subject()),
            (false, true) if object.constant().is_some() => per_key(relation, object.constant(), |run| run.by_object()),
            (false, true) => per_key(relation, None, |run| run.by_object_if_built().unwrap_or(run.by_subject())),
        };
        let graph = self.source(atom);
        let in_all = || graph.relations().map(|(_, relation)| in_relation(relation)).sum::<f64>();
        let matches = match predicate {
            Arg::Constant(predicate) => graph.relation(predicate).map_or(0.0, in_relation),
            _ if is_given(predicate, known) => in_all() / graph.relations().len().max(1) as f64,
            _ => in_all(),
        };
        match atom.scope {
            Scope::Named(name) if is_given(name, known) => {
                matches.min(self.world.statements.named.len() as f64 / self.world.graphs.len().max(1) as f64)
            }
            _ => matches,
        }
    }

    /// How many triples would have to be indexed by object first.
    fn unreversed(&self, atom: &Atom, known: &[Known]) -> usize {
        let needs_reverse = !is_given(atom.terms[0], known) && is_given(atom.terms[2], known);
        let relation = atom.terms[1].constant().and_then(|predicate| self.source(atom).relation(predicate));
        let runs = relation.filter(|_| needs_reverse).map_or(&[][..], Relation::runs);
        runs.iter().filter(|run| run.by_object_if_built().is_none()).map(Run::len).sum()
    }

    /// The graph whose triples `atom` ranges over.
    pub(super) fn source(&self, atom: &Atom) -> &'a Graph {
        let changed = self.changed.filter(|(changed, _)| *changed == atom.id).map(|(_, delta)| delta);
        let inferred = self.world.inferred.filter(|_| atom.scope == Scope::Inferred);
        let ever = self.world.timeline.filter(|_| atom.span.is_some()).map(|timeline| timeline.triples());
        changed.or(inferred).or(ever).unwrap_or(self.world.state)
    }
}

fn is_volatile(clause: &Clause) -> bool {
    matches!(clause, Clause::Filter(expr) | Clause::Bind(_, expr) if expr.is_volatile())
}

/// The triples with this key, or with an average one.
fn per_key(relation: &Relation, key: Option<Id>, index: fn(&Run) -> &annolog_core::graph::Index) -> f64 {
    let indexes = relation.runs().iter().map(index);
    match key {
        Some(key) => indexes.map(|index| index.range(key).len()).sum::<usize>() as f64,
        None => relation.len() as f64 / indexes.map(|index| index.keys().len()).max().unwrap_or(0).max(1) as f64,
    }
}
