//! What an update has changed.

use crate::inference::Inference;
use annolog_core::model::{Bound, Step, Triple};
use annolog_engine::eval::Timeline;
use serde_json::{Value, json};

const LISTED: usize = 200;

/// How many triples have other bounds at some step, and the first of them with their spans before and after. With independent
/// probabilities it would take counting them all twice, so that gives `null`.
pub fn difference(before: &Inference, after: &Inference) -> Value {
    if after.uncounted().is_some() {
        return Value::Null;
    }
    // Only a result that was brought up to date, and not made anew, has the ids of the one before.
    let shares_ids =
        after.stats().is_incremental && before.history.equalities.is_empty() && after.history.equalities.is_empty();
    let candidates = |own: &Inference| {
        let timed = own.history.later_changes().map(|change| change.1);
        let stored = if shares_ids {
            Vec::from_iter(before.history.latest().differences(after.history.latest()).into_iter().chain(timed))
        } else {
            own.history.triples().triples()
        };
        let mut all =
            Vec::from_iter(stored.into_iter().flat_map(|triple| own.history.equalities.spellings(triple, [None; 2])));
        all.sort_unstable();
        all.dedup();
        all.retain(|&triple| own.history.stretches(triple).any(|own| own.1.is_known()) && own.shows(triple));
        all
    };
    let counterpart = |triple: Triple, from: &Inference, to: &Inference| {
        let found = if shares_ids { Some(triple) } else { to.ids_of(from.job.terms.rdf_triple(triple).as_ref()) };
        found.filter(|&own| to.history.stretches(own).any(|own| own.1.is_known()) && to.shows(own))
    };
    // An update can move step 0 of a dated run. What is timeless stays the same then.
    let history = |result: &Inference, triple| {
        let mut stretches: Vec<(Step, Bound)> = result.history.stretches(triple).collect();
        stretches.dedup_by_key(|own| own.1);
        Vec::from_iter(
            stretches
                .into_iter()
                .skip_while(|own| !own.1.is_known())
                .map(|(step, bound)| ((step > 0).then(|| result.clock().time(step)), bound)),
        )
    };
    let present = candidates(after).into_iter().map(|new| (counterpart(new, after, before), Some(new)));
    let changed =
        present.filter(|&(old, new)| old.map(|own| history(before, own)) != new.map(|own| history(after, own)));
    let gone = candidates(before)
        .into_iter()
        .filter(|&old| counterpart(old, before, after).is_none())
        .map(|old| (Some(old), None));
    let mut all = changed.chain(gone);
    let entry = |(old, new): (Option<Triple>, Option<Triple>)| {
        let (result, triple) = new.map_or((before, old.unwrap_or_default()), |triple| (after, triple));
        let spans = [(before, old), (after, new)]
            .map(|(own, triple)| triple.map_or(json!([]), |triple| own.spans_as_json(triple)));
        json!({"triple": triple.map(|id| result.spelled(id)), "isStated": result.is_stated(triple), "before": spans[0], "after": spans[1]})
    };
    let listed = Vec::from_iter(all.by_ref().take(LISTED).map(entry));
    json!({"count": listed.len() + all.count(), "triples": listed})
}
