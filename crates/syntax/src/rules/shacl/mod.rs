//! SHACL: its shapes as plain data for the validator, and its rules in the rule form.

mod conditions;
mod graph;
mod path;
mod prebinding;
mod queries;
mod read;
mod rules;
mod shape;

pub use graph::{SH, ShapesGraph, unused};
pub use path::{path_text, path_triples};
pub use queries::{Query, SHAPES_GRAPH};
pub use read::read_shapes;
pub(super) use rules::read_rules;
pub use shape::{Constraint, Shape, ShapeId, Shapes, Target, Test, are_unordered, is_well_formed};
