//! SPARQL queries over a result.

mod dataset;
mod demand;
mod forms;

use crate::error::{Error, Result};
use crate::inference::Inference;
use annolog_core::budget::Budget;
use annolog_core::facts::Names;
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Bound, Dictionary, ONE, Step, Triple, parse_units};
use annolog_engine::eval::{Goal, Planner, World};
use annolog_program::Printer;
use annolog_syntax::input::Source;
use annolog_syntax::rules::sparql::{Lowering, Purpose, Setting, parse_query};
use dataset::Dataset;
pub use demand::OnDemand;
pub(crate) use forms::instantiate;
use oxigraph::model::NamedNode;
use oxigraph::sparql::QueryResults;
use oxiri::Iri;
use spargebra::Query;
use spargebra::algebra::{GraphPattern, QueryDataset};

/// What a query's default graph holds. By default that is what is true at the last step, from all graphs.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct QueryOptions {
    at: Option<Step>,
    min_lower: Option<f64>,
    leaves_out_named: bool,
    pub(crate) dataset: Option<QueryDataset>,
    pub(crate) interrupt: Interrupt,
    sharers: usize,
}

impl QueryOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads this step.
    pub fn at(mut self, step: u64) -> Self {
        self.at = Some(step);
        self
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

    fn plain_bound(&self) -> Result<Bound> {
        let Some(lower) = self.min_lower else { return Ok(Bound::TRUE) };
        let invalid = || Error::InvalidOption(format!("--min-lower takes a number from 0 to 1, not {lower}"));
        Ok(Bound::of(parse_units(&lower.to_string()).ok_or_else(invalid)?, ONE))
    }
}

/// Its pattern and its base.
fn parts(query: &Query) -> (&GraphPattern, &Option<Iri<String>>) {
    let (Query::Select { pattern, base_iri, .. }
    | Query::Construct { pattern, base_iri, .. }
    | Query::Describe { pattern, base_iri, .. }
    | Query::Ask { pattern, base_iri, .. }) = query;
    (pattern, base_iri)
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
        self.ask(query, options, None)
    }

    /// As [`query_with_warnings`](Self::query_with_warnings), and adds the query's join order to `plan`, in the form of
    /// [`plan`](Self::plan).
    pub fn query_with_plan(
        &self,
        query: Source<'_>,
        options: &QueryOptions,
        plan: &mut String,
    ) -> Result<(QueryResults<'static>, Vec<String>)> {
        self.ask(query, options, Some(plan))
    }

    fn ask(
        &self,
        query: Source<'_>,
        options: &QueryOptions,
        plan: Option<&mut String>,
    ) -> Result<(QueryResults<'static>, Vec<String>)> {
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
    ) -> Result<QueryResults<'static>> {
        let plain = options.plain_bound()?;
        let step = options.at.map_or(Ok(Step::MAX), |step| self.check_step(step).map(|()| step))?;
        let fail = |message: String| Error::Query { file: name.into(), message };

        // The output's own terms must be in the dictionary before the query's constants are looked up in it.
        let mut lower = |inferred_terms: Option<&std::sync::Arc<Dictionary>>, has_inferred: bool| {
            let mut terms = Dictionary::extending(inferred_terms.unwrap_or(&self.job.terms).clone());
            let dataset = Dataset::new(self, options.dataset.as_ref().or(query.dataset()), options, &terms);
            let (pattern, base_iri) = parts(query);
            let purpose =
                Purpose::Query { scope: dataset.scope(), has_inferred: has_inferred && dataset.names_inferred };
            let limit = if matches!(query, Query::Ask { .. }) { 1 } else { usize::MAX };
            let (solutions, slots, reads_inferred) = self.in_setting(&mut terms, warnings, |setting| {
                let mut lowering = Lowering::new(setting, purpose, plain, base_iri.clone());
                (lowering.solutions(pattern, limit), lowering.builder.names, lowering.reads_inferred)
            });
            let (solutions, reads_inferred) = (solutions.map_err(fail)?, reads_inferred || dataset.merges_inferred);
            Result::<_>::Ok((reads_inferred, (dataset, solutions, slots, terms)))
        };
        let (reads_inferred, mut lowered) = lower(None, true)?;
        let output = reads_inferred.then(|| self.output_graph());
        if let Some((terms, graph)) = output {
            lowered = lower(Some(terms), graph.len() > 0)?.1;
        }
        let (dataset, (table, variables), slots, terms) = lowered;

        let inferred = output.map(|(_, graph)| graph);
        let state = dataset.state(step, inferred);
        let budget = Budget::new(&options.interrupt, options.sharers);
        let admits = |triple: Triple| {
            // A term that only the query or the output has is in no triple of the run.
            let is_shown = triple.iter().any(|&term| term >= self.job.terms.len()) || self.shows(triple);
            is_shown && (!dataset.is_partial() || dataset.admits(triple, step, inferred))
        };
        let world = World {
            terms: &terms,
            state: &state,
            as_of: None,
            admits: (dataset.is_partial() || self.job.options.profile.is_some()).then_some(&admits),
            equalities: Some(&self.history.equalities).filter(|equalities| !equalities.is_empty()),
            statements: &self.job.statements,
            graphs: &dataset.graphs,
            inferred,
            timeline: Some(&self.history),
            is_withdrawn: &|triple| self.history.withdrawn.get(&triple).is_some_and(|&since| since <= step),
            kept: None,
            shortcuts: self.job.options.shortcuts,
            budget: &budget,
        };
        let rows = Planner::new(&world, slots.len()).rows(&table);
        if let Some((plan, body)) = plan.zip(table.body()) {
            let names = Names { terms: &terms, prefixes: &self.job.prefixes, graph: &self.job.statements.plain };
            let order =
                Planner::new(&world, slots.len()).join_order(body, &Goal::default(), Printer::new(&slots, names));
            *plan += &format!("query\n{order}");
        }
        budget.check("the query")?;
        Ok(match query {
            Query::Ask { .. } => QueryResults::Boolean(rows.len() > 0),
            Query::Select { .. } => forms::select(rows, variables, terms),
            Query::Construct { template, .. } => forms::construct(template, &rows, &variables, &world)?,
            Query::Describe { .. } => forms::describe(&rows, &world, dataset.scope(), plain),
        })
    }
}
