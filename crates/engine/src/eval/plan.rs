//! A body as a pipeline of operations. Plans are cheap, and made anew whenever sizes may have changed.

use super::cost::{Known, Placed};
use super::matcher::Matcher;
use super::ops::{Lookup, Op};
use super::{Rows, Seeds, World};
use annolog_core::graph::{Flow, GO_ON, Graph, Part, STOP};
use annolog_core::model::{Id, Value};
use annolog_program::{Arg, Atom, Body, Clause, Expr, Function, PartId, Slot, Table};
use rayon::prelude::*;
use spargebra::algebra;
use std::sync::Arc;

/// The work, in rows, that is worth a task of its own. Parts never depend on the number of threads.
const PART_COST: f64 = 50_000.0;
const MAX_PARTS: usize = 16;
/// Making a plan takes as long as so many rows.
const PLANNING_COST: f64 = 100.0;

/// What the caller will do with the rows.
#[derive(Default)]
pub struct Goal<'g> {
    /// If given, it reads only these slots, and does not care how often a row comes.
    pub wanted: Option<&'g [Slot]>,
    /// It is quicker when rows that agree on this slot come together.
    pub grouped_by: Option<Slot>,
    pub preset: &'g [(Slot, Id)],
    /// It will stop early, so sharing the work out would waste it.
    pub is_sequential: bool,
}

pub struct Plan<'a> {
    world: &'a World<'a>,
    pub(super) ops: Vec<Op<'a>>,
    /// The clauses in their order, each with the rows expected after it.
    pub(super) order: Vec<(Placed<'a>, f64)>,
    start: Vec<Value>,
    parts: usize,
    /// The work expected, in rows.
    pub cost: f64,
}

pub struct Planner<'a> {
    pub(super) world: &'a World<'a>,
    pub(super) width: usize,
    tables: Vec<(PartId, Arc<Rows>)>,
    /// The atom that ranges over the changed triples only, and those triples.
    pub changed: Option<(PartId, &'a Graph)>,
    /// Of a union, only the branch with this atom counts.
    pub(super) branch: Option<PartId>,
    /// For some tables, the only keys that the plan being built can ask for, in the slots of their bodies.
    pub(super) keys: Vec<(PartId, Seeds)>,
    /// By slot, the values that every row will have. Only the groups that agree with them are computed.
    pub(super) given: Vec<Option<Id>>,
    /// Only the rows that have one of these values in that slot are wanted.
    pub focus: Vec<(Slot, Arc<[Id]>)>,
    /// The work expected of the plan that is being built.
    pub(super) work: f64,
    /// How many operations have a memory.
    pub(super) memories: usize,
}

fn parts_for(cost: f64) -> usize {
    ((cost / PART_COST) as usize).clamp(1, MAX_PARTS)
}

impl<'a> Planner<'a> {
    pub fn new(world: &'a World<'a>, width: usize) -> Self {
        let (tables, keys, given, focus) = Default::default();
        Self { world, width, tables, changed: None, branch: None, keys, given, focus, work: 0.0, memories: 0 }
    }

