//! The search for a model: a tableau over absorbed clauses, which is a hypertableau (Motik, Shearer and Horrocks, 2009).
//!
//! It applies all rules that need no choice, then makes one choice or some successors, and so on. A choice is between a
//! fact and its negation. After a clash, the latest choice that the clash rests on is turned round, and all later work is
//! dropped. Nodes are worked on depth first, so that little lies between a choice and its clash.

mod blocking;
mod counting;
mod dependencies;
mod graph;
mod implications;
mod individuals;
mod model;
mod rules;
mod values;

pub use graph::NodeId;

use super::clauses::{Atom, Clauses, Individual, IndividualId, Meaning, NOTHING, Restriction, top};
use super::normalize::WORK;
use crate::data::Value;
use crate::error::Result;
use annolog_core::budget::Budget;
use blocking::Blocking;
use dependencies::{Level, Reason};
use graph::{Checkpoint, Graph, REFUTED};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// Positions in `Node::progress`.
const DISJUNCTIONS: usize = 0;
const EXISTENTIALS: usize = 1;

/// Something to suppose. `None` is a new individual.
#[derive(Clone, Copy)]
pub enum Fact {
    Has(Option<IndividualId>, Atom),
    Lacks(Option<IndividualId>, Atom),
    Differ(IndividualId, IndividualId),
}

pub enum Outcome {
    Model,
    Clash,
    /// The clash rests on a choice that was made before the supposition.
    Unsure,
}

#[derive(Clone, Copy)]
enum Choice {
    Add(NodeId, Atom),
    Merge(NodeId, NodeId),
    Differ(NodeId, NodeId),
}

#[derive(Clone, Copy)]
enum Task {
    Visit(NodeId),
    /// The node is known not to be blocked.
    Expand(NodeId),
    /// An `AtMost` atom that needs a choice.
    Count(NodeId, Atom),
}

/// Two stacks of tasks. They are linked lists, so an earlier state of both is three numbers.
#[derive(Clone, Default)]
struct Agenda {
    cells: Vec<(Task, Option<u32>)>,
    /// `Count` comes before the others.
    heads: [Option<u32>; 2],
}

impl Agenda {
    fn push(&mut self, task: Task) {
        let head = &mut self.heads[usize::from(!matches!(task, Task::Count(..)))];
        if !matches!((task, head.map(|top| self.cells[top as usize].0)), (Task::Visit(a), Some(Task::Visit(b))) if a == b)
        {
            self.cells.push((task, head.replace(self.cells.len() as u32)));
        }
    }

    fn pop(&mut self) -> Option<Task> {
        let head = self.heads.iter_mut().find(|head| head.is_some())?;
        let task;
        (task, *head) = self.cells[(*head)? as usize];
        Some(task)
    }
}

#[derive(Clone, Copy)]
struct Snapshot {
    graph: Checkpoint,
    tasks: usize,
    heads: [Option<u32>; 2],
}

#[derive(Clone)]
pub struct Tableau<'a> {
    clauses: &'a Clauses,
    budget: &'a Budget,
    /// Its first nodes are the individuals.
    graph: Graph,
    agenda: Agenda,
    choices: Vec<(Choice, Snapshot)>,
    clash: Option<Reason>,
    /// Work that needs no choice: new atoms, limits to count again, and values to look for. None is left at a choice.
    new_atoms: std::collections::VecDeque<(NodeId, Atom, Reason)>,
    new_counts: Vec<(NodeId, Atom)>,
    queued_counts: FxHashSet<(NodeId, Atom)>,
    new_values: Vec<NodeId>,
    blocking: Blocking,
    /// How often each atom has failed as a disjunct.
    failures: Vec<u32>,
    /// With this, roots pick their disjuncts at random, so that one model tells little about the next.
    pub shuffle: Option<fastrand::Rng>,
    /// By the hash of a label and the number wanted.
    samples: FxHashMap<(u128, usize), Option<Arc<[Value]>>>,
    /// Keys, rules and compositions have to be looked at again.
    have_individuals_changed: bool,
    /// It holds a model of the assertions.
    is_settled: bool,
    /// Some values were too hard to count, so a model may be none.
    pub is_doubtful: bool,
    /// The root of the tree that had the last clash.
    pub focus: NodeId,
    ticks: u32,
}

