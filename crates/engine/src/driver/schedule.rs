//! The heads of delayed rules. A rule says the same at each step until what it reads changes, so only the steps at
//! which its conclusions change are kept, and a stretch without such a step can be skipped.

use super::heads::{Claim, Conclusions};
use super::said::{Claims, Said, Version};
use super::state::Firing;
use annolog_core::model::{Id, KeySet, Step, Triple};
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

/// A rule and one of its delays.
pub(super) type Channel = (usize, Step);

/// For some triples, all that a channel says of them from now on.
pub(super) type Patch = Vec<(Triple, Claims)>;

/// What a channel says next. With a patch, that is given by how it differs from the message before.
#[derive(Clone)]
struct Message(Version, Option<Arc<Patch>>);

#[derive(Clone, Default)]
pub(super) struct Schedule {
    sent: BTreeMap<Channel, Said>,
    /// By the step from which they hold.
    under_way: BTreeMap<(Step, Channel), Message>,
    due: BTreeMap<Channel, Said>,
    /// How many triples are under way.
    pub len: usize,
}

impl Message {
    fn len(&self) -> usize {
        self.1.as_ref().map_or(self.0.len(), |patch| patch.len())
    }
}

impl Schedule {
    /// Lets the rule's channels be compared with, and amended by, whole conclusions.
    pub fn flatten(&mut self, rule: usize, guarded: &KeySet) {
        self.sent.range_mut((rule, 0)..=(rule, Step::MAX)).for_each(|(_, said)| said.flatten(guarded));
    }

    /// The channel must be flat.
    pub fn send(&mut self, now: Step, channel: Channel, conclusions: Conclusions) {
        if self.sent.get(&channel).map_or(conclusions.len() > 0, |last| *last.conclusions() != conclusions) {
            let version = Version::from(conclusions);
            self.sent.insert(channel, version.clone().into());
            self.post(now, channel, Message(version, None));
        }
    }

    pub fn send_patch(&mut self, now: Step, channel: Channel, mut patch: Patch) {
        let said = self.sent.entry(channel).or_default();
        patch.retain(|(triple, claims)| said.about(*triple) != *claims);
        patch.iter().for_each(|(triple, claims)| said.set(*triple, claims.clone()));
        if !patch.is_empty() {
            let message = Message(said.version.clone(), Some(Arc::new(patch)));
            self.post(now, channel, message);
        }
    }

    fn post(&mut self, now: Step, channel: Channel, message: Message) {
        self.len += message.len();
        self.under_way.insert((now.saturating_add(channel.1), channel), message);
    }

    /// What the channel said last of one triple.
    pub fn sent_about(&self, channel: Channel, triple: Triple) -> Claims {
        self.sent.get(&channel).map(|said| said.about(triple)).unwrap_or_default()
    }

    /// What the rule said last, with `conclusions` in the place of what it said about `subjects`, which are sorted.
    /// The rule's channels must be flat.
    pub fn amended(&self, rule: usize, delay: Step, subjects: &[Id], mut conclusions: Conclusions) -> Conclusions {
        let Some(Conclusions { certain, claims }) = self.sent.get(&(rule, delay)).map(Said::conclusions) else {
            return conclusions;
        };
        for (predicate, run) in certain {
            let mut rest = subjects.iter().peekable();
            let kept = run.certain_where(|subject, _| {
                while rest.next_if(|&&other| other < subject).is_some() {}
                rest.peek() != Some(&&subject)
            });
            match conclusions.certain.binary_search_by_key(predicate, |entry| entry.0) {
                Ok(at) => conclusions.certain[at].1 = kept.union(&conclusions.certain[at].1),
                Err(at) if kept.len() > 0 => conclusions.certain.insert(at, (*predicate, kept)),
                Err(_) => {}
            }
        }
        conclusions.claims.extend(claims.iter().filter(|claim| subjects.binary_search(&claim.triple[0]).is_err()));
        conclusions.claims.sort_by_key(Claim::order);
        conclusions
    }

