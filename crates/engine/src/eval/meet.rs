//! Binding a variable that several atoms constrain, at the cost of the atom that leaves it the fewest values.
//!
//! Each atom gives a sorted list, and for each row the shortest leads. That makes the join worst-case optimal (Ngo, Ré and
//! Rudra, 2013): a triangle costs no more at a hub than there can be triangles. The lists hold every stored pair whatever
//! its bound, and the atoms then check the values as usual. So it works with bounds, profiles and equal names.

use super::Planner;
use super::cost::{Known, Placed};
use super::matcher::{Matcher, Sink};
use super::ops::Op;
use annolog_core::graph::{Flow, GO_ON, Relation, Run};
use annolog_core::model::{Bound, Id, Value};
use annolog_program::{Arg, Atom, Slot};
use smallvec::SmallVec;

/// A list of this many values is followed without looking for a shorter one that costs more to find.
const SHORT: usize = 32;
const WORK_PER_REVERSAL: usize = 16;
/// Up to so many values get a bit each by their hash, and few others hit one of those bits.
const SIEVED: usize = 48;

pub(super) struct Meet<'a> {
    slot: Slot,
    /// The first is the next atom's.
    lists: Vec<List<'a>>,
    /// The first two lists are those of the next two operations, and have only what those would let pass.
    is_exact: bool,
    short: usize,
}

/// The values that an atom allows for one end, given the other.
struct List<'a> {
    relation: &'a Relation,
    given: Arg,
    is_reversed: bool,
}

/// A list for one row: a sorted part from each run.
type Values<'a> = SmallVec<[&'a [Id]; 4]>;

impl Meet<'_> {
    pub fn closes_cycle(&self) -> bool {
        self.lists[1..].iter().any(|list| list.given.slot().is_some())
    }
}

impl<'a> List<'a> {
    #[inline]
    fn values(&self, given: Id) -> (usize, Values<'a>) {
        let (mut len, mut parts) = (0, Values::new());
        for run in self.relation.runs() {
            let index = if self.is_reversed { run.by_object() } else { run.by_subject() };
            let part = &index.values()[index.range(given)];
            if !part.is_empty() {
                len += part.len();
                parts.push(part);
            }
        }
        (len, parts)
    }

    #[inline]
    fn is_at_hand(&self) -> bool {
        let is_built = |run: &Run| run.len() <= SHORT || run.by_object_if_built().is_some();
        self.given.slot().is_some() && (!self.is_reversed || self.relation.runs().iter().all(is_built))
    }
}

