//! Matching the rules of one round, each in the cheapest way that misses nothing.

use super::Engine;
use super::focus::{Focus, focus};
use super::heads::{Collector, Conclusions, Handling, HeadBuffer, varies_subject};
use super::state::Delta;
use crate::error::Result;
use crate::eval::{Goal, Plan, Planner, World};
use annolog_core::budget::Budget;
use annolog_core::graph::Graph;
use annolog_core::model::{Bound, Key, Step, vocab};
use annolog_program::{Clause, Head, HeadTerm, PartId, Rule};
use rayon::prelude::*;
use std::time::{Duration, Instant};

/// With fewer changes than this, handing rules to other threads costs more than it saves.
const FEW_CHANGES: usize = 512;
/// Indexing fewer class members than this costs less than planning a rule.
const FEW_MEMBERS: usize = 512;

/// A rule to match. Without a `delta` it is matched in full.
#[derive(Clone, Copy)]
pub(super) struct Task<'d> {
    pub rule: usize,
    pub delta: Option<&'d Delta>,
    pub purpose: Purpose,
}

/// What a task is to find, and so what its delta means.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// What the heads without delay add. The delta has the new bounds.
    Derive,
    /// All that the delayed heads say. The delta has the triples that changed in any way.
    Delayed,
    /// What a rule that is not monotone adds. The delta has the triples that changed in any way.
    Refresh,
    /// All that may rest on a triple of the delta, whether it is new or not.
    Overdelete,
    /// The triples of the delta that the rule still gives.
    Rederive,
}

