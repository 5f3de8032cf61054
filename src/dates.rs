//! A result on the calendar.

use crate::error::{Error, Result};
use crate::inference::Inference;
use annolog_core::facts::Input;
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Bound, Clock, Step, Time};
use annolog_engine::{dates, profile};
use oxigraph::model::TripleRef;

impl Inference {
    /// How its steps lie on the calendar.
    ///
    /// ```
    /// assert!(!annolog::Reasoner::new().run(&annolog::RunOptions::new())?.clock().is_dated());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn clock(&self) -> Clock {
        self.job.statements.clock
    }

    /// A triple's bound at the step in which a time starts. Before step 0, only what is timeless holds.
    ///
    /// ```
    /// # use annolog::oxigraph::model::{NamedNode, Triple};
    /// # use annolog::{Bound, Reasoner, RunOptions, Source};
    /// let data = r#"PREFIX an: <urn:annolog:> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
    ///               <urn:ada> <urn:leads> <urn:lab> {| an:from "2024-03-01"^^xsd:date |} ."#;
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::text("data", data))?;
    /// let result = reasoner.run(&RunOptions::new())?;
    ///
    /// let leads = Triple::new(NamedNode::new("urn:ada")?, NamedNode::new("urn:leads")?, NamedNode::new("urn:lab")?);
    /// assert_eq!(result.bound_at_time(&leads, "2024-02-29".parse()?)?, Bound::UNKNOWN);
    /// assert_eq!(result.bound_at_time(&leads, "2024-03-01".parse()?)?, Bound::TRUE);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn bound_at_time<'a>(&self, triple: impl Into<TripleRef<'a>>, time: Time) -> Result<Bound> {
        Ok(self.bound_with_caveat(triple.into(), time, &Interrupt::default())?.0)
    }

    /// For the Python package, and no promise. It also tells if the bound is only an estimate of a probability.
    #[doc(hidden)]
    pub fn bound_with_caveat(
        &self,
        triple: TripleRef<'_>,
        time: Time,
        interrupt: &Interrupt,
    ) -> Result<(Bound, Option<String>)> {
        let (result, step) = match self.step_of(time)? {
            Some(step) => (self, step),
            None => (self.before_start(interrupt)?, 0),
        };
        result.ids_of(triple).map_or(Ok((Bound::UNKNOWN, None)), |triple| result.bound_of(triple, step, interrupt))
    }

    pub(crate) fn check_step(&self, step: Step) -> Result<()> {
        let (first, last, clock) = (self.first_step(), self.history.last_step, self.clock());
        let asked = clock.name(step);
        Err(Error::InvalidOption(match step {
            _ if step < first => {
                format!("{asked} is before the history that is kept, which starts at {}", clock.name(first))
            }
            _ if step <= last || self.is_settled() => return Ok(()),
            _ if self.records.is_stepped() => format!("{asked} is after the last step so far, {}", clock.text(last)),
            _ => return Err(past_the_end(&clock, step, last)),
        }))
    }

    /// The step that a question about this time reads. `None` if it is before step 0.
    pub(crate) fn step_of(&self, time: Time) -> Result<Option<Step>> {
        let (clock, mut facts) = (self.clock(), self.job.statements.facts_after_paths());
        let step = match clock.step(time) {
            Some(step) => step,
            None if clock.is_before_start(time) => return Ok(None),
            None if clock.is_dated() => i64::MAX as Step,
            None if facts.all(|fact| fact.is_timeless()) => 0,
            None => {
                return Err(Error::InvalidOption(format!(
                    "{time} is a date, and this run counts steps; give the number of a step"
                )));
            }
        };
        self.check_step(step).map(|()| Some(step))
    }

    /// What follows from the timeless facts alone. Its terms go on from this result's.
    pub(crate) fn before_start(&self, interrupt: &Interrupt) -> Result<&Self> {
        if let Some(known) = self.before_start.get() {
            return Ok(known);
        }
        let input =
            Input { terms: self.job.terms.clone(), has_spare_terms: true, ..self.job.input.stopped_by(interrupt) };
        let (job, _) = self.rules.compile(input, self.job.statements.timeless(), self.options())?;
        if let Some(settings) = &self.options().independent {
            if !settings.given.is_empty() {
                self.refuse_chance("--given at a time before the run's start")?;
            }
            let before = Self::by_chance(dates::timeless(&job), settings, self.rules.clone(), self.paths.clone())?;
            return Ok(self.before_start.get_or_init(|| before.into()));
        }
        let mut run = profile::run(dates::timeless(&job))?;
        run.history.is_open = true;
        Ok(self.before_start.get_or_init(|| Self::new(run, self.rules.clone(), self.paths.clone()).into()))
    }
}

pub(crate) fn past_the_end(clock: &Clock, step: Step, last: Step) -> Error {
    let (asked, flag) = (clock.name(step), if clock.is_dated() { "choose a later --end" } else { "raise --steps" });
    Error::InvalidOption(format!("{asked} is after the last step of the run, {}; {flag}", clock.text(last)))
}
