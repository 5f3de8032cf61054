//! Give an uncertain axiom the length 1 - P and a certain one 0. The probabilities come from a distribution over
//! worlds exactly when every path to the sink is at least 1 long. So it is enough to find a potential for each node,
//! 0 at the source and 1 at the sink, that rises by no more than the length of each edge.

use super::distribution::{Distribution, WHOLE, ticks};
use super::flow::Flows;
use super::linear::{self, Dual, Primal, Unknown};
use super::network::{Edge, Network, Node, SINK, SOURCE, Tree, Way};
use super::{Oracle, Problem, TOLERANCE, Verdict, undecided};
use crate::error::Result;
use annolog_core::interrupt::Interrupt;
use microlp::ComparisonOp;
use std::collections::{BTreeMap, BTreeSet};

/// A larger network enters the linear program a few short paths at a time.
const SMALL_NETWORK: usize = 600;
const PATHS_PER_ROUND: usize = 200;

pub(super) fn solve(problem: &Problem, network: &Network, interrupt: &Interrupt) -> Result<Verdict> {
    let flows = Flows::new(network, interrupt);
    let is_relevant = |axiom| flows.is_relevant(axiom);
    let is_linear = problem.is_coupled.contains(&true);
    let mut edges: BTreeSet<Edge> =
        network.edges.iter().copied().take(if network.edges.len() <= SMALL_NETWORK { usize::MAX } else { 0 }).collect();
    loop {
        let probabilities = if is_linear {
            let primal = potential_program(problem, &edges);
            let Some(solution) = linear::solve(&primal.program, interrupt)? else {
                return multipliers(problem, &edges, interrupt).map(Verdict::Unsatisfiable);
            };
            primal.read(problem, &solution, is_relevant)
        } else {
            problem.axioms().map(|axiom| problem.safe_probability(axiom, is_relevant(axiom))).collect()
        };
        let lengths: Vec<u64> = probabilities.iter().map(|&probability| WHOLE - ticks(probability)).collect();
        let tree = network.shortest_paths(Way::Forward, &lengths);
        if is_long_enough(tree.distance[SINK as usize]) {
            return Ok(Verdict::Satisfiable(cut_at_every_threshold(network, &tree, &probabilities)));
        }
        if !is_linear {
            let rows = tree.uncertain_edges(network, SINK).filter_map(|edge| problem.low[edge.axiom? as usize].row);
            return Ok(Verdict::Unsatisfiable(rows.map(|row| (row, 1.0)).collect()));
        }
        let before = edges.len();
        add_short_paths(network, &tree, &lengths, &mut edges);
        if edges.len() == before {
            // Only the solver's rounding, summed along a path, is left. The verifier has the last word on it.
            let is_rounding = tree.distance[SINK as usize] >= ticks(1.0 - 100.0 * TOLERANCE);
            let worlds =
                is_rounding.then(|| Verdict::Satisfiable(cut_at_every_threshold(network, &tree, &probabilities)));
            return worlds.ok_or_else(|| undecided("the linear solver's answer does not meet its own constraints"));
        }
    }
}

fn is_long_enough(distance: u64) -> bool {
    distance >= ticks(1.0 - TOLERANCE)
}

