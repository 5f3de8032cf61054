//! Running a pipeline. One row is extended in place; each operation unbinds what it bound before it returns.

use super::World;
use super::memory::Memories;
use super::ops::{Lookup, Op};
use super::table::RowKey;
use annolog_core::graph::{Flow, GO_ON, Graph, Part, Relation, STOP};
use annolog_core::model::{Bound, Id, Key, Number, Step, Triple, Value, vocab};
use annolog_program::{Arg, Atom, Clause, Scope, Slot};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(super) type Sink<'s> = &'s mut dyn FnMut(&mut [Value]) -> Flow;

pub struct Matcher<'a> {
    pub(super) world: &'a World<'a>,
    pub(super) part: Part,
    pub(super) memories: Memories,
}

/// The slots that an operation has bound.
type Trail = SmallVec<[Slot; 8]>;

impl<'a> Matcher<'a> {
    pub(super) fn new(world: &'a World<'a>, part: Part) -> Self {
        Self { world, part, memories: Memories::default() }
    }

    pub(crate) fn whole(world: &'a World<'a>) -> Self {
        Self::new(world, Part::WHOLE)
    }

    #[inline]
    pub(super) fn run(&self, ops: &[Op<'_>], row: &mut [Value], sink: Sink<'_>) -> Flow {
        self.memories.count(1);
        match ops.split_first() {
            None => sink(row),
            Some((op, rest)) => self.step(op, rest, row, sink),
        }
    }

    #[inline]
    pub(super) fn has_match(&self, ops: &[Op<'_>], row: &mut [Value]) -> bool {
        if let [Op::Member(slot, marks)] = ops {
            self.is_marked(&row[*slot], marks)
        } else {
            self.run(ops, row, &mut |_| STOP).is_break()
        }
    }

    #[inline]
    fn is_marked(&self, value: &Value, marks: &[u64]) -> bool {
        value.id(self.world.terms).is_some_and(|id| marks[id as usize / 64] >> (id % 64) & 1 == 1)
    }

    pub(super) fn step(&self, op: &Op<'_>, rest: &[Op<'_>], row: &mut [Value], sink: Sink<'_>) -> Flow {
        if self.world.budget.is_spent() {
            return STOP;
        }
        match op {
            Op::Scan { atom, graph, relation, is_shared_out } => {
                return self.scan(atom, graph, *relation, self.share(*is_shared_out), rest, row, sink);
            }
            Op::Meet(meet) => return self.meet(meet, rest, row, sink),
            _ => {}
        }
        let next = &mut |row: &mut [Value]| self.run(rest, row, sink);
        match op {
            Op::Scan { .. } | Op::Meet(_) => GO_ON,
            Op::Member(slot, marks) if self.is_marked(&row[*slot], marks) => next(row),
            Op::Member(..) => GO_ON,
            Op::Each(slot, values) => values[self.part.of(0..values.len())]
                .iter()
                .try_for_each(|&value| self.extend([(*slot, Value::Term(value))], row, next)),
            Op::Seeds(seeds) => self.part.of(0..seeds.len()).try_for_each(|index| {
                self.extend(seeds.slots.iter().copied().zip(seeds.row(index).iter().cloned()), row, next)
            }),
            Op::Kept(table, groups, side) => self.look_up_kept(table, groups, *side, row, next),
            Op::Match { atom, graph } => self.match_atom(atom, graph, row, next),
            Op::Lookup(lookup) => self.look_up(lookup, row, next),
            Op::Filter(formula) => {
                let holds = self.evaluate(formula, row).and_then(|value| value.truth(self.world.terms));
                if holds == Some(true) { next(row) } else { GO_ON }
            }
            Op::Bind(slot, formula) => {
                let value = self.evaluate(formula, row).unwrap_or_default();
                self.extend([(*slot, value)], row, next)
            }
            Op::Union(branches) => branches.iter().try_for_each(|branch| self.run(branch, row, next)),
            Op::Optional(ops) => {
                let mut has_matched = false;
                self.run(ops, row, &mut |row| {
                    has_matched = true;
                    next(row)
                })?;
                if has_matched { GO_ON } else { next(row) }
            }
            Op::Once(ops, None) if self.has_match(ops, row) => next(row),
            Op::Once(ops, Some(memory)) if self.recall(memory, row, |row| self.has_match(ops, row)) => next(row),
            Op::Once(..) => GO_ON,
            Op::Distinct(memory) => {
                let mut flow = GO_ON;
                self.recall(memory, row, |row| {
                    flow = next(row);
                    true
                });
                flow
            }
            Op::Keyed(keyed) => self.join_by_key(keyed, row, next),
            Op::Path(search) => self.follow(search, row, next),
            Op::Plain(clause) => self.plain(clause, row, next),
        }
    }

    fn share(&self, is_shared_out: bool) -> Part {
        if is_shared_out { self.part } else { Part::WHOLE }
    }

    /// Binds the slots, or checks those that are bound already, and if all agree goes on. `Unbound` agrees with all.
    #[inline]
    pub(crate) fn extend(
        &self,
        values: impl IntoIterator<Item = (Slot, Value)>,
        row: &mut [Value],
        next: Sink<'_>,
    ) -> Flow {
        let mut trail = Trail::new();
        let agree = values.into_iter().filter(|(_, value)| value.is_bound()).all(|(slot, value)| {
            if row[slot].is_bound() {
                return row[slot].is_same_term(&value, self.world.terms);
            }
            row[slot] = value;
            trail.push(slot);
            true
        });
        let flow = if agree { next(row) } else { GO_ON };
        trail.into_iter().for_each(|slot| row[slot] = Value::Unbound);
        flow
    }

    /// `Some(None)` if the argument is free, and `None` if it holds a term that no triple has.
    #[inline]
    pub(crate) fn resolve(&self, arg: Arg, row: &[Value]) -> Option<Option<Id>> {
        match arg {
            Arg::Constant(id) => Some(Some(id)),
            Arg::Slot(slot) => match &row[slot] {
                Value::Term(id) => Some(Some(*id)),
                Value::Unbound => Some(None),
                computed => computed.id(self.world.terms).map(Some),
            },
        }
    }

    #[inline]
    pub(crate) fn pattern(&self, [s, p, o]: [Arg; 3], row: &[Value]) -> Option<[Option<Id>; 3]> {
        Some([self.resolve(s, row)?, self.resolve(p, row)?, self.resolve(o, row)?])
    }

    /// The inner loop of every join.
    #[expect(clippy::too_many_arguments, reason = "a struct for them would only be taken apart again")]
    fn scan(
        &self,
        atom: &Atom,
        graph: &Graph,
        relation: Option<&Relation>,
        part: Part,
        rest: &[Op<'_>],
        row: &mut [Value],
        sink: Sink<'_>,
    ) -> Flow {
        let Some(pattern) = self.pattern(atom.terms, row) else { return GO_ON };
        let free = |position: usize| atom.terms[position].slot().filter(|_| pattern[position].is_none());
        let (subject_slot, object_slot) = (free(0), free(2));
        let admits = self.world.admits.filter(|_| atom.scope == Scope::Default);
        let is_simple = admits.is_none()
            && atom.lower.is_none()
            && atom.upper.is_none()
            && (subject_slot != object_slot || object_slot.is_none());
        let Some(relation) = relation.or_else(|| graph.relation(pattern[1]?)).filter(|_| is_simple) else {
            return graph.scan(pattern, part, |triple, bound| {
                if !bound.is_within(atom.within) || admits.is_some_and(|admits| !admits(triple)) {
                    return GO_ON;
                }
                let values = term_values(atom, pattern, triple).chain(bound_values(atom, bound));
                self.extend(values, row, &mut |row| self.run(rest, row, sink))
            });
        };
        let flow = relation.scan(pattern[0], pattern[2], part, |subject, object, bound| {
            if !bound.is_within(atom.within) {
                return GO_ON;
            }
            if let Some(slot) = subject_slot {
                row[slot] = Value::Term(subject);
            }
            if let Some(slot) = object_slot {
                row[slot] = Value::Term(object);
            }
            self.run(rest, row, sink)
        });
        // Written out, because an iterator over the two is not inlined here, and then takes a tenth of a join's time.
        if let Some(slot) = subject_slot {
            row[slot] = Value::Unbound;
        }
        if let Some(slot) = object_slot {
            row[slot] = Value::Unbound;
        }
        flow
    }

    fn match_atom(&self, atom: &Atom, bounds: &Graph, row: &mut [Value], next: Sink<'_>) -> Flow {
        if atom.is_closed {
            let bound =
                self.closed_bound(atom, row).and_then(|bound| bound.is_known().then_some(bound).or(atom.absent));
            let bound = bound.filter(|bound| bound.is_within(atom.within));
            return bound.map_or(GO_ON, |bound| self.extend(bound_values(atom, bound), row, next));
        }
        let Some(pattern) = self.pattern(atom.terms, row) else { return GO_ON };
        let Some(graph) = atom.scope.slot().map_or(Some(None), |slot| self.resolve(Arg::Slot(slot), row)) else {
            return GO_ON;
        };
        self.world.scan(bounds, (atom.scope, graph), pattern, &mut |triple, bound, graph| {
            let mut visit = |bound: Bound, steps: [Option<Step>; 2]| {
                let step = |step: Option<Step>| {
                    let World { statements, terms, .. } = self.world;
                    match step {
                        Some(step) if statements.clock.is_dated() => {
                            Value::from_term(statements.clock.literal(step), terms)
                        }
                        Some(step) => Value::Number(Number::Integer(step as i64)),
                        None => Value::Unbound,
                    }
                };
                let span = atom.span.into_iter().flatten().zip(steps.map(step));
                let graph = atom.scope.slot().zip(graph.map(Value::Term));
                let values =
                    term_values(atom, pattern, triple).chain(bound_values(atom, bound)).chain(span).chain(graph);
                if bound.is_within(atom.within) { self.extend(values, row, next) } else { GO_ON }
            };
            match self.world.timeline.filter(|_| atom.span.is_some()) {
                Some(timeline) => timeline
                    .spans(triple)
                    .into_iter()
                    .try_for_each(|(span, bound)| visit(bound, [Some(span.from), span.until])),
                None => visit(bound, [None; 2]),
            }
        })
    }

    /// The triple's bound as a closed world reads it; `None` if one of its terms has no value.
    fn closed_bound(&self, atom: &Atom, row: &[Value]) -> Option<Bound> {
        // A computed term that no triple has yet gets an id that no triple has either.
        let id = |arg: Arg| self.resolve(arg, row).unwrap_or(Some(Id::MAX));
        let triple = [id(atom.terms[0])?, id(atom.terms[1])?, id(atom.terms[2])?];
        let is_visible = !triple.contains(&Id::MAX) && self.world.admits.is_none_or(|admits| admits(triple));
        let bound = if is_visible { self.world.bound(self.world.state, triple) } else { Bound::UNKNOWN };
        let reads_false = !bound.is_known()
            && self.world.statements.schema.closed.overlaps(Key::of(triple))
            && !(self.world.is_withdrawn)(self.world.stored(triple));
        Some(if reads_false { Bound::FALSE } else { bound })
    }

    fn look_up(&self, lookup: &Lookup<'_>, row: &mut [Value], next: Sink<'_>) -> Flow {
        let Lookup { table, rows, keys, index, is_shared_out } = lookup;
        let terms = self.world.terms;
        let key: RowKey = keys.iter().map(|&column| row[table.columns[column].0].canonical(terms)).collect();
        let mut visit = |index: usize| {
            self.extend(table.columns.iter().map(|column| column.0).zip(rows.row(index).iter().cloned()), row, next)
        };
        let part = self.share(*is_shared_out);
        if key.is_empty() || !key.iter().all(Value::is_bound) {
            return part.of(0..rows.len()).try_for_each(visit);
        }
        let index = index.get_or_init(|| {
            let mut index: FxHashMap<RowKey, Vec<usize>> = FxHashMap::default();
            for at in 0..rows.len() {
                index
                    .entry(keys.iter().map(|&column| rows.row(at)[column].canonical(terms)).collect())
                    .or_default()
                    .push(at);
            }
            index
        });
        index.get(&key).map_or(GO_ON, |found| found[part.of(0..found.len())].iter().try_for_each(|&at| visit(at)))
    }

    pub(crate) fn plain(&self, clause: &Clause, row: &mut [Value], next: Sink<'_>) -> Flow {
        let (terms, graphs) = (self.world.terms, self.world.graphs);
        match *clause {
            Clause::Evidence { terms: args, ref measures } => {
                let statements = self.world.statements;
                let Some([Some(s), Some(p), Some(o)]) = self.pattern(args, row) else { return GO_ON };
                let Some(evidence) = statements.evidence_of([s, p, o]) else { return GO_ON };
                let measure = |property| match property {
                    vocab::POSITIVE => Number::from_weight(evidence.shown()[0]),
                    vocab::NEGATIVE => Number::from_weight(evidence.shown()[1]),
                    vocab::FREQUENCY => Number::from_units(evidence.frequency()),
                    _ => Number::from_units(evidence.confidence(statements.horizon)),
                };
                self.extend(
                    measures.iter().map(|&(property, slot)| (slot, Value::Number(measure(property)))),
                    row,
                    next,
                )
            }
            Clause::Unify { from, to } => self.extend([(to, row[from].clone())], row, next),
            Clause::Graph(name) => match (self.resolve(name, row), name) {
                (Some(Some(graph)), _) if graphs.binary_search(&graph).is_ok() => next(row),
                (Some(None), Arg::Slot(slot)) => {
                    graphs.iter().try_for_each(|&graph| self.extend([(slot, Value::Term(graph))], row, next))
                }
                _ => GO_ON,
            },
            Clause::TripleTerm { whole, parts } => {
                let Some(pattern) = self.pattern(parts, row) else { return GO_ON };
                let composed = || terms.find_triple([pattern[0]?, pattern[1]?, pattern[2]?]);
                let id = if row[whole].is_bound() { row[whole].id(terms) } else { composed() };
                let Some((id, triple)) = id.and_then(|id| Some((id, terms.triple(id)?))) else { return GO_ON };
                if (0..3).any(|position| pattern[position].is_some_and(|wanted| wanted != triple[position])) {
                    return GO_ON;
                }
                let values =
                    (0..3).filter_map(|position| Some((parts[position].slot()?, Value::Term(triple[position]))));
                self.extend(values.chain([(whole, Value::Term(id))]), row, next)
            }
            _ => unreachable!("the planner prepares every other clause"),
        }
    }
}

#[inline]
pub(crate) fn term_values(
    atom: &Atom,
    pattern: [Option<Id>; 3],
    triple: Triple,
) -> impl Iterator<Item = (Slot, Value)> {
    let free = (0..3).filter(move |&position| pattern[position].is_none());
    free.filter_map(move |position| Some((atom.terms[position].slot()?, Value::Term(triple[position]))))
}

#[inline]
pub(crate) fn bound_values(atom: &Atom, bound: Bound) -> impl Iterator<Item = (Slot, Value)> {
    let ends = [(atom.lower, bound.lower), (atom.upper, bound.upper)];
    ends.into_iter().filter_map(|(slot, units)| Some((slot?, Value::Number(Number::from_units(units)))))
}
