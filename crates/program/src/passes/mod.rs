//! Functions from a program to a program. They run in the order of this list.
//!
//! 1. [`specialize`] fits a profile's rules to the schema of one input.
//! 2. [`magic_sets`] leaves only what one query needs, if that is asked for.
//! 3. [`stratify`] orders the rules, and gives each stratum the mode that its rules ask for.
//! 4. [`paths_to_rules`] takes apart the paths that grow with their own rules.

mod chains;
mod lists;
mod magic;
mod paths;
mod specialize;
mod stratify;

pub use lists::LIST_PROPERTIES;
pub use magic::{Restrictions, magic_sets};
pub use paths::{paths_to_rules, recursive_paths};
pub use specialize::{Needs, Profile, specialize};
pub use stratify::stratify;
