//! Asking what a difference makes each rule stop saying, and start saying.

use super::Engine;
use super::differential::GroupState;
use super::heads::{Claim, Conclusions};
use super::matching::{Search, Task, View};
use super::said::Claims;
use super::schedule::Patch;
use crate::error::Result;
use crate::eval::{Changes, KeptGroups, Side, Touch, Versions, World};
use annolog_core::model::{Key, Triple};
use annolog_program::Lag;
use rustc_hash::FxHashMap;

/// Keeping groups starts when computing them anew has cost this many times as much as reading their input once.
const COST_OF_KEEPING: usize = 24;

/// A rule, and those of its rows that may differ.
pub(super) type Touched = (usize, Vec<Touch>);

impl Engine {
    /// With `before`, the changes are about to be made to that view, and otherwise they lead from the past to the present.
    /// Then it brings each rule's kept groups up to date, which has to happen once in each step that changes their input.
    pub(super) fn touch(
        &mut self,
        rules: impl IntoIterator<Item = usize>,
        changes: &Changes,
        before: Option<View>,
        is_delayed: bool,
    ) -> Result<Vec<Touched>> {
        let mut all = Vec::new();
        for index in rules {
            let (rule, budget) = (&*self.job.program.rules[index], self.budget());
            if self.state.step < rule.from {
                continue;
            }
            let mut groups = self.differential.as_mut().and_then(|own| own.groups.remove(&(index, is_delayed)));
            let old_bytes = groups.as_ref().map_or(0, GroupState::bytes);
            let is_monotone = self.analysis.rules[index].is_monotone;
            let versions = Versions { rule, is_monotone, worlds: &[], changes };
            let touches = self.in_view(index, before.unwrap_or(View::Past), is_delayed, &budget, |past| {
                if before.is_some() {
                    return Versions { worlds: &[*past], ..versions }.touches();
                }
                self.in_view(index, View::Present, is_delayed, &budget, |present| {
                    let kept = keep_up(&mut groups, Versions { worlds: &[*past, *present], ..versions });
                    let world = |world, side| World { kept: kept.map(|kept| (kept, side)), ..world };
                    Versions { worlds: &[world(*past, Side::Past), world(*present, Side::Present)], ..versions }
                        .touches()
                })
            });
            self.job.input.interrupt.check()?;
            if budget.is_spent() {
                return Err(self.out_of_memory(Some(index), &budget));
            }
            self.work += budget.work();
            if let Some((differential, groups)) = self.differential.as_mut().zip(groups) {
                differential.kept_bytes = differential.kept_bytes + groups.bytes() - old_bytes;
                differential.groups.insert((index, is_delayed), groups);
            }
            all.push((index, touches));
        }
        Ok(all)
    }

    /// What the touched rows say in one view. `side` is the end of the difference that this view stands for.
    pub(super) fn conclude_touched(
        &mut self,
        touched: &[Touched],
        side: Side,
        view: View,
        is_delayed: bool,
    ) -> Result<Vec<(usize, Lag, Conclusions)>> {
        let (mut concluded, mut tasks) = (Vec::new(), Vec::new());
        for (rule, touches) in touched {
            let own: Vec<Touch> = touches.iter().filter(|touch| touch.matters_to(side)).cloned().collect();
            tasks.extend((!own.is_empty()).then_some((*rule, own)));
        }
        let tasks =
            tasks.iter().map(|(rule, own)| Task { rule: *rule, search: Search::Touched(own), view, is_delayed });
        // A rule that computes groups is matched alone, so that the work can be put down to it.
        let (grouping, others): (Vec<_>, Vec<_>) = tasks.partition(|task| self.recomputed(task).is_some());
        for task in grouping {
            let before = self.work;
            concluded.extend(self.conclude(&[task])?);
            let work = self.work - before;
            self.recomputed(&task).into_iter().for_each(|spent| *spent += work);
        }
        concluded.extend(self.conclude(&others)?);
        concluded.sort_by_key(|own| own.0);
        Ok(concluded)
    }

