//! Matching a body at many steps at once. Each row comes with a stretch of steps, which each pattern narrows.

use super::World;
use super::lines::{Lines, Stretch};
use super::matcher::{Matcher, bound_values, term_values};
use super::ops::Formula;
use super::running::Running;
use super::table::{RowKey, Rows};
use annolog_core::graph::{Flow, GO_ON, Part, STOP};
use annolog_core::model::{Bound, Id, Key, Row, Step, Triple, Value};
use annolog_program::{Aggregate, Arg, Atom, Body, Clause, Expr, Fold, Scope, Slot, Table, TableKind};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::cell::Cell;

/// A row of the result may have cost so much work for nothing.
const WORK_PER_ROW: isize = 8;
const BYTES_PER_CELL: usize = 96;

type Sink<'s> = &'s mut dyn FnMut(&mut [Value], Stretch) -> Flow;

enum Op<'a> {
    Atom(&'a Atom),
    /// The row goes on for as long as this pattern, whose terms it has, matches without a gap.
    Outlast(&'a Atom),
    Timeless(&'a Clause),
    Filter(Formula<'a>),
    Bind(Slot, Formula<'a>),
    /// The row passes where the pattern has a match, or else where it has none.
    Exists(Vec<Op<'a>>, bool),
    Optional(Vec<Op<'a>>),
    Union(Vec<Vec<Op<'a>>>),
    /// With the columns that have a value by then, and the rows by those.
    Table(&'a Table, Spanned, Vec<usize>, FxHashMap<RowKey, SmallVec<[usize; 2]>>),
}

type Spanned = (Rows, Vec<Stretch>);

pub struct Sweeper<'a> {
    matcher: Matcher<'a>,
    lines: &'a Lines<'a>,
    width: usize,
    /// How many more candidates it may try. Two patterns can meet in many triples that never hold together.
    allowance: Cell<isize>,
    pub work: Cell<usize>,
}

fn formula(expr: &Expr) -> Option<Formula<'_>> {
    expr.patterns().is_empty().then(|| Formula { expr, patterns: Vec::new() })
}

impl<'a> Sweeper<'a> {
    pub fn new(world: &'a World<'a>, lines: &'a Lines<'a>, width: usize, allowance: usize) -> Self {
        Self { matcher: Matcher::whole(world), lines, width, allowance: (allowance as isize).into(), work: 0.into() }
    }

    /// Visits each row with a stretch in which it is a match, which `outlasting` prolongs. `None` if the body has a clause
    /// that needs one step at a time, or if it is too much work.
    pub fn for_each(&self, body: &'a Body, outlasting: Option<&'a Atom>, sink: Sink<'_>) -> Option<()> {
        let mut ops = self.plan(body, &mut vec![false; self.width])?;
        ops.extend(outlasting.map(Op::Outlast));
        let mut rows = 0;
        let mut count = |row: &mut [Value], when| {
            self.allowance.set(self.allowance.get() + WORK_PER_ROW);
            rows += 1;
            if rows % 1024 == 0 {
                self.matcher.world.budget.afford(rows * self.width * BYTES_PER_CELL)?;
            }
            sink(row, when)
        };
        let flow = self.run(&ops, &mut vec![Value::Unbound; self.width], self.lines.within, &mut count);
        (flow.is_continue() && self.allowance.get() >= 0).then_some(())
    }

    /// Of the clauses that can run, it takes the one that should give the fewest rows.
    fn plan(&self, body: &'a Body, bound: &mut [bool]) -> Option<Vec<Op<'a>>> {
        let (mut rest, mut ops) = (Vec::from_iter(&body.clauses), Vec::new());
        while !rest.is_empty() {
            let is_ready = |&at: &usize| {
                let is_written = |slot| (0..rest.len()).any(|other| other != at && rest[other].1.writes.contains(slot));
                rest[at].1.needs.iter().all(|slot| bound[*slot] || !is_written(slot))
            };
            let best = (0..rest.len()).filter(is_ready).min_by_key(|&at| self.rows_of(&rest[at].0, bound))?;
            let (clause, uses) = rest.remove(best);
            ops.push(self.op(clause, bound)?);
            uses.binds.iter().for_each(|&slot| bound[slot] = true);
        }
        Some(ops)
    }

    fn rows_of(&self, clause: &Clause, bound: &[bool]) -> usize {
        let is_known = |arg: &Arg| arg.slot().is_none_or(|slot| bound[slot]);
        match clause {
            Clause::Atom(atom) if atom.terms.iter().all(is_known) => 1,
            Clause::Atom(Atom { terms: [s, p, o], .. }) => {
                let relations = [&self.lines.timed, self.lines.constants].map(|graph| graph.relation(p.constant()?));
                let runs = relations.into_iter().flatten().flat_map(|relation| relation.runs());
                let rows = |run: &annolog_core::graph::Run| match (is_known(s), o.constant()) {
                    (true, _) => run.len() / run.by_subject().keys().len().max(1),
                    (_, Some(object)) => run.by_object().range(object).len(),
                    _ if is_known(o) => run.len() / run.by_object().keys().len().max(1),
                    _ => run.len(),
                };
                if p.constant().is_some() {
                    2 + runs.map(rows).sum::<usize>()
                } else {
                    self.lines.len() + self.lines.constants.len()
                }
            }
            Clause::Union(branches) => {
                let first = |body: &Body| {
                    body.iter().filter(|own| own.uses().needs.is_empty()).map(|own| self.rows_of(own, bound)).min()
                };
                branches.iter().filter_map(first).fold(0, usize::saturating_add)
            }
            Clause::Table(table) if table.columns.iter().any(|&(slot, is_full)| is_full && bound[slot]) => 3,
            Clause::Table(Table { kind: TableKind::Values(rows), .. }) => rows.len(),
            Clause::Table(_) => self.lines.len(),
            Clause::TripleTerm { whole, parts } if !bound[*whole] && !parts.iter().all(is_known) => usize::MAX,
            _ => 0,
        }
    }

    fn op(&self, clause: &'a Clause, bound: &[bool]) -> Option<Op<'a>> {
        let within = |body| self.plan(body, &mut bound.to_vec());
        Some(match clause {
            Clause::Atom(atom) if atom.scope == Scope::Default && atom.span.is_none() => Op::Atom(atom),
            Clause::Unify { .. } | Clause::Evidence { .. } => Op::Timeless(clause),
            Clause::TripleTerm { .. } if self.rows_of(clause, bound) == 0 => Op::Timeless(clause),
            Clause::Filter(Expr::Exists(nested)) => Op::Exists(within(&nested.body)?, true),
            Clause::Filter(Expr::Not(inner)) if let Expr::Exists(nested) = &**inner => {
                Op::Exists(within(&nested.body)?, false)
            }
            Clause::Filter(expr) => Op::Filter(formula(expr)?),
            Clause::Bind(slot, expr) => Op::Bind(*slot, formula(expr)?),
            Clause::Optional(nested) => Op::Optional(within(&nested.body)?),
            Clause::Union(branches) => Op::Union(branches.iter().map(within).collect::<Option<_>>()?),
            Clause::Table(table) if table.graph.is_none() => {
                let is_key = |&at: &usize| table.columns[at].1 && bound[table.columns[at].0];
                let (spanned, keys) = (self.table(table)?, Vec::from_iter((0..table.columns.len()).filter(is_key)));
                let mut index = FxHashMap::<_, SmallVec<_>>::default();
                for at in 0..spanned.0.len() {
                    index.entry(self.key(spanned.0.row(at), keys.iter().copied())).or_default().push(at);
                }
                Op::Table(table, spanned, keys, index)
            }
            _ => return None,
        })
    }

    fn key(&self, row: &[Value], slots: impl Iterator<Item = Slot>) -> RowKey {
        slots.map(|slot| row[slot].canonical(self.matcher.world.terms)).collect()
    }

    fn table(&self, table: &'a Table) -> Option<Spanned> {
        let (mut rows, mut stretches) = (Rows::new(table.columns.len()), Vec::new());
        match &table.kind {
            TableKind::Values(values) => {
                values.iter().for_each(|row| rows.push(row.iter().map(|id| id.map_or(Value::Unbound, Value::Term))));
                stretches.resize(values.len(), self.lines.within);
            }
            TableKind::Group { body, keys, aggregates } => return self.group(body, keys, aggregates, keys.is_empty()),
            TableKind::Select { offset: 1.., .. } | TableKind::Select { limit: ..usize::MAX, .. } => return None,
            TableKind::Select { body, slots, is_distinct: true, .. } => return self.group(body, slots, &[], false),
            TableKind::Select { body, slots, .. } => self.for_each(body, None, &mut |row, when| {
                rows.push(slots.iter().map(|&slot| row[slot].clone()));
                stretches.push(when);
                GO_ON
            })?,
        }
        Some((rows, stretches))
    }

    /// Each group's results, with the longest stretches in which they stay the same. One that `is_total` has them
    /// without rows too.
    pub(super) fn group(
        &self,
        body: &'a Body,
        keys: &[Slot],
        aggregates: &'a [Aggregate],
        is_total: bool,
    ) -> Option<Spanned> {
        let argument = |own: &'a Aggregate| match &own.arguments[..] {
            _ if matches!(own.fold, Fold::Sample | Fold::Concat(_)) => None,
            [] => Some(None),
            [only] => formula(only).map(Some),
            _ => None,
        };
        let (arguments, terms) =
            (aggregates.iter().map(argument).collect::<Option<Vec<_>>>()?, self.matcher.world.terms);
        // An event has its group, its step, its sign, and the place of its row's values.
        let (mut places, mut values, mut events) =
            (FxHashMap::default(), Vec::new(), Vec::<(usize, Step, i64, usize)>::new());
        if is_total {
            places.insert(RowKey::new(), 0);
            events.extend([self.lines.within.from, self.lines.within.end].map(|step| (0, step, 0, 0)));
        }
        self.for_each(body, None, &mut |row, when| {
            let count = places.len();
            let group = *places.entry(self.key(row, keys.iter().copied())).or_insert(count);
            events.extend([(group, when.from, 1, values.len()), (group, when.end, -1, values.len())]);
            values.extend(
                arguments
                    .iter()
                    .map(|own| own.as_ref().and_then(|own| self.matcher.evaluate(own, row)).unwrap_or_default()),
            );
            GO_ON
        })?;
        events.sort_unstable_by_key(|event| (event.0, event.1));
        let mut names = Vec::from_iter(places);
        names.sort_unstable_by_key(|own| own.1);

        let (mut rows, mut stretches) = (Rows::new(keys.len() + aggregates.len()), Vec::<Stretch>::new());
        for (events, (key, _)) in events.chunk_by(|a, b| a.0 == b.0).zip(names) {
            let (mut totals, mut count) = (vec![Running::default(); aggregates.len()], 0);
            let (mut open, mut results) = (None, Row::new());
            for now in events.chunk_by(|a, b| a.1 == b.1) {
                for &(_, _, sign, at) in now.iter().filter(|event| event.2 != 0) {
                    count += sign;
                    for ((total, aggregate), value) in totals.iter_mut().zip(aggregates).zip(&values[at..]) {
                        total.add(aggregate, value.clone(), sign, terms);
                    }
                }
                let (step, holds) = (now[0].1, (count > 0 || is_total) && now[0].1 < self.lines.within.end);
                results.clear();
                let finish = |(total, own): (&Running, _)| total.result(own, count, terms).unwrap_or_default();
                results.extend(totals.iter().zip(aggregates).filter(|_| holds).map(finish));
                if let Some(last) = open.take_if(|last| !holds || rows.row(*last)[keys.len()..] != results[..]) {
                    stretches[last].end = step;
                }
                if holds && open.is_none() {
                    open = Some(rows.len());
                    rows.push(key.iter().chain(&results).cloned());
                    stretches.push(Stretch { from: step, end: step });
                }
            }
            self.matcher.world.budget.afford(rows.len() * BYTES_PER_CELL).continue_value()?;
        }
        Some((rows, stretches))
    }

    #[inline]
    fn count(&self) -> Flow {
        self.work.set(self.work.get() + 1);
        self.allowance.set(self.allowance.get() - 1);
        if self.allowance.get() < 0 { STOP } else { GO_ON }
    }

    fn run(&self, ops: &[Op<'_>], row: &mut [Value], when: Stretch, sink: Sink<'_>) -> Flow {
        let Some((op, rest)) = ops.split_first() else { return sink(row, when) };
        let (matcher, next) = (&self.matcher, &mut |row: &mut [Value], when| self.run(rest, row, when, sink));
        match op {
            Op::Atom(atom) => self.atom(atom, row, when, next),
            Op::Outlast(atom) => {
                let mut end = when.end;
                let _ = Stretch::new(end, self.lines.within.end).map(|later| {
                    self.atom(atom, row, later, &mut |_, own| {
                        if own.from == end { (end = own.end, GO_ON).1 } else { STOP }
                    })
                });
                next(row, Stretch { end, ..when })
            }
            Op::Timeless(clause) => matcher.plain(clause, row, &mut |row| next(row, when)),
            Op::Filter(formula) => {
                match matcher.evaluate(formula, row).and_then(|own| own.truth(matcher.world.terms)) {
                    Some(true) => next(row, when),
                    _ => GO_ON,
                }
            }
            Op::Bind(slot, formula) => {
                let value = matcher.evaluate(formula, row).unwrap_or_default();
                matcher.extend([(*slot, value)], row, &mut |row| next(row, when))
            }
            Op::Exists(ops, is_wanted) => {
                let mut covered = SmallVec::new();
                let _ = self
                    .run(ops, row, when, &mut |_, own| (covered.push(own), if own == when { STOP } else { GO_ON }).1);
                parts(when, covered, *is_wanted).try_for_each(|own| next(row, own))
            }
            Op::Optional(ops) => {
                let mut covered = SmallVec::new();
                self.run(ops, row, when, &mut |row, own| (covered.push(own), next(row, own)).1)?;
                parts(when, covered, false).try_for_each(|own| next(row, own))
            }
            Op::Union(branches) => branches.iter().try_for_each(|branch| self.run(branch, row, when, next)),
            Op::Table(table, (rows, stretches), keys, index) => {
                let found = index.get(&self.key(row, keys.iter().map(|&at| table.columns[at].0)));
                found.into_iter().flatten().try_for_each(|&at| {
                    self.count()?;
                    let Some(own) = stretches[at].meet(when) else { return GO_ON };
                    let values = table.columns.iter().map(|column| column.0).zip(rows.row(at).iter().cloned());
                    matcher.extend(values, row, &mut |row| next(row, own))
                })
            }
        }
    }

    fn atom(&self, atom: &Atom, row: &mut [Value], when: Stretch, next: Sink<'_>) -> Flow {
        let Self { matcher, lines, .. } = self;
        // A computed term that no triple has yet gets an id that no triple has either.
        let pattern = atom.terms.map(|arg| matcher.resolve(arg, row).unwrap_or(Some(Id::MAX)));
        let mut visit = |triple: Triple, (own, bound): (Stretch, Bound)| {
            self.count()?;
            let values = term_values(atom, pattern, triple).chain(bound_values(atom, bound));
            if bound.is_within(atom.within) { matcher.extend(values, row, &mut |row| next(row, own)) } else { GO_ON }
        };
        match pattern {
            [Some(s), Some(p), Some(o)] => {
                let (triple, closed) = ([s, p, o], &matcher.world.statements.schema.closed);
                let gap = || if closed.overlaps(Key::of(triple)) { Some(Bound::FALSE) } else { atom.absent };
                match atom.is_closed.then(gap).flatten() {
                    Some(filler) => {
                        when.filled(lines.of(triple, when), filler).try_for_each(|piece| visit(triple, piece))
                    }
                    None => lines.of(triple, when).try_for_each(|piece| visit(triple, piece)),
                }
            }
            _ if atom.is_closed || pattern.contains(&Some(Id::MAX)) => GO_ON,
            _ => [&lines.timed, lines.constants].into_iter().try_for_each(|graph| {
                graph.scan(pattern, Part::WHOLE, |triple, _| {
                    self.count()?;
                    lines.of(triple, when).try_for_each(|piece| visit(triple, piece))
                })
            }),
        }
    }
}

/// The longest parts of `whole` that are covered, or else those that are not.
fn parts(whole: Stretch, mut covered: SmallVec<[Stretch; 4]>, is_covered: bool) -> impl Iterator<Item = Stretch> {
    covered.sort_unstable_by_key(|own| own.from);
    covered.dedup_by(|next, last| (next.from <= last.end).then(|| last.end = last.end.max(next.end)).is_some());
    let all = whole.filled(covered.into_iter().map(|own| (own, Bound::TRUE)), Bound::FALSE);
    all.filter(move |own| (own.1 == Bound::TRUE) == is_covered).map(|own| own.0)
}
