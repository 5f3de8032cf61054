//! Turning a rule's matches into conclusions, with repeats and old news dropped before they are stored.

use crate::eval::World;
use annolog_core::graph::{
    Equalities, Flow, GO_ON, Pair, Relation, Run, STOP, drain_marks, pair, storage_order, triple,
};
use annolog_core::model::{Bound, Dictionary, Id, Triple, Value, vocab};
use annolog_program::{Arg, Head, HeadTerm, Rule, rdf_triple};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// Up to this many members, searching a group is quicker than marking them in a bitmap.
const SMALL_GROUP: usize = 8;
/// Once there have been so many small groups, their latest triples are remembered, in so many places.
const MANY_GROUPS: usize = 256;
const RECENT: usize = 1 << 12;
/// Growth by less than this is not worth a sort.
const TIDY_EVERY: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Claim {
    pub triple: Triple,
    pub bound: Bound,
    pub is_static: bool,
}

impl Claim {
    pub fn order(&self) -> impl Ord + Send + use<> {
        (storage_order(self.triple), self.bound.lower, self.bound.upper, self.is_static)
    }

    /// Sorts them and drops repeats. If they cannot conflict, it `merges` those about one triple into the tightest.
    pub fn tidy(claims: &mut Vec<Self>, merges: bool) {
        claims.par_sort_by_key(Self::order);
        claims.dedup_by(|next, kept| {
            let is_alike = merges && (next.triple, next.is_static) == (kept.triple, kept.is_static);
            let is_repeat = next == kept || (is_alike && next.bound.is_within(kept.bound));
            if is_repeat {
                *kept = *next;
            }
            is_repeat
        });
    }
}

/// All that one rule says for one step, in a form that depends on nothing else.
#[derive(Default, PartialEq)]
pub(super) struct Conclusions {
    /// True triples of unguarded keys, which can be added in bulk.
    pub certain: Vec<(Id, Run)>,
    pub claims: Vec<Claim>,
}

/// How to treat what one head gives.
#[derive(Clone, Copy)]
pub(super) struct Handling {
    /// A bound that the state already implies may be dropped.
    pub drops_implied: bool,
    /// Bounds for one triple cannot conflict, so they may be intersected at once.
    pub merges: bool,
    pub is_bulk: bool,
}

/// What one head gave in one part of a match.
#[derive(Default)]
pub(super) struct HeadBuffer {
    /// If the head's bound is a constant.
    pairs: FxHashMap<Id, Vec<Pair>>,
    /// If it is computed.
    graded: Vec<(Triple, Bound)>,
    /// Triples with a term that the dictionary does not have yet.
    novel: Vec<([Value; 3], Bound)>,
    pub bad_bounds: usize,
    /// It alone has more triples than the run may hold.
    pub overflows: bool,
}

pub(super) struct Collector<'a> {
    world: &'a World<'a>,
    rule: &'a Rule,
    head: &'a Head,
    handling: Handling,
    capacity: usize,
    /// Consecutive triples that differ only in one end form a group: in the subject, or else in the object.
    varies_subject: bool,
    group: (Id, Id),
    members: Vec<Id>,
    /// A bit for each term, set for the members once there are many.
    marks: Vec<u64>,
    /// Rows that come in no useful order make small groups, whose repeats this drops. A triple's place is by its hash.
    recent: Vec<Triple>,
    small_groups: usize,
    buffer: HeadBuffer,
    len: usize,
    tidy_at: usize,
}

/// Whether many of the head's triples will share an object.
pub(super) fn varies_subject(head: &Head) -> bool {
    head.terms[2].constant().is_some() || head.terms[1].constant() == Some(vocab::TYPE)
}

impl<'a> Collector<'a> {
    pub fn new(world: &'a World<'a>, rule: &'a Rule, head: &'a Head, handling: Handling, capacity: usize) -> Self {
        Self {
            world,
            rule,
            head,
            handling,
            capacity,
            varies_subject: varies_subject(head),
            group: (Id::MAX, Id::MAX),
            members: Vec::new(),
            marks: Vec::new(),
            recent: Vec::new(),
            small_groups: 0,
            buffer: HeadBuffer::default(),
            len: 0,
            tidy_at: TIDY_EVERY.min(capacity),
        }
    }

    #[inline]
    pub fn add(&mut self, row: &[Value]) -> Flow {
        let id = |term: &HeadTerm| match *term {
            HeadTerm::Arg(Arg::Constant(id)) => Some(id),
            HeadTerm::Arg(Arg::Slot(slot)) if let Value::Term(id) = row[slot] => Some(id),
            _ => None,
        };
        let Head { terms: [s, p, o], lower: None, upper: None, .. } = self.head else { return self.add_computed(row) };
        match (id(s), id(p), id(o)) {
            (Some(s), Some(p), Some(o)) => self.add_to_group([s, p, o]),
            _ => self.add_computed(row),
        }
    }

