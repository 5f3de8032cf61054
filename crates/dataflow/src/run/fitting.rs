//! Running a program with its profile.
//!
//! A profile's rules are fitted to the schema that is stated. If the run derives more of it than the fitting allowed for, they
//! are fitted and run again. Few inputs need that.

use super::{Run, steps};
use crate::constants::Constants;
use crate::data::{Key, Triple};
use crate::error::Result;
use crate::profile::{self, Findings};
use crate::refusals;
use crate::site::Site;
use crate::store::Store;
use annolog_core::graph::Graph;
use annolog_engine::Job;
use annolog_program::{Program, Rule};
use std::rc::Rc;

/// The rules with a head that the dataflow runs, each with its level. A delayed head waits for all levels.
fn levelled(program: &Program) -> Vec<(Rule, usize)> {
    let (placements, rules) = (program.placements(), program.rules.iter().map(|rule| Rule::clone(rule)));
    let top = placements.iter().map(|own| own.0 + 1).max().unwrap_or(0);
    let level = |(rule, (level, _)): (Rule, (usize, _))| if rule.is_immediate() { (rule, level) } else { (rule, top) };
    rules.zip(placements).filter(|own| !own.0.heads.is_empty()).map(level).collect()
}

pub(super) fn run(site: &mut Site, job: &Job, mut store: Store, statements: u64) -> Result<Run> {
    if job.options.profile.is_none() {
        let job = annolog_engine::profile::for_schema(job.clone(), &Graph::default())?;
        refusals::check(&job.program, &job.statements.schema)?;
        let (constants, rules) = (Constants::new(site, &job.terms, &job.statements.schema), levelled(&job.program));
        return steps::run(site, job, &rules, constants.into(), &store.into(), statements);
    }
    profile::add_equal_values(site, job, &mut store);
    let store = Rc::new(store);
    let stated = Findings::gather(site, job, &|has_key| store.triples(&has_key).collect());
    let is_annotated = site.any(store.facts.iter().any(|fact| stated.schema.binary_search(&fact.triple).is_ok()));
    let (mut known, mut is_steady) = (stated.clone(), !is_annotated);
    loop {
        let (fitted, possible) = profile::fit(site, job, &stated, &known)?;
        refusals::check(&fitted.program, &fitted.statements.schema)?;
        let constants = Rc::new(Constants::new(site, &fitted.terms, &fitted.statements.schema));
        let rules = levelled(&fitted.program).into_iter().filter(|own| known.needs(&own.0));
        let rules =
            rules.filter_map(|(rule, level)| Some((profile::tabulate(rule, &fitted, &possible, is_steady)?, level)));
        let run = steps::run(site, fitted.clone(), &Vec::from_iter(rules), constants.clone(), &store, statements)?;

        let triples = |has_key: &dyn Fn(Key) -> bool| {
            store.triples(&has_key).chain(run.stretches(&has_key).map(|own| own.0)).collect()
        };
        let found = Findings::gather(site, job, &triples);
        let is_possible = |triple: &Triple| {
            let numbers = triple.map(|id| constants.value(id)?.id(&constants.terms));
            matches!(numbers, [Some(s), Some(p), Some(o)] if possible.get([s, p, o]).is_known())
        };
        let is_covered = found.schema.iter().all(is_possible);
        if !known.add(found) && is_covered {
            return Ok(run);
        }
        is_steady &= is_covered;
    }
}
