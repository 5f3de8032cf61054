//! The inclusions that can lead to `owl:Nothing` or to a question.
//!
//! Take a model of those, and let each class and property that none of them tests hold of everything. All the other
//! inclusions are then true as well, so they change no answer.

use super::{Asserted, Signature};
use crate::ontology::{Class, ClassId, Classes, Inclusion};
use annolog_core::model::Id;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Symbol {
    Class(ClassId),
    Property(Id),
    /// Tested along with every property.
    SomeProperty,
    /// Always tested.
    Clash,
}

#[derive(Default)]
struct Uses {
    concluded: Vec<Symbol>,
    tested: Vec<Symbol>,
}

impl Uses {
    fn conclude(&mut self, signature: &Signature<'_>, class: ClassId) {
        match &signature.classes[class] {
            _ if class == Classes::THING => {}
            Class::Named(_) if class != Classes::NOTHING && !signature.is_data(class) => {
                self.concluded.push(Symbol::Class(class))
            }
            Class::And(parts) | Class::Or(parts) => parts.iter().for_each(|&part| self.conclude(signature, part)),
            &Class::HasSelf(property) => self.concluded.push(Symbol::Property(property)),
            &Class::Some(property, filler) => {
                self.concluded.push(Symbol::Property(property));
                let exists = matches!(signature.classes[filler], Class::One(_)) || signature.data.contains_key(&filler);
                if !exists || signature.is_ill_typed(filler) {
                    self.conclude(signature, filler);
                }
            }
            &Class::Not(operand) => {
                self.concluded.push(Symbol::Clash);
                self.test(signature, operand);
            }
            Class::Named(_) | Class::One(_) | Class::Opaque(..) => self.concluded.push(Symbol::Clash),
        }
    }

    fn test(&mut self, signature: &Signature<'_>, class: ClassId) {
        match &signature.classes[class] {
            Class::And(parts) | Class::Or(parts) => parts.iter().for_each(|&part| self.test(signature, part)),
            &Class::HasSelf(property) => self.tested.push(Symbol::Property(property)),
            &Class::Some(property, filler) => {
                self.tested.push(Symbol::Property(property));
                self.test(signature, filler);
            }
            _ => self.tested.push(Symbol::Class(class)),
        }
    }

    fn of(signature: &Signature<'_>, inclusion: &Inclusion) -> Self {
        let mut uses = Self::default();
        match inclusion {
            &Inclusion::Class(sub, sup) => {
                uses.test(signature, sub);
                uses.conclude(signature, sup);
            }
            Inclusion::Disjoint(members) => {
                uses.concluded.push(Symbol::Clash);
                members.iter().for_each(|&member| uses.test(signature, member));
            }
            Inclusion::Property(chain, sup) => {
                uses.concluded.push(Symbol::Property(*sup));
                uses.tested.extend(chain.iter().copied().map(Symbol::Property));
            }
            &Inclusion::Range(property, range) => {
                uses.tested.push(Symbol::Property(property));
                uses.conclude(signature, range);
            }
            Inclusion::Other { can_clash, .. } => {
                uses.concluded.push(if *can_clash { Symbol::Clash } else { Symbol::SomeProperty })
            }
        }
        uses
    }
}

/// `questions` are the classes that are looked for as subsumers.
pub fn module<'a>(signature: &Signature<'_>, inclusions: &[Asserted<'a>], questions: &[ClassId]) -> Vec<Asserted<'a>> {
    let mut concluding: FxHashMap<Symbol, Vec<usize>> = FxHashMap::default();
    for (position, (_, inclusion)) in inclusions.iter().enumerate() {
        Uses::of(signature, inclusion)
            .concluded
            .into_iter()
            .for_each(|symbol| concluding.entry(symbol).or_default().push(position));
    }
    let mut asked = Uses::default();
    questions.iter().for_each(|&class| asked.test(signature, class));
    let (mut pending, mut is_in) = ([asked.tested, vec![Symbol::Clash]].concat(), vec![false; inclusions.len()]);
    while let Some(symbol) = pending.pop() {
        pending.extend(matches!(symbol, Symbol::Property(_)).then_some(Symbol::SomeProperty));
        for position in concluding.remove(&symbol).into_iter().flatten() {
            if !std::mem::replace(&mut is_in[position], true) {
                pending.extend(Uses::of(signature, &inclusions[position].1).tested);
            }
        }
    }
    inclusions.iter().zip(is_in).filter(|(_, is_in)| *is_in).map(|(&said, _)| said).collect()
}
