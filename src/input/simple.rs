//! A short cut past the parser for the usual line: terms without escapes, and single spaces or tabs between them.
//!
//! The parser checks each IRI wherever it occurs, which is most of its work. Here only a new one is checked. Whatever
//! is not plainly right is left to the parser, so this never decides that a line is wrong.

use super::document::Staged;
use crate::model::{Dictionary, Id, vocab};
use oxigraph::model::{BlankNodeRef, Literal, LiteralRef, NamedNodeRef};

pub(super) struct SimpleLines<'a> {
    known: &'a Dictionary,
    pub staged: Staged,
    has_graphs: bool,
    /// The last IRI in each column, which the next line often repeats.
    previous: [(&'a str, Id); 4],
}

impl<'a> SimpleLines<'a> {
    pub fn new(known: &'a Dictionary, has_graphs: bool) -> Self {
        Self { known, staged: Staged::after(known), has_graphs, previous: [("", 0); 4] }
    }

    /// `None` leaves the line to the parser.
    pub fn read(&mut self, mut line: &'a str) -> Option<()> {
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
        Some(self.staged.term(BlankNodeRef::new_unchecked(&after[..length]).into()))
    }

    #[inline]
    fn iri(&mut self, column: usize, rest: &mut &'a str) -> Option<Id> {
        let (opened, after) = rest.split_at(memchr::memchr(b'>', rest.as_bytes())?);
        let iri = opened.strip_prefix('<')?;
        *rest = after_gap(&after[1..])?;
        if self.previous[column].0 != opened {
            let found = self.known.find_opened(opened).or_else(|| self.staged.find_opened(opened));
            let id = found.or_else(|| Some(self.staged.term(NamedNodeRef::new(iri).ok()?.into())))?;
            self.previous[column] = (opened, id);
        }
        Some(self.previous[column].1)
    }

    fn literal(&mut self, rest: &mut &'a str) -> Option<Id> {
        let (opened, after) = rest.split_at(1 + memchr::memchr3(b'"', b'\\', b'\r', &rest.as_bytes()[1..])?);
        let (text, after) = (&opened[1..], after.strip_prefix('"')?);
        let (suffix, after) = after.split_at(after.find([' ', '\t'])?);
        *rest = after_gap(after)?;
        if suffix.is_empty() {
            let new = || self.staged.term(LiteralRef::new_simple_literal(text).into());
            return Some(self.known.find_opened(opened).unwrap_or_else(new));
        }
        if let Some(language) = suffix.strip_prefix('@') {
            return Some(self.staged.term(Literal::new_language_tagged_literal(text, language).ok()?.as_ref().into()));
        }
        // Some of RDF's own datatypes need a language.
        let datatype = suffix.strip_prefix("^^<")?.strip_suffix('>').filter(|iri| !iri.starts_with(vocab::RDF))?;
        Some(self.staged.term(LiteralRef::new_typed_literal(text, NamedNodeRef::new(datatype).ok()?).into()))
    }
}

#[inline]
fn after_gap(text: &str) -> Option<&str> {
    text.strip_prefix([' ', '\t'])
}
