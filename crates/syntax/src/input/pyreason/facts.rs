use super::{Argument, Atom, Cursor, Record, has_field, records};
use crate::error::{Error, Result};
use crate::input::{DocumentBuilder, Text, content_lines};
use annolog_core::facts::Fact;
use annolog_core::model::{Bound, Span, Step, Triple, vocab};
use std::collections::BTreeMap;

const FIELDS: [&str; 5] = ["fact_text", "name", "start_time", "end_time", "static"];

/// Without a header, a row of facts starts with an atom, and has no predicate in its third cell as a table would.
pub(crate) fn has_facts(sample: &str) -> bool {
    let first = content_lines(sample).next().unwrap_or_default();
    let mut cursor = Cursor(first.trim_start_matches('"'));
    let is_row = cursor.atom(false).is_ok_and(|atom| {
        atom.label.starts_with(char::is_alphabetic) && !atom.label.contains('{') && !atom.label.ends_with('_')
    }) && cursor
        .0
        .split([',', ';', '\t'])
        .nth(2)
        .is_none_or(|start| start.trim_matches(['"', ' ']).bytes().all(|byte| byte.is_ascii_digit()));
    has_field(sample, FIELDS[0]) || (is_row && !first.contains("<-") && !first.contains("<="))
}

pub fn load_facts(text: &Text, document: &mut DocumentBuilder<'_>) -> Result<()> {
    // A fact about a pair makes it an edge, for good.
    let mut edges: BTreeMap<Triple, Step> = BTreeMap::new();
    for record in records(text, &FIELDS)? {
        match read(&record, document) {
            Ok(fact @ Fact { triple: [subject, predicate, object], span, .. }) => {
                if predicate != vocab::TYPE {
                    edges
                        .entry([subject, vocab::EDGE, object])
                        .and_modify(|from| *from = span.from.min(*from))
                        .or_insert(span.from);
                }
                document.facts.push(fact);
            }
            Err(message) => document.skips.note(|| Error::syntax(&text.name, &text.content, record.offset, message))?,
        }
    }
    for (edge, from) in edges {
        match from {
            0 => document.push(edge, None),
            _ => document.facts.push(Fact::new(edge, Bound::TRUE, Span { from, until: None }, true)),
        }
    }
    Ok(())
}

fn read(record: &Record, document: &mut DocumentBuilder<'_>) -> Result<Fact, String> {
    record.check(&FIELDS)?;
    let atom = Atom::ground(&record.text("fact_text").ok_or("it has no fact_text")?)?;
    let (from, is_static) = (record.step("start_time")?.unwrap_or(0), record.flag("static")?.unwrap_or(false));
    let until = Some(record.step("end_time")?.unwrap_or(from)).filter(|_| !is_static);
    if let Some(until) = until.filter(|&until| until < from) {
        return Err(format!("start_time {from} is after end_time {until}"));
    }
    let label = document.name(&atom.label);
    let mut node = |argument: &Argument| document.name(argument.name());
    let triple = match (node(&atom.arguments[0]), atom.arguments.get(1)) {
        (subject, Some(object)) => [subject, label, node(object)],
        (subject, None) => [subject, vocab::TYPE, label],
    };
    Ok(Fact::new(triple, atom.bound, Span { from, until }, is_static))
}
