//! Joining each annotation to its triple, which another worker may own.
//!
//! All that is said about a reifier or a graph lies with its owner. That reads it as one process would, a batch of nodes at a
//! time, and sends each fact on. Of a graph it has only a *stand-in* for the members, and their owners ask what became of that.

use super::{Loader, Quad};
use crate::data::{Fact, Key, Triple};
use crate::error::{Error, Result};
use crate::terms::{Id, Sort};
use annolog_core::facts::{Aliases, Reading, Unfiled};
use annolog_core::model::vocab;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

const BATCH: usize = 1 << 15;
/// So many reifiers with no annotation are looked at for a property that was meant as one.
const SAMPLE: usize = 100;
const STAND_IN: Triple = [Id::of_vocabulary(vocab::INFERRED); 3];

/// What the annotations come to, for the triples that one worker owns.
#[derive(Default)]
struct Harvest {
    scaffolding: FxHashSet<Triple>,
    /// The facts about the stand-in of each graph.
    graphs: FxHashMap<Id, Vec<Fact>>,
    /// An `owl:Axiom` means an asserted triple of the same shape as its own, if its own is not asserted.
    copies: Vec<Fact>,
    warnings: Vec<String>,
}

impl Loader<'_> {
    pub(super) fn read_annotations(&mut self, aliases: &Aliases) -> Result<()> {
        let workers = self.site.workers;
        self.named.sort_unstable_by_key(|own| own.1);
        let own_graphs = Vec::from_iter(self.named.chunk_by(|a, b| a.1 == b.1).map(|members| members[0].1));
        let graphs: FxHashSet<Id> =
            self.site.send(own_graphs.iter().map(|&graph| (graph.owner(workers), graph))).collect();
        let (quads, mut harvest) = (self.about_annotated(aliases, &graphs), Harvest::default());
        let mut rest = &quads[..];
        while self.site.any(!rest.is_empty()) {
            let last = rest.get(BATCH).map(|quad| quad.0[0]);
            let batch = rest.split_off(..rest.partition_point(|quad| last.is_none_or(|last| quad.0[0] <= last)));
            self.read_batch(batch.unwrap_or_default(), aliases, &mut harvest)?;
        }

        let questions = own_graphs.iter().map(|&graph| (graph.owner(workers), graph));
        let answers = self.site.ask(questions, |graph| harvest.graphs.get(&graph).cloned().unwrap_or_default());
        for (members, facts) in std::mem::take(&mut self.named).chunk_by(|a, b| a.1 == b.1).zip(answers) {
            self.store
                .facts
                .extend(members.iter().flat_map(|&(triple, _)| facts.iter().map(move |&fact| Fact { triple, ..fact })));
        }
        if let Some(fact) =
            self.site.least(harvest.copies.into_iter().find(|fact| !self.store.plain.contains(fact.triple)))
        {
            let place = format!("{}: {}", self.name(fact.document), self.site.show(fact.triple, &self.input.prefixes));
            return Err(Error::Unsupported {
                place,
                need: "an owl:Axiom that copies blank nodes is matched against the whole input".into(),
            });
        }
        self.store.facts.retain(|fact| !harvest.scaffolding.contains(&fact.triple));
        self.store.tidy();
        let is_plain =
            |triple: &Triple| self.store.plain.contains(*triple) && self.store.facts_about(*triple).is_empty();
        let plain = self.beside.iter().map(|fact| fact.triple).filter(is_plain);
        let plain = Vec::from_iter(plain.map(|triple| Fact::new(triple, &annolog_core::facts::Fact::plain([0; 3], 0))));
        self.store.facts.extend(self.beside.drain(..).chain(plain));
        self.store.tidy();
        let mut annotated = harvest.scaffolding;
        annotated.extend(self.store.facts.iter().map(|fact| fact.triple));
        if !annotated.is_empty() {
            self.store.plain.retain(|triple| !annotated.contains(&triple));
        }
        self.input.warnings.extend(self.site.unite(harvest.warnings));
        Ok(())
    }

    /// All quads about the nodes that have an annotation, by their subjects. An annotated graph comes with its stand-in,
    /// whose subject is the graph until it is read.
    fn about_annotated(&mut self, aliases: &Aliases, graphs: &FxHashSet<Id>) -> Vec<Quad> {
        let aliased = self.aliased(aliases, vocab::is_annotation);
        let links = [vocab::REIFIES, vocab::SUBJECT, vocab::ANNOTATED_SOURCE].map(Key::property);
        let (is_aliased, is_link) = (|key: Key| aliased.contains(&key.predicate), |key| links.contains(&key));
        let others = self.store.plain.triples(&is_aliased).chain(self.store.plain.triples(&is_link).take(SAMPLE));
        // The document of a plain triple is not kept, so a message about an aliased one names none.
        let mut documents: FxHashMap<Id, u32> = others.map(|triple| (triple[0], self.paths.len() as u32)).collect();
        let mut quads = std::mem::take(&mut self.annotations);
        documents.extend(quads.iter().map(|&(triple, _, document)| (triple[0], document)));
        if !documents.is_empty() {
            quads.extend(
                self.store
                    .plain
                    .triples(&|_| true)
                    .filter_map(|own| Some((own, Id::UNBOUND, *documents.get(&own[0])?))),
            );
        }
        let annotated = documents.iter().filter(|own| graphs.contains(own.0));
        quads.extend(annotated.map(|(&graph, &document)| ([graph, STAND_IN[1], STAND_IN[2]], graph, document)));
        quads.sort_unstable();
        quads
    }

    fn read_batch(&mut self, quads: &[Quad], aliases: &Aliases, harvest: &mut Harvest) -> Result<()> {
        let mut input = self.input.clone();
        let number = self.site.copy_to(Arc::make_mut(&mut input.terms), quads.iter().flat_map(|quad| quad.0).collect());
        let mut documents = std::collections::BTreeMap::<u32, Unfiled>::new();
        for &(triple, graph, document) in quads {
            let (triple, graph) = match triple[1..] == STAND_IN[1..] && graph == triple[0] {
                true => ([vocab::INFERRED; 3], Some(number(graph))),
                false => (triple.map(&number), None),
            };
            documents.entry(document).or_default().push(triple, graph);
        }
        let numbers = Vec::from_iter(documents.keys().copied());
        let finish =
            |(own, quads): (u32, Unfiled)| Arc::new(quads.into_document(self.name(own), Vec::new(), Vec::new()));
        (input.documents, input.union) = (documents.into_iter().map(finish).collect(), Default::default());

        let Reading { facts, scaffolding, warnings, .. } =
            Reading::of(&input, aliases).map_err(|error| self.bad_annotation(error))?;
        if let Some(fact) = facts.iter().find(|fact| fact.is_evidence) {
            let place = format!("{}: {}", input.documents[fact.document as usize].name, input.show(fact.triple));
            return Err(Error::Unsupported { place, need: "evidence is added up over the whole input".into() });
        }
        harvest.warnings.extend(warnings.into_iter().chain(aliases.unread_bounds(&input)));
        let triples = quads.iter().map(|quad| quad.0);
        harvest.scaffolding.extend(triples.filter(|own| scaffolding.contains(&own.map(&number))));

        let (ids, workers, mut sent) = (self.site.intern_all(&input.terms), self.site.workers, Vec::new());
        let is_described = |fact: &annolog_core::facts::Fact| {
            input.asserted().has_match([None, Some(vocab::ANNOTATED_SOURCE), Some(fact.triple[0])])
        };
        for local in &facts {
            let fact = Fact {
                document: numbers[local.document as usize],
                ..Fact::new(local.triple.map(|own| ids[own as usize]), local)
            };
            match local.graph.filter(|_| fact.triple == STAND_IN) {
                Some(graph) => harvest.graphs.entry(ids[graph as usize]).or_default().push(fact),
                None => {
                    let may_be_copy = fact.triple.iter().any(|term| term.sort() == Sort::Blank) && is_described(local);
                    sent.push((fact.triple[0].owner(workers), (fact, may_be_copy)));
                }
            }
        }
        for (fact, may_be_copy) in self.site.send(sent) {
            harvest.copies.extend(may_be_copy.then_some(fact));
            self.store.facts.push(fact);
        }
        Ok(())
    }
}
