//! A body is a set of clauses over numbered slots, which may run in any order that gives each what it needs.
//!
//! SPARQL's scoping is already resolved. Two patterns share a slot only where both are sure to bind the variable.
//! A variable that may stay unbound has a slot of its own, and `Unify` joins it.

use super::{Aggregate, Expr};
use annolog_core::model::{Bound, Dictionary, Id, Key, Triple, Value};

/// The place of a variable's value in a row.
pub type Slot = usize;

/// Tells a rule's atoms, tables and nested bodies apart. A copy keeps the id of its original.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PartId(pub(crate) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arg {
    Slot(Slot),
    Constant(Id),
}

/// The graph that a pattern reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Default,
    /// The triples of the default graph that a named graph of the input states.
    Named(Arg),
    /// The output, as plain RDF.
    Inferred,
}

#[derive(Clone, Debug)]
pub struct Atom {
    pub id: PartId,
    pub terms: [Arg; 3],
    pub scope: Scope,
    /// A known triple matches if its bound lies within this one.
    pub within: Bound,
    pub lower: Option<Slot>,
    pub upper: Option<Slot>,
    /// The slots for the first and last step of a span, if the pattern ranges over the history.
    pub span: Option<[Slot; 2]>,
    /// Unknown triples of closed-world predicates match as false. Other clauses bind the terms.
    pub is_closed: bool,
    /// With `is_closed`: any other unknown triple matches too, with this bound.
    pub absent: Option<Bound>,
}

/// A property path that does not reduce to joins and unions.
#[derive(Clone, Debug)]
pub struct PathAtom {
    pub ends: [Arg; 2],
    pub path: Path,
    pub scope: Scope,
    pub within: Bound,
    /// Where to put the t-norm of the lower bounds along the best path.
    pub strength: Option<(super::TNorm, Slot)>,
    /// Between two free variables, an empty path exists only at a node of the graph.
    pub needs_node: bool,
}

#[derive(Clone, Debug)]
pub enum Path {
    Edge(Id),
    AnyEdgeBut(Vec<Id>),
    Reverse(Box<Path>),
    Sequence(Box<[Path; 2]>),
    Alternative(Box<[Path; 2]>),
    Repeat { path: Box<Path>, allows_none: bool, allows_many: bool },
}

/// A body that runs once for each row of the body around it.
#[derive(Clone, Debug)]
pub struct Nested {
    pub id: PartId,
    pub body: Body,
    /// The slots that it shares with the outside.
    pub inputs: Vec<Slot>,
}

/// Rows that are computed once, apart from the body around them.
#[derive(Clone, Debug)]
pub struct Table {
    pub id: PartId,
    pub kind: TableKind,
    /// The slot that each column binds, and whether every row has a value for it.
    pub columns: Vec<(Slot, bool)>,
    /// Inside `GRAPH ?g` the table is computed for each graph, which goes in this slot and in a last column.
    pub graph: Option<Slot>,
}

#[derive(Clone, Debug)]
pub enum TableKind {
    Values(Vec<Vec<Option<Id>>>),
    /// Its columns are the keys and then the aggregates.
    Group {
        body: Body,
        keys: Vec<Slot>,
        aggregates: Vec<Aggregate>,
    },
    /// Each `order` entry has a flag for descending.
    Select {
        body: Body,
        slots: Vec<Slot>,
        order: Vec<(Expr, bool)>,
        is_distinct: bool,
        offset: usize,
        limit: usize,
    },
}

#[derive(Clone, Debug)]
pub enum Clause {
    Atom(Atom),
    Path(PathAtom),
    /// The argument names a graph of the input.
    Graph(Arg),
    /// Works in either direction, once the whole or all of the parts are known.
    TripleTerm {
        whole: Slot,
        parts: [Arg; 3],
    },
    /// The triple has evidence, and these measures of it, such as `an:positive`, go in these slots.
    Evidence {
        terms: [Arg; 3],
        measures: Vec<(Id, Slot)>,
    },
    Table(Table),
    Union(Vec<Body>),
    Optional(Nested),
    Filter(Expr),
    /// Leaves the slot unbound on an error.
    Bind(Slot, Expr),
    /// Copies `from` to `to`, or compares them if both are bound.
    Unify {
        from: Slot,
        to: Slot,
    },
}

/// What a clause or a body does with slots.
#[derive(Clone, Debug, Default)]
pub struct Uses {
    /// These must have their final values first.
    pub needs: Vec<Slot>,
    /// These have values afterwards.
    pub binds: Vec<Slot>,
    /// These may have values afterwards. It includes `binds`.
    pub writes: Vec<Slot>,
}

