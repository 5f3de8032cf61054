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

pub use crate::driver::Independent;
pub use coins::{StatedCoin, stated_coins};
pub use formula::Label;
pub use questions::{Counted, Inquiry};
pub use runs::{Chances, Given};
pub use unroll::Origin;