    fn recomputed(&mut self, task: &Task<'_>) -> Option<&mut usize> {
        match self.differential.as_mut()?.groups.get_mut(&(task.rule, task.is_delayed))? {
            GroupState::Recomputed(work) => Some(work),
            GroupState::Kept(_) => None,
        }
    }

    /// After a differential step, and before it is recorded: sends what the delayed rules now say otherwise.
    pub(super) fn patch_schedule(&mut self) -> Result<()> {
        let Some(changes) = self.differential.as_mut().map(|own| std::mem::take(&mut own.changes)) else {
            return Ok(());
        };
        let mut rules = self.analysis.readers_of(&changes.keys);
        rules.retain(|&rule| !self.analysis.rules[rule].delays.is_empty());
        let touched = self.touch(rules, &changes, None, true)?;
        let lost = self.conclude_touched(&touched, Side::Past, View::Past, true)?;
        let mut said = self.conclude_touched(&touched, Side::Present, View::Present, true)?;

        // What a rule says of a triple that has lost a claim is worked out anew. To the others, it only adds.
        let mut patches: FxHashMap<(usize, Lag), FxHashMap<Triple, Claims>> = FxHashMap::default();
        let mut doubted: Vec<(usize, Vec<Triple>)> = Vec::new();
        for (rule, delay, conclusions) in lost {
            let again = said.iter().find(|own| (own.0, own.1) == (rule, delay)).map(|own| &own.2);
            let is_gone = |claim: &Claim| {
                !again.is_some_and(|again| again.about(claim.triple).any(|own| own == *claim))
                    && self.schedule.sent_about((rule, delay), claim.triple).contains(claim)
            };
            let triples: Vec<_> = conclusions.all_claims().filter(is_gone).map(|claim| claim.triple).collect();
            patches.entry((rule, delay)).or_default().extend(triples.iter().map(|&triple| (triple, Claims::new())));
            doubted.extend((!triples.is_empty()).then_some((rule, triples)));
        }
        let tasks =
            doubted.iter().map(|(rule, own)| Task { is_delayed: true, ..Task::new(*rule, Search::Backwards(own)) });
        said.extend(self.conclude(&tasks.collect::<Vec<_>>())?);

        for (rule, delay, conclusions) in said {
            let patch = patches.entry((rule, delay)).or_default();
            for claim in conclusions.all_claims() {
                patch
                    .entry(claim.triple)
                    .or_insert_with(|| self.schedule.sent_about((rule, delay), claim.triple))
                    .push(claim);
            }
        }
        for (channel, patch) in patches {
            let tidied = |(triple, claims): (Triple, Claims)| {
                let mut claims = claims.into_vec();
                Claim::tidy(&mut claims, !self.analysis.contested.overlaps(Key::of(triple)));
                (triple, claims.into())
            };
            let patch: Patch = patch.into_iter().map(tidied).collect();
            self.schedule.send_patch(self.state.step, channel, patch);
        }
        Ok(())
    }
}

/// Starts to keep a rule's groups once that pays, and brings them from the past to the present.
fn keep_up<'g>(state: &'g mut Option<GroupState>, versions: Versions<'_>) -> Option<&'g KeptGroups> {
    let (rule, past) = (versions.rule, &versions.worlds[0]);
    match state {
        None if !versions.is_monotone && !rule.body.tables().is_empty() => *state = Some(GroupState::Recomputed(0)),
        Some(GroupState::Recomputed(work))
            if past.shortcuts.allow(*work > COST_OF_KEEPING * past.size_of_input(&rule.body)) =>
        {
            *state = Some(GroupState::Kept(KeptGroups::new(rule, past)));
        }
        _ => {}
    }
    let Some(GroupState::Kept(kept)) = state else { return None };
    kept.update(versions);
    Some(kept)
}

impl GroupState {
    fn bytes(&self) -> usize {
        if let Self::Kept(kept) = self { kept.bytes() } else { 0 }
    }
}
