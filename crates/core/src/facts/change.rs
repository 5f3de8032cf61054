//! Taking statements out of the documents, and putting others in.

use super::{Aliases, Document, Input};
use crate::graph::{Keyed, storage_order};
use crate::model::{Bound, Id, Triple, vocab};
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// The document that takes what is inserted.
const UPDATES: &str = "an update";

/// A triple, and its graph if that has a name.
pub type Stated = (Triple, Option<Id>);

impl Keyed for Stated {
    type Key = Id;

    fn key(&self) -> Id {
        self.0[0]
    }
}

/// The deletions come first.
#[derive(Default)]
pub struct Change {
    pub deleted: Vec<Stated>,
    pub inserted: Vec<Stated>,
}

impl Document {
    pub(super) fn in_named(&self) -> impl Iterator<Item = Stated> {
        self.named.iter().map(|[s, p, o, graph]| ([s, p, o], Some(graph)))
    }

    /// Those that `default` does not hold. A fact without a reifier counts as its triple.
    fn listed(&self) -> impl Iterator<Item = Stated> {
        self.in_named().chain(self.annotations.iter().copied()).chain(self.facts.iter().map(|fact| (fact.triple, None)))
    }

    pub fn has_in_default(&self, &(triple, graph): &Stated) -> bool {
        graph.is_none() && self.default.get(triple).is_known()
    }

    fn states(&self, stated @ &([s, p, o], graph): &Stated) -> bool {
        match graph {
            _ if vocab::is_annotation(p) => self.annotations.get(s).contains(stated),
            Some(graph) => self.named.has([s, p, o, graph]),
            None => self.has_in_default(stated),
        }
    }

    /// A fact without a reifier goes with its triple.
    fn set(&mut self, statements: &[Stated], is_stated: bool) {
        let (mut plain, mut named) = (Vec::new(), Vec::new());
        for &stated @ (triple @ [subject, predicate, object], graph) in statements {
            match graph {
                _ if vocab::is_annotation(predicate) => {
                    let others = self.annotations.get(subject).iter().copied().filter(|&other| other != stated);
                    self.annotations.set(subject, others.chain(is_stated.then_some(stated)).collect());
                }
                Some(graph) => named.push([subject, predicate, object, graph]),
                None if is_stated => plain.push((triple, Bound::TRUE)),
                None => {
                    plain.push((triple, Bound::UNKNOWN));
                    self.facts.set(storage_order(triple), Vec::new());
                }
            }
        }
        self.default.set_all(plain);
        self.named.set(&named, is_stated);
    }
}

impl Input {
    /// The statements of the graphs that pass `test`. One may come twice.
    pub fn stated(&self, test: impl Fn(Option<Id>) -> bool) -> Vec<Stated> {
        let defaults = self.documents.iter().filter(|_| test(None)).flat_map(|document| document.default.triples());
        let listed = self.documents.iter().flat_map(|document| document.listed()).filter(|stated| test(stated.1));
        defaults.map(|triple| (triple, None)).chain(listed).collect()
    }

    /// Those of a reifier or a graph, with those that use a property of the user's own.
    pub fn annotations_of(&self, node: Id, aliases: &Aliases) -> Vec<Stated> {
        let own = self.documents.iter().flat_map(|document| document.annotations.get(node)).copied();
        own.chain(aliases.statements(self, Some(node)).into_iter().map(|found| found.0)).collect()
    }

    /// Applies a change, and gives the part of it that made a difference.
    pub fn change(&mut self, Change { deleted, mut inserted }: Change) -> Change {
        let (mut union, unwanted) = (self.asserted().clone(), FxHashSet::from_iter(deleted));
        let mut deleted = Vec::new();
        for document in &mut self.documents {
            let has_fact =
                |&(triple, graph): &Stated| graph.is_none() && !document.facts.get(storage_order(triple)).is_empty();
            let own: Vec<Stated> =
                unwanted.iter().copied().filter(|own| document.states(own) || has_fact(own)).collect();
            if !own.is_empty() {
                Arc::make_mut(document).set(&own, false);
                deleted.extend(own);
            }
        }
        let mut seen = FxHashSet::default();
        inserted.retain(|own| !self.documents.iter().any(|document| document.states(own)) && seen.insert(*own));
        if !inserted.is_empty() && self.documents.last().is_none_or(|last| last.name != UPDATES) {
            self.documents.push(Arc::new(Document { name: UPDATES.into(), ..Document::default() }));
        }
        if let Some(document) = self.documents.last_mut().filter(|_| !inserted.is_empty()) {
            Arc::make_mut(document).set(&inserted, true);
        }

        let is_gone = |&triple: &Triple| !self.documents.iter().any(|document| document.asserts(triple));
        let gone: Vec<Triple> = deleted.iter().map(|stated| stated.0).filter(is_gone).collect();
        let asserted = inserted
            .iter()
            .filter(|(triple, _)| !vocab::is_annotation(triple[1]))
            .map(|&(triple, _)| (triple, Bound::TRUE));
        union.set_all(asserted.chain(gone.into_iter().map(|triple| (triple, Bound::UNKNOWN))).collect());
        (self.union, self.has_spare_terms) = (union.into(), true);
        Change { deleted, inserted }
    }
}
