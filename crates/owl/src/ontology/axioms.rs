//! OWL's mapping from RDF: which triples are axioms, and what each says.

use super::classes::{BROKEN_LIST, CONSTRUCTORS, ClassReader, INVERSE};
use super::{Axiom, AxiomId, Class, ClassId, Classes, Construct, Inclusion, Ontology};
use annolog_core::facts::{Reifiers, list};
use annolog_core::graph::triple;
use annolog_core::model::{Id, Kind, Triple, vocab};
use rustc_hash::{FxHashMap, FxHashSet};

/// Fills in the axioms and their inclusions. Gives the axiom of each triple that spells an earlier one again.
pub(super) fn read(ontology: &mut Ontology, missing_imports: Vec<Id>) -> FxHashMap<Triple, AxiomId> {
    let Ontology { input, graph, classes, axioms, inclusions, .. } = ontology;
    let (graph, terms) = (&*graph, &*input.terms);
    let of_type = |class| graph.matches([None, Some(vocab::TYPE), Some(class)]).into_iter().map(|triple| triple[0]);
    let subjects = |property| graph.matches([None, Some(property), None]).into_iter().map(|triple| triple[0]);
    let mut reader = AxiomReader {
        reader: ClassReader {
            graph,
            terms,
            classes,
            shapes: Reifiers::new(graph, terms),
            blanks: FxHashMap::default(),
            depth: 0,
        },
        annotation_properties: of_type(vocab::ANNOTATION_PROPERTY).collect(),
        remarks: of_type(vocab::ONTOLOGY)
            .chain([vocab::REIFIES, vocab::ANNOTATED_SOURCE, vocab::SUBJECT].into_iter().flat_map(subjects))
            .collect(),
        said: Vec::new(),
        missing_imports,
    };
    let mut predicates: Vec<_> = graph.relations().collect();
    predicates.sort_unstable_by_key(|(predicate, _)| *predicate);
    let (mut by_shape, mut copies) = (FxHashMap::default(), FxHashMap::default());
    for (predicate, relation) in predicates {
        for triple in relation.entries().map(|(pair, _)| triple(predicate, pair)) {
            reader.read(triple);
            if reader.said.is_empty() {
                continue;
            }
            let axiom = axioms.len() as AxiomId;
            if [triple[0], triple[2]].iter().any(|&end| terms.kind(end) == Kind::Blank)
                && !reader.is_about_an_individual(triple)
            {
                let first = *by_shape.entry(triple.map(|term| reader.reader.shapes.shape(term))).or_insert(axiom);
                if first != axiom {
                    copies.insert(triple, first);
                    reader.said.clear();
                    continue;
                }
            }
            axioms.push(Axiom { triple, uncertain: None });
            inclusions.extend(reader.said.drain(..).map(|inclusion| (axiom, inclusion)));
        }
    }
    copies
}

struct AxiomReader<'a> {
    reader: ClassReader<'a>,
    annotation_properties: FxHashSet<Id>,
    /// Ontologies and reifiers, whose properties say nothing about the domain.
    remarks: FxHashSet<Id>,
    missing_imports: Vec<Id>,
    /// What the triple last read says; nothing if it is no axiom.
    said: Vec<Inclusion>,
}

