//! A result with independent probabilities. It counts them only when they are read.

mod given;
mod gradient;
mod reads;

pub use gradient::Compiled;

use crate::error::{Error, Result};
use crate::evidence::PathProgram;
use crate::inference::Inference;
use crate::rule_set::RuleSet;
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Step, Triple};
use annolog_engine::chance::{Chances, Counted, Independent};
use annolog_engine::{Job, OnConflict, Report, Run};
use annolog_program::INCONSISTENCY;
use std::sync::{Arc, OnceLock};

pub(crate) struct Chance {
    pub chances: Arc<Chances>,
    /// While it is there, the result's own history has only what is sure, and this takes its place for all who read bounds.
    whole: Option<OnceLock<Box<Inference>>>,
    /// What there is to say about the probabilities that the history has.
    caveats: Vec<String>,
}

impl Inference {
    pub(crate) fn by_chance(
        mut job: Job,
        settings: &Independent,
        rules: Arc<RuleSet>,
        paths: Arc<PathProgram>,
    ) -> Result<Self> {
        let (interrupt, given) = (job.input.interrupt.clone(), given::read(&mut job, settings)?);
        let mut chances = Chances::new(job, settings.clone(), given)?;
        given::check(&chances, &interrupt)?;
        let mut report =
            Report { inconsistencies: chances.sure.report.inconsistencies.clone(), ..chances.possible.report.clone() };
        if chances.job.options.on_conflict == OnConflict::Fail && !report.inconsistencies.is_empty() {
            return Err(Error::Inconsistent(report.inconsistencies));
        }
        report.warnings.extend(inconsistent_worlds(&chances, &interrupt)?);
        for job in [&mut chances.job, &mut chances.possible.job, &mut chances.sure.job] {
            (job.input.interrupt, job.observer) = Default::default();
        }
        let mut history = chances.sure.history.clone();
        history.last_step = chances.last_step;
        let mut result = Self::new(Run { job: chances.job.clone(), history, journal: None, report }, rules, paths);
        let last = chances.possible.history.latest().relations().filter(|own| !annolog_core::model::is_hidden(own.0));
        (result.stats.known_triples, result.last_shown_step) =
            (last.map(|own| own.1.len() as u64).sum(), chances.last_step);
        result.chance = Some(Chance { chances: chances.into(), whole: Some(OnceLock::new()), caveats: Vec::new() });
        Ok(result)
    }

    /// Its chances, if it has not counted them.
    pub(crate) fn uncounted(&self) -> Option<&Arc<Chances>> {
        self.chance.as_ref().filter(|own| own.whole.is_some()).map(|own| &own.chances)
    }

    /// A result whose history has every bound.
    pub(crate) fn whole(&self, interrupt: &Interrupt) -> Result<&Self> {
        let Some(Chance { chances, whole: Some(whole), .. }) = &self.chance else { return Ok(self) };
        if let Some(known) = whole.get() {
            return Ok(known);
        }
        // Counted outside the lock: the work uses rayon, which may run another reader on this very thread.
        let counted = self.with_counts(chances, &chances.uncertain, None, interrupt, 1)?;
        Ok(whole.get_or_init(|| counted.into()))
    }

    /// For readers that cannot be interrupted.
    pub(crate) fn counted(&self) -> &Self {
        self.whole(&Interrupt::default()).expect("counting fails only if it is interrupted")
    }

    /// Counts every probability of a run with [independent](crate::RunOptions::independent) ones now, and not when it is first
    /// read. It gives a sentence for the user if some of them are only bounds or estimates. For any other run it does nothing.
    ///
    /// ```
    /// # use annolog::{Independent, Interrupt, OutputOptions, Reasoner, RunOptions, Source};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::text("data", "<urn:a> <urn:p> <urn:b> {| <urn:annolog:probability> 0.5 |} ."))?;
    /// let rule = "CONSTRUCT { ?b a <urn:B> {| an:probability 0.5 |} } WHERE { ?a <urn:p> ?b }";
    /// reasoner.add_rules(Source::text("rules", rule))?;
    /// let result = reasoner.run(&RunOptions::new().independent(Independent::new()))?;
    /// assert!(result.count_probabilities(&Interrupt::new())?.is_empty());
    /// assert_eq!(result.statements(&OutputOptions::new()).next().unwrap().bound.lower(), 0.25);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn count_probabilities(&self, interrupt: &Interrupt) -> Result<&[String]> {
        Ok(self.whole(interrupt)?.caveats())
    }

    pub(crate) fn caveats(&self) -> &[String] {
        self.chance.as_ref().map_or(&[], |own| &own.caveats)
    }

    /// A result that has the probabilities of these uncertain triples, and leaves the others unknown.
    fn with_counts(
        &self,
        chances: &Arc<Chances>,
        triples: &[Triple],
        step: Option<Step>,
        interrupt: &Interrupt,
        shares: usize,
    ) -> Result<Self> {
        let shown = Vec::from_iter(triples.iter().copied().filter(|&triple| self.shows(triple)));
        let counted = chances.count(&shown, step, interrupt, shares)?;
        let caveats = Vec::from_iter(caveat(chances, &counted));
        let run = Run { job: self.job.clone(), history: counted.history, journal: None, report: self.report.clone() };
        let chance = Some(Chance { chances: chances.clone(), whole: None, caveats });
        Ok(Self { chance, ..Self::new(run, self.rules.clone(), self.paths.clone()) })
    }

    pub(crate) fn refuse_chance(&self, what: &str) -> Result<()> {
        refuse(self.options(), what)
    }
}

pub(crate) fn refuse(options: &annolog_engine::RunOptions, what: &str) -> Result<()> {
    match options.independent {
        Some(_) => Err(Error::InvalidOption(format!("--propagate independent does not work with {what}"))),
        None => Ok(()),
    }
}

fn caveat(chances: &Chances, Counted { inexact, sampled, .. }: &Counted) -> Option<String> {
    if let Some(samples) = chances.settings.samples.filter(|_| *sampled > 0) {
        let cut = if chances.settings.timeout.is_some() { ", or as many as --timeout allowed" } else { "" };
        return Some(format!(
            "the probabilities are estimates from {samples} samples{cut}; each bound is an interval with 99 % confidence"
        ));
    }
    let first = chances.job.prefixes.triple(&chances.job.terms, *inexact.first()?);
    let which = if inexact.len() == 1 {
        format!("1 triple is inexact, {first}")
    } else {
        format!("{} triples are inexact, such as {first}", inexact.len())
    };
    Some(
        which
            + ": counting was too hard, so a bound only surely contains the probability; give a longer --timeout, or --samples",
    )
}

/// A warning for each rule of the profile that some worlds contradict.
fn inconsistent_worlds(chances: &Chances, interrupt: &Interrupt) -> Result<Vec<String>> {
    let alarms = Vec::from_iter(chances.uncertain.iter().copied().filter(|triple| triple[1] == INCONSISTENCY));
    if alarms.is_empty() {
        return Ok(Vec::new());
    }
    let history = chances.count(&alarms, None, interrupt, 1)?.history;
    let warning = |&alarm: &Triple| {
        let (_, bound) = history.stretches(alarm).find(|own| own.1.is_known())?;
        let rule = chances.job.program.rules.iter().find(|rule| {
            rule.heads.first().is_some_and(|head| {
                head.terms[0].constant() == Some(alarm[0]) && head.terms[1].constant() == Some(INCONSISTENCY)
            })
        })?;
        Some(format!(
            "some worlds are inconsistent by rule {}, with probability {bound}; they count like any other",
            rule.name
        ))
    };
    Ok(alarms.iter().filter_map(warning).collect())
}
