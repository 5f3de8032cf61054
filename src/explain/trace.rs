//! Every change of a run: as a row of CSV, or as a firing in PyReason's sense.

use super::Explainer;
use super::node::{Kind, Node};
use super::prove::Prover;
use super::record::{Moment, Record};
use crate::error::{Error, Result};
use annolog_core::budget::Budget;
use annolog_core::graph::{Pair, triple};
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Bound, Dictionary, Key, Step, Triple, decimal_text};
use annolog_engine::eval::{Planner, World};
use annolog_engine::{Batch, Cause};
use annolog_program::Rule;
use oxigraph::model;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::io::Write;

const HEADER: [&str; 12] = [
    "step",
    "round",
    "subject",
    "predicate",
    "object",
    "old_lower",
    "old_upper",
    "new_lower",
    "new_upper",
    "rule",
    "source",
    "matched",
];
/// How many rows are worked out together before they are written.
const ROWS_AT_ONCE: usize = 1 << 14;

type Row = [String; 12];

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
fn as_text(cell: String) -> String {
    if cell.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{cell}") } else { cell }
}

enum Entry<'a> {
    Change(Moment<'a>, Pair, Bound),
    /// What it had at the step before is gone, for this reason.
    End(Step, Triple, &'static str),
}

/// A change that one of PyReason's rules made.
#[doc(hidden)]
pub struct Firing {
    pub step: Step,
    pub round: u32,
    pub rule: String,
    pub triple: model::Triple,
    pub bound: Bound,
    /// For each clause that is no comparison, its triples in the matches that give this head.
    pub groundings: Vec<Vec<model::Triple>>,
}

impl Explainer<'_> {
    /// `groundings` and `terms` are those of [`RuleSet::groundings`](crate::rule_set::RuleSet::groundings). Firings get
    /// their groundings only `in_full`.
    pub fn firings(
        &self,
        (groundings, terms): &(Vec<Rule>, Dictionary),
        in_full: bool,
        interrupt: &Interrupt,
    ) -> Result<Vec<Firing>> {
        let (record, budget) = (self.literal_record(interrupt)?, Budget::new(interrupt, 1));
        let by_name: FxHashMap<_, _> = groundings.iter().map(|rule| ((&rule.name, &rule.place), rule)).collect();
        let firing = |entry| {
            let Entry::Change(at, pair, bound) = entry else { return None };
            let Batch { predicate, round, cause, other_cause, .. } = *at.batch();
            let triple = triple(predicate, pair);
            // A rule also causes the complements of its head, and the edge that it infers.
            let (rule, listing) = [cause, other_cause].into_iter().find_map(|cause| {
                let Cause::Rule(index) = cause? else { return None };
                let rule = &self.job.program.rules[index as usize];
                let listing = *by_name.get(&(&rule.name, &rule.place))?;
                listing.heads[0].key().includes(Key::of(triple)).then_some((rule, listing))
            })?;
            let seen = if round == 0 { record.settled(at.step - rule.heads[0].delay) } else { at.before_round(round) };
            let list =
                || Prover::new(*self, terms, &budget).seen_by(listing, seen, |_, world| list(listing, triple, world));
            let (rule, groundings) = (rule.name.clone(), in_full.then(list).unwrap_or_default());
            Some(Firing { step: at.step, round, rule, triple: terms.rdf_triple(triple), bound, groundings })
        };
        let firings = self.entries(&record).filter_map(firing).collect();
        budget.check("the trace")?;
        Ok(firings)
    }

    pub fn trace(&self, writer: impl Write) -> Result<()> {
        let budget = Budget::default();
        let record = self.record(budget.interrupt())?;
        let mut out = csv::Writer::from_writer(writer);
        let failed = |error: csv::Error| match error.into_kind() {
            csv::ErrorKind::Io(error) => Error::Write(error),
            other => Error::Write(std::io::Error::other(format!("{other:?}"))),
        };
        out.write_record(HEADER).map_err(failed)?;
        let mut entries = self.entries(record).peekable();
        while entries.peek().is_some() {
            let some: Vec<_> = entries.by_ref().take(ROWS_AT_ONCE).collect();
            let rows: Result<Vec<_>> = some.into_par_iter().map(|entry| self.row(entry, &budget)).collect();
            rows?.into_iter().flatten().try_for_each(|row| out.write_record(row.map(as_text))).map_err(failed)?;
        }
        out.flush().map_err(Error::Write)
    }

    fn entries<'a>(&'a self, record: &'a Record) -> impl Iterator<Item = Entry<'a>> {
        let attempts = record.journal.attempts.iter().enumerate();
        let kept = attempts.filter(|(_, attempt)| {
            !attempt.is_abandoned && (self.history.first_step..=self.history.last_step).contains(&attempt.step)
        });
        kept.flat_map(move |(index, attempt)| {
            let (step, log) = (attempt.step, self.history.log());
            let own =
                &log[log.partition_point(|batch| batch.step < step)..log.partition_point(|batch| batch.step <= step)];
            let ended = own.iter().filter(move |batch| batch.cause.is_none() && index > 0).flat_map(move |batch| {
                batch.run.entries().map(move |(pair, _)| triple(batch.predicate, pair)).map(move |triple| {
                    Entry::End(
                        step,
                        triple,
                        if self.history.withdrawn.get(&triple) == Some(&step) { "conflict" } else { "lapsed" },
                    )
                })
            });
            let changes = attempt.batches.clone().map(|position| record.at(position));
            ended.chain(
                changes
                    .flat_map(|at| at.batch().run.entries().map(move |(pair, bound)| Entry::Change(at, pair, bound))),
            )
        })
    }

    fn row(&self, entry: Entry<'_>, budget: &Budget) -> Result<Option<Row>> {
        let (step, round, triple, bounds, [rule, source, matched]) = match entry {
            Entry::End(_, triple, _) if !self.job.shows(triple, &self.job.terms) => return Ok(None),
            Entry::End(step, triple, why) => (
                step,
                0,
                triple,
                [step - 1, step].map(|step| self.history.bound(triple, step)),
                [String::new(), why.into(), String::new()],
            ),
            Entry::Change(at, pair, new) => {
                let triple = triple(at.batch().predicate, pair);
                if !self.job.shows(triple, &self.job.terms) {
                    return Ok(None);
                }
                let old = at.bound(triple);
                (
                    at.step,
                    at.shown_round(at.batch().round),
                    triple,
                    [old, new],
                    self.causes(triple, at, [old, new], budget)?,
                )
            }
        };
        let [s, p, o] = triple.map(|term| self.job.prefixes.id(&self.job.terms, term));
        let [a, b, c, d] = [bounds[0].lower, bounds[0].upper, bounds[1].lower, bounds[1].upper].map(decimal_text);
        Ok(Some([self.job.statements.clock.text(step), round.to_string(), s, p, o, a, b, c, d, rule, source, matched]))
    }

    /// The rules, the files and the matched triples behind the ends that a change moved.
    fn causes(
        &self,
        triple: Triple,
        change: Moment<'_>,
        [old, new]: [Bound; 2],
        budget: &Budget,
    ) -> Result<[String; 3]> {
        let mut prover = Prover::new(*self, &self.job.terms, budget);
        let moves_lower = new.lower > old.lower || (!new.is_within(old) && new.lower > 0);
        let gives = |is_lower: bool| {
            move |given: Bound| {
                new.is_within(given) && if is_lower { given.lower == new.lower } else { given.upper == new.upper }
            }
        };
        let mut reasons = vec![prover.reason(triple, Some(change), change, &gives(moves_lower))?];
        if moves_lower && new.upper != old.upper && reasons[0].bound.is_some_and(|given| given.upper != new.upper) {
            reasons.push(prover.reason(triple, Some(change), change, &gives(false))?);
        }
        let mut cells: [Vec<String>; 3] = Default::default();
        let mut pending: Vec<&Node> = reasons.iter().rev().collect();
        while let Some(node) = pending.pop() {
            let is_matched = node.kind == Kind::Premise && node.bound.is_some();
            let matched =
                node.triple.filter(|_| is_matched).map(|triple| self.job.prefixes.triple(&self.job.terms, triple));
            let source = node.file.clone().or_else(|| node.rule.as_ref().map(|rule| rule.1.clone()));
            for (cell, text) in cells.iter_mut().zip([node.rule.as_ref().map(|rule| rule.0.clone()), source, matched]) {
                cell.extend(text.filter(|text| cell.last() != Some(text)));
            }
            pending.extend(node.children.iter().rev().map(|&child| &prover.nodes[child]));
        }
        let [rules, sources, matched] = cells;
        Ok([rules.join("; "), sources.join("; "), matched.join(" . ")])
    }
}

/// What each further head of `rule` is in the matches whose first head is `triple`.
fn list(rule: &Rule, triple: Triple, world: &World<'_>) -> Vec<Vec<model::Triple>> {
    let mut lists = vec![BTreeSet::new(); rule.heads.len()];
    Planner::new(world, rule.width).derivations(rule, &rule.heads[0], &[triple], None).find_map(|row| {
        let heads = rule.heads.iter().map(|head| head.triple(rule, row, world.terms));
        if heads.clone().next() == Some(Some(triple)) {
            lists.iter_mut().zip(heads).for_each(|(list, own)| list.extend(own));
        }
        None::<()>
    });
    lists[1..].iter().map(|list| list.iter().map(|&own| world.terms.rdf_triple(own)).collect()).collect()
}
