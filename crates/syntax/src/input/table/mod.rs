//! Triples as rows of TSV or CSV, with optional bounds, spans and evidence.

mod cells;
mod delimiter;
#[cfg(feature = "arrow")]
pub(super) mod frame;
mod layout;
mod notes;
mod rows;
mod said;
#[cfg(feature = "arrow")]
mod typed;

pub(super) use cells::degree;
pub(super) use delimiter::sniff;

use super::builder::DocumentBuilder;
use super::watch::{Position, Scanner, too_deep};
use crate::error::{Error, Result};
use annolog_core::facts::{ReadOptions, Role, map_flag};
use annolog_core::model::{Id, Time, excerpt, vocab};
use layout::{Layout, Roles};
use notes::Notes;
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::{BlankNodeRef, NamedNodeRef};
use rows::{Row, Rows};
use said::Said;
use smallvec::SmallVec;
use std::{borrow::Cow, io::BufRead};

/// How many rows are looked at to find the delimiter and the header.
const LEADING_ROWS: usize = 20;
const PARTS: [&str; 3] = ["subject", "predicate", "object"];

/// How many lines of the text the header ends with, if it has one.
pub(super) fn header_lines(text: &[u8], delimiter: u8, options: &ReadOptions) -> Option<u64> {
    let mut rows = Rows::new(text, delimiter);
    let next = || Some(Row::default()).and_then(|mut row| rows.read(&mut row).ok()?.then_some(row));
    let leading = Vec::from_iter(std::iter::from_fn(next).filter(|row| row.filled() > 0).take(LEADING_ROWS));
    layout::find_header(&leading, options).map(|(at, _)| leading[at].line)
}

/// So many `lines` of the source came before.
pub(super) fn load(
    name: &str,
    reader: impl BufRead,
    delimiter: u8,
    lines: u64,
    document: &mut DocumentBuilder<'_>,
) -> Result<()> {
    let (mut rows, mut row) = (Rows::new(reader, delimiter), Row::default());
    let mut read = |row: &mut Row| {
        let outcome = rows.read(row);
        row.line += lines;
        outcome.map_err(|error| at_line(row.line).read_error(name, error))
    };
    let (mut leading, mut counted) = (Vec::new(), 0);
    while counted < LEADING_ROWS && read(&mut row)? {
        counted += usize::from(!row.is_comment());
        leading.extend((row.filled() > 0).then(|| row.clone()));
    }
    let (mut table, start) = Table::new(name, &leading, delimiter == b'\t', document)?;
    leading[start..].iter().try_for_each(|row| table.row(row))?;
    table.document.pin();
    while read(&mut row)? {
        table.row(&row)?;
        table.document.pause();
    }
    let warnings = table.notes.warnings(&table.layout).into_iter();
    document.warnings.extend(warnings.map(|(line, message)| at_line(line).error(name, message).to_string()));
    Ok(())
}

fn at_line(line: u64) -> Position {
    Position::after_lines(line.saturating_sub(1))
}

struct Table<'a, 'd> {
    name: &'a str,
    document: &'a mut DocumentBuilder<'d>,
    is_tabbed: bool,
    layout: Layout,
    header: Option<Row>,
    roles: Roles,
    notes: Notes,
    /// The last cell that had a time. The next often has the same.
    last_time: (String, Time),
}

impl<'a, 'd> Table<'a, 'd> {
    /// From the first rows. Also gives where among them the data starts.
    fn new(
        name: &'a str,
        rows: &[Row],
        is_tabbed: bool,
        document: &'a mut DocumentBuilder<'d>,
    ) -> Result<(Self, usize)> {
        let (options, mut notes) = (document.options, Notes::default());
        let (layout, header, start) = match layout::find_header(rows, options) {
            Some((at, layout)) => (layout, Some(rows[at].clone()), at + 1),
            None => {
                let mut content = rows.iter().enumerate().filter(|(_, row)| !row.is_comment()).peekable();
                let has_data = rows.iter().any(|row| row.filled() > 1);
                let title = content.next_if(|(_, row)| row.filled() == 1 && has_data);
                notes.title = title.map(|(_, row)| row.line);
                let data: Vec<_> = content.map(|(_, row)| row).collect();
                (headless_layout(name, &data, document)?, None, title.map_or(0, |(at, _)| at + 1))
            }
        };
        notes.header = header.as_ref().map(|row| row.line);
        let roles = Roles::of(&layout, document).map_err(|why| at_line(notes.header.unwrap_or(1)).error(name, why))?;
        Ok((
            Self { name, document, is_tabbed, layout, header, roles, notes, last_time: (String::new(), 0.into()) },
            start,
        ))
    }

