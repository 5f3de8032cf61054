//! Matching a learned rule as AnyBURL does: its variables and constants all stand for different entities.

use annolog_core::budget::Budget;
use annolog_core::graph::{Flow, GO_ON, Graph, Part, Relation, STOP};
use annolog_core::model::{Id, Triple};
use annolog_program::Arg;
use annolog_syntax::rules::anyburl::LearnedRule;
use std::cell::Cell;

/// Asking about one candidate costs about as much as finding so many.
const FINDS_PER_TEST: usize = 8;

/// A variable is a capital letter.
type Values = [Option<Id>; 26];

pub(super) struct Matcher<'a> {
    pub rule: &'a LearnedRule,
    pub graph: &'a Graph,
    /// Once it is spent, what is found means nothing.
    pub budget: &'a Budget,
}

fn value(arg: Arg, values: &Values) -> Option<Id> {
    match arg {
        Arg::Constant(id) => Some(id),
        Arg::Slot(slot) => values[slot],
    }
}

impl Matcher<'_> {
    /// Visits the subject and the object of each head that fits `given`. One may come several times.
    pub fn heads(&self, given: [Option<Id>; 2], visit: &mut dyn FnMut(Id, Id) -> Flow) -> Flow {
        self.start(given)
            .map_or(GO_ON, |(pending, values)| self.search(pending, &values, &Cell::new(usize::MAX), visit))
    }

    /// Visits at least the heads whose open end is one of the `candidates`. It asks about each only if finding all is dearer.
    pub fn heads_among(&self, given: [Option<Id>; 2], candidates: &[Id], visit: &mut dyn FnMut(Id, Id) -> Flow) {
        let Some((pending, values)) = self.start(given) else { return };
        if self.search(pending, &values, &Cell::new(FINDS_PER_TEST * candidates.len()), visit).is_break() {
            candidates.iter().for_each(|&own| _ = self.heads(given.map(|end| end.or(Some(own))), visit));
        }
    }

    /// The triples of one match that has this head.
    pub fn premises(&self, ends: [Id; 2]) -> Vec<Triple> {
        let found = self.start(ends.map(Some)).and_then(|(pending, values)| self.complete(pending, &values));
        let triples = |values: Values| {
            self.rule.body.iter().map(move |atom| atom.map(|arg| value(arg, &values).unwrap_or_default()))
        };
        found.into_iter().flat_map(triples).collect()
    }

    /// A bit for each atom, and the values that the head is given.
    fn start(&self, given: [Option<Id>; 2]) -> Option<(u64, Values)> {
        let mut values = [None; 26];
        let mut ends = [self.rule.head[0], self.rule.head[2]].into_iter().zip(given);
        let fits = ends.all(|(end, entity)| entity.is_none_or(|entity| self.bind(end, entity, &mut values)));
        fits.then(|| (u64::MAX.checked_shr(64 - self.rule.body.len() as u32).unwrap_or(0), values))
    }

    #[inline]
    fn bind(&self, arg: Arg, entity: Id, values: &mut Values) -> bool {
        match (arg, value(arg, values)) {
            (Arg::Slot(slot), None) => {
                let mut atoms = self.rule.body.iter().chain([&self.rule.head]);
                let is_taken = values[..self.rule.variables.len()].contains(&Some(entity))
                    || atoms.any(|atom| [atom[0], atom[2]].contains(&Arg::Constant(entity)));
                values[slot] = Some(entity);
                !is_taken
            }
            (_, known) => known == Some(entity),
        }
    }

    /// `pending` has a bit for each atom that is still to match. Once the head is known, one match is enough. It stops when no
    /// `steps` are left.
    fn search(
        &self,
        pending: u64,
        values: &Values,
        steps: &Cell<usize>,
        visit: &mut dyn FnMut(Id, Id) -> Flow,
    ) -> Flow {
        let Some(left) = steps.get().checked_sub(1) else { return STOP };
        steps.set(left);
        match (value(self.rule.head[0], values), value(self.rule.head[2], values)) {
            (Some(subject), Some(object)) if pending == 0 || self.complete(pending, values).is_some() => {
                visit(subject, object)
            }
            (Some(_), Some(_)) => GO_ON,
            _ => self.extend(pending, values, &mut |pending, values| self.search(pending, values, steps, visit)),
        }
    }

    fn complete(&self, pending: u64, values: &Values) -> Option<Values> {
        let mut found = (pending == 0).then_some(*values);
        let _ = self.extend(pending, values, &mut |pending, values| {
            found = self.complete(pending, values);
            if found.is_some() { STOP } else { GO_ON }
        });
        found
    }

    /// Matches the pending atom that has the fewest triples.
    fn extend(&self, pending: u64, values: &Values, next: &mut dyn FnMut(u64, &Values) -> Flow) -> Flow {
        if self.budget.is_spent() {
            return STOP;
        }
        let patterns = self.rule.body.iter().enumerate().filter(|(index, _)| pending >> index & 1 == 1);
        let patterns = patterns.map(|(index, atom)| (index, atom, atom.map(|arg| value(arg, values))));
        let size = |[subject, relation, object]: [Option<Id>; 3]| {
            let runs = || relation.and_then(|own| self.graph.relation(own)).map_or(&[][..], Relation::runs).iter();
            match (subject, object) {
                _ if pending.is_power_of_two() => 0,
                (Some(_), Some(_)) => 0,
                (Some(subject), None) => runs().map(|run| run.by_subject().range(subject).len()).sum(),
                (None, Some(object)) => runs().map(|run| run.by_object().range(object).len()).sum(),
                (None, None) => usize::MAX,
            }
        };
        let Some((index, atom, pattern)) = patterns.min_by_key(|own| size(own.2)) else { return GO_ON };
        self.graph.scan(pattern, Part::WHOLE, |[subject, _, object], _| {
            let mut values = *values;
            let fits = self.bind(atom[0], subject, &mut values) && self.bind(atom[2], object, &mut values);
            if fits { next(pending & !(1 << index), &values) } else { GO_ON }
        })
    }
}
