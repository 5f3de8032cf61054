//! The flags of every command that runs rules, and what it says about the run.

use super::data::{self, set};
use super::destination::{Destination, has_lost_reader};
use super::failure::Result;
use super::{doubt, table};
use crate::progress::{Bar, count, say, warn};
use annolog::oxigraph::model::NamedNode;
use annolog::{Inference, InvalidTime, Length, OnConflict, Profile, Reasoner, RunOptions, Update};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::{path::PathBuf, time::Duration, time::Instant};

#[derive(clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Reasoning")]
pub struct Args {
    /// A file of rules: SPARQL CONSTRUCT queries, SWRL, SHACL's, PyReason's or AnyBURL's; may be repeated
    #[arg(short, long, value_name = "RULES")]
    pub rules: Vec<PathBuf>,
    /// Add built-in rules
    #[arg(long, value_name = "PROFILE", value_parser = choice([("rdfs", Profile::Rdfs), ("owl-rl", Profile::OwlRl), ("owl-dl", Profile::OwlDl)]))]
    profile: Option<Profile>,
    /// Keep the profile's conclusions that go without saying, such as :a owl:sameAs :a
    #[arg(long, requires = "profile")]
    trivial: bool,
    #[command(flatten)]
    paths: data::Paths,
    /// Run steps 0 to N [default: until the state stays the same for ever]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..=i64::MAX as u64), help_heading = "Time")]
    steps: Option<u64>,
    /// Run to this date, or to this step
    #[arg(long, value_name = "T", conflicts_with = "steps", allow_hyphen_values = true, help_heading = "Time")]
    end: Option<String>,
    /// The length of a step where facts have dates, such as P1D [default: PT1S]
    #[arg(long, value_name = "DURATION", value_parser = tick, help_heading = "Time")]
    tick: Option<Duration>,
    /// The `--at` of the command, which dates a run that has no other date.
    #[arg(skip)]
    pub asked_at: Option<String>,
    /// The command checks the shapes among the data.
    #[arg(skip)]
    pub uses_shapes: bool,
    /// The output comes while it runs, and a bar would be drawn over it.
    #[arg(skip)]
    pub has_no_bar: bool,
    /// Carry each step's bounds over to the next
    #[arg(long, help_heading = "Time")]
    persistent: bool,
    /// What a new bound does to an old one [default: intersect]
    #[arg(long, value_name = "MODE", help_heading = "Time")]
    #[arg(value_parser = choice([("intersect", Update::Intersect), ("override", Update::Override)]))]
    update: Option<Update>,
    /// What follows when bounds contradict each other [default: unknown]
    #[arg(long, value_name = "POLICY")]
    #[arg(value_parser = choice([("unknown", OnConflict::Unknown), ("override", OnConflict::Override), ("fail", OnConflict::Fail)]))]
    on_conflict: Option<OnConflict>,
    #[command(flatten)]
    pub doubt: doubt::Args,
    /// End once a step changes at most N triples
    #[arg(long, value_name = "N", help_heading = "Time")]
    until_changes: Option<u64>,
    /// End once a step moves no bound by more than D
    #[arg(long, value_name = "D", help_heading = "Time")]
    until_delta: Option<f64>,
    /// Stop if the rules add more than N triples [default: what fits in memory]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_triples: Option<u64>,
    /// Stop if a step takes more than N rounds, or a run without --steps more than N steps [default: 200000 and 100000,
    /// plus the number of statements]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_rounds: Option<u64>,
    /// The name of the result's graph [default: urn:annolog:inferred]
    #[arg(long, value_name = "IRI", value_parser = |iri: &str| NamedNode::new(iri.trim_start_matches('<').trim_end_matches('>')), help_heading = "Output")]
    graph: Option<NamedNode>,
    /// Write every change, with its rule and the triples that it matched, to this CSV file
    #[arg(long, value_name = "FILE", help_heading = "Looking inside")]
    trace: Option<PathBuf>,
    /// Show each rule's time and yield, or each process's share
    #[arg(long, help_heading = "Looking inside")]
    pub stats: bool,
}

