//! Joining two relations on the slots that they share.

use super::relation::{Content, Places, Relation, cell};
use super::sources::Scan;
use super::{Diff, Flow, Planner, Row, Time};
use crate::terms::Id;
use annolog_program::Slot;
use differential_dataflow::AsCollection;
use differential_dataflow::operators::arrange::{Arranged, TraceAgent, arrangement::arrange_core};
use differential_dataflow::operators::join::join_traces;
use differential_dataflow::trace::implementations::{ValBatcher, ValSpine};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;
use timely::container::{CapacityContainerBuilder, PushInto};
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::vec::Broadcast;

/// What is left of a row beside its key. Most have room in place.
type Values = smallvec::SmallVec<[Id; 2]>;
/// Rows by a key: the one value that they are joined on, or a hash of several.
type Arrangement<'s> = Arranged<'s, TraceAgent<ValSpine<Id, Values, Time, Diff>>>;
/// Patterns that are joined in the same way share one arrangement, whichever rules they are in.
pub type Shared<'s> = FxHashMap<(Scan, Places, Places), Arrangement<'s>>;

/// How two rows become one. A place past a row's end is the key's if that is a value, and is unbound otherwise.
struct Merge {
    /// The places of a shared slot on each side, and whether both are sure to have it.
    checks: Vec<([usize; 2], bool)>,
    outputs: Vec<[usize; 2]>,
}

const KEY: usize = usize::MAX - 1;

impl Merge {
    #[inline]
    fn apply(&self, key: Id, left: &[Id], right: &[Id]) -> Option<Row> {
        let agrees = |&([a, b], is_exact): &([usize; 2], bool)| {
            let (a, b) = (cell(left, a), cell(right, b));
            a == b || !(is_exact || (a.is_bound() && b.is_bound()))
        };
        let value = |&[a, b]: &[usize; 2]| match cell(left, a) {
            _ if a == KEY => key,
            Id::UNBOUND => cell(right, b),
            value => value,
        };
        self.checks.iter().all(agrees).then(|| self.outputs.iter().map(value).collect())
    }
}

