//! The flags that say what to load.

use super::failure::{Failure, Result};
use crate::progress::Bar;
use annolog::oxigraph::io::RdfFormat;
use annolog::{Inference, QueryOptions, ReadOptions, Reasoner, Role, Source, Store, Time};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// RDF, OWL, OBO, GraphML or table files, or folders of them; - is standard input
    #[arg(value_name = "FILE", required_unless_present_any = ["facts", "store"])]
    files: Vec<PathBuf>,
    /// A store made by `load`, whose data, rules and settings come before those given here
    #[arg(long, value_name = "DIR", help_heading = "Input")]
    pub store: Option<PathBuf>,
    /// PyReason's facts, as CSV or JSON; may be repeated
    #[arg(long, value_name = "FILE", help_heading = "PyReason and AnyBURL")]
    facts: Vec<PathBuf>,
    /// The namespace of names that are no IRIs, such as a table's cells [default: urn:annolog:name:]
    #[arg(long, value_name = "IRI", help_heading = "Tables")]
    names: Option<String>,
    /// What a column, or a property in RDF, means: subject, predicate, object, value, lower, upper, probability, from, until, at,
    /// positive, negative, source, weight or ignore; may be repeated
    #[arg(long, value_name = "NAME=ROLE", value_parser = role, help_heading = "Tables")]
    map: Vec<(String, Role)>,
    /// The predicate of a table that has none, such as an edge list
    #[arg(long, value_name = "NAME", help_heading = "Tables")]
    predicate: Option<String>,
    /// Declare a prefix; may be repeated
    #[arg(long, value_name = "NAME=IRI", value_parser = prefix, help_heading = "Input")]
    prefix: Vec<(String, String)>,
    /// Read a table's cells such as foaf:knows as prefixed names
    #[arg(long, help_heading = "Tables")]
    prefixed: bool,
    /// The file to read for a JSON-LD context; may be repeated
    #[arg(long, value_name = "URL=FILE", value_parser = context, help_heading = "Input")]
    context: Vec<(String, PathBuf)>,
    /// The XML catalog that says where imports are [default: catalog-v001.xml beside or above each file]
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    catalog: Option<PathBuf>,
    /// Read a bare number in the place of a step as a year
    #[arg(long, help_heading = "Tables")]
    years: bool,
    /// Skip bad statements, and count them
    #[arg(long, help_heading = "Input")]
    lenient: bool,
    /// GraphML's attributes hold at step 0 only, and rules may change them
    #[arg(long, help_heading = "PyReason and AnyBURL")]
    dynamic_graph: bool,
    /// PyReason's rules may add edges, unless a rule says otherwise
    #[arg(long, help_heading = "PyReason and AnyBURL")]
    infer_edges: bool,
    /// In PyReason's rules, the name of a node is no variable
    #[arg(long, help_heading = "PyReason and AnyBURL")]
    ground_rules: bool,
    /// Leave out AnyBURL's rules whose confidence is below C
    #[arg(long, value_name = "C", help_heading = "PyReason and AnyBURL")]
    min_confidence: Option<f64>,
    /// The syntax of the files [default: told from the content]
    #[arg(long, value_name = "F", ignore_case = true, value_parser = super::syntax::rdf(), help_heading = "Input")]
    input_format: Option<RdfFormat>,
    /// What relative IRIs resolve against [default: each file's own address]
    #[arg(long, value_name = "IRI", help_heading = "Input")]
    base: Option<String>,
    /// How many more observations the confidence and the bound of evidence allow for [default: 1]
    #[arg(long, value_name = "K", allow_negative_numbers = true, help_heading = "Uncertainty")]
    horizon: Option<f64>,
}

fn role(text: &str) -> Result<(String, Role), String> {
    let (name, role) = text.rsplit_once('=').ok_or("write it as NAME=ROLE")?;
    Ok((name.trim().into(), role.trim().parse().map_err(|error: annolog::UnknownRole| error.to_string())?))
}

fn prefix(text: &str) -> Result<(String, String), &'static str> {
    let (name, iri) = text.split_once('=').ok_or("write it as NAME=IRI")?;
    Ok((name.trim().trim_end_matches(':').into(), iri.trim().trim_matches(['<', '>']).into()))
}

fn context(text: &str) -> Result<(String, PathBuf), &'static str> {
    text.rsplit_once('=').map(|(url, file)| (url.into(), file.into())).ok_or("write it as URL=FILE")
}

/// The flags for path files.
#[derive(clap::Args)]
#[group(skip)]
pub struct Paths {
    /// A file of statements that derive evidence; may be repeated
    #[arg(short, long, value_name = "PATHS")]
    paths: Vec<PathBuf>,
    /// How often they run, each pass replacing what the last one added [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=10_000))]
    passes: Option<u32>,
}

impl Paths {
    pub fn add_to(&self, reasoner: &mut Reasoner, data: &Args) -> Result<()> {
        self.passes.into_iter().for_each(|passes| reasoner.set_passes(passes));
        self.paths.iter().for_each(|path| reasoner.remove_rules(&path.display().to_string()));
        self.paths.iter().try_for_each(|path| Ok(reasoner.add_paths(data.source(path)?)?))
    }

