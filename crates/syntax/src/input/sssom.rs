//! SSSOM's tables of mappings: YAML in comments, a header, and a row for each mapping.

use super::table::degree;
use super::{DocumentBuilder, Source, Text};
use crate::error::{Error, Result};
use annolog_core::facts::ReadOptions;
use annolog_core::facts::alignment::{SKOS, SSSOM};
use annolog_core::model::{Id, Number, excerpt, vocab};
use oxigraph::model::{LiteralRef, NamedNodeRef};
use std::path::Path;
use yaml_rust2::parser::{Event, Parser};

const ENDS: [(&str, Id); 3] = [
    ("subject_id", vocab::ANNOTATED_SOURCE),
    ("predicate_id", vocab::ANNOTATED_PROPERTY),
    ("object_id", vocab::ANNOTATED_TARGET),
];
/// Those that need no entry in the `curie_map`.
const BUILT_IN: [(&str, &str); 6] = [
    ("owl", vocab::OWL),
    ("rdf", vocab::RDF),
    ("rdfs", vocab::RDFS),
    ("skos", SKOS),
    ("sssom", SSSOM),
    ("semapv", "https://w3id.org/semapv/vocab/"),
];

type Entries = Vec<(String, String)>;

/// The text of a line before the header. A spreadsheet fills such a line with empty cells, and may quote it.
fn comment(line: &str) -> Option<String> {
    let line = line.trim_end().trim_end_matches([',', ';', '\t']);
    let quoted = line.strip_prefix("\"#").map(|rest| rest.strip_suffix('"').unwrap_or(rest).replace("\"\"", "\""));
    quoted.or_else(|| line.strip_prefix('#').map(Into::into)).or(line.is_empty().then(String::new))
}

fn columns(header: &str) -> impl Iterator<Item = &str> {
    header.split(['\t', ',', ';']).map(|name| name.trim().trim_matches('"'))
}

/// A table whose columns the user has given roles stays a table.
pub(super) fn sniff(sample: &str, options: &ReadOptions) -> bool {
    let header = sample.split(['\n', '\r']).find(|line| comment(line).is_none());
    let is_free = |name: &str| {
        header.is_some_and(|line| columns(line).any(|own| own.eq_ignore_ascii_case(name)))
            && options.role_of(name).is_none()
    };
    ENDS.iter().all(|end| is_free(end.0)) || (header.is_none() && sample.contains("curie_map:"))
}

/// The prefixes, and the other entries that have one value. It reads events, so that aliases are never expanded.
fn metadata(yaml: &str) -> Result<[Entries; 2], (u64, String)> {
    let (mut parser, mut keys, mut found) =
        (Parser::new_from_str(yaml), Vec::<Option<String>>::new(), [Vec::new(), Vec::new()]);
    loop {
        match parser
            .next_token()
            .map_err(|error| (error.marker().line() as u64, format!("the YAML above the table: {}", error.info())))?
            .0
        {
            Event::StreamEnd => return Ok(found),
            Event::MappingStart(..) | Event::SequenceStart(..) => keys.push(None),
            Event::MappingEnd | Event::SequenceEnd => (keys.pop(), keys.last_mut().map(Option::take), ()).2,
            Event::Scalar(text, ..) => match &mut keys[..] {
                [.., key @ None] => *key = Some(text),
                [key] => found[1].extend(key.take().zip(Some(text))),
                [Some(outer), key] if outer == "curie_map" => found[0].extend(key.take().zip(Some(text))),
                _ => _ = keys.last_mut().map(Option::take),
            },
            _ => {}
        }
    }
}

