//! Atoms such as `~knows(x, y) : [0.7, 1]`.

use annolog_core::model::{Bound, parse_units};
use std::fmt;

#[derive(Clone, PartialEq)]
pub enum Argument {
    /// A variable or a node.
    Name(String),
    /// A node, in quotes.
    Node(String),
    /// A function in the head of a rule.
    Call(String, Vec<Argument>),
}

impl Argument {
    pub fn name(&self) -> &str {
        let (Self::Name(name) | Self::Node(name) | Self::Call(name, _)) = self;
        name
    }
}

impl fmt::Display for Argument {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(name) => f.write_str(name),
            Self::Node(name) => write!(f, "\"{name}\""),
            Self::Call(name, inner) => {
                write!(f, "{name}({})", inner.iter().map(Self::to_string).collect::<Vec<_>>().join(","))
            }
        }
    }
}

#[derive(Clone)]
pub struct Atom {
    pub label: String,
    /// One or two.
    pub arguments: Vec<Argument>,
    /// With any `~` applied.
    pub bound: Bound,
    /// What computes the bound of a head, and whether `~` applies to its result.
    pub function: Option<(String, bool)>,
}

impl Atom {
    /// A whole fact or query.
    pub fn ground(text: &str) -> Result<Self, String> {
        let mut cursor = Cursor(text);
        let atom = cursor.atom(false)?;
        if cursor.is_over() { Ok(atom) } else { Err(cursor.expected("the end of the fact")) }
    }
}

/// What is left of a text. As in PyReason, spaces count for nothing, even within a name.
#[derive(Clone)]
pub struct Cursor<'a>(pub &'a str);

impl Cursor<'_> {
    pub fn is_over(&self) -> bool {
        self.0.trim().is_empty()
    }

    pub fn eat(&mut self, sign: &str) -> bool {
        self.0.trim_start().strip_prefix(sign).map(|rest| self.0 = rest).is_some()
    }

    pub fn expected(&self, what: &str) -> String {
        let found = if self.is_over() { "the end".into() } else { annolog_core::model::excerpt(self.0.trim()) };
        format!("expected {what}, not {found}")
    }

    pub fn expect(&mut self, sign: &str) -> Result<(), String> {
        if self.eat(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    pub fn name(&mut self, what: &str) -> Result<String, String> {
        let (name, rest) = self.0.split_at(self.0.find(|c| "(),:[]~<>=!\";".contains(c)).unwrap_or(self.0.len()));
        let name: String = name.split_whitespace().collect();
        if name.is_empty() {
            return Err(self.expected(what));
        }
        self.0 = rest;
        Ok(name)
    }

    fn quoted(&mut self) -> Result<Option<String>, String> {
        if !self.eat("\"") {
            return Ok(None);
        }
        let (name, rest) = self.0.split_once('"').ok_or("a quote is not closed")?;
        self.0 = rest;
        Ok(Some(name.into()))
    }

    /// After the opening bracket.
    fn arguments(&mut self, allows_calls: bool) -> Result<Vec<Argument>, String> {
        let mut arguments = Vec::new();
        while arguments.is_empty() || self.eat(",") {
            arguments.push(match self.quoted()? {
                Some(node) => Argument::Node(node),
                None => match self.name("a name")? {
                    name if allows_calls && self.eat("(") => Argument::Call(name, self.arguments(false)?),
                    name => Argument::Name(name),
                },
            });
        }
        self.expect(")").map(|()| arguments)
    }

    /// Only a head may call functions.
    pub fn atom(&mut self, is_head: bool) -> Result<Atom, String> {
        let is_negated = self.eat("~");
        let label = self.quoted()?.map_or_else(|| self.name("a predicate"), Ok)?;
        self.expect("(")?;
        let arguments = self.arguments(is_head)?;
        if arguments.len() > 2 {
            return Err(format!("{label} has {} arguments; a node takes one and an edge two", arguments.len()));
        }
        let mut atom = Atom { label, arguments, bound: Bound::TRUE, function: None };
        if self.eat(":") {
            atom.bound = match if self.eat("[") { None } else { Some(self.name("a bound")?) } {
                None => self.bound()?,
                Some(word) if word.eq_ignore_ascii_case("true") => Bound::TRUE,
                Some(word) if word.eq_ignore_ascii_case("false") => Bound::FALSE,
                Some(word) if is_head => return Ok(Atom { function: Some((word, is_negated)), ..atom }),
                Some(word) => return Err(format!("expected a bound such as [0.5, 1], True or False, not `{word}`")),
            };
        }
        Ok(Atom { bound: if is_negated { atom.bound.complement() } else { atom.bound }, ..atom })
    }

    /// After the opening bracket.
    fn bound(&mut self) -> Result<Bound, String> {
        let mut end = |closing| {
            let text = self.name("a number")?;
            self.expect(closing)?;
            parse_units(&text).ok_or(format!("a bound is a number from 0 to 1, not `{text}`"))
        };
        let bound = Bound::of(end(",")?, end("]")?);
        if bound.lower > bound.upper {
            Err(format!("the lower end of {bound} is above its upper end"))
        } else {
            Ok(bound)
        }
    }
}
