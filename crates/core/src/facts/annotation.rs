//! The `an:` properties of one node, checked and read.

use super::Input;
use crate::model::{Bound, Evidence, Id, Number, Span, Time, Units, decimal_text, parse_units, vocab};
use oxigraph::model::LiteralRef;

#[derive(Default)]
pub(super) struct Annotation {
    lower: Option<Units>,
    upper: Option<Units>,
    from: Option<Time>,
    until: Option<Time>,
    pub is_static: bool,
    pub weight: Option<f64>,
    pub choice: Option<Id>,
    positive: Option<f64>,
    negative: Option<f64>,
    pub sources: Vec<Id>,
    /// False while it has only `an:conflictAt`, which input may carry to no effect.
    pub has_effect: bool,
}

impl Annotation {
    pub fn set(&mut self, property: Id, value: Id, input: &Input) -> Result<(), String> {
        let literal = input.terms.literal(value);
        let step = |old: Option<Time>| match (
            Time::read(literal.ok_or("it is neither a step nor a date")?, input.options.years)?,
            old,
        ) {
            (new, Some(old)) if new != old => Err(format!("it is already {old}; give each span an annotation")),
            (new, _) => Ok(Some(new)),
        };
        let weight = |old: Option<f64>| match (literal.and_then(read_weight), old) {
            (None, _) => Err("a weight is a finite number from 0 up".to_owned()),
            (Some(new), Some(old)) if new != old => Err(format!("it is already {old}; give each weight an annotation")),
            (new, _) => Ok(new),
        };
        let units = || literal.and_then(read_units).ok_or("a bound is a number from 0 to 1");
        match property {
            vocab::CONFLICT_AT => return Ok(()),
            vocab::LOWER => self.lower = self.lower.max(Some(units()?)),
            vocab::UPPER => self.upper = Some(units()?.min(self.upper.unwrap_or(Units::MAX))),
            vocab::FROM => self.from = step(self.from)?,
            vocab::UNTIL => self.until = step(self.until)?,
            vocab::STATIC => self.is_static |= literal.and_then(read_flag).ok_or("an:static is true or false")?,
            vocab::AFTER => return Err("an:after belongs in the head of a rule; a statement takes an:from".into()),
            vocab::FOR => return Err("an:for belongs in the head of a rule; a statement takes an:until".into()),
            vocab::AGO..=vocab::SINCE => return Err("a window belongs on a pattern of a rule or a query".into()),
            vocab::POSITIVE => self.positive = weight(self.positive)?,
            vocab::NEGATIVE => self.negative = weight(self.negative)?,
            vocab::FREQUENCY | vocab::CONFIDENCE => {
                return Err("it follows from an:positive and an:negative; state those".into());
            }
            vocab::WEIGHT => self.weight = weight(self.weight)?,
            vocab::CHOICE if self.choice.is_some_and(|own| own != value) => {
                return Err("a statement is in one choice".into());
            }
            vocab::CHOICE => self.choice = Some(value),
            vocab::SOURCE => self.sources.push(value),
            _ => unreachable!("only annotations are set"),
        }
        self.has_effect = true;
        Ok(())
    }

    pub fn bound(&self) -> Result<Bound, String> {
        stated_bound(self.lower, self.upper)
    }

    pub fn evidence(&self) -> Option<Evidence> {
        let [positive, negative] = [self.positive, self.negative].map(Option::unwrap_or_default);
        self.positive.or(self.negative).map(|_| Evidence { positive, negative })
    }

    pub fn has_lower(&self) -> bool {
        self.lower.is_some()
    }

    pub fn has_bound(&self) -> bool {
        self.lower.is_some() || self.upper.is_some()
    }

    pub fn span(&self) -> Result<Span, String> {
        if self.evidence().is_some() && (self.from.is_some() || self.until.is_some()) {
            return Err("evidence holds at every step, so it takes no an:from or an:until".into());
        }
        let span = Span::stated(self.from, self.until.filter(|_| !self.is_static));
        span.map_err(|why| format!("an:{}", why.replace(" until ", " an:until ")))
    }

    pub fn ignores_until(&self) -> bool {
        self.is_static && self.until.is_some()
    }
}

/// The bound that an annotation with these ends gives, in data and in the head of a rule.
pub fn stated_bound(lower: Option<Units>, upper: Option<Units>) -> Result<Bound, String> {
    match (lower, upper) {
        (None, None) => Ok(Bound::TRUE),
        (Some(lower), Some(upper)) if lower > upper => {
            Err(format!("an:lower {} is above an:upper {}", decimal_text(lower), decimal_text(upper)))
        }
        _ => Ok(Bound::of(lower.unwrap_or(0), upper.unwrap_or(Bound::UNKNOWN.upper))),
    }
}

pub fn read_units(literal: LiteralRef<'_>) -> Option<Units> {
    parse_units(Number::spelling(literal)?)
}

pub fn read_flag(literal: LiteralRef<'_>) -> Option<bool> {
    match literal.value().trim().to_lowercase().as_str() {
        "true" | "1" => Some(true),
        "false" | "0" => Some(false),
        _ => None,
    }
}

fn read_weight(literal: LiteralRef<'_>) -> Option<f64> {
    Number::spelling(literal)?.parse::<f64>().ok().filter(|weight| weight.is_finite() && *weight >= 0.0).map(f64::abs)
}
