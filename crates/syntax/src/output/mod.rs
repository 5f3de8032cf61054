//! The writers that need no result: any triples, and a query's rows.

mod rows;
mod triples;
mod xml;

pub use rows::{RowFormat, write_rows};
pub use triples::{NO_TRIPLE_TERMS, inexpressible, serialize};
