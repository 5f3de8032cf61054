//! The variables that a pattern has, and those that it is sure to bind.

use oxigraph::model::Variable;
use spargebra::algebra::GraphPattern;
use spargebra::term::{TermPattern, TriplePattern};
use std::collections::BTreeSet;

/// A variable, or a blank node of a pattern as `_:label`.
pub(super) type Name = String;

pub(super) fn display(name: &str) -> String {
    if name.starts_with("_:") { "its blank node".into() } else { format!("?{name}") }
}

pub(super) fn name_of(term: &TermPattern) -> Option<Name> {
    match term {
        TermPattern::Variable(variable) => Some(variable.as_str().into()),
        TermPattern::BlankNode(node) => Some(node.to_string()),
        _ => None,
    }
}

pub(super) fn names_in(term: &TermPattern) -> Vec<Name> {
    match term {
        TermPattern::Triple(triple) => names_in_triple(triple),
        _ => name_of(term).into_iter().collect(),
    }
}

pub(super) fn names_in_triple(triple: &TriplePattern) -> Vec<Name> {
    [&triple.subject, &triple.predicate.clone().into(), &triple.object].into_iter().flat_map(names_in).collect()
}

/// The variables that every solution of `pattern` binds. It may miss some.
pub(super) fn sure_variables(pattern: &GraphPattern) -> BTreeSet<Name> {
    let among = |inner: &GraphPattern, variables: &[Variable]| {
        sure_variables(inner).into_iter().filter(|name| variables.iter().any(|v| v.as_str() == name)).collect()
    };
    match pattern {
        GraphPattern::Bgp { patterns } => super::triples::sure_names(patterns),
        GraphPattern::Path { subject, object, .. } => [subject, object].into_iter().flat_map(names_in).collect(),
        GraphPattern::Join { left, right } | GraphPattern::Lateral { left, right } => {
            &sure_variables(left) | &sure_variables(right)
        }
        GraphPattern::Union { left, right } => &sure_variables(left) & &sure_variables(right),
        GraphPattern::Graph { name, inner } => {
            sure_variables(inner).into_iter().chain(name_of(&name.clone().into())).collect()
        }
        GraphPattern::Values { variables, bindings } => {
            let full = (0..variables.len()).filter(|&column| bindings.iter().all(|row| row[column].is_some()));
            full.map(|column| variables[column].as_str().into()).collect()
        }
        GraphPattern::Project { inner, variables } | GraphPattern::Group { inner, variables, .. } => {
            among(inner, variables)
        }
        GraphPattern::LeftJoin { left: inner, .. }
        | GraphPattern::Minus { left: inner, .. }
        | GraphPattern::Filter { inner, .. }
        | GraphPattern::Extend { inner, .. }
        | GraphPattern::OrderBy { inner, .. }
        | GraphPattern::Distinct { inner }
        | GraphPattern::Reduced { inner }
        | GraphPattern::Slice { inner, .. } => sure_variables(inner),
        GraphPattern::Service { .. } => BTreeSet::new(),
    }
}
