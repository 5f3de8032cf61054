//! Folding the rows of a group into one value.

use super::functions::{call_back, ranked_datatype};
use super::matcher::Matcher;
use super::ops::Formula;
use super::order::sorted;
use super::time::Length;
use annolog_core::model::{Dictionary, Number, Operator, Value};
use annolog_program::{Aggregate, Fold};
use oxigraph::model::Literal;
use rustc_hash::FxHashSet;

/// What one aggregate has seen of one group.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Tally {
    pub rows: u64,
    /// The rows whose argument counted: it had a value or, for a share, was true.
    pub hits: u64,
    /// The arguments, row after row, for the folds that counting is not enough for. An error is `Unbound`.
    pub values: Vec<Value>,
}

impl Tally {
    #[inline]
    pub(super) fn add(
        &mut self,
        aggregate: &Aggregate,
        arguments: &[Formula<'_>],
        matcher: &Matcher<'_>,
        row: &mut [Value],
    ) {
        self.rows += 1;
        for argument in arguments {
            match matcher.evaluate(argument, row) {
                value if !aggregate.only_counts() => self.values.push(value.unwrap_or_default()),
                Some(ref value) => self.hits += u64::from(counts(&aggregate.fold, value, matcher.world.terms)),
                None => {}
            }
        }
    }

    /// How many values it holds.
    pub fn kept(&self) -> usize {
        self.values.len()
    }

    pub fn merge(&mut self, mut other: Self) {
        self.rows += other.rows;
        self.hits += other.hits;
        self.values.append(&mut other.values);
    }

    pub fn finish(mut self, aggregate: &Aggregate, terms: &Dictionary) -> Option<Value> {
        if aggregate.is_distinct {
            self.keep_distinct(aggregate, terms);
        }
        let Self { rows, hits, values } = self;
        let integer = |count: u64| Number::Integer(count as i64);
        // Floats are added and multiplied in ascending order, so that the order of the rows cannot show.
        let ascending = |read: fn(&Value, &Dictionary) -> Option<Number>| {
            let mut numbers = values.iter().map(|value| read(value, terms)).collect::<Option<Vec<_>>>()?;
            numbers.sort_unstable_by(|a, b| a.total_cmp(b));
            Some(numbers)
        };
        let sum = || ascending(Value::number)?.into_iter().try_fold(integer(0), |sum, n| sum.apply(Operator::Add, &n));
        let doubt = |degree: Number| integer(1).apply(Operator::Subtract, &degree.rounded()?);
        let number = match &aggregate.fold {
            Fold::CountSolutions => integer(rows),
            Fold::Count => integer(hits),
            Fold::Share => integer(hits).apply(Operator::Divide, &integer(rows))?,
            Fold::Sample => return values.into_iter().find(Value::is_bound),
            _ if !values.iter().all(Value::is_bound) => return None,
            Fold::Sum | Fold::Average if let Some(total) = total_length(&values, terms) => {
                let parts = integer(if let Fold::Sum = aggregate.fold { 1 } else { rows });
                return Some(Value::from_term(total.scaled(Operator::Divide, &parts)?.literal()?, terms));
            }
            Fold::Sum => sum()?,
            Fold::Average if rows == 0 => integer(0),
            Fold::Average => sum()?.apply(Operator::Divide, &integer(rows))?,
            Fold::Product => product(ascending(Value::degree)?.into_iter().map(Some))?,
            Fold::NoisyOr => doubt(product(ascending(Value::degree)?.into_iter().rev().map(doubt))?)?,
            Fold::Min => return sorted(values, terms).into_iter().next(),
            Fold::Max => return sorted(values, terms).pop(),
            Fold::Custom(callback) => return call_back(callback, &sorted(values, terms), terms),
            Fold::Ranked => {
                let digits: Vec<_> =
                    ascending(Value::degree)?.iter().rev().map(|n| n.literal().value().to_owned()).collect();
                return Some(Value::from_term(Literal::new_typed_literal(digits.join(" "), ranked_datatype()), terms));
            }
            Fold::Concat(separator) => {
                let texts = values.iter().map(|value| value.text(terms)).collect::<Option<Vec<_>>>()?;
                return Some(Value::from_term(Literal::from(texts.join(separator.as_str())), terms));
            }
        };
        Some(Value::Number(number))
    }

    fn keep_distinct(&mut self, aggregate: &Aggregate, terms: &Dictionary) {
        let width = aggregate.arguments.len();
        if width == 0 {
            self.rows = self.rows.min(1);
            return;
        }
        let canonical: Vec<_> = self.values.iter().map(|value| value.canonical(terms)).collect();
        let mut seen = FxHashSet::default();
        self.values = canonical.chunks(width).filter(|&row| seen.insert(row)).flatten().cloned().collect();
        self.rows = seen.len() as u64;
        self.hits = self.values.iter().filter(|value| counts(&aggregate.fold, value, terms)).count() as u64;
    }
}

/// If all are durations, and there is one.
fn total_length(values: &[Value], terms: &Dictionary) -> Option<Length> {
    let mut lengths = values.iter().map(|value| Length::of(value.literal(terms)?));
    let first = lengths.next()??;
    lengths.try_fold(first, |total, length| total.plus(length?))
}

#[inline]
pub(crate) fn counts(fold: &Fold, value: &Value, terms: &Dictionary) -> bool {
    if let Fold::Share = fold { value.truth(terms) == Some(true) } else { value.is_bound() }
}

/// Rounds to nine places after each factor.
fn product(mut factors: impl Iterator<Item = Option<Number>>) -> Option<Number> {
    factors.try_fold(Number::Integer(1).rounded()?, |so_far, factor| {
        so_far.apply(Operator::Multiply, &factor?.rounded()?)?.rounded()
    })
}
