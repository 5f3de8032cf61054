//! The classes that can have no member.

use crate::error::Result;
use annolog_core::model::Id;
use annolog_owl::el::{self, Asserted, Signature};
use annolog_owl::ontology::{Class, ClassId, Classes, Inclusion, Ontology};
use petgraph::graphmap::DiGraphMap;

/// By the certain axioms, each after those that make it so. Also tells whether that is all of them.
pub(super) fn unsatisfiable_classes(ontology: &Ontology) -> Result<(Vec<Id>, bool)> {
    let signature = Signature::new(ontology);
    let certain = ontology.certain_inclusions();
    let module = el::module(&signature, &certain, &[]);
    let is_complete = el::gaps(&signature, &module).is_empty();
    let inclusions = if is_complete { module } else { certain };
    let names: Vec<_> = ontology
        .classes
        .iter()
        .skip(2)
        .filter(|(_, class)| matches!(class, Class::Named(_)))
        .map(|(id, _)| id)
        .collect();
    let Some(classified) = el::classify(&signature, &inclusions, &names, &[])? else { return Ok((Vec::new(), false)) };
    let empty = names.into_iter().filter(|class| classified.subsumers[class].contains(&Classes::NOTHING)).collect();
    let name = |class| if let Class::Named(name) = ontology.classes[class] { Some(name) } else { None };
    Ok((
        roots_first(&ontology.classes, &inclusions, empty).into_iter().filter_map(name).collect(),
        is_complete && !classified.is_doubtful,
    ))
}

/// Orders by the longest run of empty classes that a class's definition leads through.
fn roots_first(classes: &Classes, inclusions: &[Asserted<'_>], mut empty: Vec<ClassId>) -> Vec<ClassId> {
    if empty.len() < 2 {
        return empty;
    }
    let mut needs = DiGraphMap::<_, (), rustc_hash::FxBuildHasher>::default();
    needs.extend(
        inclusions
            .iter()
            .filter_map(|said| if let Inclusion::Class(sub, sup) = said.1 { Some((sub, sup)) } else { None }),
    );
    for (id, class) in classes.iter() {
        match class {
            Class::And(parts) => needs.extend(parts.iter().map(|&part| (id, part))),
            &Class::Some(_, filler) => _ = needs.add_edge(id, filler, ()),
            _ => {}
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
    empty.sort_by_key(|&class| depths[class as usize].max(1));
    empty
}
