//! The records that a run does not keep, made by running it again.

use super::record::Record;
use crate::engine::{self, Attempt, Job, Journal};
use crate::error::{Error, Result};
use crate::eval::Timeline;
use crate::graph::{Equalities, Graph};
use crate::inference::Inference;
use crate::input::Statements;
use crate::model::Dictionary;
use std::sync::{Arc, OnceLock};

pub(crate) struct Records {
    journal: Option<Arc<Journal>>,
    run: OnceLock<Record>,
    /// Of each search for equal names that came before the run.
    searches: Vec<OnceLock<Record>>,
}

impl Records {
    pub fn new(journal: Option<Journal>, searches: usize) -> Self {
        Self {
            journal: journal.map(Arc::new),
            run: OnceLock::new(),
            searches: (0..searches).map(|_| OnceLock::new()).collect(),
        }
    }
}

/// Builds outside the lock: the work uses rayon, which may run another explanation on this very thread.
fn cached(cell: &OnceLock<Record>, build: impl FnOnce() -> Result<Record>) -> Result<&Record> {
    cell.get().map_or_else(|| build().map(|record| cell.get_or_init(|| record)), Ok)
}

impl Inference {
    pub(super) fn record(&self) -> Result<&Record> {
        cached(&self.records.run, || {
            let equalities = &self.history.equalities;
            let again = || {
                let restated =
                    self.recipe.merger.as_ref().map(|merger| merger.restate(&self.input, &self.statements, equalities));
                let finished = engine::run(self.job(restated.as_ref().unwrap_or(&self.statements), equalities))?;
                finished.journal.map(Arc::new).ok_or_else(|| Error::Undecided("the run left no journal".into()))
            };
            Ok(self.index(
                self.records.journal.clone().map_or_else(again, Ok)?,
                equalities.clone(),
                self.history.triples(),
            ))
        })
    }

    /// What the rules had derived when this search found names to be equal.
    pub(super) fn record_of_search(&self, search: usize) -> Result<&Record> {
        let Some(merger) = &self.recipe.merger else { return self.record() };
        cached(&self.records.searches[search], || {
            let equalities = merger.equalities_before(search);
            if search == 0 {
                let (plain, nothing) =
                    (&self.statements.plain, Attempt { step: 0, batches: 0..0, is_abandoned: false });
                let journal = Journal { base: plain.clone(), attempts: vec![nothing], ..Journal::default() };
                return Ok(self.index(Arc::new(journal), equalities, plain));
            }
            let restated = merger.restate(&self.input, &self.statements, &equalities);
            let job = self.job(&restated, &equalities);
            let idle = crate::profile::idle_while_merging(&job);
            let ahead = engine::run_ahead(job, &idle)?;
            Ok(self.index(Arc::new(ahead.journal), equalities, &ahead.graph))
        })
    }

    fn index(&self, journal: Arc<Journal>, equalities: Equalities, settled: &Graph) -> Record {
        let options = &self.recipe.options;
        Record::new(journal, equalities, settled, options.persistent, options.overrides())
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
