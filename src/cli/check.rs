use super::{Answer, ontology};
use crate::progress::{say, warn};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    ontology: ontology::Args,
    #[command(flatten)]
    solving: ontology::Solving,
    /// Answer no if some class can have no member, and allow only worlds in which each can have one
    #[arg(long)]
    coherent: bool,
    /// The form of the result [default: as OUT ends, or text]
    #[arg(long, value_name = "F", ignore_case = true, help_heading = "Output")]
    format: Option<Format>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

impl Args {
    pub fn run(self) -> Answer {
        let destination = self.ontology.destination.open()?;
        let check = self
            .ontology
            .ask(|reasoner, options| reasoner.check(&self.solving.apply(options).coherent(self.coherent)))?;
        warn(check.warnings());
        check.leniency().iter().for_each(|note| say(format_args!("note: {note}")));
        let is_yes = check.is_satisfiable() && (!self.coherent || check.unsatisfiable_classes().is_empty());
        let is_complete = check.is_complete() && (!self.coherent || check.lists_all_unsatisfiable_classes());
        self.ontology.accept(!is_yes || is_complete || check.is_timed_out())?;
        destination.write(|out| match self.format.or_else(|| self.ontology.destination.format()) {
            Some(Format::Json) => Ok(check.write_json(out)?),
            Some(Format::Text) | None => Ok(writeln!(out, "{check}")?),
        })?;
        if is_yes && check.is_timed_out() { ontology::cut_short() } else { Ok(is_yes) }
    }
}
