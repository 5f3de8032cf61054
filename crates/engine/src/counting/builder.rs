//! Making the diagram of each gate of a cone, a little at a time.

use super::cone::{Cone, swept};
use super::diagram::{BYTES_PER_NODE, Diagram, NodeId, Operator};
use super::order::Strategy;
use super::{Coin, CoinId, Gate, Wire};
use annolog_core::interrupt::Interrupt;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::ops::Range;

/// The steps that a gate may take in a first, quick pass, and so many more for each input.
const QUICK_STEPS: [usize; 2] = [2048, 16];

pub(super) struct Builder {
    pub cone: Cone,
    pub diagram: Diagram,
    /// The coin of each level from 1 up.
    pub order: Vec<CoinId>,
    /// The gates before `next` have their diagrams, unless that was too much work.
    nodes: Vec<Option<NodeId>>,
    next: Wire,
}

impl Builder {
    pub fn new(cone: &Cone, coins: &[Coin], strategy: Strategy, bytes: usize, interrupt: &Interrupt) -> Self {
        let cone = cone.untangled(strategy);
        let order = cone.order(coins, strategy);
        let mut diagram = Diagram::new(order.iter().map(|&coin| coins[coin as usize].lot), interrupt);
        diagram.most_nodes = (bytes / BYTES_PER_NODE).min(NodeId::MAX as usize / 4);
        let (levels, mut nodes) = (FxHashMap::from_iter(order.iter().zip(1..)), vec![Some(0); cone.circuit.len()]);
        cone.coins().for_each(|(wire, coin)| nodes[wire as usize] = Some(diagram.node(levels[&coin], 1, 0)));
        Self { cone, diagram, order, nodes, next: 0 }
    }

    pub fn node(&self, wire: Wire) -> Option<NodeId> {
        self.nodes[wire as usize].filter(|_| wire < self.next)
    }

    pub fn outputs(&self) -> Vec<Option<NodeId>> {
        self.cone.outputs.iter().map(|&wire| self.node(wire)).collect()
    }

    fn is_done(&self) -> bool {
        self.next as usize == self.nodes.len()
    }

    /// Makes what is easy, and leaves out the other gates and all that depends on them.
    pub fn skim(mut self) -> Self {
        for (gates, is_cycle) in self.cone.stages(0) {
            let inputs = gates.clone().map(|wire| self.cone.circuit.inputs(wire).len()).sum::<usize>();
            if self.diagram.most_steps > 0 || !self.diagram.is_stopped() {
                self.diagram.most_steps = self.diagram.steps + QUICK_STEPS[0] + QUICK_STEPS[1] * inputs;
            }
            if make(&self.cone, &mut self.diagram, &mut self.nodes, &gates, is_cycle).is_none() {
                self.nodes[gates.start as usize..gates.end as usize].fill(None);
            }
        }
        self.next = self.nodes.len() as Wire;
        self
    }

    /// Goes on until it has taken so many steps in all.
    fn advance(&mut self, steps: usize) {
        self.diagram.most_steps = steps;
        for (gates, is_cycle) in self.cone.stages(self.next) {
            if make(&self.cone, &mut self.diagram, &mut self.nodes, &gates, is_cycle).is_none() {
                return;
            }
            self.next = gates.end;
        }
    }

    /// Nothing tells beforehand which strategy suits a cone, so both run side by side with a growing allowance. This is
    /// the first to finish or, if neither does within `steps`, the one that came further.
    pub fn race(cone: &Cone, coins: &[Coin], steps: usize, bytes: usize, interrupt: &Interrupt) -> Self {
        let start = |strategy| Self::new(cone, coins, strategy, bytes / 2, interrupt);
        let (mut rivals, mut allowance) =
            ([Strategy::Breadth, Strategy::Depth].map(start), 4096 + 4 * cone.circuit.len());
        loop {
            rivals
                .par_iter_mut()
                .filter(|own| !own.diagram.is_stopped())
                .for_each(|own| own.advance(allowance.min(steps)));
            if allowance >= steps
                || rivals.iter().any(Self::is_done)
                || rivals.iter().all(|own| own.diagram.is_stopped())
            {
                let [first, second] = rivals;
                let share = |own: &Self| f64::from(own.next) / own.nodes.len() as f64;
                return if share(&first) >= share(&second) { first } else { second };
            }
            allowance += allowance / 2;
        }
    }
}

/// A cycle goes from false to its least fixpoint. `None` if the diagram reaches a limit, and it can go on from there.
fn make(
    cone: &Cone,
    diagram: &mut Diagram,
    nodes: &mut [Option<NodeId>],
    gates: &Range<Wire>,
    is_cycle: bool,
) -> Option<()> {
    for sweep in 0.. {
        let mut has_changed = false;
        for wire in swept(gates, sweep) {
            let inputs = cone.circuit.inputs(wire).iter().map(|&input| nodes[input as usize]);
            let node = match (cone.circuit.gate(wire), inputs.collect::<Option<SmallVec<[NodeId; 4]>>>()) {
                (Gate::Coin(_), _) => continue,
                (Gate::Unknown, _) | (_, None) => None,
                (gate, Some(mut inputs)) => {
                    // From the bottom up, each input only adds nodes on top of those so far.
                    inputs.sort_unstable_by_key(|&input| (diagram.nodes[input as usize].level, input));
                    let (operator, start) = match gate {
                        Gate::And => (Operator::And, 1),
                        Gate::Or => (Operator::Or, 0),
                        _ => (Operator::Xor, 1),
                    };
                    Some(inputs.into_iter().try_fold(start, |so_far, input| diagram.apply(operator, so_far, input))?)
                }
            };
            has_changed |= std::mem::replace(&mut nodes[wire as usize], node) != node;
        }
        if !is_cycle || !has_changed {
            break;
        }
        diagram.steps += gates.len();
        (diagram.steps <= diagram.most_steps && !diagram.is_stopped()).then_some(())?;
    }
    Some(())
}
