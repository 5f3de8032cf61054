//! Evaluating expressions. `None` is SPARQL's error.

use super::World;
use super::functions::{call, delegate};
use super::matcher::Matcher;
use super::ops::{Formula, Op};
use super::time::{Length, Point};
use annolog_core::graph::STOP;
use annolog_core::model::{Dictionary, Kind, Number, Operator, Value};
use annolog_program::{Comparison, Expr, Function, PartId};
use smallvec::SmallVec;
use sparopt::algebra::Expression as Oxigraph;

impl World<'_> {
    /// The value of an expression if each `EXISTS` in it has a match or not, as `truths` say.
    pub fn value(&self, expr: &Expr, truths: &[(PartId, bool)], row: &mut [Value]) -> Option<Value> {
        Matcher::whole(self).value_given(expr, truths, row)
    }
}

impl Matcher<'_> {
    #[inline]
    pub(super) fn evaluate(&self, formula: &Formula<'_>, row: &mut [Value]) -> Option<Value> {
        match formula.expr {
            Expr::Exists(nested) => Some(Value::Boolean(self.has_match(formula.plan_of(nested), row))),
            expr => self.value(expr, formula, row),
        }
    }

    /// Its value if each `EXISTS` in it has a match or not, as `truths` say.
    pub(crate) fn value_given(&self, expr: &Expr, truths: &[(PartId, bool)], row: &mut [Value]) -> Option<Value> {
        let plan =
            |&(id, has_match): &(PartId, bool)| (id, Vec::from_iter((!has_match).then(|| Op::Union(Vec::new()))));
        self.value(expr, &Formula { expr, patterns: truths.iter().map(plan).collect() }, row)
    }

    fn value(&self, expr: &Expr, formula: &Formula<'_>, row: &mut [Value]) -> Option<Value> {
        let terms = self.world.terms;
        let mut value = |expr| self.value(expr, formula, row);
        Some(match expr {
            Expr::Constant(id, _) => Value::Term(*id),
            Expr::Slot(slot) => Some(row[*slot].clone()).filter(Value::is_bound)?,
            Expr::IsBound(slot) => Value::Boolean(row[*slot].is_bound()),
            Expr::Not(operand) => Value::Boolean(!value(operand)?.truth(terms)?),
            Expr::And(operands) => decide(false, operands.iter().map(|operand| value(operand)?.truth(terms)))?,
            Expr::Or(operands) => decide(true, operands.iter().map(|operand| value(operand)?.truth(terms)))?,
            Expr::If(parts) => {
                let holds = value(&parts[0])?.truth(terms)?;
                value(&parts[if holds { 1 } else { 2 }])?
            }
            Expr::Coalesce(options) => options.iter().find_map(value)?,
            Expr::In(needle, list) => {
                let needle = value(needle)?;
                decide(true, list.iter().map(|item| compare(Comparison::Equal, &needle, &value(item)?, terms)))?
            }
            Expr::Compare(Comparison::SameTerm, operands) => {
                Value::Boolean(value(&operands[0])?.is_same_term(&value(&operands[1])?, terms))
            }
            Expr::Compare(comparison, operands) => {
                let (a, b) = (self.operand(&operands[0], formula, row)?, self.operand(&operands[1], formula, row)?);
                Value::Boolean(compare(*comparison, &a, &b, terms)?)
            }
            Expr::Arithmetic(operator, operands) => {
                let (a, b) = (self.operand(&operands[0], formula, row)?, self.operand(&operands[1], formula, row)?);
                let result = arithmetic(*operator, &a, &b, terms)?;
                if let Value::Number(Number::Big(big)) = &result {
                    self.world.budget.afford_digits(big.len()).continue_value()?;
                }
                result
            }
            Expr::Exists(nested) => Value::Boolean(self.has_match(formula.plan_of(nested), row)),
            Expr::Call(Function::Defined(_, slot), arguments) if let [Expr::Exists(nested)] = &arguments[..] => {
                let mut first = Value::Unbound;
                let _ = self.run(formula.plan_of(nested), row, &mut |row| {
                    first = row[*slot].clone();
                    STOP
                });
                Some(first).filter(Value::is_bound)?
            }
            Expr::Call(function, arguments) => {
                let arguments: Option<SmallVec<[Value; 4]>> = arguments.iter().map(value).collect();
                call(function, &arguments?, self.world)?
            }
            Expr::Strength(t_norm, slots) => {
                let lowers = slots.iter().filter_map(|&slot| row[slot].number(terms)?.to_units());
                Value::Number(Number::from_units(t_norm.of_all(&mut lowers.collect::<SmallVec<[_; 8]>>())))
            }
        })
    }

    /// Where only the value counts, a numeric constant need not be parsed again.
    #[inline]
    fn operand(&self, expr: &Expr, formula: &Formula<'_>, row: &mut [Value]) -> Option<Value> {
        if let Expr::Constant(_, Some(number)) = expr {
            Some(Value::Number(number.clone()))
        } else {
            self.value(expr, formula, row)
        }
    }
}

