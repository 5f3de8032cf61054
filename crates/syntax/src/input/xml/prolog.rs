//! What stands before the root element, and above all the declarations in the DOCTYPE.

use super::entities::{Context, Entities};
use annolog_core::model::excerpt;
use annolog_core::model::xml::{SPACES, is_name_char};
use rustc_hash::FxHashMap;

/// What an `ATTLIST` says of one attribute.
pub(super) struct Declared {
    pub name: String,
    /// Its type is not CDATA, so its spaces collapse.
    pub is_tokens: bool,
    pub default: Option<String>,
}

#[derive(Default)]
pub(super) struct Prolog {
    pub entities: Entities,
    /// By the element's name.
    pub attributes: FxHashMap<String, Vec<Declared>>,
}

pub(super) enum Fault {
    /// The text ends before the root starts.
    CutOff,
    Wrong(String),
}

impl From<String> for Fault {
    fn from(message: String) -> Self {
        Self::Wrong(message)
    }
}

impl Prolog {
    /// Leaves `text` at the root's tag, or at the fault.
    pub fn read(text: &mut &str) -> Result<Self, Fault> {
        let mut prolog = Self::default();
        loop {
            skip_asides(text)?;
            if !take(text, "<!DOCTYPE") {
                return if "<!DOCTYPE".starts_with(*text) || *text == "<!-" { Err(Fault::CutOff) } else { Ok(prolog) };
            }
            let mut last = token(text)?;
            while !["[", ">"].contains(&last) {
                last = token(text)?;
            }
            if last == "[" {
                prolog.read_subset(text, 0)?;
                match [token(text)?, token(text)?] {
                    ["]", ">"] => {}
                    _ => return Err("the DOCTYPE does not end in `]>`".to_owned().into()),
                }
            }
        }
    }

    /// Up to the closing bracket or the end of the text.
    fn read_subset(&mut self, text: &mut &str, depth: usize) -> Result<(), Fault> {
        loop {
            skip_asides(text)?;
            if text.is_empty() || text.starts_with(']') {
                return Ok(());
            } else if take(text, "%") {
                let name = until(text, ";")?;
                let replacement = self.entities.parameter(name, depth)?;
                self.read_subset(&mut &*replacement, depth + 1).map_err(|fault| match fault {
                    Fault::CutOff => format!("the entity %{name} ends inside a declaration").into(),
                    wrong => wrong,
                })?;
                continue;
            }
            let mut after = *text;
            let mut tokens = vec![token(&mut after)?];
            while tokens[tokens.len() - 1] != ">" {
                tokens.push(token(&mut after)?);
            }
            match tokens[..tokens.len() - 1] {
                ["<", "!", "ENTITY", "%", name, value, ..] => {
                    self.entities.declare(&format!("%{name}"), unquoted(value))?
                }
                ["<", "!", "ENTITY", name, value, ..] => self.entities.declare(name, unquoted(value))?,
                ["<", "!", "ATTLIST", element, ref rest @ ..] => self.declare_attributes(element, rest)?,
                ["<", "!", "ELEMENT" | "NOTATION", ..] => {}
                _ => return Err(format!("{} is no declaration", excerpt(&text[..text.len() - after.len()])).into()),
            }
            *text = after;
        }
    }

    fn declare_attributes(&mut self, element: &str, mut tokens: &[&str]) -> Result<(), String> {
        while let [name, kind, rest @ ..] = tokens {
            let is_last = |at: &usize| {
                unquoted(rest[*at]).is_some()
                    || ["REQUIRED", "IMPLIED"].contains(&rest[*at]) && rest[..*at].ends_with(&["#"])
            };
            let last = (0..rest.len())
                .find(is_last)
                .ok_or_else(|| format!("the attribute {name} is declared without a default"))?;
            let mut default = unquoted(rest[last]).map(|_| String::new());
            if let Some((raw, value)) = unquoted(rest[last]).zip(default.as_mut()) {
                self.entities.expand(raw, Context::Attribute, value)?;
            }
            let declared = self.attributes.entry(element.into()).or_default();
            if declared.iter().all(|earlier| earlier.name != *name) {
                declared.push(Declared { name: (*name).into(), is_tokens: *kind != "CDATA", default });
            }
            tokens = &rest[last + 1..];
        }
        Ok(())
    }
}

fn take(text: &mut &str, start: &str) -> bool {
    text.strip_prefix(start).map(|rest| *text = rest).is_some()
}

fn until<'t>(text: &mut &'t str, end: &str) -> Result<&'t str, Fault> {
    let (taken, rest) = text.split_once(end).ok_or(Fault::CutOff)?;
    *text = rest;
    Ok(taken)
}

/// White space, comments and processing instructions.
fn skip_asides(text: &mut &str) -> Result<(), Fault> {
    loop {
        *text = text.trim_start_matches(SPACES);
        let Some((_, end)) = [("<!--", "-->"), ("<?", "?>")].into_iter().find(|kind| take(text, kind.0)) else {
            return Ok(());
        };
        until(text, end)?;
    }
}

/// A name, a text with its quotes, or one sign.
fn token<'t>(text: &mut &'t str) -> Result<&'t str, Fault> {
    let start = text.trim_start_matches(SPACES);
    let length = match start.chars().next().ok_or(Fault::CutOff)? {
        quote @ ('"' | '\'') => start[1..].find(quote).map(|at| at + 2),
        first if is_name_char(first) => start.find(|next| !is_name_char(next)),
        sign => Some(sign.len_utf8()),
    };
    let (token, rest) = start.split_at(length.ok_or(Fault::CutOff)?);
    *text = rest;
    Ok(token)
}

fn unquoted(token: &str) -> Option<&str> {
    token.starts_with(['"', '\'']).then(|| &token[1..token.len() - 1])
}
