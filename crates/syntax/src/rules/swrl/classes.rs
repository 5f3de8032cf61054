//! The class expressions and data ranges of atoms, as far as triples can show or state them.

use super::{Conclusion, Translator, built_ins};
use crate::rules::algebra::{Group, all, any, labelled, named, not, value};
use annolog_core::facts::list;
use annolog_core::model::{Datatype, Id, Kind, vocab};
use oxigraph::model::Term;
use spargebra::algebra::Expression;
use spargebra::term::{GroundTerm, TermPattern};

/// This also ends an expression that contains itself.
const MAX_PARTS: usize = 200;

type Result<T, E = String> = std::result::Result<T, E>;

enum Class {
    Named(TermPattern),
    And(Vec<Id>),
    Or(Vec<Id>),
    OneOf(Vec<Id>),
    /// A property, a quantifier and its operand.
    Restriction(Id, Id, Id),
    Other,
}

impl Translator<'_> {
    fn value(&self, node: Id, property: Id) -> Option<Id> {
        self.reader.names.graph.objects(node, property).first().copied()
    }

    fn members(&self, node: Id, property: Id) -> Option<Vec<Id>> {
        list(self.reader.names.graph, self.value(node, property)?)
    }

    fn class(&mut self, node: Id) -> Result<Class> {
        if self.reader.names.terms.kind(node) == Kind::Iri {
            return self.constant(node).map(Class::Named);
        }
        self.helpers += 1;
        if self.helpers > MAX_PARTS {
            return Err("its class expressions are too large".into());
        }
        let mut quantifiers = vocab::SOME_VALUES_FROM..=vocab::QUALIFIED_CARDINALITY;
        let mut restriction = || {
            let (quantifier, operand) = quantifiers.find_map(|own| Some((own, self.value(node, own)?)))?;
            Some(Class::Restriction(self.value(node, vocab::ON_PROPERTY)?, quantifier, operand))
        };
        let lists = [
            (vocab::INTERSECTION_OF, Class::And as fn(_) -> _),
            (vocab::UNION_OF, Class::Or),
            (vocab::ONE_OF, Class::OneOf),
        ];
        let listed = lists.into_iter().find_map(|(property, class)| self.members(node, property).map(class));
        Ok(listed.or_else(&mut restriction).unwrap_or(Class::Other))
    }

    pub(super) fn member(&mut self, node: Id, term: &TermPattern) -> Result<Group> {
        let typed = |class| Group::of(vec![labelled(named(class), std::slice::from_ref(term))]);
        Ok(match (self.class(node)?, term) {
            _ if node == vocab::THING => typed(vocab::THING).union(typed(vocab::NAMED_INDIVIDUAL)),
            (Class::Named(class), _) => Group::of(vec![self.typing(term, class)]),
            (Class::And(parts), _) => parts
                .iter()
                .try_fold(Group::default(), |all, &part| Result::<_>::Ok(all.and(self.member(part, term)?)))?,
            (Class::Or(parts), _) => {
                let parts = parts.iter().map(|&part| self.member(part, term)).collect::<Result<Vec<_>>>()?;
                parts.into_iter().reduce(Group::union).unwrap_or_else(|| typed(vocab::NOTHING))
            }
            (Class::OneOf(members), TermPattern::Variable(variable)) => {
                let row =
                    |&member: &Id| Some(vec![Some(GroundTerm::try_from(self.reader.names.terms.term(member)).ok()?)]);
                Group::values(vec![variable.clone()], members.iter().filter_map(row).collect())
            }
            (Class::OneOf(members), _) => Group::default().filter(self.is_among(term, &members)?),
            (Class::Restriction(property, vocab::HAS_SELF, _), _) => Group::of(vec![self.edge(property, term, term)?]),
            (Class::Restriction(property, vocab::HAS_VALUE, object), _) => {
                Group::of(vec![self.edge(property, term, &self.constant(object)?)?])
            }
            (Class::Restriction(property, vocab::SOME_VALUES_FROM, filler), _) => {
                let other = self.helper().into();
                let edge = Group::of(vec![self.edge(property, term, &other)?]);
                match filler {
                    vocab::THING => edge,
                    _ if self.is_range(filler) => edge.filter(self.in_range(filler, &other)?),
                    _ => edge.and(self.member(filler, &other)?),
                }
            }
            _ => return Err("no triples can show that something is in a class with `not`, `only` or a count".into()),
        })
    }

    fn typing(&self, subject: &TermPattern, class: TermPattern) -> spargebra::term::TriplePattern {
        labelled(named(vocab::TYPE), &[subject.clone(), class])
    }

    /// Adds to the conclusion at `index`. `only` needs a longer body, and so starts another.
    pub(super) fn conclude(
        &mut self,
        node: Id,
        term: &TermPattern,
        index: usize,
        into: &mut Vec<Conclusion>,
    ) -> Result<()> {
        let triple = match self.class(node)? {
            Class::Named(class) => self.typing(term, class),
            Class::And(parts) => return parts.iter().try_for_each(|&part| self.conclude(part, term, index, into)),
            Class::Restriction(property, vocab::HAS_SELF, _) => self.edge(property, term, term)?,
            Class::Restriction(property, vocab::HAS_VALUE, object) => {
                self.edge(property, term, &self.constant(object)?)?
            }
            Class::Restriction(property, vocab::ALL_VALUES_FROM, filler) if !self.is_range(filler) => {
                let other = self.helper().into();
                into.push((into[index].0.clone().and(Group::of(vec![self.edge(property, term, &other)?])), Vec::new()));
                return self.conclude(filler, &other, into.len() - 1, into);
            }
            _ => {
                return Err(
                    "no triples can state that something is in a class with `some`, `or`, `not` or a count".into()
                );
            }
        };
        into[index].1.push(triple);
        Ok(())
    }

    fn is_range(&self, node: Id) -> bool {
        let terms = self.reader.names.terms;
        let is_datatype =
            |class: Id| terms.iri(class).and_then(|iri| iri.strip_prefix(vocab::RDFS)) == Some("Datatype");
        terms.iri(node).is_some_and(|iri| iri.starts_with(vocab::XSD) || Datatype::named(iri).is_some())
            || self.value(node, vocab::ON_DATATYPE).is_some()
            || self.reader.names.graph.objects(node, vocab::TYPE).into_iter().any(is_datatype)
    }

    fn is_among(&self, term: &TermPattern, members: &[Id]) -> Result<Expression> {
        let members = members.iter().map(|&member| Ok(value(&self.constant(member)?)));
        Ok(Expression::In(value(term).into(), members.collect::<Result<_>>()?))
    }

    pub(super) fn in_range(&mut self, node: Id, term: &TermPattern) -> Result<Expression> {
        let each = |this: &mut Self, parts: Vec<Id>| {
            parts.into_iter().map(|part| this.in_range(part, term)).collect::<Result<Vec<_>>>()
        };
        let (graph, terms) = (self.reader.names.graph, self.reader.names.terms);
        Ok(match self.class(node)? {
            Class::Named(_)
                if let Some(definition) =
                    self.value(node, vocab::EQUIVALENT_CLASS).filter(|&own| terms.kind(own) == Kind::Blank) =>
            {
                self.in_range(definition, term)?
            }
            Class::Named(datatype) => built_ins::has_datatype(term, &datatype),
            Class::And(parts) => all(each(self, parts)?),
            Class::Or(parts) => any(each(self, parts)?),
            Class::OneOf(members) => self.is_among(term, &members)?,
            _ if let Some(other) = self.value(node, vocab::DATATYPE_COMPLEMENT_OF) => not(self.in_range(other, term)?),
            _ => {
                let base = self.value(node, vocab::ON_DATATYPE).ok_or("a data range is ill-formed")?;
                let lists = graph.matches([Some(node), None, None]).into_iter().filter_map(|edge| list(graph, edge[2]));
                let facets = lists.flatten().flat_map(|facet| graph.matches([Some(facet), None, None]));
                let mut tests = vec![self.in_range(base, term)?];
                for [_, facet, limit] in facets.filter(|edge| edge[1] != vocab::TYPE) {
                    let Term::Literal(limit) = terms.term(limit) else { return Err("a facet takes a literal".into()) };
                    tests.push(built_ins::facet(self.reader.rules.local_name(facet), term, limit)?);
                }
                all(tests)
            }
        })
    }
}
