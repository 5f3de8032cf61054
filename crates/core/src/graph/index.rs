use super::{Pair, pair, unpair};
use crate::model::Id;
use std::{cmp::Ordering, ops::Range};

/// Sorted pairs, with each key stored once and found in constant time.
#[derive(Default)]
pub struct Index {
    keys: Vec<Id>,
    /// `values[starts[i]..starts[i + 1]]` belong to `keys[i]`.
    starts: Vec<u32>,
    values: Vec<Id>,
    /// For each block of `1 << shift` possible keys, the first position in `keys` at or after it.
    directory: Vec<u32>,
    shift: u32,
}

/// Below this many keys a binary search is as quick as a directory.
const FEW_KEYS: usize = 8;

impl Index {
    pub fn with_capacity(pairs: usize) -> Self {
        Self { values: Vec::with_capacity(pairs), ..Self::default() }
    }

    fn with_room_for(others: &[&Self]) -> Self {
        let keys = others.iter().map(|other| other.keys.len()).sum();
        let pairs = others.iter().map(|other| other.len()).sum();
        Self { keys: Vec::with_capacity(keys), starts: Vec::with_capacity(keys + 1), ..Self::with_capacity(pairs) }
    }

    pub fn from_sorted(pairs: &[Pair]) -> Self {
        let mut index = Self::with_capacity(pairs.len());
        for (key, value) in pairs.iter().copied().map(unpair) {
            index.push(key, value);
        }
        index.finish()
    }

    /// Pairs come in ascending order, and `finish` follows the last.
    #[inline]
    pub fn push(&mut self, key: Id, value: Id) {
        if self.keys.last() != Some(&key) {
            self.open(key);
        }
        self.values.push(value);
    }

    #[inline]
    fn open(&mut self, key: Id) {
        self.keys.push(key);
        self.starts.push(self.values.len() as u32);
    }

    /// Copies the keys at these positions of `other`, with their values.
    #[inline]
    fn append(&mut self, other: &Self, positions: Range<usize>) {
        let (start, end) = (other.starts[positions.start], other.starts[positions.end]);
        let new_start = self.values.len() as u32;
        self.keys.extend_from_slice(&other.keys[positions.clone()]);
        self.starts.extend(other.starts[positions].iter().map(|old| old - start + new_start));
        self.values.extend_from_slice(&other.values[start as usize..end as usize]);
    }

