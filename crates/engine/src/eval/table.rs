//! Computing the rows of inline data, groups and sub-selects.

use super::order::SortKey;
use super::plan::{Goal, Plan, Planner};
use annolog_core::graph::{GO_ON, STOP};
use annolog_core::model::{Id, Value};
use annolog_program::{Body, Expr, Slot, Table, TableKind};
use rayon::prelude::*;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use std::borrow::Borrow;
use std::cmp::Ordering;

pub(crate) type RowKey = SmallVec<[Value; 1]>;

/// How many rows go by between two charges to the budget.
pub(super) const BATCH: usize = 1024;

#[derive(Default)]
pub struct Rows {
    width: usize,
    len: usize,
    cells: Vec<Value>,
}

impl Rows {
    pub(super) fn new(width: usize) -> Self {
        Self { width, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn row(&self, index: usize) -> &[Value] {
        &self.cells[index * self.width..][..self.width]
    }

    pub(super) fn push(&mut self, row: impl IntoIterator<Item = Value>) {
        self.cells.extend(row);
        self.len += 1;
    }

    pub(super) fn append(&mut self, other: Self) {
        if self.cells.is_empty() {
            self.cells = other.cells;
        } else {
            self.cells.par_extend(other.cells.into_par_iter().with_min_len(8 * BATCH));
        }
        self.len += other.len;
    }

    fn pick(&self, indexes: impl Iterator<Item = usize>, width: usize) -> Self {
        let mut picked = Self::new(width);
        indexes.for_each(|index| picked.push(self.row(index)[..width].iter().cloned()));
        picked
    }
}

impl<'a> Planner<'a> {
    pub fn rows(&mut self, table: &'a Table) -> Rows {
        let Some(slot) = table.graph else { return self.rows_in(table, None) };
        let mut all = Rows::new(table.columns.len());
        for &graph in self.world.graphs {
            let rows = self.rows_in(table, Some((slot, graph)));
            (0..rows.len()).for_each(|index| all.push(rows.row(index).iter().cloned().chain([Value::Term(graph)])));
        }
        all
    }

    fn rows_in(&mut self, table: &'a Table, preset: Option<(Slot, Id)>) -> Rows {
        let seeds = self.keys.iter().find(|(id, _)| *id == table.id).map(|(_, seeds)| seeds.clone());
        match &table.kind {
            TableKind::Values(values) => {
                let mut rows = Rows::new(table.columns.len());
                values.iter().for_each(|row| rows.push(row.iter().map(|id| id.map_or(Value::Unbound, Value::Term))));
                rows
            }
            TableKind::Group { body, keys, aggregates } => {
                let mut preset = Vec::from_iter(preset);
                for (&key, &(column, _)) in keys.iter().zip(&table.columns).filter(|(_, column)| column.1) {
                    if let Some(&Some(value)) = self.given.get(column) {
                        preset.push((key, value));
                        self.given[key] = Some(value);
                    }
                }
                self.group(body, keys, aggregates, &preset, seeds.as_ref())
            }
            TableKind::Select { body, slots, order, is_distinct, offset, limit } => {
                let enough = offset.saturating_add(*limit);
                let goal = Goal {
                    wanted: (*is_distinct && order.is_empty()).then_some(slots),
                    preset: preset.as_slice(),
                    is_sequential: enough < usize::MAX && order.is_empty(),
                    ..Goal::default()
                };
                let plan = match &seeds {
                    Some(seeds) => self.plan_from(body, seeds, goal.wanted),
                    None => self.plan(body, &goal),
                };
                let mut rows = self.collect(&plan, body, slots, order, *is_distinct, enough);
                if *is_distinct || !order.is_empty() {
                    let best = self.best(&rows, order, *is_distinct, enough);
                    rows = rows.pick(best.into_iter(), slots.len());
                }
                if *offset > 0 || *limit < rows.len() {
                    rows = rows.pick((*offset..rows.len()).take(*limit), slots.len());
                }
                rows
            }
        }
    }

    /// Rows of `slots` and then the values to order by. It leaves out some of those past the first `enough`.
    fn collect(
        &mut self,
        plan: &Plan<'a>,
        body: &'a Body,
        slots: &[Slot],
        order: &'a [(Expr, bool)],
        is_distinct: bool,
        enough: usize,
    ) -> Rows {
        let world = self.world;
        let drops_repeats = is_distinct && order.is_empty();
        let formulas: Vec<_> = order.iter().map(|(expr, _)| self.formula_after(expr, body)).collect();
        let width = slots.len() + order.len();
        // The last of these is the key of a row that `enough` others come no later than.
        let start = || (Rows::new(width), FxHashSet::<RowKey>::default(), Vec::new());
        let most_kept = if world.shortcuts.allow(false) { enough } else { enough.saturating_mul(2).max(BATCH) };
        let parts = plan.fold(start, |(rows, seen, bar), matcher, row| {
            if drops_repeats && !seen.insert(slots.iter().map(|&slot| row[slot].canonical(world.terms)).collect()) {
                return GO_ON;
            }
            let values: SmallVec<[Value; 2]> =
                formulas.iter().map(|formula| matcher.evaluate(formula, row).unwrap_or_default()).collect();
            let keys = values.iter().map(|value| SortKey::of(value, world.terms));
            if !bar.is_empty() && compare_keys(keys, &*bar, order).is_ge() {
                return GO_ON;
            }
            let cell = |&slot: &Slot| if is_distinct { row[slot].canonical(world.terms) } else { row[slot].clone() };
            rows.push(slots.iter().map(cell).chain(values));
            if rows.len() % BATCH == 0 {
                // Twice, because the rows are copied when the parts are joined.
                world.budget.charge(2 * BATCH * rows.row(rows.len() - 1).iter().map(Value::bytes).sum::<usize>())?;
            }
            if !order.is_empty() && rows.len() > most_kept && world.shortcuts.allow(true) {
                *rows = rows.pick(self.best(rows, order, is_distinct, enough).into_iter(), width);
                if let Some(last) = enough.checked_sub(1).filter(|&last| last < rows.len()) {
                    *bar = rows.row(last)[slots.len()..].iter().map(|value| SortKey::of(value, world.terms)).collect();
                }
            }
            if rows.len() < enough || !order.is_empty() { GO_ON } else { STOP }
        });
        let mut all = Rows::new(width);
        if !world.budget.is_spent() {
            parts.into_iter().for_each(|(rows, ..)| all.append(rows));
        }
        all
    }

    /// The first `enough` rows in their order. Rows that it does not tell apart stay as they are.
    fn best(&self, rows: &Rows, order: &[(Expr, bool)], is_distinct: bool, enough: usize) -> Vec<usize> {
        let (terms, shown) = (self.world.terms, rows.width - order.len());
        let mut indexes: Vec<usize> = (0..rows.len()).collect();
        if !order.is_empty() {
            let keys = |index| rows.row(index)[shown..].iter().map(|value| SortKey::of(value, terms));
            let keys: Vec<SortKey> =
                (0..rows.len()).into_par_iter().with_min_len(4 * BATCH).flat_map_iter(keys).collect();
            let key = |index: usize| &keys[index * order.len()..][..order.len()];
            indexes.par_sort_by(|&a, &b| compare_keys(key(a), key(b), order));
        }
        let mut seen = FxHashSet::default();
        indexes
            .into_iter()
            .filter(|&index| !is_distinct || seen.insert(&rows.row(index)[..shown]))
            .take(enough)
            .collect()
    }
}

pub(crate) fn compare_keys(
    ours: impl IntoIterator<Item: Borrow<SortKey>>,
    theirs: &[SortKey],
    order: &[(Expr, bool)],
) -> Ordering {
    let columns = ours.into_iter().zip(theirs).zip(order);
    let mut orderings = columns.map(
        |((ours, theirs), (_, is_descending))| {
            if *is_descending { theirs.cmp(ours.borrow()) } else { ours.borrow().cmp(theirs) }
        },
    );
    orderings.find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
}
