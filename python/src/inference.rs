//! A finished run.

use crate::calls::Calls;
use crate::frames::{self, Naming, Warned};
use crate::gradients::Compiled;
use crate::options::{Document, When, format, set};
use crate::terms::{self, Cell, Rows};
use annolog::oxigraph::io::RdfFormat;
use annolog::oxigraph::model::{Term, Triple};
use annolog::oxigraph::sparql::QueryResults;
use annolog::{
    Clock, Conflict, Error, ExplainOptions, Explanation, Interrupt, OutputOptions, QueryOptions, Reification, Source,
    Store, ValidateOptions,
};
use pyo3::prelude::*;

use std::io::{BufWriter, Write};
use std::{fs::File, path::PathBuf, sync::Arc};

#[pyclass(frozen)]
pub struct Inference {
    inner: Arc<annolog::Inference>,
    calls: Calls,
}

/// Its rows; as text and as Turtle; whether it has violations; its warnings.
type Validated = (Answer, String, String, bool, Vec<String>);

/// Whether it holds; as text, JSON and DOT; its warnings.
pub type Explained = (bool, String, String, String, Vec<String>);

/// The step, the round, the rule, the triple, its new bound, and the triples that each clause matched.
type Firing = (u64, u32, String, [String; 3], [f64; 2], Vec<Vec<[String; 3]>>);

pub fn text_of(write: impl FnOnce(&mut Vec<u8>) -> Result<(), Error>) -> Result<String, Error> {
    let mut bytes = Vec::new();
    write(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into())
}

pub fn explained(why: &Explanation) -> Result<Explained, Error> {
    let (json, dot) = (text_of(|out| why.write_json(out))?, text_of(|out| why.write_dot(out))?);
    Ok((why.holds(), why.to_string(), json, dot, why.warnings().into()))
}

/// Each with its step, and their messages.
pub fn conflict_rows(conflicts: &[Conflict], clock: Clock, names: terms::Names<'_>) -> (Rows, Vec<String>) {
    let mut table = Rows::new(clock);
    for own in conflicts {
        let step = table.step(own.step, names);
        table.push_triple(own.triple.clone(), [step], names);
    }
    (table, conflicts.iter().map(Conflict::to_string).collect())
}

#[derive(IntoPyObject)]
pub enum Answer {
    Truth(bool),
    /// With the variables.
    Rows(Rows, Vec<String>),
    /// With their N-Triples.
    Triples(Rows, String),
}

impl Answer {
    pub fn new(answer: QueryResults<'_>, result: &annolog::Inference) -> Result<Self, Error> {
        let names: terms::Names<'_> = &|term| result.abbreviate(term);
        let (mut table, failed) = (Rows::new(result.clock()), |cause| Error::InvalidOption(format!("query: {cause}")));
        match answer {
            QueryResults::Boolean(truth) => Ok(Self::Truth(truth)),
            QueryResults::Solutions(solutions) => {
                let variables = solutions.variables().iter().map(|variable| variable.as_str().into()).collect();
                for solution in solutions {
                    let cell = |term: &Option<_>| term.clone().map_or(Cell::Empty, |term| table.term(term, names));
                    let row = solution.map_err(failed)?.values().iter().map(cell).collect();
                    table.rows.push(row);
                }
                Ok(Self::Rows(table, variables))
            }
            QueryResults::Graph(triples) => {
                let triples: Vec<_> = triples.collect::<Result<_, _>>().map_err(failed)?;
                let lines = triples.iter().map(|triple| format!("{triple} .\n")).collect();
                triples.into_iter().for_each(|triple| table.push_triple(triple, [], names));
                Ok(Self::Triples(table, lines))
            }
        }
    }
}

/// The step, the least lower bound, and whether the default graph has the named ones.
pub type Querying = (Option<When>, Option<f64>, bool);

pub fn query_options((at, min_lower, union): Querying) -> Result<QueryOptions, Error> {
    let options = set(QueryOptions::new().union(union), min_lower, QueryOptions::min_lower);
    Ok(match at {
        Some(When::Date(text)) if text == "all" => options.at_all(),
        at => set(options, at.as_ref().map(When::time).transpose()?, QueryOptions::at_time),
    })
}

/// Fails once the work is interrupted.
struct Watched<W>(W, Interrupt);

