//! Turtle, TriG, N-Triples and N-Quads.

use super::builder::DocumentBuilder;
use super::chunks;
use super::lenient::Lenient;
use super::lines::Lines;
use super::turtle::Turtle;
use super::watch::{Position, Scanner, Watched};
use crate::error::{Error, Result};
use oxigraph::io::{RdfFormat, RdfParseError, RdfParser, RdfSyntaxError};
use oxigraph::model::{GraphName, NamedNodeRef, Quad, TermRef, vocab::rdf};
use std::io::{BufRead, Read};

pub(super) struct Stream<'a, 'd> {
    pub name: &'a str,
    pub base: Option<&'a str>,
    pub document: &'a mut DocumentBuilder<'d>,
    /// How many have been loaded already.
    pub lines: u64,
}

impl Stream<'_, '_> {
    /// Without a format, it is Turtle, TriG, N-Triples or N-Quads.
    pub fn load(mut self, mut reader: impl BufRead, format: Option<RdfFormat>) -> Result<()> {
        let unreadable = |error| Error::read(self.name, error);
        let mut lines = match format {
            None => Lines(RdfFormat::NQuads),
            Some(format @ (RdfFormat::NTriples | RdfFormat::NQuads)) => Lines(format),
            Some(RdfFormat::Turtle) if !self.document.options.lenient => return self.parse(reader, RdfFormat::Turtle),
            Some(RdfFormat::Turtle | RdfFormat::TriG) => return self.load_turtle(reader),
            Some(format) => return self.parse(reader, format),
        };
        // Turtle can look like N-Triples for any number of lines, so we read lines until one is something else.
        let unread = chunks::load(&mut reader, &mut lines, self.document, &mut self.lines).map_err(unreadable)?;
        let first = unread.split(|&byte| byte == b'\n').next().unwrap_or_default();
        let is_quad = || {
            let quad = RdfParser::from_format(RdfFormat::NQuads).for_slice(first).next();
            quad.is_some_and(|quad| quad.is_ok_and(|quad| !quad.graph_name.is_default_graph()))
        };
        let is_lines = format.is_some() || self.document.has_graphs() || (!Scanner::is_too_deep(first) && is_quad());
        match unread.as_slice().chain(reader) {
            _ if unread.is_empty() => Ok(()),
            rest if is_lines && !self.document.options.lenient => self.parse(rest, lines.0),
            rest => self.load_turtle(rest),
        }
    }

    fn load_turtle(mut self, mut reader: impl BufRead) -> Result<()> {
        let mut turtle = Turtle { base: self.base.map(String::from), ..Turtle::default() };
        let unread = chunks::load(&mut reader, &mut turtle, self.document, &mut self.lines);
        let unread = unread.map_err(|error| Error::read(self.name, error))?;
        let reader = unread.as_slice().chain(reader);
        if self.document.options.lenient {
            Lenient { name: self.name, turtle: &mut turtle, document: self.document, lines: self.lines }
                .load(reader)?;
        } else if !unread.is_empty() {
            let position = &Position::after_lines(self.lines);
            let reader = Watched { reader, pause_after: b'\n', position, scanner: Scanner::default() };
            let mut quads = turtle.parser().for_reader(reader);
            quads.try_for_each(|quad| self.add(quad.map_err(Into::into), position))?;
            turtle.prefixes = quads.prefixes().map(|(name, iri)| (name.into(), iri.into())).collect();
        }
        turtle.prefixes.iter().for_each(|(name, namespace)| self.document.prefixes.add(name, namespace));
        Ok(())
    }

    fn parse(&mut self, reader: impl BufRead, format: RdfFormat) -> Result<()> {
        let mut parser = RdfParser::from_format(format);
        if let Some(base) = self.base {
            parser = parser.with_base_iri(base).map_err(|error| Error::read(self.name, error))?;
        }
        let position = &Position::after_lines(self.lines);
        let mut quads =
            parser.for_reader(Watched { reader, pause_after: b'\n', position, scanner: Scanner::default() });
        quads.try_for_each(|quad| self.add(quad, position))?;
        quads.prefixes().for_each(|(name, namespace)| self.document.prefixes.add(name, namespace));
        Ok(())
    }

    fn add(&mut self, quad: Result<Quad, RdfParseError>, position: &Position) -> Result<()> {
        self.document.pause();
        quad.map(|quad| self.document.quad(quad.as_ref())).map_err(|error| match error {
            RdfParseError::Syntax(error) if error.location().is_some() => syntax_error(self.name, &error, self.lines),
            RdfParseError::Syntax(error) => position.error(self.name, message(&error)),
            RdfParseError::Io(error) => position.read_error(self.name, error),
        })
    }
}

/// What is wrong with a quad whose terms the parser did not check.
pub(super) fn fault(quad: &Quad) -> Option<String> {
    fn of_term(term: TermRef<'_>) -> Option<String> {
        match term {
            TermRef::NamedNode(node) => NamedNodeRef::new(node.as_str()).err().map(|why| format!("{node}: {why}")),
            TermRef::Literal(literal) => match literal.language() {
                Some(tag) => oxigraph::model::Literal::new_language_tagged_literal("", tag)
                    .err()
                    .map(|why| format!("@{tag}: {why}")),
                None if [rdf::LANG_STRING, rdf::DIR_LANG_STRING].contains(&literal.datatype()) => {
                    Some(format!("{literal} needs a language"))
                }
                None => of_term(literal.datatype().into()),
            },
            TermRef::Triple(triple) => fault(&triple.clone().in_graph(GraphName::DefaultGraph)),
            TermRef::BlankNode(_) => None,
        }
    }
    let graph = if let GraphName::NamedNode(name) = &quad.graph_name { Some(name.into()) } else { None };
    [(&quad.subject).into(), (&quad.predicate).into(), quad.object.as_ref()].into_iter().chain(graph).find_map(of_term)
}

pub(super) fn message(error: &impl ToString) -> String {
    let text = error.to_string();
    let after_position = text.strip_prefix("Parser error ").and_then(|rest| rest.split_once(": "));
    let message = after_position.map_or(text.as_str(), |(_, message)| message).to_owned();
    if message.to_lowercase().contains("utf-8") { message + "; save the file as UTF-8" } else { message }
}

pub(super) fn syntax_error(name: &str, error: &RdfSyntaxError, lines_before: u64) -> Error {
    let (line, column) = error.location().map_or((0, 0), |range| (range.start.line, range.start.column));
    Error::Syntax { file: name.into(), line: lines_before + line + 1, column: column + 1, message: message(error) }
}
