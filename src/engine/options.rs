use crate::model::Step;
use crate::program::TNorm;
use crate::program::passes::Profile;
use oxigraph::model::NamedNode;

/// What a new bound does to a triple's old one.
///
/// ```
/// let simulation = annolog::RunOptions::new().persistent(true).update(annolog::Update::Override);
/// ```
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
///
/// ```
/// let strict = annolog::RunOptions::new().on_conflict(annolog::OnConflict::Fail);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnConflict {
    /// The triple is unknown for the rest of the run, and the step starts again without it.
    #[default]
    Unknown,
    /// The newer bound wins. If neither is newer, the triple is unknown until the next one.
    Override,
    /// The run ends with [`Error::Conflicts`](crate::Error::Conflicts).
    Fail,
}

/// How a run proceeds and when it ends. By default it goes on until the state stays the same for ever.
///
/// ```
/// use annolog::{Reasoner, RunOptions};
///
/// let result = Reasoner::new().run(&RunOptions::new().steps(10))?;
/// assert_eq!(result.last_step(), 10);
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct RunOptions {
    pub(crate) steps: Option<Step>,
    pub(crate) persistent: bool,
    pub(crate) update: Update,
    pub(crate) on_conflict: OnConflict,
    pub(crate) propagate: Option<TNorm>,
    pub(crate) until_changes: Option<u64>,
    pub(crate) until_delta: Option<f64>,
    pub(crate) max_triples: Option<u64>,
    pub(crate) max_rounds: Option<u64>,
    pub(crate) graph: Option<NamedNode>,
    pub(crate) profile: Option<Profile>,
    pub(crate) trivial: bool,
}

impl RunOptions {
    /// The defaults.
    ///
    /// ```
    /// annolog::Reasoner::new().run(&annolog::RunOptions::new())?;
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds built-in rules, which run together with the user's.
    ///
    /// ```
    /// let owl = annolog::RunOptions::new().profile(annolog::Profile::OwlRl);
    /// ```
    pub fn profile(mut self, profile: Profile) -> Self {
        self.profile = Some(profile);
        self
    }

    /// Keeps the profile's conclusions that go without saying, such as `:a owl:sameAs :a`.
    ///
    /// ```
    /// let in_full = annolog::RunOptions::new().profile(annolog::Profile::Rdfs).trivial(true);
    /// ```
    pub fn trivial(mut self, trivial: bool) -> Self {
        self.trivial = trivial;
        self
    }

    /// Runs steps 0 to `last`.
    ///
    /// ```
    /// let a_week = annolog::RunOptions::new().steps(6);
    /// ```
    pub fn steps(mut self, last: u64) -> Self {
        self.steps = Some(last);
        self
    }

    /// Carries each step's bounds over to the next.
    ///
    /// ```
    /// let remembering = annolog::RunOptions::new().persistent(true);
    /// ```
    pub fn persistent(mut self, persistent: bool) -> Self {
        self.persistent = persistent;
        self
    }

    /// Sets what a new bound does to an old one.
    ///
    /// ```
    /// let replacing = annolog::RunOptions::new().update(annolog::Update::Override);
    /// ```
    pub fn update(mut self, update: Update) -> Self {
        self.update = update;
        self
    }

    /// Sets what follows a conflict.
    ///
    /// ```
    /// let newest_wins = annolog::RunOptions::new().on_conflict(annolog::OnConflict::Override);
    /// ```
    pub fn on_conflict(mut self, policy: OnConflict) -> Self {
        self.on_conflict = policy;
        self
    }

    /// Lets rules with no bound of their own match doubtful triples, and pass the doubt on.
    ///
    /// ```
    /// let weakest_link = annolog::RunOptions::new().propagate(annolog::TNorm::Min);
    /// ```
    pub fn propagate(mut self, t_norm: TNorm) -> Self {
        self.propagate = Some(t_norm);
        self
    }

    /// Ends the run at the first step after step 0 that changes at most this many triples.
    ///
    /// ```
    /// let nearly_still = annolog::RunOptions::new().until_changes(5);
    /// ```
    pub fn until_changes(mut self, triples: u64) -> Self {
        self.until_changes = Some(triples);
        self
    }

    /// Ends the run at the first step after step 0 that moves no bound by more than this.
    ///
    /// ```
    /// let converged = annolog::RunOptions::new().until_delta(0.001);
    /// ```
    pub fn until_delta(mut self, delta: f64) -> Self {
        self.until_delta = Some(delta);
        self
    }

    /// Limits the triples that rules add, past spans included. The default follows the machine's memory.
    ///
    /// ```
    /// let small = annolog::RunOptions::new().max_triples(1_000_000);
    /// ```
    pub fn max_triples(mut self, triples: u64) -> Self {
        self.max_triples = Some(triples);
        self
    }

    /// Limits the rounds of a step and, in a run without [`steps`](Self::steps), the steps computed after the facts
    /// last change. The defaults are 200,000 and 100,000, plus the number of statements.
    ///
    /// ```
    /// let shallow = annolog::RunOptions::new().max_rounds(100);
    /// ```
    pub fn max_rounds(mut self, rounds: u64) -> Self {
        self.max_rounds = Some(rounds);
        self
    }

    /// Names the graph of the result, which is otherwise `urn:annolog:inferred`.
    ///
    /// ```
    /// # use annolog::{RunOptions, oxigraph::model::NamedNode};
    /// let options = RunOptions::new().graph(NamedNode::new("http://example.org/derived").unwrap());
    /// ```
    pub fn graph(mut self, name: NamedNode) -> Self {
        self.graph = Some(name);
        self
    }

    /// Whether a bound may give way to one that is not within it.
    pub(crate) fn overrides(&self) -> bool {
        self.update == Update::Override || self.on_conflict == OnConflict::Override
    }
}
