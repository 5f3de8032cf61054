//! OWL/XML.

use super::{Annotation, Call, Node, Ontology, Sort};
use crate::output::{inexpressible, speller::Speller};
use annolog_core::model::xml::{is_char, push_attribute, push_text};
use annolog_core::model::{Id, vocab};
use oxigraph::model::vocab::xsd;
use std::fmt::Write as _;
use std::io::{self, Write};

struct Page<'a> {
    speller: &'a Speller<'a>,
    text: String,
    depth: usize,
}

pub(in crate::output) fn write(
    ontology: &Ontology,
    speller: &Speller<'_>,
    out: &mut dyn Write,
) -> io::Result<Vec<String>> {
    let text = format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<Ontology xmlns=\"{}\"", vocab::OWL);
    let (mut page, iri) = (Page { speller, text, depth: 1 }, |id| speller.terms.iri(id).unwrap_or_default());
    ["ontologyIRI", "versionIRI"]
        .iter()
        .zip(&ontology.names)
        .for_each(|(key, &id)| push_attribute(&mut page.text, key, iri(id)));
    page.text.push('>');
    speller
        .declared
        .iter()
        .for_each(|&(name, namespace)| page.leaf("Prefix", &[("name", name), ("IRI", namespace)], None));
    ontology.imports.iter().for_each(|own| page.leaf("Import", &[], Some(iri(own.id))));
    page.annotations(&ontology.annotations)?;
    for axiom in &ontology.axioms {
        page.call(&axiom.call, &axiom.annotations)?;
        out.write_all(page.text.as_bytes())?;
        page.text.clear();
    }
    writeln!(out, "{}\n</Ontology>", page.text).map(|()| Vec::new())
}

impl Page<'_> {
    fn line(&mut self) {
        self.text.push('\n');
        self.text.extend(std::iter::repeat_n("  ", self.depth));
    }

    fn leaf(&mut self, name: &str, attributes: &[(&str, &str)], content: Option<&str>) {
        self.line();
        self.text.extend(["<", name]);
        attributes.iter().for_each(|(key, value)| push_attribute(&mut self.text, key, value));
        let Some(content) = content else { return self.text.push_str("/>") };
        self.text.push('>');
        push_text(&mut self.text, content);
        self.text.extend(["</", name, ">"]);
    }

    fn element(
        &mut self,
        name: &dyn std::fmt::Display,
        attribute: Option<(&str, &str)>,
        fill: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> io::Result<()> {
        self.line();
        let _ = write!(self.text, "<{name}");
        attribute.into_iter().for_each(|(key, value)| push_attribute(&mut self.text, key, value));
        self.text.push('>');
        self.depth += 1;
        fill(self)?;
        self.depth -= 1;
        self.line();
        write!(self.text, "</{name}>").map_err(io::Error::other)
    }

    fn name(&mut self, sort: Sort, id: Id) {
        let (short, full) = (self.speller.name(id), self.speller.terms.iri(id).unwrap_or_default());
        match (sort, short.starts_with(['<', ':']) || sort == Sort::Variable) {
            (Sort::Iri, true) => self.leaf("IRI", &[], Some(full)),
            (Sort::Iri, false) => self.leaf("AbbreviatedIRI", &[], Some(short)),
            (_, true) => self.leaf(sort.keyword(), &[("IRI", full)], None),
            (_, false) => self.leaf(sort.keyword(), &[("abbreviatedIRI", short)], None),
        }
    }

    fn node(&mut self, node: &Node) -> io::Result<()> {
        match *node {
            Node::Name(sort, name) => self.name(sort, name.id),
            Node::Value(term) if let Some(literal) = self.speller.terms.literal(term.id) => {
                if !literal.value().chars().all(is_char) {
                    return Err(inexpressible(&literal, "XML cannot hold its control characters"));
                }
                let typed =
                    Some(("datatypeIRI", literal.datatype().as_str())).filter(|_| literal.datatype() != xsd::STRING);
                self.leaf(
                    "Literal",
                    literal.language().map(|own| ("xml:lang", own)).or(typed).as_slice(),
                    Some(literal.value()),
                );
            }
            Node::Value(term) => {
                self.leaf("AnonymousIndividual", &[("nodeID", &self.speller.order.label(term.id))], None)
            }
            Node::Count(_) => {}
            Node::Call(ref call) => self.call(call, &[])?,
        }
        Ok(())
    }

    fn annotations(&mut self, annotations: &[Annotation]) -> io::Result<()> {
        annotations.iter().try_for_each(|Annotation { property, value, nested }| {
            self.call(
                &Call::new("Annotation", Sort::Iri, [Node::Name(Sort::Annotation, *property), value.clone()]),
                nested,
            )
        })
    }

    fn call(&mut self, call: &Call, annotations: &[Annotation]) -> io::Result<()> {
        let terms = self.speller.terms;
        let iri =
            |node: &Node| if let Node::Name(_, name) = node { terms.iri(name.id).unwrap_or_default() } else { "" };
        let (attribute, parts) = match (call.name, &call.parts[..]) {
            (_, [Node::Count(count), rest @ ..]) => (Some(("cardinality", count.to_string())), rest),
            ("BuiltInAtom", [function, rest @ ..]) => (Some(("IRI", iri(function).into())), rest),
            (_, parts) => (None, parts),
        };
        self.element(call, attribute.as_ref().map(|own| (own.0, own.1.as_str())), |this| {
            this.annotations(annotations)?;
            let ("DatatypeRestriction", [datatype, facets @ ..]) = (call.name, parts) else {
                return parts.iter().try_for_each(|part| this.node(part));
            };
            this.node(datatype)?;
            facets.chunks(2).try_for_each(|own| {
                this.element(&"FacetRestriction", Some(("facet", iri(&own[0]))), |this| this.node(&own[1]))
            })
        })
    }
}
