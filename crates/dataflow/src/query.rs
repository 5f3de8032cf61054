//! A query over a finished run. All workers match its pattern, and worker 0 puts the rows in order.

use crate::constants::Constants;
use crate::error::Result;
use crate::flow::{self, Context};
use crate::run::{Run, first_moment};
use crate::site::Site;
use annolog_core::budget::Budget;
use annolog_core::model::{Dictionary, Step};
use annolog_program::{Body, Builder, Clause, Rule, Table, TableKind};
use std::rc::Rc;

/// Gives worker 0 the same table over `VALUES`, which one process can finish, and a dictionary that has their terms.
///
/// `rule` has the table's body. Without a `step` it reads what holds before the start.
pub fn gather(
    site: &mut Site,
    run: Run,
    step: Option<Step>,
    rule: &Rule,
    table: &Table,
    terms: &Dictionary,
) -> Result<(Table, Dictionary)> {
    let TableKind::Select { slots, order, is_distinct, offset, limit, .. } = &table.kind else {
        unreachable!("a query selects")
    };
    let state = run.state(step.map_or(0, |step| step.saturating_add(first_moment(&run.job))), run.shows());
    let constants = Rc::new(Constants::new(site, terms, &run.job.statements.schema));
    drop(run);
    let mut wanted = Vec::from_iter(order.iter().flat_map(|own| own.0.slots()).chain(slots.iter().copied()));
    wanted.sort_unstable();
    wanted.dedup();
    let context = Context::new(site, constants.clone(), Budget::default());
    let rows = flow::select(site, &context, &state, |planner| {
        let matches = planner.matches(rule, 0, &wanted);
        planner.rows(&matches, &wanted)
    })?;
    drop(state);

    let repeated = rows
        .into_iter()
        .flat_map(|(row, count)| std::iter::repeat_n(row, if *is_distinct { 1 } else { count as usize }));
    let enough = if order.is_empty() { offset.saturating_add(*limit) } else { usize::MAX };
    let rows = Vec::from_iter(site.send(repeated.take(enough).map(|row| (0, row))));
    let mut terms = Dictionary::clone(&constants.terms);
    let number = site.copy_to(&mut terms, rows.iter().flatten().copied().filter(|id| id.is_bound()).collect());
    let rows = rows.iter().map(|row| row.iter().map(|&id| id.is_bound().then(|| number(id))).collect()).collect();
    let values =
        Builder::continuing(rule).table(TableKind::Values(rows), wanted.iter().map(|&slot| (slot, false)).collect());
    let (body, slots, order) = (Body::new(vec![Clause::Table(values)]), slots.clone(), order.clone());
    let kind = TableKind::Select { body, slots, order, is_distinct: *is_distinct, offset: *offset, limit: *limit };
    Ok((Table { kind, ..table.clone() }, terms))
}
