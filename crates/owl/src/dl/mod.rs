//! OWL 2 DL: SROIQ with keys, datatypes and DL-safe rules, under the direct semantics.
//!
//! [`normalize`] turns axioms into clauses over atoms. [`saturation`] derives what needs no choice, which for a Horn
//! ontology is everything. The [`tableau`] finds a model of the assertions, and then one for each question that is still
//! open. What a model lacks does not follow, and what it has without a choice does. [`classify`] tests only the rest.

mod classify;
mod clauses;
mod normalize;
mod roles;
mod saturation;
mod tableau;

use crate::el::Subsumers;
use crate::error::{Error, Result};
use crate::ontology::{Asserted, AxiomId, Class, ClassId, Classes, Construct};
use crate::signature::Signature;
use annolog_core::budget::Budget;
use annolog_core::interrupt::Interrupt;
use annolog_core::model::Id;
use classify::Classifier;
use normalize::Normalizer;
use rustc_hash::FxHashMap;

/// What to find out, beside whether the axioms are consistent.
#[derive(Clone, Copy, Default)]
pub struct Request<'a> {
    pub classes: &'a [ClassId],
    /// Without it, the only subsumer of `classes` that is looked for is `owl:Nothing`.
    pub wants_subsumers: bool,
    /// As classes of one. Their subsumers are their types and their other names.
    pub individuals: &'a [ClassId],
    /// The pairs of `individuals` that these relate are looked for.
    pub properties: &'a [Id],
}

/// All of it is true, even if it is not all that is true.
#[derive(Default)]
pub struct Findings {
    pub subsumers: FxHashMap<ClassId, Subsumers>,
    pub relations: Vec<(ClassId, Id, ClassId)>,
    /// Given if the axioms are inconsistent, with the individual that the clash was near, if any.
    pub clash: Option<Option<ClassId>>,
    /// The search for a contradiction came to its end.
    pub(crate) has_model: bool,
    /// Some axiom was not used in full.
    pub has_gaps: bool,
    /// Some values could not be compared or counted.
    pub is_doubtful: bool,
    /// The limit of time or memory that ended the work.
    pub stop: Option<annolog_core::Error>,
}

impl Findings {
    /// This can hold even if the work on the rest of the request was stopped.
    pub fn is_surely_consistent(&self) -> bool {
        self.has_model && !self.has_gaps && !self.is_doubtful
    }

    pub fn is_empty(&self, class: ClassId) -> bool {
        self.subsumers.get(&class).is_some_and(|above| above.contains(&Classes::NOTHING))
    }

    /// Notes a limit that was met. Any other error stays one.
    pub(crate) fn absorb<T>(&mut self, result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(Error::Core(limit @ (annolog_core::Error::TimedOut | annolog_core::Error::OverBudget { .. }))) => {
                self.stop = Some(limit);
                Ok(None)
            }
            other => other.map(Some),
        }
    }
}

/// The axioms that cannot be used in full.
pub fn gaps(signature: &Signature<'_>, inclusions: &[Asserted<'_>]) -> Result<Vec<(AxiomId, Construct)>> {
    let classes = &*signature.classes;
    let is_plain = |said: &Asserted<'_>| {
        said.1.assertion(classes).is_some_and(|(_, class)| {
            classes.depth(class) < 2
                && matches!(classes[class], Class::Named(_) | Class::Some(..))
                && classes.beyond_el(class, true).is_none()
        })
    };
    let schema: Vec<_> = inclusions.iter().copied().filter(|said| !is_plain(said)).collect();
    Normalizer::new(signature, &schema, true)?.gaps(&Budget::new(signature.interrupt, 1))
}

/// `search` ends the work early.
pub fn solve(
    signature: &Signature<'_>,
    inclusions: &[Asserted<'_>],
    request: Request<'_>,
    search: &Interrupt,
) -> Result<Findings> {
    let mut findings = Findings::default();
    let result = run(signature, inclusions, request, search, &mut findings);
    findings.absorb(result)?;
    Ok(findings)
}

/// Whether the tableau finds a model with a member in each of the classes, and that model bears checking against the
/// axioms. `None` if it cannot use all of them.
pub fn has_checked_model(
    signature: &Signature<'_>,
    inclusions: &[Asserted<'_>],
    inhabited: &[ClassId],
    search: &Interrupt,
) -> Result<Option<bool>> {
    let (mut normalizer, budget) = (Normalizer::new(signature, inclusions, false)?, Budget::new(search, 2));
    let witnesses = Vec::from_iter(inhabited.iter().map(|&class| (class, normalizer.witness(class))));
    let vocabulary = normalizer.vocabulary();
    let (mut clauses, gaps) = normalizer.finish(&budget)?;
    if !gaps.is_empty() {
        return Ok(None);
    }
    saturation::saturate(&mut clauses, &[], &budget)?;
    let mut tableau = tableau::Tableau::new(&clauses, &budget)?;
    Ok(Some(tableau.complete()? && tableau.interpretation(vocabulary, &witnesses).satisfies(signature, inclusions)?))
}

fn run(
    signature: &Signature<'_>,
    inclusions: &[Asserted<'_>],
    request: Request<'_>,
    search: &Interrupt,
    findings: &mut Findings,
) -> Result<()> {
    search.check()?;
    let mut normalizer =
        Normalizer::new(signature, inclusions, request.wants_subsumers || !request.individuals.is_empty())?;
    let atoms: Vec<_> = request.classes.iter().map(|&class| normalizer.class(class)).collect();
    let individuals: Vec<_> = request.individuals.iter().map(|&class| (class, normalizer.individual(class))).collect();
    let (probe, marks) = normalizer.probe(request.properties);
    let (mut clauses, gaps) = normalizer.finish(&Budget::new(search, 1))?;
    findings.has_gaps = !gaps.is_empty();
    let saturated = saturation::saturate(&mut clauses, &atoms, &Budget::new(search, 1))?;
    for (&class, own) in request.classes.iter().zip(&saturated) {
        findings.subsumers.insert(class, classify::names(&clauses, own.atoms.iter().copied()));
    }

    // The model of the assertions may be held twice.
    let budget = Budget::new(search, 2);
    let report = |done, total| signature.on_progress.iter().for_each(|tell| tell(done, total));
    report(0, 0);
    let mut tableau = tableau::Tableau::new(&clauses, &budget)?;
    if !tableau.complete()? {
        findings.clash = Some(clauses.abox.names.get(&tableau.focus).copied());
        return Ok(());
    }
    findings.has_model = true;
    findings.is_doubtful = tableau.is_doubtful;
    let mut classifier = Classifier::new(&clauses, &budget, tableau, &report);
    let result = classifier.place_classes(request, &atoms, &saturated, findings);
    findings.absorb(result)?;
    let result = classifier.place_individuals(&individuals, findings);
    findings.absorb(result)?;
    let marks = marks.into_iter().zip(request.properties.iter().copied()).collect();
    classifier.relate(&individuals, probe, &marks, findings)?;
    findings.is_doubtful |= classifier.is_doubtful();
    Ok(())
}
