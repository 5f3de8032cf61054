//! From axioms to [`Clauses`].
//!
//! An inclusion is a disjunction, and a tableau would have to choose a disjunct at every node. So each disjunct that
//! says "not this", where *this* can be recognised without a choice, is *absorbed*: it becomes a condition. `A and r some
//! B SubClassOf C` turns into `B → inverse(r) only T` and `A, T → C`. A Horn ontology is left with no disjunction at all.

mod abbreviate;
mod absorb;
mod automata;
mod implications;
mod shapes;

use super::clauses::{Atom, Clauses, Individual, IndividualId, Key, Meaning, NAMED, Restriction, THING, top};
use super::roles::RoleId;
use crate::data::{Range, Value};
use crate::error::Result;
use crate::ontology::{Asserted, AxiomId, Class, ClassId, Classes, Construct, Inclusion, RULE, Role};
use crate::signature::Signature;
use annolog_core::budget::Budget;
use annolog_core::model::{Id, vocab};
use rustc_hash::FxHashMap;
use shapes::Signed;

pub(super) const WORK: &str = "the DL reasoner";

/// The stated chain of an axiom, and the role that includes it.
type Chain = (AxiomId, Box<[RoleId]>, RoleId);

pub(super) struct Normalizer<'a> {
    signature: &'a Signature<'a>,
    pub clauses: Clauses,
    /// What could not be used in full.
    pub gaps: Vec<(AxiomId, Construct)>,
    /// Without them, a rule is about nothing.
    has_individuals: bool,
    /// The one that is being read.
    axiom: AxiomId,
    roles: FxHashMap<Id, RoleId>,
    individuals: FxHashMap<ClassId, IndividualId>,
    constants: FxHashMap<Value, IndividualId>,
    /// Those of datatypes, and those of the classes that have no atom.
    definitions: FxHashMap<ClassId, ClassId>,
    abbreviations: FxHashMap<ClassId, ClassId>,
    ranges: FxHashMap<ClassId, Option<Range>>,
    atoms: FxHashMap<Purpose<'a>, Atom>,
    exactness: FxHashMap<Signed, bool>,
    guards: FxHashMap<Signed, Option<Atom>>,
    /// Where the first atom holds, the second holds of each neighbour. These wait until all chains are known.
    universals: Vec<(Atom, RoleId, Atom)>,
    chains: Vec<Chain>,
    /// The roles that are used where OWL 2 DL allows none that a chain gives.
    counted: Vec<(AxiomId, RoleId)>,
    /// Those that the bodies of rules read.
    read_roles: Vec<(AxiomId, RoleId)>,
    groups: u32,
}

/// What the numbers in the clauses stand for.
pub struct Vocabulary {
    pub properties: FxHashMap<RoleId, Id>,
    pub individuals: Vec<(ClassId, IndividualId)>,
    pub ranges: FxHashMap<ClassId, Range>,
    pub abbreviations: FxHashMap<ClassId, ClassId>,
}

/// What an atom was made for, so that it is made once.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Purpose<'a> {
    /// A class that is taken as a name, and whether it stands for values.
    Name(ClassId, bool),
    Datatype(&'a str),
    Nominal(IndividualId),
    Implies(Signed),
    Both(Atom, Atom),
    AtLeast(Restriction),
    AtMost(Restriction),
    /// It is derived where there is such a neighbour.
    Neighbour(RoleId, Atom),
    /// It is derived for each neighbour that is in the class.
    Recognizes(RoleId, Signed),
    Reached(RoleId, bool),
    Loop(RoleId),
    /// The first state of an automaton, and a state within a chain.
    All(RoleId, Atom),
    Step(RoleId, Atom),
}

