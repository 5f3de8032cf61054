//! The facts about one thing, with their bounds over time.

use super::Browser;
use crate::error::Result;
use crate::inference::Inference;
use crate::query::QueryOptions;
use annolog_core::graph::{GO_ON, Part};
use annolog_core::model::{Bound, Id, Triple, is_hidden, vocab};
use annolog_engine::eval::Timeline;
use oxigraph::model::Term;
use serde_json::{Value, json};

/// Where the thing stands in a triple.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    /// It is the subject.
    Subject,
    /// It is the predicate.
    Predicate,
    /// It is the object.
    Object,
}

/// Which of a thing's facts to list. They come in groups, one for each side and predicate.
pub struct Listing {
    /// The only group, if not all.
    pub group: Option<(Side, Term)>,
    /// How many of each group are passed over.
    pub offset: usize,
    /// How many of each are listed.
    pub limit: usize,
    /// The members of a class are only those that a query would find with these.
    pub reading: QueryOptions,
}

impl Inference {
    fn fact(&self, triple: Triple) -> Value {
        json!({"triple": triple.map(|id| self.spelled(id)), "spans": self.spans_as_json(triple), "isStated": self.is_stated(triple)})
    }
}

impl Browser {
    /// Its groups, each with its size and some of its facts.
    pub fn facts(&self, term: &Term, Listing { group, offset, limit, reading }: &Listing) -> Result<Value> {
        let result = self.whole(&reading.interrupt)?;
        let (Some(id), Inference { job, history, .. }) = (job_id(result, term), result) else { return Ok(json!([])) };
        let (stored, step, least) =
            (history.equalities.representative(id), reading.step_in(result)?, reading.plain_bound()?);
        let at_step =
            if step.is_some() { result } else { result.before_start(&reading.interrupt)?.whole(&reading.interrupt)? };
        let is_member = |triple| {
            Some(at_step.history.bound(triple, step.unwrap_or(0)))
                .is_some_and(|own: Bound| own.lower >= least.lower.max(1))
        };
        let list = |(side, predicate): (Side, Id)| {
            let ends = |own: Id| [Side::Subject, Side::Object].map(|end| (side == end).then_some(own));
            let ([subject, object], mut count, mut listed) = (ends(stored), 0, Vec::new());
            let _ = history.triples().scan([subject, Some(predicate), object], Part::WHOLE, |triple, _| {
                let is_listed = |&own: &Triple| {
                    result.shows(own) && ((side, predicate) != (Side::Object, vocab::TYPE) || is_member(own))
                };
                for triple in history.equalities.spellings(triple, ends(id)).filter(is_listed) {
                    listed.extend((count >= *offset && listed.len() < *limit).then(|| result.fact(triple)));
                    count += 1;
                }
                GO_ON
            });
            let side = ["subject", "predicate", "object"][side as usize];
            (count > 0)
                .then(|| json!({"side": side, "predicate": result.spelled(predicate), "count": count, "facts": listed}))
        };
        let mut predicates =
            Vec::from_iter(history.triples().relations().map(|own| own.0).filter(|&own| !is_hidden(own)));
        predicates.sort_by_key(|&own| (own != vocab::TYPE, job.terms.encoded(own)));
        let on = |side| predicates.iter().map(move |&predicate| (side, predicate));
        let all = on(Side::Subject).chain([(Side::Predicate, id)]).chain(on(Side::Object));
        let only = group.as_ref().map(|(side, predicate)| (*side, job_id(result, predicate)));
        let wanted = all.filter(|own| only.is_none_or(|only| only == (own.0, Some(own.1))));
        Ok(wanted.take_while(|_| !reading.interrupt.is_raised()).filter_map(list).collect())
    }

    /// The spans of one triple.
    pub fn spans(&self, terms: &[Term], reading: &QueryOptions) -> Result<Value> {
        let result = self.whole(&reading.interrupt)?;
        let ids = Option::<Vec<Id>>::from_iter(terms.iter().map(|term| job_id(result, term)));
        Ok(ids.and_then(|ids| ids.try_into().ok()).map_or(json!([]), |triple| result.spans_as_json(triple)))
    }
}

fn job_id(result: &Inference, term: &Term) -> Option<Id> {
    result.job.terms.find(term)
}
