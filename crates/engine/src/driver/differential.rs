//! A step that costs what changes in it.
//!
//! A step *opens* each triple with what the facts and the delayed heads say of it, and the rules then go on from there. A
//! literal step does all of that again. A differential one opens only the triples whose facts or heads came or went, and
//! has [`maintain`](super::maintain) pass the difference through the rules.
//!
//! That gives the same state as long as the order of rounds cannot show. It can once a rule's head meets a bound that
//! excludes it, so such a step is taken back and run literally.

use super::Engine;
use super::components::Components;
use super::origins::Origins;
use super::settle::{Cause, Clash, Proposal, Settlement, settle};
use super::{OnConflict, Update};
use crate::error::{Error, Result};
use crate::eval::{Changes, KeptGroups};
use annolog_core::graph::{Graph, tidied};
use annolog_core::model::{Bound, Key, Step, Triple};
use rustc_hash::FxHashMap;

/// A literal step that handles fewer triples than this is quick anyway, and leaves a journal.
const FEW_TRIPLES: usize = 256;
/// Following one changed triple takes about as long as handling so many in a literal step.
const COST_OF_A_CHANGE: usize = 16;
/// A differential step plans each rule that it wakes several times, which takes about as long as handling so many more.
const COST_OF_A_WOKEN_RULE: usize = 256;
/// A literal step also plans the rules that a differential one would leave alone.
const COST_OF_AN_IDLE_RULE: usize = 64;
/// A literal step states so many true heads, which it adds in bulk, in the time that it takes for one other triple.
const BULK_PER_TRIPLE: usize = 32;
/// A differential step handles at least so many rows of a delayed rule for one change, in time.
pub(super) const ROWS_PER_CHANGE: usize = 512;
/// A join handles so many rows in the time that a literal step takes for one triple.
pub(super) const ROWS_PER_TRIPLE: usize = 8;

/// What lasts from one differential step to the next.
#[derive(Clone, Default)]
pub(super) struct Differential {
    /// What a literal step would start from, unless bounds persist.
    pub base: Graph,
    /// The triples that the [literal](Components::LITERAL) rules changed when they last ran.
    pub literal: Vec<Triple>,
    /// By rule, and by whether they serve its delayed heads.
    pub groups: FxHashMap<(usize, bool), GroupState>,
    pub origins: FxHashMap<(usize, bool), Origins>,
    pub kept_bytes: usize,
    /// The triples that the last step opened again, and those that it changed.
    pub reopened: Vec<Triple>,
    pub changes: Changes,
}

#[derive(Clone)]
pub(super) enum GroupState {
    /// They are computed when needed, which has been this much work so far.
    Recomputed(usize),
    Kept(KeptGroups),
}

/// What a step's facts and delayed heads make of one triple.
#[derive(Clone, Copy)]
pub(super) struct Opening {
    pub triple: Triple,
    pub bound: Bound,
    /// `None` if they leave it as it was.
    pub cause: Option<Cause>,
    /// It has just become static, or stopped being so, and what the rules say of it counts otherwise.
    pub is_repinned: bool,
    freezes: Option<Cause>,
    clash: Option<Clash>,
}

