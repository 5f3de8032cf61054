use crate::engine::{Conflict, Finished, History, Journal, RunOptions};
use crate::error::{Error, Result};
use crate::evidence::PathProgram;
use crate::explain::Records;
use crate::facts::{Input, Statements};
use crate::graph::Graph;
use crate::model::{Bound, Dictionary, Id, Prefixes, Step, Triple};
use crate::profile::{Inconsistency, Merger, View};
use crate::program::{Rule, Stratum};
use crate::reasoner::Reasoner;
use oxigraph::model::{TermRef, TripleRef};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

/// The result of a run: every triple's bound at every step.
///
/// ```
/// use annolog::{OutputOptions, Reasoner, RunOptions, Source};
///
/// let mut reasoner = Reasoner::new();
/// reasoner.load(Source::text("data", "<urn:a> <urn:knows> <urn:b> ."))?;
/// reasoner.add_rules(Source::text("rules", "CONSTRUCT { ?b <urn:knows> ?a } WHERE { ?a <urn:knows> ?b }"))?;
/// let result = reasoner.run(&RunOptions::new())?;
///
/// let inferred: Vec<_> = result.statements(&OutputOptions::new()).map(|s| s.triple.to_string()).collect();
/// assert_eq!(inferred, ["<urn:b> <urn:knows> <urn:a>"]);
/// # Ok::<(), annolog::Error>(())
/// ```
pub struct Inference {
    pub(crate) input: Input,
    pub(crate) statements: Statements,
    pub(crate) edit_warnings: Vec<String>,
    pub(crate) terms: Arc<Dictionary>,
    pub(crate) prefixes: Prefixes,
    pub(crate) recipe: Arc<Recipe>,
    pub(crate) records: Records,
    pub(crate) history: History,

    /// The output as a graph to query, with the dictionary that has its extra terms.
    pub(crate) output: OnceLock<(Arc<Dictionary>, Graph)>,
    pub(crate) view: Option<View>,
    pub(crate) report: Report,
}

/// What a run has to say beside its triples.
#[derive(Clone)]
pub(crate) struct Report {
    pub inconsistencies: Vec<Inconsistency>,
    pub conflicts: Vec<Conflict>,
    pub warnings: Vec<String>,
    pub stats: Stats,
}

impl Report {
    /// `warnings` are those from before the run.
    pub fn new(
        run: &mut Finished,
        rules: &[Rule],
        inconsistencies: Vec<Inconsistency>,
        mut warnings: Vec<String>,
    ) -> Self {
        let mut conflicts = std::mem::take(&mut run.conflicts);
        conflicts.sort_by_cached_key(|conflict| (conflict.step, conflict.triple.to_string()));
        conflicts.dedup_by(|a, b| a.step == b.step && a.triple == b.triple);
        let yields = rules.iter().zip(&run.tallies).map(|(rule, tally)| RuleStats {
            name: rule.name.clone(),
            time: tally.time,
            changes: tally.changes,
        });
        warnings.append(&mut run.warnings);
        Self { stats: Stats::new(run.rounds, yields.collect()), conflicts, inconsistencies, warnings }
    }
}

/// What a run was made with, apart from its data.
pub(crate) struct Recipe {
    /// The profile's, and then the user's.
    pub rules: Vec<Rule>,
    /// If they are known better than the rules alone tell.
    pub strata: Option<Vec<Stratum>>,
    pub merger: Option<Merger>,
    pub paths: PathProgram,
    pub options: RunOptions,
    /// The files of rules and paths, and the functions. Its input is empty.
    pub program: Reasoner,
    /// The name of the output's graph.
    pub graph: Id,
}

impl AsRef<[Rule]> for Recipe {
    fn as_ref(&self) -> &[Rule] {
        &self.rules
    }
}

/// How much work a run was.
///
/// ```
/// let result = annolog::Reasoner::new().run(&annolog::RunOptions::new())?;
/// assert_eq!(result.stats().input_statements, 0);
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stats {
    /// The plain triples of the input, and its annotations.
    pub input_statements: u64,
    /// The triples that are not unknown at the last step.
    pub known_triples: u64,
    /// The rounds of all steps.
    pub rounds: u64,
    /// In the order in which they were added.
    pub rules: Vec<RuleStats>,
    /// The result came from an earlier one by an [edit](Inference::edit), without a full run. `rounds` and `rules` are
    /// then those of the last full run.
    pub is_incremental: bool,
}

