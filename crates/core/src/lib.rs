//! The data that every layer of annolog shares. Use the crate `annolog`: this one may change in any release.
//!
//! Each RDF term gets a number in a [`Dictionary`](model::Dictionary), so a triple is three `u32`. How true a triple is,
//! is a [`Bound`](model::Bound): an interval within \[0, 1\], where \[0, 1\] itself means that nothing is known. A
//! [`Graph`](graph::Graph) gives every triple a bound, and stores only those that are known. [`facts`] says what the
//! input states, and a [`Budget`](budget::Budget) is how long work learns that it has to stop.
//!
//! ```
//! use annolog_core::graph::Graph;
//! use annolog_core::model::{Bound, Dictionary};
//!
//! let mut terms = Dictionary::default();
//! let [ann, knows, bob] = ["urn:ann", "urn:knows", "urn:bob"].map(|iri| terms.intern_iri(iri));
//! let mut graph = Graph::default();
//! graph.set_all(vec![([ann, knows, bob], Bound::new(0.7, 1.0).unwrap())]);
//! assert_eq!(graph.objects(ann, knows), [bob]);
//! assert_eq!(graph.get([bob, knows, ann]), Bound::UNKNOWN);
//! ```

#![allow(missing_docs, reason = "only the crate `annolog` is a promise to users")]

pub mod budget;
mod error;
pub mod facts;
pub mod graph;
pub mod interrupt;
pub mod machine;
pub mod model;

pub use error::{Error, Result};
