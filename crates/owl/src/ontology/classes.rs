//! Class expressions. Equal ones share an id, however many blank nodes spell them.

use super::Construct;
use annolog_core::facts::{Shape, list};
use annolog_core::graph::Graph;
use annolog_core::model::{Dictionary, Id, Kind, Number, vocab};
use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;

pub type ClassId = u32;

/// Real ontologies nest a few levels. Reading and writing an expression recurse once for each.
const MAX_DEPTH: usize = 200;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Class {
    /// `owl:Thing`, `owl:Nothing` and datatypes are named too.
    Named(Id),
    /// The class of one individual or literal.
    One(Id),
    And(Box<[ClassId]>),
    Or(Box<[ClassId]>),
    Not(ClassId),
    Some(Id, ClassId),
    HasSelf(Id),
    /// An expression that we treat as a name, which loses consequences but adds none.
    Opaque(Construct, Shape),
}

#[derive(Clone)]
pub struct Classes {
    list: Vec<Class>,
    ids: HashTable<ClassId>,
}

impl Default for Classes {
    fn default() -> Self {
        let mut classes = Self { list: Vec::new(), ids: HashTable::new() };
        [vocab::THING, vocab::NOTHING].into_iter().for_each(|name| _ = classes.intern(Class::Named(name)));
        classes
    }
}

impl std::ops::Index<ClassId> for Classes {
    type Output = Class;

    fn index(&self, class: ClassId) -> &Class {
        &self.list[class as usize]
    }
}

impl Classes {
    pub const THING: ClassId = 0;
    pub const NOTHING: ClassId = 1;

    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// An expression comes after its parts.
    pub fn iter(&self) -> impl Iterator<Item = (ClassId, &Class)> {
        (0..).zip(&self.list)
    }

    pub fn intern(&mut self, class: Class) -> ClassId {
        let Self { list, ids } = self;
        let entry = ids.entry(
            FxBuildHasher.hash_one(&class),
            |&id| list[id as usize] == class,
            |&id| FxBuildHasher.hash_one(&list[id as usize]),
        );
        let id = *entry.or_insert(list.len() as ClassId).get();
        list.extend((id as usize == list.len()).then_some(class));
        id
    }

    /// `build` is `Class::And` or `Class::Or`, and `neutral` its value for no operands.
    fn combine(&mut self, build: fn(Box<[ClassId]>) -> Class, neutral: ClassId, mut operands: Vec<ClassId>) -> ClassId {
        operands.sort_unstable();
        operands.dedup();
        match operands[..] {
            [] => neutral,
            [only] => only,
            _ => self.intern(build(operands.into())),
        }
    }

    pub fn all_of(&mut self, operands: Vec<ClassId>) -> ClassId {
        self.combine(Class::And, Self::THING, operands)
    }

    pub fn any_of(&mut self, operands: Vec<ClassId>) -> ClassId {
        self.combine(Class::Or, Self::NOTHING, operands)
    }

    /// What keeps an EL reasoner from using `class` in full, as a superclass or else as a subclass.
    pub fn beyond_el(&self, class: ClassId, is_super: bool) -> Option<Construct> {
        match &self[class] {
            Class::Named(_) | Class::One(_) | Class::HasSelf(_) => None,
            Class::Or(_) if is_super => Some("a union or enumeration as a superclass"),
            Class::Not(_) if !is_super => Some("a complement as a subclass"),
            Class::Not(operand) => self.beyond_el(*operand, false),
            Class::And(operands) | Class::Or(operands) => {
                operands.iter().find_map(|&operand| self.beyond_el(operand, is_super))
            }
            Class::Some(_, filler) => self.beyond_el(*filler, is_super),
            Class::Opaque(construct, _) => Some(construct),
        }
    }
}

pub(super) const BROKEN_LIST: Construct = "a broken list";
const BROKEN_RESTRICTION: Construct = "a broken restriction";
pub(super) const INVERSE: Construct = "an inverse property";
pub(super) const TOP_PROPERTY: Construct = "a top property";

/// The predicates that make a node a class expression.
pub(super) const CONSTRUCTORS: [Id; 5] =
    [vocab::INTERSECTION_OF, vocab::UNION_OF, vocab::COMPLEMENT, vocab::ONE_OF, vocab::ON_PROPERTY];

pub(super) struct ClassReader<'a> {
    pub graph: &'a Graph,
    pub terms: &'a Dictionary,
    pub classes: &'a mut Classes,
    pub shapes: annolog_core::facts::Reifiers<'a>,
    /// `None` while the node is being read.
    pub blanks: FxHashMap<Id, Option<ClassId>>,
    pub depth: usize,
}

