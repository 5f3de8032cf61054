//! Finding texts that meet patterns and limits on their length, by a search through the patterns' automata.

use super::range::has_language;
use super::sample::Search;
use super::{Family, Range, Value};
use annolog_core::model::xml;
use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::{Anchored, Input, MatchKind};
use regex_syntax::hir::{Class, Hir, HirKind};
use rustc_hash::FxHashMap;
use std::ops::RangeInclusive;

/// The texts that one search may try beyond those that it is asked for. It takes some tenths of a second.
const EFFORT: usize = 2_000_000;
const CACHE_BYTES: usize = 64 << 20;

pub struct Pattern {
    regex: regex::Regex,
    automaton: DFA,
    /// The sets of characters that it tells apart.
    sets: Vec<Vec<RangeInclusive<char>>>,
}

impl Pattern {
    pub(super) fn new(facet: &str) -> Option<Self> {
        let text = annolog_core::model::Pattern::translate_facet(facet)?;
        // Clearing the cache would renumber the states that a search holds, so it fails instead.
        let config =
            DFA::config().match_kind(MatchKind::All).cache_capacity(CACHE_BYTES).minimum_cache_clear_count(Some(0));
        let (regex, mut sets) = (regex::Regex::new(&text).ok()?, Vec::new());
        character_sets(&regex_syntax::parse(&text).ok()?, &mut sets);
        Some(Self { regex, automaton: DFA::builder().configure(config).build(&text).ok()?, sets })
    }

    pub(super) fn is_match(&self, text: &str) -> bool {
        self.regex.is_match(text)
    }
}

fn character_sets(pattern: &Hir, sets: &mut Vec<Vec<RangeInclusive<char>>>) {
    match pattern.kind() {
        HirKind::Literal(text) => sets.extend(String::from_utf8_lossy(&text.0).chars().map(|only| vec![only..=only])),
        HirKind::Class(Class::Unicode(class)) => {
            sets.push(class.iter().map(|range| range.start()..=range.end()).collect())
        }
        other => other.subs().iter().for_each(|part| character_sets(part, sets)),
    }
}

/// The characters in groups that no pattern tells apart, with at most `count` in each.
fn alphabet(patterns: &[&Pattern], last: char, count: usize) -> Vec<Vec<char>> {
    let sets: Vec<_> = patterns.iter().flat_map(|pattern| &pattern.sets).collect();
    let ends =
        sets.iter().copied().flatten().flat_map(|range| [u32::from(*range.start()), u32::from(*range.end()) + 1]);
    let mut cuts: Vec<_> = ends.chain([0, u32::from(last) + 1]).collect();
    cuts.sort_unstable();
    cuts.dedup();
    let mut groups = FxHashMap::<Vec<bool>, Vec<char>>::default();
    for ends in cuts.windows(2) {
        let members =
            (ends[0]..ends[1]).filter_map(char::from_u32).filter(|&own| last < char::MAX || xml::is_char(own));
        let Some(first) = members.clone().next() else { continue };
        let has_first = |set: &&Vec<RangeInclusive<char>>| {
            set.get(set.partition_point(|range| *range.end() < first)).is_some_and(|range| range.contains(&first))
        };
        let group = groups.entry(sets.iter().map(has_first).collect()).or_default();
        group.extend(members.take(count - group.len()));
    }
    groups.into_values().collect()
}

/// Several patterns' automata, run side by side.
struct Product<'a> {
    patterns: &'a [&'a Pattern],
    caches: Vec<Cache>,
    states: Vec<Vec<LazyStateID>>,
    numbers: FxHashMap<Vec<LazyStateID>, usize>,
}

