//! The front ends: each rule language, read into the one [`Rule`](annolog_program::Rule) form through its builder.

pub mod anyburl;
mod file;
mod profile;
pub mod pyreason;
pub mod sparql;

pub use file::{Language, RuleFile};
pub use profile::read_profile;
