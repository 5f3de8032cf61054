//! The order of a body's clauses, and the operators for the simple ones.

use super::relation::{Column, Content, Relation};
use super::sources::Scan;
use super::{Planner, Row};
use crate::data::Bound;
use crate::terms::Id;
use annolog_program::{Arg, Atom, Body, Clause, Expr, Slot, Table, TableKind, Uses};
use std::rc::Rc;

/// Costs are the rows that a clause gives for each row so far. These stand above any such number.
const LIST_FIRST: f64 = 1e15;
const UNCONNECTED: f64 = 1e16;
const LAST: f64 = 1e30;

fn mentions(uses: &Uses, slot: Slot) -> bool {
    uses.needs.contains(&slot) || uses.writes.contains(&slot)
}

impl<'s> Planner<'s> {
    /// Extends each row by each match of the body, and keeps the `wanted` slots.
    pub(super) fn body(&mut self, body: &Body, mut rows: Relation<'s>, wanted: &[Slot]) -> Relation<'s> {
        let mut pending = Vec::from_iter(&body.clauses);
        loop {
            let cost = |at: usize| {
                let others =
                    Vec::from_iter((0..pending.len()).filter(|&other| other != at).map(|other| &pending[other].1));
                self.cost(pending[at], &rows, &others)
            };
            let costs = (0..pending.len()).map(|at| (at, cost(at).unwrap_or(f64::INFINITY)));
            let Some((next, _)) = costs.min_by(|a, b| a.1.total_cmp(&b.1)) else { break };
            let (clause, uses) = pending.remove(next);
            let keeps = |slot| wanted.contains(&slot) || pending.iter().any(|own| mentions(&own.1, slot));
            let kept = Vec::from_iter(
                rows.slots()
                    .into_iter()
                    .chain(uses.writes.iter().chain(&uses.needs).copied())
                    .filter(|&slot| keeps(slot)),
            );
            rows = self.clause(clause, body, rows, &kept).keeping(keeps);
        }
        rows.keeping(|slot| wanted.contains(&slot))
    }

    /// `None` if it has to wait for one of the `others`.
    fn cost(&self, (clause, uses): &(Clause, Uses), rows: &Relation<'s>, others: &[&Uses]) -> Option<f64> {
        let has = |slot: Slot| rows.column(slot).is_some();
        let is_final = |slot: &Slot| rows.is_full(*slot) || !others.iter().any(|other| other.writes.contains(slot));
        let is_given = |arg: &Arg| arg.slot().is_none_or(has);
        let is_connected = uses.writes.iter().any(|&slot| has(slot));
        let joined =
            |cost: f64| if is_connected || rows.is_unit() { cost } else { UNCONNECTED * cost.max(1.0).ln_1p() };
        uses.needs.iter().all(is_final).then_some(())?;
        Some(match clause {
            Clause::Atom(atom) if atom.is_closed => 0.7,
            Clause::Atom(atom) => {
                let [triples, subjects, objects] = self.sizes.of(&self.scan_of(atom).keys);
                joined(match [is_given(&atom.terms[0]), is_given(&atom.terms[2])] {
                    [true, true] => 0.5,
                    [true, false] => triples / subjects,
                    [false, true] => triples / objects,
                    [false, false] => triples,
                })
            }
            // A path from a constant is searched once, and one from known nodes once for each.
            Clause::Path(path) if path.ends.iter().any(|end| end.constant().is_some()) => joined(20.0),
            Clause::Path(_) if is_connected => 1e3,
            Clause::Path(_) => UNCONNECTED * 1e3,
            Clause::Table(Table { kind: TableKind::Values(_), .. }) if rows.is_unit() => LIST_FIRST,
            Clause::Table(_) => joined(if is_connected { 0.6 } else { 1.0 }),
            Clause::Union(branches) => {
                let cheapest = |own: &Body| {
                    own.clauses
                        .iter()
                        .filter_map(|own| self.cost(own, rows, &[]))
                        .filter(|&cost| cost >= 0.5)
                        .reduce(f64::min)
                };
                branches.iter().map(|branch| cheapest(branch).unwrap_or(1.0)).sum()
            }
            Clause::TripleTerm { whole, .. } if has(*whole) => 0.9,
            Clause::TripleTerm { parts, .. } => parts.iter().all(is_given).then_some(0.95)?,
            Clause::Filter(expr) if expr.patterns().is_empty() => 0.0,
            Clause::Filter(_) if rows.is_unit() => LAST,
            Clause::Filter(_) => 0.8,
            Clause::Bind(..) | Clause::Optional(_)
                if !uses.writes.iter().any(|&slot| others.iter().any(|own| mentions(own, slot))) =>
            {
                LAST
            }
            Clause::Optional(_) => 1e4,
            _ => 0.1,
        })
    }

    fn clause(&mut self, clause: &Clause, body: &Body, rows: Relation<'s>, kept: &[Slot]) -> Relation<'s> {
        let keeps = |slot| kept.contains(&slot);
        let other = match clause {
            Clause::Atom(atom) if atom.is_closed => return self.closed(atom, rows),
            Clause::Atom(atom) => self.atom(atom),
            Clause::Path(path) => return self.path(path, body, rows, kept),
            Clause::Table(table) => self.table(table),
            Clause::Union(branches) => {
                let parts = Vec::from_iter(branches.iter().map(|branch| self.body(branch, rows.clone(), kept)));
                return self.union(&parts);
            }
            Clause::Optional(nested) => return self.optional(nested, rows, kept),
            Clause::Filter(Expr::And(parts)) => return parts.iter().fold(rows, |rows, part| self.filter(part, rows)),
            Clause::Filter(expr) => return self.filter(expr, rows),
            Clause::Bind(slot, _) | Clause::Unify { to: slot, .. } if !keeps(*slot) && rows.column(*slot).is_none() => {
                return rows;
            }
            Clause::Bind(slot, expr) => {
                let (rows, value) = self.value(expr, rows);
                return self.unify(rows, value, *slot);
            }
            Clause::Unify { from, to } => return self.unify(rows, *from, *to),
            Clause::TripleTerm { whole, parts } => return self.triple_term(rows, *whole, *parts),
            Clause::Graph(_) | Clause::Evidence { .. } => unreachable!("these are refused"),
        };
        self.join(rows, other, &keeps)
    }

    fn scan_of(&self, atom: &Atom) -> Scan {
        let (constants, terms) = (&self.context.constants, atom.terms);
        Scan {
            constants: terms.map(|arg| arg.constant().map_or(Id::UNBOUND, |number| constants.id(number))),
            firsts: [0, 1, 2].map(|at| terms.iter().position(|&other| other == terms[at]).unwrap_or(at)),
            ..Scan::of(
                self.shape.keys([Some(terms[1]), Some(terms[2])], constants),
                atom.within.into(),
                self.shape.sees_all,
            )
        }
    }

    pub(super) fn atom(&mut self, atom: &Atom) -> Relation<'s> {
        let scan = self.scan_of(atom);
        let [triples, subjects, objects] = self.sizes.of(&scan.keys);
        let size = [(0, subjects), (2, objects)]
            .iter()
            .filter(|own| scan.constants[own.0].is_bound())
            .fold(triples, |size, own| size / own.1);
        let terms = (0..3).filter(|&at| scan.firsts[at] == at).filter_map(|at| Some((atom.terms[at].slot()?, at)));
        let columns = terms.map(|(slot, at)| Column { slot, at, is_full: true }).collect();
        let mut relation = Relation { content: Content::Scan(scan), columns, size };
        for (end, at) in [atom.lower, atom.upper].into_iter().zip(3..).filter_map(|(end, at)| Some((end?, at))) {
            let slot = self.slot();
            relation.columns.push(Column { slot, at, is_full: true });
            relation = self.unify(relation, slot, end).keeping(|own| own != slot);
        }
        relation
    }

    /// A pattern whose terms all have values, and which matches an unknown triple too.
    fn closed(&mut self, atom: &Atom, mut rows: Relation<'s>) -> Relation<'s> {
        for slot in atom.term_slots().into_iter().filter(|&slot| !rows.is_full(slot)).collect::<Vec<_>>() {
            if rows.column(slot).is_none() {
                return self.edit(&rows, [], |_| false);
            }
            [rows, _] = self.by_case(&rows, slot);
        }
        let ends = [self.slot(), self.slot()];
        let known = self.atom(&Atom { lower: Some(ends[0]), upper: Some(ends[1]), ..atom.relaxed() });
        let known = self.join(rows.clone(), known, &|_| true);
        let (unknown, constants) = (self.without(&rows, &known), self.context.constants.clone());
        let terms = atom.terms.map(|arg| (arg.constant(), arg.slot().map_or(0, |slot| unknown.position(slot))));
        let absent = atom.absent.map(Bound::from);
        let unknown = self.edit(&unknown, ends.map(|end| (end, true)), move |row| {
            let triple = terms.map(|(number, at)| number.map_or_else(|| row[at], |own| constants.id(own)));
            let bound = constants.is_closed(triple).then_some(Bound::FALSE).or(absent);
            bound.map(|bound| row.extend([bound.lower, bound.upper].map(Id::of_degree))).is_some()
        });
        let (all, within) = (self.union(&[known, unknown]), Bound::from(atom.within));
        let [lower, upper] = ends.map(|end| all.position(end));
        let mut all = self.edit(&all, [], move |row| {
            row[lower]
                .degree()
                .zip(row[upper].degree())
                .is_some_and(|(lower, upper)| Bound { lower, upper }.is_within(within))
        });
        for (from, to) in ends.into_iter().zip([atom.lower, atom.upper]).filter_map(|(from, to)| Some((from, to?))) {
            all = self.unify(all, from, to);
        }
        all
    }

    /// Copies a value, or compares the two where both are bound.
    pub(super) fn unify(&mut self, mut rows: Relation<'s>, from: Slot, to: Slot) -> Relation<'s> {
        let Some(source) = rows.column(from) else { return rows };
        let Some(target) = rows.column(to) else {
            rows.columns.push(Column { slot: to, ..source });
            return rows;
        };
        let (from, to) = (rows.position(from), rows.position(to));
        let mut rows = self.edit(&rows, [], move |row| match (row[from], row[to]) {
            (value, Id::UNBOUND) => (row[to] = value, true).1,
            (value, old) => value == old || !value.is_bound(),
        });
        rows.columns[to].is_full = source.is_full || target.is_full;
        rows
    }

    fn table(&mut self, table: &Table) -> Relation<'s> {
        let columns = table.columns.iter().copied();
        match &table.kind {
            TableKind::Values(rows) => {
                let id = |cell: &Option<_>| cell.map_or(Id::UNBOUND, |number| self.context.constants.id(number));
                let mut rows = Vec::from_iter(rows.iter().map(|row| Row::from_iter(row.iter().map(id))));
                rows.sort_unstable();
                let size = rows.len() as f64;
                Relation::new(Content::Listed(Rc::new(rows)), columns, size)
            }
            TableKind::Group { body, keys, aggregates } => {
                let (flow, size) = self.group(body, keys, aggregates);
                Relation::new(Content::Flow(flow), columns, size)
            }
            TableKind::Select { body, slots, is_distinct, .. } => {
                let inner = self.body(body, Relation::unit(), slots);
                let flow = self.rows(&inner, slots);
                Relation::new(
                    Content::Flow(if *is_distinct { flow.distinct_core() } else { flow }),
                    columns,
                    inner.size,
                )
            }
        }
    }
}