    /// A plan for the matches in which `atom` is one of the triples of `delta`.
    pub fn plan_changes(&mut self, body: &'a Body, goal: &Goal<'_>, atom: PartId, delta: &'a Graph) -> Plan<'a> {
        (self.changed, self.branch) = (Some((atom, delta)), Some(atom));
        let plan = self.plan(body, goal);
        (self.changed, self.branch) = (None, None);
        plan
    }

    pub fn plan(&mut self, body: &'a Body, goal: &Goal<'_>) -> Plan<'a> {
        let mut start = vec![Value::Unbound; self.width];
        let mut known = vec![Known::Unbound; self.width];
        for &(slot, id) in goal.preset {
            (start[slot], known[slot]) = (Value::Term(id), Known::Bound);
        }
        // A table that is confined to the values gives them itself.
        let is_given = |slot: Slot| {
            body.iter().any(|clause| matches!(clause, Clause::Table(table) if table.inner_slot(slot).is_some()))
        };
        let focus = self.focus.iter().find(|(slot, _)| body.uses.binds.contains(slot) && !is_given(*slot)).cloned();
        focus.iter().for_each(|&(slot, _)| known[slot] = Known::Bound);
        let confined = if focus.is_none() && goal.preset.is_empty() { self.push_keys(body, None) } else { Vec::new() };
        let clauses = self.prepare(&body.clauses);
        let mut order = self.order(clauses, &known, Some(goal));
        let cost = order.cost * focus.as_ref().map_or(1.0, |focus| focus.1.len() as f64);
        self.work = cost;
        let mut ops = self.build(&mut order.clauses, known, goal.wanted);
        self.forget(&confined);
        self.world.budget.note_work((cost + PLANNING_COST) as usize);

        let many = parts_for(cost);
        if let Some((slot, values)) = focus {
            ops.insert(0, Op::Each(slot, values));
            return Plan { world: self.world, ops, order: order.clauses, start, parts: many, cost };
        }
        // The first operation that multiplies the rows enough is shared out; those before it run in every part.
        let (mut parts, mut done) = (1, 0);
        let rows_after = |done: usize| done.checked_sub(1).map_or(1.0, |last| order.clauses[last].1);
        // Each part would repeat a search that rows share.
        let shares_search = ops.iter().any(|op| matches!(op, Op::Path(search) if search.shared_by.is_some()));
        for at in (0..ops.len()).filter(|_| !goal.is_sequential && !shares_search && many > 1) {
            let rows_before = rows_after(done);
            done += ops[at].clauses();
            if let Op::Scan { is_shared_out, .. } | Op::Lookup(Lookup { is_shared_out, .. }) = &mut ops[at]
                && rows_after(done) >= rows_before * MAX_PARTS as f64
            {
                (*is_shared_out, parts) = (true, many);
                if at > 0 && matches!(ops[at - 1], Op::Meet(_)) {
                    ops.remove(at - 1);
                }
                break;
            }
        }
        Plan { world: self.world, ops, order: order.clauses, start, parts, cost }
    }

