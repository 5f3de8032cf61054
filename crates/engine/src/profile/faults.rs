//! What a profile's rules pass over: axioms outside it, and malformed lists and restrictions.

use super::is_within_rl;
use annolog_core::facts::{Input, Names, list};
use annolog_core::graph::Graph;
use annolog_core::model::{Id, Key, Kind, Triple, vocab};
use annolog_program::passes::Profile;
use std::collections::{BTreeMap, BTreeSet};

const TAKE_LISTS: [Id; 7] = [
    vocab::INTERSECTION_OF,
    vocab::UNION_OF,
    vocab::ONE_OF,
    vocab::PROPERTY_CHAIN_AXIOM,
    vocab::HAS_KEY,
    vocab::MEMBERS,
    vocab::DISTINCT_MEMBERS,
];

/// One warning for each kind. The DL reasoner gives its own.
pub(super) fn describe(profile: Profile, graph: &Graph, input: &Input) -> Vec<String> {
    if profile == Profile::OwlDl {
        return Vec::new();
    }
    let mut kinds: BTreeMap<String, Vec<Triple>> = BTreeMap::new();
    let is_named = |term| input.terms.kind(term) == Kind::Iri;
    for triple @ [subject, predicate, object] in schema(graph, input) {
        let (is_covered, name) = match profile {
            Profile::Rdfs => {
                (predicate <= vocab::RANGE && predicate != vocab::TYPE && is_named(subject) && is_named(object), "RDFS")
            }
            _ => (is_within_rl(graph, &input.terms, triple), "OWL 2 RL"),
        };
        if !is_covered {
            let kind = if predicate == vocab::TYPE && is_named(object) { object } else { predicate };
            kinds.entry(format!("{} outside {name}", input.show_term(kind))).or_default().push(triple);
        }
    }
    if profile == Profile::OwlRl {
        let with = |property| graph.matches([None, Some(property), None]);
        let has = |node, property| graph.has_match([Some(node), Some(property), None]);
        let quantifiers = vocab::SOME_VALUES_FROM..=vocab::QUALIFIED_CARDINALITY;
        let lists = TAKE_LISTS.into_iter().flat_map(with).filter(|triple| list(graph, triple[2]).is_none());
        let bare = with(vocab::ON_PROPERTY)
            .into_iter()
            .filter(|triple| !quantifiers.clone().any(|quantifier| has(triple[0], quantifier)));
        let loose = quantifiers.clone().flat_map(with).filter(|triple| !has(triple[0], vocab::ON_PROPERTY));
        kinds.extend([
            ("a broken list".into(), lists.collect()),
            ("a broken restriction".into(), bare.chain(loose).collect()),
        ]);
    }
    let warning = |(kind, triples): (String, Vec<Triple>)| {
        let (example, count) = (*triples.first()?, triples.len());
        let (file, plural) =
            (&input.documents[input.document_of(example) as usize].name, if count == 1 { "" } else { "s" });
        Some(format!(
            "{count} axiom{plural} with {kind} not used in full, such as {} ({file})",
            Names { terms: &input.terms, prefixes: &input.prefixes, graph }.triple(example)
        ))
    };
    kinds.into_iter().filter_map(warning).collect()
}

/// The main triples of all axioms but the plain assertions.
fn schema(graph: &Graph, input: &Input) -> Vec<Triple> {
    let is_blank = |term| input.terms.kind(term) == Kind::Blank;
    let with = |property| graph.matches([None, Some(property), None]);
    let relating = (vocab::SUB_CLASS_OF..=vocab::RANGE)
        .chain(vocab::EQUIVALENT_CLASS..=vocab::DISJOINT_UNION_OF)
        .chain(vocab::EQUIVALENT_PROPERTY..=vocab::HAS_KEY)
        .chain([vocab::SAME_AS, vocab::DIFFERENT_FROM]);
    let defining = (vocab::INTERSECTION_OF..=vocab::ON_PROPERTY).flat_map(with).filter(|triple| !is_blank(triple[0]));
    let is_axiom_class = |&class: &Id| {
        is_blank(class)
            || class == vocab::NEGATIVE_PROPERTY_ASSERTION
            || (vocab::TRANSITIVE_PROPERTY..=vocab::ALL_DIFFERENT).contains(&class)
    };
    let classes: BTreeSet<Id> = graph
        .keys()
        .filter_map(|key| if let Key::Class(class) = key { Some(class) } else { None })
        .filter(is_axiom_class)
        .collect();
    let typed = classes.into_iter().flat_map(|class| graph.matches([None, Some(vocab::TYPE), Some(class)]));
    relating.flat_map(with).chain(defining).chain(typed).collect()
}
