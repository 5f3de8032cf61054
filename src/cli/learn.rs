use super::ontology::seconds;
use super::{Answer, data, destination};
use crate::progress::{count, say, warn};
use annolog::LearnOptions;
use std::time::{Duration, Instant};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    data: data::Args,
    /// Learn for at most this long [default: 10]
    #[arg(long, value_name = "N", value_parser = seconds, help_heading = "Learning", visible_alias = "timeout")]
    seconds: Option<Duration>,
    /// Sample this many paths instead, which gives the same rules on any machine
    #[arg(long, value_name = "N", conflicts_with = "seconds", help_heading = "Learning", visible_alias = "samples")]
    paths: Option<u64>,
    /// Choose the random paths
    #[arg(long, value_name = "S", default_value = "0", help_heading = "Learning")]
    seed: u64,
    /// The most atoms in a body [default: 3, or 5 in a sparse graph]
    #[arg(long, value_name = "N", help_heading = "Learning")]
    max_length: Option<usize>,
    #[command(flatten)]
    destination: destination::Args,
    /// The form of the result [default: sparql if OUT ends in .rq, and else anyburl]
    #[arg(long, value_name = "F", ignore_case = true, help_heading = "Output")]
    format: Option<Format>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Anyburl,
    #[value(alias = "rq")]
    Sparql,
}

impl Args {
    pub fn run(self) -> Answer {
        let (start, destination) = (Instant::now(), self.destination.open()?);
        let options = data::set(LearnOptions::new().seed(self.seed), self.seconds, LearnOptions::time);
        let options =
            data::set(data::set(options, self.paths, LearnOptions::paths), self.max_length, LearnOptions::max_length);
        let rules = self.data.load()?.learn(&options)?;
        warn(rules.warnings());
        destination.write(|out| match self.format.or_else(|| self.destination.format()) {
            Some(Format::Sparql) => Ok(rules.write_sparql(out)?),
            Some(Format::Anyburl) | None => Ok(rules.write(out)?),
        })?;
        say(format_args!("{}, in {:.2} s", count(rules.len(), "rule"), start.elapsed().as_secs_f64()));
        Ok(true)
    }
}
