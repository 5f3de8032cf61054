use super::data;
use super::failure::Result;
use super::run::{self, choice};
use super::syntax::{REIFICATIONS, Written};
use super::{Answer, cluster, destination, table};
use crate::progress::{say_plan, warn};
use annolog::oxigraph::model::vocab::rdf;
use annolog::{Inference, OutputOptions, Reification, Statement};
use clap::{ValueEnum, builder::PossibleValue};
use std::{io::Write, sync::LazyLock, time::Instant};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    data: data::Args,
    #[command(flatten)]
    run: run::Args,
    #[command(flatten)]
    timeout: super::doubt::Timeout,
    /// Show the strata with their modes, and each join order with its estimated and real sizes
    #[arg(long, help_heading = "Looking inside")]
    plan: bool,
    #[command(flatten)]
    destination: destination::Args,
    /// The syntax of the result [default: as OUT ends, or trig]
    #[arg(long, value_name = "F", ignore_case = true, help_heading = "Output")]
    format: Option<Format>,
    /// Write every triple's final bounds, the input's too
    #[arg(long, help_heading = "Output")]
    all: bool,
    /// How annotations are attached; rdf11 writes rdf:Statement
    #[arg(long, value_name = "STYLE", default_value = "rdf12", help_heading = "Output")]
    #[arg(value_parser = choice(REIFICATIONS))]
    reify: Reification,
    #[command(flatten)]
    cluster: cluster::Args,
}

#[derive(Clone, Copy)]
pub enum Format {
    Triples(Written),
    Tsv,
    Table,
}

impl ValueEnum for Format {
    fn value_variants<'a>() -> &'a [Self] {
        static ALL: LazyLock<Vec<Format>> = LazyLock::new(|| {
            Written::value_variants().iter().copied().map(Format::Triples).chain([Format::Tsv, Format::Table]).collect()
        });
        &ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        match self {
            Self::Triples(syntax) => syntax.to_possible_value(),
            Self::Tsv => Some("tsv".into()),
            Self::Table => Some("table".into()),
        }
    }
}

impl Args {
    pub fn run(mut self) -> Answer {
        self.timeout.pass_to(&mut self.run.doubt);
        if self.cluster.is_given() {
            return self.run_on_several();
        }
        let start = Instant::now();
        let destination = self.destination.open()?;
        let result = self.run.infer(&self.data)?;
        if self.plan {
            say_plan(&result.plan()?);
        }
        warn(result.count_probabilities(&Default::default())?);
        let options = OutputOptions::new().all(self.all).reification(self.reify);
        destination.write(|out| {
            match self.format.or_else(|| self.destination.syntax()).unwrap_or(Format::Triples(Written::Trig)) {
                Format::Triples(syntax) => write(out, &result, syntax, &options)?,
                Format::Tsv => result.write_tsv(out, &options)?,
                Format::Table => {
                    let rows: Vec<_> = result.statements(&options).map(|statement| row(&result, statement)).collect();
                    table::write(out, &["subject", "predicate", "object", "bound", "steps"], &rows)?;
                }
            }
            Ok(())
        })?;
        self.run.summarize(&result, start);
        Ok(true)
    }

    #[cfg(not(feature = "cluster"))]
    fn run_on_several(self) -> Answer {
        cluster::missing()
    }

    #[cfg(feature = "cluster")]
    fn run_on_several(self) -> Answer {
        use annolog::cluster::{Form, Goal};
        let (start, usage) = (Instant::now(), |message: &str| super::failure::Failure::Usage(message.into()));
        let folder = self
            .destination
            .path()
            .ok_or_else(|| usage("several processes each write a shard; name their folder with -o"))?;
        let form = match self.format {
            Some(Format::Tsv) => Form::Tsv,
            None | Some(Format::Triples(Written::Nq)) if self.reify == Reification::Rdf11 => Form::Rdf11Quads,
            None | Some(Format::Triples(Written::Nq)) => Form::Quads,
            _ => return Err(usage("shards are written with --format nq or tsv; `annolog convert` reads their folder")),
        };
        let summary = self.cluster.run(
            &self.data,
            &self.run,
            &[("--plan", self.plan)],
            Goal::Shards(folder.into(), form, self.all),
        )?;
        summary.iter().for_each(|summary| self.run.summarize_job(summary, start));
        Ok(true)
    }
}

pub fn write(out: &mut dyn Write, result: &Inference, syntax: Written, options: &OutputOptions) -> Result<()> {
    match syntax.into() {
        annolog::Format::Rdf(format) => result.write(out, format, options)?,
        format => warn(&result.export(result.quads(options)).write(out, format)?),
    }
    Ok(())
}

fn row(result: &Inference, Statement { triple, bound, from, until, .. }: Statement) -> Vec<String> {
    let predicate = if triple.predicate == rdf::TYPE { "a".into() } else { result.abbreviate(&triple.predicate) };
    let [from, until] = [from, until].map(|step| step.map(|step| result.clock().text(step)));
    let steps = match (from, until) {
        (None, _) => "all".into(),
        (Some(from), None) => format!("{from} on"),
        (Some(from), Some(until)) if from == until => from,
        (Some(from), Some(until)) => format!("{from} to {until}"),
    };
    vec![result.abbreviate(&triple.subject), predicate, result.abbreviate(&triple.object), bound.to_string(), steps]
}
