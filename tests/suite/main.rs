//! All integration tests, in one binary so that they link once.
//!
//! Those marked `#[ignore]` read public data from the folder that `ANNOLOG_TEST_DATA` names.

mod calendar;
mod cases;
mod chance;
#[cfg(feature = "cluster")]
mod cluster;
mod command_line;
mod dl;
mod dl_referee;
mod docs;
mod edits;
mod el_referee;
mod evidence;
mod files;
mod layers;
mod learned;
mod library;
mod on_demand;
mod owl_entailment;
mod owl_files;
mod probabilities;
mod random_sparql;
mod real_data;
mod referee;
mod release;
mod shapes;
mod shortcuts;
#[rustfmt::skip] // One line for each item.
mod released_api;
mod rl_referee;
#[cfg(feature = "server")]
mod server;
mod simulation;
mod sparql_peer;
mod store;
mod supply_chain;
mod support;
mod w3c_entailment;
mod w3c_queries;
mod w3c_shacl;
mod w3c_syntax;
mod w3c_updates;
mod writers;
