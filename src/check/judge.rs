//! Which choices among the uncertain axioms of one independent part are worlds, and why the others are not.

use annolog_owl::ontology::{Asserted, AxiomId, ClassId};
use annolog_owl::pgel::{Clause, Referee, Variable};
use annolog_owl::{Justifier, Prover, Question, Result};
use rustc_hash::FxHashMap;

pub(super) const TOO_LATE: &str = "a contradiction turned up late in the certain axioms alone";

/// Its variables are positions in `variables`.
pub(super) struct Judge<'p, 'a> {
    prover: &'p Prover<'a>,
    variables: &'p [Variable],
    certain: Vec<Asserted<'a>>,
    /// What each variable says that matters.
    uncertain: Vec<Vec<Asserted<'a>>>,
    /// For each axiom that a world must keep if it entails it, by its variable in the whole ontology.
    questions: &'p FxHashMap<Variable, Question>,
    /// The classes that a world must leave satisfiable.
    pub protected: Vec<ClassId>,
}

/// What is wrong with a choice, beside what it entails.
#[derive(Clone, Copy)]
pub(super) enum Fault {
    Contradiction,
    Empty(ClassId),
}

impl Fault {
    pub fn question(self) -> Question {
        match self {
            Self::Contradiction => Question::contradiction(),
            Self::Empty(class) => Question::emptiness(class),
        }
    }
}

impl<'p, 'a> Judge<'p, 'a> {
    pub fn new(
        prover: &'p Prover<'a>,
        variables: &'p [Variable],
        inclusions: Vec<Asserted<'a>>,
        questions: &'p FxHashMap<Variable, Question>,
        protected: Vec<ClassId>,
    ) -> Self {
        let (mut certain, mut uncertain) = (Vec::new(), vec![Vec::new(); variables.len()]);
        for said in inclusions {
            match prover.ontology.axioms[said.0 as usize].uncertain {
                Some(variable) => uncertain[variables.partition_point(|&other| other < variable)].push(said),
                None => certain.push(said),
            }
        }
        Self { prover, variables, certain, uncertain, questions, protected }
    }

    pub fn axiom(&self, variable: Variable) -> AxiomId {
        self.prover.ontology.uncertain[self.variables[variable as usize] as usize].axiom
    }

    /// `None` for a certain axiom.
    pub fn variable(&self, axiom: AxiomId) -> Option<Variable> {
        let global = self.prover.ontology.axioms[axiom as usize].uncertain?;
        Some(self.variables.partition_point(|&other| other < global) as Variable)
    }

    /// For each variable, whether it is all the same to keep it.
    pub fn irrelevant(&self) -> Vec<bool> {
        (0..self.variables.len() as Variable).map(|own| !self.is_relevant(own)).collect()
    }

    fn question(&self, variable: Variable) -> Option<&'p Question> {
        self.questions.get(&self.variables[variable as usize])
    }

    fn said_by(&self, variables: impl IntoIterator<Item = Variable>) -> Vec<Asserted<'a>> {
        variables.into_iter().flat_map(|variable| &self.uncertain[variable as usize]).copied().collect()
    }

    fn kept(kept: &[bool]) -> impl Iterator<Item = Variable> {
        (0..).zip(kept).filter(|(_, is_kept)| **is_kept).map(|(variable, _)| variable)
    }

    /// The certain inclusions, and those of the axioms that are kept.
    pub fn world(&self, kept: &[bool]) -> Vec<Asserted<'a>> {
        [&self.certain[..], &self.said_by(Self::kept(kept))].concat()
    }

    pub fn fault(&self, world: &[Asserted<'a>]) -> Result<Option<Fault>> {
        let empty = self.prover.empty(world, &self.protected)?;
        Ok(empty.map_or(Some(Fault::Contradiction), |empty| empty.first().copied().map(Fault::Empty)))
    }

    pub fn confirms(&self, kept: &[bool]) -> Result<bool> {
        self.prover.confirms(&self.world(kept), &self.protected)
    }

    /// The closed axioms that this consistent world entails and yet drops.
    pub fn owed(&self, kept: &[bool]) -> Result<Vec<Variable>> {
        let dropped = (0..).zip(kept).filter(|(_, is_kept)| !**is_kept);
        let (dropped, questions): (Vec<_>, Vec<_>) =
            dropped.filter_map(|(own, _)| Some((own, self.question(own)?))).unzip();
        let follow = self.prover.which_follow(&self.world(kept), &questions)?;
        Ok(dropped.into_iter().zip(follow).filter(|(_, follows)| *follows).map(|(variable, _)| variable).collect())
    }

    /// The fewest of the kept axioms that answer the question together with the certain ones.
    fn body(&self, kept: &[bool], question: &Question) -> Result<Vec<Variable>> {
        let variables = |axioms: Vec<AxiomId>| {
            let mut own = Vec::from_iter(axioms.into_iter().filter_map(|axiom| self.variable(axiom)));
            own.sort_unstable();
            own
        };
        // The first search leaves out most certain axioms, and so is quick, but one of them may replace an uncertain one.
        let few = variables(Justifier::new(self.prover, &self.world(kept)).justify(&[], question)?);
        if few.len() < 2 {
            return Ok(few);
        }
        Ok(variables(Justifier::new(self.prover, &self.said_by(few)).justify(&self.certain, question)?))
    }

    /// The clause's body with the certain axioms that it needs, and the class that they empty, if that is its fault.
    pub fn chain(&self, clause: &Clause) -> Result<(Vec<AxiomId>, Option<ClassId>)> {
        let (body, head) =
            (self.said_by(clause.body.iter().copied()), clause.head.and_then(|head| self.question(head)));
        let fault = if head.is_some() { None } else { self.fault(&[&self.certain[..], &body].concat())? };
        let faulty = fault.unwrap_or(Fault::Contradiction).question();
        let mut axioms = Justifier::new(self.prover, &self.certain).justify(&body, head.unwrap_or(&faulty))?;
        axioms.sort_unstable();
        axioms.extend(clause.body.iter().map(|&variable| self.axiom(variable)));
        Ok((axioms, if let Some(Fault::Empty(class)) = fault { Some(class) } else { None }))
    }
}

impl Referee for Judge<'_, '_> {
    fn is_relevant(&self, axiom: Variable) -> bool {
        self.is_closed(axiom) || !self.uncertain[axiom as usize].is_empty()
    }

    fn is_closed(&self, axiom: Variable) -> bool {
        self.question(axiom).is_some()
    }

    fn broken(&self, kept: &[bool]) -> Result<Vec<Clause>> {
        let (mut left, mut clauses) = (kept.to_vec(), Vec::new());
        // Faults that share no axiom all count, so they are found in one go.
        while Self::kept(&left).any(|own| self.is_relevant(own))
            && let Some(fault) = self.fault(&self.world(&left))?
        {
            let body = self.body(&left, &fault.question())?;
            if body.is_empty() {
                return Err(annolog_owl::Error::Fault(TOO_LATE));
            }
            body.iter().for_each(|&variable| left[variable as usize] = false);
            clauses.push(Clause { body, head: None });
        }
        if clauses.is_empty() {
            for head in self.owed(kept)? {
                let body = self.question(head).map_or(Ok(Vec::new()), |question| self.body(kept, question))?;
                clauses.push(Clause { body, head: Some(head) });
            }
        }
        // A world that was not judged to the end must not count as found.
        if self.prover.is_timed_out() { Err(annolog_core::Error::TimedOut.into()) } else { Ok(clauses) }
    }
}
