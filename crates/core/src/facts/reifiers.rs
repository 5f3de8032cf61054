//! Which triples a node speaks about, in each of RDF's spellings.

use crate::graph::Graph;
use crate::model::{Dictionary, Id, Kind, Triple, vocab};
use rustc_hash::{FxHashMap, FxHashSet};

/// The class, and the properties that name subject, predicate and object.
const DESCRIPTIONS: [(Id, [Id; 3]); 2] = [
    (vocab::STATEMENT, [vocab::SUBJECT, vocab::PREDICATE, vocab::OBJECT]),
    (vocab::AXIOM, [vocab::ANNOTATED_SOURCE, vocab::ANNOTATED_PROPERTY, vocab::ANNOTATED_TARGET]),
];

/// A reifier has one of these.
const LINKS: [Id; 3] = [vocab::REIFIES, vocab::SUBJECT, vocab::ANNOTATED_SOURCE];

/// OWL writes these axioms as a node, and annotates that node itself.
pub const NODE_AXIOMS: [Id; 4] = [
    vocab::ALL_DISJOINT_CLASSES,
    vocab::ALL_DISJOINT_PROPERTIES,
    vocab::ALL_DIFFERENT,
    vocab::NEGATIVE_PROPERTY_ASSERTION,
];

#[derive(Default)]
pub struct Reified {
    pub triples: Vec<Triple>,
    /// The triples that are there only to point at those.
    pub scaffolding: Vec<Triple>,
}

/// Blank nodes with the same shape spell the same class expression or list.
pub type Shape = u64;

pub struct Reifiers<'a> {
    asserted: &'a Graph,
    terms: &'a Dictionary,
    shapes: FxHashMap<Id, Shape>,
    shapes_by_edges: FxHashMap<Vec<(Id, Shape)>, Shape>,
    /// For a predicate, its triples that have a blank node, by the shapes of their ends.
    by_shape: FxHashMap<Id, FxHashMap<(Shape, Shape), Vec<Triple>>>,
}

impl<'a> Reifiers<'a> {
    pub fn new(asserted: &'a Graph, terms: &'a Dictionary) -> Self {
        let (shapes, shapes_by_edges, by_shape) = Default::default();
        Self { asserted, terms, shapes, shapes_by_edges, by_shape }
    }

