//! The inclusions that can lead to `owl:Nothing` or to a question.
//!
//! Take a model of those, and let each class and property that none of them tests hold of everything. All the other
//! inclusions are then true as well, so they change no answer.

use crate::dl::Request;
use crate::ontology::{Asserted, Class, ClassId, Classes, Inclusion, Role};
use crate::signature::Signature;
use annolog_core::model::Id;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Symbol {
    Class(ClassId),
    Property(Id),
    /// Always tested.
    Clash,
}

#[derive(Default)]
struct Uses {
    concluded: Vec<Symbol>,
    tested: Vec<Symbol>,
}

impl Uses {
    /// Notes the names that have to hold of everything for the class to do so.
    fn conclude(&mut self, signature: &Signature<'_>, class: ClassId) {
        let classes = &signature.classes;
        classes.walk(class, true, |part, _| match classes[part] {
            _ if part == Classes::THING => false,
            Class::Named(_) if part != Classes::NOTHING && !classes.is_data(part) => {
                self.concluded.push(Symbol::Class(part));
                false
            }
            Class::And(_) | Class::Or(_) | Class::All(..) => true,
            Class::HasSelf(name) => {
                self.concluded.push(Symbol::Property(name));
                false
            }
            Class::Some(name, filler) | Class::AtLeast(1, Role { name, .. }, filler) => {
                self.concluded.push(Symbol::Property(name));
                let exists = matches!(classes[filler], Class::One(_)) || signature.data.contains_key(&filler);
                !exists || signature.is_ill_typed(filler)
            }
            _ => {
                self.concluded.push(Symbol::Clash);
                false
            }
        });
    }

    /// Notes the names that an axiom with this side could lose its truth by, if they held of more.
    fn test(&mut self, classes: &Classes, class: ClassId, is_concluded: bool) {
        classes.walk(class, is_concluded, |part, is_positive| {
            self.tested.extend(match classes[part].restriction() {
                Some((role, grows)) => (grows != is_positive).then_some(Symbol::Property(role.name)),
                None => (!is_positive && matches!(classes[part], Class::Named(_))).then_some(Symbol::Class(part)),
            });
            true
        });
    }

    fn read_conclusions(&mut self, signature: &Signature<'_>, inclusion: &Inclusion) {
        match *inclusion {
            Inclusion::Class(_, class) | Inclusion::Range(_, class) => self.conclude(signature, class),
            Inclusion::Property(_, name) | Inclusion::Roles(_, Role { name, .. }) => {
                self.concluded.push(Symbol::Property(name))
            }
            _ => self.concluded.push(Symbol::Clash),
        }
    }

    fn read_tests(&mut self, classes: &Classes, inclusion: &Inclusion) {
        inclusion.sides().for_each(|(class, is_concluded)| self.test(classes, class, is_concluded));
        self.tested.extend(inclusion.properties().filter(|used| !used.1).map(|used| Symbol::Property(used.0)));
    }
}

/// `questions` are the inclusions that will be added to ask something.
pub fn module<'a>(
    signature: &Signature<'_>,
    inclusions: &[Asserted<'a>],
    questions: &[&Inclusion],
    request: Request<'_>,
) -> Vec<Asserted<'a>> {
    let (mut concluding, mut uses) = (FxHashMap::<Symbol, Vec<usize>>::default(), Uses::default());
    for (position, (_, inclusion)) in inclusions.iter().enumerate() {
        uses.read_conclusions(signature, inclusion);
        uses.concluded.drain(..).for_each(|symbol| concluding.entry(symbol).or_default().push(position));
    }
    uses.tested.push(Symbol::Clash);
    questions.iter().for_each(|inclusion| uses.read_tests(&signature.classes, inclusion));
    for &class in request.classes {
        uses.test(&signature.classes, class, !request.wants_subsumers);
    }
    uses.tested.extend(request.properties.iter().copied().map(Symbol::Property));
    let mut is_in = vec![false; inclusions.len()];
    while let Some(symbol) = uses.tested.pop() {
        for position in concluding.remove(&symbol).into_iter().flatten() {
            if !std::mem::replace(&mut is_in[position], true) {
                uses.read_tests(&signature.classes, &inclusions[position].1);
            }
        }
    }
    inclusions.iter().zip(is_in).filter(|(_, is_in)| *is_in).map(|(&said, _)| said).collect()
}
