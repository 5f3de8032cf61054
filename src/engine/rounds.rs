//! One step's fixpoint: semi-naive rounds, level by level.

use super::focus::{Focus, focus};
use super::heads::{Collector, Conclusions, Handling, Harvest, varies_subject};
use super::state::{Delta, Said};
use super::{Engine, OnConflict};
use crate::error::{Error, Result};
use crate::eval::{Goal, Plan, Planner, World};
use crate::model::{Bound, Key, Step, Triple, vocab};
use crate::program::{Clause, Head, HeadTerm};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

/// With fewer changes than this, handing rules to other threads costs more than it saves.
const FEW_CHANGES: usize = 512;
/// Indexing fewer class members than this costs less than planning a rule.
const FEW_MEMBERS: usize = 512;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    /// The rules that run ahead, on the constant facts.
    Ahead,
    Step,
}

/// A rule to match: against `delta` where that is enough, else against the whole state.
#[derive(Clone, Copy)]
pub(super) struct Task<'d> {
    pub rule: usize,
    pub delta: Option<&'d Delta>,
    pub aim: Aim,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Aim {
    /// What is new, from the heads without delay.
    Derive,
    /// All that the delayed heads say. The delta has the changed triples without their bounds.
    Delayed,
    /// What is new for the subjects that the delta, without bounds, can matter to.
    Refresh,
    /// All that may rest on a triple of the delta, new or not.
    Suspect,
    /// The triples of the delta that the rule still gives.
    Restore,
}

/// What the heads gave, and the subjects that the match was confined to, if it was.
type Harvests<'a> = (Vec<(&'a Head, Handling, Harvest)>, Option<Focus>);

impl<'a> Engine<'a> {
    /// Runs on from `delta` until nothing changes. Triples in a conflict that needs a restart end it early.
    pub(super) fn saturate(&mut self, phase: Phase, mut delta: Delta) -> Result<Vec<Triple>> {
        let program = self.program;
        let mut standing: BTreeMap<usize, Conclusions> = BTreeMap::new();
        let mut changing_rounds = 0;
        for level in 0..program.levels.len().max(1) {
            let starts_here = |rule: &usize| program.traits[*rule].runs_ahead == (phase == Phase::Ahead);
            let mut starting: Vec<usize> =
                program.levels.get(level).into_iter().flatten().copied().filter(starts_here).collect();
            loop {
                let withdrawn = self.report(&delta.clashes)?;
                if !withdrawn.is_empty() {
                    return Ok(withdrawn);
                }
                let is_running = |rule: &usize| {
                    let traits = &program.traits[*rule];
                    let has_started = traits.level <= level && starting.binary_search(rule).is_err();
                    traits.is_immediate && has_started && (traits.runs_ahead || phase == Phase::Step)
                };
                let woken = program.readers_of(&delta.keys).into_iter().filter(is_running);
                let mut tasks: Vec<_> =
                    woken.map(|rule| Task { rule, delta: Some(&delta), aim: Aim::Derive }).collect();
                tasks.extend(starting.drain(..).map(|rule| Task { rule, delta: None, aim: Aim::Derive }));
                // A triple that has just become static may now conflict with what a rule goes on saying.
                if tasks.is_empty() && (standing.is_empty() || delta.keys.is_empty()) {
                    delta = Delta::default();
                    break;
                }
                tasks.sort_unstable_by_key(|task| task.rule);
                let (restated, new): (Vec<_>, Vec<_>) =
                    self.conclude(&tasks)?.into_iter().partition(|said| program.traits[said.0].restates);
                standing.extend(restated.into_iter().map(|(rule, _, conclusions)| (rule, conclusions)));
                let mut said: Vec<Said<'_>> =
                    new.iter().map(|(rule, _, conclusions)| (*rule, conclusions, true)).collect();
                said.extend(standing.iter().map(|(rule, conclusions)| (*rule, conclusions, false)));
                self.state.round += 1;
                delta = self.state.commit(Vec::new(), &said, self.terms);
                changing_rounds += u64::from(!delta.keys.is_empty());
                self.check_limits(changing_rounds)?;
            }
        }
        Ok(Vec::new())
    }

