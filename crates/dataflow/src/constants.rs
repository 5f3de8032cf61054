//! The few terms that every worker knows: those of the rules, the declarations and the schema.

use crate::data::{Claim, Key, Triple};
use crate::site::Site;
use crate::terms::{self, Id};
use annolog_core::facts::Schema;
use annolog_core::model::{self, Dictionary, HIDDEN, Value, is_hidden};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Constants {
    pub terms: Dictionary,
    ids: Vec<Id>,
    numbers: FxHashMap<Id, model::Id>,
    /// For a property or a class, its complements and theirs, and whether the bound flips on the way.
    mirrors: FxHashMap<Id, Vec<(Id, bool)>>,
    closed: FxHashSet<Id>,
}

impl Constants {
    /// All workers take worker 0's spellings, since `NOW()` and a file's address differ between hosts.
    pub fn new(site: &mut Site, own: &Dictionary, schema: &Schema) -> Self {
        let texts = (site.index == 0).then(|| (0..own.len()).map(|number| own.encoded(number).to_owned()).collect());
        let mut terms = Dictionary::default();
        site.announce::<Vec<String>>(texts).iter().for_each(|text| _ = terms.intern_encoded(text));
        let ids = site.intern_all(&terms);
        let images = |name: model::Id| {
            let images = schema.mirror([name; 3], model::Bound::TRUE);
            (ids[name as usize], images.map(|(triple, bound)| (ids[triple[1] as usize], bound.lower == 0)).collect())
        };
        let mirrors = schema.keys_with_complement().filter_map(model::Key::name).map(images).collect();
        let closed = schema.closed.iter().filter_map(model::Key::name).map(|name| ids[name as usize]).collect();
        Self { numbers: ids.iter().copied().zip(0..).collect(), terms, ids, mirrors, closed }
    }

    pub fn id(&self, number: model::Id) -> Id {
        let id = self.ids[(number & !HIDDEN) as usize];
        if is_hidden(number) { id.hidden() } else { id }
    }

    /// `None` if it takes its owner to tell.
    pub fn value(&self, id: Id) -> Option<Value> {
        match id {
            Id::UNBOUND => Some(Value::Unbound),
            _ => id.inline().or_else(|| self.numbers.get(&id).copied().map(Value::Term)),
        }
    }

    /// `text` is what the owner has told, if it was asked.
    pub fn value_given(&self, id: Id, text: &str) -> Value {
        self.value(id).unwrap_or_else(|| Value::from_term(terms::term_of(text), &self.terms))
    }

    /// Its id, or else the text to ask its owner about.
    pub fn name(&self, value: &Value) -> Result<Id, String> {
        match value {
            Value::Term(number) => Ok(self.id(*number)),
            Value::Boolean(truth) => Ok(Id::of_truth(*truth)),
            Value::Number(number) if let Some(id) = Id::of_number(number) => Ok(id),
            _ => value.to_term(&self.terms).map_or(Ok(Id::UNBOUND), |term| Err(terms::text_of(term.as_ref()))),
        }
    }

    pub fn is_closed(&self, triple: Triple) -> bool {
        self.closed.contains(&Key::of(triple).name())
    }

    pub fn has_complements(&self) -> bool {
        !self.mirrors.is_empty()
    }

    /// What a claim says about the complements of its triple.
    pub fn mirror(&self, Claim { triple: [s, p, o], bound }: Claim) -> impl Iterator<Item = Claim> {
        self.mirrors.get(&Key::of([s, p, o]).name()).into_iter().flatten().map(move |&(other, flips)| Claim {
            triple: if p == Id::TYPE { [s, p, other] } else { [s, other, o] },
            bound: if flips { bound.complement() } else { bound },
        })
    }

    /// The key, and those of its complements.
    pub fn linked(&self, key: Key) -> impl Iterator<Item = Key> {
        let claim = Claim { triple: [Id::UNBOUND, key.predicate, key.class], bound: crate::data::Bound::TRUE };
        self.mirror(claim).map(|image| Key::of(image.triple)).chain([key])
    }
}
