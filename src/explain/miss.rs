//! The nearest that a body comes to matching: as many of its clauses as hold together, and how far off the rest are.

use super::derived::{counts, inner_row, rows_behind};
use super::record::Moment;
use annolog_core::graph::{GO_ON, STOP};
use annolog_core::model::{Bound, Number, Row, Triple, Value, decimal_text};
use annolog_engine::History;
use annolog_engine::eval::{Timeline, World};
use annolog_program::{Arg, Atom, Body, Clause, Expr, Fold, Printer, Slot, TableKind, Uses, turned};

/// How many rows, and how many triples for one pattern, are compared for the nearest.
const TRIED: usize = 100;
/// In a longer body, only the last of these many clauses are each tried as the one at fault.
const SUSPECTS: usize = 12;
// How far off a clause is. A bound or a number that falls short is from 0 to 1.
const AT_ANOTHER_STEP: f64 = 0.5;
const BLOCKED: f64 = 1.0;
const DERIVABLE: f64 = 2.0;
const UNKNOWN: f64 = 3.0;
const OTHER_VALUE: f64 = 4.0;

type Placed<'r> = &'r (Clause, Uses);

pub(super) struct Miss<'r> {
    pub row: Row,
    pub held: Vec<Placed<'r>>,
    pub failures: Vec<Failure<'r>>,
    /// The clauses that hang on one that failed.
    unreached: usize,
}

pub(super) struct Failure<'r> {
    pub clause: &'r Clause,
    pub shortfall: String,
    distance: f64,
    /// The triple that the clause asks for, if a rule might have given it.
    pub wanted: Option<Triple>,
    /// For a union or a table, the miss within it that takes its place.
    pub inner: Option<Miss<'r>>,
}

impl Miss<'_> {
    /// The smaller, the nearer.
    pub fn remoteness(&self) -> f64 {
        let each = |failure: &Failure<'_>| failure.inner.as_ref().map_or(10.0 + failure.distance, Miss::remoteness);
        self.failures.iter().map(each).sum::<f64>() + 10.0 * self.unreached as f64
    }
}

pub(super) struct Search<'s> {
    pub world: &'s World<'s>,
    pub at: Moment<'s>,
    pub history: &'s History,
    /// For any row of the rule.
    pub printer: Printer<'s>,
    pub is_derivable: &'s dyn Fn(Triple) -> bool,
}

