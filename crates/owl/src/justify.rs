//! The axioms behind a conclusion, so few that none can be left out.
//!
//! The reasoner is a black box here. Axioms are taken in the order in which the question's names lead to them, twice as
//! many each time, until the conclusion follows. Then all that can go is taken out again, the last first.

use crate::error::Result;
use crate::ontology::{Asserted, AxiomId, Class, ClassId, Classes, Inclusion};
use crate::prover::Prover;
use crate::question::Question;
use annolog_core::model::Id;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::Cell;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::ops::Range;

const FIRST_TRY: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Symbol {
    Class(ClassId),
    Individual(ClassId),
    Property(Id),
}

/// The names in an inclusion, but for `owl:Thing`, `owl:Nothing` and literals.
pub(crate) fn symbols(classes: &Classes, inclusion: &Inclusion) -> Vec<Symbol> {
    let mut found = Vec::from_iter(inclusion.properties().map(|used| Symbol::Property(used.0)));
    for (side, _) in inclusion.sides() {
        classes.walk(side, true, |part, _| {
            found.extend(match classes[part] {
                Class::Named(_) | Class::Unread(..) => (part > Classes::NOTHING).then_some(Symbol::Class(part)),
                Class::One(_) => (!classes.is_data(part)).then_some(Symbol::Individual(part)),
                ref other => other.restriction().map(|(role, _)| Symbol::Property(role.name)),
            });
            true
        });
    }
    found
}

/// A guess at whether the class can have a member if only these names have.
fn may_hold(classes: &Classes, class: ClassId, seen: &FxHashSet<Symbol>) -> bool {
    let parts_hold = || classes[class].parts().iter().all(|&part| may_hold(classes, part, seen));
    match &classes[class] {
        _ if classes.depth(class) > 4 || classes.is_data(class) || class == Classes::THING => true,
        Class::Named(_) => seen.contains(&Symbol::Class(class)),
        Class::One(_) => seen.contains(&Symbol::Individual(class)),
        Class::And(_) => parts_hold(),
        Class::Or(parts) => parts.iter().any(|&part| may_hold(classes, part, seen)),
        other => match other.restriction() {
            Some((role, true)) => seen.contains(&Symbol::Property(role.name)) && parts_hold(),
            _ => true,
        },
    }
}

fn may_apply(classes: &Classes, inclusion: &Inclusion, seen: &FxHashSet<Symbol>) -> bool {
    let mut tested = inclusion.sides().filter(|side| !side.1).map(|side| may_hold(classes, side.0, seen));
    let mut properties =
        inclusion.properties().filter(|used| !used.1).map(|used| seen.contains(&Symbol::Property(used.0)));
    match inclusion {
        _ if inclusion.assertion(classes).is_some() => true,
        Inclusion::Disjoint(_) => tested.filter(|&holds| holds).nth(1).is_some(),
        Inclusion::DisjointRoles(_) => properties.any(|holds| holds),
        _ => tested.all(|holds| holds) && properties.all(|holds| holds),
    }
}

pub struct Justifier<'p, 'a> {
    prover: &'p Prover<'a>,
    /// Each axiom's inclusions.
    axioms: Vec<&'p [Asserted<'a>]>,
    /// The positions of the axioms that a name leads to. Only its individuals lead to an assertion.
    mentions: FxHashMap<Symbol, Vec<usize>>,
    /// How many inclusions the reasoner has read.
    pub effort: Cell<usize>,
}

