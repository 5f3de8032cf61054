//! Windows in explanations: the spans that fill one, and the gap that keeps one from matching.

use super::derived::Match;
use super::miss::Search;
use super::node::{Kind, Node, NodeId};
use super::prove::Prover;
use super::record::Moment;
use annolog_core::model::{Bound, Clock, Span, Step, Triple, Value};
use annolog_engine::History;
use annolog_engine::eval::Timeline;
use annolog_program::{Arg, Head, Reach, Window};

/// More spans than this are counted, and not proved.
const SPANS_SHOWN: usize = 4;

impl<'a> Moment<'a> {
    /// The steps at which a match can have given the head for this one, the latest first. Of like steps it gives one.
    pub fn steps_behind(self, head: &Head, triple: Triple, first: Step) -> impl Iterator<Item = Step> + use<'a> {
        let (last, journal) = (self.step - head.delay, &self.record.journal);
        let first = last.saturating_sub(head.hold.length()).max(first).max(self.record.first_step());
        let before = move |&step: &Step| match &journal.held {
            Some(held) => held[..held.partition_point(|&own| own < (triple, step))]
                .last()
                .filter(|own| own.0 == triple)
                .map(|own| own.1),
            None => journal.attempts[self.record.settled(step).attempt].step.checked_sub(1),
        };
        std::iter::successors(Some(last), move |step| before(step).filter(|&earlier| earlier >= first))
    }
}

/// The steps of a window at `now`. `None` if all are before step 0.
fn steps(now: Step, ago: Step, width: Step) -> Option<Span> {
    now.checked_sub(ago).map(|last| Span { from: last.saturating_sub(width), until: Some(last) })
}

/// The parts of the triple's spans that lie within these steps.
fn spans_within(history: &History, triple: Triple, steps: Span) -> Vec<(Span, Bound)> {
    let cut = |(span, bound): (Span, Bound)| {
        let (from, until) = (span.from.max(steps.from), span.until.into_iter().chain(steps.until).min());
        (Some(from) <= until).then_some((Span { from, until }, bound))
    };
    history.spans(triple).into_iter().filter_map(cut).collect()
}

/// The last step up to `now` at which the triple is true.
fn last_true(history: &History, triple: Triple, now: Step) -> Option<Step> {
    let spans = spans_within(history, triple, Span { from: 0, until: Some(now) });
    spans.into_iter().rfind(|own| own.1 == Bound::TRUE)?.0.until
}

/// The last stretch of these steps in which the triple's bound is not `within` this one, in words.
fn gap(history: &History, triple: Triple, steps: Span, within: Bound, clock: &Clock) -> Option<String> {
    let (mut last, mut from) = (steps.until?, steps.from);
    for (span, _) in spans_within(history, triple, steps).into_iter().rev().filter(|own| own.1.is_within(within)) {
        if span.until < Some(last) {
            from = span.end()?;
            break;
        }
        last = span.from.checked_sub(1).filter(|&before| before >= steps.from)?;
    }
    let fault =
        if within == Bound::TRUE { "does not hold".into() } else { format!("is not known to be within {within}") };
    Some(format!("{fault} {}", clock.during(Span { from, until: Some(last) })))
}

impl<'a> Prover<'a> {
    /// What the window had before the present step.
    pub fn filling(&mut self, window: &Window, Match { rule, at, row, .. }: Match<'_, 'a>) -> Vec<NodeId> {
        let (history, clock, own) =
            (self.result.history, self.result.job.statements.clock, Arg::triple(window.pattern.terms, row, self.terms));
        let trigger =
            if let Reach::Since(atom) = &window.reach { Arg::triple(atom.terms, row, self.terms) } else { None };
        let key = (window.relation, [own, trigger], at.step);
        if let Some(&known) = self.fillings.get(&key) {
            return vec![known];
        }
        let past = match window.reach {
            Reach::Steps { ago: 0, width, .. } => steps(at.step, 1, width - 1),
            Reach::Steps { ago, width, .. } => steps(at.step, ago, width),
            Reach::Since(_) => at
                .step
                .checked_sub(1)
                .and_then(|last| Some(Span { from: last_true(history, trigger?, last)?, until: Some(last) })),
        };
        let (mut spans, mut children) =
            (own.zip(past).map(|(own, past)| spans_within(history, own, past)).unwrap_or_default(), Vec::new());
        if let Reach::Steps { is_always: false, .. } = window.reach {
            let best = [|own: Bound| own.lower, |own: Bound| own.upper]
                .map(|end| spans.iter().max_by_key(|span| end(span.1)).copied());
            let reads_upper = window.pattern.upper.is_some() || window.pattern.within.upper < Bound::TRUE.upper;
            spans.retain(|span| best[..if reads_upper { 2 } else { 1 }].contains(&Some(*span)));
        }
        let mut cite = |triple: Triple, step: Step| {
            children.extend((step >= at.record.first_step()).then(|| self.premise(triple, at.record.settled(step))));
        };
        trigger.zip(past).into_iter().for_each(|(trigger, past)| cite(trigger, past.from));
        own.into_iter().for_each(|own| spans.iter().take(SPANS_SHOWN).for_each(|span| cite(own, span.0.from)));
        let mut held = Vec::from_iter(spans.iter().take(SPANS_SHOWN).map(|span| clock.during(span.0)));
        held.extend((spans.len() > SPANS_SHOWN).then(|| format!("in {} more spans", spans.len() - SPANS_SHOWN)));
        let held = if held.is_empty() {
            "nothing is known of it in those steps".into()
        } else {
            format!("it held {}", held.join(", "))
        };
        let clause = self.printer(rule, row).window(window);
        let node = Node { children, ..Node::new(Kind::Window, format!("{clause}: {held}")) };
        let node = self.add(Node { clause: Some(clause), ..node });
        vec![*self.fillings.entry(key).or_insert(node)]
    }
}

impl Search<'_> {
    /// Why the window does not match for a triple that the pattern matches at some time.
    pub fn gap_in(&self, window: &Window, row: &[Value]) -> Option<String> {
        let (history, now, clock, within) =
            (self.history, self.at.step, self.world.statements.clock, window.pattern.within);
        let name = |triple: Triple| self.printer.pattern(triple.map(Arg::Constant));
        let describe = |triple: Triple| match &window.reach {
            Reach::Since(atom) => {
                let triggers = self.candidates(atom, row).into_iter();
                let Some((from, trigger)) = triggers.filter_map(|own| Some((last_true(history, own, now)?, own))).max()
                else {
                    return Some("what it follows has not been true yet".into());
                };
                let gap = gap(history, triple, Span { from, until: Some(now) }, within, &clock)?;
                Some(format!("{} was last true at {}, and {} {gap}", name(trigger), clock.name(from), name(triple)))
            }
            &Reach::Steps { ago, width, is_always } => {
                let Some(steps) = steps(now, ago, width).filter(|_| !is_always || now >= ago.saturating_add(width))
                else {
                    return Some(format!("it reaches back before {}, when nothing is known", clock.name(0)));
                };
                let spans = history.spans(triple).into_iter().filter(|own| own.1.is_within(within));
                let nearest = spans.map(|own| own.0).min_by_key(|span| {
                    span.from.saturating_sub(now).max(now.saturating_sub(span.until.unwrap_or(now)))
                });
                let elsewhere = nearest
                    .filter(|_| !is_always)
                    .map_or(String::new(), |span| format!("; it holds {}", clock.during(span)));
                Some(format!("{} {}{elsewhere}", name(triple), gap(history, triple, steps, within, &clock)?))
            }
        };
        self.candidates(&window.pattern, row).into_iter().find_map(describe)
    }
}
