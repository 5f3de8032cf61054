//! Telling a source's format from its content, and handing it to its reader.

use super::compression::peek;
use super::document::DocumentBuilder;
use super::rdf::Stream;
use super::source::{Opened, Text};
use super::watch::Position;
use super::{owl, pyreason, table, xml};
use crate::error::{Error, Result};
use oxigraph::io::{JsonLdProfileSet, RdfFormat};
use std::io::{BufReader, Read};

const SNIFFED_BYTES: u64 = 1 << 15;

pub(super) fn load(source: Opened<'_>, format: Option<RdfFormat>, document: &mut DocumentBuilder<'_>) -> Result<()> {
    let Opened { name, base, reader } = source;
    let (start, reader) = peek(reader, SNIFFED_BYTES).map_err(|error| Error::read(&name, error))?;
    let reader = BufReader::with_capacity(1 << 16, reader);
    let text = |reader: &mut dyn Read, position| Text::read(name.clone(), base.clone(), reader, position);
    let position = &Position::default();
    let sample = String::from_utf8_lossy(&start);
    let root = root_element(&sample);
    if let Some(syntax) = owl::sniff(&sample, root).filter(|_| matches!(format, None | Some(RdfFormat::RdfXml))) {
        let text = if root.is_some() {
            text(&mut xml::guarded(reader, position), Some(position))
        } else {
            text(&mut { reader }, None)
        };
        return owl::load(&text?, syntax, document);
    }
    let format = match format {
        Some(format) => Some(format),
        None if root.is_some_and(|tag| local_name(tag) == "graphml") => {
            return pyreason::load_graph(&name, reader, document);
        }
        None if root.is_some() || sample.trim_start().starts_with("<?") || sample.trim_start().starts_with("<!") => {
            Some(RdfFormat::RdfXml)
        }
        None if pyreason::has_complements(&sample) => {
            return pyreason::load_complements(&text(&mut { reader }, None)?, document);
        }
        None if pyreason::has_facts(&sample) => return pyreason::load_facts(&text(&mut { reader }, None)?, document),
        None if holds_rules(&sample) => return Err(Error::read(&name, "it holds rules; give it after -r")),
        None if is_json(&sample) => Some(RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() }),
        None if start.iter().take(512).filter(|&&byte| byte == 0).count() > 64 => {
            return Err(Error::read(&name, "it is not text; unpack it if it is an archive"));
        }
        None if let Some(delimiter) = table::sniff(&name, &sample, document.options) => {
            return table::load(&name, reader, delimiter, document);
        }
        None => None,
    };
    Stream { name: &name, base: base.as_deref(), document, lines: 0 }.load(reader, format)
}

/// The inside of the first tag, if this is XML.
fn root_element(sample: &str) -> Option<&str> {
    let sample = sample.trim_start();
    let mut tags = quick_xml::Reader::from_str(sample);
    let tag = loop {
        let start = tags.buffer_position() as usize;
        match tags.read_event().ok().filter(|_| sample.starts_with('<'))? {
            quick_xml::events::Event::Start(_) | quick_xml::events::Event::Empty(_) => {
                break sample.get(start..tags.buffer_position() as usize)?.trim_matches(['<', '/', '>']);
            }
            quick_xml::events::Event::Eof => return None,
            _ => {}
        }
    };
    // Without a prologue, a root has to declare a namespace, after white space that an IRI cannot hold.
    let has_prologue = sample.starts_with("<?") || sample.starts_with("<!");
    let has_namespace = tag.split_ascii_whitespace().skip(1).any(|word| word.starts_with("xmlns"));
    (has_prologue || has_namespace || tag == "graphml").then_some(tag)
}

pub(super) fn local_name(tag: &str) -> &str {
    let name = tag.split_ascii_whitespace().next().unwrap_or_default();
    name.rsplit(':').next().unwrap_or(name)
}

fn is_json(sample: &str) -> bool {
    let Some((first, rest)) = sample.as_bytes().trim_ascii_start().split_first() else { return false };
    matches!((first, rest.trim_ascii()), (b'{', [b'"', ..] | b"}") | (b'[', [b'{' | b'[', ..] | b"]"))
}

/// The lines that are neither blank nor comments.
pub(crate) fn content_lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'))
}

pub(super) fn holds_rules(sample: &str) -> bool {
    let first = content_lines(sample).next().unwrap_or_default();
    let squeezed = first.replace(' ', "");
    let is_rdf = first.starts_with(['<', '@', '_', '[', '{']) || squeezed.to_uppercase().starts_with("PREFIX");
    pyreason::has_field(sample, "rule_text")
        || (!is_rdf && [")<-", "]<-", ")<="].iter().any(|arrow| squeezed.contains(arrow)))
}
