//! OBO 1.2 and 1.4: a header, and stanzas of `tag: value` lines. They become the triples of their mapping to OWL.

mod line;
mod mapping;

use super::{DocumentBuilder, Text, owl};
use crate::error::{Error, Result};
use crate::obo::{BUILT_IN, Ids, OBO, OBO_IN_OWL};
use annolog_core::model::excerpt;
use line::Value;
use mapping::Mapper;
use regex::Regex;
use rustc_hash::FxHashSet;
use std::sync::LazyLock;

#[derive(Clone, Copy)]
struct Line<'a> {
    number: u64,
    /// Empty if the line has none.
    tag: &'a str,
    value: Value<'a>,
}

/// The header's kind is empty.
#[derive(Default)]
struct Stanza<'a> {
    kind: &'a str,
    number: u64,
    lines: Vec<Line<'a>>,
}

/// A line's number, and what is wrong there.
type Fault = (u64, String);

impl<'a> Stanza<'a> {
    fn values(&self, tag: &str) -> impl Iterator<Item = Value<'a>> {
        self.lines.iter().filter(move |line| line.tag == tag).map(|line| line.value)
    }

    fn word(&self, tag: &str) -> Option<line::Text<'a>> {
        self.values(tag).next()?.next_word()
    }

    fn is(&self, tag: &str) -> bool {
        self.values(tag).any(|mut value| value.flag() == Ok(true))
    }
}

pub(super) fn sniff(sample: &str) -> bool {
    static START: LazyLock<Regex> = LazyLock::new(|| {
        let tags = "format-version|data-version|ontology|date|saved-by|auto-generated-by|default-namespace|remark|subsetdef|idspace|import";
        Regex::new(&format!(r"\A(\s|![^\r\n]*[\r\n])*(({tags}) *:|\[(Term|Typedef|Instance)\])"))
            .expect("it is a valid pattern")
    });
    START.is_match(sample)
}

fn stanzas(text: &Text) -> Vec<Stanza<'_>> {
    let mut all = vec![Stanza::default()];
    for (number, line) in text.numbered_lines().filter(|line| !line.1.starts_with('!')) {
        match (line.strip_prefix('[').and_then(|rest| rest.split_once(']')), all.last_mut()) {
            (None, Some(stanza)) => {
                let (tag, value) =
                    line.split_once(':').filter(|own| !own.0.trim_end().contains(' ')).unwrap_or(("", line));
                stanza.lines.push(Line { number, tag: tag.trim_end(), value: Value(value) });
            }
            (kind, _) => all.push(Stanza { kind: kind.map_or("", |own| own.0.trim()), number, lines: Vec::new() }),
        }
    }
    all
}

fn ids(stanzas: &[Stanza<'_>]) -> Ids {
    let space = |mut value: Value<'_>| Some((value.next_word()?.into(), value.next_word()?.into()));
    let mut ids = Ids {
        ontology: stanzas[0].word("ontology").map(Into::into),
        spaces: stanzas[0].values("idspace").filter_map(space).collect(),
        ..Ids::default()
    };
    for stanza in stanzas.iter().filter(|own| own.kind == "Typedef") {
        let Some(id) = stanza.word("id").filter(|id| !id.contains(':')) else { continue };
        let best = ids.named_by(stanza.values("xref").filter_map(|mut value| value.next_word()));
        ids.shorthands.extend(best.map(|xref| (id.into(), xref.into())));
    }
    ids
}

pub(super) fn load(text: &Text, document: &mut DocumentBuilder<'_>) -> Result<()> {
    let stanzas = stanzas(text);
    let (ids, header) = (ids(&stanzas), &stanzas[0]);
    let error = |(line, message): Fault| Error::Syntax { file: text.name.clone(), line, column: 1, message };
    let mut mapper = Mapper::new(&ids, &stanzas, text.base.as_deref(), document);
    let ontology = mapper.ontology(header).map_err(error)?;
    for line in header.lines.iter().filter(|line| line.tag != "owl-axioms") {
        let outcome = mapper.header(ontology, *line).map_err(|why| (line.number, why));
        mapper.keep(outcome, error)?;
    }
    for stanza in &stanzas[1..] {
        let outcome = mapper.stanza(stanza);
        mapper.keep(outcome, error)?;
    }
    let unknown: FxHashSet<_> = mapper.finish();
    if let Some(first) = header.lines.iter().find(|line| line.tag == "owl-axioms") {
        let axioms = Vec::from_iter(header.values("owl-axioms").map(Value::whole)).join("\n");
        let prefixes = [("", OBO), ("oboInOwl", OBO_IN_OWL), ("dc", "http://purl.org/dc/elements/1.1/")];
        let outcome = owl::add_axioms(&axioms, &prefixes, ontology, document);
        outcome.or_else(|why| document.skips.note(|| error((first.number, format!("in owl-axioms: {why}")))))?;
    }
    if let Some(first) = stanzas[1..].iter().flat_map(|own| &own.lines).find(|line| unknown.contains(line.tag)) {
        let message =
            format!("OBO has no tag {} here; such lines are kept as annotations, and mean nothing", excerpt(first.tag));
        document.warnings.push(error((first.number, message)).to_string());
    }
    let mut spaces = Vec::from_iter(ids.spaces.iter().map(|(name, namespace)| (name.as_str(), namespace.as_str())));
    spaces.sort_unstable();
    spaces
        .into_iter()
        .chain(BUILT_IN)
        .chain([("obo", OBO)])
        .for_each(|(name, namespace)| document.prefixes.add(name, namespace));
    Ok(())
}
