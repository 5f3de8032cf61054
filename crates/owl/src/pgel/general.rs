//! Column generation for any logic. Where a world must keep what it entails, dropping an axiom is no longer free, so
//! unlike in `columns` weights can be negative.

use super::certificate::{normalize, resolve, weigh};
use super::distribution::{Distribution, side_by_side};
use super::integer::{Clause, Pricer, worth};
use super::{Problem, Row, TOLERANCE, Variable, Verdict, linear, undecided};
use crate::error::{Error, Result};
use annolog_core::interrupt::Interrupt;
use microlp::{ComparisonOp, OptimizationDirection};

/// Past this many rows or clauses, a refutation is shown without trying to shorten it.
const SHORTENED: usize = 40;

pub struct General<'a> {
    pub pricer: Pricer<'a>,
    worlds: Vec<Vec<bool>>,
    /// What the worlds so far achieve, for the message when time runs out.
    progress: String,
}

/// Rows whose weighted sum asks for more than `possible`, which is the most that the clauses leave.
pub struct Shortfall {
    pub rows: Vec<(Row, f64)>,
    pub clauses: Vec<Clause>,
    pub weights: Vec<f64>,
    pub needed: f64,
    pub possible: f64,
}

fn value(row: &Row, world: &[bool]) -> f64 {
    row.terms.iter().filter(|term| world[term.0 as usize]).map(|term| term.1).sum()
}

fn gain(goal: Option<(Variable, f64)>, world: &[bool]) -> f64 {
    goal.filter(|goal| world[goal.0 as usize]).map_or(0.0, |goal| goal.1)
}

impl<'a> General<'a> {
    pub fn new(pricer: Pricer<'a>) -> Self {
        Self { pricer, worlds: Vec::new(), progress: "no consistent world is known yet".into() }
    }

    pub fn solve(&mut self, problem: &Problem) -> Result<Verdict> {
        self.decide(problem).map_err(|error| {
            if self.pricer.interrupt.is_late() { Error::TimedOut { known: self.progress.clone() } } else { error }
        })
    }

    fn decide(&mut self, problem: &Problem) -> Result<Verdict> {
        if let Some(rows) = problem.plain_clash() {
            return Ok(Verdict::Unsatisfiable(rows));
        }
        // Any other axiom can be dropped from more worlds afterwards, so only its lower bound matters here.
        let referee = self.pricer.referee;
        let is_exact = |axiom: Variable| referee.is_closed(axiom) || problem.is_coupled[axiom as usize];
        let matters = |&index: &usize| {
            problem.rows[index]
                .terms
                .iter()
                .any(|&(axiom, sign)| is_exact(axiom) || (sign > 0.0 && referee.is_relevant(axiom)))
        };
        let rows: Vec<usize> = (0..problem.rows.len()).filter(matters).collect();
        if self.worlds.is_empty() {
            self.worlds.push(self.pricer.best_world(&vec![1.0; problem.low.len()])?);
        }
        if let Some(multipliers) = self.generate(problem, &rows, None)? {
            return Ok(Verdict::Unsatisfiable(multipliers));
        }
        if problem.goal.is_some() {
            self.generate(problem, &rows, problem.goal)?;
        }
        let mut program = microlp::Problem::new(OptimizationDirection::Maximize);
        let shares: Vec<_> =
            self.worlds.iter().map(|world| program.add_var(gain(problem.goal, world), (0.0, 1.0))).collect();
        program.add_constraint(shares.iter().map(|&share| (share, 1.0)), ComparisonOp::Eq, 1.0);
        for row in rows.iter().map(|&index| &problem.rows[index]) {
            program.add_constraint(
                shares
                    .iter()
                    .zip(&self.worlds)
                    .map(|(&share, world)| (share, value(row, world)))
                    .filter(|term| term.1 != 0.0),
                ComparisonOp::Ge,
                row.least,
            );
        }
        let solution = linear::required(linear::solve(&program, &self.pricer.interrupt)?)?;
        let dropped = |world: &Vec<bool>| problem.axioms().filter(|&axiom| !world[axiom as usize]).collect();
        let worlds: Vec<Vec<Variable>> = self.worlds.iter().map(dropped).collect();
        let drops = side_by_side(
            problem.low.len(),
            &worlds,
            &shares.iter().map(|&share| solution.var_value(share)).collect::<Vec<_>>(),
        );
        let ceiling = |axiom| if is_exact(axiom) { 1.0 } else { problem.range(axiom).1 };
        Ok(Verdict::Satisfiable(Distribution::new(drops, &problem.axioms().map(ceiling).collect::<Vec<_>>())))
    }

