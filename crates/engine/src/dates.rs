//! Putting a job on the calendar: the facts that heads with a span give, and the date of step 0.

use crate::error::Result;
use crate::eval::{Goal, Planner, World};
use crate::{History, Job, OnConflict, RunOptions, profile};
use annolog_core::budget::Budget;
use annolog_core::facts::{Fact, Skips};
use annolog_core::graph::{Graph, Keyed, STOP};
use annolog_core::model::{Bound, Dictionary, Key, KeySet};
use annolog_program::{Program, Rule};
use std::sync::Arc;

/// Gives the job steps in the place of its stamps.
pub fn place_dates(job: &mut Job) -> Result<()> {
    if dated_rules(&job.program).next().is_some() {
        let timed = job.statements.facts.iter().filter(|fact| !fact.is_timeless()).map(|fact| Key::of(fact.triple));
        check_timeless(job, timed.collect())?;
        derive(job)?;
    }
    let RunOptions { start, end, asked_at, .. } = job.options;
    Ok(Arc::make_mut(&mut job.statements).place_dates(&job.input, start, asked_at.or(end))?)
}

/// Each with its position among the user's.
fn dated_rules(program: &Program) -> impl Iterator<Item = (u32, &Rule)> {
    (0..).zip(program.users_rules()).filter(|own| !own.1.dated_heads.is_empty())
}

fn reads_time(job: &Job, rule: &Rule, key: Key) -> crate::Error {
    let what = if rule.windows.is_empty() { job.prefixes.key(&job.terms, key) } else { "a window".into() };
    rule.error(format!("a head with an:from or an:until needs a body that does not depend on time, and {what} does; use an:after or an:for")).into()
}

/// Fails if the user's rules lead from a key that is `timed` to a head with a span.
pub fn check_timeless(job: &Job, mut timed: KeySet) -> Result<()> {
    let timed_read =
        |rule: &Rule, timed: &KeySet| rule.body.reads().iter().map(|read| read.key).find(|&key| timed.overlaps(key));
    let mut has_grown = dated_rules(&job.program).next().is_some();
    while std::mem::take(&mut has_grown) {
        for rule in job.program.users_rules() {
            let varies = timed_read(rule, &timed).is_some();
            let heads = rule
                .heads
                .iter()
                .filter(|head| varies || head.delay > 0)
                .chain(rule.dated_heads.iter().map(|own| &own.head));
            heads.for_each(|head| has_grown |= timed.insert(head.key()));
        }
        let mirrored = Vec::from_iter(timed.iter().flat_map(|key| job.statements.schema.mirrored_keys(key)));
        mirrored.into_iter().for_each(|key| has_grown |= timed.insert(key));
    }
    dated_rules(&job.program)
        .find_map(|(_, rule)| Some(reads_time(job, rule, timed_read(rule, &timed)?)))
        .map_or(Ok(()), Err)
}

/// A profile can lead from any key to any other, so only the run shows whether time reached a head with a span.
pub fn check_steady(job: &Job, history: &History, timeless: impl FnOnce() -> Option<Graph>) -> Result<()> {
    if job.options.profile.is_none() || dated_rules(&job.program).next().is_none() {
        return Ok(());
    }
    let later = history.log().iter().filter(|batch| batch.step > 0).flat_map(|batch| batch.run.keys(batch.predicate));
    let first = timeless().map(|graph| graph.differences(history.first())).unwrap_or_default();
    let timed: KeySet = later.chain(first.into_iter().map(Key::of)).collect();
    let fault = |(_, rule): (_, &Rule)| {
        Some(reads_time(job, rule, rule.body.reads().iter().find(|read| timed.overlaps(read.key))?.key))
    };
    dated_rules(&job.program).find_map(fault).map_or(Ok(()), Err)
}

/// The job for what holds before step 0.
pub fn timeless(job: &Job) -> Job {
    let on_conflict =
        if job.options.on_conflict == OnConflict::Fail { OnConflict::Unknown } else { job.options.on_conflict };
    let options = RunOptions { steps: Some(0), end: None, on_conflict, ..job.options.clone() };
    Job { statements: job.statements.timeless().into(), options, observer: None, ..job.clone() }
}

fn derive(job: &mut Job) -> Result<()> {
    let run = profile::run(timeless(job))?;
    let (history, budget, options) = (&run.history, Budget::new(&job.input.interrupt, 1), &job.input.options);
    let (mut terms, mut facts, mut skips) =
        (Dictionary::clone(&run.job.terms), Vec::new(), Skips::new(options.lenient));
    for (position, rule) in dated_rules(&job.program) {
        let (known, is_withdrawn) = (&*run.job.terms, |triple| history.withdrawn.contains_key(&triple));
        let admits = |triple| rule.admits(triple, known);
        let world = World::bare(known, history.latest(), &job.statements, &budget).for_user(
            rule,
            Some(&admits),
            &history.equalities,
            &is_withdrawn,
        );
        let mut outcome = Ok(());
        Planner::new(&world, rule.width).plan(&rule.body, &Goal::default()).for_each(|row| {
            for dated in &rule.dated_heads {
                let Some(values) = dated.head.values(rule, row, known) else { continue };
                let triple = values.map(|value| {
                    value.id(known).or_else(|| Some(terms.intern(&value.to_term(known)?))).unwrap_or_default()
                });
                let is_typed = terms.is_valid(triple)
                    && job.statements.schema.missing_type(triple, &job.statements.plain, &terms).is_none();
                let bounds = dated.head.bounds(row, known).ok_or_else(|| "its bound is not a number".to_owned());
                match dated.span(row, known, &job.statements.clock, options.years).and_then(|span| Ok((span, bounds?)))
                {
                    Ok((span, bounds)) => {
                        let fact = |bound: Bound| Fact {
                            document: Fact::RULES + position,
                            is_dated: true,
                            ..Fact::new(triple, bound, span, dated.head.is_static)
                        };
                        facts.extend(bounds.filter(|_| is_typed).map(fact));
                    }
                    Err(message) => {
                        let (file, statement) = (rule.place.clone(), job.prefixes.triple(&terms, triple));
                        outcome = skips.note(|| annolog_core::Error::Statement { file, statement, message });
                    }
                }
            }
            if outcome.is_err() { STOP } else { budget.afford(facts.len() * 2 * size_of::<Fact>()) }
        });
        budget.check("the heads with a span")?;
        outcome?;
    }
    facts.sort_by_key(|fact| (fact.key(), fact.span));
    // With independent probabilities, each match has a coin of its own.
    facts.dedup_by(|a, b| a == b && (job.options.independent.is_none() || a.bound == Bound::TRUE));
    job.warnings.extend(skips.warning());
    (job.terms, Arc::make_mut(&mut job.statements).derived) = (terms.into(), facts.into());
    Ok(())
}
