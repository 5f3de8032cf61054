//! `GROUP BY`. The rows of a group meet on one worker, with the texts that its aggregates need.

use super::expression::Spelled;
use super::relation::Relation;
use super::{Context, Diff, Flow, LEVEL_ROUNDS, Planner, Row, held_until};
use crate::terms::Id;
use annolog_core::model::{Number, Value};
use annolog_engine::eval::Tally;
use annolog_program::{Aggregate, Body, Expr, Fold, Slot};

fn needs_texts(aggregate: &Aggregate) -> bool {
    !matches!(aggregate.fold, Fold::CountSolutions | Fold::Count) && !aggregate.only_counts()
}

/// None if it only counts solutions.
fn arguments(aggregate: &Aggregate) -> &[Expr] {
    let is_idle = aggregate.only_counts() && matches!(aggregate.fold, Fold::CountSolutions);
    if is_idle { &[] } else { &aggregate.arguments }
}

impl<'s> Planner<'s> {
    /// Rows of the keys and then the aggregates, and a guess at their number.
    pub(super) fn group(&mut self, body: &Body, keys: &[Slot], aggregates: &[Aggregate]) -> (Flow<'s, Row>, f64) {
        let wanted =
            Vec::from_iter(aggregates.iter().flat_map(arguments).flat_map(Expr::slots).chain(keys.iter().copied()));
        let mut rows = self.body(body, Relation::unit(), &wanted);
        let (mut slots, mut spelled) = (keys.to_vec(), Vec::new());
        for aggregate in aggregates {
            for argument in arguments(aggregate) {
                let slot;
                (rows, slot) = match aggregate.fold {
                    Fold::Share if aggregate.only_counts() => self.evaluate(argument, rows, true),
                    _ => self.value(argument, rows),
                };
                spelled.extend(needs_texts(aggregate).then_some(slots.len()));
                slots.push(slot);
            }
        }
        let members = self.rows(&rows, &slots).map(|row| Spelled { row, texts: Vec::new() });
        let members = spelled.into_iter().fold(members, |flow, at| self.spell(flow, at));
        // Rows that a count cannot tell apart become one, so that a large group stays small.
        let counted = aggregates.iter().flat_map(|own| {
            arguments(own).iter().map(|_| own.only_counts().then_some(matches!(own.fold, Fold::Share)))
        });
        let (counted, width) = (Vec::from_iter(counted), keys.len());
        let mut members = members.map(move |Spelled { row, texts }| {
            let hit = |(&id, counted): (&Id, &Option<bool>)| match counted {
                Some(is_share) => Id::of_truth(if *is_share { id.truth() == Some(true) } else { id.is_bound() }),
                None => id,
            };
            (
                Row::from(&row[..width]),
                Some(Spelled { row: row[width..].iter().zip(&counted).map(hit).collect(), texts }),
            )
        });
        if keys.is_empty() {
            members = members.concat(self.each(&Relation::unit(), |_| (Row::new(), None)));
        }
        let (count, aggregates, context) = (aggregates.len(), aggregates.to_vec(), self.context.clone());
        let groups = held_until(members, self.gate - LEVEL_ROUNDS / 2)
            .reduce(move |_, members, output| output.push((fold(&aggregates, members, &context), 1)))
            .map(|(mut key, Spelled { row, texts })| Spelled { row: (key.extend(row), key).1, texts });
        (self.name(groups, count), if keys.is_empty() { 1.0 } else { rows.size })
    }
}

/// A member that is `None` stands for no row, and makes sure that there is a group.
fn fold(aggregates: &[Aggregate], members: &[(&Option<Spelled>, Diff)], context: &Context) -> Spelled {
    let (mut folded, mut column, mut text) = (Spelled::default(), 0, 0);
    for aggregate in aggregates {
        let (mut tally, width, has_texts) = (Tally::default(), arguments(aggregate).len(), needs_texts(aggregate));
        for (member, count) in
            members.iter().filter_map(|(own, count)| Some((own.as_ref()?, u64::try_from(*count).ok()?)))
        {
            let ids = &member.row[column..column + width];
            tally.rows += count;
            if aggregate.only_counts() {
                tally.hits += count * u64::from(ids == [Id::of_truth(true)]);
                continue;
            }
            let value = |(at, &id): (usize, &Id)| match has_texts {
                true => context.constants.value_given(id, &member.texts[text + at]),
                // To count distinct terms, any value will do that tells them apart.
                false if id.is_bound() => Value::Number(Number::Integer(id.0.cast_signed())),
                false => Value::Unbound,
            };
            let values = Vec::from_iter(ids.iter().enumerate().map(value));
            let repeats = if aggregate.is_distinct || matches!(aggregate.fold, Fold::Min | Fold::Max | Fold::Sample) {
                1
            } else {
                count
            };
            (0..repeats).for_each(|_| tally.values.extend_from_slice(&values));
        }
        folded.push(tally.finish(aggregate, &context.constants.terms), context);
        (column, text) = (column + width, text + if has_texts { width } else { 0 });
    }
    folded
}
