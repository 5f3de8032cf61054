//! `head <-delay clause, clause`, and the settings that stand beside it in CSV and JSON.

use crate::input::pyreason::{Atom, Cursor, Record};
use crate::rules::algebra::Infix;
use annolog_core::model::{Step, parse_step};
use serde_json::Value;
use spargebra::algebra::Expression;

pub(super) const FIELDS: [&str; 6] = ["rule_text", "name", "infer_edges", "set_static", "custom_thresholds", "weights"];
/// Thresholds and annotation functions repeat the body for each clause.
const MAX_CLAUSES: usize = 200;
/// Each sign as a comparison spells it, and as a threshold does.
const SIGNS: [(&str, &str, Infix); 6] = [
    ("<=", "less_equal", Expression::LessOrEqual),
    (">=", "greater_equal", Expression::GreaterOrEqual),
    ("==", "equal", Expression::Equal),
    ("!=", "", |a, b| Expression::Not(Expression::Equal(a, b).into())),
    ("<", "less", Expression::Less),
    (">", "greater", Expression::Greater),
];

pub struct Source {
    pub name: Option<String>,
    pub head: Atom,
    pub delay: Step,
    pub clauses: Vec<Clause>,
    pub infers_edges: bool,
    pub is_static: bool,
}

pub struct Clause {
    pub atom: Atom,
    /// The sign, and what the atom's number is compared with.
    pub comparison: Option<(Infix, Operand)>,
    /// `None` asks for one match.
    pub threshold: Option<Threshold>,
    pub weight: f64,
}

pub enum Operand {
    Atom(Atom),
    Number(f64),
}

#[derive(Clone, Copy)]
pub struct Threshold {
    pub sign: Infix,
    /// It cannot be met without a match.
    pub needs_some: bool,
    pub amount: f64,
    pub is_percent: bool,
    /// A percentage is of the candidates that have the label at all.
    pub of_available: bool,
}

impl Source {
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut cursor = Cursor(text);
        let head = cursor.atom(true)?;
        cursor.expect("<-")?;
        let rest = cursor.0.trim_start();
        let (digits, rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
        let delay = if digits.is_empty() { 0 } else { parse_step(digits).ok_or("the delay is too large")? };
        let (mut cursor, mut clauses) = (Cursor(rest), Vec::new());
        while if clauses.is_empty() { !cursor.is_over() } else { cursor.eat(",") } {
            clauses.push(Clause::parse(&mut cursor)?);
        }
        if !cursor.is_over() {
            return Err(cursor.expected("`,` or the end of the rule"));
        } else if clauses.len() > MAX_CLAUSES {
            return Err(format!("a rule may have at most {MAX_CLAUSES} clauses"));
        }
        Ok(Self { name: None, head, delay, clauses, infers_edges: false, is_static: false })
    }

    /// From an object with the fields that a JSON file has.
    pub fn from_json(object: &str) -> Result<Self, String> {
        Self::read(
            &Record { offset: 0, fields: serde_json::from_str(object).map_err(|error| error.to_string()) },
            false,
        )
    }

    pub fn read(record: &Record, infers_edges: bool) -> Result<Self, String> {
        record.check(&FIELDS)?;
        let mut source = Self::parse(&record.text("rule_text").ok_or("it has no rule_text")?)?;
        source.name = record.text("name");
        source.infers_edges = record.flag("infer_edges")?.unwrap_or(infers_edges);
        source.is_static = record.flag("set_static")?.unwrap_or(false);
        let count = source.clauses.len();
        for (index, value) in by_clause(record, "custom_thresholds", count)? {
            let threshold = &mut source.clauses[index].threshold;
            *threshold = threshold.or(Threshold::read(value)?);
        }
        for (index, value) in by_clause(record, "weights", count)? {
            source.clauses[index].weight = value
                .as_f64()
                .filter(|weight| (0.0..=1e9).contains(weight))
                .ok_or("a weight is a number from 0 to a billion")?;
        }
        Ok(source)
    }
}