    pub fn finish(mut self) -> Self {
        self.starts.push(self.values.len() as u32);
        if self.keys.len() > FEW_KEYS {
            self.keys.shrink_to_fit();
            self.starts.shrink_to_fit();
            self.values.shrink_to_fit();
            let (first, last) = (self.keys[0], self.keys[self.keys.len() - 1]);
            while ((last - first) >> self.shift) as usize > 2 * self.keys.len() {
                self.shift += 1;
            }
            // Marks where each block with keys ends, and carries that over the empty ones. Neither pass has a branch.
            self.directory = vec![0; ((last - first) >> self.shift) as usize + 2];
            for (key, after) in self.keys.iter().zip(1..) {
                self.directory[((key - first) >> self.shift) as usize + 1] = after;
            }
            let mut position = 0;
            for entry in &mut self.directory {
                position = position.max(*entry);
                *entry = position;
            }
        }
        self
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn keys(&self) -> &[Id] {
        &self.keys
    }

    pub fn values(&self) -> &[Id] {
        &self.values
    }

    #[inline]
    pub fn group(&self, position: usize) -> Range<usize> {
        self.starts[position] as usize..self.starts[position + 1] as usize
    }

    /// The positions of the values of `key`.
    #[inline]
    pub fn range(&self, key: Id) -> Range<usize> {
        let candidates = if self.directory.is_empty() {
            0..self.keys.len()
        } else {
            let block = (key.wrapping_sub(self.keys[0]) >> self.shift) as usize;
            match self.directory.get(block..block + 2) {
                Some(ends) => ends[0] as usize..ends[1] as usize,
                None => return 0..0,
            }
        };
        // With a block for each key, the directory alone has the answer.
        if self.shift == 0 && !self.directory.is_empty() {
            return if candidates.is_empty() { 0..0 } else { self.group(candidates.start) };
        }
        let found = self.keys[candidates.clone()].binary_search(&key);
        found.map_or(0..0, |offset| self.group(candidates.start + offset))
    }

    #[inline]
    pub fn position(&self, key: Id, value: Id) -> Option<usize> {
        let range = self.range(key);
        self.values[range.clone()].binary_search(&value).ok().map(|offset| range.start + offset)
    }

    pub fn pair_at(&self, position: usize) -> Pair {
        pair(self.keys[self.starts.partition_point(|&start| start as usize <= position) - 1], self.values[position])
    }

    /// The keys, where the values of each start, and the values.
    pub fn parts(&self) -> [&[u32]; 3] {
        [&self.keys, &self.starts[..self.keys.len()], &self.values]
    }

    pub fn from_parts([keys, starts, values]: [Vec<u32>; 3]) -> Self {
        Self { keys, starts, values, ..Self::default() }.finish()
    }

    /// Each key with those of its positions that lie `within` a range.
    pub fn groups(&self, within: Range<usize>) -> impl Iterator<Item = (Id, Range<usize>)> {
        let first = self.starts.partition_point(|&start| start as usize <= within.start).saturating_sub(1);
        (first..self.keys.len()).map_while(move |position| {
            let group = self.group(position);
            let kept = group.start.max(within.start)..group.end.min(within.end);
            (!kept.is_empty()).then(|| (self.keys[position], kept))
        })
    }

    pub fn pairs(&self) -> impl Iterator<Item = Pair> {
        // No group is empty, so the key moves on by at most one for each value.
        let mut group = 0;
        self.values.iter().enumerate().map(move |(position, &value)| {
            group += usize::from(position == self.starts[group + 1] as usize);
            pair(self.keys[group], value)
        })
    }

    /// The same pairs, keyed by their values.
    pub fn reversed(&self) -> Self {
        let smallest = self.values.iter().copied().min().unwrap_or(0);
        let spread = (self.values.iter().copied().max().unwrap_or(0) - smallest) as usize;
        if spread > 4 * self.len() {
            let mut pairs: Vec<Pair> = self.pairs().map(|pair| pair.rotate_left(32)).collect();
            pairs.sort_unstable();
            return Self::from_sorted(&pairs);
        }
        // A counting sort: `next` holds each new key's count, then the position of its next value.
        let mut next = vec![0_u32; spread + 1];
        for value in &self.values {
            next[(value - smallest) as usize] += 1;
        }
        let mut reversed = Self { values: vec![0; self.len()], ..Self::default() };
        let mut start = 0;
        for (offset, count) in next.iter_mut().enumerate().filter(|(_, count)| **count > 0) {
            reversed.keys.push(smallest + offset as Id);
            reversed.starts.push(start);
            start += std::mem::replace(count, start);
        }
        for (key, range) in self.groups(0..self.len()) {
            for value in &self.values[range] {
                let position = &mut next[(value - smallest) as usize];
                reversed.values[*position as usize] = key;
                *position += 1;
            }
        }
        reversed.finish()
    }

    pub fn union(&self, other: &Self) -> Self {
        let mut union = Self::with_room_for(&[self, other]);
        let (mut i, mut j) = (0, 0);
        while let (Some(&ours), Some(&theirs)) = (self.keys.get(i), other.keys.get(j)) {
            match ours.cmp(&theirs) {
                Ordering::Less => union.append(self, self.take_below(theirs, &mut i)),
                Ordering::Greater => union.append(other, other.take_below(ours, &mut j)),
                Ordering::Equal => {
                    union.open(ours);
                    merge(self.take(ours, &mut i), other.take(ours, &mut j), &mut union.values);
                }
            }
        }
        union.append(self, i..self.keys.len());
        union.append(other, j..other.keys.len());
        union.finish()
    }

    /// Adds the pairs that only one of the two has, in order.
    pub fn differences(&self, other: &Self, pairs: &mut Vec<Pair>) {
        let (mut i, mut j) = (0, 0);
        while let Some(key) = self.next_key(i, other, j) {
            let (mut ours, mut theirs) = (self.take(key, &mut i), other.take(key, &mut j));
            while let Some(&value) = ours.first().into_iter().chain(theirs.first()).min() {
                let (is_ours, is_theirs) = (ours.first() == Some(&value), theirs.first() == Some(&value));
                (ours, theirs) = (&ours[usize::from(is_ours)..], &theirs[usize::from(is_theirs)..]);
                if is_ours != is_theirs {
                    pairs.push(pair(key, value));
                }
            }
        }
    }

    /// The pairs that pass `test`, unless all do.
    pub fn filtered(&self, mut test: impl FnMut(Id, Id) -> bool) -> Option<Self> {
        let mut kept: Option<Self> = None;
        // The keys from here on have passed with all their values, and are not copied yet.
        let mut whole = 0;
        for (position, &key) in self.keys.iter().enumerate() {
            let values = &self.values[self.group(position)];
            let Some(failed) = values.iter().position(|&value| !test(key, value)) else { continue };
            let kept = kept.get_or_insert_with(|| Self::with_room_for(&[self]));
            if whole < position {
                kept.append(self, whole..position);
            }
            let passed = values[..failed].iter().chain(values[failed + 1..].iter().filter(|&&value| test(key, value)));
            passed.for_each(|&value| kept.push(key, value));
            whole = position + 1;
        }
        let mut kept = kept?;
        kept.append(self, whole..self.keys.len());
        Some(kept.finish())
    }

    /// The positions from `position` on whose keys are below `limit`, and then `position` moves on.
    #[inline]
    fn take_below(&self, limit: Id, position: &mut usize) -> Range<usize> {
        let start = *position;
        *position += self.keys[start..].iter().take_while(|&&key| key < limit).count();
        start..*position
    }

    #[inline]
    fn next_key(&self, position: usize, other: &Self, other_position: usize) -> Option<Id> {
        match (self.keys.get(position), other.keys.get(other_position)) {
            (Some(&a), Some(&b)) => Some(a.min(b)),
            (a, b) => a.or(b).copied(),
        }
    }

    /// The values at `position` if they belong to `key`, and then `position` moves on.
    #[inline]
    fn take(&self, key: Id, position: &mut usize) -> &[Id] {
        if self.keys.get(*position) != Some(&key) {
            return &[];
        }
        *position += 1;
        &self.values[self.group(*position - 1)]
    }
}

fn merge(a: &[Id], b: &[Id], out: &mut Vec<Id>) {
    let (mut i, mut j) = (0, 0);
    while i < a.len() && j < b.len() {
        let (x, y) = (a[i], b[j]);
        out.push(x.min(y));
        i += usize::from(x <= y);
        j += usize::from(y <= x);
    }
    out.extend_from_slice(&a[i..]);
    out.extend_from_slice(&b[j..]);
}
