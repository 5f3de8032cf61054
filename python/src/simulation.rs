//! A run that Python advances.

use crate::calls::{Calls, exception, lock};
use crate::inference::{Inference, conflict_rows};
use crate::options::{Document, When};
use crate::terms::{self, Cell, Rows};
use annolog::oxigraph::model::{Term, Triple};
use annolog::{Bound, Error};
use pyo3::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, MutexGuard, TryLockError};

/// So that an endless run has flat memory.
const MAX_CACHED: usize = 1 << 16;

/// Terms in Turtle. `None` fits any.
type Pattern = [Option<String>; 3];

struct State {
    inner: annolog::Simulation,
    spellings: FxHashMap<String, Term>,
    /// The same few terms come back at each step.
    objects: FxHashMap<Term, Py<PyAny>>,
}

type Found = Vec<(Triple, Bound)>;
type Match = (Py<PyAny>, Py<PyAny>, Py<PyAny>, f64, f64);

impl State {
    fn term(&mut self, turtle: &str) -> Result<Term, Error> {
        if let Some(term) = self.spellings.get(turtle) {
            return Ok(term.clone());
        } else if self.spellings.len() == MAX_CACHED {
            self.spellings.clear();
        }
        let term = turtle.parse().ok().filter(Term::is_named_node);
        let term = term.map_or_else(|| terms::parse(turtle, self.inner.prefixes()), Ok)?;
        self.spellings.insert(turtle.into(), term.clone());
        Ok(term)
    }

    fn triple(&mut self, [subject, predicate, object]: &[String; 3]) -> Result<Triple, Error> {
        terms::triple([self.term(subject)?, self.term(predicate)?, self.term(object)?])
    }

    fn matches(&mut self, patterns: &[Pattern]) -> Result<Found, Error> {
        let mut found = Vec::new();
        for pattern in patterns {
            let [subject, predicate, object] =
                pattern.each_ref().map(|own| own.as_deref().map(|own| self.term(own)).transpose());
            let (subject, predicate) =
                (subject?.map(terms::subject).transpose()?, predicate?.map(terms::predicate).transpose()?);
            found.extend(self.inner.matches(
                subject.as_ref().map(Into::into),
                predicate.as_ref().map(Into::into),
                object?.as_ref().map(Into::into),
            ));
        }
        Ok(found)
    }

    fn object(&mut self, py: Python<'_>, term: Term) -> PyResult<Py<PyAny>> {
        if let Some(object) = self.objects.get(&term) {
            return Ok(object.clone_ref(py));
        } else if self.objects.len() == MAX_CACHED {
            self.objects.clear();
        }
        let object =
            terms::value(py, &term, &terms::short(&term, &|term| self.inner.abbreviate(term)), self.inner.clock())?
                .unbind();
        self.objects.insert(term, object.clone_ref(py));
        Ok(object)
    }

    fn rows(&mut self, py: Python<'_>, found: Found) -> PyResult<Vec<Match>> {
        let row = |(Triple { subject, predicate, object }, bound): (Triple, Bound)| {
            let [subject, predicate, object] =
                [subject.into(), predicate.into(), object].map(|term| self.object(py, term));
            Ok((subject?, predicate?, object?, bound.lower(), bound.upper()))
        };
        found.into_iter().map(row).collect()
    }
}

#[pyclass(frozen)]
pub struct Simulation {
    state: Arc<Mutex<State>>,
    calls: Calls,
}

/// It never waits: the holder may be waiting for the GIL, or for the very function that asks.
fn claim(state: &Mutex<State>) -> Result<MutexGuard<'_, State>, Error> {
    match state.try_lock() {
        Ok(state) => Ok(state),
        Err(TryLockError::Poisoned(_)) => Ok(lock(state)),
        Err(TryLockError::WouldBlock) => Err(Error::InvalidOption("the simulation is busy with another call".into())),
    }
}

impl Simulation {
    pub fn new(inner: annolog::Simulation, calls: Calls) -> Self {
        Self {
            state: Arc::new(Mutex::new(State {
                inner,
                spellings: FxHashMap::default(),
                objects: FxHashMap::default(),
            })),
            calls,
        }
    }

    fn briefly<T>(&self, py: Python<'_>, work: impl FnOnce(&mut State) -> Result<T, Error>) -> PyResult<T> {
        claim(&self.state).and_then(|mut state| work(&mut state)).map_err(|error| exception(py, error))
    }

    fn work<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut State) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let state = self.state.clone();
        self.calls.run(py, move |interrupt| {
            let mut state = claim(&state)?;
            state.inner.set_interrupt(interrupt);
            work(&mut state)
        })
    }
}

#[pymethods]
impl Simulation {
    fn next_step(&self, py: Python<'_>) -> PyResult<u64> {
        self.briefly(py, |state| Ok(state.inner.next_step()))
    }

    /// It holds for `steps` steps, or for ever, from `after` steps past the next.
    fn add_fact(
        &self,
        py: Python<'_>,
        triple: [String; 3],
        bound: [f64; 2],
        after: u64,
        steps: Option<u64>,
    ) -> PyResult<()> {
        self.briefly(py, |state| {
            let wrong = || Error::InvalidOption(format!("{bound:?} is not a bound within [0, 1]"));
            let (triple, bound) = (state.triple(&triple)?, Bound::new(bound[0], bound[1]).ok_or_else(wrong)?);
            let from = state.inner.next_step().saturating_add(after);
            match steps {
                Some(steps) => state.inner.add_fact(&triple, bound, from..from.saturating_add(steps)),
                None => state.inner.add_fact(&triple, bound, from..),
            }
        })
    }

