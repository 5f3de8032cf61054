use super::{Flow, Keyed, Patched};
use crate::model::{Id, Triple};
use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

/// Subject, predicate, object and graph.
pub type Quad = [Id; 4];

/// Column orders in which the usual patterns are a prefix.
const ORDERS: [[usize; 4]; 4] = [[3, 0, 1, 2], [0, 1, 2, 3], [1, 2, 0, 3], [2, 0, 1, 3]];

/// Which named graphs state which triples. Clones share their memory.
#[derive(Clone, Default)]
pub struct Quads {
    /// Each has its quads with their columns in its order.
    by_graph: Patched<Quad>,
    other_orders: [OnceLock<Patched<Quad>>; 3],
    graphs: Patched<[Id; 1]>,
    names: OnceLock<Arc<[Id]>>,
}

impl<const N: usize> Keyed for [Id; N] {
    type Key = Self;

    fn key(&self) -> Self {
        *self
    }
}

impl Quads {
    pub fn new(quads: Vec<Quad>) -> Self {
        let by_graph = sorted(quads, 0);
        let graphs: Vec<_> = by_graph.chunk_by(|a, b| a[0] == b[0]).map(|graph| [graph[0][0]]).collect();
        Self { by_graph: by_graph.into(), graphs: graphs.into(), ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.by_graph.len()
    }

    /// Sorted.
    pub fn names(&self) -> &[Id] {
        self.names.get_or_init(|| self.graphs.iter().map(|graph| graph[0]).collect())
    }

    pub fn has_graph(&self, name: Id) -> bool {
        !self.graphs.get([name]).is_empty()
    }

    pub fn has(&self, quad: Quad) -> bool {
        !self.by_graph.get(arranged(quad, 0)).is_empty()
    }

    pub fn set(&mut self, quads: &[Quad], are_stated: bool) {
        let built = self.other_orders.iter_mut().map(OnceLock::get_mut);
        let orders = [Some(&mut self.by_graph)].into_iter().chain(built).enumerate();
        for (order, all) in orders.filter_map(|(order, all)| Some((order, all?))) {
            let arranged = quads.iter().map(|&quad| arranged(quad, order));
            arranged.for_each(|own| all.set(own, Vec::from_iter(are_stated.then_some(own))));
        }
        for graph in BTreeSet::from_iter(quads.iter().map(|quad| quad[3])) {
            let has_members = are_stated || self.members(graph).next().is_some();
            if has_members != self.has_graph(graph) {
                self.graphs.set([graph], Vec::from_iter(has_members.then_some([graph])));
                self.names = OnceLock::new();
            }
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Quad> {
        self.candidates([None; 4])
    }

    pub fn members(&self, graph: Id) -> impl Iterator<Item = Triple> {
        self.candidates([None, None, None, Some(graph)]).map(|[s, p, o, _]| [s, p, o])
    }

    /// The quads of one triple.
    pub fn stating(&self, [s, p, o]: Triple) -> impl Iterator<Item = Quad> {
        self.candidates([Some(s), Some(p), Some(o), None])
    }

    /// The quads that share the longest prefix with `pattern` that one of the orders has.
    pub fn candidates(&self, pattern: [Option<Id>; 4]) -> impl Iterator<Item = Quad> {
        let prefix = |order: usize| ORDERS[order].iter().take_while(|&&column| pattern[column].is_some()).count();
        let best = (0..ORDERS.len()).rev().max_by_key(|&order| prefix(order)).unwrap_or(0);
        let quads = match best {
            0 => &self.by_graph,
            _ => self.other_orders[best - 1]
                .get_or_init(|| sorted(self.by_graph.iter().map(|&quad| restored(quad, 0)).collect(), best).into()),
        };
        let (mut first, length) = (arranged(pattern.map(Option::unwrap_or_default), best), prefix(best));
        first[length..].fill(0);
        let fits = move |quad: &&Quad| quad.iter().zip(first).take(length).all(|(own, wanted)| *own == wanted);
        quads.iter_from(first).take_while(fits).map(move |&quad| restored(quad, best))
    }

    pub fn scan(&self, pattern: [Option<Id>; 4], mut visit: impl FnMut(Triple, Id) -> Flow) -> Flow {
        let fits = |quad: &Quad| quad.iter().zip(pattern).all(|(&id, wanted)| wanted.is_none_or(|w| w == id));
        self.candidates(pattern).filter(fits).try_for_each(|[s, p, o, graph]| visit([s, p, o], graph))
    }
}

fn arranged(quad: Quad, order: usize) -> Quad {
    ORDERS[order].map(|column| quad[column])
}

fn restored(arranged: Quad, order: usize) -> Quad {
    let mut quad = arranged;
    ORDERS[order].iter().zip(arranged).for_each(|(&column, id)| quad[column] = id);
    quad
}

fn sorted(mut quads: Vec<Quad>, order: usize) -> Vec<Quad> {
    quads.iter_mut().for_each(|quad| *quad = arranged(*quad, order));
    quads.sort_unstable();
    quads.dedup();
    quads
}
