use super::destination::{Destination, syntax_of};
use super::ontology::Layout;
use super::syntax::Written;
use super::{Answer, ontology, table};
use crate::progress::{count, say, warn};
use annolog::{Axiom, Format};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    ontology: ontology::Args,
    /// Allow only worlds that leave satisfiable each class that the certain axioms do
    #[arg(long)]
    coherent: bool,
    /// Take the uncertain axioms as independent, and keep the most probable consistent world
    #[arg(long)]
    independent: bool,
    /// The form of the result [default: as OUT ends, or text]
    #[arg(long, value_name = "F", ignore_case = true, help_heading = "Output")]
    format: Option<Layout>,
    /// Write the uncertain axioms that stay: mappings as an alignment for .rdf and as SSSOM for .tsv, and else as OUT ends
    #[arg(long, value_name = "OUT", help_heading = "Output")]
    kept: Option<PathBuf>,
}

fn format_of(path: &Path, has_mappings: bool) -> Format {
    match path.extension().map(|ending| ending.to_string_lossy().to_lowercase()).as_deref() {
        Some("tsv") => Format::Sssom,
        Some("rdf") if has_mappings => Format::Alignment,
        _ => syntax_of(path).unwrap_or(Written::Ttl).into(),
    }
}

impl Args {
    pub fn run(self) -> Answer {
        let destination = self.ontology.destination.open()?;
        let kept = self.kept.as_deref().map(|path| Destination::at(path).map(|own| (path, own))).transpose()?;
        let repair = self
            .ontology
            .ask(|reasoner, options| reasoner.repair(&options.coherent(self.coherent).independent(self.independent)))?;
        warn(&repair.warnings);
        self.ontology.accept(repair.is_complete || repair.least_cost.is_some())?;
        if let Some((path, kept)) = kept {
            kept.export(repair.kept(), format_of(path, repair.has_mappings()))?;
        }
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
                table::write(out, &["cost", "drop"], &rows)?;
                Ok(repair.reasons.iter().try_for_each(|reason| writeln!(out, "\n{reason}"))?)
            }
        })?;
        let total = repair.dropped.iter().fold(0.0, |total, (_, cost)| total + cost);
        let rounded = |cost: f64| (cost * 1e9).round() / 1e9;
        say(format_args!("{} to drop, at a cost of {}", count(repair.dropped.len(), "axiom"), rounded(total)));
        let Some(least) = repair.least_cost else { return Ok(true) };
        let (least, gap) = (rounded(least), rounded(total - least));
        ontology::cut_short_with(&format!(
            "this is a repair, but the cheapest may cost {gap} less: a repair costs at least {least}"
        ))
    }
}
