use super::ontology::Layout;
use super::{Answer, ontology, table};
use crate::progress::{count, say, warn};
use annolog::Axiom;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    ontology: ontology::Args,
    /// Allow only worlds that leave satisfiable each class that the certain axioms do
    #[arg(long)]
    coherent: bool,
    /// [default: as OUT ends, or text]
    #[arg(long, value_name = "F", ignore_case = true, help_heading = "Output")]
    format: Option<Layout>,
}

impl Args {
    pub fn run(self) -> Answer {
        let destination = self.ontology.destination.open()?;
        let repair = self.ontology.ask(|reasoner, options| reasoner.repair(&options.coherent(self.coherent)))?;
        warn(&repair.warnings);
        self.ontology.accept(repair.is_complete)?;
        destination.write(|out| match self.format.or_else(|| self.ontology.destination.format()) {
            Some(Layout::Tsv) => {
                writeln!(out, "subject\tpredicate\tobject\tweight")?;
                let row = |(Axiom { triple, .. }, cost): &(Axiom, f64)| {
                    writeln!(out, "{}\t{}\t{}\t{cost}", triple.subject, triple.predicate, triple.object)
                };
                Ok(repair.dropped.iter().try_for_each(row)?)
            }
            _ if repair.dropped.is_empty() => Ok(writeln!(out, "Nothing has to be dropped.")?),
            Some(Layout::Text) | None => {
                let rows: Vec<_> =
                    repair.dropped.iter().map(|(axiom, cost)| vec![cost.to_string(), axiom.to_string()]).collect();
                Ok(table::write(out, &["cost", "drop"], &rows)?)
            }
        })?;
        let total = repair.dropped.iter().fold(0.0, |total, (_, cost)| total + cost);
        say(format_args!(
            "{} to drop, at a cost of {}",
            count(repair.dropped.len(), "axiom"),
            (total * 1e9).round() / 1e9
        ));
        Ok(true)
    }
}
