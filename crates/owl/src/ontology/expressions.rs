//! OWL's mapping from RDF: what the nodes in an axiom stand for.

use super::declarations::Declarations;
use super::{Class, ClassId, Classes, Construct, Role};
use annolog_core::facts::{Reifiers, list, read_flag};
use annolog_core::graph::Graph;
use annolog_core::model::{Dictionary, Id, Kind, Number, vocab};
use rustc_hash::FxHashMap;

/// Real ontologies nest a few levels. Reading an expression, and reasoning with it, recurse once for each.
const MAX_DEPTH: usize = 200;

pub(super) const BROKEN_LIST: Construct = "a broken list";
pub(super) const BROKEN_PROPERTY: Construct = "a broken property expression";
const BROKEN_RESTRICTION: Construct = "a broken restriction";
const TOO_DEEP: Construct = "a class expression nested too deep";

/// The predicates that make a node a class expression or a data range.
pub(super) const CONSTRUCTORS: [Id; 7] = [
    vocab::INTERSECTION_OF,
    vocab::UNION_OF,
    vocab::COMPLEMENT,
    vocab::ONE_OF,
    vocab::ON_PROPERTY,
    vocab::ON_DATATYPE,
    vocab::DATATYPE_COMPLEMENT_OF,
];

pub(super) struct ClassReader<'a> {
    pub graph: &'a Graph,
    pub terms: &'a Dictionary,
    pub classes: &'a mut Classes,
    pub declarations: &'a mut Declarations,
    pub shapes: Reifiers<'a>,
    /// `None` while the node is being read.
    pub blanks: FxHashMap<Id, Option<ClassId>>,
    pub depth: usize,
}

