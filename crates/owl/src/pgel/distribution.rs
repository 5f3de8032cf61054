use super::Variable;
use std::collections::BTreeSet;
use std::ops::Range;

/// Probabilities are whole numbers of ticks, so those of the worlds add up to exactly 1.
pub(super) const WHOLE: u64 = 1_000_000_000_000;

pub(super) fn ticks(probability: f64) -> u64 {
    (probability.clamp(0.0, 1.0) * WHOLE as f64).round() as u64
}

/// The worlds lie side by side on `0..WHOLE`, each as wide as it is probable, and each axiom is dropped over a few
/// stretches of that line. So 10,000 worlds over 10,000 axioms need no 100 million entries.
pub struct Distribution {
    /// For each axiom, sorted stretches that do not overlap.
    pub(super) drops: Vec<Vec<Range<u64>>>,
}

/// Where each axiom is dropped if `worlds`, given by what they drop, have these shares.
pub(super) fn side_by_side(axioms: usize, worlds: &[Vec<Variable>], shares: &[f64]) -> Vec<Vec<Range<u64>>> {
    let total: f64 = shares.iter().map(|share| share.max(0.0)).sum();
    let (mut drops, mut sum, mut start) = (vec![Vec::new(); axioms], 0.0, 0);
    for (index, world) in worlds.iter().enumerate() {
        sum += shares[index].max(0.0);
        let end = if index + 1 == shares.len() { WHOLE } else { ticks(sum / total) };
        world.iter().for_each(|&axiom| drops[axiom as usize].push(start..end));
        start = end;
    }
    drops
}

/// A world, as it differs from the one before it.
pub struct Change {
    pub probability: f64,
    pub dropped: Vec<Variable>,
    pub restored: Vec<Variable>,
}

impl Distribution {
    /// Drops each axiom where `drops` say, and from further worlds until it is no more probable than it should be.
    pub(super) fn new(mut drops: Vec<Vec<Range<u64>>>, probabilities: &[f64]) -> Self {
        for (stretches, &probability) in drops.iter_mut().zip(probabilities) {
            let mut missing =
                (WHOLE - ticks(probability)).saturating_sub(stretches.iter().map(|s| s.end - s.start).sum());
            let mut joined: Vec<Range<u64>> = Vec::new();
            let mut end = 0;
            for stretch in std::mem::take(stretches).into_iter().chain(std::iter::once(WHOLE..WHOLE)) {
                let extra = missing.min(stretch.start - end);
                missing -= extra;
                for part in [end..end + extra, stretch.clone()].into_iter().filter(|part| !part.is_empty()) {
                    match joined.last_mut().filter(|last| last.end == part.start) {
                        Some(last) => last.end = part.end,
                        None => joined.push(part),
                    }
                }
                end = stretch.end;
            }
            *stretches = joined;
        }
        Self { drops }
    }

    /// Takes over where a distribution of some of the axioms drops them. If they have no bearing on the others, any
    /// way to put the two together gives worlds.
    pub fn adopt(&mut self, axioms: &[Variable], part: Self) {
        axioms.iter().zip(part.drops).for_each(|(&axiom, drops)| self.drops[axiom as usize] = drops);
    }

    pub fn probability(&self, axiom: Variable) -> f64 {
        (WHOLE - self.drops[axiom as usize].iter().map(|stretch| stretch.end - stretch.start).sum::<u64>()) as f64
            / WHOLE as f64
    }

    /// The first world differs from one that keeps everything.
    pub fn changes(&self) -> Vec<Change> {
        let stretches =
            (0..).zip(&self.drops).flat_map(|(axiom, drops)| drops.iter().map(move |stretch| (axiom, stretch)));
        let mut events: Vec<(u64, bool, Variable)> =
            stretches.flat_map(|(axiom, s)| [(s.start, true, axiom), (s.end, false, axiom)]).collect();
        events.sort_unstable();
        let mut starts: Vec<u64> = [0].into_iter().chain(events.iter().map(|event| event.0)).chain([WHOLE]).collect();
        starts.dedup();
        let mut events = events.into_iter().peekable();
        let world = |ends: &[u64]| {
            let mut change = Change {
                probability: (ends[1] - ends[0]) as f64 / WHOLE as f64,
                dropped: Vec::new(),
                restored: Vec::new(),
            };
            while let Some((_, is_drop, axiom)) = events.next_if(|event| event.0 == ends[0]) {
                if is_drop { &mut change.dropped } else { &mut change.restored }.push(axiom);
            }
            change
        };
        starts.windows(2).map(world).collect()
    }

    /// For each world, whether it keeps each axiom.
    pub fn kept(&self) -> impl Iterator<Item = Vec<bool>> {
        let axioms = self.drops.len() as Variable;
        self.worlds(move |_, _, dropped| (0..axioms).map(|axiom| !dropped.contains(&axiom)).collect())
    }

    /// What `read` makes of each world's position, its probability and the axioms that it drops.
    pub fn worlds<T, F: FnMut(usize, f64, &BTreeSet<Variable>) -> T>(
        &self,
        mut read: F,
    ) -> impl Iterator<Item = T> + use<T, F> {
        let mut dropped = BTreeSet::new();
        self.changes().into_iter().enumerate().map(move |(index, change)| {
            change.restored.iter().for_each(|axiom| _ = dropped.remove(axiom));
            dropped.extend(change.dropped);
            read(index, change.probability, &dropped)
        })
    }
}
