//! Answers that are compiled once, and counted for many probabilities.

use crate::calls::Calls;
use crate::terms::{Cell, Rows};
use annolog::oxigraph::model::Term;
use pyo3::prelude::*;
use std::{borrow::Cow, sync::Arc};

#[pyclass(frozen)]
pub struct Compiled {
    pub inner: Arc<annolog::Compiled>,
    pub result: Arc<annolog::Inference>,
}

/// The stable interface of Python 3.10 has no buffers, so arrays come and go as bytes.
fn floats(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect()
}

#[pymethods]
impl Compiled {
    /// Each one's triple, step and probability, and apart from those its rule.
    fn variables(&self) -> (Rows, Vec<Option<String>>) {
        let (mut table, names) = (Rows::new(self.result.clock()), |term: &Term| self.result.abbreviate(term));
        for own in &self.inner.variables {
            let step = table.step(own.step, &names);
            table.push_triple(own.triple.clone(), [step, Cell::Number(own.probability)], &names);
        }
        (table, self.inner.variables.iter().map(|own| own.rule.clone()).collect())
    }

    /// The probabilities of each row, or with `factors` its gradient.
    fn count(&self, py: Python<'_>, rows: usize, batch: &[u8], factors: Option<&[u8]>) -> PyResult<Cow<'static, [u8]>> {
        let (inner, batch, factors) = (self.inner.clone(), floats(batch), factors.map(floats));
        Calls::default().run(py, move |interrupt| {
            let numbers = match factors {
                Some(factors) => inner.gradients(rows, &batch, &factors, &interrupt)?,
                None => inner.probabilities(rows, &batch, &interrupt)?,
            };
            Ok(numbers.into_iter().flat_map(f64::to_ne_bytes).collect())
        })
    }
}
