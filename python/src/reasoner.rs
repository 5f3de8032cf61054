//! Loading, and the questions that need no run.

use crate::calls::{Calls, exception, lock};
use crate::completion::{self, Learned, Measures};
use crate::frames::{Naming, Warned};
use crate::inference::{Answer, Explained, Inference, Querying, explained, query_options, text_of};
use crate::options::{Document, Learning, Ranking, Reading, Running, Solving, any_format, iri, set};
use crate::simulation::Simulation;
use crate::terms::{self, Cell, Rows};
use annolog::oxigraph::model::{NamedNode, Term};
use annolog::{AssertOptions, Error, EvidenceOptions, Export, Format, Interrupt, Source};
use pyo3::{prelude::*, types::PyTuple};
use pyo3_arrow::input::AnyRecordBatch;
use std::sync::{Arc, Mutex};
use std::{borrow::Cow, num::NonZeroU64};

#[derive(Clone)]
struct Function {
    name: NamedNode,
    body: Arc<Py<PyAny>>,
    is_aggregate: bool,
}

impl Function {
    fn call(&self, py: Python<'_>, terms: &[Term], names: &annolog::Reasoner) -> PyResult<Option<Term>> {
        let values: Vec<_> = terms
            .iter()
            .map(|term| terms::value(py, term, &names.abbreviate(term), Default::default()))
            .collect::<PyResult<_>>()?;
        let body = self.body.bind(py);
        let answer = if self.is_aggregate { body.call1((values,))? } else { body.call1(PyTuple::new(py, values)?)? };
        if answer.is_none() {
            return Ok(None);
        }
        let turtle = terms::spelling(&answer)?;
        turtle
            .parse()
            .or_else(|_| terms::parse(&turtle, names.prefixes()))
            .map(Some)
            .map_err(|error| exception(py, error))
    }

    fn register(self, reasoner: &mut annolog::Reasoner, names: Arc<annolog::Reasoner>, calls: Calls) {
        let (name, is_aggregate) = (self.name.clone(), self.is_aggregate);
        let call = move |terms: &[Term]| {
            Python::try_attach(|py| self.call(py, terms, &names).map_err(|error| calls.fail(py, &error)).ok()?)?
        };
        if is_aggregate { reasoner.add_aggregate(name, call) } else { reasoner.add_function(name, call) }
    }
}

#[pyclass(frozen)]
pub struct Reasoner {
    inner: Arc<Mutex<annolog::Reasoner>>,
    functions: Mutex<Vec<Function>>,
}

/// Whether the answer is complete, and its warnings.
type Caveats = (bool, Vec<String>);

fn written(export: Export, format: Format, (is_complete, mut warnings): Caveats) -> Result<(String, Caveats), Error> {
    let text = text_of(|out| export.write(out, format).map(|more| warnings.extend(more)))?;
    Ok((text, (is_complete, warnings)))
}

fn column(names: Vec<NamedNode>, reasoner: &annolog::Reasoner) -> Rows {
    let mut table = Rows::default();
    let cell = |name: NamedNode| vec![table.term(name.into(), &|term| reasoner.abbreviate(term))];
    table.rows = names.into_iter().map(cell).collect();
    table
}

fn caveats_of(repair: &annolog::Repair) -> Caveats {
    let gap = repair
        .least_cost
        .map(|least| format!("the time ran out; this is a repair, but the cheapest may cost only {least}"));
    (repair.is_complete && gap.is_none(), repair.warnings.iter().cloned().chain(gap).collect())
}

impl Reasoner {
    fn of(inner: annolog::Reasoner) -> Self {
        Self { inner: Arc::new(Mutex::new(inner)), functions: Mutex::default() }
    }

