//! The input's facts, split into what never changes and what comes and goes.

use super::calendar::Calendar;
use super::settle::{Age, Cause, Proposal};
use super::{Job, OnConflict, Update};
use annolog_core::facts::{Fact, Schema, Statements};
use annolog_core::graph::{Graph, storage_order};
use annolog_core::model::{Bound, Dictionary, Key, KeySet, Span, Step, Triple};
use annolog_program::{Head, Program};

pub(super) struct Facts {
    /// What holds at every step, before any rule.
    pub base: Graph,
    /// The triples of `base` that are static by an annotation or through a complement.
    pub statics: Vec<(Triple, Cause)>,
    /// The facts that come and go.
    pub entries: Vec<(Span, Proposal)>,
    pub keys: FactKeys,
}

/// The keys that have facts of each kind. What the engine may take for granted follows from these and the rules.
#[derive(Clone, Default)]
pub struct FactKeys {
    /// In the calendar.
    pub timed: KeySet,
    /// In the calendar, and static.
    pub freezing: KeySet,
    /// With an upper bound below 1.
    pub doubted: KeySet,
    /// Not plainly true.
    pub graded: KeySet,
    /// Static from the start.
    pub fixed: KeySet,
}

impl FactKeys {
    /// Notes a fact of the calendar, and tells whether it is the first of its kind.
    pub(super) fn note(&mut self, &Proposal { triple, bound, is_static, .. }: &Proposal) -> bool {
        let key = Key::of(triple);
        let kinds = [(&mut self.timed, true), (&mut self.freezing, is_static)];
        let is_new = kinds.into_iter().filter(|kind| kind.1).fold(false, |is_new, (keys, _)| keys.insert(key) | is_new);
        self.note_bound(key, bound) | is_new
    }

    /// It only grows, so those with the same count are the same.
    pub(super) fn count(&self) -> usize {
        [&self.timed, &self.freezing, &self.doubted, &self.graded, &self.fixed]
            .iter()
            .map(|keys| keys.iter().count())
            .sum()
    }

    fn note_bound(&mut self, key: Key, bound: Bound) -> bool {
        (bound.upper < Bound::TRUE.upper && self.doubted.insert(key))
            | (bound != Bound::TRUE && self.graded.insert(key))
    }
}

/// The keys of the heads that pass `test`, with their complements.
pub(super) fn head_keys(program: &Program, schema: &Schema, test: impl Fn(&Head) -> bool) -> KeySet {
    let keys = program.rules.iter().flat_map(|rule| &rule.heads).filter(|head| test(head)).map(Head::key);
    keys.flat_map(|key| schema.mirrored_keys(key).into_iter().chain([key])).collect()
}

/// A fact, and whether it is the mirror image of one about a complement.
type Sourced = (Fact, bool);

impl Facts {
    /// `keys` are those of facts that have been, or may come.
    pub fn new(job: &Job, statements: &Statements, keys: FactKeys) -> Self {
        let Statements { plain, schema, .. } = statements;
        let mirrored = schema.triples_with_complement(plain);
        Self::of(job, statements, statements.facts_after_paths(), mirrored, plain.clone(), keys)
    }

    /// Only those of some triples, among which are their complements. The run has no path files.
    pub fn about(triples: &[Triple], job: &Job, statements: &Statements, keys: FactKeys) -> Self {
        let mut plain: Vec<Triple> =
            triples.iter().copied().filter(|&own| statements.plain.get(own).is_known()).collect();
        let mut base = Graph::default();
        base.set_all(plain.iter().map(|&triple| (triple, Bound::TRUE)).collect());
        plain.retain(|&triple| statements.schema.mirror(triple, Bound::TRUE).next().is_some());
        Self::of(
            job,
            statements,
            triples.iter().flat_map(|&own| statements.facts_about(own)).copied(),
            plain,
            base,
            keys,
        )
    }

