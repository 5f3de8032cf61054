//! What sort of property or class each name is. RDF need not say, and OWL's syntaxes must.

use super::Sort;
use crate::output::Dataset;
use annolog_core::model::{Datatype, Dictionary, Id, Kind, Triple, vocab};
use rustc_hash::{FxHashMap, FxHashSet};

/// OWL's own annotation properties, in its namespace and in that of RDFS.
const REMARKS: [&str; 9] = [
    "label",
    "comment",
    "seeAlso",
    "isDefinedBy",
    "deprecated",
    "versionInfo",
    "priorVersion",
    "backwardCompatibleWith",
    "incompatibleWith",
];

pub(super) fn is_remark(iri: &str) -> bool {
    iri.strip_prefix(vocab::RDFS).or_else(|| iri.strip_prefix(vocab::OWL)).is_some_and(|local| REMARKS.contains(&local))
}

/// The sort that a type declares.
pub(super) fn declared_by(class: Id, terms: &Dictionary) -> Option<Sort> {
    Some(match (class, terms.iri(class)?) {
        (vocab::CLASS | vocab::RDFS_CLASS, _) => Sort::Class,
        (vocab::NAMED_INDIVIDUAL, _) => Sort::Individual,
        (vocab::DATATYPE_PROPERTY, _) => Sort::Data,
        (vocab::ANNOTATION_PROPERTY, _) => Sort::Annotation,
        (_, iri) if iri.strip_prefix(vocab::OWL) == Some("ObjectProperty") => Sort::Object,
        (_, iri)
            if iri.strip_prefix(vocab::RDFS) == Some("Datatype")
                || iri.strip_prefix(vocab::OWL) == Some("DataRange") =>
        {
            Sort::Datatype
        }
        _ => return None,
    })
}

pub(super) struct Sorts<'a> {
    terms: &'a Dictionary,
    /// By id, a bit for each sort that it is declared or used as.
    known: Vec<u8>,
    properties: FxHashMap<Id, Sort>,
}

impl<'a> Sorts<'a> {
    pub fn is(&self, name: Id, sort: Sort) -> bool {
        self.known[name as usize] >> sort as u8 & 1 == 1
    }

    fn note(&mut self, name: Id, sort: Sort) {
        self.known[name as usize] |= 1 << sort as u8;
    }

    pub fn is_range(&self, node: Id) -> bool {
        let is_built_in = |iri: &str| iri.starts_with(vocab::XSD) || Datatype::named(iri).is_some();
        self.is(node, Sort::Datatype) || node == vocab::LITERAL || self.terms.iri(node).is_some_and(is_built_in)
    }

    /// A blank node is an inverse.
    pub fn property(&self, node: Id) -> Sort {
        match (self.properties.get(&node), self.terms.iri(node)) {
            (Some(&sort), _) => sort,
            (_, Some(iri)) if vocab::is_built_in(iri) => Sort::Annotation,
            _ => Sort::Object,
        }
    }

    /// `triples` are sorted. What is said about the nodes that `is_aside` is no assertion.
    pub fn infer(dataset: &'a Dataset, triples: &[Triple], is_aside: impl Fn(Id) -> bool) -> Self {
        let terms = &dataset.terms;
        let tops = (vocab::TOP_OBJECT_PROPERTY..=vocab::BOTTOM_DATA_PROPERTY)
            .zip([Sort::Object, Sort::Data].into_iter().cycle());
        let mut this = Self { terms, known: vec![0; terms.len() as usize], properties: tops.collect() };
        let elsewhere =
            dataset.input.documents.iter().flat_map(|own| own.default.matches([None, Some(vocab::TYPE), None]));
        for [name, _, class] in triples.iter().copied().filter(|own| own[1] == vocab::TYPE).chain(elsewhere) {
            let Some(sort) = declared_by(class, terms) else { continue };
            this.note(name, sort);
            if sort <= Sort::Annotation {
                this.properties.entry(name).and_modify(|own| *own = sort.min(*own)).or_insert(sort);
            }
        }
        for &[s, p, o] in triples {
            match p {
                vocab::ON_DATATYPE | vocab::DATATYPE_COMPLEMENT_OF => this.note(s, Sort::Datatype),
                vocab::SUB_CLASS_OF | vocab::DISJOINT_WITH => {
                    [s, o].into_iter().for_each(|own| this.note(own, Sort::Class))
                }
                vocab::TYPE => this.note(o, Sort::Class),
                _ => {}
            }
        }
        for &[s, _, o] in triples.iter().filter(|own| own[1] == vocab::EQUIVALENT_CLASS) {
            let sort = if this.is_range(o) && !this.is(s, Sort::Class) { Sort::Datatype } else { Sort::Class };
            this.note(s, sort);
        }
        this.infer_properties(triples, is_aside);
        this
    }

