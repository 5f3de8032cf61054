//! Axioms as Turtle, and finding the one that a question spells.

use super::{AxiomId, Ontology};
use crate::error::Result;
use annolog_core::facts::{Input, Names, Reifiers, SYMMETRIC};
use annolog_core::model::{Id, Triple};

const BRIEF_CHARACTERS: usize = 160;

impl Ontology {
    pub fn names(&self) -> Names<'_> {
        Names { terms: &self.input.terms, prefixes: &self.input.prefixes, graph: &self.graph }
    }

    pub fn text(&self, axiom: AxiomId) -> String {
        self.names().triple(self.axioms[axiom as usize].triple)
    }

    pub(super) fn brief(&self, axiom: AxiomId) -> String {
        let text = self.text(axiom);
        text.char_indices().nth(BRIEF_CHARACTERS).map_or(text.clone(), |(end, _)| format!("{} ...", &text[..end]))
    }

    pub fn file(&self, axiom: AxiomId) -> &str {
        let axiom = &self.axioms[axiom as usize];
        let document = axiom
            .uncertain
            .map_or_else(|| self.input.document_of(axiom.triple), |index| self.uncertain[index as usize].document);
        &self.input.documents[document as usize].name
    }

    pub fn label(&self, name: Id) -> Option<String> {
        self.names().label(name)
    }

    /// `:a is "A"` for each name in the axiom that has a label.
    pub fn labels(&self, axiom: AxiomId) -> Vec<String> {
        let names = self.names();
        names.names_in(self.axioms[axiom as usize].triple).into_iter().filter_map(|name| names.labelled(name)).collect()
    }

    /// Reads the ontology of `extended`, which is `input` with a last document that is asked about. Gives the axiom
    /// that it spells, and whether the input had that already. `None` unless it spells exactly one.
    pub fn read_with(input: &Input, extended: Input) -> Result<Option<(Self, AxiomId, bool)>> {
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
        let (Some((id, axiom)), None) = (found.next(), found.next()) else { return Ok(None) };
        let mut reifiers = Reifiers::new(&ontology.graph, &ontology.input.terms);
        let was_stated = reifiers.equals(axiom.triple).into_iter().chain([axiom.triple]).any(is_stated);
        Ok(Some((ontology, id, was_stated)))
    }
}
