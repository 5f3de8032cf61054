//! Rules to a fixpoint, step after step.

mod conflict;
mod facts;
mod focus;
mod heads;
mod history;
mod journal;
mod limits;
mod options;
mod program;
mod revise;
mod rounds;
mod schedule;
mod settle;
mod state;
mod stepper;
mod steps;
mod warnings;

pub use conflict::Conflict;
pub(crate) use facts::{FactKeys, stated};
pub(crate) use history::{Batch, History};
pub(crate) use journal::{Attempt, Dispute, Journal};
pub use options::{OnConflict, RunOptions, Update};
pub(crate) use revise::revise;
pub(crate) use settle::Cause;
pub(crate) use stepper::{Admission, Handover, Stepper};

use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::facts::{Input, Statements};
use crate::graph::{Equalities, Graph};
use crate::model::{Dictionary, Prefixes, Step, Triple, parse_units};
use crate::program::{Head, Rule, Stratum};
use facts::{Calendar, Facts};
use program::{Program, head_keys};
use schedule::Schedule;
use state::State;
use std::{mem::take, time::Duration};

/// All that a run starts from.
#[derive(Clone)]
pub(crate) struct Job<'a> {
    pub input: &'a Input,
    pub statements: &'a Statements,
    pub rules: &'a [Rule],
    /// If they are known better than the rules alone tell.
    pub strata: Option<&'a [Stratum]>,
    /// `statements` use only the representatives.
    pub equalities: &'a Equalities,
    /// Extends the input's with the terms of the rules.
    pub terms: Dictionary,
    pub prefixes: &'a Prefixes,
    pub options: &'a RunOptions,
    /// Told the step, the round and the number of known triples.
    pub report_progress: &'a (dyn Fn(Step, u32, usize) + Sync),
    /// It keeps its journal however large that grows.
    pub keeps_journal: bool,
}

pub(crate) struct Finished {
    pub terms: Dictionary,
    pub history: History,
    pub journal: Option<Journal>,
    pub conflicts: Vec<Conflict>,
    pub tallies: Vec<Tally>,
    pub rounds: u64,
    pub warnings: Vec<String>,
}

/// What one rule did.
#[derive(Clone, Default)]
pub(crate) struct Tally {
    pub time: Duration,
    pub changes: u64,
    /// The matches that gave a bound which is not a number.
    bad_bounds: usize,
    makes_terms: bool,
}

/// All that a run changes. It borrows nothing, so a run can rest between steps.
#[derive(Clone)]
struct Workspace {
    /// The constant facts.
    facts_base: Graph,
    /// At most how many triples or spans are the input's.
    stated_triples: usize,
    terms: Dictionary,
    state: State,
    calendar: Calendar,
    schedule: Schedule,
    history: History,
    keeper: journal::Keeper,
    conflicts: Vec<Conflict>,
    previous: steps::Previous,
    tallies: Vec<Tally>,
    rounds: u64,
}

/// A job at work in a workspace.
struct Engine<'a> {
    input: &'a Input,
    statements: &'a Statements,
    prefixes: &'a Prefixes,
    options: &'a RunOptions,
    program: &'a Program<'a>,
    equalities: &'a Equalities,
    report_progress: &'a (dyn Fn(Step, u32, usize) + Sync),
    facts_base: &'a Graph,
    stated_triples: usize,
    terms: &'a mut Dictionary,
    state: &'a mut State,
    calendar: &'a mut Calendar,
    schedule: &'a mut Schedule,
    history: &'a mut History,
    keeper: &'a mut journal::Keeper,
    conflicts: &'a mut Vec<Conflict>,
    previous: &'a mut steps::Previous,
    tallies: &'a mut [Tally],
    rounds: &'a mut u64,
    budget: Budget,
    /// The conflicts of this step that withdraw nothing.
    passing_conflicts: Vec<(Triple, Conflict)>,
}

