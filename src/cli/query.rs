use super::data;
use super::failure::{Failure, Result};
use super::syntax::Written;
use super::{Answer, destination, run, table};
use crate::progress::{say, say_plan, warn};
use annolog::oxigraph::model::Variable;
use annolog::oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use annolog::oxigraph::sparql::{QueryResults, QuerySolutionIter, QueryTripleIter};
use annolog::{Error, Inference, RowFormat, Source};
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
    #[arg(long, help_heading = "Reasoning")]
    plan: bool,
    #[command(flatten)]
    destination: destination::Args,
    /// [default: as OUT ends; else table on a terminal, tsv for rows and ttl for triples]
    #[arg(long, value_name = "F", ignore_case = true, help_heading = "Output")]
    format: Option<Format>,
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
        let start = Instant::now();
        let destination = self.destination.open()?;
        let text = self.query.as_deref().unwrap_or_default();
        let source = match &self.query_file {
            Some(path) => self.data.source(path)?,
            None => self.data.with_base(Source::text("query", text)),
        };
        let timed =
            |stored: Option<&Inference>| self.data.reading(self.at.as_deref(), self.min_lower, self.no_union, stored);
        let in_text = |error| match &error {
            Error::Syntax { file, .. } if self.query.is_some() && file == "query" => {
                Failure::InText(error, text.into())
            }
            _ => error.into(),
        };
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
        self.run.summarize(result, start);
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