impl Stats {
    pub(crate) fn new(rounds: u64, rules: Vec<RuleStats>) -> Self {
        Self { input_statements: 0, known_triples: 0, rounds, rules, is_incremental: false }
    }
}

/// How much work one rule was, and what it yielded.
///
/// ```
/// # use annolog::{Reasoner, RunOptions, Source};
/// let mut reasoner = Reasoner::new();
/// reasoner.add_rules(Source::text("rules", "# rule: seed\nCONSTRUCT { <urn:a> a <urn:A> } WHERE {}"))?;
/// let result = reasoner.run(&RunOptions::new())?;
/// let rule = &result.stats().rules[0];
/// assert_eq!((rule.name.as_str(), rule.changes), ("seed", 1));
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RuleStats {
    /// From its `# rule:` comment, or else its file and line.
    pub name: String,
    /// The time spent matching it.
    pub time: Duration,
    /// How often it changed a bound, over all the steps that were computed.
    pub changes: u64,
}

impl Inference {
    pub(crate) fn new(
        (mut input, statements): (Input, Statements),
        (terms, prefixes): (Dictionary, Prefixes),
        recipe: Arc<Recipe>,
        view: Option<View>,
        (history, journal): (History, Option<Journal>),
        mut report: Report,
    ) -> Self {
        report.stats.input_statements = (statements.plain.len() + statements.facts.len()) as u64;
        report.stats.known_triples = history.latest().len() as u64;
        input.interrupt = Default::default();
        let records = Records::new(journal, recipe.merger.as_ref().map_or(0, |merger| merger.searches + 1));
        Self {
            input,
            statements,
            edit_warnings: Vec::new(),
            terms: Arc::new(terms),
            prefixes,
            recipe,
            records,
            history,
            output: OnceLock::new(),
            view,
            report,
        }
    }

