use super::syntax::{Document, Written};
use super::{Answer, data, destination};
use annolog::Format;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    data: data::Args,
    #[command(flatten)]
    destination: destination::Args,
    /// The form of the result [default: as OUT ends, or trig]
    #[arg(long, value_name = "F", ignore_case = true, help_heading = "Output")]
    format: Option<Document>,
    /// Write one ontology, with all that the files import
    #[arg(long, help_heading = "Output")]
    merge_imports: bool,
}

impl Args {
    pub fn run(self) -> Answer {
        let (destination, reasoner) = (self.destination.open()?, self.data.load()?);
        let is_sssom =
            self.destination.path().is_some_and(|path| path.to_string_lossy().to_lowercase().ends_with(".sssom.tsv"));
        let format = self.format.map(|own| own.0).or(is_sssom.then_some(Format::Sssom));
        let format = format.or_else(|| self.destination.syntax::<Written>().map(Into::into));
        let export = if self.merge_imports { reasoner.export_merged() } else { reasoner.export() }?;
        destination.export(export, format.unwrap_or(Written::Trig.into())).map(|()| true)
    }
}
