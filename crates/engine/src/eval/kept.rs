//! Groups that are kept up to date as rows come and go, so that a change costs the same however large its group is.

use super::matcher::{Matcher, Sink};
use super::running::{Running, refreshed};
use super::table::RowKey;
use super::{Planner, Seeds, Side, Touch, Versions, World};
use annolog_core::graph::{Flow, GO_ON};
use annolog_core::model::{Dictionary, Id, Row, Value};
use annolog_program::{Aggregate, Body, Expr, Fold, PartId, Rule, Table, TableKind};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The tables of one rule.
#[derive(Clone, Default)]
pub struct KeptGroups(Vec<(PartId, Groups)>);

#[derive(Clone, Default)]
pub(super) struct Groups {
    /// The size of the dictionary when they were first computed.
    first_new: Id,
    all: FxHashMap<RowKey, Group>,
    /// The former results of the groups that the last update changed. `None` if a group had no rows.
    past: FxHashMap<RowKey, Option<Row>>,
}

#[derive(Clone)]
struct Group {
    rows: i64,
    totals: Vec<Running>,
    results: Option<Row>,
}

/// The groups of `body` whose results do not depend on the order of their rows. Those within another come first.
fn keepable(body: &Body) -> Vec<&Table> {
    let can_be_kept = |aggregate: &Aggregate| {
        aggregate.arguments.len() < 2 && !matches!(aggregate.fold, Fold::Sample | Fold::Concat(_))
    };
    let mut found = Vec::new();
    for table in body.tables().into_iter().filter(|table| table.graph.is_none()) {
        let patterns = table.expressions().into_iter().flat_map(Expr::patterns).map(|nested| &nested.body);
        found.extend(table.body().into_iter().chain(patterns).flat_map(keepable));
        if matches!(&table.kind, TableKind::Group { aggregates, .. } if aggregates.iter().all(can_be_kept)) {
            found.push(table);
        }
    }
    found
}

impl KeptGroups {
    pub fn new(rule: &Rule, world: &World<'_>) -> Self {
        let mut kept = Self::default();
        for table in keepable(&rule.body) {
            let mut groups = Groups { first_new: world.terms.len(), ..Groups::default() };
            let world = World { kept: Some((&kept, Side::Present)), ..*world };
            groups.apply(table, rule.width, &[Touch::of(Seeds::everything())], &[(&world, Side::Present)]);
            groups.past = FxHashMap::default();
            kept.0.push((table.id, groups));
        }
        kept
    }

    /// They must be those of the past, and become those of the present.
    pub fn update(&mut self, versions: Versions<'_>) {
        for (at, table) in keepable(&versions.rule.body).into_iter().enumerate() {
            let (mut groups, Some(body)) = (std::mem::take(&mut self.0[at].1), table.body()) else { continue };
            let sides = [Side::Past, Side::Present];
            let worlds = sides.map(|side| World { kept: Some((self, side)), ..versions.worlds[side as usize] });
            let touches = Versions { worlds: &worlds, ..versions }.in_body(body, &table.expressions(), &[], false);
            groups.apply(table, versions.rule.width, &touches, &sides.map(|side| (&worlds[side as usize], side)));
            self.0[at].1 = groups;
        }
    }

    pub fn bytes(&self) -> usize {
        self.0.iter().map(|(_, groups)| groups.len() * 4 * size_of::<(RowKey, Group)>()).sum()
    }
}

impl<'a> World<'a> {
    pub(super) fn groups_of(&self, table: &Table) -> Option<(&'a Groups, Side)> {
        let (kept, side) = self.kept?;
        kept.0.iter().find(|(id, _)| *id == table.id).map(|(_, groups)| (groups, side))
    }
}

impl Groups {
    pub fn len(&self) -> usize {
        self.all.len()
    }

    /// The form of a key's value, which stays the same when the value enters the dictionary.
    fn stable(&self, value: &Value, terms: &Dictionary) -> Value {
        match value.id(terms) {
            Some(id) if id < self.first_new => Value::Term(id),
            _ => value.to_term(terms).map_or(Value::Unbound, |term| Value::Other(Arc::new(term))),
        }
    }

