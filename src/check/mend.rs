//! The cheapest repair of one independent part.
//!
//! Each fault that a choice of axioms has gives a clause, and an integer program chooses again, until a choice has no
//! fault. Looking at a whole ontology takes long. So a class that was once found empty is a *suspect*, which is looked at
//! again with only the axioms near it, and the whole is looked at only when no suspect is empty.

use super::empty::roots;
use super::judge::{Fault, Judge};
use annolog_core::interrupt::Interrupt;
use annolog_owl::ontology::{Asserted, AxiomId};
use annolog_owl::pgel::{Clause, Variable, satisfy};
use annolog_owl::{Error, Justifier, Prover, Result};
use rustc_hash::{FxHashMap, FxHashSet};

struct Suspect<'a> {
    fault: Fault,
    near: Vec<Asserted<'a>>,
    variables: Vec<Variable>,
    /// The choices among its variables that do not have the fault.
    cleared: Vec<Vec<bool>>,
}

pub(super) struct Mender<'j, 'p, 'a> {
    prover: &'p Prover<'a>,
    judge: &'j Judge<'p, 'a>,
    search: &'j Interrupt,
    suspects: Vec<Suspect<'a>>,
    clauses: Vec<Clause>,
    /// For each clause, its fault and all the axioms behind that.
    reasons: Vec<(Fault, Vec<AxiomId>)>,
    /// The cheapest choice so far that is known to have no fault.
    pub best: Vec<bool>,
    /// No repair costs less.
    pub least: f64,
}

fn loss(weights: &[f64], kept: &[bool]) -> f64 {
    weights.iter().zip(kept).filter(|own| !own.1).fold(0.0, |sum, own| sum + own.0)
}

impl<'j, 'p, 'a> Mender<'j, 'p, 'a> {
    pub fn new(prover: &'p Prover<'a>, judge: &'j Judge<'p, 'a>, search: &'j Interrupt) -> Self {
        let (suspects, clauses, reasons) = Default::default();
        Self { prover, judge, search, suspects, clauses, reasons, best: judge.irrelevant(), least: 0.0 }
    }

    /// Makes `best` the cheapest choice, and drops nothing needlessly. After an error that is still one without a fault.
    pub fn mend(&mut self, costs: &[f64]) -> Result<()> {
        self.choose(costs)?;
        if costs.iter().zip(&self.best).any(|(&cost, &is_kept)| cost == 0.0 && !is_kept) {
            let weight = |(&cost, &is_kept): (&f64, &bool)| match (cost > 0.0, is_kept) {
                (false, _) => 1.0,
                (true, true) => costs.len() as f64,
                (true, false) => -1.0,
            };
            let (weights, least) = (Vec::from_iter(costs.iter().zip(&self.best).map(weight)), self.least);
            let outcome = self.choose(&weights);
            self.least = least;
            outcome?;
        }
        Ok(())
    }

    fn choose(&mut self, weights: &[f64]) -> Result<()> {
        let (all, irrelevant) = (self.judge.world(&vec![true; weights.len()]), self.judge.irrelevant());
        let (justifier, mut has_looked) = (std::cell::LazyCell::new(|| Justifier::new(self.prover, &all)), false);
        loop {
            let mut kept =
                Vec::from_iter(weights.iter().zip(&irrelevant).map(|(&weight, &is_free)| is_free || weight > 0.0));
            self.search.check()?;
            satisfy(&self.clauses, weights, &mut kept, self.search)?;
            self.least = loss(weights, &kept);
            if self.least >= loss(weights, &self.best) {
                return Ok(());
            }
            let known = self.clauses.len();
            (0..self.suspects.len()).try_for_each(|suspect| self.clear(suspect, &mut kept, weights))?;
            if !std::mem::replace(&mut has_looked, true) || self.clauses.len() == known {
                while self.look(&mut kept, weights, &|fault| justifier.near(&fault.question()))? {}
                if loss(weights, &kept) < loss(weights, &self.best) {
                    self.best = kept;
                }
            }
        }
    }

