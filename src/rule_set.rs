//! The files of rules and paths, and how they become a job for one input.

use crate::check::Timeless;
use crate::error::{Error, Result};
use crate::evidence::PathProgram;
use annolog_core::facts::{Input, Statements};
use annolog_core::model::{Clock, Dictionary, Step, vocab};
use annolog_engine::{Job, RunOptions};
use annolog_program::passes::Profile;
use annolog_program::{Functions, Program, Rule};
use annolog_syntax::input::{self, Source, Text, folder, pyreason};
use annolog_syntax::rules::pyreason::read_groundings;
use annolog_syntax::rules::sparql::Setting;
use annolog_syntax::rules::{Language, RuleFile, read_profile, rules_in_data};
use std::sync::Arc;

/// They stay text until a run, because what they mean depends on the data: on its prefixes and its closed worlds.
#[derive(Clone, Default)]
pub(crate) struct RuleSet {
    pub files: Vec<Arc<RuleFile>>,
    pub paths: Vec<Arc<Text>>,
    pub passes: Option<u32>,
    pub functions: Functions,
    /// A query whose windows the run has to keep.
    pub watched: Option<Arc<Text>>,
}

impl RuleSet {
    /// Adds a file or a folder of rules that apply `from` a step on. A list of complements goes to the input.
    pub fn add(&mut self, input: &mut Input, from: Step, source: Source<'_>) -> Result<()> {
        if let Some(path) = source.path().filter(|path| path.is_dir()) {
            let (files, warning) = folder::files_in(&path, folder::RULE_ENDINGS)?;
            let (mut rules, mut grown) = (self.clone(), input.clone());
            files.iter().try_for_each(|file| rules.add(&mut grown, from, source.sibling(file)))?;
            grown.warnings.extend(warning);
            (*self, *input) = (rules, grown);
            return Ok(());
        }
        let file = RuleFile { text: source.read_text()?, options: input.options.clone(), from };
        if pyreason::has_complements(&file.text.content) {
            return Ok(pyreason::load(input, &file.text)?);
        } else if matches!(file.language(), Language::PyReason | Language::AnyBurl) {
            input.prefixes.fall_back_on(file.options.namespace());
        }
        self.files.push(Arc::new(file));
        Ok(())
    }

    /// Loads what the input imports, reads its statements and the rules, and runs the path files.
    pub fn start(&self, input: &Input, options: &RunOptions) -> Result<(Job, PathProgram)> {
        let input = input::with_imports(input)?;
        let statements = read_statements(&input, options)?;
        let (mut job, paths) = self.compile(input, statements, options)?;
        let Job { input, statements, terms, prefixes, .. } = &mut job;
        paths.apply(Arc::make_mut(statements), terms, prefixes, options.max_triples, input.interrupt.clone())?;
        place_dates(&mut job)?;
        Ok((job, paths))
    }

    /// Reads the rules against the statements. The job's program has all of its profile's rules, and no strata yet.
    pub fn compile(&self, input: Input, statements: Statements, options: &RunOptions) -> Result<(Job, PathProgram)> {
        let (mut terms, mut prefixes) = (Dictionary::extending(input.terms.clone()), input.prefixes.clone());
        let paths = PathProgram::read(&self.paths, self.passes, &mut prefixes, &mut terms)?;
        let graph = options.graph.as_ref().map_or(vocab::INFERRED, |name| terms.intern(name));
        let (spellings, mut warnings, mut rules) = (options.profile.map(|_| input.spellings()), Vec::new(), Vec::new());
        let mut setting = Setting {
            terms: &mut terms,
            prefixes: &mut prefixes,
            functions: &self.functions,
            statements: &statements,
            hidden: &[],
            inferred_graph: graph,
            warnings: &mut warnings,
            spellings: spellings.as_ref(),
        };
        // These come first, since a simulation may add files, and knows rules by their positions.
        let files = Vec::from_iter(
            self.files.iter().filter(|file| file.text.base.is_some()).map(|file| file.text.name.as_str()),
        );
        rules.extend(rules_in_data(&input, &files, options.profile, options.propagate, &mut setting));
        for file in &self.files {
            rules.extend(file.read(options.propagate, &mut setting)?);
        }
        let tosses = rules.iter().flat_map(|rule| &rule.heads).filter_map(|head| head.toss);
        if options.independent.is_none()
            && (statements.facts.iter().any(|fact| fact.choice.is_some())
                || tosses.into_iter().any(|own| own.offset.is_some()))
        {
            setting
                .warnings
                .push("an:choice makes statements exclude each other only with --propagate independent".into());
        }
        let watched = self.watched.as_ref().map(|text| crate::lowered::standing(text, &mut setting)).transpose()?;
        let mut program = match options.profile {
            Some(Profile::OwlDl) => {
                let (program, own) = Timeless::read(&input, &statements)?.program()?;
                warnings.extend(own);
                program
            }
            Some(profile) => read_profile(&text_of(profile), options.propagate, &mut terms)?,
            None => Program::default(),
        };
        rules.into_iter().for_each(|rule| program.push(rule));
        watched.iter().for_each(|(query, _)| program.feed(&query.rule().windows));
        let (statements, program, terms, options) = (statements.into(), program.into(), terms.into(), options.clone());
        let (merger, observer, max_demands) = (None, None, None);
        Ok((
            Job {
                input,
                statements,
                program,
                terms,
                prefixes,
                options,
                graph,
                spellings,
                merger,
                max_demands,
                warnings,
                observer,
            },
            paths,
        ))
    }

    /// The rules that list what PyReason's rules in `job` match, and a dictionary with their terms.
    pub fn groundings(&self, job: &Job) -> Result<(Vec<Rule>, Dictionary)> {
        let (mut terms, mut rules) = (Dictionary::extending(job.terms.clone()), Vec::new());
        let mut setting = Setting {
            terms: &mut terms,
            prefixes: &mut job.prefixes.clone(),
            functions: &self.functions,
            statements: &job.statements,
            hidden: &[],
            inferred_graph: job.graph,
            warnings: &mut Vec::new(),
            spellings: None,
        };
        for file in self.files.iter().filter(|file| file.language() == Language::PyReason) {
            rules.extend(read_groundings(file, &mut setting)?);
        }
        Ok((rules, terms))
    }
}

/// With their stamps, and the tick that the rules are read by.
pub(crate) fn read_statements(input: &Input, options: &RunOptions) -> Result<Statements> {
    let clock = options.tick.map_or(Ok(Clock::default()), Clock::new).map_err(Error::InvalidOption)?;
    let mut statements = Statements::read_stamped(input)?;
    statements.clock = clock;
    Ok(statements)
}

pub(crate) fn place_dates(job: &mut Job) -> Result<()> {
    annolog_engine::dates::place_dates(job)?;
    check_end(job)
}

pub(crate) fn check_end(job: &Job) -> Result<()> {
    let clock = job.statements.clock;
    match job.options.end.filter(|&end| clock.step(end.last()).is_none()) {
        Some(end) => Err(Error::InvalidOption(format!(
            "the end, {end}, is before the run's start, {}, or too far after it",
            clock.text(0)
        ))),
        None => Ok(()),
    }
}

fn text_of(profile: Profile) -> Text {
    let content = match profile {
        Profile::Rdfs => include_str!("../ontologies/rdfs.rq"),
        _ => include_str!("../ontologies/owl-rl.rq"),
    };
    Text { name: profile.file_name().into(), base: None, content: content.into() }
}
