//! Turtle and TriG in pieces, with a short cut past the parser for the usual statement: names, plain numbers and
//! strings without escapes, in lists with `;` and `,`. As for lines, it never decides that a statement is wrong.

use super::chunks::Syntax;
use super::staged::Staged;
use super::watch::Scanner;
use annolog_core::model::{Id, vocab};
use oxigraph::model::{Quad, vocab::xsd};
use oxttl::{TriGParser, TurtleSyntaxError};
use rustc_hash::{FxHashMap, FxHashSet};

/// With more prefixes than this, a parser for a piece of text is told only those that the piece may use.
const FEW_PREFIXES: usize = 64;
const LONG_NAME: usize = 256;

/// What is declared at some point of a file. The IRIs are valid.
#[derive(Clone, Default)]
pub(super) struct Turtle {
    pub base: Option<String>,
    pub prefixes: FxHashMap<String, String>,
}

impl Turtle {
    /// It starts with these declarations.
    pub fn parser(&self) -> TriGParser {
        self.parser_with(self.prefixes.iter())
    }

    fn parser_with<'a>(&self, mut prefixes: impl Iterator<Item = (&'a String, &'a String)>) -> TriGParser {
        let parser = self.base.iter().try_fold(TriGParser::new(), TriGParser::with_base_iri);
        let parser = parser.and_then(|parser| prefixes.try_fold(parser, |own, (name, iri)| own.with_prefix(name, iri)));
        parser.unwrap_or_default()
    }

    /// The quads of whole statements, and what they declare if that is news.
    pub fn parse_all(&self, text: &[u8]) -> Result<(Vec<Quad>, Option<Self>), TurtleSyntaxError> {
        let parser = if self.prefixes.len() <= FEW_PREFIXES {
            self.parser()
        } else {
            self.parser_with(possible_prefixes(text).iter().filter_map(|&name| self.prefixes.get_key_value(name)))
        };
        let mut parser = parser.for_slice(text);
        let quads = parser.by_ref().collect::<Result<_, _>>()?;
        let news = parser.prefixes().filter(|&(name, iri)| self.prefixes.get(name).is_none_or(|known| known != iri));
        let prefixes = news.map(|(name, iri)| (name.into(), iri.into())).collect();
        let news = Self { base: parser.base_iri().map(String::from), prefixes };
        Ok((quads, (news.base != self.base || !news.prefixes.is_empty()).then_some(news)))
    }

    pub fn declare(&mut self, news: Self) {
        self.base = news.base;
        self.prefixes.extend(news.prefixes);
    }
}

/// Every ending of a word before a colon, since a number or a keyword needs no space after it.
fn possible_prefixes(text: &[u8]) -> FxHashSet<&str> {
    let is_part = |byte: &&u8| byte.is_ascii_alphanumeric() || b"_-.".contains(byte) || !byte.is_ascii();
    let endings = |colon: usize| {
        let longest = text[..colon].iter().rev().take_while(is_part).count();
        let lengths = (0..longest.min(LONG_NAME)).chain([longest]);
        lengths.filter_map(move |length| str::from_utf8(&text[colon - length..colon]).ok())
    };
    memchr::memchr_iter(b':', text).flat_map(endings).collect()
}

impl Syntax for Turtle {
    fn parse(&self, text: &str, staged: &mut Staged) -> (usize, Option<Self>) {
        let (mut start, mut changed) = (0, None::<Self>);
        // Starting the parser has a cost, so it gets more text each time that the short cut fails soon again.
        let mut least = 0;
        loop {
            let turtle = changed.as_ref().unwrap_or(self);
            let rest = &text[start..];
            let mut simple = Simple { turtle, staged, rest, iri: String::new(), previous: [("", 0); 3] };
            let length = simple.statements();
            start += length;
            if start == text.len() {
                return (start, changed);
            }
            least = if length > least.max(256) { 0 } else { 2 * least + 64 };
            let rest = &text.as_bytes()[start..];
            let ends = memchr::memchr_iter(b'\n', rest).filter(|&end| end >= least).map(|end| end + 1);
            let stop = ends.into_iter().find(|&end| rest[end.saturating_sub(4)..end].trim_ascii_end().ends_with(b"."));
            let attempt = |piece: &[u8]| {
                (!Scanner::is_too_deep(piece)).then(|| Some((piece.len(), turtle.parse_all(piece).ok()?))).flatten()
            };
            let parsed = stop.and_then(|end| attempt(&rest[..end])).or_else(|| attempt(rest));
            let Some((length, (quads, declared))) = parsed else { return (start, changed) };
            quads.iter().for_each(|quad| staged.quad(quad.as_ref()));
            start += length;
            if let Some(news) = declared {
                changed.get_or_insert_with(|| self.clone()).declare(news);
            }
        }
    }
}