#[derive(Clone, Debug)]
pub struct Body {
    pub clauses: Vec<(Clause, Uses)>,
    pub uses: Uses,
}

impl Arg {
    pub fn constant(self) -> Option<Id> {
        if let Self::Constant(id) = self { Some(id) } else { None }
    }

    pub fn slot(self) -> Option<Slot> {
        if let Self::Slot(slot) = self { Some(slot) } else { None }
    }

    /// The term that it stands for in `row`, if the dictionary has that.
    pub fn id(self, row: &[Value], terms: &Dictionary) -> Option<Id> {
        self.constant().or_else(|| row[self.slot()?].id(terms))
    }

    /// The triple that a pattern stands for in `row`.
    pub fn triple([s, p, o]: [Self; 3], row: &[Value], terms: &Dictionary) -> Option<Triple> {
        Some([s.id(row, terms)?, p.id(row, terms)?, o.id(row, terms)?])
    }
}

impl Scope {
    pub fn slot(self) -> Option<Slot> {
        if let Self::Named(arg) = self { arg.slot() } else { None }
    }
}

impl Atom {
    pub fn key(&self) -> Key {
        Key::of_pattern(self.terms[1].constant(), self.terms[2].constant())
    }

    /// As `key`, with the values of `row` filled in.
    pub fn key_in(&self, row: &[Value], terms: &Dictionary) -> Key {
        Key::of_pattern(self.terms[1].id(row, terms), self.terms[2].id(row, terms))
    }

    /// The same pattern, matching each triple that is not unknown and binding only its terms.
    pub fn relaxed(&self) -> Self {
        Self { within: Bound::UNKNOWN, lower: None, upper: None, is_closed: false, absent: None, ..self.clone() }
    }

    /// The same pattern, matching the same triples and binding only its terms.
    pub fn without_slots_for_bounds(&self) -> Self {
        Self { lower: None, upper: None, ..self.clone() }
    }

    /// Whether it matches just the known triples of the default graph at the present step.
    pub fn is_plain(&self) -> bool {
        self.scope == Scope::Default && !self.is_closed && self.span.is_none()
    }

    pub fn term_slots(&self) -> Vec<Slot> {
        slots_of(&self.terms)
    }
}

impl PathAtom {
    /// Whether any triple can add a match, since it can add a node and with that an empty path.
    pub fn reads_nodes(&self) -> bool {
        self.needs_node && self.path.can_be_empty()
    }
}

impl Path {
    /// The predicates of its edges; `None` stands for any.
    pub fn predicates(&self) -> Vec<Option<Id>> {
        match self {
            Self::Edge(predicate) => vec![Some(*predicate)],
            Self::AnyEdgeBut(_) => vec![None],
            Self::Reverse(path) | Self::Repeat { path, .. } => path.predicates(),
            Self::Sequence(paths) | Self::Alternative(paths) => paths.iter().flat_map(Self::predicates).collect(),
        }
    }

    pub fn can_be_empty(&self) -> bool {
        match self {
            Self::Edge(_) | Self::AnyEdgeBut(_) => false,
            Self::Reverse(path) => path.can_be_empty(),
            Self::Repeat { path, allows_none, .. } => *allows_none || path.can_be_empty(),
            Self::Sequence(paths) => paths.iter().all(Self::can_be_empty),
            Self::Alternative(paths) => paths.iter().any(Self::can_be_empty),
        }
    }
}

impl Table {
    pub fn body(&self) -> Option<&Body> {
        match &self.kind {
            TableKind::Values(_) => None,
            TableKind::Group { body, .. } | TableKind::Select { body, .. } => Some(body),
        }
    }

    /// The slot within that gives a column its value, if the rows for one value do not depend on those for others.
    pub fn inner_slot(&self, outer: Slot) -> Option<Slot> {
        let column =
            self.columns.iter().position(|&column| column == (outer, true)).filter(|_| self.graph.is_none())?;
        let slots = match &self.kind {
            TableKind::Group { keys, .. } => keys,
            TableKind::Select { slots, offset: 0, limit: usize::MAX, .. } => slots,
            _ => return None,
        };
        slots.get(column).copied().filter(|slot| self.body().is_some_and(|body| body.uses.binds.contains(slot)))
    }

    /// What is evaluated on each row of the body.
    pub fn expressions(&self) -> Vec<&Expr> {
        match &self.kind {
            TableKind::Values(_) => Vec::new(),
            TableKind::Group { aggregates, .. } => aggregates.iter().flat_map(|a| &a.arguments).collect(),
            TableKind::Select { order, .. } => order.iter().map(|(expr, _)| expr).collect(),
        }
    }
}

