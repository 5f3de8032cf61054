//! Axioms as Turtle, and finding the one that a question spells.

use super::{AxiomId, Class, Classes, Inclusion, Ontology};
use crate::error::Result;
use annolog_core::facts::{Input, Names, Reifiers, SYMMETRIC};
use annolog_core::model::{Id, Kind, Triple, vocab};

const BRIEF_CHARACTERS: usize = 160;

impl Ontology {
    pub fn names(&self) -> Names<'_> {
        Names { terms: &self.input.terms, prefixes: &self.input.prefixes, graph: &self.graph }
    }

    pub fn text(&self, axiom: AxiomId) -> String {
        self.names().triple(self.axioms[axiom as usize].triple)
    }

    pub(super) fn brief(&self, axiom: AxiomId) -> String {
        let is_rule = self.input.terms.iri(self.axioms[axiom as usize].triple[2]) == Some(vocab::SWRL_RULE);
        let text = if is_rule { self.manchester(axiom) } else { self.text(axiom) };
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

    /// The names in the axiom that [`Self::manchester`] does not replace by their labels.
    pub fn plain_names(&self, axiom: AxiomId) -> Vec<Id> {
        let mut names = self.names().names_in(self.axioms[axiom as usize].triple);
        names.retain(|&name| self.label_for_opaque(name).is_none());
        names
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
        let mut ontology = ontology;
        ontology.quantify_blanks(id);
        Ok(Some((ontology, id, was_stated)))
    }

    /// A blank node that an assertion is asked of stands for anything at all.
    fn quantify_blanks(&mut self, asked: AxiomId) {
        let Self { input, classes, inclusions, .. } = self;
        for (_, inclusion) in inclusions.iter_mut().filter(|said| said.0 == asked) {
            let Some((subject, mut class)) = inclusion.assertion(classes) else { continue };
            let is_blank = |classes: &Classes, one| matches!(classes[one], Class::One(term) if input.terms.kind(term) == Kind::Blank);
            if let Class::Some(property, object) = classes[class]
                && is_blank(classes, object)
            {
                class = classes.intern(if object == subject {
                    Class::HasSelf(property)
                } else {
                    Class::Some(property, Classes::THING)
                });
            }
            *inclusion = match is_blank(classes, subject) {
                true => {
                    Inclusion::Class(Classes::THING, classes.intern(Class::Some(vocab::TOP_OBJECT_PROPERTY, class)))
                }
                false => Inclusion::Class(subject, class),
            };
        }
    }
}
