//! Class expressions and data ranges. Equal ones share an id, however many blank nodes spell them.

use super::Construct;
use annolog_core::facts::Shape;
use annolog_core::model::{Id, vocab};
use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashSet};
use std::hash::BuildHasher;

pub type ClassId = u32;

/// A property, or its inverse.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Role {
    pub name: Id,
    pub is_inverse: bool,
}

impl Role {
    pub fn named(name: Id) -> Self {
        Self { name, is_inverse: false }
    }

    pub fn inverse(self) -> Self {
        Self { is_inverse: !self.is_inverse, ..self }
    }

    pub fn is_top(self) -> bool {
        [vocab::TOP_OBJECT_PROPERTY, vocab::TOP_DATA_PROPERTY].contains(&self.name)
    }

    /// Why OWL 2 EL has no use for it.
    pub fn beyond_el(self) -> Option<Construct> {
        self.is_top().then_some("a top property").or(self.is_inverse.then_some("an inverse property"))
    }
}

/// The variants up to `HasSelf` are those that the EL classifier looks into. It treats the others as names, which
/// loses consequences but adds none.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Class {
    /// `owl:Thing`, `owl:Nothing` and datatypes are named too. `rdfs:Literal` is read as `owl:Thing`.
    Named(Id),
    /// The class of one individual or literal.
    One(Id),
    And(Box<[ClassId]>),
    Or(Box<[ClassId]>),
    Not(ClassId),
    Some(Id, ClassId),
    HasSelf(Id),
    All(Role, ClassId),
    /// Never what `Some` can say.
    AtLeast(u32, Role, ClassId),
    AtMost(u32, Role, ClassId),
    /// A datatype, and facets with their values.
    Restricted(ClassId, Box<[(Id, Id)]>),
    DataNot(ClassId),
    /// What cannot be read as OWL.
    Unread(Construct, Shape),
}

impl Class {
    pub fn parts(&self) -> &[ClassId] {
        match self {
            Self::And(parts) | Self::Or(parts) => parts,
            Self::Not(part) | Self::DataNot(part) | Self::Restricted(part, _) | Self::Some(_, part) => {
                std::slice::from_ref(part)
            }
            Self::All(_, part) | Self::AtLeast(_, _, part) | Self::AtMost(_, _, part) => std::slice::from_ref(part),
            Self::Named(_) | Self::One(_) | Self::HasSelf(_) | Self::Unread(..) => &[],
        }
    }

    /// The property that it restricts, and whether more pairs of that property give it more members.
    pub fn restriction(&self) -> Option<(Role, bool)> {
        match *self {
            Self::Some(name, _) | Self::HasSelf(name) => Some((Role::named(name), true)),
            Self::AtLeast(_, role, _) => Some((role, true)),
            Self::All(role, _) | Self::AtMost(_, role, _) => Some((role, false)),
            _ => None,
        }
    }
}

/// What is known of an expression from its parts. Keeping it spares walks, which shared parts would make exponential.
#[derive(Clone, Copy)]
struct Traits {
    depth: u16,
    is_data: bool,
    /// As a subclass, and as a superclass.
    is_in_el: [bool; 2],
}

#[derive(Clone)]
pub struct Classes {
    list: Vec<Class>,
    traits: Vec<Traits>,
    ids: HashTable<ClassId>,
}

impl Default for Classes {
    fn default() -> Self {
        let mut classes = Self { list: Vec::new(), traits: Vec::new(), ids: HashTable::new() };
        [vocab::THING, vocab::NOTHING].into_iter().for_each(|name| _ = classes.intern(Class::Named(name)));
        classes
    }
}

impl std::ops::Index<ClassId> for Classes {
    type Output = Class;

    fn index(&self, class: ClassId) -> &Class {
        &self.list[class as usize]
    }
}

impl Classes {
    pub const THING: ClassId = 0;
    pub const NOTHING: ClassId = 1;

    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// An expression comes after its parts.
    pub fn iter(&self) -> impl Iterator<Item = (ClassId, &Class)> {
        (0..).zip(&self.list)
    }

    pub fn depth(&self, class: ClassId) -> usize {
        self.traits[class as usize].depth.into()
    }

    /// Whether its members are values.
    pub fn is_data(&self, class: ClassId) -> bool {
        self.traits[class as usize].is_data
    }

    pub fn intern(&mut self, class: Class) -> ClassId {
        let Self { list, ids, .. } = self;
        let entry = ids.entry(
            FxBuildHasher.hash_one(&class),
            |&id| list[id as usize] == class,
            |&id| FxBuildHasher.hash_one(&list[id as usize]),
        );
        let id = *entry.or_insert(list.len() as ClassId).get();
        if id as usize == list.len() {
            self.traits.push(self.traits_of(&class));
            self.list.push(class);
        }
        id
    }

