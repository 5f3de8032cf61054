//! PyReason's graphs, facts and complement lists, and the syntax that its rules share with them.

mod atom;
mod complements;
mod facts;
mod graphml;
mod records;

pub use atom::{Argument, Atom, Cursor};
pub use complements::{has_complements, load_complements};
pub(super) use facts::has_facts;
pub use facts::load_facts;
pub(super) use graphml::load_graph;
pub use graphml::meaning;
pub use records::{Record, has_field, records};

use super::Text;
use crate::error::Result;
use annolog_core::facts::Input;

/// Loads a list of facts, or of complements.
pub fn load(input: &mut Input, text: &Text) -> Result<()> {
    let load = if has_complements(&text.content) { load_complements } else { load_facts };
    super::add(input, &text.name, |document| load(text, document))
}
