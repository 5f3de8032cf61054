//! Terms as the syntaxes of a whole document spell them.

use super::Dataset;
use super::order::Order;
use annolog_core::model::{Dictionary, Id, Kind, Prefixes, Triple, vocab};
use oxigraph::model::{self, BlankNode, Term};
use std::cell::OnceCell;

pub(super) struct Speller<'a> {
    pub terms: &'a Dictionary,
    pub order: Order,
    /// Those that every syntax can declare, by name.
    pub declared: Vec<(&'a str, &'a str)>,
    pub prefixes: &'a Prefixes,
    names: Vec<OnceCell<Box<str>>>,
}

/// Other tools' parsers differ on all else.
fn is_plain(name: &str) -> bool {
    name.starts_with(|own: char| own.is_ascii_alphanumeric() || own == '_')
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
}

impl<'a> Speller<'a> {
    pub fn new(dataset: &'a Dataset) -> Self {
        let Dataset { terms, prefixes, quads, .. } = dataset;
        let has_own = quads.iter().any(|quad| quad.0[1..].iter().any(|&id| id <= vocab::EDGE));
        let is_declared = |&(name, namespace): &(&str, &str)| {
            let is_name = name.is_empty() || (is_plain(name) && name.starts_with(char::is_alphabetic));
            is_name && oxiri::Iri::parse(namespace).is_ok() && (has_own || namespace != vocab::AN)
        };
        let declared = prefixes.iter().filter(is_declared).collect();
        Self {
            terms,
            order: Order::of(dataset),
            declared,
            prefixes,
            names: vec![OnceCell::new(); terms.len() as usize],
        }
    }

    pub fn rank(&self, id: Id) -> u32 {
        self.order.ranks[id as usize]
    }

    /// With a prefix, or else in angle brackets.
    pub fn iri(&self, iri: &str) -> String {
        let usable = self
            .prefixes
            .matching(iri)
            .filter(|own| is_plain(&iri[own.1.len()..]) && self.declared.binary_search(own).is_ok());
        let best = usable.min_by_key(|(name, namespace)| (std::cmp::Reverse(namespace.len()), name.len()));
        best.map_or_else(|| format!("<{iri}>"), |(name, namespace)| format!("{name}:{}", &iri[namespace.len()..]))
    }

    /// That of an IRI or a blank node.
    pub fn name(&self, id: Id) -> &str {
        let spell = || self.terms.iri(id).map_or_else(|| format!("_:{}", self.order.label(id)), |iri| self.iri(iri));
        self.names[id as usize].get_or_init(|| spell().into())
    }

    pub fn term(&self, id: Id) -> Term {
        match self.terms.triple(id) {
            Some(triple) => self.triple(triple).into(),
            None if self.terms.kind(id) == Kind::Blank => BlankNode::new_unchecked(self.order.label(id)).into(),
            None => self.terms.term(id),
        }
    }

    pub fn triple(&self, triple: Triple) -> model::Triple {
        let [subject, predicate, object] = triple.map(|id| self.term(id));
        model::Triple::from_terms(subject, predicate, object).expect("a dataset has only valid triples")
    }
}
