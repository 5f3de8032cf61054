//! What a run starts from, and what it leaves.

use super::{Conflict, History, Inconsistency, Journal, Merger, RunOptions};
use annolog_core::facts::{Input, Statements};
use annolog_core::model::{Dictionary, Id, Kind, Prefixes, Spellings, Step, Triple, is_hidden, vocab};
use annolog_program::Program;
use std::{sync::Arc, time::Duration};

/// Told the step, the round and the number of known triples.
pub type Observer = Arc<dyn Fn(Step, u32, usize) + Send + Sync>;

/// All that a run starts from. Clones share what is large, so a run is repeated or varied by cloning its job.
#[derive(Clone)]
pub struct Job {
    pub input: Input,
    /// What the input says, with what its path files added.
    pub statements: Arc<Statements>,
    pub program: Arc<Program>,
    /// It extends the input's with the terms of the rules.
    pub terms: Arc<Dictionary>,
    /// The input's, and those of the rules.
    pub prefixes: Prefixes,
    pub options: RunOptions,
    /// The name of the result's graph.
    pub graph: Id,
    /// Under a profile, the input's literals by value.
    pub spellings: Option<Spellings>,
    /// Under a profile, the names that are the same.
    pub merger: Option<Arc<Merger>>,
    /// If its program derives only what one query needs, how many demands that may make.
    pub max_demands: Option<usize>,
    /// From reading the rules.
    pub warnings: Vec<String>,
    pub observer: Option<Observer>,
}

/// A finished run.
pub struct Run {
    /// Its dictionary has the terms that the rules made, too.
    pub job: Job,
    pub history: History,
    /// `None` if it grew too large to keep.
    pub journal: Option<Journal>,
    pub report: Report,
}

/// What a run has to say beside its triples.
#[derive(Clone, Default)]
pub struct Report {
    /// By their steps. An edit that changes none shares them.
    pub conflicts: Arc<Vec<Conflict>>,
    pub inconsistencies: Vec<Inconsistency>,
    pub warnings: Vec<String>,
    /// One for each rule.
    pub tallies: Vec<Tally>,
    pub rounds: u64,
}

impl Report {
    pub(super) fn conflicts_mut(&mut self) -> &mut Vec<Conflict> {
        Arc::make_mut(&mut self.conflicts)
    }

    pub(super) fn sort_conflicts(&mut self) {
        self.conflicts_mut().sort_by_cached_key(|conflict| (conflict.step, conflict.triple.to_string()));
        self.conflicts_mut().dedup_by(|a, b| a.step == b.step && a.triple == b.triple);
    }
}

/// What one rule did.
#[derive(Clone, Default)]
pub struct Tally {
    pub time: Duration,
    pub changes: u64,
    /// The matches that gave a bound which is not a number.
    pub bad_bounds: usize,
    pub makes_terms: bool,
}

impl Job {
    /// The one that the options ask for, if any.
    pub fn last_step(&self) -> Option<Step> {
        let end = self.options.end.and_then(|end| self.statements.clock.step(end.last()));
        self.options.steps.into_iter().chain(end).min()
    }

    /// False for hidden relations and all else that only a profile may see, and for trivial conclusions. `terms` are the run's.
    #[inline]
    pub fn shows(&self, triple: Triple, terms: &Dictionary) -> bool {
        let is_stated =
            || self.statements.plain.get(triple).is_known() || !self.statements.facts_about(triple).is_empty();
        (self.options.profile.is_none() && !is_hidden(triple[1]))
            || (terms.is_valid(triple)
                && !vocab::is_annotation(triple[1])
                && (self.options.trivial || !is_trivial(triple, terms) || is_stated()))
    }
}

/// Whether a conclusion goes without saying.
pub fn is_trivial([subject, predicate, object]: Triple, terms: &Dictionary) -> bool {
    const REFLEXIVE: [u32; 5] = [
        vocab::SAME_AS,
        vocab::SUB_CLASS_OF,
        vocab::EQUIVALENT_CLASS,
        vocab::SUB_PROPERTY_OF,
        vocab::EQUIVALENT_PROPERTY,
    ];
    let is_universal = [vocab::THING, vocab::RESOURCE].contains(&object);
    let is_about_vocabulary = || {
        terms.iri(subject).is_some_and(vocab::is_built_in)
            && (subject == vocab::NOTHING || terms.iri(object).is_some_and(vocab::is_built_in))
    };
    match predicate {
        _ if subject == object && REFLEXIVE.contains(&predicate) => true,
        vocab::TYPE if is_universal || terms.kind(object) == Kind::Blank => true,
        vocab::SUB_CLASS_OF | vocab::DOMAIN | vocab::RANGE if is_universal => true,
        _ => (predicate as usize) < vocab::TERMS.len() && is_about_vocabulary(),
    }
}
