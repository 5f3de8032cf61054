//! Computing the rows of inline data, groups and sub-selects.

use super::Value;
use super::aggregate::Tally;
use super::matcher::Matcher;
use super::order::SortKey;
use super::plan::{Formula, Goal, Planner};
use crate::graph::{GO_ON, STOP};
use crate::model::Id;
use crate::rules::{Aggregate, Body, Expr, Slot, Table, TableKind};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::cmp::Ordering;

pub(super) type RowKey = SmallVec<[Value; 1]>;

/// How many rows go by between two charges to the budget.
const BATCH: usize = 1024;

#[derive(Default)]
pub(crate) struct Rows {
    width: usize,
    len: usize,
    cells: Vec<Value>,
}

impl Rows {
    fn new(width: usize) -> Self {
        Self { width, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn row(&self, index: usize) -> &[Value] {
        &self.cells[index * self.width..][..self.width]
    }

    fn push(&mut self, row: impl IntoIterator<Item = Value>) {
        self.cells.extend(row);
        self.len += 1;
    }

    fn append(&mut self, mut other: Self) {
        if self.cells.is_empty() {
            self.cells = other.cells;
        } else {
            self.cells.append(&mut other.cells);
        }
        self.len += other.len;
    }

    fn pick(&self, indexes: impl Iterator<Item = usize>, width: usize) -> Self {
        let mut picked = Self::new(width);
        indexes.for_each(|index| picked.push(self.row(index)[..width].iter().cloned()));
        picked
    }
}

/// Groups in the order of their first rows.
#[derive(Default)]
struct Groups {
    positions: FxHashMap<RowKey, usize>,
    keys: Vec<RowKey>,
    /// One for each aggregate of each group.
    tallies: Vec<Tally>,
    /// The group of the last row, which is usually that of the next.
    last: usize,
    rows: usize,
}

impl Groups {
    fn tallies(&mut self, key: RowKey, count: usize) -> &mut [Tally] {
        if self.keys.get(self.last) != Some(&key) {
            self.last = *self.positions.entry(key).or_insert_with_key(|key| {
                self.keys.push(key.clone());
                self.tallies.resize(self.tallies.len() + count, Tally::default());
                self.keys.len() - 1
            });
        }
        &mut self.tallies[self.last * count..][..count]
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
                self.group(body, keys, aggregates, &preset)
            }
            TableKind::Select { body, slots, order, is_distinct, offset, limit } => {
                let enough = if order.is_empty() { offset.saturating_add(*limit) } else { usize::MAX };
                let mut rows = self.collect(body, slots, order, *is_distinct, enough, preset);
                if !order.is_empty() {
                    rows = rows.pick(self.sorted(&rows, order).into_iter(), slots.len());
                }
                if *is_distinct {
                    let mut seen = FxHashSet::default();
                    rows = rows.pick((0..rows.len()).filter(|&index| seen.insert(rows.row(index))), slots.len());
                }
                if *offset > 0 || *limit < rows.len() {
                    rows = rows.pick((*offset..rows.len()).take(*limit), slots.len());
                }
                rows
            }
        }
    }

    /// Rows of `slots` and then the values to order by. Stops once it has `enough`.
    fn collect(
        &mut self,
        body: &'a Body,
        slots: &[Slot],
        order: &'a [(Expr, bool)],
        is_distinct: bool,
        enough: usize,
        preset: Option<(Slot, Id)>,
    ) -> Rows {
        let world = self.world;
        let drops_repeats = is_distinct && order.is_empty();
        let goal = Goal {
            wanted: drops_repeats.then_some(slots),
            preset: preset.as_slice(),
            is_sequential: enough < usize::MAX,
            ..Goal::default()
        };
        let plan = self.plan(body, &goal);
        let formulas: Vec<_> = order.iter().map(|(expr, _)| self.formula_after(expr, body)).collect();
        let width = slots.len() + order.len();
        let start = || (Rows::new(width), FxHashSet::<RowKey>::default());
        let parts = plan.fold(start, |(rows, seen), matcher, row| {
            let cell = |&slot: &Slot| if is_distinct { row[slot].canonical(world.terms) } else { row[slot].clone() };
            if drops_repeats && !seen.insert(slots.iter().map(cell).collect()) {
                return GO_ON;
            }
            rows.push(slots.iter().map(cell));
            rows.cells.extend(formulas.iter().map(|formula| matcher.evaluate(formula, row).unwrap_or_default()));
            if rows.len() % BATCH == 0 {
                // Twice, because the rows are copied when the parts are joined.
                world.budget.charge(2 * BATCH * rows.row(rows.len() - 1).iter().map(Value::bytes).sum::<usize>())?;
            }
            if rows.len() < enough { GO_ON } else { STOP }
        });
        let mut all = Rows::new(width);
        if !world.budget.is_spent() {
            parts.into_iter().for_each(|(rows, _)| all.append(rows));
        }
        all
    }