    fn row(&mut self, row: &Row) -> Result<()> {
        if row.is_comment() {
            self.notes.comments.note(row.filled() >= 3, row.line);
            return Ok(());
        }
        let cells = row.cells();
        for &at in &self.roles.suspects {
            let cell = cells.as_ref().and_then(|cells| cells.get(at));
            if cell.is_some_and(|cell| cells::degree(&cells::unquoted(cell)).is_ok()) {
                let column = &self.layout.columns[at];
                let message = format!("the column {} looks like a bound; {}", column.name, self.layout.advice(at));
                return Err(at_line(row.line).error(self.name, message));
            }
        }
        let outcome = match cells {
            None => Err("this row is not UTF-8; save the file as UTF-8".into()),
            Some(cells) if cells.is_empty() || self.repeats_header(&cells) => Ok(()),
            Some(cells) => self.add(&cells, row.line),
        };
        outcome.or_else(|message| self.document.skips.note(|| at_line(row.line).error(self.name, message)))
    }

    /// As where files were joined. Single letters may well be names.
    fn repeats_header(&self, cells: &[&str]) -> bool {
        let is_label =
            |(cell, column): (&&str, &layout::Column)| cell.trim_matches(['"', '?']).eq_ignore_ascii_case(&column.name);
        self.header.is_some()
            && cells.iter().zip(&self.layout.columns).all(is_label)
            && cells.iter().all(|cell| cell.len() != 1)
    }

    fn add(&mut self, cells: &[&str], line: u64) -> Result<(), String> {
        let (length, width) = (cells.len(), self.layout.columns.len());
        if length > width {
            return Err(format!("this row has {length} cells, not {width}; quote a cell that holds the separator"));
        }
        let is_tabbed = self.is_tabbed;
        let raw = |at: usize| cells.get(at).copied().unwrap_or_default();
        let cell = |at: usize| if is_tabbed { cells::unquoted(raw(at)) } else { raw(at).into() };
        let has_terms = self.roles.parts[1].is_some_and(|at| raw(at).starts_with('<'));
        let (mut triple, is_wide) = ([vocab::TYPE; 3], self.roles.parts[2].is_none());
        for (part, term) in triple.iter_mut().enumerate().take(if is_wide { 1 } else { 3 }) {
            *term = match self.roles.parts[part] {
                None => self.document.given_predicate(),
                Some(at)
                    if part == 2
                        && is_tabbed
                        && has_terms
                        && raw(at).starts_with('"')
                        && !raw(at).starts_with("\"\"\"") =>
                {
                    self.term(raw(at), part, line)?
                }
                Some(at) if part == 2 && self.layout.columns[at].role == Some(Role::Value) && !cell(at).is_empty() => {
                    self.value(&cell(at), at, line)?
                }
                Some(at) => self.term(&cell(at), part, line)?,
            };
        }
        if !self.document.is_valid(triple) {
            return Err("a subject is a name or a blank node, and a predicate is a name".into());
        }
        let stated = self.roles.annotations.iter().map(|&(property, at)| (property, at, cell(at)));
        let stated: SmallVec<[_; 4]> = stated.filter(|(.., cell)| !cell.is_empty()).collect();
        let said = self.said(&stated, line)?;
        let mut triples = SmallVec::<[_; 1]>::from_iter((!is_wide).then_some(triple));
        for (property, at) in self.roles.properties.clone().into_iter().filter(|own| !cell(own.1).is_empty()) {
            let object = match self.layout.columns[at].role {
                Some(Role::Name) => self.term(&cell(at), 2, line),
                _ => self.value(&cell(at), at, line),
            };
            triples.push([
                triple[0],
                property,
                object.map_err(|why| format!("{}: {why}", self.layout.columns[at].name))?,
            ]);
        }
        triples.iter().try_for_each(|&own| said.state(own, line, self.document))?;
        self.notes.see_doubt(said.has_doubt(), line);
        self.notes.see(triple, line);
        Ok(())
    }

