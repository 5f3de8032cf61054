//! The probability that a Boolean circuit over independent coins is true. This is weighted model counting.
//!
//! A [`Circuit`] has gates for and, or and not. It may have cycles without a not, and then means their least fixpoint.
//! [`Problem::answers`] splits it into the parts that share no coin, and compiles each to a reduced ordered decision diagram
//! (Bryant, 1986). On a diagram the count is one pass from the leaves up, and its gradient one pass down.
//!
//! Take `a and (b or c)`, with each coin at 0.5. The diagram asks about `a`, then `b`, then `c`. From the bottom, the node
//! of `c` has 0.5, that of `b` has 0.5 × 1 + 0.5 × 0.5, and that of `a` has half of that, 0.375.
//!
//! | File | Job |
//! |---|---|
//! | `circuit`, `cone` | Gates, and those behind some outputs in an order to evaluate them |
//! | `elimination`, `order` | Taking cycles apart, and the order in which a diagram asks about the coins |
//! | `diagram`, `builder` | Decision diagrams, and making those of a cone within an allowance of work |
//! | `count`, `scaled` | Counts and gradients, in numbers that do not underflow |
//! | `solve` | Which outputs are compiled together, and for how long |
//! | `estimate`, `sample` | Sure bounds where that fails, and estimates from random worlds |
//! | `witness` | The most probable way for an output to be true |

mod builder;
mod circuit;
mod cone;
mod count;
mod diagram;
mod elimination;
mod estimate;
mod order;
mod sample;
mod scaled;
mod solve;
mod witness;

pub use circuit::{Circuit, Coin, CoinId, FALSE, Gate, TRUE, Wire};
pub use count::Counter;
pub use solve::{Answer, Problem, Sampling};
pub use witness::Witness;
