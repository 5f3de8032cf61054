//! Running RDFS and OWL 2 RL beside the user's rules.
//!
//! A profile is a file of ordinary rules. But which of them a run needs, and in which order they may start, depends on
//! the schema, and rules can derive schema. So [`run`] fits the program to the schema that is stated, and runs it. If
//! that derives schema which changes the program, it fits and runs again. Few inputs need a second run.
//!
//! The triples that the fitting allows for are called *possible*: those that have a bound at some step.

mod coverage;
mod demand;
mod equality;
mod faults;
mod inconsistency;
mod instances;
mod revision;

use coverage::is_within_rl;
pub use demand::{run_for, why_whole};
pub use inconsistency::find_inconsistencies;
pub use revision::revise;

use crate::driver::{self, History, Job, Link, Merger, Run};
use crate::error::Result;
use crate::eval::{Timeline, World};
use annolog_core::budget::Budget;
use annolog_core::facts::{Input, Statements};
use annolog_core::graph::Graph;
use annolog_core::model::{Bound, Dictionary, HIDDEN, Triple, is_hidden, vocab};
use annolog_program::passes::{self, Needs, Profile};
use annolog_program::{Condition, EQUAL_VALUES, INCONSISTENCY, Program};
use std::sync::Arc;

/// Runs a job, with its profile if it has one. Its program is as it was read.
pub fn run(mut job: Job) -> Result<Run> {
    let Some(profile) = job.options.profile else { return driver::run(stratified(job)?, false) };
    let mut possible = stated(&job.statements);
    job.warnings.extend(faults_of(profile, &possible, &job));
    let (general, mut needs) = (job.program.clone(), start(profile, &mut job, &possible));
    needs.set_lists(&possible);
    loop {
        fit(&mut job, &general, &needs, &possible)?;
        // Names that are equal only in some worlds must stay apart.
        if profile == Profile::OwlRl
            && job.options.independent.is_none()
            && equality::is_possible(&possible, &job.program)
        {
            equality::merge_lasting(&mut job, &possible)?;
        }
        let mut run = driver::run(job.clone(), false)?;
        job.terms = run.job.terms.clone();
        possible = with_earlier_schema(run.history.triples(), &possible, &job.terms);
        let is_outdated = equality::retract_misjudged(&mut job, run.history.triples()) | needs.set_lists(&possible);
        if !is_outdated && stratify(&job.program, &possible, &job)?.strata == job.program.strata {
            run.report.inconsistencies = find_inconsistencies(&run)?;
            return Ok(run);
        }
    }
}

/// The job as [`run`] left it, given the run's history and how it found equal names.
pub fn as_finished(mut job: Job, history: &History, links: Vec<Link>, searches: usize) -> Result<Job> {
    let Some(profile) = job.options.profile else { return stratified(job) };
    let stated = stated(&job.statements);
    let (general, mut needs) = (job.program.clone(), start(profile, &mut job, &stated));
    let possible = with_earlier_schema(history.triples(), &stated, &job.terms);
    needs.set_lists(&possible);
    fit(&mut job, &general, &needs, &possible)?;
    job.merger = job.merger.map(|merger| Arc::new(Arc::unwrap_or_clone(merger).with_links(links, searches)));
    Ok(job)
}

/// The job for a run that goes step by step, and has met `schema` so far.
///
/// No names are merged, as a later fact could make one a property. The equality rules do their work.
pub fn for_stepping(mut job: Job, schema: &Graph) -> Result<Job> {
    let Some(profile) = job.options.profile else { return stratified(job) };
    let mut possible = stated(&job.statements);
    job.warnings.extend(faults_of(profile, &possible, &job));
    possible.set_all(schema.triples().into_iter().map(|triple| (triple, Bound::TRUE)).collect());
    let (general, mut needs) = (job.program.clone(), start(profile, &mut job, &possible));
    needs.add(Condition::IllTyped);
    needs.set_lists(&possible);
    fit(&mut job, &general, &needs, &possible).map(|()| job)
}

/// The job for a run that another engine takes. Its statements have only the stated schema, and `possible` has all that
/// the run may derive of it.
pub fn for_schema(mut job: Job, possible: &Graph) -> Result<Job> {
    let Some(profile) = job.options.profile else { return stratified(job) };
    let stated = stated(&job.statements);
    job.warnings.extend(faults_of(profile, &stated, &job));
    let (general, mut needs) = (job.program.clone(), start(profile, &mut job, &stated));
    needs.set_lists(possible);
    fit(&mut job, &general, &needs, possible).map(|()| job)
}

