//! From a rule without a head that has matched, back to the input statements behind the match.

use super::rules::alarm;
use crate::budget::Budget;
use crate::engine::{Finished, History, Job};
use crate::error::Result;
use crate::eval::{Planner, World};
use crate::facts::Statements;
use crate::model::{Dictionary, Step, Triple, vocab};
use crate::program::{Arg, Atom, Body, Clause, Rule};
use rustc_hash::FxHashSet;

/// How many matches of one rule are reported, and how many triples are traced for each.
const MATCHES: usize = 5;
const TRACED: usize = 200;

/// Statements that cannot all be true under a profile. It prints as a short report.
///
/// ```
/// # use annolog::{Profile, Reasoner, RunOptions, Source};
/// let mut reasoner = Reasoner::new();
/// reasoner.load(Source::text("data", "<urn:a> a <http://www.w3.org/2002/07/owl#Nothing> ."))?;
/// let result = reasoner.run(&RunOptions::new().profile(Profile::OwlRl))?;
/// assert_eq!(result.inconsistencies()[0].rule, "cls-nothing2");
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Inconsistency {
    /// The W3C name of the rule that finds it.
    pub rule: String,
    /// The first step at which that rule matches.
    pub step: u64,
    /// The input's, but for a derived one that could not be traced further.
    pub statements: Vec<oxigraph::model::Triple>,
    pub(crate) triples: Vec<Triple>,
    pub(crate) lines: Vec<String>,
}

impl Inconsistency {
    fn new(rule: &Rule, step: Step, triples: &[Triple], terms: &Dictionary, job: &Job<'_>) -> Self {
        let statements: Vec<_> = triples.iter().map(|&triple| terms.rdf_triple(triple)).collect();
        let line = |(&triple, shown): (&Triple, &oxigraph::model::Triple)| {
            let source = job.input.documents.iter().find(|document| document.default.get(triple).is_known());
            let parts = [shown.subject.as_ref().into(), shown.predicate.as_ref().into(), shown.object.as_ref()];
            parts.map(|term| job.prefixes.term(term)).join(" ")
                + &source.map_or(String::new(), |source| format!("  ({})", source.name))
        };
        Self {
            triples: triples.to_vec(),
            rule: rule.name.clone(),
            step,
            lines: triples.iter().zip(&statements).map(line).collect(),
            statements,
        }
    }
}

impl std::fmt::Display for Inconsistency {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "inconsistent at step {} by rule {}:", self.step, self.rule)?;
        self.lines.iter().try_for_each(|line| write!(f, "\n  {line}"))
    }
}

pub(crate) fn find(
    rules: &[Rule],
    finished: &mut Finished,
    statements: &Statements,
    job: &Job<'_>,
) -> Result<Vec<Inconsistency>> {
    let mut found = Vec::new();
    for rule in
        rules.iter().filter(|rule| rule.is_built_in && rule.heads[0].terms[1].constant() == Some(vocab::CONFLICT_AT))
    {
        let alarm = alarm(rule, &mut finished.terms);
        let Some((step, _)) = finished.history.stretches(alarm).find(|stretch| stretch.1.is_known()) else { continue };
        let step = step.max(finished.history.first_step);
        let (state, budget) = (finished.history.state_at(step), Budget::new(&job.input.interrupt, 1));
        let tracer = Tracer {
            rules,
            history: &finished.history,
            step,
            world: World::bare(&finished.terms, &state, statements, &budget),
        };
        let mut seen = FxHashSet::default();
        tracer.find(rule, alarm, |mut triples| {
            triples.sort_unstable();
            if seen.insert(triples.clone()) {
                // A statement of the input may use other names than the stored ones.
                let stated = |stored| {
                    let is_stated = |&triple: &Triple| job.statements.plain.get(triple).is_known();
                    finished
                        .history
                        .equalities
                        .spellings(stored, [None; 2])
                        .take(TRACED * TRACED)
                        .find(is_stated)
                        .unwrap_or(stored)
                };
                let triples: Vec<_> = tracer.trace(triples).into_iter().map(stated).collect();
                found.push(Inconsistency::new(rule, step, &triples, &finished.terms, job));
            }
            (seen.len() == MATCHES).then_some(())
        });
        budget.check("tracing a contradiction")?;
    }
    Ok(found)
}

struct Tracer<'a> {
    rules: &'a [Rule],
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
                self.find(&self.rules[rule], triple, |premises| premises.iter().all(is_earlier).then_some(premises))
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
