//! From the triples about a node back to its expression. Each method gives `None` for what is not OWL.

use super::sorts::Sorts;
use super::{Call, Node, Sort, Term};
use crate::output::speller::Speller;
use annolog_core::model::{Id, Kind, Triple, vocab};
use oxigraph::model::NamedNodeRef;
use std::ops::Range;

/// Our readers go a little deeper.
const MAX_DEPTH: usize = 190;

pub(super) fn is_constructor(predicate: Id) -> bool {
    matches!(predicate, vocab::INTERSECTION_OF..=vocab::ONE_OF | vocab::ON_DATATYPE..=vocab::QUALIFIED_CARDINALITY)
}

pub(super) struct Expressions<'a> {
    pub speller: &'a Speller<'a>,
    pub sorts: Sorts<'a>,
    /// Sorted.
    pub triples: &'a [Triple],
    /// By subject, where its triples start.
    starts: Vec<u32>,
    /// The positions of the triples that the present axiom is made of.
    pub trail: Vec<usize>,
    depth: usize,
    /// Blank nodes that are shared are spelled out each time, which a small file can make take for ever.
    steps_left: usize,
}

impl<'a> Expressions<'a> {
    pub fn new(speller: &'a Speller<'a>, sorts: Sorts<'a>, triples: &'a [Triple]) -> Self {
        let mut starts = vec![0; speller.terms.len() as usize + 1];
        triples.iter().for_each(|triple| starts[triple[0] as usize + 1] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        Self {
            speller,
            sorts,
            triples,
            starts,
            trail: Vec::new(),
            depth: 0,
            steps_left: 1_000_000 + 20 * triples.len(),
        }
    }

    pub fn about(&self, node: Id) -> Range<usize> {
        self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize
    }

    pub fn position(&self, node: Id, predicate: Id) -> Option<usize> {
        let about = self.about(node);
        let at = about.start + self.triples[about.clone()].partition_point(|own| own[1] < predicate);
        (at < about.end && self.triples[at][1] == predicate).then_some(at)
    }

    pub fn take(&mut self, node: Id, predicate: Id) -> Option<Id> {
        let at = self.position(node, predicate)?;
        self.trail.push(at);
        Some(self.triples[at][2])
    }

    fn take_named(&mut self, node: Id, namespace: &str, local: &str) -> Option<Id> {
        self.take(node, self.speller.terms.find(NamedNodeRef::new_unchecked(&[namespace, local].concat()))?)
    }

    /// Takes the types that only say what kind of part a node is, and gives the last one of SWRL.
    pub fn take_types(&mut self, node: Id) -> Option<&'a str> {
        let (triples, mut found) = (self.triples, None);
        let first = self.position(node, vocab::TYPE)?;
        for (at, triple) in (first..self.about(node).end).zip(&triples[first..]) {
            let Some(iri) = self.speller.terms.iri(triple[2]).filter(|_| triple[1] == vocab::TYPE) else {
                break;
            };
            found = iri.strip_prefix(vocab::SWRL).or(found);
            self.trail.extend((iri.starts_with(vocab::SWRL) || vocab::is_built_in(iri)).then_some(at));
        }
        found
    }

    pub fn deeper<T>(&mut self, work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.steps_left = self.steps_left.checked_sub(1)?;
        self.depth += 1;
        let outcome = (self.depth < MAX_DEPTH).then(|| work(self)).flatten();
        self.depth -= 1;
        outcome
    }

    pub fn term(&self, id: Id) -> Term {
        Term { rank: self.speller.rank(id), id }
    }

    pub fn name(&self, id: Id, sort: Sort) -> Option<Node> {
        (self.speller.terms.kind(id) == Kind::Iri).then(|| Node::Name(sort, self.term(id)))
    }

    pub fn literal(&self, id: Id) -> Option<Node> {
        self.speller.terms.literal(id).filter(|own| own.direction().is_none()).map(|_| Node::Value(self.term(id)))
    }