    /// Takes out the touched rows of the past, and puts in those of the present.
    fn apply<'a>(&mut self, table: &'a Table, width: usize, touches: &[Touch], worlds: &[(&'a World<'a>, Side)]) {
        let TableKind::Group { body, keys, aggregates } = &table.kind else { return };
        let terms = worlds[0].0.terms;
        let empty = || Group { rows: 0, totals: vec![Running::default(); aggregates.len()], results: None };
        let mut touched = FxHashMap::default();
        if keys.is_empty() {
            touched.insert(RowKey::new(), self.all.remove(&RowKey::new()).unwrap_or_else(empty));
        }
        for &(world, side) in worlds {
            let mut planner = Planner::new(world, width);
            let formula = |aggregate: &'a Aggregate| Some(planner.formula_after(aggregate.arguments.first()?, body));
            let (formulas, matcher): (Vec<_>, _) = (aggregates.iter().map(formula).collect(), Matcher::whole(world));
            let sign = if side == Side::Past { -1 } else { 1 };
            let mut row_copy = Row::new();
            for_each_touched(world, side, body, width, touches, |row| {
                let key: RowKey = keys.iter().map(|&slot| self.stable(&row[slot], terms)).collect();
                let group = touched.entry(key).or_insert_with_key(|key| self.all.remove(key).unwrap_or_else(empty));
                group.rows += sign;
                row.clone_into(&mut row_copy);
                for ((total, aggregate), formula) in group.totals.iter_mut().zip(aggregates).zip(&formulas) {
                    let value = formula.as_ref().and_then(|formula| matcher.evaluate(formula, &mut row_copy));
                    total.add(aggregate, value.unwrap_or_default(), sign, terms);
                }
                world.budget.afford(touched.len() * 4 * size_of::<(RowKey, Group)>())
            });
        }
        self.past = FxHashMap::default();
        for (key, mut group) in touched {
            let finish =
                |(total, aggregate): (&Running, _)| total.result(aggregate, group.rows, terms).unwrap_or_default();
            let results: Option<Row> =
                (group.rows > 0 || keys.is_empty()).then(|| group.totals.iter().zip(aggregates).map(finish).collect());
            if group.results != results {
                self.past.insert(key.clone(), std::mem::replace(&mut group.results, results));
            }
            if group.results.is_some() {
                self.all.insert(key, group);
            }
        }
    }

    /// The keys of the groups that the last update changed.
    pub fn changed(&self, table: &Table, terms: &Dictionary) -> Seeds {
        let width = self.past.keys().next().map_or(0, |key| key.len());
        let columns: Vec<_> = (0..width).filter(|&at| self.past.keys().all(|key| key[at].is_bound())).collect();
        let row = |key: &RowKey| columns.iter().map(|&at| refreshed(&key[at], terms)).collect();
        Seeds::new(columns.iter().map(|&at| table.columns[at].0).collect(), self.past.keys().map(row))
    }

    fn results(&self, key: &RowKey, side: Side) -> Option<&Row> {
        match self.past.get(key).filter(|_| side == Side::Past) {
            Some(past) => past.as_ref(),
            None => self.all.get(key)?.results.as_ref(),
        }
    }
}

/// Visits each row that a touch leads to as often as the body has it, however many touches lead to it.
pub(super) fn for_each_touched<'a>(
    world: &'a World<'a>,
    side: Side,
    body: &'a Body,
    width: usize,
    touches: &[Touch],
    mut visit: impl FnMut(&[Value]) -> Flow,
) {
    let touches: Vec<_> = touches.iter().filter(|touch| touch.matters_to(side)).collect();
    let mut first_touch: FxHashMap<Row, usize> = FxHashMap::default();
    for (at, touch) in touches.iter().enumerate() {
        touch.plan(world, body, width, None).for_each(|row| {
            let canonical = || row.iter().map(|value| value.canonical(world.terms)).collect();
            if touches.len() == 1 || *first_touch.entry(canonical()).or_insert(at) == at { visit(row) } else { GO_ON }
        });
    }
}

impl Matcher<'_> {
    pub(super) fn look_up_kept(
        &self,
        table: &Table,
        groups: &Groups,
        side: Side,
        row: &mut [Value],
        next: Sink<'_>,
    ) -> Flow {
        let (TableKind::Group { keys, .. }, terms) = (&table.kind, self.world.terms) else { return GO_ON };
        let slots = || table.columns.iter().map(|column| column.0);
        let wanted: RowKey = slots().take(keys.len()).map(|slot| groups.stable(&row[slot], terms)).collect();
        let mut visit = |key: &RowKey| {
            let Some(results) = groups.results(key, side) else { return GO_ON };
            self.extend(slots().zip(key.iter().chain(results).map(|value| refreshed(value, terms))), row, next)
        };
        if wanted.iter().all(Value::is_bound) {
            return visit(&wanted);
        }
        let gone = groups.past.keys().filter(|key| !groups.all.contains_key(*key));
        let fits = |key: &&RowKey| key.iter().zip(&wanted).all(|(own, wanted)| !wanted.is_bound() || own == wanted);
        groups.all.keys().chain(gone).filter(fits).try_for_each(visit)
    }
}
