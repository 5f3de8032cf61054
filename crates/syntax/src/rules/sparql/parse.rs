//! Parsing one query out of a text, with errors that point at the right word.

use super::Setting;
use super::respell::respelled;
use super::tokens::{Token, tokenize};
use crate::error::{Error, Result};
use crate::input::Text;
use annolog_core::model::{Prefixes, nearest, vocab};
use oxigraph::model::NamedNode;
use oxiri::Iri;
use spargebra::{Query, SparqlParser};
use std::{borrow::Cow, collections::BTreeMap};

/// More than the longest keyword.
const PADDING: usize = 24;

type Parse<T> = fn(SparqlParser, &str) -> Result<T, spargebra::SparqlSyntaxError>;

/// The declarations in force at some point of a text.
pub struct Prologue<'a> {
    pub text: &'a Text,
    base: Option<Iri<String>>,
    declared: BTreeMap<String, String>,
}

pub fn parse_query(text: &Text, setting: &mut Setting<'_>) -> Result<Query> {
    let mut tokens = tokenize(&text.content);
    tokens.retain(|token| token.comment().is_none());
    let mut prologue = Prologue::new(text);
    let mut rest = &tokens[..];
    while let Some(length) = prologue.declare(rest)? {
        rest = &rest[length..];
    }
    prologue.parse(rest, setting)
}

impl<'a> Prologue<'a> {
    pub fn new(text: &'a Text) -> Self {
        Self { text, base: text.base.clone().and_then(|base| Iri::parse(base).ok()), declared: BTreeMap::new() }
    }

    /// Lets later texts and the output use the prefixes that only this text declares.
    pub fn lend_prefixes(&self, prefixes: &mut Prefixes) {
        for (name, namespace) in self.declared() {
            if !prefixes.is_bound(name) {
                prefixes.add(name, namespace);
            }
        }
    }

    fn declared(&self) -> impl Iterator<Item = (&str, &str)> {
        self.declared.iter().map(|(name, iri)| (name.as_str(), iri.as_str()))
    }

    pub fn error(&self, offset: usize, message: impl Into<String>) -> Error {
        Error::syntax(&self.text.name, &self.text.content, offset, message)
    }

