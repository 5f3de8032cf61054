//! Reading an input that no one process could hold. Each reader gets a *share* of the files, and hands it over in *pieces*.
//!
//! N-Triples, N-Quads and TSV are cut at any byte, and a line belongs to the share in which it starts.

use super::formats::SNIFFED_BYTES;
use super::{DocumentBuilder, Source, folder, source, table};
use crate::error::{Error, Result};
use annolog_core::facts::{Fact, ReadOptions, Unfiled};
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Dictionary, Prefixes};
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::{BlankNode, BlankNodeRef};
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::hash::BuildHasher;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

pub(super) const PIECE_QUADS: usize = 1 << 15;
/// A table's layout is told from fewer lines than this.
const HEAD_LINES: usize = 64;

/// Some quads of a document, with a dictionary of their own.
#[derive(Default)]
pub struct Piece {
    pub terms: Dictionary,
    pub quads: Unfiled,
    pub facts: Vec<Fact>,
}

/// Where a document's pieces go.
pub(super) struct Outlet<'a> {
    document: u32,
    /// What each piece's dictionary starts as.
    pub pinned: Dictionary,
    pub take: &'a mut (dyn FnMut(Piece) + Send),
}

impl Outlet<'_> {
    /// A label means the same in all pieces of a document, and in no other.
    pub fn blank(&self, node: BlankNodeRef<'_>) -> BlankNode {
        BlankNode::new_unchecked(format!("d{}x{}", self.document, node.as_str()))
    }
}

/// A file, or a range of its bytes.
#[derive(Clone, Serialize, Deserialize)]
pub struct Share {
    pub path: PathBuf,
    pub document: u32,
    /// No other share of the input has it.
    number: u64,
    pub base: Option<String>,
    /// The media type of its syntax, if that is not told from the content.
    format: Option<String>,
    pub bytes: Range<u64>,
    size: u64,
    /// Of the file's first lines.
    digest: u64,
    /// If it can be cut: how many bytes from the file's start go before each range.
    head: Option<u64>,
}

/// What a share has beside its statements.
pub struct Rest {
    pub prefixes: Prefixes,
    pub mapped_columns: Vec<String>,
    pub warnings: Vec<String>,
}

impl Share {
    /// The whole of one of a document's [parts](folder::parts).
    pub fn of(source: &Source<'_>, document: u32, options: &ReadOptions) -> Result<Self> {
        let unreadable = |error| Error::read(&source.name, error);
        let once = || Error::read(&source.name, "several processes cannot share a pipe; give them a file");
        let path = source.path().ok_or_else(once)?;
        let size = Some(path.metadata().map_err(unreadable)?).filter(|about| about.is_file()).ok_or_else(once)?.len();
        let start = start_of(&path).map_err(unreadable)?;
        let (format, head) = match str::from_utf8(&start).ok().filter(|text| !text.contains('\0')) {
            Some(text) => how_to_cut(source, text, options),
            None => (source.format, None),
        };
        let base = source.base.clone().or_else(|| source::address(&path).ok());
        let format = format.map(|format| format.media_type().into());
        Ok(Self {
            path,
            document,
            number: 0,
            base,
            format,
            bytes: 0..size,
            size,
            digest: FxBuildHasher.hash_one(start),
            head,
        })
    }

    /// Most likely the same for two copies of a file, and only for those.
    pub fn identity(&self) -> String {
        let Self { path, format, size, digest, .. } = self;
        format!("{:?} {format:?} {size} {digest}", path.file_name())
    }

    /// The shares of each of so many readers, with about as many bytes for each. They are numbered from `first` on.
    pub fn deal(mut files: Vec<Self>, readers: usize, first: u64) -> Vec<Vec<Self>> {
        let even = files.iter().map(|file| file.size).sum::<u64>().div_ceil(readers as u64).max(1);
        let (mut hands, mut number) = (vec![(0, Vec::new()); readers], first);
        files.sort_by_key(|file| (file.head.is_some(), std::cmp::Reverse(file.size)));
        for file in files {
            let mut start = 0;
            while let Some((load, hand)) = hands.iter_mut().min_by_key(|hand| hand.0).filter(|_| start < file.size) {
                let room = if file.head.is_some() { even.saturating_sub(*load).max(1) } else { file.size };
                let end = file.size.min(start + room);
                hand.push(Self { bytes: start..end, number, ..file.clone() });
                (*load, start, number) = (*load + end - start, end, number + 1);
            }
        }
        hands.into_iter().map(|hand| hand.1).collect()
    }

