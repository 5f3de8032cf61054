//! XML 1.0, for every format that is written in it.
//!
//! `quick-xml` only cuts a file into tags and texts. This reader does what the standard asks of a processor beyond that:
//! it normalises line ends and attribute values, applies the DOCTYPE's entities and defaults, matches end tags and keeps
//! track of namespaces. It also enforces the limits on depth and size.

mod canonical;
mod entities;
mod lines;
mod prolog;

use super::watch::Position;
use crate::error::{Error, Result};
use annolog_core::model::xml::{SPACES, collapsed};
use entities::Context;
use lines::Lines;
use prolog::{Fault, Prolog};
use quick_xml::events::{BytesStart, Event as Token};
use std::io::{BufRead, Cursor};
use std::ops::Range;

/// A list written as nested `rdf:rest` takes two levels for each member.
const MAX_DEPTH: usize = 20_000;
const XML: &str = "http://www.w3.org/XML/1998/namespace";

/// What [`Reader::next`] has read. An empty element has a start and an end.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Event {
    /// `tag` has it.
    Start,
    /// `text` has it. One text may come in several pieces.
    Text,
    /// A comment or a processing instruction, which `text` has with its brackets.
    Aside,
    End,
    Eof,
}

/// A start tag, with the true values of its attributes.
#[derive(Default)]
pub(super) struct Tag {
    pub name: String,
    text: String,
    attributes: Vec<[Range<usize>; 2]>,
}

impl Tag {
    pub fn local_name(&self) -> &str {
        split_name(&self.name).1
    }

    /// Names as they are written, and values.
    pub fn attributes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.attributes.iter().map(|[name, value]| (&self.text[name.clone()], &self.text[value.clone()]))
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.attributes().find(|attribute| attribute.0 == name).map(|attribute| attribute.1)
    }

    /// The prefixes that it declares, with their namespaces.
    pub fn declarations(&self) -> impl Iterator<Item = (&str, &str)> {
        self.attributes().filter_map(|(name, namespace)| Some((declared_prefix(name)?, namespace)))
    }

    fn push(&mut self, name: &str, fill: impl FnOnce(&mut String) -> Result<(), String>) -> Result<(), String> {
        let start = self.text.len();
        self.text.push_str(name);
        fill(&mut self.text)?;
        self.attributes.push([start..start + name.len(), start + name.len()..self.text.len()]);
        Ok(())
    }

    fn fill(&mut self, raw: &BytesStart<'_>, prolog: &Prolog) -> Result<(), String> {
        self.name.replace_range(.., text(raw.name().into_inner())?);
        self.text.clear();
        self.attributes.clear();
        let declared = prolog.attributes.get(&self.name).map_or(&[][..], Vec::as_slice);
        for attribute in raw.attributes() {
            let attribute = attribute.map_err(|error| error.to_string())?;
            let (name, value) = (text(attribute.key.into_inner())?, text(&attribute.value)?);
            self.push(name, |out| prolog.entities.expand(value, Context::Attribute, out).map(drop))?;
        }
        for attribute in declared {
            let given = self.attributes().position(|given| given.0 == attribute.name);
            let value = self.get(&attribute.name).or(attribute.default.as_deref());
            let Some(value) = value.map(|value| if attribute.is_tokens { collapsed(value) } else { value.into() })
            else {
                continue;
            };
            prolog.entities.charge(if given.is_none() { attribute.name.len() + value.len() } else { 0 })?;
            given.into_iter().for_each(|at| _ = self.attributes.remove(at));
            self.push(&attribute.name, |out| {
                out.push_str(&value);
                Ok(())
            })?;
        }
        Ok(())
    }
}

/// The prefix, which may be empty, and the local name.
pub(super) fn split_name(name: &str) -> (&str, &str) {
    name.split_once(':').unwrap_or(("", name))
}

/// If the attribute is a namespace declaration.
fn declared_prefix(attribute: &str) -> Option<&str> {
    let rest = attribute.strip_prefix("xmlns")?;
    if rest.is_empty() { Some(rest) } else { rest.strip_prefix(':') }
}

fn text(bytes: &[u8]) -> Result<&str, String> {
    str::from_utf8(bytes).map_err(|_| "this is not UTF-8; save the file as UTF-8".into())
}

fn tokenizer<R>(reader: R) -> quick_xml::Reader<R> {
    let mut tokens = quick_xml::Reader::from_reader(reader);
    (tokens.config_mut().check_end_names, tokens.config_mut().allow_unmatched_ends) = (false, true);
    tokens
}

pub(super) struct Reader<'a> {
    pub name: &'a str,
    pub tag: Tag,
    pub text: String,
    /// Where the last event starts.
    pub position: Position,
    file: quick_xml::Reader<Lines<'a>>,
    /// The texts of the entities with markup that are being read, the innermost last.
    included: Vec<quick_xml::Reader<Cursor<String>>>,
    scratch: Vec<u8>,
    prolog: Prolog,
    /// The names of the open elements in a row, and for each where its name starts and how many `bindings` came before it.
    names: String,
    open: Vec<(usize, usize)>,
    bindings: Vec<(String, String)>,
    is_empty_element: bool,
}

