//! Checks certificates against the ontology itself. It shares no code with the solvers, and only searches and adds.

use super::{Distribution, Refutation, Variable, undecided};
use crate::error::Result;
use crate::ontology::{AxiomId, Class, ClassId, Classes, Inclusion, Ontology};
use std::collections::{BTreeMap, VecDeque};

/// How far the worlds may miss a constraint whose largest coefficient is 1.
const SLACK: f64 = 1e-7;

/// A class, a class that must have a member if it has one, and the axiom that says so if one is needed.
type Step = (ClassId, ClassId, Option<AxiomId>);

pub struct Verifier<'a> {
    ontology: &'a Ontology,
    /// Sorted.
    steps: Vec<Step>,
}

/// A refutation that holds.
pub struct Proof {
    /// For each set of clashing axioms, those and the certain ones that lead from an individual to `owl:Nothing`.
    pub chains: Vec<Vec<AxiomId>>,
    /// The weighted sum of the rows, by axiom.
    pub sum: BTreeMap<Variable, f64>,
    pub needed: f64,
    pub possible: f64,
}

fn check(holds: bool, claim: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(undecided(format!("the solver's certificate failed its check that {claim}"))) }
}

pub fn check_constraints(ontology: &Ontology, probability: impl Fn(Variable) -> f64) -> Result<()> {
    ontology.constraints.iter().try_for_each(|constraint| {
        let value: f64 = constraint.terms.iter().map(|&(axiom, coefficient)| coefficient * probability(axiom)).sum();
        let slack = SLACK * constraint.terms.iter().map(|term| term.1.abs()).fold(0.0, f64::max).max(f64::MIN_POSITIVE);
        check(
            constraint.lower - slack <= value && value <= constraint.upper + slack,
            "the worlds meet every constraint",
        )
    })
}

impl<'a> Verifier<'a> {
    pub fn new(ontology: &'a Ontology) -> Self {
        let mut steps = Vec::new();
        for (id, class) in ontology.classes.iter() {
            match class {
                Class::One(_) => steps.push((Classes::THING, id, None)),
                Class::Some(_, filler) => steps.push((id, *filler, None)),
                Class::And(parts) => steps.extend(parts.iter().map(|&part| (id, part, None))),
                _ => {}
            }
        }
        for (axiom, inclusion) in &ontology.inclusions {
            if let Inclusion::Class(sub, sup) = *inclusion
                && matches!(ontology.classes[sub], Class::Named(_) | Class::One(_))
            {
                steps.push((sub, sup, Some(*axiom)));
            }
        }
        steps.sort_unstable();
        Self { ontology, steps }
    }

    /// Follows the kept axioms on from `starts`, noting for each class the step that first reached it.
    fn search(&self, starts: Vec<ClassId>, reached: &mut [Option<Step>], keeps: impl Fn(Variable) -> bool) {
        let mut queue = VecDeque::from(starts);
        while let Some(class) = queue.pop_front() {
            let onward = self.steps[self.steps.partition_point(|step| step.0 < class)..]
                .iter()
                .take_while(|step| step.0 == class);
            for &step in onward {
                let is_kept =
                    step.2.and_then(|axiom| self.ontology.axioms[axiom as usize].uncertain).is_none_or(&keeps);
                if is_kept && reached[step.1 as usize].is_none() {
                    reached[step.1 as usize] = Some(step);
                    queue.push_back(step.1);
                }
            }
        }
    }

    fn search_afresh(&self, keeps: impl Fn(Variable) -> bool) -> Vec<Option<Step>> {
        let mut reached = vec![None; self.ontology.classes.len()];
        reached[Classes::THING as usize] = Some((Classes::THING, Classes::THING, None));
        self.search(vec![Classes::THING], &mut reached, keeps);
        reached
    }

    /// The axioms that lead to `owl:Nothing` in the world that keeps these uncertain ones, if any do.
    pub fn chain(&self, keeps: impl Fn(Variable) -> bool) -> Option<Vec<AxiomId>> {
        let reached = self.search_afresh(keeps);
        let before = |step: &Step| reached[step.0 as usize].filter(|_| step.0 != Classes::THING);
        let mut chain: Vec<_> = std::iter::successors(Some(reached[Classes::NOTHING as usize]?), before)
            .filter_map(|step| step.2)
            .collect();
        chain.reverse();
        Some(chain)
    }

