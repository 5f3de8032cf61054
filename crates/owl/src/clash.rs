//! Axioms and clashes, in the form in which users get them.

use crate::ontology::{AxiomId, Ontology};
use crate::pgel::{Proof, Row, Variable};
use annolog_core::model::Id;
use oxigraph::model::{NamedNode, Triple};
use std::fmt;

/// An axiom or assertion of the input. It prints as Turtle, with its id, its file and the labels of its names.
/// With `{:#}` it prints in the Manchester syntax.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Axiom {
    /// Its main triple.
    pub triple: Triple,
    /// As Turtle with prefixed names, class expressions in full.
    pub text: String,
    /// In the Manchester syntax, with labels in the place of opaque names. It is for people, and may change.
    pub manchester: String,
    /// Its `#!pbox-id`.
    pub id: Option<String>,
    /// The source that states it.
    pub file: String,
    /// Whether a world may drop it.
    pub is_uncertain: bool,
    /// `:a is "A"` for each name that has a label, and whether `manchester` shows the name.
    labels: Vec<(String, bool)>,
}

impl Axiom {
    #[doc(hidden)]
    pub fn of(ontology: &Ontology, id: AxiomId) -> Self {
        let (axiom, names, plain) = (&ontology.axioms[id as usize], ontology.names(), ontology.plain_names(id));
        Self {
            triple: ontology.input.terms.rdf_triple(axiom.triple),
            text: ontology.text(id),
            id: axiom.uncertain.and_then(|index| ontology.uncertain[index as usize].id.clone()),
            file: ontology.file(id).into(),
            is_uncertain: axiom.uncertain.is_some(),
            manchester: ontology.manchester(id),
            labels: names
                .names_in(axiom.triple)
                .into_iter()
                .filter_map(|name| Some((names.labelled(name)?, plain.contains(&name))))
                .collect(),
        }
    }
}

impl fmt::Display for Axiom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let labels = self.labels.iter().filter(|label| label.1 || !f.alternate()).map(|label| label.0.clone());
        let notes = self.id.iter().map(|id| format!("id {id}")).chain([self.file.clone()]).chain(labels);
        let notes = notes.collect::<Vec<_>>().join("; ");
        write!(f, "{}  ({notes})", if f.alternate() { &self.manchester } else { &self.text })
    }
}

/// Why an ontology is unsatisfiable. It prints as an argument that a person can follow.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Clash {
    /// Constraints that cannot all hold, though any fewer of them can. None, if the certain axioms clash alone.
    pub constraints: Vec<String>,
    /// Sets of axioms that are each inconsistent.
    pub chains: Vec<Vec<Axiom>>,
    /// Sets of axioms, each with an axiom that it entails and that a world must then keep.
    pub entailments: Vec<(Vec<Axiom>, Axiom)>,
    /// Where worlds must be coherent: sets of axioms, each with a class that it leaves without members.
    pub incoherences: Vec<(Vec<Axiom>, NamedNode)>,
    /// The sentence that ends the argument.
    pub conclusion: String,
    /// The classes of `incoherences`, as people read them.
    emptied: Vec<String>,
}

/// To nine places, without trailing zeros.
pub fn number(value: f64) -> String {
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
    #[doc(hidden)]
    pub fn certain(ontology: &Ontology, chain: &[AxiomId]) -> Self {
        let chains = vec![chain.iter().map(|&axiom| Axiom::of(ontology, axiom)).collect()];
        Self {
            constraints: Vec::new(),
            chains,
            entailments: Vec::new(),
            incoherences: Vec::new(),
            emptied: Vec::new(),
            conclusion: "All of them are certain, so no world is consistent.".into(),
        }
    }

    #[doc(hidden)]
    pub fn add_incoherence(&mut self, ontology: &Ontology, chain: Vec<Axiom>, class: Id) {
        self.incoherences.push((chain, NamedNode::new_unchecked(ontology.input.terms.iri(class).unwrap_or_default())));
        self.emptied.push(ontology.readable_name(class));
    }

    #[doc(hidden)]
    pub fn is_certain(&self) -> bool {
        self.constraints.is_empty()
    }

    #[doc(hidden)]
    pub fn new(ontology: &Ontology, rows: &[(Row, f64)], proof: &Proof) -> Self {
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
            incoherences: Vec::new(),
            emptied: Vec::new(),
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
        let entailments = self.entailments.iter().map(|(chain, head)| {
            (chain, format!("A world with these axioms entails, and so keeps, {}:", head.manchester))
        });
        let incoherences = (self.incoherences.iter().zip(&self.emptied))
            .map(|((chain, _), class)| (chain, format!("These axioms leave {class} without members{ending}:")));
        for (chain, heading) in clashes.chain(incoherences).chain(entailments) {
            writeln!(f, "{heading}")?;
            chain
                .iter()
                .try_for_each(|axiom| writeln!(f, "  {} {axiom:#}", if axiom.is_uncertain { '?' } else { ' ' }))?;
        }
        f.write_str(&self.conclusion)
    }
}
