//! The way back from a triple whose terms a head only computes, as in `[] a :Alarm`.
//!
//! Such a triple binds no variable of the body, so running the rule backwards would match it in full. An index has the values
//! that have led to each triple. It keeps those that no longer do, since the match tells.

use super::Engine;
use super::matching::{Search, Task, View};
use crate::eval::{Goal, Plan, Planner, RowKey, Seeds, World};
use annolog_core::graph::GO_ON;
use annolog_core::model::{Dictionary, Triple, Value};
use annolog_program::{Clause, Head, HeadTerm, Rule, Slot};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;
use std::hash::BuildHasher;

/// A triple that more than so many rows have given is quicker to find by matching the rule.
const MANY_ROWS: usize = 16;

/// A hash of a triple, and the values of the [`sources`] in a row that gives it.
pub(super) type Origin = (u64, RowKey);

/// Those of one rule.
#[derive(Clone, Default)]
pub(super) struct Origins(FxHashMap<u64, SmallVec<[RowKey; 1]>>);

pub(super) fn is_computed(rule: &Rule, head: &Head) -> bool {
    let is_given = |term: &HeadTerm| term.slot().is_some_and(|slot| rule.body.uses.binds.contains(&slot));
    !head.terms.iter().any(is_given) && head.terms.iter().any(|term| term.constant().is_none())
}

/// The slots of the body's patterns that the computed heads are made from.
pub(super) fn sources(rule: &Rule) -> Vec<Slot> {
    let mut slots = rule.frontier.clone();
    slots.extend(rule.heads.iter().filter(|head| is_computed(rule, head)).flat_map(Head::slots));
    // A later clause reads what an earlier one binds.
    for (clause, uses) in rule.body.clauses.iter().rev() {
        if matches!(clause, Clause::Bind(..) | Clause::Unify { .. })
            && uses.writes.iter().any(|slot| slots.contains(slot))
        {
            slots.extend(&uses.needs);
        }
    }
    rule.body.uses.binds.iter().copied().filter(|slot| slots.contains(slot)).collect()
}

fn hash(values: [Value; 3], terms: &Dictionary) -> u64 {
    FxBuildHasher.hash_one(values.map(|value| value.to_term(terms)))
}

/// The plan's rows must have the [`sources`].
pub(super) fn origins_in(plan: &Plan<'_>, rule: &Rule, terms: &Dictionary) -> Vec<Origin> {
    let (slots, mut found) = (sources(rule), Vec::new());
    plan.for_each(|row| {
        let triples =
            rule.heads.iter().filter(|head| is_computed(rule, head)).filter_map(|head| head.values(rule, row, terms));
        found.extend(triples.map(|own| (hash(own, terms), slots.iter().map(|&slot| row[slot].clone()).collect())));
        GO_ON
    });
    found
}

impl Origins {
    pub fn add(&mut self, origins: Vec<Origin>) {
        for (triple, row) in origins {
            let rows = self.0.entry(triple).or_default();
            rows.extend(Some(row).filter(|row| rows.len() <= MANY_ROWS && !rows.contains(row)));
        }
    }

    /// Each row in which a computed head gives one of the triples extends one of these.
    pub fn seeds(&self, rule: &Rule, triples: &[Triple], terms: &Dictionary) -> Option<Seeds> {
        let all: Vec<_> = triples.iter().filter_map(|own| self.0.get(&hash(own.map(Value::Term), terms))).collect();
        all.iter()
            .all(|rows| rows.len() <= MANY_ROWS)
            .then(|| Seeds::new(sources(rule), all.into_iter().flatten().cloned()))
    }
}

impl Engine {
    /// Makes the index of a rule that is about to be run backwards, if it needs one.
    pub(super) fn index_origins(&mut self, &Task { rule: index, search, is_delayed, .. }: &Task<'_>) {
        let (rule, key) = (&*self.job.program.rules[index], (index, is_delayed));
        let lacks_index = self.differential.as_ref().is_some_and(|own| !own.origins.contains_key(&key));
        // An edit is a single step, which the index would not outlast.
        if !matches!(search, Search::Backwards(_)) || !lacks_index || !self.previous.is_own {
            return;
        }
        if rule.heads.iter().any(|head| is_computed(rule, head)) {
            let (mut origins, budget) = (Origins::default(), self.budget());
            let all = |world: &World<'_>| {
                origins_in(&Planner::new(world, rule.width).plan(&rule.body, &Goal::default()), rule, world.terms)
            };
            // A row that the step has taken out for now may come back unseen.
            [View::Past, View::Present]
                .into_iter()
                .for_each(|view| origins.add(self.in_view(index, view, is_delayed, &budget, all)));
            if let Some(differential) = self.differential.as_mut().filter(|_| !budget.is_spent()) {
                differential.origins.insert(key, origins);
            }
        }
    }
}
