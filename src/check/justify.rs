//! The axioms behind an entailment or an empty class.

use super::CheckOptions;
use super::analysis::certain_clash;
use super::empty::Empty;
use crate::error::Result;
use annolog_core::facts::Input;
use annolog_owl::ontology::{AxiomId, Ontology};
use annolog_owl::{Justifier, Prover, Question};

/// How many inclusions the reasoner may read to justify the empty classes of one report.
const EFFORT: usize = 2_000_000;

pub(crate) struct Justification {
    pub ontology: Ontology,
    pub asked: AxiomId,
    /// `None` if it was not found to follow.
    pub axioms: Option<Vec<AxiomId>>,
    /// False if it may follow even so.
    pub is_decided: bool,
    pub warnings: Vec<String>,
}

pub(crate) fn justify(input: &Input, turtle: &str, options: &CheckOptions) -> Result<Justification> {
    let (deadline, input) = options.start(input);
    let (mut ontology, asked, was_stated) = options.read_with_axiom(&input, turtle)?;
    if ontology.axioms[asked as usize].uncertain.is_none() {
        if was_stated {
            let warnings = ontology.warnings.clone();
            return Ok(Justification { ontology, asked, axioms: Some(vec![asked]), is_decided: true, warnings });
        }
        // This keeps the question out of the certain axioms.
        ontology.add_uncertain(asked, ontology.input.documents.len() as u32 - 1);
    }
    let (mut prover, certain) = (Prover::new(&ontology, options.logic, deadline), ontology.certain_inclusions());
    let question = prover.question(asked);
    if prover.follows(&certain, &Question::contradiction())? {
        return certain_clash(&prover);
    }
    let follows = ontology.inclusions_of(asked).next().is_some() && prover.follows(&certain, &question)?;
    let is_decided = follows || prover.take_completeness();
    let module = prover.module(&certain, [&question]);
    let mut axioms = follows.then(|| Justifier::new(&prover, &module).justify(&[], &question)).transpose()?;
    axioms.iter_mut().for_each(|axioms| axioms.sort_unstable());
    let warnings =
        if is_decided { ontology.warnings.clone() } else { prover.warnings(&Vec::from_iter(&ontology.inclusions)) };
    Ok(Justification { ontology, asked, axioms, is_decided, warnings })
}

/// For each in turn, for as long as the effort, the timeout and the interrupt allow.
pub(super) fn behind_empty(ontology: &Ontology, options: &CheckOptions, empty: &[Empty]) -> Vec<Vec<AxiomId>> {
    if empty.is_empty() {
        return Vec::new();
    }
    let mut prover = Prover::new(ontology, options.logic, options.deadline());
    let classes = Vec::from_iter(empty.iter().map(|own| own.class.unwrap_or_else(|| prover.subjects(own.name))));
    let module = prover.module(&ontology.certain_inclusions(), []);
    let justifier = Justifier::new(&prover, &module);
    let affordable = classes.into_iter().take_while(|_| justifier.effort.get() < EFFORT);
    let found = affordable
        .map_while(|class| justifier.justify(&[], &Question::emptiness(class)).ok().filter(|_| !prover.has_given_up()));
    let mut sets = Vec::from_iter(found);
    sets.iter_mut().for_each(|set| set.sort_unstable());
    sets
}
