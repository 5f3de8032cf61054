//! Matching a body against all that is possible. Each row comes with the [`Case`] in which it is a match.
//!
//! A rule is mostly run backwards from one triple, where a plan would cost more than the match. So the next clause is
//! chosen for each row, by how many triples it has for that row's values.

use super::formula::{ALWAYS, Case, Formula, Label, NEVER, overlap};
use super::lineage::Lineage;
use crate::eval::{Matcher, Timeline, World, bound_values, term_values};
use annolog_core::facts::Names;
use annolog_core::graph::{Flow, GO_ON, Relation, STOP};
use annolog_core::model::{Bound, Id, Key, Span, Triple, Value};
use annolog_program::{Arg, Atom, Body, Clause, Expr, Nested, Printer, Rule, Uses};
use smallvec::SmallVec;

pub(super) type Sink<'s> = &'s mut dyn FnMut(&mut [Value], &Case) -> Flow;
type Pending<'r> = SmallVec<[&'r (Clause, Uses); 8]>;

/// An expression may have so many `EXISTS` that are used as values. Each doubles the cases.
const MOST_PATTERNS: usize = 12;

pub(super) struct Grounder<'g, 'a> {
    pub lineage: &'g Lineage<'a>,
    pub rule: &'g Rule,
    pub world: &'g World<'g>,
    pub matcher: Matcher<'g>,
}

impl<'g, 'a> Grounder<'g, 'a> {
    pub fn with(lineage: &Lineage<'a>, rule: &Rule, work: impl FnOnce(&Grounder<'_, 'a>) -> Flow) {
        let (job, history) = (&lineage.chances.job, &lineage.chances.possible.history);
        let admits = |triple| rule.admits(triple, &job.terms);
        let world = World::bare(&job.terms, history.triples(), &job.statements, lineage.budget);
        let world = &world.for_user(rule, job.options.profile.map(|_| &admits as _), &history.equalities, &|_| false);
        let _ = work(&Grounder { lineage, rule, world, matcher: Matcher::whole(world) });
    }

    pub fn body(&self, body: &Body, row: &mut [Value], case: &Case, sink: Sink<'_>) -> Flow {
        self.clauses(body.clauses.iter().collect(), row, case, sink)
    }

    fn clauses(&self, mut pending: Pending<'_>, row: &mut [Value], case: &Case, sink: Sink<'_>) -> Flow {
        if self.lineage.is_spent() {
            return STOP;
        }
        let cost = |at: usize| {
            let is_awaited =
                |slot: &usize| pending.iter().enumerate().any(|own| own.0 != at && own.1.1.writes.contains(slot));
            let is_ready = pending[at].1.needs.iter().all(|slot| row[*slot].is_bound() || !is_awaited(slot));
            if pending.len() == 1 || !is_ready { usize::MAX } else { self.fan_out(&pending[at].0, row) }
        };
        let Some(best) = (0..pending.len()).min_by_key(|&at| cost(at)) else { return sink(row, case) };
        let clause = &pending.remove(best).0;
        if let Clause::Union(branches) = clause {
            return branches.iter().try_for_each(|own| {
                self.clauses(pending.iter().copied().chain(&own.clauses).collect(), row, case, sink)
            });
        }
        let next: Sink<'_> = &mut |row, case| self.clauses(pending.clone(), row, case, sink);
        match clause {
            Clause::Atom(atom) if atom.is_closed => self.closed(atom, row, case, next),
            Clause::Atom(atom) => self.atom(atom, row, case, next),
            Clause::Path(path) => self.path(path, row, case, next),
            Clause::Table(table) => self.look_up(table, row, case, next),
            Clause::Filter(expr) => {
                case.and(case.span, [self.truth(expr, row, case.span)]).map_or(GO_ON, |case| next(row, &case))
            }
            Clause::Bind(slot, expr) => {
                self.values(&[expr], row, case.span).into_iter().try_for_each(|(mut values, formula)| {
                    let Some(case) = case.and(case.span, [formula]) else { return GO_ON };
                    self.matcher.extend([(*slot, values.remove(0))], row, &mut |row| next(row, &case))
                })
            }
            Clause::Optional(nested) => {
                let mut found = Vec::new();
                self.body(&nested.body, row, &Case::during(case.span), &mut |row, own| {
                    found.push(own.clone());
                    case.and(own.span, own.all.iter().copied()).map_or(GO_ON, |case| next(row, &case))
                })?;
                let some = self.lineage.formulas().any_case(found, case.span);
                case.and(case.span, [self.absent(some, nested, row)]).map_or(GO_ON, |case| next(row, &case))
            }
            _ => self.matcher.plain(clause, row, &mut |row| next(row, case)),
        }
    }

