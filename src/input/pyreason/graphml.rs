//! GraphML, with the meaning that PyReason gives its attributes.

use crate::error::Result;
use crate::input::watch::Position;
use crate::input::{DocumentBuilder, Fact, xml};
use crate::model::{Bound, Id, ONE, Span, parse_units, vocab};
use quick_xml::events::{BytesStart, Event};
use rustc_hash::FxHashMap;
use std::io::{BufRead, BufReader};

/// A node, or the two ends of an edge.
type Owner = (Id, Option<Id>);

struct Key {
    name: String,
    kind: String,
    /// The id of `name`, which tells the attributes of one owner apart.
    id: Id,
}

struct Graph<'a, 'd> {
    document: &'a mut DocumentBuilder<'d>,
    keys: FxHashMap<String, Key>,
    is_directed: bool,
    /// The open nodes and edges, each with whether it goes both ways.
    owners: Vec<(Owner, bool)>,
    /// The key of the open `data`, and its text. One with elements in it describes a drawing, and is dropped.
    data: Option<(String, String)>,
    /// The owner, the key, and the label and bound that the value gives.
    attributes: Vec<(Owner, Id, Id, Bound)>,
    has_defaults: bool,
}

pub(in crate::input) fn load_graph(name: &str, reader: impl BufRead, document: &mut DocumentBuilder<'_>) -> Result<()> {
    let position = &Position::default();
    let mut events = quick_xml::Reader::from_reader(BufReader::new(xml::guarded(reader, position)));
    events.config_mut().expand_empty_elements = true;
    let mut graph = Graph {
        document,
        keys: FxHashMap::default(),
        is_directed: false,
        owners: vec![],
        data: None,
        attributes: vec![],
        has_defaults: false,
    };
    let (mut scratch, mut depth) = (Vec::new(), 0);
    loop {
        scratch.clear();
        let event = events.read_event_into(&mut scratch).map_err(|error| match error {
            quick_xml::Error::Io(error) => position.error(name, error.to_string()),
            other => position.error(name, other.to_string()),
        })?;
        depth += i64::from(matches!(event, Event::Start(_))) - i64::from(matches!(event, Event::End(_)));
        match event {
            Event::Eof if depth == 0 => break,
            Event::Eof => return Err(position.error(name, "the file ends inside an element")),
            Event::Start(tag) => graph.open(&tag).map_err(|message| position.error(name, message))?,
            other => {
                if let Err(message) = graph.read(other) {
                    graph.data = None;
                    graph.document.skips.note(|| position.error(name, message))?;
                }
            }
        }
    }
    graph.finish(name);
    Ok(())
}

fn not_text(error: impl ToString) -> String {
    let message = error.to_string();
    if message.to_lowercase().contains("utf-8") { message + "; save the file as UTF-8" } else { message }
}

impl Graph<'_, '_> {
    fn open(&mut self, tag: &BytesStart<'_>) -> Result<(), String> {
        let attribute = |key: &str| {
            let found = tag.try_get_attribute(key).map_err(not_text)?;
            found.map(|found| found.unescape_value().map(String::from).map_err(not_text)).transpose()
        };
        let element = tag.local_name();
        let required = |key: &str| {
            attribute(key)?
                .ok_or_else(|| format!("<{}> needs the attribute {key}", String::from_utf8_lossy(element.as_ref())))
        };
        self.data = None;
        match element.as_ref() {
            b"key" => {
                let id = required("id")?;
                let (name, kind) =
                    (attribute("attr.name")?.unwrap_or(id.clone()), attribute("attr.type")?.unwrap_or_default());
                self.keys.insert(id, Key { id: self.document.name(&name), name, kind });
            }
            b"default" => self.has_defaults = true,
            b"graph" => self.is_directed = attribute("edgedefault")?.as_deref() == Some("directed"),
            b"node" => self.owners.push(((self.document.name(&required("id")?), None), false)),
            b"edge" => {
                let (source, target) =
                    (self.document.name(&required("source")?), self.document.name(&required("target")?));
                let goes_both_ways =
                    !attribute("directed")?.map_or(self.is_directed, |flag| flag == "true" || flag == "1");
                self.document.push([source, vocab::EDGE, target], None);
                if goes_both_ways {
                    self.document.push([target, vocab::EDGE, source], None);
                }
                self.owners.push(((source, Some(target)), goes_both_ways));
            }
            b"data" => self.data = Some((required("key")?, String::new())),
            b"hyperedge" => return Err("a hyperedge has no triple; write it as a node with edges".into()),
            _ => {}
        }
        Ok(())
    }

