//! The statements whose subjects one worker owns.

use crate::data::{Bound, Claim, Fact, Key, Triple};
use crate::terms::Id;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// Something for each key, in a list that a dataflow can hold on to.
pub type ByKey<T> = FxHashMap<Key, Rc<Vec<T>>>;
/// A subject and an object.
pub type Pair = [Id; 2];

#[derive(Clone, Default)]
pub struct Store {
    pub plain: Plain,
    /// In order.
    pub facts: Vec<Fact>,
}

impl Store {
    pub fn facts_about(&self, triple: Triple) -> &[Fact] {
        let rest = &self.facts[self.facts.partition_point(|fact| fact.triple < triple)..];
        &rest[..rest.partition_point(|fact| fact.triple == triple)]
    }

    pub fn tidy(&mut self) {
        self.plain.tidy();
        self.facts.sort_unstable();
        self.facts.dedup();
    }

    /// Those that have a bound at some step.
    pub fn triples(&self, has_key: &impl Fn(Key) -> bool) -> impl Iterator<Item = Triple> {
        let annotated = self.facts.iter().map(|fact| fact.triple);
        self.plain.triples(has_key).chain(annotated.filter(|&triple| has_key(Key::of(triple))))
    }
}

/// Triples that are true and static. Each list is sorted, once it is [tidy](Self::tidy).
#[derive(Clone, Default)]
pub struct Plain(pub ByKey<Pair>);

impl Plain {
    pub fn push(&mut self, triple @ [subject, _, object]: Triple) {
        Rc::make_mut(self.0.entry(Key::of(triple)).or_default()).push([subject, object]);
    }

    pub fn tidy(&mut self) {
        for pairs in self.0.values_mut().filter(|pairs| !pairs.is_sorted_by(|a, b| a < b)).map(Rc::make_mut) {
            pairs.sort_unstable();
            pairs.dedup();
            pairs.shrink_to_fit();
        }
    }

    pub fn retain(&mut self, mut keeps: impl FnMut(Triple) -> bool) {
        for (key, pairs) in &mut self.0 {
            Rc::make_mut(pairs).retain(|&[subject, object]| keeps([subject, key.predicate, object]));
        }
        self.0.retain(|_, pairs| !pairs.is_empty());
    }

    pub fn contains(&self, triple @ [subject, _, object]: Triple) -> bool {
        self.0.get(&Key::of(triple)).is_some_and(|pairs| pairs.binary_search(&[subject, object]).is_ok())
    }

    pub fn triples(&self, has_key: &impl Fn(Key) -> bool) -> impl Iterator<Item = Triple> {
        let lists = self.0.iter().filter(|own| has_key(*own.0));
        lists.flat_map(|(key, pairs)| pairs.iter().map(|&[subject, object]| [subject, key.predicate, object]))
    }

    pub fn len(&self) -> usize {
        self.0.values().map(|pairs| pairs.len()).sum()
    }
}

/// What holds at every step before any rule has run.
#[derive(Clone, Default)]
pub struct Base {
    pub plain: Plain,
    /// Sorted. Each has whether it is static.
    pub graded: ByKey<(Pair, Bound, bool)>,
}

impl Base {
    /// They must come in order, unless nothing is to be looked up.
    pub fn push(&mut self, Claim { triple: triple @ [subject, _, object], bound }: Claim, is_static: bool) {
        Rc::make_mut(self.graded.entry(Key::of(triple)).or_default()).push(([subject, object], bound, is_static));
    }

    /// Its bound, and whether that is static.
    pub fn get(&self, triple @ [subject, _, object]: Triple) -> (Bound, bool) {
        let graded = || {
            let list = self.graded.get(&Key::of(triple))?;
            let (_, bound, is_static) = list[list.binary_search_by_key(&[subject, object], |own| own.0).ok()?];
            Some((bound, is_static))
        };
        if self.plain.contains(triple) { (Bound::TRUE, true) } else { graded().unwrap_or((Bound::UNKNOWN, false)) }
    }

    pub fn graded(&self) -> impl Iterator<Item = Claim> {
        self.graded.iter().flat_map(|(key, list)| {
            list.iter().map(|&([subject, object], bound, _)| Claim { triple: [subject, key.predicate, object], bound })
        })
    }
}