    /// About how many rows the clause gives. It is below the cost of a clause that is not ready.
    fn fan_out(&self, clause: &Clause, row: &[Value]) -> usize {
        let (all, is_known) = (self.world.state.len(), |arg: Arg| arg.slot().is_none_or(|slot| row[slot].is_bound()));
        match clause {
            Clause::Atom(atom) if !atom.is_closed => {
                let Some([subject, predicate, object]) = self.matcher.pattern(atom.terms, row) else { return 0 };
                let within = |relation: &Relation| match (subject, object) {
                    (None, None) => relation.len(),
                    (Some(subject), _) => {
                        let objects =
                            relation.runs().iter().map(|run| run.by_subject().range(subject).len()).sum::<usize>();
                        if object.is_some() { objects.min(1) } else { 2 * objects }
                    }
                    (None, Some(object)) => {
                        2 * relation.runs().iter().map(|run| run.by_object().range(object).len()).sum::<usize>()
                    }
                };
                match predicate {
                    Some(predicate) => self.world.state.relation(predicate).map_or(0, within),
                    // Trying each predicate is work even where it finds nothing.
                    None => self.world.state.relations().len() + 2 + if subject.or(object).is_none() { all } else { 0 },
                }
            }
            Clause::Filter(expr) | Clause::Bind(_, expr) => 1 + usize::from(!expr.patterns().is_empty()),
            Clause::Atom(_) | Clause::Unify { .. } | Clause::Evidence { .. } => 1,
            Clause::TripleTerm { whole, parts } if row[*whole].is_bound() || parts.iter().copied().all(is_known) => 1,
            Clause::TripleTerm { .. } => usize::MAX - 1,
            Clause::Optional(_) => 16,
            Clause::Graph(name) => {
                if is_known(*name) {
                    1
                } else {
                    self.world.graphs.len()
                }
            }
            Clause::Path(path) => [16 * all, all, 8][path.ends.into_iter().filter(|&end| is_known(end)).count()],
            Clause::Table(table) if table.columns.iter().any(|column| column.1 && row[column.0].is_bound()) => 3,
            Clause::Table(table) => self.rows_of(table).len(),
            Clause::Union(branches) => {
                let least = |branch: &Body| {
                    let ready = branch.clauses.iter().filter(|own| !own.1.binds.is_empty() && own.1.needs.is_empty());
                    ready.map(|own| self.fan_out(&own.0, row).min(16 * all)).min().unwrap_or(1)
                };
                branches.iter().map(least).sum()
            }
        }
    }

    /// Visits the triples that fit, with their graph, and each of their states whose bound lies `within` this one.
    pub fn scan(
        &self,
        (scope, within): (annolog_program::Scope, Bound),
        pattern: [Option<Id>; 3],
        graph: Option<Id>,
        visit: &mut dyn FnMut(Triple, Option<Id>, (Span, Bound, Formula)) -> Flow,
    ) -> Flow {
        self.world.scan(self.world.state, (scope, graph), pattern, &mut |triple, _, graph| {
            let mut states =
                self.lineage.states(triple).into_iter().filter(|own| own.1.is_known() && own.1.is_within(within));
            states.try_for_each(|state| visit(triple, graph, state))
        })
    }

    fn atom(&self, atom: &Atom, row: &mut [Value], case: &Case, next: Sink<'_>) -> Flow {
        let Some(pattern) = self.matcher.pattern(atom.terms, row) else { return GO_ON };
        let graph = atom.scope.slot().and_then(|slot| row[slot].id(self.world.terms));
        self.scan((atom.scope, atom.within), pattern, graph, &mut |triple, graph, (span, bound, formula)| {
            let Some(case) = case.and(span, [formula]) else { return GO_ON };
            let values = term_values(atom, pattern, triple).chain(bound_values(atom, bound));
            self.matcher
                .extend(values.chain(atom.scope.slot().zip(graph.map(Value::Term))), row, &mut |row| next(row, &case))
        })
    }