    #[inline]
    fn add_to_group(&mut self, triple: Triple) -> Flow {
        let triple @ [subject, predicate, object] = self.world.stored(triple);
        if !self.recent.is_empty() && self.members.len() <= SMALL_GROUP {
            let place = (pair(subject, object).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40) as usize % RECENT;
            if std::mem::replace(&mut self.recent[place], triple) == triple {
                return GO_ON;
            }
        }
        let (fixed, member) = if self.varies_subject { (object, subject) } else { (subject, object) };
        if self.group != (predicate, fixed) {
            self.close_group()?;
            self.group = (predicate, fixed);
        }
        if self.members.len() > SMALL_GROUP {
            let (word, bit) = (&mut self.marks[member as usize / 64], 1 << (member % 64));
            if *word & bit == 0 {
                *word |= bit;
                self.members.push(member);
            }
        } else if !self.members.contains(&member) {
            self.members.push(member);
            if self.members.len() > SMALL_GROUP {
                self.marks.resize(self.world.terms.len() as usize / 64 + 1, 0);
                self.members.iter().for_each(|&member| self.marks[member as usize / 64] |= 1 << (member % 64));
            }
        }
        GO_ON
    }

    fn close_group(&mut self) -> Flow {
        if self.members.is_empty() {
            return GO_ON;
        }
        let ((predicate, fixed), varies_subject, terms) = (self.group, self.varies_subject, self.world.terms);
        let pair_of = |member: Id| if varies_subject { pair(member, fixed) } else { pair(fixed, member) };
        let mut known = self.world.state.relation(predicate).filter(|_| self.handling.drops_implied);
        if self.members.len() > SMALL_GROUP {
            if let Some(relation) = known.take_if(|_| !varies_subject) {
                self.unmark_implied(relation, fixed);
            }
            if self.marks.len() < 4 * self.members.len() {
                self.members.clear();
                drain_marks(&mut self.marks, &mut self.members);
            } else {
                self.members.retain(|&member| unmark(&mut self.marks, member));
            }
        } else {
            self.small_groups += 1;
            if self.small_groups == MANY_GROUPS {
                self.recent = vec![[Id::MAX; 3]; RECENT];
            }
        }
        if let Some(relation) = known {
            self.members.retain(|&member| !relation.get(pair_of(member)).is_within(self.head.bound));
        }
        if varies_subject && !self.rule.is_built_in() {
            self.members.retain(|&member| self.rule.admits([member, predicate, fixed], terms));
        }
        if !self.members.is_empty() && (varies_subject || self.rule.admits([fixed, predicate, 0], terms)) {
            self.members.sort_unstable();
            self.len += self.members.len();
            self.buffer.pairs.entry(predicate).or_default().extend(self.members.iter().map(|&member| pair_of(member)));
        }
        self.members.clear();
        self.tidy_if_grown()
    }

    /// Walks the subject's known objects or searches them, whichever is less work.
    fn unmark_implied(&mut self, relation: &Relation, subject: Id) {
        for run in relation.runs() {
            let (range, objects) = (run.by_subject().range(subject), run.by_subject().values());
            let unmark_if_implied = |position: usize| {
                if run.bound_at(position).is_within(self.head.bound) {
                    unmark(&mut self.marks, objects[position]);
                }
            };
            if range.len() <= 16 * self.members.len() {
                range.for_each(unmark_if_implied);
            } else {
                let found = self.members.iter().filter_map(|member| objects[range.clone()].binary_search(member).ok());
                found.map(|offset| range.start + offset).for_each(unmark_if_implied);
            }
        }
    }

    fn add_computed(&mut self, row: &[Value]) -> Flow {
        let terms = self.world.terms;
        let Some(values) = self.head.values(self.rule, row, terms) else { return GO_ON };
        let Some(bounds) = self.head.bounds(row, terms) else {
            let ends = [self.head.lower, self.head.upper];
            self.buffer.bad_bounds += usize::from(ends.into_iter().flatten().all(|slot| row[slot].is_bound()));
            return GO_ON;
        };
        for bound in bounds {
            match values.each_ref().map(|value| value.id(terms)) {
                [Some(s), Some(p), Some(o)] if self.head.constant_bound().is_some() => self.add_to_group([s, p, o])?,
                [Some(s), Some(p), Some(o)] => {
                    let triple = self.world.stored([s, p, o]);
                    let is_implied = self.handling.drops_implied && self.world.state.get(triple).is_within(bound);
                    if !is_implied && self.rule.admits(triple, terms) {
                        self.buffer.graded.push((triple, bound));
                        self.len += 1;
                    }
                }
                _ => {
                    self.world.budget.charge(2 * values.iter().map(Value::bytes).sum::<usize>())?;
                    self.buffer.novel.push((values.clone(), bound));
                }
            }
        }
        self.tidy_if_grown()
    }

