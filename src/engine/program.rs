//! What the rules and facts allow the engine to take for granted.

use super::facts::Facts;
use super::{RunOptions, Update};
use crate::error::Result;
use crate::facts::Schema;
use crate::model::{Bound, Key, KeySet, Step};
use crate::program::{Dependencies, Head, Read, Rule, Stratum};
use petgraph::Direction::{Incoming, Outgoing};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) struct Program<'a> {
    pub rules: &'a [Rule],
    pub traits: Vec<Traits>,
    /// The rules without delay, by the level at which they start.
    pub levels: Vec<Vec<usize>>,
    readers: FxHashMap<Key, Vec<usize>>,
    /// The keys on which bounds can conflict or be replaced.
    pub contested: KeySet,
    /// The keys whose triples have to be settled one by one.
    pub guarded: KeySet,
    /// The keys of the calendar's facts.
    pub timed: KeySet,
    /// The steps after the first at which rules join in.
    pub entrances: FxHashSet<Step>,
}

pub(super) struct Traits {
    pub reads: Vec<Read>,
    pub level: usize,
    pub waits: bool,
    pub is_immediate: bool,
    /// Its heads' delays above 0.
    pub delays: Vec<Step>,
    /// What it derives from the constant facts holds at every step, whatever the round. So it is run on them once,
    /// ahead of step 0, and from then on only on what a step adds.
    pub runs_ahead: bool,
    /// Under `Update::Override` it has its say in every round, not only when it has something new.
    pub restates: bool,
}

/// The keys of the heads that pass `test`, with their complements.
pub(super) fn head_keys(rules: &[Rule], schema: &Schema, test: impl Fn(&Head) -> bool) -> KeySet {
    let keys = rules.iter().flat_map(|rule| &rule.heads).filter(|head| test(head)).map(Head::key);
    keys.flat_map(|key| schema.mirrored_keys(key).into_iter().chain([key])).collect()
}

impl<'a> Program<'a> {
    pub fn new(
        rules: &'a [Rule],
        strata: Option<&[Stratum]>,
        facts: &Facts,
        schema: &Schema,
        options: &RunOptions,
        show: impl Fn(Key) -> String,
    ) -> Result<Self> {
        let dependencies = Dependencies::new(rules, schema);
        let strata = strata.map_or_else(|| dependencies.strata(show), |strata| Ok(strata.to_vec()))?;
        let timed = || facts.keys.timed.iter();
        let replaces = options.update == Update::Override;

        // Two bounds can only conflict if one has an upper end below 1, and only replace each other if one is not true.
        let mut risky = head_keys(rules, schema, |head| match head.constant_bound() {
            Some(Bound::TRUE) => false,
            _ => replaces || head.upper.is_some() || head.bound.upper < Bound::TRUE.upper,
        });
        risky.extend(
            if replaces { &facts.keys.graded } else { &facts.keys.doubted }.iter().chain(schema.keys_with_complement()),
        );
        let mut moving = head_keys(rules, schema, |_| true);
        moving.extend(timed());
        let contested = risky.intersection(&moving);

        // On these keys it matters in which round a bound arrives, and a bound may later be withdrawn.
        let mut delicate = head_keys(rules, schema, |head| head.is_static);
        delicate.extend(facts.keys.freezing.iter().chain(contested.iter()));
        let unsettled = (0..rules.len()).filter(|&rule| strata[rule].reads_unsettled);
        let before = dependencies.reach(dependencies.rules_writing(&delicate).chain(unsettled), Incoming);
        let after = dependencies.reach(dependencies.rules_reading(&delicate), Outgoing);
        let is_timed = |rule: usize| before[rule] || after[rule] || rules[rule].from > 0;
        // A rule that waits can lose matches as a step adds triples, so it runs ahead only if no step adds any.
        let mut passing = head_keys(rules, schema, |head| head.delay > 0);
        passing.extend(timed());
        let seeds = dependencies.rules_reading(&passing).chain((0..rules.len()).filter(|&rule| is_timed(rule)));
        let varies = dependencies.reach(seeds, Outgoing);

        let mut guarded = delicate;
        guarded.extend(facts.statics.iter().map(|(triple, _)| Key::of(*triple)).chain(schema.constrained.iter()));
        let mut program = Self {
            rules,
            traits: Vec::new(),
            levels: Vec::new(),
            readers: FxHashMap::default(),
            contested,
            guarded,
            timed: facts.keys.timed.clone(),
            entrances: rules.iter().map(|rule| rule.from).filter(|&from| from > 0).collect(),
        };
        for (rule, (reads, writes)) in dependencies.reads.into_iter().zip(dependencies.writes).enumerate() {
            let mut delays: Vec<Step> =
                rules[rule].heads.iter().map(|head| head.delay).filter(|&delay| delay > 0).collect();
            delays.sort_unstable();
            delays.dedup();
            program.add(Traits {
                reads,
                level: strata[rule].level,
                waits: strata[rule].waits,
                is_immediate: !writes.is_empty(),
                delays,
                runs_ahead: !(is_timed(rule) || strata[rule].waits && varies[rule]),
                restates: replaces && writes.iter().any(|&key| program.contested.overlaps(key)),
            });
        }
        Ok(program)
    }

    fn add(&mut self, traits: Traits) {
        let rule = self.traits.len();
        if traits.is_immediate {
            self.levels.resize(self.levels.len().max(traits.level + 1), Vec::new());
            self.levels[traits.level].push(rule);
        }
        for read in &traits.reads {
            self.readers.entry(read.key).or_default().push(rule);
        }
        self.traits.push(traits);
    }

    /// The rules that read a triple of one of the keys, in order.
    pub fn readers_of(&self, changed: &KeySet) -> Vec<usize> {
        let mut rules: Vec<usize> =
            changed.and_wider().filter_map(|key| self.readers.get(&key)).flatten().copied().collect();
        rules.sort_unstable();
        rules.dedup();
        rules
    }
}
