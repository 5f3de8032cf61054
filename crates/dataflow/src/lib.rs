//! annolog's rules on several machines. Use the crate `annolog`: this one may change in any release.
//!
//! Every process runs the same code on a few threads, the *workers*, and each worker *owns* a part of the terms and the
//! triples about them. A worker's [`Site`] has what it takes to act together with the others. So a function that takes a
//! site is *collective*: all workers call it, in the same order.
//!
//! 1. [`cluster`] connects the processes, and watches for one that fails.
//! 2. [`load`] reads each worker's share of the files, and sends each statement to the owner of its subject.
//! 3. `flow` compiles a [`Program`](annolog_program::Program) to a differential dataflow (McSherry and others, 2013). Its
//!    times are pairs of a step and a round.
//! 4. [`run`] fits a profile, and feeds the dataflow the facts and the delayed heads, step by step.
//! 5. [`output`] writes each worker's triples, and [`query`] gathers an answer.

#![allow(missing_docs, reason = "only the crate `annolog` is a promise to users")]

pub mod cluster;
mod constants;
mod data;
mod equality;
mod error;
mod flow;
pub mod load;
pub mod output;
mod profile;
pub mod query;
pub mod refusals;
pub mod run;
mod site;
pub mod status;
mod store;
mod terms;

pub use error::{Error, Result};
pub use site::Site;