    /// With `on_copy`, a failure of `work` changes nothing.
    fn change<T: Send + 'static>(
        &self,
        py: Python<'_>,
        on_copy: bool,
        work: impl FnOnce(&mut annolog::Reasoner) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let (inner, calls) = (self.inner.clone(), Calls::default());
        calls.clone().run(py, move |interrupt| {
            let mut reasoner = lock(&inner);
            reasoner.on_progress(calls.observer());
            reasoner.set_interrupt(interrupt);
            let before = on_copy.then(|| reasoner.clone());
            work(&mut reasoner).inspect_err(|_| before.into_iter().for_each(|own| *reasoner = own))
        })
    }

    /// `work` gets a copy, so that other threads can go on using this one.
    fn ask<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(annolog::Reasoner, Calls) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        self.ask_with_interrupt(py, |reasoner, calls, _| work(reasoner, calls))
    }

    fn ask_with_interrupt<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(annolog::Reasoner, Calls, Interrupt) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let (inner, functions, calls) = (self.inner.clone(), lock(&self.functions).clone(), Calls::default());
        calls.clone().run(py, move |interrupt| {
            let mut reasoner = lock(&inner).clone();
            let names = Arc::new(reasoner.clone());
            functions.into_iter().for_each(|function| function.register(&mut reasoner, names.clone(), calls.clone()));
            reasoner.on_progress(calls.observer());
            reasoner.set_interrupt(interrupt.clone());
            work(reasoner, calls, interrupt)
        })
    }
}

#[pymethods]
impl Reasoner {
    #[new]
    fn new(py: Python<'_>, reading: Reading) -> PyResult<Self> {
        let mut inner = annolog::Reasoner::new();
        reading.options().and_then(|options| inner.set_read_options(options)).map_err(|error| exception(py, error))?;
        inner.set_horizon(reading.horizon);
        inner.set_passes(reading.passes);
        Ok(Self::of(inner))
    }

    /// With `reading` in the place of its own options. `columns` must be among the tables'. Tells whether a table gave
    /// integers as names.
    fn load(
        &self,
        py: Python<'_>,
        documents: Vec<Document>,
        tables: Vec<(String, AnyRecordBatch)>,
        reading: Option<Reading>,
        columns: Vec<String>,
    ) -> PyResult<bool> {
        let tables =
            tables.into_iter().map(|(name, own)| Ok((name, own.into_reader()?))).collect::<PyResult<Vec<_>>>()?;
        // One call of the library loads all or nothing. That spares a copy, whose dictionary would be copied too.
        self.change(py, reading.is_some() || documents.len().min(1) + tables.len() > 1, move |reasoner| {
            let usual = reasoner.read_options().clone();
            reading.iter().try_for_each(|own| reasoner.set_read_options(own.options()?))?;
            let sources = documents.iter().map(Document::source).collect::<Result<_, _>>()?;
            let has_integers = reasoner.load_with_frames(sources, tables, &columns)?;
            reasoner.set_read_options(usual).map(|()| has_integers)
        })
    }

    fn add(&self, py: Python<'_>, kind: String, documents: Vec<Document>) -> PyResult<()> {
        let add = if kind == "paths" { annolog::Reasoner::add_paths } else { annolog::Reasoner::load_facts };
        self.change(py, false, move |reasoner| documents.iter().try_for_each(|own| add(reasoner, own.source()?)))
    }

    /// Each comes with whether it takes the place of one with its name.
    fn add_rules(&self, py: Python<'_>, documents: Vec<(Document, bool)>) -> PyResult<()> {
        self.change(py, true, move |reasoner| {
            documents.iter().try_for_each(|(own, replaces)| {
                let first = reasoner.rule_names().len();
                reasoner.add_rules(own.source()?)?;
                reasoner.settle_rules(first, *replaces)
            })
        })
    }

    fn remove_rules(&self, py: Python<'_>, name: String) -> PyResult<()> {
        self.change(py, false, move |reasoner| (reasoner.remove_rules(&name), Ok(())).1)
    }

    /// The sources with their sizes, and the names of the rules' files.
    #[expect(clippy::type_complexity, reason = "Python gets it as one tuple")]
    fn contents(&self, py: Python<'_>) -> PyResult<(Vec<(String, usize)>, Vec<String>)> {
        self.change(py, false, |reasoner| Ok((reasoner.sources(), reasoner.rule_names())))
    }

    /// It has none of the functions.
    fn copy(&self, py: Python<'_>) -> PyResult<Self> {
        self.change(py, false, |reasoner| Ok(Self::of(reasoner.clone())))
    }

