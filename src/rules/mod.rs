//! The one form that every rule language maps to, and the order in which rules may run.

pub(crate) mod anyburl;
mod body;
mod expression;
mod file;
mod functions;
mod pyreason;
pub(crate) mod sparql;
mod strata;

pub(crate) use body::{Arg, Atom, Body, Clause, Nested, Path, PathAtom, Scope, Slot, Table, TableKind, Uses};
pub(crate) use expression::{Aggregate, Comparison, Expr, Fold, Function};
pub(crate) use file::{Language, RuleFile};
pub(crate) use functions::{Callback, Functions};
pub(crate) use strata::{Dependencies, Instance, Read, Stratum};

use crate::error::Error;
use crate::model::{Bound, Id, Key, Step};

/// How a rule with no bound of its own combines the lower bounds of the triples that it matches.
///
/// ```
/// let options = annolog::RunOptions::new().propagate(annolog::TNorm::Product);
/// ```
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

pub(crate) struct Rule {
    pub name: String,
    /// File and line.
    pub place: String,
    pub body: Body,
    pub heads: Vec<Head>,
    /// How many slots a row needs.
    pub width: usize,
    /// The variable or the aggregate that each slot stands for.
    pub names: Vec<String>,
    /// The slots whose values tell the rule's new blank nodes apart.
    pub frontier: Vec<Slot>,
    /// Tells this rule's new blank nodes from other rules', wherever it stands in its file.
    pub fingerprint: [u8; 32],
    /// Whether the body binds a bound to a variable.
    pub reads_bounds: bool,
    /// It reads the input's graphs or evidence, or was fitted to its nodes, and so depends on more than bounds.
    pub reads_input: bool,
    /// It is a profile's. It sees the triples as they are stored, and may derive some that are not RDF.
    pub is_built_in: bool,
    /// The first step at which it is matched.
    pub from: Step,
    /// Its body lists nodes or labels of the input, so it has to be read again when there are others.
    pub is_fitted: bool,
}

pub(crate) struct Head {
    pub terms: [HeadTerm; 3],
    /// The constant ends. A computed end takes the place of its constant.
    pub bound: Bound,
    pub lower: Option<Slot>,
    pub upper: Option<Slot>,
    pub delay: Step,
    pub is_static: bool,
}

#[derive(Clone)]
pub(crate) enum HeadTerm {
    Arg(Arg),
    /// The rule's nth blank node.
    Blank(u32),
    Triple(Box<[HeadTerm; 3]>),
}

impl Rule {
    pub fn error(&self, message: impl Into<String>) -> Error {
        rule_error(&self.name, &self.place, message)
    }
}

fn rule_error(name: &str, place: &str, message: impl Into<String>) -> Error {
    let rule = if name == place { name.into() } else { format!("{name} ({place})") };
    Error::Rule { rule, message: message.into() }
}

impl Head {
    pub fn key(&self) -> Key {
        Key::of_pattern(self.terms[1].constant(), self.terms[2].constant())
    }

    pub fn constant_bound(&self) -> Option<Bound> {
        (self.lower.is_none() && self.upper.is_none()).then_some(self.bound)
    }
}

impl HeadTerm {
    pub fn constant(&self) -> Option<Id> {
        match self {
            Self::Arg(arg) => arg.constant(),
            Self::Blank(_) | Self::Triple(_) => None,
        }
    }
}
