//! A finite interpretation, and whether axioms are true in it by the definitions of the direct semantics.
//!
//! This shares no step with the reasoners, so it can vouch for what they find. A model may be infinite. Then this is a
//! part of it, whose *open* elements have neighbours that are left out, and what depends on those is not held against it.
//! The same goes for a value that is only known to exist.

use crate::data::{Range, Value};
use crate::error::Result;
use crate::ontology::{Asserted, Class, ClassId, Classes, Inclusion, Role};
use crate::signature::Signature;
use rustc_hash::{FxHashMap, FxHashSet};

pub type ElementId = u32;

/// Chains may give this many pairs for each element. No axiom needs such a pair to be true, so a limit only makes the
/// check more lenient.
const PAIRS_PER_ELEMENT: usize = 100;

#[derive(Default)]
pub struct Element {
    pub classes: FxHashSet<ClassId>,
    pub is_data: bool,
    pub value: Option<Value>,
    pub is_open: bool,
}

#[derive(Default)]
pub struct Interpretation {
    pub elements: FxHashMap<ElementId, Element>,
    /// What each class of one stands for.
    pub individuals: FxHashMap<ClassId, ElementId>,
    /// Classes, each with an element that is meant to be in it.
    pub witnesses: Vec<(ClassId, ElementId)>,
    pub ranges: FxHashMap<ClassId, Range>,
    /// The named classes that stand for an expression. The elements do not list those.
    pub definitions: FxHashMap<ClassId, ClassId>,
    pairs: FxHashMap<Role, FxHashMap<ElementId, FxHashSet<ElementId>>>,
}

impl Interpretation {
    /// Whether the pair is new.
    pub fn relate(&mut self, from: ElementId, role: Role, to: ElementId) -> bool {
        self.pairs.entry(role.inverse()).or_default().entry(to).or_default().insert(from);
        self.pairs.entry(role).or_default().entry(from).or_default().insert(to)
    }

    fn neighbours(&self, from: ElementId, role: Role) -> impl Iterator<Item = ElementId> {
        self.pairs.get(&role).and_then(|pairs| pairs.get(&from)).into_iter().flatten().copied()
    }

    fn pairs_of(&self, role: Role) -> impl Iterator<Item = (ElementId, ElementId)> {
        let all = self.pairs.get(&role).into_iter().flatten();
        all.flat_map(|(&from, ends)| ends.iter().map(move |&to| (from, to)))
    }

    /// Adds the pairs that the inclusions between properties ask for.
    fn close(&mut self, signature: &Signature<'_>, inclusions: &[Asserted<'_>]) -> Result<()> {
        let read = |said: &Asserted<'_>| match &said.1 {
            Inclusion::Property(chain, sup) => {
                Some((chain.iter().copied().map(Role::named).collect(), Role::named(*sup)))
            }
            Inclusion::Roles(chain, sup) => Some((chain.clone(), *sup)),
            _ => None,
        };
        let chains: Vec<(Box<[Role]>, Role)> = inclusions.iter().filter_map(read).collect();
        let (mut allowance, mut has_grown) = (PAIRS_PER_ELEMENT * self.elements.len(), true);
        while std::mem::take(&mut has_grown) {
            for (chain, sup) in &chains {
                signature.interrupt.check()?;
                let mut ends = Vec::from_iter(self.pairs_of(chain[0]));
                for &role in &chain[1..] {
                    let steps =
                        ends.iter().flat_map(|&(from, via)| self.neighbours(via, role).map(move |to| (from, to)));
                    ends = steps.take(allowance).collect();
                    allowance -= ends.len();
                }
                ends.into_iter().for_each(|(from, to)| has_grown |= self.relate(from, *sup, to));
            }
        }
        Ok(())
    }

    /// Whether no inclusion is false in it, and each witness is one.
    pub fn satisfies(mut self, signature: &Signature<'_>, inclusions: &[Asserted<'_>]) -> Result<bool> {
        self.close(signature, inclusions)?;
        let mut members = FxHashMap::<ClassId, Vec<ElementId>>::default();
        for (&id, element) in self.elements.iter().filter(|own| !own.1.is_data) {
            element.classes.iter().for_each(|&class| members.entry(class).or_default().push(id));
        }
        let mut reading = Reading { model: &self, signature, members: &members, known: FxHashMap::default() };
        for (_, inclusion) in inclusions {
            signature.interrupt.check()?;
            if reading.refutes(inclusion) {
                return Ok(false);
            }
        }
        Ok(self.witnesses.iter().all(|&(class, element)| reading.is_in(element, class) != Some(false)))
    }
}

