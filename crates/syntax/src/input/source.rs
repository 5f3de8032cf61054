use super::{Counted, compression, encoding};
use crate::error::{Error, Result};
use oxigraph::io::RdfFormat;
use std::{
    fmt::Write,
    fs::File,
    io::{self, Read},
    path::{Component, Path, PathBuf},
};

/// Where data, rules or a query come from: a file, a text or a reader, with a name for messages.
pub struct Source<'a> {
    #[doc(hidden)]
    pub name: String,
    #[doc(hidden)]
    pub format: Option<RdfFormat>,
    pub(super) base: Option<String>,
    content: Content<'a>,
}

enum Content<'a> {
    File(PathBuf),
    Reader(Box<dyn Read + 'a>),
}

/// A source, open and in UTF-8.
pub struct Opened<'a> {
    pub name: String,
    pub base: Option<String>,
    pub reader: Box<dyn Read + 'a>,
}

/// The whole of a rule file or a query.
pub struct Text {
    pub name: String,
    pub base: Option<String>,
    pub content: String,
}

impl<'a> Source<'a> {
    /// A file, or a folder of them. Relative IRIs in a file resolve against its own `file:` address.
    pub fn file(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        Self { name: path.display().to_string(), format: None, base: None, content: Content::File(path.into()) }
    }

    /// A text in memory.
    pub fn text(name: impl Into<String>, text: &'a str) -> Self {
        Self::reader(name, text.as_bytes())
    }

    /// Any stream of bytes. It needs no buffering.
    pub fn reader(name: impl Into<String>, reader: impl Read + 'a) -> Self {
        Self { name: name.into(), format: None, base: None, content: Content::Reader(Box::new(reader)) }
    }

    /// Names the RDF syntax, which is otherwise told from the content.
    #[must_use]
    pub fn with_format(mut self, format: RdfFormat) -> Self {
        self.format = Some(format);
        self
    }

    /// Sets the IRI that relative IRIs resolve against.
    #[must_use]
    pub fn with_base(mut self, iri: impl Into<String>) -> Self {
        self.base = Some(iri.into());
        self
    }

    #[doc(hidden)]
    pub fn path(&self) -> Option<std::path::PathBuf> {
        if let Content::File(path) = &self.content { Some(path.clone()) } else { None }
    }

    /// Another file, to be read as this source would be.
    #[doc(hidden)]
    pub fn sibling(&self, path: &Path) -> Self {
        Self { format: self.format, base: self.base.clone(), ..Self::file(path) }
    }

    /// `report` is told the bytes read so far and, if known, their total. It says whether to go on.
    #[doc(hidden)]
    pub fn open<'r>(self, report: impl Fn(u64, Option<u64>) -> bool + 'r) -> Result<Opened<'r>>
    where
        'a: 'r,
    {
        let Self { name, mut base, content, .. } = self;
        if let Some((iri, Err(error))) = base.as_deref().map(|iri| (iri, oxiri::Iri::parse(iri))) {
            return Err(Error::InvalidBase { iri: iri.into(), cause: error });
        }
        let (reader, size): (Box<dyn Read>, _) = match content {
            Content::Reader(reader) => (reader, None),
            Content::File(path) => {
                let file = File::open(&path).map_err(|error| Error::read(&name, error))?;
                let size = file.metadata().ok().filter(|about| about.is_file()).map(|about| about.len());
                base = base.or_else(|| address(&path).ok());
                (Box::new(file), size)
            }
        };
        let reader = Counted { reader, bytes: 0, report: move |bytes| report(bytes, size) };
        let reader =
            compression::unpacked(reader).and_then(encoding::decoded).map_err(|error| Error::read(&name, error))?;
        Ok(Opened { name, base, reader })
    }

    /// Its bytes as they come. Telling compression or an encoding would wait for more than may have been sent.
    #[doc(hidden)]
    pub fn into_reader(self) -> Result<Box<dyn Read + 'a>> {
        Ok(match self.content {
            Content::Reader(reader) => reader,
            Content::File(path) => Box::new(File::open(path).map_err(|error| Error::read(&self.name, error))?),
        })
    }

    #[doc(hidden)]
    pub fn read_text(self) -> Result<Text> {
        let Opened { name, base, mut reader } = self.open(|_, _| true)?;
        Text::read(name, base, &mut reader)
    }
}

impl Text {
    /// The lines that are not blank, trimmed, each with its number.
    pub fn numbered_lines(&self) -> impl Iterator<Item = (u64, &str)> {
        let lines = self.content.split(if self.content.contains('\n') { '\n' } else { '\r' });
        (1..).zip(lines.map(str::trim)).filter(|(_, line)| !line.is_empty())
    }

    pub(super) fn read(name: String, base: Option<String>, reader: &mut dyn Read) -> Result<Self> {
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes).map_err(|error| Error::read(&name, error))?;
        let content = String::from_utf8(bytes).map_err(|error| {
            let valid = String::from_utf8_lossy(&error.as_bytes()[..error.utf8_error().valid_up_to()]);
            Error::syntax(&name, &valid, valid.len(), "this byte is not UTF-8; save the file as UTF-8")
        })?;
        Ok(Self { name, base, content })
    }
}

/// The `file:` IRI of a path.
pub(super) fn address(path: &Path) -> io::Result<String> {
    let absolute = std::path::absolute(path)?;
    let mut segments = Vec::new();
    for component in absolute.components() {
        match component {
            Component::ParentDir => drop(segments.pop()),
            Component::Normal(_) | Component::Prefix(_) => segments.push(component.as_os_str().as_encoded_bytes()),
            Component::RootDir | Component::CurDir => {}
        }
    }
    let mut iri = String::from("file://");
    for segment in segments {
        iri.push('/');
        for &byte in segment {
            if byte.is_ascii_alphanumeric() || b"-._~!$&'()*+,;=:@".contains(&byte) {
                iri.push(byte as char);
            } else {
                let _ = write!(iri, "%{byte:02X}");
            }
        }
    }
    Ok(iri)
}
