//! What is to come for the triples that one worker owns: the facts that start and stop, and the claims of delayed heads.

use crate::data::{Bound, Claim, Triple};
use crate::flow::{Diff, Moment, Update};
use annolog_core::model::Units;
use annolog_program::{Hold, Lag};
use differential_dataflow::consolidation::consolidate_updates;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::BTreeMap;
use std::hash::BuildHasher;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Ordinary,
    Static,
    /// The bound enters or leaves a window.
    Seen {
        is_always: bool,
        is_closed: bool,
    },
}

#[derive(Default)]
pub struct Schedule {
    events: BTreeMap<Moment, Vec<(Claim, Kind, Diff)>>,
    /// For each end of the bound, how many stretches with each value a triple's window has. One that is not here has a
    /// single stretch without a claim.
    windows: FxHashMap<Triple, [BTreeMap<Units, Diff>; 2]>,
}

fn unclaimed(is_closed: bool) -> Bound {
    if is_closed { Bound::FALSE } else { Bound::UNKNOWN }
}

/// It is good enough to be summed.
pub fn fingerprint(value: impl std::hash::Hash) -> u64 {
    annolog_core::model::Bound::TRUE.fingerprint(0, FxBuildHasher.hash_one(value))
}

impl Schedule {
    /// No run gets as far as the last moment that there is.
    pub fn add(&mut self, moment: Moment, claim: Claim, kind: Kind, diff: Diff) {
        if moment < Moment::MAX {
            self.events.entry(moment).or_default().push((claim, kind, diff));
        }
    }

    /// Takes how the claims of the delayed heads have changed, each by the position of its lag.
    pub fn put_off(&mut self, mut updates: Vec<Update<(usize, Claim)>>, lags: &[Lag]) {
        for at in 0..updates.len() {
            let ((channel, Claim { triple, .. }), moment, diff) = updates[at];
            if let Hold::Window { is_closed, .. } = lags[channel].1 {
                updates.push(((channel, Claim { triple, bound: unclaimed(is_closed) }), moment, -diff));
            }
        }
        consolidate_updates(&mut updates);
        for ((channel, claim), moment, diff) in updates {
            let (delay, hold) = lags[channel];
            let kind = if let Hold::Window { is_always, is_closed, .. } = hold {
                Kind::Seen { is_always, is_closed }
            } else {
                Kind::Ordinary
            };
            self.add(
                moment.saturating_add(delay).saturating_add(if diff < 0 { hold.length() } else { 0 }),
                claim,
                kind,
                diff,
            );
        }
    }

    pub fn next(&self) -> Option<Moment> {
        self.events.keys().next().copied()
    }

    pub fn last(&self) -> Option<Moment> {
        self.events.keys().next_back().copied()
    }

    /// The first moment with so many events before it, if that is less than `stride` after the next.
    pub fn after(&self, events: usize, stride: Moment) -> Option<Moment> {
        let (near, mut count) = (self.events.range(..self.next()?.saturating_add(stride)), 0);
        near.map(|(&moment, own)| (moment, count += own.len(), count - own.len()))
            .find(|own| own.2 >= events)
            .map(|own| own.0)
    }

    /// Removes the events before `end`, and gives the claims that they make or take back.
    pub fn take(&mut self, end: Moment, mut give: impl FnMut(Update<(Claim, bool)>)) {
        while let Some((moment, mut events)) =
            self.events.first_entry().filter(|own| *own.key() < end).map(|own| own.remove_entry())
        {
            events.sort_unstable_by_key(|event| (event.0.triple, event.1));
            for own in events.chunk_by(|a, b| (a.0.triple, a.1) == (b.0.triple, b.1)) {
                let (Claim { triple, .. }, kind, _) = own[0];
                let Kind::Seen { is_always, is_closed } = kind else {
                    own.iter().for_each(|&(claim, _, diff)| give(((claim, kind == Kind::Static), moment, diff)));
                    continue;
                };
                let bounds = self.slide(triple, own, is_always, unclaimed(is_closed));
                for (bound, diff) in bounds
                    .into_iter()
                    .zip([-1, 1])
                    .filter(|own| own.0 != unclaimed(is_closed) && bounds[0] != bounds[1])
                {
                    give(((Claim { triple, bound }, false), moment, diff));
                }
            }
        }
    }

    /// The bound of the window before the events and after them.
    fn slide(
        &mut self,
        triple: Triple,
        events: &[(Claim, Kind, Diff)],
        is_always: bool,
        unclaimed: Bound,
    ) -> [Bound; 2] {
        let empty = || [unclaimed.lower, unclaimed.upper].map(|end| BTreeMap::from([(end, 1)]));
        let best = |ends: &[BTreeMap<Units, Diff>; 2]| {
            let [lower, upper] =
                ends.each_ref().map(|own| if is_always { own.keys().next() } else { own.keys().next_back() });
            lower.zip(upper).map_or(unclaimed, |(&lower, &upper)| Bound { lower, upper })
        };
        let ends = self.windows.entry(triple).or_insert_with(empty);
        let before = best(ends);
        for &(Claim { bound, .. }, _, diff) in events {
            for (counts, value) in ends.iter_mut().zip([bound.lower, bound.upper]) {
                let count = counts.remove(&value).unwrap_or(0) + diff;
                counts.extend((count != 0).then_some((value, count)));
            }
        }
        let after = best(ends);
        if *ends == empty() {
            self.windows.remove(&triple);
        }
        [before, after]
    }

    /// Equal for those that will bring the same, counted from `now`.
    pub fn fingerprint(&self, now: Moment) -> u64 {
        let events = self
            .events
            .iter()
            .flat_map(|(moment, own)| own.iter().map(move |event| fingerprint((moment - now, event))));
        events.fold(0, u64::wrapping_add)
    }
}
