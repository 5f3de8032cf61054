//! Matching the rules of one round, each in the cheapest way that misses nothing.

use super::Engine;
use super::focus::{Focus, focus};
use super::heads::{Collector, Conclusions, Handling, HeadBuffer, varies_subject};
use super::origins::{Origin, is_computed, origins_in, sources};
use super::state::Delta;
use crate::error::Result;
use crate::eval::{Goal, Plan, Planner, Side, Touch, World};
use annolog_core::budget::Budget;
use annolog_core::model::{Bound, Key, Triple, vocab};
use annolog_program::{Clause, Head, Hold, Lag, PartId, Rule};
use rayon::prelude::*;
use std::time::{Duration, Instant};

/// With fewer changes than this, handing rules to other threads costs more than it saves.
const FEW_CHANGES: usize = 512;
/// Indexing fewer class members than this costs less than planning a rule.
const FEW_MEMBERS: usize = 512;

/// A rule to match.
#[derive(Clone, Copy)]
pub(super) struct Task<'d> {
    pub rule: usize,
    pub search: Search<'d>,
    pub view: View,
    /// It is about the heads with a delay, and not about the others.
    pub is_delayed: bool,
}

/// Which matches of a rule are asked for. It may find others too.
#[derive(Clone, Copy)]
pub(super) enum Search<'d> {
    All,
    /// Those that a round has added. For delayed heads all, given the triples that differ from the step before.
    Since(&'d Delta),
    Touched(&'d [Touch]),
    /// Those that give one of these stored triples.
    Backwards(&'d [Triple]),
}

/// The state that a rule is matched against.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum View {
    Present,
    /// That of the step before.
    Past,
    /// The present, without what the rule's component has derived.
    Underived,
}

impl<'d> Task<'d> {
    pub fn new(rule: usize, search: Search<'d>) -> Self {
        Self { rule, search, view: View::Present, is_delayed: false }
    }
}

/// How the matches since a change are found.
enum Strategy {
    All,
    /// Those in which one of these atoms is a changed triple.
    SemiNaive(Vec<PartId>),
    /// All those of the subjects that a change can matter to.
    Focused(Focus),
}

/// What one task found.
#[derive(Default)]
struct Matches<'p> {
    /// One for each head and each part of the work.
    buffers: Vec<(&'p Head, Handling, HeadBuffer)>,
    focus: Option<Focus>,
    origins: Vec<Origin>,
    time: Duration,
    /// The budget ran out while it worked.
    is_cut_short: bool,
}

impl Engine {
    /// What each task's rule concludes, for each of its delays that the task is about.
    pub(super) fn conclude(&mut self, tasks: &[Task<'_>]) -> Result<Vec<(usize, Lag, Conclusions)>> {
        if tasks.is_empty() {
            return Ok(Vec::new());
        }
        tasks.iter().for_each(|task| self.index_origins(task));
        let (program, budget) = (self.job.program.clone(), self.budget());
        let all = self.match_all(tasks, &program.rules, &budget);
        self.work += budget.work();
        self.job.input.interrupt.check()?;
        let cut_short = tasks.iter().zip(&all).filter(|(_, matches)| matches.is_cut_short);
        if let Some((task, _)) = cut_short.max_by_key(|(_, matches)| matches.time) {
            return Err(self.out_of_memory(Some(task.rule), &budget));
        }

        // New terms get their ids here, on one thread and in the order of the rules.
        let mut concluded = Vec::new();
        for (&Task { rule, view, is_delayed, .. }, Matches { mut buffers, focus, origins, time, .. }) in
            tasks.iter().zip(all)
        {
            if buffers.iter().any(|(.., buffer)| buffer.overflows) {
                return Err(self.too_many_triples(Some(rule)));
            }
            if let Some(index) = self.differential.as_mut().and_then(|own| own.origins.get_mut(&(rule, is_delayed))) {
                index.add(origins);
            }
            let tally = &mut self.report.tallies[rule];
            let (start, terms_before) = (Instant::now(), self.terms.len());
            if view == View::Present {
                tally.bad_bounds += buffers.iter().map(|(.., buffer)| buffer.bad_bounds).sum::<usize>();
            }
            for &delay in if is_delayed { &self.analysis.rules[rule].delays[..] } else { &[(0, Hold::Once)] } {
                let own = buffers.extract_if(.., |(head, ..)| head.lag() == delay).collect();
                let mut conclusions = Conclusions::gather(own, &mut self.terms, &self.history.equalities);
                self.scope.iter().for_each(|scope| conclusions.retain(|triple| scope.covers(triple)));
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
        let work = |task: &Task<'_>| {
            let (rule, start) = (&rules[task.rule], Instant::now());
            self.in_view(task.rule, task.view, task.is_delayed, budget, |world| {
                if budget.is_spent() || self.state.step < rule.from || cannot_match(rule, world) {
                    return Matches::default();
                }
                let matches = self.match_rule(task, rule, world);
                Matches { time: start.elapsed(), is_cut_short: budget.is_spent(), ..matches }
            })
        };
        let is_large = |task: &Task<'_>| {
            FEW_CHANGES
                <= match task.search {
                    Search::All => self.state.graph.len(),
                    Search::Since(delta) => delta.graph.len(),
                    Search::Touched(touches) => touches.iter().map(|touch| touch.seeds.len()).sum(),
                    Search::Backwards(triples) => triples.len(),
                }
        };
        if tasks.len() > 1 && tasks.iter().any(is_large) {
            tasks.par_iter().map(work).collect()
        } else {
            tasks.iter().map(work).collect()
        }
    }

    /// Gives `read` the world that a rule sees.
    pub(super) fn in_view<T>(
        &self,
        rule: usize,
        view: View,
        is_delayed: bool,
        budget: &Budget,
        read: impl FnOnce(&World<'_>) -> T,
    ) -> T {
        let (graph, side) = match view {
            View::Past => (self.history.latest(), Side::Past),
            View::Present | View::Underived => (&self.state.graph, Side::Present),
        };
        let components = &self.analysis.components;
        let underived = |triple| match components.writing(Key::of(triple)) {
            own if own == components.of_rule(rule) => self.opening(triple).bound,
            _ => graph.get(triple),
        };
        let stored = World {
            as_of: (view == View::Underived).then_some(&underived),
            kept: self.kept_groups(rule, is_delayed).map(|kept| (kept, side)),
            shortcuts: self.job.options.shortcuts,
            ..World::bare(&self.terms, graph, &self.statements, budget)
        };
        if self.job.program.rules[rule].is_built_in() {
            return read(&stored);
        }
        let is_valid = |triple| self.job.program.rules[rule].admits(triple, &self.terms);
        let is_withdrawn = |triple| {
            self.state.withdrawn_at(triple).is_some_and(|step| side == Side::Present || step < self.state.step)
        };
        let (own, admits) = (&self.job.program.rules[rule], self.job.options.profile.and(Some(&is_valid as _)));
        read(&stored.for_user(own, admits, &self.history.equalities, &is_withdrawn))
    }

    fn match_rule<'p>(&self, task: &Task<'_>, rule: &'p Rule, world: &World<'_>) -> Matches<'p> {
        let heads = rule.heads.iter().filter(|head| (head.delay > 0) == task.is_delayed);
        let heads: Vec<_> = heads.map(|head| (head, self.handling(task, head))).collect();
        let index = self.differential.as_ref().and_then(|own| own.origins.get(&(task.rule, task.is_delayed)));
        let mut wanted: Vec<_> =
            rule.frontier.iter().copied().chain(heads.iter().flat_map(|head| head.0.slots())).collect();
        if index.is_some() {
            wanted.extend(sources(rule).into_iter().chain(rule.heads.iter().flat_map(Head::slots)));
        }
        let grouped_by = heads[0].0.terms[0].slot().filter(|_| !varies_subject(heads[0].0));
        let goal = Goal { wanted: Some(&wanted), grouped_by, ..Goal::default() };

        let (mut planner, mut focus) = (Planner::new(world, rule.width), None);
        let plans: Vec<Plan<'_>> = match task.search {
            Search::All => vec![planner.plan(&rule.body, &goal)],
            Search::Since(delta) => match self.strategy(task, delta, rule, &heads, world) {
                Strategy::All => vec![planner.plan(&rule.body, &goal)],
                Strategy::SemiNaive(atoms) => {
                    atoms.into_iter().map(|atom| planner.plan_changes(&rule.body, &goal, atom, &delta.graph)).collect()
                }
                Strategy::Focused(found) => {
                    planner.focus.push((found.slot, found.subjects.clone()));
                    focus = Some(found);
                    vec![planner.plan(&rule.body, &goal)]
                }
            },
            Search::Touched(touches) => {
                touches.iter().map(|touch| touch.plan(world, &rule.body, rule.width, goal.wanted)).collect()
            }
            Search::Backwards(triples) => {
                let triples: Vec<_> = triples.iter().flat_map(|&triple| world.spellings(triple)).collect();
                let seeds = index.and_then(|index| index.seeds(rule, &triples, world.terms));
                let plan = |&(head, _): &(&Head, _)| match seeds.as_ref().filter(|_| is_computed(rule, head)) {
                    Some(seeds) => planner.plan_from(&rule.body, seeds, goal.wanted),
                    None => planner.derivations(rule, head, &triples, goal.wanted),
                };
                heads.iter().map(plan).collect()
            }
        };

        let capacity = self.max_triples().saturating_add(world.state.len());
        let start = || heads.iter().map(|&(head, how)| Collector::new(world, rule, head, how, capacity)).collect();
        let finish = |collectors: Vec<Collector<'_>>| collectors.into_iter().map(Collector::finish).collect::<Vec<_>>();
        let parts = plans.iter().flat_map(|plan| {
            plan.fold_into(start, |collectors, _, row| collectors.iter_mut().try_for_each(|own| own.add(row)), finish)
        });
        let buffers = parts.flat_map(|part| heads.iter().zip(part)).map(|(&(head, how), buffer)| (head, how, buffer));
        let finds_new = index.is_some() && task.view == View::Present && !matches!(task.search, Search::Backwards(_));
        let origins = plans.iter().filter(|_| finds_new).flat_map(|plan| origins_in(plan, rule, world.terms)).collect();
        Matches { buffers: buffers.collect(), focus, origins, ..Matches::default() }
    }

    fn strategy(
        &self,
        task: &Task<'_>,
        delta: &Delta,
        rule: &Rule,
        heads: &[(&Head, Handling)],
        world: &World<'_>,
    ) -> Strategy {
        let info = &self.analysis.rules[task.rule];
        if info.restates && !task.is_delayed {
            return Strategy::All;
        }
        // A change within a path, a group or a negation is no match of its own.
        let changed = info.reads.iter().filter(|read| delta.keys.overlaps(read.key));
        match (!task.is_delayed).then(|| changed.map(|read| read.incremental).collect()).flatten() {
            Some(atoms) => Strategy::SemiNaive(atoms),
            None => focus(rule, info, heads.iter().map(|head| head.0), delta, world)
                .map_or(Strategy::All, Strategy::Focused),
        }
    }

    fn handling(&self, &Task { rule, search, .. }: &Task<'_>, head: &Head) -> Handling {
        let is_contested = self.analysis.contested.overlaps(head.key());
        let is_said_anew = self.analysis.rules[rule].restates || (is_contested && self.job.options.overrides());
        let is_round = matches!(search, Search::All | Search::Since(_));
        Handling {
            drops_implied: head.delay == 0 && !head.is_static && !is_said_anew && is_round,
            merges: !is_contested,
            is_bulk: head.constant_bound() == Some(Bound::TRUE) && !self.analysis.guarded.overlaps(head.key()),
        }
    }
}

/// Whether the body needs a property or a class that has no triple. Telling that costs less than planning.
pub(super) fn cannot_match(rule: &Rule, world: &World<'_>) -> bool {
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
