use super::{Body, Head, Slot};
use crate::error::Error;
use crate::model::Step;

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

#[derive(Clone, Debug)]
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

impl Rule {
    pub fn error(&self, message: impl Into<String>) -> Error {
        rule_error(&self.name, &self.place, message)
    }
}

pub(crate) fn rule_error(name: &str, place: &str, message: impl Into<String>) -> Error {
    let rule = if name == place { name.into() } else { format!("{name} ({place})") };
    Error::Rule { rule, message: message.into() }
}