/// The shortest path through each of the uncertain edges whose paths are shortest. Each certain stretch is one edge.
fn add_short_paths(network: &Network, from_source: &Tree, lengths: &[u64], edges: &mut BTreeSet<Edge>) {
    let to_sink = network.shortest_paths(Way::Backward, lengths);
    let through = |&edge: &Edge| {
        let ends = from_source.distance[edge.from as usize].saturating_add(to_sink.distance[edge.to as usize]);
        Some((ends.saturating_add(lengths[edge.axiom? as usize]), edge)).filter(|found| !is_long_enough(found.0))
    };
    let mut short: Vec<_> = network.edges.iter().filter_map(through).collect();
    short.sort_unstable();
    let mut covered = BTreeSet::new();
    let mut added = 0;
    for (_, middle) in short {
        if added == PATHS_PER_ROUND || covered.contains(&middle) {
            continue;
        }
        let mut path: Vec<Edge> = from_source.uncertain_edges(network, middle.from).collect();
        path.reverse();
        path.extend([middle].into_iter().chain(to_sink.uncertain_edges(network, middle.to)));
        let (starts, ends) = (
            [SOURCE].into_iter().chain(path.iter().map(|edge| edge.to)),
            path.iter().map(|edge| edge.from).chain([SINK]),
        );
        let stretches =
            starts.zip(ends).filter(|(from, to)| from != to).map(|(from, to)| Edge { from, to, axiom: None });
        let before = edges.len();
        edges.extend(stretches.chain(path.iter().copied()));
        added += usize::from(edges.len() > before);
        covered.extend(path);
    }
}

fn potential_program(problem: &Problem, edges: &BTreeSet<Edge>) -> Primal {
    let mut primal = Primal::new(problem);
    let mut potentials: BTreeMap<Node, Unknown> = BTreeMap::new();
    for edge in edges {
        let range = |node| (f64::from(u8::from(node == SINK)), f64::from(u8::from(node != SOURCE)));
        let mut potential = |node| *potentials.entry(node).or_insert_with(|| primal.program.add_var(0.0, range(node)));
        let rise = vec![(potential(edge.to), 1.0), (potential(edge.from), -1.0)];
        match edge.axiom {
            Some(axiom) => primal.leave_room(problem, axiom, rise),
            None => primal.program.add_constraint(rise, ComparisonOp::Le, 0.0),
        }
    }
    primal
}

/// The dual of the potential program: a flow, within each axiom's weight.
fn multipliers(problem: &Problem, edges: &BTreeSet<Edge>, interrupt: &Interrupt) -> Result<Vec<(usize, f64)>> {
    let present: BTreeSet<_> = edges.iter().filter_map(|edge| edge.axiom).collect();
    let mut dual = Dual::new(problem, |axiom| present.contains(&axiom), false);
    let mut balances: BTreeMap<Node, Vec<(Unknown, f64)>> = BTreeMap::new();
    for edge in edges.iter().filter(|edge| edge.axiom.is_none_or(|axiom| dual.weights[axiom as usize].is_some())) {
        let flow = dual.program.add_var(f64::from(u8::from(edge.to == SINK)), (0.0, f64::INFINITY));
        balances.entry(edge.from).or_default().push((flow, -1.0));
        balances.entry(edge.to).or_default().push((flow, 1.0));
        if let Some(weight) = edge.axiom.and_then(|axiom| dual.weights[axiom as usize]) {
            dual.program.add_constraint([(flow, 1.0), (weight, -1.0)], ComparisonOp::Le, 0.0);
        }
    }
    for (_, balance) in balances.into_iter().filter(|(node, _)| ![SOURCE, SINK].contains(node)) {
        dual.program.add_constraint(balance, ComparisonOp::Eq, 0.0);
    }
    Ok(dual.read_multipliers(&linear::required(linear::solve(&dual.program, interrupt)?)?))
}

/// The world at a threshold drops the edges that rise across it, and so has no path to the sink.
fn cut_at_every_threshold(network: &Network, tree: &Tree, probabilities: &[f64]) -> Distribution {
    // Stretched, if rounding left the sink a little short of 1.
    let total = tree.distance[SINK as usize].min(WHOLE);
    let potential = |node: Node| {
        (u128::from(tree.distance[node as usize].min(total)) * u128::from(WHOLE) / u128::from(total)) as u64
    };
    let mut drops = vec![Vec::new(); probabilities.len()];
    for edge in &network.edges {
        let rise = potential(edge.from)..potential(edge.to);
        edge.axiom.into_iter().filter(|_| !rise.is_empty()).for_each(|axiom| drops[axiom as usize].push(rise.clone()));
    }
    Distribution::new(drops, probabilities)
}