impl<'a> Normalizer<'a> {
    /// With `keeps_names`, each named class gets an atom that all its members have.
    pub fn new(signature: &'a Signature<'a>, inclusions: &[Asserted<'_>], keeps_names: bool) -> Result<Self> {
        let mut this = Self {
            signature,
            clauses: Clauses::default(),
            gaps: Vec::new(),
            has_individuals: inclusions.iter().any(|said| matches!(said.1, Inclusion::Rule(_)))
                && signature.has_individuals(),
            axiom: 0,
            roles: Default::default(),
            individuals: Default::default(),
            constants: Default::default(),
            definitions: Default::default(),
            abbreviations: Default::default(),
            ranges: Default::default(),
            atoms: Default::default(),
            exactness: Default::default(),
            guards: Default::default(),
            universals: Vec::new(),
            chains: Vec::new(),
            counted: Vec::new(),
            read_roles: Vec::new(),
            groups: 0,
        };
        for is_data in [Some(false), None, Some(true), Some(false)] {
            this.clauses.add(Meaning::Plain, is_data);
        }
        this.clauses[THING].name = Some(Classes::THING);
        this.define_datatypes(inclusions);
        let needless = if keeps_names { Default::default() } else { this.abbreviate(inclusions) };
        for (index, (axiom, inclusion)) in inclusions.iter().enumerate().filter(|own| !needless.contains(&own.0)) {
            if index % 1024 == 1023 {
                signature.interrupt.check()?;
            }
            this.axiom = *axiom;
            this.read(inclusion);
        }
        Ok(this)
    }

    /// What cannot be used in full, without the work of `finish`.
    pub fn gaps(mut self, budget: &Budget) -> Result<Vec<(AxiomId, Construct)>> {
        self.encode_top_property();
        self.regular_chains(budget)?;
        Ok(self.gaps)
    }

    pub fn finish(mut self, budget: &Budget) -> Result<(Clauses, Vec<(AxiomId, Construct)>)> {
        self.encode_top_property();
        self.expand_universals(budget)?;
        let individuals = &self.clauses.abox.individuals;
        let named = (0..).zip(individuals).filter(|(_, own)| matches!(own, Individual::Object { is_named: true }));
        if !self.clauses.keys.is_empty() || !self.clauses.implications.is_empty() {
            self.clauses.abox.types.extend(named.map(|(individual, _)| (individual, NAMED)));
        }
        // A rule is only about individuals.
        self.gaps.retain(|gap| gap.1 != RULE || self.signature.has_individuals());
        self.clauses.finish();
        Ok((self.clauses, self.gaps))
    }

    pub fn vocabulary(&self) -> Vocabulary {
        Vocabulary {
            abbreviations: self.abbreviations.clone(),
            properties: self.roles.iter().map(|(&name, &role)| (role, name)).collect(),
            individuals: self.individuals.iter().map(|(&class, &individual)| (class, individual)).collect(),
            ranges: self.ranges.iter().filter_map(|(&class, range)| Some((class, range.clone()?))).collect(),
        }
    }

    /// A new individual in the class.
    pub fn witness(&mut self, class: ClassId) -> IndividualId {
        let member = (self.add_individual(Individual::Object { is_named: false }), self.class(class));
        self.clauses.abox.types.push(member);
        member.0
    }

    /// An atom whose members are in the class.
    pub fn class(&mut self, class: ClassId) -> Atom {
        self.implies(Signed::of(class))
    }

    /// An atom, and one for each property. Where the first holds, each of the others holds of its property's objects.
    pub fn probe(&mut self, properties: &[Id]) -> (Atom, Vec<Atom>) {
        let probe = self.plain(false);
        let mark = |&name: &Id| {
            let (role, mark) = (self.role(Role::named(name)), self.plain(false));
            self.universals.push((probe, role, mark));
            mark
        };
        (probe, properties.iter().map(mark).collect())
    }

    fn gap(&mut self, construct: Construct) {
        self.gaps.push((self.axiom, construct));
    }

    fn plain(&mut self, is_data: bool) -> Atom {
        self.clauses.add(Meaning::Plain, Some(is_data))
    }

    fn atom(&mut self, purpose: Purpose<'a>, make: impl FnOnce(&mut Self) -> Atom) -> Atom {
        self.atoms.get(&purpose).copied().unwrap_or_else(|| {
            let atom = make(self);
            self.atoms.insert(purpose, atom);
            atom
        })
    }

    fn role(&mut self, role: Role) -> RoleId {
        if role.name == vocab::TOP_DATA_PROPERTY {
            self.gap("owl:topDataProperty");
        }
        *self.roles.entry(role.name).or_insert_with(|| self.clauses.roles.add()) + u32::from(role.is_inverse)
    }

    /// The role, for a use that sees its edges alone.
    fn counted_role(&mut self, role: RoleId) -> RoleId {
        self.counted.push((self.axiom, role));
        role
    }

    fn read(&mut self, inclusion: &Inclusion) {
        let classes = &*self.signature.classes;
        match inclusion {
            &Inclusion::Class(sub, sup) => match &classes[sub] {
                Class::Or(parts) if !classes.is_data(sub) => {
                    parts.iter().for_each(|&part| self.include(part, Signed::of(sup)))
                }
                _ => self.include(sub, Signed::of(sup)),
            },
            Inclusion::Disjoint(members) => self.disjoint(members),
            Inclusion::Property(chain, sup) => self.chain(chain.iter().copied().map(Role::named), Role::named(*sup)),
            Inclusion::Roles(chain, sup) => self.chain(chain.iter().copied(), *sup),
            &Inclusion::Range(name, range) => {
                let (role, range) = (self.role(Role::named(name)), self.filler(name, range));
                let range = self.implies(range);
                self.universals.push((THING, role, range));
            }
            Inclusion::DisjointRoles(roles) => {
                let roles: Vec<_> = roles.iter().map(|&role| self.role(role)).collect();
                for (index, &role) in roles.iter().enumerate() {
                    self.counted_role(role);
                    for &other in roles[..index].iter().chain(&roles[index + 1..]) {
                        self.clauses.roles[role].disjoint.push(other);
                        self.clauses.roles[role ^ 1].disjoint.push(other ^ 1);
                    }
                }
            }
            &Inclusion::Functional(role) => {
                let declarations = self.signature.declarations;
                let has_values = declarations.is_data_property(role.name) && !role.is_inverse;
                let role = self.role(role);
                // A misused property is functional for each sort, and an inverse one also from a value.
                for is_data in
                    [false, true].into_iter().filter(|&sort| sort == has_values || !declarations.misuses.is_empty())
                {
                    let limit = Restriction { count: 1, role: self.counted_role(role), filler: top(is_data) };
                    let limit = self.clauses.add(Meaning::AtMost(limit), None);
                    self.clauses.roles[role].domains.push(limit);
                }
            }
            Inclusion::Key(class, roles) => {
                let roles: Vec<_> = roles.iter().map(|&role| self.role(role)).collect();
                roles.iter().for_each(|&role| _ = self.counted_role(role));
                let member = self.plain(false);
                self.clause(NAMED, &[!Signed::of(*class)], Some(member));
                let class = self.both(member, NAMED);
                self.clauses.keys.push(Key { class, roles });
            }
            Inclusion::Rule(rule) if self.has_individuals => self.rule(rule),
            Inclusion::Datatype(..) | Inclusion::Rule(_) => {}
            Inclusion::Unread(construct) => self.gap(construct),
        }
    }

    fn include(&mut self, sub: ClassId, sup: Signed) {
        let classes = &*self.signature.classes;
        match classes[sub] {
            Class::One(_) if !classes.is_data(sub) => self.assert(sub, sup),
            Class::Some(name, Classes::THING) => {
                let (role, domain) = (self.role(Role::named(name).inverse()), self.implies(sup));
                self.universals.push((THING, role, domain));
            }
            _ => self.clause(THING, &[!Signed::of(sub), sup], None),
        }
    }

    fn assert(&mut self, subject: ClassId, class: Signed) {
        let (classes, subject) = (&*self.signature.classes, self.individual(subject));
        match classes[class.class] {
            Class::One(_) if class.is_positive && !classes.is_data(class.class) => {
                let other = self.individual(class.class);
                self.clauses.abox.same.push([subject, other]);
            }
            Class::Some(name, object) if class.is_positive && matches!(classes[object], Class::One(_)) => {
                let edge = (subject, self.role(Role::named(name)), self.individual(object));
                self.clauses.abox.edges.push(edge);
            }
            _ => {
                let atom = self.implies(class);
                self.clauses.abox.types.push((subject, atom));
            }
        }
    }

    fn disjoint(&mut self, members: &[ClassId]) {
        let classes = &*self.signature.classes;
        if members.iter().all(|&member| matches!(classes[member], Class::One(_))) {
            let individuals = members.iter().map(|&member| self.individual(member)).collect();
            return self.clauses.abox.different.push(individuals);
        } else if let [a, b] = *members {
            return self.include(a, !Signed::of(b));
        }
        self.groups += 1;
        for (index, &member) in members.iter().enumerate() {
            if let Some(atom) = self.exact_guard(Signed::of(member)) {
                let group = self.groups;
                self.clauses[atom].groups.push(group);
                continue;
            }
            for (position, &other) in members.iter().enumerate() {
                if position < index || self.is_exact(Signed::of(other)) {
                    self.include(other, !Signed::of(member));
                }
            }
        }
    }

    fn chain(&mut self, chain: impl Iterator<Item = Role>, sup: Role) {
        let (chain, sup): (Box<[_]>, _) = (chain.map(|role| self.role(role)).collect(), self.role(sup));
        match *chain {
            [sub] => self.clauses.roles.include(sub, sup),
            _ => self.chains.push((self.axiom, chain, sup)),
        }
    }

    /// Everything gets an edge to one new individual, so that any two things are two steps apart.
    fn encode_top_property(&mut self) {
        let Some(&universal) = self.roles.get(&vocab::TOP_OBJECT_PROPERTY) else { return };
        let (hub, role) = (self.add_individual(Individual::Object { is_named: false }), self.clauses.roles.add());
        let filler = self.nominal(hub);
        let linked = self.clauses.add(Meaning::AtLeast(Restriction { count: 1, role, filler }), Some(false));
        self.clauses.imply(THING, linked);
        self.clauses.roles.include(universal, universal ^ 1);
        self.chains.push((self.axiom, [role, role ^ 1].into(), universal));
    }
}
