//! Function calls. Oxigraph evaluates SPARQL's, but for the most frequent and those where it would respell a term.

use super::World;
use annolog_core::model::{Big, Dictionary, Kind, Number, Operator, Pattern, TooHard, Value, vocab};
use annolog_program::{Callback, Function};
use oxigraph::model::{BlankNode, Literal, NamedNode, NamedOrBlankNode, Term, Triple, Variable};
use oxiri::Iri;
use rustc_hash::FxHashMap;
use spareval::QueryEvaluator;
use spargebra::algebra::Function as Standard;
use sparopt::algebra::Expression;
use std::{cell::RefCell, hash::BuildHasher, rc::Rc};

/// Stands for the aggregate `an:ranked`, as the datatype of a list of numbers from the highest down.
pub(super) fn ranked_datatype() -> NamedNode {
    NamedNode::new_unchecked([vocab::AN, "ranked"].concat())
}

pub(super) fn call(function: &Function, arguments: &[Value], world: &World<'_>) -> Option<Value> {
    let terms = world.terms;
    let degrees = || arguments.iter().map(|argument| argument.degree(terms)).collect::<Option<Vec<_>>>();
    match function {
        Function::Standard(standard) => call_standard(standard, arguments, world),
        Function::Iri(_) if arguments[0].kind(terms)? == Kind::Iri => Some(arguments[0].clone()),
        Function::Iri(base) => {
            let text = arguments[0].string(terms)?;
            let iri = base.as_ref().map_or_else(|| Iri::parse(text.to_owned()), |base| base.resolve(text)).ok()?;
            Some(Value::from_term(NamedNode::from(iri), terms))
        }
        Function::LabelledBlank => {
            arguments[0].string(terms)?;
            let label = format!("q{:016x}", rustc_hash::FxBuildHasher.hash_one(arguments));
            Some(Value::from_term(BlankNode::new_unchecked(label), terms))
        }
        Function::Min => degrees()?.into_iter().min_by(|a, b| a.total_cmp(b)).map(Value::Number),
        Function::Max => degrees()?.into_iter().max_by(|a, b| a.total_cmp(b)).map(Value::Number),
        Function::Lukasiewicz => {
            let add = |sum: Number, degree: Number| sum.apply(Operator::Add, &degree.rounded()?);
            let sum = degrees()?.into_iter().try_fold(Number::Integer(1 - arguments.len() as i64).rounded()?, add)?;
            Some(Value::Number(if sum.total_cmp(&Number::Integer(0)).is_lt() { Number::from_units(0) } else { sum }))
        }
        Function::Nth => {
            let ranked = arguments[0].literal(terms).filter(|literal| literal.datatype() == ranked_datatype())?;
            let rank = annolog_core::model::parse_step(arguments[1].number(terms)?.literal().value())?;
            let digits = ranked.value().split_whitespace().nth(usize::try_from(rank.checked_sub(1)?).ok()?)?;
            Number::parse_leniently(Literal::from(digits).as_ref()).map(Value::Number)
        }
        Function::Custom(_, callback) => call_back(callback, arguments, terms),
        Function::Defined(..) => unreachable!("the matcher runs its pattern"),
    }
}

pub(super) fn call_back(callback: &Callback, arguments: &[Value], terms: &Dictionary) -> Option<Value> {
    let arguments: Option<Vec<_>> = arguments.iter().map(|argument| argument.to_term(terms)).collect();
    callback.call(&arguments?).map(|term| Value::from_term(term, terms))
}

