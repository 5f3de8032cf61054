//! Shapes as plain data. Their terms are those of the graph that they were read from.

use super::queries::Query;
use annolog_core::model::{DataValue, Id, Kind, Number, Pattern, vocab};
use annolog_program::{Comparison, Functions, Path};
use oxigraph::model::{LiteralRef, NamedNode, vocab::xsd};
use std::sync::Arc;

/// A position in `Shapes::all`.
pub type ShapeId = usize;

#[derive(Clone, Default)]
pub struct Shapes {
    pub all: Vec<Shape>,
    /// Those that the graph defines.
    pub functions: Functions,
    pub warnings: Vec<String>,
}

/// One that is deactivated has no targets and no constraints.
#[derive(Clone, Default)]
pub struct Shape {
    pub node: Id,
    pub path: Option<Path>,
    pub targets: Vec<Target>,
    pub constraints: Vec<Constraint>,
    /// `None` is `sh:Violation`.
    pub severity: Option<NamedNode>,
    pub messages: Vec<Id>,
}

#[derive(Clone)]
pub enum Target {
    Node(Id),
    Class(Id),
    SubjectsOf(Id),
    ObjectsOf(Id),
    Query(Query),
}

#[derive(Clone)]
pub struct Constraint {
    pub component: NamedNode,
    /// The property and the value that state it.
    pub parameter: [Id; 2],
    pub test: Test,
}

#[derive(Clone)]
pub enum Test {
    Class(Id),
    Datatype(NamedNode),
    NodeKind(&'static [Kind]),
    MinCount(usize),
    MaxCount(usize),
    /// The limit has to compare so with each value.
    Above(Comparison, Id),
    /// Each value has to compare so with the limit.
    Below(Comparison, Id),
    MinLength(usize),
    MaxLength(usize),
    /// With its text and its flags.
    Pattern(Arc<Pattern>, [String; 2]),
    LanguageIn(Vec<String>),
    UniqueLang,
    Equals(Id),
    Disjoint(Id),
    /// Each value has to compare so with each of the property's.
    LessThan(Comparison, Id),
    Not(ShapeId),
    /// Also `sh:node`.
    And(Vec<ShapeId>),
    Or(Vec<ShapeId>),
    Xone(Vec<ShapeId>),
    Property(ShapeId),
    /// It counts the values that conform to the first shape, and to none of the others.
    MinQualified(usize, Vec<ShapeId>),
    MaxQualified(usize, Vec<ShapeId>),
    /// The properties that are allowed, sorted.
    Closed(Vec<Id>),
    HasValue(Id),
    /// Sorted.
    In(Vec<Id>),
    Query(Query),
}

impl Test {
    /// The shapes that it asks values about, each with whether conforming can only help.
    pub fn shapes(&self) -> impl Iterator<Item = (ShapeId, bool)> {
        let (shapes, helping) = match self {
            Self::And(shapes) | Self::Or(shapes) => (&shapes[..], shapes.len()),
            Self::Property(shape) => (std::slice::from_ref(shape), 1),
            Self::Not(shape) => (std::slice::from_ref(shape), 0),
            Self::MinQualified(_, shapes) => (&shapes[..], 1),
            Self::Xone(shapes) | Self::MaxQualified(_, shapes) => (&shapes[..], 0),
            _ => (&[][..], 0),
        };
        shapes.iter().enumerate().map(move |(at, &shape)| (shape, at < helping))
    }
}

impl Shape {
    pub fn children(&self) -> impl Iterator<Item = (ShapeId, bool)> {
        self.constraints.iter().flat_map(|constraint| constraint.test.shapes())
    }

    /// Gives new ids to the terms that are compared with the data. Those that only reports use keep theirs.
    pub fn renumber(&mut self, new: &mut impl FnMut(Id) -> Id) {
        let mut terms = self.path.as_mut().map_or(Vec::new(), super::path::predicates);
        for target in &mut self.targets {
            match target {
                Target::Node(term) | Target::Class(term) | Target::SubjectsOf(term) | Target::ObjectsOf(term) => {
                    terms.push(term)
                }
                Target::Query(query) => terms.extend(query.arguments.iter_mut().map(|argument| &mut argument.1)),
            }
        }
        for constraint in &mut self.constraints {
            match &mut constraint.test {
                Test::Class(term) | Test::Equals(term) | Test::Disjoint(term) | Test::HasValue(term) => {
                    terms.push(term)
                }
                Test::Above(_, term) | Test::Below(_, term) | Test::LessThan(_, term) => terms.push(term),
                Test::Query(query) => terms.extend(query.arguments.iter_mut().map(|argument| &mut argument.1)),
                Test::Closed(members) | Test::In(members) => {
                    members.iter_mut().for_each(|member| *member = new(*member));
                    members.sort_unstable();
                }
                _ => {}
            }
        }
        terms.into_iter().for_each(|term| *term = new(*term));
    }
}

/// False if we know its datatype, and that has no such spelling.
pub fn is_well_formed(literal: LiteralRef<'_>) -> bool {
    use oxsdatatypes::*;
    fn is<T: std::str::FromStr>(text: &str) -> bool {
        text.parse::<T>().is_ok()
    }
    let text = literal.value();
    match literal.datatype().as_str().strip_prefix(vocab::XSD).unwrap_or_default() {
        "string" => true,
        "integer" | "decimal" | "double" | "float" => Number::parse(literal).is_some(),
        "date" => is::<Date>(text),
        "time" => is::<Time>(text),
        "dateTime" => is::<DateTime>(text),
        "gYear" => is::<GYear>(text),
        "gYearMonth" => is::<GYearMonth>(text),
        "gMonth" => is::<GMonth>(text),
        "gMonthDay" => is::<GMonthDay>(text),
        "gDay" => is::<GDay>(text),
        "duration" => is::<Duration>(text),
        "dayTimeDuration" => is::<DayTimeDuration>(text),
        "yearMonthDuration" => is::<YearMonthDuration>(text),
        _ => DataValue::of(literal) != Some(DataValue::IllTyped),
    }
}

/// Whether one has a time zone and the other none, and they are so close that XML Schema leaves their order open. A query
/// would take the second to be in UTC.
pub fn are_unordered(a: LiteralRef<'_>, b: LiteralRef<'_>) -> bool {
    fn open<T: std::str::FromStr + PartialOrd>(a: LiteralRef<'_>, b: LiteralRef<'_>) -> bool {
        a.value().parse::<T>().ok().zip(b.value().parse::<T>().ok()).is_some_and(|(a, b)| a.partial_cmp(&b).is_none())
    }
    match a.datatype() {
        xsd::DATE_TIME => open::<oxsdatatypes::DateTime>(a, b),
        xsd::DATE => open::<oxsdatatypes::Date>(a, b),
        _ => false,
    }
}
