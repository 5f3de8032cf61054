use super::failure::Result;
use super::{Answer, data, destination, run};
use crate::progress::warn;
use annolog::oxigraph::io::{JsonLdProfileSet, RdfFormat};
use annolog::oxigraph::sparql::results::QueryResultsFormat;
use annolog::{RowFormat, Shapes, ValidateOptions};
use std::{path::PathBuf, time::Instant};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    data: data::Args,
    /// A file of SHACL shapes, or a folder of them; may be repeated [default: the shapes among the data]
    #[arg(short, long, value_name = "FILE", help_heading = "Validation")]
    shapes: Vec<PathBuf>,
    /// The step or the date to check, or `all` for the spans in which a constraint is broken [default: the last step]
    #[arg(long, value_name = "T", allow_hyphen_values = true, help_heading = "Validation")]
    at: Option<String>,
    /// Check all that is at least this true [default: 1]
    #[arg(long, value_name = "X", help_heading = "Validation")]
    min_lower: Option<f64>,
    /// Leave the input's named graphs out
    #[arg(long, help_heading = "Validation")]
    no_union: bool,
    #[command(flatten)]
    run: run::Args,
    #[command(flatten)]
    timeout: super::doubt::Timeout,
    #[command(flatten)]
    destination: destination::Args,
    /// Text for people, the W3C's report in RDF, or a row for each result [default: as OUT ends, else text]
    #[arg(long, value_name = "F", ignore_case = true, help_heading = "Output")]
    format: Option<Format>,
    /// How many results the text shows for each constraint, with their proofs
    #[arg(long, value_name = "N", default_value = "5", help_heading = "Output")]
    show: u16,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    #[value(alias = "txt")]
    Text,
    #[value(aliases = ["turtle", "trig"])]
    Ttl,
    #[value(aliases = ["ntriples", "nq"])]
    Nt,
    #[value(aliases = ["rdf", "rdfxml"])]
    Xml,
    #[value(alias = "json-ld")]
    Jsonld,
    Tsv,
    Csv,
    Sheet,
    Json,
}

/// `None` if there are no files. They are read as the data is.
pub fn shapes(paths: &[PathBuf], data: &data::Args, rules: &[PathBuf]) -> Result<Option<Shapes>> {
    let mut reasoner = data.reasoner(None, None)?;
    reasoner.load_all(paths.iter().map(|path| data.source(path)).collect::<Result<Vec<_>>>()?)?;
    if paths.iter().all(|path| !rules.contains(path)) {
        warn(reasoner.shacl_warning(true).as_slice());
    }
    Ok((!paths.is_empty()).then(|| reasoner.shapes()).transpose()?)
}

impl Args {
    pub fn run(mut self) -> Answer {
        self.timeout.pass_to(&mut self.run.doubt);
        (self.run.asked_at, self.run.uses_shapes) = (self.at.clone().filter(|at| at != "all"), self.shapes.is_empty());
        let (start, destination) = (Instant::now(), self.destination.open()?);
        let format = self.format.or_else(|| self.destination.syntax()).unwrap_or(Format::Text);
        let options = data::set(
            ValidateOptions::new(),
            shapes(&self.shapes, &self.data, &self.run.rules)?,
            ValidateOptions::shapes,
        );
        let result = self.run.infer(&self.data)?;
        let reading = self.data.reading(self.at.as_deref(), self.min_lower, self.no_union, Some(&result))?;
        let report = result.validate(&options.reading(reading).proofs(if format == Format::Text {
            self.show.into()
        } else {
            0
        }))?;
        warn(report.warnings());
        destination.write(|out| {
            let mut rows =
                |format| annolog::write_rows(&mut *out, format, report.rows()).map(|warning| warn(warning.as_slice()));
            Ok(match format {
                Format::Text => return Ok(write!(out, "{report:.0$}", self.show.into())?),
                Format::Ttl => report.write(out, RdfFormat::Turtle),
                Format::Nt => report.write(out, RdfFormat::NTriples),
                Format::Xml => report.write(out, RdfFormat::RdfXml),
                Format::Jsonld => report.write(out, RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() }),
                Format::Tsv => rows(RowFormat::Standard(QueryResultsFormat::Tsv)),
                Format::Csv => rows(RowFormat::Standard(QueryResultsFormat::Csv)),
                Format::Json => rows(RowFormat::Standard(QueryResultsFormat::Json)),
                Format::Sheet => rows(RowFormat::Sheet),
            }?)
        })?;
        self.run.summarize(&result, start);
        Ok(!report.has_violations())
    }
}
