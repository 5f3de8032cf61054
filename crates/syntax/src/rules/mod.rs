//! The front ends: each rule language, read into the one [`Rule`](annolog_program::Rule) form through its builder.

mod algebra;
pub mod anyburl;
mod embedded;
mod file;
mod profile;
pub mod pyreason;
pub mod shacl;
pub mod sparql;
mod swrl;

pub use embedded::rules_in_data;
pub use file::{Language, RuleFile};
pub use profile::read_profile;
