//! Finding values that lie in several ranges at once.

use super::value::MAX_ZONE;
use super::{Family, Range, Value, strings};
use dashu_ratio::RBig;
use rustc_hash::FxHashSet;

/// The values found so far.
pub(super) struct Search<'a> {
    pub ranges: &'a [&'a Range],
    pub leaves: Vec<&'a Range>,
    /// How many values from one cell are enough, even if enumerations take some of them out.
    pub per_cell: usize,
    limit: usize,
    found: FxHashSet<Value>,
}

/// Values in all the ranges: `limit` of them, or else all that there are. `None` if that is too hard to tell.
pub fn sample(ranges: &[&Range], limit: usize) -> Option<Vec<Value>> {
    let mut search = Search { ranges, leaves: Vec::new(), per_cell: limit, limit, found: FxHashSet::default() };
    ranges.iter().for_each(|range| range.leaves(&mut search.leaves));
    for leaf in search.leaves.clone() {
        if let Range::OneOf(values) = leaf {
            search.per_cell += values.len();
            let _ = values.iter().any(|value| search.offer(value.clone()));
        }
    }
    let mut is_known = true;
    for family in Family::all().filter(|&family| ranges.iter().all(|range| range.may_have(family))) {
        match family {
            _ if search.is_done() => break,
            Family::Integer => search.steps(family, 1, None),
            Family::Boolean => search.steps(family, 1, Some((0, 1))),
            Family::Float | Family::Double => {
                search.steps(family, 1, Some((-family.infinity() - 1, family.infinity() + 1)))
            }
            Family::Decimal | Family::Rational | Family::Irrational => search.cells(family, None),
            Family::Local(calendar) | Family::Zoned(calendar) => {
                let span = calendar.period().map(|period| (0, period));
                match calendar.step() {
                    Some(step) => search.steps(family, step, span.map(|(start, end)| (start, end - step))),
                    None => search.cells(family, span),
                }
            }
            _ => is_known &= strings::search(&mut search, family).is_some(),
        }
    }
    (is_known || search.is_done()).then(|| search.found.into_iter().collect())
}

fn zones(family: Family) -> std::ops::RangeInclusive<i16> {
    if matches!(family, Family::Zoned(_)) { -MAX_ZONE..=MAX_ZONE } else { 0..=0 }
}

impl Search<'_> {
    fn is_done(&self) -> bool {
        self.found.len() >= self.limit
    }

    /// Keeps the value if it is one of those sought. Tells whether there are enough now.
    pub fn offer(&mut self, value: Value) -> bool {
        if !self.is_done() && self.ranges.iter().all(|range| range.contains(&value)) {
            self.found.insert(value);
        }
        self.is_done()
    }

    /// The places at which membership may change, in order, with some others.
    fn bounds(&self, others: impl IntoIterator<Item = i64>) -> Vec<RBig> {
        let places = self
            .leaves
            .iter()
            .filter_map(|leaf| if let Range::Above(place, _) = leaf { Some(place.clone()) } else { None });
        let mut bounds: Vec<_> = places.chain(others.into_iter().chain([0]).map(RBig::from)).collect();
        bounds.sort_unstable();
        bounds.dedup();
        bounds
    }

    /// For a family whose values are a step apart, within a span that includes its ends.
    fn steps(&mut self, family: Family, step: i64, span: Option<(i64, i64)>) {
        let reach =
            if matches!(family, Family::Zoned(_)) { self.per_cell / zones(family).len() } else { self.per_cell };
        for bound in self.bounds(span.into_iter().flat_map(|(start, end)| [start, end])) {
            let nearest = (bound / RBig::from(step)).floor();
            // A zone moves a day by less than two steps.
            for offset in (0..reach as i64 + 4).flat_map(|distance| [distance, -1 - distance]) {
                let place = RBig::from((&nearest + offset) * step);
                let in_zone = |zone| Value::Point(family, &place - RBig::from(60 * i64::from(zone)), zone);
                if span.is_none_or(|(start, end)| place >= start.into() && place <= end.into())
                    && zones(family).any(|zone| self.offer(in_zone(zone)))
                {
                    return;
                }
            }
        }
    }

    /// For a family with values between any two others, within a span that leaves out its end.
    fn cells(&mut self, family: Family, span: Option<(i64, i64)>) {
        let widest = 60 * i64::from(MAX_ZONE);
        let bounds = self.bounds(span.into_iter().flat_map(|(start, end)| [start - widest, start, end, end + widest]));
        let (first, last) = (&bounds[0] - RBig::ONE, &bounds[bounds.len() - 1] + RBig::ONE);
        let bounds = [vec![first], bounds, vec![last]].concat();
        let count = if matches!(family, Family::Zoned(_)) && span.is_none() {
            self.per_cell / zones(family).len()
        } else {
            self.per_cell
        };
        // At most one in ten is an integer.
        let count = 2 * count + 2;
        for ends in bounds.windows(2) {
            let mut unit = RBig::ONE / RBig::from(10);
            while &unit * RBig::from(count + 3) > &ends[1] - &ends[0] {
                unit /= RBig::from(10);
            }
            let start = RBig::from((&ends[0] / &unit).floor())
                + RBig::ONE / RBig::from(if family == Family::Rational { 3 } else { 1 });
            for place in (1..=count).map(|index| (&start + RBig::from(index)) * &unit).chain([ends[0].clone()]) {
                let is_own =
                    !matches!(family, Family::Decimal | Family::Rational) || Family::of_number(&place) == family;
                let is_in_span = |zone: &i16| {
                    span.is_none_or(|(start, end)| {
                        (start.into()..end.into()).contains(&(&place + RBig::from(60 * i64::from(*zone))))
                    })
                };
                if is_own
                    && zones(family)
                        .filter(is_in_span)
                        .any(|zone| self.offer(Value::Point(family, place.clone(), zone)))
                {
                    return;
                }
            }
        }
    }
}