struct Reading<'a> {
    model: &'a Interpretation,
    signature: &'a Signature<'a>,
    members: &'a FxHashMap<ClassId, Vec<ElementId>>,
    /// For deep expressions, whose parts may be shared many times over.
    known: FxHashMap<(ElementId, ClassId), Option<bool>>,
}

impl Reading<'_> {
    fn is_in(&mut self, element: ElementId, class: ClassId) -> Option<bool> {
        if self.signature.classes.depth(class) < 3 && !self.model.definitions.contains_key(&class) {
            return self.evaluate(element, class);
        }
        self.known.get(&(element, class)).copied().unwrap_or_else(|| {
            let truth = self.evaluate(element, class);
            self.known.insert((element, class), truth);
            truth
        })
    }

    fn evaluate(&mut self, id: ElementId, class: ClassId) -> Option<bool> {
        let (model, element) = (self.model, &self.model.elements[&id]);
        match self.signature.classes[class] {
            _ if class <= Classes::NOTHING => Some(class == Classes::THING),
            _ if element.is_data
                && let Some(range) = model.ranges.get(&class) =>
            {
                Some(range.contains(element.value.as_ref()?))
            }
            Class::And(ref parts) => self.any_is(false, id, parts).map(|is_out| !is_out),
            Class::Or(ref parts) => self.any_is(true, id, parts),
            Class::Not(part) | Class::DataNot(part) => self.is_in(id, part).map(|is_in| !is_in),
            Class::One(_) if model.individuals.get(&class) == Some(&id) => Some(true),
            _ if element.is_data => None,
            Class::Named(_) if let Some(&definition) = model.definitions.get(&class) => self.is_in(id, definition),
            Class::Named(_) | Class::One(_) => Some(element.classes.contains(&class)),
            Class::HasSelf(name) => Some(model.neighbours(id, Role::named(name)).any(|other| other == id)),
            Class::Some(name, filler) => self.has_at_least(1, id, Role::named(name), filler, true),
            Class::AtLeast(count, role, filler) => self.has_at_least(count.into(), id, role, filler, true),
            Class::All(role, filler) => self.has_at_least(1, id, role, filler, false).map(|has| !has),
            Class::AtMost(count, role, filler) => {
                self.has_at_least(u64::from(count) + 1, id, role, filler, true).map(|has| !has)
            }
            Class::Restricted(..) | Class::Unread(..) => None,
        }
    }

    /// Whether the element's membership in one of the classes is this.
    fn any_is(&mut self, wanted: bool, element: ElementId, classes: &[ClassId]) -> Option<bool> {
        let truths = Vec::from_iter(classes.iter().map(|&class| self.is_in(element, class)));
        if truths.contains(&Some(wanted)) { Some(true) } else { (!truths.contains(&None)).then_some(false) }
    }

    /// It counts the neighbours whose membership in the filler is `wanted`.
    fn has_at_least(&mut self, count: u64, id: ElementId, role: Role, filler: ClassId, wanted: bool) -> Option<bool> {
        let (model, mut distinct, mut sure, mut possible) = (self.model, 0, 0, 0);
        for other in model.neighbours(id, role) {
            let truth = self.is_in(other, filler);
            possible += u64::from(truth != Some(!wanted));
            sure += u64::from(truth == Some(wanted));
            distinct += u64::from(truth == Some(wanted) && self.is_definite(other));
        }
        if distinct.max(sure.min(1)) >= count {
            Some(true)
        } else {
            (possible < count && !model.elements[&id].is_open).then_some(false)
        }
    }

    /// Such elements all differ.
    fn is_definite(&self, id: ElementId) -> bool {
        let element = &self.model.elements[&id];
        !element.is_data || element.value.is_some()
    }

    /// The individuals that are surely in the class.
    fn members(&mut self, class: ClassId) -> Vec<ElementId> {
        let (model, all) = (self.model, self.members);
        let mut found: Vec<_> = match self.signature.classes[class] {
            Class::Named(_) if !model.definitions.contains_key(&class) => {
                return all.get(&class).cloned().unwrap_or_default();
            }
            Class::One(_) => return Vec::from_iter(model.individuals.get(&class).copied()),
            Class::Some(name, _) => {
                model.pairs.get(&Role::named(name)).into_iter().flat_map(|pairs| pairs.keys()).copied().collect()
            }
            Class::And(ref parts) => self.members(parts[0]),
            _ => all[&Classes::THING].clone(),
        };
        found.retain(|&element| self.is_in(element, class) == Some(true));
        found
    }

    fn refutes(&mut self, inclusion: &Inclusion) -> bool {
        let model = self.model;
        match *inclusion {
            Inclusion::Class(sub, sup) => {
                self.members(sub).into_iter().any(|element| self.is_in(element, sup) == Some(false))
            }
            Inclusion::Disjoint(ref classes) => has_repeat(classes.iter().flat_map(|&class| self.members(class))),
            Inclusion::Range(name, range) => {
                model.pairs_of(Role::named(name)).any(|(_, to)| self.is_in(to, range) == Some(false))
            }
            Inclusion::DisjointRoles(ref roles) => has_repeat(roles.iter().flat_map(|&role| model.pairs_of(role))),
            Inclusion::Functional(role) => {
                has_repeat(model.pairs_of(role).filter(|pair| self.is_definite(pair.1)).map(|pair| pair.0))
            }
            Inclusion::Key(class, ref roles) => self.refutes_key(class, roles),
            Inclusion::Property(..)
            | Inclusion::Roles(..)
            | Inclusion::Datatype(..)
            | Inclusion::Rule(_)
            | Inclusion::Unread(_) => false,
        }
    }

    fn refutes_key(&mut self, class: ClassId, roles: &[Role]) -> bool {
        let model = self.model;
        let named: FxHashSet<_> =
            model.individuals.iter().filter(|own| self.signature.is_named(*own.0)).map(|own| *own.1).collect();
        let keys = |member: ElementId| {
            roles.iter().fold(vec![Vec::new()], |shorter, &role| {
                let values = model
                    .neighbours(member, role)
                    .filter(|other| named.contains(other) || model.elements[other].value.is_some());
                values.flat_map(|value| shorter.iter().map(move |key| [&key[..], &[value]].concat())).collect()
            })
        };
        has_repeat(self.members(class).into_iter().filter(|member| named.contains(member)).flat_map(keys))
    }
}

