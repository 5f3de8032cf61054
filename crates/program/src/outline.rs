//! A body as plain joins, which tell what it can read at any step and whatever the bounds.
//!
//! Each body within a rule is a *region*. Its join has its own patterns and those of the bodies around it, and leaves out
//! all that depends on bounds or on what is absent. So if a triple matters to a row of the rule at some step, the join of its
//! pattern's region has a row that agrees with both, over the triples that ever hold.

use crate::{Arg, Atom, Body, Clause, Expr, PathAtom, Rule, Scope, Slot, Table};
use annolog_core::model::Bound;

pub struct Outline {
    pub regions: Vec<Region>,
    /// The slots whose values every row of the outermost join has right.
    pub exact: Vec<Slot>,
}

pub struct Region {
    pub join: Body,
    /// Its own, with the slots that the join has for them. They match whatever is known.
    pub atoms: Vec<Atom>,
    pub paths: Vec<PathAtom>,
}

/// Pairs of a slot within a table and the slot outside that has its value.
type Renaming = [(Slot, Slot)];

impl Outline {
    /// `None` if the rule depends on more than the triples that it can match.
    pub fn of(rule: &Rule) -> Option<Self> {
        let mut outline = Self { regions: Vec::new(), exact: relaxed(&rule.body, &[], &[]).1 };
        outline.add(&rule.body, &[], &[], &[], &[]).filter(|()| !rule.is_fitted).map(|()| outline)
    }

    /// `after` are evaluated on the body's rows. `outer` is the join around it, which gives the `exact` slots their values.
    fn add(&mut self, body: &Body, after: &[&Expr], outer: &[Clause], exact: &[Slot], names: &Renaming) -> Option<()> {
        let (parts, exact) = relaxed(body, exact, names);
        let join_without = |left_out: Option<usize>| {
            let own = parts.iter().enumerate().filter(|part| Some(part.0) != left_out).flat_map(|part| part.1);
            outer.iter().chain(own).cloned().collect::<Vec<_>>()
        };
        let mut region = Region { join: Body::new(join_without(None)), atoms: Vec::new(), paths: Vec::new() };
        for (index, clause) in body.iter().enumerate() {
            match clause {
                Clause::Atom(atom) => region.atoms.push(loose(atom, names)),
                Clause::Path(path) => {
                    region.paths.push(PathAtom { needs_node: path.needs_node, ..loose_path(path, names) })
                }
                // Without a pattern in it, it asks whether a graph has any triple at all.
                Clause::Graph(name) => {
                    body.iter().find(|own| matches!(own, Clause::Atom(atom) if atom.scope == Scope::Named(*name)))?;
                }
                Clause::Table(table) if let Some(inner) = table.body() => {
                    self.add(inner, &table.expressions(), &join_without(Some(index)), &[], &keys(table, names))?;
                }
                _ => {
                    for inner in clause.bodies() {
                        self.add(inner, &[], &join_without(Some(index)), &exact, names)?;
                    }
                }
            }
        }
        for nested in after.iter().flat_map(|expr| expr.patterns()) {
            self.add(&nested.body, &[], &join_without(None), &exact, names)?;
        }
        self.regions.push(region);
        Some(())
    }
}

fn renamed(arg: Arg, names: &Renaming) -> Arg {
    names.iter().find(|pair| arg == Arg::Slot(pair.0)).map_or(arg, |pair| Arg::Slot(pair.1))
}

fn keys(table: &Table, names: &Renaming) -> Vec<(Slot, Slot)> {
    let pair = |&(outer, _): &(Slot, bool)| Some((table.inner_slot(outer)?, renamed(Arg::Slot(outer), names).slot()?));
    table.columns.iter().filter_map(pair).collect()
}

fn loose(atom: &Atom, names: &Renaming) -> Atom {
    Atom { terms: atom.terms.map(|arg| renamed(arg, names)), scope: Scope::Default, ..atom.relaxed() }
}

fn loose_path(path: &PathAtom, names: &Renaming) -> PathAtom {
    let (ends, path) = (path.ends.map(|arg| renamed(arg, names)), path.path.clone());
    PathAtom { ends, path, scope: Scope::Default, within: Bound::UNKNOWN, strength: None, needs_node: false }
}

/// For each clause, what the join has in its place. With those, the slots whose values follow from terms alone.
fn relaxed(body: &Body, inherited: &[Slot], names: &Renaming) -> (Vec<Vec<Clause>>, Vec<Slot>) {
    let (mut parts, mut exact) = (vec![Vec::new(); body.clauses.len()], inherited.to_vec());
    loop {
        let before = parts.iter().filter(|part| !part.is_empty()).count();
        for ((clause, uses), part) in body.clauses.iter().zip(&mut parts).filter(|own| own.1.is_empty()) {
            let is_exact = |arg: Arg| renamed(arg, names).slot().is_none_or(|slot| exact.contains(&slot));
            let is_renamed = uses.needs.iter().chain(&uses.writes).any(|slot| names.iter().any(|pair| pair.0 == *slot));
            let can_run = !is_renamed && uses.needs.iter().all(|slot| exact.contains(slot));
            *part = match clause {
                Clause::Atom(atom) if !atom.is_closed => vec![Clause::Atom(loose(atom, names))],
                Clause::Path(path) if !path.path.can_be_empty() || path.ends.into_iter().any(is_exact) => {
                    vec![Clause::Path(loose_path(path, names))]
                }
                Clause::Union(branches) => {
                    let branch = |own| Body::new(relaxed(own, inherited, names).0.concat());
                    vec![Clause::Union(branches.iter().map(branch).collect())]
                }
                Clause::Table(table) => match (table.body(), keys(table, names)) {
                    // A group with a key has a row within.
                    (Some(inner), keys) if !keys.is_empty() => relaxed(inner, &[], &keys).0.concat(),
                    (None, _) if can_run => vec![clause.clone()],
                    _ => Vec::new(),
                },
                Clause::TripleTerm { whole, parts }
                    if can_run && (is_exact(Arg::Slot(*whole)) || parts.iter().copied().all(is_exact)) =>
                {
                    vec![clause.clone()]
                }
                Clause::Filter(expr) | Clause::Bind(_, expr)
                    if can_run && expr.patterns().is_empty() && !expr.is_volatile() =>
                {
                    vec![clause.clone()]
                }
                Clause::Unify { .. } if can_run => vec![clause.clone()],
                _ => Vec::new(),
            };
            for clause in part.iter() {
                exact.extend(if let Clause::Bind(slot, _) = clause { vec![*slot] } else { clause.uses().binds });
            }
        }
        if parts.iter().filter(|part| !part.is_empty()).count() == before {
            return (parts, exact);
        }
    }
}
