//! A body as a pipeline of operations. Plans are cheap, and made anew whenever sizes may have changed.

use super::cost::{Known, Placed, is_final, learn};
use super::matcher::Matcher;
use super::table::RowKey;
use super::{Rows, Seeds, Side, World, kept::Groups};
use annolog_core::graph::{Flow, GO_ON, Graph, Part, Relation, STOP};
use annolog_core::model::{Bound, Id, Value};
use annolog_program::{Atom, Body, Clause, Expr, Nested, PartId, Scope, Slot, Table};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::{Arc, OnceLock};

/// The work, in rows, that is worth a task of its own. Parts never depend on the number of threads.
const PART_COST: f64 = 50_000.0;
const MAX_PARTS: usize = 16;
/// Making a plan takes as long as so many rows.
const PLANNING_COST: f64 = 100.0;
/// So many members are marked in a bitmap, in order, in the time that the look-ups for one row take.
const MARKS_PER_ROW: usize = 2;

pub(super) enum Op<'a> {
    /// An atom that needs nothing but the indexes. `relation` is there if its predicate is a constant.
    Scan {
        atom: &'a Atom,
        graph: &'a Graph,
        relation: Option<&'a Relation>,
        is_shared_out: bool,
        /// It binds one end, and the next operation checks that against another bound slot, closing a cycle.
        meets_next: bool,
    },
    /// Gives a slot each of these values. It is always shared out.
    Each(Slot, Arc<[Id]>),
    /// Gives the slots the values of each seed. It is always shared out.
    Seeds(Seeds),
    /// An atom that is asked about so many subjects that it pays to have a bit for each term.
    Member(Slot, Vec<u64>),
    /// An atom in a named graph, over the history, or in a closed world.
    Match {
        atom: &'a Atom,
        graph: &'a Graph,
    },
    Lookup(Lookup<'a>),
    /// A table whose groups are kept up to date.
    Kept(&'a Table, &'a Groups, Side),
    Filter(Formula<'a>),
    Bind(Slot, Formula<'a>),
    Union(Vec<Vec<Op<'a>>>),
    Optional(Vec<Op<'a>>),
    /// Clauses that only have to match once, because nothing reads what they bind.
    Once(Vec<Op<'a>>),
    /// A clause that needs no preparation.
    Plain(&'a Clause),
}

pub(super) struct Lookup<'a> {
    pub table: &'a Table,
    pub rows: Arc<Rows>,
    /// The columns whose slots are bound beforehand.
    pub keys: Vec<usize>,
    pub index: OnceLock<FxHashMap<RowKey, Vec<usize>>>,
    pub is_shared_out: bool,
}

/// An expression, with a plan for each `EXISTS` in it.
pub(super) struct Formula<'a> {
    pub expr: &'a Expr,
    patterns: Vec<(PartId, Vec<Op<'a>>)>,
}

impl<'a> Formula<'a> {
    #[inline]
    pub fn plan_of(&self, nested: &Nested) -> &[Op<'a>] {
        let found = self.patterns.iter().find(|pattern| pattern.0 == nested.id);
        &found.expect("every pattern of the expression was planned").1
    }
}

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
    work: f64,
}

fn parts_for(cost: f64) -> usize {
    ((cost / PART_COST) as usize).clamp(1, MAX_PARTS)
}

impl<'a> Planner<'a> {
    pub fn new(world: &'a World<'a>, width: usize) -> Self {
        let (tables, keys, given, focus) = Default::default();
        Self { world, width, tables, changed: None, branch: None, keys, given, focus, work: 0.0 }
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
        let order = self.order(clauses, &known, Some(goal));
        let cost = order.cost * focus.as_ref().map_or(1.0, |focus| focus.1.len() as f64);
        self.work = cost;
        let placed: Vec<_> = order.clauses.iter().map(|clause| clause.0).collect();
        let mut ops = self.build(&placed, known, goal.wanted);
        self.forget(&confined);
        self.world.budget.note_work((cost + PLANNING_COST) as usize);

        let many = parts_for(cost);
        if let Some((slot, values)) = focus {
            ops.insert(0, Op::Each(slot, values));
            return Plan { world: self.world, ops, order: order.clauses, start, parts: many, cost };
        }
        // The first operation that multiplies the rows enough is shared out; those before it run in every part.
        let mut parts = 1;
        let mut rows_before = 1.0;
        for (op, &(_, rows)) in ops.iter_mut().zip(&order.clauses).filter(|_| !goal.is_sequential) {
            if let Op::Scan { is_shared_out, .. } | Op::Lookup(Lookup { is_shared_out, .. }) = op
                && rows >= rows_before * MAX_PARTS as f64
            {
                *is_shared_out = true;
                parts = many;
                break;
            }
            rows_before = rows;
        }
        Plan { world: self.world, ops, order: order.clauses, start, parts, cost }
    }

    /// A plan for the rows that extend one of the seeds. `wanted` is as in [`Goal`].
    pub fn plan_from(&mut self, body: &'a Body, seeds: &Seeds, wanted: Option<&[Slot]>) -> Plan<'a> {
        if seeds.len() == 0 {
            return self.plan_in_order(&[], seeds, wanted);
        } else if seeds.slots.is_empty() {
            return self.plan(body, &Goal { wanted, ..Goal::default() });
        }
        let confined = self.push_keys(body, Some(seeds));
        let clauses = self.prepare(&body.clauses);
        let order = self.order(clauses, &seeds.known(self.width), None);
        let cost = order.cost * seeds.len() as f64;
        self.work = cost;
        let placed: Vec<_> = order.clauses.iter().map(|clause| clause.0).collect();
        let plan = self.plan_in_order(&placed, seeds, wanted);
        self.forget(&confined);
        self.world.budget.note_work((cost + PLANNING_COST) as usize);
        Plan { order: order.clauses, parts: parts_for(cost).min(seeds.len()), cost, ..plan }
    }

    pub(super) fn plan_in_order(&mut self, clauses: &[Placed<'a>], seeds: &Seeds, wanted: Option<&[Slot]>) -> Plan<'a> {
        let ops = [Op::Seeds(seeds.clone())].into_iter().chain(self.build(clauses, seeds.known(self.width), wanted));
        let start = vec![Value::Unbound; self.width];
        Plan { world: self.world, ops: ops.collect(), order: Vec::new(), start, parts: 1, cost: 0.0 }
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
        clauses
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

    pub(super) fn nested(&mut self, body: impl IntoIterator<Item = Placed<'a>>, known: &[Known]) -> Vec<Op<'a>> {
        let clauses = self.prepare(body);
        let placed: Vec<_> = self.order(clauses, known, None).clauses.iter().map(|clause| clause.0).collect();
        self.build(&placed, known.to_vec(), None)
    }

    fn build(&mut self, clauses: &[Placed<'a>], mut known: Vec<Known>, wanted: Option<&[Slot]>) -> Vec<Op<'a>> {
        let mut ops = Vec::with_capacity(clauses.len());
        for (index, (clause, uses)) in clauses.iter().enumerate() {
            let rest = &clauses[index..];
            let is_done = |slots: &[Slot]| slots.iter().all(|&slot| is_final(slot, &known, rest.iter().copied()));
            if uses.writes.iter().any(|&slot| known[slot] != Known::Bound) && wanted.is_some_and(is_done) {
                ops.push(Op::Once(self.build(rest, known, None)));
                break;
            }
            let op = self.op(clause, &known);
            if let (Some(Op::Scan { atom: first, meets_next, .. }), Op::Scan { atom, .. }) = (ops.last_mut(), &op) {
                let ends =
                    [atom.terms[0], atom.terms[2]].map(|end| end.slot().filter(|&slot| known[slot] == Known::Bound));
                let is_bare =
                    |atom: &Atom| atom.lower.is_none() && atom.upper.is_none() && Bound::TRUE.is_within(atom.within);
                let shares_an_end = [first.terms[0], first.terms[2]].iter().any(|end| ends.contains(&end.slot()));
                *meets_next = self.world.admits.is_none()
                    && shares_an_end
                    && is_bare(first)
                    && is_bare(atom)
                    && matches!(ends, [Some(a), Some(b)] if a != b);
            }
            ops.push(op);
            learn(&mut known, uses);
        }
        ops
    }

    fn op(&mut self, clause: &'a Clause, known: &[Known]) -> Op<'a> {
        match clause {
            Clause::Atom(atom) => {
                let graph = self.source(atom);
                let is_unfiltered = match atom.scope {
                    Scope::Default => self.world.equalities.is_none() && self.world.as_of.is_none(),
                    Scope::Inferred => self.world.inferred.is_some(),
                    Scope::Named(_) => false,
                };
                if !is_unfiltered || atom.is_closed || atom.span.is_some() {
                    return Op::Match { atom, graph };
                }
                let relation = atom.terms[1].constant().and_then(|predicate| graph.relation(predicate));
                let scan = Op::Scan { atom, graph, relation, is_shared_out: false, meets_next: false };
                relation.and_then(|relation| self.members(atom, relation, known)).unwrap_or(scan)
            }
            Clause::Table(table) if let Some((groups, side)) = self.world.groups_of(table) => {
                Op::Kept(table, groups, side)
            }
            Clause::Table(table) => {
                let is_key =
                    |&column: &usize| table.columns[column].1 && known[table.columns[column].0] > Known::Unbound;
                let keys = (0..table.columns.len()).filter(is_key).collect();
                Op::Lookup(Lookup {
                    table,
                    rows: self.computed(table).clone(),
                    keys,
                    index: OnceLock::new(),
                    is_shared_out: false,
                })
            }
            Clause::Filter(expr) => Op::Filter(self.formula(expr, known)),
            Clause::Bind(slot, expr) => Op::Bind(*slot, self.formula(expr, known)),
            Clause::Union(branches) => {
                Op::Union(branches.iter().map(|branch| self.nested(&branch.clauses, known)).collect())
            }
            Clause::Optional(nested) => Op::Optional(self.nested(&nested.body.clauses, known)),
            Clause::Path(_)
            | Clause::Graph(_)
            | Clause::Evidence { .. }
            | Clause::TripleTerm { .. }
            | Clause::Unify { .. } => Op::Plain(clause),
        }
    }

    fn members(&self, atom: &Atom, relation: &Relation, known: &[Known]) -> Option<Op<'a>> {
        let (slot, object, words) =
            (atom.terms[0].slot()?, atom.terms[2].constant()?, self.world.terms.len() as usize / 64 + 1);
        let is_test = known[slot] == Known::Bound && atom.lower.or(atom.upper).is_none() && self.world.admits.is_none();
        (is_test && self.work > (relation.len() / MARKS_PER_ROW + words) as f64).then(|| {
            let mut marks = vec![0; words];
            let _ = relation.scan(None, Some(object), Part::WHOLE, |subject, _, bound| {
                marks[subject as usize / 64] |= u64::from(bound.is_within(atom.within)) << (subject % 64);
                GO_ON
            });
            Op::Member(slot, marks)
        })
    }

    pub(super) fn formula(&mut self, expr: &'a Expr, known: &[Known]) -> Formula<'a> {
        let patterns =
            expr.patterns().into_iter().map(|nested| (nested.id, self.nested(&nested.body.clauses, known))).collect();
        Formula { expr, patterns }
    }

    /// A formula to evaluate on the finished rows of `body`.
    pub(super) fn formula_after(&mut self, expr: &'a Expr, body: &Body) -> Formula<'a> {
        let mut known = vec![Known::Unbound; self.width];
        learn(&mut known, &body.uses);
        self.formula(expr, &known)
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
