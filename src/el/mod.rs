//! OWL 2 EL by consequence-based saturation.

mod gaps;
mod index;
mod module;
mod saturation;
mod signature;

pub(crate) use gaps::gaps;
pub(crate) use module::module;
pub(crate) use saturation::{Subsumers, classify};
pub(crate) use signature::Signature;

use crate::ontology::{AxiomId, Inclusion};

/// An inclusion, with the axiom that says it.
pub(crate) type Said<'a> = &'a (AxiomId, Inclusion);
