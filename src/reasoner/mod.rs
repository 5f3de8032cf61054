//! Loading data and rules.

mod notebook;
mod questions;

use crate::error::{Error, Result};
use crate::inference::Inference;
use crate::query::{OnDemand, QueryOptions};
use crate::rule_set::RuleSet;
use crate::validate::Shapes;
use annolog_core::facts::{Input, ReadOptions};
use annolog_engine::{self as engine, RunOptions};
use annolog_program::Callback;
use annolog_syntax::input::{self, Source, pyreason};
use annolog_syntax::rules::shacl;
use oxigraph::model::{NamedNode, Quad, Term, TermRef};
use oxigraph::store::Store;
use std::{borrow::Borrow, sync::Arc};

/// Data and rules, ready to run any number of times.
///
/// A call that fails leaves the reasoner as it was.
///
/// ```
/// use annolog::{Reasoner, RunOptions, Source};
///
/// let mut reasoner = Reasoner::new();
/// reasoner.load(Source::file("ontologies/supply-chain/data.ttl"))?;
/// reasoner.add_rules(Source::file("ontologies/supply-chain/rules.rq"))?;
/// let result = reasoner.run(&RunOptions::new())?;
/// assert!(result.last_step() > 0);
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Reasoner {
    pub(crate) input: Input,
    pub(crate) rules: RuleSet,
    observer: Option<Observer>,
}

type Observer = Arc<dyn Fn(Progress<'_>) + Send + Sync>;

/// How far long work has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// A source is being read.
    #[non_exhaustive]
    Loading {
        /// The source's name.
        name: &'a str,
        /// The bytes read so far.
        bytes: u64,
        /// The size of the source, if it is a file.
        total: Option<u64>,
    },
    /// A round has ended.
    #[non_exhaustive]
    Reasoning {
        /// The step that it belongs to.
        step: u64,
        /// The round's number within the step.
        round: u64,
        /// How many triples are known.
        triples: u64,
    },
    /// The reasoner for OWL 2 DL starts on a class or an individual.
    #[non_exhaustive]
    Classifying {
        /// How many it has finished.
        done: u64,
        /// How many it has to place. It is 0 while it looks for a model of the assertions.
        total: u64,
    },
}

impl Reasoner {
    /// A reasoner with no data and no rules.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how the sources that follow are read.
    pub fn set_read_options(&mut self, options: ReadOptions) -> Result<()> {
        check(&options)?;
        options.prefixes.iter().for_each(|(name, namespace)| self.input.prefixes.set(name, namespace));
        options.names.iter().for_each(|names| self.input.prefixes.fall_back_on(names));
        self.input.options = options;
        Ok(())
    }

    /// How sources are read now.
    ///
    /// ```
    /// assert_eq!(*annolog::Reasoner::new().read_options(), annolog::ReadOptions::new());
    /// ```
    pub fn read_options(&self) -> &ReadOptions {
        &self.input.options
    }

    /// Removes the rule files and the path files that have this name, or came from a folder that has it.
    pub fn remove_rules(&mut self, name: &str) {
        self.rules.files.retain(|file| !std::path::Path::new(&file.text.name).starts_with(name));
        self.rules.paths.retain(|text| text.name != name);
    }

    /// Loads PyReason's facts, as CSV or JSON.
    pub fn load_facts(&mut self, source: Source<'_>) -> Result<()> {
        Ok(pyreason::load(&mut self.input, &source.read_text()?)?)
    }

    /// Loads Turtle, TriG, N-Triples, N-Quads, RDF/XML, JSON-LD, OWL's functional, Manchester or XML syntax, a table
    /// of triples, GraphML or a complement list, compressed or not. Each source has blank nodes of its own.
    ///
    /// Syntax errors show here. Annotations may span sources, so errors in them show in [`run`](Self::run).
    pub fn load(&mut self, source: Source<'_>) -> Result<()> {
        self.load_all([source])
    }

