//! All that a delayed rule says for one of its delays, in a form that can be changed a triple at a time.

use super::heads::{Claim, Conclusions};
use annolog_core::graph::{Graph, storage_order};
use annolog_core::model::{Bound, Key, KeySet, Triple};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::sync::{Arc, OnceLock};

/// Those about one triple, in order.
pub(super) type Claims = SmallVec<[Claim; 1]>;

#[derive(Default)]
struct Whole {
    conclusions: Conclusions,
    fingerprint: OnceLock<u64>,
}

/// What a rule once said in full, and by how much the fingerprint has moved since.
#[derive(Clone, Default)]
pub(super) struct Version {
    whole: Arc<Whole>,
    drift: u64,
}

#[derive(Clone, Default)]
pub(super) struct Said {
    pub version: Version,
    /// These take the place of what the whole has about their triples.
    patches: FxHashMap<Triple, Claims>,
}

fn fingerprint(claims: impl Iterator<Item = Claim>) -> u64 {
    let of_one = |Claim { triple, bound, is_static }| {
        let (predicate, pair) = storage_order(triple);
        bound.fingerprint(predicate, pair).rotate_left(u32::from(is_static))
    };
    claims.map(of_one).fold(0, u64::wrapping_add)
}

impl Version {
    pub fn len(&self) -> usize {
        self.whole.conclusions.len()
    }

    /// Equal for equal claims, and 0 for none.
    pub fn fingerprint(&self) -> u64 {
        let Whole { conclusions, fingerprint: whole } = &*self.whole;
        whole.get_or_init(|| fingerprint(conclusions.all_claims())).wrapping_add(self.drift)
    }
}

impl From<Version> for Said {
    fn from(version: Version) -> Self {
        Self { version, patches: FxHashMap::default() }
    }
}

impl From<Conclusions> for Version {
    fn from(conclusions: Conclusions) -> Self {
        Self { whole: Arc::new(Whole { conclusions, fingerprint: OnceLock::new() }), drift: 0 }
    }
}

impl Said {
    /// At least how many triples it speaks of.
    pub fn len(&self) -> usize {
        self.version.len() + self.patches.len()
    }

    pub fn bulk(&self) -> usize {
        self.version.len() - self.version.whole.conclusions.claims.len()
    }

    pub fn about(&self, triple: Triple) -> Claims {
        self.patches.get(&triple).cloned().unwrap_or_else(|| self.version.whole.conclusions.about(triple).collect())
    }

    pub fn claims(&self) -> impl Iterator<Item = Claim> {
        let kept =
            self.version.whole.conclusions.all_claims().filter(|claim| !self.patches.contains_key(&claim.triple));
        kept.chain(self.patches.values().flatten().copied())
    }

    pub fn set(&mut self, triple: Triple, claims: Claims) {
        let [old, new] = [&self.about(triple), &claims].map(|claims| fingerprint(claims.iter().copied()));
        self.version.drift = self.version.drift.wrapping_add(new).wrapping_sub(old);
        if claims.is_empty() && self.version.whole.conclusions.about(triple).next().is_none() {
            self.patches.remove(&triple);
        } else {
            self.patches.insert(triple, claims);
        }
    }

    /// Works the patches into the whole. Claims on `guarded` keys stay out of the bulk.
    pub fn flatten(&mut self, guarded: &KeySet) {
        if self.patches.is_empty() {
            return;
        }
        let is_bulk = |claim: &Claim| claim.bound == Bound::TRUE && !guarded.overlaps(Key::of(claim.triple));
        let (bulk, mut claims): (Vec<_>, Vec<_>) = self.patches.values().flatten().copied().partition(is_bulk);
        let old = &self.version.whole.conclusions;
        claims.extend(old.claims.iter().filter(|claim| !self.patches.contains_key(&claim.triple)));
        claims.sort_by_key(Claim::order);
        let mut certain = Graph::default();
        for (predicate, run) in &old.certain {
            certain.add_new(*predicate, run.certain_where(|s, o| !self.patches.contains_key(&[s, *predicate, o])));
        }
        certain.set_all(bulk.into_iter().map(|claim| (claim.triple, claim.bound)).collect());
        let merged = certain.relations().filter_map(|(predicate, relation)| {
            Some((predicate, relation.runs().iter().cloned().reduce(|all, run| all.union(&run))?))
        });
        let mut certain: Vec<_> = merged.collect();
        certain.sort_unstable_by_key(|(predicate, _)| *predicate);
        *self = Version::from(Conclusions { certain, claims }).into();
    }

    /// With `new` ids, and without any bulk.
    pub fn restated(&self, new: &mut dyn FnMut(Triple) -> Triple) -> Self {
        let mut claims = Vec::from_iter(self.claims().map(|claim| Claim { triple: new(claim.triple), ..claim }));
        claims.sort_by_key(Claim::order);
        Version::from(Conclusions { certain: Vec::new(), claims }).into()
    }

    /// It must be flat.
    pub fn conclusions(&self) -> &Conclusions {
        debug_assert!(self.patches.is_empty());
        &self.version.whole.conclusions
    }

    /// At least the triples of which `other` says something else.
    pub fn differences(&self, other: &Version) -> Vec<Triple> {
        let [ours, theirs] = [&self.version, other].map(|version| &version.whole.conclusions);
        let bulk = |conclusions: &Conclusions| {
            let mut graph = Graph::default();
            conclusions.certain.iter().for_each(|(predicate, run)| graph.add_new(*predicate, run.clone()));
            graph
        };
        let mut triples = bulk(ours).differences(&bulk(theirs));
        for (own, other) in [(ours, theirs), (theirs, ours)] {
            let is_new = |claim: &&Claim| other.claims.binary_search_by_key(&claim.order(), Claim::order).is_err();
            triples.extend(own.claims.iter().filter(is_new).map(|claim| claim.triple));
        }
        triples.extend(self.patches.keys());
        triples
    }
}
