//! PyReason's texts, taken apart for the drop-in by the library's parser. A fault is a `ValueError`.

use annolog_syntax::input::pyreason::{Atom, meaning};
use annolog_syntax::rules::pyreason::Source;
use pyo3::{exceptions::PyValueError, prelude::*};

/// The label, the nodes and the bound of a fact or a query.
#[pyfunction]
pub fn parse_ground(text: &str) -> PyResult<(String, Vec<String>, f64, f64)> {
    let Atom { label, arguments, bound, .. } = Atom::ground(text).map_err(PyValueError::new_err)?;
    Ok((label, arguments.iter().map(|node| node.name().into()).collect(), bound.lower(), bound.upper()))
}

/// The head's label and arguments, the delay, and the labels in the body. `record` is an object in JSON.
#[pyfunction]
pub fn parse_rule(record: &str) -> PyResult<(String, Vec<String>, u64, Vec<String>)> {
    let Source { head, delay, clauses, .. } = Source::from_json(record).map_err(PyValueError::new_err)?;
    let labels = clauses.iter().flat_map(|clause| clause.atoms()).map(|atom| atom.label.clone());
    Ok((head.label, head.arguments.iter().map(ToString::to_string).collect(), delay, labels.collect()))
}

/// The bound that a value of a type of GraphML's gives its attribute, and what it adds to the attribute's label.
#[pyfunction]
pub fn parse_attribute(kind: &str, text: &str) -> PyResult<(f64, f64, String)> {
    Ok(match meaning(kind, text).map_err(PyValueError::new_err)? {
        Ok(bound) => (bound.lower(), bound.upper(), String::new()),
        Err(value) => (1.0, 1.0, format!("-{value}")),
    })
}
