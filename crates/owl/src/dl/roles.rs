//! The hierarchy of roles, and what follows from an edge.

use super::clauses::Atom;
use crate::error::Result;
use annolog_core::budget::Budget;
use rustc_hash::FxHashSet;

/// A property has an even number, and its inverse the next. So `role ^ 1` is a role's inverse.
pub type RoleId = u32;

#[derive(Default)]
pub struct RoleRules {
    /// Sorted, with itself. Until the hierarchy is closed, only the stated ones.
    pub supers: Vec<RoleId>,
    /// A bit for each of `supers`, modulo 64, which answers most questions about them.
    filter: u64,
    /// What holds at the start of an edge.
    pub domains: Vec<Atom>,
    /// What holds where an edge is a loop.
    pub loops: Vec<Atom>,
    /// The roles that it is stated to be disjoint with.
    pub disjoint: Vec<RoleId>,
    /// Those of `supers` that are disjoint with some role.
    pub exclusive: Vec<RoleId>,
}

#[derive(Default)]
pub struct Roles(Vec<RoleRules>);

impl std::ops::Index<RoleId> for Roles {
    type Output = RoleRules;

    fn index(&self, role: RoleId) -> &RoleRules {
        &self.0[role as usize]
    }
}

impl std::ops::IndexMut<RoleId> for Roles {
    fn index_mut(&mut self, role: RoleId) -> &mut RoleRules {
        &mut self.0[role as usize]
    }
}

impl Roles {
    pub fn all(&self) -> std::ops::Range<RoleId> {
        0..self.0.len() as RoleId
    }

    /// Adds a property and its inverse.
    pub fn add(&mut self) -> RoleId {
        self.0.extend([RoleRules::default(), RoleRules::default()]);
        self.0.len() as RoleId - 2
    }

    pub fn include(&mut self, sub: RoleId, sup: RoleId) {
        self[sub].supers.push(sup);
        self[sub ^ 1].supers.push(sup ^ 1);
    }

    #[inline]
    pub fn is_below(&self, sub: RoleId, sup: RoleId) -> bool {
        self[sub].filter >> (sup % 64) & 1 == 1 && self[sub].supers.binary_search(&sup).is_ok()
    }

    pub fn are_equivalent(&self, a: RoleId, b: RoleId) -> bool {
        self.is_below(a, b) && self.is_below(b, a)
    }

    /// Makes `supers` transitive.
    pub fn close(&mut self, budget: &Budget) -> Result<()> {
        for role in self.all() {
            let (mut found, mut pending) = (FxHashSet::default(), vec![role]);
            while let Some(next) = pending.pop() {
                match next {
                    _ if !found.insert(next) => {}
                    _ if next < role => found.extend(&self[next].supers),
                    _ => pending.extend(&self[next].supers),
                }
            }
            let _ = budget.charge(found.len() * size_of::<RoleId>());
            budget.check("the hierarchy of properties")?;
            let own = &mut self[role];
            own.filter = found.iter().fold(0, |filter, sup| filter | 1 << (sup % 64));
            own.supers = found.into_iter().collect();
            own.supers.sort_unstable();
        }
        Ok(())
    }

    /// Gives each role what follows from those above it.
    pub fn inherit(&mut self) {
        let gather = |role: RoleId, list: fn(&RoleRules) -> &Vec<Atom>| {
            let mut all: Vec<_> = self[role].supers.iter().flat_map(|&sup| list(&self[sup])).copied().collect();
            all.sort_unstable();
            all.dedup();
            all
        };
        let inherited = |role| {
            let exclusive = self[role].supers.iter().copied().filter(|&sup| !self[sup].disjoint.is_empty()).collect();
            (gather(role, |own| &own.domains), gather(role, |own| &own.loops), exclusive)
        };
        for (lists, own) in self.all().map(inherited).collect::<Vec<_>>().into_iter().zip(&mut self.0) {
            (own.domains, own.loops, own.exclusive) = lists;
        }
    }
}
