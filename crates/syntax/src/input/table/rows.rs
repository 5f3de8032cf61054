//! The rows of a table, each with its line.

use crate::input::compression::invalid;
use crate::input::watch::{MAX_TERM_BYTES, too_long};
use csv_core::ReadRecordResult;
use smallvec::SmallVec;
use std::io::{self, BufRead};

#[derive(Clone, Default)]
pub(super) struct Row {
    /// Both buffers are reused from row to row, and so may be longer than this row needs.
    bytes: Vec<u8>,
    ends: Vec<usize>,
    width: usize,
    pub line: u64,
    /// The line itself starts with `#`, and not a quoted cell.
    starts_with_hash: bool,
}

impl Row {
    fn raw_cells(&self) -> impl Iterator<Item = &[u8]> {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts.zip(&self.ends[..self.width]).map(|(start, &end)| &self.bytes[start..end])
    }

    /// Trimmed, and without the empty ones at the end. `None` if one is not UTF-8.
    pub fn cells(&self) -> Option<SmallVec<[&str; 8]>> {
        let mut cells: SmallVec<_> =
            self.raw_cells().map(|cell| Some(str::from_utf8(cell).ok()?.trim())).collect::<Option<_>>()?;
        cells.truncate(cells.iter().rposition(|cell| !matches!(*cell, "" | "\"\"")).map_or(0, |last| last + 1));
        Some(cells)
    }

    /// The cells as names of columns, whatever bytes they hold.
    pub fn labels(&self) -> Vec<String> {
        self.raw_cells().map(|cell| String::from_utf8_lossy(cell).trim().trim_matches(['"', '?', ' ']).into()).collect()
    }

    pub fn filled(&self) -> usize {
        self.raw_cells().filter(|cell| !matches!(cell.trim_ascii(), b"" | b"\"\"")).count()
    }

    /// `#tag,a,Topic` is a row, and `# a, b, c` is not.
    pub fn is_comment(&self) -> bool {
        self.starts_with_hash && (self.filled() < 3 || self.bytes.starts_with(b"# "))
    }
}

pub(super) struct Rows<R> {
    reader: R,
    parser: csv_core::Reader,
    /// Carriage returns and line feeds so far. Whichever ends this file's lines is the more frequent.
    line_ends: [u64; 2],
}

impl<R: BufRead> Rows<R> {
    pub fn new(reader: R, delimiter: u8) -> Self {
        // Between tabs, quotes belong to literals, and are judged cell by cell.
        let parser = csv_core::ReaderBuilder::new().delimiter(delimiter).quoting(delimiter != b'\t').build();
        Self { reader, parser, line_ends: [0; 2] }
    }

    fn consume(&mut self, length: usize) -> io::Result<()> {
        let taken = &self.reader.fill_buf()?[..length];
        memchr::memchr2_iter(b'\r', b'\n', taken).for_each(|at| self.line_ends[usize::from(taken[at] == b'\n')] += 1);
        self.reader.consume(length);
        Ok(())
    }

    /// False at the end of the file. `row.line` is set even if it fails.
    pub fn read(&mut self, row: &mut Row) -> io::Result<bool> {
        loop {
            row.line = self.line_ends[0].max(self.line_ends[1]) + 1;
            let input = self.reader.fill_buf()?;
            match input.iter().take_while(|byte| matches!(byte, b'\r' | b'\n' | b' ')).count() {
                _ if input.is_empty() => return Ok(false),
                0 => break row.starts_with_hash = input[0] == b'#',
                blank => self.consume(blank)?,
            }
        }
        let mut length = 0;
        row.width = 0;
        loop {
            let input = self.reader.fill_buf()?;
            // A last line end finishes the row, unless a quote is still open.
            let (is_over, input) = (input.is_empty(), if input.is_empty() { b"\n" } else { input });
            let (outcome, read, written, cells) =
                self.parser.read_record(input, &mut row.bytes[length..], &mut row.ends[row.width..]);
            (length, row.width) = (length + written, row.width + cells);
            self.consume(if is_over { 0 } else { read })?;
            match outcome {
                _ if length + row.width > MAX_TERM_BYTES => return Err(invalid(too_long())),
                ReadRecordResult::Record | ReadRecordResult::End => return Ok(true),
                ReadRecordResult::InputEmpty if is_over => return Err(invalid("a quote in this row is not closed")),
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::OutputFull => row.bytes.resize(2 * length + 64, 0),
                ReadRecordResult::OutputEndsFull => row.ends.resize(2 * row.width + 8, 0),
            }
        }
    }
}