    /// `report` is told the bytes read so far.
    pub fn read(
        &self,
        mut prefixes: Prefixes,
        options: &ReadOptions,
        report: &dyn Fn(u64),
        take: &mut (dyn FnMut(Piece) + Send),
    ) -> Result<Rest> {
        let name = self.path.display().to_string();
        let mut source = match self.bytes.start {
            0 if self.bytes.end == self.size => Source::file(&self.path),
            start => {
                let place = if start == 0 { name.clone() } else { format!("from byte {start} of {name}") };
                Source::reader(place, self.lines().map_err(|error| Error::read(&name, error))?)
            }
        };
        (source.base, source.format) = (self.base.clone(), self.format.as_deref().and_then(RdfFormat::from_media_type));
        let mut terms = Dictionary::default();
        terms.blanks = self.number << 36;
        let mut document = DocumentBuilder::new(&mut terms, &mut prefixes, options);
        document.outlet = Some(Outlet { document: self.document, pinned: Dictionary::default(), take });
        super::read(source, &Interrupt::new(), &|_, bytes, _| report(bytes), &mut document).map_err(
            |error| match error {
                Error::Syntax { line, column, message, .. } if let Ok(line) = self.line_in_file(line) => {
                    Error::Syntax { file: name, line, column, message }
                }
                other => other,
            },
        )?;
        document.hand_over();
        let mapped_columns = std::mem::take(&mut document.mapped_columns);
        let warnings = document.finish(String::new()).warnings;
        Ok(Rest { prefixes, mapped_columns, warnings })
    }

    /// The bytes of the head, and those of the lines that start in its range.
    fn ranges(&self) -> io::Result<[Range<u64>; 2]> {
        let next_line = |at: u64| -> io::Result<u64> {
            let Some(before) = at.checked_sub(1) else { return Ok(0) };
            Ok(before + self.part(before..self.size)?.skip_until(b'\n')? as u64)
        };
        let own = next_line(self.bytes.start)?..next_line(self.bytes.end)?;
        // To read a row twice changes nothing, and the layout needs all of the head.
        let head = self.head.unwrap_or(0);
        Ok([0..head, own.start.max(head)..own.end.max(head)])
    }

    fn part(&self, bytes: Range<u64>) -> io::Result<impl BufRead + use<>> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(bytes.start))?;
        Ok(BufReader::new(file.take(bytes.end - bytes.start)))
    }

    fn lines(&self) -> io::Result<impl Read + use<>> {
        let [head, own] = self.ranges()?;
        Ok(self.part(head)?.chain(self.part(own)?))
    }

    /// Lines are counted only for an error, since that takes a pass over all that comes before.
    fn line_in_file(&self, line: u64) -> io::Result<u64> {
        let count = |bytes| -> io::Result<u64> {
            self.part(bytes)?.bytes().try_fold(0, |lines, byte| Ok(lines + u64::from(byte? == b'\n')))
        };
        let [head, own] = self.ranges()?;
        Ok(if line <= count(head.clone())? { line } else { line + count(head.end..own.start)? })
    }
}

/// The whole lines that a format and a layout are told from. It ends within a line only if that is very long.
fn start_of(path: &Path) -> io::Result<Vec<u8>> {
    let (mut reader, mut start) = (BufReader::new(File::open(path)?.take(64 * SNIFFED_BYTES)), Vec::new());
    let mut rows = 0;
    while rows < HEAD_LINES || (start.len() as u64) < SNIFFED_BYTES {
        let before = start.len();
        if reader.read_until(b'\n', &mut start)? == 0 {
            break;
        }
        rows += usize::from(start[before..].trim_ascii().first().is_some_and(|&first| first != b'#'));
    }
    Ok(start)
}

/// The syntax to read each range as, and the length of the head if the file can be cut.
fn how_to_cut(source: &Source<'_>, start: &str, options: &ReadOptions) -> (Option<RdfFormat>, Option<u64>) {
    let ending = folder::ending(&source.name);
    let lines = source.format.or_else(|| ["nt", "nq"].contains(&ending.as_str()).then_some(RdfFormat::NQuads));
    match lines {
        _ if !start.ends_with('\n') => (source.format, None),
        Some(format @ (RdfFormat::NTriples | RdfFormat::NQuads)) => {
            let mut quads = RdfParser::from_format(format).for_slice(start.trim_start_matches('\u{FEFF}'));
            if quads.all(|quad| quad.is_ok()) { (lines, Some(0)) } else { (source.format, None) }
        }
        // Between other delimiters a cell may be quoted, and then a line need not start a row.
        None if ["tsv", "tab"].contains(&ending.as_str())
            && table::sniff(&source.name, start, options) == Some(b'\t')
            && !super::sssom::sniff(start, options) =>
        {
            (None, Some(start.len() as u64))
        }
        _ => (source.format, None),
    }
}
