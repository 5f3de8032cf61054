//! Arrow's tables. Their columns have the roles that those of a text have, and their cells keep their types.

use super::layout::{Layout, Roles};
use super::notes::Notes;
use super::said::Said;
use super::typed::{Cell, Cells, cells};
use crate::error::{Error, Result};
use crate::input::DocumentBuilder;
use annolog_core::facts::Role;
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Id, vocab};
use arrow_array::{RecordBatch, RecordBatchReader};
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;

/// Stands for a null.
const NOTHING: u32 = u32::MAX;

/// A failure names its row, counted from 0 as data frames do. Tells whether some names were given as integers.
pub fn load(
    name: &str,
    batches: impl RecordBatchReader,
    interrupt: &Interrupt,
    document: &mut DocumentBuilder<'_>,
) -> Result<bool> {
    let header = Vec::from_iter(batches.schema().fields().iter().map(|field| field.name().clone()));
    let layout = Layout::of_header(&header, &[], document.options);
    let roles = Roles::of(&layout, document).map_err(|why| Error::read(name, why))?;
    let mut frame = Frame {
        name,
        layout: &layout,
        roles,
        document,
        notes: Notes::default(),
        first_row: 0,
        has_integer_names: false,
    };
    frame.notes.header = Some(0);
    frame.document.pin();
    for batch in batches {
        let batch = batch.map_err(|why| Error::read(name, why))?;
        frame.document.pause();
        frame.add(&batch, interrupt)?;
        frame.first_row += batch.num_rows();
    }
    let Frame { notes, has_integer_names, .. } = frame;
    document.warnings.extend(notes.warnings(&layout).into_iter().map(|(_, message)| format!("{name}: {message}")));
    Ok(has_integer_names)
}

struct Frame<'a, 'd> {
    name: &'a str,
    layout: &'a Layout,
    roles: Roles,
    document: &'a mut DocumentBuilder<'d>,
    notes: Notes,
    /// That of the batch.
    first_row: usize,
    has_integer_names: bool,
}

/// A column's distinct cells, and for each row the position of its own among them.
///
/// Most of the time goes to cache misses. So each block of rows is hashed, looked up and compared in three short loops, in
/// which the processor overlaps them.
fn distinct<'a>(cells: &Cells<'a>, rows: usize, hasher: impl BuildHasher) -> (Vec<Cell<'a>>, Vec<u32>) {
    const BLOCK: usize = 512;
    let (mut values, mut codes) = (Vec::new(), Vec::with_capacity(rows));
    // The first cell with each hash, and the others that have a hash of those.
    let (mut firsts, mut others) = (FxHashMap::default(), FxHashMap::default());
    for start in (0..rows).step_by(BLOCK) {
        let block = Vec::from_iter((start..rows.min(start + BLOCK)).map(|row| cells(row).filter(|own| !own.is_nan())));
        let hashes = Vec::from_iter(block.iter().map(|cell| hasher.hash_one(cell) as u32));
        codes.extend(hashes.iter().map(|hash| firsts.get(hash).copied().unwrap_or(NOTHING)));
        let guesses = Vec::from_iter(codes[start..].iter().map(|&code| values.get(code as usize).copied()));
        let are_right = Vec::from_iter(guesses.iter().zip(&block).map(|(guess, cell)| guess == cell));
        for at in (0..block.len()).filter(|&at| !are_right[at]) {
            codes[start + at] = block[at].map_or(NOTHING, |cell| {
                let fresh = values.len() as u32;
                let first = *firsts.entry(hashes[at]).or_insert(fresh);
                let is_other = values.get(first as usize).is_some_and(|own| *own != cell);
                let code = if is_other { *others.entry(cell).or_insert(fresh) } else { first };
                values.extend((code == fresh).then_some(cell));
                code
            });
        }
    }
    (values, codes)
}

impl Frame<'_, '_> {
    fn fault(&self, row: usize, column: usize, why: impl std::fmt::Display) -> Error {
        self.row_fault(row, format!("the column {} {why}", self.layout.columns[column].name))
    }

    fn row_fault(&self, row: usize, message: String) -> Error {
        annolog_core::Error::Statement {
            file: self.name.into(),
            statement: format!("row {}", self.first_row + row),
            message,
        }
        .into()
    }

    fn term(&mut self, cell: Cell<'_>, role: Option<Role>) -> Result<Id, String> {
        let is_name = matches!(role, Some(Role::Subject | Role::Predicate | Role::Name));
        match (cell, cell.integer()) {
            (Cell::Text(own), _) if is_name || matches!(role, Some(Role::Object | Role::Source | Role::Choice)) => {
                match own.strip_prefix("_:") {
                    _ if own.trim().is_empty() => Err("is empty".into()),
                    Some(label)
                        if role != Some(Role::Predicate)
                            && let Ok(node) = oxigraph::model::BlankNodeRef::new(label) =>
                    {
                        Ok(self.document.term(node.into()))
                    }
                    _ => Ok(self.document.word(own, role == Some(Role::Predicate))),
                }
            }
            (_, Some(own)) if is_name || (role == Some(Role::Object) && matches!(cell, Cell::Integer(_))) => {
                self.has_integer_names = true;
                Ok(self.document.name(&own.to_string()))
            }
            _ if is_name => Err(format!("has names, which are texts or whole numbers, and not {}", cell.shown())),
            _ if matches!(role, Some(Role::Positive | Role::Negative | Role::Weight)) => {
                Ok(self.document.term(super::cells::weight(cell.literal().value())?.as_ref().into()))
            }
            _ => Ok(self.document.term(cell.literal().as_ref().into())),
        }
    }

