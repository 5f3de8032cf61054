//! From one run's result to that of slightly other facts, by deleting and deriving again.
//!
//! All that may rest on a fact which is gone falls back to what the facts alone say. What a rule still gives is then
//! restored, and what is new is passed on. Rules that wait take their turn level by level, once their input is final.

use super::rounds::{Aim, Task};
use super::state::{Delta, Said};
use super::{Engine, Job, with_engine};
use crate::error::Result;
use crate::facts::Statements;
use crate::graph::{Graph, into_runs, triple};
use crate::model::{Bound, Dictionary, Triple};
use crate::program::Rule;
use std::mem::take;

/// Past this many changes, and a quarter of the graph, a fresh run is quicker.
const ALWAYS_WORTH_IT: usize = 1000;

pub(crate) struct Revised {
    pub terms: Dictionary,
    pub state: Graph,
    pub changed: Vec<Triple>,
}

/// `state` is what the job's rules made of `before`. `None` if the result depends on time or on the order of rounds,
/// or if too much changes.
pub(crate) fn revise(job: Job<'_>, before: &Statements, state: &Graph) -> Result<Option<Revised>> {
    let earlier = Job { statements: before, ..job.clone() };
    let earlier = with_engine(earlier, &[], |engine| {
        Ok(engine.is_timeless().then_some((engine.facts_base.clone(), take(&mut engine.state.pins))))
    })?;
    let Some((base, pins)) = earlier else { return Ok(None) };
    with_engine(job, &[], |engine| {
        if !engine.is_timeless() {
            return Ok(None);
        }
        let mut restated = engine.facts_base.differences(&base);
        let pinned = &engine.state.pins;
        restated.extend(
            pins.keys()
                .chain(pinned.keys())
                .filter(|triple| pins.contains_key(*triple) != pinned.contains_key(*triple)),
        );
        engine.state.graph = state.clone();
        let mut revision = Revision { engine, old: state, gone: Vec::new(), touched: restated.clone() };
        if !revision.run(restated)? {
            return Ok(None);
        }
        let changed = revision.changed();
        revision.engine.state.graph.checkpoint();
        Ok(Some(Revised { terms: take(revision.engine.terms), state: take(&mut revision.engine.state.graph), changed }))
    })
}

impl Engine<'_> {
    fn is_timeless(&self) -> bool {
        let is_simple = |(traits, rule): (&super::program::Traits, &Rule)| {
            traits.runs_ahead && traits.delays.is_empty() && !rule.reads_input
        };
        self.program.timed.is_empty()
            && self.program.contested.is_empty()
            && self.program.traits.iter().zip(self.program.rules).all(is_simple)
    }
}

impl Delta {
    fn of(triples: &[Triple], bound: impl Fn(Triple) -> Bound) -> Self {
        let mut delta = Self::default();
        for (predicate, run) in into_runs(
            triples.iter().map(|&triple| (triple, bound(triple))).filter(|entry| entry.1.is_known()).collect(),
        ) {
            delta.keys.extend(run.keys(predicate));
            delta.graph.add_new(predicate, run);
        }
        delta
    }
}

struct Revision<'a> {
    engine: Engine<'a>,
    old: &'a Graph,
    /// The triples that have fallen back to their facts at some point.
    gone: Vec<Triple>,
    /// At least those whose bounds are not the old ones.
    touched: Vec<Triple>,
}