impl AxiomReader<'_> {
    fn is_built_in(&self, term: Id) -> bool {
        let iri = self.reader.terms.iri(term).unwrap_or_default();
        [vocab::RDF, vocab::RDFS, vocab::OWL, vocab::XSD].iter().any(|namespace| iri.starts_with(namespace))
            || (iri.starts_with(vocab::AN) && (term as usize) < vocab::TERMS.len())
    }

    /// Two anonymous individuals are not the same for looking alike.
    fn is_about_an_individual(&self, [subject, predicate, _]: Triple) -> bool {
        let is_assertion = !self.is_built_in(predicate) || [vocab::SAME_AS, vocab::DIFFERENT_FROM].contains(&predicate);
        is_assertion || (predicate == vocab::TYPE && self.reader.terms.kind(subject) == Kind::Blank)
    }

    fn other(&mut self, construct: Construct, can_clash: bool) {
        self.said.push(Inclusion::Other { construct, can_clash });
    }

    fn include(&mut self, sub: ClassId, sup: ClassId) {
        self.said.push(Inclusion::Class(sub, sup));
    }

    fn equate(&mut self, a: ClassId, b: ClassId) {
        self.include(a, b);
        self.include(b, a);
    }

    fn some(&mut self, property: Id, filler: ClassId) -> ClassId {
        self.reader.classes.intern(Class::Some(property, filler))
    }

    /// Whether all are ordinary named properties. If not, the axiom is noted as one that we cannot use.
    fn are_plain(&mut self, properties: &[Id]) -> bool {
        let unusual = properties.iter().find_map(|&property| self.reader.unusual(property));
        unusual.iter().for_each(|construct| self.other(construct, true));
        unusual.is_none()
    }

    fn include_property(&mut self, chain: &[Id], sup: Id) {
        let is_trivial = [vocab::TOP_OBJECT_PROPERTY, vocab::TOP_DATA_PROPERTY].contains(&sup);
        if !is_trivial && self.are_plain(&[chain, &[sup]].concat()) {
            self.said.push(Inclusion::Property(chain.into(), sup));
        }
    }

    fn members(&mut self, head: Option<Id>) -> Vec<Id> {
        head.and_then(|head| list(self.reader.graph, head)).unwrap_or_else(|| {
            self.other(BROKEN_LIST, true);
            Vec::new()
        })
    }

    fn disjoint(&mut self, classes: Vec<ClassId>) {
        self.said.extend((classes.len() > 1).then(|| Inclusion::Disjoint(classes.into())));
    }

    fn read(&mut self, [s, p, o]: Triple) {
        let is_named = self.reader.terms.kind(s) == Kind::Iri;
        match p {
            vocab::TYPE => self.read_type(s, o),
            vocab::SUB_CLASS_OF | vocab::EQUIVALENT_CLASS | vocab::DISJOINT_WITH => {
                let (a, b) = (self.reader.read(s), self.reader.read(o));
                match p {
                    vocab::SUB_CLASS_OF => self.include(a, b),
                    vocab::EQUIVALENT_CLASS => self.equate(a, b),
                    _ => self.disjoint(vec![a, b]),
                }
            }
            // OWL 1 defines a class by putting the constructor on its name.
            _ if is_named && CONSTRUCTORS.contains(&p) => {
                let (name, definition) = (self.reader.read(s), self.reader.construct(s, p, o));
                self.equate(name, definition);
            }
            vocab::DISJOINT_UNION_OF => {
                let members = self.members(Some(o));
                let (name, parts) = (self.reader.read(s), self.reader.read_all(&members));
                if self.said.is_empty() {
                    let union = self.reader.classes.any_of(parts.clone());
                    self.equate(name, union);
                    self.disjoint(parts);
                }
            }
            vocab::SAME_AS | vocab::DIFFERENT_FROM => {
                let (a, b) = (self.reader.one(s), self.reader.one(o));
                if p == vocab::SAME_AS { self.equate(a, b) } else { self.disjoint(vec![a, b]) }
            }
            vocab::IMPORTS if self.missing_imports.contains(&o) => self.other(super::MISSING_IMPORT, true),
            _ if self.annotation_properties.contains(&s) || self.annotation_properties.contains(&p) => {}
            vocab::SUB_PROPERTY_OF => self.include_property(&[s], o),
            vocab::EQUIVALENT_PROPERTY => {
                self.include_property(&[s], o);
                self.include_property(&[o], s);
            }
            vocab::PROPERTY_CHAIN_AXIOM => match self.members(Some(o))[..] {
                [] => self.other(BROKEN_LIST, true),
                ref chain => self.include_property(chain, s),
            },
            vocab::DOMAIN if self.are_plain(&[s]) => {
                let (subjects, class) = (self.some(s, Classes::THING), self.reader.read(o));
                self.include(subjects, class);
            }
            vocab::RANGE if self.are_plain(&[s]) => {
                let class = self.reader.read(o);
                self.said.push(Inclusion::Range(s, class));
            }
            vocab::INVERSE_OF if is_named => self.other(INVERSE, false),
            vocab::PROPERTY_DISJOINT_WITH => self.other("disjoint properties", true),
            vocab::HAS_KEY => self.other("owl:hasKey", true),
            vocab::BOTTOM_OBJECT_PROPERTY | vocab::BOTTOM_DATA_PROPERTY => {
                let individual = self.reader.one(s);
                self.include(individual, Classes::NOTHING);
            }
            _ if self.is_built_in(p) || self.remarks.contains(&s) || self.is_rule(p) => {}
            _ => {
                let (individual, value) = (self.reader.one(s), self.reader.one(o));
                let related = self.some(p, value);
                self.include(individual, related);
            }
        }
    }

    fn is_rule(&self, term: Id) -> bool {
        self.reader.terms.iri(term).is_some_and(|iri| iri.starts_with("http://www.w3.org/2003/11/swrl#"))
    }

    fn read_type(&mut self, node: Id, class: Id) {
        let graph = self.reader.graph;
        let value = |properties: &[Id]| properties.iter().flat_map(|&property| graph.objects(node, property)).next();
        match class {
            vocab::TRANSITIVE_PROPERTY => self.include_property(&[node, node], node),
            vocab::REFLEXIVE_PROPERTY if self.are_plain(&[node]) => {
                let loops = self.reader.classes.intern(Class::HasSelf(node));
                self.include(Classes::THING, loops);
            }
            vocab::SYMMETRIC_PROPERTY => self.other("owl:SymmetricProperty", false),
            vocab::FUNCTIONAL_PROPERTY => self.other("owl:FunctionalProperty", true),
            vocab::INVERSE_FUNCTIONAL_PROPERTY => self.other("owl:InverseFunctionalProperty", true),
            vocab::ASYMMETRIC_PROPERTY => self.other("owl:AsymmetricProperty", true),
            vocab::IRREFLEXIVE_PROPERTY => self.other("owl:IrreflexiveProperty", true),
            vocab::ALL_DISJOINT_PROPERTIES => self.other("disjoint properties", true),
            vocab::ALL_DISJOINT_CLASSES | vocab::ALL_DIFFERENT => {
                let members = self.members(value(&[vocab::MEMBERS, vocab::DISTINCT_MEMBERS])).into_iter();
                let classes = members
                    .map(|m| if class == vocab::ALL_DIFFERENT { self.reader.one(m) } else { self.reader.read(m) })
                    .collect();
                self.disjoint(classes);
            }
            vocab::NEGATIVE_PROPERTY_ASSERTION => {
                let parts = [
                    &[vocab::SOURCE_INDIVIDUAL][..],
                    &[vocab::ASSERTION_PROPERTY],
                    &[vocab::TARGET_INDIVIDUAL, vocab::TARGET_VALUE],
                ];
                match parts.map(value) {
                    [Some(source), Some(property), Some(target)] if self.are_plain(&[property]) => {
                        let (source, target) = (self.reader.one(source), self.reader.one(target));
                        let related = self.some(property, target);
                        self.disjoint(vec![source, related]);
                    }
                    _ if self.said.is_empty() => self.other("a broken negative assertion", true),
                    _ => {}
                }
            }
            // Declarations are no axioms, but their names take part.
            vocab::CLASS | vocab::RDFS_CLASS if self.reader.terms.kind(node) == Kind::Iri => _ = self.reader.read(node),
            vocab::NAMED_INDIVIDUAL => _ = self.reader.one(node),
            _ if self.reader.terms.iri(class) == Some(vocab::SWRL_RULE) => self.other("a SWRL rule", true),
            _ if self.is_rule(class)
                || (self.is_built_in(class) && class != vocab::THING && class != vocab::NOTHING) => {}
            _ => {
                let (individual, class) = (self.reader.one(node), self.reader.read(class));
                self.include(individual, class);
            }
        }
    }
}
