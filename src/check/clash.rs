use super::{Axiom, judge::Judge};
use crate::error::Result;
use crate::ontology::{AxiomId, Ontology};
use crate::pgel::{Proof, Row, Shortfall, Variable};
use std::fmt;

/// Why an ontology is unsatisfiable. It prints as an argument that a person can follow.
///
/// ```
/// # use annolog::{CheckOptions, Reasoner, Source};
/// let mut reasoner = Reasoner::new();
/// reasoner.load(Source::file("ontologies/fault-diagnosis/data.ttl"))?;
/// reasoner.load(Source::file("ontologies/fault-diagnosis/inspection.ttl"))?;
/// let check = reasoner.check(&CheckOptions::new())?;
/// let clash = check.clash().unwrap();
/// assert_eq!((clash.constraints.len(), clash.chains.len()), (3, 1));
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Clash {
    /// Constraints that cannot all hold, though any fewer of them can. None, if the certain axioms clash alone.
    pub constraints: Vec<String>,
    /// Sets of axioms that are each inconsistent.
    pub chains: Vec<Vec<Axiom>>,
    /// Sets of axioms, each with an axiom that it entails and that a world must then keep.
    pub entailments: Vec<(Vec<Axiom>, Axiom)>,
    /// The sentence that ends the argument.
    pub conclusion: String,
}

/// To nine places, without trailing zeros.
pub(super) fn number(value: f64) -> String {
    let text = format!("{value:.9}");
    let text = text.trim_end_matches('0').trim_end_matches('.');
    if text == "-0" { "0" } else { text }.into()
}

fn sum_text(ontology: &Ontology, terms: impl Iterator<Item = (Variable, f64)>) -> String {
    let mut text = String::new();
    for (axiom, coefficient) in terms.filter(|term| number(term.1) != "0") {
        text += match (text.is_empty(), coefficient < 0.0) {
            (true, false) => "",
            (true, true) => "-",
            (false, false) => " + ",
            (false, true) => " - ",
        };
        text.extend(Some(number(coefficient.abs()) + " ").filter(|factor| factor != "1 "));
        text += &format!("P({})", ontology.text(ontology.uncertain[axiom as usize].axiom));
    }
    if text.is_empty() { "0".into() } else { text }
}

impl Clash {
    pub(super) fn certain(ontology: &Ontology, chain: &[AxiomId]) -> Self {
        let chains = vec![chain.iter().map(|&axiom| Axiom::of(ontology, axiom)).collect()];
        Self {
            constraints: Vec::new(),
            chains,
            entailments: Vec::new(),
            conclusion: "All of them are certain, so no world is consistent.".into(),
        }
    }

    pub(super) fn is_certain(&self) -> bool {
        self.constraints.is_empty()
    }

    pub(super) fn general(ontology: &Ontology, shortfall: &Shortfall, judge: &Judge<'_>) -> Result<Self> {
        let Shortfall { rows, clauses, weights, needed, possible } = shortfall;
        let proof = Proof {
            chains: Vec::new(),
            sum: (0..).zip(weights.iter().copied()).collect(),
            needed: *needed,
            possible: *possible,
        };
        let mut clash = Self::new(ontology, rows, &proof);
        for clause in clauses {
            let chain = judge.chain(clause)?.into_iter().map(|axiom| Axiom::of(ontology, axiom)).collect();
            match clause.head {
                Some(head) => {
                    clash.entailments.push((chain, Axiom::of(ontology, ontology.uncertain[head as usize].axiom)))
                }
                None => clash.chains.push(chain),
            }
        }
        Ok(clash)
    }

    pub(super) fn new(ontology: &Ontology, rows: &[(Row, f64)], proof: &Proof) -> Self {
        let factors = || rows.iter().map(|(row, weight)| row.origin.1 * weight);
        let is_plain_sum = factors().all(|factor| number(factor) == "1");
        let constraints = rows.iter().zip(factors()).map(|((row, _), factor)| {
            let constraint = &ontology.constraints[row.origin.0];
            let (sign, end) = if factor > 0.0 { (">=", constraint.lower) } else { ("<=", constraint.upper) };
            let sign = if constraint.lower == constraint.upper && constraint.terms.len() > 1 { "=" } else { sign };
            let times = if is_plain_sum { String::new() } else { format!("; times {}", number(factor)) };
            let file = &ontology.input.documents[constraint.document as usize].name;
            format!("{} {sign} {}  ({file}{times})", sum_text(ontology, constraint.terms.iter().copied()), number(end))
        });
        let (needed, possible) = (number(proof.needed), number(proof.possible));
        const WORDS: [&str; 8] = ["two", "three", "four", "five", "six", "seven", "eight", "nine"];
        let conclusion = match rows.len() {
            1 if is_plain_sum => format!("It needs {needed}, and can have at most {possible}."),
            count if is_plain_sum => {
                let count = WORDS.get(count - 2).map_or(count.to_string(), |word| (*word).into());
                format!("These {count} need {needed} together, and can have at most {possible}.")
            }
            _ => {
                let sum = sum_text(ontology, proof.sum.iter().map(|(&axiom, &weight)| (axiom, weight)));
                format!(
                    "Multiplied and added up, they need {sum} to be at least {needed}, and it can be at most {possible}."
                )
            }
        };
        let chain = |chain: &Vec<AxiomId>| chain.iter().map(|&axiom| Axiom::of(ontology, axiom)).collect();
        Self {
            entailments: Vec::new(),
            constraints: constraints.collect(),
            chains: proof.chains.iter().map(chain).collect(),
            conclusion,
        }
    }
}

impl fmt::Display for Clash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.is_certain() {
            writeln!(f, "These constraints clash:")?;
            self.constraints.iter().try_for_each(|constraint| writeln!(f, "  {constraint}"))?;
        }
        let ending = if self.is_certain() { "" } else { ", so every world drops one marked ?" };
        let clashes = self.chains.iter().map(|chain| (chain, format!("These axioms lead to a contradiction{ending}:")));
        let entailments = self
            .entailments
            .iter()
            .map(|(chain, head)| (chain, format!("A world with these axioms entails, and so keeps, {}:", head.text)));
        for (chain, heading) in clashes.chain(entailments) {
            writeln!(f, "{heading}")?;
            chain
                .iter()
                .try_for_each(|axiom| writeln!(f, "  {} {axiom}", if axiom.is_uncertain { '?' } else { ' ' }))?;
        }
        f.write_str(&self.conclusion)
    }
}
