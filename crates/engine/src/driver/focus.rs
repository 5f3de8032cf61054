//! Which subjects a change can matter to.
//!
//! An aggregate, a negation or a delayed rule can lose conclusions as well as gain them, so matching the changed
//! triples alone is not enough. But a changed triple matters only to the subjects that the body's unchanged patterns
//! lead to from it. Matching the rule again for those gives all that is different.

use super::analysis::RuleInfo;
use super::state::Delta;
use crate::eval::{Goal, Planner, World};
use annolog_core::graph::GO_ON;
use annolog_core::model::{Id, Value};
use annolog_program::{Arg, Atom, Body, Clause, Expr, Head, Rule, Scope, Slot};

/// The search has to be this much less work than matching the rule in full.
const SAVING: f64 = 8.0;
/// The work for each triple that a rule reads, where planning it would already compute its groups.
const COST_OF_READING: f64 = 8.0;
/// A plain join of fewer triples than this is done before the search is planned.
const FEW_TRIPLES: usize = 256;

pub(super) struct Focus {
    pub slot: Slot,
    /// Sorted.
    pub subjects: std::sync::Arc<[Id]>,
}

/// `None` if the subjects cannot be told, or if it would not pay.
pub(super) fn focus<'a>(
    rule: &Rule,
    info: &RuleInfo,
    mut heads: impl Iterator<Item = &'a Head>,
    delta: &Delta,
    world: &World<'_>,
) -> Option<Focus> {
    let subject = |head: &Head| head.terms[0].slot();
    let slot = subject(heads.next()?).filter(|slot| rule.body.uses.binds.contains(slot))?;
    let changes_path = info.reads.iter().any(|read| read.atom.is_none() && delta.keys.overlaps(read.key));
    if changes_path || world.equalities.is_some() || heads.any(|head| subject(head) != Some(slot)) {
        return None;
    }
    let read = world.size_of_input(&rule.body);
    if read < FEW_TRIPLES && info.is_monotone {
        return None;
    }
    let mut search = Search { delta, probes: Vec::new() };
    search.walk(&rule.body, &[], Some(slot), Vec::new())?;

    let mut planner = Planner::new(world, rule.width);
    let in_full = match info.is_monotone {
        false => COST_OF_READING * read as f64,
        true => planner.plan(&rule.body, &Goal::default()).cost,
    };
    let mut plans = Vec::new();
    for (body, found) in &search.probes {
        let Some(Clause::Atom(changed)) = body.iter().next() else { continue };
        let goal = Goal { wanted: Some(std::slice::from_ref(found)), ..Goal::default() };
        plans.push((planner.plan_changes(body, &goal, changed.id, &delta.graph), *found));
    }
    if SAVING * plans.iter().map(|(plan, _)| plan.cost).sum::<f64>() > in_full {
        return None;
    }
    let parts = plans.iter().flat_map(|(plan, found)| {
        let visit = |(subjects, tidy_at): &mut (Vec<Id>, usize), _: &_, row: &mut [Value]| {
            subjects.extend(row[*found].id(world.terms).filter(|subject| subjects.last() != Some(subject)));
            if subjects.len() > *tidy_at {
                tidy(subjects);
                *tidy_at = (2 * subjects.len()).max(*tidy_at);
            }
            GO_ON
        };
        plan.fold_into(|| (Vec::new(), 1 << 20), visit, |(mut subjects, _)| (tidy(&mut subjects), subjects).1)
    });
    let mut subjects: Vec<Id> = parts.flatten().collect();
    subjects.sort();
    subjects.dedup();
    Some(Focus { slot, subjects: subjects.into() })
}

fn tidy(subjects: &mut Vec<Id>) {
    subjects.sort_unstable();
    subjects.dedup();
}

struct Search<'a> {
    delta: &'a Delta,
    /// Each has a changed atom first, and binds the subject in the slot beside it.
    probes: Vec<(Body, Slot)>,
}

impl Search<'_> {
    /// `subject` is the slot that holds the head's subject here, and `context` the unchanged atoms around this body.
    /// `after` are evaluated on its rows.
    fn walk(&mut self, body: &Body, after: &[&Expr], subject: Option<Slot>, mut context: Vec<Atom>) -> Option<()> {
        let is_changed = |atom: &Atom| self.delta.keys.overlaps(atom.key());
        let atoms = || body.iter().filter_map(|clause| if let Clause::Atom(atom) = clause { Some(atom) } else { None });
        let is_context = |atom: &&Atom| !is_changed(atom) && atom.is_plain();
        context.extend(atoms().filter(is_context).map(Atom::without_slots_for_bounds));
        for atom in atoms().filter(|atom| is_changed(atom)) {
            let changed = Atom { scope: Scope::Default, ..atom.relaxed() };
            let around = if atom.terms.contains(&Arg::Slot(subject?)) { &[][..] } else { &context };
            let probe = Body::new([&changed].into_iter().chain(around).cloned().map(Clause::Atom).collect());
            let found = subject.filter(|slot| probe.uses.binds.contains(slot))?;
            self.probes.push((probe, found));
        }
        let mut nested: Vec<&Body> = after.iter().flat_map(|expr| expr.patterns()).map(|nested| &nested.body).collect();
        for clause in body.iter() {
            match clause {
                Clause::Union(branches) => nested.extend(branches),
                Clause::Optional(optional) => nested.push(&optional.body),
                Clause::Filter(expr) | Clause::Bind(_, expr) => {
                    nested.extend(expr.patterns().into_iter().map(|nested| &nested.body))
                }
                Clause::Table(table) if let Some(inner) = table.body() => {
                    self.walk(
                        inner,
                        &table.expressions(),
                        subject.and_then(|slot| table.inner_slot(slot)),
                        Vec::new(),
                    )?;
                }
                _ => {}
            }
        }
        nested.into_iter().try_for_each(|inner| self.walk(inner, &[], subject, context.clone()))
    }
}
