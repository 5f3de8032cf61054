//! What saturation cannot use in full.

use super::index::closure;
use super::{Asserted, Signature};
use crate::ontology::{AxiomId, Class, ClassId, Construct, Inclusion};
use crate::signature::Data;
use annolog_core::model::Id;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

impl Signature<'_> {
    pub fn mentions_data(&self, class: ClassId) -> bool {
        self.classes.any_part(class, |part| self.classes.is_data(part))
    }

    /// With few values, or with ranges that cover each other, a datatype calls for reasoning by cases.
    fn needs_cases(&self, class: ClassId) -> bool {
        match self.data.get(&class) {
            Some(Data::Type(datatype)) => !datatype.is_in_el(),
            other => matches!(other, Some(Data::Unknown { .. })),
        }
    }

    /// As `Inclusion::sides`, but what is below a complement is tested.
    fn sides(&self, inclusion: &Inclusion) -> SmallVec<[(ClassId, bool); 2]> {
        if let &Inclusion::Class(sub, sup) = inclusion
            && let Class::Not(operand) = self.classes[sup]
        {
            return [(sub, false), (operand, false)].into_iter().collect();
        }
        inclusion.sides().collect()
    }
}

pub fn gaps(signature: &Signature<'_>, inclusions: &[Asserted<'_>]) -> Vec<(AxiomId, Construct)> {
    let (mut edges, mut ranges, mut composed) =
        (FxHashMap::<Id, Vec<Id>>::default(), FxHashMap::<Id, Vec<ClassId>>::default(), Vec::new());
    for (_, inclusion) in inclusions {
        match inclusion {
            Inclusion::Property(chain, sup) if chain.len() == 1 => edges.entry(chain[0]).or_default().push(*sup),
            Inclusion::Property(_, sup) => composed.push(*sup),
            &Inclusion::Range(property, range) => ranges.entry(property).or_default().push(range),
            _ => {}
        }
    }
    let composed: FxHashSet<Id> = composed.into_iter().flat_map(|property| closure(property, &edges)).collect();
    let ranges_of = |property| {
        closure(property, &edges).iter().filter_map(|sup| ranges.get(sup)).flatten().copied().collect::<FxHashSet<_>>()
    };
    let tests_data = !signature.data.is_empty()
        && inclusions
            .iter()
            .flat_map(|said| signature.sides(&said.1))
            .any(|(class, is_super)| !is_super && signature.mentions_data(class));
    let needs_cases = |class| signature.needs_cases(class);
    let is_composed_loop =
        |class| matches!(signature.classes[class], Class::HasSelf(property) if composed.contains(&property));
    let gap = |inclusion: &Inclusion| {
        let sides = signature.sides(inclusion);
        let beyond = sides.iter().find_map(|&(class, is_super)| signature.classes.beyond_el(class, is_super));
        inclusion.beyond_el().or(beyond).or_else(|| match inclusion {
            Inclusion::Property(chain, sup)
                if chain.len() > 1 && !ranges_of(*sup).is_subset(&ranges_of(chain[chain.len() - 1])) =>
            {
                Some("a chain whose last property lacks the chain's range")
            }
            _ if tests_data && sides.iter().any(|side| signature.classes.any_part(side.0, needs_cases)) => {
                Some("a datatype outside OWL 2 EL")
            }
            _ => sides
                .iter()
                .any(|&(class, is_super)| !is_super && signature.classes.any_part(class, is_composed_loop))
                .then_some("owl:hasSelf on a property that a chain gives"),
        })
    };
    inclusions.iter().filter_map(|(axiom, inclusion)| Some((*axiom, gap(inclusion)?))).collect()
}