/// Which matches of a rule are looked for.
enum Strategy<'d> {
    All,
    /// Those in which one of these atoms is a changed triple.
    SemiNaive(Vec<PartId>, &'d Graph),
    /// All those of the subjects that a change can matter to.
    Focused(Focus),
    /// Those that give one of these triples.
    Backwards(&'d Graph),
}

/// What one task found.
#[derive(Default)]
struct Matches<'p> {
    /// One for each head and each part of the work.
    buffers: Vec<(&'p Head, Handling, HeadBuffer)>,
    focus: Option<Focus>,
    time: Duration,
    /// The budget ran out while it worked.
    is_cut_short: bool,
}

impl Engine {
    /// What each task's rule concludes, for each of its delays that the task is about.
    pub(super) fn conclude(&mut self, tasks: &[Task<'_>]) -> Result<Vec<(usize, Step, Conclusions)>> {
        let (program, budget) =
            (self.job.program.clone(), Budget::for_rules(&self.job.input.interrupt, self.held_bytes()));
        let all = self.match_all(tasks, &program.rules, &budget);
        self.job.input.interrupt.check()?;
        let cut_short = tasks.iter().zip(&all).filter(|(_, matches)| matches.is_cut_short);
        if let Some((task, _)) = cut_short.max_by_key(|(_, matches)| matches.time) {
            return Err(self.out_of_memory(Some(task.rule), &budget));
        }

        // New terms get their ids here, on one thread and in the order of the rules.
        let mut concluded = Vec::new();
        for (&Task { rule, purpose, .. }, Matches { mut buffers, focus, time, .. }) in tasks.iter().zip(all) {
            if buffers.iter().any(|(.., buffer)| buffer.overflows) {
                return Err(self.too_many_triples(Some(rule)));
            }
            let (tally, is_delayed) = (&mut self.report.tallies[rule], purpose == Purpose::Delayed);
            let (start, terms_before) = (Instant::now(), self.terms.len());
            tally.bad_bounds += buffers.iter().map(|(.., buffer)| buffer.bad_bounds).sum::<usize>();
            for &delay in if is_delayed { &self.analysis.rules[rule].delays[..] } else { &[0] } {
                let own = buffers.extract_if(.., |(head, ..)| head.delay == delay).collect();
                let conclusions = Conclusions::gather(own, &mut self.terms, &self.history.equalities);
                concluded.push(match focus.as_ref().filter(|_| is_delayed) {
                    Some(focus) => (rule, delay, self.schedule.amended(rule, delay, &focus.subjects, conclusions)),
                    None => (rule, delay, conclusions),
                });
            }
            tally.makes_terms |= self.terms.len() > terms_before;
            tally.time += time + start.elapsed();
        }
        Ok(concluded)
    }

    fn match_all<'p>(
        &self,
        tasks: &[Task<'_>],
        rules: &'p [std::sync::Arc<Rule>],
        budget: &Budget,
    ) -> Vec<Matches<'p>> {
        let stored = World::bare(&self.terms, &self.state.graph, &self.statements, budget);
        let (is_valid, is_withdrawn) = (|triple| self.terms.is_valid(triple), |triple| self.state.is_withdrawn(triple));
        let admits = self.job.options.profile.and(Some(&is_valid as _));
        let for_users = stored.for_users(admits, &self.history.equalities, &is_withdrawn);
        let work = |task: &Task<'_>| {
            let (rule, start) = (&rules[task.rule], Instant::now());
            let world = if rule.is_built_in() { &stored } else { &for_users };
            if budget.is_spent() || self.state.step < rule.from || cannot_match(rule, world) {
                return Matches::default();
            }
            let matches = self.match_rule(task, rule, world);
            Matches { time: start.elapsed(), is_cut_short: budget.is_spent(), ..matches }
        };
        let is_large =
            |task: &Task<'_>| task.delta.map_or(&self.state.graph, |delta| &delta.graph).len() >= FEW_CHANGES;
        if tasks.len() > 1 && tasks.iter().any(is_large) {
            tasks.par_iter().map(work).collect()
        } else {
            tasks.iter().map(work).collect()
        }
    }

    fn match_rule<'p>(&self, task: &Task<'_>, rule: &'p Rule, world: &World<'_>) -> Matches<'p> {
        let heads = rule.heads.iter().filter(|head| (head.delay > 0) == (task.purpose == Purpose::Delayed));
        let heads: Vec<_> = heads.map(|head| (head, self.handling(task, head))).collect();
        let wanted: Vec<_> =
            rule.frontier.iter().copied().chain(heads.iter().flat_map(|head| head.0.slots())).collect();
        let grouped_by = heads[0].0.terms[0].slot().filter(|_| !varies_subject(heads[0].0));
        let goal = Goal { wanted: Some(&wanted), grouped_by, ..Goal::default() };

        let (mut planner, strategy) = (Planner::new(world, rule.width), self.strategy(task, rule, &heads, world));
        let plans: Vec<Plan<'_>> = match &strategy {
            Strategy::All => vec![planner.plan(&rule.body, &goal)],
            Strategy::SemiNaive(atoms, delta) => {
                atoms.iter().map(|&atom| planner.plan_changes(&rule.body, &goal, atom, delta)).collect()
            }
            Strategy::Focused(focus) => {
                planner.focus.push((focus.slot, focus.subjects.clone()));
                vec![planner.plan(&rule.body, &goal)]
            }
            Strategy::Backwards(triples) => {
                let own = heads
                    .iter()
                    .map(|&(head, _)| (head, triples.matches(head.terms.each_ref().map(HeadTerm::constant))));
                own.map(|(head, own)| Planner::new(world, rule.width).derivations(rule, head, &own, goal.wanted))
                    .collect()
            }
        };

        let capacity = self.max_triples().saturating_add(world.state.len());
        let start = || heads.iter().map(|&(head, how)| Collector::new(world, rule, head, how, capacity)).collect();
        let finish = |collectors: Vec<Collector<'_>>| collectors.into_iter().map(Collector::finish).collect::<Vec<_>>();
        let parts = plans.iter().flat_map(|plan| {
            plan.fold_into(start, |collectors, _, row| collectors.iter_mut().try_for_each(|own| own.add(row)), finish)
        });
        let buffers = parts.flat_map(|part| heads.iter().zip(part)).map(|(&(head, how), buffer)| (head, how, buffer));
        let buffers = buffers.collect();
        Matches {
            buffers,
            focus: if let Strategy::Focused(focus) = strategy { Some(focus) } else { None },
            ..Matches::default()
        }
    }

    fn strategy<'d>(
        &self,
        task: &Task<'d>,
        rule: &Rule,
        heads: &[(&Head, Handling)],
        world: &World<'_>,
    ) -> Strategy<'d> {
        let (info, Some(delta)) = (&self.analysis.rules[task.rule], task.delta) else { return Strategy::All };
        let is_semi_naive = match task.purpose {
            Purpose::Rederive => return Strategy::Backwards(&delta.graph),
            Purpose::Delayed => false,
            _ if info.restates => return Strategy::All,
            Purpose::Derive => true,
            Purpose::Overdelete => info.is_monotone,
            Purpose::Refresh => false,
        };
        // A change within a path, a group or a negation is no match of its own.
        let changed = info.reads.iter().filter(|read| delta.keys.overlaps(read.key));
        match is_semi_naive.then(|| changed.map(|read| read.incremental).collect()).flatten() {
            Some(atoms) => Strategy::SemiNaive(atoms, &delta.graph),
            None => focus(rule, info, heads.iter().map(|head| head.0), delta, world)
                .map_or(Strategy::All, Strategy::Focused),
        }
    }

    fn handling(&self, &Task { rule, purpose, .. }: &Task<'_>, head: &Head) -> Handling {
        let is_contested = self.analysis.contested.overlaps(head.key());
        let is_said_anew = self.analysis.rules[rule].restates || (is_contested && self.job.options.overrides());
        Handling {
            drops_implied: head.delay == 0 && !head.is_static && !is_said_anew && purpose != Purpose::Overdelete,
            merges: !is_contested,
            is_bulk: head.constant_bound() == Some(Bound::TRUE) && !self.analysis.guarded.overlaps(head.key()),
        }
    }
}

/// Whether the body needs a property or a class that has no triple. Telling that costs less than planning.
fn cannot_match(rule: &Rule, world: &World<'_>) -> bool {
    let has_few_members = world.state.relation(vocab::TYPE).is_none_or(|members| members.len() < FEW_MEMBERS);
    rule.body.iter().any(|clause| match clause {
        Clause::Atom(atom) if !atom.is_closed => match atom.key() {
            Key::Property(predicate) => world.state.relation(predicate).is_none_or(|relation| relation.len() == 0),
            // The classes of a schema are few, so their members are indexed anyway.
            Key::Class(class) if rule.is_built_in() || has_few_members => {
                !world.state.has_match([None, Some(vocab::TYPE), Some(class)])
            }
            _ => false,
        },
        _ => false,
    })
}
