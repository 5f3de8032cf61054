//! A simulation that is driven by a stream of timed statements, and writes each step's changes once that step is final.

use super::Simulation;
use super::watcher::{Watcher, start_of};
use crate::error::{Error, Result};
use crate::rule_set::RuleSet;
use annolog_core::facts::{Aliases, Input};
use annolog_core::model::{Clock, Length, Prefixes, Time};
use annolog_engine::RunOptions;
use annolog_syntax::input::{Source, Text, feed::Feed};
use rustc_hash::FxHashSet;
use std::io::Write;
use std::sync::Arc;

/// What [`Reasoner::watch`](crate::Reasoner::watch) writes, and when.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct WatchOptions {
    query: Option<String>,
    lateness: Option<Length>,
}

impl WatchOptions {
    /// The defaults: every change of a bound, as soon as a later step has been read.
    pub fn new() -> Self {
        Self::default()
    }

    /// Writes the rows of this `SELECT` or `ASK` that come and go, in the place of triples.
    pub fn query(mut self, query: impl Into<String>) -> Self {
        self.query = Some(query.into());
        self
    }

    /// Keeps a step open until a statement starts more than this much later.
    pub fn lateness(mut self, lateness: Length) -> Self {
        self.lateness = Some(lateness);
        self
    }
}

pub(crate) fn watch(
    input: &Input,
    rules: RuleSet,
    events: Source<'_>,
    run: &RunOptions,
    options: &WatchOptions,
    out: &mut dyn Write,
    tell: &mut dyn FnMut(&str),
) -> Result<()> {
    let query = options.query.clone().map(|content| Arc::new(Text { name: "query".into(), base: None, content }));
    let clock = run.tick.map_or(Ok(Clock::default()), Clock::new).map_err(Error::InvalidOption)?;
    let lateness = options
        .lateness
        .map_or(Ok(0), |own| clock.steps_in(own))
        .map_err(|why| Error::InvalidOption(format!("the lateness: {why}")))?;
    let begin = |start, prefixes: &Prefixes| {
        let (input, mut rules) = (Input { prefixes: prefixes.clone(), ..input.clone() }, rules.clone());
        rules.watched = query.clone();
        Simulation::start(&input, rules, &RunOptions { steps: None, end: None, start, ..run.clone() })
    };
    // Faults in the files and the rules show before the stream is waited for, and may be a table with bare names.
    let mut guessed = input.prefixes.clone();
    guessed.fall_back_on(input.options.namespace());
    let mut simulation = begin(run.start, &guessed)?;
    let (name, aliases) = (events.name.clone(), Aliases::clone(&simulation.start.statements.aliases));
    let (mut feed, mut early, mut dates) =
        (Feed::new(name.clone(), events.into_reader()?), Vec::new(), Vec::<Time>::new());
    // The stream's earliest date may be step 0, and is known once that step is final.
    let mut failure = None;
    while let Some(arrivals) = feed.next(input, &aliases).unwrap_or_else(|error| failure.replace(error).and(None)) {
        let is_settled =
            arrivals.facts.iter().filter_map(|fact| start_of(fact).or(fact.span.first_date())).any(|time| {
                dates.push(time);
                dates.sort_by_key(|date| date.moment());
                dates.truncate(1);
                !time.is_date() || lateness == 0 || clock.starting(dates[0]).step(time) > Some(lateness)
            });
        early.push(arrivals);
        if is_settled {
            break;
        }
    }
    let dates = dates.into_iter().chain(run.start).chain(run.end.filter(|_| early.is_empty()));
    let start = dates.filter(|time| time.is_date()).min_by_key(|time| time.moment());
    let prefixes = early.last().filter(|own| !own.facts.is_empty()).map_or(&guessed, |own| &own.prefixes);
    if start.is_some() || !prefixes.iter().eq(guessed.iter()) {
        simulation = begin(start, prefixes)?;
    }
    let end = run.end.map(|end| {
        simulation
            .clock()
            .step(end.last())
            .ok_or_else(|| Error::InvalidOption(format!("the end, {end}, is not a time of this run")))
    });
    let last = run.steps.into_iter().chain(end.transpose()?).min();
    let mut watcher = Watcher::new(simulation, name, lateness, last, out, tell)?;
    let (mut early, mut told) = (early.into_iter(), FxHashSet::default());
    while !watcher.is_over() {
        let next = || failure.take().map_or_else(|| feed.next(input, &aliases), Err);
        let arrivals = early.next().map_or_else(next, |own| Ok(Some(own)));
        let Some(arrivals) = arrivals.or_else(|error| watcher.catch_up().and(Err(error.into())))? else { break };
        // A remark on the columns would come again with each part of the stream.
        let is_news = |warning: &&String| {
            warning.contains("skipped") || told.insert(warning.replace(|c: char| c.is_ascii_digit(), ""))
        };
        arrivals.warnings.iter().filter(is_news).for_each(|warning| watcher.tell(warning));
        let taken = watcher.take(&arrivals);
        if arrivals.is_last_at_hand || taken.is_err() {
            watcher.catch_up()?;
        }
        taken?;
    }
    watcher.finish()
}
