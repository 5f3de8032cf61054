//! A query, from its text to the answer that process 0 gives.

use super::refusals::refused;
use crate::error::{Error, Result};
use crate::lowered::Lowered;
use crate::query::{Answer, QueryOptions, construct};
use crate::rule_set::{RuleSet, read_statements};
use annolog_core::budget::Budget;
use annolog_core::facts::{Input, Statements};
use annolog_core::graph::Graph;
use annolog_core::model::{Dictionary, Time};
use annolog_dataflow::{Site, refusals, run::Run};
use annolog_engine::eval::{Planner, World};
use annolog_engine::{Job, RunOptions};
use annolog_program::{Clause, Functions, Scope, Table, TableKind};
use annolog_syntax::input::{Source, Text};
use annolog_syntax::rules::sparql::{Purpose, Setting, assume_prefixes, parse_query};
use oxigraph::sparql::QueryResults;
use spargebra::Query;

pub struct Question {
    text: Text,
    options: QueryOptions,
}

/// A query that was read against a job. Once it is [`Gathered`], its table is over the rows of all workers.
pub struct Asked {
    query: Query,
    lowered: Lowered,
    at: Option<Time>,
    pub terms: Dictionary,
}

pub struct Gathered(Asked);

impl Question {
    /// Fails for what several processes cannot answer, whatever the data.
    pub fn new(query: Source<'_>, options: QueryOptions, input: &Input) -> Result<Self> {
        let (this, mut input, plain) = (Self { text: query.read_text()?, options }, input.clone(), RunOptions::new());
        if this.options.is_at_all {
            return Err(refused("--at all", "reads the history"));
        } else if this.options.leaves_out_named {
            return Err(refused("--no-union", "needs the input's named graphs"));
        }
        assume_prefixes(&this.text.content, &mut input.prefixes);
        let (mut job, _) = RuleSet::default().compile(input.clone(), read_statements(&input, &plain)?, &plain)?;
        match this.lower(&mut job) {
            Err(error @ (Error::Syntax { .. } | Error::InvalidOption(_))) => Err(error),
            _ => Ok(this),
        }
    }

    pub fn identity(&self) -> String {
        format!("{:?} {:?} {}", self.options.at, self.options.plain_bound().ok(), self.text.content)
    }

    pub fn lower(&self, job: &mut Job) -> Result<Asked> {
        let mut terms = Dictionary::extending(job.terms.clone());
        let setting = &mut Setting {
            terms: &mut terms,
            prefixes: &mut job.prefixes.clone(),
            functions: &Functions::default(),
            statements: &job.statements,
            hidden: &[],
            inferred_graph: job.graph,
            warnings: &mut job.warnings,
            spellings: job.spellings.as_ref(),
        };
        let (query, purpose) =
            (parse_query(&self.text, setting)?, Purpose::Query { scope: Scope::Default, has_inferred: true });
        let mut lowered = Lowered::of(&query, &self.text.name, purpose, self.options.plain_bound()?, setting)?;
        if let Some(table) = with_modifiers(&lowered.table)
            && let Some(body) = table.body().cloned()
        {
            (lowered.rule.body, lowered.table) = (body, table);
        }
        let need = match &query {
            Query::Describe { .. } => Some("DESCRIBE follows blank nodes through the whole result"),
            _ if query.dataset().is_some() => Some("FROM needs the input's named graphs"),
            _ if !lowered.rule.windows.is_empty() => Some("a window in a query reads the history"),
            _ if lowered.table.expressions().iter().any(|own| !own.patterns().is_empty()) => {
                Some("EXISTS in ORDER BY reads the whole result")
            }
            _ => refusals::need_of(&lowered.rule.body, false),
        };
        need.map_or(Ok(Asked { query, lowered, at: self.options.at, terms }), |need| {
            Err(refused(&format!("{}:", self.text.name), need))
        })
    }
}

/// A query's own `ORDER BY`, `DISTINCT` and `LIMIT` are lowered as a subquery that is all of its body. This is that subquery, with
/// the query's columns, so that process 0 can apply them to the gathered rows.
fn with_modifiers(query: &Table) -> Option<Table> {
    let TableKind::Select { body, slots: wanted, .. } = &query.kind else { return None };
    let [Clause::Table(inner)] = Vec::from_iter(body.iter())[..] else { return None };
    let mut kind = inner.kind.clone();
    let TableKind::Select { slots, .. } = &mut kind else { return None };
    let source = |slot| inner.columns.iter().position(|column| column.0 == slot).map(|at| slots[at]);
    *slots = Option::from_iter(wanted.iter().copied().map(source)).filter(|all: &Vec<_>| all.len() == slots.len())?;
    Some(Table { kind, ..query.clone() })
}

impl Asked {
    pub fn gather(mut self, site: &mut Site, run: Run) -> Result<Gathered> {
        let clock = run.job.statements.clock;
        let step = match self.at {
            None => Some(run.last_step),
            Some(time) if clock.is_before_start(time) => None,
            Some(time) => Some(clock.step(time).unwrap_or(i64::MAX as u64)),
        };
        if let Some(step) = step.filter(|&step| step > run.last_step && !run.is_open) {
            return Err(crate::dates::past_the_end(&clock, step, run.last_step));
        }
        let Lowered { rule, table, .. } = &self.lowered;
        (self.lowered.table, self.terms) = annolog_dataflow::query::gather(site, run, step, rule, table, &self.terms)?;
        Ok(Gathered(self))
    }
}

impl Gathered {
    pub fn answer(self) -> Result<QueryResults<'static>> {
        let Asked { query, lowered: Lowered { table, variables, rule, .. }, terms, .. } = self.0;
        let (state, statements, budget) = (Graph::default(), Statements::default(), Budget::default());
        let world = World::bare(&terms, &state, &statements, &budget);
        let rows = Planner::new(&world, rule.width).rows(&table);
        budget.check("the query")?;
        match &query {
            Query::Ask { .. } => Ok(QueryResults::Boolean(rows.len() > 0)),
            Query::Construct { template, .. } => construct(template, &rows, &variables, &world),
            _ => Ok(Answer::Rows(rows, variables, terms.into()).into()),
        }
    }
}
