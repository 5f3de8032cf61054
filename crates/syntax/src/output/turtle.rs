//! A whole document in Turtle. Oxigraph's writer labels each blank node, which makes an ontology unreadable.

use super::speller::Speller;
use annolog_core::facts::Stated;
use annolog_core::model::{Id, Kind, vocab};
use oxigraph::model::{LiteralRef, vocab::xsd};
use std::io::{self, Write};

/// A blank node below this gets a label, and a statement of its own.
const MAX_DEPTH: usize = 32;

#[derive(Clone, Copy, Default)]
struct Node<'a> {
    /// Those with it as their subject, until they are written.
    quads: &'a [Stated],
    /// As an object. Only a node with one can be written in place.
    uses: u8,
    is_no_list: bool,
}

struct Writer<'a> {
    speller: &'a Speller<'a>,
    nodes: Vec<Node<'a>>,
    text: String,
}

/// The quads of one subject stand together, and those of one predicate among them.
pub(super) fn write(quads: &[Stated], speller: &Speller<'_>, out: &mut dyn Write) -> io::Result<()> {
    speller.declared.iter().try_for_each(|(name, namespace)| writeln!(out, "@prefix {name}: <{namespace}> ."))?;
    let (terms, subjects) = (speller.terms, || quads.chunk_by(|a, b| a.0[0] == b.0[0]));
    let mut nodes = vec![Node::default(); terms.len() as usize];
    subjects().for_each(|own| nodes[own[0].0[0] as usize].quads = own);
    for &([.., object], _) in quads {
        let quoted = std::iter::successors(terms.triple(object), |outer| terms.triple(outer[2])).flatten();
        quoted.for_each(|id| nodes[id as usize].uses = 2);
        nodes[object as usize].uses = nodes[object as usize].uses.saturating_add(1);
    }
    let mut writer = Writer { speller, nodes, text: String::new() };
    // The second round has the nodes that lie too deep, or on a cycle.
    for (is_last, subject) in
        [false, true].into_iter().flat_map(|own| subjects().map(move |quads| (own, quads[0].0[0])))
    {
        let Node { quads, uses, .. } = writer.nodes[subject as usize];
        if !quads.is_empty() && (is_last || !writer.is_nested(subject)) {
            writer.text.extend([
                "\n",
                if uses == 0 && terms.kind(subject) == Kind::Blank { "[]" } else { speller.name(subject) },
            ]);
            writer.nodes[subject as usize].uses = 2;
            writer.properties(subject, 1);
            writeln!(out, "{} .", std::mem::take(&mut writer.text))?;
        }
    }
    Ok(())
}

/// A text of several lines keeps them, so that a diff shows the one that changed.
fn quoted(text: &str) -> String {
    let line = |own: &str| LiteralRef::new_simple_literal(own).to_string();
    if !text.contains('\n') {
        return line(text);
    }
    let lines = Vec::from_iter(text.split('\n').map(line).map(|own| own[1..own.len() - 1].to_owned()));
    format!("\"\"\"{}\"\"\"", lines.join("\n"))
}

impl Writer<'_> {
    fn is_nested(&self, id: Id) -> bool {
        self.nodes[id as usize].uses == 1 && self.speller.terms.kind(id) == Kind::Blank
    }

    fn properties(&mut self, subject: Id, depth: usize) {
        let mut last = None;
        for &([_, predicate, object], _) in std::mem::take(&mut self.nodes[subject as usize].quads) {
            let verb = if predicate == vocab::TYPE { "a" } else { self.speller.name(predicate) };
            match last.replace(predicate) {
                None => self.text.extend([" ", verb]),
                Some(_) if depth > 1 => self.text.extend([" ; ", verb]),
                Some(own) if own == predicate => self.text += " ,\n       ",
                Some(_) => self.text.extend([" ;\n    ", verb]),
            }
            self.object(object, depth);
        }
    }

    /// The members of a list whose cells have nothing else, and stand nowhere else.
    fn list(&mut self, mut rest: Id) -> Option<Vec<Id>> {
        let (mut cells, mut members) = (Vec::new(), Vec::new());
        while let Node {
            quads: &[([_, vocab::FIRST, first], _), ([_, vocab::REST, next], _)], is_no_list: false, ..
        } = self.nodes[rest as usize]
            && self.is_nested(rest)
        {
            self.nodes[rest as usize].is_no_list = true;
            cells.push(std::mem::replace(&mut rest, next));
            members.push(first);
        }
        (rest == vocab::NIL)
            .then(|| cells.into_iter().for_each(|cell| self.nodes[cell as usize].quads = &[]))
            .map(|()| members)
    }

    fn object(&mut self, id: Id, depth: usize) {
        let (speller, is_nested) = (self.speller, self.is_nested(id) && depth < MAX_DEPTH);
        if let Some(members) = is_nested.then(|| self.list(id)).flatten() {
            self.text += " (";
            members.into_iter().for_each(|member| self.object(member, depth + 1));
            self.text += " )";
        } else if is_nested {
            self.text += " [";
            self.properties(id, depth + 1);
            self.text += " ]";
        } else if let Some(parts) = speller.terms.triple(id) {
            self.text += " <<(";
            parts.into_iter().for_each(|part| self.object(part, MAX_DEPTH));
            self.text += " )>>";
        } else if let Some(literal) = speller.terms.literal(id) {
            let (value, datatype) = (literal.value(), literal.datatype());
            let are_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
            let spelled = match datatype {
                xsd::INTEGER if are_digits(value) => value.into(),
                xsd::DECIMAL if value.split_once('.').is_some_and(|own| are_digits(own.0) && are_digits(own.1)) => {
                    value.into()
                }
                xsd::BOOLEAN if matches!(value, "true" | "false") => value.into(),
                xsd::STRING => quoted(value),
                _ if let Some(language) = literal.language() => format!(
                    "{}@{language}{}",
                    quoted(value),
                    literal.direction().map_or(String::new(), |own| format!("--{own}"))
                ),
                _ => format!("{}^^{}", quoted(value), speller.iri(datatype.as_str())),
            };
            self.text.extend([" ", &spelled]);
        } else {
            self.text.extend([" ", speller.name(id)]);
        }
    }
}
