//! What a head says for one match of its rule's body.

use crate::model::{Bound, Dictionary, ONE, Value};
use crate::rules::{Arg, Head, HeadTerm, Rule, Slot};
use oxigraph::model::{BlankNode, NamedNode, NamedOrBlankNode, Triple};
use sha2::{Digest, Sha256};

impl Head {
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

pub(super) fn rdf_triple([s, p, o]: &[Value; 3], terms: &Dictionary) -> Option<Triple> {
    let subject = NamedOrBlankNode::try_from(s.to_term(terms)?).ok()?;
    Some(Triple::new(subject, NamedNode::try_from(p.to_term(terms)?).ok()?, o.to_term(terms)?))
}
