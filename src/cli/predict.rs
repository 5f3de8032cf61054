use super::failure::Failure;
use super::rank::{Ranker, cell};
use super::{Answer, data, destination};
use crate::progress::{say, warn};
use annolog::Error;
use serde_json::{Value, json};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    data: data::Args,
    #[command(flatten)]
    ranker: Ranker,
    /// The question, such as ':ann :likes ?x'; without a variable, the one prediction to explain
    #[arg(long, value_name = "TURTLE")]
    triple: String,
    #[command(flatten)]
    destination: destination::Args,
    /// The form of the result [default: as OUT ends, or text]
    #[arg(long, value_name = "F", ignore_case = true, help_heading = "Output")]
    format: Option<Format>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Tsv,
    Json,
}

impl Args {
    pub fn run(self) -> Answer {
        let destination = self.destination.open()?;
        let (reasoner, options) = self.ranker.load(&self.data)?;
        let found = reasoner.predict(&self.triple, &options).map_err(|error| match &error {
            Error::Syntax { file, .. } if file == "triple" => Failure::InText(error, self.triple.clone()),
            _ => error.into(),
        })?;
        warn(&found.warnings);
        let ranked = || (1..).zip(&found.answers);
        destination.write(|out| {
            Ok(match self.format.or_else(|| self.destination.format()).unwrap_or(Format::Text) {
                Format::Text => ranked().try_for_each(|(rank, own)| {
                    let (name, rule) = (reasoner.abbreviate(&own.candidate), own.rule.replace(char::is_control, " "));
                    writeln!(out, "{rank}. {name}  {:.4} by {rule}", own.score)?;
                    own.premises.iter().try_for_each(|fact| {
                        let terms = [fact.subject.as_ref().into(), fact.predicate.as_ref().into(), fact.object.as_ref()];
                        writeln!(out, "     {}", terms.map(|term| reasoner.abbreviate(term)).join(" "))
                    })
                }),
                Format::Tsv => writeln!(out, "rank\tcandidate\tscore\trule").and_then(|()| {
                    ranked().try_for_each(|(rank, own)| writeln!(out, "{rank}\t{}\t{}\t{}", own.candidate, own.score, cell(&own.rule)))
                }),
                Format::Json => {
                    let one = |(rank, own): (u64, &annolog::Prediction)| {
                        let facts = Vec::from_iter(own.premises.iter().map(ToString::to_string));
                        json!({"rank": rank, "candidate": own.candidate.to_string(), "score": own.score, "rule": *own.rule, "facts": facts})
                    };
                    writeln!(out, "{}", ranked().map(one).collect::<Value>())
                }
            }?)
        })?;
        found.answers.is_empty().then(|| say(format_args!("no rule predicts an answer that the data does not have")));
        Ok(true)
    }
}
