//! The order in which a diagram asks about the coins. It decides between a linear size and an exponential one.
//!
//! Both orders put the coins of a conclusion above those of its premises, so that its diagram is a few nodes on top of theirs.

use super::cone::Cone;
use super::{Coin, CoinId, Gate, Wire};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Strategy {
    /// One branch after the other. It suits what is like a tree.
    Depth,
    /// One layer after the other. It suits what is like a grid.
    Breadth,
}

impl Cone {
    /// From the bottom up, with the coins of a lot side by side.
    pub fn order(&self, coins: &[Coin], strategy: Strategy) -> Vec<CoinId> {
        let circuit = &self.circuit;
        let mut heights = vec![0; circuit.len()];
        for wire in self.wires() {
            heights[wire as usize] =
                circuit.inputs(wire).iter().map(|&own| heights[own as usize] + 1).max().unwrap_or(0);
        }
        let (mut found, mut is_seen, mut pending) = (Vec::new(), vec![false; circuit.len()], self.outputs.clone());
        pending.sort_by_key(|&own| heights[own as usize]);
        while let Some(wire) = pending.pop() {
            if !std::mem::replace(&mut is_seen[wire as usize], true) {
                let start = pending.len();
                pending.extend(circuit.inputs(wire).iter().rev());
                pending[start..].sort_by_key(|&own: &Wire| heights[own as usize]);
                found.extend(if let Gate::Coin(coin) = circuit.gate(wire) { Some((wire, coin)) } else { None });
            }
        }
        if strategy == Strategy::Breadth {
            let mut depths = vec![0; circuit.len()];
            for wire in self.wires().rev() {
                // A gate that only repeats its input makes no layer.
                let below = depths[wire as usize] + usize::from(circuit.inputs(wire).len() > 1);
                circuit.inputs(wire).iter().for_each(|&own| depths[own as usize] = below.max(depths[own as usize]));
            }
            found.sort_by_key(|own| Reverse(depths[own.0 as usize]));
        }
        let mut order = Vec::from_iter(found.into_iter().map(|own| own.1));
        if order.iter().any(|&coin| coins[coin as usize].offset.is_some()) {
            let mut firsts = FxHashMap::default();
            order.iter().enumerate().for_each(|(at, &coin)| _ = firsts.entry(coins[coin as usize].lot).or_insert(at));
            order.sort_by_key(|&coin| firsts[&coins[coin as usize].lot]);
        }
        order
    }
}
