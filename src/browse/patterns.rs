//! The triple patterns of a query, so that the page can ask why each row is an answer.

use crate::error::Result;
use crate::inference::Inference;
use crate::lowered::parts;
use annolog_core::model::{Dictionary, vocab};
use annolog_syntax::input::Source;
use annolog_syntax::rules::sparql::parse_query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{TermPattern, TriplePattern};

/// Each term is spelled as in SPARQL. Fails if the query is not well formed.
pub fn patterns(result: &Inference, query: Source<'_>) -> Result<Vec<[String; 3]>> {
    let (text, terms) = (query.read_text()?, &mut Dictionary::extending(result.job.terms.clone()));
    let query = result.in_setting(terms, &mut Vec::new(), |setting| parse_query(&text, setting))?;
    let (mut found, mut pending) = (Vec::new(), vec![parts(&query).0]);
    while let Some(pattern) = pending.pop() {
        use GraphPattern::*;
        match pattern {
            Bgp { patterns } => {
                for spelled in patterns.iter().filter_map(asserted) {
                    found.extend((!found.contains(&spelled)).then_some(spelled));
                }
            }
            Join { left, right } | LeftJoin { left, right, .. } | Union { left, right } | Lateral { left, right } => {
                pending.extend([&**right, left])
            }
            Minus { left: inner, .. }
            | Filter { inner, .. }
            | Graph { inner, .. }
            | Extend { inner, .. }
            | OrderBy { inner, .. }
            | Project { inner, .. }
            | Distinct { inner }
            | Reduced { inner }
            | Slice { inner, .. }
            | Group { inner, .. } => pending.push(inner),
            Path { .. } | Values { .. } | Service { .. } => {}
        }
    }
    Ok(found)
}

/// The triple that a pattern is about. An annotation is about none of its own.
fn asserted(pattern: &TriplePattern) -> Option<[String; 3]> {
    let TriplePattern { subject, predicate, object } = pattern;
    match object {
        TermPattern::Triple(inner) if predicate.to_string() == format!("<{}>", vocab::iri(vocab::REIFIES)) => {
            asserted(inner)
        }
        TermPattern::BlankNode(_) => None,
        _ => (!matches!(subject, TermPattern::BlankNode(_)))
            .then(|| [subject.to_string(), predicate.to_string(), object.to_string()]),
    }
}
