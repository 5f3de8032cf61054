//! A rule file: declarations, and any number of CONSTRUCT queries.

use super::lower::{Given, Lowering, Purpose};
use super::parse::Prologue;
use super::tokens::{Token, tokenize};
use super::{Setting, head};
use crate::error::Result;
use crate::input::Text;
use crate::model::Bound;
use crate::rules::{Rule, TNorm, rule_error};
use sha2::{Digest, Sha256};
use spargebra::Query;

pub(crate) fn read_rules(text: &Text, propagate: Option<TNorm>, setting: &mut Setting<'_>) -> Result<Vec<Rule>> {
    let (comments, tokens): (Vec<_>, Vec<_>) = tokenize(&text.content).into_iter().partition(|t| t.comment().is_some());
    let mut comments = comments.into_iter().peekable();
    let mut prologue = Prologue::new(text);
    let mut rules = Vec::new();
    let (mut line, mut counted_to) = (1, 0);
    let mut rest = &tokens[..];
    while let Some(&first) = rest.first() {
        if let Some(length) = prologue.declare(rest)? {
            rest = &rest[length..];
            continue;
        }
        if !first.is("CONSTRUCT") {
            let message = format!("unexpected `{}`: a rule is a CONSTRUCT query", first.text);
            return Err(prologue.error(first.start, message));
        }
        let is_next = |token: &Token<'_>| ["CONSTRUCT", "PREFIX", "BASE", "VERSION"].iter().any(|word| token.is(word));
        let (own, after) = rest.split_at(rest[1..].iter().position(is_next).map_or(rest.len(), |index| index + 1));
        rest = after;

        line += text.content[counted_to..first.start].matches('\n').count();
        counted_to = first.start;
        let place = format!("{}:{line}", text.name);
        let above = std::iter::from_fn(|| comments.next_if(|comment| comment.start < first.start));
        let name = above
            .filter_map(|comment| rule_name(comment.comment()?))
            .last()
            .map_or_else(|| place.clone(), String::from);
        while comments.next_if(|comment| comment.start < own[own.len() - 1].start).is_some() {}

        let query = prologue.parse(own, setting)?;
        let fingerprint = fingerprint(own, &prologue, setting);
        let mut rule = lower(&query, &name, propagate, setting).map_err(|why| rule_error(&name, &place, why))?;
        (rule.place, rule.fingerprint) = (place, fingerprint);
        rules.push(rule);
    }
    prologue.lend_prefixes(setting.prefixes);
    if rules.is_empty() {
        setting.warnings.push(format!("{} holds no rule", text.name));
    }
    Ok(rules)
}

/// One rule that another language was put into. The text's name is the rule's place.
pub(crate) fn read_rule(text: &Text, name: &str, propagate: Option<TNorm>, setting: &mut Setting<'_>) -> Result<Rule> {
    let query = super::parse_query(text, setting).map_err(|error| match error {
        crate::Error::Syntax { message, .. } => message,
        other => other.to_string(),
    });
    let rule = query.and_then(|query| lower(&query, name, propagate, setting));
    rule.map(|rule| Rule { place: text.name.clone(), ..rule }).map_err(|why| rule_error(name, &text.name, why))
}

/// From a comment without its `#`.
pub(crate) fn rule_name(comment: &str) -> Option<&str> {
    let (label, name) = comment.split_once(':')?;
    Some(name.trim()).filter(|name| !name.is_empty() && label.trim().eq_ignore_ascii_case("rule"))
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

fn lower(query: &Query, name: &str, propagate: Option<TNorm>, setting: &mut Setting<'_>) -> Result<Rule, String> {
    let Query::Construct { template, dataset, pattern, base_iri } = query else {
        return Err("a rule is a CONSTRUCT query".into());
    };
    if dataset.is_some() {
        return Err("FROM is not available in a rule, which reads the union of all graphs; use GRAPH".into());
    }
    let mut attempt = |propagate: Option<TNorm>| {
        let mut lowering = Lowering::new(setting, Purpose::Rule, Bound::TRUE, base_iri.clone());
        lowering.propagate(propagate);
        let body = lowering.pattern(pattern, &Given::new())?;
        let rule = head::finish_rule(&mut lowering, name, template, body)?;
        if lowering.skips_doubt {
            lowering.setting.warnings.push(format!(
                "rule {name}: --propagate does not reach into groups, LIMIT or EXISTS outside a plain FILTER; \
                 patterns there match only true triples"
            ));
        }
        Ok((rule, lowering.has_own_bound))
    };
    match attempt(None)? {
        (_, false) if propagate.is_some() => attempt(propagate).map(|(rule, _)| rule),
        (rule, _) => Ok(rule),
    }
}
