//! A body's join order, with the rows that the planner expected beside those that there are.

use super::ops::Op;
use super::plan::{Goal, Planner};
use annolog_core::graph::{GO_ON, STOP};
use annolog_program::{Body, Clause, Printer};

/// A query with `LIMIT` may never have needed its rows, so counting them has an end.
const MOST_COUNTED: u64 = 100_000_000;

impl<'a> Planner<'a> {
    /// A table with a line for each clause, in the order of the plan. Below a group or a sub-select stands its own order.
    pub fn join_order(&mut self, body: &'a Body, goal: &Goal<'_>, printer: Printer<'_>) -> String {
        let mut text = format!("{:>13} {:>11}  clause\n", "estimated", "real");
        self.measure(body, goal, printer, 0, &mut text);
        text
    }

    fn measure(&mut self, body: &'a Body, goal: &Goal<'_>, printer: Printer<'_>, depth: usize, text: &mut String) {
        let mut plan = self.plan(body, goal);
        let mut real = vec![String::from("-"); plan.order.len()];
        // Each shorter pipeline gives the rows after its last clause. Clauses that run as one give no rows of their own.
        // So do those whose rows a later one narrows before they are made.
        let mut narrowed = Vec::new();
        let mut done = 0;
        for op in &plan.ops {
            match op {
                Op::Meet(meet) => narrowed.extend(meet.closes_cycle().then_some(done)),
                Op::Keyed(_) => narrowed.push(done + op.clauses() - 1),
                _ => {}
            }
            done += op.clauses();
        }
        while let Some(last) = plan.ops.last() {
            if last.clauses() > 0 && !narrowed.contains(&(done - 1)) {
                let mut rows = 0;
                plan.for_each(|_| {
                    rows += 1;
                    if rows > MOST_COUNTED { STOP } else { GO_ON }
                });
                real[done - 1] = if rows > MOST_COUNTED { format!(">{MOST_COUNTED}") } else { rows.to_string() };
            }
            done -= plan.ops.pop().map_or(0, |op| op.clauses());
        }
        for (&((clause, _), estimated), real) in plan.order.iter().zip(real) {
            let printed = printer.clause(clause);
            if !printed.is_empty() {
                *text += &format!("{:>13} {real:>11}  {}{printed}\n", estimated.ceil() as u64, "  ".repeat(depth));
            }
            if let Clause::Table(table) = clause
                && let Some(inner) = table.body()
            {
                Planner::new(self.world, printer.variables.len()).measure(
                    inner,
                    &Goal::default(),
                    printer,
                    depth + 1,
                    text,
                );
            }
        }
    }
}
