//! Functions from a program to a program. They run in the order of this list.
//!
//! 1. [`specialize`] fits a profile's rules to the schema of one input.
//! 2. [`split_unions`] and [`magic_sets`] leave only what one query needs, if that is asked for.
//! 3. [`stratify`] orders the rules, and gives each stratum the mode that its rules ask for.
//! 4. [`paths_to_rules`] takes apart the paths whose edges keep changing.

mod chains;
mod lists;
mod magic;
mod paths;
mod specialize;
mod stratify;
mod unions;

pub use lists::LIST_PROPERTIES;
pub use magic::{Restrictions, magic_sets};
pub use paths::{paths_to_rules, recursive_paths};
pub use specialize::{Needs, Profile, specialize};
pub use stratify::stratify;
pub use unions::split_unions;
