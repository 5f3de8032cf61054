//! A run that its user advances step by step.
//!
//! The engine's [`Stepper`] does the steps. It is fitted to the rules and to the kinds of fact that it has seen, and most
//! added facts just join its calendar (`additions`). A new kind of fact, a new rule or new schema makes it *stale*. The
//! next step then starts by fitting a new stepper, which takes over the old one's state (`refit`).

mod additions;
mod reading;
mod refit;
mod watch;
mod watcher;

pub use reading::Change;
pub use watch::WatchOptions;
pub(crate) use watch::watch;

use crate::error::{Error, Result};
use crate::evidence::PathProgram;
use crate::rule_set::RuleSet;
use additions::Added;
use annolog_core::facts::{Input, Statements};
use annolog_core::graph::Graph;
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Bound, Clock, Span, Step, Time};
use annolog_engine::{FactKeys, Handover, OnConflict, RunOptions, Stepper, profile};
use annolog_program::INCONSISTENCY;
use annolog_syntax::input::Source;
use oxigraph::model::TripleRef;
use refit::note_schema;
use std::ops::{Bound as End, RangeBounds};
use std::{num::NonZeroU64, sync::Arc};

/// A limited history is cut at most this often, so that cutting costs little.
const STEPS_BETWEEN_CUTS: Step = 64;

/// A run that advances one step at a time, and takes facts and rules in between. It gives what one whole run with the
/// same facts gives.
///
/// A call that fails leaves it at the step before. A clone is a branch that goes on by itself.
///
/// ```
/// use annolog::oxigraph::model::{NamedNodeRef, TripleRef};
/// use annolog::{Bound, Reasoner, RunOptions, Source};
///
/// let mut reasoner = Reasoner::new();
/// reasoner.add_rules(Source::text("echo", "CONSTRUCT { ?b <urn:calls> ?a {| an:after 1 |} } WHERE { ?a <urn:calls> ?b }"))?;
/// let mut simulation = reasoner.simulate(&RunOptions::new())?;
/// simulation.keep_last(10.try_into().unwrap());
///
/// let [a, calls, b] = ["urn:a", "urn:calls", "urn:b"].map(NamedNodeRef::new_unchecked);
/// simulation.add_fact(TripleRef::new(a, calls, b), Bound::TRUE, 0..=0)?;
/// assert_eq!(simulation.advance()?, 0);
/// assert_eq!(simulation.advance()?, 1);
/// assert_eq!(simulation.bound(TripleRef::new(b, calls, a)), Bound::TRUE);
/// assert_eq!(simulation.matches(None, Some(calls), None).len(), 1);
/// assert_eq!(simulation.changes().len(), 2);
/// assert!(simulation.conflicts().is_empty() && !simulation.is_static(TripleRef::new(b, calls, a)));
/// assert_eq!(simulation.pending_delays()?, [1]);
/// assert!(simulation.prefixes().any(|(name, _)| name == "an") && simulation.abbreviate(a) == "<urn:a>");
///
/// simulation.add_facts(Source::text("news", "<urn:c> <urn:calls> <urn:a> ."))?;
/// simulation.add_rules(Source::text("more", "CONSTRUCT { ?a a <urn:Caller> } WHERE { ?a <urn:calls> [] }"))?;
/// simulation.advance()?;
/// assert!(simulation.result()?.explain("<urn:c> a <urn:Caller>", &Default::default())?.holds());
///
/// simulation.reset();
/// assert_eq!(simulation.next_step(), 0);
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone)]
pub struct Simulation {
    /// Its input has the loaded documents, and then an empty one for each source of added facts.
    stepper: Stepper,
    /// The stepper does not allow for all that has been added, or its last step failed.
    is_stale: bool,
    rules: RuleSet,
    added: Added,
    start: Start,
    seen: Seen,
    kept_steps: Option<Step>,
    /// How many steps have been computed since the last cut.
    uncut: Step,
    /// The last two cuts of a limited history. An explanation replays the steps since the older one.
    cuts: [Option<Arc<Handover>>; 2],
}

/// What was loaded, and so what a reset returns to.
#[derive(Clone)]
struct Start {
    statements: Arc<Statements>,
    paths: Arc<PathProgram>,
    documents: usize,
    rule_files: usize,
    has_dated_heads: bool,
    stepper: Arc<Stepper>,
}

