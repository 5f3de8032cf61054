//! Inclusions as tables that say what follows from one subsumer or one link.

use super::{Asserted, Signature};
use crate::ontology::{Class, ClassId, Classes, Inclusion};
use annolog_core::model::{Id, vocab};
use rustc_hash::{FxHashMap, FxHashSet};

/// A property, or the first part of a chain.
pub(super) type Role = Id;

/// Every link has this role too, and `owl:Nothing` travels back along it.
pub(super) const ANY: Role = Role::MAX;

/// Nodes are the class expressions and, past them, the first parts of long intersections.
#[derive(Default)]
pub(super) struct Node {
    pub told: Vec<ClassId>,
    /// For another subsumer, what the two give together.
    pub together: FxHashMap<ClassId, Vec<ClassId>>,
    /// What a link of this role to here gives its source.
    pub offers: Vec<(Role, ClassId)>,
    /// The sets of disjoint classes that it is in, once for each time.
    pub groups: Vec<u32>,
    pub is_concluded: bool,
    is_tested: bool,
}

pub(super) struct Index<'a> {
    pub signature: &'a Signature<'a>,
    pub nodes: FxHashMap<ClassId, Node>,
    pub individuals: Vec<ClassId>,
    /// For a role, those that include it and that some rule reads.
    pub supers: FxHashMap<Role, Vec<Role>>,
    /// With those of the roles that include it.
    pub ranges: FxHashMap<Role, Vec<ClassId>>,
    /// For a role, the other half of each chain that it starts or ends, and the role that the chain gives.
    pub starts: FxHashMap<Role, Vec<(Role, Role)>>,
    pub ends: FxHashMap<Role, Vec<(Role, Role)>>,
    /// The `hasSelf` restriction on a role, if it is tested.
    pub loops: FxHashMap<Role, ClassId>,
    /// Fillers of the top property, each with what holds of everything once it has a member.
    pub anywhere: Vec<(ClassId, ClassId)>,
    /// What a link to anything gives its source. Each context would otherwise hold every domain.
    pub domains: FxHashMap<Role, Vec<ClassId>>,
    /// For a role, each tested restriction on it, with its filler.
    tested: FxHashMap<Role, Vec<(ClassId, ClassId)>>,
    roles: FxHashSet<Role>,
    read_roles: FxHashSet<Role>,
    next_node: ClassId,
}

/// `start`, and all that `edges` lead to from it.
pub(super) fn closure(start: Role, edges: &FxHashMap<Role, Vec<Role>>) -> Vec<Role> {
    let (mut found, mut seen, mut next) = (vec![start], FxHashSet::from_iter([start]), 0);
    while let Some(role) = found.get(next) {
        found.extend(edges.get(role).into_iter().flatten().filter(|&&other| seen.insert(other)));
        next += 1;
    }
    found
}

