//! A set of triples, given by patterns. It can have triples whose terms no rule has computed yet.

use crate::eval::Pattern;
use annolog_core::model::{Triple, is_hidden};
use rustc_hash::FxHashSet;

#[derive(Clone, Default)]
pub(super) struct Patterns {
    /// In the order in which they came.
    pub all: Vec<Pattern>,
    set: FxHashSet<Pattern>,
    /// Which positions have a term, in some pattern.
    forms: Vec<[bool; 3]>,
}

impl Patterns {
    pub fn insert(&mut self, pattern: Pattern) {
        if !self.includes(pattern) {
            let form = pattern.map(|term| term.is_some());
            self.forms.extend(Some(form).filter(|form| !self.forms.contains(form)));
            self.set.insert(pattern);
            self.all.push(pattern);
        }
    }

    /// Whether one of them has all the triples of `pattern`.
    pub fn includes(&self, pattern: Pattern) -> bool {
        let mut forms = self.forms.iter().filter(|form| form[1] || !pattern[1].is_some_and(is_hidden));
        forms.any(|form| self.set.contains(&[0, 1, 2].map(|at| pattern[at].filter(|_| form[at]))))
    }

    pub fn covers(&self, triple: Triple) -> bool {
        self.includes(triple.map(Some))
    }
}
