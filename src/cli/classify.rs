use super::data::Syntax;
use super::{Answer, ontology, reason};
use crate::progress::warn;
use clap::{ValueEnum, builder::PossibleValue};
use std::sync::LazyLock;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    ontology: ontology::Args,
    /// [default: as OUT ends, tree on a terminal, or ttl]
    #[arg(long, value_name = "F", ignore_case = true, help_heading = "Output")]
    format: Option<Format>,
}

/// The formats of `reason`, with a tree for its table.
#[derive(Clone, Copy)]
struct Format(reason::Format);

impl ValueEnum for Format {
    fn value_variants<'a>() -> &'a [Self] {
        static ALL: LazyLock<Vec<Format>> =
            LazyLock::new(|| reason::Format::value_variants().iter().copied().map(Format).collect());
        &ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        if let reason::Format::Table = self.0 { Some("tree".into()) } else { self.0.to_possible_value() }
    }
}

impl Args {
    pub fn run(self) -> Answer {
        let destination = self.ontology.destination.open()?;
        let taxonomy = self.ontology.ask(|reasoner, options| reasoner.classify_with(&options))?;
        warn(taxonomy.warnings());
        self.ontology.accept(taxonomy.is_complete() || taxonomy.is_timed_out())?;
        let usual = if self.ontology.destination.is_terminal() {
            reason::Format::Table
        } else {
            reason::Format::Rdf(Syntax::Ttl)
        };
        destination.write(|out| {
            match self.format.or_else(|| self.ontology.destination.format()).map_or(usual, |format| format.0) {
                reason::Format::Rdf(syntax) => Ok(taxonomy.write(out, syntax.into())?),
                reason::Format::Table => Ok(write!(out, "{taxonomy}")?),
                reason::Format::Tsv => {
                    writeln!(out, "subject\tpredicate\tobject")?;
                    Ok(taxonomy.triples().try_for_each(|triple| {
                        writeln!(out, "{}\t{}\t{}", triple.subject, triple.predicate, triple.object)
                    })?)
                }
            }
        })?;
        if taxonomy.is_timed_out() { ontology::cut_short() } else { Ok(true) }
    }
}
