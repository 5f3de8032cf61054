//! Values, and the literals that spell them.

use annolog_core::model::{DataValue, vocab};
use dashu_int::IBig;
use dashu_ratio::RBig;
use oxigraph::model::LiteralRef;
use oxsdatatypes as xsd;
use quick_xml::events::Event;

pub(super) const DAY: i64 = 86_400;
/// The furthest time zone, in minutes.
pub(super) const MAX_ZONE: i16 = 14 * 60;

/// What a date or a time tells.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Calendar {
    DateTime,
    Time,
    Date,
    Year,
    YearMonth,
    Month,
    MonthDay,
    Day,
}

impl Calendar {
    pub(super) const ALL: [(Self, &str); 8] = [
        (Self::DateTime, "dateTime"),
        (Self::Time, "time"),
        (Self::Date, "date"),
        (Self::Year, "gYear"),
        (Self::YearMonth, "gYearMonth"),
        (Self::Month, "gMonth"),
        (Self::MonthDay, "gMonthDay"),
        (Self::Day, "gDay"),
    ];

    /// The seconds from one value to the next. Years and months count as 30 days, which keeps their order.
    pub(super) fn step(self) -> Option<i64> {
        match self {
            Self::DateTime | Self::Time => None,
            Self::Date | Self::MonthDay | Self::Day => Some(DAY),
            Self::Year | Self::YearMonth | Self::Month => Some(30 * DAY),
        }
    }

    /// The seconds after which it starts again from 0.
    pub(super) fn period(self) -> Option<i64> {
        match self {
            Self::Time => Some(DAY),
            Self::Month => Some(12 * 30 * DAY),
            Self::MonthDay => Some(366 * DAY),
            Self::Day => Some(31 * DAY),
            _ => None,
        }
    }
}

/// Each value is in one family. `Decimal` has no integers, and `Rational` no decimals.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Family {
    Integer,
    Decimal,
    Rational,
    Irrational,
    Float,
    Double,
    Boolean,
    Local(Calendar),
    Zoned(Calendar),
    String,
    Tagged,
    Uri,
    Hex,
    Base64,
    Xml,
    DayTime,
    YearMonth,
    /// Of both months and seconds.
    Duration,
    /// In no datatype that we know.
    Other,
}

impl Family {
    pub(super) fn all() -> impl Iterator<Item = Self> {
        use Family::*;
        let moments = Calendar::ALL.into_iter().flat_map(|(calendar, _)| [Local(calendar), Zoned(calendar)]);
        let texts = [Other, String, Tagged, Uri, Hex, Base64, Xml, DayTime, YearMonth, Duration];
        [Integer, Decimal, Rational, Irrational, Float, Double, Boolean].into_iter().chain(texts).chain(moments)
    }

    pub(super) fn of_number(number: &RBig) -> Self {
        let mut below = number.denominator() >> number.denominator().trailing_zeros().unwrap_or(0);
        while &below % 5_u8 == 0 {
            below /= 5_u8;
        }
        match (number.denominator().is_one(), below.is_one()) {
            (true, _) => Self::Integer,
            (_, true) => Self::Decimal,
            _ => Self::Rational,
        }
    }

