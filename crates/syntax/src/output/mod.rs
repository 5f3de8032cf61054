//! The writers that need no result: any triples, whole documents, and a query's rows.

mod alignment;
mod dataset;
mod format;
mod order;
mod owl;
mod rows;
mod speller;
mod triples;
mod turtle;
mod xml;

pub use dataset::Dataset;
pub use format::Format;
pub use rows::{RowFormat, write_rows};
pub use triples::{NO_TRIPLE_TERMS, inexpressible, serialize};

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