fn has_repeat<T: std::hash::Hash + Eq>(mut items: impl Iterator<Item = T>) -> bool {
    let mut seen = FxHashSet::default();
    items.any(|item| !seen.insert(item))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ontology::Ontology;

    /// One individual is an `A`, and has one neighbour that is a `B`.
    fn satisfies(is_open: bool, axiom: impl Fn(&mut Classes, Role, [ClassId; 2]) -> Inclusion) -> bool {
        let ontology = Ontology::read(Default::default()).unwrap();
        let (mut signature, mut model, role) = (Signature::new(&ontology), Interpretation::default(), Role::named(0));
        let names = [1, 2].map(|name| signature.classes.to_mut().intern(Class::Named(name)));
        for (id, name) in (0..).zip(names) {
            let classes = [Classes::THING, name].into_iter().collect();
            model.elements.insert(id, Element { classes, is_open, ..Element::default() });
        }
        model.relate(0, role, 1);
        let said = (0, axiom(signature.classes.to_mut(), role, names));
        model.satisfies(&signature, &[&said]).unwrap()
    }

    #[test]
    fn a_false_axiom_is_found_unless_a_missing_neighbour_could_make_it_true() {
        let needs = |count| {
            move |classes: &mut Classes, role, [a, b]: [ClassId; 2]| {
                Inclusion::Class(a, classes.at_least(count, role, b))
            }
        };
        assert!(satisfies(false, needs(1)) && !satisfies(false, needs(2)) && satisfies(true, needs(2)));
        assert!(!satisfies(true, |classes, role, [a, _]| Inclusion::Class(a, classes.intern(Class::All(role, a)))));
        assert!(!satisfies(true, |_, role, [a, _]| Inclusion::Range(role.name, a)));
        assert!(satisfies(true, |_, _, names| Inclusion::Disjoint(names.into())));
        assert!(!satisfies(true, |_, _, [a, _]| Inclusion::Disjoint([a, Classes::THING].into())));
    }
}
