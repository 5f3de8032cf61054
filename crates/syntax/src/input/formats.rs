//! Telling a source's format from its content, and handing it to its reader.

use super::builder::DocumentBuilder;
use super::compression::peek;
use super::rdf::Stream;
use super::source::{Opened, Text};
use super::{json_ld, obo, owl, pyreason, rdf_xml, sssom, table, xml};
use crate::error::{Error, Result};
use oxigraph::io::{JsonLdProfileSet, RdfFormat};
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

pub(super) const SNIFFED_BYTES: u64 = 1 << 15;

pub(super) fn load(
    source: Opened<'_>,
    format: Option<RdfFormat>,
    path: Option<&Path>,
    document: &mut DocumentBuilder<'_>,
) -> Result<()> {
    let Opened { name, base, reader } = source;
    let (start, reader) = peek(reader, SNIFFED_BYTES).map_err(|error| Error::read(&name, error))?;
    let reader = BufReader::with_capacity(1 << 16, reader);
    let text = |reader: &mut dyn Read| Text::read(name.clone(), base.clone(), reader);
    let sample = String::from_utf8_lossy(&start);
    if let Some(syntax) = owl::sniff(&sample).filter(|_| matches!(format, None | Some(RdfFormat::RdfXml))) {
        return owl::load(&text(&mut { reader })?, syntax, document);
    } else if format.map_or_else(|| is_xml(&sample), |format| format == RdfFormat::RdfXml) {
        return load_xml(&name, reader, base.as_deref(), document);
    }
    let format = match format {
        Some(format) => Some(format),
        None if obo::sniff(&sample) => return obo::load(&text(&mut { reader })?, document),
        None if sssom::sniff(&sample, document.options) => return sssom::load(&text(&mut { reader })?, path, document),
        None if pyreason::has_complements(&sample) => {
            return pyreason::load_complements(&text(&mut { reader })?, document);
        }
        None if pyreason::has_facts(&sample) => return pyreason::load_facts(&text(&mut { reader })?, document),
        None if holds_rules(&sample) => return Err(Error::read(&name, "it holds rules; give it after -r")),
        None if is_json(&sample) => Some(RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() }),
        None if start.iter().take(512).filter(|&&byte| byte == 0).count() > 64 => {
            return Err(Error::read(&name, "it is not text; unpack it if it is an archive"));
        }
        None if let Some(delimiter) = table::sniff(&name, &sample, document.options) => {
            return table::load(&name, reader, delimiter, 0, document);
        }
        None => None,
    };
    if let Some(RdfFormat::JsonLd { .. }) = format {
        return json_ld::load(&text(&mut { reader })?, path, document);
    }
    Stream { name: &name, base: base.as_deref(), document, lines: 0 }
        .load(reader, format)
        .map_err(|error| super::foreign::named(error, &sample))
}

fn load_xml(name: &str, reader: impl BufRead, base: Option<&str>, document: &mut DocumentBuilder<'_>) -> Result<()> {
    let reader = xml::Reader::open(name, reader)?;
    match reader.tag.local_name() {
        "graphml" => pyreason::load_graph(reader, document),
        // RDF/XML can have `owl:Ontology` for its root, too.
        "Ontology" if !reader.tag.attributes().any(|(name, _)| name.ends_with("about")) => {
            owl::load_xml(reader, base, document)
        }
        _ => rdf_xml::load(reader, base, document),
    }
}

/// Without a prologue, a root has to declare a namespace, after white space that an IRI cannot hold.
fn is_xml(sample: &str) -> bool {
    let Some(tag) = sample.trim_start().strip_prefix('<').and_then(|rest| rest.split('>').next()) else { return false };
    tag.starts_with(['?', '!'])
        || tag.split_ascii_whitespace().skip(1).any(|word| word.starts_with("xmlns"))
        || tag.trim_end_matches('/') == "graphml"
}

fn is_json(sample: &str) -> bool {
    let Some((first, rest)) = sample.as_bytes().trim_ascii_start().split_first() else { return false };
    matches!((first, rest.trim_ascii()), (b'{', [b'"', ..] | b"}") | (b'[', [b'{' | b'[', ..] | b"]"))
}

/// The lines that are neither blank nor comments.
pub fn content_lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'))
}

/// Whether they are PyReason's or AnyBURL's.
pub fn holds_rules(sample: &str) -> bool {
    let first = content_lines(sample).next().unwrap_or_default();
    let squeezed = first.replace(' ', "");
    let is_rdf = first.starts_with(['<', '@', '_', '[', '{']) || squeezed.to_uppercase().starts_with("PREFIX");
    pyreason::has_field(sample, "rule_text")
        || (!is_rdf && [")<-", "]<-", ")<="].iter().any(|arrow| squeezed.contains(arrow)))
}
