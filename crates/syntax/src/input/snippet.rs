//! A few triples as a user types them into a flag.

use super::rdf::syntax_error;
use crate::error::{Error, Result};
use annolog_core::model::Prefixes;
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::Quad;

/// Turtle that may use `prefixes`, and needs no closing full stop.
pub fn parse_snippet(name: &str, turtle: &str, prefixes: &Prefixes) -> Result<Vec<Quad>> {
    let declarations: String = prefixes.iter().map(|(name, iri)| format!("@prefix {name}: <{iri}> . ")).collect();
    let ending = if turtle.trim_end().ends_with('.') { "" } else { " ." };
    let text = format!("{declarations}\n{turtle}{ending}");
    let quads = RdfParser::from_format(RdfFormat::Turtle).for_slice(&text).collect::<Result<_, _>>();
    quads.map_err(|error| match syntax_error(name, &error, 0) {
        Error::Syntax { file, line, column, message } => Error::Syntax { file, line: line.max(2) - 1, column, message },
        other => other,
    })
}
