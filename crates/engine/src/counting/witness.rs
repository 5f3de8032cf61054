//! The most probable way for an output to be true.

use super::builder::Builder;
use super::cone::Cone;
use super::diagram::Operator;
use super::{Coin, CoinId, Gate, Problem, Wire};
use rustc_hash::{FxHashMap, FxHashSet};

/// One world, with a reason for each gate that is true in it.
pub struct Witness {
    /// When each such gate became true. It has true inputs that came earlier, so no reason is circular.
    ranks: FxHashMap<Wire, usize>,
}

impl Witness {
    pub fn rank(&self, wire: Wire) -> Option<usize> {
        self.ranks.get(&wire).copied()
    }
}

impl Problem<'_> {
    /// A world in which the output and the conditions are true, by the most probable set of coins that makes sure of that.
    /// Unless it `can_count`, it takes the best one if no coin were shared, and may find none.
    pub fn witness(&self, output: Wire, can_count: bool) -> Option<Witness> {
        let cone = self.cone(&[output]);
        let counted = can_count.then(|| best_path(self.race(&cone), self.coins)).flatten();
        let heads = counted.unwrap_or_else(|| best_tree(&cone, self.coins));
        let ranks = ranks(&cone, &heads);
        let lots = FxHashSet::from_iter(heads.iter().map(|&coin| self.coins[coin as usize].lot));
        let is_sound = lots.len() == heads.len() && cone.wires().all(|wire| cone.circuit.gate(wire) != Gate::Unknown);
        ranks[cone.outputs[0] as usize].filter(|_| is_sound)?;
        Some(Witness {
            ranks: cone.sources.iter().zip(ranks).filter_map(|(&wire, rank)| Some((wire, rank?))).collect(),
        })
    }
}

/// The logarithm of its probability. A coin whose lower end is 0 is the last resort.
fn score(coin: &Coin) -> f64 {
    coin.bound.lower().max(coin.bound.upper() * 1e-100).ln()
}

fn best_path(mut builder: Builder, coins: &[Coin]) -> Option<FxHashSet<CoinId>> {
    let mut at = builder.outputs()[0]? as usize;
    let has_negation = builder.cone.wires().any(|wire| builder.cone.circuit.gate(wire) == Gate::Not);
    let Builder { diagram, order, .. } = &mut builder;
    diagram.most_steps = diagram.steps * 3 + 4096;
    // For each node, the score of its best path, and whether that starts with heads.
    let mut best = vec![(f64::NEG_INFINITY, false), (0.0, false)];
    for id in 2..=at {
        let node = diagram.nodes[id];
        let coin = &coins[order[node.level as usize - 1] as usize];
        // A proof rests on tails only if heads could undo it.
        let needs_tails = has_negation && diagram.apply(Operator::Or, node.rest, node.heads) != Some(node.heads);
        let tails = best[node.tails as usize].0 + if needs_tails { (1.0 - coin.bound.lower()).ln() } else { 0.0 };
        let heads = best[node.heads as usize].0 + score(coin);
        best.push((heads.max(tails), heads > tails));
    }
    let mut heads = FxHashSet::default();
    while at > 1 {
        let node = diagram.nodes[at];
        heads.extend(best[at].1.then(|| order[node.level as usize - 1]));
        at = if best[at].1 { node.heads } else { node.tails } as usize;
    }
    Some(heads)
}

fn best_tree(cone: &Cone, coins: &[Coin]) -> FxHashSet<CoinId> {
    let circuit = &cone.circuit;
    // For each gate its score, and for an or the input that gave it that.
    let mut best = vec![(f64::NEG_INFINITY, None); circuit.len()];
    cone.evaluate(&mut best, usize::MAX, |wire, others| {
        let inputs = circuit.inputs(wire).iter().map(|&input| (others[input as usize].0, Some(input)));
        match circuit.gate(wire) {
            Gate::Coin(coin) => (score(&coins[coin as usize]), None),
            Gate::Not | Gate::Unknown => (0.0, None),
            Gate::And => (inputs.map(|own| own.0).sum(), None),
            Gate::Or => inputs.fold(others[wire as usize], |a, b| if b.0 > a.0 { b } else { a }),
        }
    });
    let (mut heads, mut seen, mut pending) = (FxHashSet::default(), FxHashSet::default(), vec![cone.outputs[0]]);
    while let Some(wire) = pending.pop() {
        match circuit.gate(wire) {
            _ if !seen.insert(wire) => {}
            Gate::Coin(coin) => _ = heads.insert(coin),
            Gate::And => pending.extend(circuit.inputs(wire)),
            _ => pending.extend(best[wire as usize].1),
        }
    }
    heads
}

fn ranks(cone: &Cone, heads: &FxHashSet<CoinId>) -> Vec<Option<usize>> {
    let (mut ranks, mut clock) = (vec![None; cone.circuit.len()], 0..);
    cone.evaluate(&mut ranks, usize::MAX, |wire, others| {
        let mut inputs = cone.circuit.inputs(wire).iter().map(|&input| others[input as usize].is_some());
        let is_true = match cone.circuit.gate(wire) {
            Gate::Coin(coin) => heads.contains(&coin),
            Gate::Unknown => false,
            Gate::Not => !inputs.any(|own| own),
            Gate::And => inputs.all(|own| own),
            Gate::Or => inputs.any(|own| own),
        };
        others[wire as usize].or_else(|| clock.next().filter(|_| is_true))
    });
    ranks
}
