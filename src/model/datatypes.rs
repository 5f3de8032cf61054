//! The values of literals, for the datatypes of OWL 2 and RDF.

use super::vocab;
use oxigraph::model::LiteralRef;
use oxsdatatypes::{Boolean, DateTime, Double, Float};
use regex::Regex;
use std::sync::LazyLock;

/// Two literals have the same value exactly when these are equal.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum DataValue {
    /// The canonical spelling of a decimal, or of a fraction that is none.
    Number(String),
    /// With its language, which may be empty.
    Text(String, String),
    /// A family that no other overlaps, and a canonical spelling within it.
    Other(&'static str, String),
    /// Its spelling is not one of its datatype's.
    IllTyped,
}

const MOST: i128 = i128::MAX;
const INTEGERS: [(&str, i128, i128); 13] = [
    ("integer", -MOST, MOST),
    ("nonNegativeInteger", 0, MOST),
    ("positiveInteger", 1, MOST),
    ("nonPositiveInteger", -MOST, 0),
    ("negativeInteger", -MOST, -1),
    ("long", i64::MIN as i128, i64::MAX as i128),
    ("int", i32::MIN as i128, i32::MAX as i128),
    ("short", i16::MIN as i128, i16::MAX as i128),
    ("byte", i8::MIN as i128, i8::MAX as i128),
    ("unsignedLong", 0, u64::MAX as i128),
    ("unsignedInt", 0, u32::MAX as i128),
    ("unsignedShort", 0, u16::MAX as i128),
    ("unsignedByte", 0, u8::MAX as i128),
];
/// Each includes those after it. The integers come after the last of the numbers.
const NUMBERS: [&str; 3] = ["real", "rational", "decimal"];
const TEXTS: [&str; 8] =
    ["PlainLiteral", "string", "normalizedString", "token", "NMTOKEN", "Name", "NCName", "language"];
const OTHERS: [&str; 8] =
    ["double", "float", "boolean", "dateTime", "hexBinary", "base64Binary", "anyURI", "XMLLiteral"];

/// A datatype that we know the values of, by its local name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Datatype(&'static str);

impl Datatype {
    /// OWL 2 EL has the datatypes whose intersections are all empty or infinite.
    pub fn is_in_el(self) -> bool {
        let is_bounded = INTEGERS[2..].iter().any(|kind| kind.0 == self.0);
        !is_bounded && !["double", "float", "boolean", "language"].contains(&self.0)
    }
    pub fn named(iri: &str) -> Option<Self> {
        let (namespace, local) = iri.split_at(iri.rfind('#')? + 1);
        let home = match local {
            "real" | "rational" => vocab::OWL,
            "PlainLiteral" | "langString" | "XMLLiteral" => vocab::RDF,
            "Literal" => vocab::RDFS,
            _ => vocab::XSD,
        };
        let mut all = TEXTS.into_iter().chain(INTEGERS.map(|kind| kind.0)).chain(NUMBERS).chain(OTHERS).chain([
            "langString",
            "dateTimeStamp",
            "Literal",
        ]);
        all.find(|name| *name == local).filter(|_| namespace == home).map(Self)
    }

    fn range(self) -> Option<(i128, i128)> {
        INTEGERS.iter().find(|kind| kind.0 == self.0).map(|kind| (kind.1, kind.2))
    }

    fn family(self) -> &'static str {
        match self.0 {
            _ if self.range().is_some() || NUMBERS.contains(&self.0) => "real",
            name if TEXTS.contains(&name) || name == "langString" => "PlainLiteral",
            "dateTimeStamp" => "dateTime",
            name => name,
        }
    }

    pub fn includes(self, other: Self) -> bool {
        let rank = |kind: Self| NUMBERS.iter().chain(&TEXTS).position(|name| *name == kind.0);
        let is_narrower = match (self.range(), other.range()) {
            (Some(wide), Some(narrow)) => wide.0 <= narrow.0 && narrow.1 <= wide.1,
            (None, Some(_)) => true,
            _ => {
                self.0 == self.family()
                    || self == other
                    || rank(self).zip(rank(other)).is_some_and(|(wide, narrow)| wide <= narrow)
            }
        };
        self.0 == "Literal" || (self.family() == other.family() && is_narrower)
    }

    pub fn excludes(self, other: Self) -> bool {
        let are_apart = self.range().zip(other.range()).is_some_and(|(a, b)| a.1 < b.0 || b.1 < a.0);
        let is_tagged_apart =
            [self.0, other.0].contains(&"langString") && !self.includes(other) && !other.includes(self);
        ![self.0, other.0].contains(&"Literal") && (self.family() != other.family() || are_apart || is_tagged_apart)
    }

    pub fn contains(self, value: &DataValue) -> bool {
        static LANGUAGE: LazyLock<Regex> =
            LazyLock::new(|| Regex::new("^[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*$").expect("the pattern is fixed"));
        match value {
            DataValue::IllTyped => false,
            _ if self.0 == "Literal" => true,
            DataValue::Number(digits) => match self.range() {
                Some((least, most)) if !digits.contains(['.', '/']) => (least..=most)
                    .contains(&digits.parse().unwrap_or(if digits.starts_with('-') { -MOST } else { MOST })),
                _ => NUMBERS.contains(&self.0) && !(self.0 == "decimal" && digits.contains('/')),
            },
            DataValue::Text(_, language) if !language.is_empty() => ["PlainLiteral", "langString"].contains(&self.0),
            DataValue::Text(text, _) => {
                let is_token = || !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "._-:".contains(c));
                let is_name = || is_token() && text.starts_with(|c: char| c.is_alphabetic() || "_:".contains(c));
                match self.0 {
                    "PlainLiteral" | "string" => true,
                    "normalizedString" => !text.contains(['\t', '\n', '\r']),
                    "token" => text.split_whitespace().collect::<Vec<_>>().join(" ") == *text,
                    "NMTOKEN" => is_token(),
                    "Name" => is_name(),
                    "NCName" => is_name() && !text.contains(':'),
                    "language" => LANGUAGE.is_match(text),
                    _ => false,
                }
            }
            DataValue::Other(family, text) => {
                self.family() == *family && (self.0 != "dateTimeStamp" || text.ends_with('#'))
            }
        }
    }
}

