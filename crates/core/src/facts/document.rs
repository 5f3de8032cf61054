//! The quads of one source, as ids.

use super::{Fact, Stated};
use crate::graph::{Graph, Pair, Patched, Quad, Quads, Run, pair, triple};
use crate::model::{Id, Triple, vocab};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

#[derive(Clone, Default)]
pub struct Document {
    pub name: String,
    /// The default graph, without the `an:` annotations.
    pub default: Graph,
    /// The named graphs, without the `an:` annotations.
    pub named: Quads,
    /// The triples whose predicate is an `an:` annotation, each with its graph if that has a name. By their subjects.
    pub annotations: Patched<Stated>,
    /// Those of formats that need no reifier. One whose triple the document does not assert leaves a plain triple plain.
    pub facts: Patched<Fact>,
    pub warnings: Vec<String>,
}

impl Document {
    pub fn asserts(&self, triple: Triple) -> bool {
        self.default.get(triple).is_known() || self.named.stating(triple).next().is_some()
    }

    pub fn triples(&self) -> impl Iterator<Item = Triple> {
        let named = self.named.iter().map(|[s, p, o, _]| [s, p, o]);
        self.default.triples().into_iter().chain(named).chain(self.annotations.iter().map(|a| a.0))
    }

    /// With the `n`th of `ids` in the place of term `n`. A property that has become an annotation is sorted as one.
    pub fn renumbered(self, ids: &[Id]) -> Self {
        let new = |id: Id| ids[id as usize];
        let default = self.default.triples().into_iter().map(|triple| (triple, None));
        let mut quads = Unfiled::default();
        for (triple, graph) in default.chain(self.in_named()).chain(self.annotations.iter().copied()) {
            quads.push(triple.map(new), graph.map(new));
        }
        let facts = self.facts.iter().map(|&fact| Fact { triple: fact.triple.map(new), ..fact }).collect();
        quads.into_document(self.name, facts, self.warnings)
    }
}

/// Quads on their way into a document.
#[derive(Default)]
pub struct Unfiled {
    default: Unsorted,
    pub named: Vec<Quad>,
    annotations: Vec<(Triple, Option<Id>)>,
    pub len: usize,
}

impl Unfiled {
    #[inline]
    pub fn push(&mut self, triple @ [subject, predicate, object]: Triple, graph: Option<Id>) {
        self.len += 1;
        match graph {
            _ if vocab::is_annotation(predicate) => self.annotations.push((triple, graph)),
            Some(graph) => self.named.push([subject, predicate, object, graph]),
            None => self.default.push(triple),
        }
    }

    pub fn into_quads(self) -> impl Iterator<Item = Stated> {
        let of_predicate =
            |(predicate, pairs): (Id, Vec<Pair>)| pairs.into_iter().map(move |own| (triple(predicate, own), None));
        let named = self.named.into_iter().map(|[s, p, o, graph]| ([s, p, o], Some(graph)));
        self.default.0.into_iter().flat_map(of_predicate).chain(named).chain(self.annotations)
    }

    pub fn into_document(self, name: String, facts: Vec<Fact>, warnings: Vec<String>) -> Document {
        let Self { default, named, annotations, .. } = self;
        let (named, annotations, facts) = (Quads::new(named), annotations.into(), facts.into());
        Document { name, default: default.into_graph(), named, annotations, facts, warnings }
    }
}

/// Certain triples on their way into a graph.
#[derive(Default)]
pub struct Unsorted(FxHashMap<Id, Vec<Pair>>);

impl Unsorted {
    #[inline]
    pub fn push(&mut self, [subject, predicate, object]: Triple) {
        self.0.entry(predicate).or_default().push(pair(subject, object));
    }

    pub fn into_graph(self) -> Graph {
        let mut graph = Graph::default();
        for (predicate, mut pairs) in self.0 {
            pairs.par_sort_unstable();
            pairs.dedup();
            graph.add_new(predicate, Run::certain(&pairs));
        }
        graph
    }
}
