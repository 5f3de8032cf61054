//! From one run's result to that of slightly other facts.
//!
//! Where every step is like the first, an edit is one differential step from the old facts to the new. Otherwise it is a
//! [replay](super::replay) of the triples that it can reach.

use super::differential::{Differential, Halt, Opening};
use super::facts::Facts;
use super::{Basis, Engine, History, Job, Merger, Report, Run, replay};
use crate::error::Result;
use crate::eval::Timeline;
use annolog_core::graph::{Equalities, tidied};
use annolog_core::model::{Id, Triple};
use annolog_program::passes::Profile;
use rustc_hash::FxHashMap;
use std::{borrow::Cow, collections::BTreeSet, sync::Arc};

/// Past this many changes, and a quarter of the graph, a fresh run is quicker.
const ALWAYS_WORTH_IT: usize = 5000;
const NO_TRIPLE: Triple = [Id::MAX; 3];

/// A finished run, and an edit of its input.
pub struct Revision<'a> {
    pub before: &'a Job,
    pub history: &'a History,
    pub report: &'a Report,
    pub basis: &'a Basis,
    /// It has the new input and statements, and a dictionary that goes on from the old one.
    pub job: Job,
    /// The triples of which the statements say something else.
    pub restated: Vec<Triple>,
}

pub struct Revised {
    pub run: Run,
    pub basis: Basis,
    /// At least the stored triples that fare otherwise.
    pub changed: Vec<Triple>,
}

impl Revision<'_> {
    /// Whether the statements may say less of some triple than they did.
    pub(crate) fn loses(&self) -> bool {
        let (old, new) = (&self.before.statements, &self.job.statements);
        let is_fixed = |triple| new.facts_about(triple).iter().any(|fact| fact.is_static);
        self.job.options.overrides() || self.restated.iter().any(|&own| !new.says_no_less(old, own) || is_fixed(own))
    }
}

/// The job's merger differs from the old one in the sets of the `regrouped` representatives, which are the old one's. `None`
/// if a fresh run has to tell the result, or would be quicker.
pub(crate) fn revise(revision: Revision<'_>, regrouped: &[Id]) -> Result<Option<Revised>> {
    let (loses, most) = (revision.loses(), ALWAYS_WORTH_IT.max(revision.basis.possible.len() / 4));
    let Revision { history, report, basis, job, mut restated, .. } = revision;
    let (mut basis, mut history) = (basis.clone(), Cow::Borrowed(history));
    if let Some(Merger { equalities, .. }) = job.merger.as_deref().filter(|_| !regrouped.is_empty()) {
        let Some(mut pairs) = renamed(regrouped, [&history.equalities, equalities], &basis, most) else {
            return Ok(None);
        };
        let gone: Vec<Triple> = pairs.iter().map(|pair| pair[1]).filter(|&old| equalities.stored(old) != old).collect();
        pairs.dedup_by_key(|pair| pair[0]);
        restated.extend(pairs.iter().map(|pair| pair[0]));
        pairs.extend(BTreeSet::from_iter(&gone).into_iter().map(|&old| [old, NO_TRIPLE]));
        history = Cow::Owned(history.patched(&history, &pairs));
        history.to_mut().equalities = equalities.clone();
        basis.restate(&job, &gone);
        basis.review(&gone, history.triples());
    }
    let stored = restated.into_iter().flat_map(|own| job.statements.schema.linked(history.equalities.stored(own)));
    let restated = tidied(stored.collect());
    basis.restate(&job, &restated);

    let interrupt = job.input.interrupt.clone();
    let revised = match regrouped {
        [] if basis.is_timeless(&job) => step(job, &history, report, basis, &restated, most),
        _ => replay::replay(job, &history, report, basis, restated, loses || !regrouped.is_empty(), 2 * most),
    };
    interrupt.check()?;
    // Only a fresh run can tell whether the fault is real, and describe it.
    Ok(revised.ok())
}

/// In order, each triple that the `new` equalities store in the place of one with a `regrouped` name, beside that one.
fn renamed(regrouped: &[Id], [old, new]: [&Equalities; 2], basis: &Basis, most: usize) -> Option<Vec<[Triple; 2]>> {
    let successors = |name: &Id| BTreeSet::from_iter(old.spelled(name).iter().map(|&own| new.representative(own)));
    let successors: FxHashMap<Id, _> = regrouped.iter().map(|name| (*name, successors(name))).collect();
    let names = |name: Id| successors.get(&name).map_or_else(|| vec![name], |all| all.iter().copied().collect());
    let mut pairs = Vec::new();
    for (predicate, _) in basis.possible.relations() {
        let patterns = regrouped
            .iter()
            .flat_map(|&name| [[Some(name), Some(predicate), None], [None, Some(predicate), Some(name)]]);
        for triple @ [subject, _, object] in patterns.flat_map(|pattern| basis.possible.matches(pattern)) {
            for subject in names(subject) {
                pairs.extend(names(object).into_iter().map(|object| [[subject, predicate, object], triple]));
                if pairs.len() > most || basis.disputed.get(triple).is_known() {
                    return None;
                }
            }
        }
    }
    pairs.sort_unstable();
    Some(pairs)
}

fn step(
    job: Job,
    history: &History,
    report: &Report,
    mut basis: Basis,
    restated: &[Triple],
    most: usize,
) -> Result<Revised, Halt> {
    let (state, mut own) = (history.latest(), job.clone());
    // Without time this changes nothing, but the old result must not pass for what persists.
    own.options.persistent = false;
    if job.options.profile == Some(Profile::OwlRl) {
        // Many names for one thing need merging, which only a fresh run does.
        let most = (state.len() + most).saturating_sub(basis.constants.len()) as u64;
        own.options.max_triples = Some(job.options.max_triples.map_or(most, |limit| limit.min(most)));
    }
    let facts =
        Facts { base: basis.constants.clone(), statics: Vec::new(), entries: Vec::new(), keys: Default::default() };
    let mut engine = Engine::with(own, basis.statements.clone(), facts, basis.analysis.clone(), false);
    (engine.state.graph, engine.state.statics) = (state.clone(), basis.statics.clone());
    engine.history = history.with_state(state.clone());
    engine.differential = Some(Differential { base: basis.constants.clone(), ..Differential::default() });
    let openings = restated.iter().map(|&triple| Opening::repinned(triple, basis.constants.get(triple))).collect();
    let changed: Vec<_> = engine.maintain(openings, most)?.iter().map(|change| change.0).collect();

    let Engine { terms, mut state, .. } = engine;
    state.graph.checkpoint();
    basis.review(&[&changed, restated].concat(), &state.graph);
    let (job, history) = (Job { terms: Arc::new(terms), ..job }, history.with_state(state.graph));
    Ok(Revised { run: Run { job, history, journal: None, report: report.clone() }, basis, changed })
}
