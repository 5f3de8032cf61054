//! Writing terms the way people read them.

use super::{Dictionary, Id, Key, Triple, vocab};
use oxigraph::model::{LiteralRef, TermRef, vocab::xsd};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

/// The built-in prefixes and those of the files read so far. The first binding of a name stands. Cloning is cheap.
#[derive(Clone)]
pub struct Prefixes {
    namespaces: Arc<BTreeMap<String, String>>,
    /// A second, different binding of a name.
    rivals: Arc<BTreeMap<String, String>>,
    by_namespace: OnceLock<Arc<ByNamespace>>,
    /// `:` stands for the namespace of bare names, until a file binds it.
    pub has_fallback: bool,
}

/// The names of each namespace, by its length.
type ByNamespace = BTreeMap<usize, FxHashMap<String, Vec<String>>>;

impl Default for Prefixes {
    fn default() -> Self {
        let namespaces = Arc::new(vocab::PREFIXES.map(|(name, iri)| (name.into(), iri.into())).into());
        Self { namespaces, rivals: Arc::default(), by_namespace: OnceLock::new(), has_fallback: false }
    }
}

impl Prefixes {
    pub fn fall_back_on(&mut self, namespace: &str) {
        if !self.has_fallback && self.get("").is_none() {
            self.add("", namespace);
            self.has_fallback = true;
        }
    }

    pub fn is_bound(&self, name: &str) -> bool {
        self.get(name).is_some() && !(name.is_empty() && self.has_fallback)
    }

    pub fn add(&mut self, name: &str, namespace: &str) {
        self.by_namespace.take();
        let namespaces = Arc::make_mut(&mut self.namespaces);
        if name.is_empty() && std::mem::take(&mut self.has_fallback) {
            namespaces.remove("");
        }
        let bound = namespaces.entry(name.into()).or_insert_with(|| namespace.into());
        if bound != namespace {
            Arc::make_mut(&mut self.rivals).entry(name.into()).or_insert_with(|| namespace.into());
        }
    }

    /// As `add`, but it takes the place of an earlier binding.
    pub fn set(&mut self, name: &str, namespace: &str) {
        if self.get(name) != Some(namespace) {
            Arc::make_mut(&mut self.namespaces).remove(name);
        }
        self.add(name, namespace);
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.namespaces.get(name).map(String::as_str)
    }

    pub fn rival(&self, name: &str) -> Option<&str> {
        self.rivals.get(name).map(String::as_str)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.namespaces.iter().map(|(name, iri)| (name.as_str(), iri.as_str()))
    }

    /// Those whose namespace `iri` starts with.
    pub fn matching<'a>(&'a self, iri: &str) -> impl Iterator<Item = (&'a str, &'a str)> {
        let by_namespace = self.by_namespace.get_or_init(|| {
            let mut all = ByNamespace::new();
            for (name, namespace) in self.iter() {
                all.entry(namespace.len()).or_default().entry(namespace.into()).or_default().push(name.into());
            }
            all.into()
        });
        let found = by_namespace.range(..=iri.len()).filter_map(|(&length, own)| own.get_key_value(iri.get(..length)?));
        found.flat_map(|(namespace, names)| names.iter().map(|name| (name.as_str(), namespace.as_str())))
    }

    pub fn iri(&self, iri: &str) -> String {
        // Turtle and SPARQL leave some letters and digits out of prefixed names, such as `µ` and `²`, and let no mark start one.
        let is_in_names = |c| !matches!(c, '\u{80}'..='\u{BF}' | '\u{300}'..='\u{36F}' | '\u{2190}'..='\u{2BFF}');
        let is_plain = |local: &str| {
            !local.starts_with(['-', '.'])
                && !local.ends_with('.')
                && local.chars().all(|c| (c.is_alphanumeric() && is_in_names(c)) || "_-.".contains(c))
        };
        self.matching(iri)
            .map(|(name, namespace)| (name, &iri[namespace.len()..]))
            .filter(|(_, local)| is_plain(local))
            .min_by_key(|(name, local)| (local.len(), name.len()))
            .map_or_else(|| format!("<{iri}>"), |(name, local)| format!("{name}:{local}"))
    }

    pub fn term(&self, term: TermRef<'_>) -> String {
        match term {
            TermRef::NamedNode(node) => self.iri(node.as_str()),
            TermRef::BlankNode(node) => node.to_string(),
            TermRef::Literal(literal) => self.literal(literal),
            TermRef::Triple(triple) => {
                let subject = self.term(triple.subject.as_ref().into());
                let predicate = self.predicate(triple.predicate.as_str());
                format!("<<( {subject} {predicate} {} )>>", self.term(triple.object.as_ref()))
            }
        }
    }

    fn predicate(&self, iri: &str) -> String {
        if iri.strip_prefix(vocab::RDF) == Some("type") { "a".into() } else { self.iri(iri) }
    }

    fn literal(&self, literal: LiteralRef<'_>) -> String {
        let (value, datatype) = (literal.value(), literal.datatype());
        let is_bare = match datatype {
            xsd::INTEGER | xsd::DECIMAL | xsd::DOUBLE => value.parse::<f64>().is_ok_and(f64::is_finite),
            xsd::BOOLEAN => matches!(value, "true" | "false"),
            _ => false,
        };
        if is_bare {
            value.into()
        } else if datatype == xsd::STRING || literal.language().is_some() {
            literal.to_string()
        } else {
            format!("{}^^{}", LiteralRef::new_simple_literal(value), self.iri(datatype.as_str()))
        }
    }

    pub fn id(&self, terms: &Dictionary, id: Id) -> String {
        self.term(terms.term(id).as_ref())
    }

    pub fn triple(&self, terms: &Dictionary, [subject, predicate, object]: Triple) -> String {
        let predicate = if predicate == vocab::TYPE { "a".into() } else { self.id(terms, predicate) };
        format!("{} {predicate} {}", self.id(terms, subject), self.id(terms, object))
    }

    pub fn key(&self, terms: &Dictionary, key: Key) -> String {
        match key {
            Key::Property(name) | Key::Class(name) => self.id(terms, name),
            Key::AnyClass => "any class".into(),
            Key::Any => "any predicate".into(),
        }
    }
}

/// The candidate most like `name`, whatever its letter case.
pub fn nearest<T: AsRef<str>>(name: &str, candidates: impl IntoIterator<Item = T>) -> Option<T> {
    // Comparing costs the product of the two lengths.
    let brief = |name: &str| name.chars().take(200).flat_map(char::to_lowercase).collect::<String>();
    let name = brief(name);
    let scored =
        candidates.into_iter().map(|candidate| (strsim::osa_distance(&name, &brief(candidate.as_ref())), candidate));
    let best = scored.min_by(|a, b| (a.0, a.1.as_ref()).cmp(&(b.0, b.1.as_ref())));
    best.map(|(_, candidate)| candidate)
}

/// The start of a user's text, for a message.
pub fn excerpt(text: &str) -> String {
    format!("`{}`", &text[..text.floor_char_boundary(80)])
}
