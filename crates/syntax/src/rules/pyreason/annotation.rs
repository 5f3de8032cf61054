//! Annotation functions, which compute a head's bound from the distinct atoms that each clause matched for it.

use super::syntax::Clause;
use super::translate::Translator;
use crate::input::pyreason::Atom;
use crate::rules::algebra::{COUNT_ROWS, Group, aggregate, an, call, helper, infix, number, value};
use oxigraph::model::{Literal, vocab::xsd};
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function};

const BUILT_IN: [&str; 4] = ["average", "average_lower", "maximum", "minimum"];

/// The clauses that are no comparisons, each with its position.
type Measured<'a> = [(usize, &'a Clause)];

fn text(text: impl Into<String>) -> Expression {
    Literal::from(text.into()).into()
}

impl Translator<'_> {
    /// `body`, with the function's bound in `?lower·` and `?upper·`.
    pub fn annotation(&self, mut body: Group, name: &str, is_negated: bool) -> Result<Group, String> {
        let is_registered = !BUILT_IN.contains(&name) || self.function(name, "").is_ok();
        let (all, keys) = (&self.source.clauses, self.variables([&self.source.head]));
        let clauses: Vec<_> = all.iter().enumerate().filter(|(_, clause)| clause.comparison.is_none()).collect();
        let [l, u, low, high] = ["l", "u", "low", "high"].map(|name| helper(name, ""));
        for &(index, Clause { atom, .. }) in &clauses {
            let aggregates = match is_registered {
                true => vec![("atoms", self.as_json(atom))],
                false => vec![
                    ("l", aggregate(AggregateFunction::Sum, l.clone())),
                    ("u", aggregate(AggregateFunction::Sum, u.clone())),
                    ("top", aggregate(AggregateFunction::Max, u.clone())),
                    ("n", COUNT_ROWS),
                ],
            };
            let columns = (&keys | &self.variables([atom])).into_iter().chain([l.clone(), u.clone()]);
            let atoms = self.conjunction(Group::default(), 0..all.len(), Some(index)).distinct(columns);
            let aggregates = aggregates.into_iter().map(|(name, aggregate)| (helper(name, index), aggregate));
            body = body.and(atoms.group_by(&keys, aggregates.collect()));
        }
        if is_registered {
            let result = helper("result", "");
            let end =
                |part| call(Function::Custom(xsd::DOUBLE.into()), [call(part, [result.clone().into(), text(",")])]);
            body = body.bind(&result, self.registered(name, &clauses)?);
            body = body.bind(&low, end(Function::StrBefore)).bind(&high, end(Function::StrAfter));
        } else {
            let [lower, upper] = built_in(name, &clauses).ok_or(format!("{name} needs a clause to work on"))?;
            // PyReason's own functions say nothing where their ends cross.
            let is_bound = infix(low.clone(), Expression::LessOrEqual, high.clone());
            body = body.bind(&low, lower).bind(&high, upper).filter(is_bound);
        }
        let rest = |end| infix(number(1.0), Expression::Subtract, end);
        let [lower, upper] = if is_negated { [rest(high), rest(low)] } else { [low.into(), high.into()] };
        Ok(body.bind(&helper("lower", ""), lower).bind(&helper("upper", ""), upper))
    }

    /// A clause's atoms as the items of a JSON list, each `[lower, upper, node...]`.
    fn as_json(&self, atom: &Atom) -> AggregateExpression {
        let string = |value: Expression| call(Function::Str, [value]);
        let mut parts = vec![text("["), string(helper("l", "").into()), text(","), string(helper("u", "").into())];
        for node in self.nodes(atom).iter().map(value) {
            let iri =
                Expression::If(call(Function::IsIri, [node.clone()]).into(), string(node).into(), text("").into());
            parts.extend([text(",\""), iri, text("\"")]);
        }
        parts.push(text("]"));
        aggregate(AggregateFunction::GroupConcat { separator: Some(",".into()) }, call(Function::Concat, parts))
    }

    /// A registered function gets one JSON text, and gives `"lower,upper"`.
    fn registered(&self, name: &str, clauses: &Measured<'_>) -> Result<Expression, String> {
        let function = self.function(name, &format!("none of {}, and ", BUILT_IN.join(", ")))?;
        let mut parts = vec![text("[")];
        for (position, &(index, Clause { atom, weight, .. })) in clauses.iter().enumerate() {
            let names: Vec<_> = atom.arguments.iter().map(|argument| argument.name()).collect();
            let about = serde_json::json!({"label": atom.label, "variables": names, "weight": weight}).to_string();
            let opening = format!(r#"{}{},"atoms":["#, if position > 0 { "," } else { "" }, &about[..about.len() - 1]);
            parts.extend([text(opening), helper("atoms", index).into(), text("]}")]);
        }
        parts.push(text("]"));
        Ok(call(function, [call(Function::Concat, parts)]))
    }
}

/// The lower and the upper end, from the aggregates of each clause. `None` without a clause.
fn built_in(name: &str, clauses: &Measured<'_>) -> Option<[Expression; 2]> {
    let each = |aggregate: &'static str, is_weighted: bool| {
        clauses.iter().map(move |&(index, clause)| {
            infix(number(if is_weighted { clause.weight } else { 1.0 }), Expression::Multiply, helper(aggregate, index))
        })
    };
    let sum = |aggregate, is_weighted| each(aggregate, is_weighted).reduce(|a, b| infix(a, Expression::Add, b));
    let average = |end| Some(infix(sum(end, true)?, Expression::Divide, sum("n", false)?));
    let extreme = |which, end, is_weighted| call(Function::Custom(an(which)), each(end, is_weighted));
    match name {
        "average" => Some([average("l")?, average("u")?]),
        "average_lower" => Some([average("l")?, extreme("max", "top", false)]),
        _ => clauses.first().map(|_| [extreme(&name[..3], "l", true), extreme(&name[..3], "u", true)]),
    }
}