    /// An individual, or with `Sort::Iri` what an annotation is about.
    pub fn individual(&self, id: Id, sort: Sort) -> Option<Node> {
        let is_part = || [vocab::FIRST, vocab::ON_PROPERTY].iter().any(|&own| self.position(id, own).is_some());
        self.name(id, sort)
            .or_else(|| (self.speller.terms.kind(id) == Kind::Blank && !is_part()).then(|| Node::Value(self.term(id))))
    }

    /// The object of a property of this sort.
    pub fn value(&self, id: Id, sort: Sort) -> Option<Node> {
        match sort {
            Sort::Object | Sort::Class => self.individual(id, Sort::Individual),
            Sort::Annotation => self.literal(id).or_else(|| self.individual(id, Sort::Iri)),
            _ => self.literal(id),
        }
    }

    pub fn list(&mut self, mut rest: Id) -> Option<Vec<Id>> {
        let mut members = Vec::new();
        while rest != vocab::NIL {
            // Only a list that leads back into itself is longer.
            self.steps_left = self.steps_left.checked_sub(1).filter(|_| members.len() < self.triples.len())?;
            self.take_types(rest);
            members.push(self.take(rest, vocab::FIRST)?);
            rest = self.take(rest, vocab::REST)?;
        }
        Some(members)
    }

    pub fn each(&mut self, list: Id, mut read: impl FnMut(&mut Self, Id) -> Option<Node>) -> Option<Vec<Node>> {
        self.list(list)?.into_iter().map(|member| read(self, member)).collect()
    }

    pub fn property(&mut self, id: Id, sort: Sort) -> Option<Node> {
        self.name(id, sort).or_else(|| {
            let other = self.take(id, vocab::INVERSE_OF).filter(|_| sort == Sort::Object)?;
            Some(match self.deeper(|this| this.property(other, sort))? {
                Node::Call(inverse) => inverse.parts[0].clone(),
                name => Node::call("#InverseOf", sort, [name]),
            })
        })
    }

    /// The sort of a property in a place where annotation properties cannot stand.
    pub fn logical(&self, property: Id) -> Sort {
        if self.sorts.property(property) == Sort::Data { Sort::Data } else { Sort::Object }
    }

    pub fn class(&mut self, id: Id) -> Option<Node> {
        self.expression(id, Sort::Class)
    }

    /// `sort` is `Class` or `Datatype`.
    pub fn expression(&mut self, id: Id, sort: Sort) -> Option<Node> {
        self.name(id, sort).or_else(|| {
            let own = Vec::from_iter(self.about(id).filter(|&at| is_constructor(self.triples[at][1])));
            let parts = self.deeper(|this| own.iter().map(|&at| this.built(at, sort)).collect::<Option<Vec<_>>>())?;
            self.take_types(id);
            self.joined("#IntersectionOf", sort, parts, None)
        })
    }

    /// OWL's syntaxes need two operands.
    fn joined(&self, name: &'static str, sort: Sort, mut parts: Vec<Node>, of_none: Option<Id>) -> Option<Node> {
        match parts.len() {
            0 => self.name(of_none.filter(|_| sort == Sort::Class)?, sort),
            1 => parts.pop(),
            _ => Some(Node::call(name, sort, parts)),
        }
    }

    /// What the constructor at this position makes of its subject.
    pub fn built(&mut self, at: usize, sort: Sort) -> Option<Node> {
        let [node, predicate, object] = self.triples[at];
        self.trail.push(at);
        let operand = |this: &mut Self, id| this.expression(id, sort);
        match predicate {
            vocab::INTERSECTION_OF => {
                self.each(object, operand).and_then(|own| self.joined("#IntersectionOf", sort, own, Some(vocab::THING)))
            }
            vocab::UNION_OF => {
                self.each(object, operand).and_then(|own| self.joined("#UnionOf", sort, own, Some(vocab::NOTHING)))
            }
            vocab::COMPLEMENT | vocab::DATATYPE_COMPLEMENT_OF => {
                Some(Node::call("#ComplementOf", sort, [operand(self, object)?]))
            }
            vocab::ONE_OF if object == vocab::NIL => self.joined("", sort, Vec::new(), Some(vocab::NOTHING)),
            vocab::ONE_OF => Some(Node::call("#OneOf", sort, self.each(object, |this, id| this.value(id, sort))?)),
            vocab::ON_DATATYPE => {
                let (mut parts, facets) =
                    (vec![self.name(object, Sort::Datatype)?], self.take_named(node, vocab::OWL, "withRestrictions")?);
                for at in Vec::from_iter(self.list(facets)?.into_iter().flat_map(|facet| self.about(facet))) {
                    let [_, facet, value] = self.triples[at];
                    parts.extend([self.name(facet, Sort::Iri)?, self.literal(value)?]);
                    self.trail.push(at);
                }
                (sort == Sort::Datatype && parts.len() > 1).then(|| Node::call("DatatypeRestriction", sort, parts))
            }
            _ => self.restriction(node, predicate, object).filter(|_| sort == Sort::Class).map(Node::Call),
        }
    }

