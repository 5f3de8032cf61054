//! Terms and their dictionary, bounds, spans, numbers and the vocabulary.

mod bound;
mod dictionary;
mod evidence;
mod key;
pub(crate) use evidence::Evidence;
mod names;
mod number;
mod span;
pub(crate) mod vocab;

pub use bound::Bound;
pub(crate) use bound::{ONE, Units, decimal_text};
pub(crate) use dictionary::{Dictionary, Id, Kind};
pub(crate) use key::{Key, KeySet};
pub(crate) use names::{Prefixes, nearest};
pub(crate) use number::{Number, Operator, parse_step, parse_units};
pub(crate) use span::{Span, Step};

/// Subject, predicate and object.
pub(crate) type Triple = [Id; 3];
