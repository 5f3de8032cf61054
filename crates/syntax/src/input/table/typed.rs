//! The cells of Arrow's arrays, whichever of its many types holds them.

use annolog_core::model::{Time, Units, excerpt, parse_units};
use arrow_array::cast::AsArray;
use arrow_array::types::{
    ArrowPrimitiveType, Date32Type, Date64Type, Decimal128Type, DurationMicrosecondType, DurationMillisecondType,
    DurationNanosecondType, DurationSecondType, Float16Type, Float32Type, Float64Type, TimestampMicrosecondType,
    TimestampMillisecondType, TimestampNanosecondType, TimestampSecondType,
};
use arrow_array::{Array, downcast_integer_array};
use arrow_schema::{DataType, TimeUnit};
use oxigraph::model::{Literal, vocab::xsd};
use oxsdatatypes::{DayTimeDuration, Decimal};

const MICROS_PER_DAY: i64 = 86_400_000_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Cell<'a> {
    Text(&'a str),
    Integer(i128),
    /// The bits of an `f64`.
    Float(u64),
    /// Its digits, and how many of them follow the point.
    Decimal(i128, i8),
    Truth(bool),
    /// These count from 1970: days, and microseconds.
    Day(i64),
    Moment(i128),
    /// In microseconds.
    Length(i128),
}

/// Gives the cell of a row, or `None` for a null.
pub(super) type Cells<'a> = Box<dyn Fn(usize) -> Option<Cell<'a>> + Send + Sync + 'a>;

fn each<'a>(array: &'a dyn Array, cell: impl Fn(usize) -> Cell<'a> + Send + Sync + 'a) -> Cells<'a> {
    Box::new(move |row| array.is_valid(row).then(|| cell(row)))
}

fn numbers<'a, T: ArrowPrimitiveType>(
    array: &'a dyn Array,
    cell: impl Fn(T::Native) -> Cell<'a> + Send + Sync + 'a,
) -> Cells<'a> {
    let values = array.as_primitive::<T>().values();
    each(array, move |row| cell(values[row]))
}

/// `None` for a type that no term has, such as a list.
pub(super) fn cells(array: &dyn Array) -> Option<Cells<'_>> {
    let float = |value: f64| Cell::Float(value.to_bits());
    Some(downcast_integer_array!(
        array => each(array, |row| Cell::Integer(array.value(row).into())),
        DataType::Null => Box::new(|_| None),
        DataType::Utf8 => each(array, |row| Cell::Text(array.as_string::<i32>().value(row))),
        DataType::LargeUtf8 => each(array, |row| Cell::Text(array.as_string::<i64>().value(row))),
        DataType::Utf8View => each(array, |row| Cell::Text(array.as_string_view().value(row))),
        DataType::Boolean => each(array, |row| Cell::Truth(array.as_boolean().value(row))),
        DataType::Float16 => numbers::<Float16Type>(array, move |own| float(own.into())),
        // The shortest decimal that gives a single is what its writer meant: 0.1, and not 0.10000000149.
        DataType::Float32 => numbers::<Float32Type>(array, move |own| float(own.to_string().parse().unwrap_or(f64::NAN))),
        DataType::Float64 => numbers::<Float64Type>(array, float),
        &DataType::Decimal128(_, scale) => numbers::<Decimal128Type>(array, move |own| Cell::Decimal(own, scale)),
        DataType::Date32 => numbers::<Date32Type>(array, |own| Cell::Day(own.into())),
        DataType::Date64 => numbers::<Date64Type>(array, |own| Cell::Day(own.div_euclid(MICROS_PER_DAY / 1000))),
        &DataType::Timestamp(unit, _) => match unit {
            TimeUnit::Second => numbers::<TimestampSecondType>(array, move |own| Cell::Moment(micros(own, unit))),
            TimeUnit::Millisecond => numbers::<TimestampMillisecondType>(array, move |own| Cell::Moment(micros(own, unit))),
            TimeUnit::Microsecond => numbers::<TimestampMicrosecondType>(array, move |own| Cell::Moment(micros(own, unit))),
            TimeUnit::Nanosecond => numbers::<TimestampNanosecondType>(array, move |own| Cell::Moment(micros(own, unit))),
        },
        &DataType::Duration(unit) => match unit {
            TimeUnit::Second => numbers::<DurationSecondType>(array, move |own| Cell::Length(micros(own, unit))),
            TimeUnit::Millisecond => numbers::<DurationMillisecondType>(array, move |own| Cell::Length(micros(own, unit))),
            TimeUnit::Microsecond => numbers::<DurationMicrosecondType>(array, move |own| Cell::Length(micros(own, unit))),
            TimeUnit::Nanosecond => numbers::<DurationNanosecondType>(array, move |own| Cell::Length(micros(own, unit))),
        },
        DataType::Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let (keys, values) = (cells(dictionary.keys())?, cells(dictionary.values().as_ref())?);
            Box::new(move |row| if let Cell::Integer(key) = keys(row)? { values(key as usize) } else { None })
        }
        _ => return None,
    ))
}