    fn read(&mut self, event: Event<'_>) -> Result<(), String> {
        match (event, &mut self.data) {
            (Event::Text(text), Some(data)) => data.1 += &text.unescape().map_err(not_text)?,
            (Event::CData(text), Some(data)) => data.1 += str::from_utf8(&text).map_err(not_text)?,
            (Event::End(tag), _) if matches!(tag.local_name().as_ref(), b"node" | b"edge") => drop(self.owners.pop()),
            (Event::End(_), data) => {
                let (Some((key, text)), Some(&(owner, goes_both_ways))) = (data.take(), self.owners.last()) else {
                    return Ok(());
                };
                let key = self.keys.get(&key).ok_or(format!("no <key> declares {key}"))?;
                let (label, bound) = match meaning(&key.kind, &text).map_err(|why| format!("{}: {why}", key.name))? {
                    Ok(bound) => (key.id, bound),
                    Err(value) => (self.document.name(&format!("{}-{value}", key.name)), Bound::TRUE),
                };
                let back =
                    owner.1.filter(|&target| goes_both_ways && target != owner.0).map(|target| (target, Some(owner.0)));
                self.attributes.extend([owner].into_iter().chain(back).map(|owner| (owner, key.id, label, bound)));
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(mut self, name: &str) {
        self.attributes.sort_by_key(|&(owner, key, ..)| (owner, key));
        let mut replaced = 0;
        for values in self.attributes.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let last @ ((node, target), _, label, bound) = values[values.len() - 1];
            replaced += values.iter().filter(|&&value| value != last).count();
            let triple = target.map_or([node, vocab::TYPE, label], |target| [node, label, target]);
            match bound {
                Bound::UNKNOWN if self.document.options.dynamic_graph => {}
                _ if self.document.options.dynamic_graph => {
                    self.document.facts.push(Fact::new(triple, bound, Span { from: 0, until: Some(0) }, false))
                }
                Bound::TRUE => self.document.push(triple, None),
                _ => self.document.facts.push(Fact::new(triple, bound, Span::ALWAYS, true)),
            }
        }
        if replaced > 0 {
            self.document.warnings.push(format!(
                "{name}: on repeated nodes or edges, later values replace {replaced} earlier ones, as in PyReason"
            ));
        }
        if self.has_defaults {
            self.document.warnings.push(format!("{name}: the <default> of a key is not applied, as in PyReason"));
        }
    }
}

/// The bound that a value gives its key, or else the value as Python prints it.
fn meaning(kind: &str, text: &str) -> Result<Result<Bound, String>, String> {
    let at_least = |number: &str| parse_units(number).map(|lower| Bound::of(lower, ONE));
    let (value, wrong) = (text.trim(), || format!("{} is not a {kind}", crate::input::excerpt(text)));
    Ok(match kind {
        _ if text.is_empty() => Err(String::new()),
        "boolean" => match value.to_lowercase().as_str() {
            "true" | "1" => Ok(Bound::TRUE),
            "false" | "0" => Ok(Bound::UNKNOWN),
            _ => return Err(wrong()),
        },
        "int" | "long" | "integer" => at_least(value).ok_or(value.parse::<i128>().map_err(|_| wrong())?.to_string()),
        "float" | "double" => at_least(value).ok_or(python_float(value.parse().map_err(|_| wrong())?)),
        _ => match text.split_once(',').map(|(lower, upper)| (parse_units(lower.trim()), parse_units(upper.trim()))) {
            Some((Some(lower), Some(upper))) if lower <= upper => Ok(Bound::of(lower, upper)),
            Some((Some(_), Some(_))) => return Err(format!("the lower end of [{text}] is above its upper end")),
            _ => at_least(text)
                .filter(|_| text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.'))
                .ok_or(text.into()),
        },
    })
}

fn python_float(number: f64) -> String {
    let text = format!("{number:?}").to_lowercase();
    match text.split_once('e').and_then(|(digits, exponent)| Some((digits, exponent.parse::<i32>().ok()?))) {
        Some((digits, exponent)) => format!("{digits}e{exponent:+03}"),
        None => text,
    }
}
