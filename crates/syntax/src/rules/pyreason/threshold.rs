//! Thresholds, which ask that enough atoms satisfy a clause: "at least three", or "at least half".
//!
//! Each becomes a group for each value of the head's variables. A number counts the clause's distinct atoms among the
//! matches of the whole body. A percentage is the share of the *candidates* that satisfy the clause, and PyReason takes
//! as candidates what the clauses before it have matched.

use super::syntax::{Clause, Threshold};
use super::translate::Translator;
use crate::input::pyreason::Atom;
use crate::rules::algebra::{COUNT_ROWS, Group, Variables, aggregate, an, helper, infix, number};
use annolog_core::model::Bound;
use spargebra::algebra::{AggregateFunction, Expression};

impl Translator<'_> {
    /// The values of the head's variables that meet all thresholds.
    pub fn thresholds(&self) -> Result<Group, String> {
        let mut all = Group::default();
        for (index, Clause { atom, comparison, threshold, .. }) in self.source.clauses.iter().enumerate() {
            let Some(threshold) = threshold else { continue };
            if comparison.is_some() {
                return Err("a comparison takes no threshold".into());
            }
            let (keys, rows, measure, limit) = if threshold.is_percent {
                let (keys, rows) = self.candidates(index, atom, threshold.of_available);
                let holds = Expression::Exists(self.pattern(atom, atom.bound, &[]).finish().into());
                (keys, rows, aggregate(AggregateFunction::Custom(an("share")), holds), threshold.amount / 100.0)
            } else {
                let keys = self.variables([&self.source.head]);
                let rows = self.conjunction(Group::default(), 0..self.source.clauses.len(), None);
                (keys.clone(), rows.distinct(&keys | &self.variables([atom])), COUNT_ROWS, threshold.amount)
            };
            let measured = helper("measure", index);
            let groups = rows.group_by(&keys, vec![(measured.clone(), measure)]);
            all = all.and(groups.filter(infix(measured, threshold.sign, number(limit))).select(keys));
        }
        Ok(all)
    }

    /// Whether a head that meets a percentage is sure to match the whole body.
    pub fn is_all_in_threshold(&self) -> bool {
        let clauses = &self.source.clauses;
        let implies_match = |threshold: Threshold| threshold.is_percent && threshold.needs_some;
        (0..clauses.len()).any(|index| {
            clauses[index].threshold.is_some_and(implies_match) && self.scope(index).len() + 1 == clauses.len()
        })
    }

    /// The clauses that give a percentage its candidates: those before it and, if they leave a variable of the head
    /// out, the plain edges after it.
    fn scope(&self, index: usize) -> Vec<usize> {
        let clauses = &self.source.clauses;
        let before = self.variables(clauses[..index].iter().flat_map(Clause::atoms));
        let has_head = self.variables([&self.source.head]).is_subset(&before);
        let is_link = |&other: &usize| {
            !has_head && clauses[other].atom.arguments.len() == 2 && clauses[other].threshold.is_none()
        };
        (0..index).chain((index + 1..clauses.len()).filter(is_link)).collect()
    }

    /// The head's variables that a percentage is taken for, and a row for each of its candidates.
    fn candidates(&self, index: usize, atom: &Atom, of_available: bool) -> (Variables, Group) {
        let scope = self.scope(index);
        let atoms = || scope.iter().flat_map(|&other| self.source.clauses[other].atoms());
        let (own, in_scope) = (self.variables([atom]), self.variables(atoms()));
        let is_edge = atom.arguments.len() == 2;
        let is_given =
            if is_edge { atoms().any(|other| other.arguments == atom.arguments) } else { own.is_subset(&in_scope) };
        let is_adjacent = is_edge && !own.is_disjoint(&in_scope) && self.has_edges();
        let start = match self.is_closed(atom) {
            false if of_available || !(is_given || is_adjacent) => self.pattern(atom, Bound::UNKNOWN, &[]),
            _ if !is_given => self.domain(atom),
            _ => Group::default(),
        };
        let all = &in_scope | &own;
        let keys = &self.variables([&self.source.head]) & &all;
        let (rows, counted) = (self.conjunction(start, scope.iter().copied(), None), &keys | &own);
        (keys, if rows.may_repeat || all != counted { rows.distinct(counted) } else { rows })
    }
}
