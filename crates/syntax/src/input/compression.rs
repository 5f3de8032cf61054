//! gzip, bzip2 and Zstandard, told from the first bytes.

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};
use std::io::{self, BufRead, BufReader, Read};
use std::{cell::Cell, rc::Rc};

/// A file may unpack to this, and to `MAX_RATIO` times its size more. RDF dumps unpack to 10 to 50 times theirs.
const FREE_BYTES: u64 = 32 << 20;
const MAX_RATIO: u64 = 400;
/// The window of `zstd --long=31`, and the largest block.
const MAX_WINDOW_BYTES: u64 = 1 << 31;
const MAX_BLOCK_BYTES: u64 = 128 << 10;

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
        [0x1F, 0x8B, ..] => Box::new(Members {
            member: Some(GzDecoder::new(counted(reader))),
            start: GzDecoder::new,
            finish: GzDecoder::into_inner,
        }),
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, ..] | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, ..] => {
            Box::new(Members {
                member: Some(BzDecoder::new(counted(reader))),
                start: BzDecoder::new,
                finish: BzDecoder::into_inner,
            })
        }
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Box::new(Frames {
            reader: counted(reader),
            frame: FrameDecoder::new(),
            is_open: false,
            held: None,
            packed: packed.clone(),
        }),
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
        let length = self.reader.read(out).map_err(|error| match error.kind() {
            io::ErrorKind::FileTooLarge => error,
            _ => io::Error::other(format!("the compressed data is damaged or cut off: {error}")),
        })?;
        self.unpacked += length as u64;
        check_ratio(self.unpacked, self.packed.get()).map(|()| length)
    }
}

fn check_ratio(unpacked: u64, packed: u64) -> io::Result<()> {
    if unpacked > FREE_BYTES + MAX_RATIO * packed {
        let limit = format!("it unpacks to more than {MAX_RATIO} times its size, which is the limit");
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, limit + "; if you trust it, unpack it first"));
    }
    Ok(())
}

/// Skips the zeros with which tapes and some downloads fill a last block, and tells whether anything follows.
fn has_more(reader: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = reader.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => reader.consume(zeros),
        }
    }
}

/// A gzip or bzip2 file is any number of members, and a decoder reads one.
struct Members<R, D> {
    member: Option<D>,
    start: fn(R) -> D,
    finish: fn(D) -> R,
}

impl<R: BufRead, D: Read> Read for Members<R, D> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            match member.read(out)? {
                0 if !out.is_empty() => {}
                length => return Ok(length),
            }
            let Some(mut rest) = self.member.take().map(self.finish) else { break };
            self.member = has_more(&mut rest)?.then(|| (self.start)(rest));
        }
        Ok(0)
    }
}

/// A Zstandard file is any number of frames, and the decoder reads one.
struct Frames<R> {
    reader: R,
    frame: FrameDecoder,
    is_open: bool,
    /// The decoder gives nothing out until its window is full. Of a long one, this is the most that it can hold by now.
    held: Option<u64>,
    packed: Rc<Cell<u64>>,
}

impl<R: BufRead> Read for Frames<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            if !self.is_open {
                if !has_more(&mut self.reader)? {
                    return Ok(0);
                }
                let usual = FrameDecoder::new().reset(self.reader.fill_buf()?);
                self.held = matches!(usual, Err(FrameDecoderError::WindowSizeTooBig { .. })).then_some(0);
                // A decoder that is used again would reserve the whole window.
                self.frame = FrameDecoder::new();
                self.frame.set_max_window_size(MAX_WINDOW_BYTES);
                match self.frame.reset(&mut self.reader) {
                    Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                        length, ..
                    })) => {
                        io::copy(&mut self.reader.by_ref().take(length.into()), &mut io::sink())?;
                    }
                    other => self.is_open = other.map(|()| true).map_err(io::Error::other)?,
                }
            } else if self.frame.can_collect() > 0 {
                self.held = None;
                return self.frame.read(out);
            } else if !self.frame.is_finished() {
                self.held = self.held.map(|held| held + MAX_BLOCK_BYTES);
                check_ratio(self.held.unwrap_or(0), self.packed.get())?;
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
