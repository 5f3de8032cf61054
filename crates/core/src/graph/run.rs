use super::{Flow, Index, Pair, Part, unpair};
use crate::model::{Bound, Dictionary, Id, Key, vocab};
use std::sync::{Arc, OnceLock};

/// A fixed set of (subject, object) pairs with their bounds. Cloning is cheap; bounds are copied when written.
#[derive(Clone)]
pub struct Run {
    orders: Arc<Orders>,
    bounds: Bounds,
}

/// Past this many, searching them costs more than a bound for each pair.
const MAX_EXCEPTIONS: usize = 256;

struct Orders {
    by_subject: Index,
    by_object: OnceLock<Box<Index>>,
    has_blanks: OnceLock<bool>,
}

#[derive(Clone)]
enum Bounds {
    Same(Bound),
    /// A few exceptions, each with its position and its pair, in order. Changing one bound of a large run copies only these.
    Mostly(Bound, Arc<Vec<(u32, Pair, Bound)>>),
    /// In the order of `by_subject`.
    Each(Pages),
}

/// Changing one bound of a shared run copies only the page that has it.
#[derive(Clone)]
struct Pages(Arc<[Arc<[Bound]>]>);

const PAGE: usize = 8192;

impl Pages {
    fn new(bounds: &[Bound]) -> Self {
        Self(bounds.chunks(PAGE).map(Arc::from).collect())
    }

    #[inline]
    fn get(&self, position: usize) -> Bound {
        self.0[position / PAGE][position % PAGE]
    }

    fn set(&mut self, position: usize, bound: Bound) {
        Arc::make_mut(&mut Arc::make_mut(&mut self.0)[position / PAGE])[position % PAGE] = bound;
    }

    /// The positions at which two of one length differ.
    fn differences(&self, other: &Self) -> impl Iterator<Item = usize> {
        let pages = self.0.iter().zip(&*other.0).enumerate().filter(|(_, (a, b))| !Arc::ptr_eq(a, b));
        pages.flat_map(|(page, (a, b))| (0..a.len()).filter(|&at| a[at] != b[at]).map(move |at| page * PAGE + at))
    }
}

impl Run {
    fn new(by_subject: Index, bounds: Bounds) -> Self {
        Self {
            orders: Arc::new(Orders { by_subject, by_object: OnceLock::new(), has_blanks: OnceLock::new() }),
            bounds,
        }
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
            if each.is_empty() { Bounds::Same(first.unwrap_or(Bound::TRUE)) } else { Bounds::Each(Pages::new(&each)) };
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

    /// Whether a subject or an object is a blank node.
    pub fn has_blanks(&self, terms: &Dictionary) -> bool {
        let find = || {
            self.by_subject()
                .pairs()
                .map(unpair)
                .any(|(subject, object)| terms.is_blank(subject) || terms.is_blank(object))
        };
        *self.orders.has_blanks.get_or_init(find)
    }

    pub fn is_certain(&self) -> bool {
        matches!(self.bounds, Bounds::Same(Bound::TRUE))
    }

    #[inline]
    pub fn bound_at(&self, position: usize) -> Bound {
        match &self.bounds {
            Bounds::Same(bound) => *bound,
            Bounds::Mostly(usual, others) => {
                others.binary_search_by_key(&(position as u32), |other| other.0).map_or(*usual, |at| others[at].2)
            }
            Bounds::Each(bounds) => bounds.get(position),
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
            self.bounds = Bounds::Mostly(same, Arc::default());
        }
        let index = &self.orders.by_subject;
        match &mut self.bounds {
            Bounds::Mostly(usual, others) => {
                let (usual, others) = (*usual, Arc::make_mut(others));
                let at = others.partition_point(|other| (other.0 as usize) < position);
                let end = at + usize::from(others.get(at).is_some_and(|other| other.0 as usize == position));
                others.splice(at..end, (bound != usual).then(|| (position as u32, index.pair_at(position), bound)));
                if others.is_empty() {
                    self.bounds = Bounds::Same(usual);
                } else if others.len() > (index.len() / 4).min(MAX_EXCEPTIONS) {
                    let mut each = vec![usual; index.len()];
                    others.iter().for_each(|&(position, _, bound)| each[position as usize] = bound);
                    self.bounds = Bounds::Each(Pages::new(&each));
                }
            }
            Bounds::Each(bounds) => bounds.set(position, bound),
            Bounds::Same(_) => {}
        }
    }

    /// A bound, and the position of each pair that has another.
    pub fn exceptions(&self) -> (Bound, Vec<(u32, Bound)>) {
        match &self.bounds {
            Bounds::Same(usual) => (*usual, Vec::new()),
            Bounds::Mostly(usual, others) => (*usual, others.iter().map(|other| (other.0, other.2)).collect()),
            Bounds::Each(bounds) => (
                Bound::TRUE,
                (0..)
                    .zip(bounds.0.iter().flat_map(|page| page.iter().copied()))
                    .filter(|entry| entry.1 != Bound::TRUE)
                    .collect(),
            ),
        }
    }

    /// The same for runs that share their pairs in memory.
    pub fn identity(&self) -> usize {
        Arc::as_ptr(&self.orders).addr()
    }

    /// The same pairs, all with one bound.
    pub fn with_bound(&self, bound: Bound) -> Self {
        Self { orders: self.orders.clone(), bounds: Bounds::Same(bound) }
    }

    pub fn of_index(by_subject: Index) -> Self {
        Self::new(by_subject, Bounds::Same(Bound::TRUE))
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

    /// Adds the pairs that only one of the two has, or that have other bounds in them. One may come twice.
    pub fn differences(&self, other: &Self, pairs: &mut Vec<Pair>) {
        let is_twin = self.identity() == other.identity();
        match (&self.bounds, &other.bounds) {
            (Bounds::Same(a), Bounds::Same(b)) if a == b && !is_twin => {
                return self.by_subject().differences(other.by_subject(), pairs);
            }
            (Bounds::Each(a), Bounds::Each(b)) if is_twin => {
                return pairs.extend(a.differences(b).map(|at| self.by_subject().pair_at(at)));
            }
            (Bounds::Same(a) | Bounds::Mostly(a, _), Bounds::Same(b) | Bounds::Mostly(b, _)) if is_twin && a == b => {
                let positions = [self, other].into_iter().flat_map(|run| run.exceptions().1).map(|(at, _)| at as usize);
                return pairs.extend(
                    positions
                        .filter(|&at| self.bound_at(at) != other.bound_at(at))
                        .map(|at| self.by_subject().pair_at(at)),
                );
            }
            _ => {}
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
                        Bounds::Mostly(usual, others) => others
                            .binary_search_by_key(&super::pair(subject, object), |other| other.1)
                            .map_or(*usual, |at| others[at].2),
                        Bounds::Each(each) => {
                            forward.position(subject, object).map_or(Bound::UNKNOWN, |at| each.get(at))
                        }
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
