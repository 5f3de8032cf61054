use std::fmt;

/// A truth value in billionths. Integers keep sums independent of order and make every ascent end.
pub type Units = u32;
pub const ONE: Units = 1_000_000_000;

/// How true a triple is: an interval within \[0, 1\], exact to nine decimal places.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Bound {
    #[doc(hidden)]
    pub lower: Units,
    #[doc(hidden)]
    pub upper: Units,
}

impl Bound {
    /// Known to be true.
    pub const TRUE: Self = Self::of(ONE, ONE);

    /// Known to be false.
    pub const FALSE: Self = Self::of(0, 0);

    /// The bound of every triple that nobody mentions.
    pub const UNKNOWN: Self = Self::of(0, ONE);

    /// Rounds both ends to nine places. `None` unless `0 <= lower <= upper <= 1`.
    pub fn new(lower: f64, upper: f64) -> Option<Self> {
        let units = |value: f64| super::parse_units(&value.to_string());
        (lower <= upper).then_some(Self::of(units(lower)?, units(upper)?))
    }

    /// The triple is at least this true.
    pub fn lower(self) -> f64 {
        f64::from(self.lower) / f64::from(ONE)
    }

    /// The triple is at most this true.
    pub fn upper(self) -> f64 {
        f64::from(self.upper) / f64::from(ONE)
    }

    #[doc(hidden)]
    pub const fn of(lower: Units, upper: Units) -> Self {
        Self { lower, upper }
    }

    #[doc(hidden)]
    pub fn is_known(self) -> bool {
        self != Self::UNKNOWN
    }

    /// `None` is a conflict.
    #[doc(hidden)]
    pub fn intersect(self, other: Self) -> Option<Self> {
        let both = Self::of(self.lower.max(other.lower), self.upper.min(other.upper));
        (both.lower <= both.upper).then_some(both)
    }

    #[doc(hidden)]
    pub fn excludes(self, other: Self) -> bool {
        self.intersect(other).is_none()
    }

    #[doc(hidden)]
    pub fn is_within(self, other: Self) -> bool {
        self.lower >= other.lower && self.upper <= other.upper
    }

    #[doc(hidden)]
    pub fn complement(self) -> Self {
        Self::of(ONE - self.upper, ONE - self.lower)
    }

    /// A hash of this bound for one triple, good enough to be summed. The mixer is SplitMix64's.
    #[inline]
    #[doc(hidden)]
    pub fn fingerprint(self, predicate: u32, pair: u64) -> u64 {
        let mix = |word: u64| {
            let word = (word ^ word >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
            let word = (word ^ word >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
            word ^ word >> 31
        };
        mix(mix(mix(u64::from(self.lower) << 32 | u64::from(self.upper)) ^ u64::from(predicate)).wrapping_add(pair))
    }

    /// The larger of the moves of the two ends.
    #[doc(hidden)]
    pub fn distance(self, other: Self) -> Units {
        let lower = self.lower.abs_diff(other.lower);
        lower.max(self.upper.abs_diff(other.upper))
    }
}

/// The shortest exact spelling: `0`, `0.25`, `1`.
pub fn decimal_text(units: Units) -> String {
    match units {
        0 => "0".into(),
        ONE => "1".into(),
        _ => format!("0.{units:09}").trim_end_matches('0').into(),
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (lower, upper) = (decimal_text(self.lower), decimal_text(self.upper));
        write!(f, "[{lower}, {upper}]")
    }
}

impl fmt::Debug for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
