//! What the input says about the probabilities of axioms: annotations, DISPONTE, and pgel-sat's comments.

use super::{Axiom, AxiomId, Ontology};
use crate::error::Result;
use annolog_core::facts::{DISPONTE, Input, Reifiers, Statements};
use annolog_core::model::{Bound, Id, Kind, Triple, vocab};
use oxigraph::model::NamedNodeRef;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

const PBOX: &str = "#!pbox";

pub struct Uncertain {
    pub axiom: AxiomId,
    /// Its `#!pbox-id`.
    pub id: Option<String>,
    /// What a repair pays to drop it.
    pub cost: f64,
    pub choice: Option<Id>,
    /// The document that makes it uncertain.
    pub document: u32,
}

/// `lower <= sum of coefficient * probability <= upper`; an open end is infinite.
#[derive(Clone, PartialEq)]
pub struct Constraint {
    /// Positions in `Ontology::uncertain`, each once, with coefficients that are not 0.
    pub terms: Vec<(u32, f64)>,
    pub lower: f64,
    pub upper: f64,
    pub document: u32,
}

/// One sign that a triple is uncertain.
#[derive(Default)]
struct Mark {
    bound: Option<Bound>,
    has_lower: bool,
    weight: Option<f64>,
    choice: Option<Id>,
    id: Option<String>,
    document: u32,
}

/// All such signs, read before it is known which triples are axioms.
#[derive(Default)]
pub(super) struct Marks {
    marks: Vec<(Triple, Mark)>,
    /// The comments that hold linear constraints.
    restrictions: Vec<Triple>,
    has_disponte: bool,
}

impl Marks {
    pub fn read(input: &Input, statements: &Statements, reifiers: &mut Reifiers<'_>) -> Result<Self> {
        let mut all = Self::default();
        for fact in statements
            .facts
            .iter()
            .filter(|fact| fact.span.contains(0) && (fact.has_bound || fact.weight.is_some() || fact.choice.is_some()))
        {
            let bound = fact.has_bound.then_some(fact.bound);
            all.marks.push((
                fact.triple,
                Mark {
                    bound,
                    has_lower: fact.has_lower,
                    weight: fact.weight,
                    choice: fact.choice,
                    id: None,
                    document: fact.document,
                },
            ));
        }
        let asserted = reifiers.graph();
        let mut mark_reified = |said: Triple, mark: &dyn Fn() -> Mark| {
            let triples = reifiers.resolve(said[0]).map_err(|message| input.error(said, message))?.triples;
            all.marks
                .extend(triples.iter().map(|&triple| (triple, Mark { document: input.document_of(said), ..mark() })));
            triples
                .first()
                .copied()
                .ok_or_else(|| input.error(said, "it must annotate an axiom, and its subject reifies none"))
        };
        let mut disponte = DISPONTE.iter().filter_map(|iri| input.terms.find(NamedNodeRef::new_unchecked(iri)));
        all.has_disponte = disponte.any(|property| asserted.has_match([None, Some(property), None]));
        for said in asserted.matches([None, Some(vocab::COMMENT), None]) {
            match comment(input, said).split_whitespace().collect::<Vec<_>>()[..] {
                ["#!pbox-id", id] => _ = mark_reified(said, &|| Mark { id: Some(id.into()), ..Mark::default() })?,
                ["#!pbox-restriction", ..] if said[0] == vocab::THING => all.restrictions.push(said),
                [first, ..] if first.starts_with(PBOX) => {
                    let advice = "write `#!pbox-id ID` on an axiom, or `#!pbox-restriction` on owl:Thing";
                    return Err(input.error(said, advice).into());
                }
                _ => {}
            }
        }
        Ok(all)
    }

    pub fn triples(&self) -> impl Iterator<Item = Triple> {
        self.marks.iter().map(|(triple, _)| *triple)
    }

