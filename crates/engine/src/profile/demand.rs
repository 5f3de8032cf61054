//! A run for one query.

use super::{equality, fit, run, start, stated, stratified, stratify, with_earlier_schema};
use crate::driver::{self, Job, Run};
use crate::error::{Error, Limit, Result};
use crate::eval::Timeline;
use annolog_core::graph::Graph;
use annolog_program::passes::{self, LIST_PROPERTIES, Profile};
use annolog_program::{Arg, Builder, BuiltIn, Rule};
use std::sync::Arc;

/// The first attempt may make so many demands, and four for each statement.
const FEW_DEMANDS: usize = 20_000;

/// Why the job has to be run whole, whatever the query.
pub fn why_whole(job: &Job) -> Option<&'static str> {
    if job.options.until_changes.is_some() || job.options.until_delta.is_some() {
        Some("every change counts for the last step")
    } else if !job.statements.derived.is_empty() {
        Some("heads with a span are matched before the query is known")
    } else if job.program.rules.iter().any(|rule| rule.order.is_some() && !rule.is_monotone()) {
        Some("SHACL's rules that negate or count run in their order")
    } else if job.options.profile == Some(Profile::OwlDl) {
        Some("the profile owl-dl infers everything at once")
    } else if job.options.profile.is_some() && !job.program.users_rules().all(Rule::is_monotone) {
        Some("beside a profile, the order of rules that negate, aggregate or read bounds depends on the whole schema")
    } else {
        None
    }
}

/// As [`run`], but it may leave out what the body of `query` does not read. Then it does not look for inconsistencies.
/// There must be no reason to run it [whole](why_whole).
pub fn run_for(job: Job, query: Rule) -> Result<Run> {
    // Neither way is always the quicker, so they take turns with a growing allowance.
    let (limit, statements) = (job.options.max_triples, job.statements.plain.len() + job.statements.facts.len());
    let mut allowance = FEW_DEMANDS + 4 * statements;
    loop {
        match run_partly(Job { max_demands: Some(allowance), ..job.clone() }, vec![query.clone()]) {
            Err(Error::Limit { limit: Limit::Demands, .. }) => {}
            // The demands may be what met the limit.
            Err(Error::Limit { .. }) => return run(job),
            other => return other,
        }
        let most = limit.unwrap_or(u64::MAX).min(allowance as u64);
        match run(Job { options: job.options.clone().max_triples(most), ..job.clone() }) {
            Err(Error::Limit { limit: Limit::Triples(_), .. }) => allowance *= 8,
            other => return other.map(|run| Run { job: Job { options: job.options, ..run.job }, ..run }),
        }
    }
}

fn run_partly(mut job: Job, mut queries: Vec<Rule>) -> Result<Run> {
    if !job.options.overrides() {
        job.program = Arc::new(passes::split_unions(&job.program));
    }
    let Some(profile) = job.options.profile else { return driver::run(on_demand(stratified(job)?, &queries)?, false) };
    if profile == Profile::OwlRl {
        queries.extend(LIST_PROPERTIES.map(|property| {
            let mut builder = Builder::default();
            let pattern = [builder.variable("s"), Arg::Constant(property), builder.variable("o")];
            let body = vec![builder.premise(pattern)];
            Rule { built_in: Some(BuiltIn::default()), ..builder.rule("lists", profile.file_name(), body, Vec::new()) }
        }));
    }
    let mut possible = stated(&job.statements);
    let (general, mut needs) = (job.program.clone(), start(profile, &mut job, &possible));
    needs.set_lists(&possible);
    loop {
        fit(&mut job, &general, &needs, &possible)?;
        if profile == Profile::OwlRl {
            equality::merge_stated(&mut job, &possible);
        }
        let run = driver::run(on_demand(job.clone(), &queries)?, false)?;
        job.terms = run.job.terms.clone();
        possible = with_earlier_schema(run.history.triples(), &possible, &job.terms);
        if !(equality::retract_misjudged(&mut job, run.history.triples()) | needs.set_lists(&possible)) {
            return Ok(run);
        }
    }
}

fn on_demand(mut job: Job, queries: &[Rule]) -> Result<Job> {
    let (restrictions, terms) = (driver::restrictions(&job), Arc::make_mut(&mut job.terms));
    let program = passes::magic_sets(&job.program, queries, &restrictions, &job.statements.schema, terms);
    Ok(Job { program: Arc::new(stratify(&program, &Graph::default(), &job)?), ..job })
}
