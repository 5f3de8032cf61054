use super::{Analysis, Axiom, CheckOptions};
use crate::error::Result;
use annolog_core::facts::Input;
use annolog_owl::Prover;
use annolog_owl::pgel::Graphic;

/// The cheapest set of uncertain axioms to drop for consistency.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Repair {
    /// Each axiom with its cost: its `an:weight`, else its stated lower bound, else 1.
    pub dropped: Vec<(Axiom, f64)>,
    /// False if axioms that could not be used might need more to be dropped.
    pub is_complete: bool,
    /// The axioms that could not be used, by kind, and other notes for the user.
    pub warnings: Vec<String>,
}

pub(crate) fn repair(input: &Input, options: &CheckOptions) -> Result<Repair> {
    let (deadline, input) = options.start(input);
    let ontology = options.read(&input)?;
    let prover = Prover::new(&ontology, options.logic, deadline);
    let mut analysis = Analysis::new(&prover, &Graphic::new(&ontology), options, deadline, Default::default())?;
    analysis.check_certain_axioms()?;
    let dropped = analysis.repair()?;

    let dropped = dropped.iter().map(|&index| &ontology.uncertain[index as usize]);
    Ok(Repair {
        dropped: dropped.map(|uncertain| (Axiom::of(&ontology, uncertain.axiom), uncertain.cost)).collect(),
        is_complete: prover.take_completeness(),
        warnings: prover.warnings(&Vec::from_iter(&ontology.inclusions)),
    })
}
