//! Ranking the candidates for one hidden end.
//!
//! Rules are tried from the best down. Once no newcomer can reach the top, only the candidates whose places are still open are
//! followed, and once there are none the rest of the rules are left out. So the result is that of trying them all.

use super::Scoring;
use super::book::{Chapter, Scored};
use super::matcher::Matcher;
use annolog_core::budget::Budget;
use annolog_core::graph::{GO_ON, Graph};
use annolog_core::model::{Dictionary, Id};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A noisy-or takes so many rules.
const BEST_RULES: usize = 5;

/// Scores are not negative, so their bits are in their order.
type Key = SmallVec<[u64; 4]>;

pub(super) struct Ranked {
    pub entity: Id,
    pub score: f64,
    /// The position of its best rule.
    pub rule: usize,
    /// Exact ties take the middle of their ranks.
    pub rank: f64,
}

pub(super) struct Ranker<'a> {
    pub graph: &'a Graph,
    pub terms: &'a Dictionary,
    pub top: usize,
    pub scoring: Scoring,
    pub budget: &'a Budget,
}

/// What a candidate's rules so far come to.
struct Support {
    key: Key,
    best: u32,
    last: u32,
}

fn noisy_or(scores: impl Iterator<Item = f64>) -> f64 {
    1.0 - scores.take(BEST_RULES).map(|own| 1.0 - own).product::<f64>()
}

impl Support {
    fn scores(&self) -> impl Iterator<Item = f64> {
        self.key.iter().map(|&bits| f64::from_bits(bits))
    }
}

impl Ranker<'_> {
    /// The top candidates, and those that tie with the last of them. `given` has the known end, and both to score one triple.
    pub fn rank(&self, chapter: &Chapter, given: [Option<Id>; 2], is_wanted: impl Fn(Id) -> bool) -> Vec<Ranked> {
        let hidden = usize::from(given[0].is_some());
        let positions = chapter.open_to(given[1 - hidden].unwrap_or_default(), 2 - 2 * hidden, self.graph);
        // `None` is a candidate that is not wanted.
        let (mut found, mut open) = (FxHashMap::<Id, Option<Support>>::default(), None::<Vec<Id>>);
        let (mut next_look, mut previous) = (8, f64::INFINITY);
        for (tried, &position) in positions.iter().enumerate() {
            let Scored { rule, score, .. } = &chapter.rules[position as usize];
            if tried >= next_look && *score < previous {
                (open, next_look) = (self.undecided(&found, *score), tried + tried / 2);
            }
            previous = *score;
            let mut note = |subject, object| {
                let entity = [subject, object][hidden];
                let fresh = || is_wanted(entity).then(|| Support { key: Key::new(), best: position, last: u32::MAX });
                if let Some(own) = found.entry(entity).or_insert_with(fresh).as_mut().filter(|own| own.last != position)
                {
                    own.last = position;
                    own.key.extend(
                        (self.scoring == Scoring::Max || own.key.len() < BEST_RULES).then_some(score.to_bits()),
                    );
                }
                GO_ON
            };
            let matcher = Matcher { rule, graph: self.graph, budget: self.budget };
            match &open {
                Some(open) if open.is_empty() => break,
                Some(open) => matcher.heads_among(given, open, &mut note),
                None => _ = matcher.heads(given, &mut note),
            }
        }
        let (mut ranked, mut all) = (Vec::new(), self.sorted(&found));
        for ties in all.chunk_by_mut(|a, b| (a.0, &a.2.key) == (b.0, &b.2.key)) {
            let rank = ranked.len() as f64 + (ties.len() + 1) as f64 / 2.0;
            ties.sort_unstable_by_key(|own| self.terms.encoded(own.1));
            ranked.extend(ties.iter().map(|own| Ranked {
                entity: own.1,
                score: own.0,
                rule: own.2.best as usize,
                rank,
            }));
            if ranked.len() >= self.top {
                break;
            }
        }
        ranked
    }

    /// The best first, each with its score.
    fn sorted<'f>(&self, found: &'f FxHashMap<Id, Option<Support>>) -> Vec<(f64, Id, &'f Support)> {
        let score = |own: &Support| {
            if self.scoring == Scoring::Max { f64::from_bits(own.key[0]) } else { noisy_or(own.scores()) }
        };
        let mut all = Vec::from_iter(
            found.iter().filter_map(|(&entity, own)| Some((score(own.as_ref()?), entity, own.as_ref()?))),
        );
        all.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then_with(|| b.2.key.cmp(&a.2.key)));
        all
    }

    /// The candidates whose places rules with at most this score could still change. `None` if that is anyone.
    fn undecided(&self, found: &FxHashMap<Id, Option<Support>>, score: f64) -> Option<Vec<Id>> {
        let all = (found.len() >= self.top).then(|| self.sorted(found))?;
        let (least, _, last) = *all.get(self.top - 1)?;
        Some(if self.scoring == Scoring::Max {
            let near = &all[..all.partition_point(|own| own.2.key >= last.key)];
            near.chunk_by(|a, b| a.2.key == b.2.key).filter(|ties| ties.len() > 1).flatten().map(|own| own.1).collect()
        } else {
            let could_reach =
                |scores: &mut dyn Iterator<Item = f64>| noisy_or(scores.chain(std::iter::repeat(score))) >= least;
            (!could_reach(&mut std::iter::empty())).then_some(())?;
            all.iter()
                .filter(|own| own.2.key.len() < BEST_RULES && could_reach(&mut own.2.scores()))
                .map(|own| own.1)
                .collect()
        })
    }
}
