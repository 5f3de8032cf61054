//! The OWL axioms of the input, and how uncertain each is.

mod axioms;
mod classes;
mod declarations;
mod expressions;
mod manchester;
pub mod rules;
mod text;
mod uncertainty;

pub use classes::{Class, ClassId, Classes, Role};
pub use declarations::Declarations;
pub use uncertainty::{Constraint, Uncertain};

use crate::error::Result;
use annolog_core::facts::{Fact, Input, Reifiers, Statements};
use annolog_core::graph::Graph;
use annolog_core::model::{Bound, Id, Kind, Triple, vocab};
use rustc_hash::FxHashSet;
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

/// One thing that an axiom says. The variants up to `Range` are those that the EL classifier uses.
#[derive(Clone)]
pub enum Inclusion {
    Class(ClassId, ClassId),
    Disjoint(Box<[ClassId]>),
    /// A chain of properties, and one that includes it.
    Property(Box<[Id]>, Id),
    Range(Id, ClassId),
    /// The same as `Property`, with an inverse or a top property in it.
    Roles(Box<[Role]>, Role),
    DisjointRoles(Box<[Role]>),
    Functional(Role),
    Key(ClassId, Box<[Role]>),
    /// A datatype, and the data range that defines it.
    Datatype(ClassId, ClassId),
    Rule(Box<rules::Rule>),
    /// What cannot be read as OWL 2 DL.
    Unread(Construct),
}

/// An inclusion, with the axiom that says it.
pub type Asserted<'a> = &'a (AxiomId, Inclusion);

impl Inclusion {
    /// Why the EL classifier passes over it.
    pub fn beyond_el(&self) -> Option<Construct> {
        Some(match self {
            Self::Class(..) | Self::Disjoint(_) | Self::Property(..) | Self::Range(..) => return None,
            Self::Roles(chain, sup) if chain[..] == [sup.inverse()] => "owl:SymmetricProperty",
            Self::Roles(chain, sup) => chain.iter().chain([sup]).find_map(|role| role.beyond_el())?,
            Self::DisjointRoles(roles) if roles[1..] == [roles[0].inverse()] => "owl:AsymmetricProperty",
            Self::DisjointRoles(_) => "disjoint properties",
            Self::Functional(role) if role.is_inverse => "owl:InverseFunctionalProperty",
            Self::Functional(_) => "owl:FunctionalProperty",
            Self::Key(..) => "owl:hasKey",
            Self::Datatype(..) => "a datatype definition",
            Self::Rule(_) => "a SWRL rule",
            Self::Unread(construct) => construct,
        })
    }

    /// An individual, and a class that it is said to be in.
    pub fn assertion(&self, classes: &Classes) -> Option<(ClassId, ClassId)> {
        let &Self::Class(sub, sup) = self else { return None };
        (matches!(classes[sub], Class::One(_)) && !classes.is_data(sub)).then_some((sub, sup))
    }

    /// Its class expressions, each with whether it is concluded rather than tested.
    pub fn sides(&self) -> impl Iterator<Item = (ClassId, bool)> {
        let (tested, concluded) = match self {
            Self::Class(sub, sup) | Self::Datatype(sub, sup) => (std::slice::from_ref(sub), Some(*sup)),
            Self::Disjoint(members) => (&members[..], None),
            Self::Key(class, _) => (std::slice::from_ref(class), None),
            Self::Range(_, range) => (&[][..], Some(*range)),
            _ => (&[][..], None),
        };
        let of_rule = if let Self::Rule(rule) = self { rule.classes() } else { Vec::new() };
        tested.iter().map(|&class| (class, false)).chain(concluded.map(|class| (class, true))).chain(of_rule)
    }

    /// The properties that it names outside its class expressions, in the same way.
    pub fn properties(&self) -> impl Iterator<Item = (Id, bool)> {
        let (names, roles, concluded): (&[Id], &[Role], _) = match self {
            Self::Property(chain, sup) => (chain, &[], Some(*sup)),
            Self::Range(property, _) => (std::slice::from_ref(property), &[], None),
            Self::Roles(chain, sup) => (&[], chain, Some(sup.name)),
            Self::DisjointRoles(roles) | Self::Key(_, roles) => (&[], roles, None),
            Self::Functional(role) => (&[], std::slice::from_ref(role), None),
            _ => (&[], &[], None),
        };
        let tested = names.iter().copied().chain(roles.iter().map(|role| role.name));
        let of_rule = if let Self::Rule(rule) = self { rule.properties() } else { Vec::new() };
        tested.map(|name| (name, false)).chain(concluded.map(|name| (name, true))).chain(of_rule)
    }
}

