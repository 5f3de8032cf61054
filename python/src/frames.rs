//! Results as Arrow's tables, with names as they were given.

use annolog::oxigraph::model::{Term, vocab::rdf};
use annolog::{Clock, Column, Columns, Error, Time};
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
use std::{borrow::Cow, sync::Arc};

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
/// Texts are fetched so many at a time, so that their cache misses overlap.
const BLOCK: usize = 512;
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

/// Each term as text, and as what else it can be. The texts lie together, as a column reads them in any order.
struct Values {
    text: String,
    starts: Vec<usize>,
    values: Vec<Value>,
}

impl Values {
    fn new<'t>(terms: &'t [Term], naming: &Naming, abbreviate: &(dyn Fn(&Term) -> String + Sync)) -> Self {
        let value = |term: &'t Term| -> (Cow<'t, str>, Value) {
            match term {
                Term::NamedNode(own) if *own == rdf::TYPE => ("a".into(), Value::Text),
                Term::NamedNode(own) => {
                    match own.as_str().strip_prefix(&naming.namespace).map(|own| percent_decode_str(own).decode_utf8())
                    {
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
            }
        };
        let (texts, values): (Vec<_>, Vec<_>) = terms.par_iter().map(value).unzip();
        let ends = texts.iter().scan(0, |end, own| (*end += own.len(), Some(*end)).1);
        Self { text: texts.concat(), starts: [0].into_iter().chain(ends).collect(), values }
    }

    /// Of the narrowest type that has all its cells, and else of text.
    fn column(&self, places: &[u32]) -> ArrayRef {
        fn all<T, A: FromIterator<Option<T>>>(
            values: impl Iterator<Item = Option<Value>> + Clone,
            read: fn(Value) -> Option<T>,
        ) -> Option<A> {
            let mut known = values.clone().flatten().peekable();
            (known.peek().is_some() && known.all(|own| read(own).is_some()))
                .then(|| values.map(|own| read(own?)).collect())
        }
        let values = || places.iter().map(|&place| self.values.get(place as usize).copied());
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
            let span = |&place: &u32| Some(*self.starts.get(place as usize)?..*self.starts.get(place as usize + 1)?);
            let size = places.iter().filter_map(span).map(|own| own.len()).sum();
            let mut texts = LargeStringBuilder::with_capacity(places.len(), size);
            for block in places.chunks(BLOCK) {
                let cells = Vec::from_iter(block.iter().map(|place| span(place).map(|own| &self.text[own])));
                cells.into_iter().for_each(|own| texts.append_option(own));
            }
            Arc::new(texts.finish())
        }
    }
}

fn steps(steps: &[Option<u64>], rows: usize, clock: Clock) -> ArrayRef {
    let all = || (0..rows).map(|row| *steps.get(row)?);
    let moments = || all().map(|own| i64::try_from(clock.time(own?).moment()?).ok());
    match (clock.is_dated(), steps.is_empty()) {
        (true, _) => Arc::new(TimestampMicrosecondArray::from_iter(moments()).with_timezone("UTC")),
        (false, true) => Arc::new(Int64Array::new_null(rows)),
        (false, false) => Arc::new(Int64Array::from_iter(all().map(|own| i64::try_from(own?).ok()))),
    }
}

pub fn table(
    Columns { terms, columns, rows }: Columns,
    clock: Clock,
    naming: &Naming,
    abbreviate: &(dyn Fn(&Term) -> String + Sync),
) -> Result<PyTable, Error> {
    let values = Values::new(&terms, naming, abbreviate);
    let column = |(name, column): (String, Column)| {
        let array = match column {
            Column::Terms(places) => values.column(&places),
            Column::Numbers(numbers) => Arc::new(Float64Array::from(numbers)),
            Column::Steps(own) => steps(&own, rows, clock),
        };
        (Field::new(name, array.data_type().clone(), true), array)
    };
    let (fields, arrays): (Vec<_>, Vec<_>) = columns.into_par_iter().with_max_len(1).map(column).unzip();
    let (schema, options) = (Arc::new(Schema::new(fields)), RecordBatchOptions::new().with_row_count(Some(rows)));
    let batch = RecordBatch::try_new_with_options(schema.clone(), arrays, &options)
        .map_err(|why| Error::InvalidOption(why.to_string()))?;
    PyTable::try_new(vec![batch], schema).map_err(|why| Error::InvalidOption(why.to_string()))
}
