//! Ids that no one process hands out.
//!
//! A hash of a term's text chooses its owner, and the owner numbers it. So an id is a sort, an owner and a number, and no two
//! terms share one. Truth values, most integers and the ends of bounds are *inline*: the id is the value.

use annolog_core::model::{self, DataValue, Dictionary, Number, ONE, Units, Value, vocab};
use oxigraph::model::{Literal, Term, TermRef, Triple};
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use std::hash::BuildHasher;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Id(pub u64);

/// The highest four bits of an id.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sort {
    Unbound,
    Blank,
    Iri,
    /// An IRI of RDF, RDFS, OWL, XML Schema or annolog.
    BuiltIn,
    /// The predicate of a hidden relation.
    Hidden,
    Triple,
    Literal,
    Integer,
    Degree,
    Boolean,
}

const VALUE_BITS: u32 = 60;
pub const MAX_WORKERS: usize = 1 << 16;

impl Id {
    pub const UNBOUND: Self = Self(0);
    pub const TYPE: Self = Self::of_vocabulary(vocab::TYPE);

    const fn new(sort: Sort, value: u64) -> Self {
        Self((sort as u64) << VALUE_BITS | value)
    }

    /// Every dictionary has these under the same numbers, so worker 0 is taken as their owner.
    pub const fn of_vocabulary(term: model::Id) -> Self {
        Self::new(Sort::BuiltIn, term as u64)
    }

    pub fn in_vocabulary(self) -> Option<model::Id> {
        (self.sort() == Sort::BuiltIn && self.value() < vocab::TERMS.len() as u64).then_some(self.0 as model::Id)
    }

    pub fn of_degree(units: Units) -> Self {
        Self::new(Sort::Degree, units.into())
    }

    pub fn of_truth(truth: bool) -> Self {
        Self::new(Sort::Boolean, truth.into())
    }

    pub fn hidden(self) -> Self {
        Self::new(Sort::Hidden, self.value())
    }

    fn value(self) -> u64 {
        self.0 & ((1 << VALUE_BITS) - 1)
    }

    #[inline]
    pub fn sort(self) -> Sort {
        use Sort::*;
        let sorts = [Unbound, Blank, Iri, BuiltIn, Hidden, Triple, Literal, Integer, Degree, Boolean];
        sorts.get((self.0 >> VALUE_BITS) as usize).copied().unwrap_or(Boolean)
    }

    pub fn is_bound(self) -> bool {
        self != Self::UNBOUND
    }

    pub fn is_iri(self) -> bool {
        matches!(self.sort(), Sort::Iri | Sort::BuiltIn)
    }

    /// An IRI or a blank node.
    pub fn is_node(self) -> bool {
        self.is_iri() || self.sort() == Sort::Blank
    }

    pub fn degree(self) -> Option<Units> {
        (self.sort() == Sort::Degree).then_some(self.0 as Units)
    }

    pub fn truth(self) -> Option<bool> {
        (self.sort() == Sort::Boolean).then_some(self.value() == 1)
    }

    /// It is also where the triples about it lie. Any 64 bits have one.
    #[inline]
    pub fn owner(self, workers: usize) -> usize {
        let is_inline = self.sort() > Sort::Literal;
        let owner = if is_inline { scatter(self.0) } else { (self.0 >> 32) as usize % MAX_WORKERS };
        if owner < workers { owner } else { owner % workers }
    }

    pub fn inline(self) -> Option<Value> {
        match self.sort() {
            Sort::Integer => Some(Value::Number(Number::Integer((self.0 << 4) as i64 >> 4))),
            Sort::Degree => self.degree().map(Number::from_units).map(Value::Number),
            _ => self.truth().map(Value::Boolean),
        }
    }

    pub fn of_number(number: &Number) -> Option<Self> {
        match *number {
            Number::Integer(value) if value << 4 >> 4 == value => {
                Some(Self::new(Sort::Integer, Self(value as u64).value()))
            }
            Number::Decimal(_) => {
                let units = number.to_units().filter(|&units| units <= ONE)?;
                (Number::from_units(units).identity() == number.identity()).then(|| Self::of_degree(units))
            }
            _ => None,
        }
    }

