use super::failure::{Failure, Result};
use super::reason::{self, Format};
use super::syntax::Written;
use super::{Answer, data, destination, table};
use crate::progress::{count, say, warn};
use annolog::oxigraph::model::TermRef;
use annolog::{Edge, Edges, Error, EvidenceOptions, OutputOptions, Reasoner, RunOptions};
use std::io::Write;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    data: data::Args,
    #[command(flatten)]
    paths: data::Paths,
    /// The path expression to evaluate [default: the properties that the path files add to, or else all]
    #[arg(short, long, value_name = "EXPR")]
    expression: Option<String>,
    /// Give only the edges from this node, and walk only what it reaches
    #[arg(long, value_name = "NODE")]
    from: Option<String>,
    /// Stop after following this many edges, the best supported first
    #[arg(long, value_name = "EDGES")]
    budget: Option<u64>,
    /// Stop if a product has more than N edges [default: what fits in memory]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_triples: Option<u64>,
    #[command(flatten)]
    destination: destination::Args,
    /// The form of the result [default: as OUT ends; else table on a terminal, trig for path files alone, and tsv]
    #[arg(long, value_name = "F", ignore_case = true, help_heading = "Output")]
    format: Option<Format>,
}

impl Args {
    pub fn run(self) -> Answer {
        let destination = self.destination.open()?;
        let is_graph =
            !self.paths.is_empty() && self.expression.is_none() && self.from.is_none() && self.budget.is_none();
        let default = if is_graph { Format::Triples(Written::Trig) } else { Format::Tsv };
        let format = self
            .format
            .or_else(|| self.destination.syntax())
            .or(self.destination.is_terminal().then_some(Format::Table))
            .unwrap_or(default);
        if matches!(format, Format::Triples(_)) && !is_graph {
            return Err(Failure::Usage(
                "only path files give RDF, and not with -e, --from or --budget; use --format tsv or table".into(),
            ));
        }
        let mut reasoner = self.data.load()?;
        self.paths.add_to(&mut reasoner, &self.data)?;
        if let Format::Triples(syntax) = format {
            let result =
                reasoner.run(&self.max_triples.into_iter().fold(RunOptions::new(), RunOptions::max_triples))?;
            warn(result.warnings());
            result.conflicts().iter().for_each(|conflict| say(format_args!("{conflict}")));
            return destination.write(|out| reason::write(out, &result, syntax, &OutputOptions::new())).map(|()| true);
        }
        let edges = self.evaluate(&reasoner)?;
        warn(edges.warnings());
        destination.write(|out| write(out, &edges, self.expression.is_none(), matches!(format, Format::Table)))?;
        let ending = if edges.is_partial() { "; the result is partial, because the budget ran out" } else { "" };
        say(format_args!("{}{ending}", count(edges.len(), "edge")));
        Ok(true)
    }

    fn evaluate(&self, reasoner: &Reasoner) -> Result<Edges> {
        let options = self.from.iter().fold(EvidenceOptions::new(), EvidenceOptions::from);
        let options = self.budget.into_iter().fold(options, EvidenceOptions::budget);
        let options = self.max_triples.into_iter().fold(options, EvidenceOptions::max_triples);
        let graph = reasoner.evidence()?;
        let Some(expression) = &self.expression else { return Ok(graph.properties(&options)?) };
        graph.evaluate(expression, &options).map_err(|error| match &error {
            Error::Syntax { file, .. } if file == "expression" => Failure::InText(error, expression.clone()),
            _ => error.into(),
        })
    }
}

fn write(out: &mut dyn Write, edges: &Edges, has_predicate: bool, is_table: bool) -> Result<()> {
    let mut header = vec!["subject", "predicate", "object", "positive", "negative", "frequency", "confidence"];
    header.retain(|&name| has_predicate || name != "predicate");
    let name = |term: TermRef<'_>| if is_table { edges.abbreviate(term) } else { term.to_string() };
    let number = |value: f64| {
        if value == 0.0 || (1e-9..1e21).contains(&value) { value.to_string() } else { format!("{value:e}") }
    };
    let mut rows =
        edges.iter().map(|Edge { subject, predicate, object, positive, negative, frequency, confidence, .. }| {
            let terms = [Some(subject.as_ref()), predicate.as_ref().map(TermRef::from), Some(object.as_ref())];
            terms
                .into_iter()
                .flatten()
                .map(name)
                .chain([positive, negative, frequency, confidence].map(number))
                .collect::<Vec<_>>()
        });
    if is_table {
        return Ok(table::write(out, &header, &rows.collect::<Vec<_>>())?);
    }
    writeln!(out, "{}", header.join("\t"))?;
    Ok(rows.try_for_each(|row| writeln!(out, "{}", row.join("\t")))?)
}
