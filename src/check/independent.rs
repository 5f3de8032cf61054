//! Uncertain axioms as independent coins, as in DISPONTE (Riguzzi and others, 2015).
//!
//! An axiom follows in the worlds that keep one of its justifications. Those are listed with a hitting set tree, in each
//! independent part of the ontology, and the formula that they make is counted.

use super::analysis::{Analysis, questions};
use super::judge::Judge;
use super::{CheckOptions, Probability};
use crate::error::{Error, Result};
use annolog_core::budget::Budget;
use annolog_core::facts::{Fact, Input};
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Bound, ONE, Span};
use annolog_engine::chance::stated_coins;
use annolog_engine::counting::{Answer, Circuit, Coin, FALSE, Gate, Problem, TRUE, Wire};
use annolog_owl::Prover;
use annolog_owl::ontology::Ontology;
use annolog_owl::pgel::{Graphic, Referee, Variable};
use rustc_hash::FxHashMap;

/// Without a timeout, the tree of one part may have so many nodes.
const MOST_NODES: usize = 50_000;

fn fault(ontology: &Ontology, variable: usize, message: &str) -> Error {
    let axiom = ontology.uncertain[variable].axiom;
    Error::Statement { file: ontology.file(axiom).into(), statement: ontology.text(axiom), message: message.into() }
}

/// One for each uncertain axiom.
fn coins(ontology: &mut Ontology) -> Result<Vec<Coin>> {
    ontology.warnings.retain(|warning| !Ontology::DEPENDENCE_NOTES.contains(&warning.as_str()));
    let mut bounds = vec![Bound::UNKNOWN; ontology.uncertain.len()];
    for constraint in ontology.constraints.iter().filter(|own| !own.terms.is_empty()) {
        let (variable, factor) = constraint.terms[0];
        if constraint.terms.len() > 1 || factor != 1.0 {
            return Err(fault(
                ontology,
                variable as usize,
                "a linear constraint has it, which --independent does not allow",
            ));
        }
        let bound = Bound::new(constraint.lower.max(0.0), constraint.upper.min(1.0))
            .and_then(|own| own.intersect(bounds[variable as usize]));
        bounds[variable as usize] =
            bound.ok_or_else(|| fault(ontology, variable as usize, "its annotations have no probability in common"))?;
    }
    let triple = |variable: usize| ontology.axioms[ontology.uncertain[variable].axiom as usize].triple;
    let chosen = ontology.uncertain.iter().enumerate().filter(|own| own.1.choice.is_some());
    let facts = chosen.map(|(at, own)| Fact {
        choice: own.choice,
        document: own.document,
        ..Fact::new(triple(at), bounds[at], Span::ALWAYS, false)
    });
    let chosen = FxHashMap::from_iter(
        stated_coins(facts.collect(), &ontology.input, |_| false)?.0.iter().map(|own| (own.fact.triple, own.coin)),
    );
    let coin = |at: usize| {
        chosen.get(&triple(at)).copied().unwrap_or(Coin {
            bound: bounds[at],
            lot: (chosen.len() + at) as u64,
            offset: None,
        })
    };
    Ok((0..bounds.len()).map(coin).collect())
}

/// Gives each axiom its log-odds as its cost, so that the cheapest repair keeps the most probable world. Those below 0 cost
/// nothing, and that world has none of them. It gives the log-odds.
pub(super) fn price(ontology: &mut Ontology) -> Result<Vec<f64>> {
    let (coins, mut odds) = (coins(ontology)?, Vec::new());
    for (variable, coin) in coins.iter().enumerate() {
        if coin.offset.is_some() {
            return Err(fault(ontology, variable, "it is in an an:choice, which repair --independent does not allow"));
        } else if !coin.bound.is_known() {
            return Err(fault(ontology, variable, "repair --independent needs a probability for it"));
        }
        odds.push((f64::from(coin.bound.lower) / f64::from(ONE - coin.bound.lower)).ln());
    }
    let most = 1.0 + odds.iter().filter(|own| own.is_finite()).map(|own| own.max(0.0)).sum::<f64>();
    ontology.uncertain.iter_mut().zip(&odds).for_each(|(own, odds)| own.cost = odds.clamp(0.0, most));
    Ok(odds)
}

