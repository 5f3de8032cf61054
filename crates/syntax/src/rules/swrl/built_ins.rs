//! SWRL's built-ins as SPARQL's expressions. A built-in is a relation, and that of a function has the result first.

use crate::rules::algebra::{Group, Variables, call, infix, value};
use annolog_core::model::{DataValue, Datatype, Number, Operator, vocab};
use annolog_program::{Callback, Functions};
use oxigraph::model::{Literal, NamedNode, Term};
use oxsdatatypes::{Date, DateTime, Duration, Time};
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::TermPattern;
use spargebra::{Query, SparqlParser};

const SWRLB: &str = "http://www.w3.org/2003/11/swrlb#";

/// Each has its names, and a form for each number of arguments. `$0` is the first argument.
type Table = [(&'static str, &'static [&'static str])];

const TESTS: &Table = &[
    ("notEqual", &["$0 != $1"]),
    ("lessThan", &["$0 < $1"]),
    ("lessThanOrEqual", &["$0 <= $1"]),
    ("greaterThan", &["$0 > $1"]),
    ("greaterThanOrEqual", &["$0 >= $1"]),
    ("stringEqualIgnoreCase", &["LCASE(STR($0)) = LCASE(STR($1))"]),
    ("contains", &["CONTAINS(STR($0), STR($1))"]),
    ("containsIgnoreCase", &["CONTAINS(LCASE(STR($0)), LCASE(STR($1)))"]),
    ("startsWith", &["STRSTARTS(STR($0), STR($1))"]),
    ("endsWith", &["STRENDS(STR($0), STR($1))"]),
    ("matches", &["REGEX(STR($0), $1)", "REGEX(STR($0), $1, $2)"]),
];

const FUNCTIONS: &Table = &[
    ("equal", &["$1"]),
    (
        "subtract subtractYearMonthDurations subtractDayTimeDurations subtractDates subtractTimes \
         subtractYearMonthDurationFromDateTime subtractDayTimeDurationFromDateTime subtractYearMonthDurationFromDate \
         subtractDayTimeDurationFromDate subtractDayTimeDurationFromTime subtractDateTimesYieldingDayTimeDuration",
        &["$1 - $2"],
    ),
    (
        "addYearMonthDurationToDateTime addDayTimeDurationToDateTime addYearMonthDurationToDate \
         addDayTimeDurationToDate addDayTimeDurationToTime",
        &["$1 + $2"],
    ),
    ("multiplyYearMonthDuration multiplyDayTimeDuration multiplyDayTimeDurations", &["$1 * $2"]),
    ("divide divideYearMonthDuration divideYearMonthDurations divideDayTimeDuration", &["$1 / $2"]),
    ("subtractDateTimesYieldingYearMonthDuration", &["swrlb:months($1, $2)"]),
    ("integerDivide", &["xsd:integer($1 / $2)"]),
    ("mod", &["$1 - ($2 * xsd:integer($1 / $2))"]),
    ("pow", &["swrlb:pow($1, $2)"]),
    ("unaryPlus", &["+($1)"]),
    ("unaryMinus", &["-($1)"]),
    ("abs", &["ABS($1)"]),
    ("ceiling", &["CEIL($1)"]),
    ("floor", &["FLOOR($1)"]),
    ("round", &["ROUND($1)"]),
    ("roundHalfToEven", &["IF($1 - FLOOR($1) = 0.5, 2 * ROUND($1 / 2), ROUND($1))"]),
    ("sin", &["swrlb:sin($1)"]),
    ("cos", &["swrlb:cos($1)"]),
    ("tan", &["swrlb:tan($1)"]),
    ("booleanNot", &["!$1"]),
    ("substring", &["SUBSTR($1, $2)", "SUBSTR($1, $2, $3)"]),
    ("stringLength", &["STRLEN(STR($1))"]),
    ("normalizeSpace", &[r"REPLACE(REPLACE($1, '^\\s+|\\s+$', ''), '\\s+', ' ')"]),
    ("upperCase", &["UCASE($1)"]),
    ("lowerCase", &["LCASE($1)"]),
    ("translate", &["swrlb:translate($1, $2, $3)"]),
    ("substringBefore", &["STRBEFORE($1, $2)"]),
    ("substringAfter", &["STRAFTER($1, $2)"]),
    ("replace", &["REPLACE($1, $2, $3)", "REPLACE($1, $2, $3, $4)"]),
];

/// The functions of any number of arguments, with how each further one joins in.
const FOLDS: &Table = &[
    ("add addYearMonthDurations addDayTimeDurations", &["$0 + $1"]),
    ("multiply", &["$0 * $1"]),
    ("stringConcat", &["CONCAT(STR($0), STR($1))"]),
];

/// These make a value of its parts, and also take one apart. A time zone may be left out.
const PARTS: &Table = &[
    ("date", &["YEAR($0)", "MONTH($0)", "DAY($0)", "TZ($0)"]),
    ("time", &["HOURS($0)", "MINUTES($0)", "SECONDS($0)", "TZ($0)"]),
    ("dateTime", &["YEAR($0)", "MONTH($0)", "DAY($0)", "HOURS($0)", "MINUTES($0)", "SECONDS($0)", "TZ($0)"]),
    ("yearMonthDuration", &["swrlb:part($0, 0)", "swrlb:part($0, 1)"]),
    ("dayTimeDuration", &["swrlb:part($0, 2)", "swrlb:part($0, 3)", "swrlb:part($0, 4)", "swrlb:part($0, 5)"]),
];

type Result<T, E = String> = std::result::Result<T, E>;

fn look_up(table: &Table, name: &str) -> Option<&'static [&'static str]> {
    table.iter().find(|entry| entry.0.split_whitespace().any(|own| own == name)).map(|entry| entry.1)
}

/// The text of a form, with these in the place of its arguments.
fn fill(form: &str, arguments: &[String]) -> String {
    let mut pieces = form.split('$');
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |text, piece| match piece.get(..1).and_then(|digit| digit.parse::<usize>().ok()) {
        Some(index) => format!("{text}({}){}", arguments[index], &piece[1..]),
        None => format!("{text}${piece}"),
    })
}

fn parse(text: &str) -> Result<Expression> {
    let query = format!("PREFIX swrlb: <{SWRLB}> PREFIX xsd: <{}> ASK {{ FILTER({text}) }}", vocab::XSD);
    let Ok(Query::Ask { mut pattern, .. }) = SparqlParser::new().parse_query(&query) else {
        return Err("a built-in has arguments that it cannot take".into());
    };
    loop {
        pattern = match pattern {
            GraphPattern::Project { inner, .. } => *inner,
            GraphPattern::Filter { expr, .. } => return Ok(expr),
            _ => unreachable!("the query is one filter"),
        }
    }
}

/// An expression, and the argument that is its result unless it is a test.
type Step = (Option<usize>, String);

/// `None` if the built-in needs a variable that has no value yet.
fn resolve(name: &str, terms: &[TermPattern], known: &Variables) -> Result<Option<Vec<Step>>> {
    let has_value = |term: &TermPattern| !matches!(term, TermPattern::Variable(own) if !known.contains(own));
    let texts = Vec::from_iter(terms.iter().map(ToString::to_string));
    let miscounted = || format!("swrlb:{name} cannot take {} arguments", terms.len());
    let form = |forms: &[&str]| {
        let count = |form: &str| (0..10).rfind(|index| form.contains(&format!("${index}"))).map(|last| last + 1);
        forms.iter().find(|form| count(form) == Some(terms.len())).map(|form| fill(form, &texts)).ok_or_else(miscounted)
    };
    let has_operands = terms.iter().skip(1).all(has_value);
    Ok(match name {
        _ if let Some(forms) = look_up(TESTS, name) => {
            Some(vec![(None, form(forms)?)]).filter(|_| terms.iter().all(has_value))
        }
        "equal" if terms.len() == 2 && !has_operands => has_value(&terms[0]).then(|| vec![(Some(1), texts[0].clone())]),
        _ if let Some(forms) = look_up(FUNCTIONS, name) => Some(vec![(Some(0), form(forms)?)]).filter(|_| has_operands),
        _ if let Some(&[form]) = look_up(FOLDS, name) => {
            let whole = texts.iter().skip(1).cloned().reduce(|so_far, next| fill(form, &[so_far, next]));
            Some(vec![(Some(0), whole.filter(|_| terms.len() <= 50).ok_or_else(miscounted)?)]).filter(|_| has_operands)
        }
        _ if let Some(parts) = look_up(PARTS, name) => {
            let least = parts.len() - usize::from(parts.contains(&"TZ($0)"));
            match () {
                () if !(least + 1..=parts.len() + 1).contains(&terms.len()) => return Err(miscounted()),
                () if has_value(&terms[0]) => {
                    Some((1..terms.len()).map(|at| (Some(at), fill(parts[at - 1], &texts))).collect())
                }
                () => has_operands.then(|| vec![(Some(0), format!("swrlb:make('{name}', {})", texts[1..].join(", ")))]),
            }
        }
        _ => return Err(format!("annolog does not have the built-in swrlb:{name}")),
    })
}

/// Adds the calls, each once it has its operands. `known` gains the variables that they give values to.
pub(super) fn add(mut body: Group, mut calls: Vec<(&str, Vec<TermPattern>)>, known: &mut Variables) -> Result<Group> {
    while !calls.is_empty() {
        let (count, mut waiting) = (calls.len(), Vec::new());
        for (iri, terms) in calls {
            let name = iri.strip_prefix(SWRLB).ok_or_else(|| format!("annolog does not have the built-in <{iri}>"))?;
            let Some(results) = resolve(name, &terms, known)? else {
                waiting.push((iri, terms));
                continue;
            };
            for (result, text) in results {
                let expression = parse(&text)?;
                body = match result.map(|at| &terms[at]) {
                    Some(TermPattern::Variable(own)) if known.insert(own.clone()) => {
                        body.bind(own, expression).filter(Expression::Bound(own.clone()))
                    }
                    Some(term) => body.filter(infix(value(term), Expression::Equal, expression)),
                    None => body.filter(expression),
                };
            }
        }
        if waiting.len() == count {
            return Err(format!("nothing gives the operands of swrlb:{} their values", &waiting[0].0[SWRLB.len()..]));
        }
        calls = waiting;
    }
    Ok(body)
}

pub(super) fn has_datatype(term: &TermPattern, datatype: &TermPattern) -> Expression {
    call(Function::Custom(NamedNode::new_unchecked([SWRLB, "isIn"].concat())), [value(term), value(datatype)])
}

pub(super) fn facet(name: &str, term: &TermPattern, limit: Literal) -> Result<Expression> {
    let form = match name {
        "minInclusive" => "$0 >= $1",
        "minExclusive" => "$0 > $1",
        "maxInclusive" => "$0 <= $1",
        "maxExclusive" => "$0 < $1",
        "length" => "STRLEN(STR($0)) = $1",
        "minLength" => "STRLEN(STR($0)) >= $1",
        "maxLength" => "STRLEN(STR($0)) <= $1",
        "pattern" => "REGEX(STR($0), CONCAT('^(', $1, ')$'))",
        "langRange" => "LANGMATCHES(LANG($0), $1)",
        _ => return Err(format!("annolog does not have the facet {name}")),
    };
    parse(&fill(form, &[term.to_string(), limit.to_string()]))
}

/// With those that the forms need, and SPARQL lacks.
pub(super) fn with_functions(functions: &Functions) -> Functions {
    type Call = fn(&[Literal]) -> Option<Literal>;
    let own: [(&str, Call); 8] = [
        ("pow", |given| power(&number(&given[0])?, &number(&given[1])?)),
        ("sin", |given| Some(number(&given[0])?.to_f64().sin().into())),
        ("cos", |given| Some(number(&given[0])?.to_f64().cos().into())),
        ("tan", |given| Some(number(&given[0])?.to_f64().tan().into())),
        ("translate", |given| {
            let (from, to) = (given[1].value(), given[2].value());
            let new = |old| from.chars().position(|own| own == old).map_or(Some(old), |at| to.chars().nth(at));
            Some(given[0].value().chars().filter_map(new).collect::<String>().into())
        }),
        ("months", |given| months(given[0].value().parse().ok()?, given[1].value().parse().ok()?)),
        ("part", |given| {
            let own: Duration = given[0].value().parse().ok()?;
            let whole = [own.years(), own.months(), own.days(), own.hours(), own.minutes()];
            Some(whole.get(given[1].value().parse::<usize>().ok()?).map_or(own.seconds().into(), |&part| part.into()))
        }),
        ("make", |given| make(given[0].value(), &given[1..])),
    ];
    let mut functions = functions.clone();
    for (name, function) in own {
        let literals =
            |terms: &[Term]| terms.iter().map(|term| term.clone().try_into().ok()).collect::<Option<Vec<_>>>();
        let callback = Callback::new(move |terms| Some(function(&literals(terms)?)?.into()));
        functions.functions.insert([SWRLB, name].concat(), callback);
    }
    let is_in = |terms: &[Term]| {
        let [Term::Literal(literal), Term::NamedNode(name)] = terms else { return None };
        let by_value = Datatype::named(name.as_str()).zip(DataValue::of(literal.as_ref()));
        let by_name = || literal.datatype() == *name || name.as_str() == vocab::iri(vocab::LITERAL);
        Some(Literal::from(by_value.map_or_else(by_name, |(datatype, own)| datatype.contains(&own))).into())
    };
    functions.functions.insert([SWRLB, "isIn"].concat(), Callback::new(is_in));
    functions
}

fn number(literal: &Literal) -> Option<Number> {
    Number::parse(literal.as_ref())
}

/// It is exact for a small whole exponent.
fn power(base: &Number, exponent: &Number) -> Option<Literal> {
    match *exponent {
        Number::Integer(times @ 0..=64) if base.literal().value().len() < 100 => Some(
            (0..times).try_fold(Number::Integer(1), |product, _| product.apply(Operator::Multiply, base))?.literal(),
        ),
        _ => Some(base.to_f64().powf(exponent.to_f64()).into()),
    }
}

/// The whole months from `start` to `end`.
fn months(end: DateTime, start: DateTime) -> Option<Literal> {
    let about = (end.year() - start.year()).checked_mul(12)? + i64::from(end.month()) - i64::from(start.month());
    let reached = start.checked_add_year_month_duration(oxsdatatypes::YearMonthDuration::new(about))?;
    let overshoot = i64::from(about > 0 && reached > end) - i64::from(about < 0 && reached < end);
    Some(oxsdatatypes::YearMonthDuration::new(about - overshoot).into())
}

fn make(kind: &str, parts: &[Literal]) -> Option<Literal> {
    let part = |at: usize| parts.get(at).map_or("", Literal::value);
    let date = || format!("{:0>4}-{:0>2}-{:0>2}", part(0), part(1), part(2));
    let time = |at: usize| {
        let padding = if part(at + 2).split('.').next().is_some_and(|whole| whole.len() < 2) { "0" } else { "" };
        format!("{:0>2}:{:0>2}:{padding}{}{}", part(at), part(at + 1), part(at + 2), part(at + 3))
    };
    let total = |factors: &[i64]| {
        let add = |sum: Number, (factor, part): (&i64, _)| {
            sum.apply(Operator::Multiply, &Number::Integer(*factor))?.apply(Operator::Add, &number(part)?)
        };
        Some(factors.iter().zip(parts).try_fold(Number::Integer(0), add)?.literal().value().to_owned())
    };
    Some(match kind {
        "date" => (date() + part(3)).parse::<Date>().ok()?.into(),
        "time" => time(0).parse::<Time>().ok()?.into(),
        "dateTime" => format!("{}T{}", date(), time(3)).parse::<DateTime>().ok()?.into(),
        "yearMonthDuration" => oxsdatatypes::YearMonthDuration::new(total(&[1, 12])?.parse::<i64>().ok()?).into(),
        _ => oxsdatatypes::DayTimeDuration::new(total(&[1, 24, 60, 60])?.parse::<oxsdatatypes::Decimal>().ok()?).into(),
    })
}