impl<'s> Search<'s> {
    pub fn nearest<'r: 's>(&self, body: &'r Body, start: &[Value]) -> Miss<'r> {
        let mut tried = Vec::new();
        let mut best = Miss { row: start.to_vec(), held: Vec::new(), failures: Vec::new(), unreached: usize::MAX };
        for suspect in (0..body.clauses.len().max(1)).rev().take(SUSPECTS) {
            let outcome = self.hold_together(body, start, suspect);
            if tried.contains(&outcome) {
                continue;
            }
            let [held, failed] =
                outcome.each_ref().map(|own| own.iter().map(|&index| &body.clauses[index]).collect::<Vec<_>>());
            let unreached = body.clauses.len() - held.len() - failed.len();
            for row in self.world.solutions(held.iter().copied(), start, if failed.is_empty() { 1 } else { TRIED }) {
                let failures = failed.iter().map(|placed| self.failure(&placed.0, body, &row)).collect();
                let miss = Miss { row, held: held.clone(), failures, unreached };
                if miss.remoteness() < best.remoteness() {
                    best = miss;
                }
            }
            tried.push(outcome);
        }
        best
    }

    /// Takes the clauses outwards from what is known, `suspect` as late as can be. Gives those that hold, and those
    /// that fail beside them.
    fn hold_together(&self, body: &'s Body, start: &[Value], suspect: usize) -> [Vec<usize>; 2] {
        let uses = |index: usize| &body.clauses[index].1;
        let mut is_known: Vec<bool> = start.iter().map(Value::is_bound).collect();
        let mut pending: Vec<usize> = (0..body.clauses.len()).collect();
        pending.sort_by_key(|&index| index == suspect);
        let (mut held, mut failed) = (Vec::<usize>::new(), Vec::new());
        loop {
            let is_ready = |&index: &usize| {
                let writes = |slot| {
                    pending.iter().chain(&failed).any(|&other| other != index && uses(other).writes.contains(slot))
                };
                uses(index).needs.iter().all(|slot| is_known[*slot] || !writes(slot))
            };
            let is_joined = |&index: &usize| {
                let Uses { binds, .. } = uses(index);
                binds.is_empty() || binds.iter().any(|&slot| is_known[slot])
            };
            let ready = || pending.iter().copied().filter(is_ready);
            let next = ready().find(is_joined).or_else(|| ready().next().filter(|_| failed.is_empty()));
            let Some(next) = next else { break };
            pending.retain(|&index| index != next);
            let together = held.iter().chain([&next]).map(|&index| &body.clauses[index]);
            if self.world.solutions(together, start, 1).is_empty() {
                failed.push(next);
            } else {
                held.push(next);
                uses(next).writes.iter().for_each(|&slot| is_known[slot] = true);
            }
        }
        held.sort_unstable();
        [held, failed]
    }

    fn failure<'r: 's>(&self, clause: &'r Clause, body: &'r Body, row: &[Value]) -> Failure<'r> {
        let (world, printer) = (self.world, Printer { row, ..self.printer });
        let plain = |distance, shortfall: &str| Failure {
            clause,
            shortfall: shortfall.into(),
            distance,
            wanted: None,
            inner: None,
        };
        let within = |inner: Option<Miss<'r>>| Failure {
            inner: inner.filter(|inner| !inner.failures.is_empty()),
            ..plain(OTHER_VALUE, "none of its rows fits")
        };
        match clause {
            _ if let Some(window) = printer.windows.iter().find(|window| window.is_spelled_by(clause)) => self
                .gap_in(window, row)
                .map_or_else(|| plain(UNKNOWN, "nothing is known of it"), |gap| plain(AT_ANOTHER_STEP, &gap)),
            Clause::Atom(atom) => {
                let wanted = Arg::triple(atom.terms, row, world.terms).filter(|&triple| (self.is_derivable)(triple));
                let unknown = (if wanted.is_some() { DERIVABLE } else { UNKNOWN }, "nothing is known of it".into());
                let (distance, shortfall) = self.shortfall(atom, row).unwrap_or(unknown);
                Failure { wanted, ..plain(distance, &shortfall) }
            }
            Clause::Filter(Expr::Not(inner)) if matches!(**inner, Expr::Exists(_)) => {
                plain(BLOCKED, "there is a match")
            }
            Clause::Filter(Expr::Exists(_)) => plain(UNKNOWN, "there is no match"),
            Clause::Filter(expr) => {
                let unmet = if world.evaluate(expr, row).is_some() {
                    "it is false"
                } else {
                    "it has an error or an unbound variable"
                };
                let (distance, shortfall) = self.gap(expr, body, row).unwrap_or((OTHER_VALUE, unmet.into()));
                plain(distance, &shortfall)
            }
            Clause::Bind(slot, expr) => {
                let value = printer.value(&world.evaluate(expr, row).unwrap_or_default());
                plain(OTHER_VALUE, &format!("{} is {value}, needs {}", printer.name(*slot), printer.value(&row[*slot])))
            }
            Clause::Union(branches) => within(
                branches
                    .iter()
                    .map(|branch| self.nearest(branch, row))
                    .min_by(|a, b| a.remoteness().total_cmp(&b.remoteness())),
            ),
            Clause::Table(table) => within(table.body().map(|body| self.nearest(body, &inner_row(table, row)))),
            Clause::Path(_) => plain(UNKNOWN, "there is no such path"),
            Clause::Evidence { .. } => plain(BLOCKED, "it has no evidence"),
            _ => plain(OTHER_VALUE, "it does not hold"),
        }
    }

    /// The triple that comes nearest to matching: one with too weak a bound, or one that holds at another step.
    fn shortfall(&self, atom: &Atom, row: &[Value]) -> Option<(f64, String)> {
        let (world, Bound { lower, upper }) = (self.world, atom.within);
        let (exact, printer) = (Arg::triple(atom.terms, row, world.terms), Printer { row, ..self.printer });
        if exact.is_some_and(|triple| self.at.withdrawal(world.stored(triple)).is_some()) {
            return Some((BLOCKED, "a conflict made it unknown".into()));
        }
        let describe = |triple: Triple| {
            let (bound, step, clock) = (self.at.bound(world.stored(triple)), self.at.step, world.statements.clock);
            let name = if exact.is_some() { String::new() } else { printer.pattern(triple.map(Arg::Constant)) + " " };
            let spans = self.history.spans(triple).into_iter().filter(|(_, bound)| bound.is_within(atom.within));
            let span = spans
                .map(|(span, _)| span)
                .min_by_key(|span| span.from.abs_diff(step).min(span.until.unwrap_or(span.from).abs_diff(step)));
            let elsewhere = span
                .filter(|span| !span.contains(step))
                .map(|span| format!("holds {}, not {}", clock.during(span), clock.text(step)));
            let (has, needs, limit) =
                if bound.lower < lower { (bound.lower, lower, "") } else { (bound.upper, upper, "at most ") };
            let weak = (bound.is_known() && !bound.is_within(atom.within)).then(|| {
                format!(
                    "{}{}, needs {limit}{}",
                    if name.is_empty() { "" } else { "is " },
                    decimal_text(has),
                    decimal_text(needs)
                )
            });
            let distance = if weak.is_some() { Bound::of(has.abs_diff(needs), 0).lower() } else { AT_ANOTHER_STEP };
            let parts: Vec<_> = weak.into_iter().chain(elsewhere).collect();
            (!parts.is_empty()).then(|| (distance, name + &parts.join("; ")))
        };
        self.candidates(atom, row).into_iter().filter_map(describe).min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// Some of the triples that the pattern matches at any step, whatever their bounds.
    pub fn candidates(&self, atom: &Atom, row: &[Value]) -> Vec<Triple> {
        let any = Clause::Atom(atom.relaxed());
        let any = (any.uses(), any);
        let (any, ever, mut triples) = ((any.1, any.0), World { as_of: None, ..*self.world }, Vec::new());
        ever.solve([&any], row, &mut |row| {
            triples.extend(Arg::triple(atom.terms, row, ever.terms));
            if triples.len() < TRIED { GO_ON } else { STOP }
        });
        triples
    }

    /// By how much a comparison of numbers fails.
    fn gap(&self, expr: &Expr, body: &Body, row: &[Value]) -> Option<(f64, String)> {
        let Expr::Compare(comparison, operands) = expr else { return None };
        let (has, sign, needs) = turned(*comparison, operands);
        let number = |expr| self.world.evaluate(expr, row)?.number(self.world.terms);
        let (a, b) = (number(has)?, number(needs)?);
        let text = |number: &Number| number.literal().value().to_owned();
        let limit = [(">", "more than "), ("<", "less than "), ("<=", "at most "), ("=", "exactly ")];
        let limit = limit.iter().find(|limit| limit.0 == sign).map_or("", |limit| limit.1);
        let shortfall = match if let Expr::Slot(slot) = has { self.share(*slot, body, row) } else { None } {
            Some((counted, all)) => format!("{counted} of {all}, needs {limit}{} %", (b.to_f64() * 1e9).round() / 1e7),
            None => format!("{}, needs {limit}{}", text(&a), text(&b)),
        };
        let (a, b) = (a.to_f64(), b.to_f64());
        Some((((a - b).abs() / a.abs().max(b.abs()).max(1.0)).min(1.0), shortfall))
    }

    /// If the slot holds a share: how many rows counted, and of how many.
    fn share(&self, slot: Slot, body: &Body, row: &[Value]) -> Option<(usize, usize)> {
        body.iter().find_map(|clause| match clause {
            Clause::Bind(own, Expr::Slot(source)) if *own == slot => self.share(*source, body, row),
            Clause::Table(table) if let TableKind::Group { keys, aggregates, .. } = &table.kind => {
                let column = table.columns.iter().position(|column| column.0 == slot)?.checked_sub(keys.len())?;
                let aggregate = aggregates.get(column).filter(|aggregate| matches!(aggregate.fold, Fold::Share))?;
                let rows = rows_behind(table, row, self.world, usize::MAX);
                Some((rows.iter().filter(|row| counts(aggregate, row, self.world)).count(), rows.len()))
            }
            _ => None,
        })
    }
}