    /// Only the canonical spelling of a value is inline, since another is another term.
    pub fn of_text(text: &str) -> Option<Self> {
        let TermRef::Literal(literal) = model::decode(Some(text).filter(|own| own.as_bytes()[0].is_ascii_digit())?)?
        else {
            return None;
        };
        match Number::parse(literal) {
            Some(number) => Self::of_number(&number).filter(|_| number.literal() == literal),
            None => [false, true].into_iter().find(|&truth| Literal::from(truth) == literal).map(Self::of_truth),
        }
    }
}

/// The high bits of a product, which all bits of the word bear on.
#[inline]
fn scatter(word: u64) -> usize {
    ((word ^ word >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize
}

/// A term's stored form in a dictionary. But that of a triple term has ids, and this has the texts of its parts.
pub fn text_of(term: TermRef<'_>) -> String {
    let mut text = String::new();
    match term {
        TermRef::Triple(Triple { subject, predicate, object }) => {
            let [s, p, o] = [subject.into(), predicate.into(), object.as_ref()].map(text_of);
            text = format!("T{} {} {s}{p}{o}", s.len(), p.len());
        }
        _ => model::encode(term, &mut text),
    }
    text
}

pub fn text_in(terms: &Dictionary, id: model::Id) -> String {
    if terms.kind(id) == model::Kind::Triple { text_of(terms.term(id).as_ref()) } else { terms.encoded(id).into() }
}

pub fn term_of(text: &str) -> Term {
    let triple = || {
        let mut fields = text[1..].splitn(3, ' ');
        let (s, p, rest) = (fields.next()?.parse().ok()?, fields.next()?.parse().ok()?, fields.next()?);
        let (subject, rest) = rest.split_at(s);
        let (predicate, object) = rest.split_at(p);
        Some(Triple::from_terms(term_of(subject), term_of(predicate), term_of(object)).ok()?.into())
    };
    model::decode(text).map(TermRef::into_owned).or_else(triple).expect("every text is made by `text_of`")
}

/// The terms that one worker owns.
pub struct Terms {
    pub own: Dictionary,
    worker: usize,
    pub owners: Owners,
}

#[derive(Clone, Copy)]
pub struct Owners {
    workers: usize,
    /// The spellings of one value have one owner, since a profile has to find them.
    pub by_value: bool,
}

impl Owners {
    pub fn of(self, text: &str) -> usize {
        let value = || match model::decode(text)? {
            TermRef::Literal(literal) => DataValue::of(literal).filter(|value| *value != DataValue::IllTyped),
            _ => None,
        };
        let by_value = self.by_value.then(value).flatten().map(|value| FxBuildHasher.hash_one(value));
        scatter(by_value.unwrap_or_else(|| FxBuildHasher.hash_one(text))) % self.workers
    }
}

impl Terms {
    pub fn new(worker: usize, workers: usize) -> Self {
        Self { own: Dictionary::default(), worker, owners: Owners { workers, by_value: false } }
    }

    /// This worker must be its owner.
    pub fn intern(&mut self, text: &str) -> Id {
        let number = self.own.intern_encoded(text);
        self.id(number)
    }

    /// Of a term by its number in this worker's dictionary.
    pub fn id(&self, number: model::Id) -> Id {
        let text = self.own.encoded(number);
        let sort = match self.own.kind(number) {
            _ if (number as usize) < vocab::TERMS.len() => return Id::of_vocabulary(number),
            model::Kind::Literal if let Some(inline) = Id::of_text(text) => return inline,
            model::Kind::Literal => Sort::Literal,
            model::Kind::Iri if vocab::is_built_in(&text[1..]) => Sort::BuiltIn,
            model::Kind::Iri => Sort::Iri,
            model::Kind::Blank => Sort::Blank,
            model::Kind::Triple => Sort::Triple,
        };
        Id::new(sort, (self.worker as u64) << 32 | u64::from(number))
    }

    /// This worker must be its owner.
    pub fn text(&self, id: Id) -> Cow<'_, str> {
        match id.inline().and_then(|value| value.to_term(&self.own)) {
            Some(term) => text_of(term.as_ref()).into(),
            None => self.own.encoded(id.0 as model::Id).into(),
        }
    }
}