    /// If `tokens` start with a declaration, takes it in and gives its length.
    pub fn declare(&mut self, tokens: &[Token<'_>]) -> Result<Option<usize>> {
        let Some(&keyword) = tokens.first() else { return Ok(None) };
        let malformed = |form: &str| self.error(keyword.start, format!("write this declaration as `{form}`"));
        let resolve_at = |index: usize| tokens.get(index).map_or(Ok(None), |&token| self.resolve(token));
        if keyword.is("PREFIX") || keyword.is("@prefix") {
            let name = tokens.get(1).and_then(|token| token.prefixed());
            let (Some((name, "")), Some(iri), true) = (name, resolve_at(2)?, keyword.is("PREFIX")) else {
                return Err(malformed("PREFIX name: <iri>"));
            };
            self.declared.insert(name.into(), iri.into_inner());
            Ok(Some(3))
        } else if keyword.is("BASE") {
            self.base = Some(resolve_at(1)?.ok_or_else(|| malformed("BASE <iri>"))?);
            Ok(Some(2))
        } else if keyword.is("VERSION") {
            let is_short_string =
                |text: &str| text.len() > 1 && text.starts_with(['"', '\'']) && text.get(..1) != text.get(1..2);
            let is_quoted = tokens.get(1).is_some_and(|token| is_short_string(token.text));
            if is_quoted { Ok(Some(2)) } else { Err(malformed("VERSION \"1.2\"")) }
        } else {
            Ok(None)
        }
    }

    fn resolve(&self, token: Token<'_>) -> Result<Option<Iri<String>>> {
        let Some(iri) = token.iri() else { return Ok(None) };
        let plain = unescaped(iri);
        let resolved = self.base.as_ref().map_or_else(|| Iri::parse(plain.clone()), |base| base.resolve(&plain));
        resolved.map(Some).map_err(|error| self.error(token.start, format!("<{iri}> is not a valid IRI: {error}")))
    }

    /// `prefixes` are those that need no declaration.
    pub fn namespace<'s>(&'s self, prefix: &str, at: usize, prefixes: &'s Prefixes) -> Result<&'s str> {
        self.declared.get(prefix).map(String::as_str).or_else(|| prefixes.get(prefix)).ok_or_else(|| {
            let known = self.declared().chain(prefixes.iter()).map(|(name, _)| name);
            let near =
                nearest(prefix, known).filter(|near| prefix.len() > 2 && strsim::osa_distance(prefix, near) == 1);
            let hint = near.map_or(format!("add `PREFIX {prefix}: <...>`"), |near| format!("did you mean {near}:?"));
            self.error(at, format!("the prefix {prefix}: is not declared; {hint}"))
        })
    }

    /// The IRI that a token stands for, if it is one or a prefixed name.
    pub fn iri(&self, token: Token<'_>, prefixes: &Prefixes) -> Result<Option<String>> {
        let Some((prefix, local)) = token.prefixed() else { return Ok(self.resolve(token)?.map(Iri::into_inner)) };
        let iri = [self.namespace(prefix, token.start, prefixes)?, &local.replace('\\', "")].concat();
        let checked = Iri::parse(iri)
            .map_err(|error| self.error(token.start, format!("{} is not a valid IRI: {error}", token.text)))?;
        Ok(Some(checked.into_inner()))
    }

    /// `tokens` are one query, without declarations or comments.
    pub fn parse(&self, tokens: &[Token<'_>], setting: &mut Setting<'_>) -> Result<Query> {
        self.parse_with(tokens, setting, SparqlParser::parse_query)
    }

    pub(super) fn parse_with<T>(&self, tokens: &[Token<'_>], setting: &mut Setting<'_>, parse: Parse<T>) -> Result<T> {
        if tokens.is_empty() {
            return Err(self.error(self.text.content.len(), "expected a query"));
        }
        super::size::check(tokens).map_err(|(at, message)| self.error(at, message))?;
        if let Some(token) = tokens.iter().find(|token| token.is("LATERAL")) {
            return Err(self.error(token.start, "LATERAL is not part of SPARQL 1.2"));
        }
        let mut parser = SparqlParser::new();
        if let Some(base) = &self.base {
            parser = parser.with_base_iri(base.as_str()).map_err(|error| self.error(0, error.to_string()))?;
        }
        for name in setting.functions.aggregate_names() {
            parser = parser.with_custom_aggregate_function(NamedNode::new_unchecked(name));
        }

        let mut declared = rustc_hash::FxHashSet::default();
        for &token in tokens {
            let misspelt = |iri: &str| vocab::misspelling(iri).map_or(Ok(()), |why| Err(self.error(token.start, why)));
            let Some((prefix, local)) = token.prefixed() else { continue };
            let namespace = self.namespace(prefix, token.start, setting.prefixes)?;
            let iri = [namespace, local].concat();
            // An unknown function is reported later, with its rule.
            let is_call = self.text.content[token.end()..].trim_start().starts_with('(');
            if !is_call && setting.terms.iri(setting.inferred_graph) != Some(&iri) {
                misspelt(&iri)?;
            }
            if !declared.insert(prefix) {
                continue;
            }
            parser =
                parser.with_prefix(prefix, namespace).map_err(|error| self.error(token.start, error.to_string()))?;
            if let Some(rival) = setting.prefixes.rival(prefix).filter(|_| !self.declared.contains_key(prefix)) {
                let name = &self.text.name;
                let warning =
                    format!("{name}: the prefix {prefix}: is taken as <{namespace}>, but a file binds it to <{rival}>");
                if !setting.warnings.contains(&warning) {
                    setting.warnings.push(warning);
                }
            }
        }
        let parsed = parse(parser.clone(), &self.joined(tokens, &respelled(tokens)));
        parsed.map_err(|error| self.explain(tokens, parser, parse, &error.to_string()))
    }

    /// The texts of the tokens, with what the source has between them.
    fn joined(&self, tokens: &[Token<'_>], texts: &[Cow<'_, str>]) -> String {
        let gaps = tokens.windows(2).map(|pair| &self.text.content[pair[0].end()..pair[1].start]).chain([""]);
        texts.iter().zip(gaps).flat_map(|(text, gap)| [text, gap]).collect()
    }

    /// The parser places an error at the end of the longest keyword that it tried, often words too late. Parsed
    /// again with wide gaps between the tokens, that place falls in the gap after the token at fault.
    fn explain<T>(&self, tokens: &[Token<'_>], parser: SparqlParser, parse: Parse<T>, first_report: &str) -> Error {
        if let Some(error) = self.grouped_construct(tokens) {
            return error;
        }
        let (mut padded, texts) = (String::new(), respelled(tokens));
        let mut starts = Vec::new();
        for (index, token) in tokens.iter().enumerate() {
            starts.push(padded.chars().rev().take_while(|&c| c != '\n').count());
            padded.push_str(&texts[index]);
            let next = tokens.get(index + 1);
            let is_apart = |next: &Token<'_>| next.start > token.end() || next.nesting() != 0 || token.nesting() != 0;
            if next.is_none_or(is_apart) {
                padded.extend(std::iter::repeat_n(' ', PADDING).chain(['\n']));
            }
        }
        let report = parse(parser.clone(), &padded).err().map_or(first_report.into(), |error| error.to_string());
        let (line, column) = position(&report).unwrap_or((1, 1));
        let mut at_fault = None;
        let mut current = 1;
        for (index, (token, start)) in tokens.iter().zip(starts).enumerate() {
            current += usize::from(start == 0 && index > 0);
            if (current, start) < (line, column) && (start == 0 || column <= start + texts[index].len()) {
                at_fault = Some(*token);
            }
            current += token.text.matches('\n').count();
        }
        let at_fault = at_fault.filter(|_| line <= current);
        // A check on a whole group fails where the group ends, and shows only if the parser cannot look beyond.
        let end = at_fault
            .filter(|token| token.text == "}")
            .map(|end| tokens.partition_point(|token| token.start < end.start));
        let group = end.map(|end| self.joined(&tokens[..end], &texts));
        let report = group.and_then(|text| parse(parser, &text).err()).map_or(report, |error| error.to_string());
        let causes = causes(&report);
        match at_fault {
            Some(token) if causes.is_empty() => self.error(token.start, format!("unexpected `{}`", token.text)),
            Some(token) => self.error(token.start, format!("at `{}`: {}", token.text, causes.join("; "))),
            None if causes.is_empty() => {
                self.error(tokens[tokens.len() - 1].end(), "the query ends too early; is a `}` missing?")
            }
            None => self.error(tokens[0].start, causes.join("; ")),
        }
    }

    fn grouped_construct(&self, tokens: &[Token<'_>]) -> Option<Error> {
        let mut depth = 0;
        let grouping = tokens.iter().find(|token| {
            depth += token.nesting();
            depth == 0 && (token.is("GROUP") || token.is("HAVING"))
        });
        let message = "CONSTRUCT cannot group; use a sub-SELECT, as in `WHERE { SELECT ?x WHERE { ... } GROUP BY ?x }`";
        grouping.filter(|_| tokens[0].is("CONSTRUCT")).map(|token| self.error(token.start, message))
    }
}

/// With each `\uXXXX` and `\UXXXXXXXX` replaced. A wrong one stays, and makes the IRI invalid.
fn unescaped(iri: &str) -> String {
    let decoded = |piece: &str| {
        let end = [('u', 5), ('U', 9)].into_iter().find(|kind| piece.starts_with(kind.0))?.1;
        let digits = piece.get(1..end).filter(|digits| !digits.starts_with('+'))?;
        Some(format!("{}{}", char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, &piece[end..]))
    };
    let mut pieces = iri.split('\\');
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |all, piece| all + &decoded(piece).unwrap_or_else(|| format!("\\{piece}")))
}

/// From `error at LINE:COLUMN: expected ...`.
fn position(report: &str) -> Option<(usize, usize)> {
    let mut parts = report.strip_prefix("error at ")?.split(':');
    Some((parts.next()?.parse().ok()?, parts.next()?.parse().ok()?))
}

/// The sentences among the expected tokens, which are the parser's checks beyond the grammar.
fn causes(report: &str) -> Vec<&str> {
    let expected = report.split_once("expected ").map_or("", |(_, list)| list.trim_start_matches("one of "));
    let is_sentence = |item: &&str| item.contains(' ') && item.starts_with(char::is_alphabetic);
    let is_noise =
        |item: &&str| item.starts_with("This custom function is a regular") || item.starts_with("Prefix not");
    expected.split(", ").filter(is_sentence).filter(|item| !is_noise(item)).collect()
}
