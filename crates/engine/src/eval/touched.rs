//! Which rows of a body can differ between two states.
//!
//! A row that one state has and the other lacks depends on a changed triple. If a pattern of the body itself matches that
//! triple, the triple gives some of the row's values. If the pattern is within a negation, a group or an `OPTIONAL`, the
//! patterns around it lead from the triple to the variables that they share with the outside. Either way the row extends
//! one of a few [`Seeds`], and matching the body from those in both states gives all that is different.

use super::table::RowKey;
use super::{Plan, Planner, Seeds, World};
use annolog_core::graph::GO_ON;
use annolog_core::model::{Bound, Id, Key, KeySet, Triple, Value, is_hidden};
use annolog_program::{Atom, Body, Clause, Expr, Nested, PartId, PathAtom, Rule, Scope, Slot, Table};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Past,
    Present,
}

/// A stored triple, with its bound on each [`Side`].
pub type Change = (Triple, [Bound; 2]);

#[derive(Clone, Default)]
pub struct Changes {
    by_key: FxHashMap<Key, Vec<Change>>,
    pub keys: KeySet,
}

impl Changes {
    pub fn push(&mut self, change: Change) {
        let key = Key::of(change.0);
        self.keys.insert(key);
        self.by_key.entry(key).or_default().push(change);
    }

    /// Drops the changes that have the key of `triple`.
    pub fn forget(&mut self, triple: Triple) {
        self.by_key.remove(&Key::of(triple));
    }

    pub fn iter(&self) -> impl Iterator<Item = &Change> {
        self.by_key.values().flatten()
    }

    /// Those that a pattern with this key can match.
    fn of(&self, key: Key) -> impl Iterator<Item = &Change> {
        let is_included = move |own: Key| key.includes(own) && !own.name().is_some_and(is_hidden);
        let all = key.name().is_none().then_some(&self.by_key).into_iter().flatten();
        all.filter(move |(own, _)| is_included(**own))
            .map(|(_, changes)| changes)
            .chain(self.by_key.get(&key))
            .flatten()
    }
}

impl FromIterator<Change> for Changes {
    fn from_iter<I: IntoIterator<Item = Change>>(all: I) -> Self {
        let mut changes = Self::default();
        all.into_iter().for_each(|change| changes.push(change));
        changes
    }
}

/// Rows that may differ.
#[derive(Clone)]
pub struct Touch {
    pub seeds: Seeds,
    /// Whether they are worth matching on each [`Side`].
    sides: [bool; 2],
    /// If they come from one branch of a union, an atom of that.
    branch: Option<PartId>,
}

impl Touch {
    pub(super) fn of(seeds: Seeds) -> Self {
        Self { seeds, sides: [true; 2], branch: None }
    }

    pub fn matters_to(&self, side: Side) -> bool {
        self.sides[side as usize]
    }

    /// `wanted` is as in [`Goal`](super::Goal).
    pub fn plan<'a>(&self, world: &'a World<'a>, body: &'a Body, width: usize, wanted: Option<&[Slot]>) -> Plan<'a> {
        let mut planner = Planner::new(world, width);
        planner.branch = self.branch;
        planner.plan_from(body, &self.seeds, wanted)
    }
}

/// Two states as one rule sees them.
#[derive(Clone, Copy)]
pub struct Versions<'a> {
    pub rule: &'a Rule,
    pub is_monotone: bool,
    /// By [`Side`]. With one world, the changes are about to be made to it.
    pub worlds: &'a [World<'a>],
    pub changes: &'a Changes,
}

impl<'a> Versions<'a> {
    /// Each row of the rule's body that differs extends one of these. For a monotone rule, a row of the past is left out
    /// if the present has one that says no less.
    pub fn touches(&self) -> Vec<Touch> {
        self.in_body(&self.rule.body, &[], &[], self.is_monotone)
    }

