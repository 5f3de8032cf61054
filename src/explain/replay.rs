//! The records that a run does not keep, made by running it again.

use super::Explainer;
use super::record::Record;
use crate::error::{Error, Result};
use annolog_core::graph::{Equalities, Graph};
use annolog_core::interrupt::Interrupt;
use annolog_core::model::Step;
use annolog_engine::eval::Timeline;
use annolog_engine::{self as engine, Attempt, FactKeys, Handover, Job, Journal, Stepper};
use annolog_program::Mode;
use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

/// A shorter run is repeated whole, and its record then serves every explanation.
const MANY_STEPS: Step = 64;

pub(crate) struct Records {
    journal: Option<Arc<Journal>>,
    /// For a simulation: the kinds of fact that it has met, and where a replay starts, if not at step 0.
    pub stepped: Option<(FactKeys, Option<Arc<Handover>>)>,
    run: OnceLock<Record>,
    /// Of each search for equal names that came before the run.
    searches: Vec<OnceLock<Record>>,
}

impl Records {
    pub fn new(journal: Option<Journal>, job: &Job) -> Self {
        let searches = job.merger.as_ref().map_or(0, |merger| merger.searches + 1);
        Self {
            journal: journal.map(Arc::new),
            stepped: None,
            run: OnceLock::new(),
            searches: (0..searches).map(|_| OnceLock::new()).collect(),
        }
    }

    pub fn is_stepped(&self) -> bool {
        self.stepped.is_some()
    }
}

/// Builds outside the lock: the work uses rayon, which may run another explanation on this very thread.
fn cached(cell: &OnceLock<Record>, build: impl FnOnce() -> Result<Record>) -> Result<&Record> {
    cell.get().map_or_else(|| build().map(|record| cell.get_or_init(|| record)), Ok)
}

impl<'a> Explainer<'a> {
    pub(super) fn record(self, interrupt: &Interrupt) -> Result<&'a Record> {
        cached(&self.records.run, || {
            let journal =
                self.records.journal.clone().map_or_else(|| self.replay(self.job.clone(), true, interrupt), Ok)?;
            Ok(self.index(journal, self.history.equalities.clone(), self.history.triples()))
        })
    }

    /// A record of some steps alone, if that explains as much as the run's, and saves repeating many steps.
    pub(super) fn record_of_steps(self, steps: &BTreeSet<Step>, interrupt: &Interrupt) -> Result<Option<Record>> {
        let Records { journal, stepped, run, .. } = self.records;
        let is_at_hand = journal.is_some() || run.get().is_some();
        let is_long = self.job.options.shortcuts.allow(self.history.last_step > MANY_STEPS);
        if is_at_hand || !is_long || stepped.is_some() || self.has_conflicts {
            return Ok(None);
        }
        let job = Job { input: self.job.input.stopped_by(interrupt), ..self.job.clone() };
        let journal = engine::journal_of_steps(job, &Vec::from_iter(steps.iter().copied()))?;
        Ok(journal.map(|own| self.index(Arc::new(own), self.history.equalities.clone(), self.history.triples())))
    }

    /// The record of a run that derives nothing ahead of step 0, and so shows every rule firing at every step.
    pub(super) fn literal_record(self, interrupt: &Interrupt) -> Result<Record> {
        let stepwise = self.job.program.placements().into_iter().map(|(level, mode)| (level, mode.max(Mode::Temporal)));
        let job = Job { program: self.job.program.placed(stepwise).into(), ..self.job.clone() };
        Ok(self.index(self.replay(job, false, interrupt)?, self.history.equalities.clone(), self.history.triples()))
    }

    fn replay(self, job: Job, skips_idle: bool, interrupt: &Interrupt) -> Result<Arc<Journal>> {
        let job = Job { input: job.input.stopped_by(interrupt), ..job };
        let journal = match self.records.stepped.clone() {
            Some((mut keys, start)) => Stepper::new(job, &mut keys, true)?.replay(
                start.map(Arc::unwrap_or_clone),
                self.history.last_step,
                skips_idle,
            )?,
            None => engine::run(job, true)?.journal,
        };
        journal.map(Arc::new).ok_or_else(|| Error::fault("the run left no journal"))
    }

    /// What the rules had derived when this search found names to be equal.
    pub(super) fn record_of_search(self, search: usize, interrupt: &Interrupt) -> Result<&'a Record> {
        let Some(merger) = &self.job.merger else { return self.record(interrupt) };
        cached(&self.records.searches[search], || {
            let merger = Arc::new(merger.before(search));
            let (journal, graph) = if search == 0 {
                let (plain, nothing) =
                    (&self.job.statements.plain, Attempt { step: 0, batches: 0..0, is_abandoned: false });
                (Journal { base: plain.clone(), attempts: vec![nothing], ..Journal::default() }, plain.clone())
            } else {
                let job = Job {
                    input: self.job.input.stopped_by(interrupt),
                    merger: Some(merger.clone()),
                    ..self.job.clone()
                };
                engine::run_before_merging(job, true).map(|ahead| (ahead.journal, ahead.graph))?
            };
            let mut record = self.index(Arc::new(journal), merger.equalities.clone(), &graph);
            record.search = Some(search);
            Ok(record)
        })
    }

    fn index(self, journal: Arc<Journal>, equalities: Equalities, settled: &Graph) -> Record {
        // The replay of a simulation may start before the history that is kept.
        let has_more = self.job.options.overrides() || self.history.first_step > 0;
        Record::new(journal, equalities, settled, self.job.options.persistent, has_more)
    }
}
