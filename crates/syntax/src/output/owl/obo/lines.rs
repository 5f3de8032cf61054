//! The lines of an axiom. Each method gives `None` for what no line can say.

use super::super::{Annotation, Axiom, Node, Sort, Term};
use super::names::Names;
use crate::obo::{Form, OBO_IN_OWL, SCOPES, SHAPING, TAGS, TRAITS};
use annolog_core::model::vocab;
use oxigraph::model::vocab::xsd;
use std::cell::Cell;

/// A tag and its value.
pub(super) type Line<'a> = (&'a str, String);

/// A stanza has at most one of each of these.
const SINGLE: [&str; 6] = ["name", "namespace", "def", "comment", "created_by", "creation_date"];
const OF_HEADER: [&str; 10] = [
    "format-version",
    "data-version",
    "ontology",
    "import",
    "idspace",
    "subsetdef",
    "synonymtypedef",
    "remark",
    "property_value",
    "owl-axioms",
];

/// With a backslash before each of the `signs`, and with no line break.
pub(super) fn escaped(text: &str, signs: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\n' => out += "\\n",
            '\r' => out += "\\r",
            '\t' => out += "\\t",
            _ if character == '\\' || (character.is_ascii_punctuation() && signs.contains(character)) => {
                out.extend(['\\', character])
            }
            _ => out.push(character),
        }
    }
    out
}

/// What follows a tag: words, qualifiers that shape the axiom, and the names whose labels end the line.
#[derive(Default)]
struct Said<'n> {
    names: Vec<&'n Node>,
    shaping: Vec<(&'static str, String)>,
}

pub(super) struct Lines<'a> {
    pub names: &'a Names<'a>,
    /// How many values were written as plain text, and were more.
    pub simplified: Cell<usize>,
}

impl<'a> Lines<'a> {
    pub fn new(names: &'a Names<'a>) -> Self {
        Self { names, simplified: Cell::new(0) }
    }

    /// Counts what the work simplifies only if something comes of it.
    pub fn attempt<T>(&self, work: impl FnOnce(&Self) -> Option<T>) -> Option<T> {
        let before = self.simplified.get();
        work(self).or_else(|| (self.simplified.set(before), None).1)
    }

