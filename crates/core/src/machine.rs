//! What this process may take of its machine.

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};
use std::sync::LazyLock;
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

/// Matching recurses once for each clause of a body, and parsing once for each level of a term. Only the part of a
/// stack that is used takes memory, but all of it takes addresses.
const STACK_BYTES: usize = 256 << 20;
/// The allocator reserves as many addresses for each thread as its stack then has, which leaves three quarters for data.
const ADDRESSES_PER_THREAD: usize = 512 << 20;

/// Half of the memory of the machine, of its container, or of the addresses that the process may use.
pub static ALLOWANCE: LazyLock<usize> = LazyLock::new(|| {
    let system =
        System::new_with_specifics(RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()));
    let totals = [Some(system.total_memory()), system.cgroup_limits().map(|limits| limits.total_memory)];
    let total = totals.into_iter().flatten().filter(|&bytes| bytes > 0).min().unwrap_or(8 << 30);
    usize::try_from(total).unwrap_or(usize::MAX).min(address_space()) / 2
});

/// As `ulimit -v` and batch schedulers limit it.
fn address_space() -> usize {
    #[cfg(target_os = "linux")]
    if let Some(bytes) = rustix::process::getrlimit(rustix::process::Resource::As).current {
        return usize::try_from(bytes).unwrap_or(usize::MAX);
    }
    usize::MAX
}

/// One of `pools` pools with deep stacks. It has fewer threads than asked for if addresses are scarce, and 0 asks for
/// rayon's default. This is for annolog's own programs, and no part of the API.
#[doc(hidden)]
pub fn thread_pool(threads: usize, pools: usize) -> Result<ThreadPool, ThreadPoolBuildError> {
    let (share, builder) = (address_space() / pools.max(1), ThreadPoolBuilder::new());
    let by_default = || {
        let set = std::env::var("RAYON_NUM_THREADS").ok().and_then(|text| text.parse().ok()).filter(|&count| count > 0);
        set.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    };
    let threads = if threads == 0 { by_default() } else { threads }.min(share / ADDRESSES_PER_THREAD).max(1);
    builder.num_threads(threads).stack_size(STACK_BYTES.min(share / 8 / threads)).build()
}
