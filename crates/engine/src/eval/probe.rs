//! Matching some clauses, or evaluating an expression, from a row that is partly filled. Explanations take a
//! match apart with these.

use super::cost::{Known, Placed};
use super::matcher::Matcher;
use super::{Planner, World};
use annolog_core::graph::{Flow, GO_ON, STOP};
use annolog_core::model::{Row, Value};
use annolog_program::Expr;

impl<'a> World<'a> {
    /// Visits the rows that extend `row`.
    pub fn solve(
        &'a self,
        clauses: impl IntoIterator<Item = Placed<'a>>,
        row: &[Value],
        visit: &mut dyn FnMut(&[Value]) -> Flow,
    ) {
        let (mut planner, known) = self.planner_from(row);
        let ops = planner.nested(clauses, &known);
        let _ = Matcher::whole(self).run(&ops, &mut row.to_vec(), &mut |row| visit(row));
    }

    /// The first `limit` rows that extend `row`.
    pub fn solutions(&'a self, clauses: impl IntoIterator<Item = Placed<'a>>, row: &[Value], limit: usize) -> Vec<Row> {
        let mut rows = Vec::new();
        self.solve(clauses, row, &mut |row| {
            rows.push(row.to_vec());
            if rows.len() < limit { GO_ON } else { STOP }
        });
        rows
    }

    pub fn evaluate(&'a self, expr: &'a Expr, row: &[Value]) -> Option<Value> {
        let (mut planner, known) = self.planner_from(row);
        Matcher::whole(self).evaluate(&planner.formula(expr, &known), &mut row.to_vec())
    }

    fn planner_from(&'a self, row: &[Value]) -> (Planner<'a>, Vec<Known>) {
        let mut planner = Planner::new(self, row.len());
        planner.given = row.iter().map(|value| value.id(self.terms)).collect();
        (planner, row.iter().map(|value| if value.is_bound() { Known::Bound } else { Known::Unbound }).collect())
    }
}
