//! A table column by column, with each term once. It is for the Python package's data frames, and no promise.

use annolog_core::model::Step;
use oxigraph::model::Term;
use rustc_hash::FxHashMap;

#[doc(hidden)]
pub struct Columns {
    pub terms: Vec<Term>,
    pub columns: Vec<(String, Column)>,
    pub rows: usize,
}

#[doc(hidden)]
pub enum Column {
    /// Positions among the terms. One past them is an empty cell.
    Terms(Vec<u32>),
    Numbers(Vec<f64>),
    /// The rows past its end have none.
    Steps(Vec<Option<Step>>),
}

impl Columns {
    /// Each row has a cell for each name.
    pub fn of_rows<E>(names: &[&str], all: impl Iterator<Item = Result<Vec<Option<Term>>, E>>) -> Result<Self, E> {
        let (mut terms, mut places, mut rows) = (Vec::new(), FxHashMap::default(), 0);
        let mut cells = vec![Vec::new(); names.len()];
        for row in all {
            let mut place = |term: Term| {
                *places.entry(term).or_insert_with_key(|term| (terms.push(term.clone()), terms.len() as u32 - 1).1)
            };
            cells.iter_mut().zip(row?).for_each(|(column, cell)| column.push(cell.map_or(u32::MAX, &mut place)));
            rows += 1;
        }
        let columns = names.iter().zip(cells).map(|(&name, own)| (name.into(), Column::Terms(own))).collect();
        Ok(Self { terms, columns, rows })
    }
}
