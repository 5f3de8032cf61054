//! One door to the two reasoners. It picks the cheaper one that is complete for the axioms at hand, and keeps track of
//! whether each "does not follow" that it gave can be trusted. A "follows" always can.

use crate::dl::{self, Findings, Request};
use crate::el;
use crate::error::Result;
use crate::module::module;
use crate::ontology::{Asserted, AxiomId, Class, ClassId, Classes, Construct, Inclusion, Ontology};
use crate::question::{Question, Subsumption};
use crate::signature::Signature;
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{Id, Triple, vocab};
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::time::{Duration, Instant};

/// How long the tableau may search if nobody has set a deadline.
const PATIENCE: Duration = Duration::from_secs(600);

/// Which reasoner answers questions about an ontology.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Logic {
    /// The cheapest that is complete for the axioms that matter.
    #[default]
    Auto,
    /// The classifier for OWL 2 EL. It takes polynomial time, and leaves out the other axioms.
    El,
    /// The reasoner for all of OWL 2 DL.
    Dl,
}

pub struct Prover<'a> {
    pub ontology: &'a Ontology,
    pub(crate) signature: Signature<'a>,
    logic: Logic,
    search: Interrupt,
    has_deadline: bool,
    is_complete: Cell<bool>,
    is_late: Cell<bool>,
    notes: RefCell<BTreeSet<String>>,
    /// The individual that the last contradiction was near.
    pub(crate) culprit: Cell<Option<ClassId>>,
}

impl<'a> Prover<'a> {
    pub fn new(ontology: &'a Ontology, logic: Logic, deadline: Option<Instant>) -> Self {
        Self {
            ontology,
            signature: Signature::new(ontology),
            logic,
            search: ontology.input.interrupt.searching_until(deadline.or(Instant::now().checked_add(PATIENCE))),
            has_deadline: deadline.is_some(),
            is_complete: Cell::new(true),
            is_late: Cell::new(false),
            notes: RefCell::default(),
            culprit: Cell::new(None),
        }
    }

    /// Whether all answers since the last call were complete.
    pub fn take_completeness(&self) -> bool {
        self.is_complete.replace(true)
    }

    /// Whether the tableau has run out of time, or was told to hurry.
    pub fn has_given_up(&self) -> bool {
        self.is_late.get()
    }

    /// The same, if that was at the user's wish.
    pub fn is_timed_out(&self) -> bool {
        self.has_given_up() && (self.has_deadline || self.search.is_hurried())
    }

    /// The class of all that have the property.
    pub fn subjects(&mut self, property: Id) -> ClassId {
        self.signature.classes.to_mut().intern(Class::Some(property, Classes::THING))
    }

    /// Whether some data range may be empty, whatever the axioms say.
    pub fn may_values_clash(&self) -> bool {
        self.signature.may_clash()
    }

    pub fn question(&mut self, axiom: AxiomId) -> Question {
        Question::new(&mut self.signature, axiom, self.ontology.inclusions_of(axiom))
    }

    /// Whether a triple between names follows: a subclass, a subproperty, an equivalent class, a type, another name or a relation.
    pub fn question_about(&mut self, [subject, predicate, object]: Triple) -> Question {
        if predicate == vocab::SUB_PROPERTY_OF {
            return Question::new(&mut self.signature, 0, [Inclusion::Property([subject].into(), object)].iter());
        }
        let classes = self.signature.classes.to_mut();
        let (sub, sup) = match predicate {
            vocab::SUB_CLASS_OF | vocab::EQUIVALENT_CLASS => (Class::Named(subject), Class::Named(object)),
            vocab::TYPE => (Class::One(subject), Class::Named(object)),
            vocab::SAME_AS => (Class::One(subject), Class::One(object)),
            _ => (Class::One(subject), Class::Some(predicate, classes.intern(Class::One(object)))),
        };
        let (sub, sup) = (classes.intern(sub), classes.intern(sup));
        let said = [Inclusion::Class(sub, sup), Inclusion::Class(sup, sub)];
        Question::new(
            &mut self.signature,
            0,
            said.iter().take(if predicate == vocab::EQUIVALENT_CLASS { 2 } else { 1 }),
        )
    }