impl<'a> Tableau<'a> {
    /// With the assertions, and what follows from them without a choice.
    pub fn new(clauses: &'a Clauses, budget: &'a Budget) -> Result<Self> {
        let mut this = Self {
            clauses,
            budget,
            graph: Graph::new(clauses.rules.len()),
            agenda: Agenda::default(),
            choices: Vec::new(),
            clash: None,
            new_atoms: Default::default(),
            new_counts: Vec::new(),
            queued_counts: Default::default(),
            new_values: Vec::new(),
            blocking: Blocking::default(),
            failures: vec![0; clauses.rules.len()],
            shuffle: None,
            samples: Default::default(),
            have_individuals_changed: true,
            is_settled: false,
            is_doubtful: false,
            focus: 0,
            ticks: 0,
        };
        let abox = &clauses.abox;
        // A model has an individual even if the ontology names none.
        for individual in abox.individuals.iter().chain([&Individual::Object { is_named: false }]) {
            this.add_node(None, matches!(individual, Individual::Value(_)), Reason::NONE);
        }
        for members in &abox.different {
            let group = this.graph.add_group();
            members.iter().for_each(|&member| this.join(member, group, Reason::NONE));
        }
        for &(from, role, to) in &abox.edges {
            this.link(from, role, to, Reason::NONE);
            this.tick(0)?;
        }
        abox.types.iter().for_each(|&(individual, atom)| this.add(individual, atom, Reason::NONE));
        abox.same.iter().for_each(|&[a, b]| this.equate(a, b, Reason::NONE));
        this.propagate()?;
        Ok(this)
    }

    pub fn size(&self) -> usize {
        self.graph.len() as usize
    }

    fn tick(&mut self, more_nodes: usize) -> Result<()> {
        self.ticks = self.ticks.wrapping_add(1);
        if self.ticks.is_multiple_of(1024) || more_nodes > 1024 {
            self.budget.check(WORK)?;
            // This does not spend the budget, since the next test may well fit.
            if self.graph.bytes(more_nodes) + self.blocking.bytes() > self.budget.limit() {
                return Err(annolog_core::Error::OverBudget { work: WORK.into(), need: self.budget.describe() }.into());
            }
        }
        Ok(())
    }

    /// Whether there is a model. If so, it stays, and suppositions are tried on top of it.
    pub fn complete(&mut self) -> Result<bool> {
        // Individuals that a key makes one should not each make their own choices first.
        if self.clash.is_none() {
            self.apply_to_individuals()?;
        }
        let is_consistent = matches!(self.search(0)?, Outcome::Model);
        self.blocking.settle();
        (self.have_individuals_changed, self.is_settled) = (false, true);
        Ok(is_consistent)
    }

    /// Takes over what another tableau for the same clauses has found out for good.
    pub fn learn_from(&mut self, other: &mut Self) -> Result<()> {
        self.blocking.cache.clone_from(&other.blocking.cache);
        self.failures.clone_from(&other.failures);
        for individual in 0..self.clauses.abox.individuals.len() as NodeId {
            if let (node, true) = other.representative(individual)
                && self.is_individual(node)
            {
                self.equate(individual, node, Reason::NONE);
            }
            let (own, _) = self.graph.find(individual);
            other.label(individual).filter(|found| found.1).for_each(|(atom, _)| self.add(own, atom, Reason::NONE));
        }
        self.propagate()
    }

    /// Adds the facts and looks for a model. `read` is given one that is found, and the new individual's node. Afterwards
    /// the tableau is as it was.
    pub fn suppose(&mut self, facts: &[Fact], read: &mut dyn FnMut(&mut Self, NodeId)) -> Result<Outcome> {
        let (before, floor, had_changed) = (self.snapshot(), self.choices.len(), self.have_individuals_changed);
        let (touched, subject) = (self.blocking.start(), self.add_node(None, false, Reason::NONE));
        for &fact in facts {
            match fact {
                Fact::Has(individual, atom) | Fact::Lacks(individual, atom) => {
                    let (node, reason) = self.graph.find(individual.unwrap_or(subject));
                    self.visit_soon(node);
                    if matches!(fact, Fact::Has(..)) {
                        self.add(node, atom, reason)
                    } else {
                        self.refute(node, atom, reason)
                    }
                }
                Fact::Differ(a, b) => {
                    let ((a, first), (b, second)) = (self.graph.find(a), self.graph.find(b));
                    let reason = self.graph.reasons.union(first, second);
                    [a, b].into_iter().for_each(|node| self.visit_soon(node));
                    self.differ(a, b, reason);
                }
            }
        }
        let outcome = self.search(floor as Level);
        if let Ok(Outcome::Model) = outcome {
            read(self, subject);
        }
        self.choices.truncate(floor);
        self.restore(before);
        self.blocking.end(touched);
        self.have_individuals_changed = had_changed;
        outcome
    }

