//! How a run's steps lie on the calendar.

use super::time::{DAY, Micros, Point, SECOND, spelled};
use super::{Length, Span, Step, Time};
use oxigraph::model::{Literal, vocab::xsd};
use std::time::Duration;

/// The length of a run's steps and, if it is dated, the moment at which step 0 starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clock {
    tick: Micros,
    /// In ticks since 1970.
    origin: Option<i128>,
}

impl Default for Clock {
    fn default() -> Self {
        Self { tick: SECOND, origin: None }
    }
}

impl Clock {
    /// The length of a step.
    pub fn tick(&self) -> Duration {
        Duration::from_micros(self.tick as u64)
    }

    /// Whether its steps stand for dates.
    pub fn is_dated(&self) -> bool {
        self.origin.is_some()
    }

    /// The step in which a time starts. `None` for a date if that is before step 0, or if the clock is not dated.
    pub fn step(&self, time: Time) -> Option<u64> {
        match time.0 {
            Point::Step(step) => Some(step),
            Point::Period([first, _]) => {
                Step::try_from(first.div_euclid(self.tick) - self.origin?).ok().filter(|&step| step < i64::MAX as Step)
            }
        }
    }

    /// When a step starts: its number if the clock is not dated, and otherwise a date.
    pub fn time(&self, step: u64) -> Time {
        let start = |origin: i128| (origin + i128::from(step)).saturating_mul(self.tick);
        Time(self.origin.map_or(Point::Step(step), |origin| Point::Period([start(origin); 2])))
    }

    /// A step as the output gives it: an `xsd:integer`, an `xsd:dateTime` in UTC, or an `xsd:date` if the tick is whole days.
    pub fn literal(&self, step: u64) -> Literal {
        match self.time(step).moment().filter(|_| self.tick % DAY == 0) {
            Some(start) => Literal::new_typed_literal(spelled(start).trim_end_matches("T00:00:00Z"), xsd::DATE),
            None => self.time(step).literal(),
        }
    }
}

#[doc(hidden)]
impl Clock {
    /// It is not dated yet.
    pub fn new(tick: Duration) -> Result<Self, String> {
        let is_whole =
            !tick.is_zero() && tick.subsec_nanos().is_multiple_of(1000) && u64::try_from(tick.as_micros()).is_ok();
        is_whole
            .then_some(Self { tick: tick.as_micros() as Micros, origin: None })
            .ok_or("a tick is a whole number of microseconds, and at least one".into())
    }

    /// A date makes it dated, and a step does not.
    pub fn starting(self, time: Time) -> Self {
        Self { origin: time.moment().map(|moment| moment.div_euclid(self.tick)), ..self }
    }

    pub fn is_before_start(&self, time: Time) -> bool {
        time.moment().zip(self.origin).is_some_and(|(moment, origin)| moment.div_euclid(self.tick) < origin)
    }

    pub fn steps_in(&self, length: Length) -> Result<Step, String> {
        let (duration, tick) = match length {
            Length::Steps(steps) => return Ok(steps),
            Length::Duration(duration) => (duration, self.tick()),
        };
        if !duration.as_nanos().is_multiple_of(tick.as_nanos()) {
            return Err(format!("{} is no whole number of ticks of {}", iso(duration), iso(tick)));
        }
        i64::try_from(duration.as_nanos() / tick.as_nanos())
            .map(i64::cast_unsigned)
            .map_err(|_| format!("{} is too many ticks", iso(duration)))
    }

    pub fn later(&self, time: Time, steps: Step) -> Time {
        match time.0 {
            Point::Step(step) => step.saturating_add(steps).into(),
            Point::Period(ends) => {
                Time(Point::Period(ends.map(|end| end.saturating_add(self.tick.saturating_mul(steps.into())))))
            }
        }
    }

    /// A span of stamps in steps. `None` if one of its ends has no step.
    pub fn place(&self, span: Span) -> Option<Span> {
        let step = |stamp| self.step(Time::of_stamp(stamp));
        Some(Span { from: step(span.from)?, until: span.until.map_or(Some(None), |until| step(until).map(Some))? })
    }

    /// The step's number, or its date.
    pub fn text(&self, step: Step) -> String {
        if self.is_dated() { self.literal(step).destruct().0 } else { step.to_string() }
    }

    /// For a sentence: `step 3`, or a date.
    pub fn name(&self, step: Step) -> String {
        if self.is_dated() { self.text(step) } else { format!("step {step}") }
    }

    /// For a sentence: `at steps 3 to 5`, or the like.
    pub fn during(&self, Span { from, until }: Span) -> String {
        match until {
            None => format!("from {} on", self.name(from)),
            Some(until) if until == from => format!("at {}", self.name(from)),
            Some(until) if self.is_dated() => format!("from {} to {}", self.text(from), self.text(until)),
            Some(until) => format!("at steps {from} to {until}"),
        }
    }
}

fn iso(duration: Duration) -> String {
    oxsdatatypes::DayTimeDuration::try_from(duration).map_or_else(|_| format!("{duration:?}"), |own| own.to_string())
}
