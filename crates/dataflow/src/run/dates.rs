//! Putting a run on the calendar: the facts that heads with a span give, and the date of step 0.

use super::{Run, fitting};
use crate::data::{Bound, Fact, is_valid};
use crate::error::Result;
use crate::flow::{self, Context, Shape};
use crate::load::Loaded;
use crate::site::Site;
use crate::store::Store;
use crate::terms::Id;
use annolog_core::budget::Budget;
use annolog_core::facts::{self, Skips};
use annolog_core::model::{Dictionary, Time, Value};
use annolog_engine::{Job, RunOptions};
use annolog_program::{DatedHead, Rule};
use std::sync::Arc;

fn dated_rules(job: &Job) -> impl Iterator<Item = &Rule> {
    job.program.users_rules().filter(|rule| !rule.dated_heads.is_empty())
}

/// Gives the facts steps in the place of their stamps, and the job its clock.
pub fn place_dates(site: &mut Site, loaded: &mut Loaded, job: &mut Job) -> Result<()> {
    if dated_rules(job).next().is_some() {
        derive(site, loaded, job)?;
    }
    let dates = loaded.store.facts.iter().filter_map(|fact| fact.local().span.first_date()?.moment());
    let (earliest, RunOptions { end, asked_at, .. }) = (site.least(dates.min()).map(Time::of_moment), &job.options);
    Arc::make_mut(&mut job.statements).place_dates(&job.input, earliest, asked_at.or(*end))?;
    let (clock, mut fault) = (job.statements.clock, None);
    for fact in loaded.store.facts.iter_mut().filter(|_| clock.is_dated()) {
        match fact.local().placed(&clock) {
            Ok(placed) => *fact = Fact { is_derived: fact.is_derived, ..Fact::new(fact.triple, &placed) },
            Err(message) => fault = fault.or(Some((*fact, message))),
        }
    }
    let Some((fact, message)) = site.least(fault) else { return Ok(()) };
    let file = loaded.names.get(fact.document as usize).map_or("the input", String::as_str).into();
    Err(annolog_core::Error::Statement { file, statement: site.show(fact.triple, &job.prefixes), message }.into())
}

/// The heads with a span are matched once, against what follows from the timeless facts.
fn derive(site: &mut Site, loaded: &mut Loaded, job: &mut Job) -> Result<()> {
    let timeless = loaded.store.facts.iter().copied().filter(|fact| fact.local().is_timeless()).collect();
    let store = Store { plain: loaded.store.plain.clone(), facts: timeless };
    let run = fitting::run(site, &annolog_engine::dates::timeless(job), store, loaded.statements)?;
    run.check_conflict(site)?;
    let (state, mut skips) = (run.state(0, |_| true), Skips::new(job.input.options.lenient));
    let context = Context::new(site, run.constants.clone(), Budget::for_rules(&job.input.interrupt, 0));
    for rule in dated_rules(job) {
        for head in &rule.dated_heads {
            let rows = flow::select(site, &context, &state, |planner| planner.dated(rule, head))?;
            let rows = Vec::from_iter(
                rows.into_iter().map(|own| own.0).filter(|row| row[2].is_bound() && is_valid([row[0], row[1], row[2]])),
            );
            let document = loaded.names.len() as u32;
            loaded.names.push(rule.place.clone());
            let (facts, faults) = read(site, &run, rule, head, &rows, document);
            let workers = site.workers;
            loaded.store.facts.extend(site.send(facts.into_iter().map(|fact| (fact.triple[0].owner(workers), fact))));
            if let Some((triple, message)) = site.least(faults.into_iter().min()) {
                let (file, statement) = (rule.place.clone(), site.show(triple, &job.prefixes));
                skips.note(|| annolog_core::Error::Statement { file, statement, message })?;
            }
        }
    }
    job.warnings.extend(skips.warning().map(|warning| warning + ", and any others of that head"));
    loaded.store.tidy();
    Ok(())
}

/// The facts of these rows, and what is wrong with the others.
fn read(
    site: &mut Site,
    run: &Run,
    rule: &Rule,
    head: &DatedHead,
    rows: &[flow::Row],
    document: u32,
) -> (Vec<Fact>, Vec<([Id; 3], String)>) {
    let mut terms = Dictionary::clone(&run.constants.terms);
    let number =
        site.copy_to(&mut terms, rows.iter().flat_map(|row| [row[5], row[6]]).filter(|id| id.is_bound()).collect());
    let (mut facts, mut faults, mut values) = (Vec::new(), Vec::new(), vec![Value::Unbound; rule.width]);
    for row in rows {
        for (slot, id) in head.ends.iter().zip(&row[5..]).filter_map(|(end, &id)| Some((end.as_ref()?.slot()?, id))) {
            values[slot] = if id.is_bound() { Value::Term(number(id)) } else { Value::Unbound };
        }
        let (triple, bound) = ([row[0], row[1], row[2]], row[3].degree().zip(row[4].degree()));
        match (head.span(&values, &terms, &run.job.statements.clock, run.job.input.options.years), bound) {
            (Ok(span), Some((lower, upper))) => {
                let fact = facts::Fact::new([0; 3], Bound { lower, upper }.into(), span, false);
                facts.push(Fact { document, is_dated: true, is_derived: true, ..Fact::new(triple, &fact) });
            }
            (Err(message), _) => faults.push((triple, message)),
            _ => faults.push((triple, "its bound is not a number".into())),
        }
    }
    (facts, faults)
}

/// Fails if time can reach the body of a head with a span.
pub(super) fn check_steady(Run { job, constants, wiring, .. }: &Run) -> Result<()> {
    let reads_time = |rule: &&Rule| {
        Shape::of(rule, constants).read(rule, constants).into_iter().any(|key| wiring.timed.overlaps(key))
    };
    let message = "a head with an:from or an:until needs a body that does not depend on time; use an:after or an:for";
    dated_rules(job)
        .find(reads_time)
        .map_or(Ok(()), |rule| Err(annolog_engine::Error::from(rule.error(message)).into()))
}
