//! The flags for how doubt passes through rules.

use super::data::set;
use super::failure::{Failure, Result};
use super::ontology::seconds;
use super::run::choice;
use annolog::{Independent, RunOptions, TNorm};
use std::time::Duration;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// Pass doubt on through rules: by a t-norm, or as the probability of independent facts
    #[arg(long, value_name = "HOW", help_heading = "Uncertainty")]
    #[arg(value_parser = choice([("min", Some(TNorm::Min)), ("product", Some(TNorm::Product)), ("lukasiewicz", Some(TNorm::Lukasiewicz)), ("independent", None)]))]
    propagate: Option<Propagation>,
    /// Condition independent probabilities on triples being true, or with {| an:upper 0 |} not true; may be repeated
    #[arg(long, value_name = "TURTLE", help_heading = "Uncertainty")]
    given: Vec<String>,
    /// Estimate independent probabilities from N random worlds, with 99 % intervals
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..), help_heading = "Uncertainty")]
    samples: Option<u64>,
    /// Choose the random worlds [default: 0]
    #[arg(long, value_name = "S", requires = "samples", help_heading = "Uncertainty")]
    seed: Option<u64>,
    /// The `--timeout` of the command.
    #[arg(skip)]
    pub timeout: Option<Duration>,
    /// Nothing else heeds it.
    #[arg(skip)]
    has_own_timeout: bool,
}

/// `None` is `independent`.
type Propagation = Option<TNorm>;

/// For the commands that have no other use for `--timeout`.
#[derive(clap::Args)]
#[group(skip)]
pub struct Timeout {
    /// Count independent probabilities for this long, and give sure bounds for the rest [default: some seconds' work]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Uncertainty")]
    timeout: Option<Duration>,
}

impl Args {
    /// Conditions take the place of a store's.
    pub fn added_to(&self, options: RunOptions) -> Result<RunOptions> {
        let options = set(options, self.propagate.flatten(), RunOptions::propagate);
        let Some(mut settings) =
            options.independent.clone().or(self.propagate.filter(Option::is_none).map(|_| Independent::new()))
        else {
            return match [
                ("--given", !self.given.is_empty()),
                ("--samples", self.samples.is_some()),
                ("--timeout", self.has_own_timeout),
            ]
            .iter()
            .find(|flag| flag.1)
            {
                Some((flag, _)) => Err(Failure::Usage(format!("{flag} needs --propagate independent"))),
                None => Ok(options),
            };
        };
        if !self.given.is_empty() {
            settings.given = self.given.clone();
        }
        let settings = set(set(settings, self.samples, Independent::samples), self.seed, Independent::seed);
        Ok(options.independent(set(settings, self.timeout, Independent::timeout)))
    }
}

impl Timeout {
    pub fn pass_to(&self, doubt: &mut Args) {
        (doubt.timeout, doubt.has_own_timeout) = (self.timeout, self.timeout.is_some());
    }
}
