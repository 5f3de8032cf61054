//! Dates, times and durations as values.
//!
//! A date or time without a zone is taken to be in UTC. XPath asks for such an implicit zone; Oxigraph has none, and so
//! finds many pairs incomparable.

use annolog_core::model::{Number, Operator, vocab};
use oxigraph::model::{Literal, LiteralRef, NamedNodeRef, vocab::xsd};
use oxsdatatypes::{DateTime, DayTimeDuration, Decimal, Duration, YearMonthDuration};
use std::sync::LazyLock;

/// The average in the Gregorian calendar.
const SECONDS_PER_MONTH: i64 = 2_629_746;

/// The first instant of a date, a year or the like.
#[derive(Clone, Copy)]
pub(super) struct Point {
    pub datatype: NamedNodeRef<'static>,
    /// Since 1970.
    pub seconds: Decimal,
}

impl Point {
    pub fn of(literal: LiteralRef<'_>) -> Option<Self> {
        static EPOCH: LazyLock<Option<DateTime>> = LazyLock::new(|| "1970-01-01T00:00:00Z".parse().ok());
        let (datatype, before, after) = match literal.datatype().as_str().strip_prefix(vocab::XSD)? {
            "dateTime" | "dateTimeStamp" => (xsd::DATE_TIME, "", ""),
            "date" => (xsd::DATE, "", "T00:00:00"),
            "gYearMonth" => (xsd::G_YEAR_MONTH, "", "-01T00:00:00"),
            "gYear" => (xsd::G_YEAR, "", "-01-01T00:00:00"),
            "time" => (xsd::TIME, if literal.value().starts_with("24") { "1969-12-31T" } else { "1970-01-01T" }, ""),
            _ => return None,
        };
        let (text, zone) = match literal.value().as_bytes() {
            [.., b'Z'] => literal.value().split_at(literal.value().len() - 1),
            [rest @ .., b'+' | b'-', _, _, b':', _, _] => literal.value().split_at(rest.len()),
            _ => (literal.value(), "Z"),
        };
        let instant: DateTime = [before, text, after, zone].concat().parse().ok()?;
        Some(Self { datatype, seconds: instant.checked_sub((*EPOCH)?)?.as_seconds() })
    }

    /// If both are points of one type, the seconds from `b` to `a`.
    pub fn difference(a: LiteralRef<'_>, b: LiteralRef<'_>) -> Option<Decimal> {
        let (a, b) = (Self::of(a)?, Self::of(b)?);
        a.seconds.checked_sub(b.seconds).filter(|_| a.datatype == b.datatype)
    }
}

/// A duration of any of the three types.
#[derive(Clone, Copy)]
pub(super) struct Length {
    datatype: NamedNodeRef<'static>,
    months: i64,
    seconds: Decimal,
}

impl Length {
    pub fn of(literal: LiteralRef<'_>) -> Option<Self> {
        let text = literal.value();
        let (datatype, duration): (_, Duration) = match literal.datatype() {
            xsd::DURATION => (xsd::DURATION, text.parse().ok()?),
            xsd::DAY_TIME_DURATION => (xsd::DAY_TIME_DURATION, text.parse::<DayTimeDuration>().ok()?.into()),
            xsd::YEAR_MONTH_DURATION => (xsd::YEAR_MONTH_DURATION, text.parse::<YearMonthDuration>().ok()?.into()),
            _ => return None,
        };
        let months = duration.years() * 12 + duration.months();
        let seconds =
            DayTimeDuration::try_from(duration.checked_sub(YearMonthDuration::new(months))?).ok()?.as_seconds();
        Some(Self { datatype, months, seconds })
    }

    /// Near enough to put all durations in one order.
    pub fn in_seconds(self) -> Option<Decimal> {
        self.seconds.checked_add(self.months.checked_mul(SECONDS_PER_MONTH)?)
    }

    pub fn plus(self, other: Self) -> Option<Self> {
        let datatype = if self.datatype == other.datatype { self.datatype } else { xsd::DURATION };
        Some(Self {
            datatype,
            months: self.months.checked_add(other.months)?,
            seconds: self.seconds.checked_add(other.seconds)?,
        })
    }

    /// Multiplied or divided. Months are rounded to whole ones, as in XPath.
    pub fn scaled(self, operator: Operator, by: &Number) -> Option<Self> {
        let months = (Number::Integer(self.months).apply(operator, by)?.to_f64() + 0.5).floor();
        let seconds =
            Number::Decimal(i128::from_be_bytes(self.seconds.to_be_bytes())).apply(operator, by)?.nearest_decimal()?;
        (months.abs() < 1e18).then(|| Self {
            months: months as i64,
            seconds: Decimal::from_be_bytes(seconds.to_be_bytes()),
            ..self
        })
    }

    /// `None` if months and seconds differ in sign, which no duration can spell.
    pub fn literal(self) -> Option<Literal> {
        let text = match self.datatype {
            xsd::YEAR_MONTH_DURATION => YearMonthDuration::new(self.months).to_string(),
            _ => Duration::new(self.months, self.seconds).ok()?.to_string(),
        };
        Some(Literal::new_typed_literal(text, self.datatype))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_year_starts_when_the_one_before_has_had_its_days() {
        let start = |year: i64| {
            let text = format!("{}{:04}", if year < 0 { "-" } else { "" }, year.abs());
            let seconds =
                |text: &str, datatype| Point::of(LiteralRef::new_typed_literal(text, datatype)).unwrap().seconds;
            (seconds(&text, xsd::G_YEAR), seconds(&format!("{text}-03-01+01:00"), xsd::DATE))
        };
        for year in -1000..2500 {
            let leap = i64::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0));
            let (january, march) = start(year);
            assert_eq!(start(year + 1).0.checked_sub(january), Some(((365 + leap) * 86_400).into()), "{year}");
            assert_eq!(march.checked_sub(january), Some(((59 + leap) * 86_400 - 3600).into()), "{year}");
        }
    }
}
