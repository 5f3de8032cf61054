use crate::model::{Id, Triple};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Sets of names for one thing. A graph stores only the first of each set, which stands for all of them as a
/// subject and as an object.
#[derive(Clone, Default)]
pub struct Equalities {
    representatives: Arc<FxHashMap<Id, Id>>,
    /// By representative, which is among them.
    sets: Arc<FxHashMap<Id, Vec<Id>>>,
}

impl Equalities {
    pub fn is_empty(&self) -> bool {
        self.sets.is_empty()
    }

    #[inline]
    pub fn representative(&self, name: Id) -> Id {
        if self.is_empty() { name } else { self.representatives.get(&name).copied().unwrap_or(name) }
    }

    /// All the names that it stands for; none if it has no other.
    pub fn names(&self, representative: Id) -> &[Id] {
        self.sets.get(&representative).map_or(&[], Vec::as_slice)
    }

    /// All the names that a stored one stands for, itself among them.
    #[inline]
    pub fn spelled<'a>(&'a self, stored: &'a Id) -> &'a [Id] {
        let set = if self.is_empty() { None } else { self.sets.get(stored) };
        set.map_or(std::slice::from_ref(stored), Vec::as_slice)
    }

    pub fn representatives(&self) -> impl Iterator<Item = Id> {
        self.sets.keys().copied()
    }

    #[inline]
    pub fn stored(&self, [subject, predicate, object]: Triple) -> Triple {
        [self.representative(subject), predicate, self.representative(object)]
    }

    /// The triples that a stored one stands for. An end that is `given` keeps that name.
    pub fn spellings(
        &self,
        [subject, predicate, object]: Triple,
        given: [Option<Id>; 2],
    ) -> impl Iterator<Item = Triple> {
        let names = move |stored: Id, given: Option<Id>| {
            let set = self.sets.get(&stored).filter(|_| given.is_none());
            set.into_iter().flatten().copied().chain(set.is_none().then(|| given.unwrap_or(stored)))
        };
        names(subject, given[0])
            .flat_map(move |subject| names(object, given[1]).map(move |object| [subject, predicate, object]))
    }

    /// Tells whether they were apart. The smaller set moves.
    pub fn merge(&mut self, a: Id, b: Id) -> bool {
        let mut both = [a, b].map(|name| self.representative(name));
        if both[0] == both[1] {
            return false;
        }
        both.sort_by_key(|name| std::cmp::Reverse(self.sets.get(name).map_or(1, Vec::len)));
        let [kept, gone] = both;
        let sets = Arc::make_mut(&mut self.sets);
        let moved = sets.remove(&gone).unwrap_or_else(|| vec![gone]);
        Arc::make_mut(&mut self.representatives).extend(moved.iter().map(|&name| (name, kept)));
        sets.entry(kept).or_insert_with(|| vec![kept]).extend(moved);
        true
    }

    /// Lets each of the names that it stands for stand for itself again.
    pub fn split(&mut self, representative: Id) {
        let names = Arc::make_mut(&mut self.sets).remove(&representative).unwrap_or_default();
        names.iter().for_each(|name| _ = Arc::make_mut(&mut self.representatives).remove(name));
    }
}