/// A flag whose values are the library's, which does not know clap.
pub fn choice<T: Copy + Send + Sync + 'static, const N: usize>(
    values: [(&'static str, T); N],
) -> impl TypedValueParser<Value = T> {
    let find =
        move |name: String| values.iter().find(|value| value.0 == name).map(|value| value.1).ok_or("no such value");
    PossibleValuesParser::new(values.map(|value| value.0)).try_map(find)
}

fn tick(text: &str) -> Result<Duration, String> {
    match text.parse().map_err(|why: InvalidTime| why.to_string())? {
        Length::Duration(duration) => Ok(duration),
        _ => Err("write it as a duration, such as PT1S or P1D".into()),
    }
}

impl Args {
    fn options(&self, data: &data::Args, stored: Option<&Inference>) -> Result<RunOptions> {
        let mut options = stored.map_or_else(RunOptions::new, |stored| stored.options().clone());
        let end = self.end.as_ref().map(|end| data.time("--end", end, stored)).transpose()?;
        if end.is_some() || self.steps.is_some() {
            (options.end, options.steps) = (end, None);
        }
        let at = self.asked_at.as_ref().filter(|_| stored.is_none());
        options.asked_at = at.map(|at| data.time("--at", at, stored)).transpose()?.filter(|at| at.is_date());
        let options = set(options, self.tick, RunOptions::tick);
        let options = set(options, self.persistent.then_some(true), RunOptions::persistent);
        let options = set(options, self.trivial.then_some(true), RunOptions::trivial);
        let options = set(options, self.update, RunOptions::update);
        let options = set(options, self.on_conflict, RunOptions::on_conflict);
        let options = set(options, self.profile, RunOptions::profile);
        let options = set(options, self.steps, RunOptions::steps);
        let options = self.doubt.added_to(options)?;
        let options = set(options, self.until_changes, RunOptions::until_changes);
        let options = set(options, self.until_delta, RunOptions::until_delta);
        let options = set(options, self.max_triples, RunOptions::max_triples);
        let options = set(options, self.max_rounds, RunOptions::max_rounds);
        Ok(set(options, self.graph.clone(), RunOptions::graph))
    }

    /// Whether these flags leave a store's result as it is.
    pub fn adds_nothing(&self, data: &data::Args, stored: &Inference) -> bool {
        data.adds_nothing()
            && self.rules.is_empty()
            && self.paths.is_empty()
            && self.options(data, Some(stored)).is_ok_and(|options| options == *stored.options())
    }

    /// Loads, runs, reports warnings and conflicts, and writes the trace.
    pub fn infer(&self, data: &data::Args) -> Result<Inference> {
        let trace = self.trace()?;
        let result = match data.stored()? {
            Some(stored) if self.adds_nothing(data, &stored) => stored,
            stored => self.run(data, stored.as_ref())?,
        };
        report(&result, trace).map(|()| result)
    }

    pub fn wants_records(&self) -> bool {
        self.trace.is_some() || self.stats
    }

    pub fn trace(&self) -> Result<Option<Destination>> {
        self.trace.as_deref().map(Destination::at).transpose()
    }

    pub fn run(&self, data: &data::Args, stored: Option<&Inference>) -> Result<Inference> {
        self.with_reasoner(data, stored, |reasoner, options| Ok(reasoner.run(options)?))
    }

    /// Loads all, and gives it to `work`. A file of rules takes the place of a stored one with its name.
    pub fn with_reasoner<T>(
        &self,
        data: &data::Args,
        stored: Option<&Inference>,
        work: impl FnOnce(&Reasoner, &RunOptions) -> Result<T>,
    ) -> Result<T> {
        let bar = Bar::new(self.steps).filter(|_| !self.has_no_bar);
        let mut reasoner = self.with_rules(data.reasoner(stored, bar.as_ref())?, data)?;
        data.load_into(&mut reasoner)?;
        warn(reasoner.shacl_warning(false).filter(|_| !self.uses_shapes).as_slice());
        work(&reasoner, &self.options(data, stored)?)
    }

    fn with_rules(&self, mut reasoner: Reasoner, data: &data::Args) -> Result<Reasoner> {
        self.rules.iter().for_each(|path| reasoner.remove_rules(&path.display().to_string()));
        self.rules.iter().try_for_each(|path| Result::<_>::Ok(reasoner.add_rules(data.source(path)?)?))?;
        self.paths.add_to(&mut reasoner, data).map(|()| reasoner)
    }

    #[cfg(feature = "cluster")]
    pub fn without_data(&self, data: &data::Args) -> Result<(Reasoner, RunOptions)> {
        Ok((self.with_rules(data.reasoner(None, None)?, data)?, self.options(data, None)?))
    }

    /// Those that work on one process only, each with whether it was given.
    #[cfg(feature = "cluster")]
    pub fn flags_for_one(&self) -> [(&'static str, bool); 2] {
        [("--trace", self.trace.is_some()), ("-r from a pipe", self.rules.iter().any(|path| data::is_pipe(path)))]
    }

    pub fn summarize(&self, result: &Inference, start: Instant) {
        let stats = result.stats();
        if has_lost_reader() {
            return;
        } else if self.stats {
            let row = |rule: &annolog::RuleStats| {
                vec![rule.name.clone(), format!("{:.3}", rule.time.as_secs_f64()), rule.changes.to_string()]
            };
            let _ = table::write(
                &mut std::io::stderr(),
                &["rule", "seconds", "changes"],
                &stats.rules.iter().map(row).collect::<Vec<_>>(),
            );
        }
        let ending = if result.is_settled() { "settled at" } else { "ran to" };
        say(format_args!(
            "{}, {}: {ending} {} with {} known and {}, in {:.2} s",
            count(stats.input_statements, "statement"),
            count(stats.rules.len(), "rule"),
            result.clock().name(result.last_step()),
            count(stats.known_triples, "triple"),
            count(result.conflicts().len(), "conflict"),
            start.elapsed().as_secs_f64(),
        ));
    }
}

pub fn report(result: &Inference, trace: Option<Destination>) -> Result<()> {
    warn(result.warnings());
    result.conflicts().iter().for_each(|conflict| say(format_args!("{conflict}")));
    result.inconsistencies().iter().for_each(|inconsistency| say(format_args!("{inconsistency}")));
    trace.map_or(Ok(()), |trace| trace.write(|out| Ok(result.write_trace(out)?)))
}
