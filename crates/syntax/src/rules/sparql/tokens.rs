//! Just enough lexing to find where rules start, which prefixes they use and which word an error is at.

use regex::Regex;
use std::sync::LazyLock;

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub text: &'a str,
    pub start: usize,
}

/// Anchored, which spares it a search backwards for the start.
static TOKEN: LazyLock<Regex> = LazyLock::new(|| {
    let name = r"(?:[A-Za-z0-9_:%\-[^\x00-\x7F]]|\\.)";
    let alternatives = [
        r"#[^\r\n]*",
        r#""""(?:"{0,2}(?:[^"\\]|\\.))*""""#,
        r"'''(?:'{0,2}(?:[^'\\]|\\.))*'''",
        r#""(?:[^"\\\r\n]|\\.)*""#,
        r"'(?:[^'\\\r\n]|\\.)*'",
        r#"<[^<>"{}|^`\x00-\x20]*>"#,
        r"[?$][A-Za-z0-9_[^\x00-\x7F]]+",
        r"@[A-Za-z][A-Za-z0-9\-]*",
        r"[0-9]+(?:\.[0-9]+)?",
        &format!(r"(?:[A-Za-z_[^\x00-\x7F]][A-Za-z0-9_.\-[^\x00-\x7F]]*)?:(?:{name}(?:\.*{name})*)?"),
        r"[A-Za-z_][A-Za-z0-9_]*",
        r"\{\||\|\}|<<\(|\)>>|<<|>>|&&|\|\||[<>!]=|\^\^",
        r"[^ \t\r\n]",
    ];
    Regex::new(&format!("^(?:{})", alternatives.join("|"))).expect("the pattern is fixed")
});

/// Comments are tokens too.
pub fn tokenize(text: &str) -> Vec<Token<'_>> {
    let mut rest = text;
    let next = || {
        rest = rest.trim_start_matches([' ', '\t', '\r', '\n']);
        let token = Token { text: TOKEN.find(rest)?.as_str(), start: text.len() - rest.len() };
        rest = &rest[token.text.len()..];
        Some(token)
    };
    std::iter::from_fn(next).collect()
}

impl<'a> Token<'a> {
    pub fn end(self) -> usize {
        self.start + self.text.len()
    }

    pub fn is(self, keyword: &str) -> bool {
        self.text.eq_ignore_ascii_case(keyword)
    }

    pub fn comment(self) -> Option<&'a str> {
        self.text.strip_prefix('#')
    }

    pub fn iri(self) -> Option<&'a str> {
        self.text.strip_prefix('<')?.strip_suffix('>')
    }

    /// The prefix and the local part of a prefixed name.
    pub fn prefixed(self) -> Option<(&'a str, &'a str)> {
        let is_other = self.text.starts_with(['#', '"', '\'', '<', '_']);
        self.text.split_once(':').filter(|_| !is_other)
    }

    /// How it changes the depth of brackets.
    pub fn nesting(self) -> isize {
        match self.text {
            "{" | "(" | "[" | "{|" | "<<" | "<<(" => 1,
            "}" | ")" | "]" | "|}" | ">>" | ")>>" => -1,
            _ => 0,
        }
    }
}
