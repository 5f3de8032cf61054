//! Writing what a query gives.

use crate::error::{Error, Result};
use annolog_core::model::excerpt;
use annolog_syntax::output::{self, RowFormat, serialize};
use oxigraph::io::RdfFormat;
use oxigraph::model::{GraphNameRef, Triple};
use oxigraph::sparql::QuerySolutionIter;
use std::io::Write;

/// Writes triples, such as a query's, and fails rather than write what the syntax cannot hold. JSON-LD has no triple
/// terms, so there a reifier becomes an `rdf:Statement`.
///
/// ```
/// use annolog::oxigraph::io::RdfFormat;
/// use annolog::oxigraph::model::{NamedNode, Triple};
///
/// let name = |iri| NamedNode::new(iri).unwrap();
/// let triple = Triple::new(name("urn:a"), name("urn:12"), name("urn:b"));
/// assert!(annolog::write_triples(std::io::sink(), RdfFormat::Turtle, [triple.clone()]).is_ok());
/// assert!(annolog::write_triples(std::io::sink(), RdfFormat::RdfXml, [triple]).is_err());
/// ```
pub fn write_triples(writer: impl Write, format: RdfFormat, triples: impl IntoIterator<Item = Triple>) -> Result<()> {
    serialize(writer, format, &[], GraphNameRef::DefaultGraph, triples.into_iter().map(Ok)).map_err(Error::Write)
}

/// Writes a query's rows, and fails rather than write what the format cannot hold. It gives a warning if it wrote plain
/// CSV with a cell that a spreadsheet would run.
///
/// ```
/// # use annolog::{QueryOptions, Reasoner, RowFormat, RunOptions, Source, oxigraph::sparql::QueryResults};
/// let result = Reasoner::new().run(&RunOptions::new())?;
/// let query = Source::text("query", "SELECT ('=1+1' AS ?text) (-2 AS ?number) {}");
/// let QueryResults::Solutions(rows) = result.query(query, &QueryOptions::new())? else { unreachable!() };
/// let mut sheet = Vec::new();
/// annolog::write_rows(&mut sheet, RowFormat::Sheet, rows)?;
/// assert_eq!(sheet, b"text,number\r\n'=1+1,-2\r\n");
/// # Ok::<(), annolog::Error>(())
/// ```
pub fn write_rows(writer: impl Write, format: RowFormat, rows: QuerySolutionIter<'_>) -> Result<Option<String>> {
    Ok(output::write_rows(writer, format, rows).map_err(Error::Write)?.map(|(count, first)| {
        let cells = if count == 1 { "1 cell".into() } else { format!("{count} cells") };
        format!(
            "a spreadsheet would run {cells} of this CSV, such as {}; --format sheet prevents that",
            excerpt(&first)
        )
    }))
}
