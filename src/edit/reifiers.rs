//! How an update reaches annotations. A query sees them only as bounds, and cannot name a blank reifier.

use super::operations::{Solution, value_of};
use crate::query::instantiate;
use annolog_core::facts::{Aliases, Input, Stated};
use annolog_core::model::{Id, Kind, Number, vocab};
use oxigraph::model::{Term, Variable, vocab::rdf};
use rustc_hash::FxHashSet;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

type Link = (Variable, TriplePattern);

/// Each `?r rdf:reifies <<( triple )>>` whose variable is used.
pub(super) fn links(pattern: &GraphPattern, is_used: impl Fn(&Variable) -> bool) -> Vec<Link> {
    let (mut links, mut pending) = (Vec::new(), vec![pattern]);
    while let Some(pattern) = pending.pop() {
        match pattern {
            GraphPattern::Bgp { patterns } => {
                links.extend(patterns.iter().filter_map(|link| match (&link.subject, &link.predicate, &link.object) {
                    (
                        TermPattern::Variable(name),
                        NamedNodePattern::NamedNode(property),
                        TermPattern::Triple(triple),
                    ) if *property == rdf::REIFIES && is_used(name) => Some((name.clone(), (**triple).clone())),
                    _ => None,
                }))
            }
            GraphPattern::Join { left, right } | GraphPattern::LeftJoin { left, right, .. } => {
                pending.extend([&**left, right])
            }
            GraphPattern::Filter { inner, .. }
            | GraphPattern::Extend { inner, .. }
            | GraphPattern::Graph { inner, .. }
            | GraphPattern::Minus { left: inner, .. } => pending.push(inner),
            _ => {}
        }
    }
    links
}

fn reifiers_of(triple: Id, input: &Input) -> Vec<Id> {
    input.asserted().matches([None, Some(vocab::REIFIES), Some(triple)]).iter().map(|link| link[0]).collect()
}

/// The solution with each of the input's reifiers for a variable that the query left unbound.
pub(super) fn bind(solution: Solution, links: &[Link], input: &Input) -> Vec<Solution> {
    let widen = |solution: Solution, (name, triple): &Link| {
        let term = instantiate(triple, &mut |term| value_of(term, &solution))
            .and_then(|triple| input.terms.find(&Term::from(triple)));
        let reifiers = term
            .filter(|_| solution.iter().all(|binding| binding.0 != *name))
            .map_or(Vec::new(), |term| reifiers_of(term, input));
        let with = |&reifier: &Id| [&solution[..], &[(name.clone(), input.terms.term(reifier))]].concat();
        if reifiers.is_empty() { vec![solution] } else { reifiers.iter().map(with).collect() }
    };
    links.iter().fold(vec![solution], |solutions, link| {
        solutions.into_iter().flat_map(|solution| widen(solution, link)).collect()
    })
}

/// Adds what goes with the deleted statements: the annotations that spell the same number otherwise, the other
/// annotations of a reifier that loses its triple, and a deleted triple's blank reifiers that have only `an:` annotations.
pub(super) fn complete(input: &Input, deleted: &mut Vec<Stated>) {
    if deleted.is_empty() {
        return;
    }
    let (terms, asserted, aliases) = (&input.terms, input.asserted(), Aliases::of(input, &Aliases::default()));
    let annotations_of = |node: Id, graph: Option<Id>| {
        input.annotations_of(node, &aliases).into_iter().filter(|stated| stated.1 == graph).collect::<Vec<_>>()
    };
    let number = |id: Id| terms.literal(id).and_then(Number::parse_leniently);
    let mut more = FxHashSet::default();
    for &(triple @ [subject, predicate, object], graph) in deleted.iter() {
        let is_same = |value: Id| number(value).zip(number(object)).is_some_and(|(a, b)| a.total_cmp(&b).is_eq());
        let own = annotations_of(subject, graph).into_iter();
        let is_unlinked = predicate == vocab::REIFIES && asserted.objects(subject, predicate) == [object];
        more.extend(own.filter(|(other, _)| is_unlinked || (other[1] == predicate && is_same(other[2]))));
        let Some(term) = terms.find_triple(triple) else { continue };
        for reifier in reifiers_of(term, input).into_iter().filter(|&reifier| terms.kind(reifier) == Kind::Blank) {
            let own = annotations_of(reifier, graph);
            let others = asserted.matches([Some(reifier), None, None]).into_iter();
            if !own.is_empty() && others.filter(|&other| !own.contains(&(other, graph))).count() == 1 {
                more.extend(own.into_iter().chain([([reifier, vocab::REIFIES, term], graph)]));
            }
        }
    }
    deleted.extend(more);
}