fn micros(count: i64, unit: TimeUnit) -> i128 {
    match unit {
        TimeUnit::Second => i128::from(count) * 1_000_000,
        TimeUnit::Millisecond => i128::from(count) * 1000,
        TimeUnit::Microsecond => count.into(),
        TimeUnit::Nanosecond => count.div_euclid(1000).into(),
    }
}

impl Cell<'_> {
    /// It is what pandas has for a missing number.
    pub fn is_nan(self) -> bool {
        matches!(self, Self::Float(bits) if f64::from_bits(bits).is_nan())
    }

    /// As pandas turns a column of integers with a gap into floats, a float that is whole counts.
    pub fn integer(self) -> Option<i128> {
        match self {
            Self::Integer(own) => Some(own),
            Self::Float(bits) => {
                Some(f64::from_bits(bits)).filter(|own| own.fract() == 0.0 && own.abs() < 9e15).map(|own| own as i128)
            }
            _ => None,
        }
    }

    pub fn literal(self) -> Literal {
        match self {
            Self::Text(own) => own.into(),
            Self::Integer(own) => Literal::new_typed_literal(own.to_string(), xsd::INTEGER),
            Self::Float(bits) => f64::from_bits(bits).into(),
            Self::Decimal(digits, scale) => {
                let (places, zeros) = (scale.max(0) as usize, "0".repeat(scale.min(0).unsigned_abs().into()));
                let text = format!("{:01$}{zeros}", digits.unsigned_abs(), places + 1);
                let (whole, fraction) = text.split_at(text.len() - places);
                let sign = if digits < 0 { "-" } else { "" };
                Literal::new_typed_literal(
                    format!("{sign}{whole}.{}", if places == 0 { "0" } else { fraction }),
                    xsd::DECIMAL,
                )
            }
            Self::Truth(own) => own.into(),
            Self::Day(day) => Literal::new_typed_literal(
                Time::of_day(day).to_string().split('T').next().unwrap_or_default(),
                xsd::DATE,
            ),
            Self::Moment(own) => Time::of_moment(own).literal(),
            Self::Length(own) => DayTimeDuration::new(Decimal::new(own, 6).unwrap_or_default()).into(),
        }
    }

    pub fn shown(self) -> String {
        excerpt(self.literal().value())
    }

    pub fn degree(self) -> Result<Units, String> {
        let units = match self {
            Self::Text(own) => return super::cells::degree(own.trim()),
            Self::Float(bits) => Some(f64::from_bits(bits))
                .filter(|own| (0.0..=1.0).contains(own))
                .map(|own| (own * 1e9).round_ties_even() as Units),
            Self::Truth(own) => parse_units(if own { "1" } else { "0" }),
            Self::Integer(_) | Self::Decimal(..) => parse_units(self.literal().value()),
            _ => None,
        };
        units.ok_or_else(|| format!("is a number from 0 to 1, not {}", self.shown()))
    }

    pub fn time(self, has_years: bool) -> Result<Time, String> {
        match (self, self.integer()) {
            (Self::Day(day), _) => Ok(Time::of_day(day)),
            (Self::Moment(own), _) => Ok(Time::of_moment(own)),
            (Self::Text(own), _) => super::cells::time(own.trim(), has_years),
            (_, Some(step)) if !has_years && (0..=i64::MAX.into()).contains(&step) => Ok((step as u64).into()),
            (_, Some(own)) => super::cells::time(&own.to_string(), has_years),
            _ => Err(format!("is a step or a date, not {}", self.shown())),
        }
    }
}