    /// For a datatype or a literal.
    pub fn intern_data(&mut self, class: Class) -> ClassId {
        let id = self.intern(class);
        self.traits[id as usize].is_data = true;
        id
    }

    fn traits_of(&self, class: &Class) -> Traits {
        let parts = || class.parts().iter().map(|&part| self.traits[part as usize]);
        let is_data = match class {
            Class::Restricted(..) | Class::DataNot(_) => true,
            _ => class.restriction().is_none() && parts().any(|part| part.is_data),
        };
        let is_in_el = [false, true].map(|is_super| {
            let side = usize::from(is_super && !matches!(class, Class::Not(_)));
            own_gap(class, is_super).is_none() && parts().all(|part| part.is_in_el[side])
        });
        Traits { depth: parts().map(|part| part.depth.saturating_add(1)).max().unwrap_or(0), is_data, is_in_el }
    }

    /// `build` is `Class::And` or `Class::Or`, and `neutral` its value for no operands.
    fn combine(&mut self, build: fn(Box<[ClassId]>) -> Class, neutral: ClassId, mut operands: Vec<ClassId>) -> ClassId {
        operands.sort_unstable();
        operands.dedup();
        match operands[..] {
            [] => neutral,
            [only] => only,
            _ => self.intern(build(operands.into())),
        }
    }

    pub fn all_of(&mut self, operands: Vec<ClassId>) -> ClassId {
        self.combine(Class::And, Self::THING, operands)
    }

    pub fn any_of(&mut self, operands: Vec<ClassId>) -> ClassId {
        self.combine(Class::Or, Self::NOTHING, operands)
    }

    pub fn at_least(&mut self, count: u32, role: Role, filler: ClassId) -> ClassId {
        match count {
            0 => Self::THING,
            1 if role.beyond_el().is_none() || role.name == vocab::TOP_OBJECT_PROPERTY => {
                self.intern(Class::Some(role.name, filler))
            }
            _ => self.intern(Class::AtLeast(count, role, filler)),
        }
    }

    /// What keeps an EL reasoner from using `class` in full, as a superclass or else as a subclass.
    pub fn beyond_el(&self, class: ClassId, is_super: bool) -> Option<Construct> {
        if self.traits[class as usize].is_in_el[usize::from(is_super)] {
            return None;
        }
        let is_still_super = is_super && !matches!(self[class], Class::Not(_));
        own_gap(&self[class], is_super)
            .or_else(|| self[class].parts().iter().find_map(|&part| self.beyond_el(part, is_still_super)))
    }

    /// Visits an expression and its parts, each with its polarity, which a complement turns round. The visitor says
    /// whether to go into a part. A deep part is visited once for each polarity, however often it is shared.
    pub fn walk(&self, class: ClassId, is_positive: bool, mut visit: impl FnMut(ClassId, bool) -> bool) {
        self.walk_unseen(class, is_positive, &mut FxHashSet::default(), &mut visit);
    }

    fn walk_unseen(
        &self,
        class: ClassId,
        is_positive: bool,
        seen: &mut FxHashSet<(ClassId, bool)>,
        visit: &mut impl FnMut(ClassId, bool) -> bool,
    ) {
        if (self.depth(class) < 2 || seen.insert((class, is_positive))) && visit(class, is_positive) {
            let turns = matches!(self[class], Class::Not(_) | Class::DataNot(_) | Class::AtMost(..));
            self[class].parts().iter().for_each(|&part| self.walk_unseen(part, is_positive != turns, seen, visit));
        }
    }

    pub fn any_part(&self, class: ClassId, test: impl Fn(ClassId) -> bool) -> bool {
        let mut is_found = false;
        self.walk(class, true, |part, _| {
            is_found = is_found || test(part);
            !is_found
        });
        is_found
    }
}

/// What is beyond EL in an expression itself, whatever its parts are.
fn own_gap(class: &Class, is_super: bool) -> Option<Construct> {
    match class {
        Class::Or(_) if is_super => Some("a union or enumeration as a superclass"),
        Class::Not(_) if !is_super => Some("a complement as a subclass"),
        Class::Named(_) | Class::One(_) | Class::And(_) | Class::Or(_) | Class::Not(_) | Class::Some(..) => None,
        &Class::HasSelf(name) => Role::named(name).beyond_el(),
        Class::All(role, _) => role.beyond_el().or(Some("owl:allValuesFrom")),
        Class::AtLeast(_, role, _) | Class::AtMost(_, role, _) => {
            role.beyond_el().or(Some("a cardinality restriction"))
        }
        Class::Restricted(..) => Some("a datatype restriction"),
        Class::DataNot(_) => Some("a datatype complement"),
        Class::Unread(construct, _) => Some(construct),
    }
}
