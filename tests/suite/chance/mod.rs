//! Independent probabilities.

mod ontologies;
mod problog;
mod referee;