/// Whether a triple can bear on which rules a profile has, on their order, on which names are the same, or on whether
/// the data is consistent.
pub fn is_structural([_, predicate, object]: Triple, terms: &Dictionary) -> bool {
    let name = if predicate == vocab::TYPE { object } else { predicate };
    let idle = [vocab::LABEL, vocab::COMMENT, vocab::THING, vocab::RESOURCE, vocab::NAMED_INDIVIDUAL, vocab::REIFIES];
    name == INCONSISTENCY
        || (!is_hidden(name) && !idle.contains(&name) && terms.iri(name).is_some_and(vocab::is_built_in))
}

/// Facts that heads gave may have terms which the input lacks.
fn faults_of(profile: Profile, stated: &Graph, job: &Job) -> Vec<String> {
    faults::describe(profile, stated, &Input { terms: job.terms.clone(), ..job.input.clone() })
}

/// The triples that the input gives a bound at some step.
fn stated(statements: &Statements) -> Graph {
    let mut possible = statements.plain.clone();
    possible.set_all(statements.facts_after_paths().map(|fact| (fact.triple, Bound::TRUE)).collect());
    possible
}

/// Gives the job a merger with no names yet, and tells what it needs of the profile apart from lists.
fn start(profile: Profile, job: &mut Job, stated: &Graph) -> Needs {
    let mut needs = Needs::new(profile, job.options.propagate, stated, &job.program, &job.terms);
    if job.options.trivial {
        needs.add(Condition::Trivial);
        needs.add(Condition::TrivialShown);
    }
    if job.spellings.as_ref().is_some_and(|spellings| spellings.has_ill_typed) {
        needs.add(Condition::IllTyped);
    }
    let equals = Arc::make_mut(&mut job.terms).intern_iri(EQUAL_VALUES) | HIDDEN;
    let pairs = job.spellings.iter().filter(|_| profile == Profile::OwlRl).flat_map(|spellings| spellings.pairs());
    job.merger = Some(Arc::new(Merger::new(pairs.map(|(a, b)| [a, equals, b]).collect())));
    needs
}

/// Runs the passes on the `general` program, and gives the job the result.
fn fit(job: &mut Job, general: &Program, needs: &Needs, possible: &Graph) -> Result<()> {
    let specialized = passes::specialize(general, needs, Arc::make_mut(&mut job.terms));
    job.program = Arc::new(stratify(&specialized, possible, job)?);
    Ok(())
}

fn stratified(job: Job) -> Result<Job> {
    Ok(Job { program: Arc::new(stratify(&job.program, &Graph::default(), &job)?), ..job })
}

pub(crate) fn stratify(program: &Program, possible: &Graph, job: &Job) -> Result<Program> {
    let budget = Budget::new(&job.input.interrupt, 1);
    let world = World::bare(&job.terms, possible, &job.statements, &budget);
    // Monotone rules may run in any order.
    let order_matters = !program.users_rules().all(|rule| rule.is_monotone());
    let built_in = program.rules.iter().enumerate().filter(|(_, rule)| order_matters && rule.is_built_in());
    let instances = built_in.flat_map(|(index, rule)| instances::of(index, rule, &world)).collect();
    budget.check("ordering the rules")?;
    Ok(passes::stratify(program, instances, &job.statements.schema, |key| job.prefixes.key(&job.terms, key))?)
}

/// Only the schema decides on another run. It never shrinks, so that the runs end.
fn with_earlier_schema(ever: &Graph, earlier: &Graph, terms: &Dictionary) -> Graph {
    let is_schema = |predicate| predicate != vocab::TYPE && terms.iri(predicate).is_some_and(vocab::is_built_in);
    let predicates = earlier.relations().map(|(predicate, _)| predicate).filter(|&predicate| is_schema(predicate));
    let schema = predicates.flat_map(|predicate| earlier.matches([None, Some(predicate), None]));
    let mut possible = ever.clone();
    possible
        .set_all(schema.filter(|&triple| !ever.get(triple).is_known()).map(|triple| (triple, Bound::TRUE)).collect());
    possible
}
