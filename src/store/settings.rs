//! The parts of a store that are JSON. The names of these fields are the format: add to them, but never rename one.

use annolog_core::facts::{ReadOptions, Role};
use annolog_engine::{OnConflict, RunOptions, Update, chance::Independent};
use annolog_program::TNorm;
use annolog_program::passes::Profile;
use annolog_syntax::input::Text;
use oxigraph::model::NamedNode;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Serialize, Deserialize)]
pub(super) struct Settings {
    pub rules: Vec<(File, Reading)>,
    pub paths: Vec<File>,
    pub passes: Option<u32>,
    pub horizon: Option<f64>,
    pub reading: Reading,
    pub run: Running,
    pub prefixes: Vec<(String, String)>,
    pub has_fallback_prefix: bool,
    #[serde(default)]
    pub mapped_columns: BTreeSet<String>,
    pub warnings: Vec<String>,
    /// The name and the warnings of each.
    pub documents: Vec<(String, Vec<String>)>,
    pub blank_nodes: u64,
}

#[derive(Serialize, Deserialize)]
pub(super) struct File {
    name: String,
    base: Option<String>,
    content: String,
}

impl From<&Text> for File {
    fn from(Text { name, base, content }: &Text) -> Self {
        Self { name: name.clone(), base: base.clone(), content: content.clone() }
    }
}

impl From<File> for Text {
    fn from(File { name, base, content }: File) -> Self {
        Self { name, base, content }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Reading(#[serde(with = "StoredReadOptions")] pub ReadOptions);

#[derive(Serialize, Deserialize)]
#[serde(remote = "ReadOptions")]
struct StoredReadOptions {
    names: Option<String>,
    lenient: bool,
    dynamic_graph: bool,
    infer_edges: bool,
    ground_rules: bool,
    min_confidence: f64,
    #[serde(default, serialize_with = "write_roles", deserialize_with = "read_roles")]
    roles: BTreeMap<String, Role>,
    predicate: Option<String>,
    #[serde(default)]
    prefixes: BTreeMap<String, String>,
    #[serde(default)]
    prefixed: bool,
    #[serde(default)]
    contexts: BTreeMap<String, std::path::PathBuf>,
    #[serde(default)]
    years: bool,
    catalog: Option<std::path::PathBuf>,
}

fn write_roles<S: Serializer>(roles: &BTreeMap<String, Role>, to: S) -> Result<S::Ok, S::Error> {
    to.collect_map(roles.iter().map(|(column, role)| (column, role.to_string())))
}

fn read_roles<'a, D: Deserializer<'a>>(from: D) -> Result<BTreeMap<String, Role>, D::Error> {
    let names = BTreeMap::<String, String>::deserialize(from)?;
    names.into_iter().map(|(column, role)| Ok((column, role.parse().map_err(de::Error::custom)?))).collect()
}

#[derive(Serialize, Deserialize)]
pub(super) struct Running {
    steps: Option<u64>,
    persistent: bool,
    update: String,
    on_conflict: String,
    propagate: String,
    until_changes: Option<u64>,
    until_delta: Option<f64>,
    max_triples: Option<u64>,
    max_rounds: Option<u64>,
    graph: Option<String>,
    profile: String,
    trivial: bool,
    tick: Option<std::time::Duration>,
    /// Each is a step, or a moment in ISO 8601.
    start: Option<String>,
    end: Option<String>,
    /// With independent probabilities: the conditions, the samples and the seed.
    independent: Option<(Vec<String>, Option<u64>, u64)>,
}

type Names<T> = &'static [(&'static str, T)];
const UPDATES: Names<Update> = &[("intersect", Update::Intersect), ("override", Update::Override)];
const POLICIES: Names<OnConflict> =
    &[("unknown", OnConflict::Unknown), ("override", OnConflict::Override), ("fail", OnConflict::Fail)];
const T_NORMS: Names<Option<TNorm>> = &[
    ("none", None),
    ("min", Some(TNorm::Min)),
    ("product", Some(TNorm::Product)),
    ("lukasiewicz", Some(TNorm::Lukasiewicz)),
];
const PROFILES: Names<Option<Profile>> = &[
    ("none", None),
    ("rdfs", Some(Profile::Rdfs)),
    ("owl-rl", Some(Profile::OwlRl)),
    ("owl-dl", Some(Profile::OwlDl)),
];

impl Running {
    pub fn of(options: RunOptions) -> Self {
        fn name<T: PartialEq>(names: Names<T>, value: T) -> String {
            names.iter().find(|named| named.1 == value).expect("every value has a name").0.into()
        }
        let RunOptions {
            steps,
            persistent,
            update,
            on_conflict,
            propagate,
            until_changes,
            until_delta,
            max_triples,
            max_rounds,
            graph,
            profile,
            trivial,
            shortcuts: _,
            tick,
            start,
            end,
            asked_at: _,
            independent,
        } = options;
        let (update, on_conflict, propagate, profile) =
            (name(UPDATES, update), name(POLICIES, on_conflict), name(T_NORMS, propagate), name(PROFILES, profile));
        Self {
            steps,
            persistent,
            update,
            on_conflict,
            propagate,
            until_changes,
            until_delta,
            max_triples,
            max_rounds,
            graph: graph.map(NamedNode::into_string),
            profile,
            trivial,
            tick,
            start: start.map(|time| time.to_string()),
            end: end.map(|time| time.last().to_string()),
            independent: independent.map(|own| (own.given, own.samples, own.seed)),
        }
    }

    pub fn options(self) -> Option<RunOptions> {
        fn value<T: Copy>(names: Names<T>, name: &str) -> Option<T> {
            names.iter().find(|named| named.0 == name).map(|named| named.1)
        }
        Some(RunOptions {
            update: value(UPDATES, &self.update)?,
            on_conflict: value(POLICIES, &self.on_conflict)?,
            propagate: value(T_NORMS, &self.propagate)?,
            profile: value(PROFILES, &self.profile)?,
            graph: self.graph.map(NamedNode::new_unchecked),
            steps: self.steps,
            persistent: self.persistent,
            until_changes: self.until_changes,
            until_delta: self.until_delta,
            max_triples: self.max_triples,
            max_rounds: self.max_rounds,
            trivial: self.trivial,
            shortcuts: Default::default(),
            tick: self.tick,
            start: self.start.map(|text| text.parse()).transpose().ok()?,
            end: self.end.map(|text| text.parse()).transpose().ok()?,
            asked_at: None,
            independent: self.independent.map(|(given, samples, seed)| Independent {
                given,
                samples,
                seed,
                timeout: None,
            }),
        })
    }
}

/// One acknowledged edit.
#[derive(Serialize, Deserialize)]
pub(super) struct Entry {
    /// In order, what each change deletes and inserts, as N-Quads with the labels that the store uses.
    pub changes: Vec<[String; 2]>,
    pub blank_nodes: u64,
}
