//! A directed graph from a source to a sink, in which an edge is certain or belongs to an uncertain axiom.

use super::Variable;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub(super) type Node = u32;
pub(super) const SOURCE: Node = 0;
pub(super) const SINK: Node = 1;

/// An axiom has one edge, or as an equivalence two opposite ones, of which no cut or shortest path takes both.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Edge {
    pub from: Node,
    pub to: Node,
    pub axiom: Option<Variable>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Way {
    Forward,
    Backward,
}

pub(super) struct Network {
    pub nodes: usize,
    pub edges: Vec<Edge>,
    /// For each way, where each node's edges start, and the edges' positions grouped by node.
    adjacency: [(Vec<u32>, Vec<u32>); 2],
}

/// The shortest paths from one end of a network.
pub(super) struct Tree {
    /// `u64::MAX` where there is none.
    pub distance: Vec<u64>,
    /// The last edge of each.
    via: Vec<u32>,
    way: Way,
}

impl Edge {
    /// Where it starts and ends when it is followed this way.
    pub fn ends(self, way: Way) -> (Node, Node) {
        if way == Way::Forward { (self.from, self.to) } else { (self.to, self.from) }
    }
}

impl Network {
    pub fn new(nodes: usize, edges: Vec<Edge>) -> Self {
        let group = |way: Way| {
            let mut starts = vec![0_u32; nodes + 2];
            edges.iter().for_each(|edge| starts[edge.ends(way).0 as usize + 2] += 1);
            (2..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
            let mut grouped = vec![0; edges.len()];
            for (index, edge) in (0..).zip(&edges) {
                let next = &mut starts[edge.ends(way).0 as usize + 1];
                grouped[*next as usize] = index;
                *next += 1;
            }
            (starts, grouped)
        };
        Self { nodes, adjacency: [group(Way::Forward), group(Way::Backward)], edges }
    }

    /// The positions of the edges that leave `node` this way.
    pub fn leaving(&self, node: Node, way: Way) -> &[u32] {
        let (starts, grouped) = &self.adjacency[way as usize];
        &grouped[starts[node as usize] as usize..starts[node as usize + 1] as usize]
    }

    /// Marks all that `start` leads to over the edges that pass, and gives the newly marked nodes, nearest first.
    pub fn spread(&self, start: Node, way: Way, reached: &mut [bool], passes: impl Fn(Edge) -> bool) -> Vec<Node> {
        let mut found: Vec<Node> =
            (!std::mem::replace(&mut reached[start as usize], true)).then_some(start).into_iter().collect();
        let mut next = 0;
        while let Some(&node) = found.get(next) {
            let onward =
                self.leaving(node, way).iter().map(|&index| self.edges[index as usize]).filter(|&edge| passes(edge));
            found.extend(
                onward.map(|edge| edge.ends(way).1).filter(|&end| !std::mem::replace(&mut reached[end as usize], true)),
            );
            next += 1;
        }
        found
    }

    pub fn reach(&self, start: Node, way: Way, passes: impl Fn(Edge) -> bool) -> Vec<bool> {
        let mut reached = vec![false; self.nodes];
        self.spread(start, way, &mut reached, passes);
        reached
    }

    /// From the source, or backward from the sink. Certain edges have no length. Of equally short paths, one with
    /// the fewest uncertain axioms is taken.
    pub fn shortest_paths(&self, way: Way, lengths: &[u64]) -> Tree {
        let start = if way == Way::Forward { SOURCE } else { SINK };
        let mut best = vec![(u64::MAX, 0_u32); self.nodes];
        let mut via = vec![u32::MAX; self.nodes];
        best[start as usize] = (0, 0);
        // Nodes reached over certain edges are as near as the nearest, and skip the heap.
        let (mut far, mut near) = (BinaryHeap::new(), vec![((0, 0), start)]);
        while let Some((key, node)) = near.pop().or_else(|| far.pop().map(|Reverse(entry)| entry)) {
            if key != best[node as usize] {
                continue;
            }
            for &index in self.leaving(node, way) {
                let edge = self.edges[index as usize];
                let (end, longer) = (
                    edge.ends(way).1,
                    edge.axiom.map_or(key, |axiom| (key.0.saturating_add(lengths[axiom as usize]), key.1 + 1)),
                );
                if longer < best[end as usize] {
                    (best[end as usize], via[end as usize]) = (longer, index);
                    if edge.axiom.is_none() { near.push((longer, end)) } else { far.push(Reverse((longer, end))) }
                }
            }
        }
        Tree { distance: best.into_iter().map(|key| key.0).collect(), via, way }
    }
}

impl Tree {
    /// The uncertain edges between `node` and the tree's root, starting at `node`.
    pub fn uncertain_edges<'a>(&'a self, network: &'a Network, node: Node) -> impl Iterator<Item = Edge> + 'a {
        let edge_into = |node: Node| network.edges.get(self.via[node as usize] as usize).copied();
        std::iter::successors(edge_into(node), move |edge| edge_into(edge.ends(self.way).0))
            .filter(|edge| edge.axiom.is_some())
    }
}
