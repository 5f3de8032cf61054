use super::data;
use super::destination::Destination;
use super::failure::{Failure, Result};
use super::syntax::Written;
use super::{Answer, cluster, destination, run, table};
use crate::progress::{say, say_plan, warn};
use annolog::oxigraph::model::Variable;
use annolog::oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use annolog::oxigraph::sparql::{QueryResults, QuerySolutionIter, QueryTripleIter};
use annolog::{Error, Inference, QueryOptions, RowFormat, Source};
use std::io::{self, Write};
use std::{path::PathBuf, time::Instant};

#[derive(clap::Args)]
#[group(skip)]
#[command(group = clap::ArgGroup::new("question").args(["query", "query_file"]).required(true))]
pub struct Args {
    #[command(flatten)]
    data: data::Args,
    /// The SPARQL query
    #[arg(short, long, value_name = "TEXT", help_heading = "Query")]
    query: Option<String>,
    /// A file with the query
    #[arg(short = 'Q', long, value_name = "FILE", help_heading = "Query")]
    query_file: Option<PathBuf>,
    /// The step or the date to read, or `all` for each row's spans [default: the last step]
    #[arg(long, value_name = "T", allow_hyphen_values = true, help_heading = "Query")]
    at: Option<String>,
    /// Let plain patterns match all that is at least this true [default: 1]
    #[arg(long, value_name = "X", help_heading = "Query")]
    min_lower: Option<f64>,
    /// Leave the input's named graphs out of the default graph
    #[arg(long, help_heading = "Query")]
    no_union: bool,
    /// Derive only what the query needs; conflicts elsewhere go unreported
    #[arg(long, conflicts_with = "trace", help_heading = "Query")]
    on_demand: bool,
    #[command(flatten)]
    run: run::Args,
    #[command(flatten)]
    timeout: super::doubt::Timeout,
    /// Show the strata with their modes, and each join order with its estimated and real sizes
    #[arg(long, help_heading = "Looking inside")]
    plan: bool,
    #[command(flatten)]
    destination: destination::Args,
    /// The form of the result [default: as OUT ends; else table on a terminal, tsv for rows and ttl for triples]
    #[arg(long, value_name = "F", ignore_case = true, help_heading = "Output")]
    format: Option<Format>,
    #[command(flatten)]
    cluster: cluster::Args,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Table,
    Tsv,
    Csv,
    Sheet,
    #[value(aliases = ["srj", "jsonld"])]
    Json,
    #[value(aliases = ["srx", "rdf"])]
    Xml,
    #[value(aliases = ["turtle", "trig"])]
    Ttl,
    #[value(aliases = ["ntriples", "nq"])]
    Nt,
    #[value(alias = "functional")]
    Ofn,
    Owx,
    #[value(alias = "manchester")]
    Omn,
    Obo,
}

impl Args {
    pub fn run(mut self) -> Answer {
        self.timeout.pass_to(&mut self.run.doubt);
        self.run.asked_at = self.at.clone().filter(|at| at != "all");
        if self.cluster.is_given() {
            return self.run_on_several();
        }
        let (start, destination, source) = (Instant::now(), self.destination.open()?, self.source()?);
        let (timed, in_text) =
            (|stored: Option<&Inference>| self.reading(stored), |error: Error| self.in_text(error.into()));
        let (whole, partial, mut plan);
        let (result, answer) = if self.on_demand {
            let stored = self.data.stored()?;
            let options = timed(stored.as_ref())?;
            partial = self.run.with_reasoner(&self.data, stored.as_ref(), |reasoner, run| {
                reasoner.on_demand(source, run, &options).map_err(in_text)
            })?;
            run::report(partial.partial_run(), None)?;
            match partial.why_whole() {
                Some(reason) => say(format_args!("note: --on-demand derived everything, because {reason}")),
                None => say(format_args!(
                    "note: with --on-demand, conflicts and inconsistencies that the query does not depend on go unreported"
                )),
            }
            plan = self.plan.then(|| partial.partial_run().plan()).transpose()?;
            (partial.partial_run(), partial.answer_with(plan.as_mut()))
        } else {
            whole = self.run.infer(&self.data)?;
            let options = timed(Some(&whole))?;
            plan = self.plan.then(|| whole.plan()).transpose()?;
            match &mut plan {
                Some(plan) => (&whole, whole.query_with_plan(source, &options, plan)),
                None => (&whole, whole.query_with_warnings(source, &options)),
            }
        };
        let (answer, warnings) = answer.map_err(in_text)?;
        warn(&warnings);
        plan.iter().for_each(|plan| say_plan(plan));
        let is_yes = self.write(destination, answer, result)?;
        self.run.summarize(result, start);
        Ok(is_yes)
    }

    #[cfg(not(feature = "cluster"))]
    fn run_on_several(self) -> Answer {
        cluster::missing()
    }

