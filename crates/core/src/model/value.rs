use super::{Dictionary, Id, Kind, Number};
use oxigraph::model::{Literal, LiteralRef, Term, TermRef, vocab::xsd};
use std::{
    borrow::Cow,
    hash::{Hash, Hasher},
    sync::Arc,
};

/// The values of a rule's or a query's variables, by slot.
pub type Row = Vec<Value>;

/// What a slot holds. Computed values stay out of the dictionary unless a head puts them in a triple.
///
/// `==` and `Hash` are term identity only between [`Value::canonical`] values.
#[derive(Clone, Default)]
pub enum Value {
    #[default]
    Unbound,
    Term(Id),
    Number(Number),
    Boolean(bool),
    /// Invariant: not in the dictionary, and not the spelling of a `Number` or a `Boolean`.
    Other(Arc<Term>),
}

impl Value {
    pub fn from_term(term: impl Into<Term>, terms: &Dictionary) -> Self {
        let term = term.into();
        if let Some(id) = terms.find(&term) {
            return Self::Term(id);
        }
        if let Term::Literal(literal) = &term {
            if let Some(number) = Number::parse(literal.as_ref()).filter(|number| number.literal() == *literal) {
                return Self::Number(number);
            } else if let (xsd::BOOLEAN, Ok(truth)) = (literal.datatype(), literal.value().parse()) {
                return Self::Boolean(truth);
            }
        }
        Self::Other(Arc::new(term))
    }

    #[inline]
    pub fn is_bound(&self) -> bool {
        !matches!(self, Self::Unbound)
    }

    /// `None` if it is unbound, or a term that no triple has.
    #[inline]
    pub fn id(&self, terms: &Dictionary) -> Option<Id> {
        match self {
            Self::Term(id) => Some(*id),
            Self::Number(number) => terms.find(&number.literal()),
            Self::Boolean(truth) => terms.find(&Literal::from(*truth)),
            Self::Unbound | Self::Other(_) => None,
        }
    }

    #[inline]
    pub fn canonical(&self, terms: &Dictionary) -> Self {
        self.id(terms).map_or_else(|| self.clone(), Self::Term)
    }

    #[inline]
    pub fn is_same_term(&self, other: &Self, terms: &Dictionary) -> bool {
        match (self, other) {
            (Self::Term(a), Self::Term(b)) => a == b,
            (Self::Term(id), computed) | (computed, Self::Term(id)) => computed.id(terms) == Some(*id),
            _ => self == other,
        }
    }

    pub fn to_term(&self, terms: &Dictionary) -> Option<Term> {
        match self {
            Self::Unbound => None,
            Self::Term(id) => Some(terms.term(*id)),
            Self::Number(number) => Some(number.literal().into()),
            Self::Boolean(truth) => Some(Literal::from(*truth).into()),
            Self::Other(term) => Some(Term::clone(term)),
        }
    }

    /// The term, where that needs no copy.
    pub fn borrow<'a>(&'a self, terms: &'a Dictionary) -> Option<TermRef<'a>> {
        match self {
            Self::Term(id) => terms.borrow(*id),
            Self::Other(term) => Some(Term::as_ref(term)),
            Self::Unbound | Self::Number(_) | Self::Boolean(_) => None,
        }
    }

    pub fn literal<'a>(&'a self, terms: &'a Dictionary) -> Option<LiteralRef<'a>> {
        if let TermRef::Literal(literal) = self.borrow(terms)? { Some(literal) } else { None }
    }

    /// The text of a plain string.
    pub fn string<'a>(&'a self, terms: &'a Dictionary) -> Option<&'a str> {
        self.literal(terms).filter(|literal| literal.datatype() == xsd::STRING).map(LiteralRef::value)
    }

    /// SPARQL's `STR`.
    pub fn text<'a>(&'a self, terms: &'a Dictionary) -> Option<Cow<'a, str>> {
        match (self, self.borrow(terms)) {
            (Self::Number(number), _) => Some(number.literal().value().to_owned().into()),
            (Self::Boolean(truth), _) => Some(truth.to_string().into()),
            (_, Some(TermRef::NamedNode(node))) => Some(node.as_str().into()),
            (_, Some(TermRef::Literal(literal))) => Some(literal.value().into()),
            _ => None,
        }
    }

    pub fn kind(&self, terms: &Dictionary) -> Option<Kind> {
        Some(match self {
            Self::Unbound => return None,
            Self::Term(id) => terms.kind(*id),
            Self::Number(_) | Self::Boolean(_) => Kind::Literal,
            Self::Other(term) => match **term {
                Term::NamedNode(_) => Kind::Iri,
                Term::BlankNode(_) => Kind::Blank,
                Term::Literal(_) => Kind::Literal,
                Term::Triple(_) => Kind::Triple,
            },
        })
    }

    #[inline]
    pub fn number(&self, terms: &Dictionary) -> Option<Number> {
        if let Self::Number(number) = self { Some(number.clone()) } else { Number::parse(self.literal(terms)?) }
    }

    /// As a truth value, which may also be written as a plain string.
    #[inline]
    pub fn degree(&self, terms: &Dictionary) -> Option<Number> {
        if let Self::Number(number) = self {
            Some(number.clone())
        } else {
            Number::parse_leniently(self.literal(terms)?)
        }
    }

    /// SPARQL's effective boolean value.
    #[inline]
    pub fn truth(&self, terms: &Dictionary) -> Option<bool> {
        match self {
            Self::Boolean(truth) => Some(*truth),
            Self::Number(number) => Some(number.is_true()),
            _ => self.literal(terms).and_then(|literal| match (literal.datatype(), literal.value()) {
                (xsd::BOOLEAN, "true" | "1") => Some(true),
                (xsd::BOOLEAN, "false" | "0") => Some(false),
                (xsd::STRING, text) => Some(!text.is_empty()),
                _ => Number::parse(literal).map(|number| number.is_true()),
            }),
        }
    }

    /// Roughly the memory that a copy keeps alive.
    pub fn bytes(&self) -> usize {
        let own = match self {
            Self::Other(term) => match &**term {
                Term::Literal(literal) => literal.value().len() + 128,
                Term::NamedNode(node) => node.as_str().len() + 128,
                Term::BlankNode(_) | Term::Triple(_) => 256,
            },
            Self::Number(Number::Big(big)) => big.len(),
            _ => 0,
        };
        size_of::<Self>() + own
    }
}

impl PartialEq for Value {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Term(a), Self::Term(b)) => a == b,
            (Self::Number(a), Self::Number(b)) => a.identity() == b.identity(),
            (Self::Boolean(a), Self::Boolean(b)) => a == b,
            (Self::Other(a), Self::Other(b)) => a == b,
            (Self::Unbound, Self::Unbound) => true,
            _ => false,
        }
    }
}

impl Eq for Value {}

impl Hash for Value {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Unbound => state.write_u8(0),
            Self::Term(id) => id.hash(state),
            Self::Number(number) => number.identity().hash(state),
            Self::Boolean(truth) => truth.hash(state),
            Self::Other(term) => term.hash(state),
        }
    }
}
