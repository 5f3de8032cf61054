//! What follows without a choice, for all classes at once.
//!
//! A *context* stands for every individual that has the atoms of its core. Its successors are contexts too, so work is
//! shared among all that need it, as in Kazakov's procedure for Horn-SHIQ (2009). All that it derives is true in any
//! ontology. If no context within reach is left with a choice, a nominal or a loop, the contexts unfold to a model,
//! and the label is all that follows. Otherwise the context is *open*, and the tableau takes over.

use super::clauses::{Atom, Clauses, Meaning, NOTHING, Restriction, THING, top};
use super::normalize::WORK;
use super::roles::RoleId;
use crate::data::{Range, sample};
use crate::error::Result;
use annolog_core::budget::Budget;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};
use std::collections::VecDeque;

/// Cores can multiply without end of use. Past so many contexts for each atom, all is left to the tableau.
const CONTEXTS_PER_ATOM: usize = 50;
/// The most different values that are looked for here.
const MAX_VALUES: u32 = 1000;
const BYTES_PER_ATOM: usize = 24;

type ContextId = usize;

#[derive(Default)]
struct Context {
    label: FxHashSet<Atom>,
    atoms: Vec<Atom>,
    /// How many of `atoms` have had their rules applied.
    done: usize,
    /// The atoms that came from successors.
    received: Vec<Atom>,
    alls: Vec<(RoleId, Atom)>,
    limits: Vec<Restriction>,
    groups: Vec<u32>,
    links: Vec<Link>,
    sources: Vec<ContextId>,
    is_data: bool,
    is_queued: bool,
}

/// So many different successors, each by all these roles.
#[derive(Clone, Default)]
struct Link {
    count: u32,
    roles: SmallVec<[RoleId; 2]>,
    /// Sorted.
    core: SmallVec<[Atom; 4]>,
    is_data: bool,
    /// Its label has the whole core.
    target: Option<ContextId>,
    /// How many of the source's `alls` have been applied, and how many of the target's.
    pushed: usize,
    pulled: usize,
}

impl Link {
    fn add_role(&mut self, role: RoleId) -> bool {
        let is_new = !self.roles.contains(&role);
        if is_new {
            self.roles.push(role);
            (self.pushed, self.pulled) = (0, 0);
        }
        is_new
    }

    fn add_atom(&mut self, atom: Atom) {
        if let Err(place) = self.core.binary_search(&atom) {
            self.core.insert(place, atom);
        }
    }
}

/// What is known of a class.
pub struct Saturated {
    pub atoms: Vec<Atom>,
    pub is_open: bool,
}

struct Saturation<'a> {
    clauses: &'a Clauses,
    contexts: Vec<Context>,
    by_core: FxHashMap<SmallVec<[Atom; 4]>, ContextId>,
    queue: VecDeque<ContextId>,
}

/// Gives what is known of each of `asked`. What successors tell about an atom becomes a clause of its own, so that the
/// tableau has it before it makes those successors.
pub fn saturate(clauses: &mut Clauses, asked: &[Atom], budget: &Budget) -> Result<Vec<Saturated>> {
    let existentials = clauses.atoms().filter(|&atom| matches!(clauses[atom].meaning, Meaning::AtLeast(_)));
    let starts: Vec<_> = asked.iter().copied().chain(existentials).collect();
    let mut this = Saturation { clauses, contexts: Vec::new(), by_core: FxHashMap::default(), queue: VecDeque::new() };
    let (mut roots, mut bytes, mut visits) = (Vec::new(), 0, 0_usize);
    let most = CONTEXTS_PER_ATOM * clauses.rules.len();
    for &atom in &starts {
        roots.push(this.context(if atom == THING { smallvec![THING] } else { smallvec![THING, atom] }, false));
        while let Some(context) = this.queue.pop_front_if(|_| this.contexts.len() < most && bytes < budget.limit() / 2)
        {
            bytes += this.visit(context) * BYTES_PER_ATOM;
            visits += 1;
            if visits.is_multiple_of(256) {
                budget.check(WORK)?;
            }
        }
    }
    let (is_open, mut contexts) = (this.open_contexts(), this.contexts);
    for (&atom, &root) in starts.iter().zip(&roots).filter(|start| *start.0 != THING) {
        let Context { label, received, .. } = &mut contexts[root];
        clauses[atom].implied.extend(if label.contains(&NOTHING) { vec![NOTHING] } else { std::mem::take(received) });
    }
    let read = |&root: &ContextId| Saturated { atoms: contexts[root].atoms.clone(), is_open: is_open[root] };
    Ok(roots[..asked.len()].iter().map(read).collect())
}

