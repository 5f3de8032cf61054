//! The rules that need no choice.

use super::dependencies::Reason;
use super::graph::{DISJOINT, Edge, Group, NodeId, REFUTED, State};
use super::{Tableau, Task};
use crate::dl::clauses::{Atom, Meaning, NOTHING};
use crate::dl::roles::RoleId;
use crate::error::Result;
use smallvec::SmallVec;

impl Tableau<'_> {
    pub(super) fn fail(&mut self, node: NodeId, a: Reason, b: Reason) {
        if self.clash.is_none() {
            self.focus = self.graph[node].root;
            self.clash = Some(self.graph.reasons.union(a, b));
        }
    }

    /// The reasons for those of the keys that the node has.
    pub(super) fn reason_for(&mut self, node: NodeId, keys: impl IntoIterator<Item = u32>) -> Reason {
        keys.into_iter().fold(Reason::NONE, |all, key| {
            let own = self.graph[node].get(key).unwrap_or_default();
            self.graph.reasons.union(all, own)
        })
    }

    #[inline]
    pub(super) fn add(&mut self, node: NodeId, atom: Atom, reason: Reason) {
        let rules = &self.clauses[atom];
        let is_watcher = !rules.alls.is_empty() || matches!(rules.meaning, Meaning::AtMost(_));
        if atom == NOTHING {
            self.fail(node, reason, Reason::NONE);
        } else if rules.suits(self.graph[node].is_data) && self.graph.add_atom(node, atom, reason, is_watcher) {
            self.new_atoms.push_back((node, atom, reason));
        }
    }

    fn add_by_both(&mut self, node: NodeId, atom: Atom, first: Reason, second: Reason) {
        if !self.graph[node].has(atom) {
            let reason = self.graph.reasons.union(first, second);
            self.add(node, atom, reason);
        }
    }

    pub(super) fn refute(&mut self, node: NodeId, atom: Atom, reason: Reason) {
        match self.graph[node].get(atom) {
            Some(other) => self.fail(node, reason, other),
            None => _ = self.graph.mark(node, atom | REFUTED, reason),
        }
    }

    pub(super) fn propagate(&mut self) -> Result<()> {
        while self.clash.is_none() {
            if let Some((node, atom, reason)) = self.new_atoms.pop_front() {
                self.apply(node, atom, reason);
            } else if let Some((node, atom)) = self.new_counts.pop() {
                self.queued_counts.remove(&(node, atom));
                self.count(node, atom, false)?;
            } else if self.new_values.is_empty() {
                break;
            } else {
                self.find_values()?;
            }
            self.tick(0)?;
        }
        Ok(())
    }

    fn recount(&mut self, node: NodeId, limit: Atom) {
        if self.queued_counts.insert((node, limit)) {
            self.new_counts.push((node, limit));
        }
    }

    fn apply(&mut self, node: NodeId, atom: Atom, reason: Reason) {
        let (clauses, own) = (self.clauses, &self.graph[node]);
        let rules = &clauses[atom];
        if !own.is_alive() {
            return;
        } else if let Some(refutation) = own.get(atom | REFUTED) {
            return self.fail(node, reason, refutation);
        }
        self.blocking.touch(own.root);
        let mut found = SmallVec::<[_; 4]>::new();
        rules.pairs_among(&own.atoms, |other, both| found.extend(own.get(other).map(|reason| (both, reason))));
        found.into_iter().for_each(|(both, other)| self.add_by_both(node, both, reason, other));
        rules.implied.iter().for_each(|&implied| self.add(node, implied, reason));
        for group in &rules.groups {
            self.graph
                .mark(node, group | DISJOINT, reason)
                .into_iter()
                .for_each(|other| self.fail(node, reason, other));
        }
        if !rules.alls.is_empty() || !rules.counted_by.is_empty() {
            for index in 0..self.graph[node].edges.len() {
                let edge = self.graph[node].edges[index];
                if self.graph[edge.to].is_alive() {
                    self.send(atom, reason, edge);
                }
            }
        }
        self.have_individuals_changed |= rules.is_watched && self.is_individual(node);
        match &rules.meaning {
            Meaning::Plain => {}
            Meaning::Or(_) | Meaning::AtLeast(_) => self.agenda.push(Task::Visit(node)),
            Meaning::AtMost(_) => self.recount(node, atom),
            &Meaning::Nominal(individual) => self.equate(node, individual, reason),
            &Meaning::Loop(role) => self.link(node, role, node, reason),
            Meaning::Values(range) => match self.constant(node) {
                Some(value) if range.contains(value) => {}
                Some(_) => self.fail(node, reason, Reason::NONE),
                None => self.new_values.push(node),
            },
        }
    }

    /// Tells the other end of an edge about an atom at this end.
    #[inline]
    fn send(&mut self, atom: Atom, reason: Reason, edge: Edge) {
        let clauses = self.clauses;
        for &(_, filler) in clauses[atom].alls.iter().filter(|all| clauses.roles.is_below(edge.role, all.0)) {
            self.add_by_both(edge.to, filler, reason, edge.reason);
        }
        for &limit in &clauses[atom].counted_by {
            if self.limits(limit, edge.role ^ 1) && self.graph[edge.to].has(limit) {
                self.recount(edge.to, limit);
            }
        }
    }

    fn limits(&self, atom: Atom, role: RoleId) -> bool {
        matches!(self.clauses[atom].meaning, Meaning::AtMost(limit) if self.clauses.roles.is_below(role, limit.role))
    }

    pub(super) fn link(&mut self, from: NodeId, role: RoleId, to: NodeId, reason: Reason) {
        if !self.graph.add_edge(from, role, to, reason) {
            return;
        }
        let clauses = self.clauses;
        for (from, role, to) in [(from, role, to), (to, role ^ 1, from)] {
            self.blocking.touch(self.graph[from].root);
            self.have_individuals_changed |=
                self.is_individual(from) && (self.graph[to].is_root() || self.graph[to].is_data);
            for index in 0..self.graph[from].watchers.len() {
                let atom = self.graph[from].watchers[index];
                if !clauses[atom].alls.is_empty() {
                    self.send(atom, self.graph[from].get(atom).unwrap_or_default(), Edge { role, to, reason });
                } else if self.limits(atom, role) {
                    self.recount(from, atom);
                }
            }
            let loops = if from == to { &clauses.roles[role].loops[..] } else { &[] };
            clauses.roles[role].domains.iter().chain(loops).for_each(|&atom| self.add(from, atom, reason));
        }
        self.keep_disjoint(from, role, to, reason);
    }

    /// An edge also goes in under each role above it that is disjoint with another, so that a look-up finds the clash.
    fn keep_disjoint(&mut self, from: NodeId, role: RoleId, to: NodeId, reason: Reason) {
        let (from, role, to) = if self.graph[from].is_data { (to, role ^ 1, from) } else { (from, role, to) };
        let own = &self.clauses.roles[role];
        own.exclusive.iter().for_each(|&sup| self.link(from, sup, to, reason));
        for &other in &own.disjoint {
            if !self.graph[to].is_data {
                self.graph.edge(from, other, to).into_iter().for_each(|second| self.fail(from, reason, second));
                continue;
            }
            // Two nodes could still get one value.
            let is_rival = |edge: &Edge| edge.role == other && self.graph[edge.to].is_alive();
            for edge in Vec::from_iter(self.graph[from].edges.iter().copied().filter(is_rival)) {
                let reason = self.graph.reasons.union(reason, edge.reason);
                self.differ(to, edge.to, reason);
            }
        }
    }

    pub(super) fn join(&mut self, node: NodeId, group: Group, reason: Reason) {
        self.graph.join(node, group, reason).into_iter().for_each(|other| self.fail(node, reason, other));
        self.new_values.extend(self.graph[node].is_data.then_some(node));
    }

    /// Why two nodes differ, if they are known to.
    pub(super) fn difference(&self, a: NodeId, b: NodeId) -> Option<[Reason; 2]> {
        let are_constants = self.constant(a).is_some() && self.constant(b).is_some();
        if are_constants { Some([Reason::NONE; 2]) } else { self.graph.shared_group(a, b) }
    }

    pub(super) fn differ(&mut self, a: NodeId, b: NodeId, reason: Reason) {
        if a == b || self.difference(a, b).is_none() {
            let group = self.graph.add_group();
            [a, b].into_iter().for_each(|node| self.join(node, group, reason));
        }
    }

    /// Merges the nodes that stand for two others, unless one has been pruned.
    pub(super) fn equate(&mut self, a: NodeId, b: NodeId, reason: Reason) {
        let ((a, first), (b, second)) = (self.graph.find(a), self.graph.find(b));
        if a == b || !self.graph[a].is_alive() || !self.graph[b].is_alive() {
            return;
        }
        let reason = [first, second].into_iter().fold(reason, |all, own| self.graph.reasons.union(all, own));
        if self.constant(a).is_some() && self.constant(b).is_some() {
            return self.fail(a, reason, Reason::NONE);
        }
        // The survivor is never below the other. Of two individuals it is the one with more to copy.
        let rank = |node| {
            let (own, is_individual) = (&self.graph[node], self.is_individual(node));
            let size = if is_individual { own.edges.len() + own.atoms.len() } else { 0 };
            (self.constant(node).is_some(), is_individual, own.is_root(), size, std::cmp::Reverse(node))
        };
        let (from, into) = if rank(a) < rank(b) { (a, b) } else { (b, a) };
        self.merge(from, into, reason);
    }

    pub(super) fn merge(&mut self, from: NodeId, into: NodeId, merger: Reason) {
        [from, into].into_iter().for_each(|node| self.blocking.touch(self.graph[node].root));
        self.have_individuals_changed |= self.is_individual(from);
        self.graph.retire(from, State::Merged(into, merger));
        for (group, reason) in Vec::from_iter(self.graph[from].groups()) {
            let reason = self.graph.reasons.union(reason, merger);
            self.join(into, group, reason);
        }
        for (atom, reason) in Vec::from_iter(self.graph[from].refuted()) {
            let reason = self.graph.reasons.union(reason, merger);
            self.refute(into, atom, reason);
        }
        for index in 0..if self.clash.is_none() { self.graph[from].atoms.len() } else { 0 } {
            let atom = self.graph[from].atoms[index];
            self.add_by_both(into, atom, self.graph[from].get(atom).unwrap_or_default(), merger);
        }
        for index in 0..if self.clash.is_none() { self.graph[from].edges.len() } else { 0 } {
            let Edge { role, to, reason } = self.graph[from].edges[index];
            let to = if to == from { into } else { to };
            if self.graph[to].is_alive() {
                let reason = self.graph.reasons.union(reason, merger);
                self.link(into, role, to, reason);
            }
        }
    }
}
