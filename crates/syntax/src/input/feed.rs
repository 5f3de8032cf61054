//! Statements from a source that has no end, as a table or in Turtle.
//!
//! All the whole statements that have arrived are read as one small document. Where that would lose their order, or hide
//! the good ones before a bad one, each is read alone. So the outcome does not depend on how the bytes arrive.

use super::rdf::Stream;
use super::{add, content_lines, table};
use crate::error::{Error, Result};
use annolog_core::facts::{Aliases, Fact, Input, Statements};
use annolog_core::model::{Dictionary, Kind, Prefixes};
use oxigraph::io::RdfFormat;
use regex::bytes::Regex;
use std::collections::VecDeque;
use std::io::{ErrorKind, Read};
use std::sync::{Arc, LazyLock};

const READ_BYTES: usize = 1 << 22;
/// A header comes within so many.
const LEADING_LINES: u64 = 20;
const MAX_STATEMENT_BYTES: usize = 1 << 26;

static DECLARATIONS: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?im)^(?:[ \t]*@?(?:prefix\s+[^\s:]*:|base)\s*<[^>]*>[ \t]*\.?)+").expect("it is a valid pattern")
});

pub struct Feed<'a> {
    name: String,
    reader: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    /// The bytes from `start` on are not read yet, and whole statements end at `ends`.
    bytes: Vec<u8>,
    start: usize,
    ends: VecDeque<usize>,
    lines: u64,
    /// Once it is known: a table's delimiter, or `None` for Turtle.
    delimiter: Option<Option<u8>>,
    /// The header or the declarations so far, which each part needs.
    prologue: Vec<u8>,
    is_piecemeal: bool,
}

/// Facts in the order of their arrival, with stamps in their spans.
pub struct Arrivals {
    pub terms: Arc<Dictionary>,
    pub facts: Vec<Fact>,
    pub prefixes: Prefixes,
    pub warnings: Vec<String>,
    /// The reader may have to wait for more.
    pub is_last_at_hand: bool,
}

fn count_lines(bytes: &[u8]) -> u64 {
    bytes.iter().filter(|&&byte| byte == b'\n').count() as u64
}

/// The ends of the lines that end a row.
fn row_ends(text: &[u8], delimiter: u8) -> VecDeque<usize> {
    let mut is_quoted = false;
    let ends_row = |&(_, &byte): &(usize, &u8)| {
        // Between tabs, a quote may be one of N-Triples.
        is_quoted ^= byte == b'"' && delimiter != b'\t';
        byte == b'\n' && !is_quoted
    };
    (1..).zip(text).filter(ends_row).map(|(end, _)| end).collect()
}

/// The ends of the lines that end a statement or a graph.
fn statement_ends(text: &[u8]) -> VecDeque<usize> {
    let (mut ends, mut at, mut depth, mut is_whole) = (VecDeque::new(), 0, 0, false);
    while let Some(&byte) = text.get(at) {
        let rest = &text[at..];
        let closing: &[u8] = match rest {
            [b'"', b'"', b'"', ..] | [b'\'', b'\'', b'\'', ..] => &rest[..3],
            [b'"' | b'\'', ..] => &rest[..1],
            [b'<', b'<', ..] => b"<",
            [b'<', ..] => b">",
            _ => b"",
        };
        at += closing.len().max(1) + usize::from(byte == b'\\');
        match byte {
            b'\n' if is_whole && depth == 0 => ends.push_back(at),
            b'#' => at += rest[1..].iter().take_while(|&&own| own != b'\n').count(),
            _ if byte.is_ascii_whitespace() => {}
            _ => is_whole = byte == b'.' || (byte == b'}' && !text[..at - 1].ends_with(b"|")),
        }
        depth += i32::from(byte == b'{') - i32::from(byte == b'}');
        while text.get(at..).is_some_and(|rest| {
            !rest.is_empty() && !rest.starts_with(closing) && (closing.len() == 3 || rest[0] != b'\n')
        }) {
            at += 1 + usize::from(text[at] == b'\\');
        }
        at += if text.get(at) == Some(&b'\n') { 0 } else { closing.len() };
    }
    ends
}

impl<'a> Feed<'a> {
    pub fn new(name: String, reader: Box<dyn Read + 'a>) -> Self {
        let (bytes, ends, prologue) = Default::default();
        Self {
            name,
            reader,
            buffer: vec![0; READ_BYTES],
            bytes,
            start: 0,
            ends,
            lines: 0,
            delimiter: None,
            prologue,
            is_piecemeal: false,
        }
    }

