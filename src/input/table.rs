//! Triples as rows of TSV or CSV, with optional bounds and spans.

use super::annotation::stated_bound;
use super::document::DocumentBuilder;
use super::formats::content_lines;
use super::watch::{MAX_TERM_BYTES, Position, Scanner, too_deep, too_long};
use super::{Fact, folder};
use crate::error::{Error, Result};
use crate::model::{Bound, Id, Span, Step, Units, parse_step, parse_units, vocab};
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::{BlankNodeRef, NamedNodeRef};
use std::{borrow::Cow, cell::Cell, io::Read};

/// In the order of preference.
const DELIMITERS: [u8; 4] = *b"\t;,|";
/// The names of the columns, in the order that a table without a header has.
const COLUMNS: [&[&str]; 7] = [
    &["subject", "s", "head", "h", "source"],
    &["predicate", "p", "relation", "r", "property"],
    &["object", "o", "tail", "t", "target"],
    &["lower"],
    &["upper"],
    &["from"],
    &["until"],
];
/// To ignore such a column would make a doubtful or passing statement certain.
const TEMPTING: [&str; 12] =
    ["lower", "upper", "from", "until", "to", "confidence", "probability", "score", "weight", "start", "end", "time"];
/// How far down a header may stand.
const TITLE_ROWS: usize = 20;

/// Where each of `COLUMNS` is.
type Layout = [Option<usize>; 7];

fn header<T: AsRef<str>>(cells: &[T]) -> Option<Layout> {
    let is = |cell: &T, names: &[&str]| {
        names.iter().any(|name| name.eq_ignore_ascii_case(cell.as_ref().trim_matches(['"', '?', ' '])))
    };
    let layout = COLUMNS.map(|names| names.iter().find_map(|name| cells.iter().position(|cell| is(cell, &[name]))));
    layout[..3].iter().all(Option::is_some).then_some(layout)
}

/// The delimiter, if this is a table.
pub(super) fn sniff(name: &str, sample: &str) -> Option<u8> {
    let lines: Vec<&str> = content_lines(sample).take(TITLE_ROWS).collect();
    let (first, ending) = (*lines.first()?, folder::ending(name));
    let cells = |line: &str, delimiter: u8| {
        let mut rows = csv::ReaderBuilder::new().has_headers(false).delimiter(delimiter).from_reader(line.as_bytes());
        rows.records()
            .next()
            .and_then(|row| Some(row.ok()?.iter().map(String::from).collect::<Vec<_>>()))
            .unwrap_or_default()
    };
    let word = first.split([' ', '\t', '<']).next().unwrap_or_default().to_uppercase();
    let is_declaration = word.starts_with('@') || ["PREFIX", "BASE", "GRAPH", "VERSION"].contains(&word.as_str());
    let is_tabbed = first.matches('\t').count() >= 2 && !lines.iter().any(|line| line.ends_with(['.', ';']));
    let is_turtle = is_declaration
        || (!is_tabbed
            && (first.starts_with(['<', '[', '(', '{', ':']) || (word.contains(':') && word.len() < first.len())));
    let is_named = ["tsv", "csv", "tab"].contains(&ending.as_str());
    if !is_named && (is_turtle || (["ttl", "trig", "nt", "nq", "n3"].contains(&ending.as_str()) && !is_tabbed)) {
        return None;
    }
    let fitting = |delimiter: u8| lines.iter().filter(|line| cells(line, delimiter).len() >= 3).count();
    let with_header =
        DELIMITERS.into_iter().find(|&delimiter| lines.iter().any(|line| header(&cells(line, delimiter)).is_some()));
    let best = DELIMITERS.into_iter().rev().max_by_key(|&delimiter| fitting(delimiter))?;
    with_header.or((is_named || 2 * fitting(best) >= lines.len()).then_some(best))
}

pub(super) fn load(name: &str, reader: impl Read, delimiter: u8, document: &mut DocumentBuilder<'_>) -> Result<()> {
    let row_start = Cell::new(0);
    let reader = super::Counted { reader, bytes: 0, report: |_| true };
    // Between tabs, quotes belong to literals, and are judged cell by cell.
    let mut rows = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .quoting(delimiter != b'\t')
        .from_reader(ShortRows { reader, row_start: &row_start, recent: Vec::new() });
    let mut table = Table { name, document, layout: None, width: COLUMNS.len(), is_tabbed: delimiter == b'\t' };
    let (mut row, mut leading) = (csv::ByteRecord::new(), Some(Vec::new()));
    loop {
        row_start.set(rows.position().byte());
        let position = Position::after_lines(rows.position().line() - 1);
        let has_row = rows.read_byte_record(&mut row).map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(error) => position.read_error(name, error),
            other => position.error(name, format!("{other:?}")),
        })?;
        // The reader's own positions are off by the blank lines and the line feed before a row.
        let (reader, after) = (rows.get_ref(), rows.position());
        let line = after.line()
            - u64::from(reader.ends_line(after.byte()))
            - memchr::memchr_iter(b'\n', row.as_slice()).count() as u64;
        match &mut leading {
            Some(held) if has_row && held.len() < TITLE_ROWS => held.push((row.clone(), line)),
            _ => {
                leading.take().map_or(Ok(()), |held| table.start(&held))?;
                if !has_row {
                    return Ok(());
                }
                table.row(&row, line)?;
            }
        }
    }
}

