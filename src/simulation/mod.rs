//! A run that its user advances step by step.

mod additions;
mod plan;

use crate::engine::{Conflict, FactKeys, Handover, Job, OnConflict, RunOptions, Stepper};
use crate::error::{Error, Result};
use crate::facts::{Fact, Statements};
use crate::graph::{GO_ON, Graph, Part};
use crate::inference::{Inference, Report};
use crate::input::Source;
use crate::interrupt::Interrupt;
use crate::model::{self, Bound, Id, Span, Step, vocab};
use crate::profile;
use crate::reasoner::Reasoner;
use oxigraph::model::{NamedNodeRef, NamedOrBlankNodeRef, TermRef, Triple, TripleRef};
use plan::{Plan, note_schema};
use rustc_hash::FxHashSet;
use std::ops::{Bound as End, RangeBounds};
use std::{num::NonZeroU64, sync::Arc};

/// A limited history is cut at most this often, so that cutting costs little.
const STEPS_BETWEEN_CUTS: Step = 64;

/// A run that advances one step at a time, and takes facts and rules in between. It gives what one whole run with the
/// same facts gives.
///
/// A call that fails leaves it at the step before. A clone is a branch that goes on by itself.
///
/// ```
/// use annolog::oxigraph::model::{NamedNodeRef, TripleRef};
/// use annolog::{Bound, Reasoner, RunOptions, Source};
///
/// let mut reasoner = Reasoner::new();
/// reasoner.add_rules(Source::text("echo", "CONSTRUCT { ?b <urn:calls> ?a {| an:after 1 |} } WHERE { ?a <urn:calls> ?b }"))?;
/// let mut simulation = reasoner.simulate(&RunOptions::new())?;
/// simulation.keep_last(10.try_into().unwrap());
///
/// let [a, calls, b] = ["urn:a", "urn:calls", "urn:b"].map(NamedNodeRef::new_unchecked);
/// simulation.add_fact(TripleRef::new(a, calls, b), Bound::TRUE, 0..=0)?;
/// assert_eq!(simulation.advance()?, 0);
/// assert_eq!(simulation.advance()?, 1);
/// assert_eq!(simulation.bound(TripleRef::new(b, calls, a)), Bound::TRUE);
/// assert_eq!(simulation.matches(None, Some(calls), None).len(), 1);
/// assert_eq!(simulation.changes().len(), 2);
/// assert!(simulation.conflicts().is_empty() && !simulation.is_static(TripleRef::new(b, calls, a)));
/// assert_eq!(simulation.pending_delays()?, [1]);
/// assert!(simulation.prefixes().any(|(name, _)| name == "an") && simulation.abbreviate(a) == "<urn:a>");
///
/// simulation.add_facts(Source::text("news", "<urn:c> <urn:calls> <urn:a> ."))?;
/// simulation.add_rules(Source::text("more", "CONSTRUCT { ?a a <urn:Caller> } WHERE { ?a <urn:calls> [] }"))?;
/// simulation.advance()?;
/// assert!(simulation.result()?.explain("<urn:c> a <urn:Caller>", &Default::default())?.holds());
///
/// simulation.reset();
/// assert_eq!(simulation.next_step(), 0);
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone)]
pub struct Simulation {
    /// Its input has the loaded documents, and then an empty one for each source of added facts.
    source: Reasoner,
    loaded: Arc<Statements>,
    loaded_documents: usize,
    /// How many rule files it started with.
    rule_files: usize,
    added: Vec<Fact>,
    /// The plain triples that an added fact is about.
    contradicted: FxHashSet<model::Triple>,
    /// The terms of added facts that the reading of the rules depends on.
    mentioned: FxHashSet<Id>,
    warnings: Vec<String>,
    plan: Arc<Plan>,
    stepper: Stepper,
    /// The stepper does not allow for all that has been added, or its last step failed.
    is_stale: bool,
    /// The kinds of fact, and the schema for a profile, that it has met. They outlast a reset, as they are likely to come again.
    keys: FactKeys,
    schema: Graph,
    /// What a reset returns to, unless it `has_learned` of other keys or schema since.
    start: Arc<(Arc<Plan>, Stepper)>,
    has_learned: bool,
    kept_steps: Option<Step>,
    /// The last two cuts of a limited history. An explanation replays the steps since the older one.
    cuts: [Option<Arc<Handover>>; 2],
}

