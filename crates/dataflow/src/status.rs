//! How far a job has come, and what each process has of it.

use serde::{Deserialize, Serialize};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Phase {
    #[default]
    Loading,
    Reasoning,
    Writing,
}

/// Of a worker, a process or the whole job.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Status {
    pub phase: Phase,
    pub step: u64,
    pub round: u64,
    pub bytes_read: u64,
    pub bytes_to_read: u64,
    pub statements: u64,
    pub terms: u64,
    /// Those that are known, at the last step once the run is over.
    pub triples: u64,
    pub lines_written: u64,
    pub bytes_sent: u64,
    /// The most that was resident when it was looked at, ten times a second.
    pub peak_bytes: u64,
    pub cpu_milliseconds: u64,
}

impl Status {
    pub fn total(parts: impl IntoIterator<Item = Self>) -> Self {
        parts.into_iter().fold(Self::default(), |a, b| Self {
            phase: a.phase.max(b.phase),
            step: a.step.max(b.step),
            round: a.round.max(b.round),
            bytes_read: a.bytes_read + b.bytes_read,
            bytes_to_read: a.bytes_to_read + b.bytes_to_read,
            statements: a.statements + b.statements,
            terms: a.terms + b.terms,
            triples: a.triples + b.triples,
            lines_written: a.lines_written + b.lines_written,
            bytes_sent: a.bytes_sent + b.bytes_sent,
            peak_bytes: a.peak_bytes + b.peak_bytes,
            cpu_milliseconds: a.cpu_milliseconds + b.cpu_milliseconds,
        })
    }
}

/// A status that one thread writes and another reads.
#[derive(Clone, Default)]
pub struct Gauge(Arc<Mutex<Status>>);

impl Gauge {
    pub fn get(&self) -> MutexGuard<'_, Status> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