/// Ends the reading of a row that grows past the limit.
struct ShortRows<'a, R, F> {
    reader: super::Counted<R, F>,
    row_start: &'a Cell<u64>,
    /// What was read last.
    recent: Vec<u8>,
}

impl<R, F> ShortRows<'_, R, F> {
    /// Whether the byte before `offset` is a line feed.
    fn ends_line(&self, offset: u64) -> bool {
        let back = (self.reader.bytes - offset) as usize;
        self.recent.iter().rev().nth(back) == Some(&b'\n')
    }
}

impl<R: Read, F: Fn(u64) -> bool> Read for ShortRows<'_, R, F> {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        if self.reader.bytes - self.row_start.get() > MAX_TERM_BYTES as u64 {
            return Err(super::compression::invalid(too_long()));
        }
        let length = self.reader.read(out)?;
        self.recent.clear();
        self.recent.extend_from_slice(&out[..length]);
        Ok(length)
    }
}

struct Table<'a, 'd> {
    name: &'a str,
    document: &'a mut DocumentBuilder<'d>,
    /// `None` without a header.
    layout: Option<Layout>,
    width: usize,
    is_tabbed: bool,
}

impl Table<'_, '_> {
    fn error(&self, line: u64, message: String) -> Error {
        Position::after_lines(line.saturating_sub(1)).error(self.name, message)
    }

    /// Finds the header among the first rows, and reads those after it.
    fn start(&mut self, rows: &[(csv::ByteRecord, u64)]) -> Result<()> {
        let texts = |row: &csv::ByteRecord| {
            row.iter().map(|cell| String::from_utf8_lossy(cell).trim().to_owned()).collect::<Vec<_>>()
        };
        let filled = |row: &csv::ByteRecord| row.iter().filter(|cell| !cell.trim_ascii().is_empty()).count();
        let first = rows.iter().position(|(row, _)| filled(row) >= 3).unwrap_or(rows.len());
        let mut rest = rows;
        if let Some(((row, line), layout)) = rows.get(first).and_then(|row| Some((row, header(&texts(&row.0))?))) {
            let cells = texts(row);
            for cell in cells
                .iter()
                .enumerate()
                .filter(|(at, cell)| !layout.contains(&Some(*at)) && !cell.is_empty())
                .map(|found| found.1)
            {
                let lower = cell.trim_matches('"').to_lowercase();
                let is_near = |name: &&str| {
                    lower
                        .split([' ', '_'])
                        .any(|word| word == *name || (name.len() > 3 && strsim::osa_distance(word, name) == 1))
                };
                let message =
                    format!("the column {cell} is none of subject, predicate, object, lower, upper, from and until");
                if TEMPTING.iter().any(is_near) {
                    return Err(self.error(*line, message + "; rename or remove it"));
                }
                self.document.warnings.push(self.error(*line, message + ", and is left out").to_string());
            }
            (self.layout, self.width, rest) = (Some(layout), cells.len(), &rows[first + 1..]);
        } else if let Some(at) = rows
            .iter()
            .position(|(row, _)| filled(row) > 0)
            .filter(|&at| filled(&rows[at].0) == 1 && first < rows.len())
            && !rows[at].0.as_slice().starts_with(b"#")
        {
            self.document
                .warnings
                .push(self.error(rows[at].1, "this row has one cell, and is taken as a title".into()).to_string());
            rest = &rows[at + 1..];
        }
        rest.iter().try_for_each(|(row, line)| self.row(row, *line))
    }

    fn row(&mut self, row: &csv::ByteRecord, line: u64) -> Result<()> {
        let Err(message) = self.add(row) else { return Ok(()) };
        let error = self.error(line, message);
        self.document.skips.note(|| error)
    }

