//! Matching that starts from known values, so that its cost follows those and not the graph.

use super::cost::{Known, Placed, learn};
use super::table::RowKey;
use super::{Plan, Planner, Rows};
use annolog_core::graph::STOP;
use annolog_core::model::{Triple, Value, is_hidden};
use annolog_program::{Body, Clause, Head, PartId, Rule, Slot, Table};
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// Finding a table's keys has to be this much less work than reading all its input.
const SAVING: usize = 4;

/// Distinct rows with a value for each of some slots.
#[derive(Clone)]
pub struct Seeds {
    pub slots: Vec<Slot>,
    rows: Arc<Rows>,
}

impl Seeds {
    pub(crate) fn new(slots: Vec<Slot>, all: impl IntoIterator<Item = RowKey>) -> Self {
        let (mut rows, mut seen, mut all) = (Rows::new(slots.len()), FxHashSet::default(), all.into_iter().peekable());
        while let Some(row) = all.next() {
            if (rows.len() == 0 && all.peek().is_none()) || seen.insert(row.clone()) {
                rows.push(row);
            }
        }
        Self { slots, rows: Arc::new(rows) }
    }

    /// The one seed that every row extends.
    pub(super) fn everything() -> Self {
        Self::new(Vec::new(), [RowKey::new()])
    }

    /// The terms of `triples` at the positions that have a slot.
    pub(super) fn of_triples(slots: [Option<Slot>; 3], triples: impl Iterator<Item = Triple>) -> Self {
        let row = |triple: Triple| (0..3).filter_map(|at| slots[at].and(Some(Value::Term(triple[at])))).collect();
        Self::new(slots.into_iter().flatten().collect(), triples.map(row))
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn row(&self, index: usize) -> &[Value] {
        self.rows.row(index)
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = RowKey> {
        (0..self.len()).map(|index| self.row(index).into())
    }

    /// With other slots, and without the columns that get none.
    pub(super) fn renamed(&self, rename: impl Fn(Slot) -> Option<Slot>) -> Self {
        let (columns, slots): (Vec<usize>, Vec<Slot>) =
            self.slots.iter().enumerate().filter_map(|(column, &slot)| Some((column, rename(slot)?))).unzip();
        if slots.len() == self.slots.len() {
            return Self { slots, rows: self.rows.clone() };
        }
        let row = |index| columns.iter().map(|&column| self.row(index)[column].clone()).collect();
        Self::new(slots, (0..self.len()).map(row))
    }

    pub(super) fn known(&self, width: usize) -> Vec<Known> {
        let mut known = vec![Known::Unbound; width];
        self.slots.iter().for_each(|&slot| known[slot] = Known::Bound);
        known
    }
}

/// Whether every row of the body around it has to match it, whatever the other clauses do.
fn is_plain((clause, uses): Placed<'_>) -> bool {
    match clause {
        Clause::Atom(atom) => atom.is_plain(),
        Clause::Table(table) => table.body().is_none() && uses.binds == uses.writes,
        _ => false,
    }
}

impl<'a> Planner<'a> {
    /// Runs a rule backwards: a plan for the matches of its body in which `head` may be one of `triples`.
    ///
    /// The head's variables are bound first, so the work follows the triples and not the graph. A term that the head
    /// computes cannot be bound like that, so the caller compares each row's head with what it asked for. `wanted` is as
    /// in [`Goal`](super::Goal).
    pub fn derivations(
        &mut self,
        rule: &'a Rule,
        head: &Head,
        triples: &[Triple],
        wanted: Option<&[Slot]>,
    ) -> Plan<'a> {
        let slots = head.terms.each_ref().map(|term| term.slot().filter(|slot| rule.body.uses.binds.contains(slot)));
        let fits = |triple: &Triple| {
            (0..3).all(|at| head.terms[at].constant().is_none_or(|own| own == triple[at]))
                && (head.terms[1].constant().is_some() || !is_hidden(triple[1]))
        };
        self.plan_from(&rule.body, &Seeds::of_triples(slots, triples.iter().copied().filter(fits)), wanted)
    }

    /// At least the values that `wanted` slots have in the rows of `body`, or in those that extend `seeds`.
    ///
    /// It follows only plain patterns, and leaves out the slots that those do not lead to. `None` if that is more
    /// work than `most` rows.
    pub(super) fn reach(
        &mut self,
        body: &'a Body,
        seeds: Option<&Seeds>,
        wanted: &[Slot],
        most: usize,
    ) -> Option<Seeds> {
        let start = seeds.cloned().unwrap_or_else(Seeds::everything);
        let mut pending = self.prepare(body.clauses.iter().filter(|placed| is_plain(placed)));
        let (mut known, mut chosen, mut needed) = (start.known(self.width), Vec::new(), 0);
        let mut rows = start.len() as f64;
        loop {
            let is_linked = |placed: Placed<'_>| placed.1.binds.iter().any(|&slot| known[slot] == Known::Bound);
            let adds = |placed: Placed<'_>| {
                placed.1.binds.iter().any(|&slot| known[slot] != Known::Bound && wanted.contains(&slot))
            };
            let is_free = seeds.is_none() && chosen.is_empty();
            let next = (0..pending.len()).filter(|&at| is_free || is_linked(pending[at]));
            let next = next.map(|at| (at, self.fan_out(&pending[at].0, &known))).min_by(|a, b| a.1.total_cmp(&b.1));
            let Some((at, fan_out)) = next.filter(|_| pending.iter().any(|placed| adds(placed))) else { break };
            rows *= fan_out;
            if rows > most as f64 {
                break;
            }
            let placed = pending.remove(at);
            chosen.push((placed, rows));
            needed = if adds(placed) { chosen.len() } else { needed };
            learn(&mut known, &placed.1);
        }
        if needed == 0 {
            return Some(start.renamed(|slot| wanted.contains(&slot).then_some(slot))).filter(|own| own.len() <= most);
        }
        let slots: Vec<Slot> = wanted.iter().copied().filter(|&slot| known[slot] == Known::Bound).collect();
        let (mut found, terms) = (Vec::new(), self.world.terms);
        chosen.truncate(needed);
        self.plan_in_order(chosen, &start, Some(&slots)).for_each(|row| {
            found.push(slots.iter().map(|&slot| row[slot].canonical(terms)).collect());
            if found.len() > most { STOP } else { self.world.budget.afford(4 * found.len() * size_of::<RowKey>()) }
        });
        self.world.budget.note_work(found.len());
        (found.len() <= most).then(|| Seeds::new(slots, found))
    }

