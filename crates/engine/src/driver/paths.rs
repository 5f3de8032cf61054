//! Running paths whose edges keep changing as rules, where nobody can tell the difference.
//!
//! The result has the program as it was written, and no journal. So a proof repeats the run with the paths, and shows those.

use super::facts::head_keys;
use super::{Engine, FactKeys, Job, Run};
use annolog_program::passes::{paths_to_rules, recursive_paths};
use annolog_program::{Mode, Program};
use std::sync::Arc;

/// In fewer steps than this, searching anew in each is quicker than keeping a path up to date.
const MANY_STEPS: usize = 32;

impl Engine {
    /// Before the first step. If it changes the program, it gives the one that it had.
    pub(super) fn expand_paths(&mut self) -> Option<Arc<Program>> {
        let Job { program, options, .. } = &self.job;
        let mut recursive = recursive_paths(program, &self.statements.schema);
        recursive.retain(|&(rule, _)| self.analysis.rules[rule].mode != Mode::RoundSensitive);
        if recursive.is_empty() || self.journal.is_wanted() || !options.shortcuts.allow(true) {
            return None;
        }
        let mut timed = head_keys(program, &self.statements.schema, |head| head.delay > 0);
        if options.shortcuts.allow(self.calendar.events_after(0).len() > MANY_STEPS) {
            timed.extend(self.analysis.facts.timed.iter());
        }
        let mut job = self.job.clone();
        job.program = Arc::new(paths_to_rules(program, &recursive, &timed, Arc::make_mut(&mut job.terms)));
        let is_changed = job.program.rules.len() > program.rules.len();
        is_changed.then(|| std::mem::replace(self, Self::new(job, FactKeys::default(), false)).job.program)
    }
}

impl Run {
    pub(super) fn hide_expansion(&mut self, written: Arc<Program>) {
        self.history.forget(&self.job.program.hidden[written.hidden.len()..]);
        self.report.tallies.truncate(written.rules.len());
        (self.job.program, self.journal) = (written, None);
    }
}
