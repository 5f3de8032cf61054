//! Applying SWRL's rules to the individuals, as HermiT does with DL-safe rules.

use super::dependencies::Reason;
use super::graph::NodeId;
use super::{Choice, Tableau};
use crate::dl::clauses::{End, Implication, Literal, NAMED};
use crate::error::Result;
use rustc_hash::FxHashSet;
use std::collections::VecDeque;

/// A node for some of the variables, and why the literals so far hold of them.
type Match = (Vec<Option<NodeId>>, Reason);

impl Tableau<'_> {
    /// Tells whether that changed something.
    pub(super) fn apply_implications(&mut self) -> Result<bool> {
        let (clauses, all) = (self.clauses, self.clauses.abox.individuals.len() as NodeId);
        if clauses.implications.is_empty() {
            return Ok(false);
        }
        // In a model that stays, only what a supposition has touched can be part of a new match.
        let starts: Vec<_> = if self.is_settled {
            self.blocking.touched().filter(|&node| node < all).collect()
        } else {
            (0..all).collect()
        };
        let mut has_changed = self.follow_marks(&starts);
        let mut is_pending = FxHashSet::from_iter(starts.iter().copied());
        let mut pending =
            VecDeque::from_iter(starts.iter().map(|&node| (Some(node), self.is_settled)).chain([(None, false)]));
        while let Some((anchor, is_anywhere)) = pending.pop_front() {
            anchor.iter().for_each(|node| _ = is_pending.remove(node));
            for rule in clauses
                .implications
                .iter()
                .filter(|rule| anchor.is_some() || rule.variables == 0 || self.is_settled)
                .collect::<Vec<_>>()
            {
                for (nodes, reason) in self.matches(rule, anchor, is_anywhere)? {
                    let changed = self.fire(rule, &nodes, reason)?;
                    has_changed |= !changed.is_empty();
                    if self.clash.is_some() {
                        return Ok(true);
                    }
                    pending.extend(
                        changed.into_iter().filter(|&node| is_pending.insert(node)).map(|node| (Some(node), true)),
                    );
                }
            }
        }
        Ok(has_changed || self.decide_literals()?)
    }

    fn follow_marks(&mut self, nodes: &[NodeId]) -> bool {
        let (marks, mut has_changed) = (&self.clauses.marks, false);
        for &node in nodes.iter().filter(|_| !marks.is_empty()) {
            let own = &self.graph[node];
            let arrived = own
                .atoms
                .iter()
                .filter(|_| own.is_alive())
                .filter_map(|atom| Some((*marks.get(atom)?, own.get(*atom)?)));
            for ((individual, role), reason) in Vec::from_iter(arrived) {
                let (from, same) = self.graph.find(individual);
                let reason = self.graph.reasons.union(reason, same);
                has_changed |= self.graph.edge(from, role, node).is_none();
                self.link(from, role, node, reason);
            }
        }
        has_changed
    }

    /// Those with the anchor for the first variable, or else for any. Without an anchor, those of a rule that has no
    /// variable, or whose constant has been touched.
    fn matches(&mut self, rule: &Implication, anchor: Option<NodeId>, is_anywhere: bool) -> Result<Vec<Match>> {
        let (mut found, blank) = (Vec::new(), vec![None; rule.variables]);
        let has_constant = || rule.body.iter().flat_map(Literal::ends).any(|end| matches!(end, End::Individual(_)));
        let starts = match anchor {
            None if rule.variables == 0 || has_constant() => vec![blank],
            Some(node) if self.graph[node].is_alive() => {
                let with = |variable| Vec::from_iter((0..rule.variables).map(|own| (own == variable).then_some(node)));
                let is_used = |&own: &usize| {
                    rule.body
                        .iter()
                        .flat_map(Literal::ends)
                        .any(|end| matches!(*end, End::Variable(other) if other == own))
                };
                (0..rule.variables).filter(is_used).take(if is_anywhere { usize::MAX } else { 1 }).map(with).collect()
            }
            _ => Vec::new(),
        };
        for nodes in starts {
            self.extend(rule.body.iter().collect(), (nodes, Reason::NONE), &mut found)?;
        }
        Ok(found)
    }

    /// The node that it stands for now, if it has one, and why.
    fn place(&mut self, end: End, nodes: &[Option<NodeId>]) -> Option<(NodeId, Reason)> {
        let node = match end {
            End::Variable(variable) => nodes[variable]?,
            End::Individual(individual) => individual,
        };
        Some(self.graph.find(node))
    }

    /// Goes on with the literal that leaves the least open. `Different` is left to `fire`.
    fn extend(&mut self, mut rest: Vec<&Literal>, (nodes, mut reason): Match, found: &mut Vec<Match>) -> Result<()> {
        self.tick(0)?;
        let cost = |literal: &Literal| {
            let open =
                literal.ends().iter().filter(|end| matches!(end, End::Variable(own) if nodes[*own].is_none())).count();
            match (literal, open) {
                (Literal::Different(_) | Literal::False, _) | (Literal::Edge(..) | Literal::Same(_), 2) => None,
                (Literal::Has(atom, _), 1) => Some(3 + usize::from(*atom == NAMED)),
                (Literal::Edge(..), 1) => Some(2),
                _ => Some(open),
            }
        };
        let Some((_, next)) = rest.iter().enumerate().filter_map(|(at, literal)| Some((cost(literal)?, at))).min()
        else {
            found.push((nodes, reason));
            return self.tick(found.len());
        };
        let literal = rest.swap_remove(next);
        let places = Vec::from_iter(literal.ends().iter().map(|&end| self.place(end, &nodes)));
        places.iter().flatten().for_each(|place| reason = self.graph.reasons.union(reason, place.1));
        let individuals = 0..self.clauses.abox.individuals.len() as NodeId;
        let options: Vec<(NodeId, Reason)> = match (literal, &places[..]) {
            (&Literal::Has(atom, _), &[Some((node, _))]) => {
                self.graph[node].get(atom).map(|own| (node, own)).into_iter().collect()
            }
            (&Literal::Has(atom, _), _) => {
                individuals.filter_map(|node| Some((node, self.graph[node].get(atom)?))).collect()
            }
            (&Literal::Edge(role, _), &[Some((from, _)), Some((to, _))]) => {
                let (from, role, to) = if self.graph[from].edges.len() > self.graph[to].edges.len() {
                    (to, role ^ 1, from)
                } else {
                    (from, role, to)
                };
                let mut edges = self.graph[from].edges.iter();
                edges
                    .find(|edge| edge.to == to && self.clauses.roles.is_below(edge.role, role))
                    .map(|edge| (to, edge.reason))
                    .into_iter()
                    .collect()
            }
            (&Literal::Edge(role, _), &[Some((node, _)), None] | &[None, Some((node, _))]) => {
                let role = role ^ u32::from(places[0].is_none());
                let edges = self.graph[node]
                    .edges
                    .iter()
                    .filter(|edge| individuals.contains(&edge.to) && self.clauses.roles.is_below(edge.role, role));
                edges.map(|edge| (edge.to, edge.reason)).collect()
            }
            (_, &[Some((a, _)), Some((b, _))]) if a != b => Vec::new(),
            _ => places.iter().flatten().take(1).map(|place| (place.0, Reason::NONE)).collect(),
        };
        let open = literal
            .ends()
            .iter()
            .zip(&places)
            .find_map(|own| if let (&End::Variable(variable), None) = own { Some(variable) } else { None });
        for (node, own) in options.into_iter().filter(|option| self.graph[option.0].is_alive()).collect::<Vec<_>>() {
            let mut nodes = nodes.clone();
            open.into_iter().for_each(|variable| nodes[variable] = Some(node));
            let reason = self.graph.reasons.union(reason, own);
            self.extend(rest.clone(), (nodes, reason), found)?;
        }
        Ok(())
    }

    /// The nodes at the ends of a literal, which were found for a match. `reason` gains why they are those.
    fn ends(&mut self, literal: &Literal, nodes: &[Option<NodeId>], reason: &mut Reason) -> [NodeId; 2] {
        let mut ends = [0; 2];
        for (at, &end) in literal.ends().iter().enumerate() {
            let (node, why) = self.place(end, nodes).unwrap_or_default();
            (ends[at], *reason) = (node, self.graph.reasons.union(*reason, why));
        }
        if literal.ends().len() == 1 { [ends[0]; 2] } else { ends }
    }

    /// Gives the nodes that it changed.
    fn fire(&mut self, rule: &Implication, nodes: &[Option<NodeId>], mut reason: Reason) -> Result<Vec<NodeId>> {
        let holds = |this: &mut Self, literal: &Literal| {
            let [a, b] = this.ends(literal, nodes, &mut { Reason::NONE });
            match *literal {
                Literal::Has(atom, _) => this.graph[a].has(atom) || !this.clauses[atom].suits(this.graph[a].is_data),
                Literal::Edge(role, _) => this.graph.edge(a, role, b).is_some(),
                Literal::Same(_) => a == b,
                Literal::Different(_) => a != b && this.difference(a, b).is_some(),
                Literal::False => false,
            }
        };
        if rule.head.iter().all(|literal| holds(self, literal)) {
            return Ok(Vec::new());
        }
        let mut changed = Vec::new();
        // Two individuals are either one or they differ, and the rule asks which.
        for literal in rule.body.iter().filter(|literal| matches!(literal, Literal::Different(_))) {
            self.propagate()?;
            let [a, b] = self.ends(literal, nodes, &mut reason);
            if a == b || self.clash.is_some() {
                return Ok(changed);
            } else if self.difference(a, b).is_none() {
                // A model that is to refute conclusions should have few rules fire.
                let merges = self.shuffle.is_some();
                self.choose(if merges { Choice::Merge(a, b) } else { Choice::Differ(a, b) }, None);
                changed.extend([a, b]);
                if merges {
                    return self.propagate().map(|()| changed);
                }
            }
            self.difference(a, b).into_iter().flatten().for_each(|own| reason = self.graph.reasons.union(reason, own));
        }
        for literal in &rule.head {
            let mut reason = reason;
            let ends @ [a, b] = self.ends(literal, nodes, &mut reason);
            match *literal {
                Literal::Has(atom, _) => self.add(a, atom, reason),
                Literal::Edge(role, _) => self.link(a, role, b, reason),
                Literal::Same(_) => self.equate(a, b, reason),
                Literal::Different(_) => self.differ(a, b, reason),
                Literal::False => self.fail(nodes.iter().flatten().next().copied().unwrap_or(0), reason, Reason::NONE),
            }
            changed.extend(ends);
        }
        self.propagate().map(|()| changed)
    }

    /// A value that is not stated can be unlike all literals, unless it has few to choose from. Then whether it is
    /// each of them is a choice. Tells whether it worked on one.
    fn decide_literals(&mut self) -> Result<bool> {
        let clauses = self.clauses;
        let is_read = |role| clauses.value_roles.iter().any(|&read| clauses.roles.is_below(role, read));
        let edges = self
            .individuals()
            .into_iter()
            .filter(|_| !clauses.value_roles.is_empty())
            .flat_map(|node| &self.graph[node].edges);
        let open =
            edges.filter(|edge| self.graph[edge.to].is_data && self.graph[edge.to].is_alive() && is_read(edge.role));
        let open = Vec::from_iter(open.map(|edge| edge.to).filter(|&node| self.constant(node).is_none()));
        let constants = rustc_hash::FxHashMap::from_iter(
            self.individuals()
                .into_iter()
                .filter(|_| !open.is_empty())
                .filter_map(|node| Some((self.constant(node)?, node))),
        );
        let mut has_chosen = false;
        for node in open {
            self.tick(0)?;
            let values = self.scarce_values(node, constants.len() + self.rivals(node));
            let mut others =
                values.iter().flat_map(|values| values.iter()).filter_map(|value| constants.get(value).copied());
            let Some(other) =
                others.find(|&other| self.graph[node].is_alive() && self.difference(node, other).is_none())
            else {
                continue;
            };
            has_chosen = true;
            if self.graph[node].is_root() {
                self.choose(Choice::Differ(node, other), None)
            } else {
                self.promote(node)
            }
            self.propagate()?;
            if self.clash.is_some() {
                break;
            }
        }
        Ok(has_chosen)
    }
}
