//! The words that the functional and the Manchester syntax share.

use super::{MAX_DEPTH, Names, Parsed, Tree, anonymous, literal};
use oxigraph::model::NamedNode;

/// The Manchester syntax writes these without a prefix.
pub(super) const SHORT_DATATYPES: [&str; 4] = ["integer", "decimal", "float", "string"];

const MARKS: &str = "()[]{},=";

pub(super) struct Tokens<'a> {
    text: &'a str,
    /// Where the next token starts.
    pub offset: usize,
    depth: usize,
    pub names: &'a mut Names,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str, names: &'a mut Names) -> Self {
        let mut tokens = Self { text, offset: 0, depth: 0, names };
        tokens.skip_space();
        tokens
    }

    fn skip_space(&mut self) {
        let mut rest = self.text[self.offset..].trim_start();
        while rest.starts_with('#') {
            rest = rest.split_once(['\n', '\r']).map_or("", |(_, after)| after.trim_start());
        }
        self.offset = self.text.len() - rest.len();
    }

    /// Empty at the end.
    pub fn peek(&self) -> &'a str {
        let rest = &self.text[self.offset..];
        let word = || {
            rest.char_indices()
                .skip(1)
                .find(|&(_, c)| c.is_whitespace() || MARKS.contains(c) || "<>\"^".contains(c))
                .map_or(rest.len(), |end| end.0)
        };
        let length = match rest.as_bytes() {
            [b'<' | b'>', b'=', ..] | [b'^', b'^', ..] => 2,
            [b'<', ..] => rest
                .find(['>', '\n', ']', '"'])
                .filter(|&end| rest[end..].starts_with('>') && !rest.starts_with("< "))
                .map_or(1, |end| end + 1),
            // A label may have an apostrophe within a word.
            [b'\'', ..] if self.names.spoken.is_some() => {
                let is_end = |&(at, _): &(usize, &str)| at > 0 && !rest[at + 1..].starts_with(char::is_alphanumeric);
                rest.match_indices('\'').find(is_end).map_or(1, |end| end.0 + 1)
            }
            [b'"', inner @ ..] => {
                let mut is_escaped = false;
                let is_end = |&byte: &u8| {
                    let was_escaped = is_escaped;
                    is_escaped = !was_escaped && byte == b'\\';
                    !was_escaped && byte == b'"'
                };
                inner.iter().position(is_end).map_or(1, |end| end + 2)
            }
            &[first, ..] if first == b'>' || MARKS.as_bytes().contains(&first) => 1,
            _ => word(),
        };
        &rest[..length]
    }

    pub fn take(&mut self) -> &'a str {
        let token = self.peek();
        self.offset += token.len();
        self.skip_space();
        token
    }

    pub fn eat(&mut self, token: &str) -> bool {
        let is_there = self.peek() == token;
        if is_there {
            self.take();
        }
        is_there
    }

    pub fn expected<T>(&self, what: &str) -> Parsed<T> {
        let found = match self.peek() {
            "" => "the end of the file".into(),
            "\"" => "a string that does not end".into(),
            token => format!("`{}`", token.chars().take(40).collect::<String>()),
        };
        Err((self.offset, format!("expected {what}, and found {found}")))
    }

    pub fn expect(&mut self, token: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { self.expected(&format!("`{token}`")) }
    }

    /// Call it on the way into a bracket, and `leave` on the way out.
    pub fn enter(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH { Err((self.offset, format!("nested more than {MAX_DEPTH} deep"))) } else { Ok(()) }
    }

    pub fn leave(&mut self) {
        self.depth -= 1;
    }

    pub fn iri(&mut self) -> Parsed<NamedNode> {
        let (offset, token) = (self.offset, self.peek());
        let iri = match token.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')) {
            _ if let Some(spoken) = self.names.spoken.as_ref().filter(|_| !MARKS.contains(token)) => {
                spoken.name(token).map_err(|why| (offset, why))
            }
            Some(iri) => self.names.full(iri, offset),
            None if token.starts_with(|c: char| c.is_alphanumeric() || "_:".contains(c)) => {
                self.names.abbreviated(token, offset)
            }
            None => self.expected("a name"),
        };
        self.take();
        iri
    }

    /// `name: <iri>`, with or without an equals sign between.
    pub fn declare_prefix(&mut self) -> Parsed<()> {
        let Some(name) = self.peek().strip_suffix(':') else { return self.expected("a prefix that ends in a colon") };
        self.take();
        self.eat("=");
        let Some(iri) = self.peek().strip_prefix('<').and_then(|rest| rest.strip_suffix('>')) else {
            return self.expected("an IRI");
        };
        self.take();
        self.names.prefixes.insert(name.into(), iri.into());
        Ok(())
    }

    /// A name, an anonymous individual or a quoted literal.
    pub fn datatype(&mut self) -> Parsed<NamedNode> {
        let is_short = SHORT_DATATYPES.contains(&self.peek());
        if is_short {
            Ok(NamedNode::new_unchecked([annolog_core::model::vocab::XSD, self.take()].concat()))
        } else {
            self.iri()
        }
    }

    pub fn term(&mut self) -> Parsed<Tree> {
        let offset = self.offset;
        if self.peek().starts_with("_:") {
            return Ok(anonymous(self.take()));
        }
        let Some(quoted) = self.peek().strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) else {
            return Ok(Tree::Term(self.iri()?.into()));
        };
        self.take();
        let text = quoted.split("\\\\").map(|part| part.replace("\\\"", "\"")).collect::<Vec<_>>().join("\\");
        let language = if self.peek().starts_with('@') { &self.take()[1..] } else { "" };
        let datatype = self.eat("^^").then(|| self.datatype()).transpose()?;
        literal(&text, datatype, language, offset)
    }
}