fn call_standard(function: &Standard, arguments: &[Value], world: &World<'_>) -> Option<Value> {
    let terms = world.terms;
    let string = |index: usize| arguments[index].string(terms);
    let term = |index: usize| arguments[index].to_term(terms);
    let is = |kind: Kind| Some(Value::Boolean(arguments[0].kind(terms)? == kind));
    let are_strings = || arguments.iter().all(|argument| argument.string(terms).is_some());
    // A string that doubles in each round must meet the limit before it meets the allocator.
    let fits = |bytes: usize| world.budget.afford(bytes.saturating_mul(64)).is_continue();
    let result: Term = match function {
        Standard::IsIri => return is(Kind::Iri),
        Standard::IsBlank => return is(Kind::Blank),
        Standard::IsLiteral => return is(Kind::Literal),
        Standard::Contains if are_strings() => return Some(Value::Boolean(string(0)?.contains(string(1)?))),
        Standard::StrStarts if are_strings() => return Some(Value::Boolean(string(0)?.starts_with(string(1)?))),
        Standard::StrEnds if are_strings() => return Some(Value::Boolean(string(0)?.ends_with(string(1)?))),
        Standard::Str => Literal::from(arguments[0].text(terms)?.into_owned()).into(),
        Standard::Concat if !fits(arguments.iter().filter_map(|a| a.literal(terms)).map(|l| l.value().len()).sum()) => {
            return None;
        }
        Standard::Concat if are_strings() => {
            Literal::from((0..arguments.len()).filter_map(string).collect::<String>()).into()
        }
        Standard::Datatype => Literal::try_from(term(0)?).ok()?.datatype().into_owned().into(),
        Standard::StrDt => {
            let datatype = NamedNode::try_from(term(1)?).ok()?;
            let needs_language =
                matches!(datatype.as_str().strip_prefix(vocab::RDF), Some("langString" | "dirLangString"));
            Literal::new_typed_literal(string(0).filter(|_| !needs_language)?, datatype).into()
        }
        Standard::Triple => {
            Triple::new(NamedOrBlankNode::try_from(term(0)?).ok()?, NamedNode::try_from(term(1)?).ok()?, term(2)?)
                .into()
        }
        Standard::Object => match term(0)? {
            Term::Triple(triple) => triple.object,
            _ => return None,
        },
        Standard::Regex | Standard::Replace => {
            let text = arguments[0].literal(terms).filter(|text| string(0).is_some() || text.language().is_some())?;
            let flags_at = if *function == Standard::Regex { 2 } else { 3 };
            let flags = if flags_at < arguments.len() { string(flags_at)? } else { "" };
            let (spelling, pattern) = (string(1)?, pattern(string(1)?, flags)?);
            let give_up = |TooHard| {
                _ = world.budget.exceed(format!("too long for the pattern {}", annolog_core::model::excerpt(spelling)))
            };
            if *function == Standard::Regex {
                return pattern.is_match(text.value()).map_err(give_up).ok().map(Value::Boolean);
            }
            let replacement = string(2).filter(|with| fits(text.value().len() * with.len().max(1)))?;
            let replaced =
                pattern.replace(text.value(), &pattern.replacement(replacement, flags).ok()?).map_err(give_up).ok()?;
            match (text.language(), text.direction()) {
                (Some(tag), Some(to)) => Literal::new_directional_language_tagged_literal_unchecked(replaced, tag, to),
                (Some(tag), None) => Literal::new_language_tagged_literal_unchecked(replaced, tag),
                (None, _) => Literal::from(replaced),
            }
            .into()
        }
        Standard::Custom(datatype) => return super::cast::cast(&arguments[0], datatype, terms),
        Standard::IsNumeric => return Some(Value::Boolean(arguments[0].number(terms).is_some())),
        Standard::Abs | Standard::Ceil | Standard::Floor | Standard::Round => {
            return delegate_call(function, arguments, terms)
                .or_else(|| round(function, &*arguments[0].number(terms)?.big()?));
        }
        _ => return delegate_call(function, arguments, terms),
    };
    Some(Value::from_term(result, terms))
}

/// For the numbers that are too large for Oxigraph.
fn round(function: &Standard, number: &Big) -> Option<Value> {
    let mut rounded = match function {
        Standard::Abs => std::cmp::max_by(number.clone(), number.negated(), Big::compare),
        Standard::Ceil => number.negated().floor().negated(),
        Standard::Floor => number.floor(),
        _ => number.apply(Operator::Add, &Big::new(5, 1, false))?.floor(),
    };
    rounded.is_integer = number.is_integer;
    Some(Value::Number(rounded.into()))
}

pub(super) fn delegate_call(function: &Standard, arguments: &[Value], terms: &Dictionary) -> Option<Value> {
    delegate(arguments, terms, |operands| Expression::FunctionCall(function.clone(), operands))
}

/// Has Oxigraph evaluate the expression that `build` makes of variables that hold `arguments`.
pub(super) fn delegate(
    arguments: &[Value],
    terms: &Dictionary,
    build: impl FnOnce(Vec<Expression>) -> Expression,
) -> Option<Value> {
    thread_local!(static EVALUATOR: QueryEvaluator = QueryEvaluator::new());
    let variables: Vec<_> = (0..arguments.len()).map(|index| Variable::new_unchecked(index.to_string())).collect();
    let values: Vec<_> = arguments.iter().map(|argument| argument.to_term(terms)).collect::<Option<_>>()?;
    let expression = build(variables.iter().cloned().map(Expression::Variable).collect());
    let result =
        EVALUATOR.with(|evaluator| evaluator.evaluate_expression(&expression, variables.iter().zip(values)))?;
    Some(Value::from_term(result, terms))
}

fn pattern(pattern: &str, flags: &str) -> Option<Rc<Pattern>> {
    const CACHED: usize = 64;
    type Cache = FxHashMap<(String, String), Option<Rc<Pattern>>>;
    thread_local!(static CACHE: RefCell<Cache> = RefCell::default());
    let compile = || Pattern::new(pattern, flags).ok().map(Rc::new);
    CACHE.with_borrow_mut(|cache| {
        if cache.len() > CACHED {
            cache.clear();
        }
        cache.entry((pattern.into(), flags.into())).or_insert_with(compile).clone()
    })
}
