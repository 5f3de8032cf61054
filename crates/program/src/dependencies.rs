//! Which rules feed which within one step, and so in which order they may start.

use super::{Atom, Body, Clause, Expr, Mode, PartId, Rule, Scope};
use crate::error::{Error, Result};
use annolog_core::facts::Schema;
use annolog_core::model::{Key, KeySet};
use petgraph::{Direction, algo, graph::DiGraph, graph::NodeIndex};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// From the mildest to the strictest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reading {
    Plain,
    Aggregated,
    Negated,
}

/// One place at which a body reads triples.
#[derive(Clone)]
pub struct Read {
    pub key: Key,
    pub reading: Reading,
    /// `None` for a path.
    pub atom: Option<Atom>,
    /// The atom, if matching it against only the changed triples finds every new match that they give.
    pub incremental: Option<PartId>,
}

impl Body {
    pub fn reads(&self) -> Vec<Read> {
        let mut reads = Vec::new();
        self.collect_reads(Reading::Plain, true, &mut reads);
        reads
    }

    fn collect_reads(&self, reading: Reading, is_top: bool, reads: &mut Vec<Read>) {
        for clause in self.iter() {
            match clause {
                Clause::Atom(atom) => reads.push(Read {
                    key: atom.key(),
                    atom: Some(atom.clone()),
                    reading: match atom.absent {
                        Some(_) => reading.max(Reading::Aggregated),
                        None if atom.is_closed => Reading::Negated,
                        None => reading,
                    },
                    incremental: (is_top && !atom.is_closed && atom.scope == Scope::Default).then_some(atom.id),
                }),
                Clause::Path(path) => {
                    let keys = if path.reads_nodes() { vec![Key::Any] } else { vec![] };
                    let nodes = keys.into_iter().map(|key| (key, Reading::Plain));
                    let edges = path.path.predicates().into_iter().map(|edge| (Key::of_pattern(edge, None), reading));
                    reads.extend(edges.chain(nodes).map(|(key, reading)| Read {
                        key,
                        reading,
                        atom: None,
                        incremental: None,
                    }));
                }
                Clause::Union(branches) => branches.iter().for_each(|b| b.collect_reads(reading, is_top, reads)),
                Clause::Optional(nested) => nested.body.collect_reads(Reading::Negated, false, reads),
                Clause::Table(table) => {
                    let reading = reading.max(Reading::Aggregated);
                    let inner = table.expressions().into_iter().flat_map(Expr::patterns).map(|nested| &nested.body);
                    table.body().into_iter().chain(inner).for_each(|body| body.collect_reads(reading, false, reads));
                }
                Clause::Filter(expr) => collect_condition(expr, reading, reads),
                Clause::Bind(_, expr) => collect_condition(expr, Reading::Negated, reads),
                Clause::Graph(_) | Clause::Evidence { .. } | Clause::TripleTerm { .. } | Clause::Unify { .. } => {}
            }
        }
    }
}

impl Rule {
    /// Whether it keeps its matches as triples are added. Any other rule may only start once its input is complete.
    pub fn is_monotone(&self) -> bool {
        !self.reads_bounds && self.body.reads().iter().all(|read| read.reading == Reading::Plain)
    }
}

/// `EXISTS` negates unless more matches can only make the condition truer.
fn collect_condition(expr: &Expr, reading: Reading, reads: &mut Vec<Read>) {
    match expr {
        Expr::Exists(nested) => nested.body.collect_reads(reading, false, reads),
        Expr::And(operands) | Expr::Or(operands) => operands.iter().for_each(|e| collect_condition(e, reading, reads)),
        _ => expr.patterns().iter().for_each(|nested| nested.body.collect_reads(Reading::Negated, false, reads)),
    }
}

/// A built-in rule with its schema filled in.
pub struct Instance {
    pub rule: usize,
    pub reads: Vec<Key>,
    pub writes: Vec<Key>,
}

#[derive(Clone, Copy)]
enum Node {
    Rule(usize),
    Key(Key),
}

/// A graph of the rules without delay and the keys that they read. Rule `i` is node `i`.
pub struct Dependencies<'a> {
    rules: &'a [Arc<Rule>],
    graph: DiGraph<Node, Reading>,
    pub reads: Vec<Vec<Read>>,
    /// What each rule writes without delay, complements included.
    pub writes: Vec<Vec<Key>>,
}

