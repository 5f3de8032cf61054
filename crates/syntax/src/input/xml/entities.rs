//! Entities and character references, within limits on what they add.

use crate::input::watch::MAX_TERM_BYTES;
use annolog_core::model::excerpt;
use annolog_core::model::xml::SPACES;
use quick_xml::escape::resolve_xml_entity;
use rustc_hash::FxHashMap;
use std::{cell::Cell, rc::Rc};

const MAX_ENTITY_BYTES: usize = 4096;
/// Entities may add a term's worth of text to a file, and this many times its size more.
const MAX_GROWTH: usize = 20;
/// Deeper than this, an entity is taken to refer to itself.
const MAX_DEPTH: usize = 64;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Context {
    /// Tabs and line ends become spaces, unless they are written as references.
    Attribute,
    Content,
}

#[derive(Default)]
pub(super) struct Entities {
    /// The replacement texts, `None` for an external entity. The name of a parameter entity has its `%`.
    declared: FxHashMap<String, Option<Rc<str>>>,
    added: Cell<usize>,
    /// How much of the file has been read.
    pub read: usize,
}

enum Piece<'t> {
    Text(&'t str),
    Character(char),
    Entity(&'t str),
}

fn pieces(mut raw: &str) -> impl Iterator<Item = Result<Piece<'_>, String>> {
    std::iter::from_fn(move || {
        let length = memchr::memchr(b'&', raw.as_bytes()).unwrap_or(raw.len());
        let (text, rest) = (!raw.is_empty()).then(|| raw.split_at(length))?;
        if length > 0 {
            raw = rest;
            return Some(Ok(Piece::Text(text)));
        }
        let Some((name, after)) = rest[1..].split_once(';').filter(|parts| !parts.0.contains(SPACES)) else {
            raw = "";
            return Some(Err(format!("the `&` in {} starts no reference; write it as &amp;", excerpt(rest))));
        };
        raw = after;
        let Some(digits) = name.strip_prefix('#') else { return Some(Ok(Piece::Entity(name))) };
        let code = digits.strip_prefix('x').map_or_else(|| digits.parse(), |digits| u32::from_str_radix(digits, 16));
        let character = code.ok().and_then(char::from_u32).filter(|&character| character != '\0');
        Some(character.map(Piece::Character).ok_or_else(|| format!("{} is no character", excerpt(name))))
    })
}

impl Entities {
    /// The first declaration of a name stands. Its character references are replaced now, and its entities where it is used.
    pub fn declare(&mut self, name: &str, value: Option<&str>) -> Result<(), String> {
        let mut replacement = String::new();
        for piece in pieces(value.unwrap_or_default()) {
            match piece? {
                Piece::Text(text) => replacement.push_str(text),
                Piece::Character(character) => replacement.push(character),
                Piece::Entity(name) => replacement.extend(["&", name, ";"]),
            }
        }
        self.declared.entry(name.into()).or_insert(value.map(|_| replacement.into()));
        Ok(())
    }

    pub fn parameter(&self, name: &str, depth: usize) -> Result<Rc<str>, String> {
        self.replacement(&format!("%{name}"), depth).cloned()
    }

    fn replacement(&self, name: &str, depth: usize) -> Result<&Rc<str>, String> {
        match self.declared.get(name) {
            None => Err(format!("the entity {name} is not declared")),
            Some(None) => {
                Err(format!("the entity {name} is external, and annolog reads only the files that it is given"))
            }
            Some(_) if depth > MAX_DEPTH => Err(format!("the entity {name} refers to itself")),
            Some(Some(text)) => self.charge(text.len()).map(|()| text),
        }
    }

    /// Counts text that the DOCTYPE adds to the file.
    pub fn charge(&self, bytes: usize) -> Result<(), String> {
        self.added.set(self.added.get() + bytes);
        if self.added.get() > MAX_TERM_BYTES + MAX_GROWTH * self.read {
            return Err(format!(
                "entities expand the file to more than {MAX_GROWTH} times its size, which is the limit"
            ));
        }
        Ok(())
    }

    /// Appends the text that `raw` stands for. False if an entity in it holds markup, and `out` is then of no use.
    pub fn expand(&self, raw: &str, context: Context, out: &mut String) -> Result<bool, String> {
        self.expand_within(raw, context, out, None)
    }

    /// `outermost` is the entity that `raw` is part of, what had been added before it, and how deep in it we are.
    fn expand_within(
        &self,
        raw: &str,
        context: Context,
        out: &mut String,
        outermost: Option<(&str, usize, usize)>,
    ) -> Result<bool, String> {
        for piece in pieces(raw) {
            match piece? {
                Piece::Text(text) if context == Context::Attribute && text.bytes().any(|byte| byte < b' ') => {
                    out.push_str(&text.replace(SPACES, " "))
                }
                Piece::Text(text) => out.push_str(text),
                Piece::Character(character) => out.push(character),
                Piece::Entity(name) if let Some(text) = resolve_xml_entity(name) => out.push_str(text),
                Piece::Entity(name) => {
                    let (outer, before, depth) = outermost.unwrap_or((name, self.added.get(), 0));
                    let text = self.replacement(name, depth)?;
                    if self.added.get() - before > MAX_ENTITY_BYTES {
                        return Err(format!(
                            "the entity {outer} expands to more than {MAX_ENTITY_BYTES} bytes, which is the limit"
                        ));
                    } else if (context == Context::Content && text.contains('<'))
                        || !self.expand_within(text, context, out, Some((outer, before, depth + 1)))?
                    {
                        return Ok(false);
                    }
                }
            }
        }
        Ok(true)
    }

    /// `raw` with the replacement text of each entity in its place, to be parsed again.
    pub fn substituted(&self, raw: &str, depth: usize) -> Result<String, String> {
        let piece = |piece| {
            Ok(match piece? {
                Piece::Text(text) => text.into(),
                Piece::Character(character) => format!("&#{};", u32::from(character)),
                Piece::Entity(name) if resolve_xml_entity(name).is_some() => format!("&{name};"),
                Piece::Entity(name) => self.replacement(name, depth)?.to_string(),
            })
        };
        pieces(raw).map(piece).collect()
    }
}
