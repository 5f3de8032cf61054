//! An aggregate whose rows can be taken out again.

use super::aggregate::{Tally, counts};
use super::order::SortKey;
use annolog_core::model::{Dictionary, Number, Operator, Value};
use annolog_program::{Aggregate, Fold};
use oxigraph::model::vocab::xsd;
use std::collections::{BTreeMap, btree_map::Entry};

/// A computed value that was put aside may have entered the dictionary since.
pub(super) fn refreshed(value: &Value, terms: &Dictionary) -> Value {
    if let Value::Other(term) = value { Value::from_term((**term).clone(), terms) } else { value.clone() }
}

/// Counts, exact sums and extremes take no longer in a large group. The others are folded again from the values.
#[derive(Clone, Default)]
pub(super) struct Running {
    hits: i64,
    /// Each value with how often it came, in the order of `MIN`. Counting alone needs none.
    values: BTreeMap<(SortKey, String), (Value, i64)>,
    /// How many of the values are integers and how many decimals, and their sums.
    exact: [(i64, Option<Number>); 2],
}

impl Running {
    /// `sign` is 1 for a row that comes and -1 for one that goes. An error is `Unbound`.
    pub fn add(&mut self, aggregate: &Aggregate, value: Value, sign: i64, terms: &Dictionary) {
        self.hits += sign * i64::from(counts(&aggregate.fold, &value, terms));
        if aggregate.only_counts() {
            return;
        }
        let is_exact = |number: &Number| !matches!(number, Number::Float(_) | Number::Double(_));
        if let Some(number) = value.number(terms).filter(is_exact) {
            let (count, sum) = &mut self.exact[usize::from(number.literal().datatype() != xsd::INTEGER)];
            let operator = if sign > 0 { Operator::Add } else { Operator::Subtract };
            *sum = sum.take().unwrap_or(Number::Integer(0)).apply(operator, &number);
            *count += sign;
        }
        let spelling = value.to_term(terms).map_or(String::new(), |term| term.to_string());
        match self.values.entry((SortKey::of(&value, terms), spelling)) {
            Entry::Occupied(known) if known.get().1 + sign == 0 => _ = known.remove(),
            entry => entry.or_insert((value, 0)).1 += sign,
        }
    }

    pub fn result(&self, aggregate: &Aggregate, rows: i64, terms: &Dictionary) -> Option<Value> {
        let value = |(value, _): &(Value, i64)| refreshed(value, terms);
        let values = match aggregate.fold {
            Fold::Count if aggregate.is_distinct => {
                let distinct = self.values.len() - usize::from(self.hits < rows);
                return Some(Value::Number(Number::Integer(distinct as i64)));
            }
            // An error sorts first, and spoils the result.
            Fold::Min | Fold::Max => {
                self.values.values().next().into_iter().chain(self.values.values().next_back()).map(value).collect()
            }
            Fold::Sum | Fold::Average if !aggregate.is_distinct && self.exact[0].0 + self.exact[1].0 == rows => {
                let sums = self.exact.iter().filter(|(count, _)| *count > 0);
                sums.filter_map(|(_, sum)| sum.clone().map(Value::Number)).collect()
            }
            _ => self.values.values().flat_map(|own| std::iter::repeat_n(value(own), own.1 as usize)).collect(),
        };
        Tally { rows: rows as u64, hits: self.hits as u64, values }.finish(aggregate, terms)
    }
}
