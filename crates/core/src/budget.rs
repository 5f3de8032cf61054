use crate::error::{Error, Result};
use crate::graph::{Flow, GO_ON, STOP};
use crate::interrupt::Interrupt;
use crate::machine::ALLOWANCE;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// An estimate of the memory that work in progress holds. Once it is spent every search stops, and what the
/// searches found must be thrown away.
pub struct Budget {
    limit: usize,
    used: AtomicUsize,
    is_spent: AtomicBool,
    interrupt: Interrupt,
    /// What the work needed, if that was not memory.
    excess: OnceLock<String>,
    max_digits: usize,
    work: AtomicUsize,
}

/// How long a computed number may be. One operation on such numbers is still too short to need interrupting.
const MAX_DIGITS: usize = 1_000_000;
/// A rule that doubles a number in each round would take minutes to meet any other limit.
const MAX_DIGITS_IN_RULES: usize = 10_000;

impl Default for Budget {
    fn default() -> Self {
        Self::new(&Interrupt::new(), 1)
    }
}

impl Budget {
    /// One of `shares` equal parts of the allowance. The interrupt spends it at once.
    pub fn new(interrupt: &Interrupt, shares: usize) -> Self {
        Self {
            limit: *ALLOWANCE / shares.max(1),
            used: AtomicUsize::new(0),
            is_spent: AtomicBool::new(false),
            interrupt: interrupt.clone(),
            excess: OnceLock::new(),
            max_digits: MAX_DIGITS,
            work: AtomicUsize::new(0),
        }
    }

    /// For one round of a run that already holds so many bytes.
    pub fn for_rules(interrupt: &Interrupt, held: usize) -> Self {
        Self { max_digits: MAX_DIGITS_IN_RULES, used: held.into(), ..Self::new(interrupt, 1) }
    }

    /// Spends it, because the work needs `what`.
    pub fn exceed(&self, what: String) -> Flow {
        self.excess.get_or_init(|| what);
        self.is_spent.store(true, Relaxed);
        STOP
    }

    pub fn afford_digits(&self, digits: usize) -> Flow {
        if digits > self.max_digits {
            self.exceed(format!("a number of more than {} digits", self.max_digits))
        } else {
            GO_ON
        }
    }

    /// Fails if it is spent. `work` names what needed it.
    pub fn check(&self, work: &str) -> Result<()> {
        self.interrupt.check()?;
        if self.is_spent() { Err(Error::OverBudget { work: work.into(), need: self.describe() }) } else { Ok(()) }
    }

    pub fn interrupt(&self) -> &Interrupt {
        &self.interrupt
    }

    pub fn limit(&self) -> usize {
        self.limit
    }

    /// Forgets the charges so far, and starts from what is held for good.
    pub fn restart(&self, held: usize) {
        self.used.store(held, Relaxed);
    }

    pub fn charge(&self, bytes: usize) -> Flow {
        self.used.fetch_add(bytes, Relaxed);
        self.afford(0)
    }

    /// Counts rows that were, or are expected to be, handled. Unlike a time, the count is the same on every machine.
    pub fn note_work(&self, rows: usize) {
        self.work.fetch_add(rows.min(u32::MAX as usize), Relaxed);
    }

    pub fn work(&self) -> usize {
        self.work.load(Relaxed)
    }

    pub fn refund(&self, bytes: usize) {
        self.used.fetch_sub(bytes, Relaxed);
    }

    /// Whether there is room for something short-lived.
    pub fn afford(&self, bytes: usize) -> Flow {
        if self.used.load(Relaxed).saturating_add(bytes) > self.limit {
            self.is_spent.store(true, Relaxed);
        }
        if self.is_spent() { STOP } else { GO_ON }
    }

    #[inline]
    pub fn is_spent(&self) -> bool {
        self.is_spent.load(Relaxed) || self.interrupt.is_raised()
    }

    pub fn describe(&self) -> String {
        let share = if self.limit == *ALLOWANCE { "half" } else { "its share" };
        let memory = || format!("more than {:.1} GB, {share} of this machine's memory", self.limit as f64 / 1e9);
        self.excess.get().cloned().unwrap_or_else(memory)
    }
}
