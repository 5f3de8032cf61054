use super::failure::{Failure, Outcome};
use super::progress::warn;
use super::{Answer, data, destination, run};
use annolog::{Error, ExplainOptions, Explanation, Inference};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    data: data::Args,
    /// The triple, with the files' prefixes. Without rules it may be any axiom that the classifier derives
    #[arg(long, value_name = "TURTLE", help_heading = "Question")]
    triple: String,
    /// The step to explain [default: the last]
    #[arg(long, value_name = "T", help_heading = "Question")]
    at: Option<u64>,
    /// Fold all that lies more than N levels below the triple
    #[arg(long, value_name = "N", help_heading = "Question")]
    depth: Option<usize>,
    #[command(flatten)]
    run: run::Args,
    #[command(flatten)]
    destination: destination::Args,
    /// [default: as OUT ends, or text]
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

impl Args {
    pub fn run(self) -> Answer {
        let destination = self.destination.open()?;
        let result = self.run.infer(&self.data)?;
        let explanation = self.explain(&result).map_err(|error| match error {
            Error::Syntax { .. } => Failure::InText(error, self.triple.clone()),
            _ => error.into(),
        })?;
        warn(explanation.warnings());
        destination.write(|out| match self.format.or_else(|| self.destination.format()) {
            Some(Format::Json) => Ok(explanation.write_json(out)?),
            Some(Format::Dot) => Ok(explanation.write_dot(out)?),
            Some(Format::Text) | None => Outcome::Ok(write!(out, "{explanation}")?),
        })?;
        Ok(explanation.holds())
    }

    /// Where there are no rules to ask about, the classifier is asked.
    fn explain(&self, result: &Inference) -> Result<Explanation, Error> {
        let options = self.at.into_iter().fold(ExplainOptions::new(), ExplainOptions::at);
        let by_run = result.explain(&self.triple, &self.depth.into_iter().fold(options, ExplainOptions::depth));
        let is_answered =
            by_run.as_ref().map_or_else(|error| !matches!(error, Error::Query { .. }), Explanation::holds);
        if is_answered || self.run.has_rules() || !result.stats().rules.is_empty() || !result.conflicts().is_empty() {
            return by_run;
        }
        match (result.reasoner().justify(&self.triple), by_run) {
            (Ok(by_classifier), Ok(by_run)) if !by_classifier.holds() => {
                warn(by_classifier.warnings());
                Ok(by_run)
            }
            (Err(Error::Query { .. }), by_run) => by_run,
            (by_classifier, _) => by_classifier,
        }
    }
}
