//! Alignments: mappings between the names of two ontologies, each an uncertain axiom.
//!
//! A mapping stays the triples that it was read as: a cell of the Alignment API, or an `sssom:Mapping`. Which axiom it
//! stands for depends on what all documents say of its ends.

use super::{Fact, Input, Skips};
use crate::error::Result;
use crate::graph::Graph;
use crate::model::{Bound, Dictionary, Id, Kind, ONE, Span, Triple, Units, parse_units, vocab};
use oxigraph::model::NamedNodeRef;

/// Many files leave out the `#` that ends it.
pub const ALIGNMENT: &str = "http://knowledgeweb.semanticweb.org/heterogeneity/alignment";
pub const SSSOM: &str = "https://w3id.org/sssom/";
pub const SKOS: &str = "http://www.w3.org/2004/02/skos/core#";

/// How the first end of a mapping stands to the second.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Relation {
    Equal,
    Below,
    Above,
}

#[derive(Clone)]
pub struct Mapping {
    pub node: Id,
    pub ends: [Id; 2],
    /// `None` for one that is no axiom, such as a close match.
    pub relation: Option<Relation>,
    /// SSSOM's predicate, or the literal of a cell's relation.
    pub stated: Option<Id>,
    pub confidence: Option<Units>,
    pub document: u32,
}

#[derive(Clone, Copy, PartialEq)]
enum Sort {
    Class,
    /// With whether it is a data property, if that is known.
    Property(Option<bool>),
    Individual,
}

fn find(terms: &Dictionary, namespace: &str, local: &str) -> Option<Id> {
    terms.find(NamedNodeRef::new_unchecked(&[namespace, local].concat()))
}

/// The class of SSSOM's mappings, and a cell's first end in either spelling.
fn marks(terms: &Dictionary) -> [Option<Id>; 3] {
    [find(terms, SSSOM, "Mapping"), find(terms, ALIGNMENT, "#entity1"), find(terms, ALIGNMENT, "entity1")]
}

pub fn may_have_mappings(terms: &Dictionary) -> bool {
    marks(terms).iter().any(Option::is_some)
}

/// From a cell's sign, or the IRI of a predicate.
pub fn relation_named(name: &str) -> Option<Relation> {
    let local = |namespace| name.strip_prefix(namespace);
    match local(SKOS).or(local(vocab::OWL)).or(local(vocab::RDFS)).unwrap_or(name.trim()) {
        "=" | "exactMatch" | "equivalentClass" | "equivalentProperty" | "sameAs" | "Equivalence" => {
            Some(Relation::Equal)
        }
        "<" | "broadMatch" | "subClassOf" | "subPropertyOf" => Some(Relation::Below),
        ">" | "narrowMatch" => Some(Relation::Above),
        _ => None,
    }
}

pub fn mappings(input: &Input, skips: &mut Skips) -> Result<Vec<Mapping>> {
    let (terms, mut all, [class, hashed, bare]) = (&*input.terms, Vec::new(), marks(&input.terms));
    let cell = |sign: &str| {
        ["entity1", "entity2", "relation", "measure"].map(|local| find(terms, ALIGNMENT, &[sign, local].concat()))
    };
    let row = [
        Some(vocab::ANNOTATED_SOURCE),
        Some(vocab::ANNOTATED_TARGET),
        Some(vocab::ANNOTATED_PROPERTY),
        find(terms, SSSOM, "confidence"),
    ];
    let forms = [(class.and(Some(vocab::TYPE)), class, row), (hashed, None, cell("#")), (bare, None, cell(""))];
    let (modifier, nothing) = (find(terms, SSSOM, "predicate_modifier"), find(terms, SSSOM, "NoTermFound"));
    for ((document, index), (mark, class, properties)) in
        input.documents.iter().zip(0..).flat_map(|own| forms.map(|form| (own, form)))
    {
        for said @ [node, ..] in
            mark.map(|mark| document.default.matches([None, Some(mark), class])).unwrap_or_default()
        {
            let value = |property: Option<Id>| document.default.objects(node, property?).first().copied();
            let ([first, second, stated, measure], text) =
                (properties.map(value), |id| terms.iri(id).or_else(|| Some(terms.literal(id)?.value())));
            let confidence = measure.map(|own| text(own).and_then(|text| parse_units(text.trim())));
            let Some(ends) = first.zip(second).map(<[Id; 2]>::from).filter(|_| confidence != Some(None)) else {
                skips.note(|| {
                    input.error_in(index, said, "a mapping has two ends, and its confidence is a number from 0 to 1")
                })?;
                continue;
            };
            let is_simple = value(modifier).is_none()
                && ends.iter().all(|&end| terms.kind(end) == Kind::Iri && Some(end) != nothing);
            let relation = stated.map_or(Some(Relation::Equal), |own| relation_named(text(own)?)).filter(|_| is_simple);
            all.push(Mapping { node, ends, relation, stated, confidence: confidence.flatten(), document: index });
        }
    }
    Ok(all)
}