impl Job<'_> {
    fn facts(&self, keys: FactKeys) -> Facts {
        let Self { input, statements, rules, options, .. } = self;
        // A head that overrides a fact, and outlasts its step, meets that fact again.
        let outlasts = |head: &Head| options.overrides() && (options.persistent || head.is_static);
        Facts::new(input, statements, &head_keys(rules, &statements.schema, outlasts), keys)
    }

    fn program<'r>(&self, rules: &'r [Rule], facts: &Facts) -> Result<Program<'r>> {
        let show = |key| self.prefixes.key(&self.terms, key);
        Program::new(rules, self.strata, facts, &self.statements.schema, self.options, show)
    }
}

impl Workspace {
    /// It takes the job's terms.
    fn new(job: &mut Job<'_>, facts: Facts) -> Self {
        Self {
            stated_triples: facts.base.len() + facts.calendar.entries().count(),
            state: State::new(job.statements, job.options, facts.base.clone(), &facts.statics),
            keeper: journal::Keeper::new(facts.base.clone(), job.keeps_journal),
            facts_base: facts.base,
            terms: take(&mut job.terms),
            calendar: facts.calendar,
            schedule: Schedule::default(),
            history: History::new(job.equalities.clone()),
            conflicts: Vec::new(),
            previous: steps::Previous::default(),
            tallies: vec![Tally::default(); job.rules.len()],
            rounds: 0,
        }
    }

    fn engine<'a>(&'a mut self, job: &Job<'a>, program: &'a Program<'a>) -> Engine<'a> {
        let &Job { input, statements, equalities, prefixes, options, report_progress, .. } = job;
        Engine {
            input,
            statements,
            prefixes,
            options,
            program,
            equalities,
            report_progress,
            facts_base: &self.facts_base,
            stated_triples: self.stated_triples,
            terms: &mut self.terms,
            state: &mut self.state,
            calendar: &mut self.calendar,
            schedule: &mut self.schedule,
            history: &mut self.history,
            keeper: &mut self.keeper,
            conflicts: &mut self.conflicts,
            previous: &mut self.previous,
            tallies: &mut self.tallies,
            rounds: &mut self.rounds,
            budget: Budget::for_rules(&input.interrupt),
            passing_conflicts: Vec::new(),
        }
    }
}

impl Engine<'_> {
    /// Leaves the workspace empty.
    fn finish(self, warnings: Vec<String>) -> Finished {
        let (terms, history, conflicts) = (take(self.terms), take(self.history), take(self.conflicts));
        let (journal, tallies, rounds) = (self.keeper.journal.take(), self.tallies.to_vec(), *self.rounds);
        Finished { terms, history, journal, conflicts, tallies, rounds, warnings }
    }
}

pub(crate) fn run(job: Job<'_>) -> Result<Finished> {
    let invalid = |delta| Error::InvalidOption(format!("--until-delta takes a number from 0 to 1, not {delta}"));
    let until_delta = job
        .options
        .until_delta
        .map(|delta| parse_units(&delta.to_string()).ok_or_else(|| invalid(delta)))
        .transpose()?;
    with_engine(job, &[], |mut engine| {
        engine.run_steps(until_delta)?;
        let warnings = engine.warnings().into_iter().chain(engine.early_end()).collect();
        Ok(engine.finish(warnings))
    })
}

/// Part of what holds at every step.
pub(crate) struct Ahead {
    pub graph: Graph,
    pub terms: Dictionary,
    pub journal: Journal,
}

/// What the rules that are not `idle` derive ahead of step 0.
pub(crate) fn run_ahead(job: Job<'_>, idle: &[bool]) -> Result<Ahead> {
    with_engine(job, idle, |mut engine| {
        engine.settle_constants()?;
        let journal = engine.keeper.journal.take().unwrap_or_default();
        Ok(Ahead { graph: take(&mut engine.state.graph), terms: take(engine.terms), journal })
    })
}

fn with_engine<T>(mut job: Job<'_>, idle: &[bool], work: impl FnOnce(Engine<'_>) -> Result<T>) -> Result<T> {
    let facts = job.facts(FactKeys::default());
    let mut program = job.program(job.rules, &facts)?;
    program.traits.iter_mut().zip(idle).for_each(|(traits, is_idle)| traits.runs_ahead &= !is_idle);
    work(Workspace::new(&mut job, facts).engine(&job, &program))
}
