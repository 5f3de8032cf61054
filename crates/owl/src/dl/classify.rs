//! Placing classes and individuals with few tests.
//!
//! One model of a class gives its *known* subsumers, which needed no choice, and its *possible* ones, which did. Each
//! possible one is tested, and a model that refutes it also rules out the others that it lacks (Glimm and others, 2012).

use super::clauses::{Atom, Clauses, IndividualId, NOTHING};
use super::saturation::Saturated;
use super::tableau::{Fact, NodeId, Outcome, Tableau};
use super::{Findings, Request};
use crate::el::Subsumers;
use crate::error::Result;
use crate::ontology::{ClassId, Classes};
use annolog_core::budget::Budget;
use annolog_core::model::Id;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A larger model of the assertions is not copied for each thread.
const MAX_COPIED_NODES: usize = 100_000;
/// Fewer tests than this are not worth a thread.
const TESTS_PER_THREAD: usize = 16;

/// The classes that the atoms stand for.
pub fn names(clauses: &Clauses, atoms: impl Iterator<Item = Atom>) -> Subsumers {
    atoms.filter_map(|atom| if atom == NOTHING { Some(Classes::NOTHING) } else { clauses[atom].name }).collect()
}

#[derive(Clone)]
pub struct Classifier<'a> {
    clauses: &'a Clauses,
    budget: &'a Budget,
    /// A model of the assertions. Most tests fit on top of it.
    model: Tableau<'a>,
    /// The assertions before any choice, for the tests that do not.
    undecided: Option<Tableau<'a>>,
    report: &'a (dyn Fn(u64, u64) + Sync),
}

impl<'a> Classifier<'a> {
    pub fn new(
        clauses: &'a Clauses,
        budget: &'a Budget,
        model: Tableau<'a>,
        report: &'a (dyn Fn(u64, u64) + Sync),
    ) -> Self {
        Self { clauses, budget, model, undecided: None, report }
    }

    pub fn is_doubtful(&self) -> bool {
        self.undecided.iter().chain([&self.model]).any(|tableau| tableau.is_doubtful)
    }

