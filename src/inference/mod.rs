pub(crate) mod chance;
mod reasons;

use crate::error::{Error, Result};
use crate::evidence::PathProgram;
use crate::explain::Records;
use crate::rule_set::RuleSet;
use annolog_core::facts::Input;
use annolog_core::graph::Graph;
use annolog_core::model::{Bound, Dictionary, Step, Triple, is_hidden};
use annolog_engine::{
    Basis, Conflict, History, Inconsistency, Job, Observer, OnConflict, Report, Run, RunOptions, Tally, profile,
};
use annolog_program::Rule;
use chance::Chance;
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
    pub(crate) job: Job,
    pub(crate) history: History,
    pub(crate) report: Report,
    pub(crate) stats: Stats,
    /// What the job's program and the path files were read from.
    pub(crate) rules: Arc<RuleSet>,
    pub(crate) paths: Arc<PathProgram>,
    pub(crate) records: Records,
    pub(crate) edit_warnings: Vec<String>,
    /// It is there once the result has been edited, or if an edit gave it.
    pub(crate) basis: OnceLock<Basis>,
    /// The output as a graph to query, with the dictionary that has its extra terms, for each `Reification`.
    pub(crate) output: [OnceLock<(Arc<Dictionary>, Graph)>; 2],
    /// Windows may go on draining after all that shows has settled.
    pub(crate) last_shown_step: Step,
    /// Of a run with independent probabilities.
    pub(crate) chance: Option<Chance>,
    /// Of a dated run, what holds before step 0.
    pub(crate) before_start: OnceLock<Box<Inference>>,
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
    pub(crate) fn run(
        input: &Input,
        rules: Arc<RuleSet>,
        options: &RunOptions,
        observer: Option<Observer>,
    ) -> Result<Self> {
        let (job, paths) = rules.start(input, options)?;
        Self::of_job(Job { observer, ..job }, rules, paths)
    }

    pub(crate) fn of_job(job: Job, rules: Arc<RuleSet>, paths: PathProgram) -> Result<Self> {
        match job.options.independent.clone() {
            Some(settings) => Self::by_chance(job, &settings, rules, paths.into()),
            None => Self::checked(profile::run(job)?, rules, paths),
        }
    }

    /// Fails if the run was interrupted, or is inconsistent where that is an error.
    pub(crate) fn checked(run: Run, rules: Arc<RuleSet>, paths: PathProgram) -> Result<Self> {
        if run.job.options.on_conflict == OnConflict::Fail && !run.report.inconsistencies.is_empty() {
            return Err(Error::Inconsistent(run.report.inconsistencies));
        }
        run.job.input.interrupt.check()?;
        let (interrupt, result) = (run.job.input.interrupt.clone(), Self::new(run, rules, Arc::new(paths)));
        let timeless = || Some(result.before_start(&interrupt).ok()?.history.latest().clone());
        annolog_engine::dates::check_steady(&result.job, &result.history, timeless)?;
        Ok(result)
    }

    pub(crate) fn new(
        Run { mut job, history, journal, report }: Run,
        rules: Arc<RuleSet>,
        paths: Arc<PathProgram>,
    ) -> Self {
        (job.input.interrupt, job.observer) = Default::default();
        let rule_stats = |(rule, &Tally { time, changes, .. }): (&Arc<Rule>, _)| RuleStats {
            name: rule.name.clone(),
            time,
            changes,
        };
        let mut yields = Vec::from_iter(job.program.rules.iter().zip(&report.tallies).map(rule_stats));
        // Heads with a span of their own gave their facts before the run.
        let positions = Vec::from_iter(job.program.users_positions());
        for &position in job.statements.derived.iter().filter_map(|fact| positions.get(fact.rule()?)) {
            yields[position].changes += 1;
        }
        let windows = job.program.rules.iter().filter_map(|rule| history.latest().relation(rule.feeds()?));
        let stats = Stats {
            input_statements: (job.statements.plain.len() + job.statements.facts.len()) as u64,
            known_triples: (history.latest().len() - windows.map(|relation| relation.len()).sum::<usize>()) as u64,
            rounds: report.rounds,
            rules: job
                .program
                .rules
                .iter()
                .zip(yields)
                .filter(|own| own.0.feeds().is_none())
                .map(|own| own.1)
                .collect(),
            is_incremental: false,
        };
        let records = Records::new(journal, &job);
        let last_shown_step = match history.is_open && job.program.rules.iter().any(|rule| rule.feeds().is_some()) {
            true => history.later_changes().filter(|own| !is_hidden(own.1[1])).map(|own| own.0).max().unwrap_or(0),
            false => history.last_step,
        };
        let (edit_warnings, basis, output, before_start) = Default::default();
        Self {
            chance: None,
            last_shown_step,
            job,
            history,
            report,
            stats,
            rules,
            paths,
            records,
            edit_warnings,
            basis,
            output,
            before_start,
        }
    }

    /// How the rules are run: their strata with the mode of each, and each rule's join order at the fullest step, with the
    /// estimated and the real number of rows. It is for people to read, and its form may change.
    ///
    /// ```
    /// # use annolog::{Reasoner, RunOptions, Source};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.add_rules(Source::text("rules", "CONSTRUCT { ?b <urn:knows> ?a } WHERE { ?a <urn:knows> ?b }"))?;
    /// assert!(reasoner.run(&RunOptions::new())?.plan()?.starts_with("stratum 1: monotone"));
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn plan(&self) -> Result<String> {
        let possible = self.chance.as_ref().map(|own| &own.chances.possible.history);
        Ok(annolog_engine::plan_listing(&self.job, possible.unwrap_or(&self.history))?)
    }

    /// The options of the run.
    ///
    /// ```
    /// let options = annolog::RunOptions::new().steps(3);
    /// assert_eq!(*annolog::Reasoner::new().run(&options)?.options(), options);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn options(&self) -> &RunOptions {
        &self.job.options
    }

    /// The prefixes that queries may use without declaring them, with their namespaces.
    ///
    /// ```
    /// let result = annolog::Reasoner::new().run(&annolog::RunOptions::new())?;
    /// assert!(result.prefixes().any(|prefix| prefix == ("an", "urn:annolog:")));
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn prefixes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.job.prefixes.iter()
    }

    /// False for what only a profile's own rules may see, and for its trivial conclusions.
    #[inline]
    pub(crate) fn shows(&self, triple: Triple) -> bool {
        self.job.shows(triple, &self.job.terms)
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
        self.last_shown_step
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
        self.ids_of(triple.into())
            .map_or(Ok(Bound::UNKNOWN), |triple| Ok(self.bound_of(triple, step, &Default::default())?.0))
    }

    pub(crate) fn ids_of(&self, TripleRef { subject, predicate, object }: TripleRef<'_>) -> Option<Triple> {
        Some([self.job.terms.find(subject)?, self.job.terms.find(predicate)?, self.job.terms.find(object)?])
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
        &self.stats
    }

    /// A term as people read it, with the prefixes of the data and the rules.
    ///
    /// ```
    /// let result = annolog::Reasoner::new().run(&annolog::RunOptions::new())?;
    /// assert_eq!(result.abbreviate(annolog::oxigraph::model::vocab::rdfs::LABEL), "rdfs:label");
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn abbreviate<'a>(&self, term: impl Into<TermRef<'a>>) -> String {
        self.job.prefixes.term(term.into())
    }
}

impl std::fmt::Debug for Inference {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Inference")
            .field("last_step", &self.last_step())
            .field("stats", &self.stats)
            .finish_non_exhaustive()
    }
}
