//! N-Triples and N-Quads, parsed a chunk to a thread.

use super::document::{DocumentBuilder, intern_quad};
use crate::model::{Dictionary, Id, Triple};
use oxigraph::io::{RdfFormat, RdfParser, RdfSyntaxError};
use rayon::prelude::*;
use std::io::{self, BufRead, Read};

const CHUNK_BYTES: u64 = 1 << 21;

/// Where the input stopped being in the line format.
pub(super) struct Stopped {
    /// Its position counts from the start of `unread`.
    pub error: RdfSyntaxError,
    /// Taken from the reader but not loaded. It starts between two statements.
    pub unread: Vec<u8>,
    pub lines_before: u64,
}

struct Parsed {
    terms: Dictionary,
    quads: Vec<(Triple, Option<Id>)>,
}

/// Loads statements up to the end, or up to the chunk of the first error.
pub(super) fn load(
    reader: &mut impl BufRead,
    format: RdfFormat,
    document: &mut DocumentBuilder<'_>,
) -> io::Result<Option<Stopped>> {
    let mut lines_before = 0;
    let mut previous: Vec<Parsed> = Vec::new();
    loop {
        let chunks = read_chunks(reader, 2 * rayon::current_num_threads())?;
        // Interning is sequential, so that ids follow the order of the file. It overlaps with the next parse.
        let ((), results) = rayon::join(
            || previous.drain(..).for_each(|parsed| document.absorb(&parsed.terms, &parsed.quads)),
            || chunks.par_iter().map(|chunk| parse(chunk, format)).collect::<Vec<_>>(),
        );
        if chunks.is_empty() {
            return Ok(None);
        }
        for (index, result) in results.into_iter().enumerate() {
            match result {
                Ok(parsed) => previous.push(parsed),
                Err(error) => {
                    previous.iter().for_each(|parsed| document.absorb(&parsed.terms, &parsed.quads));
                    return Ok(Some(Stopped { error, unread: chunks[index..].concat(), lines_before }));
                }
            }
            lines_before += memchr::memchr_iter(b'\n', &chunks[index]).count() as u64;
        }
    }
}

fn read_chunks(reader: &mut impl BufRead, count: usize) -> io::Result<Vec<Vec<u8>>> {
    let mut chunks = Vec::new();
    while chunks.len() < count && !reader.fill_buf()?.is_empty() {
        let mut chunk = Vec::with_capacity(CHUNK_BYTES as usize + 4096);
        reader.by_ref().take(CHUNK_BYTES).read_to_end(&mut chunk)?;
        reader.read_until(b'\n', &mut chunk)?;
        chunks.push(chunk);
    }
    Ok(chunks)
}

fn parse(chunk: &[u8], format: RdfFormat) -> Result<Parsed, RdfSyntaxError> {
    let mut parsed = Parsed { terms: Dictionary::default(), quads: Vec::new() };
    for quad in RdfParser::from_format(format).for_slice(chunk) {
        parsed.quads.push(intern_quad(quad?.as_ref(), |term| parsed.terms.intern(term)));
    }
    Ok(parsed)
}
