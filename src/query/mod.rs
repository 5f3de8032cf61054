//! SPARQL queries over a result.

mod columns;
mod dataset;
mod demand;
mod forms;
mod over_time;

use crate::error::{Error, Result};
use crate::inference::Inference;
use crate::lowered::{Lowered, parts};
use crate::output::Reification;
use annolog_core::budget::Budget;
use annolog_core::facts::Names;
use annolog_core::graph::Graph;
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Bound, Dictionary, ONE, Step, Time, parse_units};
use annolog_engine::eval::{Goal, Planner, World};
use annolog_program::{Printer, Rule, Table};
use annolog_syntax::input::Source;
use annolog_syntax::rules::sparql::{Purpose, Setting, parse_query};
pub(crate) use dataset::Dataset;
pub use demand::OnDemand;
pub(crate) use forms::{Answer, construct, instantiate};
use over_time::Windows;
use oxigraph::model::{NamedNode, Variable, vocab::rdf};
use oxigraph::sparql::QueryResults;
use spargebra::Query;
use spargebra::algebra::QueryDataset;
use std::sync::Arc;

/// What a query's default graph holds. By default that is what is true at the last step, from all graphs.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct QueryOptions {
    pub(crate) at: Option<Time>,
    pub(crate) is_at_all: bool,
    min_lower: Option<f64>,
    pub(crate) leaves_out_named: bool,
    pub(crate) dataset: Option<QueryDataset>,
    pub(crate) interrupt: Interrupt,
    sharers: usize,
    reification: Reification,
}

impl QueryOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads this step.
    pub fn at(self, step: u64) -> Self {
        self.at_time(step.into())
    }

    /// Reads the step in which this time starts. Before step 0, only what is timeless holds.
    pub fn at_time(self, time: Time) -> Self {
        Self { at: Some(time), is_at_all: false, ..self }
    }

    /// Reads every step. A row then has the variables `from` and `until` too, and comes once for each longest span in which
    /// it is an answer. An `ASK` is true if it is at any step.
    pub fn at_all(self) -> Self {
        Self { at: None, is_at_all: true, ..self }
    }

    /// Lets patterns without an annotation match all that is known to be at least this true.
    pub fn min_lower(mut self, lower: f64) -> Self {
        self.min_lower = Some(lower);
        self
    }

    /// Whether the default graph includes the input's named graphs, as it does unless told otherwise.
    pub fn union(mut self, union: bool) -> Self {
        self.leaves_out_named = !union;
        self
    }

    /// Takes the place of the query's `FROM` and `FROM NAMED`, or of an update's `USING`.
    pub fn dataset(mut self, default: Vec<NamedNode>, named: Vec<NamedNode>) -> Self {
        self.dataset = Some(QueryDataset { default, named: Some(named) });
        self
    }

    /// Lets another thread stop the work.
    pub fn interrupt(mut self, interrupt: Interrupt) -> Self {
        self.interrupt = interrupt;
        self
    }

    /// Gives the query one of so many equal parts of the memory that it could otherwise use.
    pub fn share_memory(mut self, queries: usize) -> Self {
        self.sharers = queries;
        self
    }

    /// How the inferred graph attaches annotations, for a query that does not ask for `rdf:reifies` itself.
    #[doc(hidden)]
    pub fn reification(self, reification: Reification) -> Self {
        Self { reification, ..self }
    }

    /// `None` if it is before the run's start.
    pub(crate) fn step_in(&self, result: &Inference) -> Result<Option<Step>> {
        self.at.map_or(Ok(Some(result.last_step())), |time| result.step_of(time))
    }

    pub(crate) fn budget(&self) -> Budget {
        Budget::new(&self.interrupt, self.sharers)
    }

    pub(crate) fn plain_bound(&self) -> Result<Bound> {
        let Some(lower) = self.min_lower else { return Ok(Bound::TRUE) };
        let invalid = || Error::InvalidOption(format!("--min-lower takes a number from 0 to 1, not {lower}"));
        Ok(Bound::of(parse_units(&lower.to_string()).ok_or_else(invalid)?, ONE))
    }
}