/// A triple whose bound is not what it was at the step before.
///
/// ```
/// # use annolog::{Bound, Reasoner, RunOptions, Source};
/// let mut simulation = Reasoner::new().simulate(&RunOptions::new())?;
/// simulation.add_facts(Source::text("news", "<urn:a> <urn:calls> <urn:b> ."))?;
/// simulation.advance()?;
/// let change = &simulation.changes()[0];
/// assert_eq!((change.before, change.after), (Bound::UNKNOWN, Bound::TRUE));
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The triple that changed.
    pub triple: Triple,
    /// Its bound at the step before.
    pub before: Bound,
    /// Its bound now.
    pub after: Bound,
}

impl Reasoner {
    /// Starts a [`Simulation`], which has an example. The options must not say when the run ends.
    pub fn simulate(&self, options: &RunOptions) -> Result<Simulation> {
        if options.steps.is_some() || options.until_changes.is_some() || options.until_delta.is_some() {
            return Err(Error::InvalidOption("a simulation has no last step, and no test of convergence".into()));
        }
        let mut prepared = self.prepare(options)?;
        prepared.apply_paths()?;
        let mut source = prepared.recipe.program.clone();
        source.input = prepared.input.clone();
        let (loaded, schema, mut keys) = (Arc::new(prepared.statements.clone()), Graph::default(), FactKeys::default());
        let (plan, terms) = Plan::new(prepared, &schema)?;
        let stepper = Stepper::new(Job { terms, ..plan.job(&source.input) }, plan.recipe.clone(), &mut keys)?;
        let plan = Arc::new(plan);
        Ok(Simulation {
            loaded_documents: source.input.documents.len(),
            rule_files: source.rules.len(),
            start: Arc::new((plan.clone(), stepper.clone())),
            source,
            loaded,
            added: Vec::new(),
            contradicted: FxHashSet::default(),
            mentioned: FxHashSet::default(),
            warnings: Vec::new(),
            plan,
            stepper,
            is_stale: false,
            keys,
            schema,
            has_learned: false,
            kept_steps: None,
            cuts: [None, None],
        })
    }
}

/// The type's own example shows each of these.
impl Simulation {
    /// Keeps only the last steps for [`result`](Self::result). An endless run then has flat memory, as long as it does not
    /// go on bringing new terms, or facts that never end.
    pub fn keep_last(&mut self, steps: NonZeroU64) {
        self.kept_steps = Some(steps.get());
    }

    /// Lets another thread stop a step. Set a new one to go on afterwards.
    pub fn set_interrupt(&mut self, interrupt: Interrupt) {
        self.source.set_interrupt(interrupt);
    }

    /// The step that [`advance`](Self::advance) will compute.
    pub fn next_step(&self) -> u64 {
        self.stepper.next
    }

