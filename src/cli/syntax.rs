//! The syntaxes of output, as `--format` and the endings of files name them.

use annolog::Format;
use annolog::oxigraph::io::{JsonLdProfileSet, RdfFormat};
use clap::{ValueEnum, builder::PossibleValue};
use std::sync::LazyLock;

/// Those that every command writes triples in.
#[derive(Clone, Copy, ValueEnum)]
pub enum Written {
    Trig,
    #[value(aliases = ["turtle", "n3"])]
    Ttl,
    #[value(aliases = ["nquads", "n-quads"])]
    Nq,
    #[value(aliases = ["ntriples", "n-triples"])]
    Nt,
    #[value(aliases = ["rdf", "rdfxml", "rdf-xml", "owl"])]
    Xml,
    #[value(aliases = ["json", "json-ld"])]
    Jsonld,
    #[value(aliases = ["functional", "ofs", "fss"])]
    Ofn,
    #[value(aliases = ["owlxml", "owl-xml"])]
    Owx,
    #[value(alias = "manchester")]
    Omn,
    Obo,
}

impl From<Written> for Format {
    fn from(syntax: Written) -> Self {
        match syntax {
            Written::Trig => RdfFormat::TriG.into(),
            Written::Ttl => RdfFormat::Turtle.into(),
            Written::Nq => RdfFormat::NQuads.into(),
            Written::Nt => RdfFormat::NTriples.into(),
            Written::Xml => RdfFormat::RdfXml.into(),
            Written::Jsonld => RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() }.into(),
            Written::Ofn => Self::Functional,
            Written::Owx => Self::OwlXml,
            Written::Omn => Self::Manchester,
            Written::Obo => Self::Obo,
        }
    }
}

/// The value of `--input-format`. The content always tells the syntaxes that are not RDF.
pub fn rdf() -> impl clap::builder::TypedValueParser<Value = RdfFormat> {
    use clap::builder::{PossibleValuesParser, TypedValueParser};
    let as_rdf = |syntax: Written| if let Format::Rdf(format) = syntax.into() { Some(format) } else { None };
    let values =
        Written::value_variants().iter().filter(|&&own| as_rdf(own).is_some()).filter_map(Written::to_possible_value);
    PossibleValuesParser::new(values)
        .try_map(move |name| Written::from_str(&name, true).ok().and_then(as_rdf).ok_or("it is no syntax of RDF"))
}

/// Those, and the two of alignments.
#[derive(Clone, Copy)]
pub struct Document(pub Format);

impl ValueEnum for Document {
    fn value_variants<'a>() -> &'a [Self] {
        static ALL: LazyLock<Vec<Document>> = LazyLock::new(|| {
            Written::value_variants()
                .iter()
                .map(|&own| own.into())
                .chain([Format::Alignment, Format::Sssom])
                .map(Document)
                .collect()
        });
        &ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        match self.0 {
            Format::Alignment => Some("alignment".into()),
            Format::Sssom => Some("sssom".into()),
            format => Written::value_variants().iter().find(|&&own| format == own.into())?.to_possible_value(),
        }
    }
}

/// The values of `--reify`.
pub const REIFICATIONS: [(&str, annolog::Reification); 2] =
    [("rdf12", annolog::Reification::Rdf12), ("rdf11", annolog::Reification::Rdf11)];
