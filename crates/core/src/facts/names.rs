//! Triples as people read them: with class expressions and lists spelled out, and with labels.

use crate::graph::Graph;
use crate::model::{Dictionary, Id, Kind, Prefixes, Triple, vocab};
use rustc_hash::FxHashSet;

/// How many blank nodes one text spells out, which also ends it on a cycle.
const MAX_NODES: usize = 200;
pub const SYMMETRIC: [Id; 4] = [vocab::EQUIVALENT_CLASS, vocab::DISJOINT_WITH, vocab::SAME_AS, vocab::DIFFERENT_FROM];

#[derive(Clone, Copy)]
pub struct Names<'a> {
    pub terms: &'a Dictionary,
    pub prefixes: &'a Prefixes,
    pub graph: &'a Graph,
}

impl Names<'_> {
    pub fn term(&self, term: Id) -> String {
        self.spell(term, false, &mut { MAX_NODES })
    }

    /// Turtle without the closing full stop.
    pub fn triple(&self, [subject, predicate, object]: Triple) -> String {
        let mut nodes_left = MAX_NODES;
        if predicate == vocab::TYPE && crate::facts::NODE_AXIOMS.contains(&object) {
            return self.spell(subject, true, &mut nodes_left);
        }
        let [subject, object] = [subject, object].map(|node| self.spell(node, false, &mut nodes_left));
        format!("{subject} {} {object}", self.verb(predicate))
    }

    fn name(&self, term: Id) -> String {
        self.prefixes.id(self.terms, term)
    }

    fn verb(&self, predicate: Id) -> String {
        if predicate == vocab::TYPE { "a".into() } else { self.name(predicate) }
    }

    /// A class expression or list in full, and any other term by its name.
    fn spell(&self, node: Id, shows_type: bool, nodes_left: &mut usize) -> String {
        if self.terms.kind(node) != Kind::Blank || *nodes_left == 0 {
            return self.name(node);
        }
        *nodes_left -= 1;
        if let Some(members) = list(self.graph, node) {
            let members: Vec<_> = members.iter().map(|&member| self.spell(member, false, nodes_left)).collect();
            return format!("( {} )", members.join(" "));
        }
        let is_structure = |&[_, p, _]: &Triple| {
            let is_owl =
                self.terms.iri(p).is_some_and(|iri| [vocab::OWL, vocab::XSD].iter().any(|ns| iri.starts_with(ns)));
            (is_owl && !SYMMETRIC.contains(&p)) || (shows_type && p == vocab::TYPE)
        };
        let mut edges: Vec<Triple> =
            self.graph.matches([Some(node), None, None]).into_iter().filter(is_structure).collect();
        edges.sort_unstable();
        let parts: Vec<_> =
            edges.iter().map(|&[_, p, o]| format!("{} {}", self.verb(p), self.spell(o, false, nodes_left))).collect();
        if parts.is_empty() { self.name(node) } else { format!("[ {} ]", parts.join(" ; ")) }
    }

    /// The first of a name's labels, in English or without a language if there is one such.
    pub fn label(&self, name: Id) -> Option<String> {
        let labels = self.graph.objects(name, vocab::LABEL).into_iter().filter_map(|label| self.terms.literal(label));
        let best =
            labels.min_by_key(|label| (!label.language().is_none_or(|tag| tag.starts_with("en")), label.value()));
        best.map(|label| label.value().into())
    }

    /// `:a is "A"`, if the name has a label.
    pub fn labelled(&self, name: Id) -> Option<String> {
        self.label(name).map(|label| format!("{} is {label:?}", self.name(name)))
    }

    /// The terms of a triple and of the blank nodes in it.
    pub fn names_in(&self, triple: Triple) -> Vec<Id> {
        let mut names = triple.to_vec();
        let mut next = 0;
        while let Some(&name) = names.get(next).filter(|_| next < MAX_NODES) {
            let is_blank = self.terms.kind(name) == Kind::Blank;
            let parts = if is_blank { self.graph.matches([Some(name), None, None]) } else { Vec::new() };
            names.extend(parts.iter().map(|edge| edge[2]).filter(|part| !names.contains(part)).collect::<Vec<_>>());
            next += 1;
        }
        names.dedup();
        names
    }
}

/// The members of a well-formed list.
pub fn list(graph: &Graph, mut cell: Id) -> Option<Vec<Id>> {
    let (mut members, mut seen) = (Vec::new(), FxHashSet::default());
    while cell != vocab::NIL {
        let (&[first], &[rest], true) =
            (&graph.objects(cell, vocab::FIRST)[..], &graph.objects(cell, vocab::REST)[..], seen.insert(cell))
        else {
            return None;
        };
        members.push(first);
        cell = rest;
    }
    Some(members)
}
