//! Points and lengths of time as people write them: in steps, or by the calendar.

use super::{Number, Step, excerpt, parse_step, vocab};
use oxigraph::model::{Literal, LiteralRef, vocab::xsd};
use oxsdatatypes::{DateTime, DayTimeDuration, Decimal, Duration, YearMonthDuration};
use rustc_hash::FxHashMap;
use std::fmt::{self, Write};
use std::{cell::RefCell, hash::Hash, str::FromStr, sync::LazyLock};

/// Microseconds. A moment counts them from 1970-01-01T00:00Z.
pub type Micros = i128;

pub(super) const SECOND: Micros = 1_000_000;
pub(super) const DAY: Micros = 86_400 * SECOND;
/// `Decimal` has 18 places.
const PER_MICRO: i128 = 1_000_000_000_000;

/// Until a run has its clock, a span holds *stamps*. A stamp is a step, or with this bit a moment.
const DATED: Step = 1 << 63;
/// The moment is in seconds, since it is more than 36,000 years away.
const FAR: Step = 1 << 62;
const MIDDLE: Micros = 1 << 60;

static EPOCH: LazyLock<DateTime> = LazyLock::new(|| "1970-01-01T00:00:00Z".parse().expect("it is a valid time"));

/// Text that is no [`Time`], or no [`Length`].
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct InvalidTime(String);

/// A step, or a moment, day, month or year of the calendar.
///
/// It is parsed from digits, which are a step, or from ISO 8601. A time without a zone is in UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Time(pub(super) Point);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Point {
    Step(Step),
    /// Its first and its last microsecond.
    Period([Micros; 2]),
}

fn micros(seconds: Decimal) -> Micros {
    i128::from_be_bytes(seconds.to_be_bytes()).div_euclid(PER_MICRO)
}

fn since_epoch(moment: DateTime) -> Option<Micros> {
    Some(micros(moment.checked_sub(*EPOCH)?.as_seconds())).filter(|own| own.abs() < MIDDLE * SECOND)
}

/// The calendar is slow, and dates that follow each other mostly have one of a few days.
fn remembered<K: Eq + Hash, V: Clone>(known: &RefCell<FxHashMap<K, V>>, key: K, work: impl FnOnce() -> V) -> V {
    let mut known = known.borrow_mut();
    if known.len() >= 1 << 12 {
        known.clear();
    }
    known.entry(key).or_insert_with(work).clone()
}

