//! From clauses in their order to the operations that run them.

use super::cost::{Known, Placed, is_final, learn};
use super::kept::Groups;
use super::keyed::Keyed;
use super::meet::Meet;
use super::memory::Memory;
use super::path::PathSearch;
use super::table::RowKey;
use super::{Planner, Rows, Seeds, Side};
use annolog_core::graph::{GO_ON, Graph, Part, Relation};
use annolog_core::model::Id;
use annolog_program::{Atom, Body, Clause, Expr, Nested, PartId, PathAtom, Scope, Slot, Table};
use rustc_hash::FxHashMap;
use std::sync::{Arc, OnceLock};

/// So many members are marked in a bitmap, in order, in the time that the look-ups for one row take.
const MARKS_PER_ROW: usize = 2;

pub(super) enum Op<'a> {
    /// An atom that needs nothing but the indexes. `relation` is there if its predicate is a constant.
    Scan {
        atom: &'a Atom,
        graph: &'a Graph,
        relation: Option<&'a Relation>,
        is_shared_out: bool,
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
    Once(Vec<Op<'a>>, Option<Memory>),
    /// Drops a row if one like it has been here, since nothing reads the slots in which they differ.
    Distinct(Memory),
    /// Binds the slot of the next atom, if some later atom leaves fewer values for it.
    Meet(Meet<'a>),
    /// Clauses that share no slot with those before, and are joined with them by equal values.
    Keyed(Box<Keyed<'a>>),
    Path(Box<PathSearch<'a>>),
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
    pub patterns: Vec<(PartId, Vec<Op<'a>>)>,
}

impl<'a> Formula<'a> {
    #[inline]
    pub fn plan_of(&self, nested: &Nested) -> &[Op<'a>] {
        let found = self.patterns.iter().find(|pattern| pattern.0 == nested.id);
        &found.expect("every pattern of the expression was planned").1
    }
}

impl Op<'_> {
    /// How many of the body's clauses it stands for.
    pub fn clauses(&self) -> usize {
        match self {
            Self::Each(..) | Self::Seeds(_) | Self::Distinct(_) | Self::Meet(_) => 0,
            Self::Once(ops, _) => ops.iter().map(Self::clauses).sum(),
            Self::Keyed(keyed) => keyed.ops.iter().map(Self::clauses).sum(),
            _ => 1,
        }
    }
}

/// Those that a clause reads or writes.
pub(super) fn mentioned((_, uses): Placed<'_>) -> impl Iterator<Item = Slot> {
    uses.needs.iter().chain(&uses.writes).copied()
}

impl<'a> Planner<'a> {
    pub(super) fn nested(&mut self, body: impl IntoIterator<Item = Placed<'a>>, known: &[Known]) -> Vec<Op<'a>> {
        let clauses = self.prepare(body);
        self.build(&mut self.order(clauses, known, None).clauses, known.to_vec(), None)
    }

    /// It may move clauses within `order`. `wanted` is as in [`Goal`](super::Goal).
    pub(super) fn build(
        &mut self,
        order: &mut [(Placed<'a>, f64)],
        mut known: Vec<Known>,
        wanted: Option<&[Slot]>,
    ) -> Vec<Op<'a>> {
        let (mut ops, mut done, mut idle_slots) = (Vec::with_capacity(order.len()), 0, 0);
        while let rest @ [_, ..] = &mut order[done..] {
            let (clause, uses) = rest[0].0;
            let clauses = || rest.iter().map(|own| own.0);
            let is_read = |slot: Slot| clauses().flat_map(mentioned).any(|own| own == slot);
            if let Some(wanted) = wanted.filter(|_| uses.writes.iter().any(|&slot| known[slot] != Known::Bound)) {
                if wanted.iter().all(|&slot| is_final(slot, &known, clauses())) {
                    let memory = self.memory(&known, is_read);
                    ops.push(Op::Once(self.build(rest, known, None), memory));
                    break;
                }
                let is_needed = |slot: Slot| wanted.contains(&slot) || is_read(slot);
                let idle = (0..known.len()).filter(|&slot| known[slot] > Known::Unbound && !is_needed(slot)).count();
                if idle > idle_slots && !matches!(clause, Clause::Bind(..) | Clause::Unify { .. }) {
                    ops.extend(self.memory(&known, is_needed).map(Op::Distinct));
                    idle_slots = idle;
                }
            }
            let op = match self.keyed(rest, &known) {
                Some(keyed) => Op::Keyed(Box::new(keyed)),
                None => {
                    ops.extend(self.meet(rest, &known).map(Op::Meet));
                    self.op(clause, &known, wanted.and_then(|wanted| self.sharing(rest, &known, wanted)))
                }
            };
            rest[..op.clauses()].iter().for_each(|(placed, _)| learn(&mut known, &placed.1));
            done += op.clauses();
            ops.push(op);
        }
        ops
    }

    /// If the first clause is a path from a node that nothing reads again, the known slots that are still read.
    fn sharing(&self, order: &[(Placed<'a>, f64)], known: &[Known], wanted: &[Slot]) -> Option<Vec<Slot>> {
        let Clause::Path(PathAtom { ends, strength: None, scope: Scope::Default, .. }) = &order[0].0.0 else {
            return None;
        };
        let is_read = |slot: &Slot| {
            wanted.contains(slot) || order[1..].iter().flat_map(|own| mentioned(own.0)).any(|own| own == *slot)
        };
        let mut ends = [ends[0].slot()?, ends[1].slot()?];
        ends.sort_by_key(|&end| known[end] == Known::Unbound);
        let is_shared = known[ends[0]] == Known::Bound && known[ends[1]] == Known::Unbound && !is_read(&ends[0]);
        let others = (0..known.len()).filter(|slot| known[*slot] > Known::Unbound && is_read(slot));
        (is_shared && self.world.shortcuts.allow(true)).then(|| others.collect())
    }

    /// `shared_by` is for a path, as in [`PathSearch`].
    fn op(&mut self, clause: &'a Clause, known: &[Known], shared_by: Option<Vec<Slot>>) -> Op<'a> {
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
                let scan = Op::Scan { atom, graph, relation, is_shared_out: false };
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
            Clause::Path(atom) => Op::Path(Box::new(PathSearch::new(atom, self.new_memory(), shared_by))),
            Clause::Graph(_) | Clause::Evidence { .. } | Clause::TripleTerm { .. } | Clause::Unify { .. } => {
                Op::Plain(clause)
            }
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
        // A memory keeps only whether there was a match.
        let mut needs_value = false;
        expr.walk(&mut |part| needs_value |= matches!(part, Expr::Call(annolog_program::Function::Defined(..), _)));
        let plan = |nested: &'a Nested| {
            let ops = self.nested(&nested.body.clauses, known);
            let can_be_long = !needs_value && nested.body.uses.writes.iter().any(|slot| !nested.inputs.contains(slot));
            let memory = self.memory(known, |slot| nested.inputs.contains(&slot)).filter(|_| can_be_long);
            (nested.id, if memory.is_some() { vec![Op::Once(ops, memory)] } else { ops })
        };
        let patterns = expr.patterns().into_iter().map(plan).collect();
        Formula { expr, patterns }
    }

    /// A formula to evaluate on the finished rows of `body`.
    pub(super) fn formula_after(&mut self, expr: &'a Expr, body: &Body) -> Formula<'a> {
        let mut known = vec![Known::Unbound; self.width];
        learn(&mut known, &body.uses);
        self.formula(expr, &known)
    }
}
