//! Cardinalities: whether a node has enough neighbours, and which to merge if it has too many.

use super::dependencies::Reason;
use super::graph::{DISJOINT, Edge, Group, NodeId};
use super::{Choice, Tableau, Task};
use crate::dl::clauses::{Atom, Meaning, NOTHING, Restriction};
use crate::error::Result;
use rustc_hash::FxHashMap;

/// Up to so many neighbours past a limit are counted again after each merger, which finds a clash sooner.
const FEW_SURPLUS: usize = 8;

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
        let has_value = || match &self.clauses[filler].meaning {
            Meaning::Values(range) => self.constant(edge.to).is_some_and(|value| range.contains(value)),
            _ => false,
        };
        self.clauses.roles.is_below(edge.role, role)
            && self.graph[edge.to].is_alive()
            && (self.graph[edge.to].has(filler) || has_value())
    }

    /// Whether the atom is a limit that the node's neighbours are past already.
    pub(super) fn is_exceeded(&self, node: NodeId, atom: Atom) -> bool {
        let Meaning::AtMost(limit) = self.clauses[atom].meaning else { return false };
        self.graph[node].edges.iter().filter(|edge| self.leads_to(edge, limit)).nth(limit.count as usize).is_some()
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
        if !self.graph.has_holder(restriction.filler) && self.clauses[restriction.filler].is_data != Some(true) {
            return false;
        } else if restriction.count == 1 {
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
        } else if !self.merge_surplus(task, limit, &edges)? {
            self.merge_or_clash(node, atom, limit, edges)?;
        }
        Ok(())
    }

    /// Replaces a node by a new root.
    pub(super) fn promote(&mut self, node: NodeId) {
        let root = self.graph.add_node(None, self.graph[node].is_data);
        self.merge(node, root, Reason::NONE);
    }

    /// Chooses for each neighbour past the limit one within it to be, since counting again after each merger would be
    /// quadratic. Tells whether it made a choice.
    fn merge_surplus(&mut self, task: Task, limit: Restriction, edges: &[Edge]) -> Result<bool> {
        let ((kept, surplus), mut task) = (edges.split_at(limit.count as usize), Some(task));
        for edge in surplus.iter().filter(|_| surplus.len() > FEW_SURPLUS) {
            let first = self.shuffle.as_mut().map_or(0, |random| random.usize(..kept.len()));
            let mut others = kept.iter().cycle().skip(first).take(kept.len()).map(|other| other.to);
            let may_be = |&other: &NodeId| {
                self.graph[other].is_alive()
                    && self.difference(edge.to, other).or_else(|| self.exclusion(edge.to, other)).is_none()
            };
            let Some(other) = others.find(may_be).filter(|_| self.clash.is_none() && self.graph[edge.to].is_alive())
            else {
                break;
            };
            self.choose(Choice::Merge(edge.to, other), task.take());
            self.propagate()?;
        }
        Ok(task.is_none())
    }

    /// The reasons for two atoms, one of each node, that are stated to be disjoint. It spares a merger that must fail.
    fn exclusion(&self, a: NodeId, b: NodeId) -> Option<[Reason; 2]> {
        let (clauses, a, b) = (self.clauses, &self.graph[a], &self.graph[b]);
        a.atoms.iter().filter(|&&atom| !b.has(atom)).find_map(|&atom| {
            let mut found = clauses[atom].groups.iter().find_map(|group| b.get(group | DISJOINT));
            clauses[atom].pairs_among(&b.atoms, |other, both| {
                found = found.or_else(|| b.get(other).filter(|_| clauses[both].implied.contains(&NOTHING)));
            });
            Some([a.get(atom)?, found?])
        })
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
                let Some(difference) = self.difference(edge.to, other.to).or_else(|| self.exclusion(edge.to, other.to))
                else {
                    self.choose(Choice::Merge(edge.to, other.to), Some(Task::Count(node, atom)));
                    return Ok(());
                };
                reasons.extend(difference);
            }
        }
        let reason = self.reason_for(node, [atom]);
        let reason = edges.iter().fold(reason, |all, edge| self.reason_to_count(all, edge, limit.filler));
        let reason = reasons.into_iter().fold(reason, |all, own| self.graph.reasons.union(all, own));
        self.fail(node, reason, Reason::NONE);
        Ok(())
    }
}
