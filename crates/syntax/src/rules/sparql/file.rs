//! A rule file: declarations, and any number of CONSTRUCT queries.

use super::lower::{Given, Lowering, Purpose};
use super::parse::Prologue;
use super::tokens::{Token, tokenize};
use super::{Setting, head};
use crate::error::Result;
use crate::input::Text;
use annolog_core::model::Bound;
use annolog_program::{Rule, TNorm, rule_error};
use sha2::{Digest, Sha256};
use spargebra::{Query, algebra::GraphPattern, term::TriplePattern};

pub fn read_rules(text: &Text, propagate: Option<TNorm>, setting: &mut Setting<'_>) -> Result<Vec<Rule>> {
    Ok(read_commented_rules(text, propagate, setting)?.into_iter().map(|(rule, _)| rule).collect())
}

/// Each rule with the comments between it and the one before.
pub fn read_commented_rules<'t>(
    text: &'t Text,
    propagate: Option<TNorm>,
    setting: &mut Setting<'_>,
) -> Result<Vec<(Rule, Vec<&'t str>)>> {
    let (comments, tokens): (Vec<_>, Vec<_>) = tokenize(&text.content).into_iter().partition(|t| t.comment().is_some());
    let mut comments = comments.into_iter().peekable();
    let mut prologue = Prologue::new(text);
    let mut rules = Vec::new();
    let (mut line, mut counted_to) = (1, 0);
    let mut rest = &tokens[..];
    while let Some(&first) = rest.first() {
        let own = next_rule(&mut prologue, &mut rest)?;
        if own.is_empty() {
            continue;
        }
        line += text.content[counted_to..first.start].matches('\n').count();
        counted_to = first.start;
        let place = format!("{}:{line}", text.name);
        let above = std::iter::from_fn(|| comments.next_if(|comment| comment.start < first.start));
        let above: Vec<_> = above.filter_map(Token::comment).collect();
        let name = above.iter().rev().find_map(|comment| directive(comment, "rule")).unwrap_or(&place);
        while comments.next_if(|comment| comment.start < own[own.len() - 1].start).is_some() {}

        let query = prologue.parse(own, setting)?;
        let fingerprint = fingerprint(own, &prologue, setting);
        let Query::Construct { template, dataset: None, pattern, base_iri } = query else {
            let message = "FROM is not available in a rule, which reads the union of all graphs; use GRAPH";
            return Err(rule_error(name, &place, message).into());
        };
        let construct = Construct { name, place: &place, template, pattern, base: base_iri };
        rules.push((Rule { fingerprint, ..construct.lower(propagate, setting)? }, above));
    }
    prologue.lend_prefixes(setting.prefixes);
    if rules.is_empty() {
        setting.warnings.push(format!("{} holds no rule", text.name));
    }
    Ok(rules)
}

/// Only parses them. A rule that groups and calls a name of the user's is passed over, as it takes the functions to parse that.
pub fn check_rules(text: &Text, setting: &mut Setting<'_>) -> Result<()> {
    let tokens = Vec::from_iter(tokenize(&text.content).into_iter().filter(|own| own.comment().is_none()));
    let (mut prologue, mut rest) = (Prologue::new(text), &tokens[..]);
    while !rest.is_empty() {
        let own = next_rule(&mut prologue, &mut rest)?;
        let is_users = |name: Token<'_>| {
            name.iri().is_some() || name.prefixed().is_some_and(|own| !["an", "xsd"].contains(&own.0))
        };
        let may_aggregate = own.iter().any(|token| token.is("SELECT"))
            && own.windows(2).any(|pair| is_users(pair[0]) && pair[1].text == "(");
        if !own.is_empty() && !may_aggregate {
            prologue.parse(own, setting)?;
        }
    }
    Ok(())
}

/// Takes a rule off the front, or else a declaration, for which it gives no tokens.
fn next_rule<'r, 't>(prologue: &mut Prologue<'_>, rest: &mut &'r [Token<'t>]) -> Result<&'r [Token<'t>]> {
    if let Some(length) = prologue.declare(rest)? {
        *rest = &rest[length..];
        return Ok(&[]);
    } else if !rest[0].is("CONSTRUCT") {
        return Err(
            prologue.error(rest[0].start, format!("unexpected `{}`: a rule is a CONSTRUCT query", rest[0].text))
        );
    }
    let is_next = |token: &Token<'_>| ["CONSTRUCT", "PREFIX", "BASE", "VERSION"].iter().any(|word| token.is(word));
    let own;
    (own, *rest) = rest.split_at(rest[1..].iter().position(is_next).map_or(rest.len(), |index| index + 1));
    Ok(own)
}

/// The value of a comment `label: value`, given without its `#`.
pub fn directive<'c>(comment: &'c str, label: &str) -> Option<&'c str> {
    let (own, value) = comment.split_once(':')?;
    Some(value.trim()).filter(|value| !value.is_empty() && own.trim().eq_ignore_ascii_case(label))
}

/// The same whatever the layout, the comments and the names of the prefixes.
fn fingerprint(tokens: &[Token<'_>], prologue: &Prologue<'_>, setting: &Setting<'_>) -> [u8; 32] {
    let mut hash = Sha256::new();
    for token in tokens {
        hash.update(
            prologue.iri(*token, setting.prefixes).ok().flatten().map_or(token.text.into(), |iri| format!("<{iri}>")),
        );
        hash.update(" ");
    }
    hash.finalize().into()
}

/// A rule in SPARQL's algebra, whichever language it was written in.
pub struct Construct<'a> {
    pub name: &'a str,
    pub place: &'a str,
    pub template: Vec<TriplePattern>,
    pub pattern: GraphPattern,
    pub base: Option<oxiri::Iri<String>>,
}

impl Construct<'_> {
    /// Doubt is propagated only by a rule that has a head, and no bound of its own.
    pub fn lower(&self, propagate: Option<TNorm>, setting: &mut Setting<'_>) -> Result<Rule> {
        let Self { name, place, template, pattern, base } = self;
        let mut attempt = |propagate: Option<TNorm>| {
            let mut lowering = Lowering::new(setting, Purpose::Rule, Bound::TRUE, base.clone());
            lowering.propagate(propagate);
            let rule = lowering.pattern(pattern, &Given::new());
            let rule = rule.and_then(|body| head::finish_rule(&mut lowering, name, place, template, body));
            if lowering.skips_doubt {
                lowering.setting.warnings.push(format!(
                    "rule {name}: --propagate does not reach into groups, LIMIT or EXISTS outside a plain FILTER; \
                     patterns there match only true triples"
                ));
            }
            rule.map(|rule| (rule, lowering.has_own_bound)).map_err(|why| rule_error(name, place, why).into())
        };
        match attempt(None)? {
            (_, false) if propagate.is_some() && !template.is_empty() => attempt(propagate).map(|(rule, _)| rule),
            (rule, _) => Ok(rule),
        }
    }
}
