use crate::error::{Error, Result};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

/// Stops work from another thread. The work then fails with `Error::Interrupted`, and changes nothing.
#[derive(Clone, Debug, Default)]
pub struct Interrupt {
    is_raised: Arc<AtomicBool>,
    is_hurried: Arc<AtomicBool>,
    /// It belongs to a search, which can end early with a part of its answer.
    can_hurry: bool,
    /// Reading the clock is slow, so inner loops do not notice this.
    deadline: Option<Instant>,
}

impl Interrupt {
    /// One that is not raised. Its clones share its state.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops the work that has it, now and from now on.
    pub fn raise(&self) {
        self.is_raised.store(true, Relaxed);
    }

    /// Whether it has been raised.
    #[inline]
    pub fn is_raised(&self) -> bool {
        self.is_raised.load(Relaxed)
    }

    /// The same, with another deadline.
    #[doc(hidden)]
    pub fn until(&self, deadline: Option<Instant>) -> Self {
        Self { deadline, ..self.clone() }
    }

    #[doc(hidden)]
    pub fn has_deadline(&self) -> bool {
        self.deadline.is_some()
    }

    /// The same, for a search that heeds `hurry`.
    #[doc(hidden)]
    pub fn searching_until(&self, deadline: Option<Instant>) -> Self {
        Self { can_hurry: true, ..self.until(deadline) }
    }

    /// Ends the searches of questions about an ontology as their timeout would, so that they give what they have.
    pub fn hurry(&self) {
        self.is_hurried.store(true, Relaxed);
    }

    #[doc(hidden)]
    pub fn is_hurried(&self) -> bool {
        self.can_hurry && self.is_hurried.load(Relaxed)
    }

    #[doc(hidden)]
    pub fn is_late(&self) -> bool {
        self.is_hurried() || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        if self.is_raised() {
            Err(Error::Interrupted)
        } else if self.is_late() {
            Err(Error::TimedOut)
        } else {
            Ok(())
        }
    }
}
