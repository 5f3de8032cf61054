//! The axioms behind what the classifier derives, so few that none can be left out.

use super::judge::minimal;
use super::{Clash, judge::Judge};
use crate::error::{Error, Result};
use annolog_core::facts::Input;
use annolog_core::model::Id;
use annolog_owl::el::{self, Asserted, Signature};
use annolog_owl::ontology::{AxiomId, Class, ClassId, Classes, Ontology};
use rustc_hash::FxHashSet;
use std::cell::Cell;

/// How many inclusions the classifier may read to justify the empty classes of one report.
const EFFORT: usize = 20_000_000;

pub(crate) struct Justification {
    pub ontology: Ontology,
    pub asked: AxiomId,
    /// `None` if the classifier does not derive it.
    pub axioms: Option<Vec<AxiomId>>,
    pub warnings: Vec<String>,
}

pub(crate) fn justify(input: &Input, turtle: &str) -> Result<Justification> {
    let (mut ontology, asked, was_stated) = super::read_with_axiom(input, turtle)?;
    let mut warnings = ontology.warnings.clone();
    if ontology.axioms[asked as usize].uncertain.is_none() {
        if was_stated {
            return Ok(Justification { ontology, asked, axioms: Some(vec![asked]), warnings });
        }
        // This keeps the question out of the certain axioms.
        ontology.add_uncertain(asked, ontology.input.documents.len() as u32 - 1);
    }
    let (mut signature, certain) = (Signature::new(&ontology), ontology.certain_inclusions());
    let tests = signature.tests(&ontology, asked);
    if el::classify(&signature, &certain, &[], &[])?.is_none() {
        let chain = Judge::new(&ontology, [].into_iter()).certain_clash()?.unwrap_or_default();
        return Err(Error::Unsatisfiable(Box::new(Clash::certain(&ontology, &chain))));
    }
    let axioms = tests.as_ref().map_or(Ok(None), |tests| behind(&signature, &certain, tests, &Cell::new(0)))?;
    if axioms.is_none() {
        warnings.extend(tests.is_none().then(|| "the question is outside what the classifier can tell".into()));
        warnings.extend(ontology.count_unused(el::gaps(&signature, &certain)));
    }
    Ok(Justification { ontology, asked, axioms, warnings })
}

/// For each class in turn, for as long as the effort and the interrupt allow.
pub(super) fn behind_empty_classes(ontology: &Ontology, classes: &[Id]) -> Vec<Vec<AxiomId>> {
    let (signature, certain, effort) = (Signature::new(ontology), ontology.certain_inclusions(), Cell::new(0));
    let named = ontology
        .classes
        .iter()
        .filter_map(|(id, class)| if let Class::Named(name) = *class { Some((name, id)) } else { None });
    let ids: rustc_hash::FxHashMap<Id, ClassId> = named.collect();
    let affordable = classes.iter().take_while(|_| effort.get() < EFFORT);
    affordable
        .map_while(|name| behind(&signature, &certain, &[(ids[name], Classes::NOTHING)], &effort).ok())
        .map(Option::unwrap_or_default)
        .collect()
}

/// The axioms that make each test's first class a subclass of its second, if `inclusions` do.
fn behind(
    signature: &Signature<'_>,
    inclusions: &[Asserted<'_>],
    tests: &[(ClassId, ClassId)],
    effort: &Cell<usize>,
) -> Result<Option<Vec<AxiomId>>> {
    let (subs, sups): (Vec<_>, Vec<_>) = tests.iter().copied().unzip();
    let module = el::module(signature, inclusions, &sups);
    effort.set(effort.get() + inclusions.len());
    let entail = |axioms: &[AxiomId]| {
        let axioms: FxHashSet<_> = axioms.iter().collect();
        let own: Vec<_> = module.iter().copied().filter(|said| axioms.contains(&said.0)).collect();
        effort.set(effort.get() + module.len() + signature.classes.len());
        Ok(el::classify(signature, &own, &subs, &sups)?.is_none_or(|classified| {
            tests.iter().all(|(sub, sup)| {
                [sup, &Classes::NOTHING].iter().any(|class| classified.subsumers[sub].contains(class))
            })
        }))
    };
    let mut all: Vec<_> = module.iter().map(|said| said.0).collect();
    all.dedup();
    if entail(&[])? {
        return Ok(Some(Vec::new()));
    } else if !entail(&all)? {
        return Ok(None);
    }
    let mut axioms = minimal(&[], &all, &entail)?;
    axioms.sort_unstable();
    Ok(Some(axioms))
}
