//! From one run's result to that of slightly other facts, by *delete and rederive* (Gupta, Mumick and Subrahmanian, 1993).
//!
//! First it *overdeletes*: all that may rest on a fact which is gone falls back to what the facts alone say. Then it
//! *rederives* what a rule still gives, and passes on what is new. Rules that are not monotone take their turn level by
//! level, once their input is final.

use super::matching::{Purpose, Task};
use super::state::{Delta, Firing};
use super::{Engine, FactKeys, Job};
use crate::error::Result;
use annolog_core::facts::Statements;
use annolog_core::graph::{Graph, into_runs};
use annolog_core::model::{Bound, Dictionary, Triple};
use std::sync::Arc;

/// Past this many changes, and a quarter of the graph, a fresh run is quicker.
const ALWAYS_WORTH_IT: usize = 1000;

pub struct Revised {
    pub terms: Dictionary,
    pub state: Graph,
    pub changed: Vec<Triple>,
}

/// `state` is what the job's rules made of `before`. `None` if the result depends on time or on the order of rounds,
/// or if too much changes.
pub fn revise(job: Job, before: Arc<Statements>, state: &Graph) -> Result<Option<Revised>> {
    let start = |job| Some(Engine::new(job, FactKeys::default(), false)).filter(Engine::is_timeless);
    let Some(earlier) = start(Job { statements: before, ..job.clone() }) else { return Ok(None) };
    let Some(mut engine) = start(job) else { return Ok(None) };
    let mut restated = engine.constants.differences(&earlier.constants);
    let pins = [&earlier, &engine].map(|engine| &engine.state.pins);
    let is_pinned_in_one = |triple: &&Triple| pins[0].contains_key(*triple) != pins[1].contains_key(*triple);
    restated.extend(pins.iter().flat_map(|pins| pins.keys()).filter(is_pinned_in_one));
    engine.state.graph = state.clone();
    let mut revision = Revision { engine, old: state, gone: Vec::new(), touched: restated.clone() };
    if !revision.run(restated)? {
        return Ok(None);
    }
    let (changed, Engine { terms, mut state, .. }) = (revision.changed(), revision.engine);
    state.graph.checkpoint();
    Ok(Some(Revised { terms, state: state.graph, changed }))
}

impl Engine {
    fn is_timeless(&self) -> bool {
        self.analysis.facts.timed.is_empty()
            && self.analysis.contested.is_empty()
            && self.analysis.rules.iter().all(|info| info.mode.runs_ahead() && info.delays.is_empty())
            && self.job.program.rules.iter().all(|rule| !rule.reads_input)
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
    engine: Engine,
    old: &'a Graph,
    /// The triples that have fallen back to their facts at some point.
    gone: Vec<Triple>,
    /// At least those whose bounds are not the old ones.
    touched: Vec<Triple>,
}

impl Revision<'_> {
    /// False if it gave up.
    fn run(&mut self, restated: Vec<Triple>) -> Result<bool> {
        let (analysis, base) = (self.engine.analysis.clone(), self.engine.constants.clone());
        let weakened =
            restated.iter().copied().filter(|&triple| !base.get(triple).is_within(self.old.get(triple))).collect();
        if !self.overdelete(weakened)? {
            return Ok(false);
        }
        self.engine.state.graph.set_all(restated.iter().map(|&triple| (triple, base.get(triple))).collect());
        self.rederive(None, Purpose::Derive, &Delta::of(&restated, |triple| base.get(triple)))?;
        for level in (0..analysis.levels.len())
            .filter(|&level| analysis.levels[level].iter().any(|&rule| !analysis.rules[rule].is_monotone))
        {
            let changed = Delta::of(&self.changed(), |_| Bound::TRUE);
            let present = std::mem::replace(&mut self.engine.state.graph, self.old.clone());
            let suspects = self.suspects(&changed, Some(level));
            self.engine.state.graph = present;
            if !self.overdelete(suspects?)? {
                return Ok(false);
            }
            self.rederive(Some(level), Purpose::Refresh, &changed)?;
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

    /// For the rules that read `delta`: those of this level that are not monotone or, without one, the monotone ones.
    fn tasks<'d>(&self, delta: &'d Delta, level: Option<usize>, purpose: Purpose) -> Vec<Task<'d>> {
        let analysis = &self.engine.analysis;
        let rules = analysis
            .readers_of(&delta.keys)
            .into_iter()
            .filter(|&rule| self.level(rule) == level && analysis.rules[rule].is_immediate);
        rules.map(|rule| Task { rule, delta: Some(delta), purpose }).collect()
    }

    fn level(&self, rule: usize) -> Option<usize> {
        Some(&self.engine.analysis.rules[rule]).filter(|info| !info.is_monotone).map(|info| info.level)
    }

    fn suspects(&mut self, delta: &Delta, level: Option<usize>) -> Result<Vec<Triple>> {
        let concluded = self.engine.conclude(&self.tasks(delta, level, Purpose::Overdelete))?;
        Ok(concluded.iter().flat_map(|(.., conclusions)| conclusions.all_claims()).map(|claim| claim.triple).collect())
    }

    /// Lets these triples, and all that rests on them, fall back to their facts. False if they are too many.
    fn overdelete(&mut self, mut suspects: Vec<Triple>) -> Result<bool> {
        let base = self.engine.constants.clone();
        loop {
            let state = &self.engine.state.graph;
            suspects.retain(|&triple| state.get(triple) != base.get(triple));
            if suspects.is_empty() {
                return Ok(true);
            }
            let delta = Delta::of(&suspects, |triple| state.get(triple));
            let falling = delta.graph.triples();
            self.gone.extend(&falling);
            self.touched.extend(&falling);
            if self.touched.len() > ALWAYS_WORTH_IT.max(self.old.len() / 4) {
                return Ok(false);
            }
            suspects = self.suspects(&delta, None)?;
            self.engine.state.graph.set_all(falling.into_iter().map(|triple| (triple, base.get(triple))).collect());
        }
    }

    /// Rederives what the rules up to `level` still give, runs those of `level` on `delta`, and passes all that on.
    fn rederive(&mut self, level: Option<usize>, purpose: Purpose, delta: &Delta) -> Result<()> {
        let (gone, program) = (Delta::of(&self.gone, |_| Bound::TRUE), &self.engine.job.program);
        let may_rederive = |&rule: &usize| {
            self.level(rule) <= level && program.rules[rule].heads.iter().any(|head| gone.keys.overlaps(head.key()))
        };
        let mut tasks = self.tasks(delta, level, purpose);
        tasks.extend((0..program.rules.len()).filter(may_rederive).map(|rule| Task {
            rule,
            delta: Some(&gone),
            purpose: Purpose::Rederive,
        }));
        let mut delta = self.round(&tasks)?;
        while !delta.keys.is_empty() {
            delta = self.round(&self.tasks(&delta, None, Purpose::Derive))?;
        }
        Ok(())
    }

    fn round(&mut self, tasks: &[Task<'_>]) -> Result<Delta> {
        let engine = &mut self.engine;
        let concluded = engine.conclude(tasks)?;
        let firings: Vec<_> =
            concluded.iter().map(|(rule, _, conclusions)| Firing { rule: *rule, conclusions, is_new: true }).collect();
        engine.state.round += 1;
        let delta = engine.state.commit(Vec::new(), &firings, &engine.terms);
        engine.check_limits(engine.state.round.into())?;
        self.touched.extend(delta.graph.triples());
        Ok(delta)
    }
}
