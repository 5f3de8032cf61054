//! Terms and their dictionary, bounds, spans, numbers and the vocabulary.

mod big;
mod bound;
mod datatypes;
mod dictionary;
mod evidence;
mod key;

mod names;
mod number;
mod pattern;
mod span;
mod spellings;
mod value;
pub(crate) mod vocab;
pub(crate) mod xml;

pub(crate) use big::Big;
pub use bound::Bound;
pub(crate) use bound::{ONE, Units, decimal_text};
pub(crate) use datatypes::{DataValue, Datatype};
pub(crate) use dictionary::{Dictionary, HIDDEN, Id, Kind, is_hidden};
pub(crate) use evidence::Evidence;
pub(crate) use key::{Key, KeySet};
pub(crate) use names::{Prefixes, excerpt, nearest};
pub(crate) use number::{Number, Operator, parse_step, parse_units};
pub(crate) use pattern::{Pattern, TooHard};
pub(crate) use span::{Span, Step};
pub(crate) use spellings::Spellings;
pub(crate) use value::{Row, Value};

/// Subject, predicate and object.
pub(crate) type Triple = [Id; 3];
