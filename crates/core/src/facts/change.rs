//! Taking statements out of the documents, and putting others in.

use super::{Aliases, Document, Input};
use crate::model::{Bound, Id, Triple, vocab};
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// The document that takes what is inserted.
const UPDATES: &str = "an update";

/// A triple, and its graph if that has a name.
pub type Stated = (Triple, Option<Id>);

/// The deletions come first.
#[derive(Default)]
pub struct Change {
    pub deleted: Vec<Stated>,
    pub inserted: Vec<Stated>,
}

impl Document {
    pub(super) fn in_named(&self) -> impl Iterator<Item = Stated> {
        self.named.iter().map(|&[s, p, o, graph]| ([s, p, o], Some(graph)))
    }

    /// Those that `default` does not hold. A fact without a reifier counts as its triple.
    fn listed(&self) -> impl Iterator<Item = Stated> {
        self.in_named().chain(self.annotations.iter().copied()).chain(self.facts.iter().map(|fact| (fact.triple, None)))
    }

    pub fn has_in_default(&self, &(triple, graph): &Stated) -> bool {
        graph.is_none() && self.default.get(triple).is_known()
    }
}

impl Input {
    /// The statements of the graphs that pass `test`. One may come twice.
    pub fn stated(&self, test: impl Fn(Option<Id>) -> bool) -> Vec<Stated> {
        let defaults = self.documents.iter().filter(|_| test(None)).flat_map(|document| document.default.triples());
        let listed = self.documents.iter().flat_map(|document| document.listed()).filter(|stated| test(stated.1));
        defaults.map(|triple| (triple, None)).chain(listed).collect()
    }

    /// With those that use a property of the user's own.
    pub fn annotations(&self) -> Vec<Stated> {
        let aliased = Aliases::of(self, &Aliases::default()).statements(self).into_iter().map(|found| found.0);
        self.documents.iter().flat_map(|document| document.annotations.iter().copied()).chain(aliased).collect()
    }

    /// Applies a change, and gives the part of it that made a difference.
    pub fn change(&mut self, Change { deleted, mut inserted }: Change) -> Change {
        let (mut union, unwanted) = (self.asserted().clone(), FxHashSet::from_iter(deleted));
        let mut deleted = Vec::new();
        for document in self.documents.iter_mut().filter(|_| !unwanted.is_empty()) {
            let plain: Vec<Stated> =
                unwanted.iter().copied().filter(|stated| document.has_in_default(stated)).collect();
            let before = deleted.len();
            deleted.extend(document.listed().filter(|stated| unwanted.contains(stated)).chain(plain.iter().copied()));
            if deleted.len() > before {
                let Document { default, named, annotations, facts, .. } = Arc::make_mut(document);
                default.set_all(plain.into_iter().map(|(triple, _)| (triple, Bound::UNKNOWN)).collect());
                named.retain(|&[s, p, o, graph]| !unwanted.contains(&([s, p, o], Some(graph))));
                annotations.retain(|stated| !unwanted.contains(stated));
                facts.retain(|fact| !unwanted.contains(&(fact.triple, None)));
            }
        }
        let mut wanted: FxHashSet<Stated> = inserted.iter().copied().collect();
        for document in self.documents.iter().filter(|_| !inserted.is_empty()) {
            wanted.retain(|stated| !document.has_in_default(stated));
            document
                .in_named()
                .chain(document.annotations.iter().copied())
                .for_each(|stated| _ = wanted.remove(&stated));
        }
        inserted.retain(|stated| wanted.remove(stated));
        self.insert(&inserted);

        let mut gone: FxHashSet<Triple> = deleted.iter().map(|stated| stated.0).collect();
        for document in self.documents.iter().filter(|_| !deleted.is_empty()) {
            gone.retain(|&triple| !document.default.get(triple).is_known());
            document.in_named().for_each(|(triple, _)| _ = gone.remove(&triple));
        }
        let asserted = inserted
            .iter()
            .filter(|(triple, _)| !vocab::is_annotation(triple[1]))
            .map(|&(triple, _)| (triple, Bound::TRUE));
        union.set_all(asserted.chain(gone.into_iter().map(|triple| (triple, Bound::UNKNOWN))).collect());
        (self.union, self.has_spare_terms) = (union.into(), true);
        Change { deleted, inserted }
    }

    fn insert(&mut self, inserted: &[Stated]) {
        if !inserted.is_empty() && self.documents.last().is_none_or(|last| last.name != UPDATES) {
            self.documents.push(Arc::new(Document { name: UPDATES.into(), ..Document::default() }));
        }
        let Some(document) = self.documents.last_mut().filter(|_| !inserted.is_empty()).map(Arc::make_mut) else {
            return;
        };
        let mut plain = Vec::new();
        for &(triple @ [subject, predicate, object], graph) in inserted {
            match graph {
                _ if vocab::is_annotation(predicate) => document.annotations.push((triple, graph)),
                Some(graph) => document.named.push([subject, predicate, object, graph]),
                None => plain.push((triple, Bound::TRUE)),
            }
        }
        document.default.set_all(plain);
    }
}