    fn add(&mut self, batch: &RecordBatch, interrupt: &Interrupt) -> Result<()> {
        let (Roles { parts, properties, annotations, suspects }, rows) = (self.roles.clone(), batch.num_rows());
        let is_term = |property: Id| !(vocab::LOWER..=vocab::UNTIL).contains(&property);
        let with_terms = parts.into_iter().flatten().chain(properties.iter().map(|own| own.1));
        let with_terms =
            Vec::from_iter(with_terms.chain(annotations.iter().filter(|own| is_term(own.0)).map(|own| own.1)));
        let column = |(at, array): (usize, &arrow_array::ArrayRef)| match with_terms.contains(&at)
            || annotations.iter().any(|own| own.1 == at)
        {
            true if cells(array.as_ref()).is_none() => Err(self.fault(
                0,
                at,
                format!("has the type {}, which no term has; map it to ignore", array.data_type()),
            )),
            _ => Ok(()),
        };
        batch.columns().iter().enumerate().try_for_each(column)?;
        let columns =
            Vec::from_iter(batch.columns().iter().map(|array| cells(array.as_ref()).unwrap_or(Box::new(|_| None))));
        for &at in &suspects {
            if let Some(row) = (0..rows).find(|&row| columns[at](row).is_some_and(|own| own.degree().is_ok())) {
                return Err(self.fault(row, at, format!("looks like a bound; {}", self.layout.advice(at))));
            }
        }
        let mut ids = vec![Vec::new(); columns.len()];
        let encoded: Vec<_> = with_terms.par_iter().map(|&at| distinct(&columns[at], rows, FxBuildHasher)).collect();
        for (&at, (values, mut codes)) in with_terms.iter().zip(encoded) {
            let mut terms = Vec::new();
            for (cell, code) in values.into_iter().zip(0..) {
                let term = self.term(cell, self.layout.columns[at].role);
                terms.push(
                    term.map_err(|why| self.fault(codes.iter().position(|&own| own == code).unwrap_or(0), at, why))?,
                );
            }
            codes.iter_mut().filter(|own| **own != NOTHING).for_each(|own| *own = terms[*own as usize]);
            ids[at] = codes;
            interrupt.check()?;
        }

        let (given, has_years) =
            (parts[1].is_none().then(|| self.document.given_predicate()), self.document.options.years);
        for row in (0..rows).take_while(|_| !interrupt.is_raised()) {
            let (mut said, term) = (Said::default(), |at: usize| Some(ids[at][row]).filter(|&own| own != NOTHING));
            for &(property, at) in &annotations {
                let Some(cell) = columns[at](row) else { continue };
                let read = match property {
                    vocab::LOWER => cell.degree().map(|own| said.lower = Some(own)),
                    vocab::UPPER => cell.degree().map(|own| said.upper = Some(own)),
                    vocab::POSITIVE | vocab::NEGATIVE if cell.is_nan() => {
                        Err("is a finite number from 0 up, not NaN".into())
                    }
                    _ if cell.is_nan() => Ok(()),
                    vocab::FROM => cell.time(has_years).map(|own| said.from = Some(own)),
                    vocab::UNTIL => cell.time(has_years).map(|own| said.until = Some(own)),
                    _ => {
                        said.others.extend(term(at).map(|own| (property, own)));
                        Ok(())
                    }
                };
                read.map_err(|why| self.fault(row, at, why))?;
            }
            let part =
                |at: Option<usize>| at.map(|at| term(at).ok_or_else(|| self.fault(row, at, "is null"))).transpose();
            let (subject, predicate) =
                (part(parts[0])?.unwrap_or_default(), part(parts[1])?.or(given).unwrap_or_default());
            self.notes.see_doubt(said.has_doubt(), 0);
            self.notes.empty_objects.note(parts[2].is_some_and(|at| term(at).is_none()), 0);
            for (predicate, at) in parts[2].map(|at| (predicate, at)).into_iter().chain(properties.iter().copied()) {
                let Some(object) = term(at) else { continue };
                said.state([subject, predicate, object], 0, self.document).map_err(|why| self.row_fault(row, why))?;
            }
        }
        Ok(interrupt.check()?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::hash::{BuildHasherDefault, Hasher};

    #[derive(Default)]
    struct Poor(u64);

    impl Hasher for Poor {
        fn write(&mut self, bytes: &[u8]) {
            self.0 = u64::from(bytes[0] % 3);
        }

        fn finish(&self) -> u64 {
            self.0
        }
    }

    #[test]
    fn cells_with_one_hash_stay_apart() {
        let cells: Cells<'_> = Box::new(|row| (row % 11 > 0).then_some(Cell::Integer(row as i128 % 700)));
        let (values, codes) = distinct(&cells, 3000, BuildHasherDefault::<Poor>::default());
        assert_eq!(values.len(), 700);
        assert!(codes.iter().enumerate().all(|(row, &code)| values.get(code as usize).copied() == cells(row)));
    }
}
