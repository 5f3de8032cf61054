//! The Turtle family a statement at a time, so that a bad one can be left out whole. The parser's own recovery would
//! keep a triple and lose its annotation, and so make a doubtful statement certain.

use super::builder::DocumentBuilder;
use super::rdf::syntax_error;
use super::turtle::Turtle;
use super::watch::{MAX_TERM_BYTES, Position, Scanner, too_deep, too_long};
use crate::error::{Error, Result};
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::Quad;
use std::io::{BufRead, Read};

pub(super) struct Lenient<'a, 'd> {
    pub name: &'a str,
    pub turtle: &'a mut Turtle,
    pub document: &'a mut DocumentBuilder<'d>,
    /// Those before the statement that is being read.
    pub lines: u64,
}

impl Lenient<'_, '_> {
    pub fn load(mut self, mut reader: impl BufRead) -> Result<()> {
        let (mut scanner, mut line, mut statement) = (Scanner::default(), Vec::new(), Vec::new());
        // What stands before the `{` of the graph that is open.
        let mut graph: Option<Vec<u8>> = None;
        loop {
            line.clear();
            let read = reader.by_ref().take(MAX_TERM_BYTES as u64 + 1).read_until(b'\n', &mut line);
            if read.map_err(|error| Error::read(self.name, error))? == 0 {
                break;
            } else if statement.len() + line.len() > MAX_TERM_BYTES {
                return Err(Position::after_lines(self.lines).error(self.name, too_long()));
            }
            let mut has_started = !statement.is_empty();
            let mut is_declaration = false;
            for (at, &byte) in line.iter().enumerate() {
                let (is_syntax, next) = (scanner.feed(byte), line.get(at + 1).copied().unwrap_or(b'\n'));
                if !has_started && (is_syntax || byte == b'#') && (byte == b'#' || byte.is_ascii_whitespace()) {
                    if byte == b'#' || byte == b'\n' {
                        self.lines += 1;
                        scanner = Scanner::default();
                        statement.clear();
                        break;
                    }
                } else if !std::mem::replace(&mut has_started, true) {
                    let starts =
                        |word: &[u8]| line[at..].get(..word.len()).is_some_and(|own| own.eq_ignore_ascii_case(word));
                    is_declaration = [&b"prefix "[..], b"base ", b"version "].into_iter().any(starts);
                }
                statement.push(byte);
                match byte {
                    b'{' if is_syntax && next != b'|' && graph.is_none() => {
                        self.lines += memchr::memchr_iter(b'\n', &statement).count() as u64;
                        graph = Some(statement.drain(..).map(|byte| if byte == b'\n' { b' ' } else { byte }).collect());
                    }
                    b'}' if is_syntax && !statement.ends_with(b"|}") && graph.is_some() => {
                        statement.pop();
                        self.take(&mut statement, graph.take().as_deref())?;
                    }
                    b'.' if is_syntax && (next.is_ascii_whitespace() || next == b'#') => {
                        self.take(&mut statement, graph.as_deref())?
                    }
                    b'>' | b'\n' if is_declaration => self.take(&mut statement, None)?,
                    _ => continue,
                }
                (has_started, is_declaration) = (false, false);
            }
        }
        if scanner.is_in_long_string() {
            return Err(
                Position::after_lines(self.lines).error(self.name, "a long string in this statement never ends")
            );
        }
        self.take(&mut statement, graph.as_deref())
    }

    fn take(&mut self, statement: &mut Vec<u8>, graph: Option<&[u8]>) -> Result<()> {
        if let Err(error) = self.add(statement, graph) {
            self.document.skips.note(|| error)?;
            // A line that is cut off runs into the next statement.
            let last = memchr::memrchr(b'\n', statement).map(|end| &statement[end + 1..]);
            if let Some(last) = last.filter(|last| last.first().is_some_and(|first| !first.is_ascii_whitespace())) {
                let _ = self.add(last, graph);
            }
        }
        self.lines += memchr::memchr_iter(b'\n', statement).count() as u64;
        statement.clear();
        Ok(())
    }

    fn add(&mut self, statement: &[u8], graph: Option<&[u8]>) -> Result<()> {
        let text = graph.map_or_else(|| statement.to_vec(), |graph| [graph, statement, b"\n}"].concat());
        if Scanner::is_too_deep(&text) {
            return Err(Position::after_lines(self.lines).error(self.name, too_deep()));
        }
        let as_line = || RdfParser::from_format(RdfFormat::NQuads).for_slice(&text).collect::<Result<Vec<Quad>, _>>();
        let (quads, declared) = match self.turtle.prefixes.is_empty().then(as_line) {
            Some(Ok(quads)) => (quads, None),
            _ => self.turtle.parse_all(&text).map_err(|error| syntax_error(self.name, &error.into(), self.lines))?,
        };
        quads.iter().for_each(|quad| self.document.quad(quad.as_ref()));
        self.document.pause();
        if let Some(declared) = declared {
            self.turtle.declare(declared);
        }
        Ok(())
    }
}
