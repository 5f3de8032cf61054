//! The terms that annolog gives a meaning to. Every dictionary starts with them, so their ids are constants.

use super::{Id, nearest};

pub const AN: &str = "urn:annolog:";
pub const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
pub const RDFS: &str = "http://www.w3.org/2000/01/rdf-schema#";
pub const OWL: &str = "http://www.w3.org/2002/07/owl#";
pub const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

macro_rules! vocabulary {
    ($($namespace:ident { $($name:ident = $local:literal),* $(,)? })*) => {
        #[expect(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Position { $($($name,)*)* }
        $($(pub const $name: Id = Position::$name as Id;)*)*
        /// Namespace and local name, in the order of their ids.
        pub const TERMS: &[(&str, &str)] = &[$($(($namespace, $local),)*)*];
    };
}

vocabulary! {
    AN {
        // Annotations come first, up to `CONFLICT_AT`.
        LOWER = "lower", UPPER = "upper", FROM = "from", UNTIL = "until", STATIC = "static",
        POSITIVE = "positive", NEGATIVE = "negative", SOURCE = "source", WEIGHT = "weight",
        AFTER = "after", CONFLICT_AT = "conflictAt",
        COMPLEMENT_OF = "complementOf", CLOSED_WORLD = "ClosedWorld",
        SUBJECT_TYPE = "subjectType", OBJECT_TYPE = "objectType", INFERRED = "inferred",
    }
    RDF {
        TYPE = "type", REIFIES = "reifies", STATEMENT = "Statement",
        SUBJECT = "subject", PREDICATE = "predicate", OBJECT = "object",
    }
    RDFS { SUB_CLASS_OF = "subClassOf" }
    OWL {
        AXIOM = "Axiom", ANNOTATED_SOURCE = "annotatedSource", ANNOTATED_PROPERTY = "annotatedProperty",
        ANNOTATED_TARGET = "annotatedTarget", EQUIVALENT_CLASS = "equivalentClass", DISJOINT_WITH = "disjointWith",
        ALL_DISJOINT_CLASSES = "AllDisjointClasses", ALL_DISJOINT_PROPERTIES = "AllDisjointProperties",
        ALL_DIFFERENT = "AllDifferent", NEGATIVE_PROPERTY_ASSERTION = "NegativePropertyAssertion",
    }
}

/// The `an:` terms that need no id.
const OTHER_NAMES: &[&str] = &["edge", "share", "product", "noisyOr", "ranked", "nth", "min", "max", "lukasiewicz"];

pub fn iri(term: Id) -> String {
    let (namespace, local) = TERMS[term as usize];
    [namespace, local].concat()
}

pub fn is_annotation(predicate: Id) -> bool {
    predicate <= CONFLICT_AT
}

/// What is wrong with `iri`, if it is in the `an:` namespace and we do not define it.
pub fn misspelling(iri: &str) -> Option<String> {
    let local = iri.strip_prefix(AN)?;
    let with_ids = TERMS.iter().filter(|term| term.0 == AN).map(|term| term.1);
    let known = with_ids.chain(OTHER_NAMES.iter().copied());
    // `urn:annolog:` names the vocabulary itself, and `urn:annolog:name:` holds users' bare names.
    if local.is_empty() || local.starts_with("name:") || known.clone().any(|name| name == local) {
        return None;
    }
    let hint = nearest(local, known).map_or(String::new(), |name| format!("; did you mean an:{name}?"));
    Some(format!("an:{local} is not a term of annolog's vocabulary{hint}"))
}
