//! Which triples and spans the output has, and in which order.

use crate::inference::Inference;
use annolog_core::graph::{GO_ON, Part, Relation, pair, sort_distinct};
use annolog_core::model::{Bound, Evidence, Id, Key, KeySet, Span, Step, Triple, is_hidden};
use annolog_engine::eval::Timeline;
use annolog_engine::{Job, stated};
use rayon::prelude::*;
use rustc_hash::FxHashSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The triples of the output, in the order of their terms' spellings. They are never all held at once.
pub(super) struct Selection<'a> {
    pub result: &'a Inference,
    pub all: bool,
    /// Those in use, in order.
    pub terms: Vec<Id>,
    /// For each id, its place in `terms`, or `Id::MAX`.
    pub ranks: Vec<Id>,
    pub groups: Vec<Group>,
    /// The predicates that have a triple which is not just true for the whole run.
    unsteady: FxHashSet<Id>,
    news: KeySet,
}

/// The ranks of a subject and a predicate, and how many objects they have.
pub(super) type Group = [u32; 3];

/// The triples of one predicate that the output has.
struct Source<'a> {
    result: &'a Inference,
    predicate: Id,
    /// These are left out, unless their evidence is news.
    plain: Option<&'a Relation>,
    /// The keys whose triples can have other bounds than the stated ones.
    news: &'a KeySet,
}

impl<'a> Source<'a> {
    fn new(result: &'a Inference, predicate: Id, all: bool, news: &'a KeySet) -> Self {
        Self { result, predicate, news, plain: result.job.statements.plain.relation(predicate).filter(|_| !all) }
    }

    /// Visits the names of a stored object that make a triple of the output with `subject`.
    #[inline]
    fn objects(&self, subject: Id, stored: Id, mut visit: impl FnMut(Id)) {
        for &object in self.result.history.equalities.spelled(&stored) {
            let triple = [subject, self.predicate, object];
            let is_plain = self.plain.is_some_and(|plain| plain.get(pair(subject, object)).is_known());
            if if is_plain {
                self.result.job.statements.gained_evidence(triple).is_some()
            } else {
                self.news.overlaps(Key::of(triple)) && self.result.shows(triple)
            } {
                visit(object);
            }
        }
    }
}

impl<'a> Selection<'a> {
    pub fn new(result: &'a Inference, all: bool) -> Self {
        let Inference { history, job: Job { statements, terms: dictionary, .. }, .. } = result;
        debug_assert!(result.uncounted().is_none(), "its history has only what is sure");
        // The threads that write would each work it out.
        let _ = result.clock().is_dated().then(|| result.before_start(&Default::default()).map(Inference::counted));
        let is_used: Vec<AtomicBool> = (0..dictionary.len()).map(|_| AtomicBool::new(false)).collect();
        let mark = |id: Id| {
            if !is_used[id as usize].load(Relaxed) {
                is_used[id as usize].store(true, Relaxed);
            }
        };
        let (mut groups, news) = (
            Vec::<Group>::new(),
            result.keys_with_news().filter(|_| !all).unwrap_or_else(|| [Key::Any].into_iter().collect()),
        );
        for (predicate, relation) in history.triples().relations().filter(|own| !is_hidden(own.0)) {
            let source = Source::new(result, predicate, all, &news);
            // Plain triples are known at every step, so a relation of the same size has nothing else.
            if source.plain.is_some_and(|plain| plain.len() == relation.len())
                && statements.gained.is_empty()
                && history.equalities.is_empty()
            {
                continue;
            }
            for run in relation.runs() {
                let (index, source) = (run.by_subject(), &source);
                let group = |position: usize, subject: Id| {
                    let mut count = 0;
                    for at in index.group(position).filter(|&at| run.bound_at(at).is_known()) {
                        source.objects(subject, index.values()[at], |object| (mark(object), count += 1).0);
                    }
                    (count > 0)
                        .then(|| [subject, predicate].into_iter().for_each(mark))
                        .map(|()| [subject, predicate, count])
                };
                groups.par_extend(index.keys().par_iter().enumerate().with_min_len(256).flat_map_iter(
                    |(position, stored)| {
                        history.equalities.spelled(stored).iter().filter_map(move |&subject| group(position, subject))
                    },
                ));
            }
        }
        result.conflicts().iter().filter_map(|conflict| conflict.ids(dictionary)).flatten().for_each(mark);

        let terms = dictionary.sorted((0..dictionary.len()).filter(|&id| is_used[id as usize].load(Relaxed)).collect());
        let mut ranks = vec![Id::MAX; dictionary.len() as usize];
        terms.iter().zip(0..).for_each(|(&id, rank)| ranks[id as usize] = rank);
        groups.par_iter_mut().for_each(|[s, p, _]| (*s, *p) = (ranks[*s as usize], ranks[*p as usize]));
        groups.par_sort_unstable_by_key(|&[s, p, _]| pair(s, p));
        groups.dedup_by(|next, kept| (next[..2] == kept[..2]).then(|| kept[2] += next[2]).is_some());

        let graded = history
            .triples()
            .relations()
            .filter(|(_, relation)| !relation.is_certain())
            .map(|(predicate, _)| predicate);
        let changing = history.later_changes().map(|change| change.1[1]);
        let annotated =
            statements.facts.iter().map(|fact| fact.triple[1]).chain(statements.gained.iter().map(|entry| entry.0[1]));
        Self { result, all, terms, ranks, groups, news, unsteady: graded.chain(changing).chain(annotated).collect() }
    }

