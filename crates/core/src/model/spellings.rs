use super::{DataValue, Dictionary, Id};
use oxigraph::model::{LiteralRef, vocab::xsd};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Past this many, `recent` joins the rest.
const MAX_RECENT: usize = 256;

/// The input's literals by value, which a profile compares them by.
#[derive(Clone, Default)]
pub struct Spellings {
    by_value: Arc<FxHashMap<DataValue, Vec<Id>>>,
    /// Values that came later, each with its only spelling.
    recent: FxHashMap<DataValue, Vec<Id>>,
    pub has_ill_typed: bool,
}

/// Plain strings are most literals, and each is the only one of its kind with its value.
fn is_typed(literal: LiteralRef<'_>) -> bool {
    literal.datatype() != xsd::STRING && literal.language().is_none()
}

impl Spellings {
    /// Of the terms that `is_used` accepts.
    pub fn of(terms: &Dictionary, is_used: impl Fn(Id) -> bool) -> Self {
        let mut by_value: FxHashMap<DataValue, Vec<Id>> = FxHashMap::default();
        let typed = (0..terms.len())
            .filter_map(|id| Some((id, terms.literal(id)?)))
            .filter(|&(id, literal)| is_typed(literal) && is_used(id));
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
            by_value
                .entry(value)
                .or_insert_with(|| plain.into_iter().filter(|&plain| is_used(plain)).collect())
                .push(id);
        }
        Self {
            has_ill_typed: by_value.remove(&DataValue::IllTyped).is_some(),
            by_value: Arc::new(by_value),
            recent: FxHashMap::default(),
        }
    }

    /// Takes in a term that comes or goes. False if it is, or may be, one of several spellings of a value.
    pub fn admit(&mut self, id: Id, terms: &Dictionary) -> bool {
        let Some(literal) = terms.literal(id) else { return true };
        match (self.like(literal), DataValue::of(literal).filter(|_| is_typed(literal))) {
            (_, Some(DataValue::IllTyped | DataValue::Text(..))) => false,
            ([], Some(value)) => {
                self.recent.insert(value, vec![id]);
                if self.recent.len() > MAX_RECENT {
                    Arc::make_mut(&mut self.by_value).extend(self.recent.drain());
                }
                true
            }
            (like, _) => like.iter().all(|&other| other == id),
        }
    }

    /// The input's literals with the value of this one, if any has a datatype.
    pub fn like(&self, literal: LiteralRef<'_>) -> &[Id] {
        DataValue::of(literal)
            .and_then(|value| self.by_value.get(&value).or_else(|| self.recent.get(&value)))
            .map_or(&[], Vec::as_slice)
    }

    /// Each two spellings of one value.
    pub fn pairs(&self) -> impl Iterator<Item = (Id, Id)> {
        self.by_value
            .values()
            .flat_map(|ids| ids.iter().flat_map(move |&a| ids.iter().map(move |&b| (a, b))))
            .filter(|(a, b)| a != b)
    }
}
