//! What a ranking found, and its measures.

use oxigraph::model::{Term, Triple};
use std::sync::Arc;

/// How candidates are ranked.
#[derive(Clone, Debug)]
#[must_use]
pub struct RankOptions {
    pub(super) steps: u64,
    pub(super) top: usize,
    pub(super) scoring: Scoring,
}

/// How the rules that predict a candidate make its score.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scoring {
    /// That of the best rule. The next best breaks a tie.
    #[default]
    Max,
    /// One minus the product of the doubts of the best five.
    NoisyOr,
}

impl Default for RankOptions {
    fn default() -> Self {
        Self { steps: 1, top: 10, scoring: Scoring::Max }
    }
}

impl RankOptions {
    /// One step, and the best ten candidates.
    pub fn new() -> Self {
        Self::default()
    }

    /// Past one step, what rules with a confidence of 0.1 or more conclude feeds further rules.
    pub fn steps(mut self, steps: u64) -> Self {
        self.steps = steps;
        self
    }

    /// Chooses how rules add up.
    pub fn scoring(self, scoring: Scoring) -> Self {
        Self { scoring, ..self }
    }

    /// How many candidates to keep for each question. A rank past them counts as a miss.
    pub fn top(mut self, top: usize) -> Self {
        self.top = top;
        self
    }
}

/// The result of [`Reasoner::rank`](crate::Reasoner::rank), which has an example.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ranking {
    /// Two for each test triple.
    pub questions: Vec<Question>,
    /// What looks like a mistake in the files.
    pub warnings: Vec<String>,
}

/// A test triple with one end hidden. [`Reasoner::rank`](crate::Reasoner::rank) has an example.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Question {
    /// With the right answer in its place.
    pub triple: Triple,
    /// Whether the subject is hidden, and not the object.
    pub asks_subject: bool,
    /// The rank of the right answer, if it is among the top. Exact ties take the middle of their ranks.
    pub rank: Option<f64>,
    /// The best first, without the other answers that are known to be right.
    pub candidates: Vec<Candidate>,
}

/// A predicted answer. [`Reasoner::rank`](crate::Reasoner::rank) has an example.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Candidate {
    /// The entity.
    pub term: Term,
    /// What its rules come to.
    pub score: f64,
    /// The best of them.
    pub rule: Arc<str>,
}

/// The filtered measures of some questions, each from 0 to 1.
///
/// ```
/// assert_eq!(annolog::Metrics::of([]).mrr, 0.0);
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Metrics {
    /// The share whose right answer ranks first.
    pub hits_at_1: f64,
    /// The share whose right answer ranks third or better.
    pub hits_at_3: f64,
    /// The share whose right answer ranks tenth or better.
    pub hits_at_10: f64,
    /// The mean of one over the rank.
    pub mrr: f64,
    /// The share of all top candidates that are the right answer.
    pub precision: f64,
    /// The share whose right answer is among the top candidates.
    pub recall: f64,
}

impl Metrics {
    /// Measures these questions.
    pub fn of<'a>(questions: impl IntoIterator<Item = &'a Question>) -> Self {
        let questions: Vec<_> = questions.into_iter().collect();
        let ranks = || questions.iter().filter_map(|question| question.rank);
        let share = |part: f64| part / questions.len().max(1) as f64;
        let hits = |worst: f64| share(ranks().filter(|&rank| rank <= worst).count() as f64);
        let predictions: usize = questions.iter().map(|question| question.candidates.len()).sum();
        Self {
            hits_at_1: hits(1.0),
            hits_at_3: hits(3.0),
            hits_at_10: hits(10.0),
            mrr: share(ranks().fold(0.0, |sum, rank| sum + rank.recip())),
            precision: ranks().count() as f64 / predictions.max(1) as f64,
            recall: hits(f64::INFINITY),
        }
    }
}
