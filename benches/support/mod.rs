//! Each contestant runs in a process of its own, so that its peak memory is its alone.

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

/// In a child: times `work`, and prints the figures with its answer.
pub fn report<T: std::fmt::Display>(work: impl FnOnce() -> T) {
    let start = Instant::now();
    let answer = work();
    let seconds = start.elapsed().as_secs_f64();
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<f64>().ok());
    println!("{seconds} {} {answer}", peak.map_or(f64::NAN, |kibibytes| kibibytes * 1024.0 / 1e6));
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

/// Of several runs of this benchmark as that contestant, the one with the median time.
pub fn measure(contestant: &str, threads: usize) -> Measured {
    let mut command = Command::new(std::env::current_exe().expect("the benchmark knows its own path"));
    command.env("ANNOLOG_CONTESTANT", contestant).env("RAYON_NUM_THREADS", threads.to_string());
    let mut runs: Vec<_> = (0..REPEATS).map(|_| measure_once(&mut command)).collect();
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    runs.swap_remove(REPEATS / 2)
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
