//! PyReason's graphs, facts and complement lists, and the syntax that its rules share with them.

mod atom;
mod complements;
mod facts;
mod graphml;
mod records;

pub(crate) use atom::{Argument, Atom, Cursor};
pub(crate) use complements::{has_complements, load_complements};
pub(super) use facts::has_facts;
pub(crate) use facts::load_facts;
pub(super) use graphml::load_graph;
pub(crate) use records::{Record, has_field, records};
