//! Delayed heads that outlast their step: those with `an:for`, and the feeders of windows.
//!
//! Only a change is work. It notes what the triple had until then, and the step at which that stops counting.

use super::heads::Claim;
use super::said::{Claims, Said};
use annolog_core::model::{Bound, Step, Triple, Units};
use annolog_program::Hold;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::VecDeque;
use std::hash::BuildHasher;

/// What one channel's claims have been lately.
#[derive(Clone, Default)]
pub(super) struct Holding {
    /// What has arrived for the present step.
    pub arrived: Said,
    pasts: FxHashMap<Triple, Past>,
    /// The steps at which something in a triple's past stops counting. A channel has one width, so they come in order.
    expiries: VecDeque<(Step, Triple)>,
}

/// Each entry has the first step at which it no longer counts.
#[derive(Clone)]
enum Past {
    Claims(VecDeque<(Step, Claim)>),
    /// For each end of the bound, the values that beat all later ones. So the first is the best.
    Ends([VecDeque<(Step, Units)>; 2]),
}

fn unknown(is_closed: bool) -> Bound {
    if is_closed { Bound::FALSE } else { Bound::UNKNOWN }
}

fn ends(claims: &Claims, is_closed: bool) -> [Units; 2] {
    let Bound { lower, upper } = claims.first().map_or(unknown(is_closed), |claim| claim.bound);
    [lower, upper]
}

impl Holding {
    /// At `step`, a triple's claims have gone from `old` to what has arrived.
    pub fn note(&mut self, hold: Hold, step: Step, triple: Triple, old: &Claims) {
        let (new, mut expiry) = (self.arrived.about(triple), None);
        let past = self.pasts.entry(triple).or_insert_with(|| match hold {
            Hold::Window { .. } => Past::Ends(Default::default()),
            _ => Past::Claims(VecDeque::new()),
        });
        match (hold, past) {
            (Hold::For(more), Past::Claims(claims)) => {
                let is_outdone = |claim: &Claim| new.iter().any(|own| own.bound.is_within(claim.bound));
                while claims.pop_back_if(|last| is_outdone(&last.1)).is_some() {}
                for &claim in old.iter().filter(|claim| !is_outdone(claim)) {
                    claims.push_back((*expiry.insert(step.saturating_add(more)), claim));
                }
            }
            (Hold::Window { width, is_always, is_closed }, Past::Ends(queues)) => {
                for ((queue, old), new) in queues.iter_mut().zip(ends(old, is_closed)).zip(ends(&new, is_closed)) {
                    let beats = |value: Units| if is_always { value < new } else { value > new };
                    while queue.pop_back_if(|last| !beats(last.1)).is_some() {}
                    if beats(old) {
                        queue.push_back((*expiry.insert(step.saturating_add(width)), old));
                    }
                }
            }
            _ => {}
        }
        self.expiries.extend(expiry.map(|expiry| (expiry, triple)));
    }

    /// The triples for which something stops counting by `step`.
    pub fn expire(&mut self, step: Step) -> impl Iterator<Item = Triple> {
        std::iter::from_fn(move || self.expiries.pop_front_if(|next| next.0 <= step).map(|next| next.1))
    }

    /// What counts for the triple at `step`.
    pub fn claims(&mut self, hold: Hold, step: Step, triple: Triple) -> Claims {
        let mut claims = self.arrived.about(triple);
        let is_over = match (hold, self.pasts.get_mut(&triple)) {
            (_, Some(Past::Claims(past))) => {
                while past.pop_front_if(|first| first.0 <= step).is_some() {}
                claims.extend(past.iter().map(|entry| entry.1));
                claims.sort_by_key(Claim::order);
                claims.dedup();
                past.is_empty()
            }
            (Hold::Window { is_closed, .. }, Some(Past::Ends(queues))) => {
                let mut ends = ends(&claims, is_closed);
                for (queue, end) in queues.iter_mut().zip(&mut ends) {
                    while queue.pop_front_if(|first| first.0 <= step).is_some() {}
                    *end = queue.front().map_or(*end, |first| first.1);
                }
                let bound = Some(Bound::of(ends[0], ends[1])).filter(|&bound| bound != unknown(is_closed));
                claims = bound.map(|bound| Claim { triple, bound, is_static: false }).into_iter().collect();
                queues.iter().all(VecDeque::is_empty)
            }
            _ => false,
        };
        if is_over {
            self.pasts.remove(&triple);
        }
        claims
    }

    pub fn restate(&mut self, new: &mut dyn FnMut(Triple) -> Triple) {
        self.arrived = self.arrived.restated(new);
        self.expiries.iter_mut().for_each(|own| own.1 = new(own.1));
        self.pasts = self.pasts.drain().map(|(triple, past)| (new(triple), past)).collect();
        for (&triple, past) in &mut self.pasts {
            if let Past::Claims(claims) = past {
                claims.iter_mut().for_each(|own| own.1.triple = triple);
            }
        }
    }

    pub fn next_expiry(&self) -> Option<Step> {
        self.expiries.front().map(|next| next.0)
    }

    pub fn len(&self) -> usize {
        self.expiries.len()
    }

    /// Equal for those that will bring the same, counted from `now`.
    pub fn fingerprint(&self, now: Step) -> u64 {
        let of_past = |(triple, past): (&Triple, &Past)| match past {
            Past::Claims(claims) => {
                FxBuildHasher.hash_one(Vec::from_iter(claims.iter().map(|own| (own.0 - now, own.1))))
            }
            Past::Ends(queues) => FxBuildHasher.hash_one((
                triple,
                queues.each_ref().map(|queue| Vec::from_iter(queue.iter().map(|own| (own.0 - now, own.1)))),
            )),
        };
        self.pasts.iter().map(of_past).fold(self.arrived.version.fingerprint(), u64::wrapping_add)
    }
}
