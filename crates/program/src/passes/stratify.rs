//! Ordering the rules, so that what a rule negates or aggregates is complete before the rule starts.
//!
//! This is the stratification of Apt, Blair and Walker, on the strongly connected components of the rules'
//! [`Dependencies`]. A head with a delay belongs to a later step, so it adds no dependency. A cycle through a negation
//! is refused. A cycle through an aggregate or a bound is allowed, and makes its stratum sensitive to rounds.

use crate::error::Result;
use crate::{Dependencies, Instance, Program};
use annolog_core::facts::Schema;
use annolog_core::model::Key;

/// `instances` say what the built-in rules read and write. `show` writes a key for a message.
pub fn stratify(
    program: &Program,
    instances: Vec<Instance>,
    schema: &Schema,
    show: impl Fn(Key) -> String,
) -> Result<Program> {
    Ok(program.placed(Dependencies::new(&program.rules, Some(instances), schema).placements(show)?))
}