impl<'a> Planner<'a> {
    /// For the first of the clauses, if it binds one slot that later ones constrain too.
    pub(super) fn meet(&self, order: &[(Placed<'a>, f64)], known: &[Known]) -> Option<Meet<'a>> {
        let (world, first) = (self.world, order[0].0.0.plain_atom()?);
        let slot = [first.terms[0], first.terms[2]]
            .into_iter()
            .filter_map(Arg::slot)
            .find(|&own| known[own] == Known::Unbound)?;
        let list = |atom: &Atom| {
            let is_reversed = atom.terms[0] == Arg::Slot(slot);
            let [given, own] =
                if is_reversed { [atom.terms[2], atom.terms[0]] } else { [atom.terms[0], atom.terms[2]] };
            let is_given = given.slot().is_none_or(|slot| known[slot] == Known::Bound);
            let relation = self.source(atom).relation(atom.terms[1].constant()?)?;
            (own == Arg::Slot(slot) && is_given).then_some(List { relation, given, is_reversed })
        };
        let mut others = order[1..].iter().filter_map(|own| list(own.0.0.plain_atom()?)).peekable();
        others.peek().filter(|_| world.shortcuts.allow(true))?;
        let lists: Vec<_> = [list(first)?].into_iter().chain(others).collect();
        // Where the plan is much work anyway, the reverse order of a list pays for itself.
        let is_cheap =
            |list: &&List<'_>| list.is_reversed && self.work > (WORK_PER_REVERSAL * list.relation.len()) as f64;
        lists.iter().filter(is_cheap).flat_map(|list| list.relation.runs()).for_each(|run| _ = run.by_object());
        let is_bare = |own: &(Placed<'a>, f64)| {
            own.0.0.plain_atom().is_some_and(|atom| {
                let is_certain = list(atom).is_some_and(|list| list.relation.is_certain());
                is_certain && atom.lower.or(atom.upper).is_none() && Bound::TRUE.is_within(atom.within)
            })
        };
        let is_unfiltered = world.admits.is_none() && world.equalities.is_none() && world.as_of.is_none();
        let short = if world.shortcuts.allow(false) { 0 } else { SHORT };
        Some(Meet { slot, lists, is_exact: is_unfiltered && order[..2].iter().all(is_bare), short })
    }
}

impl Matcher<'_> {
    pub(super) fn meet(&self, meet: &Meet<'_>, rest: &[Op<'_>], row: &mut [Value], sink: Sink<'_>) -> Flow {
        let equalities = self.world.equalities;
        let key = |list: &List<'_>| match self.resolve(list.given, row) {
            Some(Some(given)) => Some(equalities.map_or(given, |own| own.representative(given))),
            _ => None,
        };
        let Some(given) = key(&meet.lists[0]).filter(|_| !row[meet.slot].is_bound()) else {
            return self.run(rest, row, sink);
        };
        let (mut shortest, mut second, mut used) = (meet.lists[0].values(given), None::<(usize, Values<'_>)>, 0_u64);
        for (at, list) in meet.lists.iter().enumerate().skip(1) {
            if shortest.0 > meet.short || (shortest.0 > 0 && list.is_at_hand()) {
                let Some(mut own) = key(list).map(|given| list.values(given)) else { return GO_ON };
                if own.0 < shortest.0 {
                    std::mem::swap(&mut own, &mut shortest);
                }
                second = Some(second.filter(|second| second.0 <= own.0).unwrap_or(own));
                used |= 1 << at.min(2);
            }
        }
        let Some((len, second)) = second else { return self.run(rest, row, sink) };
        self.memories.count(shortest.0.min(len));
        // Measuring a plan cuts it short.
        let rest = if meet.is_exact && used == 2 { rest.get(2..).unwrap_or_default() } else { rest };
        let mut visit = |value: Id| {
            let names = equalities.map_or(std::slice::from_ref(&value), |own| own.spelled(&value));
            names.iter().try_for_each(|&name| {
                row[meet.slot] = Value::Term(name);
                self.run(rest, row, sink)
            })
        };
        let flow = shortest.1.iter().try_for_each(|a| second.iter().try_for_each(|b| common(a, b, &mut visit)));
        row[meet.slot] = Value::Unbound;
        flow
    }
}

#[inline]
fn common(a: &[Id], b: &[Id], visit: &mut impl FnMut(Id) -> Flow) -> Flow {
    let (short, long) = if a.len() < b.len() { (a, b) } else { (b, a) };
    if long.len() > 4 * short.len() {
        return short.iter().filter(|value| long.binary_search(value).is_ok()).try_for_each(|&value| visit(value));
    }
    if short.len() <= SIEVED {
        // Unlike the steps of a merge, these do not wait for each other.
        let (mut sieve, bit) = ([0_u64; 32], |value: &Id| (value.wrapping_mul(0x9E37_79B1) >> 21) as usize);
        short.iter().map(bit).for_each(|bit| sieve[bit / 64] |= 1 << (bit % 64));
        let is_shared = |value: &&Id| sieve[bit(value) / 64] >> (bit(value) % 64) & 1 == 1 && short.contains(value);
        return long.iter().filter(is_shared).try_for_each(|&value| visit(value));
    }
    let (mut i, mut j) = (0, 0);
    while let (Some(&x), Some(&y)) = (short.get(i), long.get(j)) {
        if x == y {
            visit(x)?;
        }
        i += usize::from(x <= y);
        j += usize::from(y <= x);
    }
    GO_ON
}
