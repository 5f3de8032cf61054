use super::Flow;
use crate::model::{Id, Triple};
use std::sync::OnceLock;

/// Subject, predicate, object and graph.
pub type Quad = [Id; 4];

/// Column orders in which the usual patterns are a prefix.
const ORDERS: [[usize; 4]; 4] = [[3, 0, 1, 2], [0, 1, 2, 3], [1, 2, 0, 3], [2, 0, 1, 3]];

/// Which named graphs of the input state which triples.
#[derive(Clone, Default)]
pub struct Quads {
    by_graph: Vec<Quad>,
    other_orders: [OnceLock<Vec<Quad>>; 3],
    names: Vec<Id>,
}

impl Quads {
    pub fn new(quads: Vec<Quad>) -> Self {
        let by_graph = sorted(quads, ORDERS[0]);
        let names = by_graph.chunk_by(|a, b| a[3] == b[3]).map(|graph| graph[0][3]).collect();
        Self { by_graph, other_orders: Default::default(), names }
    }

    pub fn len(&self) -> usize {
        self.by_graph.len()
    }

    /// Sorted.
    pub fn names(&self) -> &[Id] {
        &self.names
    }

    /// The quads that share the longest prefix with `pattern` that one of the orders has.
    pub fn candidates(&self, pattern: [Option<Id>; 4]) -> &[Quad] {
        let prefix = |order: usize| ORDERS[order].iter().take_while(|&&column| pattern[column].is_some()).count();
        let best = (0..ORDERS.len()).rev().max_by_key(|&order| prefix(order)).unwrap_or(0);
        let quads = match best {
            0 => &self.by_graph,
            _ => self.other_orders[best - 1].get_or_init(|| sorted(self.by_graph.clone(), ORDERS[best])),
        };
        let columns = &ORDERS[best][..prefix(best)];
        let compare = |quad: &Quad| columns.iter().map(|&c| Some(quad[c])).cmp(columns.iter().map(|&c| pattern[c]));
        &quads[quads.partition_point(|quad| compare(quad).is_lt())..quads.partition_point(|quad| compare(quad).is_le())]
    }

    pub fn scan(&self, pattern: [Option<Id>; 4], mut visit: impl FnMut(Triple, Id) -> Flow) -> Flow {
        let fits = |quad: &&Quad| quad.iter().zip(pattern).all(|(&id, wanted)| wanted.is_none_or(|w| w == id));
        self.candidates(pattern).iter().filter(fits).try_for_each(|&[s, p, o, graph]| visit([s, p, o], graph))
    }
}

fn sorted(mut quads: Vec<Quad>, order: [usize; 4]) -> Vec<Quad> {
    quads.sort_unstable_by_key(|quad| order.map(|column| quad[column]));
    quads.dedup();
    quads
}
