//! `reason` and `query` on several processes. This is for annolog's own command line, and no part of the API.

mod answer;
mod folder;
mod refusals;

pub use annolog_dataflow::cluster::Seat;
pub use annolog_dataflow::output::Form;
pub use annolog_dataflow::status::{Phase, Status};

use crate::error::{Error, Result};
use crate::inference::Inference;
use crate::query::QueryOptions;
use crate::reasoner::Reasoner;
use crate::rule_set::{self, RuleSet};
use annolog_core::facts::Input;
use annolog_core::model::Prefixes;
use annolog_dataflow::Site;
use annolog_dataflow::cluster::{Agreement, Failure, Kind, Process};
use annolog_dataflow::load::{self, Document};
use annolog_dataflow::run::{self, Run};
use annolog_engine::{Job, OnConflict, RunOptions};
use annolog_syntax::input::Source;
use answer::{Gathered, Question};
use folder::Folder;
use oxigraph::sparql::QueryResults;
use sha2::{Digest, Sha256};
use std::sync::Arc;
use std::{path::PathBuf, time::Duration};

/// One process's part in a job.
pub struct Cluster<'a> {
    /// Which one it is.
    pub seat: Seat,
    /// How many workers it can have.
    pub threads: usize,
    /// How long it waits for another process.
    pub patience: Duration,
    /// It is told how far the job has come.
    pub observer: &'a dyn Fn(Status),
}

/// What a job is for.
#[expect(clippy::large_enum_variant, reason = "a job has one")]
pub enum Goal<'a> {
    /// A shard from each process in this folder, with the input's triples too or not.
    Shards(PathBuf, Form, bool),
    /// The answer to a query.
    Answer(Source<'a>, QueryOptions),
}

/// What process 0 has to tell.
pub struct Summary {
    /// Of each process.
    pub shares: Vec<Status>,
    /// About the input, the rules and the query.
    pub warnings: Vec<String>,
    /// A line for each rule of the profile that the data contradicts.
    pub inconsistencies: Vec<String>,
    /// How many the user has.
    pub rules: usize,
    /// Such as `settled at step 3`.
    pub ending: String,
    /// If there was a query.
    pub answer: Option<QueryResults<'static>>,
    /// It has no triples, and abbreviates terms as the result would.
    pub names: Inference,
}

/// What each worker does.
struct Task {
    input: Input,
    rules: RuleSet,
    options: RunOptions,
    documents: Vec<Document>,
    folder: Option<Folder>,
    question: Option<Question>,
}

/// What worker 0 knows at the end.
struct Outcome {
    job: Job,
    inconsistencies: Vec<String>,
    ending: String,
    gathered: Option<Gathered>,
}

impl Cluster<'_> {
    /// Runs the reasoner's rules on the sources. Only process 0 gets a summary. After an error the process has to exit.
    pub fn run(
        self,
        reasoner: &Reasoner,
        sources: Vec<Source<'_>>,
        options: &RunOptions,
        goal: Goal<'_>,
    ) -> Result<Option<Summary>> {
        let (mut input, rules, (index, count)) = (reasoner.input.clone(), reasoner.rules.clone(), self.seat.place());
        refusals::check_early(&input, &rules, options)?;
        let documents = load::list(sources, &mut input, 0)?;
        let (folder, question) = match goal {
            Goal::Shards(path, form, all) => (Some(Folder::open(path, form, all, [index, count], &documents)?), None),
            Goal::Answer(query, options) => (None, Some(Question::new(query, options, &input)?)),
        };
        let (task, is_child) = (
            Arc::new(Task { input, rules, options: options.clone(), documents, folder, question }),
            matches!(self.seat, Seat::Child { .. }),
        );
        let (mut outcome, mut shares, own) = (None, Vec::new(), task.clone());
        let ended = Process::join(self.seat, task.agreement(), self.threads, self.patience).and_then(|process| {
            let finish = |outcomes: Vec<Option<Outcome>>| {
                outcome = outcomes.into_iter().flatten().next();
                task.folder.as_ref().map_or(Ok(0), |folder| folder.finish().map_err(failure))
            };
            let conclude = |all: &[(Status, u64)]| {
                shares.extend(all.iter().map(|own| own.0));
                task.folder.as_ref().map_or(Ok(()), |folder| folder.conclude(all).map_err(failure))
            };
            process.run(move |site| own.work(site).map_err(failure), finish, conclude, self.observer)
        });
        if let Err(Failure { kind, message }) = ended {
            task.folder.iter().for_each(|folder| folder.abandon(matches!(kind, Kind::Input | Kind::Syntax(..))));
            return match kind {
                // Its parent tells the user.
                _ if is_child && kind != Kind::Lost(0) => Ok(None),
                Kind::Syntax(file, line, column) => Err(Error::Syntax { file, line, column, message }),
                Kind::Input | Kind::Write => Err(Error::InvalidOption(message)),
                Kind::Conflict => Err(Error::Impossible(message)),
                Kind::Limit => Err(Error::Limit { rule: None, message }),
                Kind::Lost(_) => {
                    let message = message + "; see what it printed, and give a longer --wait if it is only slow";
                    Err(Error::Limit { rule: None, message })
                }
            };
        }
        outcome.map(|outcome| outcome.summary(shares)).transpose()
    }
}