    /// The master in its dual form: multipliers for the rows that ask for as much more as possible than any world
    /// gives. Without a goal, they are the result if that is more than nothing.
    fn generate(
        &mut self,
        problem: &Problem,
        rows: &[usize],
        goal: Option<(Variable, f64)>,
    ) -> Result<Option<Vec<(usize, f64)>>> {
        let mut program = microlp::Problem::new(OptimizationDirection::Maximize);
        let range = (0.0, if goal.is_some() { 1e6 } else { 1.0 });
        let unknowns: Vec<_> =
            rows.iter().map(|&index| (index, program.add_var(problem.rows[index].least, range))).collect();
        let most = program.add_var(-1.0, (f64::NEG_INFINITY, f64::INFINITY));
        let excess = |world: &[bool]| {
            let terms = unknowns.iter().map(|&(index, unknown)| (unknown, value(&problem.rows[index], world)));
            terms.filter(|term| term.1 != 0.0).chain([(most, -1.0)]).collect::<Vec<_>>()
        };
        self.worlds
            .iter()
            .for_each(|world| program.add_constraint(excess(world), ComparisonOp::Le, -gain(goal, world)));
        let mut solution = linear::required(linear::solve(&program, &self.pricer.interrupt)?)?;
        while goal.is_some() || solution.objective() > TOLERANCE {
            let (count, objective) = (self.worlds.len(), solution.objective().abs());
            self.progress = match goal {
                Some((_, 1.0)) => format!("the probability can be as high as {objective:.6}, and perhaps higher"),
                Some(_) => format!("the probability can be as low as {objective:.6}, and perhaps lower"),
                None => format!("the best mix of {count} worlds misses the constraints by {objective:.6} in all"),
            };
            let multipliers: Vec<_> = unknowns
                .iter()
                .map(|&(index, unknown)| (index, solution.var_value(unknown)))
                .filter(|row| row.1 > 1e-11)
                .collect();
            let mut weights =
                weigh(problem.low.len(), multipliers.iter().map(|&(index, weight)| (&problem.rows[index], weight)));
            goal.into_iter().for_each(|(axiom, direction)| weights[axiom as usize] += direction);
            let world = self.pricer.best_world(&weights)?;
            let improvement = worth(&weights, &world) - solution.var_value(most);
            if goal.is_none() && solution.objective() - improvement > TOLERANCE / 2.0 {
                return Ok(Some(multipliers));
            }
            if improvement <= TOLERANCE / 2.0 || self.worlds.contains(&world) {
                return if improvement < 100.0 * TOLERANCE {
                    Ok(None)
                } else {
                    Err(undecided("column generation found a world twice"))
                };
            }
            solution = linear::tighten(
                solution,
                excess(&world),
                ComparisonOp::Le,
                -gain(goal, &world),
                &self.pricer.interrupt,
            )?;
            self.worlds.push(world);
        }
        Ok(None)
    }

    /// `multipliers` are those of an unsatisfiable verdict on `problem`. The verdict stands, so the search's deadline
    /// only ends the shortening of its proof, and `interrupt` ends the rest.
    pub fn refute(
        &mut self,
        problem: &Problem,
        multipliers: Vec<(usize, f64)>,
        interrupt: &Interrupt,
    ) -> Result<Shortfall> {
        let (axioms, mut rows) = (problem.low.len(), resolve(problem, multipliers));
        let origins: Vec<_> = rows.iter().map(|(row, _)| row.origin).collect();
        for origin in origins.iter().filter(|_| origins.len() <= SHORTENED) {
            let part = Problem::new(
                axioms,
                rows.iter().map(|(row, _)| row.clone()).filter(|row| row.origin != *origin).collect(),
            );
            match self.solve(&part) {
                Ok(Verdict::Unsatisfiable(fewer)) => rows = resolve(&part, fewer),
                Ok(Verdict::Satisfiable(_)) => {}
                Err(_) if self.pricer.interrupt.is_late() => break,
                Err(error) => return Err(error),
            }
        }
        let search = std::mem::replace(&mut self.pricer.interrupt, interrupt.clone());
        let weights = normalize(axioms, &mut rows);
        let possible = worth(&weights, &self.pricer.best_world(&weights)?);
        let needed = rows.iter().map(|(row, weight)| row.least * weight).sum::<f64>();
        if needed <= possible + 1e-10 {
            return Err(undecided(
                "the solver's certificate failed its check that the constraints need more than is possible",
            ));
        }
        let mut clauses = self.pricer.clauses.clone();
        for index in (0..clauses.len()).rev().take(10 * SHORTENED).take_while(|_| !search.is_late()) {
            let clause = clauses.remove(index);
            if worth(&weights, &self.pricer.best_under(&clauses, &weights)?) > possible + 1e-10 {
                clauses.insert(index, clause);
            }
        }
        Ok(Shortfall { rows, clauses, weights, needed, possible })
    }
}