/// What steppers have had to allow for. It outlasts a reset, as the same is likely to come again.
#[derive(Clone, Default)]
struct Seen {
    keys: FactKeys,
    /// Under a profile.
    schema: Graph,
    /// There is more than the starting stepper allows for.
    has_grown: bool,
}

/// The type's own example shows each of these.
impl Simulation {
    pub(crate) fn start(input: &Input, rules: RuleSet, options: &RunOptions) -> Result<Self> {
        if options.steps.is_some()
            || options.end.is_some()
            || options.until_changes.is_some()
            || options.until_delta.is_some()
        {
            return Err(Error::InvalidOption("a simulation has no last step, and no test of convergence".into()));
        } else if options.profile == Some(crate::Profile::OwlDl) {
            return Err(Error::InvalidOption(
                "a simulation cannot use the profile owl-dl, which passes over facts that have a time; use owl-rl"
                    .into(),
            ));
        }
        crate::inference::chance::refuse(
            options,
            "a simulation or watch, since a probability depends on all earlier steps",
        )?;
        let ((job, paths), mut seen) = (rules.start(input, options)?, Seen::default());
        let (statements, documents, rule_files) =
            (job.statements.clone(), job.input.documents.len(), rules.files.len());
        let has_dated_heads = job.program.users_rules().any(|rule| !rule.dated_heads.is_empty());
        let stepper = Stepper::new(profile::for_stepping(job, &seen.schema)?, &mut seen.keys, false)?;
        let start = Start {
            statements,
            paths: paths.into(),
            documents,
            rule_files,
            has_dated_heads,
            stepper: stepper.clone().into(),
        };
        Ok(Self {
            stepper,
            is_stale: false,
            rules,
            added: Added::default(),
            start,
            seen,
            kept_steps: None,
            uncut: 0,
            cuts: [None, None],
        })
    }

    /// Keeps only the last steps for [`result`](Self::result). An endless run then has flat memory, as long as it does not
    /// go on bringing new terms, or facts that never end.
    pub fn keep_last(&mut self, steps: NonZeroU64) {
        self.kept_steps = Some(steps.get());
    }

    /// Lets another thread stop a step. Set a new one to go on afterwards.
    pub fn set_interrupt(&mut self, interrupt: Interrupt) {
        self.stepper.input_mut().interrupt = interrupt;
    }

    /// The step that [`advance`](Self::advance) will compute.
    pub fn next_step(&self) -> u64 {
        self.stepper.next
    }

