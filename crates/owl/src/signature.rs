//! An ontology's class expressions, and what their literals and datatypes imply by themselves.

use crate::ontology::{Class, ClassId, Classes, Declarations, Ontology};
use annolog_core::facts::TestObserver;
use annolog_core::interrupt::Interrupt;
use annolog_core::model::{DataValue, Datatype, Dictionary, Id, Kind, vocab};
use oxigraph::model::LiteralRef;
use rustc_hash::FxHashMap;
use std::borrow::Cow;

pub(crate) enum Data {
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
    pub(crate) data: FxHashMap<ClassId, Data>,
    /// For a literal or datatype, those that include it.
    pub(crate) implied: FxHashMap<ClassId, Vec<ClassId>>,
    pub(crate) declarations: &'a Declarations,
    pub(crate) terms: &'a Dictionary,
    pub(crate) interrupt: &'a Interrupt,
    pub(crate) on_progress: Option<&'a TestObserver>,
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
        Self {
            classes: Cow::Borrowed(&ontology.classes),
            data,
            implied,
            declarations: &ontology.declarations,
            terms,
            interrupt: &ontology.input.interrupt,
            on_progress: ontology.input.on_test.as_ref(),
        }
    }

    pub fn is_data(&self, class: ClassId) -> bool {
        self.classes.is_data(class)
    }

    pub(crate) fn is_ill_typed(&self, class: ClassId) -> bool {
        matches!(self.data.get(&class), Some(Data::Value(DataValue::IllTyped)))
    }

    /// Whether some data range may be empty, whatever the axioms say.
    pub fn may_clash(&self) -> bool {
        let is_intersection = |(id, class): (ClassId, &Class)| matches!(class, Class::And(_)) && self.is_data(id);
        !self.data.is_empty()
            && (self.data.keys().any(|&class| self.is_ill_typed(class)) || self.classes.iter().any(is_intersection))
    }

    /// The literal of a class of one.
    pub(crate) fn literal(&self, class: ClassId) -> Option<LiteralRef<'a>> {
        let Class::One(term) = self.classes[class] else { return None };
        (term < self.terms.len()).then(|| self.terms.literal(term))?
    }

    /// Whether keys apply to the member of a class of one.
    pub(crate) fn is_named(&self, class: ClassId) -> bool {
        let Class::One(term) = self.classes[class] else { return false };
        term.checked_sub(self.terms.len())
            .map_or_else(|| self.terms.kind(term) == Kind::Iri, |fresh| fresh % 3 == Fresh::Named as Id)
    }

    pub(crate) fn has_individuals(&self) -> bool {
        self.classes
            .iter()
            .any(|(id, class)| matches!(*class, Class::One(term) if term < self.terms.len()) && !self.is_data(id))
    }

    /// The class of one for something that no document mentions.
    pub(crate) fn fresh(&mut self, kind: Fresh, number: usize) -> ClassId {
        let one = Class::One(self.terms.len() + 3 * number as Id + kind as Id);
        if kind == Fresh::Value { self.classes.to_mut().intern_data(one) } else { self.classes.to_mut().intern(one) }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fresh {
    Anonymous,
    Named,
    Value,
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
    pub(crate) fn excludes(&self, other: &Self) -> Option<bool> {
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
