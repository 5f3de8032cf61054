//! Evaluating a path for all nodes: row by row, on all cores, with masks applied while multiplying.

use super::matrix::{Block, Cells, Matrix};
use super::syntax::{Path, View};
use super::{Network, Overrun};
use annolog_core::model::{Evidence, Id};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

const BLOCK_SHIFT: u32 = 9;

pub(super) type CellTest<'a> = &'a (dyn Fn(Id, Id) -> bool + Sync);

/// How to produce a row.
enum Plan {
    Stored(Arc<Matrix>),
    Identity,
    Clip(Box<Plan>),
    Sum(Vec<Plan>),
    /// Only the first step has a chain in it, so no row of a product is computed twice.
    Chain(Vec<Plan>),
    /// `main` is computed only in the columns that the others leave.
    Meet {
        main: Box<Plan>,
        factors: Vec<Plan>,
        masks: Vec<Plan>,
    },
}

/// The properties as one pass sees them.
pub(super) struct Pass<'a> {
    pub network: &'a Network<'a>,
    /// What the pass before added.
    pub gained: &'a FxHashMap<Id, Arc<Matrix>>,
    pub views: FxHashMap<(Id, View), Arc<Matrix>>,
}

impl Pass<'_> {
    pub fn evaluate(&mut self, path: &Path, keeps: Option<CellTest<'_>>) -> Result<Matrix, Overrun> {
        let plan = self.plan(path)?;
        // Only `self` can give a row to a term that has no edge.
        self.store(&plan, has_diagonal(&plan).then(|| self.network.nodes()), keeps)
    }

    fn plan(&mut self, path: &Path) -> Result<Plan, Overrun> {
        let mut all = |paths: &[Path]| paths.iter().map(|path| self.plan(path)).collect::<Result<Vec<_>, _>>();
        Ok(match path {
            Path::Identity => Plan::Identity,
            Path::Sum(paths) => Plan::Sum(all(paths)?),
            Path::Meet { factors, masks } => {
                let (mut plans, masks) = (all(factors)?, all(masks)?);
                let main = plans.remove(factors.iter().position(has_chain).unwrap_or(0));
                Plan::Meet { main: Box::new(main), factors: plans, masks }
            }
            Path::Chain(paths) => {
                let mut steps = all(paths)?;
                for (step, _) in steps.iter_mut().zip(paths).skip(1).filter(|(_, path)| has_chain(path)) {
                    *step = Plan::Stored(Arc::new(self.store(step, None, None)?));
                }
                Plan::Chain(steps)
            }
            Path::Clip(path) => Plan::Clip(Box::new(self.plan(path)?)),
            &Path::Edges { property, view } => {
                let stated = self.network.matrix(property, view);
                let Some(gained) = self.gained.get(&property) else { return Ok(Plan::Stored(stated)) };
                let seen = || {
                    if view == View::default() {
                        gained.clone()
                    } else {
                        Arc::new(Matrix::from_entries(|| view.apply(gained.entries())))
                    }
                };
                Plan::Sum(vec![
                    Plan::Stored(stated),
                    Plan::Stored(self.views.entry((property, view)).or_insert_with(seen).clone()),
                ])
            }
        })
    }

    /// With `nodes`, only their rows. With `keeps`, only the cells that pass it.
    fn store(&self, plan: &Plan, nodes: Option<&[bool]>, keeps: Option<CellTest<'_>>) -> Result<Matrix, Overrun> {
        let height = self.network.height;
        let (stored, idle) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
        let block = |first: Id| {
            let mut worker = idle
                .lock()
                .ok()
                .and_then(|mut idle| idle.pop())
                .unwrap_or_else(|| Worker { height: height as usize, ..Worker::default() });
            let mut cells = worker.take_cells();
            let mut starts = vec![0];
            for row in first..height.min(first.saturating_add(1 << BLOCK_SHIFT)) {
                let start = cells.len();
                if nodes.is_none_or(|nodes| nodes[row as usize]) {
                    worker.append(plan, row, &mut cells);
                }
                if !cells.values[start..].iter().all(|value| value.total().is_finite()) {
                    return Err(Overrun::Overflow);
                } else if stored.load(Relaxed) + cells.len() > self.network.max_edges {
                    return Err(Overrun::TooMany);
                } else if self.network.interrupt.is_raised() {
                    return Err(Overrun::Interrupted);
                }
                keeps
                    .into_iter()
                    .for_each(|keeps| cells.rewrite_from(start, |column, value| keeps(row, column).then_some(value)));
                starts.push(cells.len());
            }
            if stored.fetch_add(cells.len(), Relaxed) + cells.len() > self.network.max_edges {
                return Err(Overrun::TooMany);
            }
            // A copy has just the size that it needs, and the buffer stays warm for the next block.
            let block = Block { starts, cells: Cells { columns: cells.columns.clone(), values: cells.values.clone() } };
            worker.give_cells(cells);
            idle.lock().into_iter().for_each(|mut idle| idle.push(std::mem::take(&mut worker)));
            Ok(block)
        };
        let firsts = (0..height).into_par_iter().step_by(1 << BLOCK_SHIFT).with_max_len(8);
        Ok(Matrix::from_blocks(firsts.map(block).collect::<Result<_, _>>()?, BLOCK_SHIFT))
    }
}

fn has_chain(path: &Path) -> bool {
    path.parts().iter().any(|part| matches!(part, Path::Chain(_)))
}

/// Whether it may relate a term to itself with no edge at all.
fn has_diagonal(plan: &Plan) -> bool {
    match plan {
        Plan::Stored(_) => false,
        Plan::Identity => true,
        Plan::Clip(plan) => has_diagonal(plan),
        Plan::Sum(plans) => plans.iter().any(has_diagonal),
        Plan::Chain(steps) => has_diagonal(&steps[0]),
        Plan::Meet { main, .. } => has_diagonal(main),
    }
}

