//! What one round's proposals make of one triple.

use super::{OnConflict, Update};
use annolog_core::model::{Bound, ONE, Step, Triple};

/// Where a bound came from.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Cause {
    /// A statement of the nth document.
    Fact(u32),
    Rule(u32),
}

/// From the oldest to the newest. Proposals of the same age intersect.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Age {
    /// A fact, by its first step.
    Fact(Step),
    /// A head, by its rule's place in the file where order counts.
    Head(u32),
}

#[derive(Clone, Copy)]
pub struct Proposal {
    pub triple: Triple,
    pub bound: Bound,
    pub is_static: bool,
    /// It was made for a complement of the triple.
    pub is_mirrored: bool,
    pub cause: Cause,
    pub age: Age,
}

/// Two bounds that exclude each other.
#[derive(Clone, Copy)]
pub struct Clash {
    /// `None` stands for the bound that the triple had before the round.
    pub earlier: Option<Proposal>,
    pub later: Proposal,
    /// The triple is static, and keeps the earlier bound.
    pub is_resisted: bool,
    /// All that the round said of the triple was said of its complements.
    pub is_mirrored: bool,
}

impl Clash {
    /// What became of the triple, in words.
    pub fn consequence(&self, policy: OnConflict) -> &'static str {
        match policy {
            OnConflict::Fail => "",
            _ if self.is_resisted => "it is static and keeps its bound",
            OnConflict::Unknown => "it is unknown from here on",
            OnConflict::Override if self.earlier.is_some_and(|earlier| earlier.age == self.later.age) => {
                "neither is newer, so it is unknown"
            }
            OnConflict::Override => "the newer bound wins",
        }
    }
}

pub(super) struct Settlement {
    /// With any conflict resolved as `OnConflict::Override` would.
    pub bound: Bound,
    /// Of the last proposal that moved the bound.
    pub cause: Cause,
    /// The cause that makes the triple static, if one does.
    pub freezes: Option<Cause>,
    pub clash: Option<Clash>,
}

impl Settlement {
    /// What gave an end of the bound that no proposal of `cause` gives.
    pub fn other_cause(&self, proposals: &[Proposal]) -> Option<Cause> {
        let fitting = || proposals.iter().filter(|proposal| self.bound.is_within(proposal.bound));
        let of_end = |has_end: &dyn Fn(Bound) -> bool| {
            let causes = || fitting().filter(|proposal| has_end(proposal.bound)).map(|proposal| proposal.cause);
            causes().next_back().filter(|_| causes().all(|cause| cause != self.cause))
        };
        let Bound { lower, upper } = self.bound;
        of_end(&|bound| bound.lower == lower && lower > 0)
            .or_else(|| of_end(&|bound| bound.upper == upper && upper < ONE))
    }
}

/// `proposals` are all about one triple, sorted by age.
pub(super) fn settle(old: Bound, is_static: bool, proposals: &[Proposal], update: Update) -> Settlement {
    let mut outcome = Settlement { bound: old, cause: proposals[0].cause, freezes: None, clash: None };
    let against = |bound: Bound| {
        proposals.iter().copied().filter(|other| other.bound.excludes(bound)).min_by_key(|p| p.is_mirrored)
    };
    let is_mirrored = proposals.iter().all(|proposal| proposal.is_mirrored);
    if is_static {
        outcome.clash = against(old).map(|later| Clash { earlier: None, later, is_resisted: true, is_mirrored });
        return outcome;
    }
    if let Some(&fact) = proposals.iter().find(|proposal| proposal.is_static && matches!(proposal.age, Age::Fact(_))) {
        let with_old = (update == Update::Intersect && old.excludes(fact.bound)).then_some((None, fact));
        let sides = against(fact.bound).map(|later| (Some(fact), later)).or(with_old);
        let clash = sides.map(|(earlier, later)| Clash { earlier, later, is_resisted: true, is_mirrored });
        return Settlement { bound: fact.bound, cause: fact.cause, freezes: Some(fact.cause), clash };
    }

    // The proposals before this index have been replaced; at `None`, not even the old bound has.
    let mut replaced_before = None;
    let mut start = 0;
    for group in proposals.chunk_by(|a, b| a.age == b.age) {
        if update == Update::Override {
            (outcome.bound, outcome.cause, replaced_before) = (Bound::UNKNOWN, group[0].cause, Some(start));
        }
        let joint = group.iter().try_fold(Bound::UNKNOWN, |joint, proposal| joint.intersect(proposal.bound));
        let mut tightened = Some(outcome.bound);
        for (offset, &later) in group.iter().enumerate() {
            let before = tightened;
            tightened = before.and_then(|bound| bound.intersect(later.bound));
            if tightened != before {
                outcome.cause = later.cause;
            }
            if before.is_some() && tightened.is_none() && outcome.clash.is_none() {
                let standing = &proposals[replaced_before.unwrap_or(0)..start + offset];
                let earlier = standing.iter().copied().find(|earlier| earlier.bound.excludes(later.bound));
                outcome.clash = Some(Clash { earlier, later, is_resisted: false, is_mirrored });
            }
        }
        outcome.bound = tightened.or(joint).unwrap_or(Bound::UNKNOWN);
        start += group.len();
    }
    outcome.freezes = proposals.iter().find(|proposal| proposal.is_static).map(|proposal| proposal.cause);
    outcome
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What rules 0, 1 and so on make of an `old` bound.
    fn settled(old: Bound, is_static: bool, bounds: &[Bound], update: Update) -> Settlement {
        let proposal = |(&bound, rule)| Proposal {
            triple: [0; 3],
            bound,
            is_static: false,
            is_mirrored: false,
            cause: Cause::Rule(rule),
            age: Age::Head(rule),
        };
        settle(old, is_static, &bounds.iter().zip(0..).map(proposal).collect::<Vec<_>>(), update)
    }

    #[test]
    fn bounds_intersect_or_the_newest_replaces_the_others() {
        let (old, bounds) = (Bound::of(1, 9), [Bound::of(3, 10), Bound::of(0, 6)]);
        assert_eq!(settled(old, false, &bounds, Update::Intersect).bound, Bound::of(3, 6));
        assert_eq!(settled(old, false, &bounds, Update::Override).bound, Bound::of(0, 6));
    }

    #[test]
    fn a_clash_names_both_sides_and_a_static_bound_resists() {
        let clash = settled(Bound::UNKNOWN, false, &[Bound::TRUE, Bound::FALSE], Update::Intersect).clash.unwrap();
        assert_eq!((clash.earlier.unwrap().bound, clash.later.bound), (Bound::TRUE, Bound::FALSE));
        let fixed = settled(Bound::TRUE, true, &[Bound::FALSE], Update::Override);
        assert!(fixed.bound == Bound::TRUE && fixed.clash.unwrap().is_resisted);
    }
}
