//! What is known of the rules before they run: the keys that they read and write, which change with time, and their sizes.

use crate::constants::Constants;
use crate::data::{Fact, Key, KeySet};
use crate::site::Site;
use crate::store::{Base, Pair};
use crate::terms::Id;
use annolog_core::model;
use annolog_program::{Arg, Clause, Head, Rule, Slot, TableKind};
use rustc_hash::{FxHashMap, FxHashSet};

/// The values that a rule's `VALUES` leave for its slots. They narrow a variable property or class to a few keys.
#[derive(Default)]
pub struct Shape {
    domains: FxHashMap<Slot, Vec<Id>>,
    /// A user's rule does not see what a profile derives beyond RDF.
    pub sees_all: bool,
}

impl Shape {
    pub fn of(rule: &Rule, constants: &Constants) -> Self {
        let mut domains = FxHashMap::default();
        for clause in rule.body.iter() {
            let Clause::Table(table) = clause else { continue };
            let TableKind::Values(rows) = &table.kind else { continue };
            for (at, &(slot, _)) in table.columns.iter().enumerate().filter(|(_, column)| column.1) {
                let values: FxHashSet<Id> = rows.iter().filter_map(|row| Some(constants.id(row[at]?))).collect();
                domains.insert(slot, Vec::from_iter(values));
            }
        }
        Self { domains, sees_all: rule.is_built_in() }
    }

    /// Of a predicate and an object. `None` is a term that is computed. No key includes another.
    pub fn keys(&self, [predicate, object]: [Option<Arg>; 2], constants: &Constants) -> Vec<Key> {
        let values = |arg: Option<Arg>| match arg {
            Some(Arg::Constant(number)) => vec![constants.id(number)],
            _ => arg.and_then(|own| self.domains.get(&own.slot()?).cloned()).unwrap_or(vec![Id::UNBOUND]),
        };
        let of_predicate = |predicate| {
            let classes = if predicate == Id::TYPE { values(object) } else { vec![Id::UNBOUND] };
            classes.into_iter().map(move |class| Key { predicate, class })
        };
        let mut keys = Vec::from_iter(values(predicate).into_iter().flat_map(of_predicate));
        keys.sort_unstable();
        keys
    }

    /// With their complements.
    pub fn written(&self, head: &Head, constants: &Constants) -> Vec<Key> {
        let own = self.keys([head.terms[1].arg(), head.terms[2].arg()], constants);
        own.into_iter().flat_map(|key| constants.linked(key)).collect()
    }

    pub fn read(&self, rule: &Rule, constants: &Constants) -> Vec<Key> {
        let args = |read: annolog_program::Read| match (read.atom, read.key) {
            (Some(atom), _) => [Some(atom.terms[1]), Some(atom.terms[2])],
            (None, model::Key::Any) => [None; 2],
            (None, model::Key::Property(predicate)) => [Some(Arg::Constant(predicate)), None],
            (None, _) => [Some(Arg::Constant(model::vocab::TYPE)), None],
        };
        rule.body.reads().into_iter().flat_map(|read| self.keys(args(read), constants)).collect()
    }
}

/// Which keys have triples beyond the base.
#[derive(Default)]
pub struct Wiring {
    /// Their bounds can differ from step to step.
    pub timed: KeySet,
    /// Rules write them, and at least a part of each is not timed.
    pub timeless: KeySet,
}

impl Wiring {
    /// `timed` are the keys of the facts that have a span.
    pub fn new(rules: &[(Rule, usize)], timed: Vec<Key>, constants: &Constants) -> Self {
        let mut timed: KeySet = timed.into_iter().flat_map(|key| constants.linked(key)).collect();
        let mut pending = Vec::new();
        for (rule, _) in rules {
            let shape = Shape::of(rule, constants);
            let keys = |is_delayed| {
                let heads = rule.heads.iter().filter(move |head| (head.delay > 0) == is_delayed);
                Vec::from_iter(heads.flat_map(|head| shape.written(head, constants)))
            };
            keys(true).into_iter().for_each(|key| timed.insert(key));
            pending.push((shape.read(rule, constants), keys(false)));
        }
        let mut before = usize::MAX;
        while std::mem::replace(&mut before, pending.len()) > pending.len() {
            pending.retain(|(read, written)| {
                let is_timed = read.iter().any(|&key| timed.overlaps(key));
                written.iter().filter(|_| is_timed).for_each(|&key| timed.insert(key));
                !is_timed
            });
        }
        Self {
            timeless: pending.into_iter().flat_map(|own| own.1).filter(|&key| !timed.includes(key)).collect(),
            timed,
        }
    }
}

/// Estimates for the whole input: the triples, the subjects and the objects of each key.
pub struct Sizes {
    stated: FxHashMap<Key, [u64; 3]>,
    derived: [KeySet; 2],
}

impl Sizes {
    pub fn new(site: &mut Site, base: &Base, facts: &[Fact], wiring: &Wiring) -> Self {
        let mut own = Vec::from_iter(base.plain.0.iter().map(|(&key, pairs)| (key, measure(pairs))));
        let mut annotated: FxHashMap<Key, Vec<Pair>> = FxHashMap::default();
        for triple in base.graded().map(|claim| claim.triple).chain(facts.iter().map(|fact| fact.triple)) {
            annotated.entry(Key::of(triple)).or_default().push([triple[0], triple[2]]);
        }
        own.extend(annotated.iter().map(|(&key, pairs)| (key, measure(pairs))));
        let mut stated: FxHashMap<Key, [u64; 3]> = FxHashMap::default();
        for (key, [triples, subjects, objects]) in site.gather(&own).into_iter().flatten() {
            for wider in key.and_wider() {
                // No two workers share a subject. Objects that repeat on one are taken to be the same on all.
                let [a, b, c] = stated.entry(wider).or_default();
                (*a, *b, *c) =
                    (*a + triples, *b + subjects, if objects == triples { *c + objects } else { objects.max(*c) });
            }
        }
        Self { stated, derived: [wiring.timed.clone(), wiring.timeless.clone()] }
    }

    /// What rules add is not known yet, so it is taken to be as large as the input.
    pub fn of(&self, keys: &[Key]) -> [f64; 3] {
        let is_derived = keys.iter().any(|&key| self.derived.iter().any(|own| own.overlaps(key)));
        let more = if is_derived { self.stated.get(&Key::ANY).map_or(1, |all| all[0]) as f64 } else { 0.0 };
        let stated =
            |at: usize| keys.iter().filter_map(|key| self.stated.get(key)).map(|own| own[at]).sum::<u64>() as f64;
        [stated(0) + more, stated(1) + more / 4.0, stated(2) + more / 4.0].map(|count| count.max(1.0))
    }
}

fn measure(pairs: &[Pair]) -> [u64; 3] {
    const SAMPLE: usize = 2048;
    let sample = pairs.iter().step_by(pairs.len().div_ceil(SAMPLE).max(1)).map(|pair| pair[1]);
    let (taken, distinct) = (sample.len(), FxHashSet::from_iter(sample).len());
    let objects = if 10 * distinct >= 9 * taken { pairs.len() } else { distinct };
    [pairs.len(), pairs.chunk_by(|a, b| a[0] == b[0]).count(), objects].map(|count| count as u64)
}
