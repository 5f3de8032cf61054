//! The form of a rule. Its parts nest in each other: a body has expressions, and `EXISTS` has a body.

mod automaton;
mod body;
mod expression;
mod functions;
mod head;
mod window;

pub use automaton::{Automaton, Label, State};
pub use body::{Arg, Atom, Body, Clause, Nested, PartId, Path, PathAtom, Scope, Slot, Table, TableKind, Uses};
pub use expression::{Aggregate, Comparison, Expr, Fold, Function};
pub use functions::{Callback, Defined, Functions};
pub use head::{DatedHead, Head, HeadTerm, Toss, rdf_triple};
pub use window::{Hold, Lag, Reach, Window};

use crate::error::Error;
use annolog_core::model::{Dictionary, Id, ONE, Step, Triple, Units, is_hidden};

/// How a rule with no bound of its own combines the lower bounds of the triples that it matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TNorm {
    /// The smallest.
    Min,
    /// Their product, taken in ascending order and rounded to nine places after each factor.
    Product,
    /// One minus the sum of their doubts, and at least 0.
    Lukasiewicz,
}

#[doc(hidden)]
impl TNorm {
    #[inline]
    pub fn of(self, a: Units, b: Units) -> Units {
        match self {
            Self::Min => a.min(b),
            Self::Lukasiewicz => (a + b).saturating_sub(ONE),
            Self::Product => {
                let (product, one) = (u64::from(a) * u64::from(b), u64::from(ONE));
                let (floor, twice_rest) = (product / one, product % one * 2);
                (floor + u64::from(twice_rest > one || (twice_rest == one && floor % 2 == 1))) as Units
            }
        }
    }

    pub fn of_all(self, lowers: &mut [Units]) -> Units {
        lowers.sort_unstable();
        lowers.iter().fold(ONE, |so_far, &lower| self.of(so_far, lower))
    }
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub name: String,
    /// File and line.
    pub place: String,
    pub body: Body,
    pub heads: Vec<Head>,
    /// The engine does not see these. They are turned into facts before it starts.
    pub dated_heads: Vec<DatedHead>,
    pub windows: Vec<Window>,
    /// How many slots a row needs.
    pub width: usize,
    /// The variable or the aggregate that each slot stands for.
    pub names: Vec<String>,
    /// How many [ids](PartId) its parts have taken.
    pub parts: u32,
    /// The slots whose values tell the rule's new blank nodes apart.
    pub frontier: Vec<Slot>,
    /// Tells this rule's new blank nodes from other rules', wherever it stands in its file.
    pub fingerprint: [u8; 32],
    /// Whether the body binds a bound to a variable.
    pub reads_bounds: bool,
    /// It reads the input's graphs or evidence, or was fitted to its nodes, and so depends on more than bounds.
    pub reads_input: bool,
    /// `None` for a user's rule.
    pub built_in: Option<BuiltIn>,
    /// The first step at which it is matched.
    pub from: Step,
    /// Its body lists nodes or labels of the input, so it has to be read again when there are others.
    pub is_fitted: bool,
    /// As its author wrote it, if that was in RDF.
    pub written: Option<std::sync::Arc<str>>,
    /// Of a SHACL rule, the `sh:order` of its shape and its own. It starts in its turn, whatever it negates.
    pub order: Option<[f64; 2]>,
}

/// What a profile says about one of its rules.
#[derive(Clone, Copy, Debug, Default)]
pub struct BuiltIn {
    /// Without this, the rule is left out.
    pub condition: Option<Condition>,
    pub equality: Option<Equality>,
}

/// Something that only some runs have, and that some of a profile's rules are only for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    /// Conclusions that go without saying are shown, or could lead to others.
    Trivial,
    /// They are shown.
    TrivialShown,
    /// There can be a literal that has no value in its datatype.
    IllTyped,
    /// The data defines a datatype of its own.
    DefinedDatatypes,
}

/// The part that a rule plays in equality. All such rules rest while equal names are being merged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Equality {
    /// It says that each thing is itself.
    Reflexivity,
    /// It copies each triple to another name of its subject, its predicate or its object.
    Subject,
    Predicate,
    Object,
    /// It relates or compares names.
    Names,
}

impl Rule {
    /// Whether it is a profile's. Such a rule sees the triples as they are stored, and may derive some that are not RDF.
    pub fn is_built_in(&self) -> bool {
        self.built_in.is_some()
    }

    /// Whether it can state and see the triple. A user's rule is about RDF, and about the hidden relations of passes.
    #[inline]
    pub fn admits(&self, triple: Triple, terms: &Dictionary) -> bool {
        self.is_built_in() || is_hidden(triple[1]) || terms.is_valid(triple)
    }

    pub fn equality(&self) -> Option<Equality> {
        self.built_in?.equality
    }

    /// If it feeds a window, that window's relation.
    pub fn feeds(&self) -> Option<Id> {
        self.heads.first().filter(|head| head.delay > 0)?.terms[1].constant().filter(|&predicate| is_hidden(predicate))
    }

    /// Whether it has a head without delay.
    pub fn is_immediate(&self) -> bool {
        self.heads.iter().any(|head| head.delay == 0)
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        rule_error(&self.name, &self.place, message)
    }
}

/// A rule's name, and its place if that is not its name.
pub(crate) fn title(name: &str, place: &str) -> String {
    if name == place { name.into() } else { format!("{name} ({place})") }
}

pub fn rule_error(name: &str, place: &str, message: impl Into<String>) -> Error {
    Error::Invalid { rule: title(name, place), message: message.into() }
}
