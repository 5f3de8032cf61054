//! Learning rules from a graph, bottom up, after Meilicke and others (2019 and 2024).
//!
//! A random triple is taken as the head, and a path beside it as the body. A path that leads back to the head's other end
//! gives a *cyclic* rule, such as `child(X,Y) <= parent(Y,X)`. One that leads elsewhere gives *acyclic* rules about that end, such
//! as `speaks(X,dutch) <= lives(X,utrecht)`. A rule's confidence is the share of its predictions that the graph has.
//!
//! The work comes in batches of one kind of path each. The kind that gave the most for its work lately gets the next batch.
//! Work is counted in steps and not in time, so the same number of paths gives the same rules on any machine.

mod acyclic;
mod cyclic;
mod network;
mod text;

use crate::error::{Error, Result};
use annolog_core::budget::Budget;
use annolog_core::facts::Input;
use network::{Entity, Hop, Network};
use rayon::prelude::*;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use std::time::{Duration, Instant};
pub use text::LearnedRules;

const BATCH: u64 = 256;
const LONGEST: usize = 10;
/// Below so many edges for each entity, long paths are few enough to be worth it.
const SPARSE: usize = 10;
/// A rule needs so many right predictions.
const LEAST_SUPPORT: u32 = 2;
/// It stops early once so many batches in a row have found nothing new.
const IDLE_BATCHES: u32 = 400;

/// How long rules are learned, and which.
#[derive(Clone, Debug)]
#[must_use]
pub struct LearnOptions {
    time: Duration,
    paths: Option<u64>,
    seed: u64,
    max_length: Option<usize>,
}

impl Default for LearnOptions {
    fn default() -> Self {
        Self { time: Duration::from_secs(10), paths: None, seed: 0, max_length: None }
    }
}

impl LearnOptions {
    /// Ten seconds, with seed 0.
    pub fn new() -> Self {
        Self::default()
    }

    /// Learns for at most this long.
    pub fn time(self, time: Duration) -> Self {
        Self { time, paths: None, ..self }
    }

    /// Samples so many paths, in the place of a time. The rules are then the same on any machine.
    pub fn paths(self, paths: u64) -> Self {
        Self { paths: Some(paths), ..self }
    }

    /// Chooses the random paths.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Limits a body to so many atoms, from 1 to 10. By default that is 3, or 5 in a graph with under 5 triples for each entity.
    pub fn max_length(self, atoms: usize) -> Self {
        Self { max_length: Some(atoms), ..self }
    }
}

type Path = SmallVec<[Hop; 6]>;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Shape {
    /// From `X` to `Y`.
    Cyclic(Path),
    /// The head leads from `X` to a constant, or without one back to `X`. The body is at most one edge from `X`, to a
    /// constant or to anything.
    Acyclic { end: Option<Entity>, body: Option<(Hop, Option<Entity>)> },
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Rule {
    head: Hop,
    shape: Shape,
    predicted: u32,
    correct: u32,
}

impl Rule {
    fn score(&self) -> f64 {
        super::score(self.predicted.into(), self.correct.into())
    }
}

/// The rules of a batch, and its work.
type Yield = (Vec<Rule>, usize);

pub(crate) fn learn(input: &Input, options: &LearnOptions) -> Result<LearnedRules> {
    let (deadline, mut warnings) = (Instant::now().checked_add(options.time), Vec::new());
    let network = Network::new(&super::likely(input, &mut warnings)?, input, &mut warnings);
    let longest = options.max_length.unwrap_or(if network.edges() < SPARSE * network.entities.len() { 5 } else { 3 });
    if !(1..=LONGEST).contains(&longest) {
        return Err(Error::InvalidOption(format!("--max-length takes a number from 1 to {LONGEST}, not {longest}")));
    } else if network.edges() == 0 {
        return Err(Error::InvalidOption("there is no triple to learn from; name a file with the known ones".into()));
    }
    let (budget, mut heads) = (Budget::new(&input.interrupt, 1), acyclic::heads(&network, options.seed));
    let (mut rules, mut seen, mut sampled, mut idle) = (Vec::<Rule>::new(), FxHashSet::default(), 0, 0);
    // By the length of a cyclic path, and 0 for acyclic ones: what its last batches gave for their work.
    let mut rates = vec![f64::INFINITY; longest + 1];
    for round in 0_usize.. {
        let count = options.paths.map_or(BATCH, |paths| BATCH.min(paths - sampled));
        if count == 0
            || idle == IDLE_BATCHES
            || (options.paths.is_none() && round > 0 && deadline.is_some_and(|own| Instant::now() >= own))
        {
            break;
        }
        let kinds = usize::from(heads.is_empty())..rates.len();
        let best = kinds.clone().rev().max_by(|&a, &b| rates[a].total_cmp(&rates[b])).unwrap_or(1);
        let kind = if round % 4 == 3 { kinds.start + round / 4 % kinds.len() } else { best };
        let (found, work): Yield = if kind == 0 {
            let batch = heads.split_off(heads.len().saturating_sub(count as usize));
            batch.par_iter().map(|&head| acyclic::rules(&network, head)).reduce(Yield::default, joined)
        } else {
            let sample = |number| cyclic::sample(&network, kind, &mut random(options.seed, number));
            let mut fresh =
                Vec::from_iter((sampled..sampled + count).into_par_iter().flat_map_iter(sample).collect::<Vec<_>>());
            fresh.retain(|own| seen.insert(own.clone()));
            fresh
                .into_par_iter()
                .with_max_len(4)
                .map(|(head, path)| cyclic::rule(&network, head, path, options.seed))
                .reduce(Yield::default, joined)
        };
        let gain: f64 = found.iter().map(|rule| f64::from(rule.correct) * rule.score()).sum();
        let rate = gain / (work + 200 * count as usize) as f64 / f64::from(1 << kind);
        rates[kind] = if rates[kind].is_finite() { 0.7 * rates[kind] + 0.3 * rate } else { rate };
        (sampled, idle) = (sampled + count, if work == 0 { idle + 1 } else { 0 });
        rules.extend(found);
        let _ = budget.afford(2 * (rules.len() + seen.len()) * size_of::<Rule>());
        budget.check("learning")?;
    }
    rules.par_sort_unstable_by(|a, b| b.score().total_cmp(&a.score()).then_with(|| a.cmp(b)));
    warnings.extend(
        rules
            .is_empty()
            .then(|| "no rule was right twice, so there is none; learn for longer, or from more triples".into()),
    );
    Ok(LearnedRules::new(network, rules, input.clone(), warnings))
}

fn joined(mut first: Yield, second: Yield) -> Yield {
    first.0.extend(second.0);
    (first.0, first.1 + second.1)
}

/// One of many streams that have nothing in common. Only numbers of a fixed width are drawn, so every machine draws the same.
fn random(seed: u64, stream: u64) -> fastrand::Rng {
    fastrand::Rng::with_seed(fastrand::Rng::with_seed(seed).u64(..) ^ fastrand::Rng::with_seed(!stream).u64(..))
}

fn pick<'a, T>(list: &'a [T], rng: &mut fastrand::Rng) -> Option<&'a T> {
    list.get(rng.u64(..list.len().max(1) as u64) as usize)
}
