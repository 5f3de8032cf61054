//! This process's part in a job, and what process 0 says about the whole.

use super::Args;
use crate::cli::failure::{Failure, Result};
use crate::cli::{data, run, table};
use crate::progress::{Bar, count, say, warn};
use annolog::cluster::{Cluster, Goal, Phase, Seat, Status, Summary};
use indicatif::{HumanBytes, HumanCount};
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

/// It tells a process that `--processes` has started which one it is, and where its parent listens.
const CHILD: &str = "ANNOLOG_CHILD";

impl Args {
    /// `flags` are the command's own that need one process, each with whether it was given. Only process 0 gets a summary.
    pub fn run(
        &self,
        data: &data::Args,
        run: &run::Args,
        flags: &[(&str, bool)],
        goal: Goal<'_>,
    ) -> Result<Option<Summary>> {
        if let Some((flag, _)) =
            flags.iter().chain(&data.flags_for_one()).chain(&run.flags_for_one()).find(|flag| flag.1)
        {
            return Err(Failure::Usage(format!(
                "{flag} works on one process only; leave it out, or --processes and --hosts"
            )));
        }
        #[cfg(target_os = "linux")]
        limit_arenas();
        let (seat, (reasoner, options)) = (self.seat()?, run.without_data(data)?);
        let bar = Bar::new(None).filter(|_| seat.place().0 == 0);
        let (processes, show) = (count(seat.place().1, "process"), bar.as_ref().map(Bar::display));
        let observer = |status| show.iter().for_each(|show| show(&|| progress(&processes, status, options.steps)));
        let cores = rayon::current_num_threads();
        let threads = self.threads.map_or((cores / usize::from(self.processes.unwrap_or(1))).max(1), |_| cores);
        let cluster =
            Cluster { seat, threads, patience: Duration::from_secs(self.wait.get().into()), observer: &observer };
        let summary = cluster.run(&reasoner, data.sources()?, &options, goal)?;
        drop(bar);
        if let Some(summary) = &summary {
            warn(&summary.warnings);
            summary.inconsistencies.iter().for_each(|line| say(format_args!("{line}")));
        }
        Ok(summary)
    }

    pub fn is_first(&self) -> bool {
        self.seat().is_ok_and(|seat| seat.place().0 == 0)
    }

    fn seat(&self) -> Result<Seat> {
        if let Some((path, index)) = self.hosts.as_ref().zip(self.process) {
            let hosts = read_hosts(path)?;
            let past = format!(
                "--process {index}: {} lists {}, counted from 0",
                path.display(),
                count(hosts.len(), "process")
            );
            return if index < hosts.len() { Ok(Seat::Listed { hosts, index }) } else { Err(Failure::Usage(past)) };
        }
        let as_child = |text: String| {
            let (index, parent) = text.split_once('@')?;
            Some((index.parse().ok()?, parent.parse().ok()?))
        };
        let (count, program) = (self.processes.unwrap_or(1).into(), std::env::current_exe()?);
        let command = move |index, parent| {
            let mut command = Command::new(&program);
            command.args(std::env::args_os().skip(1)).env(CHILD, format!("{index}@{parent}"));
            command
        };
        Ok(match std::env::var(CHILD).ok().and_then(as_child) {
            Some((index, parent)) => Seat::Child { parent, index, count },
            None => Seat::Parent { count, command: Box::new(command) },
        })
    }
}

/// The C library reserves 64 MB of addresses for each thread, and a process has two for each other process. Under `ulimit -v`
/// that would leave none for data. The only safe way to change it is to start again with another environment.
#[cfg(target_os = "linux")]
fn limit_arenas() {
    use rustix::process::{Resource, getrlimit};
    const ARENAS: &str = "MALLOC_ARENA_MAX";
    if let (Some(bytes), None, Ok(program)) =
        (getrlimit(Resource::As).current, std::env::var_os(ARENAS), std::env::current_exe())
    {
        let mut command = Command::new(program);
        let _ = std::os::unix::process::CommandExt::exec(
            command.args(std::env::args_os().skip(1)).env(ARENAS, (1 + (bytes >> 31)).to_string()),
        );
    }
}

/// A line is `host:port` or `host port`.
fn read_hosts(path: &Path) -> Result<Vec<String>> {
    let (text, mut hosts) = (annolog::Source::file(path).read_text().map_err(annolog::Error::from)?, Vec::new());
    for (number, line) in text.numbered_lines().map(|own| (own.0, own.1.split('#').next().unwrap_or_default().trim())) {
        let fault = |why| Failure::Usage(format!("{}:{number}: {why}", text.name));
        let parts = line.split_once(char::is_whitespace).or_else(|| line.rsplit_once(':'));
        let address = match parts
            .and_then(|(host, port)| Some((host.trim_matches(['[', ']']), port.trim().parse::<u16>().ok()?)))
        {
            _ if line.is_empty() => continue,
            Some((host, port @ 1..)) if host.contains(':') => format!("[{host}]:{port}"),
            Some((host, port @ 1..)) if !host.is_empty() => format!("{host}:{port}"),
            _ => return Err(fault("a line has an address and a port, such as node1:7700")),
        };
        if hosts.contains(&address) {
            return Err(fault("an earlier line has this address and port"));
        }
        hosts.push(address);
    }
    Ok(hosts)
}

/// A message, how far the work is, and how far it has to go.
fn progress(processes: &str, status: Status, last_step: Option<u64>) -> (String, u64, Option<u64>) {
    let Status { phase, step, round, bytes_read, bytes_to_read, triples, lines_written, .. } = status;
    match phase {
        Phase::Loading => (format!("{processes} loading: {}", HumanBytes(bytes_read)), bytes_read, Some(bytes_to_read)),
        Phase::Reasoning => {
            let message = format!("{processes} at step {step}, round {round}: {}", count(triples, "triple"));
            (message, step, last_step.filter(|&last| last > 0))
        }
        Phase::Writing => (format!("{processes} writing: {}", count(lines_written, "line")), 0, None),
    }
}

impl run::Args {
    pub fn summarize_job(&self, Summary { shares, rules, ending, .. }: &Summary, start: Instant) {
        let row = |(index, own): (usize, &Status)| {
            let counts = [own.statements, own.triples, own.terms].map(|count| HumanCount(count).to_string());
            let bytes =
                [own.bytes_read, own.bytes_sent, own.peak_bytes].map(|bytes| format!("{:.1}", bytes as f64 / 1e6));
            let seconds = format!("{:.2}", own.cpu_milliseconds as f64 / 1e3);
            Vec::from_iter([index.to_string()].into_iter().chain(counts).chain(bytes).chain([seconds]))
        };
        if self.stats {
            let header = ["process", "statements", "triples", "terms", "MB read", "MB sent", "peak MB", "CPU seconds"];
            let _ = table::write(&mut std::io::stderr(), &header, &Vec::from_iter(shares.iter().enumerate().map(row)));
        }
        let all = Status::total(shares.iter().copied());
        say(format_args!(
            "{}, {}: {ending} with {} known, on {} in {:.2} s",
            count(all.statements, "statement"),
            count(*rules, "rule"),
            count(all.triples, "triple"),
            count(shares.len(), "process"),
            start.elapsed().as_secs_f64(),
        ));
    }
}
