//! SPARQL's numbers, and exact rounding to the nine places of a bound.

use super::{Big, ONE, Step, Units, vocab};
use oxigraph::model::{Literal, LiteralRef, vocab::xsd};
use oxsdatatypes::{Decimal, Double, Float};
use std::{borrow::Cow, cmp::Ordering, sync::Arc};

/// Most decimals are held with 18 places, as in Oxigraph.
const PLACES: usize = 18;
const SCALE: i128 = 1_000_000_000_000_000_000;
const UNIT: i128 = SCALE / ONE as i128;

#[derive(Clone, Debug)]
pub enum Number {
    Integer(i64),
    /// The value times `SCALE`.
    Decimal(i128),
    Float(f32),
    Double(f64),
    /// Invariant: `Integer` or `Decimal` could not hold it.
    Big(Arc<Big>),
}

#[derive(Clone, Copy, Debug)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

impl Number {
    pub fn from_units(units: Units) -> Self {
        Self::Decimal(i128::from(units) * UNIT)
    }

    /// A decimal, unless it is too large or too small for one.
    pub fn from_weight(weight: f64) -> Self {
        let fits = weight == 0.0 || (1e-4..1e18).contains(&weight);
        Self::Double(weight).nearest_decimal().filter(|_| fits).map_or(Self::Double(weight), Self::Decimal)
    }

    /// The value of a well-formed literal of a numeric type.
    pub fn parse(literal: LiteralRef<'_>) -> Option<Self> {
        let text = literal.value();
        match literal.datatype().as_str().strip_prefix(vocab::XSD)? {
            "decimal" if !text.contains(['e', 'E']) => {
                let is_short =
                    text.len() <= PLACES || text.rfind('.').is_none_or(|point| text.len() - point <= PLACES + 1);
                scaled(text).filter(|_| is_short).map(Self::Decimal).or_else(|| Big::parse(text, false).map(Self::from))
            }
            "double" => text.parse::<Double>().ok().map(|value| Self::Double(value.into())),
            "float" => text.parse::<Float>().ok().map(|value| Self::Float(value.into())),
            "integer" | "int" | "long" | "short" | "byte" | "nonNegativeInteger" | "positiveInteger"
            | "nonPositiveInteger" | "negativeInteger" | "unsignedLong" | "unsignedInt" | "unsignedShort"
            | "unsignedByte" => text.parse().ok().map(Self::Integer).or_else(|| Big::parse(text, true).map(Self::from)),
            _ => None,
        }
    }

    /// The digits of a literal that may stand for a number in an annotation, where plain strings do too.
    pub fn spelling(literal: LiteralRef<'_>) -> Option<&str> {
        let text = literal.value().trim();
        let trimmed = LiteralRef::new_typed_literal(text, literal.datatype());
        (literal.datatype() == xsd::STRING || Self::parse(trimmed).is_some()).then_some(text)
    }

    pub fn parse_leniently(literal: LiteralRef<'_>) -> Option<Self> {
        Self::parse(literal).or_else(|| scaled(Self::spelling(literal)?).map(Self::Decimal))
    }

    pub fn literal(&self) -> Literal {
        match *self {
            Self::Integer(value) => value.into(),
            Self::Decimal(value) => Literal::new_typed_literal(decimal(value).to_string(), xsd::DECIMAL),
            Self::Float(value) => Literal::new_typed_literal(Float::from(value).to_string(), xsd::FLOAT),
            Self::Double(value) => Literal::new_typed_literal(Double::from(value).to_string(), xsd::DOUBLE),
            Self::Big(ref big) => {
                Literal::new_typed_literal(big.to_string(), if big.is_integer { xsd::INTEGER } else { xsd::DECIMAL })
            }
        }
    }

    fn exact(&self) -> Option<i128> {
        match *self {
            Self::Integer(value) => Some(i128::from(value) * SCALE),
            Self::Decimal(value) => Some(value),
            Self::Float(_) | Self::Double(_) | Self::Big(_) => None,
        }
    }

