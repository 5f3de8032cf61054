//! Pricing past the graphic case: an integer program, whose constraints a reasoner adds when a world breaks them.

use super::{Variable, linear};
use crate::error::Result;
use annolog_core::interrupt::Interrupt;
use microlp::{ComparisonOp, OptimizationDirection, SolveOptions};
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

/// A world that keeps all of `body` keeps `head` too, or without a head is inconsistent.
#[derive(Clone, PartialEq)]
pub struct Clause {
    pub body: Vec<Variable>,
    pub head: Option<Variable>,
}

/// Says which sets of uncertain axioms are worlds. The certain axioms are consistent.
pub trait Referee {
    /// Whether the axiom can take part in a clause.
    fn is_relevant(&self, axiom: Variable) -> bool;

    /// Whether a world that entails the axiom must keep it.
    fn is_closed(&self, axiom: Variable) -> bool;

    /// Some true clauses that this choice breaks; none if it is a world.
    fn broken(&self, kept: &[bool]) -> Result<Vec<Clause>>;
}

pub struct Pricer<'a> {
    pub(super) referee: &'a dyn Referee,
    pub(super) clauses: Vec<Clause>,
    pub interrupt: Interrupt,
}

pub(super) fn worth(weights: &[f64], kept: &[bool]) -> f64 {
    weights.iter().zip(kept).filter(|(_, is_kept)| **is_kept).map(|(weight, _)| weight).sum()
}

impl<'a> Pricer<'a> {
    pub fn new(referee: &'a dyn Referee, interrupt: Interrupt) -> Self {
        Self { referee, clauses: Vec::new(), interrupt }
    }

    /// What the world keeps whose kept axioms weigh the most.
    pub fn best_world(&mut self, weights: &[f64]) -> Result<Vec<bool>> {
        loop {
            let kept = self.best_under(&self.clauses, weights)?;
            match self.referee.broken(&kept)? {
                broken if broken.is_empty() => return Ok(kept),
                broken => self.clauses.extend(broken),
            }
        }
    }

    pub(super) fn best_under(&self, clauses: &[Clause], weights: &[f64]) -> Result<Vec<bool>> {
        self.interrupt.check()?;
        let is_wanted =
            |(axiom, &weight): (Variable, &f64)| weight > 0.0 || (weight == 0.0 && !self.referee.is_relevant(axiom));
        let mut kept: Vec<bool> = (0..).zip(weights).map(is_wanted).collect();
        satisfy(clauses, weights, &mut kept, &self.interrupt).map(|()| kept)
    }
}

/// Changes `kept`, which is the best choice of all, into the best one that meets the clauses. Clauses that share no
/// axiom are solved apart, since the solver's time grows fast.
pub fn satisfy(clauses: &[Clause], weights: &[f64], kept: &mut [bool], interrupt: &Interrupt) -> Result<()> {
    let is_met = |clause: &Clause, kept: &[bool]| {
        clause.head.is_some_and(|head| kept[head as usize]) || clause.body.iter().any(|&axiom| !kept[axiom as usize])
    };
    if clauses.iter().all(|clause| is_met(clause, kept)) {
        return Ok(());
    }
    let (mut sets, first) =
        (UnionFind::new(weights.len()), |clause: &Clause| clause.head.or(clause.body.first().copied()).unwrap_or(0));
    clauses.iter().for_each(|clause| clause.body.iter().for_each(|&axiom| _ = sets.union(first(clause), axiom)));
    let mut grouped = Vec::from_iter(clauses.iter().map(|clause| (sets.find(first(clause)), clause)));
    grouped.sort_by_key(|own| own.0);
    // The solver's tolerances are absolute, and differences of 1e-10 have to count.
    let scale = 1e4 / weights.iter().fold(1e-9, |most: f64, weight| most.max(weight.abs()));
    for group in grouped.chunk_by(|a, b| a.0 == b.0) {
        if group.iter().all(|own| is_met(own.1, kept)) {
            continue;
        }
        let (mut program, mut unknowns) =
            (microlp::Problem::new(OptimizationDirection::Maximize), FxHashMap::default());
        for (_, Clause { body, head }) in group {
            let signed = body.iter().map(|&axiom| (axiom, 1.0)).chain(head.map(|head| (head, -1.0)));
            let mut unknown = |axiom: Variable| {
                *unknowns.entry(axiom).or_insert_with(|| program.add_binary_var(scale * weights[axiom as usize]))
            };
            let sum = Vec::from_iter(signed.map(|(axiom, sign)| (unknown(axiom), sign)));
            program.add_constraint(sum, ComparisonOp::Le, body.len() as f64 - 1.0);
        }
        let mut options = SolveOptions::default();
        options.mip_gap = 0.0;
        let solution = linear::required(linear::solve_with(&program, options, interrupt)?)?;
        unknowns.into_iter().for_each(|(axiom, unknown)| kept[axiom as usize] = solution.var_value(unknown) > 0.5);
    }
    Ok(())
}
