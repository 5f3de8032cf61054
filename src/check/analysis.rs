//! Choosing between the graphic solvers and the general one, and verifying what they say.

use super::judge::Judge;
use super::{Axiom, CheckOptions, Clash};
use crate::error::{Error, Result};
use annolog_owl::el::{self, Signature};
use annolog_owl::ontology::Ontology;
use annolog_owl::pgel::{
    Distribution, General, Graphic, Logic, Pricer, Problem, Proof, Shortfall, Solver, Variable, Verdict, Verifier,
    check_constraints, refute,
};
use std::time::Instant;

/// An ontology whose certain axioms are consistent, ready to be asked.
pub(super) struct Analysis<'a> {
    ontology: &'a Ontology,
    options: &'a CheckOptions,
    deadline: Option<Instant>,
    verifier: Verifier<'a>,
    solver: Solver,
    /// `None` if minimum cuts decide everything.
    judge: Option<Judge<'a>>,
}

fn unsatisfiable<T>(clash: Clash) -> Result<T> {
    Err(Error::Unsatisfiable(Box::new(clash)))
}

/// What the EL classifier cannot use, by kind, after the notes from reading.
pub(super) fn warnings(ontology: &Ontology, graphic: &Graphic) -> Vec<String> {
    let gaps = if graphic.unused.is_empty() {
        Vec::new()
    } else {
        el::gaps(&Signature::new(ontology), &ontology.inclusions.iter().collect::<Vec<_>>())
    };
    [ontology.warnings.clone(), ontology.count_unused(gaps)].concat()
}

impl<'a> Analysis<'a> {
    /// A world that entails `consequence` must keep it.
    pub fn new(
        ontology: &'a Ontology,
        graphic: &Graphic,
        options: &'a CheckOptions,
        deadline: Option<Instant>,
        consequence: Option<Variable>,
    ) -> Result<Self> {
        let verifier = Verifier::new(ontology);
        let solver = match (Solver::new(graphic, &ontology.input.interrupt), verifier.chain(|_| false)) {
            (Some(solver), None) => solver,
            (None, Some(chain)) => return unsatisfiable(Clash::certain(ontology, &chain)),
            _ => return Err(Error::Undecided("the solver and the verifier disagree on the certain axioms".into())),
        };
        let closed =
            (0..ontology.uncertain.len() as Variable).filter(|&axiom| options.strict || Some(axiom) == consequence);
        let is_graphic =
            !graphic.could_matter && closed.clone().next().is_none() && !Signature::new(ontology).may_clash();
        let judge = (!is_graphic).then(|| Judge::new(ontology, closed));
        match judge.as_ref().map(Judge::certain_clash).transpose()?.flatten() {
            Some(chain) => unsatisfiable(Clash::certain(ontology, &chain)),
            None => Ok(Self { ontology, options, deadline, verifier, solver, judge }),
        }
    }

    pub fn is_complete(&self) -> bool {
        self.judge.as_ref().is_none_or(Judge::is_complete)
    }

    /// Verified worlds, or else a verified clash as the error.
    pub fn solve(&self, problem: &Problem) -> Result<Distribution> {
        // What the graphic part alone refutes is refuted.
        let worlds = match self.solver.solve(problem, self.options.method)? {
            Verdict::Satisfiable(worlds) => worlds,
            Verdict::Unsatisfiable(multipliers) => {
                let refutation = refute(&self.solver, problem, multipliers)?;
                return unsatisfiable(Clash::new(
                    self.ontology,
                    &refutation.rows,
                    &self.verifier.check_refutation(&refutation)?,
                ));
            }
        };
        let Some(judge) = &self.judge else { return Ok(self.verifier.check_worlds(&worlds).map(|()| worlds)?) };
        let mut general = General::new(Pricer::new(judge, self.ontology.input.interrupt.until(self.deadline)));
        match general.solve(problem)? {
            Verdict::Satisfiable(worlds) => {
                let mut seen = rustc_hash::FxHashSet::default();
                let relevant = |kept: &Vec<bool>| {
                    (0..).zip(kept).map(|(axiom, &is_kept)| is_kept && judge.is_relevant(axiom)).collect::<Vec<_>>()
                };
                for kept in worlds.kept().filter(|kept| seen.insert(relevant(kept))) {
                    if !judge.broken(&kept)?.is_empty() {
                        return Err(Error::Undecided(
                            "the solver's certificate failed its check that every world is one".into(),
                        ));
                    }
                }
                check_constraints(self.ontology, |axiom| worlds.probability(axiom))?;
                Ok(worlds)
            }
            Verdict::Unsatisfiable(multipliers) => unsatisfiable(general_clash(
                self.ontology,
                &general.refute(problem, multipliers, &self.ontology.input.interrupt)?,
                judge,
            )?),
        }
    }

    /// The cheapest axioms to drop, none of them needlessly.
    pub fn repair(&self, costs: &[f64]) -> Result<Vec<Variable>> {
        let Some(judge) = &self.judge else {
            let dropped = self.solver.repair(costs)?;
            self.verifier.check_repair(&dropped)?;
            return Ok(dropped);
        };
        let mut pricer = Pricer::new(judge, self.ontology.input.interrupt.until(self.deadline));
        let mut kept = pricer.best_world(costs).map_err(|error| match pricer.interrupt.is_late() {
            true => {
                annolog_owl::Error::TimedOut { known: format!("a repair costs at least {}", pricer.least_loss(costs)) }
            }
            false => error,
        })?;
        for free in (0..costs.len()).filter(|&axiom| costs[axiom] == 0.0) {
            if !std::mem::replace(&mut kept[free], true) {
                kept[free] = judge.broken(&kept)?.is_empty();
            }
        }
        Ok((0..).zip(kept).filter(|(_, is_kept)| !is_kept).map(|(axiom, _)| axiom).collect())
    }
}

fn general_clash(ontology: &Ontology, shortfall: &Shortfall, judge: &Judge<'_>) -> Result<Clash> {
    let Shortfall { rows, clauses, weights, needed, possible } = shortfall;
    let proof = Proof {
        chains: Vec::new(),
        sum: (0..).zip(weights.iter().copied()).collect(),
        needed: *needed,
        possible: *possible,
    };
    let mut clash = Clash::new(ontology, rows, &proof);
    for clause in clauses {
        let chain = judge.chain(clause)?.into_iter().map(|axiom| Axiom::of(ontology, axiom)).collect();
        match clause.head {
            Some(head) => clash.entailments.push((chain, Axiom::of(ontology, ontology.uncertain[head as usize].axiom))),
            None => clash.chains.push(chain),
        }
    }
    Ok(clash)
}
