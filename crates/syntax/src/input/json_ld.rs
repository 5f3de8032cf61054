//! JSON-LD. Its standard drops what it cannot make RDF of, without a word, so that any JSON passes for it. We count
//! what is dropped, and refuse JSON that shows no sign of being meant as JSON-LD.

use super::imports::unescaped;
use super::rdf::fault;
use super::watch::{Position, Scanner, Watched};
use super::{DocumentBuilder, Source, Tally, Text};
use crate::error::{Error, Result};
use annolog_core::model::{excerpt, vocab};
use oxigraph::model::Quad;
use oxjsonld::{JsonLdParseError, JsonLdParser, JsonLdRemoteDocument};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const KEYWORDS: &str = "base container context direction graph id import included index json language list nest none \
                        prefix propagate protected reverse set type value version vocab";
/// Other kinds of JSON, each with the keys that give it away.
const KINDS: [(&str, &[&str]); 8] = [
    ("SPARQL's results", &["head", "bindings"]),
    ("OBO Graphs JSON; give the ontology's OWL file", &["graphs", "nodes"]),
    ("RDF/JSON; convert it to Turtle", &["type", "value"]),
    ("a graph of nodes and links; save it as GraphML", &["nodes", "links"]),
    ("a graph of nodes and edges; save it as GraphML", &["nodes", "edges"]),
    ("a JSON Schema", &["$schema"]),
    ("GeoJSON", &["geometry", "coordinates"]),
    ("plain JSON; give it an @context, or save it as a table", &[]),
];

/// `path` is the source's, if it is a file.
pub(super) fn load(text: &Text, path: Option<&Path>, document: &mut DocumentBuilder<'_>) -> Result<()> {
    let Text { name, base, content } = text;
    let contexts = Contexts {
        given: document.options.contexts.clone(),
        beside: base.clone().zip(path.and_then(Path::parent).map(PathBuf::from)),
    };
    // A lenient parser hands on what a strict one would drop.
    let parser = base.iter().try_fold(JsonLdParser::new().lenient(), |parser, base| parser.with_base_iri(base));
    let position = &Position::default();
    let mut quads = parser
        .map_err(|error| Error::read(name, error))?
        .for_reader(Watched { reader: content.as_bytes(), pause_after: b',', position, scanner: Scanner::json() })
        .with_load_document_callback(move |url, _| {
            Ok(JsonLdRemoteDocument { document: contexts.read(url)?, document_url: url.into() })
        });
    let (mut dropped, mut kept, mut is_first) = (Tally::default(), 0, true);
    while let Some(quad) = quads.next() {
        let quad = quad.map_err(|error| match error {
            JsonLdParseError::Io(error) => position.read_error(name, error),
            JsonLdParseError::Syntax(error) => match error.location() {
                Some(place) => Error::Syntax {
                    file: name.clone(),
                    line: place.start.line + 1,
                    column: place.start.column + 1,
                    message: super::rdf::message(&error),
                },
                None => position.error(name, error.to_string()),
            },
        })?;
        match loss(&quad) {
            None => {
                document.quad(quad.as_ref());
                document.pause();
                kept += 1;
            }
            // To drop an annotation would make its statement certain.
            Some((_, why)) if quad.predicate.as_str().starts_with(vocab::AN) => return Err(position.error(name, why)),
            Some((kind, why)) => dropped.note(kind, || format!("{name}: {why}, so a statement is left out")),
        }
        // The parser forgets its prefixes when the root closes.
        if std::mem::take(&mut is_first) {
            quads
                .prefixes()
                .filter(|prefix| oxiri::Iri::parse(prefix.1).is_ok())
                .for_each(|(name, namespace)| document.prefixes.add(name, namespace));
        }
    }
    let mut has_keyword = false;
    for (offset, word) in keys(content).filter_map(|(offset, key)| Some((offset, key.strip_prefix('@')?))) {
        if KEYWORDS.split(' ').any(|keyword| keyword == word) {
            has_keyword = true;
        } else {
            dropped.note("keyword", || {
                Error::syntax(name, content, offset, format!("@{word} is no keyword, and is left out")).to_string()
            });
        }
    }
    let warnings: Vec<_> = dropped.warnings().collect();
    let is_empty = content.bytes().all(|byte| byte.is_ascii_whitespace() || b"[]{},".contains(&byte));
    if !has_keyword && !is_empty && (kept == 0 || !warnings.is_empty()) {
        let kind = KINDS.iter().find(|kind| kind.1.iter().all(|wanted| keys(content).any(|key| key.1 == *wanted)));
        return Err(Error::read(name, format!("it is not JSON-LD, and looks like {}", kind.map_or("", |kind| kind.0))));
    }
    document.warnings.extend(warnings);
    Ok(())
}

/// The kind of fault that keeps a quad from being RDF, and a description.
fn loss(quad: &Quad) -> Option<(&'static str, String)> {
    match quad.predicate.as_str() {
        key if !key.contains(':') => Some(("key", format!("no @context gives the key {} an IRI", excerpt(key)))),
        _ => fault(quad).map(|why| ("term", why)),
    }
}

/// The keys of all objects in valid JSON as they are written, each with its offset.
fn keys(json: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_escaped = |at: usize| json.as_bytes()[..at].iter().rev().take_while(|&&byte| byte == b'\\').count() % 2 == 1;
    let mut quotes = memchr::memchr_iter(b'"', json.as_bytes()).filter(move |&at| !is_escaped(at));
    let strings = std::iter::from_fn(move || quotes.next().zip(quotes.next()));
    strings
        .filter(|&(_, end)| json[end + 1..].trim_start().starts_with(':'))
        .map(|(start, end)| (start, &json[start + 1..end]))
}

struct Contexts {
    given: BTreeMap<String, PathBuf>,
    /// The base and the folder of a source that is a file. Any other, such as a request's body, may not lead us to files.
    beside: Option<(String, PathBuf)>,
}

impl Contexts {
    fn find(&self, url: &str) -> Option<PathBuf> {
        let directory =
            self.beside.as_ref().map(|(base, folder)| (&base[..base.rfind('/').map_or(0, |slash| slash + 1)], folder));
        let relative = directory.and_then(|(directory, folder)| Some((url.strip_prefix(directory)?, folder)));
        let is_named = |name: &str| {
            name.trim_end_matches('/') == url.trim_end_matches('/') || relative.is_some_and(|found| found.0 == name)
        };
        let given = self.given.iter().find(|entry| is_named(entry.0)).map(|entry| entry.1.clone());
        let local = || Some(unescaped(url.strip_prefix("file://").filter(|_| directory.is_some())?).into());
        given
            .or_else(|| relative.map(|(rest, folder)| folder.join(unescaped(rest))).filter(|path| path.is_file()))
            .or_else(local)
    }

    fn read(&self, url: &str) -> Result<Vec<u8>, String> {
        let path = self
            .find(url)
            .ok_or_else(|| format!("annolog reads no network; save it, and give it as --context {url}=FILE"))?;
        if path.exists() && !path.is_file() {
            return Err(format!("{} is not a file", path.display()));
        }
        let text = Source::file(path).read_text().map_err(|error| error.to_string())?;
        // The parser builds a context recursively.
        let mut checked = Watched {
            reader: text.content.as_bytes(),
            pause_after: 0,
            position: &Position::default(),
            scanner: Scanner::json(),
        };
        std::io::copy(&mut checked, &mut std::io::sink()).map_err(|error| error.to_string())?;
        Ok(text.content.into())
    }
}