impl<'p, 'a> Justifier<'p, 'a> {
    /// The inclusions of one axiom must stand together.
    pub fn new(prover: &'p Prover<'a>, inclusions: &'p [Asserted<'a>]) -> Self {
        let (classes, axioms) = (&prover.signature.classes, Vec::from_iter(inclusions.chunk_by(|a, b| a.0 == b.0)));
        let mut mentions = FxHashMap::<_, Vec<_>>::default();
        for (position, (_, inclusion)) in
            (0..).zip(&axioms).flat_map(|(position, own)| own.iter().map(move |&said| (position, said)))
        {
            let is_assertion = inclusion.assertion(classes).is_some();
            for symbol in symbols(classes, inclusion)
                .into_iter()
                .filter(|own| !is_assertion || matches!(own, Symbol::Individual(_)))
            {
                mentions.entry(symbol).or_default().push(position);
            }
        }
        Self { prover, axioms, mentions, effort: Cell::new(0) }
    }

    /// The inclusions that a question's names lead to. They mostly answer it as all would.
    pub fn near(&self, question: &Question) -> Vec<Asserted<'a>> {
        let starts = question.uses().flat_map(|own| symbols(&self.prover.signature.classes, &own)).collect();
        self.by_relevance(starts, 0..0).flat_map(|position| self.axioms[position]).copied().collect()
    }

    /// The axioms that the names lead to, the nearest first, and then the `rest`.
    fn by_relevance(&self, starts: Vec<Symbol>, mut rest: Range<usize>) -> impl Iterator<Item = usize> {
        let classes = &*self.prover.signature.classes;
        let (mut seen, mut taken) = (FxHashSet::default(), FxHashSet::default());
        // An individual may have a million neighbours, so the schema goes first. Then come the individuals that a random
        // walk is most likely to reach, each with the odds against that.
        let (mut schema, mut individuals, mut assertions) = (VecDeque::new(), BinaryHeap::new(), [].iter());
        let (mut fresh, mut odds) = (starts, 1_usize);
        std::iter::from_fn(move || {
            loop {
                for symbol in fresh.drain(..).filter(|&symbol| seen.insert(symbol)) {
                    let Some(own) = self.mentions.get(&symbol) else { continue };
                    match symbol {
                        Symbol::Individual(_) => individuals.push(Reverse((odds.saturating_mul(own.len()), own))),
                        _ => schema.extend(own.iter().copied()),
                    }
                }
                if schema.is_empty()
                    && assertions.len() == 0
                    && let Some(Reverse((own, positions))) = individuals.pop()
                {
                    (odds, assertions) = (own, positions.iter());
                }
                let near = schema.pop_front().or_else(|| assertions.next().copied());
                let position = near.or_else(|| rest.next())?;
                let inclusions = self.axioms[position].iter().map(|said| &said.1);
                if !taken.contains(&position)
                    && (near.is_none() || inclusions.clone().any(|own| may_apply(classes, own, &seen)))
                {
                    taken.insert(position);
                    fresh.extend(inclusions.flat_map(|own| symbols(classes, own)));
                    return Some(position);
                }
            }
        })
    }

    fn follows(
        &self,
        fixed: &[Asserted<'a>],
        positions: impl Iterator<Item = usize>,
        question: &Question,
    ) -> Result<bool> {
        let inclusions = Vec::from_iter(positions.flat_map(|position| self.axioms[position]).chain(fixed).copied());
        self.effort.set(self.effort.get() + inclusions.len() + FIRST_TRY);
        self.prover.follows(&inclusions, question)
    }

    /// The fewest axioms that give the question's answer together with `fixed`. All of them must give it. If the
    /// reasoner runs out of time, there may be some to spare.
    pub fn justify(&self, fixed: &[Asserted<'a>], question: &Question) -> Result<Vec<AxiomId>> {
        let classes = &*self.prover.signature.classes;
        let given = question
            .uses()
            .flat_map(|own| symbols(classes, &own))
            .chain(fixed.iter().flat_map(|said| symbols(classes, &said.1)));
        let given = Vec::from_iter(given);
        let starts = if given.is_empty() {
            Vec::from_iter(self.prover.culprit.get().map(Symbol::Individual))
        } else {
            given.clone()
        };
        let mut order = self.by_relevance(starts, 0..self.axioms.len());
        let mut pending = Vec::from_iter(order.by_ref().take(FIRST_TRY));
        while pending.len() < self.axioms.len() && !self.follows(fixed, pending.iter().copied(), question)? {
            pending.extend(order.by_ref().take(pending.len()));
        }

        let mut users = FxHashMap::<Symbol, Vec<usize>>::default();
        for (rank, &position) in pending.iter().enumerate() {
            let own = self.axioms[position].iter().flat_map(|said| symbols(classes, &said.1));
            own.for_each(|symbol| users.entry(symbol).or_default().push(rank));
        }
        given.iter().for_each(|symbol| _ = users.remove(symbol));
        // The ranks from `end` on are decided: needed, or else gone.
        let (mut needed, mut end, mut chunk) = (FxHashSet::default(), pending.len(), pending.len() / 2);
        while end > 0 && !self.prover.has_given_up() {
            let cut = end - chunk.clamp(1, end);
            let kept = (0..cut).chain(needed.iter().copied().filter(|&rank| rank >= cut));
            if (cut..end).all(|rank| needed.contains(&rank)) {
                end = cut;
            } else if self.follows(fixed, kept.map(|rank| pending[rank]), question)? {
                (chunk, end) = (2 * (end - cut), cut);
            } else if end - cut > 1 {
                chunk = (end - cut) / 2;
            } else {
                // An axiom about a name that only one other mentions is of no use without that one. So a long chain
                // takes one test, and not one for each link.
                let mut next = Some(cut);
                while let Some(rank) = next.filter(|&rank| needed.insert(rank)) {
                    let others =
                        subject(self.axioms[pending[rank]], classes).and_then(|name| users.get(&Symbol::Class(name)));
                    let mut others = Vec::from_iter(
                        others
                            .into_iter()
                            .flatten()
                            .copied()
                            .filter(|&own| own != rank && (own < end || needed.contains(&own))),
                    );
                    others.dedup();
                    next = others.pop().filter(|_| others.is_empty());
                }
            }
        }
        let ranks = (0..pending.len()).filter(|rank| *rank < end || needed.contains(rank));
        Ok(ranks.map(|rank| self.axioms[pending[rank]][0].0).collect())
    }
}

/// The name that the axiom puts below a class, or defines, if giving that name the right members makes it true.
fn subject(inclusions: &[Asserted<'_>], classes: &Classes) -> Option<ClassId> {
    let name = match *inclusions {
        [&(_, Inclusion::Class(name, _))] => name,
        [&(_, Inclusion::Class(name, definition)), &(_, Inclusion::Class(back, again))]
            if (back, again) == (definition, name) =>
        {
            Some(name).filter(|_| !classes.any_part(definition, |part| part == name))?
        }
        _ => return None,
    };
    matches!(classes[name], Class::Named(_)).then_some(name)
}