impl<'a> Dependencies<'a> {
    /// If there are `instances`, they take the place of the built-in rules.
    pub fn new(rules: &'a [Arc<Rule>], instances: Option<Vec<Instance>>, schema: &Schema) -> Self {
        let reads: Vec<_> = rules.iter().map(|rule| rule.body.reads()).collect();
        let mirrored = |key: Key| schema.mirrored_keys(key).into_iter().chain([key]);
        let written = |rule: &Arc<Rule>| {
            let is_replaced = rule.is_built_in() && instances.is_some();
            let keys = rule.heads.iter().filter(|head| head.delay == 0 && !is_replaced).map(|head| head.key());
            keys.flat_map(mirrored).collect::<Vec<_>>()
        };
        let writes: Vec<_> = rules.iter().map(written).collect();
        let mut graph = DiGraph::new();
        let mut nodes = Vec::new();
        for (rule, (reads, writes)) in reads.iter().zip(&writes).enumerate() {
            let reads: Vec<_> = reads.iter().map(|read| (read.key, read.reading)).collect();
            nodes.push((graph.add_node(Node::Rule(rule)), reads, writes.clone()));
        }
        for Instance { rule, reads, writes } in instances.into_iter().flatten() {
            let reads = reads.into_iter().map(|key| (key, Reading::Plain)).collect();
            nodes.push((graph.add_node(Node::Rule(rule)), reads, writes.into_iter().flat_map(mirrored).collect()));
        }
        let mut key_nodes = FxHashMap::default();
        for (rule, reads, _) in nodes.iter().filter(|(.., writes)| !writes.is_empty()) {
            for &(key, reading) in reads {
                let key = *key_nodes.entry(key).or_insert_with(|| graph.add_node(Node::Key(key)));
                graph.add_edge(key, *rule, reading);
            }
        }
        for (rule, _, keys) in nodes {
            for key in keys {
                let mut fed: Vec<_> = key.and_wider().filter_map(|wider| key_nodes.get(&wider)).collect();
                if key.name().is_none() {
                    fed.extend(key_nodes.iter().filter(|(read, _)| key.includes(**read)).map(|(_, node)| node));
                }
                for &node in fed {
                    graph.add_edge(rule, node, Reading::Plain);
                }
            }
        }
        Self { rules, graph, reads, writes }
    }

