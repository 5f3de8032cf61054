//! Functions from a program to a program. They run in the order of this list.
//!
//! 1. [`specialize`] fits a profile's rules to the schema of one input.
//! 2. [`stratify`] orders the rules, and gives each stratum the mode that its rules ask for.

mod lists;
mod specialize;
mod stratify;

pub use specialize::{Needs, Profile, specialize};
pub use stratify::stratify;
