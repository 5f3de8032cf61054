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
//! The modules group the other names by task. Each name is also at the top of the crate, so `annolog::Source` is
//! [`input::Source`].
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
pub use oxigraph;

pub use error::Error;
pub use layers::{Bound, Interrupt};
pub use {inference::Inference, reasoner::Reasoner};

/// Saying what a [`Reasoner`] reads, and how.
pub mod input {
    pub use crate::layers::{ReadOptions, Role, Source, UnknownRole};
}

/// Setting up a run of the rules, and learning how it went.
pub mod reasoning {
    pub use crate::inference::{RuleStats, Stats};
    pub use crate::layers::{Conflict, Inconsistency, Independent, OnConflict, Profile, RunOptions, TNorm, Update};
    pub use crate::reasoner::Progress;
}

/// Querying an [`Inference`], and writing it out.
pub mod results {
    pub use crate::export::Export;
    pub use crate::layers::{Format, RowFormat};
    pub use crate::output::{OutputOptions, Reification, Statement, write_rows, write_triples};
    pub use crate::query::{OnDemand, QueryOptions};
}

/// Why a triple holds, or why it does not. Start with [`Inference::explain`].
pub mod proofs {
    pub use crate::explain::{ExplainOptions, Explanation, ProofKind, ProofNode};
}

/// Dates, and runs that go on as events arrive.
pub mod timeline {
    pub use crate::layers::{Clock, InvalidTime, Length, Time};
    pub use crate::simulation::{Change, Simulation, WatchOptions};
}

/// Checking, classifying and repairing OWL, with or without probabilities. Start with [`Reasoner::check`].
pub mod ontologies {
    pub use crate::check::{
        AssertOptions, Check, CheckOptions, Probability, Reason, Relatives, Repair, Taxonomy, World,
    };
    pub use crate::layers::{Axiom, Clash, Logic, Method};
}

/// Validating with SHACL. Start with [`Inference::validate`].
pub mod shapes {
    pub use crate::validate::{Shapes, ValidateOptions, Validation, Violation};
}

/// Deriving evidence along paths.
pub mod paths {
    pub use crate::evidence::{Edge, Edges, EvidenceGraph, EvidenceOptions};
}

/// Learning rules from a graph, and predicting links with them.
pub mod learning {
    pub use crate::completion::{
        Candidate, LearnOptions, LearnedRules, Metrics, Prediction, Predictions, Question, RankOptions, Ranking,
        Scoring,
    };
}

/// Changing a result, and keeping it on disk.
pub mod storage {
    pub use crate::{edit::Edit, store::Store};
}

#[doc(hidden)]
pub use {columns::Column, columns::Columns, inference::chance::Compiled, layers::thread_pool};
#[doc(no_inline)]
pub use {
    input::*, learning::*, ontologies::*, paths::*, proofs::*, reasoning::*, results::*, shapes::*, storage::*,
    timeline::*,
};

#[cfg(doctest)]
#[doc = include_str!("../docs/guides/library.md")]
struct Guide;