    /// Notes the conflicts of a round, and gives the triples that the step has to start again without.
    fn report(&mut self, clashes: &[super::settle::Clash]) -> Result<Vec<Triple>> {
        if clashes.is_empty() {
            return Ok(Vec::new());
        }
        self.keeper.dispute(self.state.round, clashes);
        let withdraws = self.options.on_conflict == OnConflict::Unknown;
        let (fatal, passing): (Vec<_>, Vec<_>) = clashes.iter().partition(|clash| withdraws && !clash.is_resisted);
        let passing = self.describe(&passing);
        if self.options.on_conflict == OnConflict::Fail {
            return Err(Error::Conflicts(passing.into_iter().map(|(_, conflict)| conflict).collect()));
        }
        self.passing_conflicts.extend(passing);
        self.conflicts.extend(self.describe(&fatal).into_iter().map(|(_, conflict)| conflict));
        Ok(fatal.iter().map(|clash| clash.later.triple).collect())
    }

    /// What each task's rule concludes, for each of its delays that the task is about.
    pub(super) fn conclude(&mut self, tasks: &[Task<'_>]) -> Result<Vec<(usize, Step, Conclusions)>> {
        self.budget.restart(self.held_bytes());
        let state = &self.state;
        let stored = World::bare(self.terms, &state.graph, self.statements, &self.budget);
        let (is_valid, is_withdrawn) = (|triple| stored.terms.is_valid(triple), |triple| state.is_withdrawn(triple));
        let world = stored.for_users(self.options.profile.and(Some(&is_valid)), self.equalities, &is_withdrawn);
        let work = |task: &Task<'_>| {
            let world = if self.program.rules[task.rule].is_built_in { &stored } else { &world };
            let (start, was_spent) = (Instant::now(), world.budget.is_spent());
            let harvests = if was_spent { Default::default() } else { self.harvest(task, world) };
            (harvests, start.elapsed(), !was_spent && world.budget.is_spent())
        };
        let is_large = |task: &Task<'_>| task.delta.map_or(state.graph.len(), |delta| delta.graph.len()) >= FEW_CHANGES;
        let results: Vec<(Harvests<'a>, Duration, bool)> = if tasks.len() > 1 && tasks.iter().any(is_large) {
            tasks.par_iter().map(work).collect()
        } else {
            tasks.iter().map(work).collect()
        };
        self.input.interrupt.check()?;
        if let Some((task, _)) =
            tasks.iter().zip(&results).filter(|(_, result)| result.2).max_by_key(|(_, result)| result.1)
        {
            return Err(self.out_of_memory(Some(task.rule)));
        }

        let mut said = Vec::new();
        for (&Task { rule, aim, .. }, ((mut harvests, focus), time, _)) in tasks.iter().zip(results) {
            if harvests.iter().any(|(.., harvest)| harvest.overflows) {
                return Err(self.too_many_triples(Some(rule)));
            }
            let is_delayed = aim == Aim::Delayed;
            let (start, terms_before) = (Instant::now(), self.terms.len());
            self.tallies[rule].bad_bounds += harvests.iter().map(|(.., harvest)| harvest.bad_bounds).sum::<usize>();
            for &delay in if is_delayed { &self.program.traits[rule].delays[..] } else { &[0] } {
                let own = harvests.extract_if(.., |(head, ..)| head.delay == delay).collect();
                let conclusions = Conclusions::gather(own, self.terms, self.equalities);
                said.push(match focus.as_ref().filter(|_| is_delayed) {
                    Some(focus) => (rule, delay, self.schedule.amended(rule, delay, &focus.subjects, conclusions)),
                    None => (rule, delay, conclusions),
                });
            }
            self.tallies[rule].makes_terms |= self.terms.len() > terms_before;
            self.tallies[rule].time += time + start.elapsed();
        }
        Ok(said)
    }

