//! A rule's heads, and what one says for a match of the body.

use super::{Arg, Hold, Lag, Rule, Slot};
use annolog_core::model::{self, Bound, Clock, Dictionary, Id, Key, ONE, Row, Span, Step, Time, Units, Value};
use oxigraph::model::{BlankNode, NamedNode, NamedOrBlankNode, Term, Triple};
use sha2::{Digest, Sha256};

#[derive(Clone, Debug)]
pub struct Head {
    pub terms: [HeadTerm; 3],
    /// The constant ends. A computed end takes the place of its constant.
    pub bound: Bound,
    pub lower: Option<Slot>,
    pub upper: Option<Slot>,
    pub delay: Step,
    pub hold: Hold,
    pub is_static: bool,
    pub toss: Option<Toss>,
}

/// A head has a constant probability. With independent probabilities it is a coin for each match.
#[derive(Clone, Copy, Debug)]
pub struct Toss {
    /// The head's position in the template, and that of the first head in its choice.
    pub number: u32,
    pub lot: u32,
    /// In a choice, the probability of the heads before it.
    pub offset: Option<Units>,
}

/// A head with `an:from` or `an:until`.
#[derive(Clone, Debug)]
pub struct DatedHead {
    pub head: Head,
    pub ends: [Option<Arg>; 2],
    /// Its `an:after`, which moves the span.
    pub delay: Step,
    /// Its `an:for`, which lengthens the span, or ends one that has only a start.
    pub more: Option<Step>,
}

impl DatedHead {
    /// As stamps. A variable without a value leaves its end open.
    pub fn span(&self, row: &[Value], terms: &Dictionary, clock: &Clock, has_years: bool) -> Result<Span, String> {
        let time = |end: Option<Arg>| {
            let value = end.map(|end| {
                end.constant().map_or_else(|| end.slot().map(|slot| row[slot].clone()), |id| Some(Value::Term(id)))
            });
            match value.flatten().and_then(|value| value.to_term(terms)) {
                Some(Term::Literal(literal)) => {
                    Time::read(literal.as_ref(), has_years).map(|time| Some(clock.later(time, self.delay)))
                }
                Some(other) => Err(format!("{other} is neither a step nor a date")),
                None => Ok(None),
            }
        };
        let (from, until) = (time(self.ends[0])?, time(self.ends[1])?);
        Span::stated(from, until)?;
        let until = self.more.map_or(until, |more| until.or(from).map(|end| clock.later(end, more)));
        Span::stated(from, until.filter(|_| !self.head.is_static))
    }
}

#[derive(Clone, Debug)]
pub enum HeadTerm {
    Arg(Arg),
    /// The rule's nth blank node.
    Blank(u32),
    Triple(Box<[HeadTerm; 3]>),
}

impl HeadTerm {
    pub fn arg(&self) -> Option<Arg> {
        if let Self::Arg(arg) = *self { Some(arg) } else { None }
    }

    pub fn constant(&self) -> Option<Id> {
        self.arg()?.constant()
    }

    pub fn slot(&self) -> Option<Slot> {
        self.arg()?.slot()
    }

    /// False if no row can make it this term. The label of a rule's blank node starts with an `n`, and no other does.
    pub fn can_be(&self, id: Id, terms: &Dictionary) -> bool {
        match self {
            Self::Arg(arg) => arg.constant().is_none_or(|own| own == id),
            Self::Blank(_) => terms.encoded(id).starts_with("_n"),
            Self::Triple(_) => terms.triple(id).is_some(),
        }
    }

    fn collect_slots(&self, slots: &mut Vec<Slot>) {
        match self {
            Self::Triple(parts) => parts.iter().for_each(|part| part.collect_slots(slots)),
            _ => slots.extend(self.slot()),
        }
    }
}

impl Head {
    /// It makes the triple true at once.
    pub fn new(terms: [Arg; 3]) -> Self {
        Self {
            terms: terms.map(HeadTerm::Arg),
            bound: Bound::TRUE,
            lower: None,
            upper: None,
            delay: 0,
            hold: Hold::Once,
            is_static: false,
            toss: None,
        }
    }

