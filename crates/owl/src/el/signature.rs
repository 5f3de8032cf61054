//! An ontology's class expressions, and what their literals and datatypes imply by themselves.

use crate::ontology::{AxiomId, Class, ClassId, Classes, Inclusion, Ontology};
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{DataValue, Datatype, Id, vocab};
use rustc_hash::{FxHashMap, FxHashSet};
use std::borrow::Cow;

pub(super) enum Data {
    Value(DataValue),
    Type(Datatype),
    /// A datatype whose values we do not know, or a literal of one.
    Unknown {
        datatype: String,
        is_literal: bool,
    },
}

pub struct Signature<'a> {
    pub classes: Cow<'a, Classes>,
    pub(super) data: FxHashMap<ClassId, Data>,
    /// For a literal or datatype, those that include it.
    pub(super) implied: FxHashMap<ClassId, Vec<ClassId>>,
    pub(super) data_properties: FxHashSet<Id>,
    pub(super) interrupt: &'a Interrupt,
}

impl<'a> Signature<'a> {
    pub fn new(ontology: &'a Ontology) -> Self {
        let terms = &ontology.input.terms;
        let read = |class: &Class| match *class {
            Class::One(term) => {
                let literal = terms.literal(term)?;
                Some(DataValue::of(literal).map_or_else(
                    || Data::Unknown { datatype: literal.datatype().as_str().into(), is_literal: true },
                    Data::Value,
                ))
            }
            Class::Named(name) => {
                let iri = terms.iri(name)?;
                Datatype::named(iri).map(Data::Type).or_else(|| {
                    iri.starts_with(vocab::XSD).then(|| Data::Unknown { datatype: iri.into(), is_literal: false })
                })
            }
            _ => None,
        };
        let data: FxHashMap<_, _> =
            ontology.classes.iter().filter_map(|(id, class)| Some((id, read(class)?))).collect();
        let types: Vec<_> = data.iter().filter(|(id, _)| matches!(ontology.classes[**id], Class::Named(_))).collect();
        let (mut implied, mut spellings) = (FxHashMap::<_, Vec<_>>::default(), FxHashMap::default());
        for (&id, own) in &data {
            implied
                .entry(id)
                .or_default()
                .extend(types.iter().filter(|other| other.1.includes(own)).map(|other| *other.0));
            match own {
                Data::Value(DataValue::IllTyped) => implied.entry(id).or_default().push(Classes::NOTHING),
                Data::Value(value) => {
                    let first = *spellings.entry(value).or_insert(id);
                    [(id, first), (first, id)].into_iter().for_each(|(a, b)| implied.entry(a).or_default().push(b));
                }
                _ => {}
            }
        }
        let declared = ontology.graph.matches([None, Some(vocab::TYPE), Some(vocab::DATATYPE_PROPERTY)]);
        Self {
            classes: Cow::Borrowed(&ontology.classes),
            data,
            implied,
            data_properties: declared.iter().map(|triple| triple[0]).collect(),
            interrupt: &ontology.input.interrupt,
        }
    }

    pub fn is_data(&self, class: ClassId) -> bool {
        self.data.contains_key(&class)
            || matches!(&self.classes[class], Class::And(parts) | Class::Or(parts) if parts.iter().any(|&part| self.is_data(part)))
    }

    pub(super) fn is_ill_typed(&self, class: ClassId) -> bool {
        matches!(self.data.get(&class), Some(Data::Value(DataValue::IllTyped)))
    }

    /// Whether some data range may be empty, whatever the axioms say.
    pub fn may_clash(&self) -> bool {
        let is_intersection = |(id, class): (ClassId, &Class)| matches!(class, Class::And(_)) && self.is_data(id);
        !self.data.is_empty()
            && (self.data.keys().any(|&class| self.is_ill_typed(class)) || self.classes.iter().any(is_intersection))
    }

    /// Subsumptions that all hold exactly when the axiom does. `None` if there are no such.
    pub fn tests(&mut self, ontology: &Ontology, axiom: AxiomId) -> Option<Vec<(ClassId, ClassId)>> {
        let classes = self.classes.to_mut();
        // No ontology has a class of this name, so what holds for it holds for every class.
        let any = classes.intern(Class::Named(vocab::LOWER));
        let mut tests = Vec::new();
        for inclusion in ontology.inclusions_of(axiom) {
            match inclusion {
                &Inclusion::Class(sub, sup) if let Class::Not(other) = classes[sup] => {
                    tests.push((classes.all_of(vec![sub, other]), Classes::NOTHING))
                }
                &Inclusion::Class(sub, sup) => tests.push((sub, sup)),
                Inclusion::Disjoint(members) => {
                    for (index, &a) in members.iter().enumerate() {
                        tests.extend(members[..index].iter().map(|&b| (classes.all_of(vec![a, b]), Classes::NOTHING)));
                    }
                }
                Inclusion::Property(chain, sup) => {
                    let along =
                        chain.iter().rfold(any, |filler, &property| classes.intern(Class::Some(property, filler)));
                    tests.push((along, classes.intern(Class::Some(*sup, any))));
                }
                &Inclusion::Range(property, range) => {
                    let both = classes.all_of(vec![any, range]);
                    tests.push((
                        classes.intern(Class::Some(property, any)),
                        classes.intern(Class::Some(property, both)),
                    ));
                }
                Inclusion::Other { .. } => return None,
            }
        }
        Some(tests).filter(|tests| !tests.is_empty())
    }
}

impl Data {
    fn includes(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Type(own), Self::Value(value)) => own.contains(value),
            (Self::Type(own), Self::Type(other)) => own.includes(*other),
            (Self::Unknown { datatype: own, .. }, Self::Unknown { datatype, .. }) => own == datatype,
            _ => false,
        }
    }

    /// Whether no value is in both, if we can tell.
    pub(super) fn excludes(&self, other: &Self) -> Option<bool> {
        match (self, other) {
            (Self::Value(a), Self::Value(b)) => Some(a != b),
            (Self::Type(a), Self::Type(b)) => Some(a.excludes(*b)),
            (Self::Type(datatype), Self::Value(value)) | (Self::Value(value), Self::Type(datatype)) => {
                Some(!datatype.contains(value))
            }
            (Self::Unknown { is_literal: a, .. }, Self::Unknown { is_literal: b, .. })
                if a != b && self.includes(other) =>
            {
                Some(false)
            }
            _ => None,
        }
    }
}
