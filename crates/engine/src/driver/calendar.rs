//! The facts that come and go.

use super::settle::Proposal;
use annolog_core::model::{Span, Step, Triple};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque, hash_map::Entry};

#[derive(Clone, Default)]
pub(super) struct Calendar {
    /// By their first step.
    upcoming: VecDeque<(Span, Proposal)>,
    /// Those of each triple are by their first step.
    current: FxHashMap<Triple, SmallVec<[(Span, Proposal); 1]>>,
    /// The first step after each current fact that has an end.
    ends: BinaryHeap<Reverse<(Step, Triple)>>,
    /// Every step at which a fact that it was made with starts or stops, sorted.
    events: Vec<Step>,
}

impl Calendar {
    pub fn new(mut entries: Vec<(Span, Proposal)>) -> Self {
        entries.sort_by_key(|(span, fact)| (span.from, fact.age));
        let mut events: Vec<Step> =
            entries.iter().flat_map(|(span, _)| [Some(span.from), span.end()]).flatten().collect();
        events.sort_unstable();
        events.dedup();
        Self { upcoming: entries.into(), events, ..Self::default() }
    }

    /// Those that have not ended.
    pub fn entries(&self) -> impl Iterator<Item = &(Span, Proposal)> {
        self.current.values().flatten().chain(&self.upcoming)
    }

    /// How many triples have a fact that holds.
    pub fn len(&self) -> usize {
        self.current.len()
    }

    /// It must start after the present step.
    pub fn add(&mut self, entry: (Span, Proposal)) {
        if self.upcoming.back().is_none_or(|last| last.0.from <= entry.0.from) {
            return self.upcoming.push_back(entry);
        }
        self.upcoming.insert(self.upcoming.partition_point(|other| other.0.from <= entry.0.from), entry);
    }

    /// Drops those of the triple's current facts that fail the test.
    pub fn retain(&mut self, triple: Triple, test: impl Fn(&(Span, Proposal)) -> bool) {
        if let Entry::Occupied(mut facts) = self.current.entry(triple) {
            facts.get_mut().retain(|entry| test(entry));
            if facts.get().is_empty() {
                facts.remove();
            }
        }
    }

    /// Makes `step` the present one, and gives the triples of the facts that start or stop on the way.
    pub fn advance_to(&mut self, step: Step) -> Vec<Triple> {
        let mut triples = Vec::new();
        while let Some(&Reverse((_, triple))) = self.ends.peek().filter(|next| next.0.0 <= step) {
            self.ends.pop();
            if triples.last() != Some(&triple) {
                self.retain(triple, |(span, _)| span.contains(step));
                triples.push(triple);
            }
        }
        while let Some(entry @ (span, Proposal { triple, .. })) = self.upcoming.pop_front_if(|next| next.0.from <= step)
        {
            if span.contains(step) {
                self.current.entry(triple).or_default().push(entry);
                self.ends.extend(span.end().map(|end| Reverse((end, triple))));
                triples.push(triple);
            }
        }
        // Listing a table takes as long as it has room.
        if self.current.capacity() > 8 * self.current.len() + 64 {
            self.current.shrink_to_fit();
        }
        triples
    }

    pub fn holding(&self) -> Vec<Proposal> {
        self.current.values().flatten().map(|entry| entry.1).collect()
    }

    pub fn holding_about(&self, triple: Triple) -> impl Iterator<Item = Proposal> {
        self.current.get(&triple).into_iter().flatten().map(|entry| entry.1)
    }

    /// The next step at which a fact starts or stops, also one that was added later.
    pub fn next_event(&self) -> Option<Step> {
        self.upcoming.front().map(|next| next.0.from).into_iter().chain(self.ends.peek().map(|next| next.0.0)).min()
    }

    /// No fact of the triple holds at `step`, which must be after the present one, or later.
    pub fn end(&mut self, triple: Triple, step: Step) {
        self.upcoming.retain(|entry| entry.1.triple != triple);
        for (span, _) in self.current.get_mut(&triple).into_iter().flatten() {
            span.until = Some(step - 1);
            self.ends.push(Reverse((step, triple)));
        }
    }

    /// For a sweep, to which no fact is current: a later step than `step`, before which about so many facts start.
    pub fn start_after(&self, step: Step, count: usize) -> Option<Step> {
        Some(self.upcoming.get(self.upcoming.partition_point(|next| next.0.from <= step) + count)?.0.from)
    }

    pub fn starting_before(&self, step: Step) -> impl Iterator<Item = &(Span, Proposal)> {
        self.upcoming.iter().take_while(move |next| next.0.from < step)
    }

    /// Drops the facts that end before `step`.
    pub fn drop_ended(&mut self, step: Step) {
        let started = self.upcoming.drain(..self.upcoming.partition_point(|next| next.0.from < step));
        let lasting = Vec::from_iter(started.filter(|entry| entry.0.contains(step)));
        lasting.into_iter().rev().for_each(|entry| self.upcoming.push_front(entry));
    }

    pub fn events_after(&self, step: Step) -> &[Step] {
        &self.events[self.events.partition_point(|&event| event <= step)..]
    }
}
