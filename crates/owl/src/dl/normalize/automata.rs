//! Chains of properties, compiled away.
//!
//! The paths that imply a role form a regular language, so `r only A` becomes an automaton whose states are atoms that
//! travel along edges (Horrocks and Sattler, 2004). For a transitive `r` it is `Q → r only F`, `F → A` and `F → Q`.
//! No edge is ever derived from a chain, so a long path costs its length and not its square.

use super::{Normalizer, Purpose, WORK};
use crate::dl::clauses::{Atom, LITERAL, Rules, THING};
use crate::dl::roles::{RoleId, Roles};
use crate::error::Result;
use annolog_core::budget::Budget;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

/// How a chain is related to the role that it implies.
enum Recursion<'a> {
    Transitive,
    /// The role, and then these.
    First(&'a [RoleId]),
    /// These, and then the role.
    Last(&'a [RoleId]),
    None(&'a [RoleId]),
}

impl<'a> Recursion<'a> {
    fn of(roles: &Roles, chain: &'a [RoleId], sup: RoleId) -> Self {
        match chain {
            [a, b] if roles.are_equivalent(*a, sup) && roles.are_equivalent(*b, sup) => Self::Transitive,
            [first, rest @ ..] if roles.are_equivalent(*first, sup) => Self::First(rest),
            [rest @ .., last] if roles.are_equivalent(*last, sup) => Self::Last(rest),
            _ => Self::None(chain),
        }
    }

    fn others(&self) -> &'a [RoleId] {
        match *self {
            Self::Transitive => &[],
            Self::First(rest) | Self::Last(rest) | Self::None(rest) => rest,
        }
    }
}

/// For each role, the regular chains that imply it or a role below it, each with its own role.
type Below = FxHashMap<RoleId, Vec<(Box<[RoleId]>, RoleId)>>;

impl Normalizer<'_> {
    pub(super) fn expand_universals(&mut self, budget: &Budget) -> Result<()> {
        let below = self.regular_chains(budget)?;
        self.expand_ranges(&below);
        while let Some((holder, role, filler)) = self.universals.pop() {
            if [THING, LITERAL].contains(&filler) {
                continue;
            } else if below.contains_key(&role) {
                let before = self.clauses.rules.len();
                let start = self.automaton(&below, role, filler);
                self.clauses.imply(holder, start);
                if budget.charge((self.clauses.rules.len() - before) * 4 * size_of::<Rules>()).is_break()
                    || start.is_multiple_of(1024)
                {
                    budget.check(WORK)?;
                }
            } else {
                self.clauses[holder].alls.push((role, filler));
            }
        }
        Ok(())
    }

    /// Notes the axioms that break OWL 2 DL's global restrictions, and leaves them to work on individuals alone.
    pub(super) fn regular_chains(&mut self, budget: &Budget) -> Result<Below> {
        self.clauses.roles.close(budget)?;
        let mirrored: Vec<_> = (self.chains.iter())
            .map(|(axiom, chain, sup)| (*axiom, chain.iter().rev().map(|role| role ^ 1).collect(), sup ^ 1))
            .collect();
        self.chains.extend(mirrored);
        let roles = &self.clauses.roles;
        let mut needs = DiGraphMap::<_, (), FxBuildHasher>::default();
        for (_, chain, sup) in &self.chains {
            let others = Recursion::of(roles, chain, *sup).others();
            needs.extend(others.iter().map(|&part| (*sup, part)));
            needs.extend(roles[*sup].supers.iter().map(|&above| (above, *sup)));
        }
        let components = petgraph::algo::kosaraju_scc(&needs);
        let component: FxHashMap<_, _> =
            components.iter().flat_map(|own| own.iter().map(|&role| (role, own[0]))).collect();
        let (mut below, mut composed, mut wanted) = (Below::default(), FxHashSet::<RoleId>::default(), Vec::new());
        for (axiom, chain, sup) in &self.chains {
            composed.extend(&roles[*sup].supers);
            if Recursion::of(roles, chain, *sup).others().iter().any(|part| component[part] == component[sup]) {
                self.gaps.push((*axiom, "a chain that depends on itself, which OWL 2 DL forbids,"));
                wanted.push(*sup);
            } else {
                roles[*sup]
                    .supers
                    .iter()
                    .for_each(|&above| below.entry(above).or_default().push((chain.clone(), *sup)));
            }
        }
        for &(axiom, role) in self.counted.iter().filter(|used| composed.contains(&used.1)) {
            self.gaps.push((axiom, "a transitive or chained property where OWL 2 DL needs a simple one,"));
            wanted.push(role);
        }
        wanted.extend(self.mark_paths(|role| composed.contains(&role)));
        let roles = &self.clauses.roles;
        while let Some(role) = wanted.pop() {
            for (_, chain, sup) in self.chains.extract_if(.., |own| roles.is_below(own.2, role)) {
                wanted.extend(&chain);
                self.clauses.compositions.push((chain, sup));
            }
        }
        Ok(below)
    }

    /// A range needs no automaton for the chains whose last role has that range already, and most do.
    fn expand_ranges(&mut self, below: &Below) {
        let ranges: Vec<_> = self.universals.extract_if(.., |own| own.0 == THING).collect();
        let mut stated = FxHashMap::<RoleId, Vec<Atom>>::default();
        ranges.iter().for_each(|&(_, role, range)| stated.entry(role).or_default().push(range));
        let mut implied = FxHashMap::default();
        for (_, role, range) in ranges {
            self.clauses[THING].alls.push((role, range));
            for (chain, _) in below.get(&role).into_iter().flatten() {
                let last = chain[chain.len() - 1];
                let own =
                    || self.clauses.roles[last].supers.iter().filter_map(|sup| stated.get(sup)).flatten().copied();
                if !implied.entry(last).or_insert_with(|| self.clauses.closure(own())).contains(&range) {
                    self.along(THING, chain, range);
                }
            }
        }
    }

    /// Makes `end` hold at the end of each such path from where `start` holds.
    fn along(&mut self, start: Atom, path: &[RoleId], end: Atom) {
        let state = path[1..].iter().rfold(end, |next, &role| {
            self.atom(Purpose::Step(role, next), |this| {
                let state = this.plain(false);
                this.universals.push((state, role, next));
                state
            })
        });
        self.universals.push((start, path[0], state));
    }

    /// The first state of the automaton for `role only filler`.
    fn automaton(&mut self, below: &Below, role: RoleId, filler: Atom) -> Atom {
        self.atom(Purpose::All(role, filler), |this| {
            let roles = &this.clauses.roles;
            let (own, lower): (Vec<_>, Vec<_>) = below[&role].iter().partition(|chain| roles.is_below(role, chain.1));
            let own: Vec<_> = own.iter().map(|chain| Recursion::of(roles, &chain.0, role)).collect();
            let is_transitive = own.iter().any(|chain| matches!(chain, Recursion::Transitive));
            // A transitive role's own loop covers a chain of roles that are below it.
            let is_covered = |chain: &[RoleId]| is_transitive && chain.iter().all(|&part| roles.is_below(part, role));
            let mut subs: Vec<_> = lower.iter().filter(|chain| !is_covered(&chain.0)).map(|chain| chain.1).collect();
            subs.sort_unstable();
            subs.dedup();
            let is_highest = |sub: RoleId| {
                !subs.iter().any(|&other| roles.is_below(sub, other) && (other < sub || !roles.is_below(other, sub)))
            };
            let subs: Vec<_> = subs.iter().copied().filter(|&sub| is_highest(sub)).collect();

            let (start, mut end) = (this.plain(false), filler);
            if own.iter().any(|chain| matches!(chain, Recursion::Transitive | Recursion::First(_))) {
                end = this.plain(false);
                this.clauses.imply(end, filler);
            }
            this.clauses[start].alls.push((role, end));
            this.universals.extend(subs.into_iter().map(|sub| (start, sub, end)));
            for chain in own {
                match chain {
                    Recursion::Transitive => this.clauses.imply(end, start),
                    Recursion::First(rest) => this.along(end, rest, end),
                    Recursion::Last(rest) => this.along(start, rest, start),
                    Recursion::None(whole) => this.along(start, whole, end),
                }
            }
            start
        })
    }
}
