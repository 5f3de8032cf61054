//! OWL/XML, whose elements are the functional syntax's constructs.

use super::{MAX_DEPTH, Names, Parsed, Tree, add, anonymous, count, literal};
use crate::error::Result;
use crate::input::DocumentBuilder;
use crate::input::xml::{Event, Reader, split_name};
use oxigraph::model::NamedNode;
use rustc_hash::FxHashMap;

#[derive(Default)]
struct Element {
    name: String,
    /// By local name.
    attributes: FxHashMap<String, String>,
    text: String,
    parts: Vec<Tree>,
    offset: usize,
    /// The base around it, if it has its own.
    outer_base: Option<Option<String>>,
}

/// `reader` is at the root's start.
pub(crate) fn load(mut reader: Reader<'_>, base: Option<&str>, document: &mut DocumentBuilder<'_>) -> Result<()> {
    let (mut names, mut open, mut places) = (Names::new(base.map(String::from)), Vec::<Element>::new(), Vec::new());
    let (mut event, file) = (Event::Start, reader.name);
    let outcome = loop {
        match (event, open.last_mut()) {
            (Event::Start, parent) => {
                let inherited = parent.and_then(|parent| parent.attributes.get_key_value("lang"));
                let own = reader.tag.attributes().filter(|attribute| !attribute.0.starts_with("xmlns"));
                let all = inherited.map(|(name, value)| (&**name, &**value)).into_iter().chain(own);
                let attributes = all.map(|(name, value)| (split_name(name).1.into(), value.into())).collect();
                let mut element = Element {
                    name: reader.tag.local_name().into(),
                    attributes,
                    offset: places.len(),
                    ..Element::default()
                };
                places.push(reader.position.clone());
                if let Some(base) = reader.tag.get("xml:base") {
                    // Resolving would drop a closing `#`.
                    let base =
                        NamedNode::new(base).or_else(|_| names.full(base, 0)).map_err(|fault| reader.error(fault.1))?;
                    element.outer_base = Some(names.base.replace(base.into_string()));
                }
                open.push(element);
                if open.len() > MAX_DEPTH {
                    return Err(reader.error(format!("nested more than {MAX_DEPTH} deep")));
                }
            }
            (Event::Text, Some(element)) => element.text += &reader.text,
            (Event::End, _) => {
                let mut element = open.pop().unwrap_or_default();
                let (outer_base, is_declared) =
                    (element.outer_base.take(), open.last().is_some_and(|parent| parent.name == "Declaration"));
                match (close(element, is_declared, &mut names), open.last_mut()) {
                    (Ok(parts), Some(parent)) => parent.parts.extend(parts),
                    (whole, _) => break whole.and_then(|ontology| add(&ontology, &names, document)),
                }
                outer_base.into_iter().for_each(|base| names.base = base);
            }
            _ => {}
        }
        event = reader.next()?;
    };
    outcome.map_err(|(element, message)| places[element].error(file, message))?;
    loop {
        match reader.next()? {
            Event::Eof => return Ok(()),
            Event::Aside => {}
            _ => return Err(reader.error("a file has one ontology, and this stands after its end")),
        }
    }
}

/// The OWL API, which writes most of these files, cuts the base off an IRI and means the two joined again. Only where
/// the base ends in `#` or the rest starts with `/` does that differ from resolving it.
fn joined(iri: &str, names: &Names, offset: usize) -> Parsed<NamedNode> {
    let is_cut = |base: &&String| {
        let is_relative = NamedNode::new(iri).is_err() && !iri.starts_with("//");
        is_relative && if base.ends_with('#') { !iri.starts_with('#') } else { iri.starts_with('/') }
    };
    let whole = names.base.as_ref().filter(is_cut).and_then(|base| NamedNode::new([base, iri].concat()).ok());
    whole.map_or_else(|| names.full(iri, offset), Ok)
}

/// What the element adds to its parent's arguments.
fn close(element: Element, is_declared: bool, names: &mut Names) -> Parsed<Vec<Tree>> {
    let Element { name, attributes, text, mut parts, offset, .. } = element;
    let attribute = |key: &str| attributes.get(key).map(String::as_str);
    let required = |key: &str| attribute(key).ok_or_else(|| (offset, format!("{name} needs the attribute {key}")));
    if name == "Prefix" {
        names.prefixes.insert(required("name")?.into(), required("IRI")?.into());
        return Ok(Vec::new());
    }
    let full = |iri: &str| Ok(Tree::Term(joined(iri.trim(), names, offset)?.into()));
    let abbreviated = |name: &str| Ok(Tree::Term(names.abbreviated(name.trim(), offset)?.into()));
    let entity = attribute("IRI").map(full).or_else(|| attribute("abbreviatedIRI").map(abbreviated)).transpose()?;
    Ok(vec![match (name.as_str(), entity) {
        ("Ontology", _) => {
            return ["ontologyIRI", "versionIRI"]
                .into_iter()
                .filter_map(attribute)
                .map(full)
                .chain(parts.into_iter().map(Ok))
                .collect();
        }
        ("FacetRestriction", _) => return Ok([full(required("facet")?)?].into_iter().chain(parts).collect()),
        ("IRI", _) => full(&text)?,
        ("AbbreviatedIRI", _) => abbreviated(&text)?,
        ("Import", _) => Tree::Call(name.clone(), vec![full(&text)?], offset),
        ("AnonymousIndividual", _) => anonymous(required("nodeID")?),
        ("Literal", _) => {
            let datatype = attribute("datatypeIRI").map(|iri| joined(iri, names, offset)).transpose()?;
            // Here the language of a plain literal is never part of its text.
            let datatype = datatype.filter(|datatype| !datatype.as_str().ends_with("#PlainLiteral"));
            let is_text = datatype
                .as_ref()
                .is_none_or(|datatype| ["#langString", "#string"].iter().any(|name| datatype.as_str().ends_with(name)));
            literal(&text, datatype, attribute("lang").filter(|_| is_text).unwrap_or_default(), offset)?
        }
        ("Variable" | "BuiltInAtom", Some(entity)) => Tree::Call(name.clone(), [vec![entity], parts].concat(), offset),
        (_, Some(entity)) if is_declared => Tree::Call(name.clone(), vec![entity], offset),
        (_, Some(entity)) => entity,
        _ => {
            parts.splice(..0, attribute("cardinality").map(|number| count(number, offset)).transpose()?);
            Tree::Call(name.clone(), parts, offset)
        }
    }])
}