fn slots_of(args: &[Arg]) -> Vec<Slot> {
    args.iter().filter_map(|arg| arg.slot()).collect()
}

impl Clause {
    pub fn plain_atom(&self) -> Option<&Atom> {
        if let Self::Atom(atom) = self { atom.is_plain().then_some(atom) } else { None }
    }

    /// Those within it that share slots with the body around it.
    pub fn bodies(&self) -> Vec<&Body> {
        match self {
            Self::Union(branches) => branches.iter().collect(),
            Self::Optional(nested) => vec![&nested.body],
            Self::Filter(expr) | Self::Bind(_, expr) => expr.patterns().into_iter().map(|own| &own.body).collect(),
            _ => Vec::new(),
        }
    }

    pub fn uses(&self) -> Uses {
        let (mut needs, mut binds, mut writes) = (Vec::new(), Vec::new(), Vec::new());
        match self {
            Self::Atom(atom) => {
                if atom.is_closed { &mut needs } else { &mut binds }.extend(atom.term_slots());
                binds.extend([atom.lower, atom.upper, atom.scope.slot()].into_iter().flatten());
                if let Some([from, until]) = atom.span {
                    binds.push(from);
                    writes.push(until);
                }
            }
            Self::Path(path) => {
                needs.extend(path.scope.slot());
                binds.extend(slots_of(&path.ends).into_iter().chain(path.strength.map(|strength| strength.1)));
            }
            Self::Graph(name) => binds.extend(name.slot()),
            Self::TripleTerm { whole, parts } => binds.extend(slots_of(parts).into_iter().chain([*whole])),
            Self::Evidence { terms, measures } => {
                (needs, binds) = (slots_of(terms), measures.iter().map(|measure| measure.1).collect())
            }
            Self::Table(table) => {
                for &(slot, is_full) in &table.columns {
                    if is_full { &mut binds } else { &mut writes }.push(slot);
                }
            }
            Self::Union(branches) => {
                let uses = || branches.iter().map(|branch| &branch.uses);
                needs.extend(uses().flat_map(|branch| &branch.needs));
                writes.extend(uses().flat_map(|branch| &branch.writes));
                binds.extend(writes.iter().filter(|slot| uses().all(|branch| branch.binds.contains(slot))));
            }
            Self::Optional(nested) => {
                needs.extend(&nested.inputs);
                writes.extend(nested.body.uses.writes.iter().filter(|slot| !nested.inputs.contains(slot)));
            }
            Self::Filter(expr) => needs = expr.slots(),
            Self::Bind(slot, expr) => (needs, writes) = (expr.slots(), vec![*slot]),
            Self::Unify { from, to } => (needs, writes) = (vec![*from], vec![*to]),
        }
        writes.extend(&binds);
        Uses { needs, binds, writes }.tidied()
    }
}

impl Uses {
    fn tidied(mut self) -> Self {
        for slots in [&mut self.needs, &mut self.binds, &mut self.writes] {
            slots.sort_unstable();
            slots.dedup();
        }
        self
    }
}

impl Body {
    pub fn new(clauses: Vec<Clause>) -> Self {
        let clauses: Vec<_> = clauses.into_iter().map(|clause| (clause.uses(), clause)).map(|(u, c)| (c, u)).collect();
        let mut uses = Uses::default();
        for (index, (_, own)) in clauses.iter().enumerate() {
            let others = || clauses.iter().enumerate().filter(|other| other.0 != index).map(|(_, other)| &other.1);
            uses.needs.extend(own.needs.iter().filter(|slot| !others().any(|other| other.writes.contains(slot))));
            uses.binds.extend(&own.binds);
            uses.writes.extend(&own.writes);
        }
        Self { clauses, uses: uses.tidied() }
    }

    /// It has no match.
    pub fn never() -> Self {
        Self::new(vec![Clause::Filter(Expr::Or(Vec::new()))])
    }

    pub fn iter(&self) -> impl Iterator<Item = &Clause> {
        self.clauses.iter().map(|(clause, _)| clause)
    }

    /// The tables that have a body of their own, wherever they stand, but not those within another.
    pub fn tables(&self) -> Vec<&Table> {
        let own = self.iter().filter_map(|clause| match clause {
            Clause::Table(table) => table.body().and(Some(table)),
            _ => None,
        });
        own.chain(self.iter().flat_map(Clause::bodies).flat_map(Self::tables)).collect()
    }
}
