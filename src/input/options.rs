use crate::error::{Error, Result};
use crate::model::vocab;
use std::fmt::Write;

const DEFAULT_NAMES: &str = "urn:annolog:name:";

/// How sources are read.
///
/// ```
/// use annolog::{ReadOptions, Reasoner, Source};
///
/// let mut reasoner = Reasoner::new();
/// reasoner.set_read_options(ReadOptions::new().names("http://example.org/"))?;
/// reasoner.load(Source::text("edges.csv", "alice,knows,bob"))?;
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct ReadOptions {
    pub(crate) names: Option<String>,
    pub(crate) lenient: bool,
    pub(crate) dynamic_graph: bool,
    pub(crate) infer_edges: bool,
    pub(crate) ground_rules: bool,
    pub(crate) min_confidence: f64,
}

impl ReadOptions {
    /// The defaults.
    ///
    /// ```
    /// annolog::Reasoner::new().set_read_options(annolog::ReadOptions::new())?;
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// The namespace of bare names, which is otherwise `urn:annolog:name:`.
    ///
    /// ```
    /// let options = annolog::ReadOptions::new().names("http://example.org/");
    /// ```
    pub fn names(mut self, namespace: impl Into<String>) -> Self {
        self.names = Some(namespace.into());
        self
    }

    /// Skips bad statements and rows, and counts them in a warning.
    ///
    /// ```
    /// let forgiving = annolog::ReadOptions::new().lenient(true);
    /// ```
    pub fn lenient(mut self, lenient: bool) -> Self {
        self.lenient = lenient;
        self
    }

    /// GraphML's attributes hold at step 0 only, and rules may change them. Otherwise they are static.
    ///
    /// ```
    /// let changing = annolog::ReadOptions::new().dynamic_graph(true);
    /// ```
    pub fn dynamic_graph(mut self, dynamic: bool) -> Self {
        self.dynamic_graph = dynamic;
        self
    }

    /// PyReason's rules may add edges, unless a rule says otherwise.
    ///
    /// ```
    /// let growing = annolog::ReadOptions::new().infer_edges(true);
    /// ```
    pub fn infer_edges(mut self, infer: bool) -> Self {
        self.infer_edges = infer;
        self
    }

    /// In PyReason's rules, a name that is a node of the graph stands for that node and is no variable.
    ///
    /// ```
    /// let grounded = annolog::ReadOptions::new().ground_rules(true);
    /// ```
    pub fn ground_rules(mut self, ground: bool) -> Self {
        self.ground_rules = ground;
        self
    }

    /// Leaves out AnyBURL's rules whose confidence is below this.
    ///
    /// ```
    /// let reliable = annolog::ReadOptions::new().min_confidence(0.7);
    /// ```
    pub fn min_confidence(mut self, confidence: f64) -> Self {
        self.min_confidence = confidence;
        self
    }

    pub(crate) fn check(&self) -> Result<()> {
        let (names, confidence) = (self.namespace(), self.min_confidence);
        if let Err(error) = oxiri::Iri::parse(self.name("a%")) {
            return Err(Error::InvalidOption(format!("--names takes the start of an IRI, not {names}: {error}")));
        }
        if !(0.0..=1.0).contains(&confidence) {
            return Err(Error::InvalidOption(format!("--min-confidence takes a number from 0 to 1, not {confidence}")));
        }
        Ok(())
    }

    pub(crate) fn namespace(&self) -> &str {
        self.names.as_deref().unwrap_or(DEFAULT_NAMES)
    }

    /// The IRI of a bare name. Letters of any script stay, so that the name can be typed after `:`.
    pub(crate) fn name(&self, bare: &str) -> String {
        let mut iri = String::with_capacity(self.namespace().len() + bare.len());
        iri.push_str(self.namespace());
        for character in bare.chars() {
            if character.is_alphanumeric() || "-._~".contains(character) {
                iri.push(character);
            } else {
                character.encode_utf8(&mut [0; 4]).bytes().for_each(|byte| _ = write!(iri, "%{byte:02X}"));
            }
        }
        iri
    }

    /// The IRI that a word of a table or of a learned rule stands for.
    pub(crate) fn iri(&self, word: &str, is_predicate: bool) -> String {
        let spelled_out = || match word.split_once(':')? {
            ("http" | "https" | "urn" | "file" | "mailto", _) => Some(word.to_owned()),
            ("", local) => Some(self.name(local)),
            (prefix, local) => {
                vocab::PREFIXES.iter().find(|known| known.0 == prefix).map(|known| [known.1, local].concat())
            }
        };
        let bracketed = word.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')).map(String::from);
        match bracketed.or_else(spelled_out).filter(|iri| oxiri::Iri::parse(iri.as_str()).is_ok()) {
            Some(iri) => iri,
            None if is_predicate && word == "a" => vocab::iri(vocab::TYPE),
            None => self.name(word),
        }
    }
}
