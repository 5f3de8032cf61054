//! N-Triples, N-Quads and Turtle, parsed a chunk to a thread.
//!
//! A chunk ends after a line that ends in a full stop, which is almost always between two statements. If it parses to
//! its end, it was, and so the next one starts right. Otherwise the caller reads on in one stream.

use super::builder::DocumentBuilder;
use super::staged::{Checking, Staged};
use super::watch::MAX_TERM_BYTES;
use annolog_core::model::Dictionary;
use rayon::prelude::*;
use std::io::{self, BufRead, Read};

const CHUNK_BYTES: u64 = 1 << 18;

/// A syntax, with what has been declared in it so far.
pub(super) trait Syntax: Sync + Sized + Send {
    /// Stages the whole statements at the start of `text`. Gives their length, and `Self` anew if they change it.
    fn parse(&self, text: &str, staged: &mut Staged) -> (usize, Option<Self>);
}

/// Loads statements for as long as it can, and gives the bytes that it took from the reader but did not load.
pub(super) fn load<S: Syntax>(
    reader: &mut impl BufRead,
    syntax: &mut S,
    document: &mut DocumentBuilder<'_>,
    lines: &mut u64,
) -> io::Result<Vec<u8>> {
    let mut buffers = vec![Vec::new(); 4 * rayon::current_num_threads()];
    // The first chunk goes alone: it shows whether this is the syntax, and has most declarations.
    let mut at_once = 1;
    // Each batch is absorbed while the next is parsed, in the order of the file, so that ids do not depend on threads.
    let mut waiting: Vec<Staged> = Vec::new();
    let unread = 'batches: loop {
        let chunks = read_chunks(reader, &mut buffers[..at_once])?;
        if chunks.is_empty() {
            break Vec::new();
        }
        let ((), mut results): (_, Vec<_>) = rayon::join(
            || waiting.drain(..).for_each(|staged| document.absorb(&staged)),
            || chunks.par_iter().with_max_len(1).map(|chunk| parse(chunk, syntax, Checking::Later)).collect(),
        );
        document.pause();
        let known = document.terms();
        let both = results.par_iter_mut().zip(chunks).with_max_len(1);
        both.for_each(|(parsed, chunk)| parsed.look_up(chunk, syntax, known));
        let mut is_outdated = false;
        for (index, (chunk, mut parsed)) in chunks.iter().zip(results).enumerate() {
            if is_outdated {
                parsed = parse(chunk, syntax, Checking::Later);
                parsed.look_up(chunk, syntax, known);
            }
            waiting.push(parsed.staged);
            *lines += parsed.lines;
            if let Some(changed) = parsed.changed {
                (*syntax, is_outdated) = (changed, true);
            }
            if parsed.length < chunk.len() {
                break 'batches [&chunk[parsed.length..], &chunks[index + 1..].concat()].concat();
            }
        }
        at_once = buffers.len();
    };
    waiting.iter().for_each(|staged| document.absorb(staged));
    Ok(unread)
}

struct Parsed<S> {
    staged: Staged,
    length: usize,
    lines: u64,
    changed: Option<S>,
}

impl<S: Syntax> Parsed<S> {
    /// A chunk that turns out to have a bad IRI is parsed again, to stop at its line.
    fn look_up(&mut self, chunk: &[u8], syntax: &S, known: &Dictionary) {
        while !self.staged.look_up(known) {
            *self = parse(chunk, syntax, Checking::AtOnce);
        }
    }
}

/// Only whole lines of UTF-8 are parsed.
fn parse<S: Syntax>(chunk: &[u8], syntax: &S, checking: Checking) -> Parsed<S> {
    let valid = str::from_utf8(chunk).unwrap_or_else(|_| chunk.utf8_chunks().next().map_or("", |part| part.valid()));
    let mut staged = Staged::new(checking, valid.len().min(CHUNK_BYTES as usize));
    let (length, changed) = syntax.parse(&valid[..valid.rfind('\n').map_or(0, |end| end + 1)], &mut staged);
    Parsed { staged, length, lines: memchr::memchr_iter(b'\n', &chunk[..length]).count() as u64, changed }
}

/// Fills as many of the buffers as there is text for.
fn read_chunks<'b>(reader: &mut impl BufRead, buffers: &'b mut [Vec<u8>]) -> io::Result<&'b [Vec<u8>]> {
    let mut count = 0;
    while count < buffers.len() && !reader.fill_buf()?.is_empty() {
        let chunk = &mut buffers[count];
        chunk.clear();
        reader.by_ref().take(CHUNK_BYTES).read_to_end(chunk)?;
        let mut rest = reader.by_ref().take(MAX_TERM_BYTES as u64 / 4);
        let mut start = chunk.len().saturating_sub(2);
        while rest.read_until(b'\n', chunk)? > 0 && !chunk[start..].trim_ascii_end().ends_with(b".") {
            start = chunk.len();
        }
        count += 1;
    }
    Ok(&buffers[..count])
}
