//! Answers without triple terms, for clients that know only RDF 1.1.

use super::problem::{Result, bad};
use super::{Server, request::Parameters};
use annolog::Reification;
use annolog::oxigraph::model::vocab::rdf;
use annolog::oxigraph::model::{BlankNode, NamedOrBlankNode, Term, Triple};
use annolog::oxigraph::sparql::{QueryResults, QuerySolution, QuerySolutionIter, QueryTripleIter};
use sha2::{Digest, Sha256};

/// The parameter `reify` decides, then the `version` of a media type that the client accepts, and then `--reify`.
pub fn reification(server: &Server, parameters: &Parameters, accept: &str) -> Result<Reification> {
    let version = accept.split([',', ';']).find_map(|part| part.trim().strip_prefix("version="));
    match (parameters.one::<String>("reify")?.as_deref(), version.map(|own| own.trim_matches('"'))) {
        (Some("rdf11"), _) | (None, Some("1.1")) => Ok(Reification::Rdf11),
        (Some("rdf12"), _) | (None, Some("1.2")) => Ok(Reification::Rdf12),
        (Some(other), _) => Err(bad(format!("the parameter reify is rdf11 or rdf12, not `{other}`"))),
        (None, _) => Ok(server.settings.reification),
    }
}

pub fn answer(answer: QueryResults<'_>, reification: Reification) -> QueryResults<'_> {
    match answer {
        _ if reification != Reification::Rdf11 => answer,
        QueryResults::Boolean(_) => answer,
        QueryResults::Solutions(all) => QueryResults::Solutions(rows(all)),
        QueryResults::Graph(all) => QueryResults::Graph(QueryTripleIter::new(all.flat_map(move |own| match own {
            Ok(triple) => triples(triple, reification).map(Ok).collect(),
            Err(error) => vec![Err(error)],
        }))),
    }
}

/// The same triple gets the same node, in every answer.
fn node_for(triple: &Triple) -> BlankNode {
    let digest = Sha256::digest(triple.to_string());
    BlankNode::new_unchecked(digest.iter().take(16).fold("t".to_owned(), |label, byte| format!("{label}{byte:02x}")))
}

/// A reifier becomes an `rdf:Statement` itself, and any other triple term a blank node that is one.
pub fn triples(triple: Triple, reification: Reification) -> impl Iterator<Item = Triple> {
    let (mut all, mut last) = (Vec::new(), triple);
    while reification == Reification::Rdf11
        && let Term::Triple(inner) = last.object
    {
        let statement: NamedOrBlankNode = if last.predicate == rdf::REIFIES {
            last.subject
        } else {
            all.push(Triple::new(last.subject, last.predicate, node_for(&inner)));
            node_for(&inner).into()
        };
        let parts = [
            (rdf::TYPE, Term::from(rdf::STATEMENT)),
            (rdf::SUBJECT, inner.subject.into()),
            (rdf::PREDICATE, inner.predicate.into()),
        ];
        all.extend(parts.map(|(property, part)| Triple::new(statement.clone(), property, part)));
        last = Triple::new(statement, rdf::OBJECT, inner.object);
    }
    all.into_iter().chain([last])
}

/// A row has no room for the parts of a triple term, so it gets only the node.
fn rows(rows: QuerySolutionIter<'_>) -> QuerySolutionIter<'_> {
    let cell = |cell: &Option<Term>| {
        if let Some(Term::Triple(triple)) = cell { Some(node_for(triple).into()) } else { cell.clone() }
    };
    let row = move |row: QuerySolution| row.values().iter().map(cell).collect();
    QuerySolutionIter::from_tuples(rows.variables().into(), rows.map(move |own| own.map(row)))
}