    fn handling(&self, &Task { rule, aim, .. }: &Task<'_>, head: &Head) -> Handling {
        let is_contested = self.program.contested.overlaps(head.key());
        let is_said_anew = self.program.traits[rule].restates || (is_contested && self.options.overrides());
        Handling {
            drops_implied: head.delay == 0 && !head.is_static && !is_said_anew && aim != Aim::Suspect,
            merges: !is_contested,
            is_bulk: head.constant_bound() == Some(Bound::TRUE) && !self.program.guarded.overlaps(head.key()),
        }
    }

    fn harvest(&self, task: &Task<'_>, world: &World<'_>) -> Harvests<'a> {
        let (rule, traits) = (&self.program.rules[task.rule], &self.program.traits[task.rule]);
        let has_few_members = world.state.relation(vocab::TYPE).is_none_or(|members| members.len() < FEW_MEMBERS);
        let is_empty = |clause: &Clause| match clause {
            Clause::Atom(atom) if !atom.is_closed => match atom.key() {
                Key::Property(predicate) => world.state.relation(predicate).is_none_or(|relation| relation.len() == 0),
                // The classes of a schema are few, so their members are indexed anyway.
                Key::Class(class) if rule.is_built_in || has_few_members => {
                    !world.state.has_match([None, Some(vocab::TYPE), Some(class)])
                }
                _ => false,
            },
            _ => false,
        };
        if self.state.step < rule.from || rule.body.iter().any(is_empty) {
            return Default::default();
        }
        let heads = rule.heads.iter().filter(|head| (head.delay > 0) == (task.aim == Aim::Delayed));
        let heads: Vec<_> = heads.map(|head| (head, self.handling(task, head))).collect();
        let wanted: Vec<_> =
            rule.frontier.iter().copied().chain(heads.iter().flat_map(|(head, _)| head.slots())).collect();
        let grouped_by = heads[0].0.terms[0].slot().filter(|_| !varies_subject(heads[0].0));
        let goal = Goal { wanted: Some(&wanted), grouped_by, ..Goal::default() };

        let capacity = self.max_triples().saturating_add(world.state.len());
        let collect = |plan: &Plan<'_>| {
            let start = || {
                heads.iter().map(|&(head, handling)| Collector::new(world, rule, head, handling, capacity)).collect()
            };
            let finish =
                |collectors: Vec<Collector<'_>>| collectors.into_iter().map(Collector::finish).collect::<Vec<_>>();
            let parts =
                plan.fold_into(start, |collectors, _, row| collectors.iter_mut().try_for_each(|c| c.add(row)), finish);
            let harvests = parts.into_iter().flat_map(|part| heads.iter().zip(part));
            harvests.map(|(&(head, handling), harvest)| (head, handling, harvest)).collect::<Vec<_>>()
        };
        if let (Aim::Restore, Some(gone)) = (task.aim, task.delta) {
            let restore = |head: &Head| {
                let triples = gone.graph.matches(head.terms.each_ref().map(HeadTerm::constant));
                collect(&Planner::new(world, rule.width).derivations(rule, head, &triples, goal.wanted))
            };
            return (heads.iter().flat_map(|(head, _)| restore(head)).collect(), None);
        }

        let delta = task.delta.filter(|_| task.aim == Aim::Delayed || !traits.restates);
        let has_bounds = task.aim == Aim::Derive || (task.aim == Aim::Suspect && !traits.waits);
        let changed_atoms = delta.filter(|_| has_bounds).and_then(|delta| {
            let changed = traits.reads.iter().filter(|read| delta.keys.overlaps(read.key));
            changed.map(|read| Some((read.incremental?, &delta.graph))).collect::<Option<Vec<_>>>()
        });
        let focus = delta
            .filter(|_| changed_atoms.is_none())
            .and_then(|delta| focus(rule, traits, heads.iter().map(|head| head.0), delta, world));
        let mut planner = Planner::new(world, rule.width);
        planner.focus.extend(focus.iter().map(|focus| (focus.slot, focus.subjects.clone())));
        let plans = match changed_atoms {
            Some(atoms) => {
                atoms.into_iter().map(|(atom, delta)| planner.plan_changes(&rule.body, &goal, atom, delta)).collect()
            }
            None => vec![planner.plan(&rule.body, &goal)],
        };
        (plans.iter().flat_map(collect).collect(), focus)
    }
}