    fn to_chunks(&self, py: Python<'_>) -> PyResult<Vec<Cow<'static, [u8]>>> {
        self.ask(py, |reasoner, _| Ok(reasoner.to_chunks()?.into_iter().map(Cow::Owned).collect()))
    }

    #[staticmethod]
    fn from_chunks(py: Python<'_>, chunks: Vec<Vec<u8>>) -> PyResult<Self> {
        Calls::default().run(py, move |_| Ok(Self::of(annolog::Reasoner::from_chunks(&chunks)?)))
    }

    fn prefixes(&self, py: Python<'_>) -> PyResult<Vec<(String, String)>> {
        self.ask(py, |reasoner, _| Ok(reasoner.prefixes().map(|(name, iri)| (name.into(), iri.into())).collect()))
    }

    fn add_function(&self, py: Python<'_>, name: &str, body: Py<PyAny>, is_aggregate: bool) -> PyResult<()> {
        let name = iri(name).map_err(|error| exception(py, error))?;
        lock(&self.functions).push(Function { name, body: Arc::new(body), is_aggregate });
        Ok(())
    }

    fn run(&self, py: Python<'_>, running: Running) -> PyResult<Inference> {
        self.ask(py, move |reasoner, calls| Ok(Inference::new(reasoner.run(&running.options()?)?, calls)))
    }

    /// The answer, the warnings, and the prefixes of the data and the rules.
    #[expect(clippy::type_complexity, reason = "Python gets it as one tuple")]
    fn query(
        &self,
        py: Python<'_>,
        text: String,
        running: Running,
        querying: Querying,
    ) -> PyResult<(Answer, Vec<String>, Vec<(String, String)>)> {
        self.ask_with_interrupt(py, move |reasoner, _, interrupt| {
            let options = query_options(querying)?.interrupt(interrupt);
            let run = reasoner.on_demand(Source::text("query", &text), &running.options()?, &options)?;
            let ((answer, warnings), names) = (run.answer()?, run.partial_run());
            let prefixes = names.prefixes().map(|(name, iri)| (name.into(), iri.into())).collect();
            Ok((Answer::new(answer, names)?, [run.messages(), warnings].concat(), prefixes))
        })
    }

    fn simulate(&self, py: Python<'_>, running: Running, keep_last: Option<u64>) -> PyResult<Simulation> {
        self.ask(py, move |reasoner, calls| {
            let mut simulation = reasoner.simulate(&running.options()?)?;
            if let Some(steps) = keep_last {
                let none = || Error::InvalidOption("keep_last is at least 1".into());
                simulation.keep_last(NonZeroU64::new(steps).ok_or_else(none)?);
            }
            Ok(Simulation::new(simulation, calls))
        })
    }

    fn evidence(
        &self,
        py: Python<'_>,
        expression: Option<String>,
        start: Option<String>,
        budget: Option<u64>,
    ) -> PyResult<(Rows, Caveats)> {
        self.ask(py, move |reasoner, _| {
            let options =
                set(set(EvidenceOptions::new(), start, EvidenceOptions::from), budget, EvidenceOptions::budget);
            let (graph, mut table) = (reasoner.evidence()?, Rows::default());
            let edges =
                expression.map_or_else(|| graph.properties(&options), |text| graph.evaluate(&text, &options))?;
            for edge in edges.iter() {
                let terms =
                    [Some(edge.subject), edge.predicate.map(Term::from), Some(edge.object)].into_iter().flatten();
                let numbers = [edge.positive, edge.negative, edge.frequency, edge.confidence].map(Cell::Number);
                let row = terms.map(|term| table.term(term, &|term| edges.abbreviate(term))).chain(numbers).collect();
                table.rows.push(row);
            }
            Ok((table, (!edges.is_partial(), edges.warnings().into())))
        })
    }

    fn learn(&self, py: Python<'_>, learning: Learning) -> PyResult<Learned> {
        self.ask(py, move |reasoner, _| Ok(Learned(Arc::new(reasoner.learn(&learning.options()?)?))))
    }

    fn predict(&self, py: Python<'_>, triple: String, ranking: Ranking, naming: Naming) -> PyResult<Warned> {
        self.ask(py, move |reasoner, _| completion::predict(&reasoner, &triple, &ranking.options()?, &naming))
    }

    fn rank(
        &self,
        py: Python<'_>,
        test: Document,
        valid: Option<Document>,
        ranking: Ranking,
        naming: Naming,
    ) -> PyResult<(Measures, Warned)> {
        self.ask(py, move |reasoner, _| {
            let valid = valid.as_ref().map(Document::source).transpose()?;
            completion::measured(&reasoner, reasoner.rank(test.source()?, valid, &ranking.options()?)?, &naming)
        })
    }

    /// As text and as JSON, and the unsatisfiable classes and properties.
    fn check(&self, py: Python<'_>, solving: Solving) -> PyResult<(String, String, [Rows; 2], Caveats)> {
        self.ask(py, move |reasoner, _| {
            let check = reasoner.check(&solving.options()?)?;
            let empty =
                [check.unsatisfiable_classes(), check.unsatisfiable_properties()].map(|names| column(names, &reasoner));
            let warnings = check.warnings().iter().cloned().chain(check.leniency()).collect();
            Ok((check.to_string(), text_of(|out| check.write_json(out))?, empty, (check.is_complete(), warnings)))
        })
    }

    fn bounds(&self, py: Python<'_>, axiom: String, solving: Solving) -> PyResult<(f64, f64, Caveats)> {
        self.ask(py, move |reasoner, _| {
            let found = reasoner.bounds(&axiom, &solving.options()?)?;
            Ok((found.bound.lower(), found.bound.upper(), (found.is_complete, found.warnings)))
        })
    }

    fn repair(&self, py: Python<'_>, solving: Solving) -> PyResult<(Rows, Vec<String>, Caveats)> {
        self.ask(py, move |reasoner, _| {
            let (repair, mut table, mut texts) = (reasoner.repair(&solving.options()?)?, Rows::default(), Vec::new());
            let caveats = caveats_of(&repair);
            for (axiom, weight) in repair.dropped {
                table.push_triple(axiom.triple, [Cell::Number(weight)], &|term| reasoner.abbreviate(term));
                texts.push(axiom.text);
            }
            Ok((table, texts, caveats))
        })
    }

    fn kept(&self, py: Python<'_>, format: String, solving: Solving) -> PyResult<(String, Caveats)> {
        self.ask(py, move |reasoner, _| {
            let (format, repair) = (any_format(&format)?, reasoner.repair(&solving.options()?)?);
            written(repair.kept(), format, caveats_of(&repair))
        })
    }

    fn convert(&self, py: Python<'_>, format: String, merges: bool) -> PyResult<(String, Caveats)> {
        self.ask(py, move |reasoner, _| {
            written(
                if merges { reasoner.export_merged() } else { reasoner.export() }?,
                any_format(&format)?,
                (true, Vec::new()),
            )
        })
    }

    fn asserted(
        &self,
        py: Python<'_>,
        format: String,
        reduces: bool,
        merges: bool,
        solving: Solving,
    ) -> PyResult<(String, Caveats)> {
        self.ask(py, move |reasoner, _| {
            let (format, taxonomy) = (any_format(&format)?, reasoner.classify_with(&solving.options()?)?);
            let export = taxonomy.asserted(&AssertOptions::new().reduce(reduces).merge_imports(merges))?;
            written(export, format, (taxonomy.is_complete(), taxonomy.warnings().into()))
        })
    }

    /// The equivalents, the parents, the children and the members.
    fn relatives(&self, py: Python<'_>, expression: String, solving: Solving) -> PyResult<([Rows; 4], Caveats)> {
        self.ask(py, move |reasoner, _| {
            let found = reasoner.relatives(&expression, &solving.options()?)?;
            let groups = [found.equivalents, found.parents, found.children, found.members];
            Ok((groups.map(|names| column(names, &reasoner)), (found.is_complete, found.warnings)))
        })
    }

    /// As rows, as N-Triples and as a tree.
    fn classify(&self, py: Python<'_>, solving: Solving) -> PyResult<(Rows, String, String, Caveats)> {
        self.ask(py, move |reasoner, _| {
            let (taxonomy, mut table) = (reasoner.classify_with(&solving.options()?)?, Rows::default());
            taxonomy.triples().for_each(|triple| table.push_triple(triple, [], &|term| reasoner.abbreviate(term)));
            let lines = taxonomy.triples().map(|triple| format!("{triple} .\n")).collect();
            Ok((table, lines, taxonomy.to_string(), (taxonomy.is_complete(), taxonomy.warnings().into())))
        })
    }

    fn justify(&self, py: Python<'_>, axiom: String, solving: Solving) -> PyResult<Explained> {
        self.ask(py, move |reasoner, _| explained(&reasoner.justify_with(&axiom, &solving.options()?)?))
    }
}
