use crate::{Rule, Window};
use annolog_core::model::{Dictionary, HIDDEN, Id, vocab};
use std::{collections::BTreeMap, sync::Arc};

/// The hidden relation that a profile's rules write when the data contradicts them. Both columns hold the rule's name.
pub const INCONSISTENCY: Id = vocab::CONFLICT_AT | HIDDEN;
/// The IRI of the hidden relation between the spellings of one value, such as `1` and `"01"^^xsd:int`.
pub const EQUAL_VALUES: &str = "urn:annolog:datatypes:equals";

/// Rules, and the order in which they run. A rule is known by its position.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// Shared, so that a pass pays only for the rules that it changes.
    pub rules: Vec<Arc<Rule>>,
    /// In the order in which they start. Each rule is in one, once the program is [stratified](crate::passes::stratify).
    pub strata: Vec<Stratum>,
    /// The predicates of its hidden relations.
    pub hidden: Vec<Id>,
}

/// Rules that start together, and are run in the same way.
#[derive(Clone, Debug, PartialEq)]
pub struct Stratum {
    /// Within a step, they join in once the rules of all lower levels have nothing more to say.
    pub level: usize,
    pub mode: Mode,
    pub rules: Vec<usize>,
}

/// How the rules of a stratum have to be run, from the cheapest way to the dearest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    /// More triples only give more conclusions. They run once, and from then on only on what a step adds.
    Monotone,
    /// They negate, aggregate or read bounds, and their input is the same at every step. They run once, when it is complete.
    Stratified,
    /// Their heads are delayed, or they are not monotone and their input changes. They are matched again in each step.
    Temporal,
    /// Their result depends on the round in which a bound arrives, so each step runs them round by round.
    RoundSensitive,
}

impl Mode {
    /// Whether what its rules derive from the constant facts holds at every step, and so is derived ahead of step 0.
    pub fn runs_ahead(self) -> bool {
        self <= Self::Stratified
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Monotone => "monotone",
            Self::Stratified => "stratified",
            Self::Temporal => "temporal",
            Self::RoundSensitive => "sensitive to rounds",
        }
    }
}

impl Program {
    pub fn new(rules: impl IntoIterator<Item = Rule>) -> Self {
        Self { rules: rules.into_iter().map(Arc::new).collect(), ..Self::default() }
    }

    /// The predicate of a new hidden relation.
    pub fn add_hidden(&mut self, terms: &mut Dictionary) -> Id {
        self.hidden.push(terms.intern_iri(&format!("{}hidden:{}", vocab::AN, self.hidden.len())) | HIDDEN);
        self.hidden[self.hidden.len() - 1]
    }

    /// The level and the mode of each rule.
    pub fn placements(&self) -> Vec<(usize, Mode)> {
        let mut placements = vec![(0, Mode::Monotone); self.rules.len()];
        for stratum in &self.strata {
            stratum.rules.iter().for_each(|&rule| placements[rule] = (stratum.level, stratum.mode));
        }
        placements
    }

    /// The same rules, with one stratum for each level and mode.
    pub fn placed(&self, placements: impl IntoIterator<Item = (usize, Mode)>) -> Self {
        let mut strata: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        placements.into_iter().zip(0..).for_each(|(placement, rule)| strata.entry(placement).or_default().push(rule));
        let strata = strata.into_iter().map(|((level, mode), rules)| Stratum { level, mode, rules }).collect();
        Self { rules: self.rules.clone(), strata, hidden: self.hidden.clone() }
    }

    /// Adds a user's rule, and after it the feeders of those of its windows that no earlier rule has.
    pub fn push(&mut self, rule: Rule) {
        let rule = Arc::new(rule);
        self.rules.push(rule.clone());
        self.feed(&rule.windows);
    }

    pub fn feed(&mut self, windows: &[Window]) {
        for Window { relation, feeder, .. } in windows {
            if !self.rules.iter().any(|other| other.feeds() == Some(*relation)) {
                self.rules.push(Arc::new(feeder.clone()));
            }
        }
    }

    /// Those that no profile brought.
    pub fn users_rules(&self) -> impl Iterator<Item = &Rule> {
        self.rules.iter().map(|rule| &**rule).filter(|rule| !rule.is_built_in())
    }

    /// Where each of those stands among all the rules.
    pub fn users_positions(&self) -> impl Iterator<Item = usize> {
        (0..self.rules.len()).filter(|&position| !self.rules[position].is_built_in())
    }
}
