//! The classes that can have no member, and the properties that can have no pair.

use annolog_core::model::Id;
use annolog_owl::Findings;
use annolog_owl::ontology::{Asserted, Class, ClassId, Classes, Inclusion, Ontology};
use petgraph::graphmap::DiGraphMap;

#[derive(Clone, Copy)]
pub(super) struct Empty {
    pub name: Id,
    /// `None` for a property.
    pub class: Option<ClassId>,
}

impl Empty {
    pub fn class(ontology: &Ontology, class: ClassId) -> Option<Self> {
        let Class::Named(name) = ontology.classes[class] else { return None };
        (ontology.input.terms.iri(name).is_some() && !ontology.classes.is_data(class))
            .then_some(Self { name, class: Some(class) })
    }
}

/// The empty classes, each after those that make it so.
pub(super) fn classes(ontology: &Ontology, findings: &Findings) -> Vec<Empty> {
    let empty = ontology.class_names().map(|named| named.0).filter(|&class| findings.is_empty(class)).collect();
    let ordered = roots_first(&ontology.classes, &ontology.certain_inclusions(), empty);
    ordered.into_iter().filter_map(|(_, class)| Empty::class(ontology, class)).collect()
}

/// Those of the empty classes whose definitions lead through no other.
pub(super) fn roots(classes: &Classes, inclusions: &[Asserted<'_>], empty: Vec<ClassId>) -> Vec<ClassId> {
    let ordered = roots_first(classes, inclusions, empty);
    ordered.iter().take_while(|own| own.0 == ordered[0].0).map(|own| own.1).collect()
}

/// Orders by the longest run of empty classes that a class's definition leads through, and gives that too.
fn roots_first(classes: &Classes, inclusions: &[Asserted<'_>], empty: Vec<ClassId>) -> Vec<(usize, ClassId)> {
    if empty.len() < 2 {
        return empty.into_iter().map(|class| (1, class)).collect();
    }
    let mut needs = DiGraphMap::<_, (), rustc_hash::FxBuildHasher>::default();
    needs.extend(
        inclusions
            .iter()
            .filter_map(|said| if let Inclusion::Class(sub, sup) = said.1 { Some((sub, sup)) } else { None }),
    );
    for (id, class) in classes.iter() {
        if matches!(class, Class::And(_) | Class::Or(_) | Class::Some(..) | Class::AtLeast(..)) {
            needs.extend(class.parts().iter().map(|&part| (id, part)));
        }
    }
    let mut depths = vec![0; classes.len()];
    for component in petgraph::algo::kosaraju_scc(&needs) {
        let below = component
            .iter()
            .flat_map(|&class| needs.neighbors(class))
            .map(|class| depths[class as usize])
            .max()
            .unwrap_or(0);
        let depth = below + usize::from(component.iter().any(|class| empty.binary_search(class).is_ok()));
        component.iter().for_each(|&class| depths[class as usize] = depth);
    }
    let mut ordered = Vec::from_iter(empty.into_iter().map(|class| (depths[class as usize].max(1), class)));
    ordered.sort_unstable();
    ordered
}