impl DataValue {
    /// `None` if we do not know the datatype.
    pub fn of(literal: LiteralRef<'_>) -> Option<Self> {
        let text = literal.value();
        if let Some(language) = literal.language() {
            return Some(Self::Text(
                text.into(),
                language.to_lowercase() + &literal.direction().map_or(String::new(), |to| format!("--{to}")),
            ));
        }
        let datatype = Datatype::named(literal.datatype().as_str()).filter(|datatype| datatype.0 != "Literal")?;
        let other = |canonical: Option<String>| canonical.map(|text| Self::Other(datatype.family(), text));
        let value = match datatype.0 {
            "rational" => fraction(text).map(Self::Number),
            "real" | "langString" => None,
            "decimal" => decimal(text).map(Self::Number),
            _ if datatype.range().is_some() => decimal(text).filter(|_| !text.contains('.')).map(Self::Number),
            "PlainLiteral" => {
                text.rsplit_once('@').map(|(text, language)| Self::Text(text.into(), language.to_lowercase()))
            }
            "double" => other(text.parse::<Double>().ok().map(|value| format!("{:?}", f64::from(value)))),
            "float" => other(text.parse::<Float>().ok().map(|value| format!("{:?}", f32::from(value)))),
            "boolean" => other(text.parse::<Boolean>().ok().map(|value| value.to_string())),
            // The same instant in another zone is equal in order, but another value.
            "dateTime" | "dateTimeStamp" => other(
                text.parse::<DateTime>()
                    .ok()
                    .map(|t| t.to_string() + if t.timezone_offset().is_some() { "#" } else { "" }),
            ),
            "hexBinary" => other(
                (text.len().is_multiple_of(2) && text.chars().all(|c| c.is_ascii_hexdigit()))
                    .then(|| text.to_uppercase()),
            ),
            "base64Binary" => other(Some(text.split_whitespace().collect())),
            "anyURI" => other(Some(text.into())),
            // Telling XML values apart would take canonical XML, so only a broken one is known.
            "XMLLiteral" => return (!is_xml(text)).then_some(Self::IllTyped),
            _ => Some(Self::Text(text.into(), String::new())),
        };
        Some(value.filter(|value| datatype.contains(value)).unwrap_or(Self::IllTyped))
    }
}

fn decimal(text: &str) -> Option<String> {
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let is_valid =
        !(whole.is_empty() && fraction.is_empty()) && whole.chars().chain(fraction.chars()).all(|c| c.is_ascii_digit());
    let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
    let sign = if text.starts_with('-') && !(whole.is_empty() && fraction.is_empty()) { "-" } else { "" };
    is_valid.then(|| {
        format!(
            "{sign}{}{}{fraction}",
            if whole.is_empty() { "0" } else { whole },
            if fraction.is_empty() { "" } else { "." }
        )
    })
}

fn fraction(text: &str) -> Option<String> {
    let (numerator, denominator) = text.split_once('/')?;
    let (numerator, denominator): (i64, u64) =
        (numerator.parse().ok()?, denominator.parse().ok().filter(|&below| below > 0)?);
    let (mut a, mut b) = (numerator.unsigned_abs(), denominator);
    while b > 0 {
        (a, b) = (b, a % b);
    }
    let (sign, top, bottom) =
        (if numerator < 0 { "-" } else { "" }, u128::from(numerator.unsigned_abs() / a), u128::from(denominator / a));
    let mut rest = top % bottom;
    let places: String = (0..64)
        .map(|_| {
            char::from(
                b'0' + ({
                    rest *= 10;
                    let digit = rest / bottom;
                    rest %= bottom;
                    digit
                }) as u8,
            )
        })
        .collect();
    if rest == 0 { decimal(&format!("{sign}{}.{places}", top / bottom)) } else { Some(format!("{sign}{top}/{bottom}")) }
}

fn is_xml(text: &str) -> bool {
    let wrapped = format!("<x>{text}</x>");
    let mut reader = quick_xml::Reader::from_str(&wrapped);
    let mut depth = 0;
    loop {
        match reader.read_event() {
            Ok(quick_xml::events::Event::Start(_)) => depth += 1,
            Ok(quick_xml::events::Event::End(_)) => depth -= 1,
            Ok(quick_xml::events::Event::Eof) => return depth == 0,
            Ok(_) => {}
            Err(_) => return false,
        }
    }
}
