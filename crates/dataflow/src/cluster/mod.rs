//! Starting the workers of one process, and ending the job in the same way on all.
//!
//! Each two processes have a socket for `timely`. Beside that, each has a [line](line) to process 0, which hears how far
//! they have come, notices when one falls silent, and tells all how the job has ended.

mod line;
mod meeting;
mod sockets;

pub use meeting::{Agreement, Seat};

use crate::site::Site;
use crate::status::{Gauge, Status};
use annolog_core::machine::{ALLOWANCE, thread_pool};
use line::{Event, Line, Message};
use meeting::Meeting;
use serde::{Deserialize, Serialize};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};
use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};
use timely::communication::allocator::{Allocator, zero_copy::allocator::TcpBuilder};

const BEAT: Duration = Duration::from_millis(100);
/// A socket breaks when a process fails, too, and then the reason is still on its way.
const GRACE: Duration = Duration::from_secs(2);

/// What each worker does.
type Work = Arc<dyn Fn(&mut Site) -> Result<(), Failure> + Send + Sync>;

/// Why a job has no result. All processes learn the same.
#[derive(Clone, Debug, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    pub kind: Kind,
    pub message: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Kind {
    Input,
    /// With the file, the line and the column.
    Syntax(String, u64, u64),
    Write,
    Conflict,
    Limit,
    /// This process has died, or cannot be reached.
    Lost(usize),
}

impl Failure {
    pub fn new(kind: Kind, message: impl ToString) -> Self {
        Self { kind, message: message.to_string() }
    }
}

/// One process of a job, after all have met.
pub struct Process {
    meeting: Meeting,
    events: (Sender<Event>, Receiver<Event>),
    /// By the process at the other end.
    lines: Vec<(usize, Line)>,
    patience: Duration,
}

impl Process {
    /// Waits for the others, and checks that they are doing the same job. `patience` is also how long one may be silent.
    pub fn join(seat: Seat, agreement: Agreement, threads: usize, patience: Duration) -> Result<Self, Failure> {
        let (meeting, mut lines) = Meeting::hold(seat, agreement, threads, patience)?;
        let events = mpsc::channel();
        lines.iter_mut().for_each(|(other, line)| line.listen(*other, patience, events.0.clone()));
        Ok(Self { meeting, events, lines, patience })
    }

    pub fn index(&self) -> usize {
        self.meeting.index
    }

    pub fn count(&self) -> usize {
        self.meeting.members.len()
    }