impl ClassReader<'_> {
    pub fn read(&mut self, node: Id) -> ClassId {
        match self.terms.kind(node) {
            Kind::Iri if node == vocab::LITERAL => return Classes::THING,
            Kind::Iri => return self.classes.intern(Class::Named(node)),
            Kind::Blank => {}
            Kind::Literal | Kind::Triple => return self.opaque("a literal in the place of a class", node),
        }
        match self.blanks.get(&node) {
            Some(&Some(class)) => return class,
            Some(None) => return self.opaque("a class expression that contains itself", node),
            None if self.depth >= MAX_DEPTH => return self.opaque("a class expression nested too deep", node),
            None => self.blanks.insert(node, None),
        };
        self.depth += 1;
        let constructors: Vec<_> =
            CONSTRUCTORS.iter().flat_map(|&p| self.graph.matches([Some(node), Some(p), None])).collect();
        let class = match constructors[..] {
            [[_, constructor, operand]] => self.construct(node, constructor, operand),
            [] if self.graph.has_match([Some(node), Some(vocab::ON_DATATYPE), None]) => {
                self.opaque("a datatype restriction", node)
            }
            [] if self.graph.has_match([Some(node), Some(vocab::DATATYPE_COMPLEMENT_OF), None]) => {
                self.opaque("a datatype complement", node)
            }
            [] if !self.is_restriction(node) => self.classes.intern(Class::Named(node)),
            _ => self.opaque(BROKEN_RESTRICTION, node),
        };
        self.depth -= 1;
        self.blanks.insert(node, Some(class));
        class
    }

    fn is_restriction(&self, node: Id) -> bool {
        self.graph.get([node, vocab::TYPE, vocab::RESTRICTION]).is_known() || !self.quantifiers(node).is_empty()
    }

    fn quantifiers(&self, node: Id) -> Vec<[Id; 3]> {
        (vocab::SOME_VALUES_FROM..=vocab::QUALIFIED_CARDINALITY)
            .flat_map(|p| self.graph.matches([Some(node), Some(p), None]))
            .collect()
    }

    fn opaque(&mut self, construct: Construct, node: Id) -> ClassId {
        let shape = self.shapes.shape(node);
        self.classes.intern(Class::Opaque(construct, shape))
    }

    pub fn one(&mut self, individual: Id) -> ClassId {
        self.classes.intern(Class::One(individual))
    }

    pub fn read_all(&mut self, nodes: &[Id]) -> Vec<ClassId> {
        nodes.iter().map(|&node| self.read(node)).collect()
    }

    /// The expression that the triple `node constructor operand` starts.
    pub fn construct(&mut self, node: Id, constructor: Id, operand: Id) -> ClassId {
        match (constructor, list(self.graph, operand)) {
            (vocab::ON_PROPERTY, _) => self.restriction(node, operand),
            (vocab::COMPLEMENT, _) => {
                let operand = self.read(operand);
                self.classes.intern(Class::Not(operand))
            }
            (_, None) => self.opaque(BROKEN_LIST, node),
            (vocab::INTERSECTION_OF, Some(members)) => {
                let operands = self.read_all(&members);
                self.classes.all_of(operands)
            }
            (_, Some(members)) => {
                let is_union = constructor == vocab::UNION_OF;
                let operands = members
                    .into_iter()
                    .map(|member| if is_union { self.read(member) } else { self.one(member) })
                    .collect();
                self.classes.any_of(operands)
            }
        }
    }

    /// Why `property` is not an ordinary named one.
    pub fn unusual(&self, property: Id) -> Option<Construct> {
        match self.terms.kind(property) {
            Kind::Iri => {
                [vocab::TOP_OBJECT_PROPERTY, vocab::TOP_DATA_PROPERTY].contains(&property).then_some(TOP_PROPERTY)
            }
            _ => Some(INVERSE),
        }
    }

    fn restriction(&mut self, node: Id, property: Id) -> ClassId {
        let [[_, quantifier, value]] = self.quantifiers(node)[..] else { return self.opaque(BROKEN_RESTRICTION, node) };
        let is_anywhere = property == vocab::TOP_OBJECT_PROPERTY && quantifier == vocab::SOME_VALUES_FROM;
        if let Some(construct) = self.unusual(property).filter(|_| !is_anywhere) {
            return self.opaque(construct, node);
        }
        let literal = self.terms.literal(value);
        let count = literal.and_then(Number::parse_leniently).map(|count| count.to_f64());
        let qualifier =
            [vocab::ON_CLASS, vocab::ON_DATA_RANGE].iter().flat_map(|&p| self.graph.objects(node, p)).next();
        let filler = match (quantifier, qualifier) {
            (vocab::SOME_VALUES_FROM, _) => self.read(value),
            (vocab::HAS_VALUE, _) => self.one(value),
            (vocab::HAS_SELF, _) if literal.and_then(annolog_core::facts::read_flag) == Some(true) => {
                return self.classes.intern(Class::HasSelf(property));
            }
            (vocab::HAS_SELF, _) => return self.opaque(BROKEN_RESTRICTION, node),
            (vocab::ALL_VALUES_FROM, _) => return self.opaque("owl:allValuesFrom", node),
            (vocab::MIN_CARDINALITY, _) if count == Some(1.0) => Classes::THING,
            (vocab::MIN_QUALIFIED_CARDINALITY, Some(qualifier)) if count == Some(1.0) => self.read(qualifier),
            _ => return self.opaque("a cardinality restriction", node),
        };
        self.classes.intern(Class::Some(property, filler))
    }
}
