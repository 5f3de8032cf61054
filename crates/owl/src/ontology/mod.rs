//! The OWL axioms of the input, and how uncertain each is.

mod axioms;
mod classes;
mod text;
mod uncertainty;

pub use classes::{Class, ClassId, Classes};
pub use uncertainty::{Constraint, Uncertain};

use crate::error::Result;
use annolog_core::facts::{Input, Reifiers, Statements};
use annolog_core::graph::Graph;
use annolog_core::model::{Id, Triple, vocab};
use std::collections::BTreeMap;

/// A position in `Ontology::axioms`.
pub type AxiomId = u32;

/// A kind of axiom or construct, as messages name it.
pub type Construct = &'static str;

/// An axiom is known by its main triple.
pub struct Axiom {
    pub triple: Triple,
    /// Its position in `Ontology::uncertain`, unless it is certain.
    pub uncertain: Option<u32>,
}

/// One thing that an axiom says.
pub enum Inclusion {
    Class(ClassId, ClassId),
    Disjoint(Box<[ClassId]>),
    /// A chain of properties, and one that includes it.
    Property(Box<[Id]>, Id),
    Range(Id, ClassId),
    /// Something outside OWL 2 EL. Unless it `can_clash`, it only relates more pairs by properties.
    Other {
        construct: Construct,
        can_clash: bool,
    },
}

pub struct Ontology {
    pub input: Input,
    /// The triples of step 0, whatever their bounds.
    pub graph: Graph,
    pub classes: Classes,
    pub axioms: Vec<Axiom>,
    /// The triples that spell an axiom again.
    pub copies: rustc_hash::FxHashMap<Triple, AxiomId>,
    /// In the order of their axioms.
    pub inclusions: Vec<(AxiomId, Inclusion)>,
    pub uncertain: Vec<Uncertain>,
    pub constraints: Vec<Constraint>,
    pub warnings: Vec<String>,
}

/// It leaves an answer incomplete as an unused axiom does, but has a warning of its own.
const MISSING_IMPORT: Construct = "an owl:imports of a missing ontology";

impl Ontology {
    /// The input must have what it imports.
    pub fn read(input: Input) -> Result<Self> {
        let missing = input.missing_imports.iter().map(|import| import.0).collect();
        let statements = Statements::read(&input)?;
        let mut graph = statements.plain.clone();
        let holding = statements.facts.iter().filter(|fact| fact.span.contains(0));
        graph.set_all(holding.map(|fact| (fact.triple, annolog_core::model::Bound::TRUE)).collect());
        let marks = uncertainty::Marks::read(&input, &statements, &mut Reifiers::new(input.asserted(), &input.terms))?;
        graph.set_all(marks.triples().map(|triple| (triple, annolog_core::model::Bound::TRUE)).collect());

        let is_named = |&property: &Id| {
            graph.has_match([Some(property), None, None]) || graph.has_match([None, None, Some(property)])
        };
        let empty: Vec<_> =
            [vocab::BOTTOM_OBJECT_PROPERTY, vocab::BOTTOM_DATA_PROPERTY].into_iter().filter(is_named).collect();
        graph.set_all(
            empty
                .into_iter()
                .map(|property| ([property, vocab::DOMAIN, vocab::NOTHING], annolog_core::model::Bound::TRUE))
                .collect(),
        );

        let mut ontology = Self {
            copies: Default::default(),
            input,
            graph,
            classes: Classes::default(),
            axioms: Vec::new(),
            inclusions: Vec::new(),
            uncertain: Vec::new(),
            constraints: Vec::new(),
            warnings: statements.warnings,
        };
        let copies = axioms::read(&mut ontology, missing);
        marks.apply(&mut ontology, &copies)?;
        Ok(Self { copies, ..ontology })
    }

    pub fn certain_inclusions(&self) -> Vec<&(AxiomId, Inclusion)> {
        self.inclusions.iter().filter(|(axiom, _)| self.axioms[*axiom as usize].uncertain.is_none()).collect()
    }

    pub fn inclusions_of(&self, axiom: AxiomId) -> impl Iterator<Item = &Inclusion> {
        let start = self.inclusions.partition_point(|(owner, _)| *owner < axiom);
        self.inclusions[start..].iter().take_while(move |(owner, _)| *owner == axiom).map(|(_, inclusion)| inclusion)
    }

    /// One warning for each kind of axiom that a command could not use in full.
    pub fn count_unused(&self, unused: impl IntoIterator<Item = (AxiomId, Construct)>) -> Vec<String> {
        let mut kinds: BTreeMap<Construct, Vec<AxiomId>> = BTreeMap::new();
        unused.into_iter().for_each(|(axiom, construct)| kinds.entry(construct).or_default().push(axiom));
        kinds.remove(MISSING_IMPORT);
        let describe = |(construct, mut axioms): (Construct, Vec<AxiomId>)| {
            axioms.dedup();
            let count = if axioms.len() == 1 { "1 axiom".into() } else { format!("{} axioms", axioms.len()) };
            format!(
                "{count} with {construct} not used in full, such as {} ({})",
                self.brief(axioms[0]),
                self.file(axioms[0])
            )
        };
        kinds.into_iter().map(describe).collect()
    }
}