    /// The position of a floating-point type's infinity.
    pub(super) fn infinity(self) -> i64 {
        if self == Self::Float { f32::INFINITY.to_bits().into() } else { f64::INFINITY.to_bits() as i64 }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Value {
    /// A place in an ordered family, and a time zone in minutes.
    ///
    /// Floating-point numbers are counted from +0, so -0 is at -1, and NaN follows infinity. Dates are in seconds. An
    /// irrational number stands for one just above its place.
    Point(Family, RBig, i16),
    /// A text, and its language. Binary data has a character for each byte.
    Text(Family, Box<str>, Box<str>),
}

impl Value {
    pub fn family(&self) -> Family {
        let (Self::Point(family, ..) | Self::Text(family, ..)) = self;
        *family
    }

    pub(super) fn text(family: Family, text: impl Into<Box<str>>) -> Self {
        Self::Text(family, text.into(), "".into())
    }

    /// It is the one value of both kinds of duration.
    pub(super) fn no_duration() -> Self {
        Self::text(Family::DayTime, xsd::Duration::default().to_string())
    }
}

/// What a literal stands for.
#[derive(PartialEq)]
pub enum Literal {
    Value(Value),
    IllTyped,
    /// Its datatype is not one that we know.
    Opaque,
}

impl Literal {
    pub fn read(literal: LiteralRef<'_>) -> Self {
        let (text, datatype) = (literal.value(), literal.datatype().as_str());
        let local = datatype.strip_prefix(vocab::XSD).unwrap_or_default();
        let value = match DataValue::of(literal) {
            Some(DataValue::IllTyped) => None,
            Some(DataValue::Number(digits)) => number(&digits),
            Some(DataValue::Text(text, language)) => {
                let family = if language.is_empty() { Family::String } else { Family::Tagged };
                Some(Value::Text(family, text.into(), language.into()))
            }
            Some(DataValue::Other("boolean", text)) => {
                Some(Value::Point(Family::Boolean, u8::from(text == "true").into(), 0))
            }
            Some(DataValue::Other("float", text)) => text
                .parse()
                .ok()
                .map(|x: f32| float(Family::Float, x.abs().to_bits().into(), x.is_sign_negative(), x.is_nan())),
            Some(DataValue::Other("double", text)) => text
                .parse()
                .ok()
                .map(|x: f64| float(Family::Double, x.abs().to_bits() as i64, x.is_sign_negative(), x.is_nan())),
            Some(DataValue::Other("hexBinary", text)) => binary(Family::Hex, &text, "0123456789ABCDEF"),
            Some(DataValue::Other("base64Binary", text)) => {
                let digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
                binary(Family::Base64, text.trim_end_matches('='), digits).filter(|_| text.len().is_multiple_of(4))
            }
            Some(DataValue::Other("anyURI", text)) => Some(Value::text(Family::Uri, text)),
            Some(DataValue::Other(..)) => moment(Calendar::DateTime, text),
            None if let Some(&(calendar, _)) = Calendar::ALL.iter().find(|known| known.1 == local) => {
                moment(calendar, text)
            }
            None if ["duration", "dayTimeDuration", "yearMonthDuration"].contains(&local) => duration(local, text),
            None if datatype.strip_prefix(vocab::RDF) == Some("XMLLiteral") => markup(text),
            None => return Self::Opaque,
        };
        value.map_or(Self::IllTyped, Self::Value)
    }
}

/// From a decimal or a fraction.
fn rational(text: &str) -> Option<RBig> {
    let Some((whole, fraction)) = text.split_once('.') else { return text.parse().ok() };
    let digits: IBig = [whole, fraction].concat().parse().ok()?;
    Some(RBig::from_parts(digits, dashu_int::UBig::from(10_u8).pow(fraction.len())))
}

fn number(text: &str) -> Option<Value> {
    rational(text).map(|number| Value::Point(Family::of_number(&number), number, 0))
}

fn float(family: Family, magnitude: i64, is_negative: bool, is_nan: bool) -> Value {
    let place = match (is_nan, is_negative) {
        (true, _) => family.infinity() + 1,
        (_, true) => -magnitude - 1,
        _ => magnitude,
    };
    Value::Point(family, place.into(), 0)
}

fn binary(family: Family, text: &str, digits: &str) -> Option<Value> {
    let (mut bytes, mut held, mut bits) = (String::new(), 0, 0);
    for character in text.chars() {
        held = (held * digits.len() + digits.find(character)?) & 0xFFFF;
        bits += digits.len().ilog2();
        if bits >= 8 {
            bits -= 8;
            bytes.push(char::from((held >> bits) as u8));
        }
    }
    Some(Value::text(family, bytes))
}

/// The days from the first of March of year 0, a start that puts each leap day at the end of its year.
fn days(year: i64, month: u8, day: u8) -> i128 {
    let (year, month) = (i128::from(year) - i128::from(month < 3), (i128::from(month) + 9) % 12);
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    365 * year + leap_days + (153 * month + 2) / 5 + i128::from(day) - 1
}

fn moment(calendar: Calendar, text: &str) -> Option<Value> {
    let clock = |hour: u8, minute: u8, second: xsd::Decimal| {
        Some(RBig::from(i64::from(hour) * 3600 + i64::from(minute) * 60) + rational(&second.to_string())?)
    };
    let nth = |index: i128| Some(RBig::from(index * i128::from(calendar.step()?)));
    let (seconds, zone) = match calendar {
        Calendar::DateTime => text.parse().ok().map(|at: xsd::DateTime| {
            let midnight = RBig::from(days(at.year(), at.month(), at.day()) * i128::from(DAY));
            (clock(at.hour(), at.minute(), at.second()).map(|since| midnight + since), at.timezone())
        }),
        Calendar::Time => {
            text.parse().ok().map(|at: xsd::Time| (clock(at.hour(), at.minute(), at.second()), at.timezone()))
        }
        Calendar::Date => {
            text.parse().ok().map(|at: xsd::Date| (nth(days(at.year(), at.month(), at.day())), at.timezone()))
        }
        Calendar::Year => text.parse().ok().map(|at: xsd::GYear| (nth(at.year().into()), at.timezone())),
        Calendar::YearMonth => text
            .parse()
            .ok()
            .map(|at: xsd::GYearMonth| (nth(12 * i128::from(at.year()) + i128::from(at.month())), at.timezone())),
        Calendar::Month => text.parse().ok().map(|at: xsd::GMonth| (nth(i128::from(at.month()) - 1), at.timezone())),
        Calendar::MonthDay => text
            .parse()
            .ok()
            .map(|at: xsd::GMonthDay| (nth(days(1972, at.month(), at.day()) - days(1972, 1, 1)), at.timezone())),
        Calendar::Day => text.parse().ok().map(|at: xsd::GDay| (nth(i128::from(at.day()) - 1), at.timezone())),
    }?;
    Some(match zone.map(|zone| 60 * zone.hours() + zone.minutes()) {
        Some(zone) => Value::Point(Family::Zoned(calendar), seconds? - RBig::from(60 * zone), zone as i16),
        None => Value::Point(Family::Local(calendar), seconds?, 0),
    })
}

fn duration(datatype: &str, text: &str) -> Option<Value> {
    let duration = match datatype {
        "dayTimeDuration" => text.parse::<xsd::DayTimeDuration>().ok()?.into(),
        "yearMonthDuration" => text.parse::<xsd::YearMonthDuration>().ok()?.into(),
        _ => text.parse::<xsd::Duration>().ok()?,
    };
    let family = match (xsd::DayTimeDuration::try_from(duration), xsd::YearMonthDuration::try_from(duration)) {
        (Ok(_), _) => Family::DayTime,
        (_, Ok(_)) => Family::YearMonth,
        _ => Family::Duration,
    };
    Some(Value::text(family, duration.to_string()))
}

/// A spelling that ignores the order of attributes, empty tags and escapes.
fn markup(text: &str) -> Option<Value> {
    let (mut reader, mut spelled) = (quick_xml::Reader::from_str(text), String::new());
    reader.config_mut().expand_empty_elements = true;
    loop {
        spelled += &match reader.read_event().ok()? {
            Event::Start(tag) => {
                let attributes = tag.attributes().map(|attribute| {
                    let attribute = attribute.ok()?;
                    Some((attribute.key, attribute.unescape_value().ok()?))
                });
                let mut attributes: Vec<_> = attributes.collect::<Option<_>>()?;
                attributes.sort_unstable();
                format!("\0{:?}{attributes:?}", tag.name())
            }
            Event::Text(text) => text.unescape().ok()?.into(),
            Event::Eof => return Some(Value::text(Family::Xml, spelled)),
            other => format!("\0{other:?}"),
        };
    }
}
