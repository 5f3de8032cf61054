//! From the encoding that a file marks or declares to UTF-8. Nothing is guessed, and no byte is replaced.

use super::compression::{invalid, peek};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;

const DECLARATION_BYTES: u64 = 256;

/// UTF-8 passes unchecked, so that the parsers can say where a bad byte is.
pub(super) fn decoded<'a>(reader: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let (start, mut reader) = peek(reader, DECLARATION_BYTES)?;
    let (encoding, mark) = match start[..] {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => return Err(invalid("it is UTF-32; save it as UTF-8")),
        _ if let Some(marked) = Encoding::for_bom(&start) => marked,
        [1..=255, 0, 1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, 0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (declared(&start)?, 0),
    };
    reader.read_exact(&mut [0; 3][..mark])?;
    if encoding != UTF_8 {
        let decoder = encoding.new_decoder_without_bom_handling();
        reader =
            Box::new(Decoded { reader: BufReader::new(reader), decoder, text: io::Cursor::default(), is_over: false });
    }
    // The declaration is no longer true. Blanks in its place keep the columns.
    let mut start = Vec::new();
    reader.by_ref().take(DECLARATION_BYTES).read_to_end(&mut start)?;
    declaration(&start).into_iter().for_each(|(whole, _)| start[whole].fill(b' '));
    Ok(Box::new(io::Cursor::new(start).chain(reader)))
}

/// Where `encoding="label"` and its label stand in an XML declaration.
fn declaration(start: &[u8]) -> Option<(Range<usize>, Range<usize>)> {
    let tag = &start[..memchr::memchr(b'>', start).filter(|_| start.trim_ascii_start().starts_with(b"<?xml"))?];
    let from = memchr::memmem::find(tag, b"encoding")?;
    let mut quotes = memchr::memchr2_iter(b'"', b'\'', &tag[from..]).map(|offset| from + offset);
    let (open, close) = (quotes.next()?, quotes.next()?);
    Some((from..close + 1, open + 1..close))
}

fn declared(start: &[u8]) -> io::Result<&'static Encoding> {
    let Some((_, label)) = declaration(start) else { return Ok(UTF_8) };
    let label = String::from_utf8_lossy(&start[label]).to_ascii_lowercase();
    // A declaration that reads as ASCII is not in UTF-16, whatever it says.
    if label.starts_with("utf") || label.ends_with("ascii") {
        return Ok(UTF_8);
    }
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or_else(|| invalid(format!("it declares the unknown encoding {label}; save it as UTF-8")))
}

struct Decoded<R> {
    reader: R,
    decoder: Decoder,
    text: io::Cursor<String>,
    is_over: bool,
}

impl<R: BufRead> Read for Decoded<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.text.fill_buf()?.is_empty() && !self.is_over {
            let bytes = self.reader.fill_buf()?;
            let mut text = String::with_capacity(3 * bytes.len() + 16);
            self.is_over = bytes.is_empty();
            let (result, read) = self.decoder.decode_to_string_without_replacement(bytes, &mut text, self.is_over);
            if let DecoderResult::Malformed(..) = result {
                return Err(invalid(format!("it is not valid {}", self.decoder.encoding().name())));
            }
            self.reader.consume(read);
            self.text = io::Cursor::new(text);
        }
        self.text.read(out)
    }
}