    /// `copies` are the triples that spell an axiom again.
    pub fn apply(self, ontology: &mut Ontology, copies: &FxHashMap<Triple, AxiomId>) -> Result<()> {
        let mut axiom_of: FxHashMap<Triple, Option<AxiomId>> =
            self.triples().map(|triple| (triple, copies.get(&triple).copied())).collect();
        for (index, axiom) in ontology.axioms.iter().enumerate() {
            axiom_of.get_mut(&axiom.triple).into_iter().for_each(|found| *found = Some(index as AxiomId));
        }
        let mut by_axiom: BTreeMap<AxiomId, Vec<Mark>> = BTreeMap::new();
        for (triple, mark) in self.marks {
            // A graph's annotation also covers the triples that only spell out an expression.
            let is_part = ontology.input.terms.kind(triple[0]) == Kind::Blank && mark.id.is_none();
            let found = axiom_of.entry(triple).or_default();
            if found.is_none() && !is_part {
                *found = Some(ontology.axioms.len() as AxiomId);
                ontology.axioms.push(Axiom { triple, uncertain: None });
            }
            found.iter().zip([mark]).for_each(|(&axiom, mark)| by_axiom.entry(axiom).or_default().push(mark));
        }

        let mut by_id: FxHashMap<String, u32> = FxHashMap::default();
        for (axiom, marks) in by_axiom {
            let index = ontology.add_uncertain(axiom, marks[0].document);
            let weight = marks.iter().filter_map(|mark| mark.weight).reduce(f64::max);
            let lower = marks
                .iter()
                .filter(|mark| mark.has_lower)
                .filter_map(|mark| mark.bound)
                .map(Bound::lower)
                .reduce(f64::max);
            ontology.uncertain[index as usize].cost = weight.or(lower).unwrap_or(1.0);
            ontology.uncertain[index as usize].choice = marks.iter().find_map(|mark| mark.choice);
            let first_constraint = ontology.constraints.len();
            for Mark { bound, id, document, .. } in marks {
                let constraint = bound.map(|bound| Constraint {
                    terms: vec![(index, 1.0)],
                    lower: bound.lower(),
                    upper: bound.upper(),
                    document,
                });
                ontology
                    .constraints
                    .extend(constraint.filter(|new| !ontology.constraints[first_constraint..].contains(new)));
                let Some(id) = id else { continue };
                if let Some(other) = by_id.insert(id.clone(), index).filter(|&other| other != index) {
                    let message = format!(
                        "its id {id} is also that of {}",
                        ontology.text(ontology.uncertain[other as usize].axiom)
                    );
                    return Err(annolog_core::Error::Statement {
                        file: ontology.file(axiom).into(),
                        statement: ontology.text(axiom),
                        message,
                    }
                    .into());
                }
                ontology.uncertain[index as usize].id.get_or_insert(id);
            }
        }
        for said in self.restrictions {
            let constraint = restriction(comment(&ontology.input, said), &by_id)
                .map_err(|message| ontology.input.error(said, message))?;
            ontology.constraints.push(Constraint { document: ontology.input.document_of(said), ..constraint });
        }
        let applies = [self.has_disponte, ontology.uncertain.iter().any(|own| own.choice.is_some())];
        ontology
            .warnings
            .extend(Ontology::DEPENDENCE_NOTES.iter().zip(applies).filter(|own| own.1).map(|own| own.0.to_string()));
        Ok(())
    }
}

impl Ontology {
    /// The warnings that do not hold where axioms are taken as independent.
    pub const DEPENDENCE_NOTES: [&str; 2] = [
        "DISPONTE probabilities are read as exact, but unlike in DISPONTE the axioms are not assumed independent; `bounds --independent` assumes that",
        "an:choice makes axioms exclude each other only with `bounds --independent`",
    ];

    /// For each uncertain axiom, whether its own bounds let a world keep it.
    pub fn possible(&self) -> Vec<bool> {
        let mut is_possible = vec![true; self.uncertain.len()];
        for constraint in &self.constraints {
            if let [(axiom, factor)] = constraint.terms[..] {
                is_possible[axiom as usize] &=
                    if factor > 0.0 { constraint.upper > 0.0 } else { constraint.lower < 0.0 };
            }
        }
        is_possible
    }

    /// Makes the possible axioms certain. The others keep their probability of 0.
    pub fn make_certain(&mut self) {
        let is_possible = self.possible();
        self.constraints.clear();
        for (Uncertain { axiom, document, .. }, is_possible) in
            std::mem::take(&mut self.uncertain).into_iter().zip(is_possible)
        {
            self.axioms[axiom as usize].uncertain = None;
            if !is_possible {
                let terms = vec![(self.add_uncertain(axiom, document), 1.0)];
                self.constraints.push(Constraint { terms, lower: 0.0, upper: 0.0, document });
            }
        }
    }

    pub fn add_uncertain(&mut self, axiom: AxiomId, document: u32) -> u32 {
        let index = self.uncertain.len() as u32;
        self.axioms[axiom as usize].uncertain = Some(index);
        self.uncertain.push(Uncertain { axiom, id: None, cost: 1.0, choice: None, document });
        index
    }
}

fn comment(input: &Input, [_, _, text]: [Id; 3]) -> &str {
    input.terms.literal(text).map_or("", |literal| literal.value().trim_start())
}

/// After its first word the comment has pairs of an id and a coefficient, then a sign, then a number.
fn restriction(comment: &str, by_id: &FxHashMap<String, u32>) -> Result<Constraint, String> {
    const FORM: &str = "a constraint has lines `ID COEFFICIENT`, then one of `<=`, `>=` and `==`, then a number";
    let number = |word: &str| {
        word.parse::<f64>()
            .ok()
            .filter(|value| value.is_finite())
            .ok_or_else(|| format!("`{word}` is not a number; {FORM}"))
    };
    let words: Vec<&str> = comment.split_whitespace().skip(1).collect();
    let [pairs @ .., sign, value] = &words[..] else { return Err(FORM.into()) };
    let (lower, upper) = match *sign {
        "<=" => (f64::NEG_INFINITY, number(value)?),
        ">=" => (number(value)?, f64::INFINITY),
        "==" | "=" => (number(value)?, number(value)?),
        _ => return Err(format!("`{sign}` is not a sign; {FORM}")),
    };
    if pairs.is_empty() || pairs.len() % 2 != 0 {
        return Err(FORM.into());
    }
    let mut terms: BTreeMap<u32, f64> = BTreeMap::new();
    for pair in pairs.chunks(2) {
        let axiom = by_id.get(pair[0]).ok_or_else(|| format!("no axiom has the comment `#!pbox-id {}`", pair[0]))?;
        *terms.entry(*axiom).or_default() += number(pair[1])?;
    }
    Ok(Constraint { terms: terms.into_iter().filter(|term| term.1 != 0.0).collect(), lower, upper, document: 0 })
}
