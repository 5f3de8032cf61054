//! Queries that read more than one step: windows, and answers for all steps.

use super::Prepared;
use crate::error::Result;
use crate::lowered::follow;
use annolog_core::budget::Budget;
use annolog_core::facts::{Fact, Statements};
use annolog_core::graph::{GO_ON, Graph, tidied};
use annolog_core::model::{Bound, Dictionary, Id, Key, KeySet, Step, Triple, is_hidden};
use annolog_engine::eval::{Changes, Timeline, World};
use annolog_engine::{History, Job, RunOptions, profile};
use annolog_program::{Program, Reach, Scope};
use oxigraph::model::{Term, Variable};
use oxigraph::sparql::{QueryResults, QuerySolutionIter};
use rustc_hash::FxHashMap;
use spargebra::Query;
use std::borrow::Cow;

const BYTES_PER_CELL: usize = 400;

/// The history of a query's windows. Their feeders run over the result's history, as if that were the input.
#[derive(Default)]
pub(super) struct Windows {
    history: History,
    /// Each relation, with how many steps later it is read.
    shifts: FxHashMap<Id, Step>,
}

impl Windows {
    /// They are wanted at `step`, and if the query is for all steps from then on.
    pub fn new(query: &mut Prepared<'_>, step: Step, warnings: &mut Vec<String>) -> Result<Self> {
        let (result, windows, mut program) = (query.result, &query.rule.windows, Program::default());
        let shifts: FxHashMap<_, _> = windows.iter().map(|window| (window.relation, window.shift)).collect();
        let Some(farthest) = shifts.values().max() else { return Ok(Self::default()) };
        let is_cut = |reach: &Reach| !matches!(*reach, Reach::Steps { ago, width, .. } if result.first_step().saturating_add(ago).saturating_add(width) <= step);
        if result.first_step() > 0 && windows.iter().any(|window| window.shift == 0 && is_cut(&window.reach)) {
            warnings
                .push("a window reaches back before the history that is kept, and reads those steps as unknown".into());
        }
        program.feed(windows);
        let mut statements = Statements::plain(Graph::default());
        (statements.facts, statements.schema.closed) =
            (spans_read_by(&program, query, step).into(), result.job.statements.schema.closed.clone());
        let steps = (!query.options.is_at_all).then(|| step.saturating_add(*farthest).min(i64::MAX as Step));
        let job = Job {
            input: result.job.input.stopped_by(&query.options.interrupt),
            statements: statements.into(),
            program: program.into(),
            terms: query.terms.clone().into(),
            options: RunOptions { steps, shortcuts: result.options().shortcuts, ..RunOptions::new() },
            merger: None,
            ..result.job.clone()
        };
        let run = profile::run(job)?;
        query.terms = Dictionary::clone(&run.job.terms);
        Ok(Self { history: run.history, shifts })
    }

    /// A rule may have the same relation, which this replaces.
    pub fn put_into(&self, state: &mut Cow<'_, Graph>, step: Step) {
        for (&relation, shift) in &self.shifts {
            let (own, state) = (self.history.state_at(step.saturating_add(*shift)), state.to_mut());
            state.remove(relation);
            own.relation(relation).into_iter().for_each(|triples| state.adopt(relation, triples.clone()));
        }
    }
}

/// The histories of the triples that the rules can match, as facts.
fn spans_read_by(program: &Program, query: &Prepared<'_>, step: Step) -> Vec<Fact> {
    let (history, mut triples) = (&query.result.history, Vec::new());
    let atoms = program.rules.iter().flat_map(|rule| rule.body.reads()).filter_map(|read| read.atom);
    query.in_world(history.triples(), step, &Budget::default(), |world| {
        for pattern in
            atoms.map(|atom| atom.terms.map(|arg| arg.constant())).filter(|own| !own[1].is_some_and(is_hidden))
        {
            let _ = world.scan(world.state, (Scope::Default, None), pattern, &mut |triple, _, _| {
                triples.push(triple);
                GO_ON
            });
        }
    });
    let facts =
        |triple| history.spans(triple).into_iter().map(move |(span, bound)| Fact::new(triple, bound, span, false));
    tidied(triples).into_iter().flat_map(facts).collect()
}