    fn restriction(&mut self, node: Id, quantifier: Id, object: Id) -> Option<Call> {
        const COUNTS: [&str; 3] = ["#MinCardinality", "#MaxCardinality", "#ExactCardinality"];
        let property = self.take(node, vocab::ON_PROPERTY)?;
        self.take_types(node);
        let (sort, text) = (self.logical(property), self.speller.terms.literal(object).map(|own| own.value().trim()));
        let (property, of_filler) =
            (self.property(property, sort)?, if sort == Sort::Data { Sort::Datatype } else { Sort::Class });
        Some(match quantifier {
            vocab::SOME_VALUES_FROM => {
                Call::new("#SomeValuesFrom", sort, [property, self.expression(object, of_filler)?])
            }
            vocab::ALL_VALUES_FROM => {
                Call::new("#AllValuesFrom", sort, [property, self.expression(object, of_filler)?])
            }
            vocab::HAS_VALUE => Call::new("#HasValue", sort, [property, self.value(object, sort)?]),
            vocab::HAS_SELF => (matches!(text?, "true" | "1") && sort == Sort::Object)
                .then(|| Call::new("#HasSelf", sort, [property]))?,
            _ => {
                let mut parts = vec![Node::Count(text?.parse().ok()?), property];
                if let Some(filler) = self.take(node, vocab::ON_CLASS).or_else(|| self.take(node, vocab::ON_DATA_RANGE))
                {
                    parts.push(self.expression(filler, of_filler)?);
                }
                Call::new(COUNTS[(quantifier - vocab::MIN_CARDINALITY) as usize % 3], sort, parts)
            }
        })
    }

    /// The `body` or the `head` of a SWRL rule.
    pub fn atoms(&mut self, rule: Id, side: &str) -> Option<Vec<Node>> {
        let list = self.take_named(rule, vocab::SWRL, side)?;
        self.each(list, Self::atom)
    }

    fn atom(&mut self, node: Id) -> Option<Node> {
        let class = self.take_types(node)?;
        let &(name, _, properties) = crate::ATOMS.iter().find(|own| own.1 == class)?;
        let argument = |this: &mut Self, id: Id| {
            let before = this.trail.len();
            let is_variable = this.take_types(id) == Some("Variable");
            this.trail.truncate(if is_variable { usize::MAX } else { before });
            if is_variable {
                this.name(id, Sort::Variable)
            } else {
                this.literal(id).or_else(|| this.individual(id, Sort::Individual))
            }
        };
        let mut parts = Vec::new();
        for &local in properties {
            let id = self.take_named(node, vocab::SWRL, local)?;
            match local {
                "arguments" => parts.extend(self.each(id, argument)?),
                "classPredicate" => parts.push(self.class(id)?),
                "dataRange" => parts.push(self.expression(id, Sort::Datatype)?),
                "propertyPredicate" => {
                    parts.push(self.property(id, if name == "DataPropertyAtom" { Sort::Data } else { Sort::Object })?)
                }
                "builtin" => parts.push(self.name(id, Sort::Iri)?),
                _ => parts.push(argument(self, id)?),
            }
        }
        Some(Node::call(name, Sort::Iri, parts))
    }
}