    /// The step in which a time starts, or with `is_end` ends. One before step 0 gives -1.
    fn step_of(&self, py: Python<'_>, when: When, is_end: bool) -> PyResult<i128> {
        self.briefly(py, |State { inner, .. }| {
            let (time, clock) = (when.time()?, inner.clock());
            let step = clock.step(if is_end { time.last() } else { time }).map(i128::from);
            step.or(clock.is_before_start(time).then_some(-1)).ok_or_else(|| {
                Error::InvalidOption(format!("{time} is a date, and this simulation counts steps; give it a start"))
            })
        })
    }

    fn steps_in(&self, py: Python<'_>, duration: &str) -> PyResult<u64> {
        self.briefly(py, |State { inner, .. }| {
            let length = duration.parse().map_err(|why: annolog::InvalidTime| why.to_string());
            length.and_then(|own| inner.clock().steps_in(own)).map_err(Error::InvalidOption)
        })
    }

    fn time<'py>(&self, py: Python<'py>, step: u64) -> PyResult<pyo3::Bound<'py, PyAny>> {
        terms::time(py, self.briefly(py, |state| Ok(state.inner.clock()))?, step)
    }

    fn retract(&self, py: Python<'_>, triple: [String; 3]) -> PyResult<()> {
        self.work(py, move |state| state.triple(&triple).and_then(|triple| state.inner.retract(&triple)))
    }

    /// Gives the last step, and the messages of the conflicts on the way.
    fn advance_to(&self, py: Python<'_>, when: When) -> PyResult<(u64, Vec<String>)> {
        self.work(py, move |State { inner, .. }| {
            let mut messages = Vec::new();
            let last = inner.advance_telling(when.time()?, |conflict| messages.push(conflict.to_string()))?;
            Ok((last, messages))
        })
    }

    fn add(&self, py: Python<'_>, is_rules: bool, document: Document) -> PyResult<()> {
        self.work(py, move |State { inner, spellings, objects }| {
            (*spellings, *objects) = Default::default();
            if is_rules { inner.add_rules(document.source()?) } else { inner.add_facts(document.source()?) }
        })
    }

    /// Gives the step, whether it has conflicts, and the matches of `patterns` in it.
    fn advance(&self, py: Python<'_>, patterns: Vec<Pattern>) -> PyResult<(u64, bool, Vec<Match>)> {
        let (step, has_conflicts, found) = self.work(py, move |state| {
            Ok((state.inner.advance()?, !state.inner.conflicts().is_empty(), state.matches(&patterns)?))
        })?;
        Ok((step, has_conflicts, self.briefly(py, |state| Ok(state.rows(py, found)))??))
    }

    fn matches(&self, py: Python<'_>, patterns: Vec<Pattern>) -> PyResult<Vec<Match>> {
        // A scan of one predicate is not worth the way to the pool. Any other look-up may take long.
        let found = match patterns.iter().all(|[_, predicate, object]| predicate.is_some() && object.is_none()) {
            true => py.detach(|| claim(&self.state)?.matches(&patterns)).map_err(|error| exception(py, error))?,
            false => self.work(py, move |state| state.matches(&patterns))?,
        };
        self.briefly(py, |state| Ok(state.rows(py, found)))?
    }

    fn bound(&self, py: Python<'_>, triple: [String; 3]) -> PyResult<(f64, f64)> {
        self.briefly(py, |state| state.triple(&triple).map(|triple| state.inner.bound(&triple)))
            .map(|bound| (bound.lower(), bound.upper()))
    }

    fn is_static(&self, py: Python<'_>, triple: [String; 3]) -> PyResult<bool> {
        self.briefly(py, |state| state.triple(&triple).map(|triple| state.inner.is_static(&triple)))
    }

    fn pending_delays(&self, py: Python<'_>) -> PyResult<Vec<u64>> {
        self.work(py, |state| state.inner.pending_delays())
    }

    fn changes(&self, py: Python<'_>) -> PyResult<Rows> {
        self.work(py, |State { inner, .. }| {
            let mut table = Rows::new(inner.clock());
            for change in inner.changes() {
                let bounds = [change.before, change.after].into_iter().flat_map(Cell::bound);
                table.push_triple(change.triple, bounds, &|term| inner.abbreviate(term));
            }
            Ok(table)
        })
    }

    fn conflicts(&self, py: Python<'_>) -> PyResult<(Rows, Vec<String>)> {
        self.briefly(py, |State { inner, .. }| {
            Ok(conflict_rows(inner.conflicts(), inner.clock(), &|term| inner.abbreviate(term)))
        })
    }

    fn reset(&self, py: Python<'_>) -> PyResult<()> {
        self.work(py, |state| {
            state.inner.reset();
            Ok(())
        })
    }

    fn copy(&self, py: Python<'_>) -> PyResult<Self> {
        let calls = self.calls.clone();
        self.work(py, |state| Ok(Self::new(state.inner.clone(), calls)))
    }

    fn result(&self, py: Python<'_>) -> PyResult<Inference> {
        let calls = self.calls.clone();
        self.work(py, |state| Ok(Inference::new(state.inner.result()?, calls)))
    }
}
