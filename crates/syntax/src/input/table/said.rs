//! What a row's annotation cells say, and how a document holds that.

use crate::input::DocumentBuilder;
use annolog_core::facts::{Fact, stated_bound};
use annolog_core::model::{Bound, Id, Number, Span, Time, Triple, Units, vocab};

#[derive(Default)]
pub(super) struct Said {
    pub lower: Option<Units>,
    pub upper: Option<Units>,
    pub from: Option<Time>,
    pub until: Option<Time>,
    /// Each further `an:` property with its value.
    pub others: Vec<(Id, Id)>,
}

impl Said {
    fn has_evidence(&self) -> bool {
        self.others.iter().any(|other| [vocab::POSITIVE, vocab::NEGATIVE].contains(&other.0))
    }

    pub fn has_doubt(&self) -> bool {
        self.lower.or(self.upper).is_some() || self.has_evidence()
    }

    /// Adds the triple with these annotations.
    pub fn state(&self, triple: Triple, line: u64, document: &mut DocumentBuilder<'_>) -> Result<(), String> {
        let Self { lower, upper, from, until, ref others } = *self;
        let (bound, span) = (stated_bound(lower, upper)?, Span::stated(from, until)?);
        if self.has_evidence() && from.or(until).is_some() {
            return Err("evidence holds at every step, so it takes no from or until".into());
        } else if vocab::is_annotation(triple[1]) && (bound, span, others.len()) != (Bound::TRUE, Span::ALWAYS, 0) {
            return Err("an annotation cannot itself be annotated".into());
        } else if !others.is_empty() {
            // A fact has no room for evidence, so such a row is spelled out as RDF would have it.
            let degrees = [(vocab::LOWER, lower), (vocab::UPPER, upper)]
                .map(|(end, units)| (end, units.map(|units| Number::from_units(units).literal())));
            let steps = [(vocab::FROM, from), (vocab::UNTIL, until.map(Time::last))]
                .map(|(end, time)| (end, time.map(Time::literal)));
            let ends = degrees
                .into_iter()
                .chain(steps)
                .filter_map(|(end, value)| Some((end, document.term(value?.as_ref().into()))));
            let all = Vec::from_iter(others.iter().copied().chain(ends));
            document.reify(triple, &all);
        } else if (bound, span) != (Bound::TRUE, Span::ALWAYS) {
            let (has_bound, has_lower) = (lower.or(upper).is_some(), lower.is_some());
            document.facts.push(Fact {
                has_bound,
                has_lower,
                document: line as u32,
                ..Fact::new(triple, bound, span, false)
            });
        }
        document.push(triple, None);
        Ok(())
    }
}