impl Inference {
    /// Answers a SPARQL 1.2 query. Annotated patterns mean what they mean in the body of a rule.
    ///
    /// ```
    /// # use annolog::{QueryOptions, Reasoner, RunOptions, Source, oxigraph::sparql::QueryResults};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::text("data", "<urn:a> <urn:p> <urn:b> {| <urn:annolog:lower> 0.7 |} ."))?;
    /// let result = reasoner.run(&RunOptions::new())?;
    /// let likely = Source::text("query", "ASK { ?s ?p ?o {| an:lower 0.5 |} }");
    /// assert!(matches!(result.query(likely, &QueryOptions::new())?, QueryResults::Boolean(true)));
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn query(&self, query: Source<'_>, options: &QueryOptions) -> Result<QueryResults<'static>> {
        self.query_with_warnings(query, options).map(|(answer, _)| answer)
    }

    /// As [`query`](Self::query), and also tells what is likely a mistake in the query.
    ///
    /// ```
    /// # use annolog::{QueryOptions, Reasoner, RunOptions, Source};
    /// let result = Reasoner::new().run(&RunOptions::new())?;
    /// let unclosed = Source::text("query", "ASK { FILTER(REGEX('a', '[a')) }");
    /// assert_eq!(result.query_with_warnings(unclosed, &QueryOptions::new())?.1.len(), 1);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn query_with_warnings(
        &self,
        query: Source<'_>,
        options: &QueryOptions,
    ) -> Result<(QueryResults<'static>, Vec<String>)> {
        self.ask(query, options, None).map(|(answer, warnings)| (answer.into(), warnings))
    }

    /// As [`query_with_warnings`](Self::query_with_warnings), and adds the query's join order to `plan`, in the form of
    /// [`plan`](Self::plan).
    pub fn query_with_plan(
        &self,
        query: Source<'_>,
        options: &QueryOptions,
        plan: &mut String,
    ) -> Result<(QueryResults<'static>, Vec<String>)> {
        self.ask(query, options, Some(plan)).map(|(answer, warnings)| (answer.into(), warnings))
    }

    pub(crate) fn ask(
        &self,
        query: Source<'_>,
        options: &QueryOptions,
        plan: Option<&mut String>,
    ) -> Result<(Answer, Vec<String>)> {
        let (text, mut warnings) = (query.read_text()?, Vec::new());
        let terms = &mut Dictionary::extending(self.job.terms.clone());
        let query = self.in_setting(terms, &mut warnings, |setting| parse_query(&text, setting))?;
        Ok((self.answer(&query, &text.name, options, &mut warnings, plan)?, warnings))
    }

