//! Each contestant runs in a process of its own, so that its peak memory is its alone.

#![allow(dead_code, reason = "each benchmark uses a part of this")]

use std::process::Command;
use std::time::Instant;

const REPEATS: usize = 3;

pub struct Measured {
    pub seconds: f64,
    pub megabytes: f64,
    pub answer: String,
}

/// What this process was started to measure, if it is a child.
pub fn contestant() -> Option<String> {
    std::env::var("ANNOLOG_CONTESTANT").ok()
}

/// A line of `/proc/self/status`, where there is one.
fn megabytes(field: &str) -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kibibytes =
        status.lines().find_map(|line| line.strip_prefix(field)?.split_whitespace().next()?.parse::<f64>().ok());
    kibibytes.map_or(f64::NAN, |kibibytes| kibibytes * 1024.0 / 1e6)
}

pub struct Timed<T> {
    pub value: T,
    pub seconds: f64,
    /// The peak during the work, less what was resident before it.
    pub added_megabytes: f64,
}

pub fn timed<T>(work: impl FnOnce() -> T) -> Timed<T> {
    // This resets the peak.
    let _ = std::fs::write("/proc/self/clear_refs", "5");
    let (before, start) = (megabytes("VmRSS:"), Instant::now());
    let value = work();
    Timed { value, seconds: start.elapsed().as_secs_f64(), added_megabytes: megabytes("VmHWM:") - before }
}

/// In a child: prints the time of `work`, the process's peak memory during it, and its answer.
pub fn report<T: std::fmt::Display>(work: impl FnOnce() -> T) {
    let Timed { value, seconds, .. } = timed(work);
    println!("{seconds} {} {value}", megabytes("VmHWM:"));
}

/// Runs a command that prints as `report` does.
pub fn measure_once(command: &mut Command) -> Measured {
    let output = command.output().expect("the contestant starts");
    assert!(output.status.success(), "{command:?} failed: {}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8_lossy(&output.stdout);
    let mut parts = text.lines().last().unwrap_or_default().splitn(3, ' ');
    let mut number = || parts.next().and_then(|part| part.parse().ok()).expect("the contestant prints its figures");
    Measured { seconds: number(), megabytes: number(), answer: parts.collect() }
}

/// Of several runs, the one with the median time.
pub fn measure_command(command: &mut Command) -> Measured {
    let mut runs: Vec<_> = (0..REPEATS).map(|_| measure_once(command)).collect();
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    runs.swap_remove(REPEATS / 2)
}

/// Runs this benchmark as that contestant.
pub fn measure(contestant: &str, threads: usize) -> Measured {
    let mut command = Command::new(std::env::current_exe().expect("the benchmark knows its own path"));
    measure_command(command.env("ANNOLOG_CONTESTANT", contestant).env("RAYON_NUM_THREADS", threads.to_string()))
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
