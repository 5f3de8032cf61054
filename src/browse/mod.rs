//! What the server's page asks about a result, as JSON. This is no part of the API. Terms are spelled as in N-Triples.

mod classes;
mod difference;
mod facts;
mod names;
mod patterns;
mod summary;

pub use difference::difference;
pub use facts::{Listing, Side};
pub use patterns::patterns;

use crate::error::Result;
use crate::inference::Inference;
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Id, Triple};
use serde_json::{Value, json};
use std::sync::{Arc, OnceLock};

/// One result, with the indexes that its page needs. Each is built when it is first asked for.
pub struct Browser {
    result: Arc<Inference>,
    names: OnceLock<names::Names>,
    summary: OnceLock<summary::Summary>,
    classes: OnceLock<classes::Classes>,
}

impl Browser {
    /// It does no work yet.
    pub fn new(result: Arc<Inference>) -> Self {
        Self { result, names: OnceLock::new(), summary: OnceLock::new(), classes: OnceLock::new() }
    }

    /// With independent probabilities, all of them are counted first.
    fn whole(&self, interrupt: &Interrupt) -> Result<&Inference> {
        self.result.whole(interrupt)
    }
}

impl Inference {
    fn spelled(&self, id: Id) -> String {
        self.job.terms.term(id).to_string()
    }

    fn is_stated(&self, triple: Triple) -> bool {
        self.job.statements.plain.get(triple).is_known() || !self.job.statements.facts_about(triple).is_empty()
    }

    /// Each has its first step, its last or `null`, and the two ends of its bound.
    fn spans_as_json(&self, triple: Triple) -> Value {
        use annolog_engine::eval::Timeline;
        let spans = self.history.spans(triple).into_iter();
        spans.map(|(span, bound)| json!([span.from, span.until, bound.lower(), bound.upper()])).collect()
    }
}
