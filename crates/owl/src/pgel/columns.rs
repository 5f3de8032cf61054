//! Column generation. The master program mixes the worlds found so far, and its duals weigh the axioms. The oracle
//! then finds the world that loses the least weight, which either improves the mix or proves that none can.
//!
//! The master is solved in its dual form, where a new world is one more constraint and the last basis can be kept.

use super::distribution::{Distribution, side_by_side};
use super::linear::{self, Dual, Primal};
use super::{Oracle, Problem, TOLERANCE, Variable, Verdict, undecided};
use crate::error::Result;
use annolog_core::interrupt::Interrupt;
use microlp::ComparisonOp;

/// Added to weights, so that of equally light worlds the oracle takes one that drops what has been dropped least.
const NUDGE: f64 = 1e-14;

struct Master<'a, O> {
    problem: &'a Problem,
    oracle: &'a mut O,
    interrupt: &'a Interrupt,
    /// What each world drops.
    worlds: Vec<Vec<Variable>>,
    /// How many of them drop each axiom.
    uses: Vec<u32>,
}

pub(super) fn solve(problem: &Problem, oracle: &mut impl Oracle, interrupt: &Interrupt) -> Result<Verdict> {
    let mut master = Master { problem, oracle, interrupt, worlds: Vec::new(), uses: vec![0; problem.low.len()] };
    let first = master.price(&vec![0.0; problem.low.len()])?;
    master.add(first);
    if let Some(rows) = master.generate(false)? {
        return Ok(Verdict::Unsatisfiable(rows));
    }
    if problem.goal.is_some() {
        master.generate(true)?;
    }
    master.mix().map(Verdict::Satisfiable)
}

impl<O: Oracle> Master<'_, O> {
    fn price(&mut self, weights: &[f64]) -> Result<Vec<Variable>> {
        let most = f64::from(self.uses.iter().copied().max().unwrap_or(0) + 1);
        let nudged = |axiom: Variable| {
            let (low, uses) = (self.problem.range(axiom).0, f64::from(self.uses[axiom as usize]));
            let is_free = low == 0.0 && !self.problem.is_coupled[axiom as usize];
            weights[axiom as usize] + if is_free { 0.0 } else { NUDGE * (uses + 1.0) / most / (1.01 - low) }
        };
        self.oracle.cheapest_drop(&self.problem.axioms().map(nudged).collect::<Vec<_>>())
    }

    fn add(&mut self, world: Vec<Variable>) {
        world.iter().for_each(|&axiom| self.uses[axiom as usize] += 1);
        self.worlds.push(world);
    }

    /// Adds worlds until the rows can be met, or with `pursues_goal` until no world serves the goal better.
    /// Gives the multipliers that refute the rows, if there are any.
    fn generate(&mut self, pursues_goal: bool) -> Result<Option<Vec<(usize, f64)>>> {
        let mut dual = Dual::new(self.problem, |axiom| self.oracle.is_relevant(axiom), pursues_goal);
        let least_loss = dual.program.add_var(1.0, (0.0, f64::INFINITY));
        let unknowns = dual.weights.clone();
        let loses_no_less = |world: &[Variable]| {
            let weights = world.iter().filter_map(|&axiom| Some((unknowns[axiom as usize]?, 1.0)));
            weights.chain([(least_loss, -1.0)]).collect::<Vec<_>>()
        };
        self.worlds.iter().for_each(|world| dual.program.add_constraint(loses_no_less(world), ComparisonOp::Ge, 0.0));
        let mut solution = linear::required(linear::solve(&dual.program, self.interrupt)?)?;
        while pursues_goal || solution.objective() > TOLERANCE {
            let weights = dual.read_weights(&solution);
            let world = self.price(&weights)?;
            let improvement =
                solution.var_value(least_loss) - world.iter().map(|&axiom| weights[axiom as usize]).sum::<f64>();
            // Even the best of all worlds leaves the weighted rows short.
            if !pursues_goal && solution.objective() - improvement > TOLERANCE / 2.0 {
                return Ok(Some(dual.read_multipliers(&solution)));
            }
            if improvement <= TOLERANCE / 2.0 {
                break;
            }
            if self.worlds.contains(&world) {
                return if improvement < 100.0 * TOLERANCE {
                    Ok(None)
                } else {
                    Err(undecided("column generation found a world twice"))
                };
            }
            solution = linear::tighten(solution, loses_no_less(&world), ComparisonOp::Ge, 0.0, self.interrupt)?;
            self.add(world);
        }
        Ok(None)
    }

    /// The master in its primal form: a probability for each world.
    fn mix(&self) -> Result<Distribution> {
        let problem = self.problem;
        let mut primal = Primal::new(problem);
        let shares: Vec<_> = self.worlds.iter().map(|_| primal.program.add_var(0.0, (0.0, 1.0))).collect();
        primal.program.add_constraint(shares.iter().map(|&share| (share, 1.0)), ComparisonOp::Eq, 1.0);
        let mut dropping = vec![Vec::new(); problem.low.len()];
        for (world, &share) in self.worlds.iter().zip(&shares) {
            world.iter().for_each(|&axiom| dropping[axiom as usize].push((share, 1.0)));
        }
        for (axiom, sum) in (0..).zip(dropping).filter(|(_, sum)| !sum.is_empty()) {
            primal.leave_room(problem, axiom, sum);
        }
        let solution = linear::required(linear::solve(&primal.program, self.interrupt)?)?;

        let drops = side_by_side(
            problem.low.len(),
            &self.worlds,
            &shares.iter().map(|&share| solution.var_value(share)).collect::<Vec<_>>(),
        );
        Ok(Distribution::new(drops, &primal.read(problem, &solution, |axiom| self.oracle.is_relevant(axiom))))
    }
}
