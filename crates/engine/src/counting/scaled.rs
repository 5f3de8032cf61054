//! A float with a wider exponent. The probability of a few thousand observations is too small for an `f64`.

use std::ops::{Add, Div, Mul, Neg};

/// 2 to the 256th.
const BASE: f64 = f64::from_bits((1023 + 256) << 52);

/// The first part times [`BASE`] to the second.
#[derive(Clone, Copy, Default)]
pub(super) struct Scaled(f64, i32);

impl Scaled {
    #[inline]
    fn new(mut digits: f64, mut exponent: i32) -> Self {
        while digits.abs() < 1.0 / BASE && digits != 0.0 {
            (digits, exponent) = (digits * BASE, exponent - 1);
        }
        if digits.abs() > BASE { Self(digits / BASE, exponent + 1) } else { Self(digits, exponent) }
    }

    pub fn is_zero(self) -> bool {
        self.0 == 0.0
    }

    pub fn value(self) -> f64 {
        if self.is_zero() { 0.0 } else { self.0 * BASE.powi(self.1) }
    }
}

impl From<f64> for Scaled {
    #[inline]
    fn from(value: f64) -> Self {
        Self::new(value, 0)
    }
}

impl Add for Scaled {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        if self.1 == other.1 {
            return Self::new(self.0 + other.0, self.1);
        }
        let (large, small) =
            if other.is_zero() || (self.1 > other.1 && !self.is_zero()) { (self, other) } else { (other, self) };
        Self::new(large.0 + Self(small.0, small.1 - large.1).value(), large.1)
    }
}

impl Mul for Scaled {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(self.0 * other.0, self.1 + other.1)
    }
}

impl Div for Scaled {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        Self::new(self.0 / other.0, self.1 - other.1)
    }
}

impl Neg for Scaled {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0, self.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ratio_of_tiny_products_keeps_its_digits() {
        let power = |factor: f64| (0..5000).fold(Scaled::from(1.0), |so_far, _| so_far * factor.into());
        let (half, quarter) = (power(0.5), power(0.5) * 0.25.into());
        assert_eq!((quarter / (half + quarter + power(0.1))).value(), 0.2);
        assert!(half.value() == 0.0 && !half.is_zero());
    }
}
