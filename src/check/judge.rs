//! What one world entails, and why: the EL classifier first, and the RL rules for what it cannot use.

use crate::error::{Error, Result};
use crate::rule_set::RuleSet;
use annolog_core::facts::Statements;
use annolog_core::model::{Bound, Triple};
use annolog_engine::{Inconsistency, Job, RunOptions, profile};
use annolog_owl::el::{self, Asserted, Signature};
use annolog_owl::ontology::{AxiomId, ClassId, Classes, Ontology};
use annolog_owl::pgel::{Clause, Logic, Variable};
use annolog_program::passes::Profile;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::Cell;
use std::sync::OnceLock;

pub(super) struct Judge<'a> {
    ontology: &'a Ontology,
    signature: Signature<'a>,
    inclusions: Vec<Asserted<'a>>,
    /// For each axiom that a world must keep if it entails it, the subsumptions that tell.
    questions: FxHashMap<Variable, Vec<(ClassId, ClassId)>>,
    /// The axioms that matter, sorted.
    axioms: Vec<AxiomId>,
    /// Given if the RL rules have to judge too.
    rules: Option<OnceLock<Job>>,
    is_complete: Cell<bool>,
}

/// A subset of `candidates` that passes the monotone `test` together with `fixed`, and has no smaller such subset.
/// All of them pass, and `fixed` alone does not.
pub(super) fn minimal(
    fixed: &[AxiomId],
    candidates: &[AxiomId],
    test: &impl Fn(&[AxiomId]) -> Result<bool>,
) -> Result<Vec<AxiomId>> {
    if candidates.len() <= 1 {
        return Ok(candidates.to_vec());
    }
    let (first, second) = candidates.split_at(candidates.len() / 2);
    let beside = |given: &[AxiomId], rest| {
        let fixed = [fixed, given].concat();
        if !given.is_empty() && test(&fixed)? { Ok(Vec::new()) } else { minimal(&fixed, rest, test) }
    };
    let of_second = beside(first, second)?;
    Ok([beside(&of_second, first)?, of_second].concat())
}

impl<'a> Judge<'a> {
    pub fn new(ontology: &'a Ontology, closed: impl Iterator<Item = Variable>) -> Self {
        let (mut signature, mut questions, mut can_ask) = (Signature::new(ontology), FxHashMap::default(), true);
        for variable in closed {
            let tests = signature.tests(ontology, ontology.uncertain[variable as usize].axiom);
            let is_plain = |&(sub, sup): &(ClassId, ClassId)| {
                signature.classes.beyond_el(sub, true).or(signature.classes.beyond_el(sup, false)).is_none()
            };
            can_ask &= tests.as_ref().is_some_and(|tests| tests.iter().all(is_plain));
            questions.extend(tests.map(|tests| (variable, tests)));
        }
        let all: Vec<_> = ontology.inclusions.iter().collect();

        let module = el::module(&signature, &all, &questions.values().flatten().map(|test| test.1).collect::<Vec<_>>());
        let uses_rules = !el::gaps(&signature, &module).is_empty();
        let asks_about_data = questions.values().flatten().any(|test| signature.mentions_data(test.1))
            && signature.has_datatype_outside_el();
        let is_within_rl = || {
            questions.is_empty()
                && ontology
                    .axioms
                    .iter()
                    .all(|axiom| profile::is_within_rl(&ontology.graph, &ontology.input.terms, axiom.triple))
        };
        let is_complete = Cell::new(can_ask && !asks_about_data && (!uses_rules || is_within_rl()));
        let inclusions = if uses_rules { all } else { module };
        let mut axioms: Vec<_> = inclusions.iter().map(|said| said.0).collect();
        axioms.dedup();
        let rules = uses_rules.then(OnceLock::new);
        Self { ontology, signature, inclusions, questions, axioms, rules, is_complete }
    }

    /// Whether every world so far was judged in full.
    pub fn is_complete(&self) -> bool {
        self.is_complete.get()
    }

    /// How many inclusions one judgement reads.
    pub fn size(&self) -> usize {
        self.inclusions.len()
    }

    fn variable(&self, axiom: AxiomId) -> Option<Variable> {
        self.ontology.axioms[axiom as usize].uncertain
    }

    fn certain(&self) -> Vec<AxiomId> {
        self.axioms.iter().copied().filter(|&axiom| self.variable(axiom).is_none()).collect()
    }

    fn kept(&self, kept: &[bool]) -> Vec<AxiomId> {
        self.axioms
            .iter()
            .copied()
            .filter(|&axiom| self.variable(axiom).is_some_and(|variable| kept[variable as usize]))
            .collect()
    }

    /// Those of `asked` that the classifier derives from `axioms`; `None` if it finds them inconsistent.
    fn entailed(&self, axioms: &[AxiomId], asked: &[Variable]) -> Result<Option<Vec<Variable>>> {
        let axioms: FxHashSet<_> = axioms.iter().collect();
        let inclusions: Vec<_> = self.inclusions.iter().copied().filter(|said| axioms.contains(&said.0)).collect();
        let (subs, sups): (Vec<_>, Vec<_>) =
            asked.iter().flat_map(|variable| &self.questions[variable]).copied().unzip();
        let Some(classified) = el::classify(&self.signature, &inclusions, &subs, &sups)? else { return Ok(None) };
        self.is_complete.set(self.is_complete() && !classified.is_doubtful);
        let holds = |(sub, sup): &(ClassId, ClassId)| {
            [sup, &Classes::NOTHING].iter().any(|class| classified.subsumers[sub].contains(class))
        };
        Ok(Some(asked.iter().copied().filter(|variable| self.questions[variable].iter().all(holds)).collect()))
    }

