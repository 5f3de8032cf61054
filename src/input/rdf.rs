//! Telling the RDF syntax from the content, and parsing it.

use super::document::DocumentBuilder;
use super::mended::Mended;
use super::source::Opened;
use super::{Source, lines, owl};
use crate::error::{Error, Result};
use crate::model::Prefixes;
use oxigraph::io::{JsonLdProfileSet, RdfFormat, RdfParseError, RdfParser, RdfSyntaxError};
use std::{
    cell::Cell,
    io::{self, BufRead, BufReader, Read},
};

const SNIFFED_BYTES: u64 = 1 << 15;

/// The XML parser takes a file that is cut off between two tags for a whole one. It does complain of this tag, put
/// after the file's end, and how it complains tells whether an element was still open.
const PROBE: &[u8] = b"</end-of-file>";
const NOTHING_OPEN: &str = "`</end-of-file>` does not match any open tag";
const STILL_OPEN: &str = "`</end-of-file>` was found";

pub(super) fn load(
    source: Opened<'_>,
    format: Option<RdfFormat>,
    document: &mut DocumentBuilder<'_>,
    prefixes: &mut Prefixes,
) -> Result<()> {
    let Opened { name, base, mut reader, .. } = source;
    let unreadable = |error| Error::read(&name, error);
    let mut start = Vec::new();
    reader.by_ref().take(SNIFFED_BYTES).read_to_end(&mut start).map_err(unreadable)?;
    if let Some(syntax) = owl::sniff(&start).filter(|_| matches!(format, None | Some(RdfFormat::RdfXml))) {
        let text = super::Text { base, ..Source::reader(name, start.as_slice().chain(reader)).read_text()? };
        return owl::load(&text, syntax, document, prefixes);
    }
    let known = format.or_else(|| sniff(&start));

    let mut reader = BufReader::with_capacity(1 << 16, start.as_slice().chain(reader));
    let mut stream = Stream { name: &name, base: base.as_deref(), lines_before: 0, prefixes };
    let line_format = match known {
        None => RdfFormat::NQuads,
        Some(format @ (RdfFormat::NTriples | RdfFormat::NQuads)) => format,
        Some(format) => return stream.load(reader, format, document),
    };
    // Turtle can look like N-Triples for any number of lines, so we read lines until one is something else.
    let Some(stopped) = lines::load(&mut reader, line_format, document).map_err(unreadable)? else { return Ok(()) };
    stream.lines_before = stopped.lines_before;
    let as_lines = syntax_error(&name, &stopped.error, stopped.lines_before, (0, 0));
    if known.is_some() {
        return Err(as_lines);
    }
    let as_trig = stream.load(stopped.unread.as_slice().chain(reader), RdfFormat::TriG, document);
    as_trig.map_err(|as_trig| match (&as_trig, &as_lines) {
        (Error::Syntax { line: a, .. }, Error::Syntax { line: b, .. }) if a < b => as_lines,
        _ => as_trig,
    })
}

/// `None` stands for the Turtle family.
fn sniff(start: &[u8]) -> Option<RdfFormat> {
    let (first, rest) = start.trim_ascii_start().split_first()?;
    let json_ld = RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() };
    match (first, rest.trim_ascii()) {
        (b'<', [b'?' | b'!', ..]) => Some(RdfFormat::RdfXml),
        (b'<', [b'<', ..]) => None,
        // A root element has to declare a namespace, after white space that an IRI cannot hold.
        (b'<', _) => {
            let tag = rest.split(|&byte| byte == b'>').next()?;
            tag.windows(6).any(|w| w[0].is_ascii_whitespace() && &w[1..] == b"xmlns").then_some(RdfFormat::RdfXml)
        }
        (b'{', [b'"', ..] | b"}") | (b'[', [b'{', ..] | b"]") => Some(json_ld),
        _ => None,
    }
}

struct Stream<'a> {
    name: &'a str,
    base: Option<&'a str>,
    lines_before: u64,
    prefixes: &'a mut Prefixes,
}

impl Stream<'_> {
    fn load(&mut self, reader: impl BufRead, format: RdfFormat, document: &mut DocumentBuilder<'_>) -> Result<()> {
        let mut parser = RdfParser::from_format(format);
        if let Some(base) = self.base {
            parser = parser.with_base_iri(base).map_err(|error| Error::InvalidOption(error.to_string()))?;
        }
        let position = Cell::new((0, 0));
        let reader: Box<dyn Read> = match format {
            RdfFormat::RdfXml => {
                Box::new(Tracked { reader: Mended::new(reader), pause_after: b'>', position: &position }.chain(PROBE))
            }
            RdfFormat::JsonLd { .. } => Box::new(Tracked { reader, pause_after: b',', position: &position }),
            _ => Box::new(reader),
        };
        let mut quads = parser.for_reader(reader);
        let mut is_first = true;
        while let Some(quad) = quads.next() {
            match quad {
                Ok(quad) => document.quad(quad.as_ref()),
                Err(RdfParseError::Syntax(error)) if error.to_string().ends_with(NOTHING_OPEN) => break,
                Err(RdfParseError::Syntax(error)) => {
                    return Err(syntax_error(self.name, &error, self.lines_before, position.get()));
                }
                Err(RdfParseError::Io(error)) => return Err(Error::read(self.name, error)),
            }
            // XML and JSON-LD forget their prefixes when the root closes.
            if std::mem::take(&mut is_first) {
                quads.prefixes().for_each(|(name, namespace)| self.prefixes.add(name, namespace));
            }
        }
        quads.prefixes().for_each(|(name, namespace)| self.prefixes.add(name, namespace));
        Ok(())
    }
}

/// `read_so_far` is the line and column to name if the parser gives none.
pub(super) fn syntax_error(name: &str, error: &RdfSyntaxError, lines_before: u64, read_so_far: (u64, u64)) -> Error {
    let (line, column) = match error.location() {
        Some(range) => (range.start.line, range.start.column + 1),
        None => (read_so_far.0, read_so_far.1.max(1)),
    };
    let text = error.to_string();
    let after_position = text.strip_prefix("Parser error ").and_then(|rest| rest.split_once(": "));
    let message = after_position.map_or(text.as_str(), |(_, message)| message).replace(STILL_OPEN, "the file ends");
    Error::Syntax { file: name.into(), line: lines_before + line + 1, column, message }
}

/// Hands out a piece at a time, so that `position` is near the fault when a parser fails without naming a place.
struct Tracked<'a, R> {
    reader: R,
    pause_after: u8,
    /// Lines ended, and characters read on the current one.
    position: &'a Cell<(u64, u64)>,
}

impl<R: BufRead> Read for Tracked<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let available = self.reader.fill_buf()?;
        let available = &available[..available.len().min(out.len())];
        let length = memchr::memchr(self.pause_after, available).map_or(available.len(), |at| at + 1);
        let (mut line, mut column) = self.position.get();
        for &byte in &available[..length] {
            let starts_character = byte & 0xC0 != 0x80;
            (line, column) = if byte == b'\n' { (line + 1, 0) } else { (line, column + u64::from(starts_character)) };
        }
        self.position.set((line, column));
        out[..length].copy_from_slice(&available[..length]);
        self.reader.consume(length);
        Ok(length)
    }
}