    /// A plan for the rows that extend one of the seeds. `wanted` is as in [`Goal`].
    pub fn plan_from(&mut self, body: &'a Body, seeds: &Seeds, wanted: Option<&[Slot]>) -> Plan<'a> {
        if seeds.len() == 0 {
            return self.plan_in_order(Vec::new(), seeds, wanted);
        } else if seeds.slots.is_empty() {
            return self.plan(body, &Goal { wanted, ..Goal::default() });
        }
        let confined = self.push_keys(body, Some(seeds));
        let clauses = self.prepare(&body.clauses);
        let order = self.order(clauses, &seeds.known(self.width), None);
        let cost = order.cost * seeds.len() as f64;
        self.work = cost;
        let plan = self.plan_in_order(order.clauses, seeds, wanted);
        self.forget(&confined);
        self.world.budget.note_work((cost + PLANNING_COST) as usize);
        Plan { parts: parts_for(cost).min(seeds.len()), cost, ..plan }
    }

    pub(super) fn plan_in_order(
        &mut self,
        mut order: Vec<(Placed<'a>, f64)>,
        seeds: &Seeds,
        wanted: Option<&[Slot]>,
    ) -> Plan<'a> {
        let ops = [Op::Seeds(seeds.clone())].into_iter().chain(self.build(&mut order, seeds.known(self.width), wanted));
        let start = vec![Value::Unbound; self.width];
        Plan { world: self.world, ops: ops.collect(), order, start, parts: 1, cost: 0.0 }
    }

    /// Drops tables that were computed for some keys only, as the next plan may ask for others.
    fn forget(&mut self, confined: &[PartId]) {
        if !confined.is_empty() {
            self.tables.retain(|(id, _)| !confined.contains(id));
            self.keys.retain(|(id, _)| !confined.contains(id));
        }
    }

    /// The clauses to order, with their tables computed. Of a union, only a branch with the changed atom counts.
    pub(super) fn prepare(&mut self, body: impl IntoIterator<Item = Placed<'a>>) -> Vec<Placed<'a>> {
        let mut clauses = Vec::new();
        for placed in body {
            match &placed.0 {
                Clause::Union(branches) if let Some(branch) = branches.iter().find(|b| self.has_changed_atom(b)) => {
                    clauses.extend(self.prepare(&branch.clauses));
                }
                Clause::Table(table) if !self.is_computed(table) => {
                    let inner =
                        self.focus.iter().find_map(|(slot, values)| Some((table.inner_slot(*slot)?, values.clone())));
                    self.focus.extend(inner);
                    let rows = Arc::new(self.rows(table));
                    self.tables.push((table.id, rows));
                    clauses.push(placed);
                }
                _ => clauses.push(placed),
            }
        }
        let idle = Vec::from_iter(clauses.iter().map(|placed| self.is_idle(&placed.0, &clauses)));
        clauses.into_iter().zip(idle).filter(|own| !own.1).map(|own| own.0).collect()
    }

    /// Whether it keeps blank nodes from a slot that one of the patterns gives none. Each variable of SWRL has such a filter.
    fn is_idle(&self, clause: &Clause, beside: &[Placed<'a>]) -> bool {
        let Clause::Filter(Expr::Not(test)) = clause else { return false };
        let Expr::Call(Function::Standard(algebra::Function::IsBlank), arguments) = &**test else { return false };
        let (&[Expr::Slot(slot)], None) = (&arguments[..], self.world.equalities) else { return false };
        let has_none = |atom: &Atom| {
            let relation = atom.terms[1].constant().and_then(|predicate| self.source(atom).relation(predicate));
            relation.is_some_and(|own| own.runs().iter().all(|run| !run.has_blanks(self.world.terms)))
        };
        beside
            .iter()
            .filter_map(|placed| placed.0.plain_atom())
            .any(|atom| atom.terms.contains(&Arg::Slot(slot)) && has_none(atom))
    }

    fn has_changed_atom(&self, body: &Body) -> bool {
        let Some(changed) = self.branch else { return false };
        body.iter().any(|clause| match clause {
            Clause::Atom(atom) => atom.id == changed,
            Clause::Union(branches) => branches.iter().any(|branch| self.has_changed_atom(branch)),
            _ => false,
        })
    }

    pub(super) fn is_computed(&self, table: &Table) -> bool {
        self.world.groups_of(table).is_some() || self.tables.iter().any(|done| done.0 == table.id)
    }

    pub(super) fn computed(&self, table: &Table) -> &Arc<Rows> {
        &self.tables.iter().find(|done| done.0 == table.id).expect("`prepare` computed it").1
    }
}

impl<'a> Plan<'a> {
    /// Whether all the rows with one value in `slot` come together, in one part.
    pub(super) fn is_ordered_by(&self, slot: Slot) -> bool {
        matches!(self.ops.first(), Some(Op::Each(first, _)) if *first == slot)
    }

    /// Visits the rows on this thread, until `visit` has had enough.
    pub fn for_each(&self, mut visit: impl FnMut(&[Value]) -> Flow) {
        let matcher = Matcher::whole(self.world);
        let _ = matcher.run(&self.ops, &mut self.start.clone(), &mut |row| visit(row));
    }

    /// The first row of which `make` makes something.
    pub fn find_map<T>(&self, mut make: impl FnMut(&[Value]) -> Option<T>) -> Option<T> {
        let mut found = None;
        self.for_each(|row| {
            found = make(row);
            if found.is_some() { STOP } else { GO_ON }
        });
        found
    }

    /// Runs the plan in parts, in parallel. Each part folds its rows into a state of its own.
    pub fn fold<S: Send>(
        &self,
        start: impl Fn() -> S + Sync,
        visit: impl Fn(&mut S, &Matcher<'a>, &mut [Value]) -> Flow + Sync,
    ) -> Vec<S> {
        self.fold_into(start, visit, |state| state)
    }

    /// `finish` runs on the thread of its part.
    pub fn fold_into<S, T: Send>(
        &self,
        start: impl Fn() -> S + Sync,
        visit: impl Fn(&mut S, &Matcher<'a>, &mut [Value]) -> Flow + Sync,
        finish: impl Fn(S) -> T + Sync,
    ) -> Vec<T> {
        let run = |index: usize| {
            let matcher = Matcher::new(self.world, Part { index, count: self.parts });
            let mut state = start();
            let _ = matcher.run(&self.ops, &mut self.start.clone(), &mut |row| visit(&mut state, &matcher, row));
            finish(state)
        };
        if self.parts == 1 { vec![run(0)] } else { (0..self.parts).into_par_iter().with_max_len(1).map(run).collect() }
    }
}
