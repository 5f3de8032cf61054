//! RDF/XML, by Oxigraph's parser.
//!
//! That parser reads only a part of XML, and drops or misreads some of RDF/XML. So it is not given the file, but the same
//! document written again in the forms that it reads rightly. Each mend says what would go wrong without it.

use super::rdf::{fault, message};
use super::watch::{MAX_NESTING, MAX_TERM_BYTES, too_deep, too_long};
use super::xml::{Event, Reader, split_name};
use super::{DocumentBuilder, Tally};
use crate::error::{Error, Result};
use annolog_core::model::vocab;
use annolog_core::model::xml::{is_nc_name, push_attribute, push_text};
use oxigraph::io::{RdfFormat, RdfParseError, RdfParser};
use oxigraph::model::{Literal, Term, vocab::rdf};
use oxiri::Iri;
use std::io::{self, Read};
use std::{cell::RefCell, rc::Rc};

/// Stands for `xml:lang=""`, which the parser refuses.
const NO_LANGUAGE: &str = "x-annolog-none";
const ITS: &str = "http://www.w3.org/2005/11/its";
/// The attributes that may be written without `rdf:`.
const UNQUALIFIED: [&str; 5] = ["ID", "about", "resource", "parseType", "type"];

/// `reader` is at the root's start.
pub(super) fn load(reader: Reader<'_>, base: Option<&str>, document: &mut DocumentBuilder<'_>) -> Result<()> {
    let (name, is_lenient) = (reader.name, document.options.lenient);
    let parser = RdfParser::from_format(RdfFormat::RdfXml);
    let parser =
        base.into_iter().try_fold(parser, RdfParser::with_base_iri).map_err(|error| Error::read(name, error))?;
    // A tree cannot be read on past a fault in its structure, but it can past a bad IRI.
    let parser = if is_lenient { parser.lenient() } else { parser };
    let outside = Scope { base: base.map(|base| Rc::new(Iri::parse_unchecked(base.into()))), ..Scope::default() };
    let (out, prefixes, oddities) = Default::default();
    let mut mender = Mender {
        reader,
        is_lenient,
        scopes: vec![outside],
        out,
        sent: 0,
        prefixes,
        oddities,
        blanks: 0,
        failure: None,
    };
    mender.start()?;
    let mender = RefCell::new(mender);
    let position = || mender.borrow().reader.position.clone();
    for quad in parser.for_reader(Shared(&mender)) {
        let mut quad = quad.map_err(|error| match error {
            RdfParseError::Syntax(error) => position().error(name, message(&error)),
            RdfParseError::Io(error) => mender.borrow_mut().failure.take().unwrap_or_else(|| Error::read(name, error)),
        })?;
        document.pause();
        restore_language(&mut quad.object);
        let is_untagged = matches!(&quad.object, Term::Literal(literal) if literal.language().is_none() && needs_language(literal.datatype().as_str()));
        match (is_lenient || is_untagged).then(|| fault(&quad)).flatten() {
            None => document.quad(quad.as_ref()),
            // To skip an annotation would make its statement certain.
            Some(why) if quad.predicate.as_str().starts_with(vocab::AN) => return Err(position().error(name, why)),
            Some(why) => document.skips.note(|| position().error(name, why))?,
        }
    }
    let Mender { prefixes, oddities, .. } = mender.into_inner();
    prefixes.iter().for_each(|(prefix, namespace)| document.prefixes.add(prefix, namespace));
    document.warnings.extend(oddities.warnings());
    Ok(())
}

fn needs_language(datatype: &str) -> bool {
    matches!(datatype.strip_prefix(vocab::RDF), Some("langString" | "dirLangString"))
}

fn restore_language(term: &mut Term) {
    match term {
        Term::Literal(literal) if literal.language() == Some(NO_LANGUAGE) => *literal = Literal::from(literal.value()),
        Term::Triple(triple) => restore_language(&mut triple.object),
        _ => {}
    }
}

