use super::{Fold, Function};
use annolog_core::model::vocab;
use oxigraph::model::{Term, Variable};
use spargebra::algebra::GraphPattern;
use std::{collections::BTreeMap, sync::Arc};

/// A user's function over its arguments, or aggregate over a group's values. `None` is SPARQL's error.
#[derive(Clone)]
pub struct Callback(Arc<Call>);
type Call = dyn Fn(&[Term]) -> Option<Term> + Send + Sync;

impl Callback {
    pub fn new(function: impl Fn(&[Term]) -> Option<Term> + Send + Sync + 'static) -> Self {
        Self(Arc::new(function))
    }

    pub fn call(&self, values: &[Term]) -> Option<Term> {
        self.0(values)
    }
}

impl std::fmt::Debug for Callback {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Callback")
    }
}

const FUNCTIONS: [(&str, Function); 4] =
    [("min", Function::Min), ("max", Function::Max), ("lukasiewicz", Function::Lukasiewicz), ("nth", Function::Nth)];

const AGGREGATES: [(&str, Fold); 4] =
    [("share", Fold::Share), ("product", Fold::Product), ("noisyOr", Fold::NoisyOr), ("ranked", Fold::Ranked)];

/// The functions and aggregates that SPARQL does not have, by IRI: ours, and those that the user registered.
#[derive(Clone, Default)]
pub struct Functions {
    pub functions: BTreeMap<String, Callback>,
    pub aggregates: BTreeMap<String, Callback>,
    /// SHACL's, or why one cannot be called.
    pub defined: BTreeMap<String, Result<Arc<Defined>, String>>,
}

/// A function that a query defines.
pub struct Defined {
    /// Each with whether it is optional.
    pub parameters: Vec<(Variable, bool)>,
    pub pattern: GraphPattern,
    /// Without one, it tells whether the pattern has a match.
    pub result: Option<Variable>,
}

fn built_in<T>(table: [(&str, T); 4], iri: &str) -> Option<T> {
    let local = iri.strip_prefix(vocab::AN)?;
    table.into_iter().find(|entry| entry.0 == local).map(|entry| entry.1)
}

impl Functions {
    pub fn function(&self, iri: &str) -> Option<Function> {
        built_in(FUNCTIONS, iri).or_else(|| Some(Function::Custom(iri.into(), self.functions.get(iri)?.clone())))
    }

    pub fn aggregate(&self, iri: &str) -> Option<Fold> {
        built_in(AGGREGATES, iri).or_else(|| self.aggregates.get(iri).cloned().map(Fold::Custom))
    }

    pub fn aggregate_names(&self) -> impl Iterator<Item = String> {
        AGGREGATES.map(|(name, _)| [vocab::AN, name].concat()).into_iter().chain(self.aggregates.keys().cloned())
    }
}