pub(super) fn probability(input: &Input, axiom: &str, options: &CheckOptions) -> Result<Probability> {
    if options.strict || options.coherent {
        return Err(Error::InvalidOption(
            "--independent takes every world, so it has neither --strict nor --coherent".into(),
        ));
    }
    let (deadline, timed) = options.start(input);
    let (mut ontology, asked, was_stated) = options.read_with_axiom(&timed, axiom)?;
    let (mut coins, stated) = (coins(&mut ontology)?, ontology.axioms[asked as usize].uncertain);
    let last = ontology.input.documents.len() as u32 - 1;
    let goal = stated.or_else(|| (!was_stated).then(|| ontology.add_uncertain(asked, last)));
    coins.resize(ontology.uncertain.len(), Coin { bound: Bound::FALSE, lot: u64::MAX, offset: None });
    let mut prover = Prover::new(&ontology, options.logic, deadline);
    let questions = questions(&mut prover, goal.into_iter());
    let mut circuit = Circuit::default();
    let wires = Vec::from_iter((0..coins.len() as u32).map(|coin| circuit.push(Gate::Coin(coin), [])));
    // That a world is inconsistent, and that the axiom follows in it: each at least, and at most.
    let mut ways =
        [[FALSE; 2], [goal.map_or(TRUE, |own| wires[own as usize]); 2]].map(|ends| ends.map(|own| vec![own]));
    let analysis = Analysis::new(&prover, &Graphic::new(&ontology), options, deadline, questions);
    match analysis.and_then(|mut own| own.check_certain_axioms().map(|()| own)) {
        Err(Error::Unsatisfiable(_)) => ways.iter_mut().flatten().for_each(|own| own.push(TRUE)),
        analysis => {
            for (part, judge) in analysis?.judges() {
                let is_possible = part.variables.iter().map(|&own| coins[own as usize].bound.upper > 0).collect();
                let mut tree = Tree {
                    judge: &judge,
                    is_possible,
                    bodies: Vec::new(),
                    search: input.interrupt.searching_until(deadline),
                };
                let (own, wires) = (
                    goal.and_then(|own| part.variables.binary_search(&own).ok()),
                    Vec::from_iter(part.variables.iter().map(|&own| wires[own as usize])),
                );
                let faults = tree.list(false, &wires, &mut circuit)?;
                tree.bodies.extend(own.map(|own| (vec![own as Variable], true)));
                let entailments = if own.is_some() { tree.list(true, &wires, &mut circuit)? } else { faults };
                ways.iter_mut().flatten().zip([faults, entailments].concat()).for_each(|(all, wire)| all.push(wire));
            }
        }
    }
    let (outputs, bytes) =
        (Vec::from_iter(ways.iter().flatten().map(|own| circuit.or(own))), Budget::default().limit());
    let problem = Problem {
        circuit: &circuit,
        coins: &coins,
        conditions: &[],
        sampling: None,
        bytes,
        interrupt: &input.interrupt,
    };
    let answers = problem.answers(&outputs);
    input.interrupt.check()?;
    let bound = |ends: &[Answer]| Bound::of(ends[0].bound().lower, ends[1].bound().upper);
    let mut warnings = prover.warnings(&Vec::from_iter(&ontology.inclusions));
    if answers[0] != Answer::Never {
        warnings.push(format!(
            "inconsistent worlds have the probability {}, and everything follows in them",
            bound(&answers[..2])
        ));
    }
    if answers[2] != answers[3] || matches!(answers[2], Answer::Within(_)) {
        warnings.push("the answer is inexact: there are too many justifications, so the bound only surely contains the probability; give a longer --timeout".into());
    }
    Ok(Probability { bound: bound(&answers[2..]), is_complete: prover.take_completeness(), warnings })
}

/// The search for all justifications in one part.
struct Tree<'j, 'p, 'a> {
    judge: &'j Judge<'p, 'a>,
    is_possible: Vec<bool>,
    /// The justifications so far, and for each whether it is of the axiom that is asked about, or else of a contradiction.
    bodies: Vec<(Vec<Variable>, bool)>,
    search: Interrupt,
}

impl Tree<'_, '_, '_> {
    /// Two wires between which lies that a world has a justification. They are the same if the search came to its end.
    fn list(&mut self, with_entailments: bool, wires: &[Wire], circuit: &mut Circuit) -> Result<[Wire; 2]> {
        // A node has the axioms that it drops, and those that its earlier siblings have dropped, which it need not drop again.
        let (mut pending, mut nodes) = (vec![(Vec::<Variable>::new(), Vec::<Variable>::new())], 0);
        let mut hitting_sets = Vec::<Vec<Variable>>::new();
        while let Some((dropped, mut fixed)) =
            pending.pop_if(|_| !self.search.is_late() && (nodes < MOST_NODES || self.search.has_deadline()))
        {
            nodes += 1;
            let mut kept = self.is_possible.clone();
            dropped.iter().for_each(|&own| kept[own as usize] = false);
            let holds = |own: &&(Vec<Variable>, bool)| {
                (with_entailments || !own.1) && own.0.iter().all(|&axiom| kept[axiom as usize])
            };
            if !self.bodies.iter().any(|own| holds(&own))
                && !hitting_sets.iter().any(|set| set.iter().all(|&own| !kept[own as usize]))
            {
                match self.judge.broken(&kept) {
                    Err(_) if self.search.is_late() && !self.search.is_raised() => {
                        pending.push((dropped, fixed));
                        break;
                    }
                    found => self.bodies.extend(found?.into_iter().map(|clause| (clause.body, clause.head.is_some()))),
                }
                hitting_sets.extend((!self.bodies.iter().any(|own| holds(&own))).then(|| dropped.clone()));
            }
            let open = |body: &Vec<Variable>| Vec::from_iter(body.iter().copied().filter(|own| !fixed.contains(own)));
            for axiom in
                self.bodies.iter().filter(holds).map(|own| open(&own.0)).min_by_key(Vec::len).unwrap_or_default()
            {
                pending.push(([&dropped[..], &[axiom]].concat(), fixed.clone()));
                fixed.push(axiom);
            }
        }
        let of = |axioms: &[Variable]| Vec::from_iter(axioms.iter().map(|&own| wires[own as usize]));
        let bodies = Vec::from_iter(
            self.bodies.iter().filter(|own| with_entailments || !own.1).map(|own| circuit.and(&of(&own.0))),
        );
        let least = circuit.or(&bodies);
        if pending.is_empty() {
            return Ok([least; 2]);
        }
        // A world with a justification keeps one axiom of each hitting set. A few of those keep the formula easy.
        let escapes = Vec::from_iter(hitting_sets.iter().take(1000).map(|own| circuit.or(&of(own))));
        Ok([least, circuit.and(&escapes)])
    }
}
