//! GraphML, with the meaning that PyReason gives its attributes.

use crate::error::Result;
use crate::input::DocumentBuilder;
use crate::input::xml::{Event, Reader, Tag};
use annolog_core::facts::Fact;
use annolog_core::model::{Bound, Id, ONE, Span, parse_units, vocab};
use rustc_hash::FxHashMap;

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
    /// Of each open graph, whether its edges are directed.
    directed: Vec<bool>,
    /// The open nodes and edges, each with whether it goes both ways.
    owners: Vec<(Owner, bool)>,
    /// The key of the open `data`, and its text. One with elements in it describes a drawing, and is dropped.
    data: Option<(String, String)>,
    /// The owner, the key, and the label and bound that the value gives.
    attributes: Vec<(Owner, Id, Id, Bound)>,
    has_defaults: bool,
}

/// `reader` is at the root's start.
pub(crate) fn load_graph(mut reader: Reader<'_>, document: &mut DocumentBuilder<'_>) -> Result<()> {
    let mut graph = Graph {
        document,
        keys: FxHashMap::default(),
        directed: vec![],
        owners: vec![],
        data: None,
        attributes: vec![],
        has_defaults: false,
    };
    let mut open = Vec::new();
    loop {
        match reader.next()? {
            Event::Eof => break,
            Event::Start => {
                graph.open(&reader.tag).map_err(|message| reader.error(message))?;
                open.push(reader.tag.local_name().to_owned());
            }
            Event::Text => graph.data.iter_mut().for_each(|data| data.1 += &reader.text),
            Event::Aside => {}
            Event::End => {
                let closed = graph.close(&open.pop().unwrap_or_default());
                closed.or_else(|message| graph.document.skips.note(|| reader.error(message)))?;
            }
        }
    }
    graph.finish(reader.name);
    Ok(())
}

impl Graph<'_, '_> {
    fn open(&mut self, tag: &Tag) -> Result<(), String> {
        let element = tag.local_name();
        let required = |key: &str| tag.get(key).ok_or_else(|| format!("<{element}> needs the attribute {key}"));
        self.data = None;
        match element {
            "key" => {
                let id = required("id")?;
                let (name, kind) = (tag.get("attr.name").unwrap_or(id), tag.get("attr.type").unwrap_or_default());
                self.keys.insert(id.into(), Key { id: self.document.name(name), name: name.into(), kind: kind.into() });
            }
            "default" => self.has_defaults = true,
            "graph" => {
                let outer = self.directed.last() == Some(&true);
                self.directed.push(tag.get("edgedefault").map_or(outer, |default| default == "directed"));
            }
            "node" => self.owners.push(((self.document.name(required("id")?), None), false)),
            "edge" => {
                let (source, target) =
                    (self.document.name(required("source")?), self.document.name(required("target")?));
                let goes_both_ways = !tag
                    .get("directed")
                    .map_or(self.directed.last() == Some(&true), |flag| flag == "true" || flag == "1");
                self.document.push([source, vocab::EDGE, target], None);
                if goes_both_ways {
                    self.document.push([target, vocab::EDGE, source], None);
                }
                self.owners.push(((source, Some(target)), goes_both_ways));
            }
            "data" => self.data = Some((required("key")?.into(), String::new())),
            "hyperedge" => return Err("a hyperedge has no triple; write it as a node with edges".into()),
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, element: &str) -> Result<(), String> {
        match element {
            "graph" => drop(self.directed.pop()),
            "node" | "edge" => drop(self.owners.pop()),
            _ => {
                let (Some((key, text)), Some(&(owner, goes_both_ways))) = (self.data.take(), self.owners.last()) else {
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
pub fn meaning(kind: &str, text: &str) -> Result<Result<Bound, String>, String> {
    let at_least = |number: &str| parse_units(number).map(|lower| Bound::of(lower, ONE));
    let (value, wrong) = (text.trim(), || format!("{} is not a {kind}", annolog_core::model::excerpt(text)));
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
