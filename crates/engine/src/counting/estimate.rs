//! Bounds that surely contain the probability of a gate, from those of its inputs.
//!
//! Fréchet's inequalities hold for any events. Events that only gain from heads are positively correlated (Harris, 1960),
//! so their `and` is at least the product, and their `or` at most what independent ones would give. Each inequality holds
//! between the true probabilities, so a cycle may be swept any number of times.

use super::cone::Cone;
use super::{Coin, Gate, Wire};

const SWEEPS: usize = 32;

/// `known` gives the bounds of the gates that were counted exactly.
pub(super) fn bounds(cone: &Cone, coins: &[Coin], known: impl Fn(Wire) -> Option<[f64; 2]>) -> Vec<[f64; 2]> {
    let circuit = &cone.circuit;
    let mut is_increasing = vec![true; circuit.len()];
    cone.evaluate(&mut is_increasing, 1, |wire, others| match circuit.gate(wire) {
        Gate::Coin(coin) => coins[coin as usize].offset.is_none(),
        Gate::Not | Gate::Unknown => false,
        Gate::And | Gate::Or => match cone.cycles.get(cone.cycles.partition_point(|cycle| cycle.end <= wire)) {
            Some(cycle) if cycle.start < wire => others[cycle.start as usize],
            Some(cycle) if cycle.start == wire => {
                cycle.clone().flat_map(|own| circuit.inputs(own)).all(|&own| others[own as usize])
            }
            _ => circuit.inputs(wire).iter().all(|&own| others[own as usize]),
        },
    });
    // A coin that only one gate reads is independent of that gate's other inputs, unless a cycle leads back to them.
    let mut readers = vec![0; circuit.len()];
    for (gates, is_cycle) in cone.stages(0) {
        gates.flat_map(|wire| circuit.inputs(wire)).for_each(|&own| readers[own as usize] += 1 + usize::from(is_cycle));
    }
    let is_private = |own: Wire| {
        matches!(circuit.gate(own), Gate::Coin(_)) && is_increasing[own as usize] && readers[own as usize] == 1
    };
    let mut all = vec![[0.0, 1.0]; circuit.len()];
    cone.evaluate(&mut all, SWEEPS, |wire, others| {
        let opposite = |[lower, upper]: [f64; 2]| [1.0 - upper, 1.0 - lower];
        let conjunction = |view: &dyn Fn([f64; 2]) -> [f64; 2]| {
            let (mut shared, mut private) = ([1.0_f64; 2], [1.0; 2]);
            for &input in circuit.inputs(wire) {
                let [lower, upper] = view(others[input as usize]);
                if is_private(input) {
                    private = [private[0] * lower, private[1] * upper];
                } else {
                    let least = if is_increasing[wire as usize] { shared[0] * lower } else { shared[0] + lower - 1.0 };
                    shared = [least.max(0.0), shared[1].min(upper)];
                }
            }
            view([shared[0] * private[0], shared[1] * private[1]])
        };
        known(wire).unwrap_or_else(|| match circuit.gate(wire) {
            Gate::Coin(coin) => [coins[coin as usize].bound.lower(), coins[coin as usize].bound.upper()],
            Gate::Unknown => [0.0, 1.0],
            Gate::Not => opposite(others[circuit.inputs(wire)[0] as usize]),
            Gate::And => conjunction(&|own| own),
            Gate::Or => conjunction(&opposite),
        })
    });
    all
}
