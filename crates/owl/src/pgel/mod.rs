//! Whether some distribution over consistent worlds meets linear constraints on the probabilities of axioms.

mod certificate;
mod columns;
mod distribution;
mod flow;
mod general;
mod graphic;
mod integer;
mod linear;
mod network;
mod potentials;
mod problem;
mod verify;

pub use certificate::{Refutation, refute};
pub use distribution::Distribution;
pub use general::{General, Shortfall};
pub use graphic::Graphic;
pub use integer::{Clause, Pricer, Referee, satisfy};
pub use problem::{Problem, Row};
pub use verify::{Proof, Verifier, check_constraints};

use crate::error::{Error, Result};
use annolog_core::interrupt::Interrupt;
use flow::Flows;
use network::Network;

/// A position in `Ontology::uncertain`.
pub type Variable = u32;

/// A violation below this is rounding. It is half the last place of a bound, so nine-place bounds are exact.
const TOLERANCE: f64 = 5e-10;

/// How a graphic probabilistic ontology is decided. Both methods are exact, and each certificate is verified.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The faster one.
    #[default]
    Auto,
    /// Column generation: a linear program over worlds, each new one priced by a minimum cut.
    Columns,
    /// One linear program with a potential for each class, or a shortest path if no constraint links two axioms.
    Potentials,
}

pub enum Verdict {
    Satisfiable(Distribution),
    /// Weights for some of the problem's rows. Their weighted sum asks for more than any world gives.
    Unsatisfiable(Vec<(usize, f64)>),
}

/// Finds worlds for column generation. The certain axioms are consistent.
trait Oracle {
    /// Whether keeping the axiom can ever make a world inconsistent.
    fn is_relevant(&self, axiom: Variable) -> bool;

    /// What the consistent world that loses the least weight drops. No weight is negative.
    fn cheapest_drop(&mut self, weights: &[f64]) -> Result<Vec<Variable>>;
}

/// Decides problems about the axioms of one graphic ontology.
pub struct Solver {
    network: Network,
    interrupt: Interrupt,
}

impl Solver {
    /// `None` if the certain axioms alone are inconsistent.
    pub fn new(graphic: &Graphic, interrupt: &Interrupt) -> Option<Self> {
        Some(Self { network: graphic.shrunk()?, interrupt: interrupt.clone() })
    }

    /// With a goal in the problem, a satisfiable verdict has the worlds that serve it best.
    pub fn solve(&self, problem: &Problem, method: Method) -> Result<Verdict> {
        match (problem.plain_clash(), method) {
            (Some(rows), _) => Ok(Verdict::Unsatisfiable(rows)),
            (None, Method::Columns) => columns::solve(problem, &mut self.flows(), &self.interrupt),
            (None, Method::Auto | Method::Potentials) => potentials::solve(problem, &self.network, &self.interrupt),
        }
    }

    /// Weighted MaxSAT: the cheapest axioms to drop for consistency, none of them needlessly.
    pub fn repair(&self, costs: &[f64]) -> Result<Vec<Variable>> {
        self.flows().cheapest_drop(costs)
    }

    fn flows(&self) -> Flows<'_> {
        Flows::new(&self.network, &self.interrupt)
    }
}

fn undecided(reason: impl std::fmt::Display) -> Error {
    Error::Undecided(reason.to_string())
}
