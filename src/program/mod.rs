//! Rules as plain data.

mod body;
mod builder;
mod dependencies;
mod expression;
mod functions;
mod head;
mod print;
mod rule;

pub(crate) use body::{Arg, Atom, Body, Clause, Nested, PartId, Path, PathAtom, Scope, Slot, Table, TableKind, Uses};
pub(crate) use builder::Builder;
pub(crate) use dependencies::{Dependencies, Instance, Read, Stratum};
pub(crate) use expression::{Aggregate, Comparison, Expr, Fold, Function};
pub(crate) use functions::{Callback, Functions};
pub(crate) use head::{Head, HeadTerm, rdf_triple};
pub(crate) use print::{Printer, turned};
pub use rule::TNorm;
pub(crate) use rule::{Rule, rule_error};
