//! Rules to a fixpoint, step after step.
//!
//! Time passes in *steps*. Within a step the rules run in *rounds*: each round matches them against the state that the
//! round before left, and then applies all that they conclude at once. The step ends when a round changes nothing. This is
//! the fixpoint of generalized annotated logic (Kifer and Subrahmanian, 1992), with time as PyReason has it.
//!
//! | File | Job |
//! |---|---|
//! | `analysis`, `components`, `facts` | Before the first step: how each rule has to be run, and which facts come and go |
//! | `paths`, `demand` | What the passes of those names need to know of the facts |
//! | `steps`, `calendar`, `schedule`, `said`, `holding` | From one step to the next, with the facts and the delayed heads that are under way |
//! | `differential`, `maintain`, `touch`, `origins` | A step that follows only what changes |
//! | `sweep` | Many steps at once |
//! | `rounds`, `matching`, `focus`, `heads` | A literal step: which rules to match, how, and what they conclude |
//! | `state`, `settle` | What a round's conclusions make of each bound |
//! | `history`, `journal` | What held when, and why |
//! | `stepper` | A run that takes one step at a time |
//! | `revise`, `basis`, `replay`, `patterns` | From one result to that of edited input |

mod analysis;
mod basis;
mod calendar;
mod components;
mod conflict;
mod demand;
mod differential;
mod facts;
mod focus;
mod heads;
mod history;
mod holding;
mod independent;
mod job;
mod journal;
mod limits;
mod listing;
mod maintain;
mod matching;
mod merger;
mod options;
mod origins;
mod paths;
mod patterns;
mod replay;
mod revise;
mod rounds;
mod said;
mod schedule;
mod settle;
mod state;
mod stepper;
mod steps;
mod sweep;
mod touch;
mod warnings;

pub use basis::Basis;
pub(crate) use demand::restrictions;
pub use facts::{FactKeys, frozen, stated};
pub use history::{Batch, History};
pub use independent::Independent;
pub use job::{Job, Observer, Report, Run, Tally, is_trivial};
pub use journal::{Attempt, Dispute, Journal};
pub use listing::plan_listing;
pub use merger::{Link, Merger};
pub use options::{OnConflict, RunOptions, Update};
pub(crate) use revise::revise;
pub use revise::{Revised, Revision};
pub use settle::Cause;
pub use stepper::{Admission, Handover, Stepper};
pub use steps::Patience;
pub use sweep::Swept;

use crate::error::{Error, Result};
use crate::report::{Conflict, Inconsistency};
use analysis::Analysis;
use annolog_core::facts::Statements;
use annolog_core::graph::Graph;
use annolog_core::model::{Dictionary, Step, Triple, parse_units};
use annolog_program::Mode;
use calendar::Calendar;
use facts::Facts;
use journal::JournalWriter;
use schedule::Schedule;
use state::State;
use std::sync::Arc;

/// A job, and all that running it has changed so far. It borrows nothing, so it can rest between steps.
#[derive(Clone)]
struct Engine {
    job: Job,
    /// The job's, with one name for each thing.
    statements: Arc<Statements>,
    analysis: Arc<Analysis>,
    /// The facts that hold at every step.
    constants: Graph,
    /// At most how many triples or spans are the input's.
    stated_triples: usize,
    /// If given, the rules say nothing of other triples.
    scope: Option<Arc<patterns::Patterns>>,
    terms: Dictionary,
    state: State,
    calendar: Calendar,
    schedule: Schedule,
    history: History,
    journal: JournalWriter,
    report: Report,
    previous: steps::Previous,
    /// It is there if the last step was differential.
    differential: Option<differential::Differential>,
    /// The rows that its rules have handled.
    work: usize,
    overtime: limits::Overtime,
    /// The conflicts of this step that withdraw nothing.
    passing_conflicts: Vec<(Triple, Conflict)>,
}

impl Engine {
    /// It allows for facts on `keys` too. Unless it `keeps_journal`, it drops a journal that grows too large.
    fn new(job: Job, keys: FactKeys, keeps_journal: bool) -> Self {
        let statements = job
            .merger
            .as_ref()
            .map_or_else(|| job.statements.clone(), |own| own.restate(&job.input, &job.statements).into());
        let facts = Facts::new(&job, &statements, keys);
        let analysis = Analysis::new(&job.program, &facts.keys, &statements.schema, job.options.update);
        Self::with(job, statements, facts, Arc::new(analysis), keeps_journal)
    }

