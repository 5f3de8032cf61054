//! What saturation cannot use in full.

use super::index::closure;
use super::signature::Data;
use super::{Asserted, Signature};
use crate::ontology::{AxiomId, Class, ClassId, Construct, Inclusion};
use annolog_core::model::Id;
use rustc_hash::{FxHashMap, FxHashSet};

impl Signature<'_> {
    fn any_part(&self, class: ClassId, test: &impl Fn(ClassId) -> bool) -> bool {
        test(class)
            || match &self.classes[class] {
                Class::And(parts) | Class::Or(parts) => parts.iter().any(|&part| self.any_part(part, test)),
                Class::Some(_, part) | Class::Not(part) => self.any_part(*part, test),
                _ => false,
            }
    }

    pub fn mentions_data(&self, class: ClassId) -> bool {
        self.any_part(class, &|part| self.data.contains_key(&part))
    }

    /// With few values, or with ranges that cover each other, a datatype calls for reasoning by cases.
    fn needs_cases(&self, class: ClassId) -> bool {
        match self.data.get(&class) {
            Some(Data::Type(datatype)) => !datatype.is_in_el(),
            other => matches!(other, Some(Data::Unknown { .. })),
        }
    }

    pub fn has_datatype_outside_el(&self) -> bool {
        self.data.keys().any(|&class| self.needs_cases(class))
    }

    /// The parts of an inclusion that something follows from, and those that follow.
    fn sides(&self, inclusion: &Inclusion) -> (Vec<ClassId>, Option<ClassId>) {
        match inclusion {
            &Inclusion::Class(sub, sup) if let Class::Not(operand) = self.classes[sup] => (vec![sub, operand], None),
            &Inclusion::Class(sub, sup) => (vec![sub], Some(sup)),
            Inclusion::Disjoint(members) => (members.to_vec(), None),
            &Inclusion::Range(_, range) => (Vec::new(), Some(range)),
            Inclusion::Property(..) | Inclusion::Other { .. } => (Vec::new(), None),
        }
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
        && inclusions.iter().flat_map(|said| signature.sides(&said.1).0).any(|class| signature.mentions_data(class));
    let needs_cases = |class| signature.needs_cases(class);
    let is_composed_loop =
        |class| matches!(signature.classes[class], Class::HasSelf(property) if composed.contains(&property));
    let gap = |inclusion: &Inclusion| {
        let (tested, concluded) = signature.sides(inclusion);
        let beyond = tested
            .iter()
            .map(|&class| (class, false))
            .chain(concluded.map(|class| (class, true)))
            .find_map(|(class, is_super)| signature.classes.beyond_el(class, is_super));
        beyond.or_else(|| match inclusion {
            Inclusion::Other { construct, .. } => Some(construct),
            Inclusion::Property(chain, sup)
                if chain.len() > 1 && !ranges_of(*sup).is_subset(&ranges_of(chain[chain.len() - 1])) =>
            {
                Some("a chain whose last property lacks the chain's range")
            }
            _ if tests_data
                && tested.iter().chain(&concluded).any(|&class| signature.any_part(class, &needs_cases)) =>
            {
                Some("a datatype outside OWL 2 EL")
            }
            _ => tested
                .iter()
                .any(|&class| signature.any_part(class, &is_composed_loop))
                .then_some("owl:hasSelf on a property that a chain gives"),
        })
    };
    inclusions.iter().filter_map(|(axiom, inclusion)| Some((*axiom, gap(inclusion)?))).collect()
}