impl<'a> Reader<'a> {
    /// Reads up to the root's start, so that `tag` has it.
    pub fn open(name: &'a str, reader: impl BufRead + 'a) -> Result<Self> {
        let mut lines = Lines::new(reader);
        let (prolog, length) = loop {
            let (wanted, mut has_more) = (2 * lines.ahead().len(), true);
            while has_more && lines.ahead().len() <= wanted {
                has_more = lines.look_further().map_err(|error| Position::default().read_error(name, error))?;
            }
            let chunk = lines.ahead().utf8_chunks().next();
            let start = chunk.as_ref().map_or("", |chunk| chunk.valid());
            let is_stuck = start.len() + 4 < lines.ahead().len() || (!has_more && start.len() < lines.ahead().len());
            let mut rest = start;
            let message = match Prolog::read(&mut rest) {
                Ok(prolog) => break (prolog, start.len() - rest.len()),
                Err(Fault::CutOff) if is_stuck => text(lines.ahead()).err().unwrap_or_default(),
                Err(Fault::CutOff) if has_more => continue,
                Err(Fault::CutOff) => "the file ends before its root element".into(),
                Err(Fault::Wrong(message)) => message,
            };
            return Err(Error::syntax(name, start, start.len() - rest.len(), message));
        };
        lines.consume(length);
        let (tag, text, position, included, scratch, names, open, bindings) = Default::default();
        let file = tokenizer(lines);
        let mut reader = Self {
            name,
            tag,
            text,
            position,
            file,
            included,
            scratch,
            prolog,
            names,
            open,
            bindings,
            is_empty_element: false,
        };
        if reader.next()? == Event::Start {
            Ok(reader)
        } else {
            Err(reader.error("the root element should start here"))
        }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.position.error(self.name, message)
    }

    /// How many elements are open.
    pub fn depth(&self) -> usize {
        self.open.len()
    }

    /// The name of the innermost open element, as it is written.
    pub fn innermost(&self) -> &str {
        self.open.last().map_or("", |open| &self.names[open.0..])
    }

    /// That of a prefix at the last start tag. Without a default namespace, the empty prefix has the empty one.
    pub fn namespace(&self, prefix: &str) -> Option<&str> {
        let bound = self.bindings.iter().rev().find(|binding| binding.0 == prefix).map(|binding| binding.1.as_str());
        bound.or(if prefix == "xml" { Some(XML) } else { prefix.is_empty().then_some("") })
    }

    pub fn next(&mut self) -> Result<Event> {
        if std::mem::take(&mut self.is_empty_element) {
            return Ok(self.close());
        }
        let mut scratch = std::mem::take(&mut self.scratch);
        loop {
            scratch.clear();
            self.position = self.file.get_mut().mark();
            let token = match self.included.last_mut() {
                Some(entity) => entity.read_event_into(&mut scratch),
                None => self.file.read_event_into(&mut scratch),
            };
            let token = token.map_err(|error| match error {
                quick_xml::Error::Io(error) => {
                    self.position.read_error(self.name, std::io::Error::new(error.kind(), error))
                }
                other => self.error(other.to_string()),
            })?;
            self.prolog.entities.read = self.file.buffer_position() as usize;
            if let Some(event) = self.take(token).map_err(|message| self.error(message))? {
                self.scratch = scratch;
                return Ok(event);
            }
        }
    }

    /// `None` if the token is no event.
    fn take(&mut self, token: Token<'_>) -> Result<Option<Event>, String> {
        self.text.clear();
        Ok(Some(match token {
            Token::Start(ref tag) | Token::Empty(ref tag) => {
                self.tag.fill(tag, &self.prolog)?;
                self.is_empty_element = matches!(token, Token::Empty(_));
                self.open.push((self.names.len(), self.bindings.len()));
                self.names.push_str(&self.tag.name);
                self.bindings
                    .extend(self.tag.declarations().map(|(prefix, namespace)| (prefix.into(), namespace.into())));
                if self.open.len() > MAX_DEPTH {
                    return Err(format!("elements are nested more than {MAX_DEPTH} deep, which is the limit"));
                }
                Event::Start
            }
            Token::End(tag) => match (text(&tag)?, self.innermost()) {
                (found, "") => return Err(format!("</{found}> closes no element")),
                (found, open) if found != open => return Err(format!("expected </{open}>, not </{found}>")),
                _ => self.close(),
            },
            Token::Text(raw) if self.open.is_empty() && text(&raw)?.trim_matches(SPACES).is_empty() => return Ok(None),
            Token::Text(_) | Token::CData(_) if self.open.is_empty() => {
                return Err("this text stands outside the root element".into());
            }
            Token::Text(raw) => {
                let (raw, entities) = (text(&raw)?, &self.prolog.entities);
                if !entities.expand(raw, Context::Content, &mut self.text)? {
                    self.included.push(tokenizer(Cursor::new(entities.substituted(raw, self.included.len())?)));
                    return Ok(None);
                }
                Event::Text
            }
            Token::CData(raw) => {
                self.text.push_str(text(&raw)?);
                Event::Text
            }
            Token::Comment(raw) => {
                self.text.extend(["<!--", &String::from_utf8_lossy(&raw), "-->"]);
                Event::Aside
            }
            Token::PI(raw) => {
                let data = text(raw.content())?.trim_start_matches(SPACES);
                self.text.extend(["<?", text(raw.target())?, if data.is_empty() { "" } else { " " }, data, "?>"]);
                Event::Aside
            }
            // As where files were joined.
            Token::Decl(_) => return Ok(None),
            Token::DocType(_) => return Err("a DOCTYPE belongs before the root element".into()),
            Token::Eof if self.included.pop().is_some() => return Ok(None),
            Token::Eof if self.open.is_empty() => Event::Eof,
            Token::Eof => return Err(format!("the file ends inside <{}>", self.innermost())),
        }))
    }

    fn close(&mut self) -> Event {
        let (name, bindings) = self.open.pop().unwrap_or_default();
        self.names.truncate(name);
        self.bindings.truncate(bindings);
        Event::End
    }
}
