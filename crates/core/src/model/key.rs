use super::{Id, Triple, vocab};
use rustc_hash::FxHashSet;

/// What rules depend on each other through: a predicate or a class, or every one of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Key {
    Property(Id),
    Class(Id),
    AnyClass,
    Any,
}

impl Key {
    pub fn of([_, predicate, object]: Triple) -> Self {
        Self::of_pattern(Some(predicate), Some(object))
    }

    /// `None` stands for a variable.
    pub fn of_pattern(predicate: Option<Id>, object: Option<Id>) -> Self {
        match predicate {
            None => Self::Any,
            Some(vocab::TYPE) => object.map_or(Self::AnyClass, Self::Class),
            Some(property) => Self::Property(property),
        }
    }

    /// The property or class, unless this is a wildcard.
    pub fn name(self) -> Option<Id> {
        match self {
            Self::Property(name) | Self::Class(name) => Some(name),
            Self::AnyClass | Self::Any => None,
        }
    }

    /// This key and the wildcards that include it.
    pub fn and_wider(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |key| match key {
            Self::Class(_) => Some(Self::AnyClass),
            Self::Property(_) | Self::AnyClass => Some(Self::Any),
            Self::Any => None,
        })
    }

    pub fn includes(self, other: Self) -> bool {
        other.and_wider().any(|key| key == self)
    }
}

#[derive(Clone, Default)]
pub struct KeySet {
    members: FxHashSet<Key>,
    touched: FxHashSet<Key>,
}

impl KeySet {
    /// Whether it is new.
    pub fn insert(&mut self, key: Key) -> bool {
        let is_new = self.members.insert(key);
        if is_new {
            self.touched.extend(key.and_wider());
        }
        is_new
    }

    pub fn iter(&self) -> impl Iterator<Item = Key> {
        self.members.iter().copied()
    }

    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    /// The members and the wildcards that include one.
    pub fn and_wider(&self) -> impl Iterator<Item = Key> {
        self.touched.iter().copied()
    }

    fn includes(&self, key: Key) -> bool {
        key.and_wider().any(|key| self.members.contains(&key))
    }

    /// Whether some triple falls under both `key` and a member.
    pub fn overlaps(&self, key: Key) -> bool {
        !self.members.is_empty() && (self.touched.contains(&key) || self.includes(key))
    }

    pub fn intersection(&self, other: &Self) -> Self {
        let ours = self.iter().filter(|&key| other.includes(key));
        ours.chain(other.iter().filter(|&key| self.includes(key))).collect()
    }
}

impl Extend<Key> for KeySet {
    fn extend<I: IntoIterator<Item = Key>>(&mut self, keys: I) {
        keys.into_iter().for_each(|key| _ = self.insert(key));
    }
}

impl FromIterator<Key> for KeySet {
    fn from_iter<I: IntoIterator<Item = Key>>(keys: I) -> Self {
        let mut set = Self::default();
        set.extend(keys);
        set
    }
}
