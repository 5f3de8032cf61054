//! A class expression as a user types it, with local names and quoted labels.

use super::{Names, Tree, manchester, mapping};
use crate::error::{Error, Result};
use crate::obo::Ids;
use annolog_core::facts::Input;
use annolog_core::model::{Dictionary, Id, Prefixes, excerpt, nearest, vocab};
use oxigraph::model::NamedNode;
use rustc_hash::FxHashSet;
use std::sync::Arc;

const SOURCE: &str = "class";

pub(super) struct Spoken {
    terms: Arc<Dictionary>,
    prefixes: Prefixes,
    /// The input's names, and its labels with what they label.
    names: Vec<Id>,
    labels: Vec<[Id; 2]>,
}

fn local(iri: &str) -> &str {
    iri.rsplit(['#', '/', ':']).next().unwrap_or(iri)
}

impl Spoken {
    /// A name that the input does not have is a mistake, and would only give an empty answer.
    pub fn name(&self, word: &str) -> Result<NamedNode, String> {
        let (terms, quoted) = (&self.terms, word.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')));
        let iris = || self.names.iter().filter_map(|&name| terms.iri(name));
        let labels =
            || self.labels.iter().filter_map(|&[name, label]| Some((terms.iri(name)?, terms.literal(label)?.value())));
        let spelled = match word.split_once(':') {
            _ if word.starts_with('<') => Some(word.trim_matches(['<', '>']).into()),
            Some((prefix, rest)) if quoted.is_none() => {
                self.prefixes.get(prefix).map(|own| [own, rest].concat()).or_else(|| Ids::default().iri(word))
            }
            _ => ["Thing", "Nothing"].contains(&word).then(|| [vocab::OWL, word].concat()),
        };
        let mut found = match &spelled {
            Some(iri) if iri.starts_with(vocab::XSD) || vocab::is_built_in(iri) => vec![iri.as_str()],
            Some(iri) => iris().filter(|own| own == iri).collect(),
            None => iris().filter(|&iri| quoted.is_none() && local(iri) == word).collect(),
        };
        if found.is_empty() {
            found.extend(labels().filter(|own| own.1 == quoted.unwrap_or(word)).map(|own| own.0));
        }
        found.sort_unstable();
        found.dedup();
        match found[..] {
            [iri] => NamedNode::new(iri).map_err(|why| why.to_string()),
            [] => {
                let near = nearest(quoted.unwrap_or(local(word)), iris().map(local).chain(labels().map(|own| own.1)));
                Err(format!(
                    "the ontology has no name or label {}{}",
                    excerpt(word),
                    near.map_or(String::new(), |near| format!("; the nearest is {near}"))
                ))
            }
            [first, second, ..] => Err(format!(
                "{} could be {} or {}; write one of those",
                excerpt(word),
                self.prefixes.iri(first),
                self.prefixes.iri(second)
            )),
        }
    }
}

/// Adds a document that makes the class `name` equivalent to an expression in the Manchester syntax.
pub fn define_class(input: &mut Input, name: &str, text: &str) -> Result<()> {
    let (graph, terms) = (input.asserted(), &input.terms);
    let facts = input.documents.iter().flat_map(|document| document.facts.iter().map(|fact| fact.triple));
    let mut used = FxHashSet::from_iter(graph.triples().into_iter().chain(facts).flatten());
    used.retain(|&id| terms.iri(id).is_some_and(|iri| !vocab::is_built_in(iri)));
    let labels =
        graph.matches([None, Some(vocab::LABEL), None]).into_iter().map(|[name, _, label]| [name, label]).collect();
    let data = graph.matches([None, Some(vocab::TYPE), Some(vocab::DATATYPE_PROPERTY)]).into_iter();
    let data = data.filter_map(|triple| Some(NamedNode::new_unchecked(terms.iri(triple[0])?))).collect();
    let spoken = Spoken { terms: terms.clone(), prefixes: input.prefixes.clone(), names: Vec::from_iter(used), labels };
    let placed = |(offset, message)| Error::syntax(SOURCE, text, text.floor_char_boundary(offset), message);
    let class =
        manchester::class(text, &mut Names { spoken: Some(spoken), ..Names::new(None) }, data).map_err(placed)?;
    let axiom =
        Tree::Call("EquivalentClasses".into(), vec![Tree::Term(NamedNode::new_unchecked(name).into()), class], 0);
    crate::input::add(input, SOURCE, |document| mapping::axioms(vocab::NIL, &[axiom], document).map_err(placed))
}
