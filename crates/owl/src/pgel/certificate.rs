//! From a verdict of "no" to the smallest reason that a person can check.

use super::{Method, Problem, Row, Solver, Variable, Verdict};
use crate::error::Result;

/// Rows whose weighted sum asks for more than the sets of clashing axioms leave.
#[derive(Default)]
pub struct Refutation {
    /// No fewer of them clash. Each comes with its weight.
    pub rows: Vec<(Row, f64)>,
    /// Sets of axioms that no world keeps whole, each with the weight that it costs.
    pub clashes: Vec<(Vec<Variable>, f64)>,
}

/// `multipliers` are those of an unsatisfiable verdict on `problem`.
pub fn refute(solver: &Solver, problem: &Problem, multipliers: Vec<(usize, f64)>) -> Result<Refutation> {
    let axioms = problem.low.len();
    let refute_within = |rows: Vec<Row>| {
        let part = Problem::new(axioms, rows);
        Result::<_>::Ok(match solver.solve(&part, Method::Potentials)? {
            Verdict::Unsatisfiable(multipliers) => Some(resolve(&part, multipliers)),
            Verdict::Satisfiable(_) => None,
        })
    };
    let mut rows = resolve(problem, multipliers);
    let mut needed = Vec::new();
    loop {
        let without =
            |skipped| rows.iter().map(|(row, _)| row.clone()).filter(|row| Some(row.origin) != skipped).collect();
        // Among rows on single axioms, a shortest path is minimal as it is.
        if rows.iter().all(|(row, _)| row.terms.len() == 1) {
            rows = refute_within(without(None))?.unwrap_or(rows);
            break;
        }
        let Some(origin) = rows.iter().map(|(row, _)| row.origin).find(|origin| !needed.contains(origin)) else {
            break;
        };
        match refute_within(without(Some(origin)))? {
            Some(fewer) => rows = fewer,
            None => needed.push(origin),
        }
    }

    let mut weights = normalize(axioms, &mut rows);
    weights.iter_mut().for_each(|weight| *weight = weight.max(0.0));
    let mut clashes = solver.flows().paths(&weights)?;
    clashes.retain(|clash| clash.1 > 1e-12);
    Ok(Refutation { rows, clashes })
}

pub(super) fn resolve(problem: &Problem, multipliers: Vec<(usize, f64)>) -> Vec<(Row, f64)> {
    multipliers.into_iter().map(|(row, weight)| (problem.rows[row].clone(), weight)).collect()
}

/// Each axiom's coefficient in the weighted sum of the rows.
pub(super) fn weigh<'r>(axioms: usize, rows: impl Iterator<Item = (&'r Row, f64)>) -> Vec<f64> {
    let mut weights = vec![0.0; axioms];
    for (row, multiplier) in rows {
        row.terms.iter().for_each(|&(axiom, coefficient)| weights[axiom as usize] += multiplier * coefficient);
    }
    weights
}

/// Makes the smallest weight 1 and puts the rows in the ontology's order. Gives the axioms' weights.
pub(super) fn normalize(axioms: usize, rows: &mut [(Row, f64)]) -> Vec<f64> {
    let smallest = rows.iter().map(|row| row.1).fold(f64::INFINITY, f64::min);
    rows.iter_mut().for_each(|row| row.1 /= smallest);
    rows.sort_by_key(|(row, _)| row.origin.0);
    weigh(axioms, rows.iter().map(|(row, weight)| (row, *weight)))
}