    pub fn lag(&self) -> Lag {
        (self.delay, self.hold)
    }

    pub fn key(&self) -> Key {
        Key::of_pattern(self.terms[1].constant(), self.terms[2].constant())
    }

    pub fn constant_bound(&self) -> Option<Bound> {
        (self.lower.is_none() && self.upper.is_none()).then_some(self.bound)
    }

    /// The slots that its terms and its bound are made from.
    pub fn slots(&self) -> Vec<Slot> {
        let mut slots = [self.lower, self.upper].into_iter().flatten().collect();
        self.terms.iter().for_each(|term| term.collect_slots(&mut slots));
        slots
    }

    /// The row that has its variables as `triple` needs them. `None` if no row gives that triple.
    pub fn unify(&self, rule: &Rule, triple: model::Triple) -> Option<Row> {
        let mut row = vec![Value::Unbound; rule.width];
        let fits = |(term, id): (&HeadTerm, Id)| match term.arg() {
            Some(Arg::Constant(own)) => own == id,
            Some(Arg::Slot(slot)) => {
                [Value::Unbound, Value::Term(id)].contains(&std::mem::replace(&mut row[slot], Value::Term(id)))
            }
            None => true,
        };
        self.terms.iter().zip(triple).all(fits).then_some(row)
    }

    /// `None` if a variable is unbound, or a term is not in the dictionary.
    pub fn triple(&self, rule: &Rule, row: &[Value], terms: &Dictionary) -> Option<model::Triple> {
        let [s, p, o] = self.values(rule, row, terms)?;
        Some([s.id(terms)?, p.id(terms)?, o.id(terms)?])
    }

    /// `None` if a variable is unbound.
    pub fn values(&self, rule: &Rule, row: &[Value], terms: &Dictionary) -> Option<[Value; 3]> {
        values(&self.terms, rule, row, terms)
    }

    /// `None` if an end is not a number. Crossed ends are two bounds in conflict.
    #[inline]
    pub fn bounds(&self, row: &[Value], terms: &Dictionary) -> Option<impl Iterator<Item = Bound> + use<>> {
        let end =
            |slot: Option<Slot>, constant| slot.map_or(Some(constant), |slot| row[slot].degree(terms)?.to_units());
        let (lower, upper) = (end(self.lower, self.bound.lower)?, end(self.upper, self.bound.upper)?);
        let first = Bound::of(lower, if lower > upper { ONE } else { upper });
        Some([first].into_iter().chain((lower > upper).then_some(Bound::of(0, upper))))
    }
}

fn values([s, p, o]: &[HeadTerm; 3], rule: &Rule, row: &[Value], terms: &Dictionary) -> Option<[Value; 3]> {
    let value = |term: &HeadTerm| match term {
        HeadTerm::Arg(Arg::Constant(id)) => Some(Value::Term(*id)),
        HeadTerm::Arg(Arg::Slot(slot)) => Some(row[*slot].clone()).filter(Value::is_bound),
        HeadTerm::Triple(parts) => Some(Value::from_term(rdf_triple(&values(parts, rule, row, terms)?, terms)?, terms)),
        HeadTerm::Blank(number) => {
            let mut hash = Sha256::new_with_prefix(rule.fingerprint).chain_update(number.to_le_bytes());
            for &slot in &rule.frontier {
                hash.update(row[slot].to_term(terms).map_or(String::new(), |term| term.to_string()) + "\n");
            }
            let digest = hash.finalize().iter().take(16).fold(0, |digest: u128, &byte| digest << 8 | u128::from(byte));
            Some(Value::from_term(BlankNode::new_unchecked(format!("n{digest:032x}")), terms))
        }
    };
    Some([value(s)?, value(p)?, value(o)?])
}

pub fn rdf_triple([s, p, o]: &[Value; 3], terms: &Dictionary) -> Option<Triple> {
    let subject = NamedOrBlankNode::try_from(s.to_term(terms)?).ok()?;
    Some(Triple::new(subject, NamedNode::try_from(p.to_term(terms)?).ok()?, o.to_term(terms)?))
}
