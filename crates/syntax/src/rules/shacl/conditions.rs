//! Whether a node conforms to a shape, as an expression in a rule's body. So a condition follows time, doubt and
//! edits as any other pattern does.

use super::graph::Result;
use super::queries::this;
use super::shape::{Shape, ShapeId, Test, are_unordered, is_well_formed};
use crate::rules::algebra::{Group, all, any, call, exists, helper, infix, labelled, named, not, value};
use annolog_core::model::{Dictionary, Id, Kind, vocab};
use annolog_program::{Callback, Comparison, Functions};
use oxigraph::model::{Literal, NamedNode, Term, Variable};
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function, PropertyPathExpression};
use spargebra::term::TermPattern;

/// Shapes that are shared can make an expression exponentially large.
const MAX_HELPERS: usize = 2000;
const MAX_DEPTH: usize = 40;
const ARE_UNORDERED: &str = "urn:x-annolog:areUnordered";
const IS_WELL_FORMED: &str = "urn:x-annolog:isWellFormed";

/// Writes the patterns of one rule.
pub(super) struct Translator<'a> {
    pub terms: &'a Dictionary,
    /// It gains those that the patterns call.
    pub functions: &'a mut Functions,
    helpers: usize,
    /// The shapes that are being translated.
    within: Vec<ShapeId>,
}

pub(super) fn instance(node: &Variable, class: &TermPattern) -> Group {
    use PropertyPathExpression::{Sequence, ZeroOrMore};
    let step = |property| Box::new(named(property).into());
    Group::path(&node.clone().into(), Sequence(step(vocab::TYPE), ZeroOrMore(step(vocab::SUB_CLASS_OF)).into()), class)
}

/// An error counts as false.
fn surely(test: Expression) -> Expression {
    Expression::Coalesce(vec![test, Literal::from(false).into()])
}

fn compare(a: impl Into<Expression>, comparison: Comparison, b: impl Into<Expression>) -> Expression {
    let (a, b) = (a.into(), b.into());
    let are_unordered = call(Function::Custom(NamedNode::new_unchecked(ARE_UNORDERED)), [a.clone(), b.clone()]);
    let sign = if let Comparison::Less = comparison { Expression::Less } else { Expression::LessOrEqual };
    surely(all([infix(a, sign, b), not(are_unordered)]))
}

fn integer(count: usize) -> Literal {
    Literal::from(count as u64)
}

impl<'a> Translator<'a> {
    pub fn new(terms: &'a Dictionary, functions: &'a mut Functions) -> Self {
        let check = |terms: &[Term]| {
            Some(Literal::from(matches!(&terms[0], Term::Literal(own) if is_well_formed(own.as_ref()))).into())
        };
        functions.functions.insert(IS_WELL_FORMED.into(), Callback::new(check));
        let check = |terms: &[Term]| {
            Some(
                Literal::from(
                    !matches!(terms, [Term::Literal(a), Term::Literal(b)] if !are_unordered(a.as_ref(), b.as_ref())),
                )
                .into(),
            )
        };
        functions.functions.insert(ARE_UNORDERED.into(), Callback::new(check));
        Self { terms, functions, helpers: 0, within: Vec::new() }
    }

    pub fn helper(&mut self) -> Result<Variable> {
        self.helpers += 1;
        if self.helpers > MAX_HELPERS {
            Err("it contains itself, or is too large".into())
        } else {
            Ok(helper("value", self.helpers))
        }
    }

    pub fn constant(&self, term: Id) -> Result<TermPattern> {
        match self.terms.term(term) {
            Term::NamedNode(node) => Ok(node.into()),
            Term::Literal(literal) => Ok(literal.into()),
            _ => Err("a blank node in a file of rules stands for nothing in the data".into()),
        }
    }

    pub fn edge(&self, from: &Variable, property: Id, to: &Variable) -> Group {
        let property = NamedNode::new_unchecked(self.terms.iri(property).unwrap_or_default());
        Group::of(vec![labelled(property, &[from.clone().into(), to.clone().into()])])
    }

    pub fn conforms(&mut self, shapes: &[Shape], shape: ShapeId, node: &Variable) -> Result<Expression> {
        if self.within.contains(&shape) || self.within.len() > MAX_DEPTH {
            return Err("the shape of a condition cannot be recursive, nor nested so deep".into());
        }
        self.helper()?;
        self.within.push(shape);
        let tests = shapes[shape]
            .constraints
            .iter()
            .map(|own| self.test(shapes, &shapes[shape], &own.test, node))
            .collect::<Result<Vec<_>>>();
        self.within.pop();
        tests.map(all)
    }

    /// A variable for the shape's values at the node, and the pattern that gives them.
    fn values(&mut self, shape: &Shape, node: &Variable) -> Result<(Variable, Group)> {
        let Some(path) = &shape.path else { return Ok((node.clone(), Group::default())) };
        let own = self.helper()?;
        Ok((own.clone(), Group::path(&node.clone().into(), super::path::as_one(path, self.terms), &own.into())))
    }

