//! The options of a run with independent probabilities.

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

    pub(crate) fn sampling(&self) -> Option<Sampling> {
        self.samples.map(|samples| Sampling { samples, seed: self.seed })
    }
}
