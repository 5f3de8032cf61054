//! Results as Arrow's tables, with names as they were given.

use annolog::oxigraph::model::{Term, vocab::rdf};
use annolog::oxigraph::sparql::QueryResults;
use annolog::{Clock, Error, Time};
use arrow_array::builder::LargeStringBuilder;
use arrow_array::{
    ArrayRef, BooleanArray, Date32Array, Float64Array, Int64Array, RecordBatch, RecordBatchOptions,
    TimestampMicrosecondArray,
};
use arrow_schema::{Field, Schema};
use percent_encoding::percent_decode_str;
use pyo3::prelude::*;
use pyo3_arrow::PyTable;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::{borrow::Cow, sync::Arc};

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
const MICROS_PER_DAY: i64 = 86_400_000_000;

/// A table and its warnings.
pub type Warned = (PyTable, Vec<String>);

/// How names were given.
#[derive(FromPyObject)]
pub struct Naming {
    namespace: String,
    has_integers: bool,
    is_prefixed: bool,
}

#[derive(Clone, Copy)]
enum Value {
    Text,
    /// With whether it is a name.
    Integer(i64, bool),
    Float(f64),
    Truth(bool),
    Day(i64),
    Moment(i64),
}

/// Each term as text, and as what else it can be.
struct Values<'t>(Vec<(Cow<'t, str>, Value)>);

impl<'t> Values<'t> {
    fn new(terms: &'t [Term], naming: &Naming, abbreviate: &(dyn Fn(&Term) -> String + Sync)) -> Self {
        let value = |term: &'t Term| match term {
            Term::NamedNode(own) if *own == rdf::TYPE => ("a".into(), Value::Text),
            Term::NamedNode(own) => {
                match own.as_str().strip_prefix(&naming.namespace).map(|own| percent_decode_str(own).decode_utf8()) {
                    Some(Ok(name)) => {
                        let number =
                            name.parse::<i64>().ok().filter(|own| naming.has_integers && own.to_string() == name);
                        (name, number.map_or(Value::Text, |own| Value::Integer(own, true)))
                    }
                    _ if naming.is_prefixed
                        && let short = abbreviate(term)
                        && !short.starts_with('<') =>
                    {
                        (short.into(), Value::Text)
                    }
                    _ => (own.as_str().into(), Value::Text),
                }
            }
            Term::Literal(own) => {
                let (text, moment) =
                    (own.value(), || i64::try_from(Time::read(own.as_ref(), false).ok()?.moment()?).ok());
                let value = match own.datatype().as_str().strip_prefix(XSD).unwrap_or_default() {
                    "boolean" => Some(Value::Truth(["true", "1"].contains(&text)))
                        .filter(|_| ["true", "1", "false", "0"].contains(&text)),
                    "decimal" | "double" | "float" => text.parse().ok().map(Value::Float),
                    "date" => {
                        moment().filter(|own| own % MICROS_PER_DAY == 0).map(|own| Value::Day(own / MICROS_PER_DAY))
                    }
                    "dateTime" | "dateTimeStamp" => moment().map(Value::Moment),
                    name if crate::terms::is_integer_type(name) => {
                        text.parse().ok().map(|own| Value::Integer(own, false))
                    }
                    _ => None,
                };
                (text.into(), value.unwrap_or(Value::Text))
            }
            _ => (term.to_string().into(), Value::Text),
        };
        Self(terms.par_iter().map(value).collect())
    }

    /// Of the narrowest type that has all its cells, and else of text.
    fn column(&self, places: impl Iterator<Item = Option<u32>> + Clone) -> ArrayRef {
        fn all<T, A: FromIterator<Option<T>>>(
            values: impl Iterator<Item = Option<Value>> + Clone,
            read: fn(Value) -> Option<T>,
        ) -> Option<A> {
            let mut known = values.clone().flatten().peekable();
            (known.peek().is_some() && known.all(|own| read(own).is_some()))
                .then(|| values.map(|own| read(own?)).collect())
        }
        let values = || places.clone().map(|place| Some(self.0[place? as usize].1));
        let number = |own| match own {
            Value::Integer(own, false) if own.unsigned_abs() < 1 << 53 => Some(own as f64),
            Value::Float(own) => Some(own),
            _ => None,
        };
        if let Some(own) =
            all::<_, Int64Array>(values(), |own| if let Value::Integer(own, _) = own { Some(own) } else { None })
        {
            Arc::new(own)
        } else if let Some(own) = all::<_, Float64Array>(values(), number) {
            Arc::new(own)
        } else if let Some(own) =
            all::<_, BooleanArray>(values(), |own| if let Value::Truth(own) = own { Some(own) } else { None })
        {
            Arc::new(own)
        } else if let Some(own) =
            all::<_, Date32Array>(values(), |own| if let Value::Day(own) = own { own.try_into().ok() } else { None })
        {
            Arc::new(own)
        } else if let Some(own) =
            all::<_, TimestampMicrosecondArray>(
                values(),
                |own| if let Value::Moment(own) = own { Some(own) } else { None },
            )
        {
            Arc::new(own.with_timezone("UTC"))
        } else {
            let mut texts = LargeStringBuilder::new();
            places.for_each(|place| texts.append_option(place.map(|own| &self.0[own as usize].0)));
            Arc::new(texts.finish())
        }
    }
}

