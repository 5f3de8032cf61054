//! Maximum flow by Dinic's algorithm, for minimum cuts and the paths that prove them.
//!
//! Capacities are integers, so no rounding can cut a certain edge or leave a path open.

use super::network::{Network, Node, SINK, SOURCE, Way};
use super::{Oracle, Variable};
use crate::error::Result;
use annolog_core::interrupt::Interrupt;
use rustc_hash::FxHashSet;

type Amount = u128;
const INFINITE: Amount = Amount::MAX;
/// The largest weight becomes about this many units, which leaves room to add up 2^30 of them.
const RESOLUTION: f64 = 1e29;

/// An edge, and the way in which the residual graph follows it.
type Arc = (usize, Way);

pub(super) struct Flows<'a> {
    network: &'a Network,
    interrupt: &'a Interrupt,
    relevant: FxHashSet<Variable>,
    capacity: Vec<Amount>,
    flow: Vec<Amount>,
    /// The weight of one unit.
    unit: f64,
}

impl<'a> Flows<'a> {
    pub fn new(network: &'a Network, interrupt: &'a Interrupt) -> Self {
        let relevant = network.edges.iter().filter_map(|edge| edge.axiom).collect();
        Self { network, interrupt, relevant, capacity: Vec::new(), flow: Vec::new(), unit: 1.0 }
    }

    /// The `position`th arc that leaves `node`, with its other end.
    fn arc(&self, node: Node, position: usize) -> Option<(Arc, Node)> {
        let forward = self.network.leaving(node, Way::Forward);
        let (index, way) = match forward.get(position) {
            Some(&index) => (index as usize, Way::Forward),
            None => (*self.network.leaving(node, Way::Backward).get(position - forward.len())? as usize, Way::Backward),
        };
        Some(((index, way), self.network.edges[index].ends(way).1))
    }

    fn room(&self, (index, way): Arc) -> Amount {
        if way == Way::Forward { self.capacity[index] - self.flow[index] } else { self.flow[index] }
    }

    /// Each node's distance from the source in the residual graph, as far as the sink.
    fn levels(&self) -> Vec<u32> {
        let mut level = vec![u32::MAX; self.network.nodes];
        level[SOURCE as usize] = 0;
        let mut queue = std::collections::VecDeque::from([SOURCE]);
        while let Some(node) = queue.pop_front().filter(|&node| node != SINK) {
            for (arc, end) in (0..).map_while(|position| self.arc(node, position)) {
                if level[end as usize] == u32::MAX && self.room(arc) > 0 {
                    level[end as usize] = level[node as usize] + 1;
                    queue.push_back(end);
                }
            }
        }
        level
    }

    /// Gives the source's side of a minimum cut. Every path has an uncertain edge, so the flow is finite.
    fn maximize(&mut self, weights: &[f64]) -> Result<Vec<bool>> {
        self.unit = (weights.iter().copied().fold(0.0, f64::max) / RESOLUTION).max(f64::MIN_POSITIVE);
        let capacity =
            |axiom: Option<Variable>| axiom.map_or(INFINITE, |axiom| (weights[axiom as usize] / self.unit) as Amount);
        self.capacity = self.network.edges.iter().map(|edge| capacity(edge.axiom)).collect();
        self.flow = vec![0; self.capacity.len()];
        loop {
            self.interrupt.check()?;
            let level = self.levels();
            if level[SINK as usize] == u32::MAX {
                return Ok(level.into_iter().map(|level| level < u32::MAX).collect());
            }
            self.block(&level);
        }
    }

    /// Sends flow along the level graph until every path of it is full.
    fn block(&mut self, level: &[u32]) {
        let mut tried = vec![0; self.network.nodes];
        let mut path: Vec<(Arc, Node)> = Vec::new();
        loop {
            let node = path.last().map_or(SOURCE, |step| step.1);
            if node == SINK {
                if self.interrupt.is_raised() {
                    return;
                }
                let amount = path.iter().map(|step| self.room(step.0)).min().unwrap_or(0);
                for &((index, way), _) in &path {
                    if way == Way::Forward { self.flow[index] += amount } else { self.flow[index] -= amount }
                }
                path.truncate(path.iter().position(|step| self.room(step.0) == 0).unwrap_or(0));
                continue;
            }
            match self.arc(node, tried[node as usize]) {
                Some((arc, end)) if level[end as usize] == level[node as usize] + 1 && self.room(arc) > 0 => {
                    path.push((arc, end))
                }
                Some(_) => tried[node as usize] += 1,
                None if path.pop().is_some() => tried[path.last().map_or(SOURCE, |step| step.1) as usize] += 1,
                None => return,
            }
        }
    }

    /// A maximum flow as paths: the uncertain axioms of each, and how much weight it carries.
    pub fn paths(mut self, weights: &[f64]) -> Result<Vec<(Vec<Variable>, f64)>> {
        self.maximize(weights)?;
        let mut paths = Vec::new();
        let mut tried = vec![0; self.network.nodes];
        // The edges walked so far, and for each node on them how many came before it.
        let (mut walk, mut depth): (Vec<usize>, _) = (Vec::new(), vec![usize::MAX; self.network.nodes]);
        loop {
            let node = walk.last().map_or(SOURCE, |&index| self.network.edges[index].to) as usize;
            if node == SINK as usize || depth[node] < walk.len() {
                let ended = walk.split_off(if node == SINK as usize { 0 } else { depth[node] });
                let amount = ended.iter().map(|&index| self.flow[index]).min().unwrap_or(0);
                for &index in &ended {
                    self.flow[index] -= amount;
                    depth[self.network.edges[index].to as usize] = usize::MAX;
                }
                // Flow round a cycle is only taken away.
                let axioms = ended.iter().filter_map(|&index| self.network.edges[index].axiom).collect();
                paths.extend((node == SINK as usize).then_some((axioms, amount as f64 * self.unit)));
                continue;
            }
            depth[node] = walk.len();
            match self.network.leaving(node as Node, Way::Forward).get(tried[node]) {
                Some(&index) if self.flow[index as usize] > 0 => walk.push(index as usize),
                Some(_) => tried[node] += 1,
                None => return Ok(paths),
            }
        }
    }
}

impl Oracle for Flows<'_> {
    fn is_relevant(&self, axiom: Variable) -> bool {
        self.relevant.contains(&axiom)
    }

    fn cheapest_drop(&mut self, weights: &[f64]) -> Result<Vec<Variable>> {
        let is_near = self.maximize(weights)?;
        // An edge of no weight may leave the near side and lead nowhere but back.
        let leads_on = self.network.reach(SINK, Way::Backward, |edge| !is_near[edge.from as usize]);
        let cut = self.network.edges.iter().filter(|edge| is_near[edge.from as usize] && leads_on[edge.to as usize]);
        let mut dropped: Vec<Variable> = cut.filter_map(|edge| edge.axiom).collect();
        dropped.sort_unstable();
        Ok(dropped)
    }
}
