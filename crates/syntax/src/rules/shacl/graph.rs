//! Looking things up in a graph of shapes, and naming them for people.

use crate::error::Error;
use annolog_core::facts::{Input, Names, list, read_flag};
use annolog_core::graph::Graph;
use annolog_core::model::{Dictionary, Id, Kind, Number, nearest, vocab};
use oxigraph::model::{LiteralRef, NamedNode, NamedNodeRef};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

pub const SH: &str = "http://www.w3.org/ns/shacl#";

/// The properties that state a constraint.
const CONSTRAINTS: &str = "class datatype nodeKind minCount maxCount minExclusive minInclusive maxExclusive maxInclusive \
    minLength maxLength pattern languageIn uniqueLang equals disjoint lessThan lessThanOrEquals not and or xone node \
    property qualifiedMinCount qualifiedMaxCount closed hasValue in sparql";
/// The other properties of SHACL 1.0, and of those of its advanced features that we have.
const OTHERS: &str = "flags ignoredProperties qualifiedValueShape qualifiedValueShapesDisjoint target targetClass targetNode \
    targetObjectsOf targetSubjectsOf path alternativePath inversePath zeroOrMorePath oneOrMorePath zeroOrOnePath deactivated \
    message severity name description order group defaultValue select ask construct update prefixes declare prefix namespace \
    parameter optional labelTemplate validator nodeValidator propertyValidator conforms result detail focusNode resultMessage \
    resultPath resultSeverity sourceConstraint sourceConstraintComponent sourceShape value shapesGraph suggestedShapesGraph \
    shapesGraphWellFormed rule condition subject predicate object returnType nodes filterShape union intersection";
/// How many blank nodes one text spells out, which also ends it on a cycle.
const MAX_SPELLED: usize = 40;

/// The error says what is wrong with a node.
pub(super) type Result<T, E = String> = std::result::Result<T, E>;

pub struct ShapesGraph<'a> {
    pub(super) input: &'a Input,
    pub names: Names<'a>,
    /// SHACL's properties that it uses, by local name.
    properties: BTreeMap<&'a str, Id>,
}

fn used<'a>(graph: &Graph, terms: &'a Dictionary) -> BTreeMap<&'a str, Id> {
    let predicates = graph.relations().filter(|own| own.1.len() > 0).map(|own| own.0);
    predicates.filter_map(|predicate| Some((terms.iri(predicate)?.strip_prefix(SH)?, predicate))).collect()
}

/// A warning if a document other than these has rules, or else if one has constraints.
pub fn unused(input: &Input, is_about_rules: bool, except: &[&str]) -> Option<String> {
    let (names, warning) = match is_about_rules {
        true => ("rule", "has SHACL rules, which run only if it is given after -r"),
        false => {
            (CONSTRAINTS, "has SHACL shapes, which only `annolog validate` checks, without --shapes or with that file")
        }
    };
    let used = used(input.asserted(), &input.terms);
    let first =
        |property| input.asserted().matches([None, Some(property), None]).into_iter().map(|own| input.document_of(own));
    let mut documents = names.split_whitespace().filter_map(|name| used.get(name).copied()).flat_map(first);
    let name =
        documents.find_map(|own| Some(&*input.documents[own as usize].name).filter(|name| !except.contains(name)))?;
    Some(format!("{name} {warning}"))
}

impl<'a> ShapesGraph<'a> {
    pub fn new(input: &'a Input) -> Self {
        let names = Names { terms: &input.terms, prefixes: &input.prefixes, graph: input.asserted() };
        Self { input, names, properties: used(names.graph, names.terms) }
    }

    fn has_type(&self, node: Id) -> bool {
        self.names.graph.objects(node, vocab::TYPE).into_iter().any(|class| self.local(class).is_some())
    }

