//! What each of SHACL Core's constraints asks of a node.

use super::checker::Checker;
use super::model::tidy;
use super::view::Nodes;
use annolog_core::graph::{Flow, GO_ON};
use annolog_core::model::{Id, Kind, TooHard, Value, excerpt};
use annolog_engine::eval::compare;
use annolog_program::{Comparison, Path};
use annolog_syntax::rules::shacl::{ShapeId, Test, are_unordered, is_well_formed};
use oxigraph::model::{Literal, NamedNode, Term};
use std::collections::BTreeMap;
use std::sync::Arc;

/// How a constraint is broken at a focus node.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Fault {
    /// By its values together.
    Whole,
    Value(Id),
    /// A property and its object, which a closed shape does not allow.
    Stray([Id; 2]),
    Solution(Arc<Solution>),
}

/// What a query says of a violation.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Solution {
    pub value: Option<Term>,
    pub path: Option<NamedNode>,
    pub messages: Vec<Literal>,
}

impl Checker<'_> {
    /// Visits each fault with the position of its constraint.
    pub fn faults(&self, shape: ShapeId, focus: Id, visit: &mut dyn FnMut(usize, Fault) -> Flow) -> Flow {
        let (own, terms) = (&self.model.shapes[shape], self.view.world.terms);
        let values = self.view.values(own.path.as_ref(), focus);
        let others = |property: Id| self.view.values(Some(&Path::Edge(property)), focus);
        for (index, constraint) in own.constraints.iter().enumerate() {
            let mut unless = |holds: bool, fault: Fault| if holds { GO_ON } else { visit(index, fault) };
            let mut missing = |from: &Nodes, among: &Nodes| {
                from.iter().try_for_each(|&value| unless(among.binary_search(&value).is_ok(), Fault::Value(value)))
            };
            let listed =
                |node| self.listed.get(&(shape, index)).and_then(|faults| faults.get(node)).into_iter().flatten();
            let qualified = |shapes: &[ShapeId]| values.iter().filter(|&&value| self.qualifies(shapes, value)).count();
            match constraint.test {
                Test::MinCount(count) => unless(values.len() >= count, Fault::Whole),
                Test::MaxCount(count) => unless(values.len() <= count, Fault::Whole),
                Test::MinQualified(count, ref shapes) => unless(qualified(shapes) >= count, Fault::Whole),
                Test::MaxQualified(count, ref shapes) => unless(qualified(shapes) <= count, Fault::Whole),
                Test::HasValue(value) => unless(values.binary_search(&value).is_ok(), Fault::Whole),
                Test::UniqueLang => {
                    let mut counts = BTreeMap::<_, usize>::new();
                    values
                        .iter()
                        .filter_map(|&value| terms.literal(value)?.language())
                        .for_each(|tag| *counts.entry(tag).or_default() += 1);
                    counts.into_values().try_for_each(|count| unless(count < 2, Fault::Whole))
                }
                Test::Equals(property) => {
                    let others = others(property);
                    missing(&values, &others)?;
                    missing(&others, &values)
                }
                Test::Disjoint(property) => values.iter().try_for_each(|&value| {
                    unless(!self.view.has([focus, property, value].map(Some)), Fault::Value(value))
                }),
                Test::LessThan(comparison, property) => {
                    let others = others(property);
                    let mut pairs = values.iter().flat_map(|&value| others.iter().map(move |&other| (value, other)));
                    pairs.try_for_each(|(value, other)| {
                        self.model.budget.afford(0)?;
                        unless(self.is_ordered(comparison, value, other), Fault::Value(value))
                    })
                }
                Test::Closed(_) => values.iter().flat_map(listed).try_for_each(|fault| unless(false, fault.clone())),
                Test::Query(_) => listed(&focus).try_for_each(|fault| unless(false, fault.clone())),
                ref test => values.iter().try_for_each(|&value| unless(self.accepts(test, value), Fault::Value(value))),
            }?;
        }
        GO_ON
    }

    /// A long path can give many nodes the same many values. If no constraint counts those or compares them with the
    /// node's own, each value is judged once, and the path is followed back from the verdicts.
    pub fn failing_together(&self, shape: ShapeId, nodes: &[Id]) -> Option<Vec<Id>> {
        let own = &self.model.shapes[shape];
        let is_long = |path: &&Path| {
            !matches!(path, Path::Edge(_)) && !matches!(path, Path::Reverse(inner) if matches!(**inner, Path::Edge(_)))
        };
        let is_joint = |test: &Test| {
            use Test::*;
            matches!(test, MinCount(0 | 2..) | MinQualified(0 | 2.., _) | MaxCount(_) | MaxQualified(..) | UniqueLang)
                || matches!(test, Equals(_) | Disjoint(_) | LessThan(..) | Closed(_) | Query(_))
        };
        let path = own
            .path
            .as_ref()
            .filter(is_long)
            .filter(|_| nodes.len() > 1 && !own.constraints.iter().any(|own| is_joint(&own.test)))?;
        let routes = self.view.routes(path, nodes);
        let (values, mut failed) = (routes.ends(), Vec::new());
        for constraint in &own.constraints {
            let needs_one = matches!(constraint.test, Test::MinCount(_) | Test::MinQualified(..) | Test::HasValue(_));
            let decides = |&value: &Id| match constraint.test {
                Test::MinCount(_) => true,
                Test::MinQualified(_, ref shapes) => self.qualifies(shapes, value),
                Test::HasValue(wanted) => value == wanted,
                ref test => !self.accepts(test, value),
            };
            let reaching = routes.starts(values.iter().copied().filter(decides));
            failed.extend(nodes.iter().filter(|node| reaching.binary_search(node).is_ok() != needs_one));
        }
        Some(tidy(failed))
    }

    fn qualifies(&self, shapes: &[ShapeId], value: Id) -> bool {
        shapes.iter().enumerate().all(|(at, &own)| self.conforms(own, value) == (at == 0))
    }

    fn is_ordered(&self, comparison: Comparison, a: Id, b: Id) -> bool {
        let terms = self.view.world.terms;
        terms.literal(a).zip(terms.literal(b)).is_some_and(|(a, b)| !are_unordered(a, b))
            && compare(comparison, &Value::Term(a), &Value::Term(b), terms) == Some(true)
    }

    /// For the tests that each value has to pass by itself.
    fn accepts(&self, test: &Test, value: Id) -> bool {
        let terms = self.view.world.terms;
        let text = || terms.iri(value).or_else(|| Some(terms.literal(value)?.value()));
        let length = || text().map(|text| text.chars().count());
        match *test {
            Test::Class(class) => terms.kind(value) != Kind::Literal && self.view.is_instance(value, class),
            Test::Datatype(ref datatype) => {
                terms.literal(value).is_some_and(|own| own.datatype() == *datatype && is_well_formed(own))
            }
            Test::NodeKind(kinds) => kinds.contains(&terms.kind(value)),
            Test::Above(comparison, limit) => self.is_ordered(comparison, limit, value),
            Test::Below(comparison, limit) => self.is_ordered(comparison, value, limit),
            Test::MinLength(least) => length().is_some_and(|length| length >= least),
            Test::MaxLength(most) => length().is_some_and(|length| length <= most),
            Test::Pattern(ref pattern, [ref spelling, _]) => text().is_some_and(|text| {
                let give_up = |TooHard| {
                    self.model.budget.exceed(format!("too long for the pattern {}", excerpt(spelling))).is_break()
                };
                pattern.is_match(text).unwrap_or_else(give_up)
            }),
            Test::LanguageIn(ref ranges) => terms.literal(value).and_then(|own| own.language()).is_some_and(|tag| {
                let covers = |range: &String| {
                    tag.strip_prefix(range).is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
                };
                ranges.iter().any(|range| range == "*" || covers(range))
            }),

            Test::Not(shape) => !self.conforms(shape, value),
            Test::Property(shape) => self.conforms(shape, value),
            Test::And(ref shapes) => shapes.iter().all(|&shape| self.conforms(shape, value)),
            Test::Or(ref shapes) => shapes.iter().any(|&shape| self.conforms(shape, value)),
            Test::Xone(ref shapes) => shapes.iter().filter(|&&shape| self.conforms(shape, value)).count() == 1,
            Test::In(ref members) => members.binary_search(&value).is_ok(),
            _ => unreachable!("`faults` decides the tests of all values together"),
        }
    }
}