    pub fn check_repair(&self, dropped: &[Variable]) -> Result<()> {
        check(self.chain(|axiom| dropped.binary_search(&axiom).is_err()).is_none(), "the repair is consistent")
    }

    pub fn check_worlds(&self, worlds: &Distribution) -> Result<()> {
        let uncertain = &self.ontology.uncertain;
        let (mut is_kept, mut kept_since, mut probabilities) =
            (vec![true; uncertain.len()], vec![0.0; uncertain.len()], vec![0.0; uncertain.len()]);
        let (mut total, mut reached): (f64, Vec<Option<Step>>) = (0.0, Vec::new());
        for world in worlds.changes() {
            self.ontology.input.interrupt.check()?;
            world
                .restored
                .iter()
                .for_each(|&axiom| (is_kept[axiom as usize], kept_since[axiom as usize]) = (true, total));
            for &axiom in &world.dropped {
                check(std::mem::take(&mut is_kept[axiom as usize]), "a world drops an axiom once")?;
                probabilities[axiom as usize] += total - kept_since[axiom as usize];
            }
            // What earlier worlds reached can stay marked: if even that leads to no clash, this world has none.
            let restored =
                world.restored.iter().flat_map(|&axiom| self.ontology.inclusions_of(uncertain[axiom as usize].axiom));
            let subclasses = restored
                .filter_map(|inclusion| if let Inclusion::Class(sub, _) = inclusion { Some(*sub) } else { None });
            self.search(subclasses.filter(|&sub| reached[sub as usize].is_some()).collect(), &mut reached, |axiom| {
                is_kept[axiom as usize]
            });
            if reached.get(Classes::NOTHING as usize).is_none_or(Option::is_some) {
                reached = self.search_afresh(|axiom| is_kept[axiom as usize]);
            }
            check(reached[Classes::NOTHING as usize].is_none(), "every world is consistent")?;
            total += world.probability;
        }
        check((total - 1.0).abs() < 1e-9, "the worlds' probabilities add up to 1")?;
        (0..uncertain.len())
            .filter(|&axiom| is_kept[axiom])
            .for_each(|axiom| probabilities[axiom] += total - kept_since[axiom]);
        check_constraints(self.ontology, |axiom| probabilities[axiom as usize])
    }

    /// A world drops one axiom of each clash at least. So the probabilities of a clash's n axioms add up to at most
    /// n - 1, and whatever weight the clashes leave on an axiom can earn at most 1 each.
    pub fn check_refutation(&self, refutation: &Refutation) -> Result<Proof> {
        let mut proof = Proof { chains: Vec::new(), sum: BTreeMap::new(), needed: 0.0, possible: 0.0 };
        for (row, weight) in &refutation.rows {
            let (constraint, factor) = (&self.ontology.constraints[row.origin.0], row.origin.1 * weight);
            proof.needed += factor * if factor > 0.0 { constraint.lower } else { constraint.upper };
            constraint
                .terms
                .iter()
                .for_each(|&(axiom, coefficient)| *proof.sum.entry(axiom).or_default() += factor * coefficient);
        }
        let mut left = proof.sum.clone();
        for (axioms, weight) in &refutation.clashes {
            self.ontology.input.interrupt.check()?;
            let members: rustc_hash::FxHashSet<_> = axioms.iter().collect();
            let chain = self.chain(|axiom| members.contains(&axiom));
            check(chain.is_some() && *weight > 0.0, "the clashing axioms lead to owl:Nothing")?;
            proof.chains.extend(chain);
            proof.possible += weight * (members.len() - 1) as f64;
            members.into_iter().for_each(|axiom| *left.entry(*axiom).or_default() -= weight);
        }
        proof.possible += left.values().map(|weight| weight.max(0.0)).sum::<f64>();
        check(proof.needed > proof.possible + 1e-10, "the constraints need more than is possible")?;
        Ok(proof)
    }
}