    /// The level and the mode of each rule. Fails on a cycle through a negation; `show` writes a key for that message.
    pub(super) fn placements(&self, show: impl Fn(Key) -> String) -> Result<Vec<(usize, Mode)>> {
        let placements = self.place(&show, &|_| None)?;
        if self.rules.iter().all(|rule| rule.order.is_none() || rule.is_monotone()) {
            return Ok(placements);
        }
        let compare = |a: &[f64; 2], b: &[f64; 2]| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1]));
        let mut orders = Vec::from_iter(self.rules.iter().filter_map(|rule| rule.order));
        orders.sort_by(compare);
        orders.dedup();
        // Before each order, there is room for all the levels of the other rules.
        let others = self.rules.iter().zip(placements).filter(|own| own.0.order.is_none());
        let stride = others.map(|(_, (level, _))| level + 1).max().unwrap_or(0) + 1;
        let turn = |order| stride * (1 + orders.partition_point(|other| compare(other, &order).is_lt()));
        self.place(&show, &|rule| rule.order.map(turn))
    }

    /// `turn` gives the level of a rule that has it by its order.
    fn place(
        &self,
        show: &impl Fn(Key) -> String,
        turn: &dyn Fn(&Rule) -> Option<usize>,
    ) -> Result<Vec<(usize, Mode)>> {
        let mut placements = vec![(0, Mode::Monotone); self.rules.len()];
        let mut component_of = vec![usize::MAX; self.graph.node_count()];
        // For each node, the level at which it is settled; `None` if no rule leads to it.
        let mut settled: Vec<Option<usize>> = vec![None; self.graph.node_count()];
        for (index, component) in algo::kosaraju_scc(&self.graph).iter().rev().enumerate() {
            component.iter().for_each(|node| component_of[node.index()] = index);
            let sources = component.iter().flat_map(|&node| self.graph.neighbors_directed(node, Direction::Incoming));
            let inputs_settled = sources.filter_map(|source| settled[source.index()]).max();
            let has_rule = component.iter().any(|&node| matches!(self.graph[node], Node::Rule(_)));
            let mut level = inputs_settled.max(has_rule.then_some(0));
            for &node in component.iter().filter(|node| node.index() < self.rules.len()) {
                let rule = node.index();
                let mut edges = self.graph.neighbors_directed(node, Direction::Incoming).detach();
                while let Some((edge, key)) = edges.next(&self.graph) {
                    if self.graph[edge] == Reading::Negated
                        && component_of[key.index()] == index
                        && self.rules[rule].order.is_none()
                    {
                        return Err(self.cycle(node, key, show));
                    }
                }
                let (is_monotone, is_immediate) = (self.rules[rule].is_monotone(), self.rules[rule].is_immediate());
                let earliest = inputs_settled.filter(|_| !is_monotone).map_or(0, |level| level + 1);
                let start = turn(&self.rules[rule]).unwrap_or(earliest);
                let mode = match component.len() {
                    _ if !is_immediate && !self.rules[rule].heads.is_empty() => Mode::Temporal,
                    _ if is_monotone => Mode::Monotone,
                    1 if start >= earliest => Mode::Stratified,
                    // It reads what it leads to, or starts early, so its input is not complete.
                    _ => Mode::RoundSensitive,
                };
                placements[rule] = (start, mode);
                level = level.max(Some(start));
            }
            component.iter().for_each(|node| settled[node.index()] = level);
        }
        Ok(placements)
    }

    fn cycle(&self, rule: NodeIndex, negated: NodeIndex, show: &impl Fn(Key) -> String) -> Error {
        let path = algo::astar(&self.graph, rule, |node| node == negated, |_| 1, |_| 0).map_or(vec![], |found| found.1);
        let name = |node: NodeIndex| match self.graph[node] {
            Node::Key(key) => show(key),
            Node::Rule(rule) => format!("rule {}", self.rules[rule].name),
        };
        let own = &self.rules[rule.index()];
        let (rule, cycle) = (super::rule::title(&own.name, &own.place), path.into_iter().map(name).collect());
        Error::NegationCycle { rule, negated: name(negated), cycle }
    }

    /// The rules with a head without delay, in groups that come after those which feed them. Rules are in one group if
    /// they feed each other or write the same key.
    pub fn components(&self) -> Vec<Vec<usize>> {
        let mut graph = self.graph.clone();
        let mut written = FxHashMap::default();
        for &key in self.writes.iter().flatten() {
            written.entry(key).or_insert_with(|| graph.add_node(Node::Key(key)));
        }
        for (rule, keys) in self.writes.iter().enumerate() {
            for &node in keys.iter().flat_map(|key| key.and_wider()).filter_map(|key| written.get(&key)) {
                graph.add_edge(NodeIndex::new(rule), node, Reading::Plain);
                graph.add_edge(node, NodeIndex::new(rule), Reading::Plain);
            }
        }
        let rules = |nodes: Vec<NodeIndex>| {
            let writes = |&rule: &usize| self.writes.get(rule).is_some_and(|keys| !keys.is_empty());
            let mut rules: Vec<_> = nodes.into_iter().map(NodeIndex::index).filter(writes).collect();
            rules.sort_unstable();
            (!rules.is_empty()).then_some(rules)
        };
        algo::kosaraju_scc(&graph).into_iter().rev().filter_map(rules).collect()
    }

    /// The rules that read what they lead to within a step.
    pub fn recursive_rules(&self) -> impl Iterator<Item = usize> {
        let cycles = algo::kosaraju_scc(&self.graph).into_iter().filter(|nodes| nodes.len() > 1);
        cycles.flatten().map(NodeIndex::index).filter(|&rule| rule < self.rules.len())
    }

    pub fn rules_reading(&self, keys: &KeySet) -> impl Iterator<Item = usize> {
        (0..self.rules.len()).filter(|&rule| self.reads[rule].iter().any(|read| keys.overlaps(read.key)))
    }

    pub fn rules_writing(&self, keys: &KeySet) -> impl Iterator<Item = usize> {
        (0..self.rules.len()).filter(|&rule| self.writes[rule].iter().any(|&key| keys.overlaps(key)))
    }

    /// For each rule, whether it is one of `seeds` or lies downstream (`Outgoing`) or upstream (`Incoming`) of one.
    pub fn reach(&self, seeds: impl Iterator<Item = usize>, direction: Direction) -> Vec<bool> {
        let mut reached = vec![false; self.graph.node_count()];
        let mut pending: Vec<_> = seeds.map(NodeIndex::new).collect();
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut reached[node.index()], true) {
                pending.extend(self.graph.neighbors_directed(node, direction));
            }
        }
        reached.truncate(self.rules.len());
        reached
    }
}