    fn test(&mut self, shapes: &[Shape], shape: &Shape, test: &Test, node: &Variable) -> Result<Expression> {
        let ((own, values), other) = (self.values(shape, node)?, self.helper()?);
        let some = |test: Expression| if shape.path.is_some() { exists(values.clone().filter(test)) } else { test };
        let at_least = |count: usize, test: Expression| match count {
            0 | 1 => {
                if count == 0 {
                    all([])
                } else {
                    some(test)
                }
            }
            _ if shape.path.is_none() => any([]),
            _ => {
                let counted = AggregateExpression::FunctionCall {
                    name: AggregateFunction::Count,
                    expr: own.clone().into(),
                    distinct: true,
                };
                let counts =
                    values.clone().filter(test).group_by(&[node.clone()].into(), vec![(other.clone(), counted)]);
                exists(counts.filter(infix(other.clone(), Expression::GreaterOrEqual, integer(count))))
            }
        };
        let of = |function, term: &Variable| call(function, [term.clone().into()]);
        let length = || call(Function::StrLen, [of(Function::Str, &own)]);
        let is =
            |this: &Self, term| Result::<_>::Ok(infix(own.clone(), Expression::SameTerm, value(&this.constant(term)?)));
        let parts = test.shapes().map(|(part, _)| self.conforms(shapes, part, &own)).collect::<Result<Vec<_>>>()?;
        let qualifies =
            || all(parts.iter().enumerate().map(|(at, part)| if at == 0 { part.clone() } else { not(part.clone()) }));
        let each = match test {
            Test::MinCount(count) => return Ok(at_least(*count, all([]))),
            Test::MaxCount(count) => return Ok(not(at_least(count + 1, all([])))),
            Test::MinQualified(count, _) => return Ok(at_least(*count, qualifies())),
            Test::MaxQualified(count, _) => return Ok(not(at_least(count + 1, qualifies()))),
            Test::HasValue(term) => return Ok(some(is(self, *term)?)),
            Test::UniqueLang => {
                let (second, again) = self.values(shape, node)?;
                let is_twin = [
                    not(infix(own.clone(), Expression::SameTerm, second.clone())),
                    infix(of(Function::Lang, &own), Expression::Equal, of(Function::Lang, &second)),
                    not(infix(of(Function::Lang, &own), Expression::Equal, Literal::from(""))),
                ];
                return Ok(not(exists(values.and(again).filter(all(is_twin)))));
            }
            Test::Equals(property) => {
                let is_missing = not(some(infix(own.clone(), Expression::SameTerm, other.clone())));
                let has_fewer = exists(self.edge(node, *property, &other).filter(is_missing));
                return Ok(all([not(has_fewer), not(some(not(exists(self.edge(node, *property, &own)))))]));
            }
            Test::Query(query) => {
                let given = [(this(), node), (Variable::new_unchecked("value"), &own)];
                let mut given = Vec::from_iter(
                    given
                        .into_iter()
                        .take(1 + usize::from(query.is_ask))
                        .map(|(name, term)| (name, Expression::from(term.clone()))),
                );
                for (name, term) in &query.arguments {
                    given.push((name.clone(), value(&self.constant(*term)?)));
                }
                let (name, function) = (
                    format!("urn:x-annolog:constraint:{}", self.helpers),
                    given.iter().map(|own| (own.0.clone(), false)),
                );
                self.functions.defined.insert(name.clone(), Ok(query.as_function(function.collect(), false)?.into()));
                let has_row =
                    call(Function::Custom(NamedNode::new_unchecked(name)), given.into_iter().map(|own| own.1));
                if !query.is_ask {
                    return Ok(not(has_row));
                }
                has_row
            }
            Test::Class(class) => exists(instance(&own, &self.constant(*class)?)),
            Test::Datatype(datatype) => {
                let is_well_formed = of(Function::Custom(NamedNode::new_unchecked(IS_WELL_FORMED)), &own);
                surely(all([infix(of(Function::Datatype, &own), Expression::Equal, datatype.clone()), is_well_formed]))
            }
            Test::NodeKind(kinds) => any(kinds.iter().map(|kind| match kind {
                Kind::Blank => of(Function::IsBlank, &own),
                Kind::Iri => of(Function::IsIri, &own),
                _ => of(Function::IsLiteral, &own),
            })),
            Test::Above(comparison, limit) => compare(value(&self.constant(*limit)?), *comparison, own.clone()),
            Test::Below(comparison, limit) => compare(own.clone(), *comparison, value(&self.constant(*limit)?)),
            Test::MinLength(count) => compare(integer(*count), Comparison::LessOrEqual, length()),
            Test::MaxLength(count) => compare(length(), Comparison::LessOrEqual, integer(*count)),
            Test::Pattern(_, texts) => surely(call(
                Function::Regex,
                [of(Function::Str, &own)].into_iter().chain(texts.clone().map(|text| Literal::from(text).into())),
            )),
            Test::LanguageIn(tags) => surely(any(tags.iter().map(|tag| {
                call(Function::LangMatches, [of(Function::Lang, &own), Literal::from(tag.as_str()).into()])
            }))),
            Test::Disjoint(property) => not(exists(self.edge(node, *property, &own))),
            Test::LessThan(comparison, property) => not(exists(
                self.edge(node, *property, &other).filter(not(compare(own.clone(), *comparison, other.clone()))),
            )),
            Test::Not(_) => not(all(parts)),
            Test::And(_) | Test::Property(_) => all(parts),
            Test::Or(_) => any(parts),
            Test::Xone(_) => {
                let count =
                    |part| Expression::If(Box::new(part), Box::new(integer(1).into()), Box::new(integer(0).into()));
                let sum = parts
                    .into_iter()
                    .fold(integer(0).into(), |sum: Expression, part| infix(sum, Expression::Add, count(part)));
                infix(sum, Expression::Equal, integer(1))
            }
            Test::Closed(allowed) => {
                let allowed = allowed.iter().map(|&term| Ok(value(&self.constant(term)?))).collect::<Result<_>>()?;
                let edges = Group::of(vec![labelled(other.clone(), &[own.clone().into(), self.helper()?.into()])]);
                not(exists(edges.filter(not(Expression::In(Box::new(other.clone().into()), allowed)))))
            }
            Test::In(members) => any(members.iter().map(|&member| is(self, member)).collect::<Result<Vec<_>>>()?),
        };
        Ok(not(some(not(each))))
    }
}
