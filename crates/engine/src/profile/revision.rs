//! An edit under a profile, which may change the schema and which names are the same.
//!
//! A profile's rules join the schema as they run, so most changes to it need no other rules. A stated `owl:sameAs` merges its
//! names, and a merge that may have lost its reason is undone. Names that only rules make the same are left *loose*: the
//! ordinary rules of equality copy their triples. For true triples that comes to the same as a fresh run's merging.

use super::equality::mergeable;
use super::{is_structural, stratify};
use crate::driver::{self, Link, Merger, Revised, Revision};
use crate::error::Result;
use annolog_core::graph::Graph;
use annolog_core::model::{Bound, Id, Key, Triple, vocab};
use annolog_program::INCONSISTENCY;
use annolog_program::passes::{LIST_PROPERTIES, Needs, Profile};
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// The ordinary rules take the cube of this to settle so many names for one thing.
const MANY_NAMES: usize = 64;

/// The result for the edited input. `None` if a fresh run has to tell it, or would be quicker.
pub fn revise(mut revision: Revision<'_>) -> Result<Option<Revised>> {
    let Some(profile) = revision.job.options.profile else { return driver::revise(revision, &[]) };
    let (mut restated, old, has_owl) = (Graph::default(), revision.basis, profile == Profile::OwlRl);
    restated.set_all(revision.restated.iter().map(|&triple| (triple, Bound::TRUE)).collect());
    // Tracing a contradiction needs the order in which a whole run derived it.
    if !revision.report.inconsistencies.is_empty() || Needs::depend_on(&restated, &revision.job.terms) {
        return Ok(None);
    }
    let loses = revision.loses();
    let regrouped = if has_owl { regroup(&mut revision, &restated, loses) } else { Vec::new() };
    let Some(mut revised) = driver::revise(revision, &regrouped)? else { return Ok(None) };
    revised.basis.has_derived_links &= !loses;

    let Revised { run, basis, changed } = &revised;
    let (job, equalities) = (&run.job, &run.history.equalities);
    let is_merged = |name: Id| !equalities.names(equalities.representative(name)).is_empty();
    let has_lists = has_owl && changed.iter().any(|triple| LIST_PROPERTIES.contains(&triple[1]));
    if changed.iter().any(|&own| own[1] == INCONSISTENCY || Key::of(own).name().is_some_and(is_merged))
        || (has_owl && needs_merging(&revised))
        || (has_lists && !Needs::has_same_lists([&old.possible, &basis.possible]))
    {
        return Ok(None);
    }
    let has_schema = changed.iter().any(|&triple| is_structural(triple, &job.terms));
    let order_matters = has_schema && !job.program.users_rules().all(|rule| rule.is_monotone());
    let is_in_order = !order_matters
        || stratify(&job.program, &basis.possible, job).is_ok_and(|own| own.strata == job.program.strata);
    Ok(is_in_order.then_some(revised))
}

/// Gives the job the merger for its statements. Gives the old representatives of the sets that differ.
fn regroup(Revision { job, restated, basis, .. }: &mut Revision<'_>, new_keys: &Graph, loses: bool) -> Vec<Id> {
    let (old, plain) = (job.merger.clone().unwrap_or_default(), &job.statements.plain);
    let is_axiom = |own: &Triple| [vocab::FUNCTIONAL_PROPERTY, vocab::INVERSE_FUNCTIONAL_PROPERTY].contains(&own[2]);
    let doubted: Vec<Link> = match loses {
        false => Vec::new(),
        true if basis.has_derived_links || restated.iter().any(is_axiom) => old.links.clone(),
        true => restated.iter().flat_map(|own| [own[0], own[2]]).flat_map(|name| old.links_of(name)).collect(),
    };
    let holds =
        |link: &Link| link.stated_premises().is_some_and(|all| all.iter().all(|&own| plain.get(own).is_known()));
    let broken = doubted.iter().filter(|link| !holds(link));
    let mut regrouped: FxHashSet<Id> = broken.map(|link| old.equalities.representative(link.names[0])).collect();

    // A statement that closed a cycle of names gave no link, and may be needed now.
    let names = regrouped.iter().flat_map(|&name| old.equalities.names(name));
    let mut stated: Vec<Triple> =
        names.flat_map(|&name| plain.matches([Some(name), Some(vocab::SAME_AS), None])).collect();
    stated.extend(restated.iter().filter(|own| own[1] == vocab::SAME_AS && plain.get(**own).is_known()));
    if regrouped.is_empty() && stated.is_empty() {
        return Vec::new();
    }
    let mut new: Merger = old.pruned(&regrouped, holds);
    let may_merge = mergeable(job, &old.unmergeable, &[&basis.possible, new_keys]);
    for [a, _, b] in stated.into_iter().filter(|own| may_merge(own[0]) && may_merge(own[2])) {
        if new.equalities.merge(a, b) {
            new.links.push(Link { names: [a, b], search: 0, property: None });
            regrouped.extend([a, b].map(|name| old.equalities.representative(name)));
        }
    }
    drop(may_merge);
    job.merger = Some(Arc::new(new));
    regrouped.into_iter().collect()
}

/// Whether the edit touched loose names that a fresh run may merge, where that would show or be much quicker. Merged names
/// share all bounds, and the ordinary rules copy only what is true.
fn needs_merging(Revised { run, basis, changed }: &Revised) -> bool {
    let (history, possible) = (&run.history, &basis.possible);
    let is_loose =
        |own: &Triple| own[1] == vocab::SAME_AS && own[0] != own[2] && history.stretches(*own).eq([(0, Bound::TRUE)]);
    let others =
        |name: Id| possible.matches([Some(name), Some(vocab::SAME_AS), None]).into_iter().filter(is_loose).count();
    let is_graded = |&own: &Triple| history.stretches(own).any(|(_, bound)| bound.is_known() && bound != Bound::TRUE);
    let fixes_bounds = basis.fixes_bounds(&run.job);
    let is_shared = |own: &Triple| (fixes_bounds || is_graded(own)) && others(own[0]) + others(own[2]) > 0;
    let has_graded = |name| {
        [[Some(name), None, None], [None, None, Some(name)]]
            .iter()
            .any(|&own| possible.matches(own).iter().any(is_graded))
    };
    let joined: FxHashSet<Id> = changed.iter().copied().filter(is_loose).map(|own| own[0]).collect();
    // A name that is no longer a property or a class may be merged from now on.
    let is_freed = |own: &Triple| {
        let is_used = possible.has_match([None, Some(own[1]), Some(own[2]).filter(|_| own[1] == vocab::TYPE)]);
        !is_used && Key::of(*own).name().is_some_and(|name| others(name) > 0)
    };
    changed.iter().any(|own| is_shared(own) || is_freed(own))
        || joined.into_iter().any(|name| others(name) > MANY_NAMES || has_graded(name))
}
