//! A query's answer column by column, for data frames.

use super::{Answer, QueryOptions};
use crate::columns::{Column, Columns};
use crate::error::{Error, Result};
use crate::inference::Inference;
use annolog_core::model::{Dictionary, Value};
use annolog_engine::eval::Rows;
use annolog_syntax::input::Source;
use oxigraph::model::{Triple, Variable};
use oxigraph::sparql::QueryResults;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

impl Inference {
    /// With the warnings.
    #[doc(hidden)]
    pub fn query_columns(&self, query: Source<'_>, options: &QueryOptions) -> Result<(Columns, Vec<String>)> {
        let failed = |message: String| Error::Query { file: "query".into(), message };
        let (answer, warnings) = self.ask(query, options, None)?;
        let columns = match answer {
            Answer::Rows(rows, variables, terms) => Ok(of_values(&rows, &variables, &terms)),
            Answer::Whole(QueryResults::Boolean(_)) => return Err(failed("an ASK has no rows".into())),
            Answer::Whole(QueryResults::Solutions(rows)) => {
                let variables = rows.variables().to_vec();
                let names = Vec::from_iter(variables.iter().map(Variable::as_str));
                Columns::of_rows(&names, rows.map(|row| Ok(row?.values().to_vec())))
            }
            Answer::Whole(QueryResults::Graph(triples)) => {
                let row = |own: Triple| [own.subject.into(), own.predicate.into(), own.object].map(Some).into();
                Columns::of_rows(&["subject", "predicate", "object"], triples.map(|own| own.map(row)))
            }
        };
        Ok((columns.map_err(|cause| failed(cause.to_string()))?, warnings))
    }
}

fn of_values(rows: &Rows, variables: &[Variable], terms: &Dictionary) -> Columns {
    // By id, one more than its position. Zeroed pages cost nothing until they are touched.
    let (mut known, mut computed, mut values) = (vec![0_u32; terms.len() as usize], FxHashMap::default(), Vec::new());
    let mut column = |at: usize| {
        let place = |row: usize| {
            let value = &rows.row(row)[at];
            let slot = match value {
                Value::Unbound => return u32::MAX,
                Value::Term(id) if let Some(slot) = known.get_mut(*id as usize) => slot,
                _ => computed.entry(value).or_insert(0),
            };
            if *slot == 0 {
                values.push(value);
                *slot = values.len() as u32;
            }
            *slot - 1
        };
        Column::Terms((0..rows.len()).map(place).collect())
    };
    let columns = variables.iter().enumerate().map(|(at, name)| (name.as_str().into(), column(at))).collect();
    Columns { terms: values.par_iter().filter_map(|value| value.to_term(terms)).collect(), columns, rows: rows.len() }
}
