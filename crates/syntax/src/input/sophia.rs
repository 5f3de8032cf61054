//! Quads from any library that implements sophia's traits.

use super::DocumentBuilder;
use crate::error::{Error, Result};
use oxigraph::model::{BaseDirection, BlankNode, GraphName, Literal, NamedNode, NamedOrBlankNode, Term, Triple};
use sophia_api::{
    quad::Quad,
    source::{QuadSource, StreamError},
    term::{self, SimpleTerm, Term as _},
};

pub fn load(name: &str, mut source: impl QuadSource, document: &mut DocumentBuilder<'_>) -> Result<()> {
    let loaded = source.try_for_each_quad(|quad| {
        let (parts, graph) = quad.to_spog();
        let converted = triple(&parts.each_ref().map(|part| part.as_simple())).and_then(|triple| {
            let graph = graph.map(|graph| node(&graph.as_simple())).transpose()?;
            Ok(triple.in_graph(graph.map_or(GraphName::DefaultGraph, GraphName::from)))
        });
        converted.map(|quad| document.quad(quad.as_ref())).map_err(|message| Error::read(name, message))
    });
    loaded.map_err(|error| match error {
        StreamError::SourceError(error) => Error::read(name, error),
        StreamError::SinkError(error) => error,
    })
}

fn triple([subject, predicate, object]: &[SimpleTerm<'_>; 3]) -> Result<Triple, String> {
    match convert(predicate)? {
        Term::NamedNode(predicate) => Ok(Triple::new(node(subject)?, predicate, convert(object)?)),
        other => Err(format!("{other} cannot be a predicate in RDF")),
    }
}

fn node(term: &SimpleTerm<'_>) -> Result<NamedOrBlankNode, String> {
    let term = convert(term)?;
    term.clone().try_into().map_err(|_| format!("{term} cannot be a subject or a graph name in RDF"))
}

fn convert(term: &SimpleTerm<'_>) -> Result<Term, String> {
    let iri = |iri: &str| NamedNode::new(iri).map_err(|error| format!("<{iri}>: {error}"));
    Ok(match term {
        SimpleTerm::Iri(name) => iri(name.as_str())?.into(),
        SimpleTerm::BlankNode(label) => BlankNode::new_unchecked(label.as_str()).into(),
        SimpleTerm::LiteralDatatype(value, datatype) => {
            Literal::new_typed_literal(&**value, iri(datatype.as_str())?).into()
        }
        SimpleTerm::LiteralLanguage(value, language, direction) => {
            let (value, language) = (&**value, language.as_str());
            let directed = |to| Literal::new_directional_language_tagged_literal(value, language, to);
            let literal = match direction {
                None => Literal::new_language_tagged_literal(value, language),
                Some(term::BaseDirection::Ltr) => directed(BaseDirection::Ltr),
                Some(term::BaseDirection::Rtl) => directed(BaseDirection::Rtl),
            };
            literal.map_err(|error| format!("@{language}: {error}"))?.into()
        }
        SimpleTerm::Triple(parts) => triple(parts)?.into(),
        SimpleTerm::Variable(name) => return Err(format!("the variable ?{} is not an RDF term", name.as_str())),
    })
}

pub fn export(quad: oxigraph::model::Quad) -> ([SimpleTerm<'static>; 3], Option<SimpleTerm<'static>>) {
    let graph = match quad.graph_name {
        GraphName::NamedNode(node) => Some(export_term(node.into())),
        GraphName::BlankNode(node) => Some(export_term(node.into())),
        GraphName::DefaultGraph => None,
    };
    ([quad.subject.into(), quad.predicate.into(), quad.object].map(export_term), graph)
}

fn export_term(term: Term) -> SimpleTerm<'static> {
    let iri = |iri: &str| term::IriRef::new_unchecked(iri.to_owned().into());
    match term {
        Term::NamedNode(node) => SimpleTerm::Iri(iri(node.as_str())),
        Term::BlankNode(node) => SimpleTerm::BlankNode(term::BnodeId::new_unchecked(node.into_string().into())),
        Term::Triple(t) => {
            SimpleTerm::Triple(Box::new([t.subject.into(), t.predicate.into(), t.object].map(export_term)))
        }
        Term::Literal(literal) => {
            let value = literal.value().to_owned().into();
            let direction = literal.direction().map(|direction| match direction {
                BaseDirection::Ltr => term::BaseDirection::Ltr,
                BaseDirection::Rtl => term::BaseDirection::Rtl,
            });
            match literal.language().map(|tag| term::LanguageTag::new_unchecked(tag.to_owned().into())) {
                Some(language) => SimpleTerm::LiteralLanguage(value, language, direction),
                None => SimpleTerm::LiteralDatatype(value, iri(literal.datatype().as_str())),
            }
        }
    }
}
