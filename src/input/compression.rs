//! gzip, bzip2 and Zstandard, told from the first bytes.

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};
use std::io::{self, BufRead, BufReader, Read};
use std::{cell::Cell, rc::Rc};

/// A file may unpack to this, and to `MAX_RATIO` times its size more. RDF dumps unpack to 10 to 50 times theirs.
const FREE_BYTES: u64 = 32 << 20;
const MAX_RATIO: u64 = 400;

const ARCHIVES: [(&[u8], &str); 4] = [
    (b"PK\x03\x04", "a zip archive or a spreadsheet; unpack it, or save it as CSV"),
    (b"\xD0\xCF\x11\xE0", "a spreadsheet; save it as CSV"),
    (b"\xFD7zXZ\0", "packed with xz; unpack it, or use gzip, bzip2 or zstd"),
    (b"7z\xBC\xAF", "a 7z archive; unpack it"),
];

pub(super) fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message.into())
}

/// The first `length` bytes, and a reader that still has them.
pub(super) fn peek<'a>(mut reader: impl Read + 'a, length: u64) -> io::Result<(Vec<u8>, Box<dyn Read + 'a>)> {
    let mut start = Vec::new();
    reader.by_ref().take(length).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(io::Cursor::new(start).chain(reader))))
}

pub(super) fn unpacked<'a>(reader: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let (start, reader) = peek(reader, 10)?;
    if let Some((_, kind)) = ARCHIVES.iter().find(|archive| start.starts_with(archive.0)) {
        return Err(invalid(format!("it is {kind}")));
    }
    let packed = Rc::new(Cell::new(0));
    let counted = |reader| {
        let packed = packed.clone();
        BufReader::new(super::Counted { reader, bytes: 0, report: move |bytes| (packed.set(bytes), true).1 })
    };
    let reader: Box<dyn Read> = match start[..] {
        [0x1F, 0x8B, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(counted(reader))),
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, ..] | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, ..] => {
            Box::new(bzip2::bufread::MultiBzDecoder::new(counted(reader)))
        }
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
            Box::new(Frames { reader: counted(reader), frame: FrameDecoder::new(), is_open: false })
        }
        _ => return Ok(reader),
    };
    Ok(Box::new(Bounded { reader, packed, unpacked: 0 }))
}

struct Bounded<R> {
    reader: R,
    packed: Rc<Cell<u64>>,
    unpacked: u64,
}

impl<R: Read> Read for Bounded<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let damaged = |error| io::Error::other(format!("the compressed data is damaged or cut off: {error}"));
        let length = self.reader.read(out).map_err(damaged)?;
        self.unpacked += length as u64;
        if self.unpacked > FREE_BYTES + MAX_RATIO * self.packed.get() {
            let limit = format!("it unpacks to more than {MAX_RATIO} times its size, which is the limit");
            return Err(io::Error::other(limit + "; if you trust it, unpack it first"));
        }
        Ok(length)
    }
}

/// A Zstandard file is any number of frames, and the decoder reads one.
struct Frames<R> {
    reader: R,
    frame: FrameDecoder,
    is_open: bool,
}

impl<R: BufRead> Read for Frames<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            if !self.is_open {
                if self.reader.fill_buf()?.is_empty() {
                    return Ok(0);
                }
                match self.frame.reset(&mut self.reader) {
                    Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                        length, ..
                    })) => {
                        io::copy(&mut self.reader.by_ref().take(length.into()), &mut io::sink())?;
                    }
                    other => self.is_open = other.map(|()| true).map_err(io::Error::other)?,
                }
            } else if self.frame.can_collect() > 0 {
                return self.frame.read(out);
            } else if !self.frame.is_finished() {
                let one = BlockDecodingStrategy::UptoBlocks(1);
                self.frame.decode_blocks(&mut self.reader, one).map_err(io::Error::other)?;
            } else if self
                .frame
                .get_checksum_from_data()
                .is_some_and(|sum| Some(sum) != self.frame.get_calculated_checksum())
            {
                return Err(invalid("its checksum is wrong"));
            } else {
                self.is_open = false;
            }
        }
    }
}
