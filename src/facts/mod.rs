//! What the input says, whichever files it came from.
//!
//! An [`Input`] is a list of [`Document`]s, each the quads of one source. [`Statements::read`] gives them their meaning.
//! A triple with no annotation is *plain*: true at every step. An annotated one, as in `:a :p :b {| an:lower 0.7 |}`,
//! becomes a [`Fact`] with a bound and a span of steps. Complements, closed worlds and types go to the [`Schema`].

mod aliases;
mod annotation;
mod change;
mod document;
mod input;
mod names;
mod observations;
mod options;
mod reifiers;
mod role;
mod schema;
mod skips;
mod statements;

pub(crate) use aliases::{Aliases, DISPONTE};
pub(crate) use annotation::{read_flag, read_step, read_units, stated_bound};
pub(crate) use change::{Change, Stated};
pub(crate) use document::{Document, Unfiled, Unsorted};
pub(crate) use input::Input;
pub(crate) use names::{Names, SYMMETRIC, list};
pub use options::ReadOptions;
pub(crate) use reifiers::{NODE_AXIOMS, Reifiers, Shape};
pub use role::Role;
pub(crate) use role::{is_typo, map_flag, words};
pub(crate) use schema::{DECLARATIONS, Schema};
pub(crate) use skips::Skips;
pub(crate) use statements::{Fact, Statements};
