//! A query with a run of its own, which derives only what the query needs.

use super::{QueryOptions, parts};
use crate::error::{Error, Result};
use crate::inference::Inference;
use annolog_engine::{Job, profile};
use annolog_program::{Clause, Rule, Scope};
use annolog_syntax::input::Text;
use annolog_syntax::rules::sparql::{Lowering, Purpose, Setting, parse_query};
use oxigraph::sparql::QueryResults;
use spargebra::Query;
use std::sync::Arc;

/// A query, and as much of a run as it needs. [`Reasoner::on_demand`](crate::Reasoner::on_demand) has an example.
#[derive(Debug)]
pub struct OnDemand {
    run: Inference,
    query: Query,
    name: String,
    options: QueryOptions,
    warnings: Vec<String>,
    why_whole: Option<&'static str>,
}

impl OnDemand {
    /// `finish` makes a result of the job, which it runs for the goal if there is one.
    pub(crate) fn new(
        mut job: Job,
        functions: &annolog_program::Functions,
        text: &Text,
        options: &QueryOptions,
        finish: impl FnOnce(Job, Option<Rule>) -> Result<Inference>,
    ) -> Result<Self> {
        let (mut warnings, inferred) = (Vec::new(), job.terms.term(job.graph));
        let mut setting = Setting {
            spellings: job.spellings.as_ref(),
            terms: Arc::make_mut(&mut job.terms),
            prefixes: &mut job.prefixes.clone(),
            functions,
            statements: &job.statements,
            hidden: &[],
            inferred_graph: job.graph,
            warnings: &mut warnings,
        };
        let query = parse_query(text, &mut setting)?;
        let (pattern, base) = parts(&query);
        // Answering reads the query once more, and warns then.
        let mut setting = Setting { warnings: &mut Vec::new(), ..setting };
        let purpose = Purpose::Query { scope: Scope::Default, has_inferred: true };
        let mut lowering = Lowering::new(&mut setting, purpose, options.plain_bound()?, base.clone());
        let solutions = lowering.solutions(pattern, usize::MAX);
        let (table, _) = solutions.map_err(|message| Error::Query { file: text.name.clone(), message })?;
        let goal: Rule = lowering.builder.rule("the query", &text.name, vec![Clause::Table(table)], Vec::new());

        let dataset = options.dataset.as_ref().or(query.dataset());
        let why_whole = if lowering.reads_inferred
            || dataset.is_some_and(|own| own.default.iter().any(|name| inferred == name.clone().into()))
        {
            Some("the query reads the inferred graph")
        } else if job.options.independent.is_some() {
            Some("with independent probabilities all that is possible is derived, and only the counting is on demand")
        } else if !lowering.windows.is_empty() {
            Some("the query has a window")
        } else if matches!(query, Query::Describe { .. }) {
            Some("DESCRIBE may read any triple")
        } else {
            profile::why_whole(&job)
        };
        let run = finish(job, why_whole.is_none().then_some(goal))?;
        let why_whole = why_whole.or(run.job.max_demands.is_none().then_some("that was less work"));
        Ok(Self { run, query, name: text.name.clone(), options: options.clone(), warnings, why_whole })
    }

    /// The query's answer, and what is likely a mistake in the query.
    pub fn answer(&self) -> Result<(QueryResults<'static>, Vec<String>)> {
        self.answer_with(None)
    }

    /// What the run has to say, as sentences for the user: its warnings, and the conflicts and inconsistencies that it met.
    pub fn messages(&self) -> Vec<String> {
        let conflicts = self.run.conflicts().iter().map(ToString::to_string);
        let inconsistencies = self.run.inconsistencies().iter().map(ToString::to_string);
        self.run.warnings().iter().cloned().chain(conflicts).chain(inconsistencies).collect()
    }

    /// If all was derived after all, the reason. Otherwise there may be conflicts and inconsistencies that it did not meet.
    pub fn why_whole(&self) -> Option<&str> {
        self.why_whole
    }

    /// For the command line, and no promise. It adds the query's join order to `plan`.
    #[doc(hidden)]
    pub fn answer_with(&self, plan: Option<&mut String>) -> Result<(QueryResults<'static>, Vec<String>)> {
        let mut warnings = self.warnings.clone();
        Ok((self.run.answer(&self.query, &self.name, &self.options, &mut warnings, plan)?.into(), warnings))
    }

    /// For the command line and Python, and no promise. It gives other queries incomplete answers.
    #[doc(hidden)]
    pub fn partial_run(&self) -> &Inference {
        &self.run
    }
}
