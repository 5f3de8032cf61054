use super::{Flow, Index, Pair, Part, unpair};
use crate::model::{Bound, Id, Key, vocab};
use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};

/// A fixed set of (subject, object) pairs with their bounds. Cloning is cheap; bounds are copied when written.
#[derive(Clone)]
pub(crate) struct Run {
    orders: Arc<Orders>,
    bounds: Bounds,
}

struct Orders {
    by_subject: Index,
    by_object: OnceLock<Box<Index>>,
}

#[derive(Clone)]
enum Bounds {
    Same(Bound),
    /// In the order of `by_subject`.
    Each(Arc<Vec<Bound>>),
}

impl Run {
    fn new(by_subject: Index, bounds: Bounds) -> Self {
        Self { orders: Arc::new(Orders { by_subject, by_object: OnceLock::new() }), bounds }
    }

    /// `pairs` are sorted and distinct.
    pub fn certain(pairs: &[Pair]) -> Self {
        Self::new(Index::from_sorted(pairs), Bounds::Same(Bound::TRUE))
    }

    /// `entries` are sorted, and their pairs distinct.
    pub fn from_sorted(entries: impl IntoIterator<Item = (Pair, Bound)>) -> Self {
        let mut index = Index::default();
        let mut first = None;
        let mut each = Vec::new();
        for (pair, bound) in entries {
            let first = *first.get_or_insert(bound);
            if bound != first || !each.is_empty() {
                each.resize(index.len(), first);
                each.push(bound);
            }
            let (subject, object) = unpair(pair);
            index.push(subject, object);
        }
        let bounds =
            if each.is_empty() { Bounds::Same(first.unwrap_or(Bound::TRUE)) } else { Bounds::Each(Arc::new(each)) };
        Self::new(index.finish(), bounds)
    }

    pub fn len(&self) -> usize {
        self.by_subject().len()
    }

    #[inline]
    pub fn by_subject(&self) -> &Index {
        &self.orders.by_subject
    }

    /// Built when first asked for.
    #[inline]
    pub fn by_object(&self) -> &Index {
        self.orders.by_object.get_or_init(|| Box::new(self.by_subject().reversed()))
    }

    pub fn by_object_if_built(&self) -> Option<&Index> {
        self.orders.by_object.get().map(Box::as_ref)
    }

    pub fn is_certain(&self) -> bool {
        matches!(self.bounds, Bounds::Same(Bound::TRUE))
    }

    #[inline]
    pub fn bound_at(&self, position: usize) -> Bound {
        match &self.bounds {
            Bounds::Same(bound) => *bound,
            Bounds::Each(bounds) => bounds[position],
        }
    }

    #[inline]
    pub fn position(&self, pair: Pair) -> Option<usize> {
        let (subject, object) = unpair(pair);
        self.by_subject().position(subject, object)
    }

    #[inline]
    pub fn get(&self, pair: Pair) -> Option<Bound> {
        self.position(pair).map(|position| self.bound_at(position))
    }

    pub fn set_at(&mut self, position: usize, bound: Bound) {
        if let Bounds::Same(same) = self.bounds {
            self.bounds = Bounds::Each(Arc::new(vec![same; self.len()]));
        }
        if let Bounds::Each(bounds) = &mut self.bounds {
            Arc::make_mut(bounds)[position] = bound;
        }
    }

    pub fn entries(&self) -> impl Iterator<Item = (Pair, Bound)> {
        self.by_subject().pairs().enumerate().map(|(position, pair)| (pair, self.bound_at(position)))
    }

    /// The keys of its triples, were they triples of `predicate`.
    pub fn keys(&self, predicate: Id) -> impl Iterator<Item = Key> {
        let objects = self.by_subject().values();
        let classes = match self.by_object_if_built() {
            _ if predicate != vocab::TYPE => &[],
            None if objects.iter().all(|object| *object == objects[0]) => &objects[..objects.len().min(1)],
            _ => self.by_object().keys(),
        };
        let property = (predicate != vocab::TYPE).then_some(Key::Property(predicate));
        classes.iter().map(|&class| Key::Class(class)).chain(property)
    }

    /// The known pairs of both. Where both have one, `newer` counts.
    pub fn union(&self, newer: &Self) -> Self {
        if let (Bounds::Same(a), Bounds::Same(b)) = (&self.bounds, &newer.bounds)
            && a == b
            && a.is_known()
        {
            return Self::new(self.by_subject().union(newer.by_subject()), Bounds::Same(*a));
        }
        let (mut old, mut new) = (self.entries().peekable(), newer.entries().peekable());
        let merged = std::iter::from_fn(|| {
            let Some(&(next, _)) = new.peek() else { return old.next() };
            old.next_if(|entry| entry.0 < next).or_else(|| {
                old.next_if(|entry| entry.0 == next);
                new.next()
            })
        });
        Self::from_sorted(merged.filter(|entry| entry.1.is_known()))
    }

    /// Adds the pairs that only one of the two has, or that have other bounds in them, in order.
    pub fn differences(&self, other: &Self, pairs: &mut Vec<Pair>) {
        if let (Bounds::Same(a), Bounds::Same(b)) = (&self.bounds, &other.bounds)
            && a == b
        {
            if !Arc::ptr_eq(&self.orders, &other.orders) {
                self.by_subject().differences(other.by_subject(), pairs);
            }
            return;
        }
        let mut theirs = other.entries().peekable();
        for ours in self.entries() {
            pairs.extend(std::iter::from_fn(|| theirs.next_if(|entry| entry.0 < ours.0)).map(|entry| entry.0));
            pairs.extend((theirs.next_if(|entry| entry.0 == ours.0) != Some(ours)).then_some(ours.0));
        }
        pairs.extend(theirs.map(|entry| entry.0));
    }

    /// Of a certain run, the pairs that pass `test`.
    pub fn certain_where(&self, test: impl FnMut(Id, Id) -> bool) -> Self {
        self.by_subject()
            .filtered(test)
            .map_or_else(|| self.clone(), |index| Self::new(index, Bounds::Same(Bound::TRUE)))
    }

    /// Visits the pairs that fit, unknown ones too.
    #[inline]
    pub fn scan(
        &self,
        subject: Option<Id>,
        object: Option<Id>,
        part: Part,
        visit: &mut impl FnMut(Id, Id, Bound) -> Flow,
    ) -> Flow {
        let forward = self.by_subject();
        match (subject, object) {
            (Some(subject), Some(object)) => {
                if let Some(position) = forward.position(subject, object).filter(|_| part.is_first()) {
                    visit(subject, object, self.bound_at(position))?;
                }
            }
            (Some(subject), None) => {
                for position in part.of(forward.range(subject)) {
                    visit(subject, forward.values()[position], self.bound_at(position))?;
                }
            }
            (None, Some(object)) => {
                let reverse = self.by_object();
                for &subject in &reverse.values()[part.of(reverse.range(object))] {
                    let bound = match &self.bounds {
                        Bounds::Same(bound) => *bound,
                        Bounds::Each(each) => forward.position(subject, object).map_or(Bound::UNKNOWN, |at| each[at]),
                    };
                    visit(subject, object, bound)?;
                }
            }
            (None, None) => {
                for (subject, positions) in forward.groups(part.of(0..self.len())) {
                    for position in positions {
                        visit(subject, forward.values()[position], self.bound_at(position))?;
                    }
                }
            }
        }
        Flow::Continue(())
    }
}

impl PartialEq for Run {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.entries().eq(other.entries())
    }
}

impl Hash for Run {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.entries().fold(0, |sum, (pair, bound)| sum ^ bound.fingerprint(0, pair)));
    }
}
