//! OWL's own syntaxes, and OBO. The triples are mapped back to axioms, as trees of the functional syntax, and each
//! writer spells those. A triple that ends up in no axiom is counted.

mod axioms;
mod expressions;
mod functional;
mod manchester;
mod obo;
mod sorts;
mod xml;

pub(super) use {
    functional::write as functional, manchester::write as manchester, obo::write as obo, xml::write as xml,
};

use super::speller::Speller;
use super::{Dataset, counted};
use annolog_core::model::Id;
use std::{fmt, io};

/// What a name stands for. The first three are properties.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Sort {
    Object,
    Data,
    Annotation,
    Class,
    Datatype,
    Individual,
    /// An IRI that is no entity, such as an annotation's subject.
    Iri,
    Variable,
}

impl Sort {
    fn keyword(self) -> &'static str {
        [
            "ObjectProperty",
            "DataProperty",
            "AnnotationProperty",
            "Class",
            "Datatype",
            "NamedIndividual",
            "IRI",
            "Variable",
        ][self as usize]
    }
}

/// The rank comes first, so that the order of trees is stable.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Term {
    rank: u32,
    id: Id,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Node {
    Name(Sort, Term),
    /// A literal, or an anonymous individual.
    Value(Term),
    Count(u64),
    Call(Call),
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Call {
    /// With `#` in the place of `Object`, `Data` or `Annotation`.
    name: &'static str,
    sort: Sort,
    parts: Box<[Node]>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Annotation {
    property: Term,
    value: Node,
    nested: Vec<Annotation>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Axiom {
    /// The name that it is chiefly about.
    owner: Option<Term>,
    /// Declarations come first, and then annotations.
    phase: u8,
    call: Call,
    annotations: Vec<Annotation>,
}

#[derive(Default)]
pub(super) struct Ontology {
    /// Its IRI, and its version's.
    names: Vec<Id>,
    imports: Vec<Term>,
    annotations: Vec<Annotation>,
    /// Sorted.
    axioms: Vec<Axiom>,
}

impl Call {
    fn new(name: &'static str, sort: Sort, parts: impl Into<Box<[Node]>>) -> Self {
        Self { name, sort, parts: parts.into() }
    }

    fn visit(&self, visit: &mut dyn FnMut(Sort, Term)) {
        self.parts.iter().for_each(|part| part.visit(visit));
    }
}

/// Its name in the functional syntax.
impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = match self.sort {
            Sort::Data | Sort::Datatype => "Data",
            Sort::Annotation => "Annotation",
            _ => "Object",
        };
        self.name
            .split_once('#')
            .map_or([self.name, "", ""], |own| [own.0, kind, own.1])
            .into_iter()
            .try_for_each(|own| f.write_str(own))
    }
}

impl Node {
    fn call(name: &'static str, sort: Sort, parts: impl Into<Box<[Self]>>) -> Self {
        Self::Call(Call::new(name, sort, parts))
    }

    /// A call's name and parts, to match on.
    fn form(&self) -> (&'static str, &[Self]) {
        if let Self::Call(call) = self { (call.name, &call.parts) } else { ("", &[]) }
    }

    fn visit(&self, visit: &mut dyn FnMut(Sort, Term)) {
        match self {
            &Self::Name(sort, term) => visit(sort, term),
            Self::Call(call) => call.visit(visit),
            _ => {}
        }
    }
}

fn visit_properties(annotations: &[Annotation], visit: &mut dyn FnMut(Sort, Term)) {
    for annotation in annotations {
        visit(Sort::Annotation, annotation.property);
        visit_properties(&annotation.nested, visit);
    }
}

impl Axiom {
    /// Each name in it and in its annotations, but for their values.
    fn visit(&self, visit: &mut dyn FnMut(Sort, Term)) {
        self.call.visit(visit);
        visit_properties(&self.annotations, visit);
    }
}

impl Ontology {
    fn by_owner(&self) -> impl Iterator<Item = &[Axiom]> {
        self.axioms.chunk_by(|a, b| a.owner == b.owner)
    }
}

/// It gives a warning for each kind of thing that it could not write.
type Writer = fn(&Ontology, &Speller<'_>, &mut dyn io::Write) -> io::Result<Vec<String>>;

pub(super) fn write(dataset: &mut Dataset, syntax: &str, writer: Writer, out: &mut dyn io::Write) -> io::Result<()> {
    dataset.state_mappings();
    dataset.flatten(syntax);
    let speller = Speller::new(dataset);
    let (ontology, lost) = axioms::read(dataset, &speller);
    let example = lost.iter().min_by_key(|triple| triple.map(|id| speller.rank(id)));
    let lost = example.map(|&triple| {
        let example = dataset.prefixes.triple(&dataset.terms, triple);
        let example = &example[..example.floor_char_boundary(200)];
        format!("{} left out, since {syntax} cannot say it, such as {example}", counted(lost.len(), "triple"))
    });
    let warnings = writer(&ontology, &speller, out)?;
    dataset.warnings.extend(lost.into_iter().chain(warnings));
    Ok(())
}