    /// Puts the open choices of a root and of a few neighbours first, since a clash is most likely there.
    fn visit_soon(&mut self, node: NodeId) {
        let neighbours = self.graph[node].edges.iter().take(32).map(|edge| edge.to);
        neighbours.chain([node]).for_each(|node| self.agenda.push(Task::Visit(node)));
    }

    /// The node that stands for a root, and whether it does so in every model.
    pub fn representative(&mut self, root: NodeId) -> (NodeId, bool) {
        let (node, reason) = self.graph.find(root);
        (node, reason == Reason::NONE)
    }

    /// The atoms of a root, each with whether it has it in every model.
    pub fn label(&mut self, root: NodeId) -> impl Iterator<Item = (Atom, bool)> {
        let (node, is_sure) = self.representative(root);
        let own = &self.graph[node];
        own.atoms.iter().map(move |&atom| (atom, is_sure && own.get(atom) == Some(Reason::NONE)))
    }

    pub fn has(&self, node: NodeId, atom: Atom) -> bool {
        self.graph[node].has(atom)
    }

    /// The individuals that the supposition has changed.
    pub fn touched(&self) -> Vec<IndividualId> {
        let roots = self.blocking.touched().filter(|&root| root < self.graph.len() && self.graph[root].is_alive());
        roots.flat_map(|root| self.graph.aliases(root)).filter(|&node| self.is_individual(node)).collect()
    }

    fn is_individual(&self, node: NodeId) -> bool {
        (node as usize) < self.clauses.abox.individuals.len()
    }