/// `||` if `decisive` is true, else `&&`: one decisive operand outweighs errors in the others.
fn decide(decisive: bool, operands: impl Iterator<Item = Option<bool>>) -> Option<Value> {
    let mut otherwise = Some(Value::Boolean(!decisive));
    for operand in operands {
        match operand {
            Some(truth) if truth == decisive => return Some(Value::Boolean(decisive)),
            Some(_) => {}
            None => otherwise = None,
        }
    }
    otherwise
}

pub fn compare(comparison: Comparison, a: &Value, b: &Value, terms: &Dictionary) -> Option<bool> {
    let is_equality = matches!(comparison, Comparison::Equal | Comparison::SameTerm);
    if is_equality && (a.kind(terms)? <= Kind::Iri || b.kind(terms)? <= Kind::Iri) {
        return Some(a == b);
    }
    let order = if let (Some(a), Some(b)) = (a.number(terms), b.number(terms)) {
        a.compare(&b)
    } else if let (Some(a), Some(b)) = (a.string(terms), b.string(terms)) {
        Some(a.cmp(b))
    } else if let Some(seconds) = a.literal(terms).zip(b.literal(terms)).and_then(|(a, b)| Point::difference(a, b)) {
        Some(seconds.cmp(&0.into()))
    } else {
        let build = match comparison {
            Comparison::Less => Oxigraph::Less,
            Comparison::LessOrEqual => Oxigraph::LessOrEqual,
            Comparison::Equal | Comparison::SameTerm => Oxigraph::Equal,
        };
        return delegate_binary(build, a, b, terms)?.truth(terms);
    };
    Some(order.is_some_and(|order| match comparison {
        Comparison::Less => order.is_lt(),
        Comparison::LessOrEqual => order.is_le(),
        Comparison::Equal | Comparison::SameTerm => order.is_eq(),
    }))
}

fn arithmetic(operator: Operator, a: &Value, b: &Value, terms: &Dictionary) -> Option<Value> {
    let scaled = |length: &Value, by: Number| Length::of(length.literal(terms)?)?.scaled(operator, &by)?.literal();
    let elapsed = || Point::difference(a.literal(terms)?, b.literal(terms)?);
    let literal = match (a.number(terms), b.number(terms), operator) {
        (Some(a), Some(b), _) => return a.apply(operator, &b).map(Value::Number),
        (None, Some(by), Operator::Multiply | Operator::Divide) => scaled(a, by)?,
        (Some(by), None, Operator::Multiply) => scaled(b, by)?,
        (.., Operator::Subtract) if let Some(seconds) = elapsed() => oxsdatatypes::DayTimeDuration::new(seconds).into(),
        (.., Operator::Add) => return delegate_binary(Oxigraph::Add, a, b, terms),
        (.., Operator::Subtract) => return delegate_binary(Oxigraph::Subtract, a, b, terms),
        _ => return None,
    };
    Some(Value::from_term(literal, terms))
}

fn delegate_binary(
    build: fn(Box<Oxigraph>, Box<Oxigraph>) -> Oxigraph,
    a: &Value,
    b: &Value,
    terms: &Dictionary,
) -> Option<Value> {
    delegate(&[a.clone(), b.clone()], terms, |operands| {
        build(Box::new(operands[0].clone()), Box::new(operands[1].clone()))
    })
}