    /// `None` for a float.
    pub fn big(&self) -> Option<Cow<'_, Big>> {
        match *self {
            Self::Integer(value) => Some(Cow::Owned(Big::new(value, 0, true))),
            Self::Decimal(value) => Some(Cow::Owned(Big::new(value, PLACES, false))),
            Self::Big(ref big) => Some(Cow::Borrowed(big)),
            Self::Float(_) | Self::Double(_) => None,
        }
    }

    fn is_float(&self) -> bool {
        matches!(self, Self::Float(_) | Self::Double(_))
    }

    /// The order of two numbers that are not floats.
    #[inline]
    fn exact_cmp(&self, other: &Self) -> Option<Ordering> {
        match (self.exact(), other.exact()) {
            (Some(a), Some(b)) => Some(a.cmp(&b)),
            _ if self.is_float() || other.is_float() => None,
            _ => Some(self.big()?.compare(&*other.big()?)),
        }
    }

    /// A float counts as the shortest decimal that names it, so `0.1e0` is one tenth.
    pub fn nearest_decimal(&self) -> Option<i128> {
        match *self {
            Self::Float(value) => scaled(&format!("{value:e}")),
            Self::Double(value) => scaled(&format!("{value:e}")),
            Self::Big(ref big) => scaled(&big.to_string()),
            _ => self.exact(),
        }
    }

    pub fn to_f64(&self) -> f64 {
        match *self {
            Self::Integer(value) => value as f64,
            Self::Decimal(value) => Double::from(decimal(value)).into(),
            Self::Float(value) => value.into(),
            Self::Double(value) => value,
            Self::Big(ref big) => big.to_string().parse().unwrap_or(f64::NAN),
        }
    }

    /// Clamped to [0, 1]; `None` for NaN.
    pub fn to_units(&self) -> Option<Units> {
        match self.nearest_decimal() {
            Some(value) => Some(round_half_even(value.clamp(0, SCALE)) as Units),
            None => (!self.to_f64().is_nan()).then(|| if self.to_f64() > 0.0 { ONE } else { 0 }),
        }
    }

    /// As a decimal with nine places.
    pub fn rounded(&self) -> Option<Self> {
        round_half_even(self.nearest_decimal()?).checked_mul(UNIT).map(Self::Decimal)
    }

    pub fn is_true(&self) -> bool {
        self.compare(&Self::Integer(0)).is_some_and(Ordering::is_ne)
    }

    fn promotes_to_float(&self, other: &Self) -> bool {
        !matches!(self, Self::Double(_)) && !matches!(other, Self::Double(_))
    }

    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        match self.exact_cmp(other) {
            Some(order) => Some(order),
            _ if self.promotes_to_float(other) => (self.to_f64() as f32).partial_cmp(&(other.to_f64() as f32)),
            _ => self.to_f64().partial_cmp(&other.to_f64()),
        }
    }

    /// A total order, for sorting, that agrees with the order of values.
    pub fn total_cmp(&self, other: &Self) -> Ordering {
        let float = |number: &Self| number.to_f64() + 0.0;
        self.exact_cmp(other)
            .unwrap_or_else(|| float(self).total_cmp(&float(other)).then(other.is_float().cmp(&self.is_float())))
    }

    /// `None` is SPARQL's error: an exact division by zero.
    pub fn apply(&self, operator: Operator, other: &Self) -> Option<Self> {
        use Operator::{Add, Divide, Multiply, Subtract};
        if !self.is_float() && !other.is_float() {
            let in_words = || match (self, other, operator) {
                (Self::Integer(a), Self::Integer(b), Add) => a.checked_add(*b).map(Self::Integer),
                (Self::Integer(a), Self::Integer(b), Subtract) => a.checked_sub(*b).map(Self::Integer),
                (Self::Integer(a), Self::Integer(b), Multiply) => a.checked_mul(*b).map(Self::Integer),
                (.., Add) => self.exact()?.checked_add(other.exact()?).map(Self::Decimal),
                (.., Subtract) => self.exact()?.checked_sub(other.exact()?).map(Self::Decimal),
                (.., Multiply) => multiply(self.exact()?, other.exact()?).map(Self::Decimal),
                (.., Divide) => divide(self.exact()?, other.exact()?).map(Self::Decimal),
            };
            return in_words().or_else(|| self.big()?.apply(operator, &*other.big()?).map(Self::from));
        }
        let is_float = self.promotes_to_float(other);
        let [a, b] = [self, other].map(|n| if is_float { f64::from(n.to_f64() as f32) } else { n.to_f64() });
        let result = match operator {
            Add => a + b,
            Subtract => a - b,
            Multiply => a * b,
            Divide => a / b,
        };
        Some(if is_float { Self::Float(result as f32) } else { Self::Double(result) })
    }

    /// Equal exactly when the literals are the same term.
    pub fn identity(&self) -> (u8, i128, Option<Box<Literal>>) {
        match *self {
            Self::Integer(value) => (0, value.into(), None),
            Self::Decimal(value) => (1, value, None),
            Self::Float(value) => (2, if value.is_nan() { -1 } else { value.to_bits().into() }, None),
            Self::Double(value) => (3, if value.is_nan() { -1 } else { value.to_bits().into() }, None),
            Self::Big(_) => (4, 0, Some(self.literal().into())),
        }
    }
}

