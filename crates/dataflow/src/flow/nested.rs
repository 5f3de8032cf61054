//! `OPTIONAL` and `EXISTS`. Their bodies are matched once for each distinct value of what they share with the outside.

use super::Planner;
use super::relation::{Column, Relation};
use crate::terms::Id;
use annolog_program::{Clause, Nested, Slot};

/// A nested body's matches.
struct Inner<'s> {
    /// The rows outside, with the keys.
    outer: Relation<'s>,
    matches: Relation<'s>,
    keys: Vec<Slot>,
    /// No two matches have the same keys.
    is_unique: bool,
}

impl<'s> Planner<'s> {
    fn inner(&mut self, nested: &Nested, mut outer: Relation<'s>, wanted: &[Slot]) -> Inner<'s> {
        let inputs = Vec::from_iter(outer.columns.iter().copied().filter(|own| nested.inputs.contains(&own.slot)));
        let mut keys = Vec::new();
        for input in &inputs {
            // The body may bind an input that is unbound. Its copy stays as it was, and counts as full so that it joins exactly.
            let slot = if input.is_full { input.slot } else { self.slot() };
            outer.columns.extend((!input.is_full).then_some(Column { slot, is_full: true, ..*input }));
            keys.push(slot);
        }
        let kept = [&keys, wanted].concat();
        if let [(Clause::Atom(atom), uses)] = &nested.body.clauses[..]
            && !atom.is_closed
            && keys.iter().all(|key| uses.binds.contains(key))
        {
            let is_unique = atom.term_slots().iter().all(|slot| keys.contains(slot));
            return Inner { outer, matches: self.atom(atom).keeping(|slot| kept.contains(&slot)), keys, is_unique };
        }
        let seeds = match keys.is_empty() {
            true => Relation::unit(),
            false => {
                self.distinct(&outer.clone().keeping(|slot| keys.contains(&slot) || nested.inputs.contains(&slot)))
            }
        };
        Inner { outer, matches: self.body(&nested.body, seeds, &kept), keys, is_unique: false }
    }

    /// The rows outside that have a match.
    fn matched(&mut self, Inner { outer, matches, keys, is_unique }: &Inner<'s>) -> Relation<'s> {
        let found = matches.clone().keeping(|slot| keys.contains(&slot));
        let found = if *is_unique { found } else { self.distinct(&found) };
        self.join(outer.clone(), Relation { size: if keys.is_empty() { 0.0 } else { found.size }, ..found }, &|_| true)
    }

    /// It may also bind a slot that is unbound outside.
    pub(super) fn optional(&mut self, nested: &Nested, rows: Relation<'s>, kept: &[Slot]) -> Relation<'s> {
        let added = Vec::from_iter(kept.iter().copied().filter(|&slot| !rows.is_full(slot)));
        let inner = self.inner(nested, rows, &added);
        let matched = self.matched(&inner);
        let alone = self.without(&inner.outer, &matched).keeping(|slot| kept.contains(&slot));
        let extended = self.join(inner.outer, inner.matches, &|slot| kept.contains(&slot));
        self.union(&[extended, alone])
    }

    /// Adds a slot for whether the body has a match.
    pub(super) fn exists(&mut self, nested: &Nested, rows: Relation<'s>) -> (Relation<'s>, Slot) {
        let (slots, slot) = (rows.slots(), self.slot());
        let inner = self.inner(nested, rows, &[]);
        let matched = self.matched(&inner).keeping(|own| slots.contains(&own));
        let unmatched = self.without(&inner.outer.keeping(|own| slots.contains(&own)), &matched);
        let cases = [(matched, true), (unmatched, false)]
            .map(|(case, truth)| self.edit(&case, [(slot, true)], move |row| (row.push(Id::of_truth(truth)), true).1));
        (Relation { size: cases[1].size, ..self.union(&cases) }, slot)
    }
}
