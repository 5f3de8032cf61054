use super::{DataValue, Dictionary, Id};
use oxigraph::model::{LiteralRef, vocab::xsd};
use rustc_hash::FxHashMap;

/// The input's literals by value, which a profile compares them by.
#[derive(Default)]
pub(crate) struct Spellings {
    by_value: FxHashMap<DataValue, Vec<Id>>,
    pub has_ill_typed: bool,
}

impl Spellings {
    pub fn of(terms: &Dictionary) -> Self {
        let mut by_value: FxHashMap<DataValue, Vec<Id>> = FxHashMap::default();
        // Plain strings are most literals, and each is the only one of its kind with its value.
        let typed = (0..terms.len())
            .filter_map(|id| Some((id, terms.literal(id)?)))
            .filter(|(_, literal)| literal.datatype() != xsd::STRING && literal.language().is_none());
        for (id, value) in typed.filter_map(|(id, literal)| Some((id, DataValue::of(literal)?))) {
            let plain = match &value {
                DataValue::Text(text, language) if language.is_empty() => {
                    terms.find(LiteralRef::new_simple_literal(text))
                }
                DataValue::Text(text, language) => {
                    terms.find(LiteralRef::new_language_tagged_literal_unchecked(text, language))
                }
                _ => None,
            };
            by_value.entry(value).or_insert_with(|| plain.into_iter().collect()).push(id);
        }
        Self { has_ill_typed: by_value.remove(&DataValue::IllTyped).is_some(), by_value }
    }

    /// The input's literals with the value of this one, if any has a datatype.
    pub fn like(&self, literal: LiteralRef<'_>) -> &[Id] {
        DataValue::of(literal).and_then(|value| self.by_value.get(&value)).map_or(&[], Vec::as_slice)
    }

    /// Each two spellings of one value.
    pub fn pairs(&self) -> impl Iterator<Item = (Id, Id)> {
        self.by_value
            .values()
            .flat_map(|ids| ids.iter().flat_map(move |&a| ids.iter().map(move |&b| (a, b))))
            .filter(|(a, b)| a != b)
    }
}
