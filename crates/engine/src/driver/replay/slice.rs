//! Backwards: what the affected triples can rest on, and the run of all those.

use super::{Halt, Replay, Result, disputed, key_of};
use crate::driver::facts::Facts;
use crate::driver::settle::{Age, Cause, Proposal};
use crate::driver::{Basis, Engine, Job, Run, Update};
use crate::eval::{Pattern, Seeds};
use annolog_core::graph::{Quads, tidied};
use annolog_core::model::{Id, Key, KeySet, Span, Triple, Value, is_hidden};
use annolog_program::{Head, HeadTerm, Slot};
use rustc_hash::FxHashSet;
use std::{collections::BTreeMap, sync::Arc};

impl Replay<'_> {
    /// The affected triples, and the others that rules can read to derive them.
    pub(super) fn slice(&mut self) -> Result<(Vec<Triple>, Vec<Triple>)> {
        let mut closed = 0;
        loop {
            while self.may_lose && closed < self.affected.all.len() {
                let mut by_cycle: BTreeMap<usize, Vec<Triple>> = BTreeMap::new();
                for triple in self.matching(closed)? {
                    self.cycle_of(Key::of(triple))
                        .into_iter()
                        .for_each(|cycle| by_cycle.entry(cycle).or_default().push(triple));
                }
                closed = self.affected.all.len();
                for (cycle, triples) in by_cycle {
                    self.heads_from(&triples, Some(cycle)).and_then(|heads| self.affect(heads))?;
                }
            }
            let mut outer = self.premises()?;
            outer.retain(|&triple| !self.affected.covers(triple));
            // A history does not tell a closed world that a triple was withdrawn.
            let disputed = outer.iter().filter(|&&own| self.basis.disputed.get(own).is_known());
            if self.affect(disputed.map(|own| own.map(Some)).collect())?.is_empty() {
                return Ok((self.matching(0)?, outer));
            }
        }
    }

    /// If the rules that write what is affected can only add to its old history, the keys that they write.
    pub(super) fn only_gaining(&self) -> Option<KeySet> {
        let (analysis, mut written) = (&self.basis.analysis, KeySet::default());
        let keys: KeySet = self.affected.all.iter().copied().map(key_of).collect();
        for (rule, info) in self.job.program.rules.iter().zip(&analysis.rules) {
            for key in rule.heads.iter().map(Head::key).filter(|&key| keys.overlaps(key)) {
                written.insert(key);
                if !info.is_monotone || rule.reads_input || analysis.guarded.overlaps(key) {
                    return None;
                }
            }
        }
        (!self.may_lose).then_some(written)
    }

    fn premises(&mut self) -> Result<Vec<Triple>> {
        let (job, mut patterns) = (self.job, FxHashSet::default());
        let keys: KeySet = self.affected.all.iter().copied().map(key_of).collect();
        let sources = self.only_gaining().map(|_| tidied(self.sources.iter().copied().collect()));
        for (index, rule) in job.program.rules.iter().enumerate() {
            let (heads, mut seeds) = (rule.heads.iter().filter(|head| keys.overlaps(head.key())), Vec::new());
            for head in heads.clone().filter(|_| sources.is_none()) {
                seeds.extend(self.seeds(index, head)?);
            }
            if heads.count() == 0 {
                continue;
            }
            self.search(index, |world, rule, outline, meter| {
                seeds.extend(sources.iter().flat_map(|own| world.seeds_near(outline, own)).map(|own| own.1));
                let mut visit = |[subject, predicate, object]: Pattern| {
                    let stored = |end: Option<Id>| end.map(|name| world.stored([name; 3])[0]);
                    patterns.insert([stored(subject), predicate, stored(object)]);
                    meter()
                };
                seeds.iter().try_for_each(|seeds| world.premises(rule, outline, seeds, &mut visit))
            })?;
        }
        let triples: Vec<Triple> = patterns.into_iter().flat_map(|own| self.basis.possible.matches(own)).collect();
        self.allowance = self.allowance.checked_sub(triples.len()).ok_or(Halt::Literal)?;
        Ok(tidied(triples))
    }

    /// Each row in which a head of the `index`th rule gives an affected triple extends one of these.
    fn seeds(&self, index: usize, head: &Head) -> Result<Vec<Seeds>> {
        let (rule, mut by_slots) = (&*self.job.program.rules[index], BTreeMap::<Vec<Slot>, Vec<_>>::new());
        let outline = self.basis.outline(index, rule).ok_or(Halt::Literal)?;
        let is_given = |slot: &Slot| rule.body.uses.binds.contains(slot) || outline.exact.contains(slot);
        let names = |end: Option<Id>| match end {
            Some(name) if !rule.is_built_in() => self.old.equalities.spelled(&name).iter().copied().map(Some).collect(),
            _ => vec![end],
        };
        let is_secret = |predicate: Option<Id>| predicate.is_some_and(is_hidden);
        for &[subject, predicate, object] in &self.affected.all {
            if is_secret(predicate) != is_secret(head.terms[1].constant()) {
                continue;
            }
            for pattern in
                names(subject).into_iter().flat_map(|s| names(object).into_iter().map(move |o| [s, predicate, o]))
            {
                let (mut given, mut fits) = (BTreeMap::<Slot, Value>::new(), true);
                for (at, term, id) in (0..3).filter_map(|at| Some((at, &head.terms[at], pattern[at]?))) {
                    let stored = |name| if at == 1 { name } else { self.old.equalities.representative(name) };
                    fits &=
                        term.constant().map_or_else(|| term.can_be(id, &self.terms), |own| stored(own) == stored(id));
                    given.extend(term.slot().map(|slot| (slot, Value::Term(id))));
                    let origin = self.origins.get(&id).filter(|_| matches!(term, HeadTerm::Blank(_)));
                    if let Some((fingerprint, row)) =
                        origin.filter(|_| self.old.equalities.names(stored(id)).is_empty())
                    {
                        fits &= *fingerprint == rule.fingerprint;
                        given.extend(rule.frontier.iter().filter(|_| fits).map(|&slot| (slot, row[slot].clone())));
                    }
                }
                given.retain(|slot, _| is_given(slot));
                if fits {
                    by_slots.entry(given.keys().copied().collect()).or_default().push(given.into_values().collect());
                }
            }
        }
        Ok(by_slots.into_iter().map(|(slots, rows)| Seeds::new(slots, rows)).collect())
    }

    /// Runs the slice through all its steps.
    pub(super) fn run(&mut self, inner: &[Triple], outer: &[Triple]) -> Result<Run> {
        let (job, Basis { statements, analysis, .. }) = (self.job, &self.basis);
        let (mut facts, mut constant) = (Facts::about(inner, job, statements, Default::default()), Vec::new());
        let written = self.only_gaining().unwrap_or_default();
        let gaining = inner.iter().filter(|&&triple| written.overlaps(Key::of(triple)));
        for (&triple, is_outer) in outer.iter().map(|own| (own, true)).chain(gaining.map(|own| (own, false))) {
            let stretches: Vec<_> = self.old.stretches(triple).collect();
            if let ([(_, bound)], true) = (&stretches[..], is_outer) {
                constant.push((triple, *bound));
                continue;
            }
            let replaces = job.options.persistent && job.options.update == Update::Override;
            for (at, &(from, bound)) in stretches.iter().enumerate().filter(|own| own.1.1.is_known() || replaces) {
                let span = Span { from, until: stretches.get(at + 1).map(|next| next.0 - 1) };
                let (cause, age) = (Cause::Fact(0), Age::Fact(from));
                facts
                    .entries
                    .push((span, Proposal { triple, bound, is_static: false, is_mirrored: false, cause, age }));
            }
        }
        facts.base.set_all(constant);
        self.allowance = self.allowance.checked_sub(facts.entries.len()).ok_or(Halt::Literal)?;

        let mut statements = statements.clone();
        if job.program.rules.iter().any(|rule| rule.reads_input) {
            let spelled = inner.iter().chain(outer).flat_map(|&own| self.old.equalities.spellings(own, [None; 2]));
            let named = Quads::new(spelled.flat_map(|own| job.statements.named.stating(own)).collect());
            Arc::make_mut(&mut statements).named = named;
        }
        let own = Job { terms: Arc::new(self.terms.clone()), ..job.clone() };
        let mut engine = Engine::with(own, statements, facts, analysis.clone(), false);
        engine.scope = Some(Arc::new(self.affected.clone()));
        engine.journal.abandon();
        engine.run_steps(None)?;
        engine.report.sort_conflicts();
        let Engine { job, terms, history, report, .. } = engine;
        self.terms = terms.clone();
        let run = Run { job: Job { terms: Arc::new(terms), ..job }, history, journal: None, report };
        // The outcome of such a conflict depends on the rounds in which its sides came, and the slice has other rounds.
        let is_derived = disputed(&run).any(|triple| analysis.components.writing(Key::of(triple)).is_some());
        if is_derived { Err(Halt::Literal) } else { Ok(run) }
    }
}
