//! Sets of values: datatypes, facets, and what data ranges make of them.

use super::strings::Pattern;
use super::value::{Calendar, MAX_ZONE};
use super::{Family, Literal, Value};
use annolog_core::model::{Datatype, vocab};
use dashu_ratio::RBig;
use oxigraph::model::{LiteralRef, NamedNodeRef};
use rustc_hash::FxHashSet;
use std::sync::{Arc, OnceLock};

const NUMBERS: [Family; 4] = [Family::Integer, Family::Decimal, Family::Rational, Family::Irrational];

/// The string types of XML Schema, by the patterns that their values match.
const STRINGS: [(&str, &str); 6] = [
    ("normalizedString", r"[^\t\n\r]*"),
    ("token", r"(\S+( \S+)*)?"),
    ("language", "[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*"),
    ("NMTOKEN", r"\c+"),
    ("Name", r"\i\c*"),
    ("NCName", r"[\i-[:]][\c-[:]]*"),
];

#[derive(Clone)]
pub enum Range {
    All(Vec<Range>),
    Any(Vec<Range>),
    Not(Box<Range>),
    Family(Family),
    OneOf(Arc<FxHashSet<Value>>),
    /// The points past a place, and with `true` those at it too.
    Above(RBig, bool),
    /// The texts of at least this length.
    Long(usize),
    Pattern(Arc<Pattern>),
    /// A language range of RFC 4647, in lower case.
    Language(String),
}

impl Range {
    pub fn one_of(values: impl IntoIterator<Item = Value>) -> Self {
        Self::OneOf(Arc::new(values.into_iter().collect()))
    }

    pub fn complement(self) -> Self {
        Self::Not(Box::new(self))
    }

    fn families(families: &[Family]) -> Self {
        Self::Any(families.iter().copied().map(Self::Family).collect())
    }

    /// `None` if we do not know its values.
    pub fn datatype(iri: &str) -> Option<Self> {
        static PATTERNS: [OnceLock<Option<Range>>; STRINGS.len()] = [const { OnceLock::new() }; STRINGS.len()];
        if let Some((least, most)) = Datatype::named(iri).and_then(Datatype::bounds) {
            let least = least.map(|least| Self::Above(least.into(), true));
            let most = most.map(|most| Self::Above(most.into(), false).complement());
            return Some(Self::All([Some(Self::Family(Family::Integer)), least, most].into_iter().flatten().collect()));
        }
        let (namespace, local) = iri.split_at(iri.rfind('#')? + 1);
        Some(match (namespace, local) {
            (vocab::OWL, "real") => Self::families(&NUMBERS),
            (vocab::OWL, "rational") => Self::families(&NUMBERS[..3]),
            (vocab::RDF, "PlainLiteral") => Self::families(&[Family::String, Family::Tagged]),
            (vocab::RDF, "langString") => Self::Family(Family::Tagged),
            (vocab::RDF, "XMLLiteral") => Self::Family(Family::Xml),
            (vocab::XSD, "decimal") => Self::families(&NUMBERS[..2]),
            (vocab::XSD, "float") => Self::Family(Family::Float),
            (vocab::XSD, "double") => Self::Family(Family::Double),
            (vocab::XSD, "boolean") => Self::Family(Family::Boolean),
            (vocab::XSD, "string") => Self::Family(Family::String),
            (vocab::XSD, "anyURI") => Self::Family(Family::Uri),
            (vocab::XSD, "hexBinary") => Self::Family(Family::Hex),
            (vocab::XSD, "base64Binary") => Self::Family(Family::Base64),
            (vocab::XSD, "dateTimeStamp") => Self::Family(Family::Zoned(Calendar::DateTime)),
            (vocab::XSD, "duration") => Self::families(&[Family::DayTime, Family::YearMonth, Family::Duration]),
            (vocab::XSD, "dayTimeDuration") => Self::Family(Family::DayTime),
            (vocab::XSD, "yearMonthDuration") => {
                Self::Any(vec![Self::Family(Family::YearMonth), Self::one_of([Value::no_duration()])])
            }
            (vocab::XSD, _) if let Some(index) = STRINGS.iter().position(|known| known.0 == local) => {
                let pattern = PATTERNS[index].get_or_init(|| Self::pattern(STRINGS[index].1)).clone()?;
                Self::All(vec![Self::Family(Family::String), pattern])
            }
            (vocab::XSD, _) => {
                let (calendar, _) = Calendar::ALL.into_iter().find(|known| known.1 == local)?;
                Self::families(&[Family::Local(calendar), Family::Zoned(calendar)])
            }
            _ => return None,
        })
    }

    fn pattern(text: &str) -> Option<Self> {
        Pattern::new(text).map(|pattern| Self::Pattern(Arc::new(pattern)))
    }

