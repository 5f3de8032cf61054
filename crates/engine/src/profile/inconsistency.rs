//! From a rule without a head that has matched, back to the input statements behind the match.

use crate::driver::{History, Job, Run};
use crate::error::Result;
use crate::eval::{Planner, World};
use crate::report::Inconsistency;
use annolog_core::budget::Budget;
use annolog_core::model::{Step, Triple, vocab};
use annolog_program::{Arg, Atom, Body, Clause, HeadTerm, INCONSISTENCY, Program, Rule};
use rustc_hash::FxHashSet;

/// How many matches of one rule are reported, and how many triples are traced for each.
const MATCHES: usize = 5;
const TRACED: usize = 200;

/// Each is found at the first step at which its rule matches.
pub fn find_inconsistencies(Run { job, history, .. }: &Run) -> Result<Vec<Inconsistency>> {
    let mut found = Vec::new();
    for rule in job.program.rules.iter().filter(|rule| rule.is_built_in()) {
        let [Some(name), Some(INCONSISTENCY), _] = rule.heads[0].terms.each_ref().map(HeadTerm::constant) else {
            continue;
        };
        let alarm = [name, INCONSISTENCY, name];
        let Some((step, _)) = history.stretches(alarm).find(|stretch| stretch.1.is_known()) else { continue };
        let step = step.max(history.first_step);
        let (state, budget) = (history.state_at(step), Budget::new(&job.input.interrupt, 1));
        let world = World::bare(&job.terms, &state, &job.statements, &budget);
        let (tracer, mut seen) = (Tracer { program: &job.program, history, step, world }, FxHashSet::default());
        // A statement of the input may use other names than the stored ones.
        let as_stated = |stored| {
            let mut spellings = history.equalities.spellings(stored, [None; 2]).take(TRACED * TRACED);
            spellings.find(|&triple| job.statements.plain.get(triple).is_known()).unwrap_or(stored)
        };
        tracer.find(rule, alarm, |mut premises| {
            premises.sort_unstable();
            if seen.insert(premises.clone()) {
                found.push(describe(rule, step, tracer.trace(premises).into_iter().map(as_stated).collect(), job));
            }
            (seen.len() == MATCHES).then_some(())
        });
        budget.check("tracing a contradiction")?;
    }
    Ok(found)
}

fn describe(rule: &Rule, step: Step, triples: Vec<Triple>, job: &Job) -> Inconsistency {
    let line = |&triple: &Triple| {
        let source = job.input.documents.iter().find(|document| document.default.get(triple).is_known());
        triple.map(|term| job.prefixes.id(&job.terms, term)).join(" ")
            + &source.map_or(String::new(), |source| format!("  ({})", source.name))
    };
    let lines = triples.iter().map(line).collect();
    Inconsistency {
        clock: job.statements.clock,
        ..Inconsistency::new(rule.name.clone(), step, triples, lines, &job.terms)
    }
}

struct Tracer<'a> {
    program: &'a Program,
    history: &'a History,
    step: Step,
    world: World<'a>,
}

fn atoms(body: &Body) -> Vec<&Atom> {
    let mut found = Vec::new();
    for clause in body.iter() {
        match clause {
            Clause::Atom(atom) => found.push(atom),
            Clause::Union(branches) => found.extend(branches.iter().flat_map(atoms)),
            _ => {}
        }
    }
    found
}

impl Tracer<'_> {
    /// The first of the sets of premises that derive `triple` of which `accept` makes something.
    fn find<T>(&self, rule: &Rule, triple: Triple, mut accept: impl FnMut(Vec<Triple>) -> Option<T>) -> Option<T> {
        let (atoms, World { terms, state, .. }) = (atoms(&rule.body), self.world);
        rule.heads.iter().filter(|head| head.delay == 0).find_map(|head| {
            Planner::new(&self.world, rule.width).derivations(rule, head, &[triple], None).find_map(|row| {
                let premises = atoms.iter().filter_map(|atom| Arg::triple(atom.terms, row, terms));
                head.triple(rule, row, terms).filter(|&own| self.history.equalities.stored(own) == triple)?;
                accept(premises.filter(|&premise| state.get(premise).is_known()).collect())
            })
        })
    }

    /// Replaces each derived triple by a match of the rule that gave it, made of triples that came before it.
    fn trace(&self, mut pending: Vec<Triple>) -> Vec<Triple> {
        let (mut seen, mut stated) = (FxHashSet::default(), Vec::new());
        while let Some(triple) = pending.pop() {
            if !seen.insert(triple) {
                continue;
            }
            let derivation = self.history.derivation(triple, self.step).filter(|_| seen.len() < TRACED);
            let premises = derivation.and_then(|(position, rule)| {
                let is_earlier =
                    |&other: &Triple| self.history.derivation(other, self.step).is_none_or(|found| found.0 < position);
                self.find(&self.program.rules[rule], triple, |premises| {
                    premises.iter().all(is_earlier).then_some(premises)
                })
            });
            match premises {
                Some(premises) => pending.extend(premises),
                None => stated.push(triple),
            }
        }
        stated.retain(|&triple| self.world.terms.is_valid(triple) && ![vocab::FIRST, vocab::REST].contains(&triple[1]));
        stated.sort_unstable();
        stated
    }
}
