//! Blocking, which ends the growth of the trees, and the cache, which spares most of it.
//!
//! A node's *signature* is its atoms, and those of its cardinalities that count its parent. Of the nodes with one
//! signature only the oldest needs successors: in the model, a copy of its tree takes the place of each other one. Without
//! inverses no parent is counted, so this is blocking by labels. With them it asks less than pairwise blocking does.
//!
//! A tree that has no edge to a root is a model of its signature whatever else holds, so the signature is cached for good.
//! Signatures are compared by a random sum of 128 bits. Among a billion of them, the chance that two collide is 10⁻²¹.

use super::graph::NodeId;
use super::{Tableau, Task};
use crate::dl::clauses::Meaning;
use crate::error::Result;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// How far up a node looks for a blocked ancestor. At depths that are a power of two it looks all the way.
const NEAR: usize = 3;

#[derive(Clone, Default)]
pub(super) struct Blocking {
    pub cache: FxHashSet<u128>,
    /// The oldest node that was seen with a signature. It may have changed since.
    blockers: FxHashMap<u128, NodeId>,
    /// The roots of the trees that have changed since the last model that stays.
    touched: Vec<NodeId>,
    is_touched: Vec<bool>,
    /// For a tree of that model, the trees with a node that it blocks and that the cache does not.
    borrowers: FxHashMap<NodeId, Vec<NodeId>>,
    /// The same for the latest model, as pairs.
    loans: Vec<(NodeId, NodeId)>,
}

impl Blocking {
    pub fn bytes(&self) -> usize {
        (self.cache.len() + self.blockers.len()) * 48
    }

    #[inline]
    pub fn touch(&mut self, root: NodeId) {
        if self.is_touched.len() <= root as usize {
            self.is_touched.resize(root as usize + 1, false);
        }
        if !std::mem::replace(&mut self.is_touched[root as usize], true) {
            self.touched.push(root);
        }
    }

    pub fn touched(&self) -> impl Iterator<Item = NodeId> {
        self.touched.iter().copied()
    }

    /// Starts a supposition, and gives what `end` needs.
    pub fn start(&mut self) -> usize {
        self.forget_blockers();
        self.touched.len()
    }

    pub fn end(&mut self, touched: usize) {
        self.touched.drain(touched..).for_each(|root| self.is_touched[root as usize] = false);
    }

    /// The latest model is to stay.
    pub fn settle(&mut self) {
        self.end(0);
        self.loans.sort_unstable();
        self.loans.dedup();
        self.loans.drain(..).for_each(|(lender, borrower)| self.borrowers.entry(lender).or_default().push(borrower));
    }

    /// Clearing a table takes as long as it is large.
    fn forget_blockers(&mut self) {
        if self.blockers.capacity() > 256 { self.blockers = FxHashMap::default() } else { self.blockers.clear() }
    }
}