    #[cfg(feature = "cluster")]
    fn run_on_several(self) -> Answer {
        let (start, destination) =
            (Instant::now(), self.cluster.is_first().then(|| self.destination.open()).transpose()?);
        let is_piped = self.query_file.as_deref().is_some_and(data::is_pipe);
        let flags = [("--plan", self.plan), ("--on-demand", self.on_demand), ("-Q from a pipe", is_piped)];
        let goal = annolog::cluster::Goal::Answer(self.source()?, self.reading(None)?);
        let summary = self.cluster.run(&self.data, &self.run, &flags, goal).map_err(|failure| self.in_text(failure))?;
        let Some((mut summary, destination)) = summary.zip(destination) else { return Ok(true) };
        let is_yes =
            summary.answer.take().map_or(Ok(true), |answer| self.write(destination, answer, &summary.names))?;
        self.run.summarize_job(&summary, start);
        Ok(is_yes)
    }

    fn source(&self) -> Result<Source<'_>> {
        match &self.query_file {
            Some(path) => self.data.source(path),
            None => Ok(self.data.with_base(Source::text("query", self.query.as_deref().unwrap_or_default()))),
        }
    }

    fn reading(&self, stored: Option<&Inference>) -> Result<QueryOptions> {
        self.data.reading(self.at.as_deref(), self.min_lower, self.no_union, stored)
    }

    /// So that the place of an error can be shown in a query that is no file.
    fn in_text(&self, failure: Failure) -> Failure {
        match (failure, &self.query) {
            (Failure::Library(error), Some(text)) if matches!(&error, Error::Syntax { file, .. } if file == "query") => {
                Failure::InText(error, text.clone())
            }
            (failure, _) => failure,
        }
    }

    fn write(&self, destination: Destination, answer: QueryResults<'_>, result: &Inference) -> Answer {
        let is_no = matches!(answer, QueryResults::Boolean(false));
        let format = self
            .format
            .or_else(|| {
                if let QueryResults::Graph(_) = answer { self.destination.syntax() } else { self.destination.format() }
            })
            .or(self.destination.is_terminal().then_some(Format::Table));
        destination.write(|out| match answer {
            QueryResults::Boolean(truth) => write_truth(out, truth, format.unwrap_or(Format::Table)),
            QueryResults::Solutions(rows) => write_rows(out, rows, format.unwrap_or(Format::Tsv), result),
            QueryResults::Graph(triples) => write_triples(out, triples, format.unwrap_or(Format::Ttl), result),
        })?;
        Ok(!is_no)
    }
}

fn standard(format: Format) -> Result<QueryResultsFormat> {
    Ok(match format {
        Format::Table | Format::Tsv => QueryResultsFormat::Tsv,
        Format::Csv | Format::Sheet => QueryResultsFormat::Csv,
        Format::Json => QueryResultsFormat::Json,
        Format::Xml => QueryResultsFormat::Xml,
        Format::Ttl | Format::Nt | Format::Ofn | Format::Owx | Format::Omn | Format::Obo => {
            return Err(Failure::Usage(
                "only CONSTRUCT and DESCRIBE give triples; use --format table, tsv, csv, sheet, json or xml".into(),
            ));
        }
    })
}

fn write_truth(out: &mut dyn Write, truth: bool, format: Format) -> Result<()> {
    Ok(writeln!(QueryResultsSerializer::from_format(standard(format)?).serialize_boolean_to_writer(out, truth)?)?)
}

fn write_rows(out: &mut dyn Write, rows: QuerySolutionIter<'_>, format: Format, result: &Inference) -> Result<()> {
    if let Format::Table = format {
        let variables = rows.variables().to_vec();
        let rows = rows.map(|row| row.map_err(io::Error::other));
        let cell = |term: &Option<_>| term.as_ref().map_or(String::new(), |term| result.abbreviate(term));
        let cells = rows.map(|row| Ok(row?.values().iter().map(cell).collect())).collect::<io::Result<Vec<_>>>()?;
        return Ok(table::write(out, &variables.iter().map(Variable::as_str).collect::<Vec<_>>(), &cells)?);
    }
    let own = if let Format::Sheet = format { RowFormat::Sheet } else { RowFormat::Standard(standard(format)?) };
    warn(annolog::write_rows(&mut *out, own, rows)?.as_slice());
    Ok(if matches!(format, Format::Json | Format::Xml) { writeln!(out) } else { Ok(()) }?)
}

fn write_triples(out: &mut dyn Write, triples: QueryTripleIter<'_>, format: Format, result: &Inference) -> Result<()> {
    let syntax = match format {
        Format::Ttl => Written::Ttl,
        Format::Nt => Written::Nt,
        Format::Xml => Written::Xml,
        Format::Json => Written::Jsonld,
        Format::Ofn => Written::Ofn,
        Format::Owx => Written::Owx,
        Format::Omn => Written::Omn,
        Format::Obo => Written::Obo,
        Format::Table | Format::Tsv | Format::Csv | Format::Sheet => {
            let columns = ["subject", "predicate", "object"].map(Variable::new_unchecked);
            let rows = triples
                .map(|triple| triple.map(|t| vec![Some(t.subject.into()), Some(t.predicate.into()), Some(t.object)]));
            return write_rows(out, QuerySolutionIter::from_tuples(columns.into(), rows), format, result);
        }
    };
    let mut outcome = Ok(());
    let triples = triples.map_while(|triple| triple.map_err(|error| outcome = Err(error)).ok());
    match syntax.into() {
        annolog::Format::Rdf(format) => annolog::write_triples(out, format, triples)?,
        format => warn(&result.export(triples).write(out, format)?),
    }
    Ok(outcome.map_err(io::Error::other)?)
}