    /// `after` are evaluated on the body's rows, and `outer` are the slots that the bodies around it are sure to bind. If
    /// it `follows_branches`, a touch may give only some of the copies of a row.
    pub(super) fn in_body(
        &self,
        body: &'a Body,
        after: &[&'a Expr],
        outer: &[Slot],
        follows_branches: bool,
    ) -> Vec<Touch> {
        let (sure, mut touches) = ([outer, &body.uses.binds].concat(), Vec::new());
        for clause in body.iter() {
            match clause {
                Clause::Atom(atom) => touches.extend(self.in_atom(atom, &sure)),
                Clause::Path(path) => touches.extend(self.in_path(path)),
                Clause::Table(table) => touches.extend(self.in_table(table)),
                Clause::Union(branches) if follows_branches => {
                    for branch in branches {
                        let (own, others): (Vec<_>, Vec<_>) =
                            self.in_body(branch, &[], &sure, true).into_iter().partition(|own| own.branch.is_some());
                        touches.extend(own.into_iter().chain(self.lifted(others, branch, &sure)));
                    }
                }
                Clause::Filter(expr) | Clause::Bind(_, expr) => touches.extend(self.in_expression(expr, &sure)),
                _ => touches.extend(clause.bodies().into_iter().flat_map(|inner| self.in_nested(inner, &sure))),
            }
        }
        touches.extend(after.iter().flat_map(|expr| self.in_expression(expr, &sure)));
        touches.retain(|touch| touch.seeds.len() > 0);
        touches.iter_mut().filter(|_| !follows_branches).for_each(|touch| touch.branch = None);
        touches
    }

    fn in_atom(&self, atom: &Atom, sure: &[Slot]) -> Option<Touch> {
        let fits = |bound: Bound| atom.is_closed || (bound.is_known() && bound.is_within(atom.within));
        let is_read = atom.is_closed || atom.lower.or(atom.upper).is_some();
        let (mut sides, mut triples) = ([false; 2], Vec::new());
        for &(triple, [old, new]) in self.changes.of(atom.key()) {
            if fits(old) != fits(new) || (is_read && fits(old)) {
                sides[0] |= fits(old) && !(self.is_monotone && new.is_within(old));
                sides[1] |= fits(new);
                let has_constants =
                    |own: &Triple| (0..3).all(|at| atom.terms[at].constant().is_none_or(|term| term == own[at]));
                triples.extend(self.worlds[0].spellings(triple).filter(has_constants));
            }
        }
        let slots = atom.terms.map(|term| term.slot().filter(|slot| sure.contains(slot)));
        let seeds = (!triples.is_empty()).then(|| Seeds::of_triples(slots, triples.into_iter()))?;
        Some(Touch { seeds, sides, branch: Some(atom.id) })
    }

    /// The nodes at one end of the paths that have a changed edge.
    fn in_path(&self, atom: &PathAtom) -> Option<Touch> {
        let reads_nodes = atom.reads_nodes();
        let predicates = if reads_nodes { vec![None] } else { atom.path.predicates() };
        let changes = predicates.into_iter().flat_map(|predicate| self.changes.of(Key::of_pattern(predicate, None)));
        let edges = changes.flat_map(|change| self.worlds[0].spellings(change.0));
        let nodes: Vec<Id> = edges.flat_map(|[subject, _, object]| [subject, object]).collect();
        if nodes.is_empty() {
            return None;
        }
        let end = (0..2).find_map(|end| Some((end, atom.ends[end].slot()?))).filter(|_| atom.scope == Scope::Default);
        let Some((end, slot)) = end else { return Some(Touch::of(Seeds::everything())) };
        let ends = self.worlds.iter().flat_map(|world| world.ends_through(atom, &nodes, end == 1));
        Some(Touch::of(Seeds::new(vec![slot], ends.map(|node| [Value::Term(node)].into()))))
    }

    fn in_table(&self, table: &'a Table) -> Vec<Touch> {
        if let Some((groups, _)) = self.worlds[0].groups_of(table) {
            return vec![Touch::of(groups.changed(table, self.worlds[0].terms))];
        }
        let Some(body) = table.body() else { return Vec::new() };
        let keys = table.columns.iter().filter_map(|&(outer, _)| Some((table.inner_slot(outer)?, outer)));
        let (inner, outer): (Vec<Slot>, Vec<Slot>) = keys.unzip();
        let outside = |slot: Slot| Some(outer[inner.iter().position(|&own| own == slot)?]);
        let touches = self.lifted(self.in_body(body, &table.expressions(), &[], false), body, &inner);
        touches.into_iter().map(|touch| Touch::of(touch.seeds.renamed(outside))).collect()
    }

    fn in_expression(&self, expr: &'a Expr, sure: &[Slot]) -> Vec<Touch> {
        let of_pattern = |nested: &'a Nested| {
            let touches = self.in_nested(&nested.body, sure).into_iter();
            touches.map(move |touch| Touch { seeds: self.flipped(nested, touch.seeds), ..touch })
        };
        expr.patterns().into_iter().flat_map(of_pattern).collect()
    }

    fn in_nested(&self, body: &'a Body, sure: &[Slot]) -> Vec<Touch> {
        self.lifted(self.in_body(body, &[], sure, false), body, sure)
    }

    /// From the rows of an inner body to the values that those have in the `shared` slots.
    fn lifted(&self, touches: Vec<Touch>, body: &'a Body, shared: &[Slot]) -> Vec<Touch> {
        let mut shared = shared.to_vec();
        shared.sort_unstable();
        shared.dedup();
        let lift = |touch: Touch| {
            let reach =
                |world| Planner::new(world, self.rule.width).reach(body, Some(&touch.seeds), &shared, usize::MAX);
            let mut found: Vec<Seeds> = Vec::new();
            if shared.iter().all(|slot| touch.seeds.slots.contains(slot) || !body.uses.binds.contains(slot)) {
                found.push(touch.seeds.renamed(|slot| shared.contains(&slot).then_some(slot)));
            } else {
                found.extend(self.worlds.iter().filter_map(reach));
            }
            if let [past, present] = &found[..]
                && past.slots == present.slots
            {
                found = vec![Seeds::new(past.slots.clone(), past.rows().chain(present.rows()))];
            }
            let sides = if self.is_monotone { touch.sides } else { [true; 2] };
            found.into_iter().map(move |seeds| Touch { seeds, sides, branch: None })
        };
        touches.into_iter().flat_map(lift).collect()
    }

    /// Drops the seeds for which an `EXISTS` is the same on both sides. One more match at a hub so touches no row.
    fn flipped(&self, nested: &'a Nested, seeds: Seeds) -> Seeds {
        let is_decided = nested.inputs.iter().all(|slot| seeds.slots.contains(slot));
        let has_many_matches = nested.body.uses.writes.iter().any(|slot| !nested.inputs.contains(slot));
        let ([past, present], true) = (self.worlds, is_decided && has_many_matches) else { return seeds };
        let [past, present] = [past, present].map(|world| {
            let mut matched = FxHashSet::<RowKey>::default();
            Planner::new(world, self.rule.width).plan_from(&nested.body, &seeds, Some(&seeds.slots)).for_each(|row| {
                matched.insert(seeds.slots.iter().map(|&slot| row[slot].clone()).collect());
                GO_ON
            });
            matched
        });
        Seeds::new(seeds.slots.clone(), seeds.rows().filter(|row| past.contains(row) != present.contains(row)))
    }
}