/// In `Sums::places`, a column that a mask rules out.
const MASKED: u32 = u32::MAX;

/// Adds up one row, at the end of some cells.
struct Sums<'a> {
    /// For each column, 1 plus its offset in the row; 0 if it has no cell yet.
    places: Vec<u32>,
    cells: &'a mut Cells,
    start: usize,
    /// Only the columns that have a cell already may get evidence.
    is_closed: bool,
}

impl Sums<'_> {
    #[inline]
    fn add(&mut self, column: Id, value: Evidence) {
        match self.places[column as usize] {
            0 if !self.is_closed => {
                self.cells.push(column, value);
                self.places[column as usize] = (self.cells.len() - self.start) as u32;
            }
            0 | MASKED => {}
            place => self.cells.values[self.start + place as usize - 1] += value,
        }
    }
}

/// One thread's buffers. Those that are not in use are empty, or all zero.
#[derive(Default)]
struct Worker {
    height: usize,
    places: Vec<Vec<u32>>,
    cells: Vec<Cells>,
}

impl Worker {
    fn take_cells(&mut self) -> Cells {
        self.cells.pop().unwrap_or_default()
    }

    fn give_cells(&mut self, mut cells: Cells) {
        cells.columns.clear();
        cells.values.clear();
        self.cells.push(cells);
    }

    fn row(&mut self, plan: &Plan, node: Id) -> Cells {
        let mut cells = self.take_cells();
        self.append(plan, node, &mut cells);
        cells
    }

    /// Lets `fill` add to a row at the end of `cells`, and then drops what has no evidence.
    fn sum(&mut self, cells: &mut Cells, fill: impl FnOnce(&mut Self, &mut Sums<'_>)) {
        let places = self.places.pop().unwrap_or_else(|| vec![0; self.height]);
        let mut sums = Sums { places, start: cells.len(), cells, is_closed: false };
        fill(self, &mut sums);
        let Sums { mut places, start, .. } = sums;
        cells.columns[start..].iter().for_each(|&column| places[column as usize] = 0);
        if cells.values[start..].iter().any(|value| value.total() == 0.0) {
            cells.rewrite_from(start, |_, value| (value.total() != 0.0).then_some(value));
        }
        self.places.push(places);
    }

    /// Puts the row of `node` at the end of `cells`.
    fn append(&mut self, plan: &Plan, node: Id, cells: &mut Cells) {
        match plan {
            Plan::Stored(matrix) => matrix.cells(node).for_each(|(column, value)| cells.push(column, value)),
            Plan::Identity => cells.push(node, Evidence::UNIT),
            Plan::Clip(plan) => {
                let start = cells.len();
                self.append(plan, node, cells);
                cells.values[start..].fill(Evidence::UNIT);
            }
            Plan::Sum(_) | Plan::Chain(_) => {
                self.sum(cells, |worker, sums| worker.scatter(plan, node, Evidence::UNIT, sums))
            }
            Plan::Meet { main, factors, masks } => self.meet(main, factors, masks, node, cells),
        }
    }

    /// Adds `factor` times the row of `node`.
    fn scatter(&mut self, plan: &Plan, node: Id, factor: Evidence, sums: &mut Sums<'_>) {
        match plan {
            Plan::Stored(matrix) => matrix.cells(node).for_each(|(column, value)| sums.add(column, factor * value)),
            Plan::Sum(plans) => plans.iter().for_each(|plan| self.scatter(plan, node, factor, sums)),
            Plan::Chain(steps) => {
                let [first, middle @ .., last] = &steps[..] else { return };
                let mut reached = self.row(first, node);
                for step in middle {
                    let mut next = self.take_cells();
                    self.sum(&mut next, |worker, sums| {
                        reached.iter().for_each(|(node, value)| worker.scatter(step, node, value, sums))
                    });
                    self.give_cells(std::mem::replace(&mut reached, next));
                }
                reached.iter().for_each(|(node, value)| self.scatter(last, node, factor * value, sums));
                self.give_cells(reached);
            }
            Plan::Identity | Plan::Clip(_) | Plan::Meet { .. } => {
                let row = self.row(plan, node);
                row.iter().for_each(|(column, value)| sums.add(column, factor * value));
                self.give_cells(row);
            }
        }
    }

    fn meet(&mut self, main: &Plan, factors: &[Plan], masks: &[Plan], node: Id, cells: &mut Cells) {
        let mut allowed = factors.split_first().map(|(first, others)| {
            let mut product = self.take_cells();
            if others.is_empty() {
                self.append(first, node, &mut product)
            } else {
                self.meet(first, others, &[], node, &mut product)
            }
            product
        });
        if let Some(nothing) = allowed.take_if(|allowed| allowed.len() == 0) {
            return self.give_cells(nothing);
        }
        let mut masked = self.take_cells();
        masks.iter().for_each(|mask| self.append(mask, node, &mut masked));
        self.sum(cells, |worker, sums| {
            allowed.iter().flat_map(Cells::iter).for_each(|(column, _)| sums.add(column, Evidence::default()));
            sums.is_closed = allowed.is_some();
            masked.columns.iter().for_each(|&column| sums.places[column as usize] = MASKED);
            worker.scatter(main, node, Evidence::UNIT, sums);
            masked.columns.iter().for_each(|&column| sums.places[column as usize] = 0);
            let row = sums.cells.values[sums.start..].iter_mut();
            row.zip(allowed.iter().flat_map(Cells::iter)).for_each(|(value, (_, factor))| *value = *value * factor);
        });
        allowed.into_iter().chain([masked]).for_each(|cells| self.give_cells(cells));
    }
}
