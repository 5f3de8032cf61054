//! Where a class expression stands in the hierarchy.

use super::hierarchy::{BOTTOM, labelled};
use super::{CheckOptions, classify};
use crate::error::Result;
use annolog_core::facts::Input;
use annolog_syntax::input::{define_class, with_imports};
use oxigraph::model::{NamedNode, NamedNodeRef};
use std::fmt;

/// No file's bare name has brackets that are not escaped.
const ASKED: &str = "urn:annolog:name:(asked)";

/// The names around a class expression. It prints as four lists, with labels.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Relatives {
    /// The equivalent classes. `owl:Nothing` is among them if it can have no member.
    pub equivalents: Vec<NamedNode>,
    /// The classes directly above it.
    pub parents: Vec<NamedNode>,
    /// The classes directly below it.
    pub children: Vec<NamedNode>,
    /// All individuals that are in it, through a subclass too.
    pub members: Vec<NamedNode>,
    /// False if axioms that could not be used might add to it.
    pub is_complete: bool,
    /// Whether it is incomplete because of the [`timeout`](CheckOptions::timeout).
    pub is_timed_out: bool,
    /// The axioms that could not be used, by kind, and other notes for the user.
    pub warnings: Vec<String>,
    text: String,
}

impl fmt::Display for Relatives {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

pub(crate) fn relatives(input: &Input, expression: &str, options: &CheckOptions) -> Result<Relatives> {
    let mut input = with_imports(input)?;
    define_class(&mut input, ASKED, expression)?;
    let taxonomy = classify(&input, &options.clone().properties(false))?;
    let (ontology, nodes, children) =
        (&taxonomy.ontology, &taxonomy.hierarchies[0].nodes, taxonomy.hierarchies[0].children());
    let (terms, asked) = (&ontology.input.terms, input.terms.find(NamedNodeRef::new_unchecked(ASKED)));
    let own = nodes.iter().position(|node| node.names.iter().any(|&name| Some(name) == asked)).unwrap_or(BOTTOM);
    let (mut is_below, mut pending) = (vec![false; nodes.len()], vec![own]);
    while let Some(node) = pending.pop() {
        pending.extend(children[node].iter().filter(|&&child| !std::mem::replace(&mut is_below[child], true)));
    }
    let groups = [
        ("Equivalents", vec![own]),
        ("Parents", nodes[own].parents.clone()),
        ("Children", children[own].iter().copied().filter(|&child| !nodes[child].is_individual).collect()),
        ("Members", (0..nodes.len()).filter(|&node| is_below[node] && nodes[node].is_individual).collect()),
    ];
    let mut text = String::new();
    let [equivalents, parents, children, members] = groups.map(|(heading, group)| {
        let names = terms.sorted(
            group.iter().flat_map(|&node| &nodes[node].names).copied().filter(|&name| Some(name) != asked).collect(),
        );
        text.extend([heading, if names.is_empty() { ": none\n" } else { ":\n" }]);
        text.extend(names.iter().map(|&name| format!("  {}\n", labelled(ontology, name))));
        names.iter().filter_map(|&name| terms.iri(name)).map(NamedNode::new_unchecked).collect()
    });
    let (is_complete, is_timed_out, warnings) =
        (taxonomy.is_complete(), taxonomy.is_timed_out(), taxonomy.warnings().into());
    Ok(Relatives { equivalents, parents, children, members, is_complete, is_timed_out, warnings, text })
}