    /// `stated` are the cells that are not empty, each with its `an:` property and its column.
    fn said(&mut self, stated: &[(Id, usize, Cow<'_, str>)], line: u64) -> Result<Said, String> {
        let (mut lower, mut upper, mut from, mut until, mut others) = (None, None, None, None, Vec::new());
        for &(property, at, ref cell) in stated {
            let read = match property {
                vocab::LOWER => cells::degree(cell).map(|units| lower = Some(units)),
                vocab::UPPER => cells::degree(cell).map(|units| upper = Some(units)),
                vocab::FROM => self.time(cell).map(|time| from = Some(time)),
                vocab::UNTIL => self.time(cell).map(|time| until = Some(time)),
                vocab::SOURCE | vocab::CHOICE => self.term(cell, 2, line).map(|source| others.push((property, source))),
                _ => cells::weight(cell)
                    .map(|weight| others.push((property, self.document.term(weight.as_ref().into())))),
            };
            let column =
                if self.header.is_some() { &self.layout.columns[at].name } else { vocab::TERMS[property as usize].1 };
            read.map_err(|why| format!("{column} {why}"))?;
        }
        Ok(Said { lower, upper, from, until, others })
    }

    fn value(&mut self, cell: &str, column: usize, line: u64) -> Result<Id, String> {
        let value = cells::value(cell)?;
        self.notes.see_value(column, &value, line);
        Ok(self.document.term(value.as_ref().into()))
    }

    fn time(&mut self, cell: &str) -> Result<Time, String> {
        if self.last_time.0 != cell {
            self.last_time = (cell.into(), cells::time(cell, self.document.options.years)?);
        }
        Ok(self.last_time.1)
    }

    fn term(&mut self, cell: &str, part: usize, line: u64) -> Result<Id, String> {
        match cell.as_bytes() {
            [] => Err(format!(
                "this row has no {}; a row is subject, predicate and object, with tabs, commas or semicolons between",
                PARTS[part]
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
                    _ => Err(format!("the {} {} is not a term of N-Triples", PARTS[part], excerpt(cell))),
                }
            }
            _ if cell.contains(['\n', '\r']) => {
                Err(format!("the {} runs over several lines; is a quote not closed?", PARTS[part]))
            }
            _ => {
                self.notes.see_name(cell, line, self.document);
                Ok(self.document.word(cell, part == 1))
            }
        }
    }
}

/// The layout of a table in which no header was found, unless its rows say that it would be misread.
fn headless_layout(name: &str, rows: &[&Row], document: &DocumentBuilder<'_>) -> Result<Layout, Error> {
    let (options, labels) = (document.options, rows.iter().map(|row| row.labels()).collect::<Vec<_>>());
    let Some(first) = rows.first() else { return Ok(Layout::without_header(3, options)) };
    let layout = Layout::without_header(first.cells().map_or(3, |cells| cells.len()), options);
    let is_weighted =
        options.predicate.is_some() && labels.iter().all(|row| row.get(2).is_some_and(|cell| cells::is_number(cell)));
    let message = if layout.columns.iter().any(|column| column.is_mapped) {
        return Ok(layout);
    } else if first.filled() >= 2 && layout::looks_like_header(&labels[0], &labels[1..]) {
        let flag = map_flag(&labels[0][0], Role::Subject);
        format!(
            "this row looks like a header; say what its columns mean, as in {flag}. If it is data, say --map 1=subject"
        )
    } else if first.filled() == 2 && options.predicate.is_none() && rows.iter().all(|row| row.filled() == 2) {
        "these rows have no predicate; give them one with --predicate NAME".into()
    } else if is_weighted {
        "the third column could be an object or a weight; say which, as in --map 2=object --map 3=lower".into()
    } else {
        return Ok(layout);
    };
    Err(at_line(first.line).error(name, message))
}