impl Context {
    fn add(&mut self, clauses: &Clauses, atom: Atom) -> bool {
        let is_new = clauses[atom].suits(self.is_data) && self.label.insert(atom);
        self.atoms.extend(is_new.then_some(atom));
        is_new
    }

    fn receive(&mut self, clauses: &Clauses, atom: Atom) {
        if self.add(clauses, atom) {
            self.received.push(atom);
        }
    }

    fn is_empty(&self) -> bool {
        self.label.contains(&NOTHING)
    }

    /// Applies the rules that need no successor.
    fn close(&mut self, clauses: &Clauses) {
        while let Some(&atom) = self.atoms.get(self.done).filter(|_| !self.is_empty()) {
            self.done += 1;
            let (rules, mut found) = (&clauses[atom], SmallVec::<[Atom; 8]>::new());
            rules.pairs_among(&self.atoms, |other, both| found.extend(self.label.contains(&other).then_some(both)));
            for group in &rules.groups {
                found.extend(self.groups.contains(group).then_some(NOTHING));
                self.groups.push(*group);
            }
            rules.implied.iter().chain(&found).for_each(|&atom| _ = self.add(clauses, atom));
            self.alls.extend(&rules.alls);
            match rules.meaning {
                Meaning::AtMost(limit) => self.limits.push(limit),
                Meaning::AtLeast(Restriction { count, role, filler }) => {
                    let is_data = clauses[filler].is_data == Some(true);
                    let mut link = Link {
                        count,
                        roles: smallvec![role],
                        core: smallvec![top(is_data)],
                        is_data,
                        ..Link::default()
                    };
                    link.add_atom(filler);
                    self.links.push(link);
                }
                _ => {}
            }
            if self.is_data && self.done == self.atoms.len() {
                self.decide_by_values(clauses);
            }
        }
    }

    fn ranges<'c>(&self, clauses: &'c Clauses) -> Vec<&'c Range> {
        let range =
            |&atom: &Atom| if let Meaning::Values(range) = &clauses[atom].meaning { Some(&**range) } else { None };
        self.atoms.iter().filter_map(range).collect()
    }

    /// The disjunctions that no atom of the label satisfies.
    fn choices<'c>(&self, clauses: &'c Clauses) -> impl Iterator<Item = &'c [Atom]> {
        let disjuncts =
            |&atom: &Atom| if let Meaning::Or(disjuncts) = &clauses[atom].meaning { Some(&**disjuncts) } else { None };
        self.atoms
            .iter()
            .filter_map(disjuncts)
            .filter(|disjuncts| !disjuncts.iter().any(|atom| self.label.contains(atom)))
    }

    /// Adds the disjuncts that the values leave no doubt about.
    fn decide_by_values(&mut self, clauses: &Clauses) {
        let ranges = self.ranges(clauses);
        let has_none = |more: &[&Range]| sample(&[&ranges, more].concat(), 1).is_some_and(|values| values.is_empty());
        let mut found = Vec::from_iter(has_none(&[]).then_some(NOTHING));
        for disjuncts in self.choices(clauses) {
            let mut possible = Vec::new();
            for &atom in disjuncts {
                match &clauses[atom].meaning {
                    Meaning::Values(range) if has_none(&[range]) => {}
                    Meaning::Values(range) if has_none(&[&range.clone().complement()]) => found.push(atom),
                    _ => possible.push(atom),
                }
            }
            if possible.len() < 2 && !disjuncts.iter().any(|atom| found.contains(atom)) {
                found.push(possible.first().copied().unwrap_or(NOTHING));
            }
        }
        found.into_iter().for_each(|atom| _ = self.add(clauses, atom));
    }
}

