//! The flags that say what to load.

use super::failure::{Failure, Outcome};
use super::progress::Bar;
use annolog::oxigraph::io::{JsonLdProfileSet, RdfFormat};
use annolog::{Reasoner, Source};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// RDF or OWL files; - is standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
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
    pub fn load_into(&self, reasoner: &mut Reasoner) -> Outcome<()> {
        self.horizon.into_iter().for_each(|horizon| reasoner.set_horizon(horizon));
        for path in &self.files {
            let source = self.source(path)?;
            reasoner.load(match self.input_format {
                Some(syntax) => source.with_format(syntax.into()),
                None => source,
            })?;
        }
        Ok(())
    }

    /// Loads the files into a new reasoner.
    pub fn load(&self) -> Outcome<Reasoner> {
        let mut reasoner = Reasoner::new();
        let bar = Bar::new(None);
        bar.iter().for_each(|bar| reasoner.on_progress(bar.observer()));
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