    /// Gives `read` what a text is read against.
    pub(crate) fn in_setting<T>(
        &self,
        terms: &mut Dictionary,
        warnings: &mut Vec<String>,
        read: impl FnOnce(&mut Setting<'_>) -> T,
    ) -> T {
        read(&mut Setting {
            spellings: self.job.spellings.as_ref(),
            terms,
            prefixes: &mut self.job.prefixes.clone(),
            functions: &self.rules.functions,
            statements: &self.job.statements,
            hidden: &[],
            inferred_graph: self.job.graph,
            warnings,
        })
    }

    pub(crate) fn answer(
        &self,
        query: &Query,
        name: &str,
        options: &QueryOptions,
        warnings: &mut Vec<String>,
        plan: Option<&mut String>,
    ) -> Result<Answer> {
        match options.step_in(self)? {
            Some(step) => self.count_and_answer(step, self.prepare(query, name, options, warnings)?, warnings, plan),
            None => {
                let before = self.before_start(&options.interrupt)?;
                let prepared = before.prepare(query, name, options, warnings)?;
                if prepared.rule.windows.iter().any(|window| window.shift > 0) {
                    return Err(prepared
                        .error(&format!("an:ahead cannot start before the run does, at {}", self.clock().text(0))));
                }
                before.count_and_answer(0, prepared, warnings, plan)
            }
        }
    }

    fn prepare<'a>(
        &'a self,
        query: &'a Query,
        name: &'a str,
        options: &'a QueryOptions,
        warnings: &mut Vec<String>,
    ) -> Result<Prepared<'a>> {
        let plain = options.plain_bound()?;
        // The output's own terms must be in the dictionary before the query's constants are looked up in it.
        let mut lower = |output: Option<&'a (Arc<Dictionary>, Graph)>| {
            let mut terms = Dictionary::extending(output.map_or(&self.job.terms, |output| &output.0).clone());
            let dataset = Dataset::new(self, options.dataset.as_ref().or(query.dataset()), options, &terms);
            let has_inferred = dataset.names_inferred && output.is_none_or(|output| output.1.len() > 0);
            let purpose = Purpose::Query { scope: dataset.scope(), has_inferred };
            let lowered =
                self.in_setting(&mut terms, warnings, |setting| Lowered::of(query, name, purpose, plain, setting))?;
            let (Lowered { table, variables, rule, is_volatile, reads_inferred }, inferred) =
                (lowered, output.map(|output| &output.1));
            let prepared = Prepared {
                result: self,
                query,
                name,
                options,
                dataset,
                terms,
                table,
                variables,
                rule,
                is_volatile,
                inferred,
            };
            Result::<_>::Ok((reads_inferred || prepared.dataset.merges_inferred, prepared))
        };
        match lower(None)? {
            (true, _) => {
                let reification = match options.reification {
                    Reification::Rdf11 if query.to_string().contains(&rdf::REIFIES.to_string()) => Reification::Rdf12,
                    wanted => wanted,
                };
                Ok(lower(Some(self.whole(&options.interrupt)?.output_graph(reification)))?.1)
            }
            (false, prepared) => Ok(prepared),
        }
    }

    /// With independent probabilities, it first counts those that the query can read.
    fn count_and_answer(
        &self,
        step: Step,
        prepared: Prepared<'_>,
        warnings: &mut Vec<String>,
        plan: Option<&mut String>,
    ) -> Result<Answer> {
        if self.uncounted().is_none() {
            return self.answer_at(step, prepared, warnings, plan);
        }
        let Prepared { query, name, options, rule, terms, .. } = &prepared;
        let part = match query {
            Query::Describe { .. } => None,
            _ => self.as_read_by(
                rule,
                terms,
                Some(step).filter(|_| !options.is_at_all),
                &options.budget(),
                options.sharers,
            )?,
        };
        let counted = part.as_ref().map_or_else(|| self.whole(&options.interrupt), Ok)?;
        warnings.extend_from_slice(counted.caveats());
        counted.answer_at(step, counted.prepare(query, name, options, &mut Vec::new())?, warnings, plan)
    }

    fn answer_at(
        &self,
        step: Step,
        mut prepared: Prepared<'_>,
        warnings: &mut Vec<String>,
        plan: Option<&mut String>,
    ) -> Result<Answer> {
        let Prepared { options, query, .. } = prepared;
        let (step, budget) = (if options.is_at_all { self.first_step() } else { step }, options.budget());
        let windows = Windows::new(&mut prepared, step, warnings)?;
        let mut state =
            prepared.dataset.state(if step >= self.last_step() { Step::MAX } else { step }, prepared.inferred);
        windows.put_into(&mut state, step);
        if let Some((plan, body)) = plan.zip(prepared.table.body()) {
            let names =
                Names { terms: &prepared.terms, prefixes: &self.job.prefixes, graph: &self.job.statements.plain };
            let printer = Printer { windows: &prepared.rule.windows, ..Printer::new(&prepared.rule.names, names) };
            let order = |world: World<'_>| {
                Planner::new(&world, prepared.rule.width).join_order(body, &Goal::default(), printer)
            };
            *plan += &format!("query\n{}", prepared.in_world(&state, step, &budget, order));
        }
        if options.is_at_all {
            return over_time::answer(&prepared, state.into_owned(), &windows, &budget).map(Answer::Whole);
        }
        let (rows, whole) = prepared.in_world(&state, step, &budget, |world| {
            let rows = Planner::new(&world, prepared.rule.width).rows(&prepared.table);
            budget.check("the query")?;
            let whole = match query {
                Query::Ask { .. } => Some(QueryResults::Boolean(rows.len() > 0)),
                Query::Select { .. } => None,
                Query::Construct { template, .. } => Some(construct(template, &rows, &prepared.variables, &world)?),
                Query::Describe { .. } => {
                    Some(forms::describe(&rows, &world, prepared.dataset.scope(), options.plain_bound()?))
                }
            };
            Result::<_>::Ok((rows, whole))
        })?;
        Ok(whole.map_or_else(|| Answer::Rows(rows, prepared.variables, prepared.terms.into()), Answer::Whole))
    }
}

/// A lowered query, with all that it reads of one result.
struct Prepared<'a> {
    result: &'a Inference,
    query: &'a Query,
    name: &'a str,
    options: &'a QueryOptions,
    dataset: Dataset<'a>,
    terms: Dictionary,
    table: Table,
    variables: Vec<Variable>,
    rule: Rule,
    is_volatile: bool,
    inferred: Option<&'a Graph>,
}

impl Prepared<'_> {
    fn error(&self, message: &str) -> Error {
        Error::Query { file: self.name.into(), message: message.into() }
    }

    /// Gives `read` the world of a state, which is that of `step`.
    fn in_world<T>(&self, state: &Graph, step: Step, budget: &Budget, read: impl FnOnce(World<'_>) -> T) -> T {
        self.dataset.in_world(&self.terms, state, self.inferred, step, budget, read)
    }
}