    /// Loads several sources, or none if one fails. A table may use the prefixes of any other among them.
    ///
    /// ```
    /// # use annolog::{OutputOptions, ReadOptions, Reasoner, RunOptions, Source};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.set_read_options(ReadOptions::new().prefix("a", "urn:a:").prefixed(true))?;
    /// reasoner.load_all([Source::text("t.csv", "a:x,b:p,a:y"), Source::text("d.ttl", "PREFIX b: <urn:b:>")])?;
    /// let quad = reasoner.run(&RunOptions::new())?.quads(&OutputOptions::new().all(true)).next().unwrap();
    /// assert!(quad.to_string().starts_with("<urn:a:x> <urn:b:p> <urn:a:y>"));
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn load_all<'a>(&mut self, sources: impl IntoIterator<Item = Source<'a>>) -> Result<()> {
        let observer = self.observer.as_deref();
        Ok(input::load_all(&mut self.input, sources.into_iter().collect(), &|name, bytes, total| {
            observer.map_or((), |tell| tell(Progress::Loading { name, bytes, total }))
        })?)
    }

    /// Loads quads, as one source called `name`.
    pub fn load_quads(&mut self, name: &str, quads: impl IntoIterator<Item = impl Borrow<Quad>>) -> Result<()> {
        Ok(input::add_quads(&mut self.input, name, quads)?)
    }

    /// Loads all the graphs of an Oxigraph store, as one source called `name`.
    pub fn load_store(&mut self, name: &str, store: &Store) -> Result<()> {
        Ok(input::add(&mut self.input, name, |document| {
            store
                .iter()
                .try_for_each(|quad| quad.map(|quad| document.quad(quad.as_ref())))
                .map_err(|error| annolog_syntax::Error::read(name, error))
        })?)
    }

    /// Loads any sophia quad source, as one source called `name`. Needs the feature `sophia`.
    #[cfg(feature = "sophia")]
    pub fn load_sophia(&mut self, name: &str, source: impl sophia_api::source::QuadSource) -> Result<()> {
        Ok(input::add(&mut self.input, name, |document| input::sophia::load(name, source, document))?)
    }

    /// Adds a file of rules after those added before: SPARQL CONSTRUCT queries, SWRL, or the rules of SHACL, PyReason or AnyBURL.
    ///
    /// Rules may use the prefixes of data that is loaded later, so errors in them show in [`run`](Self::run).
    pub fn add_rules(&mut self, source: Source<'_>) -> Result<()> {
        self.rules.add(&mut self.input, 0, source)
    }

    /// Adds the statements of a path file, which derive evidence before the rules run.
    pub fn add_paths(&mut self, source: Source<'_>) -> Result<()> {
        self.rules.paths.push(Arc::new(source.read_text()?));
        Ok(())
    }

    /// Sets how often the path files run, which is once by default. Each pass replaces what the last one added.
    pub fn set_passes(&mut self, passes: u32) {
        self.rules.passes = Some(passes);
    }

    /// Sets how many further observations the confidence and the bound of evidence allow for. The default is 1.
    pub fn set_horizon(&mut self, horizon: f64) {
        self.input.horizon = Some(horizon);
    }

    /// Registers a function for rules and queries. It must give the same value for the same arguments; `None` is
    /// SPARQL's error.
    pub fn add_function(
        &mut self,
        name: NamedNode,
        function: impl Fn(&[Term]) -> Option<Term> + Send + Sync + 'static,
    ) {
        self.rules.functions.aggregates.remove(name.as_str());
        self.rules.functions.functions.insert(name.into_string(), Callback::new(function));
    }

    /// Registers an aggregate for rules and queries. It gets a group's values in ascending order.
    pub fn add_aggregate(
        &mut self,
        name: NamedNode,
        aggregate: impl Fn(&[Term]) -> Option<Term> + Send + Sync + 'static,
    ) {
        self.rules.functions.functions.remove(name.as_str());
        self.rules.functions.aggregates.insert(name.into_string(), Callback::new(aggregate));
    }

    /// Has `observer` called often during loading and reasoning.
    pub fn on_progress(&mut self, observer: impl Fn(Progress<'_>) + Send + Sync + 'static) {
        self.observer = Some(Arc::new(observer));
    }

    /// The prefixes of the data so far, with their namespaces.
    ///
    /// ```
    /// assert!(annolog::Reasoner::new().prefixes().any(|prefix| prefix == ("an", "urn:annolog:")));
    /// ```
    pub fn prefixes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.input.prefixes.iter()
    }

    /// A term as people read it, with those prefixes.
    ///
    /// ```
    /// assert_eq!(annolog::Reasoner::new().abbreviate(annolog::oxigraph::model::vocab::rdfs::LABEL), "rdfs:label");
    /// ```
    pub fn abbreviate<'a>(&self, term: impl Into<TermRef<'a>>) -> String {
        self.input.prefixes.term(term.into())
    }

    /// Lets another thread stop loading, reasoning, paths, classifying and the search of [`check`](Self::check).
    pub fn set_interrupt(&mut self, interrupt: crate::Interrupt) {
        self.input.interrupt = interrupt;
    }

    /// Runs the rules over the data, step after step.
    ///
    /// ```
    /// # use annolog::{Reasoner, RunOptions, Source};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::text("data", "<urn:a> <urn:p> 1 {| <urn:annolog:from> 4 |} ."))?;
    /// assert_eq!(reasoner.run(&RunOptions::new())?.last_step(), 4);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn run(&self, options: &RunOptions) -> Result<Inference> {
        Inference::run(&self.input, Arc::new(self.rules.clone()), options, self.round_observer())
    }

    /// Runs the rules for one query, and derives only what that needs. Its answer is that of a whole run.
    ///
    /// ```
    /// # use annolog::{QueryOptions, Reasoner, RunOptions, Source, oxigraph::sparql::QueryResults};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::text("data", "<urn:a> <urn:knows> <urn:b> ."))?;
    /// reasoner.add_rules(Source::text("rules", "CONSTRUCT { ?b <urn:knows> ?a } WHERE { ?a <urn:knows> ?b }"))?;
    /// let query = Source::text("query", "ASK { <urn:b> <urn:knows> ?anyone }");
    /// let run = reasoner.on_demand(query, &RunOptions::new(), &QueryOptions::new())?;
    /// assert!(matches!(run.answer()?.0, QueryResults::Boolean(true)));
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn on_demand(&self, query: Source<'_>, run: &RunOptions, options: &QueryOptions) -> Result<OnDemand> {
        let (text, (job, paths)) = (query.read_text()?, self.rules.start(&self.input, run)?);
        let job = engine::Job { observer: self.round_observer(), ..job };
        let rules = Arc::new(self.rules.clone());
        let finish = |job, goal| match goal {
            Some(goal) => Inference::checked(annolog_engine::profile::run_for(job, goal)?, rules, paths),
            None => Inference::of_job(job, rules, paths),
        };
        OnDemand::new(job, &self.rules.functions, &text, options, finish)
    }

    /// All that has been loaded, and what it imports, as SHACL shapes to [validate](Inference::validate) other data with.
    ///
    /// ```
    /// # use annolog::{Reasoner, Source};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::text("shapes", "PREFIX sh: <http://www.w3.org/ns/shacl#> [] sh:targetNode 1 ; sh:minLength 'a' ."))?;
    /// assert!(reasoner.shapes().unwrap_err().to_string().contains("sh:minLength takes a whole number"));
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn shapes(&self) -> Result<Shapes> {
        Shapes::read(input::with_imports(&self.input)?, false)
    }

    /// For the command line, and no promise: a warning if what has been loaded has SHACL's rules, or else its constraints.
    #[doc(hidden)]
    pub fn shacl_warning(&self, is_about_rules: bool) -> Option<String> {
        shacl::unused(&self.input, is_about_rules, &[])
    }

    fn observed_input(&self) -> Input {
        let on_test = self.observer.clone().map(std::panic::AssertUnwindSafe).map(|tell| {
            Arc::new(move |done, total| {
                let tell = &tell;
                (tell.0)(Progress::Classifying { done, total })
            }) as annolog_core::facts::TestObserver
        });
        Input { on_test, ..self.input.clone() }
    }

    /// Reads timed statements from `events`, as a table or in Turtle, in the order of their starts. As each step becomes
    /// final, its changes are written to `out` as tab-separated lines. `tell` gets warnings, conflicts and late statements.
    /// At the end of the events it runs on as [`run`](Self::run) would.
    ///
    /// ```
    /// # use annolog::{Reasoner, RunOptions, Source, WatchOptions};
    /// let events = Source::text("events.csv", "subject,predicate,object,from,until\nkiln,a,Hot,3,4\n");
    /// let (options, mut out) = (WatchOptions::new().query("ASK { ?x a ?class }"), Vec::new());
    /// Reasoner::new().watch(events, &RunOptions::new(), &options, &mut out, |_| ())?;
    /// assert_eq!(out, b"step\tchange\n3\t+\n5\t-\n");
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn watch(
        &self,
        events: Source<'_>,
        run: &RunOptions,
        options: &crate::WatchOptions,
        mut out: impl std::io::Write,
        mut tell: impl FnMut(&str),
    ) -> Result<()> {
        crate::simulation::watch(&self.input, self.rules.clone(), events, run, options, &mut out, &mut tell)
    }

    fn round_observer(&self) -> Option<engine::Observer> {
        let tell = self.observer.clone()?;
        Some(Arc::new(move |step, round, triples| {
            tell(Progress::Reasoning { step, round: round.into(), triples: triples as u64 })
        }))
    }
}

