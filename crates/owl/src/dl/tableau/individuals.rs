//! The rules that are about named individuals alone. They run when all else is done.

use super::dependencies::Reason;
use super::graph::{Edge, NodeId};
use super::{Choice, Tableau};
use crate::dl::clauses::{Key, LITERAL, NAMED, Restriction};
use crate::dl::roles::RoleId;
use crate::error::Result;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;

type Values = smallvec::SmallVec<[NodeId; 2]>;

impl Tableau<'_> {
    /// Tells whether that changed something.
    pub(super) fn apply_to_individuals(&mut self) -> Result<bool> {
        let (clauses, mut has_changed) = (self.clauses, false);
        for (chain, sup) in clauses.compositions.iter().filter(|_| self.have_individuals_changed).collect::<Vec<_>>() {
            has_changed |= self.compose(chain, *sup)?;
        }
        for key in &clauses.keys {
            has_changed = has_changed || (self.have_individuals_changed && self.apply_key(key)?);
        }
        Ok(has_changed || (self.have_individuals_changed && self.apply_implications()?))
    }

    pub(super) fn individuals(&self) -> Vec<NodeId> {
        (0..self.clauses.abox.individuals.len() as NodeId).filter(|&node| self.graph[node].is_alive()).collect()
    }

    fn compose(&mut self, chain: &[RoleId], sup: RoleId) -> Result<bool> {
        let mut has_changed = false;
        for start in self.individuals() {
            let mut ends = FxHashMap::from_iter([(start, Reason::NONE)]);
            for &role in chain {
                for (node, reason) in std::mem::take(&mut ends) {
                    self.tick(0)?;
                    for index in 0..self.graph[node].edges.len() {
                        let edge = self.graph[node].edges[index];
                        if self.clauses.roles.is_below(edge.role, role)
                            && self.is_individual(edge.to)
                            && self.graph[edge.to].is_alive()
                        {
                            ends.entry(edge.to).or_insert_with(|| self.graph.reasons.union(reason, edge.reason));
                        }
                    }
                }
            }
            for (end, reason) in ends {
                has_changed |= self.graph.edge(start, sup, end).is_none();
                self.link(start, sup, end, reason);
            }
        }
        Ok(has_changed)
    }

    fn key_values(&self, node: NodeId, role: RoleId) -> Vec<Edge> {
        [NAMED, LITERAL].map(|filler| self.neighbours(node, Restriction { count: 1, role, filler })).concat()
    }

    fn apply_key(&mut self, key: &Key) -> Result<bool> {
        let mut members = self.individuals();
        members.retain(|&node| self.graph[node].has(key.class));
        for &role in &key.roles {
            if self.decide_values(&members, role)? {
                return Ok(true);
            }
        }
        let (mut owners, mut has_merged) = (FxHashMap::default(), false);
        let (mut is_pending, mut pending) = (FxHashSet::from_iter(members.iter().copied()), VecDeque::from(members));
        while let Some(member) = pending.pop_front().filter(|_| self.clash.is_none()) {
            is_pending.remove(&member);
            for (values, reason) in self.tuples(member, key)? {
                let (owner, first) = *owners.entry(values).or_insert((member, reason));
                let [a, b] = [owner, member].map(|node| self.graph.find(node).0);
                if a != b {
                    let reason = self.graph.reasons.union(first, reason);
                    self.equate(owner, member, reason);
                    has_merged = true;
                    // The one that is gone may have been the value of others.
                    let (gone, kept) = if self.graph[a].is_alive() { (b, a) } else { (a, b) };
                    let changed = self.graph[gone].edges.iter().map(|edge| edge.to).chain([kept]);
                    pending.extend(changed.filter(|&node| is_pending.insert(node)));
                }
            }
        }
        Ok(has_merged)
    }

    /// Each choice of one value for each property of the key, if the key applies to the node.
    fn tuples(&mut self, node: NodeId, key: &Key) -> Result<Vec<(Values, Reason)>> {
        let own = &self.graph[node];
        let mut tuples =
            Vec::from_iter(own.get(key.class).filter(|_| own.is_alive()).map(|reason| (Values::new(), reason)));
        for &role in &key.roles {
            if tuples.is_empty() {
                break;
            }
            let (edges, shorter) = (self.key_values(node, role), std::mem::take(&mut tuples));
            self.tick(edges.len() * shorter.len())?;
            for edge in edges {
                let named = self.reason_for(edge.to, [NAMED]);
                for (values, reason) in &shorter {
                    let reason =
                        [named, edge.reason].into_iter().fold(*reason, |all, own| self.graph.reasons.union(all, own));
                    tuples.push((values.iter().copied().chain([edge.to]).collect(), reason));
                }
            }
        }
        Ok(tuples)
    }

    /// A value that is not stated can be unlike all others, unless it has few to choose from. Then whether it equals
    /// each of them is a choice. Tells whether it worked on one.
    fn decide_values(&mut self, members: &[NodeId], role: RoleId) -> Result<bool> {
        let all = members.iter().flat_map(|&member| self.key_values(member, role)).map(|edge| edge.to);
        let (constants, mut open): (Vec<_>, Vec<_>) =
            all.filter(|&node| self.graph[node].is_data).partition(|&node| self.constant(node).is_some());
        let count = constants.len() + open.len();
        open.retain(|&node| self.scarce_values(node, count + self.rivals(node)).is_some());
        let inner: Vec<_> = open.iter().copied().filter(|&node| !self.graph[node].is_root()).collect();
        if !inner.is_empty() {
            inner.into_iter().for_each(|node| self.promote(node));
            return Ok(true);
        }
        for (index, &node) in open.iter().enumerate() {
            self.tick(0)?;
            let mut others = constants.iter().chain(&open[..index]).copied();
            if let Some(other) = others.find(|&other| other != node && self.difference(node, other).is_none()) {
                self.choose(Choice::Differ(node, other), None);
                return Ok(true);
            }
        }
        Ok(false)
    }
}
