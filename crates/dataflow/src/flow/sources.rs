//! The triples that a pattern matches: those of the base, and those that come round the loop.

use super::{Diff, Flow, Scope, Time};
use crate::data::{Bound, Claim, Key, KeySet, is_valid};
use crate::store::{Base, ByKey};
use crate::terms::{Id, Sort};
use differential_dataflow::AsCollection;
use rustc_hash::FxHashMap;
use std::rc::Rc;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::ToStream;
use timely::dataflow::operators::generic::{OutputBuilder, builder_rc::OperatorBuilder};

/// A pattern, without the names of its variables.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Scan {
    /// In order.
    pub keys: Vec<Key>,
    /// Unbound where there is a variable.
    pub constants: [Id; 3],
    /// For each position, the first that has the same variable.
    pub firsts: [usize; 3],
    pub within: Bound,
    pub sees_all: bool,
}

/// It makes something of a row, or drops that.
pub type Make<D> = Rc<dyn Fn(&[Id]) -> Option<D>>;

impl Scan {
    pub fn of(keys: Vec<Key>, within: Bound, sees_all: bool) -> Self {
        Self { keys, constants: [Id::UNBOUND; 3], firsts: [0, 1, 2], within, sees_all }
    }

    #[inline]
    fn test(&self, Claim { triple: triple @ [s, p, o], bound }: Claim) -> Option<[Id; 5]> {
        let fits = |at: usize| {
            triple[at] == triple[self.firsts[at]] && [Id::UNBOUND, triple[at]].contains(&self.constants[at])
        };
        let is_seen = self.sees_all || is_valid(triple) || p.sort() == Sort::Hidden;
        (is_seen && bound != Bound::UNKNOWN && bound.is_within(self.within) && (0..3).all(fits))
            .then(|| [s, p, o, Id::of_degree(bound.lower), Id::of_degree(bound.upper)])
    }

    fn lists<T>(&self, all: &ByKey<T>) -> Vec<(Id, Rc<Vec<T>>)> {
        if self.keys.iter().all(|key| key.name().is_bound()) {
            return self.keys.iter().filter_map(|key| Some((key.predicate, all.get(key)?.clone()))).collect();
        }
        let own = all.iter().filter(|(key, _)| key.and_wider().any(|key| self.keys.binary_search(&key).is_ok()));
        own.map(|(key, list)| (key.predicate, list.clone())).collect()
    }
}

pub struct Sources<'s> {
    base: Base,
    sorters: Vec<Sorter<'s>>,
    pub arrangements: super::join::Shared<'s>,
}

type Batch = Vec<(Claim, Time, Diff)>;

/// One operator that hands each derived triple to just the patterns with its key, so that many rules do not each see all.
struct Sorter<'s> {
    keys: KeySet,
    input: Flow<'s, Claim>,
    builder: OperatorBuilder<'s, Time>,
    outputs: Vec<OutputBuilder<Time, CapacityContainerBuilder<Batch>>>,
    flows: FxHashMap<Vec<Key>, Flow<'s, Claim>>,
    routes: FxHashMap<Key, Vec<usize>>,
}

impl<'s> Sources<'s> {
    pub fn new(base: &Base, derived: impl IntoIterator<Item = (KeySet, Flow<'s, Claim>)>) -> Self {
        let sorter = |(keys, input): (_, Flow<'s, Claim>)| {
            let (builder, (outputs, flows, routes)) =
                (OperatorBuilder::new("Sort".into(), input.scope()), Default::default());
            Sorter { keys, input, builder, outputs, flows, routes }
        };
        Self {
            base: base.clone(),
            sorters: derived.into_iter().map(sorter).collect(),
            arrangements: Default::default(),
        }
    }

    /// What `make` makes of each match.
    pub fn scan<D: Clone + 'static>(&mut self, scope: Scope<'s>, scan: &Scan, make: Make<D>) -> Flow<'s, D> {
        let own = scan.clone();
        let read = Rc::new(move |claim| own.test(claim).and_then(|found| make(&found)));
        let plain = scan.lists(&self.base.plain.0).into_iter().flat_map(|(p, pairs)| {
            (0..pairs.len()).map(move |at| Claim { triple: [pairs[at][0], p, pairs[at][1]], bound: Bound::TRUE })
        });
        let graded = scan.lists(&self.base.graded).into_iter().flat_map(|(p, list)| {
            (0..list.len()).map(move |at| list[at]).map(move |([s, o], bound, _)| Claim { triple: [s, p, o], bound })
        });
        let in_base = read.clone();
        let stated = plain.chain(graded).filter_map(move |claim| Some((in_base(claim)?, Time::default(), 1)));
        let mut flow = stated.to_stream(scope).as_collection();
        for sorter in self.sorters.iter_mut().filter(|sorter| scan.keys.iter().any(|&key| sorter.keys.overlaps(key))) {
            let read = read.clone();
            flow = flow.concat(sorter.with_keys(&scan.keys).flat_map(move |claim| read(claim)));
        }
        flow
    }

    /// After the last scan.
    pub fn finish(self) {
        self.sorters.into_iter().for_each(Sorter::finish);
    }
}

impl<'s> Sorter<'s> {
    fn with_keys(&mut self, keys: &[Key]) -> Flow<'s, Claim> {
        let add = || {
            let (output, stream) = self.builder.new_output::<Batch>();
            keys.iter().for_each(|&key| self.routes.entry(key).or_default().push(self.outputs.len()));
            self.outputs.push(OutputBuilder::from(output));
            stream.as_collection()
        };
        self.flows.entry(keys.to_vec()).or_insert_with(add).clone()
    }

    fn finish(self) {
        let Self { input, mut builder, mut outputs, routes, .. } = self;
        let mut input = builder.new_input(input.inner, Pipeline);
        builder.set_notify_for(0, timely::progress::operate::FrontierInterest::Never);
        let (mut batches, mut filled) = (vec![Batch::new(); outputs.len()], Vec::new());
        builder.build(move |_| {
            move |_| {
                input.for_each(|time, updates| {
                    for update in updates.drain(..) {
                        for &output in Key::of(update.0.triple).and_wider().filter_map(|key| routes.get(&key)).flatten()
                        {
                            filled.extend(batches[output].is_empty().then_some(output));
                            batches[output].push(update);
                        }
                    }
                    for output in filled.drain(..) {
                        outputs[output]
                            .activate()
                            .session(&time)
                            .give_container(&mut std::mem::take(&mut batches[output]));
                    }
                })
            }
        });
    }
}
