//! Short ways to spell SPARQL's algebra.

use annolog_core::model::{Bound, Id, decimal_text, vocab};
use oxigraph::model::vocab::{rdf, xsd};
use oxigraph::model::{BlankNode, Literal, NamedNode, Variable};
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, PropertyPathExpression,
};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};
use std::collections::BTreeSet;

pub type Variables = BTreeSet<Variable>;

/// A variable that the translation needs. No variable of a rule has a `·` where these do.
pub fn helper(name: &str, suffix: impl std::fmt::Display) -> Variable {
    Variable::new_unchecked(format!("{name}·{suffix}"))
}

pub fn an(local: &str) -> NamedNode {
    NamedNode::new_unchecked([vocab::AN, local].concat())
}

/// A term of the vocabulary.
pub fn named(term: Id) -> NamedNode {
    NamedNode::new_unchecked(vocab::iri(term))
}

/// The number as SPARQL would read it: an integer or a decimal of at most 18 places.
pub fn number(value: f64) -> Literal {
    numeral(Some(value.to_string()).filter(|text| text.len() < 19).unwrap_or_else(|| format!("{value:.15}")))
}

fn numeral(text: String) -> Literal {
    let datatype = if text.contains('.') { xsd::DECIMAL } else { xsd::INTEGER };
    Literal::new_typed_literal(text, datatype)
}

/// The annotations that state a bound.
pub fn ends(bound: Bound) -> Vec<(Id, TermPattern)> {
    let ends = [(vocab::LOWER, bound.lower), (vocab::UPPER, bound.upper)];
    ends.map(|(property, units)| (property, numeral(decimal_text(units)).into())).into()
}

/// A label of one node is a class, and a label of two is a property.
pub fn labelled(label: impl Into<NamedNodePattern>, nodes: &[TermPattern]) -> TriplePattern {
    let (subject, label) = (nodes[0].clone(), label.into());
    match nodes.get(1) {
        Some(object) => TriplePattern { subject, predicate: label, object: object.clone() },
        None => TriplePattern { subject, predicate: rdf::TYPE.into_owned().into(), object: label.into() },
    }
}

/// `triple {| annotations |}`.
pub fn annotated(triple: TriplePattern, annotations: Vec<(Id, TermPattern)>) -> Vec<TriplePattern> {
    if annotations.is_empty() {
        return vec![triple];
    }
    let reifier = TermPattern::from(BlankNode::default());
    let about = |(property, value)| labelled(named(property), &[reifier.clone(), value]);
    [(vocab::REIFIES, triple.into())].into_iter().chain(annotations).map(about).collect()
}

pub fn value(term: &TermPattern) -> Expression {
    match term.clone() {
        TermPattern::Variable(variable) => variable.into(),
        TermPattern::NamedNode(node) => node.into(),
        TermPattern::Literal(literal) => literal.into(),
        _ => unreachable!("an argument is a variable, a name or a literal"),
    }
}

pub fn call(function: Function, arguments: impl IntoIterator<Item = Expression>) -> Expression {
    Expression::FunctionCall(function, arguments.into_iter().collect())
}

/// A sign between two operands, such as `Expression::Less`.
pub type Infix = fn(Box<Expression>, Box<Expression>) -> Expression;

pub fn infix(left: impl Into<Expression>, sign: Infix, right: impl Into<Expression>) -> Expression {
    sign(Box::new(left.into()), Box::new(right.into()))
}

/// The operand must have a truth value.
pub fn not(operand: Expression) -> Expression {
    if let Expression::Not(inner) = operand { *inner } else { Expression::Not(operand.into()) }
}

pub fn exists(group: Group) -> Expression {
    Expression::Exists(group.finish().into())
}

pub fn all(operands: impl IntoIterator<Item = Expression>) -> Expression {
    balanced(operands.into_iter().collect(), Expression::And, true)
}

pub fn any(operands: impl IntoIterator<Item = Expression>) -> Expression {
    balanced(operands.into_iter().collect(), Expression::Or, false)
}

/// So that a long list does not nest deep.
fn balanced(mut operands: Vec<Expression>, sign: Infix, if_empty: bool) -> Expression {
    if operands.len() < 2 {
        return operands.pop().unwrap_or_else(|| Literal::from(if_empty).into());
    }
    let later = operands.split_off(operands.len() / 2);
    infix(balanced(operands, sign, if_empty), sign, balanced(later, sign, if_empty))
}

pub fn aggregate(name: AggregateFunction, argument: impl Into<Expression>) -> AggregateExpression {
    AggregateExpression::FunctionCall { name, expr: argument.into(), distinct: false }
}

pub const COUNT_ROWS: AggregateExpression = AggregateExpression::CountSolutions { distinct: false };

/// What stands between a pair of braces. As in SPARQL, its filters apply to the whole of it.
#[derive(Clone, Default)]
pub struct Group {
    pattern: GraphPattern,
    filters: Vec<Expression>,
    /// It has a union or inline data, so a row may come twice.
    pub may_repeat: bool,
}

impl From<GraphPattern> for Group {
    fn from(pattern: GraphPattern) -> Self {
        Self { pattern, filters: Vec::new(), may_repeat: true }
    }
}

impl Group {
    pub fn path(subject: &TermPattern, path: PropertyPathExpression, object: &TermPattern) -> Self {
        GraphPattern::Path { subject: subject.clone(), path, object: object.clone() }.into()
    }

    pub fn of(patterns: Vec<TriplePattern>) -> Self {
        Self { pattern: GraphPattern::Bgp { patterns }, ..Self::default() }
    }

    pub fn values(variables: Vec<Variable>, bindings: Vec<Vec<Option<spargebra::term::GroundTerm>>>) -> Self {
        GraphPattern::Values { variables, bindings }.into()
    }

    pub fn union(self, other: Self) -> Self {
        let (left, right) = (self.finish().into(), other.finish().into());
        GraphPattern::Union { left, right }.into()
    }

    pub fn and(mut self, other: Self) -> Self {
        self.filters.extend(other.filters);
        let pattern = GraphPattern::Join { left: self.pattern.into(), right: other.pattern.into() };
        Self { pattern, filters: self.filters, may_repeat: self.may_repeat || other.may_repeat }
    }

    pub fn filter(mut self, condition: Expression) -> Self {
        self.filters.push(condition);
        self
    }

    pub fn bind(self, variable: &Variable, expression: Expression) -> Self {
        Self {
            pattern: GraphPattern::Extend { inner: self.pattern.into(), variable: variable.clone(), expression },
            ..self
        }
    }

    /// `SELECT variables { self }`.
    pub fn select(self, variables: impl IntoIterator<Item = Variable>) -> Self {
        let pattern = GraphPattern::Project { inner: self.finish().into(), variables: variables.into_iter().collect() };
        Self { pattern, ..Self::default() }
    }

    /// `SELECT DISTINCT variables { self }`.
    pub fn distinct(self, variables: impl IntoIterator<Item = Variable>) -> Self {
        Self { pattern: GraphPattern::Distinct { inner: self.select(variables).pattern.into() }, ..Self::default() }
    }

    /// One row for each value of `keys`, with the aggregates of its rows.
    pub fn group_by(self, keys: &Variables, aggregates: Vec<(Variable, AggregateExpression)>) -> Self {
        let variables = keys.iter().cloned().collect();
        Self { pattern: GraphPattern::Group { inner: self.finish().into(), variables, aggregates }, ..Self::default() }
    }

    pub fn finish(self) -> GraphPattern {
        self.filters.into_iter().fold(self.pattern, |inner, expr| GraphPattern::Filter { expr, inner: inner.into() })
    }
}
