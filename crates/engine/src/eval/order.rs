//! The order of `ORDER BY`, `MIN` and `MAX`. It is total, also where SPARQL leaves it open.

use super::time::{Length, Point};
use annolog_core::model::{Dictionary, Number, Value};
use oxigraph::model::{LiteralRef, TermRef, vocab::xsd};
use oxsdatatypes::Decimal;
use std::cmp::Ordering;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SortKey {
    Unbound,
    Blank(Box<str>),
    Iri(Box<str>),
    Number(ByValue),
    Boolean(bool),
    /// Dates are 0, times of day 1 and durations 2. Each comes with its seconds.
    Time(u8, Decimal),
    /// The value, then the language or datatype.
    Text(Box<str>, Box<str>),
    Triple(Box<[SortKey; 3]>),
}

#[derive(Clone)]
pub(crate) struct ByValue(Number);

impl SortKey {
    pub fn of(value: &Value, terms: &Dictionary) -> Self {
        match (value, value.borrow(terms)) {
            (Value::Number(number), _) => Self::Number(ByValue(number.clone())),
            (_, Some(term)) => Self::of_term(term),
            _ => value.to_term(terms).map_or(Self::Unbound, |term| Self::of_term(term.as_ref())),
        }
    }

    fn of_term(term: TermRef<'_>) -> Self {
        match term {
            TermRef::BlankNode(node) => Self::Blank(node.as_str().into()),
            TermRef::NamedNode(node) => Self::Iri(node.as_str().into()),
            TermRef::Literal(literal) => Self::by_value(literal).unwrap_or_else(|| {
                let is_plain = literal.datatype() == xsd::STRING;
                let qualifier = literal.language().unwrap_or(if is_plain { "" } else { literal.datatype().as_str() });
                Self::Text(literal.value().into(), qualifier.into())
            }),
            TermRef::Triple(t) => Self::Triple(Box::new(
                [(&t.subject).into(), (&t.predicate).into(), t.object.as_ref()].map(Self::of_term),
            )),
        }
    }

    fn by_value(literal: LiteralRef<'_>) -> Option<Self> {
        if literal.datatype() == xsd::BOOLEAN {
            return Some(Self::Boolean(literal.value().parse::<oxsdatatypes::Boolean>().ok()?.into()));
        }
        let point = || Point::of(literal).map(|point| Self::Time(u8::from(point.datatype == xsd::TIME), point.seconds));
        let length = || Some(Self::Time(2, Length::of(literal)?.in_seconds()?));
        Number::parse(literal).map(|number| Self::Number(ByValue(number))).or_else(point).or_else(length)
    }
}

/// Ascending. Equal values that are spelled differently go by their spelling, so the input's order leaves no trace.
pub(super) fn sorted(values: Vec<Value>, terms: &Dictionary) -> Vec<Value> {
    let mut keyed: Vec<_> = values.into_iter().map(|value| (SortKey::of(&value, terms), value)).collect();
    let spelling = |value: &Value| value.to_term(terms).map(|term| term.to_string());
    keyed.sort_by(|(a, x), (b, y)| {
        a.cmp(b).then_with(|| if x == y { Ordering::Equal } else { spelling(x).cmp(&spelling(y)) })
    });
    keyed.into_iter().map(|(_, value)| value).collect()
}

impl Ord for ByValue {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for ByValue {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for ByValue {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for ByValue {}
