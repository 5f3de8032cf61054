//! Passing a difference through the rules without delay, by *delete and rederive* (Gupta, Mumick and Subrahmanian, 1993).
//!
//! The rules take their turns by [`Component`], so each sees only the net change of its input. First it *overdeletes*: a
//! triple whose bound may rest on a row that is gone falls back to its opening. Then it *rederives* what the rules still
//! say of those triples, and adds what the new rows say. Only within a recursive component does one fall lead to others.

use super::Engine;
use super::components::{Component, Components};
use super::differential::{Halt, Opening};
use super::heads::Conclusions;
use super::matching::{Search, Task, View};
use super::rounds::Phase;
use super::state::{Delta, Firing};
use super::touch::Touched;
use crate::eval::{Changes, Side};
use annolog_core::graph::tidied;
use annolog_core::model::{Bound, Key, KeySet, Triple};
use annolog_program::Lag;
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

type Concluded = Vec<(usize, Lag, Conclusions)>;

/// One component's turn.
struct Turn<'a> {
    engine: &'a mut Engine,
    component: &'a Component,
    /// From the past to the present, as of the last [`Engine::note_changes`].
    changes: &'a mut Changes,
    /// Where its part of the log starts.
    start: usize,
    /// The triples that have to be rederived.
    fallen: Vec<Triple>,
    most_fallen: usize,
}

impl Engine {
    /// Gives the triples their `openings`, and brings all that the rules derive up to date. The state must be that of the
    /// history's last step, from which the changes that it gives lead. It halts if more than `most_fallen` triples fall.
    pub(super) fn maintain(&mut self, openings: Vec<Opening>, most_fallen: usize) -> Result<Changes, Halt> {
        let analysis = self.analysis.clone();
        let (mut pending, mut underived) = (BTreeMap::<usize, Vec<Opening>>::new(), Vec::new());
        for opening in openings {
            match analysis.components.writing(Key::of(opening.triple)) {
                Some(component) => pending.entry(component).or_default().push(opening),
                None => underived.push(opening),
            }
        }
        self.assign(&underived);
        let (mut changes, mut start, mut last) = (Changes::default(), 0, None);
        loop {
            let readers = analysis.readers_of(&self.note_changes(start, &mut changes));
            let woken = readers.into_iter().filter_map(|rule| analysis.components.of_rule(rule));
            woken
                .filter(|&component| Some(component) > last)
                .for_each(|component| _ = pending.entry(component).or_default());
            self.check_limits(0)?;
            let Some((index, openings)) = pending.pop_first() else { return Ok(changes) };
            (start, last) = (self.state.log.len(), Some(index));
            let (component, changes) = (&analysis.components.all[index], &mut changes);
            let turn = Turn { engine: self, component, changes, start, fallen: Vec::new(), most_fallen };
            if index == Components::LITERAL { turn.run_literally(openings) } else { turn.run(openings) }?;
        }
    }

    fn assign(&mut self, openings: &[Opening]) {
        let is_news =
            |own: &&Opening| self.state.graph.get(own.triple) != own.bound || self.is_just_withdrawn(own.triple);
        self.state.assign(openings.iter().filter(is_news).map(|own| (own.triple, own.bound, own.cause)).collect());
    }

    /// A closed world reads such a triple differently, even if it was unknown before.
    fn is_just_withdrawn(&self, triple: Triple) -> bool {
        self.state.withdrawn_at(triple) == Some(self.state.step)
    }

    /// Brings `changes` up to date for the keys that the log has from `start` on, and gives those that have one.
    fn note_changes(&self, start: usize, changes: &mut Changes) -> KeySet {
        let triples = tidied(self.state.log[start..].iter().flat_map(|batch| batch.triples()).collect());
        triples.iter().for_each(|&triple| changes.forget(triple));
        let mut keys = KeySet::default();
        for triple in triples {
            let bounds = [self.history.latest().get(triple), self.state.graph.get(triple)];
            if bounds[0] != bounds[1] || self.is_just_withdrawn(triple) {
                keys.insert(Key::of(triple));
                changes.push((triple, bounds));
            }
        }
        keys
    }

    fn is_pinned(&self, triple: Triple) -> bool {
        self.state.is_static(triple) || self.state.is_withdrawn(triple)
    }
}

