//! Intersecting the claims about each triple, with its owner.

use super::{Context, Diff, Flow, Time};
use crate::data::{Bound, Claim, Key, Triple};
use crate::store::Base;
use crate::terms::Id;
use differential_dataflow::AsCollection;
use differential_dataflow::operators::arrange::{Arranged, TraceAgent, arrangement::arrange_core};
use differential_dataflow::trace::implementations::{ValBatcher, ValBuilder, ValSpine};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;
use std::rc::Rc;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::{Operator, core::Map};

/// The triples of timeless keys whose bounds rules have tightened.
#[derive(Default)]
pub struct Settled {
    certain: FxHashMap<Key, FxHashMap<Id, Objects>>,
    /// The others, each with the round of its last change. A bound that is crossed is not passed on.
    pub graded: FxHashMap<Triple, (Bound, u64)>,
}

/// Those of one subject. Most have one, and a closure has thousands.
enum Objects {
    One(Id),
    /// Boxed, to keep the usual case small.
    Many(Box<FxHashSet<Id>>),
}

impl Objects {
    fn contains(&self, object: Id) -> bool {
        match self {
            Self::One(only) => *only == object,
            Self::Many(all) => all.contains(&object),
        }
    }

    fn insert(&mut self, object: Id) {
        match self {
            Self::One(only) => *self = Self::Many(Box::new(FxHashSet::from_iter([*only, object]))),
            Self::Many(all) => _ = all.insert(object),
        }
    }

    fn iter(&self) -> impl Iterator<Item = Id> {
        let (one, many) = match self {
            Self::One(only) => (Some(*only), None),
            Self::Many(all) => (None, Some(all.iter().copied())),
        };
        one.into_iter().chain(many.into_iter().flatten())
    }
}

impl Settled {
    pub fn get(&self, triple @ [subject, _, object]: Triple) -> Option<(Bound, u64)> {
        let is_certain = self
            .certain
            .get(&Key::of(triple))
            .and_then(|own| own.get(&subject))
            .is_some_and(|own| own.contains(object));
        if is_certain { Some((Bound::TRUE, 0)) } else { self.graded.get(&triple).copied() }
    }

    pub fn triples(&self, has_key: &impl Fn(Key) -> bool) -> impl Iterator<Item = Claim> {
        let certain = self.certain.iter().filter(|own| has_key(*own.0)).flat_map(|(key, subjects)| {
            let triples = subjects
                .iter()
                .flat_map(move |(&subject, own)| own.iter().map(move |object| [subject, key.predicate, object]));
            triples.map(|triple| Claim { triple, bound: Bound::TRUE })
        });
        let graded = self.graded.iter().map(|(&triple, &(bound, _))| Claim { triple, bound });
        certain.chain(graded.filter(|own| has_key(Key::of(own.triple))))
    }

    /// If the claim tightens its triple: the old bound, the new one, and the round of that change.
    #[inline]
    fn take(&mut self, Claim { triple, bound }: Claim, round: u64, base: &Base) -> Option<(Bound, Bound, u64)> {
        let own = self.get(triple);
        let (old, is_static) = own.map_or_else(|| base.get(triple), |own| (own.0, false));
        let new = Some(if is_static { old.resist(bound) } else { old.intersect(bound) }).filter(|&new| new != old)?;
        // A bound is never taken back before the round in which it was given.
        let round = own.map_or(round, |own| own.1.max(round));
        if new == Bound::TRUE {
            own.and_then(|_| self.graded.remove(&triple));
            let objects = self.certain.entry(Key::of(triple)).or_default().entry(triple[0]);
            objects.and_modify(|own| own.insert(triple[2])).or_insert(Objects::One(triple[2]));
        } else {
            self.graded.insert(triple, (new, round));
        }
        Some((old, new, round))
    }
}

/// A timeless claim is only ever taken back for a tighter one. So a set of the results does, where `reduce` would keep every
/// claim, and none has to wait for its round to end.
pub fn timeless<'s>(
    claims: Flow<'s, Claim>,
    base: &Base,
    context: &Rc<Context>,
    settled: &Rc<RefCell<Settled>>,
) -> Flow<'s, Claim> {
    let (base, context, settled, workers) = (base.clone(), context.clone(), settled.clone(), context.workers);
    let made = claims.inner.flat_map::<Vec<Claim>, _, _>(|(claim, _, diff)| (diff > 0).then_some(claim));
    let route = Exchange::new(move |claim: &Claim| claim.triple[0].owner(workers) as u64);
    let changes = made.unary(route, "Settle", move |_, _| {
        move |input, output| {
            let mut settled = settled.borrow_mut();
            input.for_each_stamp(|capability, batches| {
                let first = capability.stamp().iter().map(|time: &Time| time.inner).min().unwrap_or(0);
                let mut session = output.session(&capability);
                for claim @ Claim { triple, .. } in batches.flat_map(|batch| batch.drain(..)) {
                    let change = settled.take(claim, first, &base).filter(|change| !change.1.is_crossed());
                    let Some((old, new, round)) = change else { continue };
                    match old {
                        Bound::UNKNOWN => context.added.update(|count| count + 1),
                        bound => session.give((Claim { triple, bound }, Time::new(0, round), -1)),
                    }
                    session.give((Claim { triple, bound: new }, Time::new(0, round), 1));
                    context.note_round(round);
                }
            })
        }
    });
    changes.as_collection()
}

/// Each claim has whether it is static. At most one about a triple is.
pub fn timed<'s>(claims: Flow<'s, (Claim, bool)>, base: &Base, context: &Rc<Context>) -> Flow<'s, Claim> {
    type Said = (Bound, bool);
    let (plain, context, workers) = (base.plain.clone(), context.clone(), context.workers);
    let route = Exchange::new(move |((triple, _), ..): &((Triple, Said), Time, Diff)| triple[0].owner(workers) as u64);
    let keyed = claims.map(|(Claim { triple, bound }, is_static)| (triple, (bound, is_static))).inner;
    let arranged: Arranged<'s, TraceAgent<ValSpine<Triple, Said, Time, Diff>>> =
        arrange_core(keyed, route, "Claims", ValBatcher::new);
    let intersect = move |triple: &Triple, said: &[(&Said, Diff)], output: &mut Vec<(Bound, Diff)>| {
        let all = said.iter().fold(Bound::UNKNOWN, |all, own| all.intersect(own.0.0));
        let bound = match said.iter().find(|own| own.0.1) {
            // The base has a plain triple already, so only a conflict is news.
            _ if plain.contains(*triple) => Some(Bound::TRUE.resist(all)).filter(|bound| bound.is_crossed()),
            Some(fixed) => Some(fixed.0.0.resist(all)),
            None => Some(all),
        };
        output.extend(bound.filter(|&bound| bound != Bound::UNKNOWN).map(|bound| (bound, 1)));
    };
    let bounds = arranged.reduce_abelian::<_, ValBuilder<_, _, _, _>, ValSpine<Triple, Bound, Time, Diff>, _, _>(
        "Intersect",
        intersect,
        |all, triple, own| {
            all.clear();
            all.extend(own.drain(..).map(|(bound, time, diff)| ((*triple, bound), time, diff)));
        },
    );
    bounds.as_collection(|&triple, &bound| Claim { triple, bound }).inspect(move |(_, time, diff)| {
        context.added.update(|count| count + diff);
        context.note_round(time.inner);
    })
}
