//! The run of what is possible, and the run of what is sure.

use super::lineage::Lineage;
use super::relax::{Relaxed, reads, relaxed, tosses};
use super::{Independent, StatedCoin, refusals, stated_coins};
use crate::error::{Error, Result};
use crate::eval::Timeline;
use crate::{History, Job, OnConflict, Run, RunOptions, driver, profile};
use annolog_core::budget::Budget;
use annolog_core::facts::Fact;
use annolog_core::graph::{Keyed, tidied};
use annolog_core::model::{Bound, Dictionary, Key, KeySet, Step, Triple};
use annolog_program::{Head, Program, Rule};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// What a run is conditioned on.
#[derive(Clone, Copy)]
pub struct Given {
    pub triple: Triple,
    pub is_true: bool,
    pub step: Step,
}

/// All that is needed to work out the probability of any triple.
pub struct Chances {
    /// With the rules as they were written, and the terms of both runs.
    pub job: Job,
    pub possible: Run,
    pub sure: Run,
    pub coins: Vec<StatedCoin>,
    pub given: Vec<Given>,
    pub settings: Independent,
    /// The triples that are possible at a step at which they are not sure, in storage order.
    pub uncertain: Vec<Triple>,
    /// From this step on no probability changes, or else the run ends at it.
    pub last_step: Step,
    /// At least the keys of the uncertain triples.
    pub(super) keys: KeySet,
    /// The heads that can give an uncertain triple, as positions of a rule and in it.
    pub(super) writers: FxHashMap<Key, Vec<(usize, usize)>>,
    /// The rules that are [`Relaxed::Valued`].
    pub(super) valued: Vec<usize>,
    /// Some step reads an uncertain triple of an earlier one.
    pub(super) has_memory: bool,
}

impl Chances {
    pub fn new(mut job: Job, settings: Independent, given: Vec<Given>) -> Result<Self> {
        refusals::check_options(&job, &settings)?;
        let falsities = keys_read_as_false(&job);
        let facts = job.statements.facts_after_paths().collect();
        let (coins, certain) = stated_coins(facts, &job.input, |triple| falsities.overlaps(Key::of(triple)))?;
        let tossed = job.program.rules.iter().flat_map(|rule| &rule.heads).filter(|head| head.toss.is_some());
        let mut keys = KeySet::from_iter(coins.iter().map(|own| Key::of(own.fact.triple)).chain(tossed.map(Head::key)));
        let mut stated =
            Vec::from_iter(coins.iter().map(|own| Fact { bound: Bound::TRUE, ..own.fact }).chain(certain.clone()));
        // Which keys a profile leads to, and which values a count takes, only shows in a run. So it is repeated until neither grows.
        loop {
            spread(&job.program, &mut keys);
            let has_memory = refusals::check_ending(&job, &keys)?;
            let (possible, sure, valued) = run_both(&job, &keys, stated.clone(), certain.clone())?;
            job.terms = sure.job.terms.clone();
            let built_in = possible.job.program.rules.iter().filter(|rule| rule.is_built_in());
            let rules = built_in.chain(job.program.rules.iter().filter(|rule| !rule.is_built_in())).cloned().collect();
            let program = Program { rules, ..Program::clone(&possible.job.program) };
            let program = profile::stratify(&program, possible.history.triples(), &job)?.into();
            let mut chances = Self {
                job: Job { program, merger: possible.job.merger.clone(), ..job.clone() },
                uncertain: differences(&possible.history, &sure.history),
                possible,
                sure,
                coins: coins.clone(),
                given: given.clone(),
                settings: settings.clone(),
                last_step: 0,
                keys: keys.clone(),
                writers: FxHashMap::default(),
                valued,
                has_memory,
            };
            let found = KeySet::from_iter(chances.uncertain.iter().map(|&triple| Key::of(triple)));
            refusals::check_rules(&chances, &found)?;
            let is_new =
                |rule: &Rule| rule.body.reads().iter().any(|own| found.overlaps(own.key) && !keys.overlaps(own.key));
            let has_new_keys = job.program.users_rules().any(is_new);
            keys.extend(found.iter());
            if has_new_keys {
                continue;
            }
            chances.settle(keys.clone());
            let (budget, mut terms) = (Budget::new(&job.input.interrupt, 1), Dictionary::clone(&job.terms));
            let lineage = Lineage::new(&chances, &budget, false);
            let missing = lineage.missing_heads(&mut terms)?;
            refusals::check_negations(&lineage, missing.is_empty())?;
            if missing.is_empty() {
                drop(lineage);
                return refusals::check_conflicts(&chances).map(|()| chances);
            }
            stated.extend(missing);
            job.terms = terms.into();
        }
    }

