//! N-Triples and N-Quads, with a short cut past the parser for the usual line: terms without escapes, and single
//! spaces or tabs between them.
//!
//! The parser checks each IRI wherever it occurs, which is most of its work. Here only a new one is checked. Whatever
//! is not plainly right is left to the parser, so the short cut never decides that a line is wrong.

use super::chunks::Syntax;
use super::staged::Staged;
use super::watch::Scanner;
use annolog_core::model::Id;
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::Quad;

pub(super) struct Lines(pub RdfFormat);

impl Syntax for Lines {
    fn parse(&self, text: &str, staged: &mut Staged) -> (usize, Option<Self>) {
        let mut simple = SimpleLines { staged, has_graphs: self.0 == RdfFormat::NQuads, previous: [("", 0); 4] };
        let mut start = 0;
        for end in memchr::memchr_iter(b'\n', text.as_bytes()) {
            let line = text[start..end].trim_end_matches('\r');
            if simple.read(line).is_none() {
                let quads = || RdfParser::from_format(self.0).for_slice(line).collect::<Result<Vec<Quad>, _>>().ok();
                let Some(quads) = (!Scanner::is_too_deep(line.as_bytes())).then(quads).flatten() else { break };
                quads.iter().for_each(|quad| simple.staged.quad(quad.as_ref()));
            }
            start = end + 1;
        }
        (start, None)
    }
}

struct SimpleLines<'a> {
    staged: &'a mut Staged,
    has_graphs: bool,
    /// The last IRI in each column, which the next line often repeats.
    previous: [(&'a str, Id); 4],
}

impl<'a> SimpleLines<'a> {
    /// `None` leaves the line to the parser.
    fn read(&mut self, mut line: &'a str) -> Option<()> {
        let rest = &mut line;
        let subject = self.node(0, rest)?;
        let predicate = self.iri(1, rest)?;
        let object = if rest.starts_with('"') { self.literal(rest)? } else { self.node(2, rest)? };
        let graph = if *rest == "." || !self.has_graphs { None } else { Some(self.node(3, rest)?) };
        (*rest == ".").then(|| self.staged.quads.push(([subject, predicate, object], graph)))
    }

    #[inline]
    fn node(&mut self, column: usize, rest: &mut &'a str) -> Option<Id> {
        let Some(after) = rest.strip_prefix("_:") else { return self.iri(column, rest) };
        let length = after.bytes().position(|byte| !byte.is_ascii_alphanumeric()).filter(|&length| length > 0)?;
        *rest = after_gap(&after[length..])?;
        Some(self.staged.blank(&after[..length]))
    }

    #[inline]
    fn iri(&mut self, column: usize, rest: &mut &'a str) -> Option<Id> {
        let (opened, after) = rest.split_at(memchr::memchr(b'>', rest.as_bytes())?);
        opened.strip_prefix('<')?;
        *rest = after_gap(&after[1..])?;
        if self.previous[column].0 != opened {
            self.previous[column] = (opened, self.staged.iri(opened)?);
        }
        Some(self.previous[column].1)
    }

    fn literal(&mut self, rest: &mut &'a str) -> Option<Id> {
        let (opened, after) = rest.split_at(1 + memchr::memchr3(b'"', b'\\', b'\r', &rest.as_bytes()[1..])?);
        let after = after.strip_prefix('"')?;
        let (suffix, after) = after.split_at(after.find([' ', '\t'])?);
        *rest = after_gap(after)?;
        match suffix.strip_prefix('@') {
            _ if suffix.is_empty() => Some(self.staged.string(opened)),
            Some(language) => self.staged.tagged(&opened[1..], language),
            None => self.staged.typed(&opened[1..], suffix.strip_prefix("^^<")?.strip_suffix('>')?),
        }
    }
}

#[inline]
fn after_gap(text: &str) -> Option<&str> {
    text.strip_prefix([' ', '\t'])
}
