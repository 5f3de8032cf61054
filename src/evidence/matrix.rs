//! Sparse matrices of evidence, stored by rows. A row's columns are distinct, and in no one order.

use annolog_core::model::{Evidence, Id};

/// Consecutive rows. Each thread fills blocks of its own, which are never copied together.
#[derive(PartialEq)]
pub(super) struct Block {
    /// Where each row starts, and where the last ends.
    pub starts: Vec<usize>,
    pub cells: Cells,
}

#[derive(Default, PartialEq)]
pub(super) struct Cells {
    pub columns: Vec<Id>,
    pub values: Vec<Evidence>,
}

#[derive(Default, PartialEq)]
pub(crate) struct Matrix {
    /// Each but the last has `1 << shift` rows.
    blocks: Vec<Block>,
    shift: u32,
}

impl Cells {
    #[inline]
    pub fn len(&self) -> usize {
        self.columns.len()
    }

    #[inline]
    pub fn push(&mut self, column: Id, value: Evidence) {
        self.columns.push(column);
        self.values.push(value);
    }

    pub fn iter(&self) -> impl Iterator<Item = (Id, Evidence)> {
        self.columns.iter().copied().zip(self.values.iter().copied())
    }

    /// Keeps, of the cells from `start` on, those that `keep` leaves a value for.
    pub fn rewrite_from(&mut self, start: usize, mut keep: impl FnMut(Id, Evidence) -> Option<Evidence>) {
        let mut end = start;
        for index in start..self.len() {
            if let Some(value) = keep(self.columns[index], self.values[index]) {
                (self.columns[end], self.values[end]) = (self.columns[index], value);
                end += 1;
            }
        }
        self.columns.truncate(end);
        self.values.truncate(end);
    }
}

impl Matrix {
    pub(super) fn from_blocks(blocks: Vec<Block>, shift: u32) -> Self {
        Self { blocks, shift }
    }

    /// A counting sort. `entries` is called twice, and gives distinct (row, column, value).
    pub(super) fn from_entries<I: Iterator<Item = (Id, Id, Evidence)>>(entries: impl Fn() -> I) -> Self {
        let mut starts = vec![0; 2];
        entries().for_each(|(row, ..)| {
            starts.resize(starts.len().max(row as usize + 3), 0);
            starts[row as usize + 2] += 1;
        });
        (2..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
        let len = starts[starts.len() - 1];
        let mut cells = Cells { columns: vec![0; len], values: vec![Evidence::default(); len] };
        entries().for_each(|(row, column, value)| {
            let next = &mut starts[row as usize + 1];
            (cells.columns[*next], cells.values[*next]) = (column, value);
            *next += 1;
        });
        starts.pop();
        Self { blocks: vec![Block { starts, cells }], shift: Id::BITS }
    }

    pub fn len(&self) -> usize {
        self.blocks.iter().map(|block| block.cells.len()).sum()
    }

    #[inline]
    pub(super) fn row(&self, row: Id) -> (&[Id], &[Evidence]) {
        let (block, offset) =
            ((u64::from(row) >> self.shift) as usize, (u64::from(row) & ((1 << self.shift) - 1)) as usize);
        match self.blocks.get(block).and_then(|block| Some((&block.cells, block.starts.get(offset..offset + 2)?))) {
            Some((cells, ends)) => (&cells.columns[ends[0]..ends[1]], &cells.values[ends[0]..ends[1]]),
            None => (&[], &[]),
        }
    }

    /// Past this, every row is empty.
    pub(super) fn height(&self) -> Id {
        self.blocks.iter().map(|block| block.starts.len() - 1).sum::<usize>() as Id
    }

    pub(super) fn cells(&self, row: Id) -> impl Iterator<Item = (Id, Evidence)> {
        let (columns, values) = self.row(row);
        columns.iter().copied().zip(values.iter().copied())
    }

    pub fn entries(&self) -> impl Iterator<Item = (Id, Id, Evidence)> {
        (0..self.height()).flat_map(|row| self.cells(row).map(move |(column, value)| (row, column, value)))
    }
}