    fn settle(&mut self, keys: KeySet) {
        let rules = self.job.program.rules.iter().enumerate().filter(|own| tosses(own.1) || reads(&own.1.body, &keys));
        let mut lag: Step = 0;
        for (index, rule) in rules {
            for (at, head) in rule.heads.iter().enumerate() {
                self.writers.entry(head.key()).or_default().push((index, at));
                lag = lag.saturating_add(head.delay).saturating_add(head.hold.length());
            }
        }
        let changes = self.coins.iter().flat_map(|own| [Some(own.fact.span.from), own.fact.span.end()]).flatten();
        let last = changes.chain([&self.possible, &self.sure].map(|run| run.history.last_step)).max().unwrap_or(0);
        let asked = self.given.iter().map(|own| own.step).max().unwrap_or(0);
        self.last_step = self.job.last_step().unwrap_or(last.max(asked).saturating_add(lag).min(i64::MAX as Step));
        self.keys = keys;
    }
}

/// The keys of which a rule can tell a false triple from one that is not true.
fn keys_read_as_false(job: &Job) -> KeySet {
    let atoms = job.program.rules.iter().flat_map(|rule| rule.body.reads()).filter_map(|read| read.atom);
    let keys = atoms.filter(|atom| atom.within.lower == 0 && !job.statements.schema.closed.overlaps(atom.key()));
    keys.map(|atom| atom.key()).chain(job.statements.schema.keys_with_complement()).collect()
}

/// Adds the keys that the user's rules lead to from these.
pub(super) fn spread(program: &Program, keys: &mut KeySet) {
    let mut pending = Vec::from_iter(program.users_rules().map(|rule| (rule, rule.body.reads())));
    loop {
        let before = pending.len();
        pending.retain(|(rule, reads)| {
            let is_reached = reads.iter().any(|read| keys.overlaps(read.key));
            keys.extend(rule.heads.iter().filter(|_| is_reached).map(Head::key));
            !is_reached
        });
        if pending.len() == before {
            return;
        }
    }
}

/// A rule has the same position in both runs. The positions of the valued rules come last.
fn run_both(job: &Job, keys: &KeySet, stated: Vec<Fact>, certain: Vec<Fact>) -> Result<(Run, Run, Vec<usize>), Error> {
    let with = |job: &Job, mut facts: Vec<Fact>, rules: Vec<Arc<Rule>>| {
        facts.par_sort_by_key(Keyed::key);
        let mut statements = job.statements.with(job.statements.plain.clone(), facts.into());
        statements.derived = Default::default();
        let options = RunOptions { on_conflict: OnConflict::Unknown, ..job.options.clone() };
        let program = Program { rules, ..Program::clone(&job.program) }.into();
        Job { statements: statements.into(), program, options, ..job.clone() }
    };
    let idle = |rule: &Rule| Arc::new(Rule { heads: Vec::new(), body: annolog_program::Body::never(), ..rule.clone() });
    let (mut wide, mut narrow, mut valued) = (Vec::new(), Vec::new(), Vec::new());
    for (index, rule) in job.program.rules.iter().filter(|rule| !rule.is_built_in()).enumerate() {
        let (own, is_sure) = match relaxed(rule, keys) {
            Relaxed::Same => (rule.clone(), true),
            Relaxed::Wider(wider) => (wider.into(), false),
            Relaxed::Valued => (valued.push(index), (idle(rule), false)).1,
        };
        wide.push(own);
        narrow.push(if is_sure { rule.clone() } else { idle(rule) });
    }
    let built_in = |job: &Job| Vec::from_iter(job.program.rules.iter().filter(|rule| rule.is_built_in()).cloned());
    let possible = profile::run(with(job, stated, [built_in(job), wide].concat()))?;
    let fitted = built_in(&possible.job);
    valued.iter_mut().for_each(|index| *index += fitted.len());
    let mut sure = with(&possible.job, certain, [fitted, narrow].concat());
    sure.program = profile::stratify(&sure.program, possible.history.triples(), &sure)?.into();
    let mut sure = driver::run(sure, false)?;
    sure.report.inconsistencies = profile::find_inconsistencies(&sure)?;
    Ok((possible, sure, valued))
}

fn differences(possible: &History, sure: &History) -> Vec<Triple> {
    let mut found = possible.triples().differences(sure.triples());
    found.extend([possible, sure].into_iter().flat_map(History::later_changes).map(|change| change.1));
    let mut found = tidied(found);
    found.retain(|&triple| !possible.stretches(triple).eq(sure.stretches(triple)));
    found
}
