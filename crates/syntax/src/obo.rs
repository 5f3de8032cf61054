//! What the reader and the writer of OBO share: its ids, and the tags that stand for annotations.
//!
//! Both follow "OBO Flat File Format 1.4 Syntax and Semantics", and the OWL API where published files differ from that.

use annolog_core::model::vocab;
use rustc_hash::FxHashMap;

pub const OBO: &str = "http://purl.obolibrary.org/obo/";
pub const OBO_IN_OWL: &str = "http://www.geneontology.org/formats/oboInOwl#";

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Text,
    Name,
    Flag,
    /// A quoted text, and its sources in brackets.
    Cited,
    /// A word, and perhaps its description.
    Xref,
}

/// Each with its property's namespace and local name. One that comes twice is written as the first.
pub const TAGS: [(&str, &str, &str, Form); 25] = [
    ("is_anonymous", OBO_IN_OWL, "is_anonymous", Form::Flag),
    ("name", vocab::RDFS, "label", Form::Text),
    ("namespace", OBO_IN_OWL, "hasOBONamespace", Form::Text),
    ("alt_id", OBO_IN_OWL, "hasAlternativeId", Form::Text),
    ("def", OBO, "IAO_0000115", Form::Cited),
    ("comment", vocab::RDFS, "comment", Form::Text),
    ("subset", OBO_IN_OWL, "inSubset", Form::Name),
    ("xref", OBO_IN_OWL, "hasDbXref", Form::Xref),
    ("builtin", OBO_IN_OWL, "builtin", Form::Flag),
    ("is_anti_symmetric", OBO, "IAO_0000427", Form::Flag),
    ("is_cyclic", OBO_IN_OWL, "is_cyclic", Form::Flag),
    ("disjoint_over", OBO_IN_OWL, "disjoint_over", Form::Name),
    ("is_obsolete", vocab::OWL, "deprecated", Form::Flag),
    ("created_by", OBO_IN_OWL, "created_by", Form::Text),
    ("creation_date", OBO_IN_OWL, "creation_date", Form::Text),
    ("replaced_by", OBO, "IAO_0100001", Form::Name),
    ("consider", OBO_IN_OWL, "consider", Form::Name),
    ("expand_assertion_to", OBO, "IAO_0000425", Form::Cited),
    ("expand_expression_to", OBO, "IAO_0000424", Form::Cited),
    ("is_metadata_tag", OBO_IN_OWL, "is_metadata_tag", Form::Flag),
    ("is_class_level", OBO_IN_OWL, "is_class_level", Form::Flag),
    ("xref_analog", OBO_IN_OWL, "hasDbXref", Form::Xref),
    ("xref_unk", OBO_IN_OWL, "hasDbXref", Form::Xref),
    ("xref_unknown", OBO_IN_OWL, "hasDbXref", Form::Xref),
    ("use_term", OBO_IN_OWL, "consider", Form::Name),
];

/// A synonym's scope, and its property in `oboInOwl:`.
pub const SCOPES: [(&str, &str); 4] = [
    ("EXACT", "hasExactSynonym"),
    ("BROAD", "hasBroadSynonym"),
    ("NARROW", "hasNarrowSynonym"),
    ("RELATED", "hasRelatedSynonym"),
];

/// A relation's tag, and how OWL's name for that characteristic starts.
pub const TRAITS: [(&str, &str); 6] = [
    ("is_reflexive", "Reflexive"),
    ("is_symmetric", "Symmetric"),
    ("is_asymmetric", "Asymmetric"),
    ("is_transitive", "Transitive"),
    ("is_functional", "Functional"),
    ("is_inverse_functional", "InverseFunctional"),
];

/// Those that need no `idspace`.
pub const BUILT_IN: [(&str, &str); 5] =
    [("owl", vocab::OWL), ("rdf", vocab::RDF), ("rdfs", vocab::RDFS), ("xsd", vocab::XSD), ("oboInOwl", OBO_IN_OWL)];

/// How one file's ids stand for IRIs.
#[derive(Default)]
pub struct Ids {
    /// The header's `ontology`.
    pub ontology: Option<String>,
    pub spaces: FxHashMap<String, String>,
    /// For a relation whose id has no prefix, the id in its `xref`.
    pub shorthands: FxHashMap<String, String>,
}

fn is_url(id: &str) -> bool {
    id.split_once(':')
        .is_some_and(|(scheme, rest)| rest.starts_with("//") || ["urn", "mailto", "file"].contains(&scheme))
}

/// The IRI of an ontology that a header names.
pub fn ontology_iri(name: &str) -> String {
    if name.contains(':') { name.into() } else { format!("{OBO}{name}.owl") }
}

impl Ids {
    /// That of the ids without a prefix.
    pub fn own_namespace(&self) -> String {
        match self.ontology.as_deref().unwrap_or("TEMP") {
            name if name.contains(':') => format!("{}#", name.trim_end_matches('#')),
            name => format!("{OBO}{name}#"),
        }
    }

    pub fn iri(&self, id: &str) -> Option<String> {
        let id = self.shorthands.get(id).map_or(id, String::as_str);
        let built_in = |prefix| BUILT_IN.iter().find(|own| own.0 == prefix).map(|own| own.1);
        let iri = match id.split_once(':') {
            _ if is_url(id) => id.into(),
            Some((prefix, local)) => match self.spaces.get(prefix).map(String::as_str).or_else(|| built_in(prefix)) {
                Some(namespace) => [namespace, local].concat(),
                None => [OBO, prefix, if local.contains('_') { "#_" } else { "_" }, local].concat(),
            },
            None if id == "seeAlso" => [vocab::RDFS, id].concat(),
            None => self.own_namespace() + id,
        };
        let is_plain = iri.starts_with(OBO)
            && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b":_".contains(&byte))
            && id.contains(':');
        let escaped = || percent_encoding::utf8_percent_encode(&iri, ESCAPED).to_string();
        match is_plain || oxiri::Iri::parse(&*iri).is_ok() {
            true => Some(iri),
            false => Some(escaped()).filter(|own| oxiri::Iri::parse(&**own).is_ok()),
        }
    }

    /// Among the xrefs of a relation whose id has no prefix, the one that is its name.
    pub fn named_by<T: AsRef<str>>(&self, xrefs: impl Iterator<Item = T>) -> Option<T> {
        let rank = |xref: &T| {
            xref.as_ref()
                .split_once(':')
                .map(|(space, _)| (!["BFO", "RO"].contains(&space), !self.spaces.contains_key(space)))
        };
        xrefs.filter(|own| rank(own).is_some()).min_by_key(rank)
    }

    /// The property of a qualifier's key.
    pub fn key(&self, key: &str) -> Option<String> {
        match key {
            "comment" | "seeAlso" => Some([vocab::RDFS, key].concat()),
            "xref" => Some([OBO_IN_OWL, "hasDbXref"].concat()),
            _ if key.contains(':') => self.iri(key),
            _ => self.iri(&format!("oboInOwl:{key}")),
        }
    }
}

/// Ids in the wild have these, and IRIs cannot.
const ESCAPED: &percent_encoding::AsciiSet = &percent_encoding::CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'[')
    .add(b']')
    .add(b'{')
    .add(b'}')
    .add(b'|')
    .add(b'\\')
    .add(b'^')
    .add(b'`');

/// These qualifiers shape an axiom, and are no annotations of it.
pub const SHAPING: [&str; 7] =
    ["cardinality", "minCardinality", "maxCardinality", "all_only", "all_some", "gci_relation", "gci_filler"];
