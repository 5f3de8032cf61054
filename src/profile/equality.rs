//! Finding the names that are the same for the whole run, and restating the input with one name for each thing.

use crate::graph::{Equalities, Graph, storage_order};
use crate::input::{Fact, Input, Statements, Unsorted};
use crate::model::{Bound, Dictionary, Id, Key, Kind, Triple, vocab};
use crate::rules::Rule;
use rustc_hash::{FxHashMap, FxHashSet};

/// Whether anything could make two names the same.
pub(super) fn is_possible(possible: &Graph, rules: &[Rule]) -> bool {
    let by_class = [vocab::FUNCTIONAL_PROPERTY, vocab::INVERSE_FUNCTIONAL_PROPERTY]
        .map(|class| [None, Some(vocab::TYPE), Some(class)]);
    let by_property = [vocab::SAME_AS, vocab::HAS_KEY, vocab::MAX_CARDINALITY, vocab::MAX_QUALIFIED_CARDINALITY]
        .map(|p| [None, Some(p), None]);
    let heads = rules.iter().filter(|rule| !rule.is_built_in).flat_map(|rule| &rule.heads);
    by_class.into_iter().chain(by_property).any(|pattern| possible.has_match(pattern))
        || heads.into_iter().any(|head| head.key().includes(Key::Property(vocab::SAME_AS)))
}

/// Merges the names that `lasting` makes the same, and tells whether there were any. Predicates, classes, literals
/// and our vocabulary keep their own names, and go through the ordinary rules.
pub(super) fn merge(
    equalities: &mut Equalities,
    lasting: &Graph,
    possible: &Graph,
    rules: &[Rule],
    statements: &Statements,
    terms: &Dictionary,
    unmergeable: &[Id],
) -> bool {
    let in_rules = rules.iter().flat_map(|rule| {
        rule.heads.iter().map(|head| head.key()).chain(rule.body.reads().into_iter().map(|read| read.key))
    });
    let keys = lasting
        .keys()
        .chain(possible.keys())
        .chain(in_rules)
        .chain(statements.schema.constrained.iter())
        .chain(statements.schema.closed.iter());
    let mut kept: FxHashSet<Id> = keys.filter_map(Key::name).collect();
    kept.extend(statements.schema.typed_names(&statements.plain).iter().chain(unmergeable));
    let may_merge = |name: Id| {
        terms.kind(name) <= Kind::Iri && !kept.contains(&name) && !terms.iri(name).is_some_and(vocab::is_built_in)
    };
    let certain = |pattern| lasting.matches(pattern).into_iter().filter(|&triple| lasting.get(triple) == Bound::TRUE);
    let mut has_merged = false;
    let mut merge = |a: Id, b: Id| has_merged |= may_merge(a) && may_merge(b) && equalities.merge(a, b);
    certain([None, Some(vocab::SAME_AS), None]).for_each(|[a, _, b]| merge(a, b));
    // The rules would compare every pair of values.
    for (class, shared, differing) in [(vocab::FUNCTIONAL_PROPERTY, 0, 2), (vocab::INVERSE_FUNCTIONAL_PROPERTY, 2, 0)] {
        for [property, ..] in certain([None, Some(vocab::TYPE), Some(class)]) {
            let mut first = FxHashMap::default();
            let triples = certain([None, Some(property), None]).filter(|triple| may_merge(triple[differing]));
            triples
                .for_each(|triple| merge(*first.entry(triple[shared]).or_insert(triple[differing]), triple[differing]));
        }
    }
    has_merged
}

/// What the engine starts from: the statements with each name replaced by its representative, and `extra` as plain
/// triples.
pub(super) fn restate(input: &Input, statements: &Statements, equalities: &Equalities, extra: &[Triple]) -> Statements {
    let mut facts: Vec<Fact> =
        statements.facts_after_paths().map(|fact| Fact { triple: equalities.stored(fact.triple), ..fact }).collect();
    let mut plain = statements.plain.clone();
    if !equalities.is_empty() {
        let annotated: FxHashSet<Triple> = facts.iter().map(|fact| fact.triple).collect();
        let reflexive = equalities.representatives().map(|name| [name, vocab::SAME_AS, name]);
        let mut rest = Unsorted::default();
        for triple in statements.plain.matches([None; 3]).into_iter().chain(reflexive) {
            // Beside an annotation under another name, a plain triple is one more fact.
            match equalities.stored(triple) {
                stored if annotated.contains(&stored) => facts.push(Fact::plain(stored, input.document_of(triple))),
                stored => rest.push(stored),
            }
        }
        plain = rest.into_graph();
    }
    plain.set_all(extra.iter().map(|&triple| (triple, Bound::TRUE)).collect());
    facts.sort_by_key(|fact| storage_order(fact.triple));
    statements.with(plain, facts)
}
