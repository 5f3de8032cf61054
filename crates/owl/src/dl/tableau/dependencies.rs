//! The choices that a fact rests on. A clash then tells which choice to take back, however many came after it.

/// The number of a choice, from 1.
pub type Level = u32;

/// A list of levels, the highest first. Lists share their tails.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub struct Reason(u32);

impl Reason {
    /// That of a fact which needed no choice.
    pub const NONE: Self = Self(0);
}

#[derive(Clone, Default)]
pub struct Reasons {
    cells: Vec<(Level, Reason)>,
    scratch: Vec<Level>,
}

impl Reasons {
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// Forgets the lists that were made since it had this length.
    pub fn truncate(&mut self, len: usize) {
        self.cells.truncate(len);
    }

    fn split(&self, reason: Reason) -> (Level, Reason) {
        reason.0.checked_sub(1).map_or((0, Reason::NONE), |index| self.cells[index as usize])
    }

    pub fn levels(&self, mut reason: Reason) -> impl Iterator<Item = Level> {
        std::iter::from_fn(move || {
            let level;
            (level, reason) = self.split(reason);
            (level > 0).then_some(level)
        })
    }

    /// The level must be above those of the rest.
    pub fn with(&mut self, level: Level, rest: Reason) -> Reason {
        self.cells.push((level, rest));
        Reason(self.cells.len() as u32)
    }

    #[inline]
    pub fn union(&mut self, a: Reason, b: Reason) -> Reason {
        match (a, b) {
            (Reason::NONE, only) | (only, Reason::NONE) => only,
            _ if a == b => a,
            _ => self.merge(a, b),
        }
    }

    fn merge(&mut self, a: Reason, b: Reason) -> Reason {
        let (mut left, mut right, mut only_left, mut only_right) = (a, b, false, false);
        self.scratch.clear();
        while left != right && left != Reason::NONE && right != Reason::NONE {
            let (first, second) = (self.split(left), self.split(right));
            self.scratch.push(first.0.max(second.0));
            (only_left, only_right) = (only_left || first.0 > second.0, only_right || second.0 > first.0);
            left = if first.0 >= second.0 { first.1 } else { left };
            right = if second.0 >= first.0 { second.1 } else { right };
        }
        if !only_right && (right == left || right == Reason::NONE) {
            return a;
        } else if !only_left && (right == left || left == Reason::NONE) {
            return b;
        }
        let tail = if left == Reason::NONE { right } else { left };
        (0..self.scratch.len()).rfold(tail, |rest, index| self.with(self.scratch[index], rest))
    }
}
