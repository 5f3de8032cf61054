//! The rules that AnyBURL learns: `predicted correct confidence head <= body`, one on a line.

use super::RuleFile;
use super::sparql::Setting;
use crate::error::{Error, Result};
use annolog_core::facts::{ReadOptions, Skips};
use annolog_core::model::{Bound, Dictionary, Id, ONE, Units, parse_units};
use annolog_program::{Arg, Builder, Clause, Head, Rule};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// What a body atom matches.
pub const LIKELY: Bound = Bound::of(ONE / 10, ONE);
/// AnyBURL's name for "the other argument again".
const ITSELF: &str = "me_myself_i";
/// AnyBURL's own rules have at most a few. Matching recurses once for each.
const MAX_ATOMS: usize = 64;

pub struct LearnedRule {
    /// `head <= body`.
    pub text: Arc<str>,
    pub line: u64,
    pub confidence: Units,
    /// How many triples it predicted in training, and how many of those were right.
    pub counts: Option<(u64, u64)>,
    pub head: [Arg; 3],
    pub body: Vec<[Arg; 3]>,
    /// By slot.
    pub variables: Vec<String>,
}

/// The rules that are confident enough.
pub fn read_learned(file: &RuleFile, terms: &mut Dictionary, warnings: &mut Vec<String>) -> Result<Vec<LearnedRule>> {
    let (RuleFile { text, options, .. }, mut rules) = (file, Vec::new());
    let (mut skips, least) = (Skips::new(options.lenient), parse_units(&options.min_confidence.to_string()));
    let mut names = Names::default();
    for (number, line) in text.numbered_lines().filter(|(_, line)| !line.starts_with('#')) {
        match parse(line, number, options, terms, &mut names) {
            Ok(rule) => rules.extend((Some(rule.confidence) >= least).then_some(rule)),
            Err(message) => {
                skips.note(|| Error::Syntax { file: text.name.clone(), line: number, column: 1, message })?
            }
        }
    }
    warnings.extend(skips.warning());
    warnings.extend(rules.is_empty().then(|| format!("{} holds no rule that is confident enough", text.name)));
    Ok(rules)
}

/// The terms of the words so far, and whether each stood for a relation. Millions of rules share a few thousand.
type Names<'t> = FxHashMap<(&'t str, bool), Id>;

fn parse<'t>(
    line: &'t str,
    number: u64,
    options: &ReadOptions,
    terms: &mut Dictionary,
    names: &mut Names<'t>,
) -> Result<LearnedRule, String> {
    const FORM: &str = "a rule is `predicted correct confidence head <= body`";
    let (mut numbers, mut text) = (Vec::new(), line);
    while let Some((number, rest)) = text.split_once([' ', '\t']).filter(|(word, _)| !word.contains('(')) {
        numbers.push(number);
        text = rest.trim_start();
    }
    let count = |text: &str| text.parse::<u64>().map_err(|_| format!("`{text}` is not a count; {FORM}"));
    let (counts, confidence) = match numbers[..] {
        [confidence] => (None, confidence),
        [predicted, correct, confidence] => (Some((count(predicted)?, count(correct)?)), confidence),
        _ => return Err(FORM.into()),
    };
    let confidence =
        parse_units(&confidence.replace(',', ".")).ok_or(format!("a confidence is from 0 to 1, not `{confidence}`"))?;
    let (head, body) = text.split_once("<=").ok_or(FORM)?;
    let mut reader = AtomReader { options, terms, names, variables: Vec::new() };
    let body = split_atoms(body).into_iter().map(|atom| reader.atom(atom)).collect::<Result<Vec<_>, _>>()?;
    let bound = reader.variables.len();
    let head = reader.atom(head.trim())?;
    match reader.variables.get(bound) {
        _ if body.len() > MAX_ATOMS => Err(format!("a body may have at most {MAX_ATOMS} atoms")),
        Some(name) if !body.is_empty() => Err(format!("the head uses {name}, which the body does not bind")),
        _ => Ok(LearnedRule {
            text: text.into(),
            line: number,
            confidence,
            counts,
            head,
            body,
            variables: reader.variables,
        }),
    }
}

