//! Integers and decimals of any size, for the few numbers that do not fit a machine word.

use super::Operator;
use dashu_int::IBig;
use dashu_int::ops::{BitTest, UnsignedAbs};
use std::{cmp::Ordering, fmt};

/// Products and quotients keep at least this many places.
const PLACES: usize = 18;

/// `digits` times ten to the power of minus `places`.
#[derive(Clone, Debug)]
pub struct Big {
    digits: IBig,
    places: usize,
    /// Its type is `xsd:integer`, and not just its value whole.
    pub is_integer: bool,
}

fn power(exponent: usize) -> IBig {
    IBig::from(10).pow(exponent)
}

impl Big {
    pub fn new(digits: impl Into<IBig>, places: usize, is_integer: bool) -> Self {
        Self { digits: digits.into(), places, is_integer }
    }

    pub fn parse(text: &str, is_integer: bool) -> Option<Self> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').filter(|_| !is_integer).unwrap_or((unsigned, ""));
        let all = [whole, fraction].concat();
        let digits: IBig = all.bytes().all(|byte| byte.is_ascii_digit()).then(|| all.parse().ok())??;
        Some(Self { digits: if text.starts_with('-') { -digits } else { digits }, places: fraction.len(), is_integer })
    }

    /// About how many digits it has.
    pub fn len(&self) -> usize {
        ((&self.digits).unsigned_abs().bit_len() * 3 / 10).max(self.places)
    }

    /// The value times ten to the power of `places`, cut towards zero.
    fn scaled(&self, places: usize) -> IBig {
        match places.checked_sub(self.places) {
            Some(more) => &self.digits * power(more),
            None => &self.digits / power(self.places - places),
        }
    }

    /// The value times ten to the power of `places`, if that is a whole number that fits.
    pub fn exactly(&self, places: usize) -> Option<i128> {
        let is_near = (&self.digits).unsigned_abs().bit_len() <= 128 + 4 * self.places;
        let scaled = i128::try_from(is_near.then(|| self.scaled(places))?).ok()?;
        Self::new(scaled, places, false).compare(self).is_eq().then_some(scaled)
    }

    pub fn compare(&self, other: &Self) -> Ordering {
        let places = self.places.max(other.places);
        self.scaled(places).cmp(&other.scaled(places))
    }

    /// `None` for a division by zero.
    pub fn apply(&self, operator: Operator, other: &Self) -> Option<Self> {
        let is_integer = self.is_integer && other.is_integer && !matches!(operator, Operator::Divide);
        let places = if is_integer { 0 } else { self.places.max(other.places).max(PLACES) };
        let digits = match operator {
            Operator::Add => self.scaled(places) + other.scaled(places),
            Operator::Subtract => self.scaled(places) - other.scaled(places),
            Operator::Multiply => self.scaled(places) * &other.digits / power(other.places),
            Operator::Divide if other.digits.is_zero() => return None,
            Operator::Divide => self.scaled(places + other.places) / &other.digits,
        };
        Some(Self { digits, places, is_integer })
    }

    /// As an integer, cut towards zero.
    pub fn truncated(&self) -> Self {
        Self { digits: self.scaled(0), places: 0, is_integer: true }
    }

    pub fn floor(&self) -> Self {
        let whole = self.truncated();
        let is_above = whole.compare(self).is_gt();
        Self { digits: whole.digits - u8::from(is_above), places: 0, is_integer: self.is_integer }
    }

    pub fn negated(&self) -> Self {
        Self { digits: -&self.digits, ..*self }
    }
}

/// The canonical spelling.
impl fmt::Display for Big {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = (&self.digits).unsigned_abs().to_string();
        let digits = "0".repeat((self.places + 1).saturating_sub(digits.len())) + &digits;
        let (whole, fraction) = digits.split_at(digits.len() - self.places);
        let (sign, fraction) = (if self.digits < IBig::ZERO { "-" } else { "" }, fraction.trim_end_matches('0'));
        write!(f, "{sign}{whole}{}{fraction}", if fraction.is_empty() { "" } else { "." })
    }
}
