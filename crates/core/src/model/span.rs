use super::Time;

pub type Step = u64;

/// The steps `from..=until`; no `until` means for ever.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub from: Step,
    pub until: Option<Step>,
}

impl Span {
    pub const ALWAYS: Self = Self { from: 0, until: None };

    /// The stamps of two stated ends, which a [`Clock`](super::Clock) turns into steps.
    pub fn stated(from: Option<Time>, until: Option<Time>) -> Result<Self, String> {
        let span = Self { from: from.map_or(0, |own| own.stamps()[0]), until: until.map(|own| own.stamps()[1]) };
        match from.zip(until) {
            Some((a, b)) if a.is_date() != b.is_date() => Err(format!("from {a} and until {b} mix a step with a date")),
            Some((a, b)) if (a.moment(), span.from) > (b.last().moment(), b.stamps()[1]) => {
                Err(format!("from {a} is after until {b}"))
            }
            _ => Ok(span),
        }
    }

    /// Of a span of stamps, the first of its ends that is a date.
    pub fn first_date(self) -> Option<Time> {
        [self.from].into_iter().chain(self.until).map(Time::of_stamp).find(|time| time.is_date())
    }

    pub fn contains(self, step: Step) -> bool {
        self.from <= step && self.until.is_none_or(|until| step <= until)
    }

    /// The first step after the span.
    pub fn end(self) -> Option<Step> {
        self.until.map(|until| until + 1)
    }
}
