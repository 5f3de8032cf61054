use super::failure::{Failure, Result};
use super::{Answer, data, destination, ontology, run};
use crate::progress::warn;
use crate::why::explain;
use annolog::{Error, ExplainOptions, Interrupt};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    data: data::Args,
    /// The triple, with the files' prefixes. Without rules it may be any axiom of OWL 2 DL
    #[arg(long, value_name = "TURTLE", help_heading = "Question", visible_alias = "axiom")]
    triple: String,
    /// The step or the date to explain [default: the last step]
    #[arg(long, value_name = "T", allow_hyphen_values = true, help_heading = "Question")]
    at: Option<String>,
    /// Fold all that lies more than N levels below the triple
    #[arg(long, value_name = "N", help_heading = "Question")]
    depth: Option<usize>,
    #[command(flatten)]
    run: run::Args,
    #[command(flatten, next_help_heading = "Axioms")]
    proving: ontology::Proving,
    #[command(flatten)]
    destination: destination::Args,
    /// The form of the result [default: as OUT ends, or text]
    #[arg(long, value_name = "F", ignore_case = true, help_heading = "Output")]
    format: Option<Format>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    #[value(alias = "gv")]
    Dot,
}

const UNDECIDED: &str = "it was not derived, but the reasoner's answer is incomplete; see the warnings for the cause";

impl Args {
    pub fn run(mut self) -> Answer {
        (self.run.asked_at, self.run.doubt.timeout) = (self.at.clone(), self.proving.timeout);
        let destination = self.destination.open()?;
        let result = self.run.infer(&self.data)?;
        let at = self.at.map(|at| self.data.time("--at", &at, Some(&result))).transpose()?;
        let options = at.into_iter().fold(ExplainOptions::new(), ExplainOptions::at_time);
        let options = self.depth.into_iter().fold(options, ExplainOptions::depth);
        let answer = explain(&result, &self.triple, options, &self.proving.options(), &Interrupt::new());
        let (explanation, warnings) = answer.map_err(|error| match error {
            Error::Syntax { .. } => Failure::InText(error, self.triple.clone()),
            _ => error.into(),
        })?;
        warn(&warnings);
        destination.write(|out| match self.format.or_else(|| self.destination.format()) {
            Some(Format::Json) => Ok(explanation.write_json(out)?),
            Some(Format::Dot) => Ok(explanation.write_dot(out)?),
            Some(Format::Text) | None => Result::Ok(write!(out, "{explanation}")?),
        })?;
        match explanation.is_decided() {
            true => Ok(explanation.holds()),
            false => Err(Error::Undecided(UNDECIDED.into()).into()),
        }
    }
}