    /// A pattern that can match a triple which is unknown.
    fn closed(&self, atom: &Atom, row: &mut [Value], case: &Case, next: Sink<'_>) -> Flow {
        // A computed term that no triple has gets an id that no triple has either.
        let [Some(s), Some(p), Some(o)] = atom.terms.map(|arg| self.matcher.resolve(arg, row).unwrap_or(Some(Id::MAX)))
        else {
            return GO_ON;
        };
        let (triple, chances) = ([s, p, o], self.lineage.chances);
        let is_visible = !triple.contains(&Id::MAX) && self.world.admits.is_none_or(|admits| admits(triple));
        let states =
            if is_visible { self.lineage.states(triple) } else { [(Span::ALWAYS, Bound::UNKNOWN, ALWAYS)].into() };
        let withdrawn = chances.possible.history.withdrawn.get(&triple).copied().unwrap_or(u64::MAX);
        let is_closed = self.world.statements.schema.closed.overlaps(Key::of(triple));
        let mut offer = |span: Option<Span>, bound: Option<Bound>, formula: Formula| {
            let Some((bound, case)) =
                bound.filter(|own| own.is_within(atom.within)).zip(span.and_then(|own| case.and(own, [formula])))
            else {
                return GO_ON;
            };
            self.matcher.extend(bound_values(atom, bound), row, &mut |row| next(row, &case))
        };
        let names =
            Names { terms: self.world.terms, prefixes: &chances.job.prefixes, graph: &self.world.statements.plain };
        states.into_iter().try_for_each(|(span, bound, formula)| {
            offer(Some(span), Some(bound).filter(|own| own.is_known()), formula)?;
            let absent = if bound.is_known() { self.lineage.formulas().not(formula) } else { ALWAYS };
            let absent = if is_visible {
                self.lineage.labelled(absent, || Label::Absent(names.triple(triple).into()))
            } else {
                absent
            };
            let before = withdrawn
                .checked_sub(1)
                .and_then(|last| overlap(span, Span { from: 0, until: (withdrawn < u64::MAX).then_some(last) }));
            offer(before, is_closed.then_some(Bound::FALSE).or(atom.absent), absent)?;
            offer(
                overlap(span, Span { from: withdrawn, until: None }).filter(|_| withdrawn < u64::MAX),
                atom.absent,
                absent,
            )
        })
    }

    pub fn printer<'p>(&'p self, row: &'p [Value]) -> Printer<'p> {
        let job = &self.lineage.chances.job;
        let names = Names { terms: &job.terms, prefixes: &job.prefixes, graph: &job.statements.plain };
        Printer { row, windows: &self.rule.windows, ..Printer::new(&self.rule.names, names) }
    }

    fn absent(&self, some: Formula, nested: &Nested, row: &[Value]) -> Formula {
        let none = self.lineage.formulas().not(some);
        self.lineage.labelled(none, || Label::Absent(self.printer(row).body(&nested.body).into()))
    }

    fn exists(&self, nested: &Nested, row: &mut [Value], span: Span) -> Formula {
        let mut cases = Vec::new();
        let is_sure = self.body(&nested.body, row, &Case::during(span), &mut |_, case| {
            cases.push(case.clone());
            if case.all.is_empty() && case.span == span { STOP } else { GO_ON }
        });
        if is_sure.is_break() { ALWAYS } else { self.lineage.formulas().any_case(cases, span) }
    }

    /// That the condition is true. It keeps the shape of the condition, so that it negates no more than that does.
    fn truth(&self, expr: &Expr, row: &mut [Value], span: Span) -> Formula {
        let mut each = |parts: &[Expr]| Vec::from_iter(parts.iter().map(|part| self.truth(part, row, span)));
        let (formulas, is_all) = match expr {
            Expr::Exists(nested) => return self.exists(nested, row, span),
            Expr::Not(own) if let Expr::Exists(nested) = &**own => {
                return self.absent(self.exists(nested, row, span), nested, row);
            }
            Expr::And(parts) => (each(parts), true),
            Expr::Or(parts) => (each(parts), false),
            _ => {
                let values = self.values(&[expr], row, span).into_iter();
                (values.filter(|own| own.0[0].truth(self.world.terms) == Some(true)).map(|own| own.1).collect(), false)
            }
        };
        if is_all { self.lineage.formulas().all(&formulas) } else { self.lineage.formulas().any(&formulas) }
    }

    /// The values that the expressions can have together, each with its formula. In every world exactly one holds. With one
    /// `EXISTS` that is uncertain, those for a match come last.
    pub fn values(&self, exprs: &[&Expr], row: &mut [Value], span: Span) -> SmallVec<[(Vec<Value>, Formula); 1]> {
        let patterns = Vec::from_iter(exprs.iter().flat_map(|expr| expr.patterns()));
        let formulas = Vec::from_iter(patterns.iter().map(|nested| self.exists(nested, row, span)));
        let open = Vec::from_iter((0..patterns.len()).filter(|&at| formulas[at] > ALWAYS));
        if open.len() > MOST_PATTERNS {
            let _ =
                self.lineage.budget.exceed(format!("an expression with more than {MOST_PATTERNS} uncertain EXISTS"));
            return SmallVec::new();
        }
        let outcome = |bits: usize| {
            let has_match = |at: usize| {
                open.iter().position(|&own| own == at).map_or(formulas[at] != NEVER, |bit| bits >> bit & 1 == 1)
            };
            let truths = Vec::from_iter(patterns.iter().enumerate().map(|(at, nested)| (nested.id, has_match(at))));
            let all =
                Vec::from_iter(open.iter().map(|&at| {
                    if has_match(at) { formulas[at] } else { self.absent(formulas[at], patterns[at], row) }
                }));
            let values = exprs.iter().map(|expr| self.matcher.value_given(expr, &truths, row).unwrap_or_default());
            (values.collect(), self.lineage.formulas().all(&all))
        };
        (0..1 << open.len()).map(outcome).collect()
    }
}
