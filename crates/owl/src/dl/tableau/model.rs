//! A finished tableau as an interpretation of the ontology's own names.

use super::Tableau;
use crate::dl::clauses::IndividualId;
use crate::dl::normalize::Vocabulary;
use crate::interpretation::{Element, Interpretation};
use crate::ontology::{ClassId, Role};

impl Tableau<'_> {
    pub fn interpretation(&mut self, vocabulary: Vocabulary, witnesses: &[(ClassId, IndividualId)]) -> Interpretation {
        let mut model = Interpretation::default();
        for node in 0..self.graph.len() {
            if !self.graph[node].is_alive() {
                continue;
            }
            let (is_open, own) = (self.next_existential(node).is_some(), &self.graph[node]);
            let classes = own.atoms.iter().filter_map(|&atom| self.clauses[atom].name).collect();
            let element = Element { classes, is_data: own.is_data, value: self.constant(node).cloned(), is_open };
            model.elements.insert(node, element);
            for edge in own.edges.iter().filter(|edge| self.graph[edge.to].is_alive()) {
                vocabulary
                    .properties
                    .get(&edge.role)
                    .into_iter()
                    .for_each(|&name| _ = model.relate(node, Role::named(name), edge.to));
            }
        }
        let mut element = |&(class, individual): &(ClassId, IndividualId)| (class, self.graph.find(individual).0);
        model.individuals = vocabulary.individuals.iter().map(&mut element).collect();
        model.witnesses = witnesses.iter().map(element).collect();
        (model.ranges, model.definitions) = (vocabulary.ranges, vocabulary.abbreviations);
        model
    }
}
