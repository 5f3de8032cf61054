//! An explanation as an indented tree, as JSON and for Graphviz.

use super::Explanation;
use super::node::{Kind, Lasting, Node};
use annolog_core::facts::Names;
use annolog_core::model::Id;
use rustc_hash::FxHashSet;
use serde_json::json;
use std::{fmt, io};

/// Deeper lines give their depth as a number.
const MAX_INDENT: usize = 30;

impl Explanation {
    fn names(&self) -> Names<'_> {
        Names { terms: &self.terms, prefixes: &self.prefixes, graph: &self.graph }
    }

    pub(super) fn line(&self, node: &Node) -> String {
        let mut line = node.role.map_or(String::new(), |role| format!("{role}: "));
        let subject = node.triple.map_or(String::new(), |triple| self.names().triple(triple));
        let bound = node.bound.map_or(String::new(), |bound| format!("  {bound}"));
        let when = match (node.step.map(|step| self.clock.name(step)), node.lasting) {
            (None, _) | (_, Some(Lasting::Always)) => String::new(),
            (Some(step), None) => format!(" at {step}"),
            (Some(step), Some(Lasting::Static)) => format!(" static since {step}"),
            (Some(step), Some(Lasting::Persistent)) => format!(" carried over from {step}"),
        };
        let rule = node.rule.as_ref().map_or(String::new(), |(name, place)| {
            if name == place { format!("rule {name}") } else { format!("rule {name} ({place})") }
        });
        let (file, clause) = (node.file.as_deref().unwrap_or_default(), node.clause.as_deref().unwrap_or_default());
        let matched = node.matched_at.map_or(String::new(), |step| format!(", matched at {}", self.clock.name(step)));
        line += &match node.kind {
            Kind::Statement => format!("{subject}{bound} stated in {file}"),
            Kind::Rule | Kind::SameAs => format!("{subject}{bound}{when} by {rule}{matched}"),
            Kind::Premise if node.rule.is_some() => format!("{subject}{bound}{when} by {rule}"),
            Kind::Complement => format!("{subject}{bound}{when} as the complement of"),
            Kind::Evidence => format!("{subject}{bound} from evidence"),
            Kind::Conflict => format!("conflict{when} on {subject}"),
            Kind::Unknown => format!("{subject} is unknown{when}"),
            Kind::Miss if node.triple.is_some() => format!("{rule}, for {subject}{matched}"),
            Kind::Miss => format!("{rule}{matched}"),
            Kind::Absent => format!("absent: {clause}"),
            Kind::Failure => return format!("fails {}", node.note),
            Kind::Path | Kind::Axiom => return format!("{}  ({file})", node.note),
            Kind::Coin => {
                let source =
                    if node.rule.is_some() { format!("{when} by {rule}") } else { format!(" stated in {file}") };
                format!("{:+}  {subject}{bound}{source}", node.influence.unwrap_or_default())
            }
            Kind::Bounds
            | Kind::Probability
            | Kind::Premise
            | Kind::Note
            | Kind::Group
            | Kind::Window
            | Kind::Entailment
            | Kind::NoEntailment => {
                format!("{subject}{bound}{when}")
            }
        };
        let separator = if line.is_empty() || node.note.is_empty() { "" } else { "; " };
        line + separator + &node.note
    }

    /// `:a is "A"`, for each name that has a label and is not `seen` yet.
    fn labels(&self, node: &Node, seen: &mut FxHashSet<Id>) -> Vec<String> {
        let names = node
            .triple
            .into_iter()
            .flat_map(|triple| self.names().names_in(triple))
            .chain(node.mentions.iter().copied());
        names.filter(|&name| seen.insert(name)).filter_map(|name| self.names().labelled(name)).collect()
    }

    pub(super) fn tree(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(step) = self.step.filter(|&step| step > 0 && self.nodes[0].step != Some(step)) {
            writeln!(f, "At {}:", self.clock.name(step))?;
        }
        let (mut is_shown, mut seen, mut pending) = (vec![false; self.nodes.len()], FxHashSet::default(), vec![(0, 0)]);
        while let Some((id, depth)) = pending.pop() {
            let (node, is_repeat) = (&self.nodes[id], std::mem::replace(&mut is_shown[id], true));
            let node = &*node.for_people();
            let mut line = self.line(node);
            let labels = self.labels(node, &mut seen);
            if !labels.is_empty() {
                line += &format!("  ({})", labels.join("; "));
            }
            let ending = match is_repeat && !node.children.is_empty() {
                true => "  (see above)",
                false if node.is_folded => "  ...",
                false => "",
            };
            let number = if depth > MAX_INDENT { format!("[{depth}] ") } else { String::new() };
            let line = line.replace(char::is_control, "\u{FFFD}");
            writeln!(f, "{:1$}{number}{line}{ending}", "", 2 * depth.min(MAX_INDENT))?;
            pending.extend(node.children.iter().rev().filter(|_| !is_repeat).map(|&child| (child, depth + 1)));
        }
        Ok(())
    }

    /// A flat list, since few parsers can read a document nested as deep as a proof.
    pub(super) fn json(&self, out: &mut impl io::Write) -> io::Result<()> {
        write!(
            out,
            r#"{{"holds":{},"step":{},"decided":{},"nodes":["#,
            self.holds(),
            json!(self.step),
            self.is_decided
        )?;
        for (id, node) in self.nodes.iter().enumerate() {
            let term = |position: usize| node.triple.map(|triple| self.terms.term(triple[position]).to_string());
            let mut object = json!({
                "id": id, "kind": node.kind.name(), "text": self.line(node), "role": node.role,
                "subject": term(0), "predicate": term(1), "object": term(2),
                "lower": node.bound.map(|bound| bound.lower()), "upper": node.bound.map(|bound| bound.upper()),
                "step": node.step, "time": node.step.filter(|_| self.clock.is_dated()).map(|step| self.clock.text(step)), "round": node.round, "lasts": node.lasting.map(Lasting::name),
                "rule": node.rule.as_ref().map(|rule| &rule.0), "place": node.rule.as_ref().map(|rule| &rule.1),
                "matchedAt": node.matched_at, "file": node.file, "clause": node.clause, "influence": node.influence,
                "folded": node.is_folded.then_some(true), "children": node.children,
            });
            object.as_object_mut().into_iter().for_each(|members| members.retain(|_, value| !value.is_null()));
            write!(out, "{}\n{object}", if id == 0 { "" } else { "," })?;
        }
        writeln!(out, "]}}")
    }

    pub(super) fn dot(&self, out: &mut impl io::Write) -> io::Result<()> {
        writeln!(out, "digraph explanation {{\n  rankdir=LR;\n  node [shape=box, fontname=\"sans-serif\"];")?;
        for (id, node) in self.nodes.iter().enumerate() {
            let node = &*node.for_people();
            let text = self.line(node) + if node.is_folded { "  ..." } else { "" };
            let lines = text.split("  ").map(String::from).chain(self.labels(node, &mut FxHashSet::default()));
            let escape = |line: String| {
                line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace(char::is_control, " ")
                    + "\\l"
            };
            let style = match node.kind {
                Kind::Statement | Kind::Axiom => ", style=filled, fillcolor=lightgrey",
                Kind::Absent | Kind::Unknown | Kind::Miss => ", style=dashed",
                Kind::Failure | Kind::Conflict => ", color=red",
                _ => "",
            };
            writeln!(out, "  n{id} [label=\"{}\"{style}];", lines.map(escape).collect::<String>())?;
            node.children.iter().try_for_each(|child| writeln!(out, "  n{id} -> n{child};"))?;
        }
        writeln!(out, "}}")
    }
}
