//! Independent probabilities: the distribution semantics of Sato (1995), as ProbLog has it.
//!
//! Each uncertain statement is a coin, a *world* is one outcome of all coins, and a triple's probability is that of the
//! worlds in which it holds. Probabilities stay out of the joins:
//!
//! 1. The ordinary engine runs twice. One run finds what is *possible* in some world, and one what is *sure* in all.
//!    Only the triples between the two are uncertain.
//! 2. For an uncertain triple that is asked about, the rules are run backwards over what is possible. That gives its
//!    *lineage*, a formula over coins and other triples.
//! 3. The lineage is unrolled over the steps into a circuit, which [`counting`](crate::counting) counts.
//!
//! Take `:a :path :c` from the edges `ab` and `bc`, which are coins, and `ac`, which is one too. Its lineage is
//! `ac or (path(a, b) and bc)`, and that of `path(a, b)` is `ab`.
//!
//! | File | Job |
//! |---|---|
//! | `coins`, `relax`, `runs`, `refusals` | The two runs, and what cannot be given this meaning |
//! | `formula`, `lineage` | Formulas, and that of a triple |
//! | `rows`, `paths`, `tables`, `tally` | Matching a body, where each row has a formula for when it is a match |
//! | `unroll` | From a formula at a step to a circuit |
//! | `questions` | Histories of probabilities, gradients and proofs |

mod coins;
mod formula;
mod lineage;
mod paths;
mod questions;
mod refusals;
mod relax;
mod rows;
mod runs;
mod tables;
mod tally;
mod unroll;

pub use coins::{StatedCoin, stated_coins};
pub use formula::Label;
pub use questions::{Counted, Inquiry};
pub use runs::{Chances, Given};
pub use unroll::Origin;

use crate::counting::Sampling;
use std::time::Duration;

/// How a run with independent probabilities is conditioned, and how long it may count.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Independent {
    #[doc(hidden)]
    pub given: Vec<String>,
    #[doc(hidden)]
    pub samples: Option<u64>,
    #[doc(hidden)]
    pub seed: u64,
    #[doc(hidden)]
    pub timeout: Option<Duration>,
}

impl Independent {
    /// Exact probabilities, under no condition.
    pub fn new() -> Self {
        Self::default()
    }

    /// Conditions on the triples of this Turtle being true, or with `{| an:upper 0 |}` not true. That is at their `an:from`,
    /// or else at step 0. It may be repeated.
    pub fn given(mut self, turtle: impl Into<String>) -> Self {
        self.given.push(turtle.into());
        self
    }

    /// Estimates from so many random worlds. Each bound is then an interval with 99 % confidence.
    pub fn samples(mut self, worlds: u64) -> Self {
        self.samples = Some(worlds);
        self
    }

    /// Chooses the random worlds, which are otherwise those of seed 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Lets the counting for one query or output take this long, in the place of its usual limit. What is not counted by
    /// then gets bounds that surely contain its probability.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    fn sampling(&self) -> Option<Sampling> {
        self.samples.map(|samples| Sampling { samples, seed: self.seed })
    }
}
