use super::{Bound, Number, ONE, Units};
use std::ops::{Add, AddAssign, Mul};

/// The weight of the observations for a triple and of those against it.
///
/// The negative weight is kept as it is, and not as a total, because subtracting would turn rounding into evidence.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Evidence {
    pub positive: f64,
    pub negative: f64,
}

impl Evidence {
    /// What a plain triple counts as, and the identity of the product.
    pub const UNIT: Self = Self { positive: 1.0, negative: 0.0 };

    #[inline]
    pub fn total(self) -> f64 {
        self.positive + self.negative
    }

    /// No evidence is no edge.
    #[inline]
    pub fn exists(self) -> bool {
        self.total() > 0.0
    }

    pub fn only_positive(self) -> Self {
        Self { negative: 0.0, ..self }
    }

    pub fn frequency(self) -> Units {
        units(self.positive / self.total())
    }

    pub fn confidence(self, horizon: f64) -> Units {
        units(self.total() / (self.total() + horizon))
    }

    /// Where the frequency can be after `horizon` more observations.
    pub fn bound(self, horizon: f64) -> Bound {
        let all = self.total() + horizon;
        if self.exists() {
            Bound::of(units(self.positive / all), units((self.positive + horizon) / all))
        } else {
            Bound::UNKNOWN
        }
    }

    /// Cut to 14 digits, below which sums of decimal fractions leave noise.
    pub fn shown(self) -> [f64; 2] {
        [self.positive, self.negative]
            .map(|w| if w.fract() == 0.0 { w } else { format!("{w:.13e}").parse().unwrap_or(w) })
    }
}

fn units(ratio: f64) -> Units {
    // Only next to a tie does it take the exact digits to round.
    let scaled = ratio * f64::from(ONE);
    if (scaled.fract() - 0.5).abs() > 1e-3 {
        scaled.round() as Units
    } else {
        Number::Double(ratio).to_units().unwrap_or(0)
    }
}

impl Add for Evidence {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self { positive: self.positive + other.positive, negative: self.negative + other.negative }
    }
}

impl AddAssign for Evidence {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// A path is positive only where both of its parts are.
impl Mul for Evidence {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        Self {
            positive: self.positive * other.positive,
            negative: self.positive * other.negative + self.negative * other.total(),
        }
    }
}
