//! The output column by column, for data frames.

use super::selection::Selection;
use crate::inference::Inference;
use annolog_core::model::{Bound, Step};
use oxigraph::model::Term;
use rayon::prelude::*;

/// For the Python package, and no promise. Each row has three positions in `terms`, a bound, and its first and last step.
#[doc(hidden)]
pub struct Columns {
    pub terms: Vec<Term>,
    pub rows: Vec<([u32; 3], Bound, [Option<Step>; 2])>,
}

impl Inference {
    /// The rows of [`statements`](Self::statements).
    #[doc(hidden)]
    pub fn columns(&self, all: bool) -> Columns {
        let selection = Selection::new(self.counted(), all);
        let of_groups = |groups: &[_]| {
            let (result, mut objects, mut rows) = (selection.result, Vec::new(), Vec::new());
            for &group in groups {
                let [subject, predicate] = selection.open(group, &mut objects);
                let is_steady = selection.is_steady(predicate);
                for &object in &objects {
                    let (places, triple) =
                        ([group[0], group[1], object], [subject, predicate, selection.terms[object as usize]]);
                    let spans = if is_steady { Vec::new() } else { result.spans(triple, all) };
                    rows.extend(is_steady.then_some((places, Bound::TRUE, [None; 2])));
                    rows.extend(
                        spans.into_iter().map(|(span, bound)| (places, bound, result.ends(triple, span).into())),
                    );
                }
            }
            rows
        };
        let rows = selection.groups.par_chunks(1024).map(of_groups).collect::<Vec<_>>().concat();
        Columns { terms: selection.terms.par_iter().map(|&id| self.job.terms.term(id)).collect(), rows }
    }
}
