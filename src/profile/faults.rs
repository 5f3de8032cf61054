//! Lists and restrictions that the rules would pass over because they are malformed.

use crate::graph::Graph;
use crate::input::Input;
use crate::model::{Id, Triple, vocab};
use crate::ontology::list;

const TAKE_LISTS: [Id; 7] = [
    vocab::INTERSECTION_OF,
    vocab::UNION_OF,
    vocab::ONE_OF,
    vocab::PROPERTY_CHAIN_AXIOM,
    vocab::HAS_KEY,
    vocab::MEMBERS,
    vocab::DISTINCT_MEMBERS,
];

/// One warning for each kind.
pub(super) fn describe(graph: &Graph, input: &Input) -> Vec<String> {
    let with = |property| graph.matches([None, Some(property), None]);
    let has = |node, property| graph.has_match([Some(node), Some(property), None]);
    let quantifiers = vocab::SOME_VALUES_FROM..=vocab::QUALIFIED_CARDINALITY;
    let lists = TAKE_LISTS.into_iter().flat_map(with).filter(|triple| list(graph, triple[2]).is_none());
    let bare = with(vocab::ON_PROPERTY)
        .into_iter()
        .filter(|triple| !quantifiers.clone().any(|quantifier| has(triple[0], quantifier)));
    let loose = quantifiers.clone().flat_map(with).filter(|triple| !has(triple[0], vocab::ON_PROPERTY));
    let warning = |(kind, triples): (&str, Vec<Triple>)| {
        let (example, count) = (*triples.first()?, triples.len());
        let file = &input.documents[input.document_of(example) as usize].name;
        Some(format!(
            "{count} broken {kind}{} not used in full, such as {} ({file})",
            if count == 1 { "" } else { "s" },
            input.show(example)
        ))
    };
    [("list", lists.collect()), ("restriction", bare.chain(loose).collect())].into_iter().filter_map(warning).collect()
}