/// Names may hold commas and brackets, as `Paris,_Texas_(film)` does.
fn split_atoms(body: &str) -> Vec<&str> {
    let is_balanced = body.matches('(').count() == body.matches(')').count();
    let (mut atoms, mut start, mut depth) = (Vec::new(), 0, 0);
    for (at, byte) in body.bytes().enumerate() {
        depth += i32::from(byte == b'(') - i32::from(byte == b')');
        if byte == b','
            && if is_balanced { depth == 0 } else { body[..at].ends_with(')') && body[at..].starts_with(", ") }
        {
            atoms.push(body[std::mem::replace(&mut start, at + 1)..at].trim());
        }
    }
    atoms.extend(Some(body[start..].trim()).filter(|last| start > 0 || !last.is_empty()));
    atoms
}

struct AtomReader<'a, 't> {
    names: &'a mut Names<'t>,
    options: &'a ReadOptions,
    terms: &'a mut Dictionary,
    variables: Vec<String>,
}

fn is_variable(word: &str) -> bool {
    matches!(word.trim().as_bytes(), [b'A'..=b'Z'])
}

impl<'t> AtomReader<'_, 't> {
    fn name(&mut self, word: &'t str, is_relation: bool) -> Id {
        *self
            .names
            .entry((word, is_relation))
            .or_insert_with(|| self.terms.intern_iri(&self.options.iri(word, is_relation, None)))
    }

    fn atom(&mut self, text: &'t str) -> Result<[Arg; 3], String> {
        let malformed = || format!("{} is not an atom such as knows(X,Y)", annolog_core::model::excerpt(text));
        let (relation, inside) = text.strip_suffix(')').and_then(|text| text.split_once('(')).ok_or_else(malformed)?;
        let ends = inside.split_once(',').filter(|(first, _)| is_variable(first)).or(inside.rsplit_once(','));
        let ends = match ends.map(|(first, second)| (first.trim(), second.trim())).ok_or_else(malformed)? {
            ("", _) | (_, "") => return Err(malformed()),
            (ITSELF, other) | (other, ITSELF) => [other; 2],
            (first, second) => [first, second],
        };
        let [subject, object] = ends.map(|word| match self.variables.iter().position(|known| known == word) {
            Some(slot) => Arg::Slot(slot),
            None if is_variable(word) => {
                self.variables.push(word.into());
                Arg::Slot(self.variables.len() - 1)
            }
            None => Arg::Constant(self.name(word, false)),
        });
        let relation = Some(self.name(relation.trim(), true));
        let relation =
            relation.filter(|&relation| !annolog_core::model::vocab::is_annotation(relation)).ok_or_else(malformed)?;
        Ok([subject, Arg::Constant(relation), object])
    }
}

pub(super) fn read_rules(file: &RuleFile, setting: &mut Setting<'_>) -> Result<Vec<Rule>> {
    let (empty, learned): (Vec<_>, Vec<_>) =
        read_learned(file, setting.terms, setting.warnings)?.into_iter().partition(|rule| rule.body.is_empty());
    if !empty.is_empty() {
        let (name, rules) = (&file.text.name, if empty.len() == 1 { "rule" } else { "rules" });
        setting
            .warnings
            .push(format!("{name}: skipped {} {rules} with an empty body, which only `rank` uses", empty.len()));
    }
    let rule = |LearnedRule { line, confidence, head, body, variables, .. }| {
        let place = format!("{}:{line}", file.text.name);
        let mut builder = Builder::default();
        variables.iter().for_each(|name| _ = builder.slot(name));
        let body = body.into_iter().map(|terms| Clause::Atom(builder.atom(terms, LIKELY))).collect();
        builder.rule(
            &place,
            &place,
            body,
            vec![Head { bound: Bound::of(confidence, ONE), delay: 1, ..Head::new(head) }],
        )
    };
    Ok(learned.into_iter().map(rule).collect())
}