    fn by_rules(&self, axioms: &[AxiomId]) -> Result<Vec<Inconsistency>> {
        let Some(compiled) = &self.rules else { return Ok(Vec::new()) };
        let (input, options) = (&self.ontology.input, RunOptions::new().profile(Profile::OwlRl));
        let compile = || RuleSet::default().compile(input.clone(), Statements::default(), &options);
        let job = compiled.get().map_or_else(|| compile().map(|(job, _)| compiled.get_or_init(|| job)), Ok)?;
        let (ontology, kept) = (self.ontology, FxHashSet::from_iter(axioms));
        let triples = ontology
            .axioms
            .iter()
            .map(|axiom| axiom.triple)
            .zip(0..)
            .chain(ontology.copies.iter().map(|(&triple, &axiom)| (triple, axiom)));
        let mut graph = ontology.graph.clone();
        graph.set_all(
            triples.filter(|(_, axiom)| !kept.contains(axiom)).map(|(triple, _)| (triple, Bound::UNKNOWN)).collect(),
        );
        Ok(profile::run(Job { statements: Statements::plain(graph).into(), ..job.clone() })?.report.inconsistencies)
    }

    /// The fewest of `candidates` that give `head`, or a contradiction, together with `fixed`.
    fn justify(&self, fixed: &[AxiomId], candidates: &[AxiomId], head: Option<Variable>) -> Result<Vec<AxiomId>> {
        let by_classifier =
            |axioms: &[AxiomId]| Ok(self.entailed(axioms, head.as_slice())?.is_none_or(|found| !found.is_empty()));
        if by_classifier(&[fixed, candidates].concat())? {
            return if by_classifier(fixed)? { Ok(Vec::new()) } else { minimal(fixed, candidates, &by_classifier) };
        }
        let by_rules = |axioms: &[AxiomId]| Ok(!self.by_rules(axioms)?.is_empty());
        if by_rules(fixed)? {
            return Ok(Vec::new());
        }
        // The rules' own trace usually has all that is needed, and spares most runs.
        let traced = self
            .by_rules(&[fixed, candidates].concat())?
            .into_iter()
            .take(1)
            .flat_map(|found| found.triples)
            .collect::<FxHashSet<Triple>>();
        let few: Vec<_> = candidates
            .iter()
            .copied()
            .filter(|&axiom| traced.contains(&self.ontology.axioms[axiom as usize].triple))
            .collect();
        minimal(fixed, if by_rules(&[fixed, &few].concat())? { &few } else { candidates }, &by_rules)
    }

    fn is_consistent(&self, axioms: &[AxiomId]) -> Result<bool> {
        Ok(self.entailed(axioms, &[])?.is_some() && self.by_rules(axioms)?.is_empty())
    }

    /// Certain axioms that are inconsistent, if there are any.
    pub fn certain_clash(&self) -> Result<Option<Vec<AxiomId>>> {
        let certain = self.certain();
        if self.is_consistent(&certain)? {
            return Ok(None);
        }
        match self.justify(&[], &certain, None)? {
            // No axiom is at fault, but something like an ill-typed literal in an annotation.
            chain if chain.is_empty() => Err(Error::Inconsistent(self.by_rules(&[])?)),
            chain => Ok(Some(chain)),
        }
    }

    /// The clause's body, with the certain axioms that it needs.
    pub fn chain(&self, clause: &Clause) -> Result<Vec<AxiomId>> {
        let body: Vec<_> =
            clause.body.iter().map(|&variable| self.ontology.uncertain[variable as usize].axiom).collect();
        Ok([self.justify(&body, &self.certain(), clause.head)?, body].concat())
    }

    /// The closed axioms that this consistent world entails and yet drops.
    pub fn owed(&self, kept: &[bool]) -> Result<Vec<Variable>> {
        let mut dropped: Vec<_> = self.questions.keys().copied().filter(|&variable| !kept[variable as usize]).collect();
        dropped.sort_unstable();
        if dropped.is_empty() {
            return Ok(dropped);
        }
        Ok(self.entailed(&[self.certain(), self.kept(kept)].concat(), &dropped)?.unwrap_or_default())
    }

    fn broken_clauses(&self, kept: &[bool]) -> Result<Vec<Clause>> {
        let (certain, mut uncertain, mut clauses) = (self.certain(), self.kept(kept), Vec::new());
        let clause = |body: &[AxiomId], head| Clause {
            body: body.iter().filter_map(|&axiom| self.variable(axiom)).collect(),
            head,
        };
        // Clashes that share no axiom all count, so they are found in one go.
        while !uncertain.is_empty() && !self.is_consistent(&[&certain[..], &uncertain].concat())? {
            let body = self.justify(&certain, &uncertain, None)?;
            uncertain.retain(|axiom| !body.contains(axiom));
            clauses.push(clause(&body, None));
        }
        if !clauses.is_empty() {
            return Ok(clauses);
        }
        self.owed(kept)?
            .into_iter()
            .map(|head| Ok(clause(&self.justify(&certain, &uncertain, Some(head))?, Some(head))))
            .collect()
    }
}

impl Logic for Judge<'_> {
    fn is_relevant(&self, axiom: Variable) -> bool {
        self.is_closed(axiom) || self.axioms.binary_search(&self.ontology.uncertain[axiom as usize].axiom).is_ok()
    }

    fn is_closed(&self, axiom: Variable) -> bool {
        self.questions.contains_key(&axiom)
    }

    fn broken(&self, kept: &[bool]) -> annolog_owl::Result<Vec<Clause>> {
        self.broken_clauses(kept).map_err(|error| annolog_owl::Error::Judge(error.into()))
    }
}
