use crate::model::{Id, vocab};
use std::{fmt, str::FromStr};

/// What a table's column or an RDF property means. It prints and parses as its name in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// The column of subjects.
    Subject,
    /// The column of predicates.
    Predicate,
    /// The column of objects, whose cells are names.
    Object,
    /// The column of objects, whose cells are numbers, truth values, dates or text.
    Value,
    /// `an:lower`.
    Lower,
    /// `an:upper`.
    Upper,
    /// `an:probability`: both ends of the bound.
    Probability,
    /// `an:from`.
    From,
    /// `an:until`.
    Until,
    /// `an:from` and `an:until` at once.
    At,
    /// `an:positive`.
    Positive,
    /// `an:negative`.
    Negative,
    /// `an:source`.
    Source,
    /// `an:weight`.
    Weight,
    /// A column that is left out, or a property that is ordinary data.
    Ignore,
    /// `an:choice`.
    Choice,
    /// In a wide table, a property whose cells are values, whatever its header suggests.
    Property,
    /// In a wide table, a property whose cells are names.
    Name,
}

/// Each role with its name, and the properties that it gives a value to.
const ROLES: &[(Role, &str, &[Id])] = &[
    (Role::Subject, "subject", &[vocab::SUBJECT]),
    (Role::Predicate, "predicate", &[vocab::PREDICATE]),
    (Role::Object, "object", &[vocab::OBJECT]),
    (Role::Value, "value", &[vocab::OBJECT]),
    (Role::Lower, "lower", &[vocab::LOWER]),
    (Role::Upper, "upper", &[vocab::UPPER]),
    (Role::Probability, "probability", &[vocab::LOWER, vocab::UPPER]),
    (Role::From, "from", &[vocab::FROM]),
    (Role::Until, "until", &[vocab::UNTIL]),
    (Role::At, "at", &[vocab::FROM, vocab::UNTIL]),
    (Role::Positive, "positive", &[vocab::POSITIVE]),
    (Role::Negative, "negative", &[vocab::NEGATIVE]),
    (Role::Source, "source", &[vocab::SOURCE]),
    (Role::Weight, "weight", &[vocab::WEIGHT]),
    (Role::Choice, "choice", &[vocab::CHOICE]),
    (Role::Property, "property", &[]),
    (Role::Name, "name", &[]),
    (Role::Ignore, "ignore", &[]),
];

impl Role {
    fn entry(self) -> &'static (Self, &'static str, &'static [Id]) {
        ROLES.iter().find(|entry| entry.0 == self).expect("every role is listed")
    }

    #[doc(hidden)]
    pub fn properties(self) -> &'static [Id] {
        self.entry().2
    }

    /// Whether only a column can have it.
    #[doc(hidden)]
    pub fn is_of_columns(self) -> bool {
        matches!(self, Self::Property | Self::Name)
            || !self.properties().iter().all(|&property| vocab::is_annotation(property))
    }

    /// Whether one table cannot have a column for each.
    #[doc(hidden)]
    pub fn overlaps(self, other: Self) -> bool {
        self.properties().iter().any(|property| other.properties().contains(property))
    }

    /// What a name such as `linkProb` or `start_time` hints at. It is only ever offered, and never applied.
    #[doc(hidden)]
    pub fn suggested_by(name: &str) -> Option<Self> {
        const HINTS: [(Role, &str); 7] = [
            (Role::Upper, "upper ub max high hi"),
            (
                Role::Lower,
                "lower lb min low lo p pr prob probs proba probability probabilities conf confidence likelihood \
                 certainty uncertainty belief trust truth plausibility credence chance posterior reliability score \
                 strength degree weight",
            ),
            (Role::From, "from start begin since"),
            (Role::Until, "until end to stop"),
            (Role::At, "at ts time timestamp date day year step when"),
            (Role::Source, "source provenance origin"),
            (Role::Choice, "choice"),
        ];
        let words = words(name);
        let has_word = |hint: &str| words.iter().any(|word| word == hint || (hint.len() > 4 && is_typo(word, hint)));
        HINTS.into_iter().find(|(_, hints)| hints.split(' ').any(has_word)).map(|(role, _)| role)
    }
}

pub fn is_typo(word: &str, of: &str) -> bool {
    strsim::osa_distance(word, of) == 1
}

/// The runs of letters in a name, in lower case, also where only a capital parts them.
pub fn words(name: &str) -> Vec<String> {
    let letters: Vec<char> = name.chars().collect();
    let runs =
        letters.chunk_by(|a, b| a.is_alphabetic() && b.is_alphabetic() && (a.is_uppercase() || !b.is_uppercase()));
    runs.filter(|run| run[0].is_alphabetic()).map(|run| String::from_iter(run).to_lowercase()).collect()
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.entry().1)
    }
}

/// A name that no [`Role`] has.
#[derive(Debug, thiserror::Error)]
#[error("`{0}` is none of the roles {names}", names = ROLES.iter().map(|entry| entry.1).collect::<Vec<_>>().join(", "))]
pub struct UnknownRole(String);

impl FromStr for Role {
    type Err = UnknownRole;

    fn from_str(name: &str) -> Result<Self, UnknownRole> {
        let found = ROLES.iter().find(|entry| entry.1.eq_ignore_ascii_case(name));
        found.map(|entry| entry.0).ok_or_else(|| UnknownRole(name.into()))
    }
}

/// The `--map` that gives a name this role, quoted for a shell where the name needs that.
pub fn map_flag(name: &str, role: Role) -> String {
    if name.chars().all(|c| c.is_alphanumeric() || "_-.:".contains(c)) {
        format!("--map {name}={role}")
    } else {
        format!("--map '{}={role}'", name.replace('\'', r"'\''"))
    }
}