    /// For each of SHACL's properties that we do not know, a node with it, whether that is part of a shape, and a message.
    pub(super) fn strangers(&self) -> Vec<(Id, bool, String)> {
        let known = || CONSTRAINTS.split_whitespace().chain(OTHERS.split_whitespace());
        let describe = |name: &str| {
            let near = nearest(name, known()).filter(|near| strsim::osa_distance(name, near) < 3);
            let hint = near.map_or(String::new(), |near| format!("; did you mean sh:{near}?"));
            let subjects = self.subjects(name);
            let shape = subjects.iter().find(|&&own| self.edges(own).any(|edge| edge.0 != name) || self.has_type(own));
            (*shape.unwrap_or(&subjects[0]), shape.is_some(), format!("annolog does not know sh:{name}{hint}"))
        };
        self.properties.keys().filter(|name| known().all(|own| own != **name)).map(|name| describe(name)).collect()
    }

    pub(super) fn local(&self, term: Id) -> Option<&'a str> {
        self.names.terms.iri(term)?.strip_prefix(SH)
    }

    pub(super) fn find(&self, namespace: &str, local: &str) -> Option<Id> {
        self.names.terms.find(NamedNodeRef::new_unchecked(&[namespace, local].concat()))
    }

    /// SHACL's properties of the node, each with its id and a value.
    pub(super) fn edges(&self, node: Id) -> impl Iterator<Item = (&'a str, Id, Id)> {
        let values = move |(&name, &property): (&&'a str, &Id)| {
            self.names.graph.objects(node, property).into_iter().map(move |value| (name, property, value))
        };
        self.properties.iter().flat_map(values)
    }

    pub(super) fn values(&self, node: Id, name: &str) -> Vec<Id> {
        self.properties.get(name).map_or(Vec::new(), |&property| self.names.graph.objects(node, property))
    }

    pub(super) fn subjects(&self, name: &str) -> Vec<Id> {
        self.holders(name, None)
    }

    pub(super) fn holders(&self, name: &str, value: Option<Id>) -> Vec<Id> {
        let triples =
            self.properties.get(name).map(|&property| self.names.graph.matches([None, Some(property), value]));
        let mut subjects = Vec::from_iter(triples.into_iter().flatten().map(|triple| triple[0]));
        subjects.sort_unstable();
        subjects.dedup();
        subjects
    }

    pub(super) fn value(&self, node: Id, name: &str) -> Result<Option<Id>> {
        match self.values(node, name)[..] {
            [_, _, ..] => Err(format!("sh:{name} comes more than once")),
            ref values => Ok(values.first().copied()),
        }
    }

    pub(super) fn required(&self, node: Id, name: &str) -> Result<Id> {
        self.value(node, name)?.ok_or_else(|| format!("sh:{name} is missing"))
    }

    /// What `read` makes of a value of the property, which takes `kind`.
    pub(super) fn expect<T>(&self, name: &str, value: Id, kind: &str, read: impl FnOnce(Id) -> Option<T>) -> Result<T> {
        read(value).ok_or_else(|| format!("sh:{name} takes {kind}, not {}", self.spell(value)))
    }

    pub(super) fn literal(&self, name: &str, value: Id) -> Result<LiteralRef<'a>> {
        self.expect(name, value, "a literal", |own| self.names.terms.literal(own))
    }

    pub(super) fn iri(&self, name: &str, value: Id) -> Result<NamedNode> {
        self.expect(name, value, "an IRI", |own| self.names.terms.iri(own).map(NamedNode::new_unchecked))
    }

    pub(super) fn list(&self, name: &str, value: Id) -> Result<Vec<Id>> {
        self.expect(name, value, "a list", |own| list(self.names.graph, own))
    }

    /// Only the very term `true` switches something on.
    pub(super) fn flag(&self, node: Id, name: &str) -> Result<bool> {
        let Some(value) = self.value(node, name)? else { return Ok(false) };
        let read = |own| self.names.terms.literal(own).filter(|&own| read_flag(own).is_some());
        Ok(self.expect(name, value, "true or false", read)?.value() == "true")
    }

    pub(super) fn order(&self, node: Id) -> Result<Option<f64>> {
        let read = |own| Some(Number::parse(self.names.terms.literal(own)?)?.to_f64());
        self.value(node, "order")?.map(|value| self.expect("order", value, "a number", read)).transpose()
    }

    /// The members of the classes and of their subclasses, sorted.
    pub(super) fn instances(&self, classes: impl IntoIterator<Item = Id>) -> Vec<Id> {
        let (mut pending, mut seen, mut members) = (Vec::from_iter(classes), FxHashSet::default(), Vec::new());
        let subjects = |property, class| {
            self.names.graph.matches([None, Some(property), Some(class)]).into_iter().map(|own| own[0])
        };
        while let Some(class) = pending.pop() {
            if seen.insert(class) {
                pending.extend(subjects(vocab::SUB_CLASS_OF, class));
                members.extend(subjects(vocab::TYPE, class));
            }
        }
        members.sort_unstable();
        members.dedup();
        members
    }

    pub fn name(&self, term: Id) -> String {
        self.local(term).map_or_else(|| self.input.show_term(term), |local| format!("sh:{local}"))
    }

    /// In Turtle, with its blank nodes written out.
    pub fn spell(&self, node: Id) -> String {
        self.spell_within(node, &mut { MAX_SPELLED })
    }

    fn spell_within(&self, node: Id, nodes_left: &mut usize) -> String {
        if self.names.terms.kind(node) != Kind::Blank {
            return self.name(node);
        }
        let Some(fewer) = nodes_left.checked_sub(1) else { return "...".into() };
        *nodes_left = fewer;
        match list(self.names.graph, node) {
            Some(members) => {
                let shown = members.iter().take(MAX_SPELLED).map(|&member| self.spell_within(member, nodes_left));
                format!(
                    "( {}{} )",
                    Vec::from_iter(shown).join(" "),
                    if members.len() > MAX_SPELLED { " ..." } else { "" }
                )
            }
            None => format!("[ {} ]", self.describe(node, nodes_left)),
        }
    }

    pub(super) fn describe(&self, node: Id, nodes_left: &mut usize) -> String {
        let mut edges = self.names.graph.matches([Some(node), None, None]);
        edges.retain(|edge| ![vocab::TYPE, vocab::LABEL, vocab::COMMENT].contains(&edge[1]));
        edges.sort_unstable_by_key(|edge| {
            (["subject", "predicate", "object"].map(|own| self.local(edge[1]) != Some(own)), *edge)
        });
        Vec::from_iter(
            edges.iter().map(|edge| format!("{} {}", self.name(edge[1]), self.spell_within(edge[2], nodes_left))),
        )
        .join(" ; ")
    }

    /// Its name, or else its path and the nearest name that it stands in.
    pub fn title(&self, node: Id) -> String {
        let is_named = |&own: &Id| self.names.terms.kind(own) != Kind::Blank;
        let holder =
            |&own: &Id| self.names.graph.matches([None, None, Some(own)]).into_iter().map(|edge| edge[0]).min();
        let owner = std::iter::successors(Some(node), holder).take(100).find(is_named);
        match (owner, &self.values(node, "path")[..]) {
            (Some(owner), _) if owner == node => self.name(node),
            (Some(owner), &[path]) => format!("{}, at {}", self.name(owner), self.spell(path)),
            (Some(owner), _) => format!("a part of {}", self.name(owner)),
            (None, _) => self.spell_within(node, &mut 2),
        }
    }

    pub(super) fn file(&self, node: Id) -> &'a str {
        let edge = self.names.graph.matches([Some(node), None, None]).into_iter().min();
        &self.input.documents[edge.map_or(0, |edge| self.input.document_of(edge)) as usize].name
    }

    pub fn error(&self, node: Id, message: String) -> Error {
        annolog_core::Error::Statement { file: self.file(node).into(), statement: self.title(node), message }.into()
    }
}
