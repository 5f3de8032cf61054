//! annolog's reasoning about OWL axioms. Use the crate `annolog`: this one may change in any release.
//!
//! [`ontology`] reads axioms from triples, each certain or with bounds on its probability. A [`Prover`] tells what
//! follows from some of them. It has two reasoners: `el` classifies what lies in OWL 2 EL, by saturation as in ELK
//! (Kazakov, Krötzsch and Simančík, 2014), and `dl` takes all of OWL 2 DL. A [`Justifier`] finds the axioms behind an answer.
//!
//! [`pgel`] decides whether the probabilities can all hold. A *world* is a consistent choice of the uncertain axioms, and
//! the question is whether some distribution over worlds gives each axiom its probability. If `:a a :A` and `:a a :B` each
//! have at least 0.6 and the two classes are disjoint, no world has both, so they need 1.2 together and can have 1. There
//! are too many worlds to list, so a linear program asks for them one at a time, and a minimum cut finds each, as in
//! Ijano Lopes's "Tractable Probabilistic Description Logic" (2021). [`clash`] puts such an argument into words.

#![allow(missing_docs, reason = "only the crate `annolog` is a promise to users")]

pub mod clash;
mod data;
mod dl;
mod el;
mod error;
mod interpretation;
mod justify;
mod module;
pub mod ontology;
pub mod pgel;
mod prover;
mod question;
mod signature;
mod split;

pub use dl::{Findings, Request};
pub use el::Subsumers;
pub use error::{Error, Result};
pub use justify::Justifier;
pub use prover::{Logic, Prover};
pub use question::Question;
pub use split::{Part, Parts};