impl From<Big> for Number {
    fn from(big: Big) -> Self {
        let small = match big.is_integer {
            true => big.exactly(0).and_then(|value| value.try_into().ok()).map(Self::Integer),
            false => big.exactly(PLACES).map(Self::Decimal),
        };
        small.unwrap_or_else(|| Self::Big(Arc::new(big)))
    }
}

fn decimal(scaled: i128) -> Decimal {
    Decimal::from_be_bytes(scaled.to_be_bytes())
}

/// Cuts the product at 18 places. `Decimal::checked_mul` fails there instead, which would silently lose the
/// conclusions of a rule that multiplies three bounds.
fn multiply(a: i128, b: i128) -> Option<i128> {
    if let Some(product) = a.checked_mul(b) {
        return Some(product / SCALE);
    }
    let whole = (a / SCALE).checked_mul(b)?;
    let mixed = (a % SCALE).checked_mul(b / SCALE)?;
    whole.checked_add(mixed)?.checked_add((a % SCALE) * (b % SCALE) / SCALE)
}

/// Long division, cut at 18 places.
fn divide(a: i128, b: i128) -> Option<i128> {
    if let Some(shifted) = a.checked_mul(SCALE) {
        return shifted.checked_div(b);
    }
    let (mut quotient, mut remainder) = (a.checked_div(b)?, a % b);
    for _ in 0..18 {
        remainder = remainder.checked_mul(10)?;
        quotient = quotient.checked_mul(10)?.checked_add(remainder / b)?;
        remainder %= b;
    }
    Some(quotient)
}

/// From 18 places to a count of billionths.
fn round_half_even(value: i128) -> i128 {
    let (floor, rest) = (value.div_euclid(UNIT), value.rem_euclid(UNIT));
    floor + i128::from(rest * 2 > UNIT || (rest * 2 == UNIT && floor % 2 != 0))
}