/// As all processes can be told it.
fn failure(error: Error) -> Failure {
    match error {
        Error::Syntax { file, line, column, message } => Failure::new(Kind::Syntax(file, line, column), message),
        Error::Impossible(_) => Failure::new(Kind::Conflict, error),
        Error::Limit { .. } | Error::Periodic { .. } => Failure::new(Kind::Limit, error),
        Error::Write(_) => Failure::new(Kind::Write, error),
        _ => Failure::new(Kind::Input, error),
    }
}

impl Task {
    fn agreement(&self) -> Agreement {
        let digest = |parts: &mut dyn Iterator<Item = &str>| {
            let hash =
                parts.fold(Sha256::new(), |hash, part| hash.chain_update(part.len().to_le_bytes()).chain_update(part));
            String::from_iter(hash.finalize().iter().map(|byte| format!("{byte:02x}")))
        };
        let files =
            Vec::from_iter(self.documents.iter().flat_map(|document| &document.files).map(|file| file.identity()));
        let (goal, query) =
            (self.folder.as_ref().map(Folder::settings), self.question.as_ref().map(Question::identity));
        let flags = format!("{:?} {:?} {goal:?}", self.options, self.input.options);
        let parts = [
            ("release of annolog", env!("CARGO_PKG_VERSION").into()),
            ("rules", digest(&mut self.rules.files.iter().map(|file| file.text.content.as_str()))),
            ("input files", digest(&mut files.iter().map(String::as_str))),
            ("query", digest(&mut query.as_deref().into_iter())),
            ("flags", digest(&mut [flags.as_str()].into_iter())),
        ];
        parts.map(|(name, value)| (name.into(), value)).into()
    }

    fn work(&self, site: &mut Site) -> Result<Option<Outcome>> {
        let mut loaded = load::load(site, self.input.clone(), &self.documents, self.options.profile.is_some())?;
        refusals::check_outline(&loaded.outline, &self.options)?;
        let read = |outline: &Input| {
            let (mut job, _) = self.rules.compile(
                outline.clone(),
                rule_set::read_statements(outline, &self.options)?,
                &self.options,
            )?;
            job.warnings.splice(..0, job.statements.warnings.clone());
            let query = self.question.as_ref().map(|question| question.lower(&mut job)).transpose()?;
            Result::<_>::Ok((job, query))
        };
        // Under a profile, a literal in a pattern stands for each spelling of its value that the input has.
        let (mut job, mut query) = read(&loaded.outline)?;
        if self.options.profile.is_some()
            && loaded.add_spellings(site, query.as_ref().map_or(&job.terms, |own| &own.terms))
        {
            (job, query) = read(&loaded.outline)?;
        }
        run::place_dates(site, &mut loaded, &mut job)?;
        rule_set::check_end(&job)?;
        let run = run::run(site, loaded, job)?;

        let inconsistencies = run.inconsistencies(site);
        if self.options.on_conflict == OnConflict::Fail && !inconsistencies.is_empty() {
            return Err(Error::Impossible(inconsistencies.join("\n")));
        }
        let Run { job, last_step, is_open, .. } = &run;
        let (job, ending) = (
            job.clone(),
            format!("{} {}", if *is_open { "settled at" } else { "ran to" }, job.statements.clock.name(*last_step)),
        );
        self.folder.iter().try_for_each(|folder| folder.write(site, &run))?;
        let gathered = query.map(|query| query.gather(site, run)).transpose()?;
        Ok((site.index == 0).then_some(Outcome { job, inconsistencies, ending, gathered }))
    }
}

impl Outcome {
    fn summary(self, shares: Vec<Status>) -> Result<Summary> {
        let Self { job, inconsistencies, ending, gathered } = self;
        let mut names = Reasoner::new();
        names.input.prefixes = Prefixes::clone(&job.prefixes);
        let (answer, names) = (gathered.map(Gathered::answer).transpose()?, names.run(&RunOptions::new())?);
        let rules = job.program.users_rules().filter(|rule| rule.feeds().is_none()).count();
        Ok(Summary { shares, warnings: job.warnings, inconsistencies, rules, ending, answer, names })
    }
}
