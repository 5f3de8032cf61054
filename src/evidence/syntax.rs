//! Path expressions and path files.

use annolog_core::model::{Dictionary, Id, Prefixes, vocab};
use annolog_syntax::input::Text;
use annolog_syntax::rules::sparql::{Prologue, Token, tokenize};
use annolog_syntax::{Error, Result};

const MAX_NESTING: usize = 64;
/// A syllogism copies its operand, so nested ones double in size.
const MAX_PARTS: usize = 10_000;
const WORDS: &str = "self, clip, not, deduction, induction, abduction and exemplification";

/// Transposes and converses have been moved down to the properties, over which every operator distributes.
#[derive(Clone)]
pub(crate) enum Path {
    Edges {
        property: Id,
        view: View,
    },
    Identity,
    Clip(Box<Path>),
    Chain(Vec<Path>),
    /// The edge-by-edge product of `factors`, where none of `masks` has evidence.
    Meet {
        factors: Vec<Path>,
        masks: Vec<Path>,
    },
    Sum(Vec<Path>),
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct View {
    pub is_transposed: bool,
    pub drops_negative: bool,
}

/// `property += path .`
pub(crate) struct Assignment {
    pub property: Id,
    pub path: Path,
    /// File and line.
    pub place: String,
}

impl Path {
    /// `keeps_negative` is false for the converse.
    pub fn transposed(&self, keeps_negative: bool) -> Self {
        let all = |paths: &[Self], keeps| paths.iter().map(|path| path.transposed(keeps)).collect::<Vec<_>>();
        match self {
            &Self::Edges { property, view } => Self::Edges {
                property,
                view: View {
                    is_transposed: !view.is_transposed,
                    drops_negative: view.drops_negative || !keeps_negative,
                },
            },
            Self::Identity => Self::Identity,
            // Whether there is evidence does not depend on its sign.
            Self::Clip(path) => Self::Clip(Box::new(path.transposed(true))),
            Self::Chain(paths) => Self::Chain(all(paths, keeps_negative).into_iter().rev().collect()),
            Self::Meet { factors, masks } => {
                Self::Meet { factors: all(factors, keeps_negative), masks: all(masks, true) }
            }
            Self::Sum(paths) => Self::Sum(all(paths, keeps_negative)),
        }
    }

    /// This path and all within it.
    pub fn parts(&self) -> Vec<&Self> {
        let inner: Vec<&Self> = match self {
            Self::Edges { .. } | Self::Identity => Vec::new(),
            Self::Clip(path) => vec![path],
            Self::Chain(paths) | Self::Sum(paths) => paths.iter().collect(),
            Self::Meet { factors, masks } => factors.iter().chain(masks).collect(),
        };
        [self].into_iter().chain(inner.into_iter().flat_map(Self::parts)).collect()
    }

    pub fn properties(&self) -> impl Iterator<Item = Id> {
        self.parts()
            .into_iter()
            .filter_map(|part| if let Self::Edges { property, .. } = part { Some(*property) } else { None })
    }
}

pub(super) struct Parser<'a> {
    prologue: Prologue<'a>,
    prefixes: &'a mut Prefixes,
    terms: &'a mut Dictionary,
    tokens: Vec<Token<'a>>,
    next: usize,
    depth: usize,
}

/// An operand, or `not(operand)` with the offset of its `not`.
type Operand = (Path, Option<usize>);

impl<'a> Parser<'a> {
    pub fn new(text: &'a Text, prefixes: &'a mut Prefixes, terms: &'a mut Dictionary) -> Self {
        let tokens = tokenize(&text.content).into_iter().filter(|token| token.comment().is_none()).collect();
        Self { prologue: Prologue::new(text), prefixes, terms, tokens, next: 0, depth: 0 }
    }

    pub fn file(mut self) -> Result<Vec<Assignment>> {
        let mut assignments = Vec::new();
        while let Some(start) = self.skip_declarations()? {
            let property = self.name("a property to add to")?;
            if vocab::is_annotation(property)
                || annolog_core::facts::DECLARATIONS.contains(&annolog_core::model::Key::Property(property))
            {
                return Err(self.prologue.error(start, "a path cannot add to a property of annolog's vocabulary"));
            }
            if !(self.accept("+") && self.accept("=")) {
                return Err(self.expected("`+=`"));
            }
            let path = self.sum().and_then(|operand| self.unmasked(operand))?;
            if !self.accept(".") {
                return Err(self.expected("an operator or the closing `.`"));
            }
            let Text { name, content, .. } = self.prologue.text;
            assignments.push(Assignment {
                property,
                path,
                place: format!("{name}:{}", content[..start].matches('\n').count() + 1),
            });
        }
        self.prologue.lend_prefixes(self.prefixes);
        Ok(assignments)
    }

    pub fn expression(mut self) -> Result<Path> {
        self.skip_declarations()?;
        let path = self.sum().and_then(|operand| self.unmasked(operand))?;
        if self.next < self.tokens.len() { Err(self.expected("`/`, `&` or `+`")) } else { Ok(path) }
    }

    pub fn node(mut self) -> Result<Id> {
        let node = self.name("a prefixed name or an <iri>")?;
        if self.next < self.tokens.len() { Err(self.expected("nothing more")) } else { Ok(node) }
    }

    /// Gives the offset of what follows them.
    fn skip_declarations(&mut self) -> Result<Option<usize>> {
        while let Some(length) = self.prologue.declare(&self.tokens[self.next..])? {
            self.next += length;
        }
        Ok(self.tokens.get(self.next).map(|token| token.start))
    }

