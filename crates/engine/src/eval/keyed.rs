//! A hash join, for parts of a body that share no variable but are tied by equal values.
//!
//! In `?a :name ?n . ?b :label ?m FILTER(?n = ?m)`, no index leads from `?n` to `?m`. The second pattern is matched once, and
//! its rows are put in a table by the value of `?m`. The clause that ties them still runs afterwards, so the table may give
//! too many rows, but never too few.

use super::cost::{Known, Placed, is_final};
use super::matcher::{Matcher, Sink};
use super::ops::{Formula, Op, mentioned};
use super::table::BATCH;
use super::time::Point;
use super::{Planner, Rows};
use annolog_core::graph::{Flow, GO_ON};
use annolog_core::model::{Dictionary, Kind, Number, Value, vocab};
use annolog_program::{Arg, Clause, Comparison, Expr, Slot};
use oxigraph::model::vocab::xsd;
use rustc_hash::{FxHashMap, FxHasher};
use std::hash::{Hash, Hasher};
use std::sync::OnceLock;

pub(super) struct Keyed<'a> {
    pub ops: Vec<Op<'a>>,
    /// Those that `ops` write.
    slots: Vec<Slot>,
    ties: Vec<Tie<'a>>,
    /// A tie whose inner side is a slot that the first pattern can look up, if equal values are the same term.
    lookup: Option<(usize, Slot)>,
    /// Each has a value for each slot, and then for each tie.
    rows: OnceLock<Rows>,
    /// The second takes numbers as equal if they are so as floats.
    indexes: [OnceLock<Index>; 2],
}

/// Two values that a later clause asks to be equal.
struct Tie<'a> {
    outer: Operand<'a>,
    inner: Operand<'a>,
    /// Equal values may be different terms.
    by_value: bool,
}

enum Operand<'a> {
    /// Without a value it agrees with all.
    Slot(Slot),
    /// With an error it agrees with none.
    Formula(Formula<'a>),
    /// That of the triple term in a slot.
    Part(Slot, usize),
}

#[derive(Default)]
struct Index {
    rows: FxHashMap<u64, Vec<usize>>,
    /// Those that lack a value for some tie.
    open: Vec<usize>,
    has_floats: bool,
}