    /// The data and the rules that gave this result, to add to or to ask other questions of. After a
    /// [`Simulation`](crate::Simulation) it has the facts that were still kept, and no rule that was added after step 0.
    ///
    /// ```
    /// let result = annolog::Reasoner::new().run(&annolog::RunOptions::new())?;
    /// assert!(result.reasoner().check(&annolog::CheckOptions::new())?.is_satisfiable());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn reasoner(&self) -> Reasoner {
        let mut reasoner = self.recipe.program.clone();
        reasoner.input = self.input.clone();
        reasoner.rules.retain(|file| file.from == 0);
        reasoner
    }

    /// The options of the run.
    ///
    /// ```
    /// let options = annolog::RunOptions::new().steps(3);
    /// assert_eq!(*annolog::Reasoner::new().run(&options)?.options(), options);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn options(&self) -> &RunOptions {
        &self.recipe.options
    }

    /// The prefixes that queries may use without declaring them, with their namespaces.
    ///
    /// ```
    /// let result = annolog::Reasoner::new().run(&annolog::RunOptions::new())?;
    /// assert!(result.prefixes().any(|prefix| prefix == ("an", "urn:annolog:")));
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn prefixes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.prefixes.iter()
    }

    /// False for what only a profile's own rules may see, and for its trivial conclusions.
    #[inline]
    pub(crate) fn shows(&self, triple: Triple) -> bool {
        self.view.as_ref().is_none_or(|view| view.shows(triple, &self.terms, &self.statements))
    }

    /// Where the data contradicts the profile: the first few matches of each rule that says so.
    ///
    /// ```
    /// let result = annolog::Reasoner::new().run(&annolog::RunOptions::new().profile(annolog::Profile::OwlRl))?;
    /// assert!(result.inconsistencies().is_empty());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn inconsistencies(&self) -> &[Inconsistency] {
        &self.report.inconsistencies
    }

    /// The first step that can be asked about: 0, unless a [`Simulation`](crate::Simulation) has forgotten it.
    ///
    /// ```
    /// assert_eq!(annolog::Reasoner::new().run(&annolog::RunOptions::new())?.first_step(), 0);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn first_step(&self) -> u64 {
        self.history.first_step
    }

    /// The last step of the run.
    ///
    /// ```
    /// let result = annolog::Reasoner::new().run(&annolog::RunOptions::new().steps(3))?;
    /// assert_eq!(result.last_step(), 3);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn last_step(&self) -> u64 {
        self.history.last_step
    }

    /// Whether the run ended because the state stays the same for ever. Then later steps can be asked about too.
    ///
    /// ```
    /// # use annolog::{Reasoner, RunOptions};
    /// assert!(Reasoner::new().run(&RunOptions::new())?.is_settled());
    /// assert!(!Reasoner::new().run(&RunOptions::new().steps(3))?.is_settled());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn is_settled(&self) -> bool {
        self.history.is_open
    }

    /// A triple's bound at a step. It is an error to ask past the end of a run that has not settled.
    ///
    /// ```
    /// # use annolog::{Bound, Reasoner, RunOptions, Source, oxigraph::model::{NamedNodeRef, TripleRef}};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::text("data", "<urn:a> <urn:a> <urn:a> {| <urn:annolog:until> 1 |} ."))?;
    /// let result = reasoner.run(&RunOptions::new())?;
    /// let a = NamedNodeRef::new("urn:a").unwrap();
    /// assert_eq!(result.bound(TripleRef::new(a, a, a), 1)?, Bound::TRUE);
    /// assert_eq!(result.bound(TripleRef::new(a, a, a), 2)?, Bound::UNKNOWN);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn bound<'a>(&self, triple: impl Into<TripleRef<'a>>, step: u64) -> Result<Bound> {
        self.check_step(step)?;
        Ok(self.ids_of(triple.into()).map_or(Bound::UNKNOWN, |triple| self.history.bound(triple, step)))
    }

    pub(crate) fn ids_of(&self, TripleRef { subject, predicate, object }: TripleRef<'_>) -> Option<Triple> {
        Some([self.terms.find(subject)?, self.terms.find(predicate)?, self.terms.find(object)?])
    }

    pub(crate) fn check_step(&self, step: Step) -> Result<()> {
        let (first, last) = (self.first_step(), self.last_step());
        Err(Error::InvalidOption(match step {
            _ if step < first => {
                format!("step {step} is before the history that is kept, which starts at step {first}")
            }
            _ if step <= last || self.is_settled() => return Ok(()),
            _ if self.records.is_stepped() => format!("step {step} is after the last step so far, {last}"),
            _ => format!("step {step} is after the last step of the run, {last}; raise --steps"),
        }))
    }

    /// Only a whole run can be made again from its input, as `work` needs.
    pub(crate) fn check_whole(&self, work: &str) -> Result<()> {
        match self.records.is_stepped() {
            true => Err(Error::InvalidOption(format!("the result of a simulation cannot be {work}"))),
            false => Ok(()),
        }
    }

    /// The conflicts of the run, by step.
    ///
    /// ```
    /// let result = annolog::Reasoner::new().run(&annolog::RunOptions::new())?;
    /// assert!(result.conflicts().is_empty());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn conflicts(&self) -> &[Conflict] {
        &self.report.conflicts
    }

    /// What looks like a mistake in the data or the rules, as sentences for the user.
    ///
    /// ```
    /// # use annolog::{Reasoner, RunOptions, Source};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.add_rules(Source::text("rules", "CONSTRUCT { ?x a <urn:B> } WHERE { ?x a <urn:A> }"))?;
    /// assert!(reasoner.run(&RunOptions::new())?.warnings()[0].contains("nothing states or derives"));
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn warnings(&self) -> &[String] {
        &self.report.warnings
    }

    /// How much work the run was.
    ///
    /// ```
    /// let result = annolog::Reasoner::new().run(&annolog::RunOptions::new())?;
    /// assert!(result.stats().rules.is_empty());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn stats(&self) -> &Stats {
        &self.report.stats
    }

    /// A term as people read it, with the prefixes of the data and the rules.
    ///
    /// ```
    /// let result = annolog::Reasoner::new().run(&annolog::RunOptions::new())?;
    /// assert_eq!(result.abbreviate(annolog::oxigraph::model::vocab::rdfs::LABEL), "rdfs:label");
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn abbreviate<'a>(&self, term: impl Into<TermRef<'a>>) -> String {
        self.prefixes.term(term.into())
    }
}

impl std::fmt::Debug for Inference {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Inference")
            .field("last_step", &self.last_step())
            .field("stats", &self.report.stats)
            .finish_non_exhaustive()
    }
}
