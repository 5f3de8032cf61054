//! The flags that say what to load.

use super::failure::{Failure, Outcome};
use super::progress::Bar;
use annolog::oxigraph::io::{JsonLdProfileSet, RdfFormat};
use annolog::{ReadOptions, Reasoner, Source};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// RDF, OWL, GraphML or table files, or folders of them; - is standard input
    #[arg(value_name = "FILE", required_unless_present = "facts")]
    files: Vec<PathBuf>,
    /// PyReason's facts, as CSV or JSON; may be repeated
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    facts: Vec<PathBuf>,
    /// The namespace of bare names [default: urn:annolog:name:]
    #[arg(long, value_name = "IRI", help_heading = "Input")]
    names: Option<String>,
    /// Skip bad statements, and count them
    #[arg(long, help_heading = "Input")]
    lenient: bool,
    /// GraphML's attributes hold at step 0 only, and rules may change them
    #[arg(long, help_heading = "Input")]
    dynamic_graph: bool,
    /// PyReason's rules may add edges, unless a rule says otherwise
    #[arg(long, help_heading = "Input")]
    infer_edges: bool,
    /// In PyReason's rules, the name of a node is no variable
    #[arg(long, help_heading = "Input")]
    ground_rules: bool,
    /// Leave out AnyBURL's rules whose confidence is below C
    #[arg(long, value_name = "C", default_value = "0", help_heading = "Input")]
    min_confidence: f64,
    /// The syntax of the files [default: told from the content]
    #[arg(long, value_name = "F", ignore_case = true, help_heading = "Input")]
    input_format: Option<Syntax>,
    /// What relative IRIs resolve against [default: each file's own address]
    #[arg(long, value_name = "IRI", help_heading = "Input")]
    base: Option<String>,
    /// How many more observations the confidence and the bound of evidence allow for [default: 1]
    #[arg(long, value_name = "K", allow_negative_numbers = true, help_heading = "Input")]
    horizon: Option<f64>,
}

/// The flags for path files.
#[derive(clap::Args)]
#[group(skip)]
pub struct Paths {
    /// A file of statements that derive evidence; may be repeated
    #[arg(short, long, value_name = "PATHS")]
    paths: Vec<PathBuf>,
    /// How often they run, each pass replacing what the last one added
    #[arg(long, value_name = "N", default_value = "1", value_parser = clap::value_parser!(u32).range(..=10_000))]
    passes: u32,
}

impl Paths {
    pub fn add_to(&self, reasoner: &mut Reasoner, data: &Args) -> Outcome<()> {
        reasoner.set_passes(self.passes);
        self.paths.iter().try_for_each(|path| Ok(reasoner.add_paths(data.source(path)?)?))
    }

    pub fn is_empty(&self) -> bool {
        self.paths.is_empty()
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Syntax {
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
}

impl From<Syntax> for RdfFormat {
    fn from(syntax: Syntax) -> Self {
        match syntax {
            Syntax::Trig => Self::TriG,
            Syntax::Ttl => Self::Turtle,
            Syntax::Nq => Self::NQuads,
            Syntax::Nt => Self::NTriples,
            Syntax::Xml => Self::RdfXml,
            Syntax::Jsonld => Self::JsonLd { profile: JsonLdProfileSet::empty() },
        }
    }
}

impl Args {
    /// A reasoner that reads as the flags say, and shows its progress on `bar`.
    pub fn reasoner(&self, bar: Option<&Bar>) -> Outcome<Reasoner> {
        let mut reasoner = Reasoner::new();
        let options = ReadOptions::new()
            .lenient(self.lenient)
            .dynamic_graph(self.dynamic_graph)
            .min_confidence(self.min_confidence);
        let options = options.infer_edges(self.infer_edges).ground_rules(self.ground_rules);
        reasoner.set_read_options(
            self.names.iter().map(|iri| iri.trim_matches(['<', '>'])).fold(options, ReadOptions::names),
        )?;
        self.horizon.into_iter().for_each(|horizon| reasoner.set_horizon(horizon));
        bar.iter().for_each(|bar| reasoner.on_progress(bar.observer()));
        Ok(reasoner)
    }

    pub fn load_into(&self, reasoner: &mut Reasoner) -> Outcome<()> {
        for path in &self.files {
            let source = self.source(path)?;
            reasoner.load(match self.input_format {
                Some(syntax) => source.with_format(syntax.into()),
                None => source,
            })?;
        }
        self.facts.iter().try_for_each(|path| Ok(reasoner.load_facts(self.source(path)?)?))
    }

    /// Loads the files into a new reasoner.
    pub fn load(&self) -> Outcome<Reasoner> {
        let bar = Bar::new(None);
        let mut reasoner = self.reasoner(bar.as_ref())?;
        self.load_into(&mut reasoner)?;
        Ok(reasoner)
    }

    pub fn source(&self, path: &Path) -> Outcome<Source<'static>> {
        static IS_STDIN_TAKEN: AtomicBool = AtomicBool::new(false);
        if path != Path::new("-") {
            Ok(self.with_base(Source::file(path)))
        } else if IS_STDIN_TAKEN.swap(true, Ordering::Relaxed) {
            Err(Failure::Usage("standard input (-) can be read only once".into()))
        } else {
            Ok(self.with_base(Source::reader("standard input", std::io::stdin())))
        }
    }

    pub fn with_base<'a>(&self, source: Source<'a>) -> Source<'a> {
        match &self.base {
            Some(base) => source.with_base(base),
            None => source,
        }
    }
}
