//! OWL 2 EL by consequence-based saturation.

mod gaps;
mod index;
mod module;
mod saturation;
mod signature;

pub use gaps::gaps;
pub use module::module;
pub use saturation::{Subsumers, classify};
pub use signature::Signature;

use crate::ontology::{AxiomId, Inclusion};

/// An inclusion, with the axiom that says it.
pub type Asserted<'a> = &'a (AxiomId, Inclusion);