    /// Confines the body's groups and sub-selects to the keys that its other patterns allow, where those are few.
    /// Gives the tables that it confined.
    pub(super) fn push_keys(&mut self, body: &'a Body, seeds: Option<&Seeds>) -> Vec<PartId> {
        let mut confined = Vec::new();
        for table in body.tables() {
            if let Some(keys) = self.keys_of(table, body, seeds) {
                self.keys.push((table.id, keys));
                confined.push(table.id);
            }
        }
        confined
    }

    fn keys_of(&mut self, table: &Table, body: &'a Body, seeds: Option<&Seeds>) -> Option<Seeds> {
        let columns = table.columns.iter().map(|column| column.0);
        let keys: Vec<Slot> = columns.filter(|&slot| table.inner_slot(slot).is_some()).collect();
        let shortcuts = self.world.shortcuts;
        if keys.is_empty()
            || self.is_computed(table)
            || self.focus.iter().any(|(slot, _)| keys.contains(slot))
            || !shortcuts.allow(true)
        {
            return None;
        }
        let most = if shortcuts.allow(false) { usize::MAX } else { self.world.size_of_input(table.body()?) / SAVING };
        let found = self.reach(body, seeds, &keys, most)?;
        (!found.slots.is_empty()).then(|| found.renamed(|slot| table.inner_slot(slot)))
    }
}
