//! Choosing the format of an answer, and writing it.

use super::problem::{Problem, Result};
use super::work::Reply;
use annolog::RowFormat;
use annolog::oxigraph::io::{JsonLdProfileSet, RdfFormat, RdfSerializer};
use annolog::oxigraph::model::{Quad, Triple};
use annolog::oxigraph::sparql::QueryResults;
use annolog::oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use axum::http::StatusCode;
use std::io;

const JSON_LD: RdfFormat = RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() };
pub const TABLES: [(&str, QueryResultsFormat); 6] = [
    ("application/sparql-results+json", QueryResultsFormat::Json),
    ("application/sparql-results+xml", QueryResultsFormat::Xml),
    ("text/tab-separated-values", QueryResultsFormat::Tsv),
    ("text/csv", QueryResultsFormat::Csv),
    ("application/json", QueryResultsFormat::Json),
    ("application/xml", QueryResultsFormat::Xml),
];
pub const GRAPHS: [(&str, RdfFormat); 8] = [
    ("text/turtle", RdfFormat::Turtle),
    ("application/n-triples", RdfFormat::NTriples),
    ("application/rdf+xml", RdfFormat::RdfXml),
    ("application/ld+json", JSON_LD),
    ("application/trig", RdfFormat::TriG),
    ("application/n-quads", RdfFormat::NQuads),
    ("application/xml", RdfFormat::RdfXml),
    ("application/json", JSON_LD),
];

pub const DATASETS: [(&str, RdfFormat); 3] = [
    ("application/trig", RdfFormat::TriG),
    ("application/n-quads", RdfFormat::NQuads),
    ("application/ld+json", JSON_LD),
];

/// The offer with the highest quality. The most exact range gives an offer its quality, and then decides a tie.
pub fn choose<T: Copy>(accept: &str, offers: &[(&'static str, T)]) -> Result<T> {
    let accept = if accept.trim().is_empty() { "*/*".into() } else { accept.to_ascii_lowercase() };
    let score = |offer: &str| {
        let fit = |(place, range): (usize, &str)| {
            let mut parts = range.split(';').map(str::trim);
            let exactness = match parts.next()? {
                "*/*" => 0,
                name if name.strip_suffix('*').is_some_and(|kind| offer.starts_with(kind)) => 1,
                name => (name == offer).then_some(2)?,
            };
            let quality: f64 = parts.find_map(|part| part.strip_prefix("q=")?.parse().ok()).unwrap_or(1.0);
            Some(((quality * 1000.0) as u32, exactness, std::cmp::Reverse(place)))
        };
        accept.split(',').enumerate().filter_map(fit).max_by_key(|fit| fit.1).filter(|fit| fit.0 > 0)
    };
    let best =
        offers.iter().rev().filter_map(|&(name, format)| Some((score(name)?, format))).max_by_key(|scored| scored.0);
    let names = || offers.iter().map(|offer| offer.0).collect::<Vec<_>>().join(", ");
    best.map(|scored| scored.1)
        .ok_or_else(|| Problem(StatusCode::NOT_ACCEPTABLE, format!("this answer comes as {}", names())))
}

pub fn write_answer(answer: QueryResults<'_>, accept: &str, is_sheet: bool, reply: &mut Reply) -> Result<()> {
    let accept = if is_sheet && matches!(answer, QueryResults::Solutions(_)) { "text/csv" } else { accept };
    let table = |reply: &mut Reply| choose(accept, &TABLES).inspect(|format| reply.set_type(format.media_type()));
    match answer {
        QueryResults::Boolean(truth) => {
            QueryResultsSerializer::from_format(table(reply)?).serialize_boolean_to_writer(reply, truth)?;
        }
        QueryResults::Solutions(rows) => {
            let format = table(reply)?;
            let format = if is_sheet { RowFormat::Sheet } else { RowFormat::Standard(format) };
            annolog::write_rows(reply, format, rows)?;
        }
        QueryResults::Graph(triples) => {
            write_triples(triples.map(|triple| triple.map_err(io::Error::other)), accept, reply)?
        }
    }
    Ok(())
}

pub fn write_triples(triples: impl Iterator<Item = io::Result<Triple>>, accept: &str, reply: &mut Reply) -> Result<()> {
    let format = choose(accept, &GRAPHS)?;
    reply.set_type(if format == RdfFormat::Turtle { "text/turtle; charset=utf-8" } else { format.media_type() });
    let mut outcome = Ok(());
    annolog::write_triples(
        reply,
        format,
        triples.map_while(|triple| triple.map_err(|error| outcome = Err(error)).ok()),
    )?;
    Ok(outcome?)
}

pub fn write_quads(quads: impl Iterator<Item = Quad>, accept: &str, reply: &mut Reply) -> Result<()> {
    let format = choose(accept, &DATASETS)?;
    reply.set_type(format.media_type());
    let mut serializer = RdfSerializer::from_format(format).for_writer(reply);
    quads.into_iter().try_for_each(|quad| serializer.serialize_quad(&quad))?;
    Ok(serializer.finish().map(drop)?)
}