impl<'a> Planner<'a> {
    /// For the first of the clauses, if it has nothing in common with the row so far but a later clause ties the two. It
    /// moves the clauses that it takes to the front.
    pub(super) fn keyed(&mut self, order: &mut [(Placed<'a>, f64)], known: &[Known]) -> Option<Keyed<'a>> {
        let first = order[0].0;
        let has_rows = matches!(first.0, Clause::Atom(_) | Clause::Path(_) | Clause::Table(_) | Clause::Union(_));
        if !has_rows || mentioned(first).any(|slot| known[slot] > Known::Unbound) || !self.world.shortcuts.allow(true) {
            return None;
        }
        let is_outer = |slot: Slot| known[slot] > Known::Unbound;
        let is_settled = |slot: Slot| is_outer(slot) && is_final(slot, known, order.iter().map(|own| own.0));
        let (mut block, mut slots, mut elsewhere) = (vec![0], first.1.writes.clone(), Vec::new());
        let mut ties = Vec::new();
        for (at, &(placed @ (clause, uses), _)) in order.iter().enumerate().skip(1) {
            let is_inner = |slot: Slot| slots.contains(&slot) && !elsewhere.contains(&slot);
            match *clause {
                Clause::Filter(Expr::Compare(how @ (Comparison::Equal | Comparison::SameTerm), ref sides)) => {
                    let reads_only = |expr: &Expr, test: &dyn Fn(Slot) -> bool| {
                        let slots = expr.slots();
                        !slots.is_empty() && slots.into_iter().all(test) && !expr.is_volatile()
                    };
                    for [outer, inner] in [[&sides[0], &sides[1]], [&sides[1], &sides[0]]] {
                        if reads_only(outer, &is_settled) && reads_only(inner, &is_inner) {
                            let mut inside = vec![Known::Unbound; known.len()];
                            slots.iter().for_each(|&slot| inside[slot] = Known::Probably);
                            let [outer, inner] =
                                [self.formula(outer, known), self.formula(inner, &inside)].map(Operand::Formula);
                            ties.push(Tie { outer, inner, by_value: matches!(how, Comparison::Equal) });
                        }
                    }
                }
                Clause::Unify { from, to } => {
                    let ends = [[from, to], [to, from]]
                        .into_iter()
                        .filter(|&[outer, inner]| is_outer(outer) && is_inner(inner));
                    ties.extend(ends.map(|[outer, inner]| Tie::of_terms(outer, Operand::Slot(inner))));
                }
                Clause::TripleTerm { whole, parts } if is_inner(whole) => {
                    let known_parts =
                        (0..3).filter_map(|at| Some((parts[at].slot().filter(|&own| is_outer(own))?, at)));
                    ties.extend(known_parts.map(|(outer, at)| Tie::of_terms(outer, Operand::Part(whole, at))));
                }
                _ => {}
            }
            let is_volatile = matches!(clause, Clause::Filter(expr) | Clause::Bind(_, expr) if expr.is_volatile());
            let is_apart = mentioned(placed).all(|slot| !is_outer(slot) && !elsewhere.contains(&slot));
            if ties.is_empty() && is_apart && !is_volatile && mentioned(placed).any(is_inner) {
                block.push(at);
                slots.extend(&uses.writes);
            } else {
                elsewhere.extend(uses.writes.iter().filter(|slot| !first.1.binds.contains(slot)));
            }
        }
        if ties.is_empty() {
            return None;
        }
        block.iter().enumerate().for_each(|(to, &from)| order[to..=from].rotate_right(1));
        slots.sort_unstable();
        slots.dedup();
        let looked_up = |tie: &Tie<'_>| {
            let (Operand::Slot(slot) | Operand::Formula(Formula { expr: &Expr::Slot(slot), .. })) = tie.inner else {
                return None;
            };
            matches!(&first.0, Clause::Atom(atom) if atom.terms.contains(&Arg::Slot(slot))).then_some(slot)
        };
        let lookup = ties.iter().enumerate().find_map(|(at, tie)| Some((at, looked_up(tie)?)));
        let ops = self.build(&mut order[..block.len()], vec![Known::Unbound; known.len()], None);
        Some(Keyed { ops, slots, ties, lookup, rows: OnceLock::new(), indexes: Default::default() })
    }
}

impl<'a> Tie<'a> {
    fn of_terms(outer: Slot, inner: Operand<'a>) -> Self {
        Self { outer: Operand::Slot(outer), inner, by_value: false }
    }
}

impl Matcher<'_> {
    pub(super) fn join_by_key(&self, keyed: &Keyed<'_>, row: &mut [Value], next: Sink<'_>) -> Flow {
        let terms = self.world.terms;
        let Some(key) = keyed.ties.iter().map(|tie| self.operand_of_tie(&tie.outer, row)).collect::<Option<Vec<_>>>()
        else {
            return GO_ON;
        };
        if let Some((at, slot)) = keyed.lookup
            && (!keyed.ties[at].by_value || is_only_spelling(&key[at], terms))
        {
            return self.extend([(slot, key[at].clone())], row, &mut |row| self.run(&keyed.ops, row, next));
        }
        let rows = keyed.rows.get_or_init(|| self.rows_of(keyed, row.len()));
        let mut visit =
            |at: usize| self.extend(keyed.slots.iter().copied().zip(rows.row(at).iter().cloned()), row, next);
        if !key.iter().all(Value::is_bound) {
            return (0..rows.len()).try_for_each(visit);
        }
        let index =
            |as_floats: bool| keyed.indexes[usize::from(as_floats)].get_or_init(|| keyed.index(rows, as_floats, terms));
        let as_floats = index(false).has_floats || has_floats(&key, terms);
        let Index { rows: by_key, open, .. } = index(as_floats);
        by_key.get(&keyed.hash(&key, as_floats, terms)).into_iter().flatten().chain(open).try_for_each(|&at| visit(at))
    }

    fn operand_of_tie(&self, operand: &Operand<'_>, row: &mut [Value]) -> Option<Value> {
        let terms = self.world.terms;
        match operand {
            Operand::Slot(slot) => Some(row[*slot].clone()),
            Operand::Formula(formula) => self.evaluate(formula, row),
            Operand::Part(slot, _) if !row[*slot].is_bound() => Some(Value::Unbound),
            Operand::Part(slot, at) => Some(Value::Term(terms.triple(row[*slot].id(terms)?)?[*at])),
        }
    }

    fn rows_of(&self, keyed: &Keyed<'_>, width: usize) -> Rows {
        let (mut rows, matcher) = (Rows::new(keyed.slots.len() + keyed.ties.len()), Matcher::whole(self.world));
        let _ = matcher.run(&keyed.ops, &mut vec![Value::Unbound; width], &mut |row| {
            let key: Option<Vec<_>> = keyed.ties.iter().map(|tie| matcher.operand_of_tie(&tie.inner, row)).collect();
            let Some(key) = key else { return GO_ON };
            rows.push(keyed.slots.iter().map(|&slot| row[slot].clone()).chain(key));
            let bytes = || 2 * BATCH * rows.row(rows.len() - 1).iter().map(Value::bytes).sum::<usize>();
            if rows.len() % BATCH == 0 { self.world.budget.charge(bytes()) } else { GO_ON }
        });
        rows
    }
}

impl Keyed<'_> {
    fn index(&self, rows: &Rows, as_floats: bool, terms: &Dictionary) -> Index {
        let mut index = Index::default();
        for at in 0..rows.len() {
            let key = &rows.row(at)[self.slots.len()..];
            index.has_floats |= has_floats(key, terms);
            if key.iter().all(Value::is_bound) {
                index.rows.entry(self.hash(key, as_floats, terms)).or_default().push(at);
            } else {
                index.open.push(at);
            }
        }
        index
    }

    /// The same for keys that are equal.
    fn hash(&self, key: &[Value], as_floats: bool, terms: &Dictionary) -> u64 {
        let mut hasher = FxHasher::default();
        for (value, tie) in key.iter().zip(&self.ties) {
            let literal = value.literal(terms);
            if !tie.by_value || is_only_spelling(value, terms) {
                value.canonical(terms).hash(&mut hasher);
            } else if let Some(number) = value.number(terms).map(|number| number.to_f64() + 0.0) {
                if as_floats { f64::from(number as f32 + 0.0) } else { number }.to_bits().hash(&mut hasher);
            } else if let Some(point) = literal.and_then(Point::of) {
                point.seconds.hash(&mut hasher);
            }
        }
        hasher.finish()
    }
}

/// Whether no other term is equal to it.
fn is_only_spelling(value: &Value, terms: &Dictionary) -> bool {
    let datatype = value.literal(terms).map(|literal| literal.datatype());
    value.kind(terms).is_some_and(|kind| kind <= Kind::Iri)
        || datatype.is_some_and(|own| own == xsd::STRING || !own.as_str().starts_with(vocab::XSD))
}

/// A float is compared with a number that is no double by rounding that to a float.
fn has_floats(key: &[Value], terms: &Dictionary) -> bool {
    key.iter().any(|value| matches!(value.number(terms), Some(Number::Float(_))))
}