pub struct Ontology {
    pub input: Input,
    /// The triples of step 0, whatever their bounds.
    pub graph: Graph,
    pub classes: Classes,
    pub declarations: Declarations,
    pub axioms: Vec<Axiom>,
    /// In the order of their axioms.
    pub inclusions: Vec<(AxiomId, Inclusion)>,
    pub uncertain: Vec<Uncertain>,
    pub constraints: Vec<Constraint>,
    pub warnings: Vec<String>,
}

pub const RULE: Construct = "a SWRL rule that has built-ins";
/// It leaves an answer incomplete as an unused axiom does, but has a warning of its own.
const MISSING_IMPORT: Construct = "an owl:imports of a missing ontology";

impl Ontology {
    /// The input must have what it imports.
    pub fn read(input: Input) -> Result<Self> {
        let statements = Statements::read(&input)?;
        Self::of(input, &statements, |fact| fact.span.contains(0))
    }

    /// It has the plain triples, and those of the facts that are wanted.
    pub fn of(input: Input, statements: &Statements, is_wanted: fn(&Fact) -> bool) -> Result<Self> {
        let missing = input.missing_imports.iter().map(|import| import.0).collect();
        let mut graph = statements.plain.clone();
        let holding = statements.facts.iter().filter(|fact| is_wanted(fact));
        graph.set_all(holding.map(|fact| (fact.triple, Bound::TRUE)).collect());
        let marks = uncertainty::Marks::read(&input, statements, &mut Reifiers::new(input.asserted(), &input.terms))?;
        graph.set_all(marks.triples().map(|triple| (triple, Bound::TRUE)).collect());

        let is_named = |&property: &Id| {
            graph.has_match([Some(property), None, None]) || graph.has_match([None, None, Some(property)])
        };
        let empty: Vec<_> =
            [vocab::BOTTOM_OBJECT_PROPERTY, vocab::BOTTOM_DATA_PROPERTY].into_iter().filter(is_named).collect();
        graph.set_all(
            empty.into_iter().map(|property| ([property, vocab::DOMAIN, vocab::NOTHING], Bound::TRUE)).collect(),
        );

        let mut ontology = Self {
            declarations: Declarations::read(&graph, &input.terms),
            input,
            graph,
            classes: Classes::default(),
            axioms: Vec::new(),
            inclusions: Vec::new(),
            uncertain: Vec::new(),
            constraints: Vec::new(),
            warnings: statements.warnings.clone(),
        };
        let copies = axioms::read(&mut ontology, missing);
        ontology.declarations.infer(&ontology.classes, &ontology.inclusions);
        marks.apply(&mut ontology, &copies)?;
        Ok(ontology)
    }

    pub fn certain_inclusions(&self) -> Vec<Asserted<'_>> {
        self.inclusions.iter().filter(|(axiom, _)| self.axioms[*axiom as usize].uncertain.is_none()).collect()
    }

    /// The named classes, but for `owl:Thing` and `owl:Nothing`.
    pub fn class_names(&self) -> impl Iterator<Item = (ClassId, Id)> {
        self.classes.iter().skip(2).filter_map(|(id, class)| match *class {
            Class::Named(name) if self.input.terms.kind(name) == Kind::Iri && !self.classes.is_data(id) => {
                Some((id, name))
            }
            _ => None,
        })
    }

    /// The named individuals, as classes of one.
    pub fn individual_names(&self) -> impl Iterator<Item = (ClassId, Id)> {
        self.classes.iter().filter_map(|(id, class)| match *class {
            Class::One(name) if self.input.terms.kind(name) == Kind::Iri => Some((id, name)),
            _ => None,
        })
    }

    /// The object and data properties, but for OWL's own.
    pub fn property_names(&self) -> Vec<Id> {
        let restricted = self.classes.iter().filter_map(|(_, class)| Some(class.restriction()?.0.name));
        let stated = self.inclusions.iter().flat_map(|said| said.1.properties()).map(|used| used.0);
        let names: FxHashSet<_> = restricted.chain(stated).chain(self.declarations.sorts.keys().copied()).collect();
        let is_own = |&name: &Id| self.input.terms.iri(name).is_some_and(|iri| !iri.starts_with(vocab::OWL));
        self.input.terms.sorted(names.into_iter().filter(is_own).collect())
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
