//! OWL 2 EL by consequence-based saturation.

mod gaps;
mod index;
mod saturation;

pub use gaps::gaps;
pub use saturation::{Subsumers, classify};

use crate::ontology::Asserted;
use crate::signature::Signature;