    pub fn is_empty(&self) -> bool {
        self.paths.is_empty() && self.passes.is_none()
    }
}

impl Args {
    pub fn stored(&self) -> Result<Option<Inference>> {
        Ok(self.store.as_ref().map(Store::read).transpose()?)
    }

    /// Whether these flags leave a store's result as it is.
    pub fn adds_nothing(&self) -> bool {
        self.files.is_empty()
            && self.facts.is_empty()
            && self.horizon.is_none()
            && self.read_options(ReadOptions::new()) == ReadOptions::new()
    }

    /// The value of a flag that takes a step or a date.
    pub fn time(&self, flag: &str, text: &str, stored: Option<&Inference>) -> Result<Time> {
        let has_years = self.years || stored.is_some_and(|own| own.reasoner().read_options().years);
        let time = if has_years { Time::parse_with_years(text) } else { text.parse() };
        time.map_err(|why| Failure::Usage(format!("{flag}: {why}")))
    }

    /// What a query or a validation reads, by the flags `--at`, `--min-lower` and `--no-union`.
    pub fn reading(
        &self,
        at: Option<&str>,
        min_lower: Option<f64>,
        no_union: bool,
        stored: Option<&Inference>,
    ) -> Result<QueryOptions> {
        let options = set(QueryOptions::new().union(!no_union), min_lower, QueryOptions::min_lower);
        Ok(match at {
            Some("all") => options.at_all(),
            Some(at) => options.at_time(self.time("--at", at, stored)?),
            None => options,
        })
    }

    fn read_options(&self, options: ReadOptions) -> ReadOptions {
        let options = set(options, self.lenient.then_some(true), ReadOptions::lenient);
        let options = set(options, self.years.then_some(true), ReadOptions::years);
        let options = set(options, self.dynamic_graph.then_some(true), ReadOptions::dynamic_graph);
        let options = set(options, self.infer_edges.then_some(true), ReadOptions::infer_edges);
        let options = set(options, self.ground_rules.then_some(true), ReadOptions::ground_rules);
        let options = self.map.iter().fold(options, |options, (name, role)| options.map(name, *role));
        let options = self.prefix.iter().fold(options, |options, (name, iri)| options.prefix(name, iri));
        let options = self.context.iter().fold(options, |options, (url, file)| options.context(url, file));
        let options = set(options, self.catalog.as_deref(), ReadOptions::catalog);
        let options = set(options, self.predicate.as_deref(), ReadOptions::predicate);
        let options = set(options, self.prefixed.then_some(true), ReadOptions::prefixed);
        let options = set(options, self.min_confidence, ReadOptions::min_confidence);
        set(options, self.names.as_deref().map(|iri| iri.trim_matches(['<', '>'])), ReadOptions::names)
    }

    /// A reasoner that goes on from `stored`, reads as the flags say, and shows its progress on `bar`.
    pub fn reasoner(&self, stored: Option<&Inference>, bar: Option<&Bar>) -> Result<Reasoner> {
        let mut reasoner = stored.map_or_else(Reasoner::new, Inference::reasoner);
        reasoner.set_read_options(self.read_options(reasoner.read_options().clone()))?;
        self.horizon.into_iter().for_each(|horizon| reasoner.set_horizon(horizon));
        bar.iter().for_each(|bar| reasoner.on_progress(bar.observer()));
        Ok(reasoner)
    }

    pub fn sources(&self) -> Result<Vec<Source<'static>>> {
        self.files.iter().map(|path| Ok(set(self.source(path)?, self.input_format, Source::with_format))).collect()
    }

    /// Those that work on one process only, each with whether it was given.
    #[cfg(feature = "cluster")]
    pub fn flags_for_one(&self) -> [(&'static str, bool); 2] {
        [("--store", self.store.is_some()), ("--facts", !self.facts.is_empty())]
    }

    pub fn load_into(&self, reasoner: &mut Reasoner) -> Result<()> {
        reasoner.load_all(self.sources()?)?;
        self.facts.iter().try_for_each(|path| Ok(reasoner.load_facts(self.source(path)?)?))
    }

    /// Loads the files into a new reasoner.
    pub fn load(&self) -> Result<Reasoner> {
        let bar = Bar::new(None);
        let mut reasoner = self.reasoner(self.stored()?.as_ref(), bar.as_ref())?;
        self.load_into(&mut reasoner)?;
        Ok(reasoner)
    }

    pub fn source(&self, path: &Path) -> Result<Source<'static>> {
        static IS_STDIN_TAKEN: AtomicBool = AtomicBool::new(false);
        if path != Path::new("-") {
            Ok(self.with_base(Source::file(path)))
        } else if IS_STDIN_TAKEN.swap(true, Ordering::Relaxed) {
            Err(Failure::Usage("standard input (-) can be read only once; put one of the inputs in a file".into()))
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

/// Applies a flag to the library's options, if it was given.
pub fn set<O, T>(options: O, value: Option<T>, setter: fn(O, T) -> O) -> O {
    value.into_iter().fold(options, setter)
}

/// Whether it can be read only once.
#[cfg(feature = "cluster")]
pub fn is_pipe(path: &Path) -> bool {
    path == Path::new("-") || path.metadata().is_ok_and(|about| !about.is_file() && !about.is_dir())
}
