//! The terms that annolog gives a meaning to. Every dictionary starts with them, so their ids are constants.
//!
//! A term may be added anywhere: a store that was written with other ids is renumbered as it opens.

use super::{Id, nearest};

pub const AN: &str = "urn:annolog:";
pub const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
pub const RDFS: &str = "http://www.w3.org/2000/01/rdf-schema#";
pub const OWL: &str = "http://www.w3.org/2002/07/owl#";
pub const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

pub const PREFIXES: [(&str, &str); 5] = [("an", AN), ("rdf", RDF), ("rdfs", RDFS), ("owl", OWL), ("xsd", XSD)];

pub const SWRL: &str = "http://www.w3.org/2003/11/swrl#";
pub const SWRL_RULE: &str = "http://www.w3.org/2003/11/swrl#Imp";

macro_rules! vocabulary {
    ($($namespace:ident { $($name:ident = $local:literal),* $(,)? })*) => {
        #[expect(non_camel_case_types, clippy::upper_case_acronyms, reason = "named as their constants")]
        enum Position { $($($name,)*)* }
        $($(#[allow(dead_code, reason = "some are used only within a range")] pub const $name: Id = Position::$name as Id;)*)*
        /// Namespace and local name, in the order of their ids.
        pub const TERMS: &[(&str, &str)] = &[$($(($namespace, $local),)*)*];
    };
}

vocabulary! {
    AN {
        // Annotations come first, up to `CONFLICT_AT`.
        LOWER = "lower", UPPER = "upper", PROBABILITY = "probability", FROM = "from", UNTIL = "until", STATIC = "static",
        POSITIVE = "positive", NEGATIVE = "negative", SOURCE = "source", WEIGHT = "weight", CHOICE = "choice",
        FREQUENCY = "frequency", CONFIDENCE = "confidence", AFTER = "after", FOR = "for",
        // The windows stay together, from `AGO` to `SINCE`.
        AGO = "ago", AHEAD = "ahead", SOMETIME = "sometime", ALWAYS = "always", SINCE = "since",
        CONFLICT_AT = "conflictAt",
        COMPLEMENT_OF = "complementOf", CLOSED_WORLD = "ClosedWorld",
        SUBJECT_TYPE = "subjectType", OBJECT_TYPE = "objectType", INFERRED = "inferred", EDGE = "edge",
    }
    RDF {
        TYPE = "type", REIFIES = "reifies", STATEMENT = "Statement",
        SUBJECT = "subject", PREDICATE = "predicate", OBJECT = "object", FIRST = "first", REST = "rest", NIL = "nil",
    }
    RDFS {
        SUB_CLASS_OF = "subClassOf", SUB_PROPERTY_OF = "subPropertyOf", DOMAIN = "domain", RANGE = "range",
        RDFS_CLASS = "Class", LITERAL = "Literal", LABEL = "label", COMMENT = "comment", RESOURCE = "Resource",
    }
    OWL {
        AXIOM = "Axiom", ANNOTATED_SOURCE = "annotatedSource", ANNOTATED_PROPERTY = "annotatedProperty",
        ANNOTATED_TARGET = "annotatedTarget", ONTOLOGY = "Ontology", IMPORTS = "imports", VERSION_IRI = "versionIRI",
        THING = "Thing", NOTHING = "Nothing", CLASS = "Class", NAMED_INDIVIDUAL = "NamedIndividual",
        RESTRICTION = "Restriction", ANNOTATION_PROPERTY = "AnnotationProperty", DATATYPE_PROPERTY = "DatatypeProperty",
        EQUIVALENT_CLASS = "equivalentClass", DISJOINT_WITH = "disjointWith", DISJOINT_UNION_OF = "disjointUnionOf",
        INTERSECTION_OF = "intersectionOf", UNION_OF = "unionOf", COMPLEMENT = "complementOf", ONE_OF = "oneOf",
        ON_PROPERTY = "onProperty", ON_CLASS = "onClass", ON_DATA_RANGE = "onDataRange", ON_DATATYPE = "onDatatype",
        DATATYPE_COMPLEMENT_OF = "datatypeComplementOf",
        // The quantifiers stay together, from `SOME_VALUES_FROM` to `QUALIFIED_CARDINALITY`.
        SOME_VALUES_FROM = "someValuesFrom", ALL_VALUES_FROM = "allValuesFrom", HAS_VALUE = "hasValue",
        HAS_SELF = "hasSelf", MIN_CARDINALITY = "minCardinality", MAX_CARDINALITY = "maxCardinality",
        CARDINALITY = "cardinality", MIN_QUALIFIED_CARDINALITY = "minQualifiedCardinality",
        MAX_QUALIFIED_CARDINALITY = "maxQualifiedCardinality", QUALIFIED_CARDINALITY = "qualifiedCardinality",
        // So do these four.
        TOP_OBJECT_PROPERTY = "topObjectProperty", TOP_DATA_PROPERTY = "topDataProperty",
        BOTTOM_OBJECT_PROPERTY = "bottomObjectProperty", BOTTOM_DATA_PROPERTY = "bottomDataProperty",
        EQUIVALENT_PROPERTY = "equivalentProperty", PROPERTY_CHAIN_AXIOM = "propertyChainAxiom",
        INVERSE_OF = "inverseOf", PROPERTY_DISJOINT_WITH = "propertyDisjointWith", HAS_KEY = "hasKey",
        // And the characteristics, from `TRANSITIVE_PROPERTY` to `IRREFLEXIVE_PROPERTY`.
        TRANSITIVE_PROPERTY = "TransitiveProperty", REFLEXIVE_PROPERTY = "ReflexiveProperty",
        SYMMETRIC_PROPERTY = "SymmetricProperty", FUNCTIONAL_PROPERTY = "FunctionalProperty",
        INVERSE_FUNCTIONAL_PROPERTY = "InverseFunctionalProperty", ASYMMETRIC_PROPERTY = "AsymmetricProperty",
        IRREFLEXIVE_PROPERTY = "IrreflexiveProperty", SAME_AS = "sameAs", DIFFERENT_FROM = "differentFrom",
        ALL_DISJOINT_CLASSES = "AllDisjointClasses", ALL_DISJOINT_PROPERTIES = "AllDisjointProperties",
        ALL_DIFFERENT = "AllDifferent", MEMBERS = "members", DISTINCT_MEMBERS = "distinctMembers",
        NEGATIVE_PROPERTY_ASSERTION = "NegativePropertyAssertion", SOURCE_INDIVIDUAL = "sourceIndividual",
        ASSERTION_PROPERTY = "assertionProperty", TARGET_INDIVIDUAL = "targetIndividual", TARGET_VALUE = "targetValue",
    }
}

/// The `an:` terms that need no id.
const OTHER_NAMES: &[&str] = &["share", "product", "noisyOr", "ranked", "nth", "min", "max", "lukasiewicz"];

pub fn iri(term: Id) -> String {
    let (namespace, local) = TERMS[term as usize];
    [namespace, local].concat()
}

/// Whether RDF, RDFS, OWL, XML Schema or annolog defines it.
pub fn is_built_in(iri: &str) -> bool {
    [RDF, RDFS, OWL, XSD].iter().any(|namespace| iri.starts_with(namespace))
        || iri.strip_prefix(AN).is_some_and(|local| !local.starts_with("name:"))
}

pub fn is_annotation(predicate: Id) -> bool {
    predicate <= CONFLICT_AT
}

/// The annotations that one stands for: `an:probability` is both ends of a bound, and any other is itself.
pub fn spelled_out(annotation: Id) -> impl Iterator<Item = Id> {
    if annotation == PROBABILITY { LOWER..=UPPER } else { annotation..=annotation }
}

/// What is wrong with `iri`, if it is in the `an:` namespace and we do not define it.
pub fn misspelling(iri: &str) -> Option<String> {
    let local = iri.strip_prefix(AN)?;
    let with_ids = TERMS.iter().filter(|term| term.0 == AN).map(|term| term.1);
    let known = with_ids.chain(OTHER_NAMES.iter().copied());
    // `urn:annolog:` names the vocabulary itself, `name:` holds users' bare names, and the other two are the profiles'.
    if local.is_empty()
        || ["name:", "datatypes:", "hidden:"].iter().any(|part| local.starts_with(part))
        || known.clone().any(|name| name == local)
    {
        return None;
    }
    let hint = nearest(local, known).map_or(String::new(), |name| format!("; did you mean an:{name}?"));
    Some(format!("an:{local} is not a term of annolog's vocabulary{hint}"))
}