impl Tableau<'_> {
    fn signature(&self, node: NodeId) -> u128 {
        let own = &self.graph[node];
        let Some(parent) = own.parent else { return own.hash };
        let upward: SmallVec<[_; 4]> =
            own.edges.iter().filter(|edge| edge.to == parent).map(|edge| edge.role).collect();
        let counts_parent = |&&atom: &&u32| match self.clauses[atom].meaning {
            Meaning::AtLeast(own) | Meaning::AtMost(own) => {
                upward.iter().any(|&role| self.clauses.roles.is_below(role, own.role))
                    && self.graph[parent].has(own.filler)
            }
            _ => false,
        };
        let keys = own.atoms.iter().filter(counts_parent).map(|&atom| self.graph.keys[atom as usize].rotate_left(64));
        keys.fold(own.hash, u128::wrapping_add)
    }

    /// A copy of the blocker would have that parent twice if it had an edge of its own to it.
    fn may_block(&self, blocker: NodeId, node: NodeId) -> bool {
        let (own, parent) = (&self.graph[blocker], self.graph[node].parent);
        own.parent == parent || !own.edges.iter().any(|edge| Some(edge.to) == parent && self.graph[edge.to].is_root())
    }

    /// A quick guess, which ends each path in time. `expand_unblocked` makes up for a wrong yes.
    pub(super) fn seems_blocked(&mut self, mut node: NodeId) -> bool {
        let reach = if self.graph[node].depth.is_power_of_two() { usize::MAX } else { NEAR };
        for _ in 0..reach {
            let (signature, Some(parent)) = (self.signature(node), self.graph[node].parent) else { break };
            let is_valid = |blocker: NodeId| {
                let own = &self.graph[blocker];
                own.is_alive()
                    && !own.is_root()
                    && self.signature(blocker) == signature
                    && self.may_block(blocker, node)
            };
            if self.blocking.cache.contains(&signature)
                || self.blocking.blockers.get(&signature).is_some_and(|&blocker| blocker < node && is_valid(blocker))
            {
                return true;
            }
            self.blocking.blockers.insert(signature, node);
            node = parent;
        }
        false
    }

    /// The living nodes of the trees that have changed, or that rely on one that has, the oldest first.
    fn changed_nodes(&mut self) -> Vec<NodeId> {
        let (mut nodes, mut next) = (Vec::new(), 0);
        while let Some(&root) = self.blocking.touched.get(next) {
            next += 1;
            self.blocking
                .borrowers
                .get(&root)
                .cloned()
                .into_iter()
                .flatten()
                .for_each(|other| self.blocking.touch(other));
            if root < self.graph.len() && self.graph[root].is_root() && self.graph[root].is_alive() {
                nodes.extend(self.graph.children(root));
            }
        }
        next = 0;
        while let Some(&node) = nodes.get(next) {
            next += 1;
            nodes.extend(self.graph.children(node));
        }
        nodes.retain(|&node| !self.graph[node].is_data);
        nodes.sort_unstable();
        nodes
    }

    /// Works out exactly which nodes are blocked, and puts the others on the agenda if they lack successors. Tells
    /// whether there were any. If not, the graph stands for a model.
    pub(super) fn expand_unblocked(&mut self) -> Result<bool> {
        self.blocking.forget_blockers();
        // Each unblocked node with its signature, and each node that a copy of another replaces.
        let (mut unblocked, mut blocked, mut is_unfinished) = (FxHashMap::default(), Vec::new(), false);
        for node in self.changed_nodes() {
            self.tick(0)?;
            if self.graph[node]
                .parent
                .is_some_and(|parent| !self.graph[parent].is_root() && !unblocked.contains_key(&parent))
            {
                continue;
            }
            let signature = self.signature(node);
            if self.blocking.cache.contains(&signature) {
                continue;
            }
            let blocker = *self.blocking.blockers.entry(signature).or_insert(node);
            if blocker != node && self.may_block(blocker, node) {
                blocked.push((blocker, node));
                continue;
            }
            unblocked.insert(node, signature);
            if self.next_existential(node).is_some() {
                self.agenda.push(Task::Expand(node));
                is_unfinished = true;
            }
        }
        if !is_unfinished {
            self.remember(unblocked, &blocked);
        }
        Ok(is_unfinished)
    }

    /// Caches the signatures of the trees that lead to no root.
    fn remember(&mut self, mut free: FxHashMap<NodeId, u128>, blocked: &[(NodeId, NodeId)]) {
        let graph = &self.graph;
        let mut copies = FxHashMap::<NodeId, Vec<NodeId>>::default();
        blocked.iter().for_each(|&(blocker, node)| copies.entry(blocker).or_default().push(node));
        let leads_to_root = |&node: &NodeId| {
            let mut others = graph[node].edges.iter().map(|edge| edge.to).filter(|&to| Some(to) != graph[node].parent);
            others.any(|to| graph[to].is_root() && graph[to].is_alive())
        };
        let mut bound: Vec<_> = free.keys().copied().filter(leads_to_root).collect();
        self.blocking.loans.clear();
        while let Some(node) = bound.pop() {
            if free.remove(&node).is_some() {
                let copies = copies.remove(&node).unwrap_or_default();
                self.blocking.loans.extend(copies.iter().map(|&copy| (graph[node].root, graph[copy].root)));
                bound.extend(copies.iter().chain([&node]).filter_map(|&own| graph[own].parent));
            }
        }
        self.blocking.cache.extend(free.into_values());
    }
}
