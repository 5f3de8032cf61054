//! The records that a run does not keep, made by running it again.

use super::record::Record;
use crate::engine::{self, Attempt, FactKeys, Handover, Job, Journal, Stepper};
use crate::error::{Error, Result};
use crate::eval::Timeline;
use crate::facts::Statements;
use crate::graph::{Equalities, Graph};
use crate::inference::Inference;
use crate::interrupt::Interrupt;
use crate::model::Dictionary;
use std::sync::{Arc, OnceLock};

pub(crate) struct Records {
    journal: Option<Arc<Journal>>,
    /// For a simulation: the kinds of fact that it has met, and where a replay starts, if not at step 0.
    pub stepped: Option<(FactKeys, Option<Arc<Handover>>)>,
    run: OnceLock<Record>,
    /// Of each search for equal names that came before the run.
    searches: Vec<OnceLock<Record>>,
}

impl Records {
    pub fn new(journal: Option<Journal>, searches: usize) -> Self {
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

impl Inference {
    pub(super) fn record(&self, interrupt: &Interrupt) -> Result<&Record> {
        cached(&self.records.run, || {
            let equalities = &self.history.equalities;
            let again = || {
                let input = self.input.stopped_by(interrupt);
                let restated =
                    self.recipe.merger.as_ref().map(|merger| merger.restate(&input, &self.statements, equalities));
                let job = Job { input: &input, ..self.job(restated.as_ref().unwrap_or(&self.statements), equalities) };
                let journal = match self.records.stepped.clone() {
                    Some((mut keys, start)) => Stepper::new(job.clone(), self.recipe.clone(), &mut keys)?.replay(
                        &job,
                        start.map(Arc::unwrap_or_clone),
                        self.last_step(),
                    )?,
                    None => engine::run(job)?.journal,
                };
                journal.map(Arc::new).ok_or_else(|| Error::Undecided("the run left no journal".into()))
            };
            Ok(self.index(
                self.records.journal.clone().map_or_else(again, Ok)?,
                equalities.clone(),
                self.history.triples(),
            ))
        })
    }

    /// What the rules had derived when this search found names to be equal.
    pub(super) fn record_of_search(&self, search: usize, interrupt: &Interrupt) -> Result<&Record> {
        let Some(merger) = &self.recipe.merger else { return self.record(interrupt) };
        cached(&self.records.searches[search], || {
            let equalities = merger.equalities_before(search);
            if search == 0 {
                let (plain, nothing) =
                    (&self.statements.plain, Attempt { step: 0, batches: 0..0, is_abandoned: false });
                let journal = Journal { base: plain.clone(), attempts: vec![nothing], ..Journal::default() };
                return Ok(Record { search: Some(search), ..self.index(Arc::new(journal), equalities, plain) });
            }
            let input = self.input.stopped_by(interrupt);
            let restated = merger.restate(&input, &self.statements, &equalities);
            let job = Job { input: &input, ..self.job(&restated, &equalities) };
            let idle = crate::profile::idle_while_merging(&job);
            let ahead = engine::run_ahead(job, &idle)?;
            Ok(Record { search: Some(search), ..self.index(Arc::new(ahead.journal), equalities, &ahead.graph) })
        })
    }

    fn index(&self, journal: Arc<Journal>, equalities: Equalities, settled: &Graph) -> Record {
        let options = &self.recipe.options;
        // The replay of a simulation may start before the history that is kept.
        let has_more = options.overrides() || self.first_step() > 0;
        Record::new(journal, equalities, settled, options.persistent, has_more)
    }

    pub(crate) fn job<'a>(&'a self, statements: &'a Statements, equalities: &'a Equalities) -> Job<'a> {
        Job {
            input: &self.input,
            statements,
            rules: &self.recipe.rules,
            strata: self.recipe.strata.as_deref(),
            equalities,
            terms: Dictionary::extending(self.terms.clone()),
            prefixes: &self.prefixes,
            options: &self.recipe.options,
            report_progress: &|_, _, _| (),
            keeps_journal: true,
        }
    }
}
