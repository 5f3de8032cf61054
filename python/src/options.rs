//! Python's keyword arguments as the library's options.

use annolog::oxigraph::io::RdfFormat;
use annolog::oxigraph::model::NamedNode;
use annolog::{
    CheckOptions, Error, Independent, LearnOptions, Length, Logic, Method, OnConflict, Profile, RankOptions,
    ReadOptions, RunOptions, Scoring, Source, TNorm, Time, Update,
};
use pyo3::prelude::*;
use std::{collections::BTreeMap, path::PathBuf, time::Duration};

/// Applies a value, if it was given.
pub fn set<O, T>(options: O, value: Option<T>, setter: fn(O, T) -> O) -> O {
    value.into_iter().fold(options, setter)
}

fn choose<T: Copy>(option: &str, given: Option<&str>, values: &[(&str, T)]) -> Result<Option<T>, Error> {
    let find = |given| {
        values.iter().find(|value| value.0 == given).map(|value| value.1).ok_or_else(|| {
            let names: Vec<_> = values.iter().map(|value| value.0).collect();
            Error::InvalidOption(format!("{option} is one of {}, not {given:?}", names.join(", ")))
        })
    };
    given.map(find).transpose()
}

pub fn iri(text: &str) -> Result<NamedNode, Error> {
    NamedNode::new(text).map_err(|cause| Error::InvalidOption(format!("{text:?} is not an IRI: {cause}")))
}

pub fn format(name: &str) -> Result<RdfFormat, Error> {
    let lower = name.to_lowercase().replace('-', "");
    let extension = match lower.as_str() {
        "turtle" | "n3" => "ttl",
        "ntriples" => "nt",
        "nquads" => "nq",
        "rdfxml" | "owl" => "rdf",
        other => other,
    };
    RdfFormat::from_extension(extension).ok_or_else(|| {
        Error::InvalidOption(format!("{name:?} is none of the formats trig, ttl, nq, nt, xml and jsonld"))
    })
}

/// Those of RDF, and all others that a whole document can have.
pub fn any_format(name: &str) -> Result<annolog::Format, Error> {
    use annolog::Format::{Alignment, Functional, Manchester, Obo, OwlXml, Sssom};
    let others = [
        ("ofn", Functional),
        ("owx", OwlXml),
        ("omn", Manchester),
        ("obo", Obo),
        ("alignment", Alignment),
        ("sssom", Sssom),
    ];
    let other = others.into_iter().find(|own| own.0.eq_ignore_ascii_case(name)).map(|own| own.1);
    other.or_else(|| format(name).ok().map(Into::into)).ok_or_else(|| {
        Error::InvalidOption(format!(
            "{name:?} is none of the formats trig, ttl, nq, nt, xml, jsonld, ofn, owx, omn, obo, alignment and sssom"
        ))
    })
}

/// A step, or a date in ISO 8601.
#[derive(Clone, FromPyObject)]
pub enum When {
    Step(u64),
    Date(String),
}

impl When {
    pub fn time(&self) -> Result<Time, Error> {
        match self {
            Self::Step(step) => Ok((*step).into()),
            Self::Date(text) => Time::parse_with_years(text).map_err(|why| Error::InvalidOption(why.to_string())),
        }
    }
}

pub fn duration(option: &str, text: &str) -> Result<Duration, Error> {
    match text.parse() {
        Ok(Length::Duration(duration)) => Ok(duration),
        Ok(_) => Err(Error::InvalidOption(format!("{option} takes a duration such as PT10M, not {text:?}"))),
        Err(why) => Err(Error::InvalidOption(format!("{option}: {why}"))),
    }
}

fn seconds(timeout: Option<f64>) -> Result<Option<Duration>, Error> {
    timeout
        .map(Duration::try_from_secs_f64)
        .transpose()
        .map_err(|_| Error::InvalidOption("timeout takes seconds from 0 up".into()))
}

/// A file, or a text with a name.
#[derive(FromPyObject)]
pub struct Document {
    name: PathBuf,
    text: Option<String>,
    format: Option<String>,
    base: Option<String>,
}