impl ClassReader<'_> {
    pub fn read(&mut self, node: Id) -> ClassId {
        match self.terms.kind(node) {
            Kind::Iri if node == vocab::LITERAL => return Classes::THING,
            Kind::Iri if self.declarations.is_datatype(node, self.terms) => {
                return self.classes.intern_data(Class::Named(node));
            }
            Kind::Iri => return self.classes.intern(Class::Named(node)),
            Kind::Blank => {}
            Kind::Literal | Kind::Triple => return self.unread("a literal in the place of a class", node),
        }
        match self.blanks.get(&node) {
            Some(&Some(class)) => return class,
            Some(None) => return self.unread("a class expression that contains itself", node),
            None if self.depth >= MAX_DEPTH => return self.unread(TOO_DEEP, node),
            None => self.blanks.insert(node, None),
        };
        self.depth += 1;
        let constructors: Vec<_> =
            CONSTRUCTORS.iter().flat_map(|&p| self.graph.matches([Some(node), Some(p), None])).collect();
        let class = match constructors[..] {
            [[_, constructor, operand]] => self.construct(node, constructor, operand),
            [] if !self.is_restriction(node) => self.classes.intern(Class::Named(node)),
            _ => self.unread(BROKEN_RESTRICTION, node),
        };
        self.depth -= 1;
        // Parts that were read before add to the depth without recursion here. An exact cardinality is two levels.
        let class = if self.classes.depth(class) > 2 * MAX_DEPTH { self.unread(TOO_DEEP, node) } else { class };
        self.blanks.insert(node, Some(class));
        class
    }

    /// A class that holds a property's values.
    pub fn filler(&mut self, role: Role, node: Id) -> ClassId {
        // As a class this is `owl:Thing`, which would no longer tell the property's sort.
        if node == vocab::LITERAL {
            self.declarations.sorts.entry(role.name).or_insert(true);
        }
        self.read(node)
    }

    fn is_restriction(&self, node: Id) -> bool {
        self.graph.get([node, vocab::TYPE, vocab::RESTRICTION]).is_known() || !self.quantifiers(node).is_empty()
    }

    fn quantifiers(&self, node: Id) -> Vec<[Id; 3]> {
        (vocab::SOME_VALUES_FROM..=vocab::QUALIFIED_CARDINALITY)
            .flat_map(|p| self.graph.matches([Some(node), Some(p), None]))
            .collect()
    }

    fn unread(&mut self, construct: Construct, node: Id) -> ClassId {
        let shape = self.shapes.shape(node);
        self.classes.intern(Class::Unread(construct, shape))
    }

    pub fn one(&mut self, term: Id) -> ClassId {
        match self.terms.kind(term) {
            Kind::Literal => self.classes.intern_data(Class::One(term)),
            _ => self.classes.intern(Class::One(term)),
        }
    }

    pub fn read_all(&mut self, nodes: &[Id]) -> Vec<ClassId> {
        nodes.iter().map(|&node| self.read(node)).collect()
    }

    /// `None` unless it is a name, or the inverse of one.
    pub fn role(&self, node: Id) -> Option<Role> {
        let is_name = |node: &Id| self.terms.kind(*node) == Kind::Iri;
        if is_name(&node) {
            return Some(Role::named(node));
        }
        self.graph.objects(node, vocab::INVERSE_OF).into_iter().find(is_name).map(|name| Role::named(name).inverse())
    }

    /// The expression that the triple `node constructor operand` starts.
    pub fn construct(&mut self, node: Id, constructor: Id, operand: Id) -> ClassId {
        let class = match (constructor, list(self.graph, operand)) {
            (vocab::ON_PROPERTY, _) => self.restriction(node, operand).ok_or(BROKEN_RESTRICTION),
            (vocab::ON_DATATYPE, _) => self.facets(node, operand).ok_or("a broken datatype restriction"),
            (vocab::COMPLEMENT | vocab::DATATYPE_COMPLEMENT_OF, _) => {
                let operand = self.read(operand);
                let is_data = constructor != vocab::COMPLEMENT || self.classes.is_data(operand);
                Ok(self.classes.intern(if is_data { Class::DataNot(operand) } else { Class::Not(operand) }))
            }
            (_, None) => Err(BROKEN_LIST),
            (vocab::INTERSECTION_OF, Some(members)) => {
                let operands = self.read_all(&members);
                Ok(self.classes.all_of(operands))
            }
            (_, Some(members)) => {
                let read = if constructor == vocab::UNION_OF { Self::read } else { Self::one };
                let operands = members.into_iter().map(|member| read(self, member)).collect();
                Ok(self.classes.any_of(operands))
            }
        };
        class.unwrap_or_else(|construct| self.unread(construct, node))
    }

    fn facets(&mut self, node: Id, datatype: Id) -> Option<ClassId> {
        let [head] = self.graph.objects(node, self.declarations.with_restrictions?)[..] else { return None };
        let said = list(self.graph, head)?.into_iter().flat_map(|facet| self.graph.matches([Some(facet), None, None]));
        let facets = said.filter(|edge| edge[1] != vocab::TYPE).map(|[_, facet, value]| (facet, value)).collect();
        let datatype = self.read(datatype);
        Some(self.classes.intern(Class::Restricted(datatype, facets)))
    }

    fn restriction(&mut self, node: Id, property: Id) -> Option<ClassId> {
        let [[_, quantifier, value]] = self.quantifiers(node)[..] else { return None };
        let (role, literal) = (self.role(property)?, self.terms.literal(value));
        let (least, most, filler) = match quantifier {
            vocab::SOME_VALUES_FROM => (1, None, self.filler(role, value)),
            vocab::HAS_VALUE => (1, None, self.one(value)),
            vocab::ALL_VALUES_FROM => {
                let filler = self.filler(role, value);
                return Some(self.classes.intern(Class::All(role, filler)));
            }
            vocab::HAS_SELF => return read_flag(literal?)?.then(|| self.classes.intern(Class::HasSelf(role.name))),
            _ => {
                let count = Number::parse_leniently(literal?)?.to_f64();
                if count >= f64::from(u32::MAX) {
                    return Some(self.unread("a cardinality past four billion", node));
                }
                let count = (count >= 0.0 && count.fract() == 0.0).then_some(count as u32)?;
                let qualifiers = [vocab::ON_CLASS, vocab::ON_DATA_RANGE].map(|p| self.graph.objects(node, p)).concat();
                let filler = match qualifiers[..] {
                    [] if quantifier < vocab::MIN_QUALIFIED_CARDINALITY => Classes::THING,
                    [qualifier] => self.filler(role, qualifier),
                    _ => return None,
                };
                match quantifier {
                    vocab::MIN_CARDINALITY | vocab::MIN_QUALIFIED_CARDINALITY => (count, None, filler),
                    vocab::MAX_CARDINALITY | vocab::MAX_QUALIFIED_CARDINALITY => (0, Some(count), filler),
                    _ => (count, Some(count), filler),
                }
            }
        };
        let mut sides = Vec::from_iter(most.map(|most| self.classes.intern(Class::AtMost(most, role, filler))));
        sides.extend((least > 0).then(|| self.classes.at_least(least, role, filler)));
        Some(self.classes.all_of(sides))
    }
}
