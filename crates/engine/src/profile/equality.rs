//! Finding the names that are the same for the whole run.
//!
//! Each search runs the monotone rules on what holds at every step, and merges the names that this makes the same. A
//! merge can lead to more, so the searches go on until one finds none. What is the same only at some steps, or only
//! with doubt, is left to the profile's ordinary rules.

use crate::driver::{self, Job, Link, Merger};
use crate::error::Result;
use annolog_core::graph::Graph;
use annolog_core::model::{Bound, Id, Key, Kind, vocab};
use annolog_program::Program;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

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
        let is_last = !has_merged && search > 0;
        merger.searches += usize::from(!is_last);
        search = merger.searches;
        job.merger = Some(Arc::new(merger));
        if is_last {
            return Ok(());
        }
        let ahead = driver::run_before_merging(job.clone(), false)?;
        (lasting, job.terms) = (ahead.graph, Arc::new(ahead.terms));
    }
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

/// Merges the names that `lasting` makes the same, and tells whether there were any. Predicates, classes, literals
/// and our vocabulary keep their own names, and go through the ordinary rules.
fn merge(merger: &mut Merger, search: usize, lasting: &Graph, possible: &Graph, job: &Job) -> bool {
    let (Job { program, statements, terms, .. }, Merger { equalities, unmergeable, links, .. }) = (job, merger);
    let in_rules = program.rules.iter().flat_map(|rule| {
        rule.heads.iter().map(|head| head.key()).chain(rule.body.reads().into_iter().map(|read| read.key))
    });
    let keys = lasting
        .keys()
        .chain(possible.keys())
        .chain(in_rules)
        .chain(statements.schema.constrained.iter())
        .chain(statements.schema.closed.iter());
    let mut kept: FxHashSet<Id> = keys.filter_map(Key::name).collect();
    kept.extend(statements.schema.typed_names(&statements.plain).iter().chain(&*unmergeable));
    let may_merge = |name: Id| {
        terms.kind(name) <= Kind::Iri && !kept.contains(&name) && !terms.iri(name).is_some_and(vocab::is_built_in)
    };
    let certain = |pattern| lasting.matches(pattern).into_iter().filter(|&triple| lasting.get(triple) == Bound::TRUE);
    let before = links.len();
    let mut merge = |names @ [a, b]: [Id; 2], property| {
        links.extend((may_merge(a) && may_merge(b) && equalities.merge(a, b)).then_some(Link {
            names,
            search,
            property,
        }))
    };
    certain([None, Some(vocab::SAME_AS), None]).for_each(|[a, _, b]| merge([a, b], None));
    // The rules would compare every pair of values.
    for (rule, class, shared, differing) in
        [("prp-fp", vocab::FUNCTIONAL_PROPERTY, 0, 2), ("prp-ifp", vocab::INVERSE_FUNCTIONAL_PROPERTY, 2, 0)]
    {
        for axiom in certain([None, Some(vocab::TYPE), Some(class)]) {
            let mut firsts = FxHashMap::default();
            for triple in certain([None, Some(axiom[0]), None]).filter(|triple| may_merge(triple[differing])) {
                let first = *firsts.entry(triple[shared]).or_insert(triple);
                merge([first[differing], triple[differing]], Some((rule, [axiom, first, triple])));
            }
        }
    }
    links.len() > before
}