/// By its declaration, or else by its use.
fn sort_of(name: Id, graph: &Graph, terms: &Dictionary) -> Option<Sort> {
    let types = graph.objects(name, vocab::TYPE);
    let declared = types.iter().filter_map(|&class| match terms.iri(class)?.strip_prefix(vocab::OWL) {
        _ if class == vocab::CLASS || class == vocab::RDFS_CLASS => Some(Sort::Class),
        Some("ObjectProperty") => Some(Sort::Property(Some(false))),
        Some("DatatypeProperty") => Some(Sort::Property(Some(true))),
        _ => None,
    });
    let has = |property| graph.has_match([Some(name), Some(property), None]);
    let is_used = |property| has(property) || graph.has_match([None, Some(property), Some(name)]);
    let is_named_by = |property| graph.has_match([None, Some(property), Some(name)]);
    let is_kind =
        |class: &Id| terms.iri(*class).is_some_and(|iri| vocab::is_built_in(iri) && iri.ends_with("Property"));
    declared.min_by_key(|&sort| sort != Sort::Class).or_else(|| {
        if [vocab::SUB_CLASS_OF, vocab::EQUIVALENT_CLASS, vocab::DISJOINT_WITH].into_iter().any(is_used)
            || is_named_by(vocab::TYPE)
        {
            Some(Sort::Class)
        } else if [vocab::SUB_PROPERTY_OF, vocab::EQUIVALENT_PROPERTY, vocab::INVERSE_OF, vocab::ON_PROPERTY]
            .into_iter()
            .any(is_used)
            || has(vocab::DOMAIN)
            || has(vocab::RANGE)
            || graph.relation(name).is_some()
            || types.iter().any(is_kind)
        {
            Some(Sort::Property(None))
        } else {
            (!types.is_empty() || is_used(vocab::SAME_AS) || is_used(vocab::DIFFERENT_FROM)).then_some(Sort::Individual)
        }
    })
}

impl Mapping {
    /// That of an axiom which relates two names. Its node is one that nothing describes.
    pub fn of([first, predicate, second]: Triple, confidence: Option<Units>, terms: &Dictionary) -> Option<Self> {
        let (relation, ends) =
            (relation_named(terms.iri(predicate).filter(|iri| vocab::is_built_in(iri))?)?, [first, second]);
        let mapping =
            Self { node: vocab::NIL, ends, relation: Some(relation), stated: Some(predicate), confidence, document: 0 };
        ends.iter().all(|&end| terms.kind(end) == Kind::Iri).then_some(mapping)
    }

    /// `None` if it is none, or if its ends are of different sorts. Names that nothing describes are taken for classes.
    pub fn axiom(&self, input: &Input) -> Option<Triple> {
        let (relation, [first, second]) = (self.relation?, self.ends);
        let [a, b] = if relation == Relation::Above { [second, first] } else { [first, second] };
        let owl = [
            vocab::EQUIVALENT_CLASS,
            vocab::EQUIVALENT_PROPERTY,
            vocab::SAME_AS,
            vocab::SUB_CLASS_OF,
            vocab::SUB_PROPERTY_OF,
        ];
        if let Some(stated) = self.stated.filter(|own| owl.contains(own)) {
            return Some([a, stated, b]);
        }
        let sort = match self.ends.map(|end| sort_of(end, input.asserted(), &input.terms)) {
            [Some(Sort::Property(x)), Some(Sort::Property(y))] if x.is_none() || y.is_none() => Sort::Property(None),
            [Some(x), Some(y)] => (x == y).then_some(x)?,
            [x, y] => x.or(y).unwrap_or(Sort::Class),
        };
        let predicate = match (sort, relation == Relation::Equal) {
            (Sort::Class, true) => vocab::EQUIVALENT_CLASS,
            (Sort::Class, false) => vocab::SUB_CLASS_OF,
            (Sort::Property(_), true) => vocab::EQUIVALENT_PROPERTY,
            (Sort::Property(_), false) => vocab::SUB_PROPERTY_OF,
            (Sort::Individual, is_equal) => is_equal.then_some(vocab::SAME_AS)?,
        };
        Some([a, predicate, b])
    }
}

/// The facts of all mappings, and a warning for each kind that is left out.
pub(super) fn facts(input: &Input, skips: &mut Skips) -> Result<(Vec<Fact>, Vec<String>)> {
    let (mut facts, mut left_out) = (Vec::new(), [const { Vec::new() }; 2]);
    for mapping in mappings(input, skips)? {
        let Some(triple) = mapping.axiom(input) else {
            left_out[usize::from(mapping.relation.is_some())].push(mapping);
            continue;
        };
        let fact = Fact::new(triple, Bound::of(mapping.confidence.unwrap_or(ONE), ONE), Span::ALWAYS, false);
        facts.push(Fact { has_bound: true, has_lower: true, document: mapping.document, ..fact });
    }
    let reasons = [
        "neither an equivalence nor an inclusion of two names",
        "between things of different sorts, or an inclusion of individuals",
    ];
    let warning = |(own, why): (&Vec<Mapping>, &str)| {
        let (first, count) =
            (own.first()?, if own.len() == 1 { "1 mapping".into() } else { format!("{} mappings", own.len()) });
        let ([a, b], file) =
            (first.ends.map(|end| input.show_term(end)), &input.documents[first.document as usize].name);
        Some(format!("{count} left out for being {why}, such as that of {a} and {b} ({file})"))
    };
    Ok((facts, left_out.iter().zip(reasons).filter_map(warning).collect()))
}
