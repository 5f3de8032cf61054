//! Rules to a fixpoint, step after step.

mod conflict;
mod facts;
mod focus;
mod heads;
mod history;
mod instance;
mod journal;
mod limits;
mod options;
mod program;
mod revise;
mod rounds;
mod schedule;
mod settle;
mod state;
mod steps;
mod warnings;

pub use conflict::Conflict;
pub(crate) use facts::stated;
pub(crate) use history::{Batch, History};
pub(crate) use journal::{Attempt, Dispute, Journal};
pub use options::{OnConflict, RunOptions, Update};
pub(crate) use revise::revise;
pub(crate) use settle::Cause;

use crate::error::{Error, Result};
use crate::eval::Budget;
use crate::graph::{Equalities, Graph};
use crate::input::{Input, Statements};
use crate::model::{Dictionary, Prefixes, Step, Triple, parse_units};
use crate::rules::{Rule, Stratum};
use facts::{Calendar, Facts};
use program::{Program, head_keys};
use schedule::Schedule;
use state::State;
use std::time::Duration;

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

struct Engine<'a> {
    input: &'a Input,
    statements: &'a Statements,
    prefixes: &'a Prefixes,
    options: &'a RunOptions,
    program: &'a Program<'a>,
    equalities: &'a Equalities,
    report_progress: &'a (dyn Fn(Step, u32, usize) + Sync),
    /// The constant facts.
    facts_base: Graph,
    /// At most how many triples or spans are the input's.
    stated_triples: usize,
    terms: Dictionary,
    state: State<'a>,
    calendar: Calendar,
    schedule: Schedule,
    history: History,
    keeper: journal::Keeper,
    budget: Budget,
    conflicts: Vec<Conflict>,
    /// The conflicts of this step that withdraw nothing.
    passing_conflicts: Vec<(Triple, Conflict)>,
    tallies: Vec<Tally>,
    rounds: u64,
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
        let warnings = engine.warnings();
        let Engine { terms, history, keeper, conflicts, tallies, rounds, .. } = engine;
        Ok(Finished { terms, history, journal: keeper.journal, conflicts, tallies, rounds, warnings })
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
        engine.state.begin(0, true);
        engine.saturate(rounds::Phase::Ahead, state::Delta::default())?;
        engine.take_log(0);
        Ok(Ahead { graph: engine.state.graph, terms: engine.terms, journal: engine.keeper.journal.unwrap_or_default() })
    })
}

fn with_engine<T>(job: Job<'_>, idle: &[bool], work: impl FnOnce(Engine<'_>) -> Result<T>) -> Result<T> {
    let Job { input, statements, rules, strata, equalities, terms, prefixes, options, report_progress, keeps_journal } =
        job;
    // A head that overrides a fact, and outlasts its step, meets that fact again.
    let reasserted =
        head_keys(rules, &statements.schema, |head| options.overrides() && (options.persistent || head.is_static));
    let facts = Facts::new(input, statements, &reasserted);
    let mut program =
        Program::new(rules, strata, &facts, &statements.schema, options, |key| prefixes.key(&terms, key))?;
    program.traits.iter_mut().zip(idle).for_each(|(traits, is_idle)| traits.runs_ahead &= !is_idle);
    work(Engine {
        equalities,
        input,
        statements,
        prefixes,
        options,
        program: &program,
        report_progress,
        stated_triples: facts.base.len() + facts.calendar.proposals().count(),
        state: State::new(statements, options, facts.base.clone(), &facts.statics),
        keeper: journal::Keeper::new(facts.base.clone(), keeps_journal),
        facts_base: facts.base,
        terms,
        calendar: facts.calendar,
        schedule: Schedule::default(),
        history: History::new(equalities.clone()),
        budget: Budget::new(&input.interrupt, 1),
        conflicts: Vec::new(),
        passing_conflicts: Vec::new(),
        tallies: vec![Tally::default(); rules.len()],
        rounds: 0,
    })
}
