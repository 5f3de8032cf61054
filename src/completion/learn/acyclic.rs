//! Rules with a constant in the head, and at most one edge as their body.
//!
//! Sampling those one by one would meet the same head again and again. So a head is drawn once, and all the edges of all its
//! examples are counted together, which also makes the confidences exact.

use super::network::{Entity, Hop, Network};
use super::{LEAST_SUPPORT, Rule, Shape, Yield, random};
use rustc_hash::FxHashMap;

/// Only the best so many rules of one head are kept.
const RULES_PER_HEAD: usize = 50;
const LEAST_SCORE: f64 = 0.005;
const WELL_SUPPORTED: u32 = 20;

/// A hop and the entity that it leads to. `None` is the one that it starts from.
pub(super) type Head = (Hop, Option<Entity>);

/// Those with enough examples, in a random order.
pub(super) fn heads(network: &Network, seed: u64) -> Vec<Head> {
    let mut heads = Vec::from_iter((0..network.pairs.len() as Hop).step_by(2).map(|hop| (hop, None)));
    for end in (0..network.entities.len() as Entity).filter(|&own| network.has_name[own as usize]) {
        let groups = network.around(end).chunk_by(|a, b| a.0 == b.0).filter(|own| own.len() >= LEAST_SUPPORT as usize);
        heads.extend(groups.map(|own| (own[0].0 ^ 1, Some(end))));
    }
    let rng = &mut random(seed, u64::MAX);
    (1..heads.len()).for_each(|at| heads.swap(at, rng.u64(..=at as u64) as usize));
    heads
}

pub(super) fn rules(network: &Network, (head, end): Head) -> Yield {
    let examples: Vec<Entity> = match end {
        Some(end) => network.along(end, head ^ 1).iter().map(|own| own.1).filter(|&own| own != end).collect(),
        None => network.pairs[head as usize].iter().filter(|own| own[0] == own[1]).map(|own| own[0]).collect(),
    };
    let (mut counts, mut work) = (FxHashMap::<(Hop, Option<Entity>), u32>::default(), 0);
    for &example in &examples {
        for edges in network.around(example).chunk_by(|a, b| a.0 == b.0) {
            let (hop, others) = (edges[0].0, || edges.iter().map(|own| own.1).filter(|&own| own != example));
            let named = others().filter(|&own| network.has_name[own as usize] && (hop, Some(own)) != (head, end));
            let dangling = others().any(|own| Some(own) != end).then_some(None);
            named.map(Some).chain(dangling).for_each(|other| *counts.entry((hop, other)).or_default() += 1);
            work += edges.len();
        }
    }
    let rule = |((hop, other), correct): ((Hop, Option<Entity>), u32)| {
        // The variable stands for neither constant.
        let is_source = |own: Entity| other.is_some_and(|other| network.has(own, hop, other));
        let predicted = match other {
            Some(other) => {
                network.along(other, hop ^ 1).len() as u32
                    - u32::from(is_source(other))
                    - u32::from(end.is_some_and(|end| end != other && is_source(end)))
            }
            None => {
                let others = |own: Entity| network.along(own, hop).iter().filter(move |edge| edge.1 != own);
                let barred = end.map_or(0, |end| {
                    let only_to_end = |own: &&(Hop, Entity)| own.1 != end && others(own.1).nth(1).is_none();
                    network.along(end, hop ^ 1).iter().filter(only_to_end).count() + others(end).take(1).count()
                });
                network.sources[hop as usize] - barred as u32
            }
        };
        Rule { head, shape: Shape::Acyclic { end, body: Some((hop, other)) }, predicted, correct }
    };
    let mut rules = Vec::from_iter(
        counts.into_iter().filter(|own| own.1 >= LEAST_SUPPORT).map(rule).filter(|own| own.score() >= LEAST_SCORE),
    );
    // A rule that was always right predicts nothing new here, so it is kept only for its worth on other data.
    rules.retain(|own| own.correct < own.predicted || own.correct >= WELL_SUPPORTED);
    rules.sort_unstable_by(|a, b| b.score().total_cmp(&a.score()).then_with(|| a.cmp(b)));
    rules.truncate(RULES_PER_HEAD);
    // With no body, a rule says how usual the constant is for the relation.
    let usual = Rule {
        head,
        shape: Shape::Acyclic { end, body: None },
        predicted: network.sources[head as usize],
        correct: examples.len() as u32,
    };
    rules.extend((end.is_some() && usual.correct >= LEAST_SUPPORT && usual.score() >= LEAST_SCORE).then_some(usual));
    (rules, work)
}
