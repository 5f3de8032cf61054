//! The bounds at the present step, and how a round changes them.

use super::heads::{Claim, Conclusions};
use super::history::Batch;
use super::settle::{Age, Cause, Clash, Proposal, settle};
use super::{OnConflict, RunOptions, Update};
use annolog_core::facts::{Schema, Statements};
use annolog_core::graph::{Graph, Run, into_runs, pair, storage_order};
use annolog_core::model::{Bound, Dictionary, Id, KeySet, Step, Triple};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// Why a triple's bound can no longer change. Plain triples need none.
#[derive(Clone, Copy)]
pub(super) enum Pin {
    Static(Cause),
    /// A conflict at this step made it unknown.
    Withdrawn(Step),
}

#[derive(Clone)]
pub(super) struct State {
    plain: Graph,
    schema: Arc<Schema>,
    update: Update,
    on_conflict: OnConflict,
    pub graph: Graph,
    /// Static triples that have no pin. An edit shares them with the result that it starts from.
    pub statics: Graph,
    pub pins: FxHashMap<Triple, Pin>,
    /// The triples that became static in this step, with their bounds.
    pub frozen: Vec<(Triple, Bound)>,
    /// The changes of this step.
    pub log: Vec<Batch>,
    /// What rules have said in this step. Saying it again does not make it newer.
    said: FxHashSet<Claim>,
    pub step: Step,
    pub round: u32,
}

/// What a round changed.
#[derive(Clone, Default)]
pub(super) struct Delta {
    pub graph: Graph,
    pub keys: KeySet,
    pub clashes: Vec<Clash>,
}

/// What one rule concludes in a round.
#[derive(Clone, Copy)]
pub(super) struct Firing<'c> {
    pub rule: usize,
    pub conclusions: &'c Conclusions,
    /// It comes from a match against the present state, so it has nothing that the state already implies.
    pub is_new: bool,
}

impl State {
    pub fn new(statements: &Statements, options: &RunOptions, base: Graph, statics: &[(Triple, Cause)]) -> Self {
        let pins = statics.iter().map(|&(triple, cause)| (triple, Pin::Static(cause))).collect();
        Self {
            plain: statements.plain.clone(),
            schema: Arc::new(statements.schema.clone()),
            update: options.update,
            on_conflict: options.on_conflict,
            graph: base,
            statics: Graph::default(),
            pins,
            frozen: vec![],
            log: vec![],
            said: FxHashSet::default(),
            step: 0,
            round: 0,
        }
    }

    /// Unless the state `carries_over`, only what is constant or static stays.
    pub fn begin(&mut self, step: Step, carries_over: bool) {
        let frozen = std::mem::take(&mut self.frozen);
        if !carries_over {
            self.graph.roll_back();
            self.graph.set_all(frozen);
        }
        self.graph.checkpoint();
        self.said.clear();
        (self.step, self.round) = (step, 0);
    }

    /// Undoes the step so far but for its log, and makes `triples` and their complements unknown for good. Returns them all.
    pub fn restart_without(&mut self, triples: impl Iterator<Item = Triple>) -> Vec<Triple> {
        self.graph.roll_back();
        for (triple, _) in self.frozen.drain(..) {
            self.pins.remove(&triple);
        }
        let withdrawn = self.withdraw(triples);
        self.graph.set_all(withdrawn.iter().map(|&triple| (triple, Bound::UNKNOWN)).collect());
        self.begin(self.step, true);
        withdrawn
    }

    /// Pins `triples` and their complements, unless they are static, and returns them all.
    pub fn withdraw(&mut self, triples: impl Iterator<Item = Triple>) -> Vec<Triple> {
        let withdrawn: Vec<Triple> =
            triples.flat_map(|triple| self.linked(triple)).filter(|&triple| !self.is_static(triple)).collect();
        self.pins.extend(withdrawn.iter().map(|&triple| (triple, Pin::Withdrawn(self.step))));
        withdrawn
    }

    /// The triple's complements, and itself.
    pub fn linked(&self, triple: Triple) -> impl Iterator<Item = Triple> {
        self.schema.linked(triple)
    }

    pub fn freeze(&mut self, triple: Triple, bound: Bound, cause: Cause) {
        self.pins.insert(triple, Pin::Static(cause));
        self.frozen.push((triple, bound));
    }

    /// Gives the triples these bounds, whatever they had. A cause of `None` says that they lapsed.
    pub fn assign(&mut self, mut bounds: Vec<(Triple, Bound, Option<Cause>)>) {
        bounds.sort_by_key(|entry| entry.2);
        for group in bounds.chunk_by(|a, b| a.2 == b.2) {
            for (predicate, run) in into_runs(group.iter().map(|&(triple, bound, _)| (triple, bound)).collect()) {
                self.graph.set(predicate, &run);
                let (step, round, cause) = (self.step, self.round, group[0].2);
                self.log.push(Batch { step, round, cause, other_cause: None, predicate, run });
            }
        }
        // What was said may have to be said again.
        self.said.clear();
    }

    /// Takes back the pins of a step that could not be finished.
    pub fn unpin(&mut self, step: Step) {
        self.frozen.drain(..).for_each(|(triple, _)| _ = self.pins.remove(&triple));
        self.pins.retain(|_, pin| !matches!(pin, Pin::Withdrawn(at) if *at == step));
    }