    /// Whether each triple of the predicate is true for the whole run, and has no evidence to tell.
    pub fn is_steady(&self, predicate: Id) -> bool {
        !self.unsteady.contains(&predicate) && self.result.first_step() == 0 && !self.result.clock().is_dated()
    }

    /// The subject and the predicate of a group. Its objects replace what `objects` held, as ranks in order.
    pub fn open(&self, [subject, predicate, _]: Group, objects: &mut Vec<Id>) -> [Id; 2] {
        let (history, [subject, predicate]) =
            (&self.result.history, [subject, predicate].map(|rank| self.terms[rank as usize]));
        let source = Source::new(self.result, predicate, self.all, &self.news);
        objects.clear();
        let pattern = [Some(history.equalities.representative(subject)), Some(predicate), None];
        let _ = history.triples().scan(pattern, Part::WHOLE, |[.., stored], _| {
            source.objects(subject, stored, |object| objects.push(self.ranks[object as usize]));
            GO_ON
        });
        sort_distinct(objects, self.terms.len());
        [subject, predicate]
    }

    pub fn into_triples(self) -> impl Iterator<Item = Triple> + use<'a> {
        (0..self.groups.len()).flat_map(move |index| {
            let mut objects = Vec::new();
            let [subject, predicate] = self.open(self.groups[index], &mut objects);
            objects.iter_mut().for_each(|object| *object = self.terms[*object as usize]);
            objects.into_iter().map(move |object| [subject, predicate, object])
        })
    }
}

impl Inference {
    /// Those that rules write, if nothing else can move a triple from its stated bound.
    fn keys_with_news(&self) -> Option<KeySet> {
        let Job { program, statements, options, .. } = &self.job;
        let is_plain = !options.persistent
            && options.profile.is_none()
            && options.independent.is_none()
            && statements.gained.is_empty()
            && self.conflicts().is_empty();
        let heads =
            program.rules.iter().flat_map(|rule| rule.heads.iter().chain(rule.dated_heads.iter().map(|own| &own.head)));
        is_plain.then(|| heads.map(|head| head.key()).chain(statements.schema.keys_with_complement()).collect())
    }

    /// With `all`, the triple's spans. Otherwise only where its bound is not the one that the input gives it.
    pub(super) fn spans(&self, triple: Triple, all: bool) -> Vec<(Span, Bound)> {
        if !all && !self.job.statements.gained.is_empty() && self.job.statements.plain.get(triple).is_known() {
            return Vec::new();
        }
        let facts = if all { &[][..] } else { self.job.statements.facts_about(triple) };
        if facts.is_empty() {
            return self.history.spans(triple);
        }
        let (stated, inferred): (_, Vec<_>) =
            (stated(facts, self.options().update), self.history.stretches(triple).collect());
        let mut steps: Vec<Step> = stated.iter().map(|s| s.0).chain(inferred.iter().map(|s| s.0)).collect();
        steps.sort_unstable();
        steps.dedup();
        self.history.join_spans(steps.into_iter().map(|step| {
            let bound = value_at(&inferred, step);
            (step, if value_at(&stated, step) == Some(bound) { Bound::UNKNOWN } else { bound })
        }))
    }

    /// What paths added to, or with `all` any annotated evidence. As `all` has to load back to the same bounds, it
    /// leaves out evidence whose own bound would change them.
    pub(super) fn evidence(&self, triple: Triple, all: bool) -> Option<Evidence> {
        let statements = &self.job.statements;
        let stated = || statements.stated_evidence(triple).filter(|_| all && !statements.plain.get(triple).is_known());
        let agrees = |evidence: &Evidence| {
            self.history.stretches(triple).all(|(_, bound)| bound.is_within(evidence.bound(statements.horizon)))
        };
        statements.gained_evidence(triple).or_else(stated).filter(|evidence| !all || agrees(evidence))
    }

    /// The first and last step as the output gives them: neither, if the span is the whole run.
    pub(super) fn ends(&self, triple: Triple, span: Span) -> (Option<Step>, Option<Step>) {
        // What starts at a date has a start, even if that is step 0.
        let is_timeless = || {
            let before =
                || self.before_start(&Default::default()).map(|before| before.counted().history.bound(triple, 0));
            self.job.statements.plain.get(triple).is_known()
                || before().is_ok_and(|bound| bound == self.history.bound(triple, 0))
        };
        let is_whole = span.from == 0
            && span.until.is_none_or(|until| until == self.history.last_step)
            && (!self.clock().is_dated() || is_timeless());
        if is_whole { (None, None) } else { (Some(span.from), span.until) }
    }
}

/// `stretches` start at step 0.
fn value_at<T: Copy>(stretches: &[(Step, T)], step: Step) -> T {
    stretches[stretches.partition_point(|stretch| stretch.0 <= step) - 1].1
}
