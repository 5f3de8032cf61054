//! OWL's own syntaxes. Each is read into the tree of the functional syntax, which is then mapped to RDF.

mod functional;
mod manchester;
mod mapping;
mod spoken;
mod tokens;
mod xml;

pub use spoken::define_class;
pub(super) use xml::load as load_xml;

use super::formats::content_lines;
use super::{DocumentBuilder, Text};
use crate::error::{Error, Result};
use annolog_core::model::{Id, vocab};
use oxigraph::model::{Literal, NamedNode, Term, vocab::xsd};
use rustc_hash::FxHashMap;

/// Readers and the mapping recurse once for each level.
const MAX_DEPTH: usize = 200;

#[derive(Clone, Copy)]
pub(super) enum Syntax {
    Functional,
    Manchester,
}

#[derive(Clone)]
enum Tree {
    Term(Term),
    /// A construct's name, its arguments and its place: its offset in the text, or in XML the number of its element.
    Call(String, Vec<Tree>, usize),
}

/// Wherever they stand.
impl PartialEq for Tree {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Term(a), Self::Term(b)) => a == b,
            (Self::Call(a, own, _), Self::Call(b, others, _)) => a == b && own == others,
            _ => false,
        }
    }
}

/// A place, and what is wrong there.
type Parsed<T> = Result<T, (usize, String)>;

pub(super) fn sniff(sample: &str) -> Option<Syntax> {
    let start = content_lines(sample).take(3).collect::<Vec<_>>().join(" ") + " ";
    let after = |word| start.strip_prefix(word);
    let declares = |rest: &str| {
        rest.split_once(':')
            .is_some_and(|(name, iri)| !name.trim().contains([' ', '<']) && iri.trim_start().starts_with('<'))
    };
    if ["Prefix", "Ontology"].into_iter().filter_map(after).any(|rest| rest.trim_start().starts_with('(')) {
        Some(Syntax::Functional)
    } else {
        let has_frame = ["Ontology:", "Class:", "Individual:", "ObjectProperty:"]
            .into_iter()
            .filter_map(after)
            .any(|rest| rest.starts_with([' ', '\t']));
        (has_frame || after("Prefix:").is_some_and(declares)).then_some(Syntax::Manchester)
    }
}

pub(super) fn load(text: &Text, syntax: Syntax, document: &mut DocumentBuilder<'_>) -> Result<()> {
    let mut names = Names::new(text.base.clone());
    let read = match syntax {
        Syntax::Functional => functional::read,
        Syntax::Manchester => manchester::read,
    };
    read(&text.content, &mut names).and_then(|ontology| add(&ontology, &names, document)).map_err(
        |(offset, message)| Error::syntax(&text.name, &text.content, text.content.floor_char_boundary(offset), message),
    )
}

/// Axioms in the functional syntax, bare or as a whole ontology, as the header of an OBO file has them.
pub(super) fn add_axioms(
    text: &str,
    prefixes: &[(&str, &str)],
    ontology: Id,
    document: &mut DocumentBuilder<'_>,
) -> Result<(), String> {
    let mut names = Names::new(None);
    names.prefixes.extend(prefixes.iter().map(|&(name, namespace)| (name.into(), namespace.into())));
    let text = if sniff(text).is_some() { text.into() } else { format!("Ontology({text}\n)") };
    let add = |mut parts: Vec<Tree>| {
        parts.retain(|part| matches!(part, Tree::Call(..)));
        mapping::axioms(ontology, &parts, document)
    };
    functional::read(&text, &mut names).and_then(add).map_err(|fault| fault.1)
}

fn add(ontology: &[Tree], names: &Names, document: &mut DocumentBuilder<'_>) -> Parsed<()> {
    mapping::ontology(ontology, document)?;
    let mut declared: Vec<_> = names.prefixes.iter().collect();
    declared.sort_unstable();
    declared.into_iter().for_each(|(name, namespace)| document.prefixes.add(name, namespace));
    Ok(())
}

struct Names {
    base: Option<String>,
    prefixes: FxHashMap<String, String>,
    /// For an expression that a user asks about: the names that it may have.
    spoken: Option<spoken::Spoken>,
}

impl Names {
    fn new(base: Option<String>) -> Self {
        let standard = [("rdf", vocab::RDF), ("rdfs", vocab::RDFS), ("owl", vocab::OWL), ("xsd", vocab::XSD)];
        Self {
            base,
            spoken: None,
            prefixes: standard.map(|(name, iri)| (name.into(), iri.into())).into_iter().collect(),
        }
    }

    fn full(&self, iri: &str, offset: usize) -> Parsed<NamedNode> {
        let resolved = match &self.base {
            Some(base) => oxiri::Iri::parse(base.as_str()).and_then(|base| base.resolve(iri)),
            None => oxiri::Iri::parse(iri.to_owned()),
        };
        resolved
            .map(|iri| NamedNode::new_unchecked(iri.into_inner()))
            .map_err(|error| (offset, format!("<{iri}> is not an IRI: {error}")))
    }

    /// A name without a colon has the empty prefix.
    fn abbreviated(&self, name: &str, offset: usize) -> Parsed<NamedNode> {
        let (prefix, local) = name.split_once(':').unwrap_or(("", name));
        let namespace =
            self.prefixes.get(prefix).ok_or_else(|| (offset, format!("the prefix of {name} is not declared")))?;
        self.full(&[namespace, local].concat(), offset)
    }
}

fn count(text: &str, offset: usize) -> Parsed<Tree> {
    let number: u64 = text.parse().map_err(|_| (offset, format!("`{text}` is not a cardinality")))?;
    Ok(Tree::Term(Literal::new_typed_literal(number.to_string(), xsd::NON_NEGATIVE_INTEGER).into()))
}

/// `rdf:PlainLiteral` is OWL's spelling of a string with or without a language.
fn literal(text: &str, datatype: Option<NamedNode>, language: &str, offset: usize) -> Parsed<Tree> {
    let is_plain = |datatype: &NamedNode| datatype.as_str().strip_prefix(vocab::RDF) == Some("PlainLiteral");
    let literal = match datatype {
        _ if !language.is_empty() => Literal::new_language_tagged_literal(text, language)
            .map_err(|error| (offset, format!("@{language}: {error}")))?,
        Some(datatype) if !is_plain(&datatype) => Literal::new_typed_literal(text, datatype),
        Some(_)
            if let Some((text, language)) = text.rsplit_once('@')
                && let Ok(split) = literal(text, None, language, offset) =>
        {
            return Ok(split);
        }
        _ => Literal::from(text),
    };
    Ok(Tree::Term(literal.into()))
}

/// The mapping's own blank nodes have labels that start otherwise.
fn anonymous(label: &str) -> Tree {
    Tree::Term(oxigraph::model::BlankNode::new_unchecked(format!("i{}", label.trim_start_matches("_:"))).into())
}
