//! An expression or its complement, seen in negation normal form one level at a time, and the leaves that it ends in.

use super::{Normalizer, Purpose};
use crate::data::{Literal, Range};
use crate::dl::clauses::{Atom, Individual, IndividualId, Meaning, NOTHING};
use crate::dl::roles::RoleId;
use crate::ontology::{Asserted, Class, ClassId, Classes, Inclusion, Role};
use annolog_core::model::Id;
use rustc_hash::FxHashMap;

/// Definitions that build on each other may nest this deep in all.
const MAX_DEFINITION_DEPTH: usize = 400;
/// A data range with more leaves is taken apart, since sharing could make it exponentially large.
const MAX_RANGE_SIZE: usize = 1000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Signed {
    pub class: ClassId,
    pub is_positive: bool,
    /// It stands where a data range belongs.
    pub is_data: bool,
}

impl Signed {
    pub fn of(class: ClassId) -> Self {
        Self { class, is_positive: true, is_data: false }
    }
}

impl std::ops::Not for Signed {
    type Output = Self;

    fn not(self) -> Self {
        Self { is_positive: !self.is_positive, ..self }
    }
}

pub(super) enum Shape {
    /// An atom, or with `false` its complement.
    Atom(Atom, bool),
    Loop(RoleId, bool),
    And(Vec<Signed>),
    Or(Vec<Signed>),
    AtLeast(u32, RoleId, Signed),
    AtMost(u32, RoleId, Signed),
    Values(Range),
}

impl<'a> Normalizer<'a> {
    pub(super) fn shape(&mut self, signed: Signed) -> Shape {
        let (classes, Signed { class, is_positive, is_data }) = (&*self.signature.classes, signed);
        if let Some(range) = is_data.then(|| self.range(class)).flatten().filter(|_| class > Classes::NOTHING) {
            return Shape::Values(if is_positive { range } else { range.complement() });
        }
        let junction = |is_and: bool, parts: &[ClassId]| {
            let parts = parts.iter().map(|&class| Signed { class, ..signed }).collect();
            if is_and == is_positive { Shape::And(parts) } else { Shape::Or(parts) }
        };
        // Each restriction is at least so many, or the complement of that.
        let (count, role, filler, is_at_least) = match classes[class] {
            _ if class <= Classes::NOTHING => return junction(class == Classes::THING, &[]),
            Class::And(ref parts) => return junction(true, parts),
            Class::Or(ref parts) => return junction(false, parts),
            Class::Not(class) | Class::DataNot(class) => return self.shape(!Signed { class, ..signed }),
            Class::Named(_) if is_data && let Some(&class) = self.definitions.get(&class) => {
                return self.shape(Signed { class, ..signed });
            }
            Class::Named(_) if !is_data && let Some(&class) = self.abbreviations.get(&class) => {
                return self.shape(Signed { class, ..signed });
            }
            Class::One(_) if is_data == classes.is_data(class) => {
                let individual = self.individual(class);
                return Shape::Atom(self.nominal(individual), is_positive);
            }
            Class::HasSelf(name) if !is_data => return Shape::Loop(self.role(Role::named(name)), is_positive),
            Class::Some(name, filler) if !is_data => (1, Role::named(name), self.filler(name, filler), is_positive),
            Class::All(role, filler) if !is_data => (1, role, !self.filler(role.name, filler), !is_positive),
            Class::AtLeast(count, role, filler) if !is_data => {
                (count, role, self.filler(role.name, filler), is_positive)
            }
            Class::AtMost(count, role, filler) if !is_data => {
                (count + 1, role, self.filler(role.name, filler), !is_positive)
            }
            _ => return Shape::Atom(self.name(class, is_data), is_positive),
        };
        let role = self.role(role);
        if is_at_least { Shape::AtLeast(count, role, filler) } else { Shape::AtMost(count - 1, role, filler) }
    }

    pub(super) fn filler(&self, property: Id, class: ClassId) -> Signed {
        let classes = &self.signature.classes;
        let may_be_data = matches!(classes[class], Class::Named(_) | Class::Unread(..));
        let is_data = classes.is_data(class) || (may_be_data && self.signature.declarations.is_data_property(property));
        Signed { class, is_positive: true, is_data }
    }

    fn name(&mut self, class: ClassId, is_data: bool) -> Atom {
        let signature = self.signature;
        match signature.classes[class] {
            Class::Named(name) if is_data && let Some(iri) = signature.terms.iri(name) => {
                return self.opaque_datatype(iri);
            }
            Class::Unread(construct, _) => self.gap(construct),
            Class::Restricted(..) if self.built_in_base(class).is_some_and(|iri| Range::datatype(iri).is_some()) => {
                self.gap("a facet that OWL 2 does not define for its datatype")
            }
            _ => {}
        }
        self.atom(Purpose::Name(class, is_data), |this| {
            let atom = this.plain(is_data);
            this.clauses[atom].name =
                (!is_data && matches!(signature.classes[class], Class::Named(_))).then_some(class);
            atom
        })
    }

    fn opaque_datatype(&mut self, iri: &'a str) -> Atom {
        self.atom(Purpose::Datatype(iri), |this| this.plain(true))
    }

    pub(super) fn nominal(&mut self, individual: IndividualId) -> Atom {
        self.atom(Purpose::Nominal(individual), |this| {
            let is_data = matches!(this.clauses.abox.individuals[individual as usize], Individual::Value(_));
            let atom = this.clauses.add(Meaning::Nominal(individual), Some(is_data));
            this.clauses.abox.types.push((individual, atom));
            atom
        })
    }