struct Simple<'a> {
    turtle: &'a Turtle,
    staged: &'a mut Staged,
    rest: &'a str,
    /// The IRI last read, after a `<`.
    iri: String,
    /// The last name in each position, which the next triple often repeats.
    previous: [(&'a str, Id); 3],
}

impl<'a> Simple<'a> {
    /// Gives the length of those that it read, up to the end of a line, so that the parser's columns stay right.
    fn statements(&mut self) -> usize {
        let (whole, mut length, mut kept) = (self.rest.len(), 0, self.staged.quads.len());
        loop {
            if let Some(after) = self.line_end() {
                self.rest = after;
                (length, kept) = (whole - after.len(), self.staged.quads.len());
            } else if self.statement().is_none() {
                self.staged.quads.truncate(kept);
                return length;
            }
        }
    }

    /// What follows this line, if nothing but a comment is left on it.
    #[inline]
    fn line_end(&self) -> Option<&'a str> {
        let rest = self.rest.trim_start_matches([' ', '\t']);
        let rest = if rest.starts_with('#') { &rest[rest.find(['\n', '\r'])?..] } else { rest };
        rest.strip_prefix('\r').unwrap_or(rest).strip_prefix('\n')
    }

    #[inline]
    fn skip_space(&mut self) {
        self.rest = &self.rest[self.rest.bytes().take_while(|byte| b" \t\r\n".contains(byte)).count()..];
    }

    fn statement(&mut self) -> Option<()> {
        let subject = self.node(0)?;
        let mut predicate = self.node(1)?;
        loop {
            let object = self.node(2)?;
            self.staged.quads.push(([subject, predicate, object], None));
            self.skip_space();
            let (sign, rest) = self.rest.split_at_checked(1)?;
            self.rest = rest;
            match sign {
                "," => {}
                ";" => predicate = self.node(1)?,
                _ => return (sign == "." && rest.starts_with([' ', '\r', '\n'])).then_some(()),
            }
        }
    }

    /// The characters that a simple name has, if nothing follows them that could go on with it.
    #[inline]
    fn word(&mut self) -> Option<&'a str> {
        let bytes = self.rest.as_bytes();
        let is_part = |byte: &&u8| byte.is_ascii_alphanumeric() || b"_-:".contains(byte);
        let mut length = bytes.iter().take_while(is_part).count();
        if let [b'.', b'0'..=b'9', fraction @ ..] = &bytes[length..] {
            length += 2 + fraction.iter().take_while(is_part).count();
        }
        let (word, rest) = self.rest.split_at(length);
        self.rest = rest;
        matches!(rest.as_bytes(), [b' ' | b'\t' | b'\r' | b'\n' | b',' | b';', ..] | [b'.', b' ' | b'\r' | b'\n', ..])
            .then_some(word)
    }

    /// `<iri` without its closing sign, or a word.
    #[inline]
    fn token(&mut self) -> Option<&'a str> {
        if !self.rest.starts_with('<') {
            return self.word().filter(|word| !word.is_empty());
        }
        let (opened, rest) = self.rest.split_at(memchr::memchr(b'>', self.rest.as_bytes())?);
        self.rest = &rest[1..];
        Some(opened)
    }

    #[inline]
    fn node(&mut self, position: usize) -> Option<Id> {
        self.skip_space();
        if self.rest.starts_with('"') {
            return (position == 2).then(|| self.literal()).flatten();
        }
        let token = self.token()?;
        if self.previous[position].0 != token {
            self.previous[position] = (token, self.term(token, position)?);
        }
        Some(self.previous[position].1)
    }

    fn term(&mut self, token: &str, position: usize) -> Option<Id> {
        let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        match (token.as_bytes(), position) {
            ([b'<', ..], _) if !token.contains("/.") => self.staged.iri(token),
            (b"a", 1) => Some(vocab::TYPE),
            ([b'_', b':', label @ ..], 0 | 2) if !label.is_empty() && label.iter().all(u8::is_ascii_alphanumeric) => {
                Some(self.staged.blank(&token[2..]))
            }
            ([b'0'..=b'9' | b'-', ..], 2) => {
                let digits = token.strip_prefix('-').unwrap_or(token);
                let datatype = if digits.contains('.') { xsd::DECIMAL } else { xsd::INTEGER };
                digits.split('.').all(is_digits).then(|| self.staged.typed(token, datatype.as_str())).flatten()
            }
            _ => self.expand(token).and_then(|()| self.staged.iri(&self.iri)),
        }
    }

    #[inline]
    fn expand(&mut self, name: &str) -> Option<()> {
        let (prefix, local) = name.split_at(name.bytes().position(|byte| byte == b':')?);
        let namespace =
            self.turtle.prefixes.get(prefix).filter(|_| !local.starts_with(":-") && !local.starts_with(":."))?;
        self.iri.clear();
        self.iri.extend(["<", namespace, &local[1..]]);
        Some(())
    }

    fn literal(&mut self) -> Option<Id> {
        let (opened, after) =
            self.rest.split_at(1 + self.rest[1..].bytes().position(|byte| b"\"\\\r\n".contains(&byte))?);
        self.rest = after.strip_prefix('"')?;
        if let Some(rest) = self.rest.strip_prefix('@') {
            self.rest = rest;
            let language = self.word()?;
            self.staged.tagged(&opened[1..], language)
        } else if let Some(rest) = self.rest.strip_prefix("^^") {
            self.rest = rest;
            match self.token()? {
                iri if iri.starts_with('<') => {
                    self.staged.typed(&opened[1..], Some(&iri[1..]).filter(|iri| !iri.contains("/."))?)
                }
                name => self.expand(name).and_then(|()| self.staged.typed(&opened[1..], &self.iri[1..])),
            }
        } else {
            Some(self.staged.string(opened))
        }
    }
}
