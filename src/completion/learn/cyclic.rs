//! Rules whose body leads from the head's subject to its object. No entity comes twice on a path.

use super::network::{Entity, Hop, Network};
use super::{LEAST_SUPPORT, Path, Rule, Shape, Yield, pick, random};
use fastrand::Rng;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

/// A confidence is measured on so many predictions, or on those of so many walks.
const PREDICTIONS: usize = 2000;
const WALKS: usize = 40_000;
/// After so many walks in a row that give nothing new, few predictions are left.
const FRUITLESS_WALKS: usize = 3000;
/// Weaker rules only break ties, and make ranking slow.
const LEAST_SCORE: f64 = 0.005;

fn reversed(path: &[Hop]) -> Path {
    path.iter().rev().map(|hop| hop ^ 1).collect()
}

/// Walks from one end of a random triple, and gives a head and a body for each edge that leads on to the other end.
pub(super) fn sample(network: &Network, length: usize, rng: &mut Rng) -> Vec<(Hop, Path)> {
    /// Most long walks miss, and a try costs little.
    const TRIES: usize = 8;
    let (start, head, goal) = network.edge(rng.u64(..network.edges() as u64) as usize);
    let mut walk = || {
        let (mut path, mut visited) = (Path::new(), SmallVec::<[Entity; 8]>::from_slice(&[goal, start]));
        while path.len() + 1 < length {
            let &(hop, next) =
                pick(network.around(visited[visited.len() - 1]), rng).filter(|own| !visited.contains(&own.1))?;
            path.push(hop);
            visited.push(next);
        }
        let whole = |&(_, last): &(Entity, Hop)| path.iter().copied().chain([last]).collect::<Path>();
        let paths = network.between(visited[visited.len() - 1], goal).iter().map(whole).filter(|own| own[..] != [head]);
        let found =
            Vec::from_iter(paths.map(|own| if head % 2 == 0 { (head, own) } else { (head ^ 1, reversed(&own)) }));
        Some(found).filter(|own| !own.is_empty())
    };
    (0..if start == goal { 0 } else { TRIES * (length - 1) + 1 }).find_map(|_| walk()).unwrap_or_default()
}

/// The rule, if it is good enough. Its predictions are drawn by random walks along the body, from either end in turn.
pub(super) fn rule(network: &Network, head: Hop, path: Path, seed: u64) -> Yield {
    let rng =
        &mut random(seed, path.iter().fold(head.into(), |key: u64, &hop| key.wrapping_mul(1_000_003) ^ u64::from(hop)));
    let (bodies, mut predictions, mut walks, mut fruitless) =
        ([path.clone(), reversed(&path)], FxHashSet::default(), 0, 0);
    while predictions.len() < PREDICTIONS && walks < WALKS && fruitless < FRUITLESS_WALKS {
        let ends = walk(network, &bodies[walks % 2], rng)
            .map(|[first, last]| if walks % 2 == 0 { [first, last] } else { [last, first] });
        fruitless = if ends.is_some_and(|own| predictions.insert(own)) { 0 } else { fruitless + 1 };
        walks += 1;
    }
    let correct = predictions.iter().filter(|&&[subject, object]| network.has(subject, head, object)).count() as u32;
    let (work, rule) =
        (walks * path.len(), Rule { head, shape: Shape::Cyclic(path), predicted: predictions.len() as u32, correct });
    (Vec::from_iter((correct >= LEAST_SUPPORT && rule.score() >= LEAST_SCORE).then_some(rule)), work)
}

fn walk(network: &Network, path: &[Hop], rng: &mut Rng) -> Option<[Entity; 2]> {
    let mut visited = SmallVec::<[Entity; 8]>::from_slice(
        pick(&network.pairs[path[0] as usize], rng).filter(|own| own[0] != own[1])?,
    );
    for &hop in &path[1..] {
        visited
            .push(pick(network.along(visited[visited.len() - 1], hop), rng).filter(|own| !visited.contains(&own.1))?.1);
    }
    Some([visited[0], visited[visited.len() - 1]])
}
