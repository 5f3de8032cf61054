//! Choosing between the graphic solvers and the general one, and verifying what they say.

use super::judge::{Fault, Judge};
use super::mend::Mender;
use super::{Axiom, CheckOptions, Clash};
use crate::error::{Error, Result};
use annolog_core::interrupt::Interrupt;
use annolog_owl::ontology::{AxiomId, Class, ClassId, Ontology};
use annolog_owl::pgel::{
    Distribution, General, Graphic, Pricer, Problem, Proof, Referee, Shortfall, Solver, Variable, Verdict, Verifier,
    check_constraints, refute,
};
use annolog_owl::{Justifier, Part, Parts, Prover, Question};
use rustc_hash::{FxHashMap, FxHashSet};
use std::time::Instant;

/// An ontology whose certain axioms are consistent, ready to be asked.
pub(super) struct Analysis<'p, 'a> {
    ontology: &'a Ontology,
    prover: &'p Prover<'a>,
    options: &'a CheckOptions,
    search: Interrupt,
    verifier: Verifier<'a>,
    solver: Solver,
    questions: FxHashMap<Variable, Question>,
    /// The classes that each world must leave satisfiable.
    pub protected: FxHashSet<ClassId>,
    /// `None` if minimum cuts decide everything.
    parts: Option<Parts<'a>>,
}

#[derive(Default)]
pub(super) struct Mended {
    pub dropped: Vec<Variable>,
    pub reasons: FxHashMap<Variable, (Fault, Vec<AxiomId>)>,
    /// What a repair costs at least, if the search was cut short.
    pub least_cost: Option<f64>,
}

fn unsatisfiable<T>(clash: Clash) -> Result<T> {
    Err(Error::Unsatisfiable(Box::new(clash)))
}

/// The error for certain axioms that the prover has just found inconsistent.
pub(super) fn certain_clash<T>(prover: &Prover<'_>) -> Result<T> {
    let module = prover.module(&prover.ontology.certain_inclusions(), []);
    let mut chain = Justifier::new(prover, &module).justify(&[], &Question::contradiction())?;
    chain.sort_unstable();
    unsatisfiable(Clash::certain(prover.ontology, &chain))
}

/// The questions for the axioms that a world must keep if it entails them.
pub(super) fn questions(
    prover: &mut Prover<'_>,
    closed: impl Iterator<Item = Variable>,
) -> FxHashMap<Variable, Question> {
    let ontology = prover.ontology;
    let axioms = closed.map(|variable| (variable, ontology.uncertain[variable as usize].axiom));
    // What is no axiom of OWL follows from nothing.
    let logical = axioms.filter(|&(_, axiom)| ontology.inclusions_of(axiom).next().is_some());
    logical.map(|(variable, axiom)| (variable, prover.question(axiom))).collect()
}

impl<'p, 'a> Analysis<'p, 'a> {
    /// It only checks the graphic part of the certain axioms. The caller checks the rest, if it `needs_prover`.
    pub fn new(
        prover: &'p Prover<'a>,
        graphic: &Graphic,
        options: &'a CheckOptions,
        deadline: Option<Instant>,
        questions: FxHashMap<Variable, Question>,
    ) -> Result<Self> {
        let ontology = prover.ontology;
        let verifier = Verifier::new(ontology);
        let solver = match (Solver::new(graphic, &ontology.input.interrupt), verifier.chain(|_| false)) {
            (Some(solver), None) => solver,
            (None, Some(chain)) => return unsatisfiable(Clash::certain(ontology, &chain)),
            _ => return Err(Error::fault("the solver and the verifier disagree on the certain axioms")),
        };
        let asks_more = !questions.is_empty() || (options.coherent && !ontology.uncertain.is_empty());
        let parts = (graphic.could_matter || asks_more || prover.may_values_clash()).then(|| {
            let all = Vec::from_iter(ontology.inclusions.iter().filter(|_| !ontology.uncertain.is_empty()));
            let is_asked =
                |axiom: u32| ontology.axioms[axiom as usize].uncertain.is_some_and(|own| questions.contains_key(&own));
            let mut inclusions = prover.module(&all, questions.values());
            inclusions.retain(|said| !is_asked(said.0));
            inclusions.extend(all.into_iter().filter(|said| is_asked(said.0)));
            Parts::new(prover, &inclusions)
        });
        let search = ontology.input.interrupt.searching_until(deadline);
        Ok(Self {
            ontology,
            prover,
            options,
            search,
            verifier,
            solver,
            questions,
            protected: FxHashSet::default(),
            parts,
        })
    }