/// As an `xsd:dateTime` in UTC.
pub(super) fn spelled(moment: Micros) -> String {
    thread_local!(static DAYS: RefCell<FxHashMap<Micros, String>> = RefCell::default());
    let within = moment.rem_euclid(DAY) as u64;
    let (day, seconds, micros) = (moment - Micros::from(within), within / SECOND as u64, within % SECOND as u64);
    let mut text = DAYS.with(|known| remembered(known, day, || day_spelled(day)));
    let _ = write!(text, "T{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    text.extend((micros > 0).then(|| format!(".{micros:06}").trim_end_matches('0').to_owned()));
    text + "Z"
}

fn day_spelled(moment: Micros) -> String {
    // The calendar repeats every 400 years, and `oxsdatatypes` misspells some days before the year 1.
    const CYCLE: Micros = 146_097 * DAY;
    let seconds = Decimal::from_be_bytes((moment.rem_euclid(CYCLE) * PER_MICRO).to_be_bytes());
    let near = EPOCH.checked_add_day_time_duration(DayTimeDuration::new(seconds)).unwrap_or(*EPOCH);
    let year = i128::from(near.year()) + 400 * moment.div_euclid(CYCLE);
    format!("{}{:04}{}", if year < 0 { "-" } else { "" }, year.abs(), &near.to_string()[4..10])
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The text without its zone, and the zone as XSD spells it.
fn split_zone(text: &str) -> (&str, String) {
    if let Some(rest) = ["Z", "z", "UTC"].iter().find_map(|zone| text.strip_suffix(zone)) {
        return (rest.trim_end(), "Z".into());
    }
    let (rest, zone) = text.split_at(text.rfind(['+', '-']).unwrap_or(0));
    match zone.len() {
        6 if zone.contains(':') => (rest.trim_end(), zone.into()),
        3 | 5 if rest.contains(':') && is_digits(&zone[1..]) => {
            (rest.trim_end(), format!("{}:{:0<2}", &zone[..3], &zone[3..]))
        }
        _ => (text, "Z".into()),
    }
}

/// A moment in the commonest form: whole seconds, in UTC.
fn plain_moment(text: &str) -> Option<Micros> {
    thread_local!(static DAYS: RefCell<FxHashMap<[u8; 10], Option<[Micros; 2]>>> = RefCell::default());
    let (day, &[b'T' | b' ', h, hh, b':', m, mm, b':', s, ss]) =
        text.strip_suffix('Z').unwrap_or(text).as_bytes().split_first_chunk()?
    else {
        return None;
    };
    let number = |digits: [u8; 2], end: u8| {
        digits
            .iter()
            .all(u8::is_ascii_digit)
            .then(|| 10 * (digits[0] - b'0') + (digits[1] - b'0'))
            .filter(|&own| own < end)
            .map(Micros::from)
    };
    let seconds = 3600 * number([h, hh], 24)? + 60 * number([m, mm], 60)? + number([s, ss], 60)?;
    let is_day = matches!(day, [b'0'..=b'9', _, _, _, b'-', _, _, b'-', _, b'0'..=b'9']);
    Some(DAYS.with(|known| remembered(known, *day, || is_day.then(|| any_period(&text[..10]))?))?[0] + seconds * SECOND)
}

fn period(text: &str) -> Option<[Micros; 2]> {
    plain_moment(text).map(|moment| [moment; 2]).or_else(|| any_period(text))
}

fn any_period(text: &str) -> Option<[Micros; 2]> {
    let (text, zone) = split_zone(text);
    let (sign, text) = text.strip_prefix('-').map_or(("", text), |rest| ("-", rest));
    let (date, clock) = text.split_once(['T', 't', ' ']).map_or((text, None), |(date, clock)| (date, Some(clock)));
    let mut parts = date.splitn(3, '-');
    let (year, month, day) = (parts.next().filter(|year| is_digits(year))?, parts.next(), parts.next());
    // A short year could be a day.
    if (month.is_some() && sign.is_empty() && year.len() < 4) || (clock.is_some() && day.is_none()) {
        return None;
    }
    let time = clock.unwrap_or("00:00:00").replace(',', ".");
    let (hour, rest) = time.split_once(':')?;
    let seconds = if rest.len() == 2 { ":00" } else { "" };
    let (own_month, own_day) = (month.unwrap_or("01"), day.unwrap_or("01"));
    let start: DateTime =
        format!("{sign}{year:0>4}-{own_month}-{own_day}T{hour:0>2}:{rest}{seconds}{zone}").parse().ok()?;
    let (first, after) = (since_epoch(start)?, |months| {
        since_epoch(start.checked_add_year_month_duration(YearMonthDuration::new(months))?)
    });
    let end = match (month, day, clock) {
        (.., Some(_)) => first + 1,
        (_, Some(_), _) => first + DAY,
        (Some(_), ..) => after(1)?,
        _ => after(12)?,
    };
    Some([first, end - 1])
}

impl Time {
    /// As [`FromStr`] reads it, except that digits are a year.
    pub fn parse_with_years(text: &str) -> Result<Self, InvalidTime> {
        Self::parse(text, true).map_err(InvalidTime)
    }

    #[doc(hidden)]
    pub fn parse(text: &str, has_years: bool) -> Result<Self, String> {
        let (text, quoted) = (text.trim(), || excerpt(text));
        if let Some(moment) = plain_moment(text) {
            return Ok(Self(Point::Period([moment; 2])));
        } else if let Some(step) = parse_step(text) {
            let year = || {
                period(&step.to_string())
                    .map(Point::Period)
                    .ok_or_else(|| format!("{} is too far off for a year", quoted()))
            };
            return if has_years { year().map(Self) } else { Ok(Self(Point::Step(step))) };
        }
        let is_year = !text.get(1..).is_some_and(|rest| rest.contains('-'));
        period(text).filter(|_| has_years || !is_year).map(|own| Self(Point::Period(own))).ok_or_else(|| {
            let numbers: Vec<_> = text.split(' ').next().unwrap_or_default().split(['/', '.', '-']).collect();
            match numbers[..] {
                [a, b, c] if a.len() <= 2 && [a, b, c].into_iter().all(is_digits) => {
                    format!("{} is ambiguous, since some put the day first and some the month; write a date as 2024-12-31", quoted())
                }
                _ => format!("a step is a whole number from 0 up, and a date is as in 2024-12-31 or 2024-12-31T23:59:00Z; {} is neither", quoted()),
            }
        })
    }

    #[doc(hidden)]
    pub fn read(literal: LiteralRef<'_>, has_years: bool) -> Result<Self, String> {
        match literal.datatype().as_str().strip_prefix(vocab::XSD) {
            Some("dateTime" | "dateTimeStamp" | "date" | "gYearMonth" | "gYear") => {
                (period(literal.value().trim())).map(|own| Self(Point::Period(own))).ok_or_else(|| {
                    Self::parse(literal.value(), false)
                        .err()
                        .unwrap_or_else(|| format!("{} is no date", excerpt(literal.value())))
                })
            }
            _ => Self::parse(Number::spelling(literal).ok_or("it is neither a step nor a date")?, has_years),
        }
    }

    /// Whether it is of the calendar.
    pub fn is_date(self) -> bool {
        matches!(self.0, Point::Period(_))
    }

    /// The stamps of its first and its last moment.
    #[doc(hidden)]
    pub fn stamps(self) -> [Step; 2] {
        let stamp = |moment: Micros| match moment.abs() < MIDDLE {
            true => DATED | (moment + MIDDLE) as Step,
            false => DATED | FAR | (moment.div_euclid(SECOND).min(MIDDLE) + MIDDLE) as Step,
        };
        match self.0 {
            Point::Step(step) => [step; 2],
            Point::Period(ends) => ends.map(stamp),
        }
    }

    #[doc(hidden)]
    pub fn of_stamp(stamp: Step) -> Self {
        let moment = (Micros::from(stamp & (FAR - 1)) - MIDDLE) * if stamp & FAR == 0 { 1 } else { SECOND };
        Self(if stamp & DATED == 0 { Point::Step(stamp) } else { Point::Period([moment; 2]) })
    }

    #[doc(hidden)]
    pub fn of_moment(moment: Micros) -> Self {
        Self(Point::Period([moment.clamp(-MIDDLE * SECOND, MIDDLE * SECOND); 2]))
    }

    /// So many days after the first of 1970.
    #[doc(hidden)]
    pub fn of_day(day: i64) -> Self {
        Self(Point::Period([Micros::from(day) * DAY, (Micros::from(day) + 1) * DAY - 1]))
    }

    /// Its start, if it is a date.
    #[doc(hidden)]
    pub fn moment(self) -> Option<Micros> {
        if let Point::Period([first, _]) = self.0 { Some(first) } else { None }
    }

    /// Its start.
    #[doc(hidden)]
    pub fn literal(self) -> Literal {
        Literal::new_typed_literal(self.to_string(), if self.is_date() { xsd::DATE_TIME } else { xsd::INTEGER })
    }

    /// Its end, as a moment.
    #[doc(hidden)]
    pub fn last(self) -> Self {
        if let Point::Period([_, last]) = self.0 { Self(Point::Period([last; 2])) } else { self }
    }
}

impl From<u64> for Time {
    fn from(step: u64) -> Self {
        Self(Point::Step(step.min(i64::MAX as Step)))
    }
}

impl FromStr for Time {
    type Err = InvalidTime;

    fn from_str(text: &str) -> Result<Self, InvalidTime> {
        Self::parse(text, false).map_err(InvalidTime)
    }
}

/// A date prints as its first moment.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Point::Step(step) => step.fmt(f),
            Point::Period([first, _]) => f.write_str(&spelled(first)),
        }
    }
}

