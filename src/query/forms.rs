//! From a query's rows to its answer.

use crate::eval::{Rows, World};
use crate::graph::GO_ON;
use crate::model::{Bound, Dictionary, Id, Kind};
use crate::rules::Scope;
use oxigraph::model::{BlankNode, NamedNode, NamedOrBlankNode, Term, Triple, Variable};
use oxigraph::sparql::{QueryResults, QuerySolutionIter, QueryTripleIter};
use rustc_hash::FxHashSet;
use spargebra::term::{TermPattern, TriplePattern};

pub(super) fn select(rows: Rows, variables: Vec<Variable>, terms: Dictionary) -> QueryResults<'static> {
    let tuples =
        (0..rows.len()).map(move |index| Ok(rows.row(index).iter().map(|value| value.to_term(&terms)).collect()));
    QuerySolutionIter::from_tuples(variables.into(), tuples).into()
}

pub(super) fn construct(
    template: Vec<TriplePattern>,
    rows: Rows,
    variables: Vec<Variable>,
    terms: Dictionary,
) -> QueryResults<'static> {
    let mut labels = Vec::new();
    let triples = (0..rows.len()).flat_map(move |index| {
        let mut fill = |term: &TermPattern| match term {
            TermPattern::Variable(name) => {
                rows.row(index)[variables.iter().position(|other| other == name)?].to_term(&terms)
            }
            // The parser's labels are random, and the same query must give the same bytes.
            TermPattern::BlankNode(label) => {
                if !labels.contains(label) {
                    labels.push(label.clone());
                }
                let number = labels.iter().position(|other| other == label)?;
                Some(BlankNode::new_unchecked(format!("t{index}_{number}")).into())
            }
            constant => constant.clone().try_into().ok(),
        };
        template.iter().filter_map(|pattern| instantiate(pattern, &mut fill)).collect::<Vec<_>>()
    });
    let mut seen = FxHashSet::default();
    QueryTripleIter::new(triples.filter(move |triple| seen.insert(triple.clone())).map(Ok)).into()
}

pub(crate) fn instantiate(
    pattern: &TriplePattern,
    fill: &mut impl FnMut(&TermPattern) -> Option<Term>,
) -> Option<Triple> {
    let subject = NamedOrBlankNode::try_from(fill(&pattern.subject)?).ok()?;
    let predicate = NamedNode::try_from(fill(&pattern.predicate.clone().into())?).ok()?;
    let object = match &pattern.object {
        TermPattern::Triple(inner) => instantiate(inner, fill)?.into(),
        other => fill(other)?,
    };
    Some(Triple::new(subject, predicate, object))
}

/// The triples that start at each node found, and at the blank nodes that those lead to.
pub(super) fn describe(rows: &Rows, world: &World<'_>, scope: Scope, plain: Bound) -> QueryResults<'static> {
    let terms = world.terms;
    let mut seen = FxHashSet::default();
    let found = (0..rows.len()).flat_map(|index| rows.row(index)).filter_map(|value| value.id(terms));
    let mut nodes: Vec<Id> = found.filter(|&node| seen.insert(node)).collect();
    let mut triples = Vec::new();
    let mut next = 0;
    while let Some(&node) = nodes.get(next) {
        let _ = world.scan(world.state, (scope, None), [Some(node), None, None], &mut |triple, bound, _| {
            if bound.is_within(plain) {
                triples.push(terms.rdf_triple(triple));
                nodes
                    .extend(Some(triple[2]).filter(|&object| terms.kind(object) == Kind::Blank && seen.insert(object)));
            }
            GO_ON
        });
        next += 1;
    }
    QueryTripleIter::new(triples.into_iter().map(Ok)).into()
}
