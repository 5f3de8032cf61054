//! The rows that inline data, groups and sub-selects can have, each with its case.

use super::formula::{ALWAYS, Case, Formula, NEVER, stretches};
use super::rows::{Grounder, Sink};
use super::tally::Member;
use crate::eval::{SortKey, compare_keys};
use annolog_core::graph::{Flow, GO_ON};
use annolog_core::model::{Row, Span, Value};
use annolog_program::{Aggregate, Body, Expr, Slot, Table, TableKind};
use rustc_hash::FxHashMap;
use std::{cell::RefCell, rc::Rc};

type Index = FxHashMap<Row, Vec<usize>>;

pub(super) struct Rows {
    rows: Vec<(Row, Case)>,
    /// By the columns that are known beforehand.
    indexes: RefCell<FxHashMap<Vec<usize>, Rc<Index>>>,
}

impl Rows {
    pub fn len(&self) -> usize {
        self.rows.len()
    }
}

/// By the address of the table.
pub(super) type Cache = FxHashMap<usize, Rc<Rows>>;

/// The items with each key, in the order in which the keys first come.
pub(super) fn grouped<T>(items: impl IntoIterator<Item = (Row, T)>) -> Vec<(Row, Vec<T>)> {
    let (mut groups, mut places) = (Vec::<(Row, Vec<T>)>::new(), FxHashMap::default());
    for (key, item) in items {
        let place = *places.entry(key.clone()).or_insert(groups.len());
        groups.extend((place == groups.len()).then(|| (key, Vec::new())));
        groups[place].1.push(item);
    }
    groups
}

impl Grounder<'_, '_> {
    pub fn look_up(&self, table: &Table, row: &mut [Value], case: &Case, next: Sink<'_>) -> Flow {
        let (all, terms) = (self.rows_of(table), self.world.terms);
        let columns = Vec::from_iter(
            (0..table.columns.len()).filter(|&at| table.columns[at].1 && row[table.columns[at].0].is_bound()),
        );
        let key = Row::from_iter(columns.iter().map(|&at| row[table.columns[at].0].canonical(terms)));
        let index = all
            .indexes
            .borrow_mut()
            .entry(columns.clone())
            .or_insert_with(|| {
                let keys = all.rows.iter().map(|own| columns.iter().map(|&at| own.0[at].canonical(terms)).collect());
                Rc::new(grouped(keys.zip(0..)).into_iter().collect())
            })
            .clone();
        index.get(&key).into_iter().flatten().try_for_each(|&at| {
            let (values, own) = &all.rows[at];
            let Some(case) = case.and(own.span, own.all.iter().copied()) else { return GO_ON };
            let values = table.columns.iter().map(|column| column.0).zip(values.iter().cloned());
            self.matcher.extend(values, row, &mut |row| next(row, &case))
        })
    }

    pub fn rows_of(&self, table: &Table) -> Rc<Rows> {
        let address = std::ptr::from_ref(table) as usize;
        if let Some(known) = self.lineage.tables.borrow().get(&address) {
            return known.clone();
        }
        let (mut rows, mut row) = (Vec::new(), vec![Value::Unbound; self.rule.width]);
        match table.graph {
            None => rows = self.rows_in(table, &mut row),
            Some(slot) => {
                for &graph in self.world.graphs {
                    row[slot] = Value::Term(graph);
                    let own = self.rows_in(table, &mut row).into_iter();
                    rows.extend(own.map(|(values, case)| ([values, vec![Value::Term(graph)]].concat(), case)));
                }
            }
        }
        self.lineage
            .tables
            .borrow_mut()
            .entry(address)
            .or_insert(Rc::new(Rows { rows, indexes: Default::default() }))
            .clone()
    }

    fn rows_in(&self, table: &Table, row: &mut [Value]) -> Vec<(Row, Case)> {
        match &table.kind {
            TableKind::Values(rows) => {
                let values =
                    |row: &Vec<_>| row.iter().map(|id: &Option<_>| id.map_or(Value::Unbound, Value::Term)).collect();
                rows.iter().map(|row| (values(row), Case::during(Span::ALWAYS))).collect()
            }
            TableKind::Group { body, keys, aggregates } => self.groups(body, keys, aggregates, row),
            TableKind::Select { body, slots, is_distinct, offset: 0, limit: usize::MAX, .. } => {
                let same = grouped(self.collect(body, slots, &[], row).into_iter().map(|(key, case, _)| (key, case)));
                let each = |(values, cases): (Row, Vec<Case>)| {
                    let cases = if *is_distinct {
                        Vec::from_iter(self.one_case(cases))
                    } else {
                        self.lineage.formulas().merged(cases)
                    };
                    cases.into_iter().map(move |case| (values.clone(), case))
                };
                same.into_iter().flat_map(each).collect()
            }
            TableKind::Select { body, slots, order, is_distinct, offset, limit } => {
                self.slice(self.sorted(body, slots, order, row), *is_distinct, [*offset, offset.saturating_add(*limit)])
            }
        }
    }

    fn one_case(&self, cases: Vec<Case>) -> Option<Case> {
        let until = cases.iter().map(|case| case.span.until).try_fold(0, |last, own| Some(own?.max(last)));
        let hull = Span { from: cases.iter().map(|case| case.span.from).min()?, until };
        let mut cases = self.lineage.formulas().merged(cases);
        if cases.len() == 1 {
            cases.pop()
        } else {
            Case::during(hull).and(hull, [self.lineage.formulas().any_case(cases, hull)])
        }
    }

