//! Estimates from random worlds, 64 at a time.

use super::cone::Cone;
use super::{Coin, Gate, Sampling};
use annolog_core::interrupt::Interrupt;
use annolog_core::model::ONE;
use rayon::prelude::*;

/// The 99.5th percentile of the normal distribution.
const Z: f64 = 2.575_829_303_549;

/// The finalizer of SplitMix64.
fn mixed(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ (bits >> 31)
}

/// In which worlds of a block the coin lands heads, at its lower probability and at its upper.
fn tossed(coin: &Coin, seed: u64, block: u64) -> [u64; 2] {
    let stream = mixed(mixed(seed) ^ mixed(coin.lot.wrapping_add(1)));
    (0..64).fold([0; 2], |[lower, upper], world| {
        let bits = mixed(stream.wrapping_add((block * 64 + world).wrapping_mul(0x9E37_79B9_7F4A_7C15)));
        let point = (((u128::from(bits) * u128::from(ONE)) >> 64) as u32).wrapping_sub(coin.offset.unwrap_or(0));
        [lower | u64::from(point < coin.bound.lower) << world, upper | u64::from(point < coin.bound.upper) << world]
    })
}

/// For each output, in how many worlds it is true with the coins at their lower probabilities, and at their upper. Past the
/// deadline it draws no more worlds.
pub(super) fn hits(
    cone: &Cone,
    coins: &[Coin],
    Sampling { samples, seed }: Sampling,
    interrupt: &Interrupt,
) -> Vec<[u64; 2]> {
    let (circuit, none) = (&cone.circuit, || vec![[0_u64; 2]; cone.outputs.len()]);
    let block = |mut hits: Vec<[u64; 2]>, block: u64| {
        let mut worlds = vec![[0; 2]; circuit.len()];
        cone.evaluate(&mut worlds, usize::MAX, |wire, others| {
            let inputs = circuit.inputs(wire).iter().map(|&input| others[input as usize]);
            match circuit.gate(wire) {
                Gate::Coin(coin) => tossed(&coins[coin as usize], seed, block),
                Gate::Unknown => [0, !0],
                Gate::Not => inputs.fold([0; 2], |_, [lower, upper]| [!upper, !lower]),
                Gate::And => inputs.fold([!0; 2], |a, b| [a[0] & b[0], a[1] & b[1]]),
                Gate::Or => inputs.fold([0; 2], |a, b| [a[0] | b[0], a[1] | b[1]]),
            }
        });
        let drawn = u64::MAX >> (64 - (samples - block * 64).min(64));
        for (hits, &output) in hits.iter_mut().zip(&cone.outputs) {
            *hits = [0, 1].map(|end| hits[end] + u64::from((worlds[output as usize][end] & drawn).count_ones()));
        }
        hits
    };
    let blocks = (0..samples.div_ceil(64)).into_par_iter().take_any_while(|_| interrupt.check().is_ok());
    let add = |a: Vec<[u64; 2]>, b: Vec<[u64; 2]>| a.iter().zip(b).map(|(a, b)| [a[0] + b[0], a[1] + b[1]]).collect();
    blocks.fold(none, block).reduce(none, add)
}

/// Wilson's score interval with a correction for continuity, from the lower end for the first count to the upper for the second.
pub(super) fn interval(hits: [u64; 2], worlds: u64) -> [f64; 2] {
    let n = worlds as f64;
    let lower = |hits: u64| {
        let near = hits as f64 - 0.5;
        if hits == 0 {
            0.0
        } else {
            (near + Z * Z / 2.0 - Z * (near * (1.0 - near / n) + Z * Z / 4.0).sqrt()) / (n + Z * Z)
        }
    };
    [lower(hits[0]), 1.0 - lower(worlds - hits[1])]
}
