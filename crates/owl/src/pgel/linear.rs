//! The half of each linear program that is about the constraints. A method adds the half that is about worlds.

use super::{Problem, Variable, undecided};
use crate::error::Result;
use annolog_core::interrupt::Interrupt;
use microlp::{ComparisonOp, OptimizationDirection, Solution, SolveOptions, SolveOutcome};
use rustc_hash::FxHashMap;
use std::time::{Duration, Instant};

pub(super) type Unknown = microlp::Variable;

/// The solver cannot be told to stop, so it works in slices of time. They grow, since resuming has a cost.
const FIRST_SLICE: Duration = Duration::from_millis(200);

/// `None` if the program is infeasible.
pub(super) fn solve(program: &microlp::Problem, interrupt: &Interrupt) -> Result<Option<Solution>> {
    let mut options = SolveOptions::default();
    options.tolerances.feasibility = 1e-9;
    solve_with(program, options, interrupt)
}

pub(super) fn solve_with(
    program: &microlp::Problem,
    mut options: SolveOptions,
    interrupt: &Interrupt,
) -> Result<Option<Solution>> {
    options.time_limit = Some(FIRST_SLICE);
    finish(program.solve_with(options), interrupt)
}

fn finish(mut outcome: Result<SolveOutcome, microlp::Error>, interrupt: &Interrupt) -> Result<Option<Solution>> {
    let start = Instant::now();
    loop {
        interrupt.check()?;
        outcome = match outcome {
            Ok(solved) if solved.is_optimal() => return Ok(solved.into_solution().ok()),
            Ok(paused) => {
                let mut options = paused.last_resume_options();
                options.time_limit = Some(FIRST_SLICE.max(start.elapsed() / 16));
                paused.resume_with(options)
            }
            Err(microlp::Error::Infeasible) => return Ok(None),
            Err(error) => return Err(undecided(format!("the linear solver failed: {error}"))),
        };
    }
}

/// For a program that always has a solution.
pub(super) fn required(solution: Option<Solution>) -> Result<Solution> {
    solution.ok_or_else(|| undecided("the constraints are too close to their limit for the linear solver"))
}

/// A probability for each coupled axiom, under the rows.
pub(super) struct Primal {
    pub program: microlp::Problem,
    pub probabilities: FxHashMap<Variable, Unknown>,
}

impl Primal {
    pub fn new(problem: &Problem) -> Self {
        let mut program = microlp::Problem::new(OptimizationDirection::Maximize);
        let coupled = problem.axioms().filter(|&axiom| problem.is_coupled[axiom as usize]);
        let probabilities: FxHashMap<_, _> =
            coupled.map(|axiom| (axiom, program.add_var(gain(problem, axiom), problem.range(axiom)))).collect();
        for row in problem.rows.iter().filter(|row| row.terms.len() > 1) {
            program.add_constraint(
                row.terms.iter().map(|(axiom, coefficient)| (probabilities[axiom], *coefficient)),
                ComparisonOp::Ge,
                row.least,
            );
        }
        Self { program, probabilities }
    }

    /// `sum + P(axiom) <= 1`: the sum is room that the axiom has to leave.
    pub fn leave_room(&mut self, problem: &Problem, axiom: Variable, mut sum: Vec<(Unknown, f64)>) {
        let own = self.probabilities.get(&axiom).map(|&probability| (probability, 1.0));
        let limit = if own.is_some() { 1.0 } else { 1.0 - problem.range(axiom).0 };
        sum.extend(own);
        self.program.add_constraint(sum, ComparisonOp::Le, limit);
    }

    pub fn read(&self, problem: &Problem, solution: &Solution, is_relevant: impl Fn(Variable) -> bool) -> Vec<f64> {
        let value = |axiom| self.probabilities.get(&axiom).map(|&unknown| solution.var_value(unknown).clamp(0.0, 1.0));
        problem
            .axioms()
            .map(|axiom| value(axiom).unwrap_or_else(|| problem.safe_probability(axiom, is_relevant(axiom))))
            .collect()
    }
}

fn gain(problem: &Problem, axiom: Variable) -> f64 {
    problem.goal.filter(|goal| goal.0 == axiom).map_or(0.0, |goal| goal.1)
}

/// A multiplier for each row, and for each axiom a weight at least as large as the rows give it. It maximises what
/// the weighted rows ask for, less all the weights; a method adds the weight that every world must lose.
pub(super) struct Dual {
    pub program: microlp::Problem,
    multipliers: Vec<(usize, Unknown)>,
    /// An axiom without one has weight 0.
    pub weights: Vec<Option<Unknown>>,
}

impl Dual {
    /// With multipliers of at most 1 and no goal, the optimum is the least total violation of the rows.
    pub fn new(problem: &Problem, is_relevant: impl Fn(Variable) -> bool, pursues_goal: bool) -> Self {
        const UNLIMITED: f64 = 1e6;
        let range = (0.0, if pursues_goal { UNLIMITED } else { 1.0 });
        let mut program = microlp::Problem::new(OptimizationDirection::Maximize);
        let (mut multipliers, mut weights) = (Vec::new(), vec![None; problem.low.len()]);
        let mut shares: Vec<Vec<(Unknown, f64)>> = vec![Vec::new(); problem.low.len()];
        for (index, row) in problem.rows.iter().enumerate() {
            match row.terms[..] {
                // The weight of an axiom that is not coupled is the multiplier of its lower bound.
                [(axiom, _)] if !problem.is_coupled[axiom as usize] => {
                    if problem.low[axiom as usize].row == Some(index) && is_relevant(axiom) {
                        let both = program.add_var(row.least - 1.0, range);
                        multipliers.push((index, both));
                        weights[axiom as usize] = Some(both);
                    }
                }
                ref terms => {
                    let multiplier = program.add_var(row.least, range);
                    multipliers.push((index, multiplier));
                    terms
                        .iter()
                        .for_each(|&(axiom, coefficient)| shares[axiom as usize].push((multiplier, -coefficient)));
                }
            }
        }
        for (axiom, share) in (0..).zip(shares).filter(|(axiom, _)| problem.is_coupled[*axiom as usize]) {
            let weight = program.add_var(-1.0, (0.0, f64::INFINITY));
            weights[axiom as usize] = Some(weight);
            let least = if pursues_goal { gain(problem, axiom) } else { 0.0 };
            program.add_constraint(share.into_iter().chain([(weight, 1.0)]), ComparisonOp::Ge, least);
        }
        Self { program, multipliers, weights }
    }

    pub fn read_weights(&self, solution: &Solution) -> Vec<f64> {
        self.weights.iter().map(|weight| weight.map_or(0.0, |weight| solution.var_value(weight).max(0.0))).collect()
    }

    pub fn read_multipliers(&self, solution: &Solution) -> Vec<(usize, f64)> {
        self.multipliers
            .iter()
            .map(|&(row, unknown)| (row, solution.var_value(unknown)))
            .filter(|row| row.1 > 1e-11)
            .collect()
    }
}

/// Adds a constraint that leaves the program a solution, and solves on from the last basis.
pub(super) fn tighten(
    solution: Solution,
    sum: Vec<(Unknown, f64)>,
    sign: ComparisonOp,
    end: f64,
    interrupt: &Interrupt,
) -> Result<Solution> {
    required(finish(solution.add_constraint(sum, sign, end), interrupt)?)
}