    /// Each row's values in `slots`, its case, and the values that `exprs` can have for it.
    #[expect(clippy::type_complexity, reason = "its three callers take it apart at once")]
    fn collect(
        &self,
        body: &Body,
        slots: &[Slot],
        exprs: &[&Expr],
        row: &mut [Value],
    ) -> Vec<(Row, Case, Vec<(Row, Formula)>)> {
        let mut found = Vec::new();
        let _ = self.body(body, row, &Case::during(Span::ALWAYS), &mut |row, case| {
            let key = slots.iter().map(|&slot| row[slot].canonical(self.world.terms)).collect();
            found.push((
                key,
                case.clone(),
                if exprs.is_empty() { Vec::new() } else { self.values(exprs, row, case.span).into_vec() },
            ));
            self.lineage.budget.charge(400 + 64 * (slots.len() + exprs.len()))
        });
        found
    }

    fn groups(&self, body: &Body, keys: &[Slot], aggregates: &[Aggregate], row: &mut [Value]) -> Vec<(Row, Case)> {
        let arguments = Vec::from_iter(aggregates.iter().flat_map(|own| &own.arguments));
        let found = self.collect(body, keys, &arguments, row).into_iter();
        let mut groups = grouped(found.map(|(key, case, values)| (key, self.members(case, values))));
        groups.extend((groups.is_empty() && keys.is_empty()).then(Default::default));
        let mut rows = Vec::new();
        for (key, members) in groups {
            let members = Vec::from_iter(members.into_iter().flatten());
            stretches(members.iter().map(|member| member.0), |span, covering| {
                if (keys.is_empty() || !covering.is_empty()) && !self.lineage.is_spent() {
                    let members = covering.iter().map(|&at| &members[at].1).collect();
                    for (values, formula) in self.tally(aggregates, members, keys.is_empty()) {
                        let _ = self.lineage.budget.charge(200);
                        rows.extend(
                            Case::during(span).and(span, [formula]).map(|case| ([&key[..], &values].concat(), case)),
                        );
                    }
                }
            });
        }
        rows
    }

    /// A row that is surely there, and whose values hang on one `EXISTS`, is one member with two sides.
    fn members(&self, case: Case, mut values: Vec<(Row, Formula)>) -> Vec<(Span, Member)> {
        let is_there = self.lineage.formulas().all(&case.all);
        let is_sure = case.all.iter().all(|&own| self.lineage.formulas().is_sure(own));
        values.extend(values.is_empty().then(|| (Row::new(), ALWAYS)));
        if is_sure && let [(off, _), (on, formula)] = &values[..] {
            return vec![(case.span, Member { formula: *formula, sides: [Some(off.clone()), Some(on.clone())] })];
        }
        let member = |(on, formula)| Member {
            formula: self.lineage.formulas().all(&[is_there, formula]),
            sides: [None, Some(on)],
        };
        values.into_iter().map(|own| (case.span, member(own))).collect()
    }

    fn sorted(&self, body: &Body, slots: &[Slot], order: &[(Expr, bool)], row: &mut [Value]) -> Vec<(Row, Case)> {
        let mut rows = Vec::new();
        for (key, case, mut values) in self.collect(body, slots, &Vec::from_iter(order.iter().map(|own| &own.0)), row) {
            values.extend(order.is_empty().then(|| (Row::new(), ALWAYS)));
            for (values, formula) in values {
                let keys = Vec::from_iter(values.iter().map(|value| SortKey::of(value, self.world.terms)));
                rows.extend(case.and(case.span, [formula]).map(|case| (keys, key.clone(), case)));
            }
        }
        rows.sort_by(|a, b| compare_keys(&a.0, &b.0, order));
        rows.into_iter().map(|(_, values, case)| (values, case)).collect()
    }

    /// A row is kept if the number of those before it that are there lies between the two `ends`.
    fn slice(&self, rows: Vec<(Row, Case)>, is_distinct: bool, ends: [usize; 2]) -> Vec<(Row, Case)> {
        let (mut earlier, mut counted) = (FxHashMap::<&Row, Formula>::default(), Vec::new());
        for (values, case) in &rows {
            let formulas = &mut *self.lineage.formulas();
            let is_there = formulas.any_case(vec![case.clone()], Span::ALWAYS);
            let repeats = earlier.get(values).copied().filter(|_| is_distinct).unwrap_or(NEVER);
            let is_new = formulas.not(repeats);
            earlier.extend(is_distinct.then(|| (values, formulas.any(&[repeats, is_there]))));
            counted.push(formulas.all(&[is_there, is_new]));
        }
        let (tally, mut sure) =
            (self.lineage.counter(counted.iter().copied().filter(|&own| own > ALWAYS).collect()), 0);
        let (mut kept, mut open) = (Vec::new(), 0);
        for ((values, case), formula) in rows.iter().zip(counted) {
            let [enough, too_many] = ends.map(|end| self.lineage.at_least(tally, open, end.saturating_sub(sure)));
            let is_within = self.lineage.formulas().not(too_many);
            kept.extend(
                Case::during(case.span).and(case.span, [formula, enough, is_within]).map(|case| (values.clone(), case)),
            );
            (sure, open) = (sure + usize::from(formula == ALWAYS), open + u32::from(formula > ALWAYS));
        }
        kept
    }
}