    /// The triples that became static in this step, and why.
    pub fn newly_static(&self) -> impl Iterator<Item = (Triple, Cause)> {
        let cause = |triple| if let Pin::Static(cause) = self.pins[&triple] { Some((triple, cause)) } else { None };
        self.frozen.iter().filter_map(move |&(triple, _)| cause(triple))
    }

    pub fn is_static(&self, triple: Triple) -> bool {
        matches!(self.pins.get(&triple), Some(Pin::Static(_)))
            || self.plain.get(triple).is_known()
            || self.statics.get(triple).is_known()
    }

    pub fn is_withdrawn(&self, triple: Triple) -> bool {
        self.withdrawn_at(triple).is_some()
    }

    pub fn withdrawn_at(&self, triple: Triple) -> Option<Step> {
        if let Pin::Withdrawn(step) = *self.pins.get(&triple)? { Some(step) } else { None }
    }

    /// Applies one round. All its proposals meet the state that the round before left.
    pub fn commit(&mut self, facts: Vec<Proposal>, firings: &[Firing<'_>], terms: &Dictionary) -> Delta {
        let mut delta = Delta::default();
        let mut proposals = facts;
        for &Firing { rule, conclusions, .. } in firings {
            conclusions.claims.iter().for_each(|&claim| self.propose(rule as u32, claim, terms, &mut proposals));
        }
        if self.counts_only_news() {
            let claim = |&Proposal { triple, bound, is_static, .. }: &Proposal| Claim { triple, bound, is_static };
            proposals.retain(|proposal| !self.said.contains(&claim(proposal)));
            self.said.extend(proposals.iter().map(claim));
        }
        proposals.par_sort_by_key(|proposal| (storage_order(proposal.triple), proposal.age));

        let mut changes = Vec::new();
        for about_one in proposals.chunk_by(|a, b| a.triple == b.triple) {
            let triple = about_one[0].triple;
            if self.is_withdrawn(triple) {
                continue;
            }
            let old = self.graph.get(triple);
            let outcome = settle(old, self.is_static(triple), about_one, self.update);
            delta.clashes.extend(outcome.clash);
            if outcome.bound != old {
                let other_cause = if about_one.len() > 1 { outcome.other_cause(about_one) } else { None };
                changes.push(((outcome.cause, other_cause), triple, outcome.bound));
            }
            if let Some(cause) = outcome.freezes {
                self.freeze(triple, outcome.bound, cause);
            }
        }
        changes.sort_by_key(|change| change.0);
        for group in changes.chunk_by(|a, b| a.0 == b.0) {
            for (predicate, run) in into_runs(group.iter().map(|&(_, triple, bound)| (triple, bound)).collect()) {
                self.graph.set(predicate, &run);
                self.record(group[0].0, predicate, run, &mut delta);
            }
        }
        for &Firing { rule, conclusions, is_new } in firings {
            for (predicate, run) in &conclusions.certain {
                self.add_certain(Cause::Rule(rule as u32), *predicate, run, is_new, &mut delta);
            }
        }
        delta
    }

    fn counts_only_news(&self) -> bool {
        (self.update, self.on_conflict) == (Update::Intersect, OnConflict::Override) && self.round > 0
    }

    /// Adds the claim and its mirror images, as far as they pass the type checks.
    pub fn propose(&self, rule: u32, claim: Claim, terms: &Dictionary, proposals: &mut Vec<Proposal>) {
        let Self { schema, plain, .. } = self;
        let replaces = self.update == Update::Override;

        let is_typed = |triple: Triple| schema.missing_type(triple, plain, terms).is_none();
        if !is_typed(claim.triple) {
            return;
        }
        let (cause, age) = (Cause::Rule(rule), Age::Head(if replaces { rule } else { 0 }));
        let images = schema
            .mirror(claim.triple, claim.bound)
            .filter(|image| is_typed(image.0) && terms.is_valid(image.0))
            .map(|image| (image, true));
        for ((triple, bound), is_mirrored) in [((claim.triple, claim.bound), false)].into_iter().chain(images) {
            proposals.push(Proposal { triple, bound, is_static: claim.is_static, is_mirrored, cause, age });
        }
    }

    fn add_certain(&mut self, cause: Cause, predicate: Id, run: &Run, is_new: bool, delta: &mut Delta) {
        let run = match self.graph.relation(predicate) {
            Some(relation) if !(is_new && relation.is_certain() && delta.graph.relation(predicate).is_none()) => {
                let news = run.certain_where(|subject, object| relation.get(pair(subject, object)) != Bound::TRUE);
                if relation.is_certain() {
                    self.graph.add_new(predicate, news.clone())
                } else {
                    self.graph.set(predicate, &news)
                }
                news
            }
            _ => {
                self.graph.add_new(predicate, run.clone());
                run.clone()
            }
        };
        self.record((cause, None), predicate, run, delta);
    }

    fn record(&mut self, (cause, other_cause): (Cause, Option<Cause>), predicate: Id, run: Run, delta: &mut Delta) {
        if run.len() > 0 {
            delta.graph.set(predicate, &run);
            delta.keys.extend(run.keys(predicate));
            self.log.push(Batch {
                step: self.step,
                round: self.round,
                cause: Some(cause),
                other_cause,
                predicate,
                run,
            });
        }
    }
}