impl<'s> Planner<'s> {
    /// It has the slots that `keeps` accepts.
    pub(super) fn join(
        &mut self,
        left: Relation<'s>,
        right: Relation<'s>,
        keeps: &dyn Fn(Slot) -> bool,
    ) -> Relation<'s> {
        if left.is_unit() {
            return right.keeping(keeps);
        }
        let shared = Vec::from_iter(left.slots().into_iter().filter(|&slot| right.column(slot).is_some()));
        let key = Vec::from_iter(shared.iter().copied().filter(|&slot| left.is_full(slot) && right.is_full(slot)));
        if let Some(&slot) = shared.iter().find(|&&slot| key.is_empty() && right.is_full(slot)) {
            let cases = self.by_case(&left, slot).map(|case| self.join(case, right.clone(), keeps));
            return self.union(&cases);
        }
        let mut slots = Vec::from_iter(left.slots().into_iter().chain(right.slots()).filter(|&slot| keeps(slot)));
        slots.sort_unstable();
        slots.dedup();
        let merge = |implied: Option<Slot>, places: &dyn Fn(Slot) -> [usize; 2]| Merge {
            checks: shared
                .iter()
                .filter(|&&slot| Some(slot) != implied)
                .map(|slot| (places(*slot), key.contains(slot)))
                .collect(),
            outputs: slots.iter().map(|&slot| if Some(slot) == implied { [KEY; 2] } else { places(slot) }).collect(),
        };
        let flow = match (&left.content, &right.content) {
            (_, Content::Listed(rows)) => {
                let merge = merge(None, &|slot| [left.position(slot), right.at(slot)]);
                self.look_up(&left, &key, rows, right.places(&key), merge)
            }
            (Content::Listed(_), _) if !key.is_empty() => return self.join(right, left, keeps),
            _ => {
                let implied = if let [only] = key[..] { Some(only) } else { None };
                let is_value = |slot: &Slot| Some(*slot) != implied && (keeps(*slot) || shared.contains(slot));
                let values = [&left, &right].map(|side| Vec::from_iter(side.slots().into_iter().filter(is_value)));
                let place = |side: &Vec<Slot>, slot| side.iter().position(|&own| own == slot).unwrap_or(usize::MAX);
                let merge = merge(implied, &|slot| values.each_ref().map(|side| place(side, slot)));
                // With no key, each worker gets all of the smaller side.
                let is_left_smaller = left.size <= right.size;
                let a = self.arrange(&left, &key, &values[0], is_left_smaller);
                let b = self.arrange(&right, &key, &values[1], !is_left_smaller);
                meet(a, b, merge)
            }
        };
        let columns = slots.iter().map(|&slot| (slot, left.is_full(slot) || right.is_full(slot)));
        Relation::new(
            Content::Flow(flow),
            columns,
            if key.is_empty() { left.size * right.size } else { left.size.max(right.size) },
        )
    }

    /// The rows that have a value for the slot, and the others.
    pub(super) fn by_case(&mut self, relation: &Relation<'s>, slot: Slot) -> [Relation<'s>; 2] {
        let at = relation.position(slot);
        let [mut bound, unbound] =
            [true, false].map(|case| self.edit(relation, [], move |row| row[at].is_bound() == case));
        bound.columns[at].is_full = true;
        [bound, Relation { size: 0.0, ..unbound.keeping(|own| own != slot) }]
    }

    /// A join with rows that every worker has moves nothing.
    fn look_up(
        &mut self,
        left: &Relation<'s>,
        key: &[Slot],
        rows: &[Row],
        places: Places,
        merge: Merge,
    ) -> Flow<'s, Row> {
        let mut index: FxHashMap<Row, Vec<Row>> = FxHashMap::default();
        rows.iter().for_each(|row| index.entry(places.of(row)).or_default().push(row.clone()));
        let key = Places(key.iter().map(|&slot| left.position(slot)).collect());
        self.all_rows(left).flat_map(move |row| {
            let found = index.get(&key.of(&row)).into_iter().flatten();
            found.filter_map(|other| merge.apply(Id::UNBOUND, &row, other)).collect::<smallvec::SmallVec<[Row; 2]>>()
        })
    }

    fn arrange(&mut self, relation: &Relation<'s>, key: &[Slot], values: &[Slot], is_smaller: bool) -> Arrangement<'s> {
        let (key, values) = (relation.places(key), relation.places(values));
        let name = match &relation.content {
            Content::Scan(scan) if !key.0.is_empty() => Some((scan.clone(), key.clone(), values.clone())),
            _ => None,
        };
        if let Some(shared) = name.as_ref().and_then(|name| self.sources.arrangements.get(name)) {
            return shared.clone();
        }
        let (has_key, worker, workers) = (!key.0.is_empty(), self.context.worker, self.context.workers);
        let key_of = move |row: &[Id]| match key.0[..] {
            [only] => row[only],
            _ => Id(FxBuildHasher.hash_one(key.of(row))),
        };
        let keyed = self
            .each(relation, move |row| (key_of(row), values.0.iter().map(|&at| cell(row, at)).collect::<Values>()))
            .inner;
        let keyed = if is_smaller && !has_key { keyed.broadcast() } else { keyed };
        let route =
            move |((key, _), ..): &((Id, Values), Time, Diff)| if has_key { key.owner(workers) } else { worker } as u64;
        let arranged = arrange_core(keyed, Exchange::new(route), "Arrange", ValBatcher::new);
        self.sources.arrangements.extend(name.map(|name| (name, arranged.clone())));
        arranged
    }
}

fn meet<'s>(left: Arrangement<'s>, right: Arrangement<'s>, merge: Merge) -> Flow<'s, Row> {
    type Output = CapacityContainerBuilder<Vec<(Row, Time, Diff)>>;
    let pair = move |key: &Id, a: &Values, b: &Values, time, m: &Diff, n: &Diff, output: &mut Output| {
        if let Some(row) = merge.apply(*key, a, b) {
            output.push_into((row, time, m * n));
        }
    };
    join_traces::<_, _, _, _, Output>(left, right, "Join", pair).as_collection()
}
