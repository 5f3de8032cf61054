//! How a job is run, for people to read.

use super::{Engine, FactKeys, History, Job};
use crate::error::Result;
use crate::eval::{Goal, Planner, World};
use annolog_core::budget::Budget;
use annolog_core::facts::Names;
use annolog_core::model::{Triple, is_hidden};
use annolog_program::Printer;

/// The strata with the modes that the job's facts call for, and each rule's join order at the fullest step of `history`.
///
/// A run plans each rule anew in each round. This plans it once more, and so costs a run nothing.
pub fn plan_listing(job: &Job, history: &History) -> Result<String> {
    let Engine { analysis, statements, .. } = Engine::new(job.clone(), FactKeys::default(), false);
    let program = job.program.placed(analysis.rules.iter().map(|info| (info.level, info.mode)));
    let (budget, terms) = (Budget::new(&job.input.interrupt, 1), &*job.terms);
    let step = history.fullest_step();
    let state = history.state_at(step);
    let stored = World::bare(terms, &state, &statements, &budget);
    let (is_valid, is_withdrawn) = (
        |triple: Triple| is_hidden(triple[1]) || terms.is_valid(triple),
        |triple| history.withdrawn.get(&triple).is_some_and(|&since| since <= step),
    );
    let names = Names { terms, prefixes: &job.prefixes, graph: &job.statements.plain };
    let listing = program.listing(names, |index| {
        let rule = &program.rules[index];
        let for_users =
            stored.for_user(rule, job.options.profile.and(Some(&is_valid)), &history.equalities, &is_withdrawn);
        let wanted: Vec<_> = rule.heads.iter().flat_map(|head| head.slots()).collect();
        let mut planner = Planner::new(if rule.is_built_in() { &stored } else { &for_users }, rule.width);
        planner.join_order(
            &rule.body,
            &Goal { wanted: Some(&wanted), ..Goal::default() },
            Printer::new(&rule.names, names),
        )
    });
    budget.check("the plan")?;
    Ok(if history.last_step == 0 { listing } else { format!("sizes at step {step}\n{listing}") })
}