impl<'a> Index<'a> {
    /// `subs` will be asked about, and `sups` are looked for among their subsumers.
    pub fn new(signature: &'a Signature<'a>, inclusions: &[Asserted<'_>], subs: &[ClassId], sups: &[ClassId]) -> Self {
        let mut index = Self {
            signature,
            nodes: Default::default(),
            individuals: Vec::new(),
            supers: Default::default(),
            ranges: Default::default(),
            starts: Default::default(),
            ends: Default::default(),
            loops: Default::default(),
            anywhere: Vec::new(),
            domains: Default::default(),
            tested: Default::default(),
            roles: Default::default(),
            read_roles: Default::default(),
            next_node: signature.classes.len() as ClassId,
        };
        index.node(Classes::NOTHING).offers.push((ANY, Classes::NOTHING));
        subs.iter().for_each(|&class| index.conclude(class));
        sups.iter().for_each(|&class| index.test(class));
        let (mut edges, mut ranges) =
            (FxHashMap::<Role, Vec<Role>>::default(), FxHashMap::<Role, Vec<ClassId>>::default());
        let mut chains = Vec::new();
        for (group, (_, inclusion)) in (0..).zip(inclusions) {
            match inclusion {
                &Inclusion::Class(sub, sup) => {
                    index.test(sub);
                    index.conclude(sup);
                    index.node(sub).told.push(sup);
                }
                Inclusion::Disjoint(members) => members.iter().for_each(|&member| {
                    index.test(member);
                    index.node(member).groups.push(group);
                }),
                &Inclusion::Range(role, range) => {
                    index.conclude(range);
                    ranges.entry(role).or_default().push(range);
                }
                Inclusion::Property(chain, sup) if chain.len() == 1 => edges.entry(chain[0]).or_default().push(*sup),
                Inclusion::Property(chain, sup) => chains.push((&chain[..], *sup)),
                _ => {}
            }
        }
        index.add_chains(&chains, &edges);
        for &role in &index.roles {
            let supers = closure(role, &edges);
            let own: Vec<_> = supers.iter().filter_map(|sup| ranges.get(sup)).flatten().copied().collect();
            index.ranges.extend((!own.is_empty()).then_some((role, own)));
            index.supers.insert(role, supers.into_iter().filter(|sup| index.read_roles.contains(sup)).collect());
        }
        index.individuals.sort_unstable();
        index.individuals.dedup();
        // An individual with a link to itself has a loop.
        for (role, has_self) in index.loops.clone() {
            for individual in index.individuals.clone() {
                let linked = index.fresh_node();
                index.node(individual).offers.push((role, linked));
                index.join(individual, linked, has_self);
            }
        }
        index
    }

    fn add_chains(&mut self, chains: &[(&[Role], Role)], edges: &FxHashMap<Role, Vec<Role>>) {
        let is_transitivity = |chain: &[Role], sup: Role| chain == [sup, sup];
        let others = chains.iter().filter(|own| !is_transitivity(own.0, own.1)).flat_map(|own| own.0);
        let needs_links: FxHashSet<Role> = others.chain(self.loops.keys()).copied().collect();
        let mut fresh_role = ANY;
        for &(chain, sup) in chains {
            let supers = closure(sup, edges);
            if is_transitivity(chain, sup) && !supers.iter().any(|role| needs_links.contains(role)) {
                self.pass_back(sup, &supers);
                continue;
            }
            let mut first = chain[0];
            for (position, &second) in chain.iter().enumerate().skip(1) {
                fresh_role -= 1;
                let whole = if position + 1 == chain.len() { sup } else { fresh_role };
                self.starts.entry(first).or_default().push((second, whole));
                self.ends.entry(second).or_default().push((first, whole));
                self.read_roles.extend([first, second]);
                self.roles.insert(whole);
                first = whole;
            }
        }
    }

    /// Lets each restriction on `supers` travel back along a transitive role. A path then costs its length, where links
    /// between all its members would cost the cube of that.
    fn pass_back(&mut self, role: Role, supers: &[Role]) {
        for sup in supers {
            for (class, filler) in self.tested.get(sup).cloned().unwrap_or_default() {
                self.read_roles.insert(role);
                let mut reached = class;
                if *sup != role {
                    reached = self.fresh_node();
                    self.node(filler).offers.push((role, reached));
                    self.node(reached).offers.push((role, class));
                }
                self.node(reached).offers.push((role, reached));
            }
        }
    }

    fn node(&mut self, class: ClassId) -> &mut Node {
        self.nodes.entry(class).or_default()
    }

    fn fresh_node(&mut self) -> ClassId {
        self.next_node += 1;
        self.next_node - 1
    }

    fn join(&mut self, a: ClassId, b: ClassId, both: ClassId) {
        self.node(a).together.entry(b).or_default().push(both);
        self.node(b).together.entry(a).or_default().push(both);
    }

    /// The class may be derived, and must then be taken apart.
    fn conclude(&mut self, class: ClassId) {
        if std::mem::replace(&mut self.node(class).is_concluded, true) {
            return;
        }
        let signature = self.signature;
        match &signature.classes[class] {
            Class::And(parts) => parts.iter().for_each(|&part| {
                self.conclude(part);
                self.node(class).told.push(part);
            }),
            &Class::Some(role, filler) => {
                self.roles.insert(role);
                self.conclude(filler);
            }
            &Class::HasSelf(role) => _ = self.roles.insert(role),
            &Class::Not(operand) => {
                self.test(operand);
                self.join(class, operand, Classes::NOTHING);
            }
            Class::One(_) if !signature.is_data(class) => self.individuals.push(class),
            _ => {}
        }
    }

    /// Something follows from the class, so it must be put together wherever its parts hold.
    fn test(&mut self, class: ClassId) {
        if std::mem::replace(&mut self.node(class).is_tested, true) {
            return;
        }
        let signature = self.signature;
        match &signature.classes[class] {
            Class::And(parts) => {
                parts.iter().for_each(|&part| self.test(part));
                let mut first = parts[0];
                for (position, &second) in parts.iter().enumerate().skip(1) {
                    let both = if position + 1 == parts.len() { class } else { self.fresh_node() };
                    self.join(first, second, both);
                    first = both;
                }
            }
            Class::Or(parts) => parts.iter().for_each(|&part| {
                self.test(part);
                self.node(part).told.push(class);
            }),
            &Class::Some(role, filler) => {
                self.anywhere.extend((role == vocab::TOP_OBJECT_PROPERTY).then_some((filler, class)));
                self.read_roles.insert(role);
                self.test(filler);
                if filler == Classes::THING {
                    self.domains.entry(role).or_default().push(class);
                } else {
                    self.node(filler).offers.push((role, class));
                    self.tested.entry(role).or_default().push((class, filler));
                }
            }
            &Class::HasSelf(role) => {
                self.read_roles.insert(role);
                self.loops.insert(role, class);
            }
            Class::One(_) if !signature.is_data(class) => self.individuals.push(class),
            _ => {}
        }
    }
}