    fn sorted(&self, rows: &Rows, order: &[(Expr, bool)]) -> Vec<usize> {
        let terms = self.world.terms;
        let keys = |index| rows.row(index)[rows.width - order.len()..].iter().map(|value| SortKey::of(value, terms));
        let keys: Vec<SortKey> = (0..rows.len()).into_par_iter().flat_map_iter(keys).collect();
        let mut indexes: Vec<usize> = (0..rows.len()).collect();
        indexes.par_sort_by(|&a, &b| {
            let compare = |(column, (_, is_descending)): (usize, &(Expr, bool))| {
                let ordering = keys[a * order.len() + column].cmp(&keys[b * order.len() + column]);
                if *is_descending { ordering.reverse() } else { ordering }
            };
            order.iter().enumerate().map(compare).find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
        });
        indexes
    }

    fn group(&mut self, body: &'a Body, keys: &[Slot], aggregates: &'a [Aggregate], preset: &[(Slot, Id)]) -> Rows {
        let (terms, budget) = (self.world.terms, self.world.budget);
        let plan = self.plan(body, &Goal { grouped_by: keys.first().copied(), preset, ..Goal::default() });
        let mut formulas_of =
            |aggregate: &'a Aggregate| aggregate.arguments.iter().map(|e| self.formula_after(e, body)).collect();
        let formulas: Vec<Vec<Formula<'_>>> = aggregates.iter().map(&mut formulas_of).collect();
        let kept_per_row = aggregates.iter().filter(|a| !a.only_counts()).map(|a| a.arguments.len()).sum::<usize>();
        let parts = plan.fold(Groups::default, |groups, matcher: &Matcher<'_>, row| {
            let before = groups.keys.len();
            let tallies =
                groups.tallies(keys.iter().map(|&slot| row[slot].canonical(terms)).collect(), aggregates.len());
            for ((tally, aggregate), formulas) in tallies.iter_mut().zip(aggregates).zip(&formulas) {
                tally.add(aggregate, formulas.iter().map(|f| matcher.evaluate(f, row).unwrap_or_default()), terms);
            }
            groups.rows += 1;
            if groups.keys.len() > before && groups.keys.len() % BATCH == 0 {
                budget.charge(BATCH * (keys.len() + aggregates.len() + 1) * 4 * size_of::<Value>())?;
            }
            if groups.rows % BATCH == 0 { budget.charge(2 * BATCH * kept_per_row * size_of::<Value>()) } else { GO_ON }
        });

        let mut parts = parts.into_iter().filter(|_| !budget.is_spent());
        let mut all = parts.next().unwrap_or_default();
        for part in parts {
            let mut tallies = part.tallies.into_iter();
            for key in part.keys {
                all.tallies(key, aggregates.len()).iter_mut().zip(&mut tallies).for_each(|(all, one)| all.merge(one));
            }
        }
        if keys.is_empty() {
            all.tallies(RowKey::new(), aggregates.len());
        }
        let mut rows = Rows::new(keys.len() + aggregates.len());
        let mut tallies = all.tallies.into_iter();
        for key in all.keys {
            let results = aggregates.iter().zip(&mut tallies).map(|(aggregate, tally)| tally.finish(aggregate, terms));
            rows.push(key.into_iter().chain(results.map(Option::unwrap_or_default)));
        }
        rows
    }
}
