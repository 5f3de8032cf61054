//! The normal form that the saturation and the tableau share: what follows from each atom, and the assertions.

use super::roles::{RoleId, Roles};
use crate::data::{Range, Value};
use crate::ontology::ClassId;
use rustc_hash::{FxHashMap, FxHashSet};

/// A named class, or a name made up for an expression.
pub type Atom = u32;
/// A position in `Abox::individuals`.
pub type IndividualId = u32;

pub const THING: Atom = 0;
pub const NOTHING: Atom = 1;
/// What `THING` is to individuals, for values.
pub const LITERAL: Atom = 2;
/// The individuals that keys and rules apply to.
pub const NAMED: Atom = 3;

pub fn top(is_data: bool) -> Atom {
    if is_data { LITERAL } else { THING }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Restriction {
    pub count: u32,
    pub role: RoleId,
    pub filler: Atom,
}

#[derive(Default)]
pub enum Meaning {
    #[default]
    Plain,
    /// In the order in which to try them.
    Or(Box<[Atom]>),
    AtLeast(Restriction),
    /// The count is not 0, and the filler is derived wherever it holds, so no choice is needed to count.
    AtMost(Restriction),
    Nominal(IndividualId),
    Loop(RoleId),
    Values(Box<Range>),
}

/// What follows where an atom holds.
#[derive(Default)]
pub struct Rules {
    pub meaning: Meaning,
    pub implied: Vec<Atom>,
    /// Another atom, and what the two give together. Sorted.
    pub pairs: Vec<(Atom, Atom)>,
    /// A role, and what holds of each neighbour by it.
    pub alls: Vec<(RoleId, Atom)>,
    /// The sets of disjoint atoms that it is in, once for each time.
    pub groups: Vec<u32>,
    /// The `AtMost` atoms that count it.
    pub counted_by: Vec<Atom>,
    /// Whether it is for values or for individuals. It is ignored on the other sort, which only a misused property
    /// can bring it to. `None` is for both.
    pub is_data: Option<bool>,
    pub name: Option<ClassId>,
    /// A key or a rule has to be looked at again when an individual gets it.
    pub is_watched: bool,
}

impl Rules {
    pub fn suits(&self, is_data: bool) -> bool {
        self.is_data != Some(!is_data)
    }

    /// Visits each pair whose other atom may be among `atoms`, by going through the shorter of the two lists.
    pub fn pairs_among(&self, atoms: &[Atom], mut visit: impl FnMut(Atom, Atom)) {
        if self.pairs.len() <= 4 * atoms.len() {
            return self.pairs.iter().for_each(|&(other, both)| visit(other, both));
        }
        for &other in atoms {
            if let Ok(index) = self.pairs.binary_search_by_key(&other, |pair| pair.0) {
                visit(other, self.pairs[index].1);
            }
        }
    }
}

pub enum Individual {
    Object {
        is_named: bool,
    },
    /// `None` for a literal whose value we do not know.
    Value(Option<Box<Value>>),
}

#[derive(Default)]
pub struct Abox {
    pub individuals: Vec<Individual>,
    /// The class of one that stands for an individual.
    pub names: FxHashMap<IndividualId, ClassId>,
    pub types: Vec<(IndividualId, Atom)>,
    pub edges: Vec<(IndividualId, RoleId, IndividualId)>,
    pub same: Vec<[IndividualId; 2]>,
    pub different: Vec<Vec<IndividualId>>,
}

pub struct Key {
    /// It implies `NAMED`.
    pub class: Atom,
    pub roles: Vec<RoleId>,
}

#[derive(Clone, Copy)]
pub enum End {
    Variable(usize),
    Individual(IndividualId),
}

pub enum Literal {
    Has(Atom, End),
    Edge(RoleId, [End; 2]),
    Same([End; 2]),
    Different([End; 2]),
    False,
}

impl Literal {
    pub fn ends(&self) -> &[End] {
        match self {
            Self::Has(_, end) => std::slice::from_ref(end),
            Self::Edge(_, ends) | Self::Same(ends) | Self::Different(ends) => ends,
            Self::False => &[],
        }
    }
}

/// A rule of SWRL.
pub struct Implication {
    pub body: Vec<Literal>,
    pub head: Vec<Literal>,
    pub variables: usize,
}

#[derive(Default)]
pub struct Clauses {
    pub rules: Vec<Rules>,
    pub roles: Roles,
    pub abox: Abox,
    pub keys: Vec<Key>,
    pub implications: Vec<Implication>,
    /// The roles whose values they read.
    pub value_roles: Vec<RoleId>,
    /// Where such an atom holds, that individual has an edge to, with that role.
    pub marks: FxHashMap<Atom, (IndividualId, RoleId)>,
    /// Chains to apply to the edges between individuals, where an axiom outside OWL 2 DL needs those edges.
    pub compositions: Vec<(Box<[RoleId]>, RoleId)>,
}

impl std::ops::Index<Atom> for Clauses {
    type Output = Rules;

    fn index(&self, atom: Atom) -> &Rules {
        &self.rules[atom as usize]
    }
}

impl std::ops::IndexMut<Atom> for Clauses {
    fn index_mut(&mut self, atom: Atom) -> &mut Rules {
        &mut self.rules[atom as usize]
    }
}

impl Clauses {
    pub fn atoms(&self) -> std::ops::Range<Atom> {
        0..self.rules.len() as Atom
    }

    pub fn add(&mut self, meaning: Meaning, is_data: Option<bool>) -> Atom {
        self.rules.push(Rules { meaning, is_data, ..Rules::default() });
        self.rules.len() as Atom - 1
    }

    pub fn imply(&mut self, atom: Atom, consequence: Atom) {
        if ![atom, THING, LITERAL].contains(&consequence) && atom != NOTHING {
            self[atom].implied.push(consequence);
        }
    }

    /// `starts`, and all that they imply without another atom.
    pub fn closure(&self, starts: impl IntoIterator<Item = Atom>) -> FxHashSet<Atom> {
        let (mut found, mut pending) = (FxHashSet::default(), Vec::from_iter(starts));
        while let Some(atom) = pending.pop() {
            if found.insert(atom) {
                pending.extend(&self[atom].implied);
            }
        }
        found
    }

    /// Makes the tables that the reasoners read. No clause may be added afterwards.
    pub(super) fn finish(&mut self) {
        let bodies = self.implications.iter().flat_map(|rule| &rule.body);
        let tested = bodies.filter_map(|literal| if let Literal::Has(atom, _) = *literal { Some(atom) } else { None });
        for atom in
            Vec::from_iter(tested.chain(self.marks.keys().copied()).chain(self.keys.iter().map(|key| key.class)))
        {
            self[atom].is_watched = true;
        }
        self.move_universal_restrictions();
        self.roles.inherit();
        for atom in self.atoms() {
            match self[atom].meaning {
                // A label then has the domains before it has the successor, as the label of its blocker does.
                Meaning::AtLeast(Restriction { role, .. }) => {
                    self.rules[atom as usize].implied.extend(&self.roles[role].domains);
                }
                Meaning::AtMost(Restriction { filler, .. }) if filler > LITERAL => self[filler].counted_by.push(atom),
                _ => {}
            }
            let Rules { implied, pairs, alls, .. } = &mut self[atom];
            implied.sort_unstable();
            implied.dedup();
            pairs.sort_unstable();
            alls.sort_unstable();
            alls.dedup();
        }
    }

    /// What holds of everything, but only matters where there is an edge, is left to that edge to bring. Otherwise each
    /// label would have every domain and range.
    fn move_universal_restrictions(&mut self) {
        let mut kept = Vec::new();
        for atom in self.closure([THING]) {
            let Rules { meaning, implied, pairs, alls, groups, name, is_watched, .. } = &mut self.rules[atom as usize];
            implied.clear();
            alls.drain(..).for_each(|(role, filler)| self.roles[role ^ 1].domains.push(filler));
            match meaning {
                Meaning::AtMost(limit) if pairs.is_empty() && groups.is_empty() => {
                    self.roles[limit.role].domains.push(atom)
                }
                _ => kept.push((
                    atom,
                    matches!(meaning, Meaning::Plain)
                        && pairs.is_empty()
                        && groups.is_empty()
                        && name.is_none()
                        && !*is_watched,
                )),
            }
        }
        let mut read = FxHashSet::from_iter([NOTHING]);
        read.extend(self.rules.iter().filter_map(|rules| match rules.meaning {
            Meaning::AtMost(limit) => Some(limit.filler),
            _ => None,
        }));
        kept.into_iter()
            .filter(|(atom, is_idle)| !is_idle || read.contains(atom))
            .for_each(|(atom, _)| self.imply(THING, atom));
    }
}
