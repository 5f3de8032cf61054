//! OWL's own syntaxes. Each is read into the tree of the functional syntax, which is then mapped to RDF.

mod functional;
mod manchester;
mod mapping;
mod tokens;
mod xml;

use super::{DocumentBuilder, Text};
use crate::error::{Error, Result};
use crate::model::{Prefixes, vocab};
use oxigraph::model::{Literal, NamedNode, Term, vocab::xsd};
use regex::bytes::Regex;
use rustc_hash::FxHashMap;
use std::sync::LazyLock;

/// Readers and the mapping recurse once for each level.
const MAX_DEPTH: usize = 200;

#[derive(Clone, Copy)]
pub(super) enum Syntax {
    Functional,
    Manchester,
    Xml,
}

#[derive(Clone)]
enum Tree {
    Term(Term),
    /// A construct's name, its arguments and its offset in the text.
    Call(String, Vec<Tree>, usize),
}

/// An offset in the text, and what is wrong there.
type Parsed<T> = Result<T, (usize, String)>;

pub(super) fn sniff(start: &[u8]) -> Option<Syntax> {
    const PATTERNS: [(&str, Syntax); 3] = [
        (r"(?-u)\A(\s|#[^\r\n]*[\r\n])*(Prefix|Ontology)\s*\(", Syntax::Functional),
        (
            r"(?-u)\A(\s|#[^\r\n]*[\r\n])*(Prefix:\s*[^\s<:]*:\s*<|(Ontology|Class|Individual|ObjectProperty):\s)",
            Syntax::Manchester,
        ),
        (r"(?s-u)\A(?:[^<]|<[?!])*<(\w+:)?Ontology(\s[^>]*)?>", Syntax::Xml),
    ];
    static COMPILED: LazyLock<Vec<Regex>> =
        LazyLock::new(|| PATTERNS.iter().flat_map(|(pattern, _)| Regex::new(pattern)).collect());
    let (found, syntax) =
        COMPILED.iter().zip(PATTERNS).find_map(|(regex, (_, syntax))| Some((regex.find(start)?, syntax)))?;
    // RDF/XML can have `owl:Ontology` for its root, too.
    let is_rdf =
        memchr::memmem::find(found.as_bytes(), b":about").is_some() || !start.trim_ascii_start().starts_with(b"<");
    (!matches!(syntax, Syntax::Xml) || !is_rdf).then_some(syntax)
}

pub(super) fn load(
    text: &Text,
    syntax: Syntax,
    document: &mut DocumentBuilder<'_>,
    prefixes: &mut Prefixes,
) -> Result<()> {
    let standard = [("rdf", vocab::RDF), ("rdfs", vocab::RDFS), ("owl", vocab::OWL), ("xsd", vocab::XSD)];
    let mut names = Names {
        base: text.base.clone(),
        prefixes: standard.map(|(name, iri)| (name.into(), iri.into())).into_iter().collect(),
    };
    let read = match syntax {
        Syntax::Functional => functional::read,
        Syntax::Manchester => manchester::read,
        Syntax::Xml => xml::read,
    };
    let loaded = read(&text.content, &mut names).and_then(|ontology| mapping::ontology(&ontology, document));
    loaded.map_err(|(offset, message)| {
        Error::syntax(&text.name, &text.content, text.content.floor_char_boundary(offset), message)
    })?;
    let mut declared: Vec<_> = names.prefixes.iter().collect();
    declared.sort_unstable();
    declared.into_iter().for_each(|(name, namespace)| prefixes.add(name, namespace));
    Ok(())
}

struct Names {
    base: Option<String>,
    prefixes: FxHashMap<String, String>,
}

impl Names {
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