fn table<'n>(names: impl IntoIterator<Item = &'n str>, columns: Vec<ArrayRef>, rows: usize) -> Result<PyTable, Error> {
    let fields = Vec::from_iter(
        names.into_iter().zip(&columns).map(|(name, own)| Field::new(name, own.data_type().clone(), true)),
    );
    let options = RecordBatchOptions::new().with_row_count(Some(rows));
    let schema = Arc::new(Schema::new(fields));
    let batch = RecordBatch::try_new_with_options(schema.clone(), columns, &options)
        .map_err(|why| Error::InvalidOption(why.to_string()))?;
    PyTable::try_new(vec![batch], schema).map_err(|why| Error::InvalidOption(why.to_string()))
}

fn steps(steps: impl Iterator<Item = Option<u64>>, clock: Clock) -> ArrayRef {
    match clock.is_dated() {
        true => Arc::new(
            TimestampMicrosecondArray::from_iter(steps.map(|own| i64::try_from(clock.time(own?).moment()?).ok()))
                .with_timezone("UTC"),
        ),
        false => Arc::new(Int64Array::from_iter(steps.map(|own| i64::try_from(own?).ok()))),
    }
}

pub fn of_statements(result: &annolog::Inference, all: bool, naming: &Naming) -> Result<PyTable, Error> {
    let annolog::Columns { terms, rows } = result.columns(all);
    let values = Values::new(&terms, naming, &|term| result.abbreviate(term));
    let column = |at: usize| match at {
        0..3 => values.column(rows.iter().map(|row| Some(row.0[at]))),
        3 => Arc::new(Float64Array::from_iter_values(rows.iter().map(|row| row.1.lower()))),
        4 => Arc::new(Float64Array::from_iter_values(rows.iter().map(|row| row.1.upper()))),
        _ => steps(rows.iter().map(|row| row.2[at - 5]), result.clock()),
    };
    table(
        ["subject", "predicate", "object", "lower", "upper", "from", "until"],
        (0..7).into_par_iter().map(column).collect(),
        rows.len(),
    )
}

/// Each row has a cell for each name.
pub fn of_rows(
    names: &[&str],
    rows: impl Iterator<Item = Result<Vec<Option<Term>>, Error>>,
    naming: &Naming,
    abbreviate: &(dyn Fn(&Term) -> String + Sync),
) -> Result<PyTable, Error> {
    let (mut terms, mut places, mut cells, mut count) = (Vec::new(), FxHashMap::default(), Vec::new(), 0);
    for row in rows {
        let mut place = |term: Term| {
            *places.entry(term).or_insert_with_key(|term| (terms.push(term.clone()), terms.len() as u32 - 1).1)
        };
        cells.extend(row?.into_iter().map(|cell| cell.map(&mut place)));
        count += 1;
    }
    let values = Values::new(&terms, naming, abbreviate);
    let column = |at: usize| values.column(cells.iter().skip(at).step_by(names.len()).copied());
    table(names.iter().copied(), (0..names.len()).into_par_iter().map(column).collect(), count)
}

pub fn of_answer(answer: QueryResults<'_>, result: &annolog::Inference, naming: &Naming) -> Result<PyTable, Error> {
    let (failed, abbreviate) =
        (|cause| Error::InvalidOption(format!("query: {cause}")), &|term: &Term| result.abbreviate(term));
    match answer {
        QueryResults::Boolean(_) => Err(Error::InvalidOption("an ASK has no rows; use ask".into())),
        QueryResults::Solutions(rows) => {
            let variables = rows.variables().to_vec();
            let rows = rows.map(|row| Ok(row.map_err(failed)?.values().to_vec()));
            of_rows(&Vec::from_iter(variables.iter().map(|own| own.as_str())), rows, naming, abbreviate)
        }
        QueryResults::Graph(triples) => {
            let rows = triples.map(|own| {
                own.map(|own| [own.subject.into(), own.predicate.into(), own.object].map(Some).into()).map_err(failed)
            });
            of_rows(&["subject", "predicate", "object"], rows, naming, abbreviate)
        }
    }
}