    /// What a facet leaves of a datatype. `None` if the datatype has no such facet, or the value does not suit it.
    pub fn facet(datatype: &str, facet: &str, value: LiteralRef<'_>) -> Option<Self> {
        let base = Self::datatype(datatype)?;
        let has = |families: &[Family]| families.iter().any(|&family| base.may_have(family));
        let is_text = has(&[Family::String, Family::Tagged, Family::Uri]);
        let length = || value.value().parse::<usize>().ok().filter(|_| is_text || has(&[Family::Hex, Family::Base64]));
        let (is_lower, is_inclusive) = match facet.strip_prefix(vocab::XSD) {
            None if facet.strip_prefix(vocab::RDF) == Some("langRange") && has(&[Family::Tagged]) => {
                return Some(Self::Language(value.value().to_lowercase()));
            }
            Some("pattern") if is_text => return Self::pattern(value.value()),
            Some("minLength") => return Some(Self::Long(length()?)),
            Some("maxLength") => return Some(Self::Long(length()?.checked_add(1)?).complement()),
            Some("length") => {
                return Some(Self::All(vec![
                    Self::Long(length()?),
                    Self::Long(length()?.checked_add(1)?).complement(),
                ]));
            }
            Some("minInclusive") => (true, true),
            Some("minExclusive") => (true, false),
            Some("maxInclusive") => (false, true),
            Some("maxExclusive") => (false, false),
            _ => return None,
        };
        // People write `xsd:double[>= 0]`, so a bound of another type is read as one of the datatype's own.
        let spellings = [value, LiteralRef::new_typed_literal(value.value(), NamedNodeRef::new_unchecked(datatype))];
        let (family, place) = spellings.into_iter().find_map(|literal| match Literal::read(literal) {
            Literal::Value(Value::Point(family, place, _)) if has(&comparable(family)) => Some((family, place)),
            _ => None,
        })?;
        let side = |place: RBig, is_inclusive: bool| match is_lower {
            true => Self::Above(place, is_inclusive),
            false => Self::Above(place, !is_inclusive).complement(),
        };
        Some(match family {
            Family::Float | Family::Double if place > family.infinity().into() => Self::Any(Vec::new()),
            Family::Float | Family::Double => {
                // The two zeros are equal in order, and NaN is in no order.
                let is_zero = place == RBig::ZERO || place == RBig::NEG_ONE;
                let place = if is_zero { RBig::from(-i8::from(is_lower == is_inclusive)) } else { place };
                Self::All(vec![side(place, is_inclusive), Self::Above(family.infinity().into(), false).complement()])
            }
            Family::Local(_) | Family::Zoned(_) => {
                // A time without a zone is before one with a zone only if it would be so in every zone.
                let margin = RBig::from(i64::from(MAX_ZONE) * if is_lower { 60 } else { -60 });
                let own = Self::All(vec![Self::Family(family), side(place.clone(), is_inclusive)]);
                Self::Any(vec![own, Self::All(vec![Self::Family(family).complement(), side(place + margin, false)])])
            }
            _ => side(place, is_inclusive),
        })
    }

    /// Its truth where `leaf` gives that of each part that has no parts. `None` stands for unknown.
    pub(super) fn evaluate(&self, leaf: &impl Fn(&Self) -> Option<bool>) -> Option<bool> {
        match self {
            Self::All(parts) | Self::Any(parts) => {
                let decisive = matches!(self, Self::Any(_));
                let mut truth = Some(!decisive);
                for part in parts {
                    match part.evaluate(leaf) {
                        Some(own) if own == decisive => return Some(own),
                        own => truth = truth.and(own),
                    }
                }
                truth
            }
            Self::Not(part) => part.evaluate(leaf).map(|truth| !truth),
            _ => leaf(self),
        }
    }

    pub(super) fn leaves<'a>(&'a self, found: &mut Vec<&'a Self>) {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().for_each(|part| part.leaves(found)),
            Self::Not(part) => part.leaves(found),
            _ => found.push(self),
        }
    }

    /// How many parts without parts it has.
    pub fn size(&self) -> usize {
        let mut leaves = Vec::new();
        self.leaves(&mut leaves);
        leaves.len()
    }

    /// What is true of it for any value of the family that no enumeration lists.
    pub(super) fn throughout(&self, family: Family) -> Option<bool> {
        match self {
            Self::Family(own) => Some(*own == family),
            Self::OneOf(_) => Some(false),
            _ => None,
        }
    }

    /// False if it has no value of the family but those that it lists.
    pub(super) fn may_have(&self, family: Family) -> bool {
        self.evaluate(&|leaf| leaf.throughout(family)) != Some(false)
    }

    pub fn contains(&self, value: &Value) -> bool {
        let holds = |leaf: &Self| match (leaf, value) {
            (Self::Family(family), _) => *family == value.family(),
            (Self::OneOf(values), _) => values.contains(value),
            (Self::Above(bound, is_inclusive), Value::Point(family, place, _)) => {
                place > bound || (place == bound && (*is_inclusive || *family == Family::Irrational))
            }
            (Self::Long(length), Value::Text(_, text, _)) => text.chars().count() >= *length,
            (Self::Pattern(pattern), Value::Text(_, text, _)) => pattern.is_match(text),
            (Self::Language(range), Value::Text(_, _, language)) => has_language(range, language),
            _ => false,
        };
        self.evaluate(&|leaf| Some(holds(leaf))) == Some(true)
    }
}

pub(super) fn has_language(range: &str, language: &str) -> bool {
    !language.is_empty()
        && (range == "*" || language.strip_prefix(range).is_some_and(|rest| rest.is_empty() || rest.starts_with('-')))
}

/// The families that are in one order with this one.
fn comparable(family: Family) -> Vec<Family> {
    match family {
        Family::Local(calendar) | Family::Zoned(calendar) => vec![Family::Local(calendar), Family::Zoned(calendar)],
        Family::Float | Family::Double => vec![family],
        Family::Boolean => Vec::new(),
        _ => NUMBERS.into(),
    }
}