/// Each change that the query can see after the first step, by step.
fn changes(query: &Prepared<'_>, windows: &Windows) -> Vec<(Step, Triple, Bound)> {
    let (history, read) =
        (&query.result.history, KeySet::from_iter(query.rule.body.reads().iter().map(|read| read.key)));
    let shifted = |(step, triple, bound): (Step, Triple, _)| {
        Some((step.checked_sub(*windows.shifts.get(&triple[1])?)?, triple, bound))
    };
    let entries = history
        .later_changes()
        .filter(|own| !is_hidden(own.1[1]))
        .chain(windows.history.later_changes().filter_map(shifted));
    let withdrawn = history.withdrawn.iter().map(|(&triple, &step)| (step, triple, Bound::UNKNOWN));
    let is_within = |step| step > history.first_step && (history.is_open || step <= history.last_step);
    let mut all =
        Vec::from_iter(entries.chain(withdrawn).filter(|own| is_within(own.0) && read.overlaps(Key::of(own.1))));
    all.sort_by_key(|change| (change.0, change.1));
    all.dedup();
    all
}

/// `state` is that of the first step.
pub(super) fn answer(
    query: &Prepared<'_>,
    mut state: Graph,
    windows: &Windows,
    budget: &Budget,
) -> Result<QueryResults<'static>> {
    let (result, ends) = (query.result, ["from", "until"].map(Variable::new_unchecked));
    let standing = follow(query.query, query.rule.clone(), &query.table, query.is_volatile);
    let mut standing = standing.ok_or_else(|| query.error("a query for all steps is a SELECT or an ASK"))?;
    let is_ask = matches!(query.query, Query::Ask { .. });
    if let Some(own) = ends.iter().find(|end| !is_ask && query.variables.contains(end)) {
        return Err(query.error(&format!("a query for all steps gets the column {own}, so give its own another name")));
    }
    let (mut rows, mut open) = (Vec::<(Vec<Option<Term>>, Step, Option<Step>)>::new(), FxHashMap::default());
    let (mut step, mut past, changes) = (result.first_step(), state.clone(), changes(query, windows));
    let mut turnover = query.in_world(&state, step, budget, |world| standing.start(&world));
    let mut steps = changes.chunk_by(|a, b| a.0 == b.0);
    loop {
        for (row, has_come) in turnover {
            if has_come {
                open.insert(row.clone(), rows.len());
                rows.push((row, step, (!result.is_settled()).then(|| result.last_step())));
            } else if let Some(position) = open.remove(&row) {
                rows[position].2 = Some(step - 1);
            }
        }
        let _ = budget.afford(rows.len() * (query.variables.len() + 1) * BYTES_PER_CELL);
        budget.check("the query")?;
        let Some(own) = steps.next().filter(|_| !is_ask || rows.is_empty()) else { break };
        let bounds = Vec::from_iter(own.iter().map(|change| (change.1, change.2)));
        let differences = Changes::from_iter(bounds.iter().map(|&(triple, bound)| (triple, [past.get(triple), bound])));
        step = own[0].0;
        state.set_all(bounds.clone());
        state.checkpoint();
        turnover = query.in_world(&past, step - 1, budget, |before: World<'_>| {
            query.in_world(&state, step, budget, |after| standing.update([before, after], &differences))
        });
        past.set_all(bounds);
        past.checkpoint();
    }
    if is_ask {
        return Ok(QueryResults::Boolean(!rows.is_empty()));
    }
    let clock = result.clock();
    let tuple = move |(mut row, from, until): (Vec<_>, _, _)| {
        row.extend([Some(from), until].map(|step| step.map(|step| Term::from(clock.literal(step)))));
        Ok(row)
    };
    Ok(QuerySolutionIter::from_tuples(
        query.variables.iter().cloned().chain(ends).collect(),
        rows.into_iter().map(tuple),
    )
    .into())
}