/// Why a difference was not passed through to its end.
pub(super) enum Halt {
    /// Only a literal run can tell the result, or it would be quicker.
    Literal,
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl Engine {
    /// How many triples may change for a differential step to pay. `None` if it cannot follow the last step.
    pub(super) fn most_changes(&self, step: Step) -> Option<usize> {
        let (options, components) = (&self.job.options, &self.analysis.components);
        let has_literal_rules = !components.all[Components::LITERAL].writes.is_empty();
        // A bound that won a conflict rests on the order of rounds, and one that persists meets its rivals again.
        let is_unsettled = options.on_conflict == OnConflict::Override
            && !self.previous.conflicts.is_empty()
            && (options.persistent || self.previous.has_derived_conflicts);
        if !self.previous.is_own
            || is_unsettled
            || self.journal.is_wanted()
            || self.analysis.entrances.contains(&step)
            || (options.persistent && options.update == Update::Override && has_literal_rules)
        {
            return None;
        }
        let (channels, heads, bulk) = self.schedule.due_size();
        let derived = if options.persistent { 0 } else { self.state.graph.len().saturating_sub(self.previous.lasting) };
        let singly =
            self.previous.work / ROWS_PER_TRIPLE + self.calendar.len() + heads - bulk + derived.saturating_sub(bulk);
        let (woken, idle) = (self.previous.woken, self.analysis.rules.len() - self.previous.woken);
        let planning = (woken * COST_OF_A_WOKEN_RULE).saturating_sub(idle * COST_OF_AN_IDLE_RULE);
        let triples = (singly + bulk / BULK_PER_TRIPLE).saturating_sub(planning);
        let most =
            if options.shortcuts.allow(false) { usize::MAX } else { triples / (COST_OF_A_CHANGE + channels / 4) };
        options.shortcuts.allow(singly + bulk >= FEW_TRIPLES).then_some(most)
    }

    /// Takes a step in which the facts or the heads of only the `stirred` triples come or go, and gives the triples that
    /// conflicts withdrew. `None` if it has to be taken literally, and then nothing but the state's graph has changed.
    pub(super) fn step_by_difference(
        &mut self,
        step: Step,
        stirred: Vec<Triple>,
        most: usize,
    ) -> Result<Option<Vec<Triple>>> {
        // A triple that has just become static may now conflict with its facts.
        let stirred = stirred.into_iter().chain(self.state.frozen.iter().map(|entry| entry.0));
        let reopened = tidied(stirred.flat_map(|triple| self.state.linked(triple)).collect());
        if self.differential.is_none() {
            self.differential = Some(self.enter());
        }
        self.state.begin(step, true);
        let reported = self.report.conflicts.len();
        let outcome = self.open(&reopened).and_then(|(openings, withdrawn)| {
            Ok((self.maintain(openings, most.saturating_mul(COST_OF_A_CHANGE))?, withdrawn))
        });
        match (outcome, &mut self.differential) {
            (Ok((changes, withdrawn)), Some(differential)) => {
                let gone = withdrawn.iter().map(|&triple| (triple, Bound::UNKNOWN));
                differential.base.set_all(gone.chain(self.state.frozen.iter().copied()).collect());
                differential.base.checkpoint();
                (differential.reopened, differential.changes) = (reopened, changes);
                Ok(Some(withdrawn))
            }
            (Err(Halt::Failed(error @ Error::Core(_))), _) => Err(error),
            // A limit may have been met on the way through bounds that no literal step has.
            _ => {
                self.state.unpin(step);
                self.state.log.clear();
                self.passing_conflicts.clear();
                self.report.conflicts_mut().truncate(reported);
                Ok(None)
            }
        }
    }

    /// After a literal step.
    fn enter(&mut self) -> Differential {
        self.journal.abandon();
        let log = std::mem::take(&mut self.previous.log);
        if self.job.options.persistent {
            return Differential::default();
        }
        let mut base = self.state.graph.clone();
        base.roll_back();
        base.set_all(self.state.frozen.clone());
        base.checkpoint();
        let writes = &self.analysis.components.all[Components::LITERAL].writes;
        let changed = log.iter().filter(|_| !writes.is_empty()).flat_map(|batch| batch.triples());
        let literal = changed.filter(|&triple| writes.overlaps(Key::of(triple))).collect();
        Differential { base, literal, ..Differential::default() }
    }

    /// Before a literal step. Gives the triples in which its start differs from the last step, if no log has those.
    pub(super) fn leave(&mut self) -> Vec<Triple> {
        let Some(Differential { base, .. }) = self.differential.take() else { return Vec::new() };
        self.state.graph = if self.job.options.persistent { self.history.latest().clone() } else { base };
        self.state.graph.checkpoint();
        self.state.graph.differences(self.history.latest())
    }

    /// Reports the conflicts among facts and delayed heads, and gives the openings and the triples that were withdrawn.
    fn open(&mut self, triples: &[Triple]) -> Result<(Vec<Opening>, Vec<Triple>), Halt> {
        let is_derived = |triple| self.analysis.components.writing(Key::of(triple)).is_some();
        if triples.iter().any(|&triple| self.is_disputed(triple) && is_derived(triple)) {
            return Err(Halt::Literal);
        }
        let mut withdrawn = Vec::new();
        loop {
            let openings: Vec<_> = triples.iter().map(|&triple| self.opening(triple)).collect();
            let clashes: Vec<_> = openings.iter().filter_map(|opening| opening.clash).collect();
            let options = &self.job.options;
            if !clashes.is_empty() && options.persistent && options.on_conflict == OnConflict::Override {
                return Err(Halt::Literal);
            }
            let in_conflict = self.report_conflicts(&clashes)?;
            if in_conflict.is_empty() {
                for &Opening { triple, bound, freezes, .. } in &openings {
                    freezes.into_iter().for_each(|cause| self.state.freeze(triple, bound, cause));
                }
                return Ok((openings, withdrawn));
            }
            self.passing_conflicts.clear();
            withdrawn.extend(self.state.withdraw(in_conflict.into_iter()));
        }
    }

    /// Whether the triple or a complement had a conflict at the last step, and was not withdrawn for it.
    pub(super) fn is_disputed(&self, triple: Triple) -> bool {
        let conflicts = &self.previous.conflicts;
        !conflicts.is_empty() && self.state.linked(triple).any(|own| conflicts.contains(&own))
    }

    /// Of a triple that has become static in this step, it tells too little.
    pub(super) fn opening(&self, triple: Triple) -> Opening {
        let start = match &self.differential {
            _ if self.state.is_withdrawn(triple) => return Opening::plain(triple, Bound::UNKNOWN),
            _ if self.analysis.windows.contains(&triple[1]) => Bound::UNKNOWN,
            Some(differential) if !self.job.options.persistent => differential.base.get(triple),
            _ => self.history.latest().get(triple),
        };
        let mut proposals: Vec<Proposal> = self.calendar.holding_about(triple).collect();
        for (rule, claim) in self.state.linked(triple).flat_map(|own| self.schedule.due_about(own)) {
            self.state.propose(rule as u32, claim, &self.terms, &mut proposals);
        }
        proposals.retain(|proposal| proposal.triple == triple);
        proposals.sort_by_key(|proposal| proposal.age);
        if proposals.is_empty() {
            return Opening::plain(triple, start);
        }
        let settled = settle(start, self.state.is_static(triple), &proposals, self.job.options.update);
        let cause = (settled.bound != start).then_some(settled.cause);
        let Settlement { bound, freezes, clash, .. } = settled;
        Opening { triple, bound, cause, is_repinned: freezes.is_some(), freezes, clash }
    }

    pub(super) fn kept_groups(&self, rule: usize, is_delayed: bool) -> Option<&KeptGroups> {
        match self.differential.as_ref()?.groups.get(&(rule, is_delayed))? {
            GroupState::Kept(kept) => Some(kept),
            GroupState::Recomputed(_) => None,
        }
    }
}

impl Opening {
    pub fn plain(triple: Triple, bound: Bound) -> Self {
        Self { triple, bound, cause: None, is_repinned: false, freezes: None, clash: None }
    }

    pub fn repinned(triple: Triple, bound: Bound) -> Self {
        Self { is_repinned: true, ..Self::plain(triple, bound) }
    }
}
