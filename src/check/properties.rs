//! The hierarchies of the object properties and of the data properties.
//!
//! Take a class `F` that no axiom mentions. Then `p` is below `q` just if `p some F` is below `q some F`, so one
//! classification gives all pairs. Values have no such class: there `rdfs:Literal` gives candidates, and each is asked about.

use super::CheckOptions;
use super::hierarchy::Hierarchy;
use crate::error::Result;
use annolog_core::model::{Id, vocab};
use annolog_owl::ontology::{Classes, Ontology};
use annolog_owl::{Prover, Request, Subsumers};
use annolog_syntax::input;
use rustc_hash::FxHashMap;
use std::time::Instant;

/// No file's bare name has brackets that are not escaped.
const OWN: &str = "urn:annolog:name:(property)";

/// Also tells whether they are complete, and whether the time ran out. The ontology is consistent.
pub(super) fn classify(
    given: &Ontology,
    options: &CheckOptions,
    deadline: Option<Instant>,
) -> Result<(Vec<Hierarchy>, [bool; 2])> {
    let (mut extended, properties, mut stand_ins) = (given.input.clone(), given.property_names(), FxHashMap::default());
    let is_data = |property: Id| given.declarations.is_data_property(property);
    input::add(&mut extended, "properties", |document| {
        let fresh = document.iri(OWN);
        document.push([fresh, vocab::TYPE, vocab::CLASS], None);
        for &property in &properties {
            let (name, some) = (document.iri(&format!("{OWN}{property}")), document.blank());
            let filler = if is_data(property) { vocab::LITERAL } else { fresh };
            let said = [
                [name, vocab::EQUIVALENT_CLASS, some],
                [some, vocab::ON_PROPERTY, property],
                [some, vocab::SOME_VALUES_FROM, filler],
            ];
            said.into_iter().for_each(|triple| document.push(triple, None));
            stand_ins.insert(name, property);
        }
        Ok(())
    })?;
    let ontology = options.read(&extended)?;
    let class_of =
        FxHashMap::from_iter(ontology.class_names().filter_map(|(class, name)| Some((*stand_ins.get(&name)?, class))));
    let (mut prover, inclusions) = (Prover::new(&ontology, options.logic, deadline), ontology.certain_inclusions());
    let classes = Vec::from_iter(properties.iter().map(|property| class_of[property]));
    let found = prover
        .answer(&inclusions, Request { classes: &classes, wants_subsumers: true, ..Request::default() })?
        .unwrap_or_default();
    let mut hierarchies = Vec::new();
    for (of_values, top) in [(false, vocab::TOP_OBJECT_PROPERTY), (true, vocab::TOP_DATA_PROPERTY)] {
        let own = Vec::from_iter(
            properties.iter().filter(|&&own| is_data(own) == of_values).map(|own| (class_of[own], *own)),
        );
        let property_of = FxHashMap::from_iter(own.iter().copied());
        let bottom = if of_values { vocab::BOTTOM_DATA_PROPERTY } else { vocab::BOTTOM_OBJECT_PROPERTY };
        let names = [&[(Classes::THING, top), (Classes::NOTHING, bottom)], &own[..]].concat();
        let mut subsumers =
            FxHashMap::from_iter(names.iter().map(|own| (own.0, Subsumers::from_iter([own.0, Classes::THING]))));
        for &(class, property) in &own {
            for &above in found.subsumers.get(&class).into_iter().flatten().filter(|&&above| above != class) {
                let holds = match property_of.get(&above).map(|&other| [property, vocab::SUB_PROPERTY_OF, other]) {
                    Some(triple) if of_values && !found.is_empty(class) => {
                        let question = prover.question_about(triple);
                        prover.follows(&inclusions, &question)?
                    }
                    other => other.is_some() || above == Classes::NOTHING,
                };
                subsumers.entry(class).or_default().extend(holds.then_some(above));
            }
        }
        hierarchies.extend(
            (!own.is_empty()).then(|| Hierarchy::new(&ontology.classes, &names, &subsumers, vocab::SUB_PROPERTY_OF)),
        );
    }
    Ok((hierarchies, [prover.take_completeness(), prover.is_timed_out()]))
}
