//! What a result has most of, and when it changes.

use super::Browser;
use crate::error::Result;
use crate::inference::Inference;
use annolog_core::graph::unpair;
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Id, Step, is_hidden, vocab};
use annolog_engine::eval::Timeline;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};
use std::cmp::Reverse;

const LISTED: usize = 12;
const BARS: u64 = 60;

pub(super) struct Summary {
    /// For each class, how many things are at some step known to be in it, to any degree.
    pub members: FxHashMap<Id, usize>,
    /// For each property, how many of its triples are known at some step.
    triples: FxHashMap<Id, usize>,
    /// Each step at which triples change, with how many do.
    changes: Vec<(Step, usize)>,
    fullest: Step,
}

impl Summary {
    fn new(result @ Inference { history, .. }: &Inference) -> Self {
        let mut steps = Vec::from_iter(history.later_changes().filter(|own| !is_hidden(own.1[1])).map(|own| own.0));
        steps.sort_unstable();
        let changes = Vec::from_iter(steps.chunk_by(|a, b| a == b).map(|same| (same[0], same.len())));
        let mut members = FxHashMap::default();
        for (pair, bound) in history.triples().relation(vocab::TYPE).into_iter().flat_map(|own| own.entries()) {
            let (thing, class) = unpair(pair);
            let is_member = if changes.is_empty() {
                bound.lower > 0
            } else {
                history.stretches([thing, vocab::TYPE, class]).any(|own| own.1.lower > 0)
            };
            *members.entry(class).or_default() += if is_member { history.equalities.spelled(&thing).len() } else { 0 };
        }
        members.retain(|_, count| *count > 0);
        let fullest = if changes.is_empty() { history.first_step } else { history.fullest_step() };
        Self { members, triples: known_triples(result), changes, fullest }
    }
}

/// A triple that a conflict withdrew may never have been known.
fn known_triples(Inference { history, .. }: &Inference) -> FxHashMap<Id, usize> {
    let mut counts = FxHashMap::from_iter(history.triples().relations().map(|(id, relation)| (id, relation.len())));
    for &triple in history.withdrawn.keys() {
        if history.triples().get(triple).is_known() && !history.stretches(triple).any(|own| own.1.is_known()) {
            counts.entry(triple[1]).and_modify(|count| *count -= 1);
        }
    }
    counts.retain(|_, count| *count > 0);
    counts
}

impl Browser {
    pub(super) fn summary(&self, interrupt: &Interrupt) -> Result<(&Inference, &Summary)> {
        let result = self.whole(interrupt)?;
        Ok((result, self.summary.get_or_init(|| Summary::new(result))))
    }

    /// The largest classes and properties, the step at which most is known, and the changes in stretches of equal length.
    pub fn overview(&self, interrupt: &Interrupt) -> Result<Value> {
        let (result, Summary { members, triples, changes, fullest }) = self.summary(interrupt)?;
        let is_own = |id: Id| result.job.terms.iri(id).is_some_and(|iri| !vocab::is_built_in(iri));
        let largest = |counts: &FxHashMap<Id, usize>| {
            let all = counts.iter().map(|(&id, &count)| (id, count));
            let mut all = Vec::from_iter(all.filter(|own| !is_hidden(own.0) && result.job.terms.iri(own.0).is_some()));
            all.sort_unstable_by_key(|&(id, count)| (!is_own(id), Reverse(count), id));
            json!({"count": all.len(), "largest": Value::from_iter(all.iter().take(LISTED).map(|own| json!([result.spelled(own.0), own.1])))})
        };
        let [first, last] = [changes.first(), changes.last()].map(|own| own.map_or(0, |own| own.0));
        let width = (last - first) / BARS + 1;
        let bar =
            |own: &[(Step, usize)]| json!([own[0].0, own[own.len() - 1].0, own.iter().map(|own| own.1).sum::<usize>()]);
        Ok(json!({
            "classes": largest(members),
            "properties": largest(triples),
            "fullest": fullest,
            "changes": Value::from_iter(changes.chunk_by(|a, b| (a.0 - first) / width == (b.0 - first) / width).map(bar)),
        }))
    }

    /// The nearest steps before and after this one at which the state is another.
    pub fn neighbours(&self, step: Step, interrupt: &Interrupt) -> Result<Value> {
        let (result, Summary { changes, .. }) = self.summary(interrupt)?;
        let (past, future) = changes.split_at(changes.partition_point(|own| own.0 <= step));
        let before = past.split_last().map(|(_, earlier)| earlier.last().map_or(result.first_step(), |own| own.0));
        Ok(json!([before, future.first().map(|own| own.0)]))
    }
}