    /// `base` has the plain triples, and `mirrored` are those of them that have a complement.
    fn of(
        Job { input, program, options, .. }: &Job,
        statements: &Statements,
        facts: impl Iterator<Item = Fact>,
        mirrored: Vec<Triple>,
        mut base: Graph,
        mut keys: FactKeys,
    ) -> Self {
        // A head that overrides a fact, and outlasts its step, meets that fact again. So the fact is no constant.
        let outlasts = |head: &Head| options.overrides() && (options.persistent || head.is_static);
        let reasserted = head_keys(program, &statements.schema, outlasts);
        let as_fact = |triple| {
            let document = input.documents.iter().position(|d| d.default.get(triple).is_known()).unwrap_or(0) as u32;
            Fact::plain(triple, document)
        };
        let facts = facts.chain(mirrored.into_iter().map(as_fact));
        let mut all: Vec<Sourced> = facts.flat_map(|fact| and_images(fact, statements, &input.terms)).collect();
        all.sort_by_key(|(fact, _)| storage_order(fact.triple));
        all.iter().for_each(|(fact, _)| _ = keys.note_bound(Key::of(fact.triple), fact.bound));
        let (mut constant, mut statics, mut entries) = (Vec::new(), Vec::new(), Vec::new());
        for about_one in all.chunk_by(|a, b| a.0.triple == b.0.triple) {
            let triple = about_one[0].0.triple;
            let passing = about_one.iter().map(|&(fact, is_mirrored)| (Fact { is_static: false, ..fact }, is_mirrored));
            match frozen(about_one) {
                Some((fact, _)) if fact.span.from == 0 => {
                    constant.push((triple, fact.bound));
                    statics.push((triple, Cause::Fact(fact.document)));
                    entries.extend(passing.filter(|other| other.0.bound.excludes(fact.bound)).map(entry));
                }
                Some(fact) => entries.extend([fact].into_iter().chain(passing).map(entry)),
                None => {
                    let is_constant =
                        about_one.iter().all(|f| f.0.is_timeless()) && !reasserted.overlaps(Key::of(triple));
                    match intersection(about_one.iter().map(|f| f.0.bound)).filter(|_| is_constant) {
                        Some(bound) => constant.push((triple, bound)),
                        // There even a fact that has no say of its own can take part in a conflict.
                        None if reasserted.overlaps(Key::of(triple)) || options.on_conflict == OnConflict::Override => {
                            entries.extend(passing.map(entry))
                        }
                        None => entries.extend(superseded(passing.map(entry).collect(), options.update)),
                    }
                }
            }
        }
        base.set_all(constant);
        entries.iter().for_each(|(_, proposal)| _ = keys.note(proposal));
        keys.fixed.extend(statics.iter().map(|own| Key::of(own.0)));
        Self { base, statics, entries, keys }
    }
}

pub(super) fn and_images(fact: Fact, statements: &Statements, terms: &Dictionary) -> impl Iterator<Item = Sourced> {
    let images = statements.schema.mirror(fact.triple, fact.bound);
    let typed = images.filter(|image| statements.schema.missing_type(image.0, &statements.plain, terms).is_none());
    [(fact, false)].into_iter().chain(typed.map(move |(triple, bound)| (Fact { triple, bound, ..fact }, true)))
}

pub(super) fn entry((fact, is_mirrored): Sourced) -> (Span, Proposal) {
    let Fact { triple, bound, is_static, span, document, .. } = fact;
    (span, Proposal { triple, bound, is_static, is_mirrored, cause: Cause::Fact(document), age: Age::Fact(fact.age()) })
}

/// Ends each endless fact of one triple where a later one leaves it no say, so that they do not pile up.
fn superseded(mut entries: Vec<(Span, Proposal)>, update: Update) -> Vec<(Span, Proposal)> {
    entries.sort_by_key(|entry| entry.0.from);
    let mut endless: Vec<usize> = Vec::new();
    for at in 0..entries.len() {
        let (Span { from, until: None }, Proposal { bound, .. }) = entries[at] else { continue };
        endless.retain(|&earlier| {
            let (span, own) = &mut entries[earlier];
            let has_say = span.from == from || (update == Update::Intersect && !bound.is_within(own.bound));
            span.until = (!has_say).then(|| from - 1);
            has_say
        });
        endless.push(at);
    }
    entries
}

fn intersection(mut bounds: impl Iterator<Item = Bound>) -> Option<Bound> {
    bounds.try_fold(Bound::UNKNOWN, Bound::intersect)
}

/// The one static fact that a triple's facts amount to: the first static ones, tightened by the facts that hold
/// for ever from then on. Static facts that contradict each other freeze nothing, and meet as an ordinary conflict.
pub fn frozen(facts: &[Sourced]) -> Option<Sourced> {
    let rank = |(fact, is_mirrored): &Sourced| (fact.span.from, *is_mirrored);
    let statics = || facts.iter().filter(|(fact, _)| fact.is_static);
    let first = statics().min_by_key(|fact| rank(fact))?;
    let own = intersection(statics().filter(|fact| rank(fact) == rank(first)).map(|(fact, _)| fact.bound))?;
    let lasts =
        |fact: &Fact| fact.span.from <= first.0.span.from && fact.span.until.is_none() && !fact.bound.excludes(own);
    let lasting = facts.iter().filter(|(fact, _)| lasts(fact)).map(|(fact, _)| fact.bound);
    Some((Fact { bound: intersection(lasting).unwrap_or(own), ..first.0 }, first.1))
}

/// The bound that the input alone gives a triple, from each step at which that may change. `None` is a conflict.
pub fn stated(facts: &[Fact], update: Update) -> Vec<(Step, Option<Bound>)> {
    let sourced: Vec<Sourced> = facts.iter().map(|&fact| (fact, false)).collect();
    let frozen = frozen(&sourced).map(|(fact, _)| fact);
    let mut calendar = Calendar::new(superseded(sourced.into_iter().map(entry).collect(), update));
    let steps: Vec<Step> = [0].into_iter().chain(calendar.events_after(0).iter().copied()).collect();
    let at = |step: Step| match frozen.filter(|fact| fact.span.contains(step)) {
        Some(fact) => (step, Some(fact.bound)),
        None => {
            calendar.advance_to(step);
            let holding = calendar.holding();
            let counts = |fact: &&Proposal| update == Update::Intersect || fact.age == holding[holding.len() - 1].age;
            (step, intersection(holding.iter().filter(counts).map(|fact| fact.bound)))
        }
    };
    steps.into_iter().map(at).collect()
}
