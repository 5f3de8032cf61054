use super::Independent;
use crate::eval::Shortcuts;
use annolog_core::model::{Step, Time};
use annolog_program::TNorm;
use annolog_program::passes::Profile;
use oxigraph::model::NamedNode;
use std::time::Duration;

/// What a new bound does to a triple's old one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Update {
    /// They intersect.
    #[default]
    Intersect,
    /// It replaces it. Within a round the later rule wins, and facts come before all rules.
    Override,
}

/// What follows when bounds have an empty intersection. The conflict is reported in every case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnConflict {
    /// The triple is unknown for the rest of the run, and the step starts again without it.
    #[default]
    Unknown,
    /// The newer bound wins. If neither is newer, the triple is unknown until the next one.
    Override,
    /// The run ends with `Error::Conflicts`.
    Fail,
}

/// How a run proceeds and when it ends. By default it goes on until the state stays the same for ever.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct RunOptions {
    #[doc(hidden)]
    pub steps: Option<Step>,
    #[doc(hidden)]
    pub persistent: bool,
    #[doc(hidden)]
    pub update: Update,
    #[doc(hidden)]
    pub on_conflict: OnConflict,
    #[doc(hidden)]
    pub propagate: Option<TNorm>,
    #[doc(hidden)]
    pub independent: Option<Independent>,
    #[doc(hidden)]
    pub until_changes: Option<u64>,
    #[doc(hidden)]
    pub until_delta: Option<f64>,
    #[doc(hidden)]
    pub max_triples: Option<u64>,
    #[doc(hidden)]
    pub max_rounds: Option<u64>,
    #[doc(hidden)]
    pub graph: Option<NamedNode>,
    #[doc(hidden)]
    pub profile: Option<Profile>,
    #[doc(hidden)]
    pub trivial: bool,
    #[doc(hidden)]
    pub shortcuts: Shortcuts,
    #[doc(hidden)]
    pub tick: Option<Duration>,
    #[doc(hidden)]
    pub start: Option<Time>,
    #[doc(hidden)]
    pub end: Option<Time>,
    /// Where step 0 lies if nothing else has a date but the end.
    #[doc(hidden)]
    pub asked_at: Option<Time>,
}

impl RunOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds built-in rules, which run together with the user's.
    pub fn profile(mut self, profile: Profile) -> Self {
        self.profile = Some(profile);
        self
    }

    /// Keeps the profile's conclusions that go without saying, such as `:a owl:sameAs :a`.
    pub fn trivial(mut self, trivial: bool) -> Self {
        self.trivial = trivial;
        self
    }

    /// Runs steps 0 to `last`.
    pub fn steps(mut self, last: u64) -> Self {
        self.steps = Some(last);
        self
    }

    /// Sets the length of a step, which is otherwise one second.
    pub fn tick(mut self, tick: Duration) -> Self {
        self.tick = Some(tick);
        self
    }

    /// Makes the run dated, and has it start at this date unless a fact has an earlier one.
    pub fn start(mut self, start: Time) -> Self {
        self.start = Some(start);
        self
    }

    /// Runs to this step, or to the end of this date.
    pub fn end(mut self, end: Time) -> Self {
        self.end = Some(end);
        self
    }

    /// Carries each step's bounds over to the next.
    pub fn persistent(mut self, persistent: bool) -> Self {
        self.persistent = persistent;
        self
    }

    /// Sets what a new bound does to an old one.
    pub fn update(mut self, update: Update) -> Self {
        self.update = update;
        self
    }

    /// Sets what follows a conflict.
    pub fn on_conflict(mut self, policy: OnConflict) -> Self {
        self.on_conflict = policy;
        self
    }

    /// Lets rules with no bound of their own match doubtful triples, and pass the doubt on.
    pub fn propagate(mut self, t_norm: TNorm) -> Self {
        (self.propagate, self.independent) = (Some(t_norm), None);
        self
    }

    /// Takes each uncertain statement as an independent coin, and gives each triple the probability that it holds. This
    /// takes the place of a t-norm.
    pub fn independent(mut self, settings: Independent) -> Self {
        (self.propagate, self.independent) = (None, Some(settings));
        self
    }

    /// Ends the run at the first step after step 0 that changes at most this many triples.
    pub fn until_changes(mut self, triples: u64) -> Self {
        self.until_changes = Some(triples);
        self
    }

    /// Ends the run at the first step after step 0 that moves no bound by more than this.
    pub fn until_delta(mut self, delta: f64) -> Self {
        self.until_delta = Some(delta);
        self
    }

    /// Limits the triples that rules add, past spans included. The default follows the machine's memory.
    pub fn max_triples(mut self, triples: u64) -> Self {
        self.max_triples = Some(triples);
        self
    }

    /// Limits the rounds of a step and, in a run without [`steps`](Self::steps), the steps computed after the facts
    /// last change. The defaults are 200,000 and 100,000, plus the number of statements.
    pub fn max_rounds(mut self, rounds: u64) -> Self {
        self.max_rounds = Some(rounds);
        self
    }

    /// Names the graph of the result, which is otherwise `urn:annolog:inferred`.
    pub fn graph(mut self, name: NamedNode) -> Self {
        self.graph = Some(name);
        self
    }

    /// Whether a bound may give way to one that is not within it.
    #[doc(hidden)]
    pub fn overrides(&self) -> bool {
        self.update == Update::Override || self.on_conflict == OnConflict::Override
    }
}
