//! The triple that is asked about.

use super::Explainer;
use crate::error::{Error, Result};
use annolog_core::model::{Dictionary, Id, Triple, nearest};
use annolog_syntax::input::parse_snippet;

const NAME: &str = "triple";
const SUGGESTIONS: usize = 3;

impl Explainer<'_> {
    /// Blank nodes keep their labels, so that those of the output can be asked about.
    pub fn read_question(&self, turtle: &str, terms: &mut Dictionary) -> Result<Triple> {
        let quads = parse_snippet(NAME, turtle, &self.job.prefixes)?;
        let [quad] = &quads[..] else {
            let message = format!("give exactly one triple without annotations, such as `:a a :A`, and not `{turtle}`");
            return Err(Error::Query { file: NAME.into(), message });
        };
        Ok([terms.intern(&quad.subject), terms.intern(&quad.predicate), terms.intern(&quad.object)])
    }

    /// A warning for each name that only the question has.
    pub(super) fn strangers(&self, triple: Triple, terms: &Dictionary) -> Vec<String> {
        let describe = |stranger: Id| {
            let name = self.job.prefixes.id(terms, stranger);
            let mut known: Vec<String> = (0..self.job.terms.len())
                .filter_map(|id| terms.iri(id))
                .map(|iri| self.job.prefixes.iri(iri))
                .collect();
            let mut near = Vec::new();
            while let Some(best) = nearest(&name, &known).filter(|_| near.len() < SUGGESTIONS).cloned() {
                known.retain(|other| *other != best);
                near.push(best);
            }
            format!("{name} is nowhere in the data or the rules; the nearest names are {}", near.join(", "))
        };
        let mut strangers = triple.to_vec();
        strangers.retain(|&term| {
            term >= self.job.terms.len() && terms.literal(term).is_none() && terms.triple(term).is_none()
        });
        strangers.sort_unstable();
        strangers.dedup();
        strangers.into_iter().map(describe).collect()
    }
}
