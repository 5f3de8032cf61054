//! The heads of delayed rules. A rule says the same at each step until what it reads changes, so only the steps at
//! which its conclusions change are kept, and a stretch without such a step can be skipped.

use super::heads::{Claim, Conclusions};
use super::holding::Holding;
use super::said::{Claims, Said, Version};
use super::state::Firing;
use annolog_core::graph::tidied;
use annolog_core::model::{Id, KeySet, Step, Triple};
use annolog_program::{Hold, Lag};
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

/// A rule and one of its lags.
pub(super) type Channel = (usize, Lag);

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
    /// For a channel with a hold, what is due follows from this.
    holdings: BTreeMap<Channel, Holding>,
    /// How many triples are under way.
    len: usize,
}

impl Message {
    fn len(&self) -> usize {
        self.1.as_ref().map_or(self.0.len(), |patch| patch.len())
    }
}

impl Schedule {
    /// Lets the rule's channels be compared with, and amended by, whole conclusions.
    pub fn flatten(&mut self, rule: usize, guarded: &KeySet) {
        self.sent
            .range_mut((rule, Lag::default())..(rule + 1, Lag::default()))
            .for_each(|(_, said)| said.flatten(guarded));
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
        self.under_way.insert((now.saturating_add(channel.1.0), channel), message);
    }

    /// What the channel said last of one triple.
    pub fn sent_about(&self, channel: Channel, triple: Triple) -> Claims {
        self.sent.get(&channel).map(|said| said.about(triple)).unwrap_or_default()
    }

    /// What the rule said last, with `conclusions` in the place of what it said about `subjects`, which are sorted.
    /// The rule's channels must be flat.
    pub fn amended(&self, rule: usize, lag: Lag, subjects: &[Id], mut conclusions: Conclusions) -> Conclusions {
        let Some(Conclusions { certain, claims }) = self.sent.get(&(rule, lag)).map(Said::conclusions) else {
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

    /// Gives the triples `new` ids. It has every head settled one by one, as keys that were unguarded when it was sent
    /// may not be so any more.
    pub fn restate(&mut self, new: &mut dyn FnMut(Triple) -> Triple) {
        self.sent.values_mut().chain(self.due.values_mut()).for_each(|said| *said = said.restated(new));
        self.holdings.values_mut().for_each(|holding| holding.restate(new));
        for Message(version, patch) in self.under_way.values_mut() {
            let Some(patch) = patch else {
                *version = Said::from(version.clone()).restated(new).version;
                continue;
            };
            for (triple, claims) in Arc::make_mut(patch) {
                *triple = new(*triple);
                claims.iter_mut().for_each(|claim| claim.triple = *triple);
            }
        }
    }

    /// Makes `step` the present one. If it `compares`, or if only patches arrive, gives the triples whose heads change.
    pub fn advance_to(&mut self, step: Step, compares: bool) -> Option<Vec<Triple>> {
        let mut triples = Some(Vec::new());
        while let Some(entry) = self.under_way.first_entry().filter(|entry| entry.key().0 <= step) {
            let ((_, channel), message) = entry.remove_entry();
            self.len -= message.len();
            if channel.1.1 != Hold::Once {
                let changed = self.hold(step, channel, message);
                self.review(step, channel, changed, &mut triples);
                continue;
            }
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
        let expiring =
            self.holdings.iter().filter(|(_, holding)| holding.next_expiry().is_some_and(|next| next <= step));
        for channel in Vec::from_iter(expiring.map(|(&channel, _)| channel)) {
            let expired = self.holdings.entry(channel).or_default().expire(step).collect();
            self.review(step, channel, expired, &mut triples);
        }
        triples
    }

    /// Takes in a message for a channel with a hold, and gives the triples of which it says something new.
    fn hold(&mut self, step: Step, channel: Channel, message: Message) -> Vec<Triple> {
        let holding = self.holdings.entry(channel).or_default();
        let changed = match &message {
            Message(_, Some(patch)) => patch.iter().map(|entry| entry.0).collect(),
            Message(version, None) => tidied(holding.arrived.differences(version)),
        };
        let old = Vec::from_iter(changed.iter().map(|&triple| holding.arrived.about(triple)));
        match message {
            Message(_, Some(patch)) => {
                patch.iter().for_each(|(triple, claims)| holding.arrived.set(*triple, claims.clone()))
            }
            Message(version, None) => holding.arrived = version.into(),
        }
        changed.iter().zip(&old).for_each(|(&triple, old)| holding.note(channel.1.1, step, triple, old));
        changed
    }

    /// Works out anew what is due for some triples of a channel with a hold, and adds those that differ to `changed`.
    fn review(&mut self, step: Step, channel: Channel, triples: Vec<Triple>, changed: &mut Option<Vec<Triple>>) {
        let (holding, due) = (self.holdings.entry(channel).or_default(), self.due.entry(channel).or_default());
        for triple in triples {
            let claims = holding.claims(channel.1.1, step, triple);
            if due.about(triple) != claims {
                due.set(triple, claims);
                changed.iter_mut().for_each(|changed| changed.push(triple));
            }
        }
    }

    /// How many triples are under way, or held.
    pub fn len(&self) -> usize {
        self.len + self.holdings.values().map(Holding::len).sum::<usize>()
    }

    /// The delays of the rules whose last conclusions have a triple that `counts`, in ascending order.
    pub fn delays(&self, counts: impl Fn(Triple) -> bool) -> Vec<Step> {
        let busy = self.sent.iter().filter(|(_, said)| said.claims().any(|claim| counts(claim.triple)));
        BTreeSet::from_iter(busy.map(|(&(_, (delay, _)), _)| delay)).into_iter().collect()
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
        let expiries = self.holdings.iter().filter_map(|(&(rule, _), holding)| Some((holding.next_expiry()?, rule)));
        self.under_way.keys().next().map(|&(step, (rule, _))| (step, rule)).into_iter().chain(expiries).min()
    }

    /// How many changes are under way.
    pub fn events(&self) -> usize {
        self.under_way.len() + self.holdings.values().map(Holding::len).sum::<usize>()
    }

    /// Equal for schedules that will bring the same, counted from `now`.
    pub fn fingerprint(&self, now: Step) -> u64 {
        let mut hasher = DefaultHasher::new();
        let due = self.due.iter().map(|(channel, said)| (0, channel, said.version.fingerprint()));
        let coming =
            self.under_way.iter().map(|((step, channel), message)| (step - now, channel, message.0.fingerprint()));
        let held = self.holdings.iter().map(|(channel, holding)| (0, channel, holding.fingerprint(now)));
        due.chain(held).filter(|entry| entry.2 != 0).chain(coming).for_each(|entry| entry.hash(&mut hasher));
        hasher.finish()
    }
}
