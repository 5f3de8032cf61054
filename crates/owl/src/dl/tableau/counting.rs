//! Cardinalities: whether a node has enough neighbours, and which to merge if it has too many.

use super::dependencies::Reason;
use super::graph::{Edge, Group, NodeId};
use super::{Choice, Tableau, Task};
use crate::dl::clauses::{Atom, Meaning, Restriction};
use crate::error::Result;
use rustc_hash::FxHashMap;

impl Tableau<'_> {
    /// One edge to each neighbour that the restriction is about, the oldest node first.
    pub(super) fn neighbours(&self, node: NodeId, restriction: Restriction) -> Vec<Edge> {
        let mut edges: Vec<_> =
            self.graph[node].edges.iter().copied().filter(|edge| self.leads_to(edge, restriction)).collect();
        edges.sort_by_key(|edge| edge.to);
        edges.dedup_by_key(|edge| edge.to);
        edges
    }

    fn leads_to(&self, edge: &Edge, Restriction { role, filler, .. }: Restriction) -> bool {
        self.clauses.roles.is_below(edge.role, role)
            && self.graph[edge.to].is_alive()
            && self.graph[edge.to].has(filler)
    }

    /// A node of another tree that has an edge to a root. Blocking may leave it out of the model, or repeat it.
    fn is_stranger(&self, node: NodeId, neighbour: NodeId) -> bool {
        self.graph[node].is_root() && self.graph[neighbour].parent.is_some_and(|parent| parent != node)
    }

    /// The group that has the most of these nodes, and how many it has.
    fn largest_group(&self, edges: &[Edge]) -> Option<(Group, usize)> {
        let mut sizes = FxHashMap::<Group, usize>::default();
        edges
            .iter()
            .flat_map(|edge| self.graph[edge.to].groups())
            .for_each(|(group, _)| *sizes.entry(group).or_default() += 1);
        sizes.into_iter().max_by_key(|&(group, size)| (size, group))
    }

    pub(super) fn is_met(&self, node: NodeId, restriction: Restriction) -> bool {
        if restriction.count == 1 {
            return self.graph[node]
                .edges
                .iter()
                .any(|edge| self.leads_to(edge, restriction) && !self.is_stranger(node, edge.to));
        }
        let mut edges = self.neighbours(node, restriction);
        edges.retain(|edge| !self.is_stranger(node, edge.to));
        let constants = edges.iter().filter(|edge| self.constant(edge.to).is_some()).count();
        self.largest_group(&edges).map_or(0, |largest| largest.1).max(constants) >= restriction.count as usize
    }

    fn reason_to_count(&mut self, reason: Reason, edge: &Edge, filler: Atom) -> Reason {
        let own = self.reason_for(edge.to, [filler]);
        [own, edge.reason].into_iter().fold(reason, |all, own| self.graph.reasons.union(all, own))
    }

    /// Applies an `AtMost` atom. A choice is put off unless `may_choose`.
    pub(super) fn count(&mut self, node: NodeId, atom: Atom, may_choose: bool) -> Result<()> {
        let Meaning::AtMost(limit) = self.clauses[atom].meaning else { return Ok(()) };
        if !self.graph[node].is_alive() {
            return Ok(());
        }
        let (mut edges, task) = (self.neighbours(node, limit), Task::Count(node, atom));
        let stranger = edges.iter().map(|edge| edge.to).find(|&neighbour| self.is_stranger(node, neighbour));
        if stranger.is_none() && edges.len() <= limit.count as usize {
            return Ok(());
        }
        edges.sort_by_key(|edge| !self.graph[edge.to].is_root());
        let roots = &edges[..edges.partition_point(|edge| self.graph[edge.to].is_root())];
        if limit.count == 1 && (stranger.is_none() || !roots.is_empty()) {
            let reason = self.reason_for(node, [atom]);
            let reason = self.reason_to_count(reason, &edges[0], limit.filler);
            for edge in &edges[1..] {
                let reason = self.reason_to_count(reason, edge, limit.filler);
                self.equate(edges[0].to, edge.to, reason);
            }
        } else if !may_choose {
            self.agenda.push(task);
        } else if let Some(stranger) = stranger {
            // A root that counts a stranger must not see it repeated, so the stranger becomes a root. It is one of
            // those that are counted already, or else differs from them all, which bounds the number of new roots.
            match roots.iter().find(|root| self.difference(root.to, stranger).is_none()) {
                Some(root) => self.choose(Choice::Merge(root.to, stranger), Some(task)),
                None => self.promote(stranger),
            }
        } else {
            self.merge_or_clash(node, atom, limit, edges)?;
        }
        Ok(())
    }

    /// Replaces a node by a new root.
    pub(super) fn promote(&mut self, node: NodeId) {
        let root = self.graph.add_node(None, self.graph[node].is_data);
        self.merge(node, root, Reason::NONE);
    }

    /// Grows a set of neighbours that all differ, until it is too large or the next one could be one of them.
    fn merge_or_clash(&mut self, node: NodeId, atom: Atom, limit: Restriction, mut edges: Vec<Edge>) -> Result<()> {
        let group = self.largest_group(&edges).map(|largest| largest.0);
        let membership = |this: &Self, edge: &Edge| this.graph[edge.to].in_group(group?);
        edges.sort_by_key(|edge| membership(self, edge).is_none());
        edges.truncate(limit.count as usize + 1);
        let members = edges.partition_point(|edge| membership(self, edge).is_some());
        let mut reasons: Vec<_> = edges.iter().filter_map(|edge| membership(self, edge)).collect();
        for (index, edge) in edges.iter().enumerate().skip(members) {
            self.tick(0)?;
            for other in &edges[..index] {
                let Some(difference) = self.difference(edge.to, other.to) else {
                    self.choose(Choice::Merge(edge.to, other.to), Some(Task::Count(node, atom)));
                    return Ok(());
                };
                reasons.extend(difference);
            }
        }
        let reason = self.reason_for(node, [atom]);
        let reason = edges.iter().fold(reason, |all, edge| self.reason_to_count(all, edge, limit.filler));
        let reason = reasons.into_iter().fold(reason, |all, own| self.graph.reasons.union(all, own));
        self.fail(reason, Reason::NONE);
        Ok(())
    }
}
