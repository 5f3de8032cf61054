//! Between the files and the result: the rules and paths read against the data.

use crate::engine::{self, Finished, History, Job, OnConflict, RunOptions};
use crate::error::{Error, Result};
use crate::eval::Timeline;
use crate::evidence::PathProgram;
use crate::facts::{Input, Statements};
use crate::graph::Equalities;
use crate::inference::{Inference, Recipe, Report};
use crate::model::{Dictionary, Prefixes, Step, vocab};
use crate::profile::{self, Link, Outcome, View};
use crate::reasoner::Reasoner;
use crate::rules::sparql::Setting;
use std::sync::Arc;

pub(crate) struct Prepared {
    pub input: Input,
    pub statements: Statements,
    pub terms: Dictionary,
    pub prefixes: Prefixes,
    /// So far with the user's rules alone.
    pub recipe: Recipe,
    pub view: Option<View>,
    pub warnings: Vec<String>,
}

impl Prepared {
    pub fn new(mut program: Reasoner, statements: Statements, options: &RunOptions) -> Result<Self> {
        let input = std::mem::take(&mut program.input);
        let (mut terms, mut prefixes, mut warnings) =
            (Dictionary::extending(input.terms.clone()), input.prefixes.clone(), Vec::new());
        let paths = PathProgram::read(&program.paths, program.passes.unwrap_or(1), &mut prefixes, &mut terms)?;
        let graph = options.graph.as_ref().map_or(vocab::INFERRED, |name| terms.intern(name));
        let view = options.profile.map(|_| View::new(&input, options.trivial));
        let mut setting = Setting {
            spellings: view.as_ref().map(|view| &view.spellings),
            terms: &mut terms,
            prefixes: &mut prefixes,
            functions: &program.functions,
            aliases: &statements.aliases,
            closed: &statements.schema.closed,
            graphs: statements.named.names(),
            inferred_graph: graph,
            warnings: &mut warnings,
        };
        let mut rules = Vec::new();
        for file in &program.rules {
            rules.extend(file.read(options.propagate, &statements, &mut setting)?);
        }
        let recipe = Recipe { rules, strata: None, merger: None, paths, options: options.clone(), program, graph };
        Ok(Self { input, statements, terms, prefixes, recipe, view, warnings })
    }

    pub fn apply_paths(&mut self) -> Result<()> {
        self.recipe.paths.apply(
            &mut self.statements,
            &self.terms,
            &self.prefixes,
            self.recipe.options.max_triples,
            self.input.interrupt.clone(),
        )
    }

    /// With no rules yet.
    pub fn job<'a>(&'a self, equalities: &'a Equalities) -> Job<'a> {
        Job {
            input: &self.input,
            statements: &self.statements,
            rules: &[],
            strata: None,
            equalities,
            terms: self.terms.clone(),
            prefixes: &self.prefixes,
            options: &self.recipe.options,
            report_progress: &|_, _, _| (),
            keeps_journal: false,
        }
    }

    pub fn run(mut self, report_progress: &(dyn Fn(Step, u32, usize) + Sync)) -> Result<Inference> {
        self.apply_paths()?;
        let (rules, equalities) = (std::mem::take(&mut self.recipe.rules), &Equalities::default());
        let job = Job { report_progress, ..self.job(equalities) };
        let Outcome { mut finished, rules, inconsistencies, strata, merger } =
            match job.options.profile.zip(self.view.as_ref()) {
                Some((profile, view)) => profile::run(profile, rules, &view.spellings, job)?,
                None => Outcome {
                    finished: engine::run(Job { rules: &rules, ..job })?,
                    rules,
                    inconsistencies: Vec::new(),
                    strata: None,
                    merger: None,
                },
            };
        if self.recipe.options.on_conflict == OnConflict::Fail && !inconsistencies.is_empty() {
            return Err(Error::Inconsistent(inconsistencies));
        }
        self.input.interrupt.check()?;
        let earlier = [std::mem::take(&mut self.statements.warnings), std::mem::take(&mut self.warnings)].concat();
        let report = Report::new(&mut finished, &rules, inconsistencies, earlier);
        let Finished { terms, history, journal, .. } = finished;
        (self.recipe.rules, self.recipe.strata, self.recipe.merger, self.terms) = (rules, strata, merger, terms);
        Ok(self.finish(history, journal, report))
    }

    /// The result of an earlier run of the same. `links` and `searches` are how that run found equal names.
    pub fn resume(
        mut self,
        mut history: History,
        (links, searches): (Vec<Link>, usize),
        report: Report,
    ) -> Result<Inference> {
        if let Some((profile, view)) = self.recipe.options.profile.zip(self.view.as_ref()) {
            let (mut rules, equalities) = (std::mem::take(&mut self.recipe.rules), &Equalities::default());
            let mut job = self.job(equalities);
            let (strata, mut merger) =
                profile::resume(profile, &mut rules, &view.spellings, history.triples(), &mut job)?;
            (merger.links, merger.searches) = (links, searches);
            merger.equalities = merger.equalities_before(usize::MAX);
            (self.terms, history.equalities) = (job.terms, merger.equalities.clone());
            (self.recipe.rules, self.recipe.strata, self.recipe.merger) = (rules, Some(strata), Some(merger));
        }
        Ok(self.finish(history, None, report))
    }

    fn finish(self, history: History, journal: Option<engine::Journal>, report: Report) -> Inference {
        let Self { input, statements, terms, prefixes, recipe, view, .. } = self;
        Inference::new((input, statements), (terms, prefixes), Arc::new(recipe), view, (history, journal), report)
    }
}