    fn add(&mut self, row: &csv::ByteRecord) -> Result<(), String> {
        let cells = row
            .iter()
            .map(|cell| str::from_utf8(cell).map(str::trim))
            .collect::<Result<smallvec::SmallVec<[&str; 7]>, _>>();
        let cells = cells.map_err(|_| "this row is not UTF-8; save the file as UTF-8")?;
        let length = cells.iter().rposition(|cell| !matches!(*cell, "" | "\"\"")).map_or(0, |last| last + 1);
        if length == 0
            || (cells[0].starts_with('#') && (length < 3 || cells[0].starts_with("# ")))
            || (self.layout.is_some() && header(&cells) == self.layout && cells.iter().all(|cell| cell.len() != 1))
        {
            return Ok(());
        } else if length > self.width {
            return Err(format!(
                "this row has {length} cells, not {}; quote a cell that holds the separator",
                self.width
            ));
        }
        let raw = |column: usize| {
            self.layout.map_or(Some(column), |layout| layout[column]).and_then(|at| cells.get(at)).copied()
        };
        let has_terms = raw(1).is_some_and(|predicate| predicate.starts_with('<'));
        let cells = std::array::from_fn::<_, 7, _>(|column| match raw(column).unwrap_or_default() {
            cell if self.is_tabbed && !(has_terms && column == 2 && !cell.starts_with("\"\"\"")) => unquoted(cell),
            cell => cell.into(),
        });
        let triple = [self.term(&cells[0], 0)?, self.term(&cells[1], 1)?, self.term(&cells[2], 2)?];
        if !self.document.is_valid(triple) {
            return Err("a subject is a name or a blank node, and a predicate is a name".into());
        }
        let (lower, upper) = (degree(&cells[3], "lower")?, degree(&cells[4], "upper")?);
        let (bound, span) = (
            stated_bound(lower, upper)?,
            Span { from: step(&cells[5], "from")?.unwrap_or(0), until: step(&cells[6], "until")? },
        );
        if let Some(until) = span.until.filter(|&until| until < span.from) {
            return Err(format!("from {} is after until {until}", span.from));
        }
        if (bound, span) != (Bound::TRUE, Span::ALWAYS) {
            if vocab::is_annotation(triple[1]) {
                return Err("an annotation cannot itself be annotated".into());
            }
            let (has_bound, has_lower) = (lower.or(upper).is_some(), lower.is_some());
            self.document.facts.push(Fact { has_bound, has_lower, ..Fact::new(triple, bound, span, false) });
        }
        self.document.push(triple, None);
        Ok(())
    }

    fn term(&mut self, cell: &str, column: usize) -> Result<Id, String> {
        match cell.as_bytes() {
            [] => Err(format!(
                "this row has no {}; a row is subject, predicate and object, with tabs, commas or semicolons between",
                COLUMNS[column][0]
            )),
            [b'_', b':', ..] if let Ok(node) = BlankNodeRef::new(&cell[2..]) => Ok(self.document.term(node.into())),
            [b'<', .., b'>'] if let Ok(node) = NamedNodeRef::new(&cell[1..cell.len() - 1]) => {
                Ok(self.document.term(node.into()))
            }
            [b'<', .., b'>'] | [b'"', ..] => {
                if Scanner::is_too_deep(cell.as_bytes()) {
                    return Err(too_deep());
                }
                let line = format!("<a:a> <a:a> {cell} .");
                match &RdfParser::from_format(RdfFormat::NTriples).for_slice(&line).take(2).collect::<Vec<_>>()[..] {
                    [Ok(quad)] => Ok(self.document.term(quad.object.as_ref())),
                    _ => Err(format!("the {} {} is not a term of N-Triples", COLUMNS[column][0], excerpt(cell))),
                }
            }
            _ if cell.contains(['\n', '\r']) => {
                Err(format!("the {} runs over several lines; is a quote not closed?", COLUMNS[column][0]))
            }
            _ => Ok(self.document.word(cell, column == 1)),
        }
    }
}

pub(crate) fn excerpt(text: &str) -> String {
    format!("`{}`", &text[..text.floor_char_boundary(80)])
}

/// A spreadsheet quotes between tabs as it does between commas.
fn unquoted(cell: &str) -> Cow<'_, str> {
    let inside = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inside.map_or(cell.into(), |inside| inside.trim().replace("\"\"", "\"").into())
}

fn degree(cell: &str, column: &str) -> Result<Option<Units>, String> {
    let text = cell.replace(',', ".");
    let units = text
        .strip_suffix('%')
        .map_or_else(|| parse_units(&text), |percent| parse_units(&format!("{}e-2", percent.trim())));
    if cell.is_empty() || units.is_some() {
        Ok(units)
    } else {
        Err(format!("{column} is a number from 0 to 1, not {}", excerpt(cell)))
    }
}

fn step(cell: &str, column: &str) -> Result<Option<Step>, String> {
    match parse_step(&cell.replace(',', ".")) {
        _ if cell.is_empty() => Ok(None),
        _ if cell.split_once(['.', ',']).is_some_and(|(whole, rest)| rest.len() == 3 && whole != "0") => {
            Err(format!("{column} {} could be a decimal or thousands; write the step in digits alone", excerpt(cell)))
        }
        Some(step) => Ok(Some(step)),
        None => Err(format!("{column} is a whole number from 0 up, not {}", excerpt(cell))),
    }
}
