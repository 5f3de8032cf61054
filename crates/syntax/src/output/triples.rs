//! Any triples in any RDF syntax.

use super::xml;
use oxigraph::io::{RdfFormat, RdfSerializer};
use oxigraph::model::{GraphNameRef, Term, Triple, vocab::rdf};
use std::io::{self, BufWriter, Write};

/// `graph` counts only in a syntax that has graphs.
pub fn serialize(
    writer: impl Write,
    format: RdfFormat,
    prefixes: &[(&str, &str)],
    graph: GraphNameRef<'_>,
    triples: impl Iterator<Item = io::Result<Triple>>,
) -> io::Result<()> {
    serialize_quads(writer, format, prefixes, triples.map(|triple| Ok((triple?, graph))))
}

pub(super) fn serialize_quads<'a>(
    writer: impl Write,
    format: RdfFormat,
    prefixes: &[(&str, &str)],
    quads: impl Iterator<Item = io::Result<(Triple, GraphNameRef<'a>)>>,
) -> io::Result<()> {
    let mut out = BufWriter::new(writer);
    if format == RdfFormat::RdfXml {
        return xml::write(quads.map(|quad| Ok(quad?.0)), prefixes, &mut out).and_then(|()| out.flush());
    }
    let serializer = prefixes
        .iter()
        .try_fold(RdfSerializer::from_format(format), |serializer, &(name, iri)| serializer.with_prefix(name, iri));
    let mut serializer = serializer.map_err(io::Error::other)?.for_writer(out);
    for quad in quads {
        let (triple, graph) = quad?;
        let graph = if format.supports_datasets() { graph } else { GraphNameRef::DefaultGraph };
        let mut write = |triple: &Triple| serializer.serialize_quad(triple.as_ref().in_graph(graph));
        match (format, &triple.object) {
            (RdfFormat::JsonLd { .. }, Term::Triple(inner))
                if triple.predicate == rdf::REIFIES && !inner.object.is_triple() =>
            {
                let Triple { subject, predicate, object } = (**inner).clone();
                let parts = [
                    (rdf::TYPE, rdf::STATEMENT.into()),
                    (rdf::SUBJECT, subject.into()),
                    (rdf::PREDICATE, predicate.into()),
                    (rdf::OBJECT, object),
                ];
                parts
                    .into_iter()
                    .try_for_each(|(property, part)| write(&Triple::new(triple.subject.clone(), property, part)))?;
            }
            (RdfFormat::JsonLd { .. }, Term::Triple(_)) => return Err(inexpressible(&triple, NO_TRIPLE_TERMS)),
            _ => write(&triple)?,
        }
    }
    serializer.finish()?.flush()
}

pub const NO_TRIPLE_TERMS: &str = "RDF 1.1 and JSON-LD have no triple terms";

pub fn inexpressible(what: &impl std::fmt::Display, why: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, format!("{what}: {why}; choose another format"))
}
