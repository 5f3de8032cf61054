//! `GROUP BY`.

use super::aggregate::Tally;
use super::matcher::Matcher;
use super::ops::Formula;
use super::plan::{Goal, Plan, Planner};
use super::table::{BATCH, RowKey};
use super::{Rows, Seeds};
use annolog_core::graph::GO_ON;
use annolog_core::model::{Id, Value};
use annolog_program::{Aggregate, Arg, Body, Clause, Expr, Fold, Scope, Slot};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Fewer groups than this fit the cache, so a hash table is as quick as taking them in order.
const MANY_GROUPS: usize = 4096;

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
    pub(super) fn group(
        &mut self,
        body: &'a Body,
        keys: &[Slot],
        aggregates: &'a [Aggregate],
        preset: &[(Slot, Id)],
        seeds: Option<&Seeds>,
    ) -> Rows {
        let (terms, budget) = (self.world.terms, self.world.budget);
        let ignores_repeats = |own: &Aggregate| own.is_distinct || matches!(own.fold, Fold::Min | Fold::Max);
        let read = aggregates.iter().flat_map(|own| &own.arguments).flat_map(Expr::slots).chain(keys.iter().copied());
        let is_steady = |own: &Aggregate| ignores_repeats(own) && !own.arguments.iter().any(Expr::is_volatile);
        let wanted = aggregates.iter().all(is_steady).then(|| read.collect::<Vec<_>>());
        let goal = Goal { wanted: wanted.as_deref(), grouped_by: keys.first().copied(), preset, ..Goal::default() };
        let mut plan =
            if let Some(seeds) = seeds { self.plan_from(body, seeds, goal.wanted) } else { self.plan(body, &goal) };
        if let (&[key], [], None) = (keys, preset, seeds)
            && self.focus.iter().all(|focus| focus.0 != key)
            && let Some(values) = self.values_of(key, body, plan.cost)
        {
            self.focus.push((key, values));
            plan = self.plan(body, &goal);
        }
        let mut formulas_of =
            |aggregate: &'a Aggregate| aggregate.arguments.iter().map(|e| self.formula_after(e, body)).collect();
        let formulas: Vec<Vec<Formula<'_>>> = aggregates.iter().map(&mut formulas_of).collect();
        if let &[key] = keys
            && plan.is_ordered_by(key)
        {
            return self.group_in_order(&plan, key, aggregates, &formulas);
        }
        let kept_per_row = aggregates.iter().filter(|a| !a.only_counts()).map(|a| a.arguments.len()).sum::<usize>();
        let parts = plan.fold(Groups::default, |groups, matcher: &Matcher<'_>, row| {
            let before = groups.keys.len();
            let tallies =
                groups.tallies(keys.iter().map(|&slot| row[slot].canonical(terms)).collect(), aggregates.len());
            for ((tally, aggregate), formulas) in tallies.iter_mut().zip(aggregates).zip(&formulas) {
                tally.add(aggregate, formulas, matcher, row);
            }
            groups.rows += 1;
            if groups.keys.len() > before && groups.keys.len() % BATCH == 0 {
                budget.charge(BATCH * (keys.len() + aggregates.len() + 1) * 4 * size_of::<Value>())?;
            }
            if groups.rows % BATCH == 0 { budget.charge(2 * BATCH * kept_per_row * size_of::<Value>()) } else { GO_ON }
        });

        budget.note_work(parts.iter().map(|part| part.rows).sum());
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

    /// At least the values that `key` can have, from a pattern that is no more work to read than the body.
    fn values_of(&self, key: Slot, body: &Body, work: f64) -> Option<Arc<[Id]>> {
        let ends = |clause: &Clause| {
            let Clause::Atom(atom) = clause else { return None };
            let [Arg::Slot(subject), Arg::Constant(predicate), Arg::Slot(object)] = atom.terms else { return None };
            let is_plain = atom.scope == Scope::Default && !atom.is_closed && self.world.equalities.is_none();
            let relation = self
                .source(atom)
                .relation(predicate)
                .filter(|relation| (MANY_GROUPS..=work as usize).contains(&relation.len()))?;
            (is_plain && [subject, object].contains(&key)).then_some((relation, subject == key))
        };
        let (relation, is_subject) = body.iter().filter_map(ends).min_by_key(|(relation, _)| relation.len())?;
        let indexes = relation.runs().iter().map(|run| if is_subject { run.by_subject() } else { run.by_object() });
        let mut values: Vec<Id> = indexes.flat_map(|index| index.keys()).copied().collect();
        values.sort();
        values.dedup();
        (values.len() >= MANY_GROUPS).then(|| values.into())
    }

    /// Each group is finished as the next one starts.
    fn group_in_order(
        &self,
        plan: &Plan<'a>,
        key: Slot,
        aggregates: &[Aggregate],
        formulas: &[Vec<Formula<'_>>],
    ) -> Rows {
        let (terms, budget) = (self.world.terms, self.world.budget);
        let close = |(rows, open, tallies): &mut (Rows, Value, Vec<Tally>)| {
            if open.is_bound() {
                let results = tallies
                    .iter_mut()
                    .zip(aggregates)
                    .map(|(tally, aggregate)| std::mem::take(tally).finish(aggregate, terms));
                rows.push([open.clone()].into_iter().chain(results.map(Option::unwrap_or_default)));
            }
        };
        let start = || (Rows::new(1 + aggregates.len()), Value::Unbound, vec![Tally::default(); aggregates.len()]);
        let visit = |part: &mut (Rows, Value, Vec<Tally>), matcher: &Matcher<'_>, row: &mut [Value]| {
            if part.1 != row[key] {
                close(part);
                part.1 = row[key].clone();
            }
            for ((tally, aggregate), formulas) in part.2.iter_mut().zip(aggregates).zip(formulas) {
                tally.add(aggregate, formulas, matcher, row);
                if tally.kept() % BATCH == BATCH - 1 {
                    budget.afford(2 * tally.kept() * size_of::<Value>())?;
                }
            }
            GO_ON
        };
        let parts = plan.fold_into(start, visit, |mut part| {
            close(&mut part);
            part.0
        });
        let mut rows = Rows::new(1 + aggregates.len());
        parts.into_iter().for_each(|part| rows.append(part));
        rows
    }
}
