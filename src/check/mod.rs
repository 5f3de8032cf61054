//! Questions about the input as an ontology: is it satisfiable, how probable is an axiom, what must go?

mod analysis;
mod empty;
mod judge;
mod justify;
mod repair;
mod report;
mod taxonomy;

pub(crate) use justify::justify;
pub use repair::Repair;
pub use report::{Check, World};
pub use taxonomy::Taxonomy;
pub(crate) use {repair::repair, taxonomy::classify};

use crate::error::{Error, Result};
use analysis::{Analysis, warnings};
use annolog_core::facts::Input;
use annolog_core::model::Bound;
use annolog_owl::clash::{self, Axiom, Clash};
use annolog_owl::ontology::{AxiomId, Ontology};
use annolog_owl::pgel::{Graphic, Method, Problem};
use annolog_syntax::input::{self, parse_snippet, with_imports};
use std::time::{Duration, Instant};

/// How questions about an ontology are answered.
///
/// ```
/// let result = annolog::Reasoner::new().check(&annolog::CheckOptions::new())?;
/// assert!(result.is_satisfiable());
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct CheckOptions {
    method: Method,
    strict: bool,
    timeout: Option<Duration>,
}

impl CheckOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Allows only worlds that keep every uncertain axiom that they entail.
    pub fn strict(mut self, strict: bool) -> Self {
        self.strict = strict;
        self
    }

    /// Ends the search of a hard case with [`Error::Undecided`], which says what is known so far.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    /// Chooses the algorithm for graphic ontologies.
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Starts the clock. Gives the moment at which a search ends, and the input, on which all work ends a little later.
    fn start(&self, input: &Input) -> (Option<Instant>, Input) {
        /// Enough to put into words what a search has found.
        const GRACE: Duration = Duration::from_millis(500);
        let deadline = self.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        (deadline, input.stopped_by(&input.interrupt.until(deadline.and_then(|deadline| deadline.checked_add(GRACE)))))
    }
}

fn read_ontology(input: &Input) -> Result<Ontology> {
    Ok(Ontology::read(with_imports(input)?)?)
}

/// The ontology with one more axiom, given as Turtle that may use the input's prefixes. Also tells whether the input had
/// that axiom already.
fn read_with_axiom(input: &Input, turtle: &str) -> Result<(Ontology, AxiomId, bool)> {
    const NAME: &str = "axiom";
    let (quads, input) = (parse_snippet(NAME, turtle, &input.prefixes)?, with_imports(input)?);
    let mut extended = input.clone();
    input::add_quads(&mut extended, NAME, &quads)?;
    let message = format!("give exactly one axiom or assertion, such as `:a a :A`, and not `{turtle}`");
    Ontology::read_with(&input, extended)?.ok_or(Error::Query { file: NAME.into(), message })
}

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
    /// Every distribution that meets the constraints gives the axiom a probability within this.
    pub bound: Bound,
    /// False if axioms that could not be used might narrow the bound.
    pub is_complete: bool,
    /// The axioms that could not be used, by kind, and other notes for the user.
    pub warnings: Vec<String>,
}

pub(crate) fn check(input: &Input, options: &CheckOptions) -> Result<Check> {
    let (deadline, timed) = options.start(input);
    let mut ontology = read_ontology(&timed)?;
    let graphic = Graphic::new(&ontology);
    let solve = |analysis: Analysis<'_>| Ok((analysis.solve(&Problem::of(&ontology))?, analysis.is_complete()));
    let (answer, is_complete) = match Analysis::new(&ontology, &graphic, options, deadline, None).and_then(solve) {
        Ok((worlds, is_complete)) => (Ok(worlds), is_complete),
        Err(Error::Unsatisfiable(clash)) => (Err(*clash), true),
        Err(other) => return Err(other),
    };
    let (empty_classes, lists_all_classes) = match &answer {
        Err(clash) if clash.is_certain() => (Vec::new(), true),
        _ if graphic.unused.is_empty() && !annolog_owl::el::Signature::new(&ontology).may_clash() => {
            (graphic.unsatisfiable_classes(&ontology), true)
        }
        _ => empty::unsatisfiable_classes(&ontology)?,
    };
    let warnings = warnings(&ontology, &graphic);
    ontology.input.interrupt = input.interrupt.clone();
    Ok(Check { is_complete, is_strict: options.strict, lists_all_classes, empty_classes, warnings, answer, ontology })
}

pub(crate) fn bounds(input: &Input, axiom: &str, options: &CheckOptions) -> Result<Probability> {
    let (deadline, input) = options.start(input);
    let (mut ontology, asked, was_stated) = read_with_axiom(&input, axiom)?;
    let stated = ontology.axioms[asked as usize].uncertain;
    let question = ontology.input.documents.len() as u32 - 1;
    let consequence = (stated.is_none() && !was_stated).then(|| ontology.add_uncertain(asked, question));
    let (graphic, variable) = (Graphic::new(&ontology), stated.or(consequence));
    let (analysis, mut problem) =
        (Analysis::new(&ontology, &graphic, options, deadline, consequence)?, Problem::of(&ontology));
    let mut extreme = |direction: f64| {
        variable.into_iter().for_each(|variable| problem.aim_at(variable, direction));
        analysis.solve(&problem).map(|worlds| variable.map_or(1.0, |variable| worlds.probability(variable)))
    };
    let lower = extreme(-1.0)?;
    let upper = extreme(1.0).map_err(|error| match error {
        Error::Undecided(why) => Error::Undecided(format!("{why}; the lowest is {}", clash::number(lower))),
        other => other,
    })?;
    let bound = Bound::new(lower.min(upper), upper).unwrap_or(Bound::UNKNOWN);
    Ok(Probability { bound, is_complete: analysis.is_complete(), warnings: warnings(&ontology, &graphic) })
}