pub(super) fn load(text: &Text, path: Option<&Path>, document: &mut DocumentBuilder<'_>) -> Result<()> {
    let error = |file: &str, (line, message)| Error::Syntax { file: file.into(), line, column: 1, message };
    let content = text.content.replace("\r\n", "\n").replace('\r', "\n");
    let comments = Vec::from_iter(content.lines().map_while(comment));
    let beside = path.and_then(|path| {
        ["yml", "yaml"].map(|ending| path.with_extension(ending)).into_iter().find(|own| own.is_file())
    });
    let (file, yaml) = match beside.filter(|_| comments.concat().is_empty()) {
        Some(path) => Source::file(path).read_text().map(|own| (own.name, own.content))?,
        None => (text.name.clone(), comments.join("\n")),
    };
    let [mut prefixes, entries] = metadata(&yaml).map_err(|fault| error(&file, fault))?;
    prefixes.extend(BUILT_IN.map(|(name, namespace)| (name.into(), namespace.into())));
    let (set, class) = (document.blank(), document.iri(&[SSSOM, "MappingSet"].concat()));
    document.push([set, vocab::TYPE, class], None);
    entries.iter().for_each(|(key, value)| remark(set, key, value, document));

    let table = content.splitn(comments.len() + 1, '\n').nth(comments.len()).unwrap_or_default();
    let delimiter = table.bytes().find(|byte| b"\t,;".contains(byte)).unwrap_or(b'\t');
    let mut rows = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .flexible(true)
        .trim(csv::Trim::All)
        .from_reader(table.as_bytes());
    let header =
        Vec::from_iter(rows.headers().map_err(|why| Error::read(&text.name, why))?.iter().map(str::to_lowercase));
    for row in rows.records() {
        let row = row.map_err(|why| Error::read(&text.name, why))?;
        let cells = Vec::from_iter(header.iter().map(String::as_str).zip(&row).filter(|own| !own.1.is_empty()));
        let line = comments.len() as u64 + row.position().map_or(0, csv::Position::line);
        let outcome = if cells.is_empty() { Ok(()) } else { mapping(&cells, &prefixes, document) };
        outcome.or_else(|why| document.skips.note(|| error(&text.name, (line, why))))?;
    }
    prefixes.iter().for_each(|(name, namespace)| document.prefixes.add(name, namespace));
    Ok(())
}

fn remark(subject: Id, column: &str, text: &str, document: &mut DocumentBuilder<'_>) {
    // The writer keeps a spreadsheet from taking such a text for a formula.
    let text = text.strip_prefix('\'').filter(|rest| rest.starts_with(['=', '+', '-', '@'])).unwrap_or(text);
    if let Ok(property) = NamedNodeRef::new(&[SSSOM, column].concat()) {
        let [property, text] =
            [property.into(), LiteralRef::new_simple_literal(text).into()].map(|term| document.term(term));
        document.push([subject, property, text], None);
    }
}

fn mapping(
    cells: &[(&str, &str)],
    prefixes: &[(String, String)],
    document: &mut DocumentBuilder<'_>,
) -> Result<(), String> {
    let cell = |name: &str| cells.iter().find(|own| own.0 == name).map(|own| own.1);
    let mut end = |(column, _): (&str, Id)| {
        let id = cell(column).ok_or_else(|| format!("this row has no {column}"))?;
        let (prefix, local) =
            id.split_once(':').ok_or_else(|| format!("the {column} {} has no prefix", excerpt(id)))?;
        let namespace = prefixes
            .iter()
            .find(|own| own.0 == prefix)
            .map(|own| own.1.as_str())
            .or_else(|| document.prefixes.get(prefix));
        let iri = namespace.map(|own| [own, local].concat()).or_else(|| local.starts_with("//").then(|| id.into()));
        let iri = iri.ok_or_else(|| {
            format!("the prefix of {} is not in the curie_map; add it there, or give --prefix", excerpt(id))
        })?;
        Ok::<_, String>(
            document
                .term(NamedNodeRef::new(&iri).map_err(|why| format!("{} makes no IRI: {why}", excerpt(id)))?.into()),
        )
    };
    let triple = [end(ENDS[0])?, end(ENDS[1])?, end(ENDS[2])?];
    let confidence = cell("confidence").map(degree).transpose().map_err(|why| format!("confidence {why}"))?;
    let (node, [class, measure]) =
        (document.blank(), ["Mapping", "confidence"].map(|local| document.iri(&[SSSOM, local].concat())));
    let confidence =
        confidence.map(|units| (measure, document.term(Number::from_units(units).literal().as_ref().into())));
    let edges = ENDS.iter().map(|end| end.1).zip(triple).chain([(vocab::TYPE, class)]).chain(confidence);
    edges.for_each(|(property, value)| document.push([node, property, value], None));
    for (column, text) in cells.iter().filter(|own| own.0 != "confidence" && ENDS.iter().all(|end| end.0 != own.0)) {
        remark(node, column, text, document);
    }
    // An axiom of OWL would be certain.
    if cell("predicate_modifier").is_none()
        && document.terms().iri(triple[1]).is_some_and(|iri| !vocab::is_built_in(iri))
    {
        document.push(triple, None);
    }
    Ok(())
}
