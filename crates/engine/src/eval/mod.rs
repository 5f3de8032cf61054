//! Matching a body against a graph. Rules and queries share it, so a body means the same in both.

mod aggregate;
mod cast;
mod cost;
mod expression;
mod footprint;
mod functions;
mod group;
mod kept;
mod keyed;
pub(crate) mod lines;
mod matcher;
mod measure;
mod meet;
mod memory;
mod ops;
mod order;
mod path;
mod plan;
mod probe;
mod reachability;
mod running;
mod seeds;
mod standing;
mod sweeper;
mod table;
mod time;
mod touched;

pub use aggregate::Tally;
pub(crate) use aggregate::counts;
pub use expression::compare;
pub use footprint::Pattern;
pub use kept::KeptGroups;
pub(crate) use matcher::{Matcher, bound_values, term_values};
pub(crate) use order::SortKey;
pub use plan::{Goal, Plan, Planner};
pub use seeds::Seeds;
pub use standing::{Standing, Turnover};
pub(crate) use sweeper::Sweeper;
pub use table::Rows;
pub(crate) use table::{RowKey, compare_keys};
pub use touched::{Change, Changes, Side, Touch, Versions};

use annolog_core::budget::Budget;
use annolog_core::facts::Statements;
use annolog_core::graph::{Equalities, Flow, GO_ON, Graph, Part};
use annolog_core::model::{Bound, Dictionary, Id, Key, Span, Triple, vocab};
use annolog_program::{Body, Rule, Scope};

pub type TripleTest<'a> = &'a (dyn Fn(Triple) -> bool + Sync);

/// Every triple's past, for patterns with `an:from` or `an:until`.
pub trait Timeline: Sync {
    /// The triples that are known at some step.
    fn triples(&self) -> &Graph;
    fn spans(&self, triple: Triple) -> Vec<(Span, Bound)>;
}

/// When to use a method that pays only on large inputs. Tests force each way, and compare the answers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Shortcuts {
    #[default]
    WhereTheyPay,
    Always,
    Never,
}

impl Shortcuts {
    pub fn allow(self, pays: bool) -> bool {
        self == Self::Always || (self == Self::WhereTheyPay && pays)
    }
}

/// All that a body can read. Nothing in it changes during a match, so threads share it without locks.
#[derive(Clone, Copy)]
pub struct World<'a> {
    pub terms: &'a Dictionary,
    pub state: &'a Graph,
    /// If given, `state` only says which triples to ask about, and this gives their bounds.
    pub as_of: Option<&'a (dyn Fn(Triple) -> Bound + Sync)>,
    /// Which triples of `state` are in the default graph, if not all are.
    pub admits: Option<TripleTest<'a>>,
    /// If given, a triple of `state` is seen under all the names of its ends.
    pub equalities: Option<&'a Equalities>,
    pub statements: &'a Statements,
    /// The input's named graphs that `GRAPH` may read, sorted.
    pub graphs: &'a [Id],
    pub inferred: Option<&'a Graph>,
    pub timeline: Option<&'a dyn Timeline>,

    /// Triples that a conflict made unknown, even to a closed world.
    pub is_withdrawn: TripleTest<'a>,
    /// The groups of the one rule that is matched, if they are kept, and which of their versions goes with `state`.
    pub kept: Option<(&'a KeptGroups, Side)>,
    pub shortcuts: Shortcuts,
    pub budget: &'a Budget,
}

impl<'a> World<'a> {
    /// A graph as it is stored, with no named graphs and no past.
    pub fn bare(terms: &'a Dictionary, state: &'a Graph, statements: &'a Statements, budget: &'a Budget) -> Self {
        Self {
            terms,
            state,
            as_of: None,
            admits: None,
            equalities: None,
            statements,
            graphs: &[],
            inferred: None,
            timeline: None,
            is_withdrawn: &|_| false,
            kept: None,
            shortcuts: Shortcuts::default(),
            budget,
        }
    }

    /// The stored graph as a user's rule sees it.
    pub fn for_user(
        self,
        rule: &Rule,
        admits: Option<TripleTest<'a>>,
        equalities: &'a Equalities,
        is_withdrawn: TripleTest<'a>,
    ) -> Self {
        let equalities = Some(equalities).filter(|equalities| !equalities.is_empty());
        let graphs = if rule.reads_input { self.statements.named.names() } else { &[] };
        Self { admits, equalities, graphs, is_withdrawn, ..self }
    }

    /// At least as many triples as the body reads.
    pub fn size_of_input(&self, body: &Body) -> usize {
        let size = |predicate| self.state.relation(predicate).map_or(0, |relation| relation.len());
        let of_key = |key| match key {
            Key::Property(predicate) => size(predicate),
            Key::Class(_) | Key::AnyClass => size(vocab::TYPE),
            Key::Any => self.state.len(),
        };
        body.reads().iter().map(|read| of_key(read.key)).sum()
    }

    /// The triples that a stored one stands for.
    pub fn spellings(&self, triple: Triple) -> impl Iterator<Item = Triple> {
        let spelled = self.equalities.into_iter().flat_map(move |equalities| equalities.spellings(triple, [None; 2]));
        spelled.chain(self.equalities.is_none().then_some(triple))
    }

    fn bound(&self, bounds: &Graph, triple: Triple) -> Bound {
        let stored = self.stored(triple);
        self.as_of.map_or_else(|| bounds.get(stored), |as_of| as_of(stored))
    }

    #[inline]
    pub fn stored(&self, triple: Triple) -> Triple {
        self.equalities.map_or(triple, |equalities| equalities.stored(triple))
    }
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
            Scope::Default => {
                let mut visit = |triple, bound| {
                    let bound: Bound = if self.as_of.is_some() { self.bound(bounds, triple) } else { bound };
                    if bound.is_known() && self.admits.is_none_or(|admits| admits(triple)) {
                        visit(triple, bound, None)
                    } else {
                        GO_ON
                    }
                };
                let Some(equalities) = self.equalities else { return bounds.scan(pattern, Part::WHOLE, visit) };
                let [s, p, o] = pattern;
                let stored = |end: Option<Id>| end.map(|name| equalities.representative(name));
                bounds.scan([stored(s), p, stored(o)], Part::WHOLE, |triple, bound| {
                    equalities.spellings(triple, [s, o]).try_for_each(|triple| visit(triple, bound))
                })
            }
            Scope::Inferred => self.inferred.map_or(GO_ON, |inferred| {
                inferred.scan(pattern, Part::WHOLE, |triple, bound| visit(triple, bound, None))
            }),
            Scope::Named(name) => {
                let [s, p, o] = pattern;
                self.statements.named.scan([s, p, o, name.constant().or(graph)], |triple, graph| {
                    let bound = self.bound(bounds, triple);
                    let is_visible = bound.is_known() && self.graphs.binary_search(&graph).is_ok();
                    if is_visible { visit(triple, bound, Some(graph)) } else { GO_ON }
                })
            }
        }
    }
}
