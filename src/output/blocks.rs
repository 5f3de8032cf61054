//! Writing a selection as text: each term is spelled once, and blocks of triples are put together in parallel.

use super::selection::{Group, Selection};
use annolog_core::model::Id;
use rayon::prelude::*;
use std::io::{self, Write};

/// Small enough that a block's text stays in the cache until it is written.
const BLOCK_TRIPLES: u32 = 8192;
const TERMS_AT_ONCE: usize = 4096;

/// The text of some terms, by their position.
pub(super) struct Spelled {
    /// Each with where its terms start, and where the last one ends.
    parts: Vec<(Vec<u8>, Vec<usize>)>,
}

impl Spelled {
    /// `spell` gives the text of some terms in a row, and where each ends.
    pub fn new(terms: &[Id], spell: impl Fn(&[Id]) -> io::Result<(Vec<u8>, Vec<usize>)> + Sync) -> io::Result<Self> {
        let part = |terms| spell(terms).map(|(text, ends)| (text, [0].into_iter().chain(ends).collect()));
        Ok(Self { parts: terms.par_chunks(TERMS_AT_ONCE).map(part).collect::<io::Result<_>>()? })
    }

    pub fn as_n_triples(terms: &[Id], dictionary: &annolog_core::model::Dictionary) -> io::Result<Self> {
        Self::new(terms, |terms| {
            let mut text = Vec::new();
            let spell = |&id: &Id| {
                match dictionary.iri(id) {
                    Some(iri) => [b"<", iri.as_bytes(), b">"].iter().for_each(|part| text.extend_from_slice(part)),
                    None => write!(text, "{}", dictionary.term(id))?,
                }
                Ok(text.len())
            };
            let ends = terms.iter().map(spell).collect::<io::Result<_>>()?;
            Ok((text, ends))
        })
    }

    #[inline]
    pub fn get(&self, position: Id) -> &[u8] {
        let ((text, starts), at) = (&self.parts[position as usize / TERMS_AT_ONCE], position as usize % TERMS_AT_ONCE);
        &text[starts[at]..starts[at + 1]]
    }
}

/// `fill` gets a block's number and its groups. Where blocks end does not depend on the threads.
pub(super) fn write(
    selection: &Selection<'_>,
    out: &mut impl Write,
    fill: impl Fn(usize, &[Group], &mut Vec<u8>) + Sync,
) -> io::Result<()> {
    let mut triples = 0;
    let mut blocks = selection
        .groups
        .split_inclusive(|group| {
            triples = if triples >= BLOCK_TRIPLES { group[2] } else { triples + group[2] };
            triples >= BLOCK_TRIPLES
        })
        .enumerate();
    let [mut filling, mut full] = [(); 2].map(|()| vec![Vec::new(); 2 * rayon::current_num_threads()]);
    loop {
        let (mut is_over, fill) = (true, &fill);
        // This thread writes the last blocks while the others fill the next.
        rayon::in_place_scope(|scope| {
            for (text, (number, groups)) in filling.iter_mut().zip(&mut blocks) {
                is_over = false;
                scope.spawn(move |_| fill(number, groups, text));
            }
            full.iter_mut().try_for_each(|text| out.write_all(text).map(|()| text.clear()))
        })?;
        if is_over {
            return Ok(());
        }
        std::mem::swap(&mut filling, &mut full);
    }
}
