//! The value of one line: words, quoted texts, sources in brackets, qualifiers in braces, and a comment.

use annolog_core::model::excerpt;
use std::borrow::Cow;

pub(super) type Text<'a> = Cow<'a, str>;
pub(super) type Qualifiers<'a> = Vec<(Text<'a>, Text<'a>)>;
/// An id, and its description.
pub(super) type Xref<'a> = (Text<'a>, Option<Text<'a>>);

/// What is left of it.
#[derive(Clone, Copy)]
pub(super) struct Value<'a>(pub &'a str);

fn unescaped(text: &str) -> Text<'_> {
    if !text.contains('\\') {
        return text.into();
    }
    let mut characters = text.chars();
    let next = || match characters.next()? {
        '\\' => Some(match characters.next().unwrap_or('\\') {
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'W' => ' ',
            other => other,
        }),
        other => Some(other),
    };
    String::from_iter(std::iter::from_fn(next)).into()
}

impl<'a> Value<'a> {
    /// Takes all up to the first byte that is not escaped and that `ends` it.
    fn until(&mut self, ends: impl Fn(usize, u8) -> bool) -> &'a str {
        let (bytes, mut at) = (self.0.as_bytes(), 0);
        while at < bytes.len() && !ends(at, bytes[at]) {
            at += 1 + usize::from(bytes[at] == b'\\');
        }
        let (taken, rest) = self.0.split_at(at.min(bytes.len()));
        self.0 = rest;
        taken
    }

    fn eat(&mut self, sign: char) -> bool {
        self.0 = self.0.trim_ascii_start();
        self.0.strip_prefix(sign).map(|rest| self.0 = rest).is_some()
    }

    pub fn starts_with(&self, signs: &[char]) -> bool {
        self.0.trim_ascii_start().starts_with(signs)
    }

    fn expected<T>(&self, what: &str) -> Result<T, String> {
        let found = if self.0.trim().is_empty() { "the end of the line".into() } else { excerpt(self.0.trim()) };
        Err(format!("expected {what}, and found {found}"))
    }

    /// All of it, with no comment or qualifier taken off.
    pub fn whole(self) -> Text<'a> {
        unescaped(self.0)
    }

    pub fn next_word(&mut self) -> Option<Text<'a>> {
        self.0 = self.0.trim_ascii_start();
        let word =
            (!self.starts_with(&['"', '[', '{', '!'])).then(|| self.until(|_, byte| b" \t{!".contains(&byte)))?;
        (!word.is_empty()).then(|| unescaped(word))
    }

    pub fn word(&mut self) -> Result<Text<'a>, String> {
        self.next_word().map_or_else(|| self.expected("an id"), Ok)
    }

    pub fn flag(&mut self) -> Result<bool, String> {
        let before = *self;
        self.next_word()
            .and_then(|word| word.to_lowercase().parse().ok())
            .map_or_else(|| before.expected("true or false"), Ok)
    }

    pub fn quoted(&mut self) -> Result<Text<'a>, String> {
        if !self.eat('"') {
            return self.expected("a text in quotes");
        }
        let text = self.until(|_, byte| byte == b'"');
        if self.eat('"') { Ok(unescaped(text)) } else { self.expected("a closing quote") }
    }

    /// A text without quotes. Names of chemicals have braces, so only those that end the line hold qualifiers.
    pub fn text(&mut self) -> Text<'a> {
        let whole = self.0;
        let starts_end = |at: usize, byte: u8| {
            b"!{".contains(&byte) && whole[..at].ends_with([' ', '\t']) && Self(&whole[at..]).end().is_ok()
        };
        let text = self.until(starts_end).trim_ascii_start();
        unescaped(text.trim_ascii_end())
    }

    fn xref_before(&mut self, ends: &[u8]) -> Result<Xref<'a>, String> {
        let whole = self.0;
        let starts_more =
            |at: usize, byte| ends.contains(&byte) || (b"\"{!".contains(&byte) && whole[..at].ends_with([' ', '\t']));
        let id = unescaped(self.until(starts_more).trim_ascii());
        Ok((id, self.starts_with(&['"']).then(|| self.quoted()).transpose()?))
    }

    pub fn xref(&mut self) -> Result<Xref<'a>, String> {
        self.xref_before(b"")
    }

    /// The list may be left out.
    pub fn xrefs(&mut self) -> Result<Vec<Xref<'a>>, String> {
        let (mut all, mut goes_on) = (Vec::new(), self.eat('['));
        while goes_on {
            all.extend(Some(self.xref_before(b",]")?).filter(|own| !own.0.is_empty()));
            self.qualifiers()?;
            goes_on = self.eat(',');
            if !goes_on && !self.eat(']') {
                return self.expected("`]`");
            }
        }
        Ok(all)
    }

    fn qualifiers(&mut self) -> Result<Qualifiers<'a>, String> {
        let mut all = Vec::new();
        if self.eat('{') {
            while !self.eat('}') {
                let key = unescaped(self.until(|_, byte| b"=}".contains(&byte)).trim_ascii());
                if !self.eat('=') {
                    return self.expected("a qualifier such as source=\"text\"");
                }
                let value = match self.starts_with(&['"']) {
                    true => self.quoted()?,
                    false => unescaped(self.until(|_, byte| b",}".contains(&byte)).trim_ascii()),
                };
                all.push((key, value));
                self.eat(',');
            }
        }
        Ok(all)
    }

    /// Its qualifiers, after which only a comment may come.
    pub fn end(mut self) -> Result<Qualifiers<'a>, String> {
        let qualifiers = self.qualifiers()?;
        if self.eat('!') || self.0.is_empty() { Ok(qualifiers) } else { self.expected("the end of the line") }
    }
}
