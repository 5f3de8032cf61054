//! Terms and their dictionary, bounds, spans, numbers and the vocabulary.

mod big;
mod bound;
mod clock;
mod datatypes;
mod dictionary;
mod evidence;
mod key;

mod names;
mod number;
mod pattern;
mod span;
mod spellings;
mod time;
mod value;
pub mod vocab;
pub mod xml;

pub use big::Big;
pub use bound::Bound;
pub use bound::{ONE, Units, decimal_text};
pub use clock::Clock;
pub use datatypes::{DataValue, Datatype};
pub use dictionary::{Dictionary, HIDDEN, Id, Kind, decode, encode, is_hidden};
pub use evidence::Evidence;
pub use key::{Key, KeySet};
pub use names::{Prefixes, excerpt, nearest};
pub use number::{Number, Operator, parse_step, parse_units};
pub use pattern::{Pattern, TooHard};
pub use span::{Span, Step};
pub use spellings::Spellings;
pub use time::{InvalidTime, Length, Time};
pub use value::{Row, Value};

/// Subject, predicate and object.
pub type Triple = [Id; 3];
