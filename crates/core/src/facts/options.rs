use super::Role;
use crate::model::{Prefixes, vocab};
use std::{borrow::Cow, collections::BTreeMap, fmt::Write, path::PathBuf};
use unicode_normalization::UnicodeNormalization;

const DEFAULT_NAMES: &str = "urn:annolog:name:";

/// How sources are read.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct ReadOptions {
    #[doc(hidden)]
    pub names: Option<String>,
    #[doc(hidden)]
    pub lenient: bool,
    #[doc(hidden)]
    pub dynamic_graph: bool,
    #[doc(hidden)]
    pub infer_edges: bool,
    #[doc(hidden)]
    pub ground_rules: bool,
    #[doc(hidden)]
    pub min_confidence: f64,
    #[doc(hidden)]
    pub roles: BTreeMap<String, Role>,
    #[doc(hidden)]
    pub predicate: Option<String>,
    #[doc(hidden)]
    pub prefixes: BTreeMap<String, String>,
    #[doc(hidden)]
    pub prefixed: bool,
    #[doc(hidden)]
    pub contexts: BTreeMap<String, PathBuf>,
    #[doc(hidden)]
    pub years: bool,
    #[doc(hidden)]
    pub catalog: Option<PathBuf>,
}

impl ReadOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The namespace of bare names, which is otherwise `urn:annolog:name:`.
    pub fn names(mut self, namespace: impl Into<String>) -> Self {
        self.names = Some(namespace.into());
        self
    }

    /// Skips bad statements and rows, and counts them in a warning.
    pub fn lenient(mut self, lenient: bool) -> Self {
        self.lenient = lenient;
        self
    }

    /// A bare number in the place of a step is a year.
    pub fn years(mut self, years: bool) -> Self {
        self.years = years;
        self
    }

    /// GraphML's attributes hold at step 0 only, and rules may change them. Otherwise they are static.
    pub fn dynamic_graph(mut self, dynamic: bool) -> Self {
        self.dynamic_graph = dynamic;
        self
    }

    /// PyReason's rules may add edges, unless a rule says otherwise.
    pub fn infer_edges(mut self, infer: bool) -> Self {
        self.infer_edges = infer;
        self
    }

    /// In PyReason's rules, a name that is a node of the graph stands for that node and is no variable.
    pub fn ground_rules(mut self, ground: bool) -> Self {
        self.ground_rules = ground;
        self
    }

    /// Leaves out AnyBURL's rules whose confidence is below this.
    pub fn min_confidence(mut self, confidence: f64) -> Self {
        self.min_confidence = confidence;
        self
    }

    /// Says what a table's column or an RDF property means. A column goes by its header, in any letter case, or in a
    /// table without one by its position from 1. A property goes by its IRI or a prefixed name.
    pub fn map(mut self, name: impl Into<String>, role: Role) -> Self {
        self.roles.insert(name.into(), role);
        self
    }

    /// The predicate of a table that has no column for one.
    pub fn predicate(mut self, name: impl Into<String>) -> Self {
        self.predicate = Some(name.into());
        self
    }

    /// Declares a prefix, ahead of the sources' own.
    pub fn prefix(mut self, name: impl Into<String>, namespace: impl Into<String>) -> Self {
        self.prefixes.insert(name.into(), namespace.into());
        self
    }

    /// A table's cell such as `foaf:knows` uses the prefixes declared so far. Otherwise it is a bare name.
    pub fn prefixed(mut self, prefixed: bool) -> Self {
        self.prefixed = prefixed;
        self
    }

    /// The file to read where JSON-LD names the context at `url`. Nothing is fetched from the network.
    pub fn context(mut self, url: impl Into<String>, file: impl Into<PathBuf>) -> Self {
        let file = file.into();
        // A store keeps it, and may be used from another folder.
        self.contexts.insert(url.into(), std::path::absolute(&file).unwrap_or(file));
        self
    }

    /// Finds imports through this XML catalog, and not through those beside and above each file.
    pub fn catalog(mut self, file: impl Into<PathBuf>) -> Self {
        let file = file.into();
        self.catalog = Some(std::path::absolute(&file).unwrap_or(file));
        self
    }

    /// The role that a column was given.
    #[doc(hidden)]
    pub fn role_of(&self, column: &str) -> Option<Role> {
        let similar = || self.roles.iter().find(|(name, _)| is_same_column(name, column)).map(|(_, role)| role);
        self.roles.get(column).or_else(similar).copied()
    }

    #[doc(hidden)]
    pub fn namespace(&self) -> &str {
        self.names.as_deref().unwrap_or(DEFAULT_NAMES)
    }

    /// The IRI of a bare name.
    #[doc(hidden)]
    pub fn name(&self, bare: &str) -> String {
        under(self.namespace(), bare)
    }

    /// The IRI that a word of a table or of a learned rule stands for.
    #[doc(hidden)]
    pub fn iri(&self, word: &str, is_predicate: bool, prefixes: Option<&Prefixes>) -> String {
        match self.spelled_out(word, prefixes) {
            Some(iri) => iri,
            None if is_predicate && word == "a" => vocab::iri(vocab::TYPE),
            None => self.name(word),
        }
    }

    /// The IRI of a word that is no bare name. Without `prefixes`, it may use only the built-in ones.
    #[doc(hidden)]
    pub fn spelled_out(&self, word: &str, prefixes: Option<&Prefixes>) -> Option<String> {
        let valid = |iri: String| oxiri::Iri::parse(iri).ok().map(oxiri::Iri::into_inner);
        if let Some(iri) = word.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')) {
            return valid(iri.into());
        }
        match word.split_once(':')? {
            ("http" | "https" | "urn" | "file" | "mailto", _) => valid(word.into()),
            (prefix, local) if let Some(declared) = prefixes.filter(|all| all.is_bound(prefix)) => {
                let namespace = declared.get(prefix)?;
                valid([namespace, &composed(local)].concat()).or_else(|| valid(under(namespace, local)))
            }
            ("", local) => Some(self.name(local)),
            (prefix, local) => valid([vocab::PREFIXES.iter().find(|known| known.0 == prefix)?.1, local].concat()),
        }
    }
}

/// Unicode can spell `ü` as one character or as two, and systems differ in which they write.
fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() { text.into() } else { text.nfc().collect() }
}

pub fn is_same_column(a: &str, b: &str) -> bool {
    composed(a).to_lowercase() == composed(b).to_lowercase()
}

/// Letters of any script stay, so that the name can be typed after `:`.
fn under(namespace: &str, name: &str) -> String {
    let mut iri = String::with_capacity(namespace.len() + name.len());
    iri.push_str(namespace);
    for character in composed(name).chars() {
        if character.is_alphanumeric() || "-._~".contains(character) {
            iri.push(character);
        } else {
            character.encode_utf8(&mut [0; 4]).bytes().for_each(|byte| _ = write!(iri, "%{byte:02X}"));
        }
    }
    iri
}
