use super::ontology::Layout;
use super::{Answer, ontology};
use crate::progress::warn;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    ontology: ontology::Args,
    /// The axiom or assertion, with the files' prefixes
    #[arg(long, value_name = "TURTLE", visible_alias = "triple")]
    axiom: String,
    #[command(flatten)]
    solving: ontology::Solving,
    /// Allow only worlds that leave satisfiable each class that the certain axioms do
    #[arg(long)]
    coherent: bool,
    /// Take the uncertain axioms as independent, and give the probability that the axiom follows, as in DISPONTE
    #[arg(long, conflicts_with_all = ["strict", "coherent"])]
    independent: bool,
    /// The form of the result [default: as OUT ends, or text]
    #[arg(long, value_name = "F", ignore_case = true, help_heading = "Output")]
    format: Option<Layout>,
}

impl Args {
    pub fn run(self) -> Answer {
        let destination = self.ontology.destination.open()?;
        let answer = self.ontology.ask(|reasoner, options| {
            reasoner
                .bounds(&self.axiom, &self.solving.apply(options).coherent(self.coherent).independent(self.independent))
        })?;
        warn(&answer.warnings);
        self.ontology.accept(answer.is_complete)?;
        let (lower, upper) = (answer.bound.lower(), answer.bound.upper());
        destination.write(|out| match self.format.or_else(|| self.ontology.destination.format()) {
            Some(Layout::Tsv) => Ok(writeln!(out, "lower\tupper\n{lower}\t{upper}")?),
            Some(Layout::Text) | None => Ok(writeln!(out, "{lower} <= P({}) <= {upper}", self.axiom.trim())?),
        })?;
        Ok(true)
    }
}