    /// Runs `work` on each worker, and then `finish` with their results. Once all processes have done that, process 0 runs
    /// `conclude`, with each one's status and what `finish` gave there. Until then it tells `observe` the status of the job.
    ///
    /// After a failure the workers are left as they are, and the process has to exit.
    pub fn run<T: Send + 'static>(
        mut self,
        work: impl Fn(&mut Site) -> Result<T, Failure> + Send + Sync + 'static,
        finish: impl FnOnce(Vec<T>) -> Result<u64, Failure>,
        conclude: impl FnOnce(&[(Status, u64)]) -> Result<(), Failure>,
        observe: &dyn Fn(Status),
    ) -> Result<(), Failure> {
        let gauges = Vec::from_iter((0..=self.meeting.threads).map(|_| Gauge::default()));
        let (results, finished) = mpsc::channel();
        self.start(&gauges, Arc::new(move |site| work(site).map(|result| _ = results.send(result))));
        let mut finish = Some(|| finish(finished.try_iter().collect()));
        let outcome = self.supervise(&gauges, &mut || finish.take().map_or(Ok(0), |finish| finish()), observe);
        let outcome = outcome.and_then(|all| if self.index() == 0 { conclude(&all) } else { Ok(()) });
        self.tell(&outcome.clone().map_or_else(Message::Failed, |()| Message::Done));
        self.lines.into_iter().for_each(|(_, line)| line.close());
        self.meeting.children.wait();
        outcome
    }

    /// The last gauge is for what the process does as a whole.
    fn start(&mut self, gauges: &[Gauge], work: Work) {
        let (events, gauges, name) = (self.events.0.clone(), gauges.to_vec(), self.meeting.name(self.index()));
        let connect = self.meeting.connect(self.patience, gauges[gauges.len() - 1].clone(), events.clone());
        let (pools, index) = (self.meeting.threads, self.index());
        let start_worker = move |builder: TcpBuilder, gauge: Gauge, events: Sender<Event>| {
            let (work, fault) = (work.clone(), Failure::new(Kind::Lost(index), format!("{name} has met a fault")));
            // Rules are read and compiled by recursion, which needs the deep stack of such a pool.
            let pool = thread_pool(1, pools).map_err(|error| Failure::new(Kind::Limit, format!("{name}: {error}")))?;
            pool.spawn(move || {
                let config = timely::WorkerConfig::default().idle_spin(Duration::ZERO);
                // Without a clock it would never sleep.
                let worker = timely::worker::Worker::new(config, Allocator::Tcp(builder.build()), Some(Instant::now()));
                let mut site = Site::new(worker, gauge);
                let outcome = catch_unwind(AssertUnwindSafe(|| work(&mut site))).unwrap_or(Err(fault));
                // Other workers may still be sending to it.
                std::mem::forget(site);
                let _ = events.send(outcome.map_or_else(Event::Failed, |()| Event::WorkerDone));
            });
            Ok(())
        };
        std::thread::spawn(move || {
            let start = |(builder, gauge)| start_worker(builder, gauge, events.clone());
            let started = connect().and_then(|builders| builders.into_iter().zip(gauges).try_for_each(start));
            started.unwrap_or_else(|failure| _ = events.send(Event::Failed(failure)));
        });
    }

    fn tell(&mut self, message: &Message) {
        self.lines.iter_mut().for_each(|(_, line)| line.say(message));
    }

    /// Until the job has ended, or on process 0 until all have finished.
    fn supervise(
        &mut self,
        gauges: &[Gauge],
        finish: &mut dyn FnMut() -> Result<u64, Failure>,
        observe: &dyn Fn(Status),
    ) -> Result<Vec<(Status, u64)>, Failure> {
        let (index, mut system) = (self.index(), System::new());
        let (mut statuses, mut finished) = (vec![Status::default(); self.count()], vec![None; self.count()]);
        let (mut working, mut next_beat, mut broken) = (self.meeting.threads, Instant::now(), None);
        while finished.contains(&None) {
            match self.events.1.recv_timeout(next_beat.saturating_duration_since(Instant::now())) {
                Ok(Event::Failed(failure) | Event::Heard(_, Message::Failed(failure))) => return Err(failure),
                Ok(Event::Heard(_, Message::Done)) => return Ok(Vec::new()),
                Ok(Event::Heard(other, Message::Status(status, result))) => {
                    (statuses[other], finished[other]) = (status, result)
                }
                Ok(Event::Heard(..)) => {}
                Ok(Event::Silent(other, how)) => return Err(self.meeting.lost(other, &how)),
                Ok(Event::Broken(other)) => broken = broken.or(Some((other, Instant::now() + GRACE))),
                Ok(Event::WorkerDone) => working -= 1,
                Err(_) => next_beat = Instant::now(),
            }
            if working == 0 && finished[index].is_none() {
                (finished[index], next_beat) = (Some(finish()?), Instant::now());
            }
            if next_beat <= Instant::now() {
                statuses[index] = self.measure(gauges, &mut system)?;
                self.tell(&Message::Status(statuses[index], finished[index].filter(|_| index > 0)));
                observe(Status::total(statuses.iter().copied()));
                next_beat = Instant::now() + BEAT;
            }
            if let Some((other, _)) = broken.filter(|broken| broken.1 <= Instant::now() && working > 0) {
                return Err(self.meeting.lost(other, &format!("has lost its connection to process {index}")));
            }
        }
        Ok(statuses.into_iter().zip(finished.into_iter().flatten()).collect())
    }

    /// Fails before the machine runs out of memory.
    fn measure(&self, gauges: &[Gauge], system: &mut System) -> Result<Status, Failure> {
        let own = [sysinfo::Pid::from_u32(std::process::id())];
        let kind = ProcessRefreshKind::nothing().with_memory().with_cpu();
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&own), false, kind);
        if let Some(process) = system.process(own[0]) {
            let mut whole = gauges[gauges.len() - 1].get();
            (whole.peak_bytes, whole.cpu_milliseconds) =
                (whole.peak_bytes.max(process.memory()), process.accumulated_cpu_time());
        }
        let (status, most) = (Status::total(gauges.iter().map(|gauge| *gauge.get())), *ALLOWANCE as f64 * 1.8);
        if status.peak_bytes as f64 > most {
            let (name, most) = (self.meeting.name(self.index()), most / 1e9);
            return Err(Failure::new(Kind::Limit, format!("{name} needs more than {most:.1} GB; use more machines")));
        }
        Ok(status)
    }
}
