//! From a query's rows to its answer.

use crate::error::Result;
use annolog_core::graph::GO_ON;
use annolog_core::model::{Bound, Dictionary, Id, Kind};
use annolog_engine::eval::{Rows, World};
use annolog_program::Scope;
use hashbrown::hash_table::{Entry, HashTable};
use oxigraph::model::{BlankNode, NamedNode, NamedOrBlankNode, Term, Triple, Variable};
use oxigraph::sparql::{QueryResults, QuerySolutionIter, QueryTripleIter};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use spargebra::term::{TermPattern, TriplePattern};
use std::hash::BuildHasher;

/// A triple with its three strings.
const BYTES_PER_TRIPLE: usize = 300;

pub(crate) enum Answer {
    /// Those of a SELECT, whose terms are spelled only as they are read.
    Rows(Rows, Vec<Variable>, Box<Dictionary>),
    Whole(QueryResults<'static>),
}

impl From<Answer> for QueryResults<'static> {
    fn from(answer: Answer) -> Self {
        match answer {
            Answer::Whole(whole) => whole,
            Answer::Rows(rows, variables, terms) => {
                let count = rows.len();
                let tuple = move |index| Ok(rows.row(index).iter().map(|value| value.to_term(&terms)).collect());
                QuerySolutionIter::from_tuples(variables.into(), (0..count).map(tuple)).into()
            }
        }
    }
}

/// All of it is made before any is read, so that a reader never meets a limit halfway.
pub(crate) fn construct(
    template: &[TriplePattern],
    rows: &Rows,
    variables: &[Variable],
    world: &World<'_>,
) -> Result<QueryResults<'static>> {
    let (terms, mut labels) = (world.terms, FxHashMap::default());
    let (mut triples, mut seen) = (Vec::new(), HashTable::new());
    for index in 0..rows.len() {
        let mut fill = |term: &TermPattern| match term {
            TermPattern::Variable(name) => {
                rows.row(index)[variables.iter().position(|other| other == name)?].to_term(terms)
            }
            // The parser's labels are random, and the same query must give the same bytes.
            TermPattern::BlankNode(label) => {
                let next = labels.len();
                let number = *labels.entry(label.clone()).or_insert(next);
                Some(BlankNode::new_unchecked(format!("t{index}_{number}")).into())
            }
            constant => constant.clone().try_into().ok(),
        };
        for triple in template.iter().filter_map(|pattern| instantiate(pattern, &mut fill)) {
            let hash = FxBuildHasher.hash_one(&triple);
            if let Entry::Vacant(free) = seen.entry(hash, |&(at, _)| triples[at] == triple, |&(_, hash)| hash) {
                free.insert((triples.len(), hash));
                triples.push(triple);
            }
        }
        let _ = world.budget.afford(triples.len() * BYTES_PER_TRIPLE);
        world.budget.check("the query")?;
    }
    Ok(QueryTripleIter::new(triples.into_iter().map(Ok)).into())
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