    /// The inclusions that can lead to a contradiction, an empty class or the answer to a question.
    pub fn module<'i, 'q>(
        &self,
        inclusions: &[Asserted<'i>],
        questions: impl IntoIterator<Item = &'q Question>,
    ) -> Vec<Asserted<'i>> {
        let uses: Vec<Inclusion> = questions.into_iter().flat_map(Question::uses).collect();
        module(&self.signature, inclusions, &Vec::from_iter(&uses), Request::default())
    }

    fn misuses(&self, inclusions: &[Asserted<'_>]) -> Vec<(AxiomId, Construct)> {
        let misuses = &self.signature.declarations.misuses;
        inclusions.iter().filter_map(|said| Some((said.0, *misuses.get(&said.0)?))).collect()
    }

    /// What was noted on the way, and the axioms that cannot be used in full, whether or not they matter.
    pub fn warnings(&self, inclusions: &[Asserted<'_>]) -> Vec<String> {
        let mut unused = el::gaps(&self.signature, inclusions);
        if self.logic == Logic::Dl || (self.logic == Logic::Auto && !unused.is_empty()) {
            unused = dl::gaps(&self.signature, inclusions).unwrap_or_default();
        }
        unused.extend(self.misuses(inclusions));
        unused.sort_unstable();
        [
            self.ontology.warnings.clone(),
            self.ontology.count_unused(unused),
            self.notes.borrow().iter().cloned().collect(),
        ]
        .concat()
    }

    /// `None` if the inclusions are inconsistent. They should be a module, since what does not matter may still cost.
    fn solve(
        &self,
        inclusions: &[Asserted<'_>],
        request: Request<'_>,
        asked: &[&Subsumption],
    ) -> Result<Option<Findings>> {
        let tests: Vec<_> = asked
            .iter()
            .flat_map(|own| [Inclusion::Class(Classes::NOTHING, own.sub), Inclusion::Class(own.sup, Classes::THING)])
            .map(|test| (0, test))
            .collect();
        let is_in_el = || {
            request.properties.is_empty()
                && el::gaps(&self.signature, &Vec::from_iter(inclusions.iter().copied().chain(&tests))).is_empty()
        };
        let by_el = || self.by_el(inclusions, request, asked);
        let quick = match self.logic {
            Logic::El => Some(Findings { has_gaps: !is_in_el(), ..by_el()? }),
            Logic::Auto if is_in_el() => Some(by_el()?).filter(|found| !found.is_doubtful || found.clash.is_some()),
            _ => None,
        };
        let is_misused = !self.misuses(inclusions).is_empty();
        let mut found = quick.map(Ok).unwrap_or_else(|| {
            let classes = Vec::from_iter(request.classes.iter().copied().chain(asked.iter().map(|own| own.exceptions)));
            let mut found =
                dl::solve(&self.signature, inclusions, Request { classes: &classes, ..request }, &self.search)?;
            // The EL classifier needs none of DL's restrictions, and little time, so it may know more.
            if found.clash.is_none() && (found.has_gaps || is_misused || found.stop.is_some()) {
                let more = by_el();
                let more = found.absorb(more)?.unwrap_or_default();
                more.subsumers
                    .into_iter()
                    .for_each(|(class, above)| found.subsumers.entry(class).or_default().extend(above));
                found.clash = more.clash;
            }
            Result::<_>::Ok(found)
        })?;
        if let Some(culprit) = found.clash {
            self.culprit.set(culprit);
            return Ok(None);
        }
        found.has_gaps |= is_misused;
        if found.has_gaps || found.is_doubtful || found.stop.is_some() {
            self.is_complete.set(false);
        }
        self.note(&found);
        Ok(Some(found))
    }

    fn note(&self, found: &Findings) {
        let mut notes = self.notes.borrow_mut();
        notes.extend(found.is_doubtful.then(|| match self.logic {
            Logic::El => "some values have a datatype that OWL 2 does not define, and were not compared".into(),
            _ => "some strings are restricted by patterns and lengths that are too hard to compare".into(),
        }));
        self.is_late.set(self.is_late.get() || matches!(found.stop, Some(annolog_core::Error::TimedOut)));
        notes.extend(found.stop.as_ref().map(|limit| match limit {
            annolog_core::Error::TimedOut if self.is_timed_out() => "the DL reasoner was stopped before its end".into(),
            annolog_core::Error::TimedOut => "the DL reasoner gave up after ten minutes".into(),
            other => other.to_string(),
        }));
    }

    fn by_el(&self, inclusions: &[Asserted<'_>], request: Request<'_>, asked: &[&Subsumption]) -> Result<Findings> {
        let subs = Vec::from_iter(
            request.classes.iter().chain(request.individuals).copied().chain(asked.iter().map(|own| own.sub)),
        );
        let sups = Vec::from_iter(asked.iter().map(|own| own.sup));
        let mut classified = match el::classify(&self.signature, inclusions, &subs, &sups)? {
            Ok(classified) => classified,
            Err(culprit) => return Ok(Findings { clash: Some(culprit), ..Findings::default() }),
        };
        for own in asked {
            if [own.sup, Classes::NOTHING].iter().any(|class| classified.subsumers[&own.sub].contains(class)) {
                classified.subsumers.entry(own.exceptions).or_default().insert(Classes::NOTHING);
            }
        }
        Ok(Findings {
            subsumers: classified.subsumers,
            is_doubtful: classified.is_doubtful,
            has_model: true,
            ..Findings::default()
        })
    }

    /// `None` if the inclusions are inconsistent.
    pub fn answer(&self, inclusions: &[Asserted<'_>], request: Request<'_>) -> Result<Option<Findings>> {
        self.solve(&module(&self.signature, inclusions, &[], request), request, &[])
    }

    /// Those of the classes that can have no member. `None` if the inclusions are inconsistent.
    pub fn empty(&self, inclusions: &[Asserted<'_>], classes: &[ClassId]) -> Result<Option<Vec<ClassId>>> {
        let found = self.answer(inclusions, Request { classes, ..Request::default() })?;
        Ok(found.map(|found| classes.iter().copied().filter(|&class| found.is_empty(class)).collect()))
    }

    /// A second opinion on inclusions that were found consistent, with a member possible in each of the classes. It
    /// builds a model and reads each axiom in it. An answer that is incomplete anyway gets none.
    pub fn confirms(&self, inclusions: &[Asserted<'_>], inhabited: &[ClassId]) -> Result<bool> {
        if self.has_given_up() || !self.is_complete.get() || !self.misuses(inclusions).is_empty() {
            return Ok(true);
        }
        let holds = |classes: &[ClassId]| {
            Result::<_>::Ok(dl::has_checked_model(&self.signature, inclusions, classes, &self.search)? != Some(false))
        };
        // Only nominals can keep the classes from having their members in one model.
        let is_joint = holds(inhabited)?;
        if is_joint || inhabited.len() < 2 {
            return Ok(is_joint);
        }
        inhabited.chunks(1).try_fold(true, |all, class| Ok(all && holds(class)?))
    }

    pub fn follows(&self, inclusions: &[Asserted<'_>], question: &Question) -> Result<bool> {
        Ok(self.which_follow(inclusions, &[question])?[0])
    }

    pub fn which_follow(&self, inclusions: &[Asserted<'_>], questions: &[&Question]) -> Result<Vec<bool>> {
        let asked = Vec::from_iter(questions.iter().flat_map(|question| &question.subsumptions));
        let found = match asked.is_empty() {
            true => Some(Findings::default()),
            false => self.solve(&self.module(inclusions, questions.iter().copied()), Request::default(), &asked)?,
        };
        let Some(found) = found else { return Ok(vec![true; questions.len()]) };
        let follows = |question: &&Question| {
            let mut holds = question.subsumptions.iter().all(|own| found.is_empty(own.exceptions));
            for assertions in &question.counterexamples {
                let all = || Vec::from_iter(inclusions.iter().copied().chain(assertions));
                holds = holds && self.answer(&all(), Request::default())?.is_none();
            }
            Ok(holds)
        };
        questions.iter().map(follows).collect()
    }
}