/// What an element passes on to those within it.
#[derive(Clone, Default)]
struct Scope {
    base: Option<Rc<Iri<String>>>,
    has_language: bool,
    direction: Option<Rc<str>>,
    has_triple_terms: bool,
    /// How many triple terms are open.
    nesting: usize,
    /// Its children are property elements, and not nodes.
    has_properties: bool,
}

struct Mender<'a> {
    reader: Reader<'a>,
    is_lenient: bool,
    /// That outside the root, and one for each open element.
    scopes: Vec<Scope>,
    /// A tag at a time, so that the reader's position is that of the parser's faults. `sent` of it are with the parser.
    out: String,
    sent: usize,
    prefixes: Vec<(String, String)>,
    oddities: Tally,
    blanks: u64,
    failure: Option<Error>,
}

struct Shared<'s, 'a>(&'s RefCell<Mender<'a>>);

impl Read for Shared<'_, '_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mender = &mut *self.0.borrow_mut();
        if mender.sent == mender.out.len() {
            mender.advance().map_err(|error| io::Error::other(mender.failure.insert(error).to_string()))?;
        }
        (&mender.out.as_bytes()[mender.sent..]).read(out).inspect(|length| mender.sent += length)
    }
}

impl Mender<'_> {
    /// Writes up to the next tag. A text goes in one piece, as the parser refuses one with a comment or CDATA in it.
    fn advance(&mut self) -> Result<()> {
        self.out.clear();
        self.sent = 0;
        let name = self.reader.innermost().to_owned();
        loop {
            match self.reader.next()? {
                Event::Text if self.out.len() > MAX_TERM_BYTES => return Err(self.reader.error(too_long())),
                Event::Text => push_text(&mut self.out, &self.reader.text),
                Event::Aside => {}
                Event::Start => return self.start(),
                Event::End => break,
                Event::Eof => return Ok(()),
            }
        }
        self.scopes.pop();
        self.out.extend(["</", &name, ">"]);
        Ok(())
    }

    fn start(&mut self) -> Result<()> {
        let Self { reader, out, oddities, .. } = self;
        let (tag, mut scope) = (&reader.tag, self.scopes[self.scopes.len() - 1].clone());
        let mut note = |kind, message: String| oddities.note(kind, || reader.error(message).to_string());
        let is_property = scope.has_properties;
        let in_rdf = |name| match split_name(name) {
            ("", local) => UNQUALIFIED.contains(&local).then_some(local),
            (prefix, local) => (reader.namespace(prefix) == Some(vocab::RDF)).then_some(local),
        };
        let get = |local: &str| {
            tag.attributes()
                .find(|attribute| attribute.0.ends_with(local) && in_rdf(attribute.0) == Some(local))
                .map(|attribute| attribute.1)
        };
        let is_list_of_nodes = reader.depth() == 1
            && tag.local_name() == "RDF"
            && reader.namespace(split_name(&tag.name).0) == Some(vocab::RDF);
        let parse_type = get("parseType").filter(|_| is_property);
        let is_literal = parse_type.is_some_and(|kind| !["Resource", "Collection", "Triple"].contains(&kind));
        scope.has_properties = if is_property { parse_type == Some("Resource") } else { !is_list_of_nodes };
        scope.has_language = tag.get("xml:lang").map_or(scope.has_language, |language| !language.is_empty());
        scope.has_triple_terms = get("version").map_or(scope.has_triple_terms, |version| version == "1.2");
        scope.nesting += usize::from(parse_type == Some("Triple"));
        if scope.nesting > MAX_NESTING {
            return Err(reader.error(too_deep()));
        } else if let Some(kind) = parse_type.filter(|&kind| is_literal && kind != "Literal") {
            note(
                "parseType",
                format!(
                    "rdf:parseType=\"{kind}\" is read as \"Literal\", since it is not \"Resource\" or \"Collection\""
                ),
            );
        } else if parse_type == Some("Triple") && !scope.has_triple_terms {
            note("version", "a triple term is left out, since the file lacks rdf:version=\"1.2\"".into());
        }
        if reader.depth() == 1 || self.prefixes.is_empty() {
            self.prefixes.extend(tag.declarations().map(|(prefix, namespace)| (prefix.into(), namespace.into())));
        }

        out.extend(["<", &tag.name]);
        let mut added: Vec<(&str, String)> = Vec::new();
        let mut has_direction = false;
        for (name, value) in tag.attributes() {
            let (prefix, local) = split_name(name);
            let is_misplaced = match in_rdf(name) {
                Some("about") => is_property,
                Some("resource" | "datatype" | "parseType") if !is_property => true,
                Some("ID" | "parseType" | "annotation" | "annotationNodeID" | "version") => false,
                _ => parse_type.is_some() && !name.starts_with("xml") && reader.namespace(prefix) != Some(ITS),
            };
            match (name, in_rdf(name)) {
                _ if is_misplaced && is_literal && local == "resource" => {
                    return Err(reader.error("an XML literal cannot have rdf:resource"));
                }
                _ if is_misplaced => {
                    note("misplaced", format!("{name} has no meaning on <{}>, and is left out", tag.name))
                }
                ("xml:lang", _) if value.is_empty() => push_attribute(out, name, NO_LANGUAGE),
                // The parser takes only an absolute base.
                ("xml:base", _) => {
                    let base = scope.base.as_ref().and_then(|outer| outer.resolve(value).ok());
                    let base = base.unwrap_or_else(|| Iri::parse_unchecked(value.into()));
                    push_attribute(out, name, &base);
                    scope.base = Some(Rc::new(base));
                }
                // It drops content of an unknown type, refuses an empty literal, and gives the others every namespace.
                (_, Some("parseType")) if is_literal => added.push(("datatype", rdf::XML_LITERAL.as_str().into())),
                // It would drop the language.
                (_, Some("datatype")) if needs_language(value) && scope.has_language => {}
                // An ID that is repeated, or is no XML name, is wrong. But real OWL files and those of power grids have
                // it for rdf:about with a `#`.
                (_, Some("ID"))
                    if !is_property
                        && (self.is_lenient || tag.name.starts_with("owl:") && is_nc_name(&format!("_{value}"))) =>
                {
                    added.push(("about", format!("#{value}")));
                }
                (_, Some("nodeID")) if self.is_lenient && !is_nc_name(value) => {
                    added.push((
                        local,
                        value.bytes().fold("annolog.id.".into(), |label, byte| format!("{label}{byte:02x}")),
                    ));
                }
                (_, Some(_)) if prefix.is_empty() => added.push((local, value.into())),
                _ => push_attribute(out, name, value),
            }
            if local == "dir" && reader.namespace(prefix) == Some(ITS) {
                (scope.direction, has_direction) = (Some(value.into()), true);
            }
        }
        // It reads a property with only rdf:type as an empty text.
        if is_property && parse_type.is_none() && get("type").is_some() && get("resource").or(get("nodeID")).is_none() {
            self.blanks += 1;
            added.push(("nodeID", format!("annolog.new.{}", self.blanks)));
        }
        // It does not pass a direction on to a property element.
        if let Some(direction) = scope.direction.as_ref().filter(|_| is_property && !has_direction) {
            push_attribute(out, "xmlns:annolog.its", ITS);
            push_attribute(out, "annolog.its:dir", direction);
        }
        if !added.is_empty() {
            push_attribute(out, "xmlns:annolog.rdf", vocab::RDF);
            added.iter().for_each(|(local, value)| push_attribute(out, &format!("annolog.rdf:{local}"), value));
        }
        out.push('>');
        if is_literal {
            let name = tag.name.clone();
            push_text(out, &reader.canonical_content()?);
            out.extend(["</", &name, ">"]);
        } else {
            self.scopes.push(scope);
        }
        Ok(())
    }
}