    /// Waits for at least one statement, and reads it as `like` is read. `None` at the end.
    pub fn next(&mut self, like: &Input, aliases: &Aliases) -> Result<Option<Arrivals>> {
        while self.ends.is_empty() {
            if !self.receive(like)? {
                return Ok(None);
            }
        }
        if !self.is_piecemeal
            && let Ok(Some(all)) = self.take(self.ends.len(), like, aliases)
        {
            return Ok(Some(all));
        }
        self.is_piecemeal = true;
        self.take(1, like, aliases)
    }

    /// Tells whether there was more.
    fn receive(&mut self, like: &Input) -> Result<bool> {
        self.bytes.drain(..std::mem::take(&mut self.start));
        let length = match self.reader.read(&mut self.buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => return Ok(true),
            outcome => outcome.map_err(|error| Error::read(&self.name, error))?,
        };
        self.bytes.extend_from_slice(&self.buffer[..length]);
        if self.bytes.len() > MAX_STATEMENT_BYTES {
            return Err(Error::read(&self.name, format!("the statement after line {} does not end", self.lines)));
        } else if self.delimiter.is_none() {
            self.bytes.drain(..if self.bytes.starts_with("\u{FEFF}".as_bytes()) { 3 } else { 0 });
            let whole = if length == 0 {
                self.bytes.len()
            } else {
                self.bytes.iter().rposition(|&byte| byte == b'\n').unwrap_or(0)
            };
            let sample = String::from_utf8_lossy(&self.bytes[..whole]);
            self.delimiter = content_lines(&sample).next().map(|first| table::sniff(&self.name, first, &like.options));
        }
        self.ends = match self.delimiter {
            Some(Some(delimiter)) => row_ends(&self.bytes, delimiter),
            Some(None) => statement_ends(&self.bytes),
            None => return Ok(length > 0),
        };
        self.ends.extend((length == 0 && !self.bytes.is_empty()).then_some(self.bytes.len()));
        self.is_piecemeal = false;
        Ok(length > 0 || !self.ends.is_empty())
    }

    /// Reads so many statements. `None`, with none taken, if there are several and they have to be read one by one.
    fn take(&mut self, count: usize, like: &Input, aliases: &Aliases) -> Result<Option<Arrivals>> {
        let (name, own) = (&self.name, &self.bytes[self.start..self.ends[count - 1]]);
        let (text, lines) = ([&self.prologue, own].concat(), self.lines.saturating_sub(count_lines(&self.prologue)));
        let mut input = Input { prefixes: like.prefixes.clone(), options: like.options.clone(), ..Input::default() };
        add(&mut input, name, |document| match self.delimiter.flatten() {
            Some(delimiter) => table::load(name, &text[..], delimiter, lines, document),
            None => Stream { name, base: None, document, lines }.load(&text[..], Some(RdfFormat::TriG)),
        })?;
        let (mut facts, rest) = Statements::read_in_order(&input, &Aliases::of(&input, aliases))?;
        rest.check_passing(&input)?;
        let has_blank = |fact: &Fact| fact.triple.iter().any(|&term| input.terms.kind(term) == Kind::Blank);
        if count > 1 && (rest.plain.len() > 0 || facts.iter().any(has_blank)) {
            return Ok(None);
        }
        facts.extend(rest.plain.triples().into_iter().map(|triple| Fact::plain(triple, 0)));
        match self.delimiter.flatten() {
            Some(delimiter) if self.prologue.is_empty() && self.lines < LEADING_LINES => {
                let lines = table::header_lines(own, delimiter, &like.options).unwrap_or(0);
                self.prologue =
                    own.split_inclusive(|&byte| byte == b'\n').take(lines as usize).flatten().copied().collect();
            }
            Some(_) => {}
            None => {
                DECLARATIONS.find_iter(own).for_each(|found| self.prologue.extend([found.as_bytes(), b"\n"].concat()))
            }
        }
        (self.lines, self.start) = (self.lines + count_lines(own), self.ends[count - 1]);
        self.ends.drain(..count);
        Ok(Some(Arrivals {
            terms: input.terms,
            prefixes: input.prefixes,
            facts,
            warnings: rest.warnings,
            is_last_at_hand: self.ends.is_empty(),
        }))
    }
}