impl Saturation<'_> {
    fn context(&mut self, core: SmallVec<[Atom; 4]>, is_data: bool) -> ContextId {
        *self.by_core.entry(core).or_insert_with_key(|core| {
            let mut context = Context { is_data, is_queued: true, ..Context::default() };
            core.iter().for_each(|&atom| _ = context.add(self.clauses, atom));
            self.queue.push_back(self.contexts.len());
            self.contexts.push(context);
            self.contexts.len() - 1
        })
    }

    fn counts(&self, limit: &Restriction, link: &Link) -> bool {
        link.roles.iter().any(|&role| self.clauses.roles.is_below(role, limit.role))
            && (link.core.contains(&limit.filler)
                || link.target.is_some_and(|target| self.contexts[target].label.contains(&limit.filler)))
    }

    /// Whether a successor's limit counts the source of the link to it.
    fn counts_source(&self, limit: &Restriction, link: &Link, source: &Context) -> bool {
        link.roles.iter().any(|&role| self.clauses.roles.is_below(role ^ 1, limit.role))
            && source.label.contains(&limit.filler)
    }

    /// Gives the number of new atoms.
    fn visit(&mut self, id: ContextId) -> usize {
        let (before, mut has_changed) = (self.contexts[id].done, false);
        loop {
            self.contexts[id].close(self.clauses);
            if self.contexts[id].is_empty() {
                break;
            }
            let mut has_new_links = self.merge_links(id);
            for index in 0..self.contexts[id].links.len() {
                has_new_links |= self.follow(id, index);
            }
            has_changed |= has_new_links;
            if !has_new_links && self.contexts[id].done == self.contexts[id].atoms.len() {
                break;
            }
        }
        let own = &mut self.contexts[id];
        let gain = own.atoms.len() - before.min(own.atoms.len());
        (own.is_queued, own.done) = (false, own.atoms.len());
        for index in 0..if has_changed || gain > 0 { own.sources.len() } else { 0 } {
            let source = self.contexts[id].sources[index];
            if !std::mem::replace(&mut self.contexts[source].is_queued, true) {
                self.queue.push_back(source);
            }
        }
        gain
    }

    /// Joins the successors that must be one. Tells whether there were any.
    fn merge_links(&mut self, id: ContextId) -> bool {
        let mut has_merged = false;
        for index in 0..self.contexts[id].limits.len() {
            let (limit, links) = (self.contexts[id].limits[index], &self.contexts[id].links);
            let counted: SmallVec<[usize; 4]> =
                (0..links.len()).filter(|&link| self.counts(&limit, &links[link])).collect();
            let own = &mut self.contexts[id];
            if counted.iter().any(|&link| own.links[link].count > limit.count) {
                own.receive(self.clauses, NOTHING);
            }
            for &other in counted.iter().skip(1).rev().filter(|_| limit.count == 1) {
                let other = own.links.swap_remove(other);
                let first = &mut own.links[counted[0]];
                other.roles.iter().for_each(|&role| _ = first.add_role(role));
                other.core.iter().for_each(|&atom| first.add_atom(atom));
                (first.pushed, has_merged) = (0, true);
            }
        }
        has_merged
    }

    /// Exchanges atoms with a successor. Tells whether the link has changed.
    fn follow(&mut self, id: ContextId, index: usize) -> bool {
        let (clauses, roles) = (self.clauses, &self.clauses.roles);
        let mut link = self.contexts[id].links[index].clone();
        let (mut has_changed, mut found) = (false, Vec::new());
        if link.pushed == 0 || link.pushed < self.contexts[id].alls.len() {
            let mut pushed = SmallVec::<[Atom; 8]>::new();
            for &role in &link.roles {
                let alls = self.contexts[id].alls[link.pushed..].iter();
                pushed.extend(alls.filter(|all| roles.is_below(role, all.0)).map(|all| all.1));
                pushed.extend(roles[role ^ 1].domains.iter().copied());
                found.extend(&roles[role].domains);
                let mut excluded = roles[role].exclusive.iter().flat_map(|&sup| &roles[sup].disjoint);
                found.extend(
                    excluded.any(|&other| link.roles.iter().any(|&own| roles.is_below(own, other))).then_some(NOTHING),
                );
            }
            let size = link.core.len();
            pushed.into_iter().for_each(|atom| link.add_atom(atom));
            (link.pushed, has_changed) = (self.contexts[id].alls.len(), link.core.len() > size);
        }
        let has_core = |&target: &ContextId| {
            link.core
                .iter()
                .all(|atom| self.contexts[target].label.contains(atom) || !clauses[*atom].suits(link.is_data))
        };
        let target = link.target.filter(has_core).unwrap_or_else(|| {
            let target = self.context(link.core.clone(), link.is_data);
            self.contexts[target].sources.push(id);
            (link.pulled, has_changed) = (0, true);
            target
        });
        link.target = Some(target);

        let (source, successor) = (&self.contexts[id], &self.contexts[target]);
        found.extend(successor.is_empty().then_some(NOTHING));
        for &role in &link.roles {
            found.extend(
                successor.alls[link.pulled..].iter().filter(|all| roles.is_below(role ^ 1, all.0)).map(|all| all.1),
            );
        }
        link.pulled = successor.alls.len();
        for limit in successor.limits.iter().filter(|limit| limit.count == 1) {
            if self.counts_source(limit, &link, source) {
                // The successor's own successor is this context's individual.
                for back in successor.links.iter().filter(|back| self.counts(limit, back)) {
                    found.extend(&back.core);
                    back.roles.iter().for_each(|&role| has_changed |= link.add_role(role ^ 1));
                }
            }
        }
        let own = &mut self.contexts[id];
        own.links[index] = link;
        found.into_iter().for_each(|atom| own.receive(clauses, atom));
        has_changed
    }

    /// Whether the context itself, or a link from it, may keep the contexts from being a model.
    fn is_in_doubt(&self, own: &Context) -> bool {
        let clauses = self.clauses;
        let is_exceeded = |limit: &Restriction, links: &[Link], more: u64| {
            let counted = links.iter().filter(|link| self.counts(limit, link)).map(|link| u64::from(link.count));
            limit.count > 1 && counted.sum::<u64>() + more > limit.count.into()
        };
        let is_link_in_doubt = |link: &Link| {
            let Some(successor) = link.target.map(|target| &self.contexts[target]) else { return true };
            let has_values = || {
                let values =
                    (link.count <= MAX_VALUES).then(|| sample(&successor.ranges(clauses), link.count as usize));
                values.flatten().is_some_and(|values| values.len() == link.count as usize)
                    && link.roles.iter().all(|&role| clauses.roles[role].exclusive.is_empty())
            };
            (link.is_data && !has_values())
                || successor
                    .limits
                    .iter()
                    .any(|limit| self.counts_source(limit, link, own) && is_exceeded(limit, &successor.links, 1))
        };
        own.atoms.iter().any(|&atom| matches!(clauses[atom].meaning, Meaning::Nominal(_) | Meaning::Loop(_)))
            || own.choices(clauses).next().is_some()
            || own.limits.iter().any(|limit| is_exceeded(limit, &own.links, 0))
            || own.links.iter().any(is_link_in_doubt)
    }

    fn open_contexts(&self) -> Vec<bool> {
        let (contexts, mut is_open) = (&self.contexts, vec![false; self.contexts.len()]);
        let mut pending: Vec<_> =
            (0..contexts.len()).filter(|&id| !self.queue.is_empty() || self.is_in_doubt(&contexts[id])).collect();
        while let Some(id) = pending.pop() {
            if !contexts[id].is_empty() && !std::mem::replace(&mut is_open[id], true) {
                let is_linked = |source: &ContextId| contexts[*source].links.iter().any(|link| link.target == Some(id));
                pending.extend(contexts[id].sources.iter().copied().filter(is_linked));
            }
        }
        is_open
    }
}