/// A number of steps, or a duration without months or years.
///
/// It is parsed from digits, or from ISO 8601 as in `PT10M`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Length {
    /// So many steps, whatever their tick.
    Steps(u64),
    /// It must be a whole number of ticks.
    Duration(std::time::Duration),
}

impl FromStr for Length {
    type Err = InvalidTime;

    fn from_str(text: &str) -> Result<Self, InvalidTime> {
        let (text, fail) = (text.trim(), |why: &str| InvalidTime(format!("{} {why}", excerpt(text))));
        if let Some(steps) = parse_step(text) {
            return Ok(Self::Steps(steps));
        }
        let weeks = text.strip_prefix('P').and_then(|rest| rest.strip_suffix('W')?.parse::<u32>().ok());
        let own = weeks.map_or(text.into(), |weeks| format!("P{}D", 7 * u64::from(weeks)));
        let unreadable = || fail("is neither a whole number from 0 up nor a duration such as PT10M");
        let duration: Duration = own.parse().map_err(|_| unreadable())?;
        let exact = DayTimeDuration::try_from(duration)
            .map_err(|_| fail("has months or years, whose length varies; give days, or write minutes as in PT10M"))?;
        std::time::Duration::try_from(exact).map(Self::Duration).map_err(|_| unreadable())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ends(text: &str) -> [String; 2] {
        let time = Time::parse(text, true).unwrap();
        time.stamps().map(|stamp| Time::of_stamp(stamp).to_string())
    }

    #[test]
    fn a_coarse_time_covers_its_period_in_any_year() {
        assert_eq!(ends("2020-02"), ["2020-02-01T00:00:00Z", "2020-02-29T23:59:59.999999Z"]);
        assert_eq!(ends("2024-03-01 0:30+0100")[0], "2024-02-29T23:30:00Z");
        assert_eq!(ends("1969-12-31-05:00"), ["1969-12-31T05:00:00Z", "1970-01-01T04:59:59.999999Z"]);
        assert_eq!(ends("-65000000"), ["-65000000-01-01T00:00:00Z", "-65000000-12-31T23:59:59Z"]);
        for year in -1000..2500 {
            let name = format!("{}{:04}", if year < 0 { "-" } else { "" }, i32::abs(year));
            assert_eq!(
                ends(&year.to_string()),
                [format!("{name}-01-01T00:00:00Z"), format!("{name}-12-31T23:59:59.999999Z")]
            );
            assert_eq!(ends(&format!("{name}-03"))[0], format!("{name}-03-01T00:00:00Z"));
        }
    }

    #[test]
    fn the_short_cuts_agree_with_the_calendar() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let [month, day, hour, minute, second] = [14, 33, 26, 62, 62].map(|end| rng.u8(..end));
            let text = format!("{:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}Z", rng.u16(1..10_000));
            assert_eq!(period(&text), any_period(&text), "{text}");
            assert!(plain_moment(&text).is_none_or(|moment| spelled(moment) == text), "{text}");
        }
    }

    #[test]
    fn what_could_be_misread_is_refused() {
        for text in ["03/04/2024", "3.4.24 10:00", "03-04-2024"] {
            assert!(Time::parse(text, true).unwrap_err().contains("ambiguous"), "{text}");
        }
        for text in ["-1", "2023-02-29", "2024-13", "2024-03T10:00", "é", "", "2024-03-01T10:00+é", "45352.5"] {
            assert!(text.parse::<Time>().is_err(), "{text}");
        }
        assert!(["P1M", "P1Y", "-PT1S", "1.5"].iter().all(|text| text.parse::<Length>().is_err()));
        assert_eq!("P2W".parse::<Length>().unwrap(), "PT336H".parse().unwrap());
    }
}
