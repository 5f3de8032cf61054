//! The functional syntax: an axiom on each line, and a paragraph for each name.

use super::{Annotation, Axiom, Call, Node, Ontology, Sort};
use crate::output::speller::Speller;
use annolog_core::model::Id;
use oxigraph::model::vocab::xsd;
use std::fmt::Write as _;
use std::io::{self, Write};

pub(in crate::output) fn write(
    ontology: &Ontology,
    speller: &Speller<'_>,
    out: &mut dyn Write,
) -> io::Result<Vec<String>> {
    let mut page = Page { speller, text: String::new(), has_prefixes: true };
    speller.declared.iter().try_for_each(|(name, namespace)| writeln!(out, "Prefix({name}:=<{namespace}>)"))?;
    let names = Vec::from_iter(ontology.names.iter().map(|&id| speller.terms.term(id).to_string()));
    writeln!(out, "\nOntology({}", names.join("\n"))?;
    ontology.imports.iter().try_for_each(|own| writeln!(out, "Import({})", speller.terms.term(own.id)))?;
    for annotation in &ontology.annotations {
        page.annotation(annotation);
        page.text.push('\n');
    }
    for axioms in ontology.by_owner() {
        page.text.push('\n');
        axioms.iter().for_each(|axiom| page.axiom(axiom));
        out.write_all(page.text.as_bytes())?;
        page.text.clear();
    }
    writeln!(out, "{})", page.text).map(|()| Vec::new())
}

pub(super) struct Page<'a> {
    pub speller: &'a Speller<'a>,
    pub text: String,
    pub has_prefixes: bool,
}

impl Page<'_> {
    /// The Manchester syntax spells it in the same way.
    pub fn term(&mut self, id: Id) {
        let Self { speller, text, has_prefixes } = self;
        match (speller.terms.iri(id), speller.terms.literal(id)) {
            (Some(iri), _) if !*has_prefixes => text.extend(["<", iri, ">"]),
            (_, None) => *text += speller.name(id),
            (_, Some(literal)) => {
                text.push('"');
                let mut rest = literal.value();
                while let Some(at) = memchr::memchr2(b'"', b'\\', rest.as_bytes()) {
                    text.extend([&rest[..at], "\\", &rest[at..=at]]);
                    rest = &rest[at + 1..];
                }
                text.extend([rest, "\""]);
                match (literal.language(), literal.datatype()) {
                    (Some(language), _) => text.extend(["@", language]),
                    (_, xsd::STRING) => {}
                    (_, datatype) if *has_prefixes => text.extend(["^^", &speller.iri(datatype.as_str())]),
                    (_, datatype) => _ = write!(text, "^^{datatype}"),
                }
            }
        }
    }

    fn nodes(&mut self, nodes: &[Node]) {
        for (index, node) in nodes.iter().enumerate() {
            self.text += if index > 0 { " " } else { "" };
            match *node {
                Node::Name(Sort::Variable, name) => self.entity(Sort::Variable, name.id),
                Node::Name(_, term) | Node::Value(term) => self.term(term.id),
                Node::Count(count) => _ = write!(self.text, "{count}"),
                Node::Call(ref call) => self.call(call, &[]),
            }
        }
    }

    fn entity(&mut self, sort: Sort, id: Id) {
        self.text.extend([sort.keyword(), "("]);
        self.term(id);
        self.text.push(')');
    }

    pub fn annotation(&mut self, Annotation { property, value, nested }: &Annotation) {
        self.call(
            &Call::new("Annotation", Sort::Iri, [Node::Name(Sort::Annotation, *property), value.clone()]),
            nested,
        );
    }

    fn call(&mut self, call: &Call, annotations: &[Annotation]) {
        let _ = write!(self.text, "{call}(");
        for annotation in annotations {
            self.annotation(annotation);
            self.text.push(' ');
        }
        match (call.name, &call.parts[..]) {
            ("Declaration", &[Node::Name(sort, name)]) => self.entity(sort, name.id),
            ("HasKey", [_, keys @ ..]) => {
                self.nodes(&call.parts[..1]);
                for group in
                    <[_; 2]>::from(keys.split_at(keys.partition_point(|key| !matches!(key, Node::Name(Sort::Data, _)))))
                {
                    self.text += " (";
                    self.nodes(group);
                    self.text.push(')');
                }
            }
            (_, parts) => self.nodes(parts),
        }
        self.text.push(')');
    }

    pub fn axiom(&mut self, axiom: &Axiom) {
        self.call(&axiom.call, &axiom.annotations);
        self.text.push('\n');
    }
}