    fn id(&self, node: &Node) -> Option<&'a str> {
        if let Node::Name(_, name) = node { self.names.id(name.id) } else { None }
    }

    fn text(&self, node: &Node) -> Option<&'a str> {
        let literal = self
            .names
            .literal(node)
            .filter(|own| own.datatype() == xsd::STRING || own.language() == self.names.language)?;
        self.simplified.update(|count| count + usize::from(literal.language().is_some()));
        Some(literal.value())
    }

    pub fn quoted(&self, node: &Node) -> Option<String> {
        Some(format!("\"{}\"", escaped(self.text(node)?, "\"")))
    }

    /// A reader trims it.
    fn unquoted(&self, node: &Node, signs: &str) -> Option<String> {
        self.text(node).filter(|own| !own.is_empty() && own.trim() == *own).map(|own| escaped(own, signs))
    }

    fn is(&self, annotation: &Annotation, local: &str) -> bool {
        self.names.terms.iri(annotation.property.id).and_then(|iri| iri.strip_prefix(OBO_IN_OWL)) == Some(local)
    }

    fn qualifiers<'n>(
        &self,
        shaping: &[(&str, String)],
        annotations: impl IntoIterator<Item = &'n Annotation>,
    ) -> Option<String> {
        let mut all = Vec::from_iter(shaping.iter().map(|(key, value)| format!("{key}=\"{value}\"")));
        for Annotation { property, value, nested } in annotations {
            // As text, a bound or a step would mean something else or nothing.
            let iri = self
                .names
                .terms
                .iri(property.id)
                .filter(|_| nested.is_empty() && !vocab::is_annotation(property.id))?;
            let short = ["comment", "seeAlso", "xref"]
                .into_iter()
                .chain(iri.strip_prefix(OBO_IN_OWL))
                .chain(self.names.id(property.id));
            let key = short
                .chain([iri])
                .find(|key| !SHAPING.contains(key) && self.names.ids.key(key).as_deref() == Some(iri))?;
            let value = self.quoted(value).or_else(|| {
                self.simplified.update(|count| count + 1);
                Some(format!(
                    "\"{}\"",
                    escaped(self.names.iri(value).or_else(|| Some(self.names.literal(value)?.value()))?, "\"")
                ))
            });
            all.push(format!("{}={}", escaped(key, "={}"), value?));
        }
        Some(if all.is_empty() { String::new() } else { format!(" {{{}}}", all.join(", ")) })
    }

    /// An xref, with its description if that is the first of `annotations`. Gives the others too.
    fn xref<'n>(
        &self,
        value: &Node,
        annotations: &'n [Annotation],
        signs: &str,
    ) -> Option<(String, Vec<&'n Annotation>)> {
        let (id, mut others) = (self.unquoted(value, signs)?, Vec::from_iter(annotations));
        let label = others.iter().position(|own| own.property.id == vocab::LABEL && own.nested.is_empty());
        Some(match label.map(|at| others.remove(at)) {
            Some(label) => (format!("{id} {}", self.quoted(&label.value)?), others),
            None => (id, others),
        })
    }

    /// The sources in brackets, and then the qualifiers.
    fn cited<'n>(&self, annotations: impl IntoIterator<Item = &'n Annotation>) -> Option<String> {
        let (mut sources, mut others) = (Vec::new(), Vec::new());
        for annotation in annotations {
            let source =
                |this: &Self| this.xref(&annotation.value, &annotation.nested, "\"{!,]").filter(|own| own.1.is_empty());
            match self.is(annotation, "hasDbXref").then(|| self.attempt(source)).flatten() {
                Some(source) => sources.push(source.0),
                None => others.push(annotation),
            }
        }
        Some(format!("[{}]{}", sources.join(", "), self.qualifiers(&[], others)?))
    }

    fn property_value(&self, property: &Node, value: &Node, annotations: &[Annotation]) -> Option<Line<'a>> {
        let value = match self.names.literal(value) {
            Some(literal) if literal.language().is_some() => format!("{} xsd:string", self.quoted(value)?),
            Some(literal) => format!(
                "\"{}\" {}",
                escaped(literal.value(), "\""),
                self.names.id_of(literal.datatype().as_str(), None, false)?
            ),
            None => self.id(value)?.into(),
        };
        Some(("property_value", format!("{} {value}{}", self.id(property)?, self.qualifiers(&[], annotations)?)))
    }

    pub fn of_header(&self, Annotation { property, value, nested }: &Annotation) -> Option<Line<'a>> {
        let is_tag = |own: &&str| {
            !OF_HEADER.contains(own)
                && !own.is_empty()
                && own.bytes().all(|own| own.is_ascii_alphanumeric() || b"_-".contains(&own))
        };
        let tag = match self.names.terms.iri(property.id)?.strip_prefix(OBO_IN_OWL) {
            Some("hasOBOFormatVersion") => Some("format-version"),
            local => local.filter(is_tag).or((property.id == vocab::COMMENT).then_some("remark")),
        };
        let line = self.attempt(|this| Some((tag.filter(|_| nested.is_empty())?, this.unquoted(value, "{!")?)));
        line.or_else(|| self.property_value(&Node::Name(Sort::Annotation, *property), value, nested))
    }

    /// The line of an annotation that has a tag of its own. `before` are the stanza's lines so far.
    fn tagged(&self, iri: &str, value: &Node, annotations: &[Annotation], before: &[Line<'_>]) -> Option<Line<'a>> {
        if let Some((scope, _)) = SCOPES.iter().find(|own| iri.strip_prefix(OBO_IN_OWL) == Some(own.1)) {
            let kind = annotations
                .iter()
                .find(|own| self.is(own, "hasSynonymType") && own.nested.is_empty() && self.id(&own.value).is_some());
            let (word, others) =
                (kind.and_then(|own| self.id(&own.value)), annotations.iter().filter(|&own| Some(own) != kind));
            return Some((
                "synonym",
                format!(
                    "{} {scope} {}{}",
                    self.quoted(value)?,
                    word.map_or(String::new(), |own| format!("{own} ")),
                    self.cited(others)?
                ),
            ));
        }
        let &(tag, _, _, form) = TAGS.iter().find(|own| iri.strip_suffix(own.2) == Some(own.1))?;
        if (SINGLE.contains(&tag) || form == Form::Flag) && before.iter().any(|line| line.0 == tag) {
            return None;
        }
        let text = match form {
            Form::Cited => return Some((tag, format!("{} {}", self.quoted(value)?, self.cited(annotations)?))),
            Form::Xref => {
                return self
                    .xref(value, annotations, "\"{!")
                    .and_then(|own| Some((tag, own.0 + &self.qualifiers(&[], own.1)?)));
            }
            Form::Text => self.unquoted(value, "{!")?,
            Form::Name => self.id(value)?.into(),
            Form::Flag => self
                .names
                .literal(value)
                .filter(|own| own.datatype() == xsd::BOOLEAN && ["true", "false"].contains(&own.value()))?
                .value()
                .into(),
        };
        Some((tag, text + &self.qualifiers(&[], annotations)?))
    }

    /// A class, or a relation and a class.
    fn operand<'n>(&self, node: &'n Node) -> Option<Said<'n>> {
        let said =
            |names: [&'n Node; 2], key, value: String| Some(Said { names: names.into(), shaping: vec![(key, value)] });
        let is_class_level =
            |node: &Node| matches!(node, Node::Name(_, own) if self.names.entity(own.id).is_class_level);
        match node.form() {
            ("", _) => Some(Said { names: vec![node], ..Said::default() }),
            (_, [Node::Name(Sort::Data, _), ..] | [_, Node::Name(Sort::Data, _), ..]) => None,
            (name @ ("#SomeValuesFrom" | "#HasValue"), [p, class]) => {
                (is_class_level(p) == (name == "#HasValue")).then(|| Said { names: vec![p, class], ..Said::default() })
            }
            ("#AllValuesFrom", [p, other]) if let ("#ComplementOf", [class]) = other.form() => {
                said([p, class], "cardinality", "0".into())
            }
            ("#AllValuesFrom", [p, class]) => said([p, class], "all_only", "true".into()),
            ("#MinCardinality", [Node::Count(count @ ..=0xFFFF_FFFF), p, class]) => {
                said([p, class], "minCardinality", count.to_string())
            }
            (name, [Node::Count(count @ 1..=0xFFFF_FFFF), p, class]) => said(
                [p, class],
                if name == "#MaxCardinality" { "maxCardinality" } else { "cardinality" },
                count.to_string(),
            ),
            ("#IntersectionOf", [a, b]) => {
                let (mut first, second) = (self.operand(a)?, self.operand(b)?);
                match (a.form().0, b.form().0) {
                    ("#SomeValuesFrom", "#AllValuesFrom") if second.shaping[0].0 == "all_only" => {
                        first.shaping.push(("all_some", "true".into()))
                    }
                    ("#MinCardinality", "#MaxCardinality") => {}
                    _ => return None,
                }
                first.shaping.extend(second.shaping);
                Some(first).filter(|own| own.names == second.names)
            }
            _ => None,
        }
    }

    fn line(&self, tag: &'a str, Said { names, shaping }: Said<'_>, axiom: &Axiom) -> Option<Line<'a>> {
        let ids = names.iter().map(|name| self.id(name)).collect::<Option<Vec<_>>>()?.join(" ");
        let label = |node: &&Node| if let Node::Name(_, own) = node { self.names.entity(own.id).label } else { None };
        let labels = names.iter().filter_map(label).flat_map(str::split_whitespace);
        let comment = String::from_iter(
            labels.enumerate().flat_map(|(index, word)| [if index == 0 { " ! " } else { " " }, word]),
        );
        Some((tag, ids + &self.qualifiers(&shaping, &axiom.annotations)? + &comment))
    }

    fn of_term(&self, axiom: &Axiom, subject: &Node, lines: &mut Vec<Line<'a>>) -> Option<()> {
        let [first, second] = &axiom.call.parts[..] else { return None };
        if let ("EquivalentClasses", (name @ ("#IntersectionOf" | "#UnionOf"), operands)) =
            (axiom.call.name, second.form())
        {
            let tag = if name == "#UnionOf" { "union_of" } else { "intersection_of" };
            let own =
                operands.iter().map(|own| self.line(tag, self.operand(own)?, axiom)).collect::<Option<Vec<_>>>()?;
            return (first == subject && lines.iter().all(|line| line.0 != tag)).then(|| lines.extend(own));
        }
        let mut said = self.operand(second)?;
        if first != subject {
            let ("#IntersectionOf", [class, condition]) = first.form() else { return None };
            let Said { names, .. } =
                self.operand(condition).filter(|own| class == subject && own.shaping.is_empty())?;
            said.shaping.extend([
                ("gci_relation", self.id(names.first()?)?.into()),
                ("gci_filler", self.id(names.get(1)?)?.into()),
            ]);
        }
        let tag = match (axiom.call.name, said.names.len()) {
            ("SubClassOf", 1) => "is_a",
            ("SubClassOf", _) => "relationship",
            ("EquivalentClasses", 1) => "equivalent_to",
            ("DisjointClasses", 1) => "disjoint_from",
            _ => return None,
        };
        self.line(tag, said, axiom).map(|line| lines.push(line))
    }

    fn of_other(&self, sort: Sort, axiom: &Axiom, subject: &Node) -> Option<Line<'a>> {
        let (tag, names) = match (axiom.call.name, &axiom.call.parts[..]) {
            (_, [chain, sup])
                if let ("#PropertyChain", [a, b]) = chain.form()
                    && sup == subject =>
            {
                if a == subject {
                    ("transitive_over", vec![b])
                } else {
                    ("holds_over_chain", vec![a, b])
                }
            }
            ("ClassAssertion", [class, own]) if own == subject => ("instance_of", vec![class]),
            ("#PropertyAssertion", [p @ Node::Name(Sort::Object, _), own, other]) if own == subject => {
                ("relationship", vec![p, other])
            }
            (_, [own, ..]) if own != subject => return None,
            ("Sub#PropertyOf", [_, other]) => ("is_a", vec![other]),
            _ if sort != Sort::Object => return None,
            ("#PropertyDomain", [_, class]) => ("domain", vec![class]),
            ("#PropertyRange", [_, class]) => ("range", vec![class]),
            ("Inverse#Properties", [_, other]) => ("inverse_of", vec![other]),
            ("Equivalent#Properties", [_, other]) => ("equivalent_to", vec![other]),
            ("Disjoint#Properties", [_, other]) => ("disjoint_from", vec![other]),
            (name, _) => {
                let tag = TRAITS.iter().find(|own| name.strip_suffix("#Property") == Some(own.1))?.0;
                return Some((tag, format!("true{}", self.qualifiers(&[], &axiom.annotations)?)));
            }
        };
        self.line(tag, Said { names, ..Said::default() }, axiom)
    }

    /// Adds the lines of an axiom to those of its owner's stanza.
    pub fn add(&self, sort: Sort, owner: Term, axiom: &Axiom, lines: &mut Vec<Line<'a>>) -> Option<()> {
        let (subject, annotations) = (Node::Name(sort, owner), &axiom.annotations[..]);
        let line = match (axiom.call.name, &axiom.call.parts[..]) {
            ("AnnotationAssertion", [property, Node::Name(_, own), value]) if *own == owner => {
                let (iri, id) = (self.names.iri(property)?, self.names.id(owner.id)?);
                let is_implied = match iri.strip_prefix(OBO_IN_OWL) {
                    Some("id") => true,
                    local => local == Some("shorthand") && self.names.ids.shorthands.contains_key(id),
                };
                if is_implied
                    && annotations.is_empty()
                    && self.names.literal(value).is_some_and(|own| own.value() == id)
                {
                    return Some(());
                }
                self.attempt(|this| this.tagged(iri, value, annotations, lines))
                    .or_else(|| self.property_value(property, value, annotations))
            }
            // Without a stanza of its own, the property would be read as one for annotations.
            ("#PropertyAssertion", [property @ Node::Name(Sort::Object, name), Node::Name(_, own), value])
                if *own == owner && sort != Sort::Individual =>
            {
                self.names.entity(name.id).has_id.then(|| self.property_value(property, value, annotations))?
            }
            _ if sort == Sort::Class => return self.of_term(axiom, &subject, lines),
            _ => self.of_other(sort, axiom, &subject),
        };
        line.map(|line| lines.push(line))
    }
}
