//! The step that closes a cycle in a body: two sorted lists of neighbours are intersected, at the cost of the shorter.

use super::matcher::{Matcher, Sink};
use super::plan::Op;
use annolog_core::graph::{Flow, GO_ON, Run};
use annolog_core::model::{Id, Value};
use annolog_program::Slot;

/// The values that an atom allows for its one free slot.
struct Side<'a> {
    runs: &'a [Run],
    slot: Slot,
    given: Id,
    is_reversed: bool,
}

impl<'a> Side<'a> {
    #[inline]
    fn of(op: &Op<'a>, row: &[Value]) -> Option<Self> {
        let Op::Scan { atom, relation: Some(relation), .. } = op else { return None };
        let (subject, object) = (atom.terms[0].slot()?, atom.terms[2].slot()?);
        let (slot, given, is_reversed) = match (&row[subject], &row[object]) {
            (Value::Term(given), Value::Unbound) => (object, *given, false),
            (Value::Unbound, Value::Term(given)) => (subject, *given, true),
            _ => return None,
        };
        relation.is_certain().then_some(Self { runs: relation.runs(), slot, given, is_reversed })
    }

    #[inline]
    fn lists(&self) -> impl Iterator<Item = &'a [Id]> {
        let indexes = self.runs.iter().map(|run| if self.is_reversed { run.by_object() } else { run.by_subject() });
        indexes.map(|index| &index.values()[index.range(self.given)])
    }
}

impl Matcher<'_> {
    /// `None` if the two scans are not of that shape for this row.
    #[inline]
    pub(super) fn intersect(
        &self,
        scans: [&Op<'_>; 2],
        rest: &[Op<'_>],
        row: &mut [Value],
        sink: Sink<'_>,
    ) -> Option<Flow> {
        let (first, second) = (Side::of(scans[0], row)?, Side::of(scans[1], row)?);
        // The plan has not paid for reversing the second.
        if first.slot != second.slot
            || (second.is_reversed && second.runs.iter().any(|run| run.by_object_if_built().is_none()))
        {
            return None;
        }
        let mut visit = |value| {
            row[first.slot] = Value::Term(value);
            self.run(rest, row, sink)
        };
        let flow = first.lists().try_for_each(|a| second.lists().try_for_each(|b| common(a, b, &mut visit)));
        row[first.slot] = Value::Unbound;
        Some(flow)
    }
}

#[inline]
fn common(a: &[Id], b: &[Id], visit: &mut impl FnMut(Id) -> Flow) -> Flow {
    let (short, long) = if a.len() < b.len() { (a, b) } else { (b, a) };
    if long.len() > 4 * short.len() {
        return short.iter().filter(|value| long.binary_search(value).is_ok()).try_for_each(|&value| visit(value));
    }
    let (mut i, mut j) = (0, 0);
    while let (Some(&x), Some(&y)) = (short.get(i), long.get(j)) {
        if x == y {
            visit(x)?;
        }
        i += usize::from(x <= y);
        j += usize::from(y <= x);
    }
    GO_ON
}
