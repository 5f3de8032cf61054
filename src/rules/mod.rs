//! The front ends: each rule language, read into the one [`Rule`](crate::program::Rule) form through its builder.

pub(crate) mod anyburl;
mod file;
mod profile;
mod pyreason;
pub(crate) mod sparql;

pub(crate) use file::{Language, RuleFile};
pub(crate) use profile::read_profile;
