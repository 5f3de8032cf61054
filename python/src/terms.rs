//! Terms and tables on their way to Python and back.

use annolog::oxigraph::io::{RdfFormat, RdfParser};
use annolog::oxigraph::model::{
    Literal, NamedNode, NamedOrBlankNode, Term, Triple,
    vocab::{rdf, xsd},
};
use annolog::{Clock, Error};
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyList, PyTuple};
use pyo3::{IntoPyObjectExt, prelude::*};
use rustc_hash::FxHashMap;

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

pub enum Cell {
    Empty,
    /// Its place among the table's terms.
    Term(usize),
    Number(f64),
    Step(u64),
}

impl Cell {
    pub fn bound(bound: annolog::Bound) -> [Self; 2] {
        [bound.lower(), bound.upper()].map(Self::Number)
    }
}

/// Built without the GIL. It becomes a list of tuples, with one object for each distinct term.
#[derive(Default)]
pub struct Rows {
    places: FxHashMap<Term, usize>,
    /// Each with its short spelling.
    terms: Vec<(Term, String)>,
    pub rows: Vec<Vec<Cell>>,
    /// If it is dated, steps and dates become Python's dates.
    clock: Clock,
}

/// Gives a term's short spelling.
pub type Names<'a> = &'a dyn Fn(&Term) -> String;

pub fn short(term: &Term, names: Names<'_>) -> String {
    if term.as_ref() == rdf::TYPE.into() { "a".into() } else { names(term) }
}

impl Rows {
    pub fn new(clock: Clock) -> Self {
        Self { clock, ..Self::default() }
    }

    pub fn step(&mut self, step: u64, names: Names<'_>) -> Cell {
        if self.clock.is_dated() { self.term(self.clock.literal(step).into(), names) } else { Cell::Step(step) }
    }

    pub fn term(&mut self, term: Term, names: Names<'_>) -> Cell {
        Cell::Term(*self.places.entry(term).or_insert_with_key(|term| {
            self.terms.push((term.clone(), short(term, names)));
            self.terms.len() - 1
        }))
    }

    pub fn push_triple(&mut self, triple: Triple, rest: impl IntoIterator<Item = Cell>, names: Names<'_>) {
        let terms = [triple.subject.into(), triple.predicate.into(), triple.object].map(|term| self.term(term, names));
        self.rows.push(terms.into_iter().chain(rest).collect());
    }
}

impl<'py> IntoPyObject<'py> for Rows {
    type Target = PyList;
    type Output = Bound<'py, PyList>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let terms: Vec<_> =
            self.terms.iter().map(|(term, short)| value(py, term, short, self.clock)).collect::<PyResult<_>>()?;
        let object = |cell: Cell| match cell {
            Cell::Empty => Ok(py.None().into_bound(py)),
            Cell::Term(place) => Ok(terms[place].clone()),
            Cell::Number(number) => number.into_bound_py_any(py),
            Cell::Step(step) => step.into_bound_py_any(py),
        };
        let list = PyList::empty(py);
        for row in self.rows {
            py.check_signals()?;
            list.append(PyTuple::new(py, row.into_iter().map(object).collect::<PyResult<Vec<_>>>()?)?)?;
        }
        Ok(list)
    }
}

/// A Python number, truth value or string where the term is one, a date if the clock is dated too, and otherwise an
/// `annolog.Term`.
pub fn value<'py>(py: Python<'py>, term: &Term, short: &str, clock: Clock) -> PyResult<Bound<'py, PyAny>> {
    static MAKE: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    static DATE: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let native = match term {
        Term::Literal(own) if clock.is_dated() && [xsd::DATE, xsd::DATE_TIME].contains(&own.datatype()) => {
            Some(DATE.import(py, "annolog.dates", "date_of")?.call1((own.value(),))?)
                .filter(|date| !date.is_none())
                .map(Ok)
        }
        Term::Literal(own) => native(py, own),
        _ => None,
    };
    native.unwrap_or_else(|| MAKE.import(py, "annolog.terms", "known_term")?.call1((short, term.to_string())))
}

