//! The flags that spread `reason` and `query` over several processes.

#[cfg(feature = "cluster")]
mod job;

use std::num::{NonZeroU16, NonZeroU32};
use std::path::PathBuf;

#[derive(clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Several machines")]
pub struct Args {
    /// Spread the work over N processes on this machine
    #[arg(long, value_name = "N", conflicts_with = "hosts", value_parser = clap::value_parser!(u16).range(1..=1024))]
    processes: Option<u16>,
    /// Be one of the processes in this file, which has an address and a port on each line
    #[arg(long, value_name = "FILE", requires = "process")]
    hosts: Option<PathBuf>,
    /// Which of them this one is, counted from 0
    #[arg(long, value_name = "I", requires = "hosts")]
    process: Option<usize>,
    /// How long to wait for a process that has not started, or has fallen silent
    #[arg(long, value_name = "SECONDS", default_value = "30")]
    wait: NonZeroU32,
    #[arg(from_global)]
    threads: Option<NonZeroU16>,
}

impl Args {
    pub fn is_given(&self) -> bool {
        self.processes.is_some() || self.hosts.is_some()
    }
}

#[cfg(not(feature = "cluster"))]
pub fn missing() -> super::Answer {
    let advice = "this build runs on one process only; to get --processes and --hosts, install annolog with `--features cluster`";
    Err(super::failure::Failure::Usage(advice.into()))
}