impl Revision<'_> {
    /// False if it gave up.
    fn run(&mut self, restated: Vec<Triple>) -> Result<bool> {
        let (program, base) = (self.engine.program, self.engine.facts_base.clone());
        let weakened =
            restated.iter().copied().filter(|&triple| !base.get(triple).is_within(self.old.get(triple))).collect();
        if !self.retract(weakened)? {
            return Ok(false);
        }
        self.engine.state.graph.set_all(restated.iter().map(|&triple| (triple, base.get(triple))).collect());
        self.restore(None, Aim::Derive, &Delta::of(&restated, |triple| base.get(triple)))?;
        for level in (0..program.levels.len())
            .filter(|&level| program.levels[level].iter().any(|&rule| program.traits[rule].waits))
        {
            let changed = Delta::of(&self.changed(), |_| Bound::TRUE);
            let present = std::mem::replace(&mut self.engine.state.graph, self.old.clone());
            let suspects = self.suspects(&changed, Some(level));
            self.engine.state.graph = present;
            if !self.retract(suspects?)? {
                return Ok(false);
            }
            self.restore(Some(level), Aim::Refresh, &changed)?;
        }
        Ok(true)
    }

    fn changed(&mut self) -> Vec<Triple> {
        self.touched.sort_unstable();
        self.touched.dedup();
        self.touched
            .iter()
            .copied()
            .filter(|&triple| self.old.get(triple) != self.engine.state.graph.get(triple))
            .collect()
    }

    /// For the rules that read `delta`: those that wait for this level or, without one, those that do not wait.
    fn tasks<'d>(&self, delta: &'d Delta, level: Option<usize>, aim: Aim) -> Vec<Task<'d>> {
        let program = self.engine.program;
        let rules = program
            .readers_of(&delta.keys)
            .into_iter()
            .filter(|&rule| self.level(rule) == level && program.traits[rule].is_immediate);
        rules.map(|rule| Task { rule, delta: Some(delta), aim }).collect()
    }

    fn level(&self, rule: usize) -> Option<usize> {
        Some(&self.engine.program.traits[rule]).filter(|traits| traits.waits).map(|traits| traits.level)
    }

    fn suspects(&mut self, delta: &Delta, level: Option<usize>) -> Result<Vec<Triple>> {
        let mut found = Vec::new();
        for (.., conclusions) in self.engine.conclude(&self.tasks(delta, level, Aim::Suspect))? {
            found.extend(conclusions.claims.iter().map(|claim| claim.triple));
            found.extend(
                conclusions
                    .certain
                    .iter()
                    .flat_map(|(predicate, run)| run.entries().map(|(pair, _)| triple(*predicate, pair))),
            );
        }
        Ok(found)
    }

    /// Lets these triples, and all that rests on them, fall back to their facts. False if they are too many.
    fn retract(&mut self, mut suspects: Vec<Triple>) -> Result<bool> {
        let base = self.engine.facts_base.clone();
        loop {
            let state = &self.engine.state.graph;
            suspects.retain(|&triple| state.get(triple) != base.get(triple));
            if suspects.is_empty() {
                return Ok(true);
            }
            let delta = Delta::of(&suspects, |triple| state.get(triple));
            let falling = delta.graph.matches([None; 3]);
            self.gone.extend(&falling);
            self.touched.extend(&falling);
            if self.touched.len() > ALWAYS_WORTH_IT.max(self.old.len() / 4) {
                return Ok(false);
            }
            suspects = self.suspects(&delta, None)?;
            self.engine.state.graph.set_all(falling.into_iter().map(|triple| (triple, base.get(triple))).collect());
        }
    }

    /// Restores what the rules up to `level` still give, runs those of `level` on `delta`, and passes all that on.
    fn restore(&mut self, level: Option<usize>, aim: Aim, delta: &Delta) -> Result<()> {
        let (gone, program) = (Delta::of(&self.gone, |_| Bound::TRUE), self.engine.program);
        let may_restore = |&rule: &usize| {
            self.level(rule) <= level && program.rules[rule].heads.iter().any(|head| gone.keys.overlaps(head.key()))
        };
        let mut tasks = self.tasks(delta, level, aim);
        tasks.extend((0..program.rules.len()).filter(may_restore).map(|rule| Task {
            rule,
            delta: Some(&gone),
            aim: Aim::Restore,
        }));
        let mut delta = self.round(&tasks)?;
        while !delta.keys.is_empty() {
            delta = self.round(&self.tasks(&delta, None, Aim::Derive))?;
        }
        Ok(())
    }

    fn round(&mut self, tasks: &[Task<'_>]) -> Result<Delta> {
        let engine = &mut self.engine;
        let concluded = engine.conclude(tasks)?;
        let said: Vec<Said<'_>> = concluded.iter().map(|(rule, _, conclusions)| (*rule, conclusions, true)).collect();
        engine.state.round += 1;
        let delta = engine.state.commit(Vec::new(), &said, engine.terms);
        engine.check_limits(engine.state.round.into())?;
        self.touched.extend(delta.graph.matches([None; 3]));
        Ok(delta)
    }
}
