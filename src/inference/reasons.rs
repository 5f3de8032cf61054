//! Asking a result for its reasons: one proof, or every change.

use super::Inference;
use crate::error::Result;
use crate::explain::{ExplainOptions, Explainer, Explanation};

impl Inference {
    /// Explains one triple, given as Turtle with the prefixes of the data and the rules.
    ///
    /// ```
    /// # use annolog::{ExplainOptions, Reasoner, RunOptions};
    /// let result = Reasoner::new().run(&RunOptions::new())?;
    /// assert!(!result.explain("<urn:a> a <urn:A>", &ExplainOptions::new())?.holds());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn explain(&self, triple: &str, options: &ExplainOptions) -> Result<Explanation> {
        match self.step_to_explain(options)? {
            Some(step) => self.explainer().explain(triple, step, options),
            None => Ok(self.before_start(&options.interrupt)?.explainer().explain(triple, 0, options)?.before_start()),
        }
    }

    /// `None` if it is before the run's start.
    fn step_to_explain(&self, options: &ExplainOptions) -> Result<Option<u64>> {
        options.at.map_or(Ok(Some(self.last_step())), |time| self.step_of(time))
    }

    /// A justification reads step 0. This tells whether an axiom of it has ended by the step that is explained.
    #[doc(hidden)]
    pub fn has_lapsed(&self, justification: &Explanation, options: &ExplainOptions) -> Result<bool> {
        let (then, step) = match self.step_to_explain(options)? {
            Some(step) => (self, step),
            None => (self.before_start(&options.interrupt)?, 0),
        };
        let lower =
            |result: &Self, triple, step| result.ids_of(triple).map_or(0, |ids| result.history.bound(ids, step).lower);
        Ok(justification.axioms.iter().any(|axiom| lower(then, axiom.as_ref(), step) < lower(self, axiom.as_ref(), 0)))
    }

    /// Writes every change of the run as CSV: its step, round and triple, the old and the new bound, the rule, and the
    /// triples that the rule matched.
    ///
    /// ```
    /// # use annolog::{Reasoner, RunOptions};
    /// let mut trace = Vec::new();
    /// Reasoner::new().run(&RunOptions::new())?.write_trace(&mut trace)?;
    /// assert!(trace.starts_with(b"step,round,"));
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn write_trace(&self, writer: impl std::io::Write) -> Result<()> {
        self.refuse_chance("--trace, since there is no one run to trace; use explain")?;
        self.explainer().trace(writer)
    }

    /// For the Python drop-in, and no promise: the changes that PyReason's rules make, round by round.
    #[doc(hidden)]
    pub fn firings(&self, with_groundings: bool, interrupt: &crate::Interrupt) -> Result<Vec<crate::explain::Firing>> {
        self.explainer().firings(&self.rules.groundings(&self.job)?, with_groundings, interrupt)
    }

    pub(crate) fn explainer(&self) -> Explainer<'_> {
        let (has_conflicts, chances) = (!self.conflicts().is_empty(), self.chance.as_ref().map(|own| &*own.chances));
        Explainer {
            job: &self.job,
            history: &self.history,
            paths: &self.paths,
            records: &self.records,
            has_conflicts,
            chances,
        }
    }
}
