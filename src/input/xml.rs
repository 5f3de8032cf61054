//! What every XML format passes through first: the limits on depth, length and entities, and two repairs.

use super::compression::invalid;
use super::watch::{MAX_NESTING, MAX_TERM_BYTES, Position, Watched, too_deep, too_long};
use quick_xml::events::Event;
use regex::bytes::Regex;
use rustc_hash::FxHashMap;
use std::io::{self, BufRead, Read};
use std::sync::LazyLock;

/// A list written as nested `rdf:rest` takes two levels for each member.
const MAX_DEPTH: usize = 20_000;
const MAX_ENTITY_BYTES: usize = 4096;
/// Entities may add a term's worth of text to a file, and this many times its size more.
const MAX_GROWTH: usize = 20;

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("the pattern is fixed")
}

pub(super) fn guarded<'a>(reader: impl BufRead + 'a, position: &'a Position) -> impl Read + 'a {
    let mut events = quick_xml::Reader::from_reader(Recorder { reader, taken: Vec::new() });
    (events.config_mut().check_end_names, events.config_mut().allow_unmatched_ends) = (false, true);
    let reader =
        Guarded { events, scratch: Vec::new(), piece: io::Cursor::default(), fault: None, tally: Tally::default() };
    Watched { reader, pause_after: b'>', position, scanner: None }
}

/// Keeps what is read through it.
struct Recorder<R> {
    reader: R,
    taken: Vec<u8>,
}

impl<R: BufRead> BufRead for Recorder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.taken.len() > MAX_TERM_BYTES { Err(invalid(too_long())) } else { self.reader.fill_buf() }
    }

    fn consume(&mut self, length: usize) {
        self.taken.extend(self.reader.fill_buf().ok().and_then(|bytes| bytes.get(..length)).unwrap_or_default());
        self.reader.consume(length);
    }
}

impl<R: BufRead> Read for Recorder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?.read(out).inspect(|&length| self.consume(length))
    }
}

/// Passes the text on an event at a time, each once it is found to be within the limits.
struct Guarded<R> {
    events: quick_xml::Reader<Recorder<R>>,
    scratch: Vec<u8>,
    piece: io::Cursor<Vec<u8>>,
    fault: Option<String>,
    tally: Tally,
}

#[derive(Default)]
struct Tally {
    depth: usize,
    /// The depths at which the open triple terms started.
    triple_terms: Vec<usize>,
    /// The length of each entity once it is expanded.
    entities: FxHashMap<Vec<u8>, usize>,
    read: usize,
    added: usize,
}

impl<R: BufRead> Guarded<R> {
    fn next_piece(&mut self) -> Result<Vec<u8>, String> {
        // The RDF/XML parser refuses entities in single quotes, which XML allows, and an `rdf:ID` that starts with a
        // digit, which real OWL files have for `rdf:about` with a `#`.
        static QUOTES: LazyLock<Regex> = LazyLock::new(|| pattern(r#"(?-u)(!ENTITY\s+\S+\s+)'([^'"]*)'"#));
        static DIGIT: LazyLock<Regex> = LazyLock::new(|| pattern(r#"(?-u)\A(<?owl:\w+\s+rdf:)ID=(["'])([0-9])"#));
        self.scratch.clear();
        let event = self.events.read_event_into(&mut self.scratch).map_err(|error| match error {
            quick_xml::Error::Io(error) => error.to_string(),
            other => other.to_string(),
        })?;
        let piece = std::mem::take(&mut self.events.get_mut().taken);
        self.tally.count(&event, piece.len())?;
        Ok(match event {
            Event::DocType(_) => QUOTES.replace_all(&piece, &br#"$1"$2""#[..]).into_owned(),
            Event::Start(tag) | Event::Empty(tag) if memchr::memmem::find(&tag, b":ID=").is_some() => {
                DIGIT.replace(&piece, &b"${1}about=$2#$3"[..]).into_owned()
            }
            _ => piece,
        })
    }
}

impl Tally {
    fn count(&mut self, event: &Event<'_>, length: usize) -> Result<(), String> {
        self.read += length;
        match event {
            Event::DocType(doctype) => self.declare(doctype)?,
            Event::Start(tag) => {
                self.depth += 1;
                let is_term = memchr::memmem::find(tag, b"parseType").is_some()
                    && memchr::memmem::find(tag, b"Resource").or(memchr::memmem::find(tag, b"Collection")).is_none();
                self.triple_terms.extend(is_term.then_some(self.depth));
            }
            Event::End(_) => {
                self.triple_terms.pop_if(|depth| *depth == self.depth);
                self.depth = self.depth.saturating_sub(1);
            }
            _ => {}
        }
        let added = if let Event::Start(_) | Event::Empty(_) | Event::Text(_) = event { self.growth(event) } else { 0 };
        self.added += added;
        if self.depth > MAX_DEPTH {
            Err(format!("elements are nested more than {MAX_DEPTH} deep, which is the limit"))
        } else if self.triple_terms.len() > MAX_NESTING {
            Err(too_deep())
        } else if added > MAX_TERM_BYTES || self.added > MAX_TERM_BYTES + MAX_GROWTH * self.read {
            Err(format!("entities expand the file to more than {MAX_GROWTH} times its size, which is the limit"))
        } else {
            Ok(())
        }
    }

    /// What the entities in `text` expand to.
    fn growth(&self, text: &[u8]) -> usize {
        let names = text.split(|&byte| byte == b'&').skip(1).filter_map(|rest| rest.split(|&byte| byte == b';').next());
        if self.entities.is_empty() { 0 } else { names.filter_map(|name| self.entities.get(name)).sum() }
    }

    fn declare(&mut self, doctype: &[u8]) -> Result<(), String> {
        static ENTITY: LazyLock<Regex> =
            LazyLock::new(|| pattern(r#"<!ENTITY\s*%?\s*([^\t\n\f\r ]+)\s+("[^"]*"|'[^']*'|)"#));
        for (_, [name, value]) in ENTITY.captures_iter(doctype).map(|found| found.extract()) {
            let (shown, length) = (String::from_utf8_lossy(name), value.len() + self.growth(value));
            if value.is_empty() {
                return Err(format!(
                    "the entity {shown} is external, and annolog reads only the files that it is given"
                ));
            } else if length > MAX_ENTITY_BYTES {
                return Err(format!(
                    "the entity {shown} expands to more than {MAX_ENTITY_BYTES} bytes, which is the limit"
                ));
            }
            self.added += length;
            self.entities.entry(name.into()).and_modify(|known| *known = length.max(*known)).or_insert(length);
        }
        Ok(())
    }
}

impl<R: BufRead> BufRead for Guarded<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.piece.fill_buf()?.is_empty() && self.fault.is_none() {
            match self.next_piece() {
                Ok(piece) => self.piece = io::Cursor::new(piece),
                Err(fault) => self.fault = Some(fault),
            }
        }
        self.fault.as_ref().map_or_else(|| self.piece.fill_buf(), |fault| Err(invalid(fault)))
    }

    fn consume(&mut self, length: usize) {
        self.piece.consume(length);
    }
}

impl<R: BufRead> Read for Guarded<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?.read(out).inspect(|&length| self.consume(length))
    }
}
