//! Reduced ordered decision diagrams, in which the coins of one lot exclude each other.
//!
//! The coins of a lot have adjacent levels. Heads for one settles the lot, so its branch skips the others.

use annolog_core::interrupt::Interrupt;

pub(super) type NodeId = u32;

#[derive(Clone, Copy)]
pub(super) struct Node {
    /// 0 for the two leaves, and higher towards the root.
    pub level: u32,
    pub heads: NodeId,
    pub tails: NodeId,
    /// Where tails leads if no other coin of the lot lands heads either.
    pub rest: NodeId,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Operator {
    And,
    Or,
    Xor,
}

enum Task {
    Apply(NodeId, NodeId),
    /// Makes a node at this level of the last two results.
    Join(NodeId, NodeId, u32),
}

/// A node, and its shares of the two tables, while they grow.
pub(super) const BYTES_PER_NODE: usize = 96;

/// Nodes 0 and 1 are false and true. A node comes after its branches.
pub(super) struct Diagram {
    pub nodes: Vec<Node>,
    /// By level.
    lots: Vec<u64>,
    /// Open addressing, with 0 for a free place.
    unique: Vec<NodeId>,
    /// The latest result for each hash of an operator and its operands.
    cache: Vec<(Operator, [NodeId; 3])>,
    tasks: Vec<Task>,
    results: Vec<NodeId>,
    /// The work so far. Unlike a time, it is the same on every machine.
    pub steps: usize,
    /// An operation gives up at so many steps, or so many nodes.
    pub most_steps: usize,
    pub most_nodes: usize,
    interrupt: Interrupt,
}

fn place(parts: [u32; 3], size: usize) -> usize {
    let mix = |hash: u64, part: u32| (hash.rotate_left(26) ^ u64::from(part)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (parts.into_iter().fold(0, mix) >> (64 - size.trailing_zeros())) as usize
}

impl Diagram {
    /// `lots` has that of each level from 1 up.
    pub fn new(lots: impl IntoIterator<Item = u64>, interrupt: &Interrupt) -> Self {
        Self {
            nodes: [0, 1].map(|leaf| Node { level: 0, heads: leaf, tails: leaf, rest: leaf }).into(),
            lots: [0].into_iter().chain(lots).collect(),
            unique: vec![0; 32],
            cache: vec![(Operator::And, [0; 3]); 16],
            tasks: Vec::new(),
            results: Vec::new(),
            steps: 0,
            most_steps: usize::MAX,
            most_nodes: usize::MAX,
            interrupt: interrupt.clone(),
        }
    }

    #[inline]
    fn shares_lot(&self, node: &Node, level: u32) -> bool {
        node.level > 0 && self.lots[node.level as usize] == self.lots[level as usize]
    }

    #[inline]
    pub fn node(&mut self, level: u32, heads: NodeId, tails: NodeId) -> NodeId {
        let below = &self.nodes[tails as usize];
        let rest = if self.shares_lot(below, level) { below.rest } else { tails };
        if heads == rest {
            return tails;
        }
        let mut at = place([level, heads, tails], self.unique.len());
        while self.unique[at] != 0 {
            let known = &self.nodes[self.unique[at] as usize];
            if (known.level, known.heads, known.tails) == (level, heads, tails) {
                return self.unique[at];
            }
            at = (at + 1) & (self.unique.len() - 1);
        }
        self.unique[at] = self.nodes.len() as NodeId;
        self.nodes.push(Node { level, heads, tails, rest });
        if self.nodes.len() * 2 > self.unique.len() {
            self.grow();
        }
        self.nodes.len() as NodeId - 1
    }

    fn grow(&mut self) {
        let size = self.unique.len() * 2;
        self.unique = vec![0; size];
        for (node, id) in self.nodes.iter().zip(0..).skip(2) {
            let mut at = place([node.level, node.heads, node.tails], size);
            while self.unique[at] != 0 {
                at = (at + 1) & (size - 1);
            }
            self.unique[at] = id;
        }
        if self.cache.len() < size / 2 {
            self.grow_cache();
        }
    }

    fn grow_cache(&mut self) {
        let size = self.cache.len() * 2;
        for entry in std::mem::replace(&mut self.cache, vec![(Operator::And, [0; 3]); size]) {
            self.cache[place([entry.0 as u32, entry.1[0], entry.1[1]], size)] = entry;
        }
    }

    pub fn is_stopped(&self) -> bool {
        self.nodes.len() > self.most_nodes || self.interrupt.check().is_err()
    }

    /// `None` if it reaches a limit. It keeps its own stack, since a diagram may have millions of levels.
    pub fn apply(&mut self, operator: Operator, a: NodeId, b: NodeId) -> Option<NodeId> {
        let start = self.steps;
        self.tasks.clear();
        self.results.clear();
        self.tasks.push(Task::Apply(a, b));
        while let Some(task) = self.tasks.pop() {
            let (a, b) = match task {
                Task::Apply(a, b) => (a.min(b), a.max(b)),
                Task::Join(a, b, level) => {
                    let (tails, heads) = (self.results.pop()?, self.results.pop()?);
                    let (result, at) =
                        (self.node(level, heads, tails), place([operator as u32, a, b], self.cache.len()));
                    self.cache[at] = (operator, [a, b, result]);
                    self.results.push(result);
                    continue;
                }
            };
            let known = match (operator, a) {
                (Operator::Xor, _) if a == b => Some(0),
                (Operator::And, 0) | (Operator::Or, 1) => Some(a),
                (Operator::And, 1) | (_, 0) => Some(b),
                _ if a == b => Some(a),
                _ => {
                    let (own, [first, second, result]) = self.cache[place([operator as u32, a, b], self.cache.len())];
                    (own == operator && [first, second] == [a, b]).then_some(result)
                }
            };
            if let Some(result) = known {
                self.results.push(result);
                continue;
            }
            self.steps += 1;
            if self.steps > self.most_steps || (self.steps.is_multiple_of(4096) && self.is_stopped()) {
                self.most_steps = 0;
                return None;
            }
            // An operation that meets more pairs than the cache holds would do each of them over and over.
            if (self.steps - start) * 2 > self.cache.len() && self.cache.len() < self.most_nodes {
                self.grow_cache();
            }
            let level = self.nodes[a as usize].level.max(self.nodes[b as usize].level);
            let [first, second] = [a, b].map(|id| match &self.nodes[id as usize] {
                node if node.level == level => [node.heads, node.tails],
                node if self.shares_lot(node, level) => [node.rest, id],
                _ => [id, id],
            });
            self.tasks.extend([
                Task::Join(a, b, level),
                Task::Apply(first[1], second[1]),
                Task::Apply(first[0], second[0]),
            ]);
        }
        self.results.pop()
    }
}
