//! SWRL's rules, over atoms and roles.
//!
//! A body is matched against the edges between individuals. But chains make no edges. If only individuals can have
//! edges, the chains that a body needs are applied to those. Otherwise a way may lead through nodes without a name, so each
//! individual sends a *mark* of its own along the role's automaton, and has the edge to whoever gets it.

use super::Normalizer;
use super::shapes::Signed;
use crate::dl::clauses::{End, Implication, Individual, IndividualId, Literal, Meaning, NAMED};
use crate::dl::roles::RoleId;
use crate::ontology::rules::{Atom, Rule, Term};
use crate::ontology::{Class, Classes};

/// Each mark has an automaton of its own.
const MAX_MARKS: usize = 4000;

impl Normalizer<'_> {
    pub(super) fn rule(&mut self, rule: &Rule) {
        let signature = self.signature;
        if self.clauses.implications.is_empty() {
            let is_named = |&(id, class): &(_, &Class)| {
                matches!(class, Class::One(_)) && !signature.is_data(id) && signature.is_named(id)
            };
            signature.classes.iter().filter(is_named).for_each(|(id, _)| _ = self.individual(id));
        }
        let is_value = |term: Term| match term {
            Term::Variable(index) => rule.sorts[index],
            Term::Constant(one) => signature.is_data(one),
        };
        let literal = |this: &mut Self, atom: &Atom, is_in_body: bool| {
            let mut end = |term: Term| match term {
                Term::Variable(index) => End::Variable(index),
                Term::Constant(one) => End::Individual(this.individual(one)),
            };
            match *atom {
                Atom::Same(a, b) => Literal::Same([end(a), end(b)]),
                Atom::Different(a, b) => Literal::Different([end(a), end(b)]),
                Atom::Edge(role, from, to) => {
                    let (ends, own) = ([end(from), end(to)], this.role(role));
                    this.read_roles.extend(is_in_body.then_some((this.axiom, own)));
                    this.clauses.value_roles.extend((is_in_body && is_value(to)).then_some(own));
                    Literal::Edge(own, ends)
                }
                Atom::Member(class, term) => {
                    let (end, class) = (end(term), Signed { class, is_positive: true, is_data: is_value(term) });
                    Literal::Has(if is_in_body { this.recognized(class) } else { this.implies(class) }, end)
                }
            }
        };
        let mut body = Vec::from_iter(rule.body.iter().map(|atom| literal(self, atom, true)));
        let named = (0..rule.sorts.len()).filter(|&index| !rule.sorts[index]);
        body.extend(named.map(|index| Literal::Has(NAMED, End::Variable(index))));
        let is_ground = body.iter().flat_map(Literal::ends).all(|end| matches!(end, End::Individual(_)));
        let variables = if is_ground { 0 } else { rule.sorts.len() };
        let mut head = Vec::from_iter(rule.head.iter().map(|atom| literal(self, atom, false)));
        head.extend(rule.head.is_empty().then_some(Literal::False));
        self.clauses.implications.push(Implication { body, head, variables });
    }

    /// An atom that each individual with a name, or each value, has if it is in the class.
    fn recognized(&mut self, class: Signed) -> u32 {
        let among = if class.is_data { crate::dl::clauses::LITERAL } else { NAMED };
        if class.class == Classes::THING {
            return among;
        }
        let member = self.exact_guard(class).unwrap_or_else(|| {
            let member = self.plain(class.is_data);
            self.clause(among, &[!class], Some(member));
            member
        });
        self.both(member, among)
    }

    /// Of the roles that bodies read and chains give, those that are left to the chains.
    pub(super) fn mark_paths(&mut self, is_composed: impl Fn(RoleId) -> bool) -> Vec<RoleId> {
        self.read_roles.retain(|own| is_composed(own.1));
        let roles = Vec::from_iter(std::collections::BTreeSet::from_iter(self.read_roles.iter().map(|own| own.1)));
        let is_named = |own: &(IndividualId, &Individual)| matches!(own.1, Individual::Object { is_named: true });
        let named = Vec::from_iter((0..).zip(&self.clauses.abox.individuals).filter(is_named).map(|own| own.0));
        let makes_nodes = |meaning: &Meaning| matches!(meaning, Meaning::AtLeast(own) if self.clauses[own.filler].is_data != Some(true));
        if !self.clauses.rules.iter().any(|own| makes_nodes(&own.meaning)) {
            return roles;
        } else if roles.len() * named.len() > MAX_MARKS {
            let why =
                "a SWRL rule over a transitive or chained property, and too many individuals to follow it exactly,";
            self.gaps.extend(self.read_roles.iter().map(|own| (own.0, why)));
            return roles;
        }
        for (individual, role) in
            named.into_iter().flat_map(|individual| roles.iter().map(move |&role| (individual, role)))
        {
            let (start, mark) = (self.plain(false), self.plain(false));
            self.clauses.abox.types.push((individual, start));
            self.universals.push((start, role, mark));
            let arrived = self.both(mark, NAMED);
            self.clauses.marks.insert(arrived, (individual, role));
        }
        Vec::new()
    }
}
