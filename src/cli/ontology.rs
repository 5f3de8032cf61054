//! The flags of every command that reads the input as an ontology.

use super::failure::Result;
use super::run::choice;
use super::{data, destination};
use crate::progress::say;
use annolog::{CheckOptions, Error, Method};
use std::time::Duration;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    pub data: data::Args,
    #[command(flatten)]
    pub destination: destination::Args,
    /// Exit with 3 if axioms that could not be used might change the answer
    #[arg(long)]
    complete: bool,
}

#[derive(clap::Args)]
#[group(skip)]
pub struct Solving {
    #[command(flatten)]
    patience: Patience,
    /// Allow only worlds that keep every uncertain axiom that they entail
    #[arg(long)]
    strict: bool,
    /// The algorithm for graphic ontologies
    #[arg(long, value_name = "METHOD", default_value = "auto")]
    #[arg(value_parser = choice([("auto", Method::Auto), ("columns", Method::Columns), ("potentials", Method::Potentials)]))]
    method: Method,
}

impl Solving {
    pub fn options(&self) -> CheckOptions {
        self.patience.options().method(self.method).strict(self.strict)
    }
}

#[derive(clap::Args)]
#[group(skip)]
pub struct Patience {
    /// End the search of a hard case with exit 3, and say what is known so far
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).ok_or("it takes a number from 0 up")
}

impl Patience {
    pub fn options(&self) -> CheckOptions {
        self.timeout.into_iter().fold(CheckOptions::new(), CheckOptions::timeout)
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Layout {
    Text,
    Tsv,
}

impl Args {
    /// Call it before the answer is written, so that a refusal leaves the output as it was.
    pub fn accept(&self, is_complete: bool) -> Result<()> {
        const WHY: &str = "the answer is incomplete: axioms that were not used could change it";
        match (is_complete, self.complete) {
            (true, _) => {}
            (false, false) => say(format_args!("warning: {WHY}")),
            (false, true) => return Err(Error::Undecided(WHY.into()).into()),
        }
        Ok(())
    }
}