    pub fn needs_prover(&self) -> bool {
        self.parts.is_some()
    }

    /// Makes sure that the certain axioms are consistent, and notes the classes to protect.
    pub fn check_certain_axioms(&mut self) -> Result<()> {
        if self.needs_prover() {
            let classes =
                Vec::from_iter(self.ontology.class_names().map(|named| named.0).filter(|_| self.options.coherent));
            let Some(empty) = self.prover.empty(&self.ontology.certain_inclusions(), &classes)? else {
                return certain_clash(self.prover);
            };
            if self.prover.is_timed_out() {
                return Err(
                    annolog_owl::Error::TimedOut { known: "the certain axioms may be consistent".into() }.into()
                );
            }
            self.protected = &FxHashSet::from_iter(classes) - &FxHashSet::from_iter(empty);
        }
        Ok(())
    }

    pub fn judges(&self) -> impl Iterator<Item = (&Part<'a>, Judge<'_, 'a>)> {
        self.parts.iter().flat_map(|all| all.parts.iter().map(move |part| (all, part))).map(|(all, part)| {
            let (inclusions, mut protected) = (all.inclusions(part), Vec::new());
            for (side, _) in inclusions.iter().filter(|_| part.has_uncertain_schema).flat_map(|said| said.1.sides()) {
                self.ontology.classes.walk(side, true, |class, _| {
                    protected.extend(self.protected.get(&class));
                    true
                });
            }
            protected.sort_unstable();
            protected.dedup();
            (part, Judge::new(self.prover, &part.variables, inclusions, &self.questions, protected))
        })
    }

    /// Whether one world can keep every axiom whose upper bound is not 0.
    pub fn can_keep_all(&self) -> Result<bool> {
        let is_possible = self.ontology.possible();
        for (part, judge) in self.judges() {
            let kept = Vec::from_iter(part.variables.iter().map(|&variable| is_possible[variable as usize]));
            if judge.fault(&judge.world(&kept))?.is_some() {
                return Ok(false);
            }
        }
        Ok(self.verifier.chain(|variable| is_possible[variable as usize]).is_none())
    }

    /// Verified worlds, or else a verified clash as the error. `goal` is an axiom, and 1 to make it as probable as can
    /// be or -1 for the opposite.
    pub fn solve(&self, goal: Option<(Variable, f64)>) -> Result<Distribution> {
        let mut problem = Problem::of(self.ontology);
        goal.into_iter()
            .filter(|_| !self.needs_prover())
            .for_each(|(axiom, direction)| problem.aim_at(axiom, direction));
        // What the graphic part alone refutes is refuted.
        let mut worlds = match self.solver.solve(&problem, self.options.method)? {
            Verdict::Satisfiable(worlds) => worlds,
            Verdict::Unsatisfiable(multipliers) => {
                let refutation = refute(&self.solver, &problem, multipliers)?;
                return unsatisfiable(Clash::new(
                    self.ontology,
                    &refutation.rows,
                    &self.verifier.check_refutation(&refutation)?,
                ));
            }
        };
        if !self.needs_prover() {
            return Ok(self.verifier.check_worlds(&worlds).map(|()| worlds)?);
        }
        for (part, judge) in self.judges() {
            let mut problem = Problem::of_part(self.ontology, &part.variables, &part.constraints);
            if let Some((axiom, direction)) = goal
                && let Ok(position) = part.variables.binary_search(&axiom)
            {
                problem.aim_at(position as Variable, direction);
            }
            let mut general = General::new(Pricer::new(&judge, self.search.clone()));
            match general.solve(&problem)? {
                Verdict::Satisfiable(own) => {
                    self.verify(part, &judge, &own)?;
                    worlds.adopt(&part.variables, own);
                }
                Verdict::Unsatisfiable(multipliers) => {
                    let shortfall = general.refute(&problem, multipliers, &self.ontology.input.interrupt)?;
                    return unsatisfiable(self.general_clash(&shortfall, part, &judge)?);
                }
            }
        }
        check_constraints(self.ontology, |axiom| worlds.probability(axiom))?;
        Ok(worlds)
    }