    /// Has every head settled one by one, as keys that were unguarded when it was sent may not be so any more.
    pub fn guard_all(&mut self) {
        let guarded = |said: &Said| {
            let mut claims: Vec<_> = said.claims().collect();
            claims.sort_by_key(Claim::order);
            Version::from(Conclusions { certain: Vec::new(), claims })
        };
        self.sent.values_mut().chain(self.due.values_mut()).for_each(|said| *said = guarded(said).into());
        for Message(version, _) in self.under_way.values_mut().filter(|message| message.1.is_none()) {
            *version = guarded(&version.clone().into());
        }
    }

    /// Makes `step` the present one. If it `compares`, or if only patches arrive, gives the triples whose heads change.
    pub fn advance_to(&mut self, step: Step, compares: bool) -> Option<Vec<Triple>> {
        let mut triples = Some(Vec::new());
        while let Some(entry) = self.under_way.first_entry().filter(|entry| entry.key().0 <= step) {
            let ((_, channel), message) = entry.remove_entry();
            self.len -= message.len();
            let said = self.due.entry(channel).or_default();
            match message {
                Message(_, Some(patch)) => {
                    triples.iter_mut().for_each(|triples| triples.extend(patch.iter().map(|entry| entry.0)));
                    Arc::unwrap_or_clone(patch).into_iter().for_each(|(triple, claims)| said.set(triple, claims));
                }
                Message(version, None) => {
                    triples = triples.filter(|_| compares);
                    triples.iter_mut().for_each(|triples| triples.extend(said.differences(&version)));
                    *said = version.into();
                }
            }
            if said.len() == 0 {
                self.due.remove(&channel);
            }
        }
        triples
    }

    /// The delays of the rules whose last conclusions have a triple that `counts`, in ascending order.
    pub fn delays(&self, counts: impl Fn(Triple) -> bool) -> Vec<Step> {
        let busy = self.sent.iter().filter(|(_, said)| said.claims().any(|claim| counts(claim.triple)));
        BTreeSet::from_iter(busy.map(|(&(_, delay), _)| delay)).into_iter().collect()
    }

    pub fn due(&mut self, guarded: &KeySet) -> Vec<Firing<'_>> {
        self.due.values_mut().for_each(|said| said.flatten(guarded));
        self.due
            .iter()
            .map(|(&(rule, _), said)| Firing { rule, conclusions: said.conclusions(), is_new: false })
            .collect()
    }

    /// Each with its rule.
    pub fn due_about(&self, triple: Triple) -> impl Iterator<Item = (usize, Claim)> {
        self.due.iter().flat_map(move |(&(rule, _), said)| said.about(triple).into_iter().map(move |own| (rule, own)))
    }

    /// How many channels have heads that are due, about how many those are, and how many of those are in bulk.
    pub fn due_size(&self) -> (usize, usize, usize) {
        (self.due.len(), self.due.values().map(Said::len).sum(), self.due.values().map(Said::bulk).sum())
    }

    /// The next step at which other heads are due, and a rule that sent some.
    pub fn next_event(&self) -> Option<(Step, usize)> {
        self.under_way.keys().next().map(|&(step, (rule, _))| (step, rule))
    }

    /// How many changes are under way.
    pub fn events(&self) -> usize {
        self.under_way.len()
    }

    /// Equal for schedules that will bring the same, counted from `now`.
    pub fn fingerprint(&self, now: Step) -> u64 {
        let mut hasher = DefaultHasher::new();
        let due = self.due.iter().map(|(channel, said)| (0, channel, said.version.fingerprint()));
        let coming =
            self.under_way.iter().map(|((step, channel), message)| (step - now, channel, message.0.fingerprint()));
        due.filter(|entry| entry.2 != 0).chain(coming).for_each(|entry| entry.hash(&mut hasher));
        hasher.finish()
    }
}
