//! A query's rows in the W3C's formats, and for spreadsheets.

use super::triples::inexpressible;
use annolog_core::model::{Number, xml::is_char};
use oxigraph::model::{Literal, Term};
use oxigraph::sparql::QuerySolutionIter;
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use std::io::{self, Write};

/// A spreadsheet runs a cell that starts with one of these.
const FORMULA_SIGNS: [char; 4] = ['=', '+', '-', '@'];

/// How `write_rows` writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RowFormat {
    /// One of the W3C's formats, with values unchanged.
    Standard(QueryResultsFormat),
    /// The W3C's CSV, with an apostrophe before each text that a spreadsheet would run as a formula.
    Sheet,
}

/// Fails rather than write what the format cannot hold. If it wrote plain CSV with cells that a spreadsheet would run,
/// it gives their number and the first.
pub fn write_rows(
    writer: impl Write,
    format: RowFormat,
    rows: QuerySolutionIter<'_>,
) -> io::Result<Option<(usize, String)>> {
    let standard = if let RowFormat::Standard(standard) = format { standard } else { QueryResultsFormat::Csv };
    let (mut formulas, mut first) = (0, None);
    let write = || {
        let writer = Returns { writer, are_escaped: standard == QueryResultsFormat::Xml };
        let mut serializer = QueryResultsSerializer::from_format(standard)
            .serialize_solutions_to_writer(writer, rows.variables().to_vec())?;
        for row in rows {
            let row = row.map_err(io::Error::other)?;
            let mut defused = Vec::new();
            for (variable, term) in row.iter() {
                if standard == QueryResultsFormat::Xml && !fits_xml(term) {
                    return Err(inexpressible(term, "XML cannot hold its control characters"));
                } else if let Some(safe) = (standard == QueryResultsFormat::Csv).then(|| as_text(term)).flatten() {
                    first.get_or_insert_with(|| term.to_string());
                    formulas += 1;
                    defused.extend((format == RowFormat::Sheet).then_some((variable, safe)));
                }
            }
            let safe = |variable| defused.iter().find(|cell| cell.0 == variable).map(|cell| &cell.1);
            serializer.serialize(row.iter().map(|(variable, term)| (variable, safe(variable).unwrap_or(term))))?;
        }
        serializer.finish().map(drop)
    };
    write()?;
    Ok(first.filter(|_| format != RowFormat::Sheet).map(|first| (formulas, first)))
}

fn fits_xml(term: &Term) -> bool {
    match term {
        Term::Literal(literal) => literal.value().chars().all(is_char),
        Term::Triple(triple) => fits_xml(&triple.object),
        Term::NamedNode(_) | Term::BlankNode(_) => true,
    }
}

/// What to write in the place of a term that a spreadsheet would run. Where its users part cells by semicolons, it
/// starts a new cell after one, even between quotes.
fn as_text(term: &Term) -> Option<Term> {
    let text = match term {
        Term::Literal(literal) if Number::parse(literal.as_ref()).is_some_and(|number| number.to_f64().is_finite()) => {
            return None;
        }
        Term::Literal(literal) => literal.value().into(),
        Term::NamedNode(node) => node.as_str().into(),
        Term::BlankNode(_) | Term::Triple(_) => std::borrow::Cow::from(term.to_string()),
    };
    text.split(';').any(is_formula).then(|| Literal::from(as_cell(&text)).into())
}

fn is_formula(cell: &str) -> bool {
    cell.trim_start_matches(|c: char| c.is_whitespace() || c == '"').starts_with(FORMULA_SIGNS)
}

/// With an apostrophe before all that a spreadsheet would run.
pub(super) fn as_cell(text: &str) -> String {
    text.split_inclusive(';').flat_map(|cell| [if is_formula(cell) { "'" } else { "" }, cell]).collect()
}

/// Oxigraph's XML writer leaves a carriage return inside a text unescaped, and readers then take it for a line feed.
struct Returns<W> {
    writer: W,
    are_escaped: bool,
}

impl<W: Write> Write for Returns<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.are_escaped.then(|| memchr::memchr(b'\r', bytes)).flatten() {
            Some(0) => self.writer.write_all(b"&#13;").map(|()| 1),
            end => self.writer.write(&bytes[..end.unwrap_or(bytes.len())]),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
