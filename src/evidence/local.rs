//! Evaluating a path for one node, by walking only what it reaches, and within a budget if there is one.
//!
//! Every operator but a mask gives more for more, so what a cut-off walk finds is never more than the full answer.
//! A mask that was cut off hides the whole row.

use super::matrix::Matrix;
use super::syntax::{Assignment, Path, View};
use super::{Network, Overrun};
use annolog_core::model::{Evidence, Id};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// From so few nodes, the rest of a path is walked for each alone, and remembered for others that lead there.
const FEW_NODES: usize = 4;

pub(super) type Row = FxHashMap<Id, Evidence>;
type Found = Result<Rc<Row>, Overrun>;

pub(super) struct Walker<'a> {
    network: &'a Network<'a>,
    /// Each assignment's property and path, as written and transposed.
    assignments: [Vec<(Id, &'a Path)>; 2],
    /// The edges that may still be followed.
    budget: Option<u64>,
    pub is_cut_off: bool,
    /// By what was asked for, the number of passes and the node.
    known: FxHashMap<(Asked, u32, Id), Rc<Row>>,
    /// Under a budget, the cells of a run's first step that were paid for.
    followed: FxHashMap<(Asked, u32, Id), Vec<(Id, Evidence)>>,
    held: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Asked {
    /// A run of steps, by its address and length.
    Steps(*const Path, usize),
    Gain(Id, bool),
}

impl Asked {
    fn steps(steps: &[Path]) -> Self {
        Self::Steps(steps.as_ptr(), steps.len())
    }
}

fn add(row: &mut Row, factor: Evidence, cells: impl IntoIterator<Item = (Id, Evidence)>) {
    cells.into_iter().for_each(|(column, value)| *row.entry(column).or_default() += factor * value);
}

fn cells(row: &Row) -> impl Iterator<Item = (Id, Evidence)> {
    row.iter().map(|(&column, &value)| (column, value))
}

impl<'a> Walker<'a> {
    /// `transposed` are the paths of `assignments`, transposed.
    pub fn new(
        network: &'a Network<'a>,
        assignments: &'a [Assignment],
        transposed: &'a [Path],
        budget: Option<u64>,
    ) -> Self {
        let forward = assignments.iter().map(|assignment| (assignment.property, &assignment.path)).collect();
        let backward = assignments.iter().map(|assignment| assignment.property).zip(transposed).collect();
        Self {
            network,
            assignments: [forward, backward],
            budget,
            is_cut_off: false,
            known: FxHashMap::default(),
            followed: FxHashMap::default(),
            held: 0,
        }
    }

    /// The rows of `nodes`, as far as the budget goes, with the properties as they are after `passes`.
    pub fn rows(&mut self, path: &'a Path, passes: u32, nodes: std::ops::Range<Id>) -> Result<Matrix, Overrun> {
        let mut entries = Vec::new();
        for node in nodes {
            entries.extend(cells(&*self.row(path, passes, node)?).map(|(column, value)| (node, column, value)));
            if entries.len() > self.network.max_edges {
                return Err(Overrun::TooMany);
            } else if self.is_cut_off {
                break;
            }
        }
        Ok(Matrix::from_entries(|| entries.iter().copied()))
    }

    pub fn row(&mut self, path: &'a Path, passes: u32, node: Id) -> Found {
        self.steps(if let Path::Chain(steps) = path { steps } else { std::slice::from_ref(path) }, passes, node)
    }

    fn remembered(&mut self, key: (Asked, u32, Id), compute: impl FnOnce(&mut Self) -> Result<Row, Overrun>) -> Found {
        if let Some(row) = self.known.get(&key) {
            return Ok(row.clone());
        }
        let mut row = compute(self)?;
        row.retain(|_, value| value.total() != 0.0);
        if !row.values().all(|value| value.total().is_finite()) {
            return Err(Overrun::Overflow);
        }
        self.hold(row.len())?;
        Ok(self.known.entry(key).or_insert(Rc::new(row)).clone())
    }

    /// Counts a row of so many cells.
    fn hold(&mut self, cells: usize) -> Result<(), Overrun> {
        self.held += cells;
        if self.network.interrupt.is_raised() {
            Err(Overrun::Interrupted)
        } else if cells > self.network.max_edges || self.held > self.network.max_edges.max(super::default_max_edges()) {
            Err(Overrun::TooMany)
        } else {
            Ok(())
        }
    }

    fn steps(&mut self, steps: &'a [Path], passes: u32, node: Id) -> Found {
        self.remembered((Asked::steps(steps), passes, node), |walker| {
            let mut row = Row::default();
            match steps {
                [only] => return walker.compute(only, passes, node),
                [_, ..] if walker.budget.is_some() => {
                    walker.follow(steps, passes, node)?;
                    return walker.sum_followed(steps, passes, node);
                }
                [before @ .., last] => {
                    for (middle, value) in cells(&*walker.steps(before, passes, node)?) {
                        add(&mut row, value, cells(&*walker.row(last, passes, middle)?));
                    }
                }
                [] => {}
            }
            Ok(row)
        })
    }

    /// Spends the budget: each edge is followed to the path's end before the next is paid for.
    fn follow(&mut self, steps: &'a [Path], passes: u32, node: Id) -> Result<(), Overrun> {
        let key = (Asked::steps(steps), passes, node);
        let [first, rest @ ..] = steps else { return Ok(()) };
        if rest.is_empty() {
            return self.steps(steps, passes, node).map(drop);
        } else if !self.followed.contains_key(&key) {
            let mut followed = Vec::new();
            self.best_first(first, passes, node, &mut |walker, middle, value| {
                followed.push((middle, value));
                walker.follow(rest, passes, middle)
            })?;
            self.hold(followed.len())?;
            self.followed.insert(key, followed);
        }
        Ok(())
    }

    /// Adds up the routes that were followed a step at a time, so that those through one node go on from it together.
    fn sum_followed(&mut self, mut steps: &'a [Path], passes: u32, node: Id) -> Result<Row, Overrun> {
        let mut reached = Row::from_iter([(node, Evidence::UNIT)]);
        loop {
            let mut next = Row::default();
            for (from, value) in cells(&reached) {
                add(&mut next, value, self.followed[&(Asked::steps(steps), passes, from)].iter().copied());
            }
            (reached, steps) = (next, &steps[1..]);
            if reached.len() <= FEW_NODES || steps.len() == 1 {
                break;
            }
        }
        let mut row = Row::default();
        for (middle, value) in cells(&reached) {
            add(&mut row, value, cells(&*self.steps(steps, passes, middle)?));
        }
        Ok(row)
    }

    /// Visits a row's cells, the best supported first. A column may come twice, with a part of its evidence each time.
    fn best_first(
        &mut self,
        path: &'a Path,
        passes: u32,
        node: Id,
        visit: &mut dyn FnMut(&mut Self, Id, Evidence) -> Result<(), Overrun>,
    ) -> Result<(), Overrun> {
        let ranked = |mut cells: Vec<(Id, Evidence)>| {
            cells.sort_by(|(a, x), (b, y)| {
                y.positive.total_cmp(&x.positive).then(y.negative.total_cmp(&x.negative)).then(a.cmp(b))
            });
            cells
        };
        let &Path::Edges { property, view } = path else {
            return ranked(cells(&*self.row(path, passes, node)?).collect())
                .into_iter()
                .try_for_each(|(column, value)| visit(self, column, value));
        };
        for (column, value) in ranked(self.network.edges_at(property, view, node)) {
            if self.budget == Some(0) {
                self.is_cut_off = true;
                break;
            }
            self.budget = self.budget.map(|left| left - 1);
            visit(self, column, value)?;
        }
        let gained = self.gain(property, view.is_transposed, passes, node)?;
        let seen = cells(&gained)
            .map(|(column, value)| (column, if view.drops_negative { value.only_positive() } else { value }));
        ranked(seen.collect()).into_iter().try_for_each(|(column, value)| visit(self, column, value))
    }

    /// What the last of `passes` adds to a property at `node`.
    fn gain(&mut self, property: Id, is_transposed: bool, passes: u32, node: Id) -> Found {
        let paths: Vec<_> = self.assignments[usize::from(is_transposed)]
            .iter()
            .filter(|a| a.0 == property && passes > 0)
            .map(|a| a.1)
            .collect();
        if paths.is_empty() {
            return Ok(Rc::default());
        }
        self.remembered((Asked::Gain(property, is_transposed), passes, node), |walker| {
            let mut row = Row::default();
            for path in paths {
                add(&mut row, Evidence::UNIT, cells(&*walker.row(path, passes - 1, node)?));
            }
            row.retain(|&other, _| {
                walker.network.may_derive(if is_transposed { [other, property, node] } else { [node, property, other] })
            });
            Ok(row)
        })
    }

    fn compute(&mut self, path: &'a Path, passes: u32, node: Id) -> Result<Row, Overrun> {
        let mut row = Row::default();
        match path {
            Path::Edges { .. } => self.best_first(path, passes, node, &mut |_, column, value| {
                *row.entry(column).or_default() += value;
                Ok(())
            })?,
            Path::Identity => row.extend(self.network.is_node(node).then_some((node, Evidence::UNIT))),
            Path::Clip(path) => {
                row.extend(self.row(path, passes, node)?.keys().map(|&column| (column, Evidence::UNIT)))
            }
            Path::Chain(_) => row.extend(cells(&*self.row(path, passes, node)?)),
            Path::Sum(paths) => {
                for path in paths {
                    add(&mut row, Evidence::UNIT, cells(&*self.row(path, passes, node)?));
                }
            }
            Path::Meet { factors, masks } => {
                let mut hidden = Vec::new();
                for mask in masks {
                    hidden.push(self.row(mask, passes, node)?);
                    if self.is_cut_off && !matches!(mask, Path::Identity) {
                        return Ok(row);
                    }
                }
                row.extend(
                    cells(&*self.row(&factors[0], passes, node)?)
                        .filter(|(column, _)| !hidden.iter().any(|mask| mask.contains_key(column))),
                );
                for factor in &factors[1..] {
                    let other = self.row(factor, passes, node)?;
                    row.retain(|column, value| other.get(column).map(|factor| *value = *value * *factor).is_some());
                }
            }
        }
        Ok(row)
    }
}

impl View {
    /// The entries of a matrix as this view sees them.
    pub(super) fn apply(
        self,
        entries: impl Iterator<Item = (Id, Id, Evidence)>,
    ) -> impl Iterator<Item = (Id, Id, Evidence)> {
        let turned = entries.map(
            move |(row, column, value)| if self.is_transposed { (column, row, value) } else { (row, column, value) },
        );
        turned
            .map(move |(row, column, value)| {
                (row, column, if self.drops_negative { value.only_positive() } else { value })
            })
            .filter(|entry| entry.2.exists())
    }
}