impl Document {
    pub fn source(&self) -> Result<Source<'_>, Error> {
        let source = match &self.text {
            Some(text) => Source::text(self.name.to_string_lossy(), text),
            None => Source::file(&self.name),
        };
        let source = set(source, self.format.as_deref().map(format).transpose()?, Source::with_format);
        Ok(set(source, self.base.clone(), Source::with_base))
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Reading {
    names: String,
    lenient: bool,
    years: bool,
    dynamic_graph: bool,
    infer_edges: bool,
    ground_rules: bool,
    min_confidence: Option<f64>,
    map: BTreeMap<String, String>,
    predicate: Option<String>,
    prefixes: BTreeMap<String, String>,
    prefixed: bool,
    contexts: BTreeMap<String, PathBuf>,
    catalog: Option<PathBuf>,
    pub horizon: f64,
    pub passes: u32,
}

impl Reading {
    pub fn options(&self) -> Result<ReadOptions, Error> {
        let options = ReadOptions::new().names(&self.names).lenient(self.lenient).dynamic_graph(self.dynamic_graph);
        let options = options.years(self.years).infer_edges(self.infer_edges).ground_rules(self.ground_rules);
        let options = set(options.prefixed(self.prefixed), self.predicate.as_deref(), ReadOptions::predicate);
        let options = self.prefixes.iter().fold(options, |options, (name, iri)| options.prefix(name, iri));
        let options = self.contexts.iter().fold(options, |options, (url, file)| options.context(url, file));
        let options = set(options, self.catalog.as_deref(), ReadOptions::catalog);
        let options = set(options, self.min_confidence, ReadOptions::min_confidence);
        self.map.iter().try_fold(options, |options, (name, role)| Ok(options.map(name, role.parse()?)))
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Running {
    profile: Option<String>,
    trivial: bool,
    persistent: bool,
    update: Option<String>,
    on_conflict: Option<String>,
    propagate: Option<String>,
    given: Vec<String>,
    samples: Option<u64>,
    seed: Option<u64>,
    timeout: Option<f64>,
    max_triples: Option<u64>,
    max_rounds: Option<u64>,
    graph: Option<String>,
    tick: Option<String>,
    start: Option<When>,
    end: Option<When>,
    steps: Option<u64>,
    until_changes: Option<u64>,
    until_delta: Option<f64>,
}

impl Running {
    pub fn options(&self) -> Result<RunOptions, Error> {
        let profiles = [("rdfs", Profile::Rdfs), ("owl-rl", Profile::OwlRl), ("owl-dl", Profile::OwlDl)];
        let updates = [("intersect", Update::Intersect), ("override", Update::Override)];
        let policies =
            [("unknown", OnConflict::Unknown), ("override", OnConflict::Override), ("fail", OnConflict::Fail)];
        let t_norms = [
            ("min", Some(TNorm::Min)),
            ("product", Some(TNorm::Product)),
            ("lukasiewicz", Some(TNorm::Lukasiewicz)),
            ("independent", None),
        ];
        let all = RunOptions::new().trivial(self.trivial).persistent(self.persistent);
        let all = set(all, choose("profile", self.profile.as_deref(), &profiles)?, RunOptions::profile);
        let all = set(all, choose("update", self.update.as_deref(), &updates)?, RunOptions::update);
        let all = set(all, choose("on_conflict", self.on_conflict.as_deref(), &policies)?, RunOptions::on_conflict);
        let settings =
            set(self.given.iter().fold(Independent::new(), Independent::given), self.samples, Independent::samples);
        let settings = set(set(settings, self.seed, Independent::seed), seconds(self.timeout)?, Independent::timeout);
        let own = [
            ("given", !self.given.is_empty()),
            ("samples", self.samples.is_some()),
            ("seed", self.seed.is_some()),
            ("timeout", self.timeout.is_some()),
        ];
        let all = match (choose("propagate", self.propagate.as_deref(), &t_norms)?, own.iter().find(|own| own.1)) {
            (Some(None), _) => all.independent(settings),
            (_, Some((name, _))) => {
                return Err(Error::InvalidOption(format!("{name} needs propagate=\"independent\"")));
            }
            (t_norm, None) => set(all, t_norm.flatten(), RunOptions::propagate),
        };
        let all = set(all, self.graph.as_deref().map(iri).transpose()?, RunOptions::graph);
        let all = set(set(all, self.max_triples, RunOptions::max_triples), self.max_rounds, RunOptions::max_rounds);
        let all = set(set(all, self.steps, RunOptions::steps), self.until_changes, RunOptions::until_changes);
        let all = set(all, self.tick.as_deref().map(|text| duration("tick", text)).transpose()?, RunOptions::tick);
        let [start, end] = [&self.start, &self.end].map(|own| own.as_ref().map(When::time).transpose());
        let all = set(set(all, start?, RunOptions::start), end?, RunOptions::end);
        Ok(set(all, self.until_delta, RunOptions::until_delta))
    }
}

#[derive(FromPyObject)]
pub struct Solving {
    strict: bool,
    method: String,
    timeout: Option<f64>,
    logic: String,
    coherent: bool,
    certain: bool,
    properties: bool,
    independent: bool,
}

impl Solving {
    pub fn options(&self) -> Result<CheckOptions, Error> {
        let methods = [("auto", Method::Auto), ("columns", Method::Columns), ("potentials", Method::Potentials)];
        let logics = [("auto", Logic::Auto), ("el", Logic::El), ("dl", Logic::Dl)];

        let all = CheckOptions::new()
            .strict(self.strict)
            .coherent(self.coherent)
            .certain(self.certain)
            .properties(self.properties);
        let all = set(all, choose("method", Some(&self.method), &methods)?, CheckOptions::method);
        let all = set(all, choose("logic", Some(&self.logic), &logics)?, CheckOptions::logic);
        Ok(set(all.independent(self.independent), seconds(self.timeout)?, CheckOptions::timeout))
    }
}

/// The seconds, the paths, the seed and the most atoms in a body.
#[derive(FromPyObject)]
pub struct Learning(Option<f64>, Option<u64>, u64, Option<usize>);

impl Learning {
    pub fn options(&self) -> Result<LearnOptions, Error> {
        let options = set(LearnOptions::new().seed(self.2), seconds(self.0)?, LearnOptions::time);
        Ok(set(set(options, self.1, LearnOptions::paths), self.3, LearnOptions::max_length))
    }
}

/// The candidates to keep, the score and the steps.
#[derive(FromPyObject)]
pub struct Ranking(usize, String, u64);

impl Ranking {
    pub fn options(&self) -> Result<RankOptions, Error> {
        let scoring = choose("score", Some(&self.1), &[("max", Scoring::Max), ("noisy-or", Scoring::NoisyOr)])?;
        Ok(set(RankOptions::new().top(self.0).steps(self.2), scoring, RankOptions::scoring))
    }
}
