//! OWL/XML, whose elements are the functional syntax's constructs.

use super::{MAX_DEPTH, Names, Parsed, Tree, anonymous, count, literal};
use quick_xml::events::{BytesStart, Event};
use regex::Regex;
use rustc_hash::FxHashMap;

#[derive(Default)]
struct Element {
    name: String,
    /// By local name.
    attributes: FxHashMap<String, String>,
    text: String,
    parts: Vec<Tree>,
    offset: usize,
}

/// Their size has been checked as the text was read.
struct Entities(FxHashMap<String, String>);

impl Entities {
    fn expand(&self, bytes: &[u8]) -> Result<String, String> {
        let find = |name: &str| {
            quick_xml::escape::resolve_predefined_entity(name).or_else(|| self.0.get(name).map(String::as_str))
        };
        quick_xml::escape::unescape_with(&String::from_utf8_lossy(bytes), find)
            .map(String::from)
            .map_err(|error| error.to_string())
    }

    fn declare(&mut self, doctype: &[u8]) -> Result<(), String> {
        let pattern = Regex::new(r#"<!ENTITY\s+(\S+)\s+(?:"([^"]*)"|'([^']*)')"#).map_err(|error| error.to_string())?;
        for (_, [name, value]) in pattern.captures_iter(&String::from_utf8_lossy(doctype)).map(|found| found.extract())
        {
            self.0.insert(name.into(), self.expand(value.as_bytes())?);
        }
        Ok(())
    }

    fn open(&self, tag: &BytesStart<'_>, offset: usize) -> Result<Element, String> {
        let mut element =
            Element { name: String::from_utf8_lossy(tag.local_name().as_ref()).into(), offset, ..Element::default() };
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(|error| error.to_string())?;
            element.attributes.insert(
                String::from_utf8_lossy(attribute.key.local_name().as_ref()).into(),
                self.expand(&attribute.value)?,
            );
        }
        Ok(element)
    }
}

pub(super) fn read(text: &str, names: &mut Names) -> Parsed<Vec<Tree>> {
    let mut reader = quick_xml::Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let (mut entities, mut open) = (Entities(FxHashMap::default()), Vec::<Element>::new());
    loop {
        let offset = reader.buffer_position() as usize;
        let here = |message: String| (offset, message);
        match (reader.read_event().map_err(|error| here(error.to_string()))?, open.last_mut()) {
            (Event::DocType(doctype), _) => entities.declare(&doctype).map_err(here)?,
            (Event::Start(tag), parent) => {
                let element = entities.open(&tag, offset).map_err(here)?;
                if let (Some(base), None) = (element.attributes.get("base"), parent) {
                    names.base = Some(names.full(base, offset)?.into_string());
                }
                open.push(element);
                if open.len() > MAX_DEPTH {
                    return Err(here(format!("nested more than {MAX_DEPTH} deep")));
                }
            }
            (Event::Text(text), Some(element)) => element.text += &entities.expand(&text).map_err(here)?,
            (Event::CData(text), Some(element)) => element.text += &String::from_utf8_lossy(&text),
            (Event::End(_), _) => {
                let element = open.pop().unwrap_or_default();
                let parent = open.last_mut();
                let parts = close(element, parent.as_ref().is_some_and(|parent| parent.name == "Declaration"), names)?;
                let Some(parent) = parent else { return Ok(parts) };
                parent.parts.extend(parts);
            }
            (Event::Eof, _) => return Err(here("the file ends inside an element".into())),
            _ => {}
        }
    }
}

/// What the element adds to its parent's arguments.
fn close(element: Element, is_declared: bool, names: &mut Names) -> Parsed<Vec<Tree>> {
    let Element { name, attributes, text, mut parts, offset } = element;
    let attribute = |key: &str| attributes.get(key).map(String::as_str);
    let required = |key: &str| attribute(key).ok_or_else(|| (offset, format!("{name} needs the attribute {key}")));
    if name == "Prefix" {
        names.prefixes.insert(required("name")?.into(), required("IRI")?.into());
        return Ok(Vec::new());
    }
    let full = |iri: &str| Ok(Tree::Term(names.full(iri.trim(), offset)?.into()));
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
            let datatype = attribute("datatypeIRI").map(|iri| names.full(iri, offset)).transpose()?;
            // Here the language of a plain literal is never part of its text.
            let datatype = datatype.filter(|datatype| !datatype.as_str().ends_with("#PlainLiteral"));
            literal(&text, datatype, attribute("lang").unwrap_or_default(), offset)?
        }
        (_, Some(entity)) if is_declared => Tree::Call(name.clone(), vec![entity], offset),
        (_, Some(entity)) => entity,
        _ => {
            parts.splice(..0, attribute("cardinality").map(|number| count(number, offset)).transpose()?);
            Tree::Call(name.clone(), parts, offset)
        }
    }])
}