    fn constant(&self, node: NodeId) -> Option<&'a Value> {
        if let Individual::Value(value) = self.clauses.abox.individuals.get(node as usize)? {
            value.as_deref()
        } else {
            None
        }
    }

    fn add_node(&mut self, parent: Option<NodeId>, is_data: bool, reason: Reason) -> NodeId {
        let node = self.graph.add_node(parent, is_data);
        self.add(node, top(is_data), reason);
        node
    }

    fn snapshot(&mut self) -> Snapshot {
        Snapshot { graph: self.graph.checkpoint(), tasks: self.agenda.cells.len(), heads: self.agenda.heads }
    }

    fn restore(&mut self, snapshot: Snapshot) {
        self.graph.restore(snapshot.graph);
        self.agenda.cells.truncate(snapshot.tasks);
        self.agenda.heads = snapshot.heads;
        self.new_atoms.clear();
        self.new_counts.drain(..).for_each(|count| _ = self.queued_counts.remove(&count));
        self.new_values.clear();
        self.clash = None;
    }

    /// The choices up to `floor` stay as they are.
    fn search(&mut self, floor: Level) -> Result<Outcome> {
        loop {
            self.tick(0)?;
            self.propagate()?;
            if let Some(clash) = self.clash {
                let levels: Vec<_> = self.graph.reasons.levels(clash).collect();
                match levels.split_first() {
                    None => return Ok(Outcome::Clash),
                    Some((&last, _)) if last <= floor => return Ok(Outcome::Unsure),
                    Some((&last, others)) => self.turn_round(last, others),
                }
            } else if let Some(task) = self.agenda.pop() {
                self.work_on(task)?;
            } else if !self.apply_to_individuals()? && !self.expand_unblocked()? {
                return Ok(Outcome::Model);
            }
        }
    }

    /// `task` is put back first, so that it is looked at again whichever way the choice goes.
    fn choose(&mut self, choice: Choice, task: Option<Task>) {
        task.into_iter().for_each(|task| self.agenda.push(task));
        let snapshot = self.snapshot();
        self.choices.push((choice, snapshot));
        let reason = self.graph.reasons.with(self.choices.len() as Level, Reason::NONE);
        match choice {
            Choice::Add(node, atom) => self.add(node, atom, reason),
            Choice::Merge(a, b) => self.equate(a, b, reason),
            Choice::Differ(a, b) => self.differ(a, b, reason),
        }
    }

    /// The other choices imply the negation of the one at this level.
    fn turn_round(&mut self, level: Level, others: &[Level]) {
        let (choice, snapshot) = self.choices[level as usize - 1];
        self.choices.truncate(level as usize - 1);
        self.restore(snapshot);
        let reason = others.iter().rfold(Reason::NONE, |rest, &level| self.graph.reasons.with(level, rest));
        match choice {
            Choice::Add(node, atom) => {
                self.failures[atom as usize] += 1;
                self.refute(node, atom, reason);
            }
            Choice::Merge(a, b) => self.differ(a, b, reason),
            Choice::Differ(a, b) => self.equate(a, b, reason),
        }
    }

    fn work_on(&mut self, task: Task) -> Result<()> {
        match task {
            Task::Visit(node) | Task::Expand(node) | Task::Count(node, _) if !self.graph[node].is_alive() => {}
            Task::Count(node, atom) => self.count(node, atom, true)?,
            Task::Visit(node) | Task::Expand(node) => {
                if !self.decide_disjunction(node, task)
                    && self.next_existential(node).is_some()
                    && (matches!(task, Task::Expand(_)) || !self.seems_blocked(node))
                {
                    self.expand(node)?;
                }
            }
        }
        Ok(())
    }

    /// Works on the node's first open disjunction, if it has one.
    fn decide_disjunction(&mut self, node: NodeId, task: Task) -> bool {
        let (clauses, own, constant) = (self.clauses, &self.graph[node], self.constant(node));
        let by_value = |atom: Atom| match (&clauses[atom].meaning, constant) {
            (Meaning::Values(range), Some(value)) => Some(range.contains(value)),
            _ => None,
        };
        let open = own.atoms.iter().enumerate().skip(own.progress[DISJUNCTIONS] as usize).find_map(|(index, &atom)| {
            let Meaning::Or(disjuncts) = &clauses[atom].meaning else { return None };
            (!disjuncts.iter().any(|&atom| own.has(atom) || by_value(atom) == Some(true)))
                .then_some((index, atom, disjuncts))
        });
        self.graph.set_progress(node, DISJUNCTIONS, open.map_or(own.atoms.len(), |open| open.0));
        let Some((_, disjunction, disjuncts)) = open else { return false };

        let own = &self.graph[node];
        let possible =
            || disjuncts.iter().copied().filter(|&atom| !own.has(atom | REFUTED) && by_value(atom).is_none());
        // Nobody asks about the names of an inner node, so there a name is cheaper than a successor.
        let makes_nodes = |atom: Atom| !own.is_root() && matches!(clauses[atom].meaning, Meaning::AtLeast(_));
        let rank = |&atom: &Atom| (self.is_exceeded(node, atom), self.failures[atom as usize], makes_nodes(atom));
        let (count, mut best) = (possible().count(), possible().min_by_key(rank));
        if let Some(random) = self.shuffle.as_mut().filter(|_| own.is_root() && count > 1) {
            best = possible().nth(random.usize(..count));
        }
        if let (Some(atom), 2..) = (best, count) {
            self.choose(Choice::Add(node, atom), Some(task));
            return true;
        }
        let keys = disjuncts.iter().map(|atom| atom | REFUTED).chain([disjunction]);
        let reason = self.reason_for(node, keys);
        self.agenda.push(task);
        self.add(node, best.unwrap_or(NOTHING), reason);
        true
    }

    /// The node's first `AtLeast` atom that its neighbours do not meet.
    fn next_existential(&mut self, node: NodeId) -> Option<(Atom, Restriction)> {
        let own = &self.graph[node];
        let unmet =
            own.atoms.iter().enumerate().skip(own.progress[EXISTENTIALS] as usize).find_map(|(index, &atom)| {
                let Meaning::AtLeast(restriction) = self.clauses[atom].meaning else { return None };
                (!self.is_met(node, restriction)).then_some((index, atom, restriction))
            });
        self.graph.set_progress(node, EXISTENTIALS, unmet.map_or(own.atoms.len(), |unmet| unmet.0));
        unmet.map(|(_, atom, restriction)| (atom, restriction))
    }

    /// Makes all the node's successors before any of them is worked on, since they may have to be merged.
    fn expand(&mut self, node: NodeId) -> Result<()> {
        while self.clash.is_none() && self.graph[node].is_alive() {
            let Some((atom, Restriction { count, role, filler })) = self.next_existential(node) else { break };
            let reason = self.reason_for(node, [atom]);
            self.graph.set_progress(node, EXISTENTIALS, self.graph[node].progress[EXISTENTIALS] as usize + 1);
            if let (1, &Meaning::Nominal(individual)) = (count, &self.clauses[filler].meaning) {
                let (target, same) = self.graph.find(individual);
                let reason = self.graph.reasons.union(reason, same);
                self.link(node, role, target, reason);
            } else {
                self.tick(count as usize)?;
                let group = (count > 1).then(|| self.graph.add_group());
                for _ in 0..count {
                    let child = self.add_node(Some(node), self.clauses[filler].is_data == Some(true), reason);
                    self.add(child, filler, reason);
                    self.link(node, role, child, reason);
                    group.into_iter().for_each(|group| self.join(child, group, reason));
                    self.tick(0)?;
                }
            }
            self.propagate()?;
        }
        Ok(())
    }
}