/// A list with an item for each clause, or an object with some of them by position.
fn by_clause<'a>(record: &'a Record, field: &str, count: usize) -> Result<Vec<(usize, &'a Value)>, String> {
    let position = |key: &str| {
        key.parse()
            .ok()
            .filter(|&index| index < count)
            .ok_or(format!("{field} names clause {key}, and the clauses count from 0"))
    };
    match record.get(field) {
        None => Ok(Vec::new()),
        Some(Value::Array(items)) if items.len() == count => Ok(items.iter().enumerate().collect()),
        Some(Value::Object(items)) => items.iter().map(|(key, value)| Ok((position(key)?, value))).collect(),
        Some(_) => Err(format!("{field} is a list with an item for each of the {count} clauses")),
    }
}

impl Clause {
    /// Its own atom, and the one that it is compared with.
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        let other = if let Some((_, Operand::Atom(other))) = &self.comparison { Some(other) } else { None };
        [&self.atom].into_iter().chain(other)
    }

    fn parse(cursor: &mut Cursor<'_>) -> Result<Self, String> {
        let mut inner = cursor.clone();
        if inner.eat("forall") && inner.eat("(") {
            let mut atom = inner.atom(false)?;
            inner.expect(")")?;
            // PyReason takes the bound after the outer bracket.
            if inner.clone().eat(":") {
                let (bound, rest) = inner
                    .0
                    .split_at(inner.0.find(']').map_or(inner.0.find(',').unwrap_or(inner.0.len()), |end| end + 1));
                atom.bound = Cursor(&format!("p(x){bound}")).atom(false)?.bound;
                inner.0 = rest;
            }
            *cursor = inner;
            let all = Threshold {
                sign: Expression::GreaterOrEqual,
                needs_some: true,
                amount: 100.0,
                is_percent: true,
                of_available: false,
            };
            return Ok(Self { atom, comparison: None, threshold: Some(all), weight: 1.0 });
        }
        let mut clause = Self { atom: cursor.atom(false)?, comparison: None, threshold: None, weight: 1.0 };
        if let Some((.., sign)) = SIGNS.into_iter().find(|sign| cursor.eat(sign.0)) {
            let mut ahead = cursor.clone();
            let number = ahead
                .name("a number")
                .ok()
                .and_then(|word| word.parse().ok())
                .filter(|number: &f64| number.is_finite());
            let operand = match number {
                Some(number) => {
                    *cursor = ahead;
                    Operand::Number(number)
                }
                None => Operand::Atom(cursor.atom(false)?),
            };
            clause.comparison = Some((sign, operand));
        }
        Ok(clause)
    }
}

impl Threshold {
    /// `None` for the default: at least one.
    fn read(value: &Value) -> Result<Option<Self>, String> {
        let quantifier = value["quantifier"].as_str().filter(|name| !name.is_empty());
        let Some((symbol, _, sign)) = SIGNS.into_iter().find(|sign| Some(sign.1) == quantifier) else {
            return Err("a threshold's quantifier is greater_equal, greater, less_equal, less or equal".into());
        };
        let kind = &value["quantifier_type"];
        let (Some(unit @ ("number" | "percent")), Some(whole @ ("total" | "available"))) =
            (kind[0].as_str(), kind[1].as_str())
        else {
            return Err(r#"a threshold's quantifier_type is ["number" or "percent", "total" or "available"]"#.into());
        };
        let amount = value["thresh"]
            .as_f64()
            .filter(|amount| (0.0..=1e15).contains(amount))
            .ok_or("a threshold's thresh is a number from 0 up")?;
        let needs_some = symbol == ">" || (symbol == ">=" && amount >= 1e-9);
        let threshold =
            Self { sign, needs_some, amount, is_percent: unit == "percent", of_available: whole == "available" };
        Ok(((symbol, amount, unit) != (">=", 1.0, "number")).then_some(threshold))
    }
}
