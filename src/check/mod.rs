//! Questions about the input as an ontology: is it satisfiable, how probable is an axiom, what must go?

mod analysis;
mod empty;
mod hierarchy;
mod independent;
mod judge;
mod justify;
mod mend;
mod options;
mod profile;
mod properties;
mod relatives;
mod repair;
mod report;
mod taxonomy;

pub(crate) use justify::justify;
pub use options::CheckOptions;
pub(crate) use profile::Timeless;
pub use relatives::Relatives;
pub use repair::{Reason, Repair};
pub use report::{Check, World};
pub use taxonomy::{AssertOptions, Taxonomy};
pub(crate) use {relatives::relatives, repair::repair, taxonomy::classify};

use crate::error::{Error, Result};
use analysis::{Analysis, certain_clash, questions};
use annolog_core::facts::Input;
use annolog_core::model::Bound;
use annolog_owl::clash::{self, Axiom, Clash};
use annolog_owl::pgel::{Distribution, Graphic, Variable};
use annolog_owl::{Prover, Request};
use empty::Empty;
use report::Report;
use std::time::Instant;

/// The lowest and highest probability that an axiom can have.
///
/// ```
/// # use annolog::{CheckOptions, Reasoner, Source};
/// let mut reasoner = Reasoner::new();
/// reasoner.load(Source::file("ontologies/fault-diagnosis/data.ttl"))?;
/// let answer = reasoner.bounds(":pump7 a :Overheating", &CheckOptions::new())?;
/// assert_eq!(answer.bound.to_string(), "[0.6, 0.7]");
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Probability {
    /// Every distribution that meets the constraints gives the axiom a probability within this. With
    /// [independent](CheckOptions::independent) axioms it is the probability that the axiom follows.
    pub bound: Bound,
    /// False if axioms that could not be used might narrow the bound.
    pub is_complete: bool,
    /// The axioms that could not be used, by kind, and other notes for the user.
    pub warnings: Vec<String>,
}

pub(crate) fn check(input: &Input, options: &CheckOptions) -> Result<Check> {
    let (deadline, timed) = options.start(input);
    let mut ontology = options.read(&timed)?;
    let mut prover = Prover::new(&ontology, options.logic, deadline);
    let mut report = Report { is_complete: true, lists_all: true, ..Report::default() };
    let answer = match decide(&mut prover, options, deadline, &mut report) {
        Ok(worlds) => Ok(worlds),
        Err(Error::Unsatisfiable(clash)) => Err(*clash),
        Err(other) => return Err(other),
    };
    report.is_complete = answer.is_err() || (report.is_complete && prover.take_completeness());
    report.is_timed_out = prover.is_timed_out() && answer.is_ok();
    report.warnings = prover.warnings(&Vec::from_iter(&ontology.inclusions));
    ontology.input.interrupt = input.interrupt.clone();
    Ok(Check { ontology, options: options.clone(), answer, report })
}

fn decide(
    prover: &mut Prover<'_>,
    options: &CheckOptions,
    deadline: Option<Instant>,
    report: &mut Report,
) -> Result<Distribution> {
    let (ontology, graphic) = (prover.ontology, Graphic::new(prover.ontology));
    let is_graphic = graphic.unused.is_empty() && !prover.may_values_clash();
    let properties = if is_graphic { Vec::new() } else { ontology.property_names() };
    let subjects = Vec::from_iter(properties.iter().map(|&property| prover.subjects(property)));
    let questions = questions(prover, (0..ontology.uncertain.len() as Variable).filter(|_| options.strict));
    let mut analysis = Analysis::new(prover, &graphic, options, deadline, questions)?;
    let classes = Vec::from_iter(ontology.class_names().map(|named| named.0));
    if is_graphic {
        report.empty = graphic.unsatisfiable_classes().filter_map(|class| Empty::class(ontology, class)).collect();
    } else {
        let request = Request { classes: &[&classes[..], &subjects].concat(), ..Request::default() };
        let Some(found) = prover.answer(&ontology.certain_inclusions(), request)? else { return certain_clash(prover) };
        let hollow = properties.into_iter().zip(subjects).filter(|own| found.is_empty(own.1));
        report.empty = empty::classes(ontology, &found);
        report.empty.extend(hollow.map(|(name, _)| Empty { name, class: None }));
        report.lists_all = prover.take_completeness();
        report.is_complete = found.is_surely_consistent() || !analysis.needs_prover();
    }
    if options.coherent {
        analysis.protected.extend(classes);
        report.empty.iter().filter_map(|own| own.class).for_each(|class| _ = analysis.protected.remove(&class));
    }
    if !ontology.uncertain.is_empty() {
        let (can_keep_all, is_sure) = (analysis.can_keep_all()?, prover.take_completeness() && report.is_complete);
        report.can_keep_all = (is_sure || !can_keep_all).then_some(can_keep_all);
    }
    analysis.solve(None)
}

pub(crate) fn bounds(input: &Input, axiom: &str, options: &CheckOptions) -> Result<Probability> {
    if options.independent {
        return independent::probability(input, axiom, options);
    }
    let (deadline, input) = options.start(input);
    let (mut ontology, asked, was_stated) = options.read_with_axiom(&input, axiom)?;
    let stated = ontology.axioms[asked as usize].uncertain;
    let question = ontology.input.documents.len() as u32 - 1;
    let consequence = (stated.is_none() && !was_stated).then(|| ontology.add_uncertain(asked, question));
    let (mut prover, variable) = (Prover::new(&ontology, options.logic, deadline), stated.or(consequence));
    let closed =
        (0..ontology.uncertain.len() as Variable).filter(|&axiom| options.strict || Some(axiom) == consequence);
    let questions = questions(&mut prover, closed);
    let mut analysis = Analysis::new(&prover, &Graphic::new(&ontology), options, deadline, questions)?;
    analysis.check_certain_axioms()?;
    let extreme = |direction: f64| {
        let worlds = analysis.solve(variable.map(|variable| (variable, direction)));
        worlds.map(|worlds| variable.map_or(1.0, |variable| worlds.probability(variable)))
    };
    let lower = extreme(-1.0)?;
    let upper = extreme(1.0).map_err(|error| match error {
        Error::Undecided(why) => {
            Error::Undecided(format!("the lowest is {}, but the highest is not known: {why}", clash::number(lower)))
        }
        other => other,
    })?;
    let bound = Bound::new(lower.min(upper), upper).unwrap_or(Bound::UNKNOWN);
    Ok(Probability {
        bound,
        is_complete: prover.take_completeness(),
        warnings: prover.warnings(&Vec::from_iter(&ontology.inclusions)),
    })
}