    fn accept(&mut self, text: &str) -> bool {
        let is_next = self.tokens.get(self.next).is_some_and(|token| token.text == text);
        self.next += usize::from(is_next);
        is_next
    }

    fn offset(&self) -> usize {
        self.tokens.get(self.next).map_or_else(|| self.tokens.last().map_or(0, |last| last.end()), |token| token.start)
    }

    fn expected(&self, what: &str) -> Error {
        let found = self.tokens.get(self.next).map_or("the end".into(), |token| format!("`{}`", token.text));
        self.prologue.error(self.offset(), format!("expected {what}, not {found}"))
    }

    fn name(&mut self, what: &str) -> Result<Id> {
        let Some(&token) = self.tokens.get(self.next) else { return Err(self.expected(what)) };
        let iri = if token.text == "a" {
            vocab::iri(vocab::TYPE)
        } else {
            self.prologue.iri(token, self.prefixes)?.ok_or_else(|| self.expected(what))?
        };
        self.next += 1;
        Ok(self.terms.intern_iri(&iri))
    }

    fn unmasked(&self, (path, negation): Operand) -> Result<Path> {
        let message =
            "not(A) would be nearly every pair of nodes, so it works only as a mask after `&`, as in `B & not(A)`";
        negation.map_or(Ok(path), |offset| Err(self.prologue.error(offset, message)))
    }

    /// One operand stays as it is. Several, none of them a mask, are joined by `build`.
    fn list(
        &mut self,
        sign: &str,
        operand: fn(&mut Self) -> Result<Operand>,
        build: fn(Vec<Path>) -> Path,
    ) -> Result<Operand> {
        let mut operands = vec![operand(self)?];
        while self.accept(sign) {
            operands.push(operand(self)?);
        }
        if operands.len() == 1 {
            return Ok(operands.remove(0));
        }
        Ok((build(operands.into_iter().map(|operand| self.unmasked(operand)).collect::<Result<_>>()?), None))
    }

    fn sum(&mut self) -> Result<Operand> {
        self.list("+", Self::meet, Path::Sum)
    }

    fn meet(&mut self) -> Result<Operand> {
        let first = self.chain()?;
        if self.tokens.get(self.next).is_none_or(|token| token.text != "&") {
            return Ok(first);
        }
        let (mut factors, mut masks) = (vec![self.unmasked(first)?], Vec::new());
        while self.accept("&") {
            let (path, negation) = self.chain()?;
            if negation.is_some() { &mut masks } else { &mut factors }.push(path);
        }
        Ok((Path::Meet { factors, masks }, None))
    }

    fn chain(&mut self) -> Result<Operand> {
        self.list("/", Self::unary, chain)
    }

    fn unary(&mut self) -> Result<Operand> {
        self.depth += 1;
        let start = self.offset();
        if self.depth > MAX_NESTING {
            return Err(self.prologue.error(start, format!("the expression is nested more than {MAX_NESTING} deep")));
        }
        let operand = match ["^^", "^", "~"].into_iter().find(|sign| self.accept(sign)) {
            Some("^^") => self.unary()?,
            Some(sign) => (self.unary().and_then(|operand| self.unmasked(operand))?.transposed(sign == "^"), None),
            None => self.primary()?,
        };
        self.depth -= 1;
        if operand.0.parts().len() > MAX_PARTS {
            return Err(self
                .prologue
                .error(start, format!("written out, the expression has more than {MAX_PARTS} parts")));
        }
        Ok(operand)
    }

    fn bracketed(&mut self) -> Result<Operand> {
        if !self.accept("(") {
            return Err(self.expected("`(`"));
        }
        let inner = self.sum()?;
        if self.accept(")") { Ok(inner) } else { Err(self.expected("`)`")) }
    }

    fn primary(&mut self) -> Result<Operand> {
        let start = self.offset();
        let word = self.tokens.get(self.next).map_or("", |token| token.text);
        // Whether each of a syllogism's two steps is a converse.
        let converses = match word {
            "(" => return self.bracketed(),
            "self" if self.accept("self") => return Ok((Path::Identity, None)),
            "clip" | "not" | "deduction" => [false, false],
            "induction" => [true, false],
            "abduction" => [false, true],
            "exemplification" => [true, true],
            _ => {
                return Ok((
                    Path::Edges {
                        property: self.name(&format!("a property, `(`, `^`, `~` or one of {WORDS}"))?,
                        view: View::default(),
                    },
                    None,
                ));
            }
        };
        self.next += 1;
        let inner = self.bracketed().and_then(|operand| self.unmasked(operand))?;
        Ok(match word {
            "clip" => (Path::Clip(Box::new(inner)), None),
            "not" => (inner, Some(start)),
            _ => {
                let steps =
                    converses.map(|is_converse| if is_converse { inner.transposed(false) } else { inner.clone() });
                (Path::Meet { factors: vec![chain(steps.into())], masks: vec![Path::Identity] }, None)
            }
        })
    }
}

/// Flat, and without `self`, which changes nothing.
fn chain(steps: Vec<Path>) -> Path {
    let flatten = |step| match step {
        Path::Chain(inner) => inner,
        Path::Identity => Vec::new(),
        other => vec![other],
    };
    let mut steps: Vec<Path> = steps.into_iter().flat_map(flatten).collect();
    if steps.len() > 1 { Path::Chain(steps) } else { steps.pop().unwrap_or(Path::Identity) }
}
