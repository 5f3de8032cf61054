//! The parts of a store that are JSON. The names of these fields are the format: add to them, but never rename one.

use crate::engine::{OnConflict, RunOptions, Update};
use crate::facts::{ReadOptions, Role};
use crate::input::Text;
use crate::program::TNorm;
use crate::program::passes::Profile;
use oxigraph::model::NamedNode;
use serde::{Deserialize, Serialize};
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
pub(super) struct Reading {
    names: Option<String>,
    lenient: bool,
    dynamic_graph: bool,
    infer_edges: bool,
    ground_rules: bool,
    min_confidence: f64,
    #[serde(default)]
    roles: BTreeMap<String, StoredRole>,
    predicate: Option<String>,
    #[serde(default)]
    prefixes: BTreeMap<String, String>,
    #[serde(default)]
    prefixed: bool,
    #[serde(default)]
    contexts: BTreeMap<String, std::path::PathBuf>,
}

/// A role, stored by its name.
#[derive(Clone, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
struct StoredRole(Role);

impl From<StoredRole> for String {
    fn from(role: StoredRole) -> Self {
        role.0.to_string()
    }
}

impl TryFrom<String> for StoredRole {
    type Error = crate::Error;

    fn try_from(name: String) -> crate::error::Result<Self> {
        name.parse().map(Self)
    }
}

impl From<ReadOptions> for Reading {
    fn from(options: ReadOptions) -> Self {
        let ReadOptions {
            names,
            lenient,
            dynamic_graph,
            infer_edges,
            ground_rules,
            min_confidence,
            roles,
            predicate,
            prefixes,
            prefixed,
            contexts,
        } = options;
        let roles = roles.into_iter().map(|(name, role)| (name, StoredRole(role))).collect();
        Self {
            names,
            lenient,
            dynamic_graph,
            infer_edges,
            ground_rules,
            min_confidence,
            roles,
            predicate,
            prefixes,
            prefixed,
            contexts,
        }
    }
}

impl From<Reading> for ReadOptions {
    fn from(reading: Reading) -> Self {
        let Reading {
            names,
            lenient,
            dynamic_graph,
            infer_edges,
            ground_rules,
            min_confidence,
            roles,
            predicate,
            prefixes,
            prefixed,
            contexts,
        } = reading;
        let roles = roles.into_iter().map(|(name, role)| (name, role.0)).collect();
        Self {
            names,
            lenient,
            dynamic_graph,
            infer_edges,
            ground_rules,
            min_confidence,
            roles,
            predicate,
            prefixes,
            prefixed,
            contexts,
        }
    }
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
const PROFILES: Names<Option<Profile>> =
    &[("none", None), ("rdfs", Some(Profile::Rdfs)), ("owl-rl", Some(Profile::OwlRl))];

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