    fn verify(&self, part: &Part<'a>, judge: &Judge<'_, 'a>, worlds: &Distribution) -> Result<()> {
        let is_relevant = Vec::from_iter((0..part.variables.len() as Variable).map(|axiom| judge.is_relevant(axiom)));
        let mut seen = FxHashSet::default();
        for kept in is_relevant.contains(&true).then(|| worlds.kept()).into_iter().flatten() {
            let is_new =
                seen.insert(Vec::from_iter(kept.iter().zip(&is_relevant).map(|(kept, matters)| kept & matters)));
            if is_new && !(judge.broken(&kept)?.is_empty() && judge.confirms(&kept)?) {
                return Err(Error::fault("the solver's certificate failed its check that every world is one"));
            }
        }
        Ok(())
    }

    /// The cheapest axioms to drop, none of them needlessly.
    pub fn repair(&self) -> Result<Mended> {
        let (cost, mut all) = (|variable: Variable| self.ontology.uncertain[variable as usize].cost, Mended::default());
        if !self.needs_prover() {
            all.dropped =
                self.solver.repair(&Vec::from_iter((0..self.ontology.uncertain.len() as Variable).map(cost)))?;
            return Ok(self.verifier.check_repair(&all.dropped).map(|()| all)?);
        }
        let (mut least, mut is_cut_short) = (0.0, false);
        for (part, judge) in self.judges() {
            let mut mender = Mender::new(self.prover, &judge, &self.search);
            match mender.mend(&Vec::from_iter(part.variables.iter().copied().map(cost))) {
                Err(_) if self.search.is_late() && !self.search.is_raised() => is_cut_short = true,
                outcome => outcome?,
            }
            least += mender.least;
            all.dropped.extend(part.variables.iter().zip(&mender.best).filter(|own| !own.1).map(|own| own.0));
            all.reasons.extend(
                mender.reasons().into_iter().map(|(own, reason)| (part.variables[own as usize], reason.clone())),
            );
        }
        all.dropped.sort_unstable();
        Ok(Mended { least_cost: is_cut_short.then_some(least), ..all })
    }

    fn general_clash(&self, shortfall: &Shortfall, part: &Part<'a>, judge: &Judge<'_, 'a>) -> Result<Clash> {
        let (ontology, Shortfall { rows, clauses, weights, needed, possible }) = (self.ontology, shortfall);
        let sum = part.variables.iter().copied().zip(weights.iter().copied()).collect();
        let mut clash =
            Clash::new(ontology, rows, &Proof { chains: Vec::new(), sum, needed: *needed, possible: *possible });
        for clause in clauses {
            let (chain, emptied) = judge.chain(clause)?;
            let chain = chain.into_iter().map(|axiom| Axiom::of(ontology, axiom)).collect();
            match (clause.head, emptied.map(|class| &ontology.classes[class])) {
                (Some(head), _) => clash.entailments.push((chain, Axiom::of(ontology, judge.axiom(head)))),
                (None, Some(&Class::Named(class))) => clash.add_incoherence(ontology, chain, class),
                (None, _) => clash.chains.push(chain),
            }
        }
        Ok(clash)
    }
}