    /// Gives a triple a bound at those of `steps` that are still to come. It is an error if none is. A blank node keeps
    /// its label, so it can be one of the result's.
    pub fn add_fact<'a>(
        &mut self,
        triple: impl Into<TripleRef<'a>>,
        bound: Bound,
        steps: impl RangeBounds<u64>,
    ) -> Result<()> {
        let from = match steps.start_bound() {
            End::Included(&step) => step,
            End::Excluded(&step) => step.saturating_add(1),
            End::Unbounded => 0,
        };
        let until = match steps.end_bound() {
            End::Included(&step) => Some(step),
            End::Excluded(&step) => step.checked_sub(1),
            End::Unbounded => Some(Step::MAX),
        };
        let span = until
            .filter(|&until| from <= until)
            .map(|until| Span { from, until: Some(until).filter(|&own| own < Step::MAX) });
        self.add_triple(triple.into(), bound, span)
    }

    /// Adds statements in any format that [`Reasoner::load`] reads. None holds before the next step, and a plain triple is
    /// static from then on. Evidence, declarations and named graphs are refused, as they would change the past.
    pub fn add_facts(&mut self, source: Source<'_>) -> Result<()> {
        self.add_source(source)
    }

    /// Adds rules that are matched from the next step on.
    pub fn add_rules(&mut self, source: Source<'_>) -> Result<()> {
        let (name, before) = (source.name.clone(), self.source.clone());
        let added = self.source.add_rules_from(self.stepper.next, source).and_then(|()| {
            match self.source.input.documents.len() == before.input.documents.len() {
                true => self.replan(),
                false => Err(Error::read(&name, "complements have to be loaded before the simulation starts")),
            }
        });
        added.inspect_err(|_| self.source = before)
    }

    /// Computes the next step, and gives its number.
    ///
    /// With [`OnConflict::Fail`], a step that contradicts the profile is an error too, but it is kept.
    pub fn advance(&mut self) -> Result<u64> {
        loop {
            if self.is_stale {
                self.replan()?;
            }
            self.stepper.schedule(&self.plan.job(&self.source.input))?;
            self.cut_history();
            let (has_profile, schema) = (self.plan.view.is_some(), &mut self.schema);
            let job = self.plan.job(&self.source.input);
            self.is_stale = true;
            if self.stepper.advance(&job, |log, terms| !has_profile || note_schema(schema, log, terms))? {
                break;
            }
            self.has_learned = true;
        }
        self.is_stale = false;
        let has_alarm = self.plan.view.is_some() && self.state().has_match([None, Some(vocab::CONFLICT_AT), None]);
        if has_alarm && self.plan.recipe.options.on_conflict == OnConflict::Fail {
            return Err(Error::Inconsistent(self.result()?.report.inconsistencies));
        }
        Ok(self.stepper.next - 1)
    }

    fn cut_history(&mut self) {
        let Some(kept) = self.kept_steps else { return };
        let newer = self.cuts[1].as_ref().map_or(0, |cut| cut.next);
        if self.stepper.next - newer >= kept.max(STEPS_BETWEEN_CUTS) {
            self.cuts = [self.cuts[1].take(), self.stepper.handover().map(Arc::new)];
            // Under `Update::Override`, that a fact has ended still shows at the step after.
            let before = self.added.len();
            self.added.retain(|fact| fact.span.end().is_none_or(|end| end >= newer));
            self.stepper.forget_before(newer, before - self.added.len());
        }
    }

    /// Returns to before step 0, without the facts and the rules that were added.
    pub fn reset(&mut self) {
        self.source.rules.truncate(self.rule_files);
        (self.added, self.contradicted, self.mentioned, self.warnings, self.cuts) = Default::default();
        let terms =
            std::mem::replace(self.stepper.terms_mut(), model::Dictionary::extending(self.source.input.terms.clone()));
        (self.plan, self.stepper) = self.start.as_ref().clone();
        *self.stepper.terms_mut() = terms;
        self.is_stale = self.has_learned;
        // If it fails, so will the next step, which can say why.
        if self.has_learned && self.replan().is_ok() {
            (self.start, self.has_learned) = (Arc::new((self.plan.clone(), self.stepper.clone())), false);
        }
    }

    fn state(&self) -> &Graph {
        self.stepper.history().latest()
    }

    fn shows(&self, triple: model::Triple) -> bool {
        self.plan.view.as_ref().is_none_or(|view| view.shows(triple, self.stepper.terms(), &self.plan.statements))
    }

    /// A triple's bound at the last step. Before step 0 all is unknown.
    pub fn bound<'a>(&self, triple: impl Into<TripleRef<'a>>) -> Bound {
        self.ids(triple.into()).map_or(Bound::UNKNOWN, |triple| self.state().get(triple))
    }

    fn ids(&self, TripleRef { subject, predicate, object }: TripleRef<'_>) -> Option<model::Triple> {
        let terms = self.stepper.terms();
        Some([terms.find(subject)?, terms.find(predicate)?, terms.find(object)?])
    }

    /// Whether a triple keeps its present bound for ever: it is plain or static, or a conflict has withdrawn it.
    pub fn is_static<'a>(&self, triple: impl Into<TripleRef<'a>>) -> bool {
        self.ids(triple.into()).is_some_and(|triple| self.stepper.is_static(triple))
    }

    /// The delays of the heads that the last step gives to later ones, in ascending order. Static triples do not count.
    pub fn pending_delays(&mut self) -> Result<Vec<u64>> {
        self.stepper.schedule(&self.plan.job(&self.source.input))?;
        Ok(self.stepper.delays())
    }

    /// The triples that fit and are not unknown at the last step, in no stated order. `None` fits any term.
    pub fn matches(
        &self,
        subject: Option<NamedOrBlankNodeRef<'_>>,
        predicate: Option<NamedNodeRef<'_>>,
        object: Option<TermRef<'_>>,
    ) -> Vec<(Triple, Bound)> {
        let (terms, mut found) = (self.stepper.terms(), Vec::new());
        let ids =
            [subject.map(Into::into), predicate.map(Into::into), object].map(|term| term.map(|term| terms.find(term)));
        if !ids.contains(&Some(None)) {
            let _ = self.state().scan(ids.map(Option::flatten), Part::WHOLE, |triple, bound| {
                found.extend(self.shows(triple).then(|| (terms.rdf_triple(triple), bound)));
                GO_ON
            });
        }
        found
    }

    /// How the last step differs from the one before, in no stated order. For step 0 that is all but the plain input.
    pub fn changes(&self) -> Vec<Change> {
        let change = |&(triple, before, after): &(model::Triple, Bound, Bound)| {
            self.shows(triple).then(|| Change { triple: self.stepper.terms().rdf_triple(triple), before, after })
        };
        if self.stepper.next != 1 {
            return self.stepper.history().latest_changes.iter().flatten().filter_map(change).collect();
        }
        let new = self.state().differences(&self.loaded.plain).into_iter();
        new.filter_map(|triple| change(&(triple, Bound::UNKNOWN, self.state().get(triple)))).collect()
    }

    /// The conflicts that began at the last step.
    pub fn conflicts(&self) -> &[Conflict] {
        let all = self.stepper.conflicts();
        &all[all.partition_point(|conflict| conflict.step + 1 < self.stepper.next)..]
    }

    /// The prefixes of the data and the rules, with their namespaces.
    pub fn prefixes(&self) -> impl Iterator<Item = (&str, &str)> {
        self.plan.prefixes.iter()
    }

    /// A term as people read it, with those prefixes.
    pub fn abbreviate<'a>(&self, term: impl Into<TermRef<'a>>) -> String {
        self.plan.prefixes.term(term.into())
    }

    /// The steps so far, to query, explain or write. It takes time in proportion to the history that is kept, and the
    /// first explanation runs those steps again. It cannot be edited or stored.
    pub fn result(&self) -> Result<Inference> {
        let next = self.stepper.next;
        if next == 0 {
            return Err(Error::InvalidOption("the simulation has no step yet; advance it first".into()));
        }
        let ((input, statements), Plan { recipe, prefixes, view, .. }) = (self.whole_input(), &*self.plan);
        let job = Job { statements: &statements, ..self.plan.job(&input) };
        let mut run = self.stepper.finished(&job, self.kept_steps.map_or(0, |kept| next.saturating_sub(kept)));
        let inconsistencies = profile::find_inconsistencies(&recipe.rules, &mut run, &self.plan.statements, &job)?;
        let warnings = [&self.loaded.warnings[..], &self.warnings, &self.plan.warnings].concat();
        let report = Report::new(&mut run, &recipe.rules, inconsistencies, warnings);
        let names = (run.terms, prefixes.clone());
        let mut result =
            Inference::new((input, statements), names, recipe.clone(), view.clone(), (run.history, None), report);
        result.records.stepped = Some((self.keys.clone(), self.cuts[0].clone()));
        Ok(result)
    }
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Simulation").field("next_step", &self.next_step()).finish_non_exhaustive()
    }
}