    #[inline]
    fn tidy_if_grown(&mut self) -> Flow {
        if self.len <= self.tidy_at {
            return GO_ON;
        }
        self.len = self.buffer.tidy(self.handling);
        // Lists may repeat a triple with several bounds, so only distinct triples count against the capacity.
        let repeats = self.buffer.graded.windows(2).filter(|two| two[0].0 == two[1].0).count();
        self.buffer.overflows = self.len - repeats > self.capacity;
        let room = (2 * self.len).max(self.tidy_at);
        let growth = room - std::mem::replace(&mut self.tidy_at, room);
        if self.buffer.overflows { STOP } else { self.world.budget.charge(growth * size_of::<Claim>()) }
    }

    pub fn finish(mut self) -> HeadBuffer {
        let _ = self.close_group();
        self.buffer.tidy(self.handling);
        self.buffer
    }
}

/// Clears a bit, and tells whether it was set.
#[inline]
fn unmark(marks: &mut [u64], member: Id) -> bool {
    let (word, bit) = (&mut marks[member as usize / 64], 1 << (member % 64));
    let was_set = *word & bit != 0;
    *word &= !bit;
    was_set
}

impl HeadBuffer {
    /// Sorts, drops repeats and gives the number left.
    fn tidy(&mut self, handling: Handling) -> usize {
        for pairs in self.pairs.values_mut() {
            pairs.sort_unstable();
            pairs.dedup();
        }
        self.graded.sort_unstable_by_key(|&(triple, bound)| (storage_order(triple), bound.lower, bound.upper));
        // Sorted so, the last bound of a triple that has only lower ends is the tightest.
        self.graded.dedup_by(|next, kept| {
            let is_repeat = next == kept || (handling.merges && next.0 == kept.0 && next.1.is_within(kept.1));
            if is_repeat {
                *kept = *next;
            }
            is_repeat
        });
        self.pairs.values().map(Vec::len).sum::<usize>() + self.graded.len()
    }
}

impl Conclusions {
    pub fn len(&self) -> usize {
        self.claims.len() + self.certain.iter().map(|(_, run)| run.len()).sum::<usize>()
    }

    pub fn about(&self, triple: Triple) -> impl Iterator<Item = Claim> {
        let (predicate, pair) = storage_order(triple);
        let start = self.claims.partition_point(|claim| storage_order(claim.triple) < (predicate, pair));
        let run = self.certain.binary_search_by_key(&predicate, |entry| entry.0).ok().map(|at| &self.certain[at].1);
        let bulk = run.and_then(|run| run.get(pair)).map(|bound| Claim { triple, bound, is_static: false });
        self.claims[start..].iter().copied().take_while(move |claim| claim.triple == triple).chain(bulk)
    }

    pub fn retain(&mut self, test: impl Fn(Triple) -> bool) {
        self.claims.retain(|claim| test(claim.triple));
        self.certain.retain_mut(|(predicate, run)| {
            *run = run.certain_where(|subject, object| test([subject, *predicate, object]));
            run.len() > 0
        });
    }

    /// The bulk too, one by one.
    pub fn all_claims(&self) -> impl Iterator<Item = Claim> {
        let bulk = self.certain.iter().flat_map(|(predicate, run)| {
            run.entries().map(|(pair, bound)| Claim { triple: triple(*predicate, pair), bound, is_static: false })
        });
        self.claims.iter().copied().chain(bulk)
    }

    /// Joins the parts in their order, which gives new terms the same ids on any number of threads.
    pub fn gather(
        buffers: Vec<(&Head, Handling, HeadBuffer)>,
        terms: &mut Dictionary,
        equalities: &Equalities,
    ) -> Self {
        let mut bulk: FxHashMap<Id, Vec<Pair>> = FxHashMap::default();
        let (mut claims, merges) = (Vec::new(), buffers.iter().all(|(_, handling, _)| handling.merges));
        for (head, handling, HeadBuffer { mut pairs, mut graded, novel, .. }) in buffers {
            for (values, bound) in novel {
                let Some(new) = rdf_triple(&values, terms) else { continue };
                let [s, p, o] = equalities.stored([
                    terms.intern(&new.subject),
                    terms.intern(&new.predicate),
                    terms.intern(&new.object),
                ]);
                if handling.is_bulk {
                    pairs.entry(p).or_default().push(pair(s, o))
                } else {
                    graded.push(([s, p, o], bound))
                }
            }
            for (predicate, mut pairs) in pairs {
                if handling.is_bulk {
                    bulk.entry(predicate).or_default().append(&mut pairs);
                } else {
                    graded.extend(pairs.into_iter().map(|pair| (triple(predicate, pair), head.bound)));
                }
            }
            claims.extend(graded.into_iter().map(|(triple, bound)| Claim { triple, bound, is_static: head.is_static }));
        }
        Claim::tidy(&mut claims, merges);
        let run = |(predicate, mut pairs): (Id, Vec<Pair>)| {
            // The pairs are a few sorted stretches, which a stable sort merges.
            pairs.par_sort();
            pairs.dedup();
            (predicate, Run::certain(&pairs))
        };
        let mut certain: Vec<_> = bulk.into_iter().map(run).collect();
        certain.sort_unstable_by_key(|(predicate, _)| *predicate);
        Self { certain, claims }
    }
}
