//! The cheapest uncertain axioms to drop, why each must go, and those that stay.

use super::analysis::Mended;
use super::judge::Fault;
use super::{Analysis, Axiom, CheckOptions};
use crate::error::Result;
use crate::export::Export;
use annolog_core::facts::alignment::{self, Mapping};
use annolog_core::facts::{Input, Skips};
use annolog_core::model::{Id, Kind, Number, Triple, vocab};
use annolog_owl::Prover;
use annolog_owl::ontology::{Class, Ontology};
use annolog_owl::pgel::{Graphic, Variable};
use annolog_syntax::output::Dataset;
use oxigraph::model::NamedNode;
use rustc_hash::FxHashSet;
use std::{fmt, sync::Arc};

/// The cheapest set of uncertain axioms to drop for consistency.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Repair {
    /// Each axiom with its cost: its `an:weight`, else its stated lower bound, else 1.
    pub dropped: Vec<(Axiom, f64)>,
    /// False if axioms that could not be used might need more to be dropped.
    pub is_complete: bool,
    /// The axioms that could not be used, by kind, and other notes for the user.
    pub warnings: Vec<String>,
    /// With [`coherent`](CheckOptions::coherent), why each axiom is dropped.
    pub reasons: Vec<Reason>,
    /// If the [`timeout`](CheckOptions::timeout) ended the search for a coherent one, what the cheapest repair costs at least. This one is
    /// a repair even so.
    pub least_cost: Option<f64>,
    remainder: Arc<Remainder>,
}

/// What a dropped axiom would cause. It prints as a heading and the axioms, in the Manchester syntax.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reason {
    /// Its position in [`Repair::dropped`].
    pub position: usize,
    /// The class that it leaves without members, or `None` for a contradiction.
    pub emptied: Option<NamedNode>,
    /// Axioms that do so together, the dropped one first. None of them can be left out.
    pub axioms: Vec<Axiom>,
    /// What it does, as people read it.
    harm: String,
}

struct Remainder {
    ontology: Ontology,
    /// Sorted.
    dropped: Vec<Variable>,
    /// The costs were worked out from the probabilities, and are no weights to write.
    is_priced: bool,
}

impl fmt::Debug for Remainder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some((dropped, others)) = self.axioms.split_first() else { return Ok(()) };
        write!(f, "{} {}{}", dropped.manchester, self.harm, if others.is_empty() { "." } else { ", together with:" })?;
        others.iter().try_for_each(|axiom| write!(f, "\n  {} {axiom:#}", if axiom.is_uncertain { '?' } else { ' ' }))
    }
}

pub(crate) fn repair(input: &Input, options: &CheckOptions) -> Result<Repair> {
    let (deadline, input) = options.start(input);
    let mut ontology = options.read(&input)?;
    let odds = if options.independent { super::independent::price(&mut ontology)? } else { Vec::new() };
    let prover = Prover::new(&ontology, options.logic, deadline);
    let mut analysis = Analysis::new(&prover, &Graphic::new(&ontology), options, deadline, Default::default())?;
    analysis.check_certain_axioms()?;
    let Mended { mut dropped, mut reasons, least_cost } = analysis.repair()?;
    if let Some(least) = least_cost.filter(|_| !options.coherent) {
        return Err(annolog_owl::Error::TimedOut { known: format!("a repair costs at least {least}") }.into());
    }
    if let Some(&sure) =
        dropped.iter().find(|&&own| odds.get(own as usize) == Some(&f64::INFINITY) && least_cost.is_none())
    {
        let text = ontology.text(ontology.uncertain[sure as usize].axiom);
        return Err(crate::error::Error::Impossible(format!(
            "no consistent world keeps all the axioms with probability 1, such as {text}"
        )));
    }
    dropped.extend((0..).zip(&odds).filter(|own| *own.1 < 0.0).map(|own| own.0));
    dropped.sort_unstable();
    dropped.dedup();
    let priced = |&variable: &Variable| {
        let own = &ontology.uncertain[variable as usize];
        (Axiom::of(&ontology, own.axiom), if options.independent { (own.cost * 1e9).round() / 1e9 } else { own.cost })
    };
    let reason = |(position, variable): (usize, &Variable)| {
        let ((fault, mut axioms), own) = (reasons.remove(variable)?, ontology.uncertain[*variable as usize].axiom);
        axioms.sort_unstable_by_key(|&axiom| (axiom != own, axiom));
        let class = if let Fault::Empty(class) = fault
            && let Class::Named(name) = ontology.classes[class]
        {
            Some(name)
        } else {
            None
        };
        Some(Reason {
            position,
            emptied: class.and_then(|name| ontology.input.terms.iri(name)).map(NamedNode::new_unchecked),
            axioms: axioms.into_iter().map(|axiom| Axiom::of(&ontology, axiom)).collect(),
            harm: class.map_or("leads to a contradiction".into(), |name| {
                format!("leaves {} without members", ontology.readable_name(name))
            }),
        })
    };
    Ok(Repair {
        dropped: dropped.iter().map(priced).collect(),
        is_complete: prover.take_completeness(),
        warnings: prover.warnings(&Vec::from_iter(&ontology.inclusions)),
        reasons: dropped.iter().enumerate().filter(|_| options.coherent).filter_map(reason).collect(),
        least_cost,
        remainder: Arc::new(Remainder { ontology, dropped, is_priced: options.independent }),
    })
}

