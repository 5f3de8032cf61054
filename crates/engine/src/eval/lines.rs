//! Each triple's bounds over a stretch of time: its *line*.

use annolog_core::graph::{Graph, Run, pair};
use annolog_core::model::{Bound, Span, Step, Triple, Units};
use rustc_hash::FxHashMap;
use std::collections::BinaryHeap;
use std::ops::Range;

/// The steps from `from` up to, and without, `end`.
#[derive(Clone, Copy, PartialEq)]
pub struct Stretch {
    pub from: Step,
    pub end: Step,
}

pub type Piece = (Stretch, Bound);
/// What a fact or a rule says of a triple.
pub type Timed = (Triple, Piece);

impl Stretch {
    pub const NEVER: Step = Step::MAX;

    pub fn of(span: Span) -> Self {
        Self { from: span.from, end: span.end().unwrap_or(Self::NEVER) }
    }

    /// `None` if it would be empty.
    #[inline]
    pub fn new(from: Step, end: Step) -> Option<Self> {
        (from < end).then_some(Self { from, end })
    }

    #[inline]
    pub fn meet(self, other: Self) -> Option<Self> {
        Self::new(self.from.max(other.from), self.end.min(other.end))
    }

    /// So many steps later, and so many more long.
    pub fn moved(self, delay: Step, more: Step) -> Self {
        Self { from: self.from.saturating_add(delay), end: self.end.saturating_add(delay).saturating_add(more) }
    }

    /// The pieces, which lie within it in order, with `filler` in the gaps.
    pub fn filled(self, pieces: impl Iterator<Item = Piece>, filler: Bound) -> impl Iterator<Item = Piece> {
        let mut now = self.from;
        pieces.map(Some).chain([None]).flat_map(move |piece| {
            let gap = Self::new(now, piece.map_or(self.end, |own| own.0.from));
            now = piece.map_or(now, |own| own.0.end);
            gap.map(|gap| (gap, filler)).into_iter().chain(piece)
        })
    }
}

/// Lays pieces over each other. It keeps its heaps from one use to the next.
#[derive(Default)]
pub struct Overlay([BinaryHeap<(i64, Step)>; 2]);

impl Overlay {
    /// The highest lower end and the lowest upper one.
    pub const INTERSECT: [i64; 2] = [1, -1];

    /// Appends the longest pieces of one bound. Each end is the highest of those that cover it, or if its sign is -1 the
    /// lowest. The pieces must be in the order of their starts, and none may be empty.
    pub fn lay(&mut self, pieces: impl Iterator<Item = Piece>, signs: [i64; 2], out: &mut Vec<Piece>) {
        let (mut pieces, start, mut now, [lowers, uppers]) = (pieces.peekable(), out.len(), 0, &mut self.0);
        loop {
            for heap in [&mut *lowers, &mut *uppers] {
                while heap.peek().is_some_and(|top| top.1 <= now) {
                    heap.pop();
                }
            }
            if lowers.is_empty() {
                let Some(next) = pieces.peek() else { return };
                now = next.0.from;
            }
            while let Some((stretch, bound)) = pieces.next_if(|next| next.0.from <= now) {
                lowers.push((signs[0] * i64::from(bound.lower), stretch.end));
                uppers.push((signs[1] * i64::from(bound.upper), stretch.end));
            }
            let (Some(lower), Some(upper)) = (lowers.peek(), uppers.peek()) else { return };
            let bound = Bound { lower: lower.0.unsigned_abs() as Units, upper: upper.0.unsigned_abs() as Units };
            let end = lower.1.min(upper.1).min(pieces.peek().map_or(Stretch::NEVER, |next| next.0.from));
            match out[start..].last_mut() {
                Some(last) if last.0.end == now && last.1 == bound => last.0.end = end,
                _ => out.push((Stretch { from: now, end }, bound)),
            }
            now = end;
        }
    }
}

/// Sorts them, and gives those of each triple.
pub fn by_triple(claims: &mut [Timed]) -> impl Iterator<Item = (Triple, impl Iterator<Item = Piece> + Clone)> {
    claims.sort_by_key(|&([s, p, o], (stretch, _))| (pair(s, o), p, stretch.from));
    claims.chunk_by(|a, b| a.0 == b.0).map(|own| (own[0].0, own.iter().map(|claim| claim.1)))
}

pub fn is_conflict(pieces: &[Piece]) -> bool {
    pieces.iter().any(|(_, bound)| bound.lower > bound.upper)
}

pub struct Lines<'a> {
    pub within: Stretch,
    /// A triple without a line has this bound throughout.
    pub constants: &'a Graph,
    /// The other triples that have a line.
    pub(super) timed: Graph,
    ranges: FxHashMap<Triple, Range<u32>>,
    pieces: Vec<Piece>,
}

impl<'a> Lines<'a> {
    pub fn new(within: Stretch, constants: &'a Graph) -> Self {
        Self { within, constants, timed: Graph::default(), ranges: FxHashMap::default(), pieces: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.pieces.len()
    }

    /// Gives triples of one predicate the lines that all their claims amount to. `None` if those conflict.
    pub fn settle(&mut self, claims: &mut [Timed], is_static: impl Fn(Triple) -> bool) -> Option<()> {
        let (mut overlay, mut new, predicate) = (Overlay::default(), Vec::new(), claims.first().map(|own| own.0[1]));
        self.ranges.reserve(claims.len());
        for (triple, pieces) in by_triple(claims) {
            let (constant, start) = (self.constants.get(triple), self.pieces.len());
            if constant.is_known() && is_static(triple) {
                pieces.map(|own| own.1.intersect(constant)).try_for_each(|own| own.map(drop))?;
                continue;
            }
            let lasting = constant.is_known().then_some((self.within, constant));
            overlay.lay(lasting.into_iter().chain(pieces), Overlay::INTERSECT, &mut self.pieces);
            if is_conflict(&self.pieces[start..]) {
                return None;
            }
            let range = u32::try_from(start).ok()?..u32::try_from(self.pieces.len()).ok()?;
            if self.ranges.insert(triple, range).is_none() && !constant.is_known() {
                new.push(pair(triple[0], triple[2]));
            }
        }
        predicate.into_iter().for_each(|predicate| self.timed.add_new(predicate, Run::certain(&new)));
        Some(())
    }

    /// Where the triple is known within `when`.
    #[inline]
    pub fn of(&self, triple: Triple, when: Stretch) -> impl Iterator<Item = Piece> {
        let line = self.ranges.get(&triple).map(|range| &self.pieces[range.start as usize..range.end as usize]);
        let constant = line.is_none().then(|| (when, self.constants.get(triple))).filter(|own| own.1.is_known());
        let line = line.unwrap_or_default();
        let rest = line[line.partition_point(|piece| piece.0.end <= when.from)..].iter();
        rest.map_while(move |&(stretch, bound)| Some((stretch.meet(when)?, bound))).chain(constant)
    }

    pub fn all(&self) -> impl Iterator<Item = (Triple, &[Piece])> {
        self.ranges.iter().map(|(&triple, range)| (triple, &self.pieces[range.start as usize..range.end as usize]))
    }

    pub fn has(&self, triple: Triple) -> bool {
        self.ranges.contains_key(&triple)
    }
}
