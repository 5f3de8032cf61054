//! What workers send each other about triples.

use crate::terms::{Id, Sort};
use annolog_core::model::{self, ONE, Span, Step, Units};
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

pub type Triple = [Id; 3];

/// Whether it is RDF.
pub fn is_valid([subject, predicate, _]: Triple) -> bool {
    subject.is_node() && predicate.is_iri()
}

/// A bound whose ends may cross, which is a conflict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Bound {
    pub lower: Units,
    pub upper: Units,
}

impl Bound {
    pub const TRUE: Self = Self { lower: ONE, upper: ONE };
    pub const FALSE: Self = Self { lower: 0, upper: 0 };
    pub const UNKNOWN: Self = Self { lower: 0, upper: ONE };

    pub fn intersect(self, other: Self) -> Self {
        Self { lower: self.lower.max(other.lower), upper: self.upper.min(other.upper) }
    }

    /// What a static bound makes of a claim: it stays as it is, unless the two are in conflict.
    pub fn resist(self, claim: Self) -> Self {
        Some(self.intersect(claim)).filter(|both| both.is_crossed()).unwrap_or(self)
    }

    pub fn is_crossed(self) -> bool {
        self.lower > self.upper
    }

    pub fn is_within(self, other: Self) -> bool {
        self.lower >= other.lower && self.upper <= other.upper
    }

    pub fn complement(self) -> Self {
        Self { lower: ONE - self.upper, upper: ONE - self.lower }
    }
}

impl From<model::Bound> for Bound {
    fn from(model::Bound { lower, upper }: model::Bound) -> Self {
        Self { lower, upper }
    }
}

impl From<Bound> for model::Bound {
    fn from(Bound { lower, upper }: Bound) -> Self {
        Self::of(lower, upper)
    }
}

/// That a triple lies within a bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Claim {
    pub triple: Triple,
    pub bound: Bound,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Fact {
    pub triple: Triple,
    pub bound: Bound,
    /// Stamps, until the run's start is known.
    pub from: Step,
    pub until: Option<Step>,
    pub is_static: bool,
    pub is_dated: bool,
    /// A head with a span gave it.
    pub is_derived: bool,
    pub document: u32,
}

impl Fact {
    pub fn new(triple: Triple, fact: &annolog_core::facts::Fact) -> Self {
        let annolog_core::facts::Fact { bound, span: Span { from, until }, is_static, is_dated, document, .. } = *fact;
        Self { triple, bound: bound.into(), from, until, is_static, is_dated, is_derived: false, document }
    }

    /// As the engine has it, but for the triple.
    pub fn local(&self) -> annolog_core::facts::Fact {
        let Self { bound, from, until, is_static, is_dated, document, .. } = *self;
        let fact = annolog_core::facts::Fact::new([0; 3], bound.into(), Span { from, until }, is_static);
        annolog_core::facts::Fact { is_dated, document, ..fact }
    }
}

/// A property, a class, all classes, or all that is not hidden. A part that is unbound stands for any.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Key {
    pub predicate: Id,
    pub class: Id,
}

impl Key {
    pub const ANY: Self = Self { predicate: Id::UNBOUND, class: Id::UNBOUND };

    #[inline]
    pub fn of([_, predicate, object]: Triple) -> Self {
        Self { predicate, class: if predicate == Id::TYPE { object } else { Id::UNBOUND } }
    }

    pub fn property(term: model::Id) -> Self {
        Self { predicate: Id::of_vocabulary(term), class: Id::UNBOUND }
    }

    pub fn class(term: model::Id) -> Self {
        Self { predicate: Id::TYPE, class: Id::of_vocabulary(term) }
    }

    /// The property or the class; unbound for a wildcard.
    pub fn name(self) -> Id {
        if self.predicate == Id::TYPE { self.class } else { self.predicate }
    }

    /// This key and the wildcards that include it.
    #[inline]
    pub fn and_wider(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |&key| match key {
            Self { class, .. } if class.is_bound() => Some(Self { class: Id::UNBOUND, ..key }),
            Self { predicate, .. } => (!matches!(predicate.sort(), Sort::Unbound | Sort::Hidden)).then_some(Self::ANY),
        })
    }
}

#[derive(Clone, Default)]
pub struct KeySet {
    members: FxHashSet<Key>,
    touched: FxHashSet<Key>,
}

impl KeySet {
    pub fn insert(&mut self, key: Key) {
        self.touched.extend(key.and_wider());
        self.members.insert(key);
    }

    #[inline]
    pub fn includes(&self, key: Key) -> bool {
        !self.members.is_empty() && key.and_wider().any(|own| self.members.contains(&own))
    }

    /// Whether some triple falls under both `key` and a member.
    pub fn overlaps(&self, key: Key) -> bool {
        self.touched.contains(&key) || self.includes(key)
    }
}

impl FromIterator<Key> for KeySet {
    fn from_iter<I: IntoIterator<Item = Key>>(keys: I) -> Self {
        let mut set = Self::default();
        keys.into_iter().for_each(|key| set.insert(key));
        set
    }
}