/// Reads a decimal with an optional exponent, times `SCALE`. Digits past the 18th place leave the last one
/// nonzero, so that rounding again, to nine places, never mistakes the value for a tie.
fn scaled(text: &str) -> Option<i128> {
    let (mantissa, exponent) = match text.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => (mantissa, i64::from(exponent.parse::<i16>().ok()?)),
        None => (text, 0),
    };
    let unsigned = mantissa.strip_prefix(['+', '-']).unwrap_or(mantissa);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    if whole.is_empty() && fraction.is_empty() {
        return None;
    }
    let mut places_left = whole.len() as i64 + exponent + 18;
    let (mut value, mut is_cut) = (0_i128, false);
    for character in whole.chars().chain(fraction.chars()) {
        let digit = character.to_digit(10)?;
        if places_left > 0 {
            value = value.checked_mul(10)?.checked_add(digit.into())?;
            places_left -= 1;
        } else {
            is_cut |= digit != 0;
        }
    }
    if value != 0 && places_left > 0 {
        value = value.checked_mul(10_i128.checked_pow(places_left.try_into().ok()?)?)?;
    }
    value += i128::from(is_cut && value % 10 == 0);
    Some(if mantissa.starts_with('-') { -value } else { value })
}

/// A number within [0, 1], rounded half to even.
pub fn parse_units(text: &str) -> Option<Units> {
    scaled(text).filter(|value| (0..=SCALE).contains(value)).map(|value| round_half_even(value) as Units)
}

/// A whole number from 0 up. It fits an `i64`, so that a step plus a delay cannot overflow.
pub fn parse_step(text: &str) -> Option<Step> {
    let value = scaled(text).filter(|value| value % SCALE == 0)?;
    i64::try_from(value / SCALE).ok()?.try_into().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_round_half_to_even() {
        let cases = [
            ("0.0000000005", Some(0)),
            ("0.0000000015", Some(2)),
            ("0.00000000050000000000000000001", Some(1)),
            ("7e-1", Some(700_000_000)),
            ("+.5", Some(500_000_000)),
            ("-0.0", Some(0)),
            ("1e-400", Some(0)),
            ("1.0000000001", None),
            ("-1e-30", None),
            ("NaN", None),
            (".", None),
            ("0,5", None),
        ];
        for (text, units) in cases {
            assert_eq!(parse_units(text), units, "{text}");
        }
    }

    #[test]
    fn products_and_quotients_keep_18_places() {
        let number = |text| Number::Decimal(scaled(text).unwrap());
        let cases = [
            ("0.333333333333333333", Operator::Multiply, "0.5", "0.166666666666666666"),
            ("-123456789.5", Operator::Multiply, "1000.25", "-123487653697.375"),
            ("1000000", Operator::Divide, "3", "333333.333333333333333333"),
        ];
        for (a, operator, b, result) in cases {
            assert_eq!(number(a).apply(operator, &number(b)).unwrap().literal().value(), result);
        }
        assert!(number("1").apply(Operator::Divide, &number("0")).is_none());
    }

    /// The results are Python's.
    #[test]
    fn numbers_outgrow_a_word_and_shrink_back() {
        let number = |text: &str| {
            let datatype = if text.contains('.') { xsd::DECIMAL } else { xsd::INTEGER };
            Number::parse(LiteralRef::new_typed_literal(text, datatype)).unwrap()
        };
        let cases = [
            ("9223372036854775807", Operator::Add, "1", "9223372036854775808"),
            ("9223372036854775808", Operator::Subtract, "1", "9223372036854775807"),
            ("-4294967296", Operator::Multiply, "18446744073709551616", "-79228162514264337593543950336"),
            ("0.1000000000000000000001", Operator::Subtract, "0.1", "0.0000000000000000000001"),
            ("0.1000000000000000000001", Operator::Add, "-0.0000000000000000000001", "0.1"),
            ("1000000000000000000000", Operator::Divide, "3", "333333333333333333333.333333333333333333"),
            ("170141183460469231731.5", Operator::Add, "170141183460469231731.25", "340282366920938463462.75"),
        ];
        for (a, operator, b, result) in cases {
            assert_eq!(
                number(a).apply(operator, &number(b)).unwrap().identity(),
                number(result).identity(),
                "{result}"
            );
        }
        assert!(number("0.1234567890123456789012").compare(&number("0.1234567890123456789013")).unwrap().is_lt());
    }
}
