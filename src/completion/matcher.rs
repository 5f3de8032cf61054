//! Matching a learned rule as AnyBURL does: its variables and constants all stand for different entities.

use annolog_core::budget::Budget;
use annolog_core::graph::{Flow, GO_ON, Graph, Part, STOP};
use annolog_core::model::Id;
use annolog_program::Arg;
use annolog_syntax::rules::anyburl::LearnedRule;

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
        let mut values = [None; 26];
        let ends = [self.rule.head[0], self.rule.head[2]];
        let fits = ends
            .into_iter()
            .zip(given)
            .all(|(end, entity)| entity.is_none_or(|entity| self.bind(end, entity, &mut values)));
        let pending = u64::MAX.checked_shr(64 - self.rule.body.len() as u32).unwrap_or(0);
        if fits { self.search(pending, &values, visit) } else { GO_ON }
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

    /// `pending` has a bit for each atom that is still to match. Once the head is known, one match is enough.
    fn search(&self, pending: u64, values: &Values, visit: &mut dyn FnMut(Id, Id) -> Flow) -> Flow {
        match (value(self.rule.head[0], values), value(self.rule.head[2], values)) {
            (Some(subject), Some(object)) if self.holds(pending, values) => visit(subject, object),
            (Some(_), Some(_)) => GO_ON,
            _ => self.extend(pending, values, &mut |pending, values| self.search(pending, values, visit)),
        }
    }

    fn holds(&self, pending: u64, values: &Values) -> bool {
        pending == 0
            || self
                .extend(pending, values, &mut |pending, values| if self.holds(pending, values) { STOP } else { GO_ON })
                .is_break()
    }

    /// Matches the pending atom that has the most ends known.
    fn extend(&self, pending: u64, values: &Values, next: &mut dyn FnMut(u64, &Values) -> Flow) -> Flow {
        if self.budget.is_spent() {
            return STOP;
        }
        let patterns = self.rule.body.iter().enumerate().filter(|(index, _)| pending >> index & 1 == 1);
        let patterns = patterns.map(|(index, atom)| (index, atom, atom.map(|arg| value(arg, values))));
        let Some((index, atom, pattern)) = patterns.max_by_key(|(.., pattern)| pattern.iter().flatten().count()) else {
            return GO_ON;
        };
        self.graph.scan(pattern, Part::WHOLE, |[subject, _, object], _| {
            let mut values = *values;
            let fits = self.bind(atom[0], subject, &mut values) && self.bind(atom[2], object, &mut values);
            if fits { next(pending & !(1 << index), &values) } else { GO_ON }
        })
    }
}
