//! PyReason's rules. Each is put into SPARQL's algebra, so that both languages share one meaning of every pattern.

mod annotation;
mod syntax;
mod threshold;
mod translate;

pub use syntax::Source;

use super::RuleFile;
use super::sparql::{self, Construct, Setting};
use crate::error::{Error, Result};
use crate::input::content_lines;
use crate::input::pyreason::{Cursor, has_field, records};
use annolog_core::facts::Skips;
use annolog_program::{Rule, TNorm, rule_error};
use std::cell::Cell;
use syntax::FIELDS;
use translate::{Translation, Translator};

/// A rule or what is wrong with it, and its line.
type Entry = (u64, Result<Source, String>);

pub(super) fn read_rules(file: &RuleFile, propagate: Option<TNorm>, setting: &mut Setting<'_>) -> Result<Vec<Rule>> {
    read(file, |translator| translator.construct(), propagate, setting)
}

/// For each rule, one that only lists what its clauses match, as PyReason's trace does. It has no thresholds. Its first
/// head is the rule's, and then it has one for each clause that is no comparison.
pub fn read_groundings(file: &RuleFile, setting: &mut Setting<'_>) -> Result<Vec<Rule>> {
    read(file, |translator| translator.groundings(), None, setting)
}

fn read(
    file: &RuleFile,
    translate: fn(&Translator<'_>) -> Translation,
    propagate: Option<TNorm>,
    setting: &mut Setting<'_>,
) -> Result<Vec<Rule>> {
    let RuleFile { text, options, .. } = file;
    let entries = if has_columns(&text.content) { from_records(file)? } else { from_lines(file) };
    for source in entries.iter().flat_map(|entry| &entry.1) {
        setting.terms.intern_iri(&options.name(&source.head.label));
    }
    let (mut rules, mut skips) = (Vec::new(), Skips::new(options.lenient));
    for (line, source) in entries {
        let place = format!("{}:{line}", text.name);
        let read = source
            .map_err(|message| Error::Syntax { file: text.name.clone(), line, column: 1, message })
            .and_then(|source| {
                let name = source.name.as_deref().unwrap_or(&place);
                let translator = Translator {
                    source: &source,
                    options,
                    statements: setting.statements,
                    terms: setting.terms,
                    functions: setting.functions,
                    is_fitted: Cell::new(false),
                };
                let (template, pattern) = translate(&translator).map_err(|why| rule_error(name, &place, why))?;
                let is_fitted = translator.is_fitted.get();
                let rule =
                    Construct { name, place: &place, template, pattern, base: None }.lower(propagate, setting)?;
                Ok(Rule { reads_input: true, is_fitted, ..rule })
            });
        match read {
            Ok(rule) => rules.push(rule),
            Err(error) => skips.note(|| error)?,
        }
    }
    setting.warnings.extend(skips.warning());
    setting.warnings.extend(rules.is_empty().then(|| format!("{} holds no rule", text.name)));
    Ok(rules)
}

/// Whether it is JSON or CSV. Without a header or quotes, a cell that is no clause gives CSV away.
fn has_columns(content: &str) -> bool {
    let is_row = |line: &str| {
        let is_quoted = line.starts_with('"') && Cursor(line).atom(true).is_err();
        is_quoted
            || line.rsplit([')', ']']).next().is_some_and(|rest| {
                rest.contains(['\t', ';'])
                    || rest.split(',').nth(1).is_some_and(|cell| !cell.is_empty())
                    || rest.ends_with(",,")
            })
    };
    content.trim_start().starts_with(['[', '{'])
        || has_field(content, FIELDS[0])
        || content_lines(content).next().is_some_and(is_row)
}

fn from_lines(RuleFile { text, options, .. }: &RuleFile) -> Vec<Entry> {
    let (mut entries, mut name) = (Vec::new(), None);
    for (number, line) in text.numbered_lines() {
        match line.strip_prefix('#') {
            Some(comment) => name = sparql::directive(comment, "rule").or(name),
            None => {
                let (name, infers_edges) = (name.take().map(String::from), options.infer_edges);
                entries.push((number, Source::parse(line).map(|source| Source { name, infers_edges, ..source })));
            }
        }
    }
    entries
}

fn from_records(RuleFile { text, options, .. }: &RuleFile) -> Result<Vec<Entry>> {
    let (mut line, mut counted_to) = (1, 0);
    let entries = records(text, &FIELDS[..4])?.into_iter().map(|record| {
        line +=
            text.content[std::mem::replace(&mut counted_to, record.offset)..record.offset].matches('\n').count() as u64;
        (line, Source::read(&record, options.infer_edges))
    });
    Ok(entries.collect())
}