    /// Gives a triple a bound at those of `steps` that are still to come. It is an error if none is. A blank node keeps
    /// its label, so it can be one of the result's.
    pub fn add_fact<'a>(
        &mut self,
        triple: impl Into<TripleRef<'a>>,
        bound: Bound,
        steps: impl RangeBounds<u64>,
    ) -> Result<()> {
        let from = match steps.start_bound() {
            End::Included(&step) => step,
            End::Excluded(&step) => step.saturating_add(1),
            End::Unbounded => 0,
        };
        let until = match steps.end_bound() {
            End::Included(&step) => Some(step),
            End::Excluded(&step) => step.checked_sub(1),
            End::Unbounded => Some(Step::MAX),
        };
        let span = until
            .filter(|&until| from <= until)
            .map(|until| Span { from, until: Some(until).filter(|&own| own < Step::MAX) });
        self.add_triple(triple.into(), bound, span)
    }

    /// Adds statements in any format that [`Reasoner::load`](crate::Reasoner::load) reads. None holds before
    /// the next step, and a plain triple is
    /// static from then on. Evidence, declarations and named graphs are refused, as they would change the past.
    pub fn add_facts(&mut self, source: Source<'_>) -> Result<()> {
        self.add_source(source)
    }

    /// Adds rules that are matched from the next step on.
    pub fn add_rules(&mut self, source: Source<'_>) -> Result<()> {
        let (name, before) = (source.name.clone(), (self.rules.clone(), self.stepper.job().input.clone()));
        let from = self.stepper.next;
        let added = self.rules.add(self.stepper.input_mut(), from, source).and_then(|()| {
            match self.stepper.job().input.documents.len() == before.1.documents.len() {
                true => self.refit(),
                false => Err(Error::read(&name, "complements have to be loaded before the simulation starts")),
            }
        });
        added.inspect_err(|_| (self.rules, *self.stepper.input_mut()) = before)
    }

    /// Computes the next step, and gives its number.
    ///
    /// With [`OnConflict::Fail`], a step that contradicts the profile is an error too, but it is kept.
    pub fn advance(&mut self) -> Result<u64> {
        let RunOptions { profile, on_conflict, .. } = self.stepper.job().options;
        loop {
            if self.is_stale {
                self.refit()?;
            }
            self.stepper.schedule()?;
            self.cut_history();
            // A step that derives schema is taken again, by a stepper that allows for it.
            self.is_stale = true;
            if self.stepper.advance(|log, terms| profile.is_none() || note_schema(&mut self.seen.schema, log, terms))? {
                break;
            }
            self.seen.has_grown = true;
        }
        self.is_stale = false;
        if on_conflict == OnConflict::Fail && self.state().has_match([None, Some(INCONSISTENCY), None]) {
            return Err(Error::Inconsistent(self.result()?.report.inconsistencies));
        }
        Ok(self.stepper.next - 1)
    }

    /// Runs all steps up to the one in which this time starts, and gives that step. Steps in which nothing happens cost
    /// nothing. [`changes`](Self::changes) and [`conflicts`](Self::conflicts) are then those of that last step.
    pub fn advance_to(&mut self, time: impl Into<Time>) -> Result<u64> {
        self.advance_telling(time.into(), |_| ())
    }

    /// As `advance_to`. `tell` gets the conflicts of each step on the way.
    #[doc(hidden)]
    pub fn advance_telling(&mut self, time: Time, mut tell: impl FnMut(&crate::Conflict)) -> Result<u64> {
        let (clock, next) = (self.clock(), self.stepper.next);
        let last = clock.step(time).filter(|&last| last >= next).ok_or_else(|| {
            Error::InvalidOption(match time.is_date() && !clock.is_dated() {
                true => format!("{time} is a date, and this simulation counts steps; give it a start"),
                false => format!("{time} is before the next step, which is {}", clock.text(next)),
            })
        })?;
        while self.stepper.next <= last {
            let step = self.next_event()?.map_or(last, |step| step.min(last));
            self.stepper.skip_to(step);
            self.advance()?;
            self.conflicts().iter().for_each(&mut tell);
        }
        Ok(last)
    }

    /// The next step that can differ from the last, unless facts are added.
    fn next_event(&mut self) -> Result<Option<Step>> {
        if self.is_stale {
            self.refit()?;
        }
        Ok(self.stepper.next_event()?)
    }

    /// Takes back all facts of a triple from the next step on, whether they were loaded or added. What they gave earlier
    /// steps stays. A plain or static triple cannot be taken back.
    pub fn retract<'a>(&mut self, triple: impl Into<TripleRef<'a>>) -> Result<()> {
        self.ids(triple.into()).map_or(Ok(()), |triple| self.end_facts(triple))
    }

    /// How its steps lie on the calendar. It is dated if a loaded fact has a date, or if it was given a
    /// [`start`](RunOptions::start).
    pub fn clock(&self) -> Clock {
        self.start.statements.clock
    }

    fn cut_history(&mut self) {
        let Some(kept) = self.kept_steps else { return };
        let newer = self.cuts[1].as_ref().map_or(0, |cut| cut.next);
        self.uncut += 1;
        if self.stepper.next - newer >= kept && self.uncut > STEPS_BETWEEN_CUTS {
            self.uncut = 1;
            self.cuts = [self.cuts[1].take(), self.stepper.handover().map(Arc::new)];
            // Under `Update::Override`, that a fact has ended still shows at the step after.
            let before = self.added.facts.len();
            self.added.facts.retain(|fact| fact.span.end().is_none_or(|end| end >= newer));
            self.stepper.forget_before(newer, before - self.added.facts.len());
        }
    }

    /// Returns to before step 0, without the facts and the rules that were added.
    pub fn reset(&mut self) {
        self.rules.files.truncate(self.start.rule_files);
        (self.added, self.cuts, self.uncut) = Default::default();
        // The terms stay, since `seen` uses their ids.
        let mut old = std::mem::replace(&mut self.stepper, Stepper::clone(&self.start.stepper));
        std::mem::swap(self.stepper.terms_mut(), old.terms_mut());
        std::mem::swap(self.stepper.input_mut(), old.input_mut());
        self.is_stale = self.seen.has_grown;
        // If it fails, so will the next step, which can say why.
        if self.is_stale && self.refit().is_ok() {
            (self.start.stepper, self.seen.has_grown) = (self.stepper.clone().into(), false);
        }
    }
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Simulation").field("next_step", &self.next_step()).finish_non_exhaustive()
    }
}
