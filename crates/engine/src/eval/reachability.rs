//! Whether a path joins two known nodes, when many rows ask.
//!
//! A search stops as soon as it has the answer. If one of its ends comes again, it is kept and resumed, so all the rows
//! that share an end cost one search together. With a search from each end, the two take turns and the quicker decides.

use super::path::{Frontier, Walker};
use annolog_core::model::Id;
use annolog_program::Automaton;
use rustc_hash::FxHashMap;

/// All searches are dropped once they have reached so many nodes.
const MOST_KEPT: usize = 4 << 20;

/// A node, and the named graph that the path is in.
type End = (Id, Option<Id>);

#[derive(Default)]
pub(super) struct Searches {
    /// Those from a first node, and those from a last. `None` for a node that has come only once.
    kept: [FxHashMap<End, Option<Frontier>>; 2],
    size: usize,
}

impl Searches {
    /// Gives the answer, and how many steps it took.
    pub fn connect(&mut self, walker: &Walker<'_>, automata: &[Automaton<'_>; 2], ends: [Id; 2]) -> (bool, usize) {
        if self.size > MOST_KEPT {
            *self = Self::default();
        }
        let earlier = [0, 1].map(|end| self.kept[end].insert((ends[end], walker.graph), None));
        let is_repeated = earlier.each_ref().map(Option::is_some);
        let mut frontiers = earlier.map(Option::flatten);
        let sizes =
            |frontiers: &[Option<Frontier>; 2]| frontiers.each_ref().map(|own| own.as_ref().map_or(0, Frontier::len));
        let (before, mut turns) = (sizes(&frontiers), [0; 2]);
        let has_arrived = |own: &Frontier, end: usize| own.has(ends[1 - end], automata[end].accepting);
        let holds = loop {
            if (0..2).any(|end| frontiers[end].as_ref().is_some_and(|own| has_arrived(own, end))) {
                break true;
            }
            let work = |end: usize| sizes(&frontiers)[end] - before[end] + turns[end];
            let end = usize::from(is_repeated[1] && work(1) <= work(0));
            turns[end] += 1;
            let Some(frontier) = &mut frontiers[end] else {
                walker.begin(&automata[end], ends[end], frontiers[end].insert(Frontier::default()));
                continue;
            };
            match frontier.take_strongest().filter(|_| !walker.world.budget.is_spent()) {
                Some((found, state)) => walker.expand(&automata[end], found, state, frontier),
                None => break false,
            }
        };
        let after = sizes(&frontiers);
        self.size += 2;
        for (end, frontier) in frontiers.into_iter().enumerate().filter(|(end, _)| is_repeated[*end]) {
            self.size += after[end] - before[end];
            self.kept[end].insert((ends[end], walker.graph), frontier);
        }
        (holds, turns[0] + turns[1])
    }
}
