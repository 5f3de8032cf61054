//! annolog's rules as plain data. Use the crate `annolog`: this one may change in any release.
//!
//! Every rule language is read into one form, so that the engine, the proofs and the passes know only that. A [`Rule`] has
//! a [`Body`] and some [`Head`]s. The body is a set of [`Clause`]s over numbered slots, and a *row* gives each slot a
//! value. For each row that satisfies all clauses, each head gives a triple a bound. This is Datalog with SPARQL's
//! operators, annotated as in Kifer and Subrahmanian's generalized annotated logic (1992).
//!
//! A front end makes rules with a [`Builder`]. The [`passes`] then turn a [`Program`] into one that is ready to run.
//!
//! ```
//! use annolog_core::{facts::Names, model::Dictionary};
//! use annolog_program::{Arg, Builder, Head, Printer};
//!
//! let (mut terms, mut builder) = (Dictionary::default(), Builder::default());
//! let (a, knows, b) = (builder.variable("a"), Arg::Constant(terms.intern_iri("urn:knows")), builder.variable("b"));
//! let body = vec![builder.premise([a, knows, b])];
//! let rule = builder.rule("mutual", "an example", body, vec![Head::new([b, knows, a])]);
//!
//! let names = Names { terms: &terms, prefixes: &Default::default(), graph: &Default::default() };
//! assert_eq!(Printer::new(&rule.names, names).rule(&rule), "CONSTRUCT { ?b <urn:knows> ?a } WHERE { ?a <urn:knows> ?b }");
//! ```

#![allow(missing_docs, reason = "only the crate `annolog` is a promise to users")]

mod builder;
mod dependencies;
mod error;
mod outline;
pub mod passes;
mod print;
mod program;
mod rule;

pub use builder::Builder;
pub use dependencies::{Dependencies, Instance, Read, Reading};
pub use error::{Error, Result};
pub use outline::{Outline, Region};
pub use print::{Printer, turned};
pub use program::{EQUAL_VALUES, INCONSISTENCY, Mode, Program, Stratum};
pub use rule::*;