    fn undecided(&mut self) -> Result<&mut Tableau<'a>> {
        let tableau = match self.undecided.take() {
            Some(tableau) => tableau,
            None => {
                let mut tableau = Tableau::new(self.clauses, self.budget)?;
                tableau.learn_from(&mut self.model)?;
                tableau
            }
        };
        Ok(self.undecided.insert(tableau))
    }

    /// What `read` makes of a model with these facts, if there is one.
    fn model_of<T>(
        &mut self,
        facts: &[Fact],
        mut read: impl FnMut(&mut Tableau<'a>, NodeId) -> T,
    ) -> Result<Option<T>> {
        let mut found = None;
        let mut keep = |tableau: &mut Tableau<'a>, node| found = Some(read(tableau, node));
        if let Outcome::Unsure = self.model.suppose(facts, &mut keep)? {
            self.undecided()?.suppose(facts, &mut keep)?;
        }
        Ok(found)
    }

    /// The named atoms of a new individual with these facts, each with whether it needed no choice.
    fn label_of(&mut self, facts: &[Fact]) -> Result<Option<Vec<(Atom, bool)>>> {
        let clauses = self.clauses;
        self.model_of(facts, |model, node| model.label(node).filter(|own| clauses[own.0].name.is_some()).collect())
    }

    /// Finishes the classes that the saturation left open.
    pub fn place_classes(
        &mut self,
        request: Request<'_>,
        atoms: &[Atom],
        saturated: &[Saturated],
        findings: &mut Findings,
    ) -> Result<()> {
        let mut open: Vec<_> = (0..atoms.len()).filter(|&index| saturated[index].is_open).collect();
        // A class inherits the subsumers that were proved above it, and has a member if one below it has.
        open.sort_by_key(|&index| saturated[index].atoms.len());
        if !request.wants_subsumers {
            open.reverse();
        }
        let done: FxHashMap<_, _> = open.iter().map(|&index| (request.classes[index], OnceLock::new())).collect();
        let (next, told) = (AtomicUsize::new(0), &findings.subsumers);
        let work = |worker: &mut Self| {
            let mut own = Findings::default();
            loop {
                let position = next.fetch_add(1, Relaxed);
                let Some(&index) = open.get(position) else { break };
                (worker.report)(position as u64, open.len() as u64);
                let class = request.classes[index];
                if done[&class].get().is_none() {
                    let mut known = told[&class].clone();
                    let result = match request.wants_subsumers {
                        true => worker.subsume(atoms[index], &mut known, told, &done),
                        false => worker.inhabit(atoms[index], &mut known, told, &done),
                    };
                    let _ = done[&class].set(known);
                    if own.absorb(result)?.is_none() && worker.budget.interrupt().is_late() {
                        break;
                    }
                }
            }
            Ok((own.stop, worker.is_doubtful()))
        };
        let threads = if self.model.size() > MAX_COPIED_NODES { 1 } else { rayon::current_num_threads() };
        let mut helpers = vec![(); threads.min(open.len() / TESTS_PER_THREAD).saturating_sub(1)]
            .iter()
            .map(|()| self.clone())
            .collect::<Vec<_>>();
        let workers: Vec<_> = helpers.iter_mut().chain([self]).collect();
        let outcomes: Vec<Result<_>> = workers.into_par_iter().map(work).collect();
        findings.subsumers.extend(done.into_iter().filter_map(|(class, known)| Some((class, known.into_inner()?))));
        for outcome in outcomes {
            let (stop, is_doubtful) = outcome?;
            (findings.stop, findings.is_doubtful) =
                (findings.stop.take().or(stop), findings.is_doubtful || is_doubtful);
        }
        Ok(())
    }

    fn inhabit(&mut self, atom: Atom, known: &mut Subsumers, told: &Told, done: &Done) -> Result<()> {
        let Some(label) = self.label_of(&[Fact::Has(None, atom)])? else {
            known.insert(Classes::NOTHING);
            return Ok(());
        };
        for class in names(self.clauses, label.into_iter().map(|own| own.0)) {
            done.get(&class).into_iter().for_each(|slot| _ = slot.set(told[&class].clone()));
        }
        Ok(())
    }

    fn subsume(&mut self, atom: Atom, known: &mut Subsumers, told: &Told, done: &Done) -> Result<()> {
        let clauses = self.clauses;
        let subsumers = |class: &ClassId| done.get(class).and_then(OnceLock::get).or(told.get(class));
        let is_below_empty = known.iter().filter_map(subsumers).any(|above| above.contains(&Classes::NOTHING));
        let Some(label) = (if is_below_empty { None } else { self.label_of(&[Fact::Has(None, atom)])? }) else {
            known.insert(Classes::NOTHING);
            return Ok(());
        };
        known.extend(names(clauses, label.iter().filter(|own| own.1).map(|own| own.0)));
        let mut possible: Vec<_> = label.iter().filter_map(|own| Some((own.0, clauses[own.0].name?))).collect();
        possible.retain(|own| !known.contains(&own.1));
        possible.retain(|own| {
            let is_inherited = known.iter().filter_map(subsumers).any(|above| above.contains(&own.1));
            known.extend(is_inherited.then_some(own.1));
            !is_inherited
        });
        // Most often none of them holds, and one model shows it.
        let lacks_all: Vec<_> =
            possible.iter().map(|own| Fact::Lacks(None, own.0)).chain([Fact::Has(None, atom)]).collect();
        if possible.len() > 1 && self.model_of(&lacks_all, |_, _| ())?.is_some() {
            return Ok(());
        }
        possible.sort_by_key(|own| subsumers(&own.1).map_or(0, Subsumers::len));
        while let Some((candidate, class)) = possible.pop() {
            match self.label_of(&[Fact::Lacks(None, candidate), Fact::Has(None, atom)])? {
                Some(label) => possible.retain(|own| label.iter().any(|other| other.0 == own.0)),
                None => {
                    known.extend(subsumers(&class).into_iter().flatten().chain([&class]));
                    possible.retain(|own| !known.contains(&own.1));
                }
            }
        }
        Ok(())
    }

    /// Finds the types and the other names of individuals. Each model that a test finds speaks about all of them.
    pub fn place_individuals(
        &mut self,
        individuals: &[(ClassId, IndividualId)],
        findings: &mut Findings,
    ) -> Result<()> {
        let clauses = self.clauses;
        let mut doubts = Doubts { individuals, types: Vec::new(), blocks: vec![0; individuals.len()] };
        // The first of each set of individuals that are known to be one.
        let (mut firsts, mut leaders) = (FxHashMap::default(), Vec::new());
        for (index, &(class, individual)) in individuals.iter().enumerate() {
            let (known, mut possible): (Vec<_>, Vec<_>) = self.model.label(individual).partition(|own| own.1);
            possible.retain(|own| clauses[own.0].name.is_some());
            let above = |atom: Atom| findings.subsumers.get(&clauses[atom].name?).map(Subsumers::len);
            possible.sort_by_key(|own| above(own.0));
            doubts.types.push(possible.into_iter().map(|own| own.0).collect());
            let mut known = names(clauses, known.into_iter().map(|own| own.0));
            known.insert(class);
            findings.subsumers.insert(class, known);
            let (node, is_sure) = self.model.representative(individual);
            leaders.push(if is_sure { *firsts.entry(node).or_insert(index) } else { index });
        }
        doubts.narrow(&mut self.model);
        let result = self.settle(&mut doubts, &mut leaders, findings);
        let mut sets = FxHashMap::<usize, Vec<ClassId>>::default();
        for (index, &(class, _)) in individuals.iter().enumerate() {
            let first =
                std::iter::successors(Some(index), |&own| Some(leaders[own]).filter(|&next| next != own)).last();
            sets.entry(first.unwrap_or(index)).or_default().push(class);
        }
        for set in sets.values().filter(|set| set.len() > 1) {
            // Each name leads to the first, and back, which is enough to tell that they are one.
            findings.subsumers.entry(set[0]).or_default().extend(set);
            set.iter().for_each(|&class| _ = findings.subsumers.entry(class).or_default().insert(set[0]));
        }
        result
    }

    fn settle(&mut self, doubts: &mut Doubts<'_>, leaders: &mut [usize], findings: &mut Findings) -> Result<()> {
        let (individuals, mut seed) = (doubts.individuals, 0);
        let mut is_refuted = |this: &mut Self, fact: Fact, doubts: &mut Doubts<'_>| {
            let tableau = this.undecided()?;
            seed += 1;
            tableau.shuffle = Some(fastrand::Rng::with_seed(seed));
            let outcome = tableau.suppose(&[fact], &mut |model, _| doubts.narrow(model));
            tableau.shuffle = None;
            Result::<_>::Ok(matches!(outcome?, Outcome::Clash))
        };
        for (index, &(class, individual)) in individuals.iter().enumerate() {
            (self.report)(index as u64, individuals.len() as u64);
            while let Some(atom) = doubts.types[index].pop() {
                let Some(name) = self.clauses[atom].name.filter(|name| !findings.subsumers[&class].contains(name))
                else {
                    continue;
                };
                if is_refuted(self, Fact::Lacks(Some(individual), atom), doubts)? {
                    let above = findings.subsumers.get(&name).cloned().unwrap_or_default();
                    findings.subsumers.entry(class).or_default().extend(above.into_iter().chain([name]));
                }
            }
            while leaders[index] == index && doubts.blocks[index] != index {
                let first = doubts.blocks[index];
                if is_refuted(self, Fact::Differ(individuals[first].1, individual), doubts)? {
                    leaders[index] = first;
                }
            }
        }
        Ok(())
    }

    /// Finds the pairs of the properties, by where their marks go from each individual. That also follows the paths
    /// through individuals without a name.
    pub fn relate(
        &mut self,
        individuals: &[(ClassId, IndividualId)],
        probe: Atom,
        marks: &FxHashMap<Atom, Id>,
        findings: &mut Findings,
    ) -> Result<()> {
        if marks.is_empty() {
            return Ok(());
        }
        let asked: FxHashMap<_, _> = individuals.iter().map(|&(class, individual)| (individual, class)).collect();
        for (index, &(class, individual)) in individuals.iter().enumerate() {
            (self.report)(index as u64, individuals.len() as u64);
            let start = Fact::Has(Some(individual), probe);
            let marked = self.model_of(&[start], |model, _| {
                let mut found = Vec::new();
                for other in model.touched().into_iter().filter(|other| asked.contains_key(other)) {
                    found.extend(model.label(other).filter(|own| marks.contains_key(&own.0)).map(|own| (other, own)));
                }
                found
            })?;
            for (other, (mark, is_sure)) in marked.into_iter().flatten() {
                if is_sure || self.model_of(&[start, Fact::Lacks(Some(other), mark)], |_, _| ())?.is_none() {
                    findings.relations.push((class, marks[&mark], asked[&other]));
                }
            }
        }
        Ok(())
    }
}

/// What the saturation says of each class, and what the tableau has finished.
type Told = FxHashMap<ClassId, Subsumers>;
type Done = FxHashMap<ClassId, OnceLock<Subsumers>>;

/// What all models so far agree on about the individuals, though it took a choice.
struct Doubts<'a> {
    individuals: &'a [(ClassId, IndividualId)],
    types: Vec<Vec<Atom>>,
    /// For each, the first that every model has made it equal to.
    blocks: Vec<usize>,
}

impl Doubts<'_> {
    fn narrow(&mut self, model: &mut Tableau<'_>) {
        let mut firsts = FxHashMap::default();
        for (index, &(_, individual)) in self.individuals.iter().enumerate() {
            let (node, _) = model.representative(individual);
            self.types[index].retain(|&atom| model.has(node, atom));
            self.blocks[index] = *firsts.entry((self.blocks[index], node)).or_insert(index);
        }
    }
}