    /// `statements` have one name for each thing, and `analysis` allows for the facts.
    fn with(job: Job, statements: Arc<Statements>, facts: Facts, analysis: Arc<Analysis>, keeps_journal: bool) -> Self {
        let Job { program, options, merger, .. } = &job;
        Self {
            analysis,
            stated_triples: facts.base.len() + facts.entries.len(),
            scope: None,
            terms: Dictionary::clone(&job.terms),
            state: State::new(&statements, options, facts.base.clone(), &facts.statics),
            journal: JournalWriter::new(facts.base.clone(), keeps_journal),
            constants: facts.base,
            calendar: Calendar::new(facts.entries),
            schedule: Schedule::default(),
            history: History::new(merger.as_ref().map(|merger| merger.equalities.clone()).unwrap_or_default()),
            report: Report { tallies: vec![Tally::default(); program.rules.len()], ..Report::default() },
            previous: steps::Previous::default(),
            differential: None,
            work: 0,
            overtime: limits::Overtime::default(),
            passing_conflicts: Vec::new(),
            statements,
            job,
        }
    }

    fn finish(mut self) -> Run {
        self.report.warnings = [&self.job.statements.warnings[..], &self.job.warnings, &self.warnings()].concat();
        self.report.sort_conflicts();
        let job = Job { terms: Arc::new(self.terms), ..self.job };
        Run { job, history: self.history, journal: self.journal.journal, report: self.report }
    }
}

/// Runs a stratified program to its last step. Unless it `keeps_journal`, it drops a journal that grows too large.
pub fn run(job: Job, keeps_journal: bool) -> Result<Run> {
    let until_delta =
        job.options.until_delta.map(|delta| parse_units(&delta.to_string()).ok_or(Error::InvalidDelta(delta)));
    let until_delta = until_delta.transpose()?;
    let mut engine = Engine::new(job, FactKeys::default(), keeps_journal);
    let written = engine.expand_paths();
    engine.run_steps(until_delta)?;
    let early_end = engine.early_end();
    let mut run = engine.finish();
    run.report.warnings.extend(early_end);
    written.into_iter().for_each(|program| run.hide_expansion(program));
    Ok(run)
}

/// The journal of only some steps, which are in order and start with 0. `None` if that takes all the steps before them.
pub fn journal_of_steps(job: Job, steps: &[Step]) -> Result<Option<Journal>> {
    let mut engine = Engine::new(job, FactKeys::default(), true);
    let heads = || engine.job.program.rules.iter().flat_map(|rule| &rule.heads);
    let has_delays = heads().any(|head| head.delay > 0);
    if engine.job.options.persistent || heads().any(|head| head.is_static) || !engine.analysis.facts.freezing.is_empty()
    {
        return Ok(None);
    }
    engine.history.log = engine.settle_constants()?.into();
    // A sweep runs ahead of the engine, and tells it what delayed heads are due.
    let (mut scout, mut sweep, mut held) = (has_delays.then(|| engine.clone()), sweep::Sweep::default(), Vec::new());
    for &step in steps {
        if let Some(scout) = &mut scout {
            let Some(order) = scout.sweeping_order() else { return Ok(None) };
            std::mem::swap(&mut scout.terms, &mut engine.terms);
            while sweep.next < step {
                let Some(_) = scout.sweep(&mut sweep, &order, step, None)? else { return Ok(None) };
            }
            std::mem::swap(&mut scout.terms, &mut engine.terms);
            engine.schedule = sweep.schedule();
            held.extend(sweep.held());
        }
        let withdrawn = engine.settle_step(step)?;
        engine.record_step(step, withdrawn);
    }
    held.sort_unstable();
    held.dedup();
    Ok(engine.journal.journal.map(|journal| Journal { held: Some(held), ..journal }))
}

/// Part of what holds at every step.
pub struct Ahead {
    pub graph: Graph,
    pub terms: Dictionary,
    pub journal: Journal,
}

/// What is derived ahead of step 0 by the rules that are right even before all equal names are merged.
pub fn run_before_merging(job: Job, keeps_journal: bool) -> Result<Ahead> {
    let mut engine = Engine::new(job, FactKeys::default(), keeps_journal);
    for (info, rule) in Arc::make_mut(&mut engine.analysis).rules.iter_mut().zip(&engine.job.program.rules) {
        if !info.is_monotone || rule.equality().is_some() {
            info.mode = Mode::Temporal;
        }
    }
    engine.settle_constants()?;
    Ok(Ahead { graph: engine.state.graph, terms: engine.terms, journal: engine.journal.journal.unwrap_or_default() })
}
