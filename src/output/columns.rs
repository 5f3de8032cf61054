//! The statements column by column, for data frames.

use super::selection::Selection;
use crate::columns::{Column, Columns};
use crate::inference::Inference;
use annolog_core::model::{Bound, Step};
use rayon::prelude::*;

/// A subject, a predicate and an object, as positions among the selection's terms; a bound; the first and the last step.
#[derive(Default)]
struct Part {
    terms: [Vec<u32>; 3],
    bounds: Vec<Bound>,
    /// It stays empty while no row has any.
    ends: Vec<[Option<Step>; 2]>,
}

impl Part {
    fn push(&mut self, terms: [u32; 3], bound: Bound, ends: [Option<Step>; 2]) {
        if ends != [None; 2] {
            self.ends.resize(self.bounds.len(), [None; 2]);
            self.ends.push(ends);
        }
        self.terms.iter_mut().zip(terms).for_each(|(column, own)| column.push(own));
        self.bounds.push(bound);
    }
}

impl Inference {
    /// The rows of [`statements`](Self::statements).
    #[doc(hidden)]
    pub fn columns(&self, all: bool) -> Columns {
        let selection = Selection::new(self.counted(), all);
        let of_groups = |groups: &[_]| {
            let (result, mut objects, mut part) = (selection.result, Vec::new(), Part::default());
            for &group in groups {
                let [subject, predicate] = selection.open(group, &mut objects);
                let is_steady = selection.is_steady(predicate);
                for &object in &objects {
                    let places = [group[0], group[1], object];
                    if is_steady {
                        part.push(places, Bound::TRUE, [None; 2]);
                        continue;
                    }
                    let triple = [subject, predicate, selection.terms[object as usize]];
                    for (span, bound) in result.spans(triple, all) {
                        part.push(places, bound, result.ends(triple, span).into());
                    }
                }
            }
            part
        };
        let parts: Vec<Part> = selection.groups.par_chunks(1024).map(of_groups).collect();
        let rows = parts.iter().map(|part| part.bounds.len()).sum();
        let bounds = || parts.iter().flat_map(|part| &part.bounds);
        let column = |at: usize| match at {
            0..3 => Column::Terms(Vec::from_iter(parts.iter().map(|part| &part.terms[at][..])).concat()),
            3 => Column::Numbers(bounds().map(|own| own.lower()).collect()),
            4 => Column::Numbers(bounds().map(|own| own.upper()).collect()),
            _ if parts.iter().all(|part| part.ends.is_empty()) => Column::Steps(Vec::new()),
            _ => Column::Steps(Vec::from_iter(
                parts.iter().flat_map(|part| (0..part.bounds.len()).map(|row| part.ends.get(row)?[at - 5])),
            )),
        };
        let names = ["subject", "predicate", "object", "lower", "upper", "from", "until"];
        Columns {
            terms: selection.terms.par_iter().map(|&id| selection.result.job.terms.term(id)).collect(),
            columns: names.into_par_iter().enumerate().map(|(at, name)| (name.into(), column(at))).collect(),
            rows,
        }
    }
}