    pub(super) fn add_individual(&mut self, individual: Individual) -> IndividualId {
        self.clauses.abox.individuals.push(individual);
        self.clauses.abox.individuals.len() as IndividualId - 1
    }

    /// The member of a `Class::One`. Literals with one value are one individual, and an ill-typed one is a clash.
    pub fn individual(&mut self, class: ClassId) -> IndividualId {
        if let Some(&individual) = self.individuals.get(&class) {
            return individual;
        }
        let signature = self.signature;
        let individual = match signature.literal(class).map(|literal| (Literal::read(literal), literal)) {
            Some((Literal::Value(value), _)) => self.constants.get(&value).copied().unwrap_or_else(|| {
                let individual = self.add_individual(Individual::Value(Some(value.clone().into())));
                self.constants.insert(value, individual);
                individual
            }),
            Some((read, literal)) => {
                let atom =
                    if read == Literal::Opaque { self.opaque_datatype(literal.datatype().as_str()) } else { NOTHING };
                let individual = self.add_individual(Individual::Value(None));
                self.clauses.abox.types.push((individual, atom));
                individual
            }
            None if signature.classes.is_data(class) => self.add_individual(Individual::Value(None)),
            None => {
                let individual = self.add_individual(Individual::Object { is_named: signature.is_named(class) });
                self.clauses.abox.names.insert(individual, class);
                individual
            }
        };
        self.individuals.insert(class, individual);
        individual
    }

    /// The values of a data range, if we know them all.
    fn range(&mut self, class: ClassId) -> Option<Range> {
        if !self.ranges.contains_key(&class) {
            let range = self.read_range(class).filter(|range| range.size() <= MAX_RANGE_SIZE);
            self.ranges.insert(class, range);
        }
        self.ranges[&class].clone()
    }

    fn read_range(&mut self, class: ClassId) -> Option<Range> {
        let signature = self.signature;
        let mut ranges = |parts: &[ClassId]| parts.iter().map(|&part| self.range(part)).collect::<Option<Vec<_>>>();
        match &signature.classes[class] {
            _ if class == Classes::THING => Some(Range::All(Vec::new())),
            _ if class == Classes::NOTHING => Some(Range::Any(Vec::new())),
            Class::Or(parts) if parts.iter().all(|&part| signature.literal(part).is_some()) => self.enumeration(parts),
            Class::One(_) => self.enumeration(&[class]),
            Class::And(parts) => ranges(parts).map(Range::All),
            Class::Or(parts) => ranges(parts).map(Range::Any),
            &Class::Not(part) | &Class::DataNot(part) => self.range(part).map(Range::complement),
            Class::Named(_) if let Some(&definition) = self.definitions.get(&class) => self.range(definition),
            &Class::Named(name) => Range::datatype(signature.terms.iri(name)?),
            Class::Restricted(base, facets) => {
                let (terms, datatype) = (signature.terms, self.built_in_base(class)?);
                let facets = facets
                    .iter()
                    .map(|&(facet, value)| Range::facet(datatype, terms.iri(facet)?, terms.literal(value)?));
                [self.range(*base)].into_iter().chain(facets).collect::<Option<_>>().map(Range::All)
            }
            _ => None,
        }
    }

    fn enumeration(&self, members: &[ClassId]) -> Option<Range> {
        let mut values = Vec::new();
        for &member in members {
            match Literal::read(self.signature.literal(member)?) {
                Literal::Value(value) => values.push(value),
                Literal::IllTyped => {}
                Literal::Opaque => return None,
            }
        }
        Some(Range::one_of(values))
    }

    /// The datatype at the bottom of restrictions and definitions.
    fn built_in_base(&self, class: ClassId) -> Option<&'a str> {
        match self.signature.classes[class] {
            Class::Restricted(base, _) => self.built_in_base(base),
            Class::Named(_) if let Some(&definition) = self.definitions.get(&class) => self.built_in_base(definition),
            Class::Named(name) => self.signature.terms.iri(name),
            _ => None,
        }
    }

    /// Accepts the first definition of each datatype, once those that it uses are accepted.
    pub(super) fn define_datatypes(&mut self, inclusions: &[Asserted<'_>]) {
        let classes = &*self.signature.classes;
        let read = |said: &Asserted<'_>| {
            if let Inclusion::Datatype(name, range) = said.1 { Some((said.0, name, range)) } else { None }
        };
        let mut pending: Vec<_> = inclusions.iter().filter_map(read).collect();
        // `None` until a datatype's definition is accepted.
        let mut depths: FxHashMap<_, Option<usize>> = pending.iter().map(|own| (own.1, None)).collect();
        let mut before = 0;
        while std::mem::replace(&mut before, pending.len()) != pending.len() {
            pending.retain(|&(_, name, range)| {
                let mut below = Some(0);
                classes.walk(range, true, |part, _| {
                    below = below.zip(depths.get(&part).copied().unwrap_or(Some(0))).map(|(a, b)| a.max(b));
                    true
                });
                let depth =
                    below.map(|below| below + classes.depth(range) + 1).filter(|&depth| depth <= MAX_DEFINITION_DEPTH);
                if depth.is_some() && depths[&name].is_none() {
                    depths.insert(name, depth);
                    self.definitions.insert(name, range);
                }
                self.definitions.get(&name) != Some(&range)
            });
        }
        self.gaps.extend(pending.iter().map(|own| (own.0, "a second or circular definition of a datatype")));
    }
}
