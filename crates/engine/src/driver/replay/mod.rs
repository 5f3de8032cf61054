//! An edit of a run with time: running again for only the triples that the edit can reach.
//!
//! Those triples are *affected*. A *slice* has them, with their facts, and all that the rules can read to derive them. Those
//! premises that are not affected keep their old history, which the slice states as facts. The ordinary engine runs the
//! slice through all its steps, and drops what the rules say of other triples. If an affected triple then fares otherwise
//! than before, what the rules can derive from it is affected too. Once nothing more is, the slice's result is patched
//! into the old history.
//!
//! Say `:s a :Hot` gains a span, and a rule makes a room warm if one of its sensors is hot. The slice has the room and its
//! sensors. Its steps are those at which one of them changes, however many the whole run has. If the edit can only add
//! to what follows, the slice needs less: the room's old history, and the one sensor.

mod reach;
mod slice;

use super::differential::Halt;
use super::patterns::Patterns;
use super::{Basis, History, Job, Report, Revised, Run};
use crate::eval::{Pattern, Timeline};
use annolog_core::graph::{storage_order, tidied};
use annolog_core::model::{Bound, Dictionary, Id, Key, KeySet, Row, Triple};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

type Result<T> = std::result::Result<T, Halt>;

struct Replay<'a> {
    job: &'a Job,
    old: &'a History,
    /// Its possible triples include those that the edit may add.
    basis: Basis,
    terms: Dictionary,
    /// Only a fresh run can follow a change on these.
    ordered: KeySet,
    affected: Patterns,
    /// A triple may have lost a derivation. On a cycle it could then seem to rest on what rests on it.
    may_lose: bool,
    /// The triples from which all that one rule can derive is affected.
    sources: FxHashSet<Triple>,
    /// For a rule's blank node: the rule's fingerprint, and the row that makes the node.
    origins: FxHashMap<Id, ([u8; 32], Row)>,
    /// The rows and triples that it may still handle.
    allowance: usize,
}

/// `restated` are stored triples, with their complements. It halts after `most` rows and triples.
pub(super) fn replay(
    job: Job,
    old: &History,
    report: &Report,
    basis: Basis,
    restated: Vec<Triple>,
    may_lose: bool,
    most: usize,
) -> Result<Revised> {
    // Every change counts for where these end a run.
    if job.options.until_changes.is_some() || job.options.until_delta.is_some() {
        return Err(Halt::Literal);
    }
    let (terms, ordered, (affected, sources, origins)) =
        (Dictionary::clone(&job.terms), basis.ordered_keys(&job), Default::default());
    let mut this =
        Replay { job: &job, old, basis, terms, ordered, affected, may_lose, sources, origins, allowance: most };
    let (inner, run, changed) = this.settle(restated)?;

    let Replay { mut basis, terms, .. } = this;
    let history = old.patched(&run.history, &changed.iter().map(|&triple| [triple; 2]).collect::<Vec<_>>());
    if job
        .options
        .max_triples
        .is_some_and(|limit| history.most_spans().saturating_sub(basis.constants.len()) as u64 > limit)
    {
        return Err(Halt::Literal);
    }
    let mut report = report.clone();
    if !run.report.conflicts.is_empty() || inner.iter().any(|&triple| basis.disputed.get(triple).is_known()) {
        let is_inner = |triple| inner.binary_search_by_key(&storage_order(triple), |&own| storage_order(own)).is_ok();
        report.conflicts_mut().retain(|conflict| !conflict.ids(&terms).is_some_and(is_inner));
        report.conflicts_mut().extend(run.report.conflicts.iter().cloned());
        report.sort_conflicts();
        let disputed = disputed(&run).map(|triple| (triple, Bound::TRUE));
        basis.disputed.set_all(disputed.chain(inner.iter().map(|&triple| (triple, Bound::UNKNOWN))).collect());
    }
    basis.review(&inner, history.triples());
    Ok(Revised {
        run: Run { job: Job { terms: Arc::new(terms), ..job }, history, journal: None, report },
        basis,
        changed,
    })
}

/// The triples that had a conflict, with their complements.
fn disputed(run: &Run) -> impl Iterator<Item = Triple> {
    let triples = run.report.conflicts.iter().filter_map(|conflict| conflict.ids(&run.job.terms));
    triples.flat_map(|triple| run.job.statements.schema.linked(triple))
}

fn key_of([_, predicate, object]: Pattern) -> Key {
    Key::of_pattern(predicate, object)
}

fn whole([subject, predicate, object]: Pattern) -> Option<Triple> {
    Some([subject?, predicate?, object?])
}

impl Replay<'_> {
    /// Gives the affected triples, the last run of the slice, and the triples that fare otherwise in it or were restated.
    fn settle(&mut self, restated: Vec<Triple>) -> Result<(Vec<Triple>, Run, Vec<Triple>)> {
        self.affect(restated.iter().map(|triple| triple.map(Some)).collect())?;
        let mut heads = self.heads_from(&restated, None)?;
        self.sources.extend(&restated);
        loop {
            self.look_ahead(heads)?;
            let (inner, outer) = self.slice()?;
            let run = self.run(&inner, &outer)?;
            let mut found = run.history.triples().triples();
            found.extend(disputed(&run));
            found.retain(|&triple| self.affected.covers(triple) && !self.basis.possible.get(triple).is_known());
            self.basis.possible.set_all(found.iter().map(|&triple| (triple, Bound::TRUE)).collect());

            let has_conflicts =
                !run.report.conflicts.is_empty() || inner.iter().any(|&own| self.basis.disputed.get(own).is_known());
            let did_lose = std::mem::replace(&mut self.may_lose, has_conflicts);
            self.may_lose |= did_lose;
            let differing = inner.iter().chain(&found).filter(|&&triple| !self.old.agrees_with(&run.history, triple));
            let changed = tidied(differing.chain(&restated).copied().collect());
            heads = self.heads_from(&changed, None)?;
            let has_new_sources = changed.iter().filter(|&&triple| self.sources.insert(triple)).count() > 0;
            let lacked_premises = has_new_sources && self.only_gaining().is_some();
            if heads.is_empty() && found.is_empty() && self.may_lose == did_lose && !lacked_premises {
                return Ok((inner, run, changed));
            }
        }
    }
}
