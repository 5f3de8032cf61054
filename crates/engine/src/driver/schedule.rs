//! The heads of delayed rules. A rule says the same at each step until what it reads changes, so only the steps at
//! which its conclusions change are kept, and a stretch without such a step can be skipped.

use super::heads::{Claim, Conclusions};
use super::state::Firing;
use annolog_core::model::{Id, Step, Triple};
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash, Hasher};
use std::sync::{Arc, OnceLock};

/// A rule and one of its delays.
type Channel = (usize, Step);

#[derive(Default)]
struct Message {
    conclusions: Conclusions,
    fingerprint: OnceLock<u64>,
}

#[derive(Clone, Default)]
pub(super) struct Schedule {
    sent: BTreeMap<Channel, Arc<Message>>,
    /// By the step from which they hold.
    under_way: BTreeMap<(Step, Channel), Arc<Message>>,
    due: BTreeMap<Channel, Arc<Message>>,
    /// How many triples are under way.
    pub len: usize,
}

impl Message {
    fn len(&self) -> usize {
        self.conclusions.claims.len() + self.conclusions.certain.iter().map(|(_, run)| run.len()).sum::<usize>()
    }
}

impl Schedule {
    pub fn send(&mut self, now: Step, rule: usize, delay: Step, conclusions: Conclusions) {
        let channel = (rule, delay);
        if self.sent.get(&channel).map_or(conclusions.is_empty(), |last| last.conclusions == conclusions) {
            return;
        }
        let message = Arc::new(Message { conclusions, ..Message::default() });
        self.len += message.len();
        self.sent.insert(channel, message.clone());
        self.under_way.insert((now.saturating_add(delay), channel), message);
    }

    /// What the rule said last, with `conclusions` in the place of what it said about `subjects`, which are sorted.
    pub fn amended(&self, rule: usize, delay: Step, subjects: &[Id], mut conclusions: Conclusions) -> Conclusions {
        let Some(Conclusions { certain, claims }) = self.sent.get(&(rule, delay)).map(|last| &last.conclusions) else {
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
        for message in self.sent.values_mut().chain(self.under_way.values_mut()).chain(self.due.values_mut()) {
            let mut claims: Vec<_> = message.conclusions.all_claims().collect();
            claims.sort_by_key(Claim::order);
            *message =
                Arc::new(Message { conclusions: Conclusions { certain: Vec::new(), claims }, ..Message::default() });
        }
    }

    pub fn advance_to(&mut self, step: Step) {
        while let Some(entry) = self.under_way.first_entry().filter(|entry| entry.key().0 <= step) {
            let ((_, channel), message) = entry.remove_entry();
            self.len -= message.len();
            if message.conclusions.is_empty() {
                self.due.remove(&channel)
            } else {
                self.due.insert(channel, message)
            };
        }
    }

    /// The delays of the rules whose last conclusions have a triple that `counts`, in ascending order.
    pub fn delays(&self, counts: impl Fn(Triple) -> bool) -> Vec<Step> {
        let has_one = |message: &Message| message.conclusions.all_claims().any(|claim| counts(claim.triple));
        let busy = self.sent.iter().filter(|(_, message)| has_one(message));
        BTreeSet::from_iter(busy.map(|(&(_, delay), _)| delay)).into_iter().collect()
    }

    pub fn due(&self) -> Vec<Firing<'_>> {
        self.due
            .iter()
            .map(|(&(rule, _), message)| Firing { rule, conclusions: &message.conclusions, is_new: false })
            .collect()
    }

    /// The next step at which other heads are due, and a rule that sent some.
    pub fn next_event(&self) -> Option<(Step, usize)> {
        self.under_way.keys().next().map(|&(step, (rule, _))| (step, rule))
    }

    /// Equal for schedules that will bring the same, counted from `now`.
    pub fn fingerprint(&self, now: Step) -> u64 {
        let mut hasher = DefaultHasher::new();
        let due = self.due.iter().map(|(&channel, message)| (0, channel, message));
        for (wait, channel, message) in
            due.chain(self.under_way.iter().map(|(&(step, channel), m)| (step - now, channel, m)))
        {
            let hash = || BuildHasherDefault::<DefaultHasher>::default().hash_one(&message.conclusions);
            (wait, channel, message.fingerprint.get_or_init(hash)).hash(&mut hasher);
        }
        hasher.finish()
    }
}
