//! RDF/XML. Oxigraph's writer cannot be used: it names an element after a class even where that is no XML name, and
//! leaves carriage returns unescaped, which readers then take for line feeds.

use super::triples::inexpressible;
use annolog_core::model::vocab;
use annolog_core::model::xml::{is_char, is_name_char, is_name_start, is_nc_name, push_attribute, push_text};
use oxigraph::model::{NamedOrBlankNodeRef, TermRef, Triple, TripleRef, vocab::xsd};
use std::io::{self, Write};

/// RDF/XML reads these as its own syntax.
const RESERVED: &str = "RDF ID about bagID parseType resource nodeID datatype Description li aboutEach aboutEachPrefix \
                        version annotation annotationNodeID";

pub(super) fn write(
    triples: impl Iterator<Item = io::Result<Triple>>,
    prefixes: &[(&str, &str)],
    mut out: impl Write,
) -> io::Result<()> {
    let is_usable = |&(name, namespace): &(&str, &str)| {
        let is_taken = ["rdf", "its", "own"].contains(&name) || name.to_lowercase().starts_with("xml");
        (name.is_empty() || is_nc_name(name)) && !is_taken && !is_of_xml(namespace)
    };
    let prefixes: Vec<_> =
        [("rdf", vocab::RDF)].into_iter().chain(prefixes.iter().copied().filter(is_usable)).collect();
    let mut text = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<rdf:RDF");
    prefixes.iter().for_each(|(name, namespace)| {
        push_attribute(&mut text, format!("xmlns:{name}").trim_end_matches(':'), namespace)
    });
    text.push('>');
    let mut subject = None;
    for triple in triples {
        let triple = triple?;
        if subject.as_ref() != Some(&triple.subject) {
            text.push_str(if subject.is_some() { "\n\t</rdf:Description>\n\t" } else { "\n\t" });
            push_description(&mut text, triple.subject.as_ref());
        }
        text.push_str("\n\t\t");
        push_property(&mut text, triple.as_ref(), &prefixes).map_err(|why| inexpressible(&triple, why))?;
        if text.contains(|character| !is_char(character)) {
            return Err(inexpressible(&triple, "XML cannot hold its control characters"));
        }
        out.write_all(text.as_bytes())?;
        text.clear();
        subject = Some(triple.subject);
    }
    writeln!(out, "{text}{}\n</rdf:RDF>", if subject.is_some() { "\n\t</rdf:Description>" } else { "" })
}

/// No prefix may be bound to these.
fn is_of_xml(namespace: &str) -> bool {
    ["http://www.w3.org/2000/xmlns/", "http://www.w3.org/XML/1998/namespace"].contains(&namespace)
}

fn push_node(out: &mut String, attribute: &str, node: NamedOrBlankNodeRef<'_>) {
    match node {
        NamedOrBlankNodeRef::NamedNode(name) => push_attribute(out, attribute, name.as_str()),
        NamedOrBlankNodeRef::BlankNode(node) if node.as_str().starts_with(char::is_alphabetic) => {
            push_attribute(out, "rdf:nodeID", node.as_str())
        }
        NamedOrBlankNodeRef::BlankNode(node) => push_attribute(out, "rdf:nodeID", &format!("_{}", node.as_str())),
    }
}

fn push_description(out: &mut String, subject: NamedOrBlankNodeRef<'_>) {
    out.push_str("<rdf:Description");
    push_node(out, "rdf:about", subject);
    out.push('>');
}

fn push_property(out: &mut String, triple: TripleRef<'_>, prefixes: &[(&str, &str)]) -> Result<(), &'static str> {
    let iri = triple.predicate.as_str();
    let ending = iri.trim_end_matches(|character| is_name_char(character) && character != ':').len();
    let start = iri[ending..].find(is_name_start).ok_or("RDF/XML needs a predicate that ends in an XML name")?;
    let (namespace, local) = iri.split_at(ending + start);
    if is_of_xml(namespace) || (namespace == vocab::RDF && RESERVED.split(' ').any(|name| name == local)) {
        return Err("RDF/XML reserves that predicate");
    }
    let prefix = prefixes.iter().find(|prefix| prefix.1 == namespace).map_or("own", |prefix| prefix.0);
    let name = if prefix.is_empty() { local.into() } else { format!("{prefix}:{local}") };
    out.extend(["<", &name]);
    if prefix == "own" {
        push_attribute(out, "xmlns:own", namespace);
    }
    match triple.object {
        TermRef::NamedNode(node) => push_node(out, "rdf:resource", node.into()),
        TermRef::BlankNode(node) => push_node(out, "rdf:resource", node.into()),
        TermRef::Literal(literal) => {
            match literal.language() {
                Some(language) => push_attribute(out, "xml:lang", language),
                None if literal.datatype() != xsd::STRING => {
                    push_attribute(out, "rdf:datatype", literal.datatype().as_str())
                }
                None => {}
            }
            if let Some(direction) = literal.direction() {
                out.push_str(" rdf:version=\"1.2\" xmlns:its=\"http://www.w3.org/2005/11/its\" its:version=\"2.0\"");
                push_attribute(out, "its:dir", &direction.to_string());
            }
            out.push('>');
            push_text(out, literal.value());
        }
        TermRef::Triple(inner) => {
            out.push_str(" rdf:version=\"1.2\" rdf:parseType=\"Triple\">");
            push_description(out, inner.subject.as_ref());
            push_property(out, inner.as_ref(), prefixes)?;
            out.push_str("</rdf:Description>");
        }
    }
    out.extend(if triple.object.is_literal() || triple.object.is_triple() {
        ["</", &name, ">"]
    } else {
        ["/>", "", ""]
    });
    Ok(())
}