impl<'a> Product<'a> {
    /// Its first state is 0.
    fn new(patterns: &'a [&'a Pattern]) -> Option<Self> {
        let mut caches: Vec<_> = patterns.iter().map(|pattern| pattern.automaton.create_cache()).collect();
        let input = Input::new("").anchored(Anchored::Yes);
        let starts =
            patterns.iter().zip(&mut caches).map(|(own, cache)| own.automaton.start_state_forward(cache, &input).ok());
        let start: Vec<_> = starts.collect::<Option<_>>()?;
        Some(Self { patterns, caches, states: vec![start.clone()], numbers: FxHashMap::from_iter([(start, 0)]) })
    }

    fn next(&mut self, state: usize, character: char) -> Option<usize> {
        let mut next = self.states[state].clone();
        for ((own, pattern), cache) in next.iter_mut().zip(self.patterns).zip(&mut self.caches) {
            for byte in character.encode_utf8(&mut [0; 4]).bytes() {
                *own = pattern.automaton.next_state(cache, *own, byte).ok()?;
            }
        }
        Some(*self.numbers.entry(next).or_insert_with_key(|next| {
            self.states.push(next.clone());
            self.states.len() - 1
        }))
    }

    /// Whether each pattern matches a text that ends here.
    fn matches(&mut self, state: usize) -> Option<Vec<bool>> {
        let parts = self.states[state].iter().zip(self.patterns).zip(&mut self.caches);
        parts
            .map(|((&own, pattern), cache)| Some(pattern.automaton.next_eoi_state(cache, own).ok()?.is_match()))
            .collect()
    }
}

/// Offers the family's texts, the shortest first, until there are enough or no more. `None` if it gave up.
pub(super) fn search(search: &mut Search<'_>, family: Family) -> Option<()> {
    if family != Family::Tagged {
        return search_in(search, family, "");
    }
    // A subtag that no range names makes a tag that only the range before it, and wider ones, match.
    let ranges = search
        .leaves
        .iter()
        .filter_map(|leaf| if let Range::Language(range) = leaf { Some(range.as_str()) } else { None });
    let languages: Vec<_> = ranges.chain(["x"]).map(|range| format!("{range}-\0")).collect();
    languages.iter().try_for_each(|language| search_in(search, family, language))
}

fn search_in(search: &mut Search<'_>, family: Family, language: &str) -> Option<()> {
    let (mut patterns, mut lengths, ranges) = (Vec::new(), vec![0], search.ranges);
    for &leaf in &search.leaves {
        match leaf {
            Range::Pattern(pattern) if matches!(family, Family::String | Family::Tagged | Family::Uri) => {
                patterns.push(&**pattern)
            }
            &Range::Long(length) => lengths.push(length),
            _ => {}
        }
    }
    lengths.sort_unstable();
    lengths.dedup();
    let may_hold = |length: usize, matches: &[bool]| {
        let leaf = |leaf: &Range| match leaf {
            &Range::Long(least) => Some(length >= least),
            Range::Language(range) => Some(has_language(range, language)),
            Range::Pattern(own) => {
                matches.get(patterns.iter().position(|&other| std::ptr::eq(other, &**own))?).copied()
            }
            _ => leaf.throughout(family),
        };
        ranges.iter().all(|range| range.evaluate(&leaf) != Some(false))
    };
    // From the start of the last cell that may hold a text, a shorter one in the same state does all that a longer does.
    let Some(cell) = lengths.iter().rposition(|&length| may_hold(length, &[])) else { return Some(()) };
    let (last_start, too_long) = (lengths[cell], lengths.get(cell + 1).copied().unwrap_or(usize::MAX));
    let last = if matches!(family, Family::Hex | Family::Base64) { '\u{FF}' } else { char::MAX };
    let (alphabet, mut product) = (alphabet(&patterns, last, search.per_cell), Product::new(&patterns)?);

    // Each text is its state, its length, its last character and the text before that.
    let (mut texts, mut visits) = (vec![(0, 0, '\0', 0)], FxHashMap::<_, usize>::default());
    let mut index = 0;
    while let Some(&(state, length, ..)) = texts.get(index) {
        if may_hold(length, &product.matches(state)?) {
            let backwards = std::iter::successors(Some(texts[index]), |text| Some(texts[text.3])).take(length);
            let text: String = backwards.map(|text| text.2).collect::<Vec<_>>().into_iter().rev().collect();
            let tags = (0..if language.is_empty() { 1 } else { search.per_cell })
                .map(|n| language.replace('\0', &format!("\0{n}")));
            if tags.into_iter().any(|tag| search.offer(Value::Text(family, text.as_str().into(), tag.into()))) {
                return Some(());
            }
        }
        for group in alphabet.iter().filter(|_| length + 1 < too_long) {
            let next = product.next(state, group[0])?;
            let count = visits.entry((next, last_start.min(length + 1))).or_default();
            let more = &group[..group.len().min(search.per_cell - *count)];
            *count += more.len();
            texts.extend(more.iter().map(|&character| (next, length + 1, character, index)));
        }
        if texts.len() > EFFORT + 4 * search.per_cell {
            return None;
        }
        index += 1;
    }
    Some(())
}