impl Turn<'_> {
    /// Puts back all that the rules changed, and runs them round by round.
    fn run_literally(self, mut openings: Vec<Opening>) -> Result<(), Halt> {
        let Self { engine, component, .. } = self;
        if engine.previous.conflicts.iter().any(|&triple| component.writes.overlaps(Key::of(triple))) {
            return Err(Halt::Literal);
        }
        let changed = engine.differential.as_mut().map(|own| std::mem::take(&mut own.literal)).unwrap_or_default();
        openings.extend(changed.into_iter().filter(|&triple| !engine.is_pinned(triple)).map(|own| engine.opening(own)));
        engine.assign(&openings);
        let start = engine.state.log.len();
        if !engine.saturate(Phase::Literal, Delta::default())?.is_empty() {
            return Err(Halt::Literal);
        }
        if let Some(differential) = engine.differential.as_mut().filter(|_| !engine.job.options.persistent) {
            differential.literal = engine.state.log[start..].iter().flat_map(|batch| batch.triples()).collect();
        }
        Ok(())
    }

    fn run(mut self, openings: Vec<Opening>) -> Result<(), Halt> {
        let (engine, component) = (&mut *self.engine, self.component);
        let persists = engine.job.options.persistent;
        let (settled, doubtful): (Vec<_>, Vec<_>) = openings.into_iter().partition(|own| {
            persists || engine.is_pinned(own.triple) || own.bound.is_within(engine.state.graph.get(own.triple))
        });
        engine.assign(&settled);
        self.fallen.extend(settled.iter().filter(|own| own.is_repinned).map(|own| own.triple));
        let mut suspects: Vec<Triple> = doubtful.iter().map(|own| own.triple).collect();

        for stage in 0..component.stages.len() {
            let mut touched = self.touch_stage(stage)?;
            // Where bounds persist, a row that is gone can only end a conflict.
            if !persists || !self.engine.previous.conflicts.is_empty() {
                let lost = self.engine.conclude_touched(&touched, Side::Past, View::Past, false)?;
                suspects.extend(self.suspects(&lost)?);
            }
            let before = self.fallen.len();
            // The monotone rules have yet to see the upstream changes in the first stage, and have in the later ones.
            self.overdelete(std::mem::take(&mut suspects), if stage == 0 { View::Past } else { View::Present })?;
            if component.is_recursive && stage == 0 && self.fallen.len() > before {
                touched = self.touch_stage(stage)?;
            }
            let mut concluded = self.engine.conclude_touched(&touched, Side::Present, View::Present, false)?;
            concluded.extend(self.rederive(stage)?);
            self.spread(concluded)?;
        }
        Ok(())
    }

    fn touch_stage(&mut self, stage: usize) -> Result<Vec<Touched>, Halt> {
        if self.component.is_recursive {
            self.engine.note_changes(self.start, self.changes);
        }
        let rules = self.readers(stage, &self.changes.keys);
        Ok(self.engine.touch(rules, self.changes, None, false)?)
    }

    fn readers(&self, stage: usize, keys: &KeySet) -> Vec<usize> {
        let (analysis, own) = (&self.engine.analysis, &self.component.stages[stage]);
        if own.len() < 8 {
            let reads = |&rule: &usize| analysis.rules[rule].reads.iter().any(|read| keys.overlaps(read.key));
            return own.iter().copied().filter(reads).collect();
        }
        analysis.readers_of(keys).into_iter().filter(|rule| own.binary_search(rule).is_ok()).collect()
    }

    /// The triples that have an end of their bound from one of these claims, and not from their opening.
    fn suspects(&self, lost: &Concluded) -> Result<Vec<Triple>, Halt> {
        let engine = &*self.engine;
        let mut suspects = Vec::new();
        for (triple, claimed) in self.proposals(lost) {
            if engine.is_disputed(triple) {
                return Err(Halt::Literal);
            } else if !engine.job.options.persistent && !engine.is_pinned(triple) {
                let (bound, opening) = (engine.state.graph.get(triple), engine.opening(triple).bound);
                let has_lower = claimed.lower >= bound.lower && bound.lower > opening.lower;
                let has_upper = claimed.upper <= bound.upper && bound.upper < opening.upper;
                suspects.extend((has_lower || has_upper).then_some(triple));
            }
        }
        Ok(suspects)
    }

    fn proposals(&self, concluded: &Concluded) -> impl Iterator<Item = (Triple, Bound)> + use<> {
        let mut proposals = Vec::new();
        for (rule, _, conclusions) in concluded {
            for claim in conclusions.all_claims() {
                self.engine.state.propose(*rule as u32, claim, &self.engine.terms, &mut proposals);
            }
        }
        proposals.into_iter().map(|proposal| (proposal.triple, proposal.bound))
    }

    /// Lets the suspects fall back to their openings, and with recursion all that rests on them in `view`.
    fn overdelete(&mut self, mut suspects: Vec<Triple>, view: View) -> Result<(), Halt> {
        while !suspects.is_empty() {
            let mut falling: Vec<Opening> =
                tidied(suspects).into_iter().map(|triple| self.engine.opening(triple)).collect();
            let mut lost = Vec::new();
            if self.component.is_recursive {
                self.spare(&mut falling)?;
                let graph = if view == View::Past { self.engine.history.latest() } else { &self.engine.state.graph };
                let changes: Changes =
                    falling.iter().map(|own| (own.triple, [graph.get(own.triple), Bound::UNKNOWN])).collect();
                let touched = self.engine.touch(self.readers(0, &changes.keys), &changes, Some(view), false)?;
                lost = self.engine.conclude_touched(&touched, Side::Past, view, false)?;
            }
            self.engine.assign(&falling);
            self.fallen.extend(falling.iter().map(|own| own.triple));
            if self.fallen.len() > self.most_fallen {
                return Err(Halt::Literal);
            }
            suspects = self.suspects(&lost)?;
        }
        Ok(())
    }

    /// Takes out the triples whose bounds one monotone rule gives from premises that cannot fall. Without this, each
    /// member that leaves a hub would bring down all that rests on the hub.
    fn spare(&mut self, falling: &mut Vec<Opening>) -> Result<(), Halt> {
        let triples: Vec<Triple> = falling.iter().map(|own| own.triple).collect();
        let concluded = self.backwards(0, &triples, View::Underived)?;
        let graph = &self.engine.state.graph;
        let upheld = self.proposals(&concluded).filter(|&(triple, bound)| bound.is_within(graph.get(triple)));
        let upheld: FxHashSet<Triple> = upheld.map(|(triple, _)| triple).collect();
        falling.retain(|own| !(upheld.contains(&own.triple) && graph.get(own.triple).is_within(own.bound)));
        Ok(())
    }

    fn rederive(&mut self, stage: usize) -> Result<Concluded, Halt> {
        let fallen = std::mem::take(&mut self.fallen);
        let concluded = self.backwards(stage, &fallen, View::Present);
        self.fallen = fallen;
        concluded
    }

    /// What the rules up to `stage` say of the triples and their complements.
    fn backwards(&mut self, stage: usize, triples: &[Triple], view: View) -> Result<Concluded, Halt> {
        let triples: Vec<Triple> = triples.iter().flat_map(|&triple| self.engine.state.linked(triple)).collect();
        let keys: KeySet = triples.iter().copied().map(Key::of).collect();
        let writes = |&&rule: &&usize| self.engine.analysis.rules[rule].writes.iter().any(|&key| keys.overlaps(key));
        let rules = self.component.stages[..=stage].iter().filter(|_| !triples.is_empty()).flatten().filter(writes);
        let tasks: Vec<_> = rules.map(|&rule| Task { view, ..Task::new(rule, Search::Backwards(&triples)) }).collect();
        Ok(self.engine.conclude(&tasks)?)
    }

    /// Applies the conclusions, and with recursion runs the monotone rules on from them.
    fn spread(&mut self, mut concluded: Concluded) -> Result<(), Halt> {
        for rounds in 1.. {
            let engine = &mut *self.engine;
            let firings: Vec<_> = concluded
                .iter()
                .map(|(rule, _, conclusions)| Firing { rule: *rule, conclusions, is_new: rounds > 1 })
                .collect();
            engine.state.round += 1;
            let delta = engine.state.commit(Vec::new(), &firings, &engine.terms);
            if delta.clashes.iter().any(|clash| !(clash.is_resisted && engine.is_disputed(clash.later.triple))) {
                return Err(Halt::Literal);
            } else if !self.component.is_recursive || delta.keys.is_empty() {
                break;
            }
            engine.check_limits(rounds)?;
            let tasks: Vec<_> =
                self.readers(0, &delta.keys).into_iter().map(|rule| Task::new(rule, Search::Since(&delta))).collect();
            concluded = self.engine.conclude(&tasks)?;
        }
        Ok(())
    }
}
