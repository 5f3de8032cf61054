use super::destination::Destination;
use super::failure::Failure;
use super::syntax::Written;
use super::{Answer, ontology, reason};
use crate::progress::warn;
use annolog::{AssertOptions, Error};
use clap::{ValueEnum, builder::PossibleValue};
use std::sync::LazyLock;

#[derive(clap::Args)]
#[group(skip)]
#[command(group = clap::ArgGroup::new("release").args(["assert", "reduce"]).multiple(true))]
pub struct Args {
    #[command(flatten)]
    ontology: ontology::Args,
    /// Give the equivalents, parents, children and members of an expression in the Manchester syntax
    #[arg(long, value_name = "EXPRESSION", conflicts_with_all = ["release", "properties"])]
    class: Option<String>,
    /// Add the hierarchy of properties
    #[arg(long)]
    properties: bool,
    /// Write the ontology itself, with each inferred direct parent added
    #[arg(long, help_heading = "Output")]
    assert: bool,
    /// As --assert, and drop the stated parents that others imply, unless they have annotations
    #[arg(long, help_heading = "Output")]
    reduce: bool,
    /// With --assert or --reduce, write one ontology with all that the files import
    #[arg(long, requires = "release", help_heading = "Output")]
    merge_imports: bool,
    /// The form of the result [default: as OUT ends, tree on a terminal, or ttl]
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
        let (destination, asserts) = (self.ontology.destination.open()?, self.assert || self.reduce);
        if let Some(expression) = &self.class {
            return self.query(expression, destination);
        }
        let is_tree = self.ontology.destination.is_terminal() && !asserts;
        let usual = if is_tree { reason::Format::Table } else { reason::Format::Triples(Written::Ttl) };
        let format = self.format.or_else(|| self.ontology.destination.syntax()).map_or(usual, |format| format.0);
        if asserts && !matches!(format, reason::Format::Triples(_)) {
            return Err(Failure::Usage(
                "--assert and --reduce write an ontology; choose a format such as ttl, ofn or obo".into(),
            ));
        }
        let taxonomy =
            self.ontology.ask(|reasoner, options| reasoner.classify_with(&options.properties(self.properties)))?;
        warn(taxonomy.warnings());
        self.ontology.accept(taxonomy.is_complete() || taxonomy.is_timed_out())?;
        match format {
            reason::Format::Triples(syntax) => match syntax.into() {
                format if asserts => {
                    let options = AssertOptions::new().reduce(self.reduce).merge_imports(self.merge_imports);
                    destination.export(taxonomy.asserted(&options)?, format)
                }
                annolog::Format::Rdf(format) => destination.write(|out| Ok(taxonomy.write(out, format)?)),
                format => destination.export(taxonomy.export(), format),
            },
            reason::Format::Table => destination.write(|out| Ok(write!(out, "{taxonomy}")?)),
            reason::Format::Tsv => destination.write(|out| {
                writeln!(out, "subject\tpredicate\tobject")?;
                Ok(taxonomy
                    .triples()
                    .try_for_each(|own| writeln!(out, "{}\t{}\t{}", own.subject, own.predicate, own.object))?)
            }),
        }?;
        if taxonomy.is_timed_out() { ontology::cut_short() } else { Ok(true) }
    }

    fn query(&self, expression: &str, destination: Destination) -> Answer {
        let format = self.format.or_else(|| self.ontology.destination.format()).map(|format| format.0);
        if let Some(reason::Format::Triples(_)) = format {
            return Err(Failure::Usage("--class gives no triples; use --format tree or tsv".into()));
        }
        let found =
            self.ontology.ask(|reasoner, options| reasoner.relatives(expression, &options)).map_err(|failure| {
                match failure {
                    Failure::Library(error) if matches!(&error, Error::Syntax { file, .. } if file == "class") => {
                        Failure::InText(error, expression.into())
                    }
                    other => other,
                }
            })?;
        warn(&found.warnings);
        self.ontology.accept(found.is_complete || found.is_timed_out)?;
        destination.write(|out| {
            let Some(reason::Format::Tsv) = format else { return Ok(write!(out, "{found}")?) };
            writeln!(out, "relation\tname")?;
            let groups = [
                ("equivalent", &found.equivalents),
                ("parent", &found.parents),
                ("child", &found.children),
                ("member", &found.members),
            ];
            Ok(groups.iter().try_for_each(|(relation, names)| {
                names.iter().try_for_each(|name| writeln!(out, "{relation}\t{name}"))
            })?)
        })?;
        if found.is_timed_out { ontology::cut_short() } else { Ok(true) }
    }
}