impl Repair {
    /// Whether the input has an alignment.
    pub fn has_mappings(&self) -> bool {
        !self.remainder.mappings().is_empty()
    }

    /// The uncertain axioms that stay, with their bounds and weights. The formats of alignments get those that relate
    /// two names, and each mapping keeps all that its own format said about it.
    ///
    /// ```
    /// # use annolog::{CheckOptions, Format, Reasoner, Source};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::file("ontologies/release/apart.ttl"))?;
    /// reasoner.load(Source::file("ontologies/release/mappings.sssom.tsv"))?;
    /// let mut table = Vec::new();
    /// reasoner.repair(&CheckOptions::new().coherent(true))?.kept().write(&mut table, Format::Sssom)?;
    /// assert_eq!(String::from_utf8_lossy(&table).matches("skos:exactMatch").count(), 2);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn kept(&self) -> Export {
        let Remainder { ontology, dropped, is_priced } = &*self.remainder;
        let (input, mut dataset) = (&ontology.input, Dataset::beside(&ontology.input));
        let mut bounds = vec![None::<[f64; 2]>; ontology.uncertain.len()];
        for own in &ontology.constraints {
            if let [(variable, 1.0)] = own.terms[..] {
                let [lower, upper] = bounds[variable as usize].unwrap_or([0.0, 1.0]);
                bounds[variable as usize] = Some([own.lower.max(lower), own.upper.min(upper)]);
            }
        }
        let mappings =
            Vec::from_iter(self.remainder.mappings().into_iter().filter_map(|own| Some((own.axiom(input)?, own))));
        let (mapped, mut kept) = (FxHashSet::from_iter(mappings.iter().map(|own| own.0)), FxHashSet::default());
        for ((variable, uncertain), bound) in (0..).zip(&ontology.uncertain).zip(bounds) {
            if dropped.binary_search(&variable).is_ok() {
                continue;
            }
            let (triple, [lower, upper]) =
                (ontology.axioms[uncertain.axiom as usize].triple, bound.unwrap_or([0.0, 1.0]));
            let has_lower = bound.is_some() && (lower > 0.0 || upper == 1.0);
            let said = [
                (vocab::LOWER, lower, has_lower),
                (vocab::UPPER, upper, upper < 1.0),
                (vocab::WEIGHT, uncertain.cost, !is_priced && (!has_lower || uncertain.cost != lower)),
            ];
            dataset.quads.extend(spelling(ontology, triple).into_iter().map(|own| (own, None)));
            dataset.annotate(
                triple,
                said.into_iter().filter(|own| own.2).map(|own| (own.0, Number::from_weight(own.1).literal())),
            );
            kept.insert(triple);
            if !mapped.contains(&triple) {
                let confidence = Number::from_weight(lower).to_units();
                Mapping::of(triple, confidence, &input.terms)
                    .map_or_else(|| dataset.unmapped += 1, |own| dataset.mappings.push(own));
            }
        }
        dataset.mappings.extend(mappings.into_iter().filter(|own| kept.contains(&own.0)).map(|own| own.1));
        Export(dataset)
    }
}

impl Remainder {
    fn mappings(&self) -> Vec<Mapping> {
        alignment::mappings(&self.ontology.input, &mut Skips::new(true)).unwrap_or_default()
    }
}

/// An axiom's main triple, and those that spell its expressions.
fn spelling(ontology: &Ontology, main: Triple) -> FxHashSet<Triple> {
    let is_part = |&[_, predicate, object]: &Triple| {
        let is_built_in = |id: Id| {
            ontology.input.terms.iri(id).is_some_and(|iri| vocab::is_built_in(iri) || iri.starts_with(vocab::SWRL))
        };
        let is_axiom = matches!(
            predicate,
            vocab::SUB_CLASS_OF..=vocab::RANGE | vocab::EQUIVALENT_CLASS | vocab::DISJOINT_WITH | vocab::SAME_AS
        );
        !is_axiom && is_built_in(if predicate == vocab::TYPE { object } else { predicate })
    };
    let (mut found, mut pending) = (FxHashSet::from_iter([main]), vec![main[0], main[2]]);
    while let Some(node) = pending.pop() {
        let own =
            (ontology.input.terms.kind(node) == Kind::Blank).then(|| ontology.graph.matches([Some(node), None, None]));
        pending.extend(own.into_iter().flatten().filter(|own| is_part(own) && found.insert(*own)).map(|own| own[2]));
    }
    found
}
