pub type Step = u64;

/// The steps `from..=until`; no `until` means for ever.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub from: Step,
    pub until: Option<Step>,
}

impl Span {
    pub const ALWAYS: Self = Self { from: 0, until: None };

    pub fn contains(self, step: Step) -> bool {
        self.from <= step && self.until.is_none_or(|until| step <= until)
    }

    /// The first step after the span.
    pub fn end(self) -> Option<Step> {
        self.until.map(|until| until + 1)
    }
}
