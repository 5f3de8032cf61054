//! The bytes of an XML file with every line end as a line feed, and the place that the reader has come to.

use crate::input::compression::invalid;
use crate::input::watch::{MAX_TERM_BYTES, Position, too_long};
use std::io::{self, BufRead, Read};

pub(super) struct Lines<'a> {
    reader: Box<dyn BufRead + 'a>,
    buffer: Vec<u8>,
    /// How much of the buffer has been read, and how much of that `position` counts.
    read: usize,
    counted: usize,
    position: Position,
    is_after_return: bool,
    /// The bytes read since `mark`.
    token: usize,
}

impl<'a> Lines<'a> {
    pub fn new(reader: impl BufRead + 'a) -> Self {
        let (reader, position) = (Box::new(reader), Position::default());
        Self { reader, buffer: Vec::new(), read: 0, counted: 0, position, is_after_return: false, token: 0 }
    }

    /// Starts a new tag or text, and gives the place of the last byte read.
    pub fn mark(&mut self) -> Position {
        self.token = 0;
        self.count();
        self.position.clone()
    }

    fn count(&mut self) {
        self.position.advance(&self.buffer[self.counted..self.read]);
        self.counted = self.read;
    }

    pub fn ahead(&self) -> &[u8] {
        &self.buffer[self.read..]
    }

    /// Adds to what is `ahead`. False at the end of the file.
    pub fn look_further(&mut self) -> io::Result<bool> {
        if self.token + self.ahead().len() > MAX_TERM_BYTES {
            return Err(invalid(too_long()));
        }
        self.count();
        self.buffer.drain(..self.read);
        (self.read, self.counted) = (0, 0);
        let bytes = self.reader.fill_buf()?;
        let mut rest = bytes.strip_prefix(b"\n").filter(|_| self.is_after_return).unwrap_or(bytes);
        while let Some(at) = memchr::memchr(b'\r', rest) {
            self.buffer.extend_from_slice(&rest[..at]);
            self.buffer.push(b'\n');
            rest = rest[at + 1..].strip_prefix(b"\n").unwrap_or(&rest[at + 1..]);
        }
        self.buffer.extend_from_slice(rest);
        self.is_after_return = bytes.ends_with(b"\r");
        let length = bytes.len();
        self.reader.consume(length);
        Ok(length > 0)
    }
}

impl BufRead for Lines<'_> {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.ahead().is_empty() && self.look_further()? {}
        Ok(self.ahead())
    }

    #[inline]
    fn consume(&mut self, length: usize) {
        (self.read, self.token) = (self.read + length, self.token + length);
    }
}

impl Read for Lines<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?.read(out).inspect(|&length| self.consume(length))
    }
}
