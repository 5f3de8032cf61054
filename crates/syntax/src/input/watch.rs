//! Watching bytes on their way to a parser, to know the place of a fault and to enforce the limits on nesting.

use super::compression::invalid;
use crate::error::Error;
use std::cell::Cell;
use std::io::{self, BufRead, Read};

/// The limit of Oxigraph's parsers, which ours share.
pub(super) const MAX_TERM_BYTES: usize = 16 << 20;
/// Triple terms and JSON are built, copied and dropped recursively.
pub(super) const MAX_NESTING: usize = 128;
const LARGE_BUFFER: usize = 16 << 10;

pub(super) fn too_long() -> String {
    format!("a term or a row is longer than {} MiB, which is the limit", MAX_TERM_BYTES >> 20)
}

pub(super) fn too_deep() -> String {
    format!("terms are nested more than {MAX_NESTING} deep, which is the limit")
}

/// Lines ended, and characters read on the current one.
#[derive(Clone, Default)]
pub(super) struct Position(Cell<(u64, u64)>);

impl Position {
    pub fn after_lines(lines: u64) -> Self {
        Self(Cell::new((lines, 0)))
    }

    pub fn advance(&self, bytes: &[u8]) {
        let (lines, column) = self.0.get();
        let characters = |bytes: &[u8]| bytes.iter().filter(|&byte| byte & 0xC0 != 0x80).count() as u64;
        self.0.set(match memchr::memrchr(b'\n', bytes) {
            Some(last) => (lines + memchr::memchr_iter(b'\n', bytes).count() as u64, characters(&bytes[last + 1..])),
            None => (lines, column + characters(bytes)),
        });
    }

    pub fn error(&self, file: &str, message: impl Into<String>) -> Error {
        let (lines, column) = self.0.get();
        Error::Syntax { file: file.into(), line: lines + 1, column: column.max(1), message: message.into() }
    }

    /// What the content is to blame for gets a place.
    pub fn read_error(&self, file: &str, error: io::Error) -> Error {
        match error.kind() {
            io::ErrorKind::InvalidData => self.error(file, error.to_string()),
            io::ErrorKind::OutOfMemory => self.error(file, too_long()),
            _ => Error::read(file, error),
        }
    }
}

/// Hands out a piece at a time, so that `position` is near the fault when a parser fails without naming a place.
pub(super) struct Watched<'a, R> {
    pub reader: R,
    pub pause_after: u8,
    pub position: &'a Position,
    pub scanner: Scanner,
}

impl<R: BufRead> Read for Watched<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut length = self.read_piece(out)?;
        // A parser's buffer grows with its longest term. For each read it clears all of that, and scans an open term anew.
        while out.len() > LARGE_BUFFER
            && let more @ 1.. = self.read_piece(&mut out[length..])?
        {
            length += more;
        }
        Ok(length)
    }
}

impl<R: BufRead> Watched<'_, R> {
    fn read_piece(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let available = self.reader.fill_buf()?;
        let available = &available[..available.len().min(out.len())];
        let length = memchr::memchr(self.pause_after, available).map_or(available.len(), |at| at + 1);
        let scanner = &mut self.scanner;
        let too_deep_at =
            available[..length].iter().position(|&byte| scanner.feed(byte) && scanner.depth > MAX_NESTING);
        self.position.advance(&available[..too_deep_at.map_or(length, |at| at + 1)]);
        if too_deep_at.is_some() {
            return Err(invalid(too_deep()));
        }
        out[..length].copy_from_slice(&available[..length]);
        self.reader.consume(length);
        Ok(length)
    }
}

#[derive(Clone, Copy, Default)]
enum Within {
    #[default]
    Syntax,
    /// After one `<` or `>`.
    Angle(u8),
    Iri,
    Comment,
    /// After so many opening quotes.
    Opening(u8, u8),
    String(u8),
    /// With the number of quotes just read.
    LongString(u8, u8),
}

/// Tells the syntax of Turtle or JSON from what is inside its strings, IRIs and comments.
#[derive(Default)]
pub(super) struct Scanner {
    is_json: bool,
    within: Within,
    is_escaped: bool,
    /// Of `<<` in Turtle, and of brackets in JSON.
    pub depth: usize,
}

impl Scanner {
    pub fn json() -> Self {
        Self { is_json: true, ..Self::default() }
    }

    pub fn is_too_deep(turtle: &[u8]) -> bool {
        let mut scanner = Self::default();
        memchr::memmem::find_iter(turtle, b"<<").nth(MAX_NESTING).is_some()
            && turtle.iter().any(|&byte| scanner.feed(byte) && scanner.depth > MAX_NESTING)
    }

    pub fn is_in_long_string(&self) -> bool {
        matches!(self.within, Within::LongString(..))
    }

    /// Whether the byte is syntax.
    #[inline]
    pub fn feed(&mut self, byte: u8) -> bool {
        use Within::*;
        if std::mem::take(&mut self.is_escaped) {
            return false;
        }
        self.within = match (self.within, byte) {
            (Syntax, b'"' | b'\'') => Opening(byte, 1),
            (Syntax, b'#') => Comment,
            (Syntax, b'<' | b'>') => Angle(byte),
            (Syntax | String(_), b'\\') => return self.escape(self.within),
            (LongString(quote, _), b'\\') => return self.escape(LongString(quote, 0)),
            (Syntax, b'{' | b'[' | b'}' | b']') if self.is_json => return self.nest(b"{[".contains(&byte)),
            (Syntax, _) => return true,
            (Angle(first), _) if first == byte => return self.nest(byte == b'<'),
            (Angle(b'<'), _) => return self.again(Iri, byte),
            (Opening(quote, 1), _) if quote == byte => Opening(quote, 2),
            (Opening(quote, 1), _) => return self.again(String(quote), byte),
            (Opening(quote, _), _) if quote == byte => LongString(quote, 0),
            (Angle(_) | Opening(..), _) => return self.again(Syntax, byte),
            (Iri, b'>') | (Iri | Comment | String(_), b'\n' | b'\r') => Syntax,
            (String(quote) | LongString(quote, 2), _) if quote == byte => Syntax,
            (LongString(quote, run), _) => LongString(quote, if quote == byte { run + 1 } else { 0 }),
            (Iri | Comment | String(_), _) => self.within,
        };
        false
    }

    fn escape(&mut self, within: Within) -> bool {
        (self.within, self.is_escaped) = (within, true);
        false
    }

    fn nest(&mut self, opens: bool) -> bool {
        self.within = Within::Syntax;
        self.depth = if opens { self.depth + 1 } else { self.depth.saturating_sub(1) };
        true
    }

    fn again(&mut self, within: Within, byte: u8) -> bool {
        self.within = within;
        self.feed(byte)
    }
}
