//! N-Triples and N-Quads, parsed a chunk to a thread.

use super::document::{DocumentBuilder, Staged};
use super::simple::SimpleLines;
use crate::model::Dictionary;
use oxigraph::io::{RdfFormat, RdfParser, RdfSyntaxError};
use rayon::prelude::*;
use std::io::{self, BufRead, Read};

const CHUNK_BYTES: u64 = 1 << 20;

/// Where the input stopped being in the line format.
pub(super) struct Stopped {
    /// Its position counts from the start of `unread`.
    pub error: RdfSyntaxError,
    /// Taken from the reader but not loaded. It starts between two statements.
    pub unread: Vec<u8>,
    pub lines_before: u64,
}

/// Loads statements up to the end, or up to the chunk of the first error.
pub(super) fn load(
    reader: &mut impl BufRead,
    format: RdfFormat,
    document: &mut DocumentBuilder<'_>,
) -> io::Result<Option<Stopped>> {
    let mut lines_before = 0;
    let mut buffers = vec![Vec::new(); 4 * rayon::current_num_threads()];
    loop {
        let chunks = read_chunks(reader, &mut buffers)?;
        if chunks.is_empty() {
            return Ok(None);
        }
        let known = document.terms();
        let work = |chunk: &Vec<u8>| (parse(chunk, format, known), memchr::memchr_iter(b'\n', chunk).count() as u64);
        let results: Vec<_> = chunks.par_iter().with_max_len(1).map(work).collect();
        // New terms are interned in the order of the file, so their ids do not depend on the threads.
        for (index, (result, lines)) in results.into_iter().enumerate() {
            match result {
                Ok(staged) => document.absorb(&staged),
                Err(error) => return Ok(Some(Stopped { error, unread: chunks[index..].concat(), lines_before })),
            }
            lines_before += lines;
        }
    }
}

/// Fills as many of the buffers as there are whole lines for.
fn read_chunks<'b>(reader: &mut impl BufRead, buffers: &'b mut [Vec<u8>]) -> io::Result<&'b [Vec<u8>]> {
    let mut count = 0;
    while count < buffers.len() && !reader.fill_buf()?.is_empty() {
        let chunk = &mut buffers[count];
        chunk.clear();
        reader.by_ref().take(CHUNK_BYTES).read_to_end(chunk)?;
        reader.read_until(b'\n', chunk)?;
        count += 1;
    }
    Ok(&buffers[..count])
}

fn parse(chunk: &[u8], format: RdfFormat, known: &Dictionary) -> Result<Staged, RdfSyntaxError> {
    let in_full = |text: &[u8], staged: &mut Staged| {
        RdfParser::from_format(format).for_slice(text).try_for_each(|quad| quad.map(|quad| staged.quad(quad.as_ref())))
    };
    if let Ok(text) = std::str::from_utf8(chunk) {
        let mut simple = SimpleLines::new(known, format == RdfFormat::NQuads);
        if text.lines().all(|line| simple.read(line).is_some() || in_full(line.as_bytes(), &mut simple.staged).is_ok())
        {
            return Ok(simple.staged);
        }
    }
    // This places the error within the chunk.
    let mut staged = Staged::after(known);
    in_full(chunk, &mut staged).map(|()| staged)
}