    /// Looks at the whole, drops axioms for the faults that it finds, and tells whether it found any.
    fn look(&mut self, kept: &mut [bool], weights: &[f64], near: &dyn Fn(Fault) -> Vec<Asserted<'a>>) -> Result<bool> {
        let world = self.judge.world(kept);
        let faults = match self.prover.empty(&world, &self.judge.protected)? {
            Some(empty) => {
                Vec::from_iter(roots(&self.prover.ontology.classes, &world, empty).into_iter().map(Fault::Empty))
            }
            None => vec![Fault::Contradiction],
        };
        self.search.check()?;
        let known = self.clauses.len();
        for &fault in &faults {
            let before = self.clauses.len();
            self.suspect(fault, near(fault), kept, weights)?;
            if self.clauses.len() == known {
                let axioms = FxHashSet::from_iter(Justifier::new(self.prover, &world).justify(&[], &fault.question())?);
                self.suspect(
                    fault,
                    world.iter().copied().filter(|said| axioms.contains(&said.0)).collect(),
                    kept,
                    weights,
                )?;
            }
            // It was empty for the same reason as an earlier one.
            (self.clauses.len() == before).then(|| self.suspects.pop());
        }
        match faults.is_empty() || self.clauses.len() > known {
            true => Ok(!faults.is_empty()),
            false => Err(Error::Fault("a contradiction could not be found again")),
        }
    }

    fn suspect(&mut self, fault: Fault, near: Vec<Asserted<'a>>, kept: &mut [bool], weights: &[f64]) -> Result<()> {
        let mut variables = Vec::from_iter(near.iter().filter_map(|said| self.judge.variable(said.0)));
        variables.dedup();
        self.suspects.push(Suspect { fault, near, variables, cleared: Vec::new() });
        self.clear(self.suspects.len() - 1, kept, weights)
    }

    /// Drops the cheapest axiom behind the suspect's fault, for as long as it has that.
    fn clear(&mut self, suspect: usize, kept: &mut [bool], weights: &[f64]) -> Result<()> {
        let (Suspect { fault, near, variables, cleared }, judge) = (&mut self.suspects[suspect], self.judge);
        loop {
            let choice = Vec::from_iter(variables.iter().map(|&own| kept[own as usize]));
            if cleared.iter().any(|more| more.iter().zip(&choice).all(|(had, has)| had >= has)) {
                return Ok(());
            }
            self.search.check()?;
            let world = Vec::from_iter(
                near.iter().copied().filter(|said| judge.variable(said.0).is_none_or(|own| kept[own as usize])),
            );
            let (question, world) = (fault.question(), self.prover.module(&world, [&fault.question()]));
            if !self.prover.follows(&world, &question)? {
                cleared.push(choice);
                return Ok(());
            }
            let axioms = Justifier::new(self.prover, &world).justify(&[], &question)?;
            let body = Vec::from_iter(axioms.iter().filter_map(|&axiom| judge.variable(axiom)));
            let cheapest = body.iter().min_by(|&&a, &&b| weights[a as usize].total_cmp(&weights[b as usize]));
            kept[*cheapest.ok_or(Error::Fault(super::judge::TOO_LATE))? as usize] = false;
            self.clauses.push(Clause { body, head: None });
            self.reasons.push((*fault, axioms));
        }
    }

    /// For each axiom that `best` drops, a fault that it causes, with as few other dropped ones as can be.
    pub fn reasons(&self) -> FxHashMap<Variable, &(Fault, Vec<AxiomId>)> {
        let dropped =
            |clause: &Clause| Vec::from_iter(clause.body.iter().copied().filter(|&own| !self.best[own as usize]));
        let mut all = Vec::from_iter(self.clauses.iter().map(dropped).zip(&self.reasons));
        all.sort_by_key(|(dropped, reason)| std::cmp::Reverse((dropped.len(), reason.1.len())));
        all.into_iter().flat_map(|(dropped, reason)| dropped.into_iter().map(move |own| (own, reason))).collect()
    }
}
