//! Adding up the evidence annotations of each triple.

use super::{Fact, Input};
use crate::error::{Error, Result};
use crate::graph::storage_order;
use crate::model::{Evidence, Id, Triple};
use rayon::prelude::*;

pub(super) const DEFAULT_HORIZON: f64 = 1.0;

/// One evidence annotation. The bound of its fact is not yet that of its evidence.
pub(super) struct Observation {
    pub fact: Fact,
    pub evidence: Evidence,
    pub sources: Vec<Id>,
}

/// Gives each triple's evidence, in storage order, and adds its bound to `facts`.
pub(super) fn add_up(
    mut observations: Vec<Observation>,
    horizon: f64,
    input: &Input,
    facts: &mut Vec<Fact>,
) -> Result<Vec<(Triple, Evidence)>> {
    if !(horizon.is_finite() && horizon >= 0.0) {
        return Err(Error::InvalidHorizon(horizon));
    }
    // The largest first: it is the one that counts for its source, and a fixed order fixes the rounding of the sum.
    observations.par_sort_by(|a, b| {
        let larger = || {
            b.evidence.total().total_cmp(&a.evidence.total()).then(b.evidence.positive.total_cmp(&a.evidence.positive))
        };
        storage_order(a.fact.triple).cmp(&storage_order(b.fact.triple)).then_with(larger)
    });
    let mut sums = Vec::new();
    for about_one in observations.chunk_by(|a, b| a.fact.triple == b.fact.triple) {
        let mut heard = rustc_hash::FxHashSet::default();
        let mut sum = Evidence::default();
        for observation in about_one {
            if !observation.sources.iter().any(|source| heard.contains(source)) {
                heard.extend(observation.sources.iter().copied());
                sum += observation.evidence;
            }
        }
        let Fact { triple, document, .. } = about_one[0].fact;
        if !(sum.total() + horizon).is_finite() {
            let file = input.documents[document as usize].name.clone();
            return Err(Error::EvidenceOverflow { file, statement: input.show(triple) });
        }
        let bound = sum.bound(horizon);
        facts.extend(about_one.iter().map(|observation| Fact {
            bound,
            has_bound: true,
            has_lower: true,
            is_evidence: true,
            ..observation.fact
        }));
        sums.extend(sum.exists().then_some((triple, sum)));
    }
    Ok(sums)
}
