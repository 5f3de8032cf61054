//! Questions about the input as an ontology: is it satisfiable, how probable is an axiom, what must go?

mod clash;
mod repair;
mod report;

pub use clash::Clash;
pub use repair::Repair;
pub use report::{Check, World};

use crate::error::{Error, Result};
use crate::model::Bound;
use crate::ontology::{AxiomId, Ontology};
use crate::pgel::{Distribution, Graphic, Method, Problem, Solver, Verdict, Verifier, refute};
use crate::reasoner::Reasoner;
use oxigraph::model::Triple;
use std::fmt;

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
}

impl CheckOptions {
    /// The defaults.
    ///
    /// ```
    /// let options = annolog::CheckOptions::new();
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the algorithm.
    ///
    /// ```
    /// let options = annolog::CheckOptions::new().method(annolog::Method::Potentials);
    /// ```
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }
}

/// An axiom or assertion of the input. It prints as Turtle, with its id, its file and the labels of its names.
///
/// ```
/// # use annolog::{CheckOptions, Reasoner, Source};
/// let mut reasoner = Reasoner::new();
/// let data = "<urn:a> a <http://www.w3.org/2002/07/owl#Nothing> {| <urn:annolog:weight> 2 |} .";
/// reasoner.load(Source::text("data", data))?;
/// let (axiom, cost) = &reasoner.repair(&CheckOptions::new())?.dropped[0];
/// assert_eq!((axiom.text.as_str(), *cost), ("<urn:a> a owl:Nothing", 2.0));
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Axiom {
    /// Its main triple.
    pub triple: Triple,
    /// As Turtle with prefixed names, class expressions in full.
    pub text: String,
    /// Its `#!pbox-id`.
    pub id: Option<String>,
    /// The source that states it.
    pub file: String,
    /// Whether a world may drop it.
    pub is_uncertain: bool,
    labels: Vec<String>,
}

impl Axiom {
    fn of(ontology: &Ontology, id: AxiomId) -> Self {
        let axiom = &ontology.axioms[id as usize];
        Self {
            triple: ontology.input.terms.rdf_triple(axiom.triple),
            text: ontology.text(id),
            id: axiom.uncertain.and_then(|index| ontology.uncertain[index as usize].id.clone()),
            file: ontology.file(id).into(),
            is_uncertain: axiom.uncertain.is_some(),
            labels: ontology.labels(id),
        }
    }
}

impl fmt::Display for Axiom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let notes =
            self.id.iter().map(|id| format!("id {id}")).chain([self.file.clone()]).chain(self.labels.iter().cloned());
        write!(f, "{}  ({})", self.text, notes.collect::<Vec<_>>().join("; "))
    }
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

/// An ontology whose certain axioms are consistent, ready to be asked.
struct Analysis<'a> {
    ontology: &'a Ontology,
    verifier: Verifier<'a>,
    solver: Solver,
}

impl<'a> Analysis<'a> {
    fn new(ontology: &'a Ontology, graphic: &Graphic) -> Result<Self> {
        let verifier = Verifier::new(ontology);
        match (Solver::new(graphic), verifier.chain(|_| false)) {
            (Some(solver), None) => Ok(Self { ontology, verifier, solver }),
            (None, Some(chain)) => Err(Error::Unsatisfiable(Box::new(Clash::certain(ontology, &chain)))),
            _ => Err(Error::Undecided("the solver and the verifier disagree on the certain axioms".into())),
        }
    }

    /// Verified worlds, or else a verified clash as the error.
    fn solve(&self, problem: &Problem, method: Method) -> Result<Distribution> {
        match self.solver.solve(problem, method)? {
            Verdict::Satisfiable(worlds) => self.verifier.check_worlds(&worlds).map(|()| worlds),
            Verdict::Unsatisfiable(multipliers) => {
                let refutation = refute(&self.solver, problem, multipliers)?;
                let proof = self.verifier.check_refutation(&refutation)?;
                Err(Error::Unsatisfiable(Box::new(Clash::new(self.ontology, &refutation, &proof))))
            }
        }
    }
}

fn warnings(ontology: &Ontology, graphic: &Graphic) -> Vec<String> {
    [ontology.warnings.clone(), ontology.count_unused(graphic.unused.iter().copied())].concat()
}

impl Reasoner {
    /// Whether some distribution over consistent worlds meets all that the data says about the probabilities of its
    /// axioms at step 0. Either answer comes with a certificate that has been verified. Rules play no part.
    ///
    /// ```
    /// # use annolog::{CheckOptions, Reasoner, Source};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::file("ontologies/fault-diagnosis/data.ttl"))?;
    /// assert!(reasoner.check(&CheckOptions::new())?.is_satisfiable());
    /// reasoner.load(Source::file("ontologies/fault-diagnosis/inspection.ttl"))?;
    /// assert!(!reasoner.check(&CheckOptions::new())?.is_satisfiable());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn check(&self, options: &CheckOptions) -> Result<Check> {
        let ontology = Ontology::read(self.input.clone())?;
        let graphic = Graphic::new(&ontology);
        let answer = match Analysis::new(&ontology, &graphic)
            .and_then(|analysis| analysis.solve(&Problem::of(&ontology), options.method))
        {
            Ok(worlds) => Ok(worlds),
            Err(Error::Unsatisfiable(clash)) => Err(*clash),
            Err(other) => return Err(other),
        };
        Ok(Check {
            is_complete: answer.is_err() || !graphic.could_matter,
            lists_all_classes: graphic.unused.is_empty(),
            empty_classes: if answer.as_ref().is_err_and(Clash::is_certain) {
                Vec::new()
            } else {
                graphic.unsatisfiable_classes(&ontology)
            },
            warnings: warnings(&ontology, &graphic),
            answer,
            ontology,
        })
    }

    /// The lowest and highest probability of an axiom, given as Turtle with the data's prefixes.
    /// If the ontology is unsatisfiable, that is [`Error::Unsatisfiable`].
    ///
    /// ```
    /// # use annolog::{CheckOptions, Reasoner, Source};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::file("ontologies/fault-diagnosis/data.ttl"))?;
    /// assert_eq!(reasoner.bounds(":pump7 a :Overheating", &CheckOptions::new())?.bound.upper(), 0.7);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn bounds(&self, axiom: &str, options: &CheckOptions) -> Result<Probability> {
        let (ontology, asked, was_stated) = Ontology::read_with(&self.input, axiom)?;
        let variable = ontology.axioms[asked as usize].uncertain;
        if variable.is_none() && !was_stated {
            return Err(Error::Query {
                file: "axiom".into(),
                message: format!("{} is not an axiom of the input", ontology.text(asked)),
            });
        }
        let graphic = Graphic::new(&ontology);
        let (analysis, mut problem) = (Analysis::new(&ontology, &graphic)?, Problem::of(&ontology));
        let mut extreme = |direction: f64| {
            variable.into_iter().for_each(|variable| problem.aim_at(variable, direction));
            analysis
                .solve(&problem, options.method)
                .map(|worlds| variable.map_or(1.0, |variable| worlds.probability(variable)))
        };
        let (lower, upper) = (extreme(-1.0)?, extreme(1.0)?);
        let bound = Bound::new(lower.min(upper), upper).unwrap_or(Bound::UNKNOWN);
        Ok(Probability { bound, is_complete: !graphic.could_matter, warnings: warnings(&ontology, &graphic) })
    }
}
