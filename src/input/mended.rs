//! Two habits of real OWL files that the RDF/XML parser refuses: entities in single quotes, which XML allows, and
//! an `rdf:ID` that starts with a digit, which means what `rdf:about` with a `#` means.

use regex::bytes::Regex;
use std::io::{self, BufRead, Read};
use std::sync::LazyLock;

const MENDS: [(&str, &str); 2] = [
    (r#"(?-u)(<!ENTITY\s+\S+\s+)'([^'"]*)'"#, r#"$1"$2""#),
    (r#"(?-u)(<owl:\w+\s+rdf:)ID=(["'])([0-9])"#, "${1}about=$2#$3"),
];

pub(super) struct Mended<R> {
    reader: R,
    /// The text up to the next `>`, and how much of it has been read.
    piece: Vec<u8>,
    consumed: usize,
}

impl<R> Mended<R> {
    pub fn new(reader: R) -> Self {
        Self { reader, piece: Vec::new(), consumed: 0 }
    }
}

impl<R: BufRead> BufRead for Mended<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        static PATTERNS: LazyLock<Vec<Regex>> =
            LazyLock::new(|| MENDS.iter().flat_map(|mend| Regex::new(mend.0)).collect());
        if self.consumed == self.piece.len() {
            self.piece.clear();
            self.consumed = 0;
            self.reader.read_until(b'>', &mut self.piece)?;
            if let Some((pattern, (_, mended))) =
                PATTERNS.iter().zip(MENDS).find(|(pattern, _)| pattern.is_match(&self.piece))
            {
                self.piece = pattern.replace(&self.piece, mended.as_bytes()).into_owned();
            }
        }
        Ok(&self.piece[self.consumed..])
    }

    fn consume(&mut self, length: usize) {
        self.consumed += length;
    }
}

impl<R: BufRead> Read for Mended<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?.read(out).inspect(|&length| self.consume(length))
    }
}
