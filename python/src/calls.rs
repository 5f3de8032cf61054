//! Work runs on a pool of our own, while the caller waits without the GIL and watches for Ctrl-C.

use annolog::{Error, Interrupt, Progress};
use pyo3::{call::PyCallArgs, prelude::*};
use rayon::ThreadPool;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

/// How long the caller waits before it sleeps. Waking it takes longer than a small step of a simulation.
const AWAKE: Duration = Duration::from_micros(500);
const BETWEEN_LOOKS: Duration = Duration::from_millis(50);
/// A call that has taken this long shows its progress, and again after each such time.
const BETWEEN_REPORTS: Duration = Duration::from_millis(500);
/// Work that has not stopped this long after Ctrl-C is left to end on its old pool.
const GRACE: Duration = Duration::from_secs(1);

/// With the process that made it: threads do not survive a fork.
static POOL: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn pool(py: Python<'_>) -> PyResult<Arc<ThreadPool>> {
    let (mut slot, process) = (lock(&POOL), std::process::id());
    if let Some((_, pool)) = slot.as_ref().filter(|entry| entry.0 == process) {
        return Ok(pool.clone());
    }
    let built = annolog::thread_pool(0, 1).map(Arc::new);
    std::mem::forget(std::mem::replace(&mut *slot, built.as_ref().ok().map(|pool| (process, pool.clone()))));
    drop(slot);
    built.map_err(|cause| raise(py, "Error", format!("cannot start threads: {cause}")))
}

/// One of the exceptions in `annolog.errors`.
pub fn raise(py: Python<'_>, class: &str, message: String) -> PyErr {
    let made = py.import("annolog.errors").and_then(|errors| errors.getattr(class)?.call1((message,)));
    made.map_or_else(|error| error, PyErr::from_value)
}

pub fn exception(py: Python<'_>, error: Error) -> PyErr {
    let class = match error {
        Error::Read { .. } | Error::Write(_) | Error::Store { .. } => "FileError",
        Error::Syntax { .. } => "ParseError",
        Error::Statement { .. } | Error::Rule { .. } | Error::Query { .. } | Error::InvalidOption(_) => "InputError",
        Error::Conflicts(_) | Error::Inconsistent(_) | Error::Unsatisfiable(_) | Error::Impossible(_) => {
            "ContradictionError"
        }
        Error::Limit { .. } | Error::Periodic { .. } | Error::Undecided(_) => "LimitError",
        _ => "Error",
    };
    raise(py, class, error.to_string())
}

fn receive<T>(receiver: &mpsc::Receiver<T>, time: Duration) -> Option<T> {
    let start = Instant::now();
    while start.elapsed() < AWAKE {
        match receiver.try_recv() {
            Ok(outcome) => return Some(outcome),
            Err(_) => std::thread::yield_now(),
        }
    }
    receiver.recv_timeout(time).ok()
}

#[derive(Default)]
struct Call {
    interrupt: Interrupt,
    fault: Mutex<Option<PyErr>>,
    /// The first news since the last report.
    news: Mutex<Option<String>>,
}

/// Calls a function of `annolog.progress`.
fn display(py: Python<'_>, function: &str, arguments: impl for<'py> PyCallArgs<'py>) -> PyResult<()> {
    py.import("annolog.progress")?.call_method1(function, arguments).map(drop)
}

fn described(progress: Progress<'_>) -> Option<String> {
    Some(match progress {
        Progress::Loading { name, bytes, .. } => format!("reading {name}, {} MB", bytes / 1_000_000),
        Progress::Reasoning { step, round, triples, .. } => format!("step {step}, round {round}, {triples} triples"),
        Progress::Classifying { done, total, .. } => format!("testing classes, {done} of {total}"),
        _ => return None,
    })
}

/// The calls in progress that share one set of Python functions.
#[derive(Clone, Default)]
pub struct Calls(Arc<Mutex<Vec<Arc<Call>>>>);

impl Calls {
    /// A function has raised. It cannot tell which call it worked for, so all end with its exception.
    pub fn fail(&self, py: Python<'_>, error: &PyErr) {
        for call in lock(&self.0).iter() {
            lock(&call.fault).get_or_insert_with(|| error.clone_ref(py));
            call.interrupt.raise();
        }
    }

    pub fn observer(&self) -> impl Fn(Progress<'_>) + Send + Sync + 'static {
        let calls = self.clone();
        move |progress| {
            for call in lock(&calls.0).iter() {
                let mut news = lock(&call.news);
                *news = news.take().or_else(|| described(progress));
            }
        }
    }

    pub fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(Interrupt) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let (call, pool) = (Arc::new(Call::default()), pool(py)?);
        let (interrupt, (sender, mut receiver)) = (call.interrupt.clone(), mpsc::sync_channel(1));
        let job = move || drop(sender.send(catch_unwind(AssertUnwindSafe(|| work(interrupt)))));
        lock(&self.0).push(call.clone());
        // A Python function that calls us is on the pool already, and must not wait for it.
        if pool.current_thread_index().is_some() {
            py.detach(job)
        } else {
            pool.spawn(job)
        }
        let mut wait = |time| {
            let receiver = &mut receiver;
            py.detach(move || receive(receiver, time))
        };
        let (start, mut reports, mut latest) = (Instant::now(), 0, String::new());
        let mut report = || {
            if start.elapsed() < BETWEEN_REPORTS * (reports + 1) {
                return Ok(());
            }
            reports += 1;
            latest = lock(&call.news).take().unwrap_or_else(|| latest.clone());
            display(py, "report", (start.elapsed().as_secs_f64(), latest.clone()))
        };
        let outcome = loop {
            if let Some(outcome) = wait(BETWEEN_LOOKS) {
                break Ok(outcome);
            } else if let Err(signal) = py.check_signals().and_then(|()| report()) {
                call.interrupt.raise();
                if wait(GRACE).is_none() {
                    lock(&POOL).take();
                }
                break Err(signal);
            }
        };
        lock(&self.0).retain(|other| !Arc::ptr_eq(other, &call));
        if reports > 0 {
            display(py, "clear", ())?;
        }
        let fault = lock(&call.fault).take();
        match (outcome?, fault) {
            (_, Some(fault)) => Err(fault),
            (Ok(result), None) => result.map_err(|error| exception(py, error)),
            (Err(_), None) => Err(raise(py, "Error", "an internal error; please report it with its input".into())),
        }
    }
}
