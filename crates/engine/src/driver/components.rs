//! The order in which a difference passes through the rules.

use super::analysis::RuleInfo;
use annolog_core::model::{Key, KeySet};
use annolog_program::{Head, Mode, Program};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// Rules without delay that are brought up to date together. No other rule writes their keys without delay.
#[derive(Clone, Default)]
pub(super) struct Component {
    /// Each stage takes its turn once those before it have nothing more to say. With recursion, the first has all the
    /// monotone rules.
    pub stages: Vec<Vec<usize>>,
    pub is_recursive: bool,
    pub writes: KeySet,
}

/// Each comes after those that feed it.
#[derive(Clone, Default)]
pub(super) struct Components {
    pub all: Vec<Component>,
    of_rule: FxHashMap<usize, usize>,
    of_key: FxHashMap<Key, usize>,
}

impl Components {
    /// This one has the rules whose result depends on the order of rounds, and all that feed them.
    pub const LITERAL: usize = 0;

    /// `groups` are the program's [components](annolog_program::Dependencies::components).
    pub fn new(program: &Program, rules: &[RuleInfo], groups: Vec<Vec<usize>>) -> Self {
        let placements = program.placements();
        let restated: KeySet =
            rules.iter().filter(|info| info.restates).flat_map(|info| &info.writes).copied().collect();
        let (mut all, mut literal, mut feeds_literal) = (Vec::new(), Component::default(), KeySet::default());
        literal.stages.push(Vec::new());
        for group in groups.into_iter().rev() {
            let component = Component::new(&group, rules);
            // A bound that is one number is the same whenever it is frozen, unless it rests on what a later stage retracts.
            let freezes_in_time = |head: &Head| {
                let is_point = head.constant_bound().is_some_and(|bound| bound.lower == bound.upper);
                head.is_static && head.delay == 0 && (!is_point || component.stages.len() > 1)
            };
            let is_sensitive = |&rule: &usize| {
                placements[rule].1 == Mode::RoundSensitive
                    || rules[rule].restates
                    || rules[rule].reads.iter().any(|read| restated.overlaps(read.key))
                    || program.rules[rule].heads.iter().any(freezes_in_time)
            };
            if group.iter().any(is_sensitive) || component.writes.iter().any(|key| feeds_literal.overlaps(key)) {
                feeds_literal.extend(group.iter().flat_map(|&rule| &rules[rule].reads).map(|read| read.key));
                literal.writes.extend(component.writes.iter());
                literal.stages[0].extend(group);
            } else {
                all.push(component);
            }
        }
        let mut this = Self { all: [literal].into_iter().chain(all.into_iter().rev()).collect(), ..Self::default() };
        for (index, component) in this.all.iter().enumerate() {
            this.of_rule.extend(component.stages.iter().flatten().map(|&rule| (rule, index)));
            this.of_key.extend(component.writes.iter().map(|key| (key, index)));
        }
        this
    }

    /// `None` if all its heads are delayed.
    pub fn of_rule(&self, rule: usize) -> Option<usize> {
        self.of_rule.get(&rule).copied()
    }

    /// The one that writes triples with this key.
    pub fn writing(&self, key: Key) -> Option<usize> {
        key.and_wider().find_map(|key| self.of_key.get(&key)).copied()
    }
}

impl Component {
    fn new(group: &[usize], rules: &[RuleInfo]) -> Self {
        let writes: KeySet = group.iter().flat_map(|&rule| &rules[rule].writes).copied().collect();
        let is_recursive = group.iter().flat_map(|&rule| &rules[rule].reads).any(|read| writes.overlaps(read.key));
        let mut stages = BTreeMap::from([(None, Vec::new())]);
        for &rule in group {
            let level = (is_recursive && !rules[rule].is_monotone).then_some(rules[rule].level);
            stages.entry(level).or_default().push(rule);
        }
        Self { stages: stages.into_values().collect(), is_recursive, writes }
    }
}
