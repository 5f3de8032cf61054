use super::{Analysis, Axiom, CheckOptions, warnings};
use crate::error::Result;
use annolog_core::facts::Input;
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
    let ontology = super::read_ontology(&input)?;
    let graphic = Graphic::new(&ontology);
    let analysis = Analysis::new(&ontology, &graphic, options, deadline, None)?;
    let dropped = analysis.repair(&ontology.uncertain.iter().map(|axiom| axiom.cost).collect::<Vec<_>>())?;

    let dropped = dropped.iter().map(|&index| &ontology.uncertain[index as usize]);
    Ok(Repair {
        dropped: dropped.map(|uncertain| (Axiom::of(&ontology, uncertain.axiom), uncertain.cost)).collect(),
        is_complete: analysis.is_complete(),
        warnings: warnings(&ontology, &graphic),
    })
}
