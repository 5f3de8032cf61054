//! Remembering what came of a row, for the next one that is like it.
//!
//! At a hub, many rows agree in all that the rest of a body reads. Only a row that led to much work is remembered, so a
//! join without hubs pays next to nothing.

use super::Planner;
use super::cost::Known;
use super::matcher::Matcher;
use super::path::Frontier;
use super::reachability::Searches;
use annolog_core::model::{Id, Row, Value};
use annolog_program::Slot;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::cell::{Cell, RefCell};

/// Remembering a row takes about as long as so many steps.
const WORTH_REMEMBERING: usize = 24;
/// One operation forgets all when it has this many rows in one part.
const MOST_ROWS: usize = 1 << 20;

type Key = SmallVec<[u32; 4]>;

/// An operation's place among the [`Memories`], and the slots by which it knows a row.
pub(super) struct Memory {
    index: usize,
    slots: Vec<Slot>,
    least_steps: usize,
}

/// Those of one part of a plan.
#[derive(Default)]
pub(super) struct Memories {
    steps: Cell<usize>,
    answers: RefCell<Vec<FxHashMap<Key, bool>>>,
    pub searches: RefCell<FxHashMap<usize, Box<Searches>>>,
    /// The last search of a path, and the values of the rows that share it.
    pub frontiers: RefCell<FxHashMap<usize, (Row, Frontier)>>,
}

impl Memories {
    #[inline]
    pub fn count(&self, steps: usize) {
        self.steps.set(self.steps.get() + steps);
    }
}

impl Memory {
    /// `None` if a value has no short form.
    #[inline]
    fn key(&self, row: &[Value]) -> Option<Key> {
        let mut key = Key::new();
        for &slot in &self.slots {
            match &row[slot] {
                Value::Term(id) => key.push(*id),
                Value::Unbound => key.push(Id::MAX),
                Value::Boolean(truth) => key.push(Id::MAX - 1 - u32::from(*truth)),
                Value::Number(number) if let (kind, bits, None) = number.identity() => {
                    key.push(Id::MAX - 3 - u32::from(kind));
                    key.extend([0, 32, 64, 96].map(|shift| (bits >> shift) as u32));
                }
                _ => return None,
            }
        }
        Some(key)
    }
}

impl Planner<'_> {
    pub(super) fn new_memory(&mut self) -> usize {
        self.memories += 1;
        self.memories - 1
    }

    /// One for the known slots that `matter`. `None` if all do, since then no row is like another.
    pub(super) fn memory(&mut self, known: &[Known], matters: impl Fn(Slot) -> bool) -> Option<Memory> {
        let known = || (0..known.len()).filter(|&slot| known[slot] > Known::Unbound);
        let shortcuts = self.world.shortcuts;
        let least_steps = if shortcuts.allow(false) { 0 } else { WORTH_REMEMBERING };
        (shortcuts.allow(true) && !known().all(&matters)).then(|| Memory {
            index: self.new_memory(),
            slots: known().filter(|&slot| matters(slot)).collect(),
            least_steps,
        })
    }
}

impl Matcher<'_> {
    /// What `work` gives for the row, or gave for one like it.
    #[inline]
    pub(super) fn recall(&self, memory: &Memory, row: &mut [Value], work: impl FnOnce(&mut [Value]) -> bool) -> bool {
        let Memories { steps, answers, .. } = &self.memories;
        let known = |answers: &[FxHashMap<Key, bool>]| answers.get(memory.index)?.get(&memory.key(row)?).copied();
        if let Some(answer) = known(&answers.borrow()) {
            return answer;
        }
        let (before, answer) = (steps.get(), work(row));
        if steps.get() - before >= memory.least_steps
            && let Some(key) = memory.key(row)
        {
            let mut answers = answers.borrow_mut();
            let len = answers.len().max(memory.index + 1);
            answers.resize_with(len, FxHashMap::default);
            if answers[memory.index].len() == MOST_ROWS {
                answers[memory.index].clear();
            }
            answers[memory.index].insert(key, answer);
        }
        answer
    }
}
