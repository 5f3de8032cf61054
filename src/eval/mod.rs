//! Matching a body against a graph. Rules and queries share it, so a body means the same in both.

mod aggregate;
mod budget;
mod cost;
mod expression;
mod functions;
mod matcher;
mod order;
mod path;
mod plan;
mod table;
mod value;

pub(crate) use budget::Budget;
pub(crate) use plan::{Goal, Planner};
pub(crate) use table::Rows;
pub(crate) use value::Value;

use crate::graph::{Flow, GO_ON, Graph, Part};
use crate::input::Statements;
use crate::model::{Bound, Dictionary, Id, Span, Triple};
use crate::rules::Scope;

pub(crate) type TripleTest<'a> = &'a (dyn Fn(Triple) -> bool + Sync);

/// Every triple's past, for patterns with `an:from` or `an:until`.
pub(crate) trait Timeline: Sync {
    /// The triples that are known at some step.
    fn triples(&self) -> &Graph;
    fn spans(&self, triple: Triple) -> Vec<(Span, Bound)>;
}

/// All that a body can read. Nothing in it changes during a match, so threads share it without locks.
#[derive(Clone, Copy)]
pub(crate) struct World<'a> {
    pub terms: &'a Dictionary,
    pub state: &'a Graph,
    /// Which triples of `state` are in the default graph, if not all are.
    pub admits: Option<TripleTest<'a>>,
    pub statements: &'a Statements,
    /// The input's named graphs that `GRAPH` may read, sorted.
    pub graphs: &'a [Id],
    pub inferred: Option<&'a Graph>,
    pub timeline: Option<&'a dyn Timeline>,

    /// Triples that a conflict made unknown, even to a closed world.
    pub is_withdrawn: TripleTest<'a>,
    pub budget: &'a Budget,
}

impl World<'_> {
    /// Visits the triples of `bounds` that fit the pattern and lie in `scope`, each with its graph if that is named.
    /// `graph` is the value of the scope's variable, if it has one yet.
    pub fn scan(
        &self,
        bounds: &Graph,
        (scope, graph): (Scope, Option<Id>),
        pattern: [Option<Id>; 3],
        visit: &mut dyn FnMut(Triple, Bound, Option<Id>) -> Flow,
    ) -> Flow {
        match scope {
            Scope::Default => bounds.scan(pattern, Part::WHOLE, |triple, bound| {
                if self.admits.is_none_or(|admits| admits(triple)) { visit(triple, bound, None) } else { GO_ON }
            }),
            Scope::Inferred => self.inferred.map_or(GO_ON, |inferred| {
                inferred.scan(pattern, Part::WHOLE, |triple, bound| visit(triple, bound, None))
            }),
            Scope::Named(name) => {
                let [s, p, o] = pattern;
                self.statements.named.scan([s, p, o, name.constant().or(graph)], |triple, graph| {
                    let bound = bounds.get(triple);
                    let is_visible = bound.is_known() && self.graphs.binary_search(&graph).is_ok();
                    if is_visible { visit(triple, bound, Some(graph)) } else { GO_ON }
                })
            }
        }
    }
}
