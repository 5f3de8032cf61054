//! Axioms as Turtle, in both directions.

use super::classes::list;
use super::{AxiomId, Ontology};
use crate::error::{Error, Result};
use crate::input::{Input, Reifiers, Source};
use crate::model::{Id, Kind, Triple, vocab};
use oxigraph::io::RdfFormat;

/// How many blank nodes one text spells out, which also ends it on a cycle.
const MAX_NODES: usize = 200;
const BRIEF_CHARACTERS: usize = 160;
const SYMMETRIC: [Id; 4] = [vocab::EQUIVALENT_CLASS, vocab::DISJOINT_WITH, vocab::SAME_AS, vocab::DIFFERENT_FROM];

impl Ontology {
    /// Turtle without the closing full stop.
    pub fn text(&self, axiom: AxiomId) -> String {
        let [subject, predicate, object] = self.axioms[axiom as usize].triple;
        let mut nodes_left = MAX_NODES;
        if predicate == vocab::TYPE && crate::input::NODE_AXIOMS.contains(&object) {
            return self.spell(subject, true, &mut nodes_left);
        }
        let [subject, object] = [subject, object].map(|node| self.spell(node, false, &mut nodes_left));
        format!("{subject} {} {object}", self.verb(predicate))
    }

    pub(super) fn brief(&self, axiom: AxiomId) -> String {
        let text = self.text(axiom);
        text.char_indices().nth(BRIEF_CHARACTERS).map_or(text.clone(), |(end, _)| format!("{} ...", &text[..end]))
    }

    fn verb(&self, predicate: Id) -> String {
        if predicate == vocab::TYPE { "a".into() } else { self.input.show_term(predicate) }
    }

    /// A class expression or list in full, and any other term by its name.
    fn spell(&self, node: Id, shows_type: bool, nodes_left: &mut usize) -> String {
        let is_blank = self.input.terms.kind(node) == Kind::Blank && *nodes_left > 0;
        if !is_blank {
            return self.input.show_term(node);
        }
        *nodes_left -= 1;
        if let Some(members) = list(&self.graph, node) {
            return format!(
                "( {} )",
                members.iter().map(|&member| self.spell(member, false, nodes_left)).collect::<Vec<_>>().join(" ")
            );
        }
        let is_structure = |&[_, p, _]: &Triple| {
            let is_owl = self
                .input
                .terms
                .iri(p)
                .is_some_and(|iri| [vocab::OWL, vocab::XSD].iter().any(|ns| iri.starts_with(ns)));
            (is_owl && !SYMMETRIC.contains(&p)) || (shows_type && p == vocab::TYPE)
        };
        let mut edges: Vec<Triple> =
            self.graph.matches([Some(node), None, None]).into_iter().filter(is_structure).collect();
        edges.sort_unstable();
        let parts: Vec<_> =
            edges.iter().map(|&[_, p, o]| format!("{} {}", self.verb(p), self.spell(o, false, nodes_left))).collect();
        if parts.is_empty() { self.input.show_term(node) } else { format!("[ {} ]", parts.join(" ; ")) }
    }

    pub fn file(&self, axiom: AxiomId) -> &str {
        let axiom = &self.axioms[axiom as usize];
        let document = axiom
            .uncertain
            .map_or_else(|| self.input.document_of(axiom.triple), |index| self.uncertain[index as usize].document);
        &self.input.documents[document as usize].name
    }

    /// The first of a name's labels, in English or without a language if there is one such.
    pub fn label(&self, name: Id) -> Option<&str> {
        let labels =
            self.graph.objects(name, vocab::LABEL).into_iter().filter_map(|label| self.input.terms.literal(label));
        labels
            .min_by_key(|label| (!label.language().is_none_or(|tag| tag.starts_with("en")), label.value()))
            .map(|label| label.value())
    }

    /// `:a is "A"` for each name in the axiom that has a label.
    pub fn labels(&self, axiom: AxiomId) -> Vec<String> {
        let mut names = self.axioms[axiom as usize].triple.to_vec();
        let mut next = 0;
        while let Some(&name) = names.get(next).filter(|_| next < MAX_NODES) {
            let parts = if self.input.terms.kind(name) == Kind::Blank {
                self.graph.matches([Some(name), None, None])
            } else {
                Vec::new()
            };
            names.extend(parts.iter().map(|edge| edge[2]).filter(|part| !names.contains(part)).collect::<Vec<_>>());
            next += 1;
        }
        names.dedup();
        names
            .iter()
            .filter_map(|&name| Some(format!("{} is {:?}", self.input.show_term(name), self.label(name)?)))
            .collect()
    }

    /// Reads the ontology of `input` with one more axiom, given as Turtle that may use the input's prefixes.
    /// Also tells whether the input had that axiom already.
    pub fn read_with(input: &Input, turtle: &str) -> Result<(Self, AxiomId, bool)> {
        const NAME: &str = "axiom";
        let declarations: String =
            input.prefixes.iter().map(|(name, iri)| format!("@prefix {name}: <{iri}> . ")).collect();
        let ending = if turtle.trim_end().ends_with('.') { "" } else { " ." };
        let mut extended = input.clone();
        let text = format!("{declarations}\n{turtle}{ending}");
        extended.load(Source::text(NAME, &text).with_format(RdfFormat::Turtle), &|_, _, _| ()).map_err(|error| {
            match error {
                Error::Syntax { file, line, column, message } => {
                    Error::Syntax { file, line: line.max(2) - 1, column, message }
                }
                other => other,
            }
        })?;
        let given: Vec<Triple> = extended.documents[input.documents.len()].triples().collect();
        let is_stated = |triple: Triple| input.documents.iter().any(|document| document.asserts(triple));
        let (ontology, spellings) = match given[..] {
            [[s, p, o]] if SYMMETRIC.contains(&p) && !is_stated([s, p, o]) && is_stated([o, p, s]) => {
                (Self::read(input.clone())?, vec![[o, p, s]])
            }
            _ => {
                let ontology = Self::read(extended)?;
                let mut reifiers = Reifiers::new(&ontology.graph, &ontology.input.terms);
                let spellings =
                    given.iter().flat_map(|&triple| reifiers.equals(triple)).chain(given.iter().copied()).collect();
                (ontology, spellings)
            }
        };
        let mut found = (0..).zip(&ontology.axioms).filter(|(_, axiom)| spellings.contains(&axiom.triple));
        let (Some((id, axiom)), None) = (found.next(), found.next()) else {
            let message = format!("give exactly one axiom or assertion, such as `:a a :A`, and not `{turtle}`");
            return Err(Error::Query { file: NAME.into(), message });
        };
        let mut reifiers = Reifiers::new(&ontology.graph, &ontology.input.terms);
        let was_stated = reifiers.equals(axiom.triple).into_iter().chain([axiom.triple]).any(is_stated);
        Ok((ontology, id, was_stated))
    }
}