impl<W: Write> Write for Watched<W> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        if self.1.is_raised() { Err(std::io::Error::other(Error::Interrupted)) } else { self.0.write(bytes) }
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.0.flush()
    }
}

impl Inference {
    pub fn new(inner: annolog::Inference, calls: Calls) -> Self {
        Self { inner: Arc::new(inner), calls }
    }

    fn ask<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&annolog::Inference, Interrupt) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let inner = self.inner.clone();
        self.calls.run(py, move |interrupt| work(&inner, interrupt))
    }
}

#[pymethods]
impl Inference {
    #[staticmethod]
    fn open(py: Python<'_>, directory: PathBuf) -> PyResult<Self> {
        Calls::default().run(py, move |_| Ok(Self::new(Store::read(directory)?, Calls::default())))
    }

    /// The first and the last step, whether it settled, and the number of known triples.
    fn extent(&self) -> (u64, u64, bool, u64) {
        let inner = &self.inner;
        (inner.first_step(), inner.last_step(), inner.is_settled(), inner.stats().known_triples)
    }

    fn time<'py>(&self, py: Python<'py>, step: u64) -> PyResult<Bound<'py, PyAny>> {
        terms::time(py, self.inner.clock(), step)
    }

    /// The warnings, and the contradictions of the profile.
    fn messages(&self) -> (Vec<String>, Vec<String>) {
        (self.inner.warnings().into(), self.inner.inconsistencies().iter().map(ToString::to_string).collect())
    }

    fn conflicts(&self) -> (Rows, Vec<String>) {
        conflict_rows(self.inner.conflicts(), self.inner.clock(), &|term| self.inner.abbreviate(term))
    }

    fn prefixes(&self) -> Vec<(&str, &str)> {
        self.inner.prefixes().collect()
    }

    fn rules(&self) -> Vec<(&str, u64, f64)> {
        self.inner.stats().rules.iter().map(|rule| (&*rule.name, rule.changes, rule.time.as_secs_f64())).collect()
    }

    fn bound(&self, py: Python<'_>, turtle: [String; 3], at: When) -> PyResult<(f64, f64, Option<String>)> {
        self.ask(py, move |result, interrupt| {
            let [subject, predicate, object] = turtle.map(|text| terms::parse(&text, result.prefixes()));
            let (bound, caveat) = result.bound_with_caveat(
                terms::triple([subject?, predicate?, object?])?.as_ref(),
                at.time()?,
                &interrupt,
            )?;
            Ok((bound.lower(), bound.upper(), caveat))
        })
    }

    fn triples_ever(&self, py: Python<'_>) -> PyResult<usize> {
        self.ask(py, |result, _| Ok(result.triples_ever()))
    }

    /// The query's answer or else the statements, and the warnings.
    fn frame(&self, py: Python<'_>, query: Option<(String, Querying)>, all: bool, naming: Naming) -> PyResult<Warned> {
        self.ask(py, move |result, interrupt| {
            let (columns, warnings) = match query {
                Some((text, querying)) => result
                    .query_columns(Source::text("query", &text), &query_options(querying)?.interrupt(interrupt))?,
                None => result.count_probabilities(&interrupt).map(|caveats| (result.columns(all), caveats.into()))?,
            };
            Ok((frames::table(columns, result.clock(), &naming, &|term| result.abbreviate(term))?, warnings))
        })
    }

    fn count_probabilities(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.ask(py, |result, interrupt| Ok(result.count_probabilities(&interrupt)?.into()))
    }

    fn compile(
        &self,
        py: Python<'_>,
        answers: Vec<String>,
        inputs: Option<Vec<String>>,
        at: Option<When>,
    ) -> PyResult<Compiled> {
        let inner = self.ask(py, move |result, interrupt| {
            let options = set(
                ExplainOptions::new().interrupt(interrupt),
                at.as_ref().map(When::time).transpose()?,
                ExplainOptions::at_time,
            );
            result.compile(&answers, inputs.as_deref(), &options)
        })?;
        Ok(Compiled { inner: inner.into(), result: self.inner.clone() })
    }

    fn statements(&self, py: Python<'_>, all: bool, limit: Option<usize>) -> PyResult<Rows> {
        self.ask(py, move |result, interrupt| {
            let (mut table, names) = (Rows::new(result.clock()), |term: &Term| result.abbreviate(term));
            let statements = result.statements(&OutputOptions::new().all(all)).take(limit.unwrap_or(usize::MAX));
            for own in statements.take_while(|_| !interrupt.is_raised()) {
                let span = [own.from, own.until].map(|step| step.map_or(Cell::Empty, |step| table.step(step, &names)));
                table.push_triple(own.triple, Cell::bound(own.bound).into_iter().chain(span), &names);
            }
            Ok(table)
        })
    }

    fn query(
        &self,
        py: Python<'_>,
        text: String,
        at: Option<When>,
        min_lower: Option<f64>,
        union: bool,
    ) -> PyResult<(Answer, Vec<String>)> {
        self.ask(py, move |result, interrupt| {
            let options = query_options((at, min_lower, union))?.interrupt(interrupt);
            let (answer, warnings) = result.query_with_warnings(Source::text("query", &text), &options)?;
            Ok((Answer::new(answer, result)?, warnings))
        })
    }

    fn validate(&self, py: Python<'_>, shapes: Vec<Document>, querying: Querying) -> PyResult<Validated> {
        const PROOFS: usize = 5;
        self.ask(py, move |result, interrupt| {
            let mut reader = annolog::Reasoner::new();
            reader.set_read_options(result.reasoner().read_options().clone())?;
            reader.set_interrupt(interrupt.clone());
            reader.load_all(shapes.iter().map(Document::source).collect::<Result<Vec<_>, _>>()?)?;
            let given = (!shapes.is_empty()).then(|| reader.shapes()).transpose()?;
            let options = set(ValidateOptions::new().proofs(PROOFS), given, ValidateOptions::shapes);
            let report = result.validate(&options.reading(query_options(querying)?.interrupt(interrupt.clone())))?;
            let (rows, turtle) = (
                Answer::new(report.rows().into(), result)?,
                text_of(|out| report.write(Watched(out, interrupt), RdfFormat::Turtle))?,
            );
            Ok((rows, report.to_string(), turtle, report.has_violations(), report.warnings().into()))
        })
    }

    fn explain(&self, py: Python<'_>, triple: String, at: Option<When>, depth: Option<usize>) -> PyResult<Explained> {
        self.ask(py, move |result, interrupt| {
            let options = set(
                ExplainOptions::new().interrupt(interrupt),
                at.as_ref().map(When::time).transpose()?,
                ExplainOptions::at_time,
            );
            explained(&result.explain(&triple, &set(options, depth, ExplainOptions::depth))?)
        })
    }

    fn trace(&self, py: Python<'_>) -> PyResult<String> {
        self.ask(py, |result, interrupt| text_of(|out| result.write_trace(Watched(out, interrupt))))
    }

    fn firings(&self, py: Python<'_>, with_groundings: bool) -> PyResult<Vec<Firing>> {
        self.ask(py, move |result, interrupt| {
            let spelled = |Triple { subject, predicate, object }| {
                [subject.into(), predicate.into(), object]
                    .map(|term| terms::short(&term, &|term| result.abbreviate(term)))
            };
            let firings = result.firings(with_groundings, &interrupt)?.into_iter().map(|own| {
                let groundings = own.groundings.into_iter().map(|list| list.into_iter().map(spelled).collect());
                (
                    own.step,
                    own.round,
                    own.rule,
                    spelled(own.triple),
                    [own.bound.lower(), own.bound.upper()],
                    groundings.collect(),
                )
            });
            Ok(firings.collect())
        })
    }

    /// Gives the text, unless there is a `path` to write it to.
    fn write(
        &self,
        py: Python<'_>,
        path: Option<PathBuf>,
        name: String,
        all: bool,
        is_rdf11: bool,
    ) -> PyResult<String> {
        self.ask(py, move |result, interrupt| {
            let reification = if is_rdf11 { Reification::Rdf11 } else { Reification::Rdf12 };
            let options = OutputOptions::new().all(all).reification(reification);
            let write = |out: &mut dyn Write| match name.as_str() {
                "tsv" => result.write_tsv(Watched(out, interrupt), &options),
                _ => result.write(Watched(out, interrupt), format(&name)?, &options),
            };
            let Some(path) = path else { return text_of(|out| write(out)) };
            let mut file = BufWriter::new(File::create(path).map_err(Error::Write)?);
            write(&mut file)?;
            file.flush().map(|()| String::new()).map_err(Error::Write)
        })
    }
}