    pub fn graph(&self) -> &'a Graph {
        self.asserted
    }

    /// False if the graph surely has no reifier.
    pub fn may_exist(&self) -> bool {
        LINKS.iter().any(|&link| self.asserted.relation(link).is_some())
    }

    /// At least the reifiers of a triple without blank nodes.
    pub fn of(&self, triple: Triple) -> Vec<Id> {
        let subjects =
            |link, object| self.asserted.matches([None, Some(link), Some(object)]).into_iter().map(|own| own[0]);
        let mut found =
            Vec::from_iter(self.terms.find_triple(triple).into_iter().flat_map(|own| subjects(vocab::REIFIES, own)));
        for (_, [subject, _, object]) in DESCRIPTIONS {
            found.extend(
                subjects(subject, triple[0]).filter(|&node| self.asserted.get([node, object, triple[2]]).is_known()),
            );
        }
        found
    }

    pub fn is_reifier(&self, node: Id) -> bool {
        LINKS.iter().any(|&link| self.asserted.has_match([Some(node), Some(link), None]))
            || NODE_AXIOMS.iter().any(|&class| self.asserted.get([node, vocab::TYPE, class]).is_known())
    }

    /// The error says what is wrong with a description.
    pub fn resolve(&mut self, node: Id) -> Result<Reified, String> {
        let mut found = Reified::default();
        for term in self.asserted.objects(node, vocab::REIFIES) {
            found.triples.push(self.terms.triple(term).ok_or("its rdf:reifies is not a triple term")?);
            found.scaffolding.push([node, vocab::REIFIES, term]);
        }
        for (class, properties) in DESCRIPTIONS {
            let Some(triple) = self.described(node, properties)? else { continue };
            found.scaffolding.push([node, vocab::TYPE, class]);
            found.scaffolding.extend((0..3).map(|i| [node, properties[i], triple[i]]));
            let is_copy = class == vocab::AXIOM && !self.asserted.get(triple).is_known();
            let equals = if is_copy { self.equals(triple) } else { Vec::new() };
            if equals.is_empty() {
                found.triples.push(triple);
            } else {
                let originals = self.structure(equals.iter().flat_map(|&[s, _, o]| [s, o]));
                found.scaffolding.extend(self.structure([triple[0], triple[2]]).difference(&originals));
                found.triples.extend(equals);
            }
        }
        let as_node = NODE_AXIOMS.map(|class| [node, vocab::TYPE, class]);
        found.triples.extend(as_node.into_iter().filter(|&triple| self.asserted.get(triple).is_known()));
        Ok(found)
    }

    fn described(&self, node: Id, properties: [Id; 3]) -> Result<Option<Triple>, String> {
        let values = properties.map(|property| self.asserted.objects(node, property));
        if values.iter().all(Vec::is_empty) {
            return Ok(None);
        }
        if let Some(i) = (0..3).find(|&i| values[i].len() != 1) {
            let (namespace, local) = vocab::TERMS[properties[i] as usize];
            let prefix = if namespace == vocab::OWL { "owl" } else { "rdf" };
            return Err(format!("its subject needs one {prefix}:{local} and has {}", values[i].len()));
        }
        let triple = values.map(|values| values[0]);
        if self.terms.is_valid(triple) { Ok(Some(triple)) } else { Err("it annotates no valid RDF triple".into()) }
    }

    /// If `copy` has a blank node, the asserted triples with the same structure.
    pub fn equals(&mut self, copy: Triple) -> Vec<Triple> {
        let [subject, predicate, object] = copy;
        if !self.has_blank(copy) {
            return Vec::new();
        }
        if !self.by_shape.contains_key(&predicate) {
            let mut index: FxHashMap<_, Vec<_>> = FxHashMap::default();
            for triple in self.asserted.matches([None, Some(predicate), None]) {
                if self.has_blank(triple) {
                    index.entry((self.shape(triple[0]), self.shape(triple[2]))).or_default().push(triple);
                }
            }
            self.by_shape.insert(predicate, index);
        }
        let ends = (self.shape(subject), self.shape(object));
        self.by_shape[&predicate].get(&ends).cloned().unwrap_or_default()
    }

    pub fn has_blank(&self, triple: Triple) -> bool {
        triple.iter().any(|&term| self.terms.kind(term) == Kind::Blank)
    }

    /// The triples that spell out a blank node, as against the axioms about it.
    fn edges(&self, node: Id) -> Vec<Triple> {
        if self.terms.kind(node) != Kind::Blank {
            return Vec::new();
        }
        let mut edges = self.asserted.matches([Some(node), None, None]);
        edges.retain(|edge| ![vocab::SUB_CLASS_OF, vocab::EQUIVALENT_CLASS, vocab::DISJOINT_WITH].contains(&edge[1]));
        edges
    }

    fn structure(&self, roots: impl IntoIterator<Item = Id>) -> FxHashSet<Triple> {
        let mut found = FxHashSet::default();
        let mut pending: Vec<Id> = roots.into_iter().collect();
        while let Some(node) = pending.pop() {
            pending.extend(self.edges(node).into_iter().filter(|&edge| found.insert(edge)).map(|edge| edge[2]));
        }
        found
    }

    /// Iterative, because a list is as deep as it is long. A node on a cycle is equal only to itself.
    pub fn shape(&mut self, root: Id) -> Shape {
        let mut pending = vec![(root, false)];
        while let Some((node, has_children_done)) = pending.pop() {
            if !has_children_done && self.shapes.contains_key(&node) {
                continue;
            }
            let mut edges = self.edges(node);
            edges.retain(|&edge| !self.is_optional_type(edge));
            if !has_children_done {
                self.shapes.insert(node, node.into());
                pending.push((node, true));
                pending.extend(edges.iter().map(|edge| (edge[2], false)));
            } else if !edges.is_empty() {
                let mut edges: Vec<_> = edges.iter().map(|edge| (edge[1], self.shapes[&edge[2]])).collect();
                edges.sort_unstable();
                let next = (1 << 32) + self.shapes_by_edges.len() as Shape;
                self.shapes.insert(node, *self.shapes_by_edges.entry(edges).or_insert(next));
            }
        }
        self.shapes[&root]
    }

    /// Writers differ on whether they state `a owl:Restriction` and the like.
    fn is_optional_type(&self, [_, predicate, object]: Triple) -> bool {
        let is_built_in = |iri: &str| [vocab::OWL, vocab::RDFS, vocab::RDF].iter().any(|ns| iri.starts_with(ns));
        predicate == vocab::TYPE && self.terms.iri(object).is_some_and(is_built_in)
    }
}
