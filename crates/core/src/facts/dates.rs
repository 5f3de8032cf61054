//! From the dates that facts are stated with to the steps of a run.

use super::{Fact, Input, Statements};
use crate::error::Result;
use crate::graph::{Keyed, storage_order};
use crate::model::{Clock, Span, Time, Triple};

pub const TOO_LATE: &str = "holds at every step, so it has to be loaded before the simulation starts";

impl Fact {
    /// With steps in the place of the stamps in its span.
    pub fn placed(self, clock: &Clock) -> Result<Self, String> {
        let Some(date) = self.span.first_date() else {
            let is_mixed = clock.is_dated() && self.span != Span::ALWAYS;
            return if is_mixed {
                Err("its span is in steps, and this run has dates; give it dates too".into())
            } else {
                Ok(self)
            };
        };
        let span = clock.place(self.span).ok_or_else(|| match clock.is_dated() {
            true if clock.is_before_start(date) => format!("{date} is before the run's start, {}", clock.text(0)),
            true => "it is too many ticks after the run's start; choose a longer tick".into(),
            false => "its span is in dates, and this run counts steps".to_owned(),
        })?;
        Ok(Self { span, is_dated: true, ..self })
    }
}

impl Statements {
    /// Step 0 is the tick of the earliest date in a span or in `start`, or else that of `fallback`.
    pub fn place_dates(&mut self, input: &Input, start: Option<Time>, fallback: Option<Time>) -> Result<()> {
        let dates = self.facts.iter().chain(&*self.derived).filter_map(|fact| fact.span.first_date());
        let earliest = dates.chain(start.filter(|time| time.is_date())).min_by_key(|time| time.moment());
        let Some(origin) = earliest.or(fallback.filter(|time| time.is_date())) else { return Ok(()) };
        self.clock = self.clock.starting(origin);
        let placed = |fact: &Fact| {
            fact.placed(&self.clock).map_err(|why| match fact.document {
                Fact::RULES.. => crate::Error::Statement {
                    file: "a rule's head".into(),
                    statement: input.show(fact.triple),
                    message: why,
                },
                document => input.error_in(document, fact.triple, why),
            })
        };
        let (facts, derived) = (
            self.facts.iter().map(placed).collect::<Result<Vec<_>>>()?,
            self.derived.iter().map(placed).collect::<Result<_>>()?,
        );
        (self.facts, self.derived) = (facts.into(), derived);
        Ok(())
    }

    /// Those that heads with a span gave the triple.
    pub fn derived_about(&self, triple: Triple) -> &[Fact] {
        let rest = &self.derived[self.derived.partition_point(|fact| fact.key() < storage_order(triple))..];
        &rest[..rest.partition_point(|fact| fact.triple == triple)]
    }

    /// Fails if they have what can only hold at every step, and so cannot join a run that is under way.
    pub fn check_passing(&self, input: &Input) -> Result<()> {
        let evidence = self.evidence.iter().map(|own| (own.0, "evidence"));
        let lasting = evidence.chain(self.named.iter().map(|[s, p, o, _]| ([s, p, o], "a named graph"))).next();
        lasting.map_or(Ok(()), |(triple, what)| Err(input.error(triple, format!("{what} {TOO_LATE}"))))
    }

    /// What holds before step 0 too.
    pub fn timeless(&self) -> Self {
        let facts: Vec<_> = self.facts.iter().copied().filter(Fact::is_timeless).collect();
        Self { facts: facts.into(), derived: Default::default(), ..self.clone() }
    }

    /// Facts with stamps, by this clock. `None` if they need another.
    pub(super) fn on_same_clock<'f>(&self, facts: impl Iterator<Item = &'f Fact>) -> Option<Vec<Fact>> {
        facts.map(|fact| fact.placed(&self.clock).ok()).collect()
    }
}
