//! What the input says, whichever files it came from.
//!
//! An [`Input`] is a list of [`Document`]s, each the quads of one source. [`Statements::read`] gives them their meaning.
//! A triple with no annotation is *plain*: true at every step. An annotated one, as in `:a :p :b {| an:lower 0.7 |}`,
//! becomes a [`Fact`] with a bound and a span of steps. Complements, closed worlds and types go to the [`Schema`].

mod aliases;
pub mod alignment;
mod annotation;
mod change;
mod dates;
mod document;
mod input;
mod names;
mod observations;
mod options;
mod reading;
mod reifiers;
mod revision;
mod role;
mod schema;
mod skips;
mod statements;
pub mod swrl;

pub use aliases::{Aliases, DISPONTE};
pub use annotation::{read_flag, read_units, stated_bound};
pub use change::{Change, Stated};
pub use dates::TOO_LATE;
pub use document::{Document, Unfiled, Unsorted};
pub use input::{Input, TestObserver};
pub use names::{Names, SYMMETRIC, list};
pub use options::{ReadOptions, is_same_column};
pub use reading::Reading;
pub use reifiers::{NODE_AXIOMS, Reifiers, Shape};
pub use role::{Role, UnknownRole};
pub use role::{is_typo, map_flag, words};
pub use schema::{DECLARATIONS, Schema};
pub use skips::Skips;
pub use statements::{Fact, Statements};
