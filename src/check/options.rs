//! How a question about an ontology is answered, and the ontology as those options read it.

use crate::error::{Error, Result};
use annolog_core::facts::Input;
use annolog_owl::Logic;
use annolog_owl::ontology::{AxiomId, Ontology};
use annolog_owl::pgel::Method;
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
    pub(super) method: Method,
    pub(super) logic: Logic,
    pub(super) strict: bool,
    pub(super) coherent: bool,
    pub(super) properties: bool,
    pub(super) independent: bool,
    certain: bool,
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

    /// Allows only worlds that leave satisfiable each class that the certain axioms do.
    pub fn coherent(mut self, coherent: bool) -> Self {
        self.coherent = coherent;
        self
    }

    /// Reads every uncertain axiom as certain, unless its upper bound is 0.
    pub fn certain(mut self, certain: bool) -> Self {
        self.certain = certain;
        self
    }

    /// For bounds and repairs, takes each uncertain axiom as an independent coin. A repair then keeps the most probable
    /// consistent world, and each cost is the logarithm of the axiom's odds.
    pub fn independent(mut self, independent: bool) -> Self {
        self.independent = independent;
        self
    }

    /// Makes a [`Taxonomy`](crate::Taxonomy) have the hierarchies of properties too.
    pub fn properties(mut self, properties: bool) -> Self {
        self.properties = properties;
        self
    }

    /// Chooses the reasoner.
    pub fn logic(mut self, logic: Logic) -> Self {
        self.logic = logic;
        self
    }

    /// Ends the search of a hard case. A [`Check`](crate::Check) or a [`Taxonomy`](crate::Taxonomy) then has the sound
    /// part of its answer, and says that it timed out. A coherent [`Repair`](crate::Repair) may not be the cheapest. Any other search
    /// among worlds ends with [`Error::Undecided`], which says what is known so far.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    /// Chooses the algorithm for graphic ontologies.
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.timeout.and_then(|timeout| Instant::now().checked_add(timeout))
    }

    /// Starts the clock. Gives the moment at which a search ends, and the input, on which all work ends a little later.
    pub(super) fn start(&self, input: &Input) -> (Option<Instant>, Input) {
        /// Enough to put into words what a search has found.
        const GRACE: Duration = Duration::from_millis(500);
        let deadline = self.deadline();
        (deadline, input.stopped_by(&input.interrupt.until(deadline.and_then(|deadline| deadline.checked_add(GRACE)))))
    }

    pub(super) fn read(&self, input: &Input) -> Result<Ontology> {
        let mut ontology = Ontology::read(with_imports(input)?)?;
        if self.certain {
            ontology.make_certain();
        }
        Ok(ontology)
    }

    /// The ontology with one more axiom, given as Turtle that may use the input's prefixes. Also tells whether the input
    /// had that axiom already.
    pub(super) fn read_with_axiom(&self, input: &Input, turtle: &str) -> Result<(Ontology, AxiomId, bool)> {
        const NAME: &str = "axiom";
        let (quads, input) = (parse_snippet(NAME, turtle, &input.prefixes)?, with_imports(input)?);
        let mut extended = input.clone();
        input::add_quads(&mut extended, NAME, &quads)?;
        let message = format!("give exactly one axiom or assertion, such as `:a a :A`, and not `{turtle}`");
        let (mut ontology, asked, was_stated) =
            Ontology::read_with(&input, extended)?.ok_or(Error::Query { file: NAME.into(), message })?;
        let was_uncertain = ontology.axioms[asked as usize].uncertain.is_some();
        if self.certain {
            ontology.make_certain();
        }
        Ok((ontology, asked, was_stated || was_uncertain))
    }
}
