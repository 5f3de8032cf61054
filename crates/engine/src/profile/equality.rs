//! Finding the names that are the same for the whole run.
//!
//! Each search runs the monotone rules on what holds at every step, and merges the names that this makes the same. A
//! merge can lead to more, so the searches go on until one finds none. What is the same only at some steps, or only
//! with doubt, is left to the profile's ordinary rules. So is the rest of a long cascade of small merges, since each search
//! costs a whole run.

use crate::driver::{self, Job, Link, Merger};
use crate::error::Result;
use annolog_core::graph::Graph;
use annolog_core::model::{Bound, Id, Key, Kind, Triple, vocab};
use annolog_program::Program;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

const MANY_SEARCHES: usize = 16;

/// Whether anything could make two names the same.
pub(super) fn is_possible(possible: &Graph, program: &Program) -> bool {
    let by_class = [vocab::FUNCTIONAL_PROPERTY, vocab::INVERSE_FUNCTIONAL_PROPERTY]
        .map(|class| [None, Some(vocab::TYPE), Some(class)]);
    let by_property = [vocab::SAME_AS, vocab::HAS_KEY, vocab::MAX_CARDINALITY, vocab::MAX_QUALIFIED_CARDINALITY]
        .map(|p| [None, Some(p), None]);
    let heads = program.users_rules().flat_map(|rule| &rule.heads);
    by_class.into_iter().chain(by_property).any(|pattern| possible.has_match(pattern))
        || heads.into_iter().any(|head| head.key().includes(Key::Property(vocab::SAME_AS)))
}

pub(super) fn merge_lasting(job: &mut Job, possible: &Graph) -> Result<()> {
    let (mut lasting, mut search) = (job.statements.plain.clone(), 0);
    loop {
        let mut merger = Arc::unwrap_or_clone(job.merger.take().unwrap_or_default());
        let has_merged = merge(&mut merger, search, &lasting, possible, job);
        let is_done = !has_merged && search > 0;
        let is_last = is_done || (search >= MANY_SEARCHES && !has_growing_set(&merger, search));
        merger.searches += usize::from(!is_done);
        search = merger.searches;
        job.merger = Some(Arc::new(merger));
        if is_last {
            return Ok(());
        }
        let ahead = driver::run_before_merging(job.clone(), false)?;
        (lasting, job.terms) = (ahead.graph, Arc::new(ahead.terms));
    }
}

/// Only the first search, which runs no rule.
pub(super) fn merge_stated(job: &mut Job, possible: &Graph) {
    let mut merger = Arc::unwrap_or_clone(job.merger.take().unwrap_or_default());
    merge(&mut merger, 0, &job.statements.plain, possible, job);
    job.merger = Some(Arc::new(merger));
}

/// Whether this search and the one before added to the same set of names. The ordinary rules are slow on a large one.
fn has_growing_set(Merger { links, equalities, .. }: &Merger, search: usize) -> bool {
    let sets = |search| {
        links.iter().filter(move |link| link.search == search).map(|link| equalities.representative(link.names[0]))
    };
    let earlier: FxHashSet<Id> = sets(search - 1).collect();
    sets(search).any(|set| earlier.contains(&set))
}

/// If a merged name is a property or a class in `ever`, forgets all merges and says so.
pub(super) fn retract_misjudged(job: &mut Job, ever: &Graph) -> bool {
    let Some(merger) = &mut job.merger else { return false };
    let names = ever.keys().filter_map(Key::name).map(|name| merger.equalities.representative(name));
    let misjudged: Vec<Id> = names.flat_map(|name| merger.equalities.names(name)).copied().collect();
    if !misjudged.is_empty() {
        let merger = Arc::make_mut(merger);
        merger.unmergeable.extend(&misjudged);
        (merger.equalities, merger.links) = Default::default();
    }
    !misjudged.is_empty()
}

/// Tells which names may be merged. Predicates, classes, literals and our vocabulary keep their own names, and go through the
/// ordinary rules.
pub(super) fn mergeable<'a>(job: &'a Job, unmergeable: &[Id], graphs: &[&Graph]) -> impl Fn(Id) -> bool + use<'a> {
    let Job { program, statements, terms, .. } = job;
    let in_rules = program.rules.iter().flat_map(|rule| {
        rule.heads.iter().map(|head| head.key()).chain(rule.body.reads().into_iter().map(|read| read.key))
    });
    let declared = statements.schema.constrained.iter().chain(statements.schema.closed.iter());
    let keys = graphs.iter().flat_map(|graph| graph.keys()).chain(in_rules).chain(declared);
    let mut kept: FxHashSet<Id> = keys.filter_map(Key::name).collect();
    kept.extend(statements.schema.typed_names(&statements.plain).iter().chain(unmergeable));
    move |name| {
        terms.kind(name) <= Kind::Iri && !kept.contains(&name) && !terms.iri(name).is_some_and(vocab::is_built_in)
    }
}

/// Merges the names that `lasting` makes the same, and tells whether there were any.
fn merge(merger: &mut Merger, search: usize, lasting: &Graph, possible: &Graph, job: &Job) -> bool {
    let Merger { equalities, unmergeable, links, .. } = merger;
    let may_merge = mergeable(job, unmergeable, &[lasting, possible]);
    let certain = |pattern| lasting.matches(pattern).into_iter().filter(|&triple| lasting.get(triple) == Bound::TRUE);
    let before = links.len();
    for [a, _, b] in certain([None, Some(vocab::SAME_AS), None]) {
        let is_new = may_merge(a) && may_merge(b) && equalities.merge(a, b);
        links.extend(is_new.then_some(Link { names: [a, b], search, property: None }));
    }

    // The rules would compare every pair of values, and need a search for each merge that leads to another. This is
    // congruence closure: a set of names that joins another has its values compared with those of the other.
    let kinds = [("prp-fp", vocab::FUNCTIONAL_PROPERTY, 0, 2), ("prp-ifp", vocab::INVERSE_FUNCTIONAL_PROPERTY, 2, 0)];
    let axioms =
        kinds.iter().flat_map(|kind| certain([None, Some(vocab::TYPE), Some(kind.1)]).map(move |own| (own, kind)));
    let axioms: Vec<_> = axioms.collect();
    let (mut firsts, mut moved) = (FxHashMap::<(usize, Id), Triple>::default(), Vec::new());
    let mut stated =
        (0..axioms.len()).flat_map(|at| certain([None, Some(axioms[at].0[0]), None]).map(move |own| (at, own)));
    while let Some((at, triple)) = moved.pop().or_else(|| stated.next()) {
        let (axiom, &(rule, _, shared, differing)) = axioms[at];
        if !may_merge(triple[differing]) {
            continue;
        }
        let first = *firsts.entry((at, equalities.representative(triple[shared]))).or_insert(triple);
        let names = [first[differing], triple[differing]];
        let sets = names.map(|name| equalities.representative(name));
        if equalities.merge(names[0], names[1]) {
            links.push(Link { names, search, property: Some((rule, [axiom, first, triple])) });
            let gone = sets[usize::from(equalities.representative(sets[0]) == sets[0])];
            moved.extend((0..axioms.len()).filter_map(|at| Some((at, firsts.remove(&(at, gone))?))));
        }
    }
    links.len() > before
}