pub fn time<'py>(py: Python<'py>, clock: Clock, step: u64) -> PyResult<Bound<'py, PyAny>> {
    let term = Term::from(clock.literal(step));
    value(py, &term, &term.to_string(), clock)
}

pub fn is_integer_type(local: &str) -> bool {
    ["integer", "int", "long", "short", "byte"].iter().any(|end| local.to_lowercase().ends_with(end))
}

fn native<'py>(py: Python<'py>, literal: &Literal) -> Option<PyResult<Bound<'py, PyAny>>> {
    let text = literal.value();
    Some(match literal.datatype().as_str().strip_prefix(XSD)? {
        "string" => text.into_bound_py_any(py),
        "boolean" if ["true", "1", "false", "0"].contains(&text) => ["true", "1"].contains(&text).into_bound_py_any(py),
        "decimal" | "double" | "float" => text.parse::<f64>().ok()?.into_bound_py_any(py),
        name if is_integer_type(name) => text.parse::<i128>().ok()?.into_bound_py_any(py),
        _ => return None,
    })
}

/// Any value as Turtle. A plain string is a literal.
pub fn spelling(value: &Bound<'_, PyAny>) -> PyResult<String> {
    static SPELL: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    SPELL.import(value.py(), "annolog.terms", "spelling")?.call1((value,))?.extract()
}

/// Each is one term in Turtle, and comes back as N-Triples has it. So it is safe to write into a document.
#[pyfunction]
pub fn spelled_out(py: Python<'_>, terms: Vec<String>, prefixes: Vec<(String, String)>) -> PyResult<Vec<String>> {
    let one = |text: &String| match text.starts_with("_:") {
        true => Err(Error::InvalidOption(format!("{text} is a blank node, which no other document can name"))),
        false => Ok(parse(text, prefixes.iter().map(|own| (own.0.as_str(), own.1.as_str())))?.to_string()),
    };
    terms.iter().map(one).collect::<Result<_, _>>().map_err(|error| crate::calls::exception(py, error))
}

pub fn parse<'a>(turtle: &str, prefixes: impl Iterator<Item = (&'a str, &'a str)>) -> Result<Term, Error> {
    if turtle == "a" {
        return Ok(rdf::TYPE.into());
    }
    let declared: String = prefixes.map(|(name, namespace)| format!("PREFIX {name}: <{namespace}>\n")).collect();
    let document = format!("{declared}<urn:s> <urn:p> {turtle}\n.");
    let quads: Result<Vec<_>, _> = RdfParser::from_format(RdfFormat::Turtle).for_slice(&document).collect();
    match quads {
        Ok(mut quads) if quads.len() == 1 && !turtle.trim_start().starts_with('[') => Ok(quads.remove(0).object),
        _ => Err(Error::InvalidOption(format!(
            "{turtle:?} is not one term in Turtle with a known prefix; for a text, use annolog.literal"
        ))),
    }
}

pub fn subject(term: Term) -> Result<NamedOrBlankNode, Error> {
    NamedOrBlankNode::try_from(term)
        .map_err(|error| Error::InvalidOption(format!("{} is no subject", error.into_term())))
}

pub fn predicate(term: Term) -> Result<NamedNode, Error> {
    NamedNode::try_from(term).map_err(|error| Error::InvalidOption(format!("{} is no predicate", error.into_term())))
}

pub fn triple([first, second, object]: [Term; 3]) -> Result<Triple, Error> {
    Ok(Triple::new(subject(first)?, predicate(second)?, object))
}

/// A bare name as the end of an IRI, as the library's readers make it. Python's own idea of a letter differs.
#[pyfunction]
pub fn encoded(name: &str) -> String {
    let escaped = |c: char| c.to_string().bytes().map(|byte| format!("%{byte:02X}")).collect();
    name.chars().map(|c| if c.is_alphanumeric() || "-._~".contains(c) { c.to_string() } else { escaped(c) }).collect()
}

/// What a table's cell names.
#[pyfunction]
pub fn iri_of(cell: &str, namespace: &str) -> String {
    annolog::ReadOptions::new().names(namespace).iri(cell, false, None)
}
