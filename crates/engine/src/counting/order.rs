//! The order in which a diagram asks about the coins. It decides between a linear size and an exponential one.
//!
//! Both orders put the coins of a conclusion above those of its premises, so that its diagram is a few nodes on top of theirs.

use super::cone::Cone;
use super::{Coin, CoinId, Gate, Wire};
use rustc_hash::FxHashMap;
use std::{cmp::Reverse, collections::BinaryHeap};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Strategy {
    /// One branch after the other. It suits what is like a tree.
    Depth,
    /// Along a front that stays as short as it can. It suits what is like a grid.
    Breadth,
}

impl Cone {
    /// From the bottom up, with the coins of a lot side by side.
    pub fn order(&self, coins: &[Coin], strategy: Strategy) -> Vec<CoinId> {
        let gates = if strategy == Strategy::Depth { self.by_branches() } else { self.by_front() };
        let coin = |wire| if let Gate::Coin(coin) = self.circuit.gate(wire) { Some(coin) } else { None };
        let mut order = Vec::from_iter(gates.into_iter().filter_map(coin));
        if order.iter().any(|&coin| coins[coin as usize].offset.is_some()) {
            let mut firsts = FxHashMap::default();
            order.iter().enumerate().for_each(|(at, &coin)| _ = firsts.entry(coins[coin as usize].lot).or_insert(at));
            order.sort_by_key(|&coin| firsts[&coins[coin as usize].lot]);
        }
        order
    }

    /// Depth first, and the highest input first.
    fn by_branches(&self) -> Vec<Wire> {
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
                found.push(wire);
            }
        }
        found
    }

    /// The front has the gates that are needed and not yet opened, and a diagram is about 2 to its size wide. From the outputs
    /// down, the next to open is the one that adds the fewest to it, and of those the one that became free last.
    fn by_front(&self) -> Vec<Wire> {
        let (circuit, mut waiting) = (&self.circuit, vec![0; self.circuit.len()]);
        let below = |wire: Wire| circuit.inputs(wire).iter().copied().filter(move |&own| own < wire);
        self.wires().for_each(|wire| below(wire).for_each(|own| waiting[own as usize] += 1));
        // A gate over coins and one other gate only passes that one on, so it counts as that one.
        let mut cores = Vec::from_iter(self.wires());
        let is_inner = |wire: &Wire| !circuit.inputs(*wire).is_empty();
        let mut users = vec![Vec::new(); circuit.len()];
        for wire in self.wires() {
            let mut inner = below(wire).filter(is_inner);
            if let (Some(only), None, 1) = (inner.next(), inner.next(), waiting[wire as usize]) {
                cores[wire as usize] = cores[only as usize];
            }
            below(wire).filter(is_inner).for_each(|own| users[cores[own as usize] as usize].push(wire));
        }
        let mut costs = vec![0_usize; circuit.len()];
        users.iter().flatten().for_each(|&wire| costs[wire as usize] += 1);
        let (mut is_needed, mut times, mut found) = (vec![false; circuit.len()], vec![0; circuit.len()], Vec::new());
        let mut free = BinaryHeap::from_iter(
            self.wires().filter(|&own| waiting[own as usize] == 0).map(|own| (Reverse(costs[own as usize]), 0, own)),
        );
        while let Some((Reverse(cost), _, wire)) = free.pop() {
            if cost != costs[wire as usize] || std::mem::replace(&mut waiting[wire as usize], usize::MAX) != 0 {
                continue;
            }
            found.push(wire);
            for input in below(wire) {
                let core = cores[input as usize] as usize;
                let cheaper = if std::mem::replace(&mut is_needed[core], true) { &[][..] } else { &users[core] };
                cheaper.iter().for_each(|&own| costs[own as usize] -= 1);
                (waiting[input as usize], times[input as usize]) = (waiting[input as usize] - 1, found.len());
                let ready = cheaper.iter().copied().chain([input]).filter(|&own| waiting[own as usize] == 0);
                free.extend(ready.map(|own| (Reverse(costs[own as usize]), times[own as usize], own)));
            }
        }
        found.reverse();
        found
    }
}
