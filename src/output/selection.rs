//! Which triples and spans the output has, and in which order.

use crate::engine::stated;
use crate::eval::Timeline;
use crate::graph::triple;
use crate::inference::Inference;
use crate::model::{Bound, Evidence, Id, Span, Step, Triple};
use rayon::prelude::*;

/// Triples in the order of their text, which owes nothing to the order of the input.
pub(super) struct Selection {
    /// The terms that occur, in order.
    pub terms: Vec<Id>,
    /// As positions in `terms`.
    ranked: Vec<Triple>,
}

impl Selection {
    pub fn into_triples(self) -> impl Iterator<Item = Triple> {
        self.ranked.into_iter().map(move |ranks| ranks.map(|rank| self.terms[rank as usize]))
    }
}

impl Inference {
    /// With `all`, every triple that is ever known. Otherwise those that may differ from the input.
    pub(super) fn select(&self, all: bool) -> Selection {
        let mut triples = Vec::new();
        for (predicate, relation) in self.history.triples().relations() {
            let plain = self.statements.plain.relation(predicate).filter(|_| !all);
            if self.view.is_some() {
                let stored = relation.entries().map(|(pair, _)| triple(predicate, pair));
                let is_shown =
                    |&triple: &Triple| (all || !self.statements.plain.get(triple).is_known()) && self.shows(triple);
                triples.extend(
                    stored.flat_map(|triple| self.history.equalities.spellings(triple, [None; 2])).filter(is_shown),
                );
                continue;
            }
            // Plain triples are known at every step, so a relation of the same size has nothing else.
            if plain.is_none_or(|plain| plain.len() < relation.len()) {
                triples.reserve(relation.len() - plain.map_or(0, |plain| plain.len()));
                let pairs = relation.entries().map(|(pair, _)| pair);
                triples.extend(
                    pairs
                        .filter(|&pair| plain.is_none_or(|plain| !plain.get(pair).is_known()))
                        .map(|pair| triple(predicate, pair)),
                );
            }
        }
        // A plain triple keeps its bound, but its evidence may be news.
        triples.extend(
            self.statements
                .gained
                .iter()
                .map(|entry| entry.0)
                .filter(|&triple| !all && self.statements.plain.get(triple).is_known()),
        );
        let mut rank = vec![Id::MAX; self.terms.len() as usize];
        triples.iter().flatten().for_each(|&id| rank[id as usize] = 0);
        let mut terms: Vec<Id> = (0..self.terms.len()).filter(|&id| rank[id as usize] == 0).collect();
        terms.par_sort_unstable_by(|&a, &b| self.terms.encoded(a).cmp(self.terms.encoded(b)));
        terms.iter().zip(0..).for_each(|(&id, position)| rank[id as usize] = position);
        triples.par_iter_mut().for_each(|triple| *triple = triple.map(|id| rank[id as usize]));
        triples.par_sort_unstable_by_key(|&[s, p, o]| (u64::from(s) << 32 | u64::from(p), o));
        Selection { terms, ranked: triples }
    }

    /// With `all`, the triple's spans. Otherwise only where its bound is not the one that the input gives it.
    pub(super) fn spans(&self, triple: Triple, all: bool) -> Vec<(Span, Bound)> {
        if !all && !self.statements.gained.is_empty() && self.statements.plain.get(triple).is_known() {
            return Vec::new();
        }
        let facts = if all { &[][..] } else { self.statements.facts_about(triple) };
        if facts.is_empty() {
            return self.history.spans(triple);
        }
        let (stated, inferred): (_, Vec<_>) = (stated(facts), self.history.stretches(triple).collect());
        let mut steps: Vec<Step> = stated.iter().map(|s| s.0).chain(inferred.iter().map(|s| s.0)).collect();
        steps.sort_unstable();
        steps.dedup();
        self.history.join_spans(steps.into_iter().map(|step| {
            let bound = value_at(&inferred, step);
            (step, if value_at(&stated, step) == Some(bound) { Bound::UNKNOWN } else { bound })
        }))
    }

    /// What paths added to, or with `all` any annotated evidence. As `all` has to load back to the same bounds, it
    /// leaves out evidence whose own bound would change them.
    pub(super) fn evidence(&self, triple: Triple, all: bool) -> Option<Evidence> {
        let statements = &self.statements;
        let stated = || statements.stated_evidence(triple).filter(|_| all && !statements.plain.get(triple).is_known());
        let agrees = |evidence: &Evidence| {
            self.history.stretches(triple).all(|(_, bound)| bound.is_within(evidence.bound(statements.horizon)))
        };
        statements.gained_evidence(triple).or_else(stated).filter(|evidence| !all || agrees(evidence))
    }

    /// The first and last step as the output gives them: neither, if the span is the whole run.
    pub(super) fn ends(&self, span: Span) -> (Option<Step>, Option<Step>) {
        let is_whole = span.from == 0 && span.until.is_none_or(|until| until == self.history.last_step);
        if is_whole { (None, None) } else { (Some(span.from), span.until) }
    }
}

/// `stretches` start at step 0.
fn value_at<T: Copy>(stretches: &[(Step, T)], step: Step) -> T {
    stretches[stretches.partition_point(|stretch| stretch.0 <= step) - 1].1
}