    /// The first clue counts: a declaration, a relative's sort, a use in the schema, and then the assertions.
    fn infer_properties(&mut self, triples: &[Triple], is_aside: impl Fn(Id) -> bool) {
        let (terms, of_values) = (self.terms, |is_data| if is_data { Sort::Data } else { Sort::Object });
        let mut clues = Vec::from_iter(self.properties.iter().map(|(&name, &sort)| (name, sort)));
        clues.sort_unstable();
        let (mut relatives, mut in_schema) = (FxHashMap::<Id, Vec<Id>>::default(), FxHashSet::default());
        // For a predicate: whether it has a literal, another object, and a subject that is no individual.
        let mut uses = FxHashMap::<Id, [bool; 3]>::default();
        for own in triples.chunk_by(|a, b| a[0] == b[0]) {
            let restricted = own.iter().find(|own| own[1] == vocab::ON_PROPERTY).map(|own| own[2]);
            in_schema.extend(restricted);
            for &[s, p, o] in own {
                let is_literal = terms.kind(o) == Kind::Literal;
                match p {
                    vocab::SUB_PROPERTY_OF | vocab::EQUIVALENT_PROPERTY | vocab::PROPERTY_DISJOINT_WITH => {
                        [[s, o], [o, s]].into_iter().for_each(|[a, b]| relatives.entry(a).or_default().push(b));
                        in_schema.extend([s, o]);
                        clues.extend(terms.iri(o).is_some_and(is_remark).then_some((o, Sort::Annotation)));
                    }
                    vocab::INVERSE_OF => clues.extend([(s, Sort::Object), (o, Sort::Object)]),
                    vocab::PROPERTY_CHAIN_AXIOM => clues.push((s, Sort::Object)),
                    vocab::DOMAIN => _ = in_schema.insert(s),
                    vocab::TYPE if o == vocab::FUNCTIONAL_PROPERTY => _ = in_schema.insert(s),
                    vocab::TYPE if (vocab::TRANSITIVE_PROPERTY..=vocab::IRREFLEXIVE_PROPERTY).contains(&o) => {
                        clues.push((s, Sort::Object))
                    }
                    vocab::RANGE => clues.push((s, of_values(self.is_range(o)))),
                    vocab::HAS_SELF | vocab::ON_CLASS => clues.extend(restricted.zip(Some(Sort::Object))),
                    vocab::ON_DATA_RANGE => clues.extend(restricted.zip(Some(Sort::Data))),
                    vocab::SOME_VALUES_FROM..=vocab::HAS_VALUE => {
                        clues.extend(restricted.zip(Some(of_values(is_literal || self.is_range(o)))))
                    }
                    _ => {
                        let is_documented =
                            is_aside(s) || (self.known[s as usize] != 0 && !self.is(s, Sort::Individual));
                        let seen = uses.entry(p).or_default();
                        *seen = [seen[0] || is_literal, seen[1] || !is_literal, seen[2] || is_documented];
                    }
                }
            }
        }
        let mut used =
            Vec::from_iter(uses.into_iter().filter(|own| terms.iri(own.0).is_some_and(|iri| !vocab::is_built_in(iri))));
        used.sort_unstable_by_key(|own| terms.encoded(own.0));
        clues.extend(used.into_iter().map(|(name, [has_literal, has_other, documents])| {
            let is_remark = !in_schema.contains(&name) && (documents || (has_literal && has_other));
            (name, if is_remark { Sort::Annotation } else { of_values(!has_other) })
        }));
        for (name, sort) in clues {
            let mut pending = vec![name];
            while let Some(name) = pending.pop() {
                let is_own = terms.iri(name).is_none_or(|iri| !vocab::is_built_in(iri));
                let own = if is_own { *self.properties.entry(name).or_insert(sort) } else { self.property(name) };
                pending.extend((own == sort).then(|| relatives.remove(&name)).flatten().into_iter().flatten());
            }
        }
    }
}
