//! A sorted list whose versions share their memory, so that an edit does not copy it.

use rpds::RedBlackTreeMapSync;
use std::sync::Arc;

/// The patches are worked into a new list once there are this many, and an eighth of its length.
const MANY_PATCHES: usize = 1024;

pub trait Keyed: Clone {
    type Key: Ord + Copy;

    fn key(&self) -> Self::Key;
}

/// Items in the order of their keys. Cloning takes constant time, and changing the items of one key logarithmic.
#[derive(Clone)]
pub struct Patched<T: Keyed> {
    base: Arc<Vec<T>>,
    /// These take the place of what `base` has for their keys.
    patches: RedBlackTreeMapSync<T::Key, Vec<T>>,
    len: usize,
}

impl<T: Keyed> Default for Patched<T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

/// The items of one key keep their order.
impl<T: Keyed> From<Vec<T>> for Patched<T> {
    fn from(mut items: Vec<T>) -> Self {
        if !items.is_sorted_by_key(T::key) {
            items.sort_by_key(T::key);
        }
        Self { len: items.len(), base: Arc::new(items), patches: RedBlackTreeMapSync::new_sync() }
    }
}

impl<T: Keyed> Extend<T> for Patched<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        let items = Self::from(Vec::from_iter(items));
        for own in items.base.chunk_by(|a, b| a.key() == b.key()) {
            self.set(own[0].key(), [self.get(own[0].key()), own].concat());
        }
    }
}

/// Those before the key, those with it and those after.
fn split<T: Keyed>(items: &[T], key: T::Key) -> [&[T]; 3] {
    let (before, rest) = items.split_at(items.partition_point(|item| item.key() < key));
    // Few items share a key, so their end is near.
    let reach = (0..).map(|power| 1 << power).find(|&at| rest.get(at).is_none_or(|item| item.key() != key));
    let near = &rest[..reach.unwrap_or(0).min(rest.len())];
    let (own, after) = rest.split_at(near.partition_point(|item| item.key() == key));
    [before, own, after]
}

impl<T: Keyed> Patched<T> {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn get(&self, key: T::Key) -> &[T] {
        self.patches.get(&key).map_or_else(|| split(&self.base, key)[1], Vec::as_slice)
    }

    /// `items` all have the key.
    pub fn set(&mut self, key: T::Key, items: Vec<T>) {
        self.len = self.len + items.len() - self.get(key).len();
        if items.is_empty() && split(&self.base, key)[1].is_empty() {
            self.patches.remove_mut(&key);
        } else {
            self.patches.insert_mut(key, items);
        }
        if self.patches.size() > MANY_PATCHES + self.base.len() / 8 {
            *self = self.iter().cloned().collect::<Vec<_>>().into();
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        merged(&self.base, Some(self.patches.iter()))
    }

    /// Those with this key or a later one.
    pub fn iter_from(&self, key: T::Key) -> impl Iterator<Item = &T> {
        let base = &self.base[self.base.partition_point(|item| item.key() < key)..];
        merged(base, (!self.patches.is_empty()).then(|| self.patches.range(key..)))
    }
}

fn merged<'a, T: Keyed + 'a>(
    mut base: &'a [T],
    mut patches: Option<impl Iterator<Item = (&'a T::Key, &'a Vec<T>)>>,
) -> impl Iterator<Item = &'a T> {
    let parts = std::iter::from_fn(move || {
        let Some((&key, own)) = patches.as_mut().and_then(Iterator::next) else {
            patches = None;
            return (!base.is_empty()).then(|| [std::mem::take(&mut base), &[]]);
        };
        let [before, _, after] = split(base, key);
        base = after;
        Some([before, own])
    });
    parts.flatten().flatten()
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Keyed for (u16, u8) {
        type Key = u16;

        fn key(&self) -> u16 {
            self.0
        }
    }

    #[test]
    fn it_agrees_with_a_sorted_list_and_leaves_its_clones_alone() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut list: Vec<(u16, u8)> = (0..900).map(|_| (random.u16(..2000), random.u8(..))).collect();
        let mut patched = Patched::from(list.clone());
        list.sort_by_key(Keyed::key);
        for _ in 0..3000 {
            let (key, earlier) = (random.u16(..2000), (patched.clone(), list.clone()));
            let items: Vec<_> = (0..random.u8(..4)).map(|value| (key, value)).collect();
            let range = list.partition_point(|item| item.0 < key)..list.partition_point(|item| item.0 <= key);
            assert_eq!(patched.get(key), &list[range.clone()]);
            list.splice(range.clone(), items.clone());
            patched.set(key, items);
            assert!(patched.len() == list.len() && patched.iter_from(key).eq(&list[range.start..]));
            assert!(earlier.0.iter().eq(&earlier.1));
        }
    }
}
