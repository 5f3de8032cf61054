//! From one run's result to that of slightly other facts.

use super::components::Components;
use super::differential::{Differential, Halt, Opening};
use super::{Engine, FactKeys, History, Job};
use crate::error::Result;
use annolog_core::facts::Statements;
use annolog_core::graph::Graph;
use annolog_core::model::{Dictionary, Triple};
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
pub fn revise(mut job: Job, before: Arc<Statements>, state: &Graph) -> Result<Option<Revised>> {
    // Without time this changes nothing, but the old result must not pass for what persists.
    job.options.persistent = false;
    let start = |job| Some(Engine::new(job, FactKeys::default(), false)).filter(Engine::is_timeless);
    let Some(earlier) = start(Job { statements: before, ..job.clone() }) else { return Ok(None) };
    let Some(mut engine) = start(job) else { return Ok(None) };
    let mut restated = engine.constants.differences(&earlier.constants);
    let pins = [&earlier, &engine].map(|engine| &engine.state.pins);
    let is_pinned_in_one = |triple: &&Triple| pins[0].contains_key(*triple) != pins[1].contains_key(*triple);
    restated.extend(pins.iter().flat_map(|pins| pins.keys()).filter(is_pinned_in_one));

    let openings = restated.into_iter().map(|triple| Opening::repinned(triple, engine.constants.get(triple))).collect();
    engine.state.graph = state.clone();
    engine.history = History::restored(Default::default(), state.clone(), state.clone(), Vec::new());
    engine.differential = Some(Differential { base: engine.constants.clone(), ..Differential::default() });
    let changes = match engine.maintain(openings, ALWAYS_WORTH_IT.max(state.len() / 4)) {
        Ok(changes) => changes,
        Err(Halt::Literal) => return Ok(None),
        Err(Halt::Failed(error)) => return Err(error),
    };
    let Engine { terms, mut state, .. } = engine;
    state.graph.checkpoint();
    Ok(Some(Revised { terms, state: state.graph, changed: changes.iter().map(|change| change.0).collect() }))
}

impl Engine {
    fn is_timeless(&self) -> bool {
        self.analysis.facts.timed.is_empty()
            && self.analysis.contested.is_empty()
            && self.analysis.components.all[Components::LITERAL].writes.is_empty()
            && self.analysis.rules.iter().all(|info| info.mode.runs_ahead() && info.delays.is_empty())
            && self.job.program.rules.iter().all(|rule| !rule.reads_input)
    }
}
