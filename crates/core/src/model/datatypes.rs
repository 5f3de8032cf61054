//! The values of literals, for the datatypes of OWL 2 and RDF.

use super::{Big, vocab, xml};
use dashu_int::ops::{Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};
use oxigraph::model::LiteralRef;
use oxsdatatypes::{Boolean, DateTime, Double, Float};
use regex::Regex;
use std::sync::LazyLock;

/// Two literals have the same value exactly when these are equal.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum DataValue {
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
pub struct Datatype(&'static str);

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
        (namespace == home).then(|| all.find(|name| *name == local))?.map(Self)
    }

    /// The built-in type that a cast to this one goes through, if this one only narrows that.
    pub fn base(self) -> Option<&'static str> {
        match self.0 {
            _ if self.range().is_some() => Some("integer"),
            "dateTimeStamp" => Some("dateTime"),
            name => (TEXTS[2..].contains(&name) || ["anyURI", "hexBinary", "base64Binary"].contains(&name))
                .then_some("string"),
        }
    }

    /// The least and the greatest value of a type of integers, where it has them.
    pub fn bounds(self) -> Option<(Option<i128>, Option<i128>)> {
        let finite = |end: i128| (end.abs() != MOST).then_some(end);
        self.range().map(|(least, most)| (finite(least), finite(most)))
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
            DataValue::Text(text, _) => match self.0 {
                "PlainLiteral" | "string" => true,
                "normalizedString" => !text.contains(['\t', '\n', '\r']),
                "token" => xml::collapsed(text) == *text,
                "NMTOKEN" => !text.is_empty() && text.chars().all(xml::is_name_char),
                "Name" => xml::is_name(text),
                "NCName" => xml::is_nc_name(text),
                "language" => LANGUAGE.is_match(text),
                _ => false,
            },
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
            "decimal" => Big::parse(text, false).map(|number| number.to_string()).map(Self::Number),
            _ if datatype.range().is_some() => {
                Big::parse(text, true).map(|number| number.to_string()).map(Self::Number)
            }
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

/// In lowest terms, or as a decimal if it is one.
fn fraction(text: &str) -> Option<String> {
    let (numerator, denominator) = text.split_once('/').filter(|_| !text.contains('_') && !text.contains("/+"))?;
    let (numerator, denominator): (IBig, UBig) =
        (numerator.parse().ok()?, denominator.parse().ok().filter(|below: &UBig| !below.is_zero())?);
    let common = (&numerator).unsigned_abs().gcd(&denominator);
    let (top, bottom) = (numerator / &common, denominator / &common);
    // A decimal's denominator divides a power of ten, and has fewer twos or fives than four for each of its digits.
    let places = 4 * (text.len() - text.find('/')?);
    let power = UBig::from(10_u8).pow(places);
    Some(if (&power % &bottom).is_zero() {
        Big::new(top * (power / bottom), places, false).to_string()
    } else {
        format!("{top}/{bottom}")
    })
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
