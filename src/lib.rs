//! A reasoner for RDF knowledge graphs whose facts are uncertain and change over time.
//!
//! Load data into a [`Reasoner`], add rules, which are SPARQL CONSTRUCT queries, and [`run`](Reasoner::run) them.
//! The [`Inference`] has every triple's [`Bound`] at every step, answers SPARQL queries and writes RDF.
//!
//! ```
//! use annolog::oxigraph::model::{NamedNode, Triple};
//! use annolog::{Reasoner, RunOptions, Source};
//!
//! let data = "PREFIX : <http://example.org/> PREFIX an: <urn:annolog:>
//!             :mine :supplies :smelter ; a :Down {| an:lower 0.8 ; an:from 2 |} .";
//! let rules = "CONSTRUCT { ?buyer a :Down {| an:lower ?risk ; an:after 1 |} }
//!              WHERE { ?s :supplies ?buyer ; a :Down {| an:lower ?l |} BIND(0.5 * ?l AS ?risk) }";
//!
//! let mut reasoner = Reasoner::new();
//! reasoner.load(Source::text("data", data))?;
//! reasoner.add_rules(Source::text("rules", rules))?;
//! let result = reasoner.run(&RunOptions::new())?;
//!
//! let name = |local| NamedNode::new_unchecked(format!("http://example.org/{local}"));
//! let down = Triple::new(name("smelter"), annolog::oxigraph::model::vocab::rdf::TYPE, name("Down"));
//! assert_eq!(result.bound(&down, 2)?.to_string(), "[0, 1]");
//! assert_eq!(result.bound(&down, 3)?.to_string(), "[0.4, 1]");
//! # Ok::<(), annolog::Error>(())
//! ```
//!
//! Parallel work runs on the current [rayon](https://docs.rs/rayon) pool, and its size never shows in a result.

#[cfg(feature = "server")]
#[doc(hidden)]
pub mod browse;
mod check;
#[cfg(feature = "cluster")]
#[doc(hidden)]
pub mod cluster;
mod columns;
mod completion;
mod dates;
mod edit;
mod error;
mod evidence;
mod explain;
mod export;
mod inference;
mod layers;
mod lowered;
mod output;
mod query;
mod reasoner;
mod rule_set;
mod simulation;
mod store;
mod validate;

/// The version of Oxigraph whose terms, formats and query results this API uses.
///
/// ```
/// let alice = annolog::oxigraph::model::NamedNode::new("http://example.org/alice").unwrap();
/// ```
pub use oxigraph;

pub use check::{AssertOptions, Check, CheckOptions, Probability, Reason, Relatives, Repair, Taxonomy, World};
pub use completion::{
    Candidate, LearnOptions, LearnedRules, Metrics, Prediction, Predictions, Question, RankOptions, Ranking, Scoring,
};
pub use edit::Edit;
pub use error::Error;
pub use evidence::{Edge, Edges, EvidenceGraph, EvidenceOptions};
pub use explain::{ExplainOptions, Explanation};
pub use export::Export;
pub use inference::{Inference, RuleStats, Stats};
pub use layers::*;
pub use output::{OutputOptions, Reification, Statement, write_rows, write_triples};
pub use query::{OnDemand, QueryOptions};
pub use reasoner::{Progress, Reasoner};
pub use simulation::{Change, Simulation, WatchOptions};
pub use store::Store;
pub use validate::{Shapes, ValidateOptions, Validation, Violation};
#[doc(hidden)]
pub use {columns::Column, columns::Columns, inference::chance::Compiled};
