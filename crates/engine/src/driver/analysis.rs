//! What the rules and the facts allow the engine to take for granted.
//!
//! Most rules give the same result in whatever order they run, and that lets the engine take short cuts. The order shows
//! only where a bound can be taken back or be fixed for good: by a conflict, by an override or by a static head. This
//! finds the [keys](Key) on which that can happen. The rules that lead to them or from them are sensitive to rounds, and
//! all others keep their cheaper mode.

use super::Update;
use super::components::Components;
use super::facts::{FactKeys, head_keys};
use annolog_core::facts::Schema;
use annolog_core::model::{Bound, Id, Key, KeySet, Step};
use annolog_program::{Dependencies, Head, Lag, Mode, Program, Read};
use petgraph::Direction::{Incoming, Outgoing};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Default)]
pub(super) struct Analysis {
    pub rules: Vec<RuleInfo>,
    /// The rules with a head without delay, by the level at which they start.
    pub levels: Vec<Vec<usize>>,
    readers: FxHashMap<Key, Vec<usize>>,
    /// The keys on which bounds can conflict or be replaced.
    pub contested: KeySet,
    /// The keys whose triples have to be settled one by one, and cannot be added in bulk.
    pub guarded: KeySet,
    /// The kinds of fact that it allows for.
    pub facts: FactKeys,
    pub components: Components,
    /// The steps after the first at which rules join in.
    pub entrances: FxHashSet<Step>,
    /// The relations of windows. Their triples lapse, even where others persist.
    pub windows: FxHashSet<Id>,
}

#[derive(Clone)]
pub(super) struct RuleInfo {
    pub reads: Vec<Read>,
    /// Without delay, complements included.
    pub writes: Vec<Key>,
    pub level: usize,
    pub mode: Mode,
    pub is_monotone: bool,
    /// It writes or feeds what depends on the order of rounds.
    pub leads_to_order: bool,
    /// It has a head without delay.
    pub is_immediate: bool,
    /// The lags of its heads that have a delay.
    pub delays: Vec<Lag>,
    /// Under `Update::Override` it has its say in every round, not only when it has something new.
    pub restates: bool,
}

/// Two bounds can only conflict if one has an upper end below 1, and only replace each other if one is not true. One of
/// the two must also come from a rule or a timed fact, since constant facts are settled before the run.
fn contested(program: &Program, facts: &FactKeys, schema: &Schema, replaces: bool) -> KeySet {
    let mut not_true = head_keys(program, schema, |head| match head.constant_bound() {
        Some(Bound::TRUE) => false,
        _ => replaces || head.upper.is_some() || head.bound.upper < Bound::TRUE.upper,
    });
    not_true.extend(if replaces { &facts.graded } else { &facts.doubted }.iter().chain(schema.keys_with_complement()));
    let mut changing = head_keys(program, schema, |_| true);
    changing.extend(facts.timed.iter());
    not_true.intersection(&changing)
}

impl Analysis {
    pub fn new(program: &Program, facts: &FactKeys, schema: &Schema, update: Update) -> Self {
        let (rules, placements) = (&program.rules, program.placements());
        let (dependencies, replaces) = (Dependencies::new(rules, None, schema), update == Update::Override);
        let contested = contested(program, facts, schema, replaces);

        let mut order_dependent = head_keys(program, schema, |head| head.is_static);
        order_dependent.extend(facts.freezing.iter().chain(contested.iter()));
        let on_cycles = (0..rules.len()).filter(|&rule| placements[rule].1 == Mode::RoundSensitive);
        // A rule that reads a bound which is then replaced sees it only if the rest of its body is there in time.
        let in_time = dependencies.rules_reading(&contested).filter(|_| replaces);
        let seeds = dependencies.rules_writing(&order_dependent).chain(on_cycles).chain(in_time);
        let upstream = dependencies.reach(seeds, Incoming);
        let downstream = dependencies.reach(dependencies.rules_reading(&order_dependent), Outgoing);
        let is_sensitive = |rule: usize| upstream[rule] || downstream[rule];

        // A rule that is not monotone can lose matches as a step adds triples, so it runs ahead only if no step adds any.
        let mut timed = head_keys(program, schema, |head| head.delay > 0);
        timed.extend(facts.timed.iter());
        let stepwise = (0..rules.len()).filter(|&rule| is_sensitive(rule) || rules[rule].from > 0);
        let varies = dependencies.reach(dependencies.rules_reading(&timed).chain(stepwise), Outgoing);

        let mut guarded = order_dependent;
        guarded.extend(facts.fixed.iter().chain(schema.constrained.iter()));
        let entrances = rules.iter().map(|rule| rule.from).filter(|&from| from > 0).collect();
        let mut analysis = Self {
            contested,
            guarded,
            facts: facts.clone(),
            entrances,
            windows: rules.iter().filter_map(|rule| rule.feeds()).collect(),
            ..Self::default()
        };
        let groups = dependencies.components();
        for (index, (reads, writes)) in dependencies.reads.into_iter().zip(dependencies.writes).enumerate() {
            let (rule, (level, mode)) = (&rules[index], placements[index]);
            let mut delays: Vec<Lag> = rule.heads.iter().map(Head::lag).filter(|lag| lag.0 > 0).collect();
            delays.sort_unstable();
            delays.dedup();
            let mode = match mode {
                Mode::Temporal => mode,
                _ if is_sensitive(index) => Mode::RoundSensitive,
                _ if rule.from > 0 || (mode == Mode::Stratified && varies[index]) => Mode::Temporal,
                _ => mode,
            };
            let restates = replaces && writes.iter().any(|&key| analysis.contested.overlaps(key));
            let (is_monotone, is_immediate) = (rule.is_monotone(), rule.is_immediate());
            let leads_to_order = upstream[index];
            analysis.add(RuleInfo {
                reads,
                writes,
                level,
                mode,
                is_monotone,
                leads_to_order,
                is_immediate,
                delays,
                restates,
            });
        }
        analysis.components = Components::new(program, &analysis.rules, groups);
        analysis
    }

    fn add(&mut self, info: RuleInfo) {
        let rule = self.rules.len();
        if info.is_immediate {
            self.levels.resize(self.levels.len().max(info.level + 1), Vec::new());
            self.levels[info.level].push(rule);
        }
        info.reads.iter().for_each(|read| self.readers.entry(read.key).or_default().push(rule));
        self.rules.push(info);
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