fn check(options: &ReadOptions) -> Result<()> {
    let (names, confidence) = (options.namespace(), options.min_confidence);
    if let Err(error) = oxiri::Iri::parse(options.name("a%")) {
        return Err(Error::InvalidOption(format!("--names takes the start of an IRI, not {names}: {error}")));
    }
    for (name, namespace) in &options.prefixes {
        let declaration = format!("PREFIX {name}: <urn:a>");
        if name.contains(['#', '<']) || oxttl::TurtleParser::new().for_slice(&declaration).next().is_some() {
            return Err(Error::InvalidOption(format!("--prefix takes NAME=IRI, and `{name}` cannot name a prefix")));
        } else if let Err(error) = oxiri::Iri::parse(namespace.as_str()) {
            return Err(Error::InvalidOption(format!("--prefix {name} takes an IRI, not {namespace}: {error}")));
        }
    }
    if options.predicate.as_deref().is_some_and(|name| name.trim().is_empty()) {
        return Err(Error::InvalidOption("--predicate takes a name".into()));
    }
    if !(0.0..=1.0).contains(&confidence) {
        return Err(Error::InvalidOption(format!("--min-confidence takes a number from 0 to 1, not {confidence}")));
    }
    Ok(())
}

impl Inference {
    /// The data and the rules that gave this result, to add to or to ask other questions of. After a
    /// [`Simulation`](crate::Simulation) it has the facts that were still kept, and no rule that was added after step 0.
    ///
    /// ```
    /// let result = annolog::Reasoner::new().run(&annolog::RunOptions::new())?;
    /// assert!(result.reasoner().check(&annolog::CheckOptions::new())?.is_satisfiable());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn reasoner(&self) -> Reasoner {
        let mut rules = RuleSet::clone(&self.rules);
        rules.files.retain(|file| file.from == 0);
        Reasoner { input: self.job.input.clone(), rules, observer: None }
    }
}
