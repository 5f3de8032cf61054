//! Terms as `u32`. Each is stored once, as a tag character and its exact spelling, in one shared string.

use super::{Triple, vocab};
use hashbrown::HashTable;
use oxigraph::model::{
    self, BaseDirection, BlankNodeRef, LiteralRef, NamedNodeRef, NamedOrBlankNode, Term, TermRef, vocab::xsd,
};
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;
use std::{fmt::Write, hash::BuildHasher, sync::Arc};

pub type Id = u32;

/// Set in the id of an IRI, this bit makes it the predicate of a *hidden relation*. Only a rule that names such a
/// relation reads it: no variable ranges over it, and no result shows it. Its two columns may hold any terms.
pub const HIDDEN: Id = 1 << 31;

#[inline]
pub fn is_hidden(predicate: Id) -> bool {
    predicate & HIDDEN != 0
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Blank,
    Iri,
    Literal,
    Triple,
}

const IRI: char = '<';
const BLANK: char = '_';
const STRING: char = '"';
const TRIPLE: char = 'T';
// These are followed by a qualifier, a space and the literal's value.
const LANGUAGE: char = '@';
const LEFT_TO_RIGHT: char = 'L';
const RIGHT_TO_LEFT: char = 'R';
const TYPED: char = '^';
/// Datatypes too frequent to spell out: the digit tag `n` stands for the `n`th.
const COMMON: [NamedNodeRef<'_>; 7] =
    [xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE, xsd::BOOLEAN, xsd::DATE, xsd::DATE_TIME, xsd::INT];

/// What so many look-ups touch stays in the nearest cache.
const BATCH: usize = 64;

/// A dictionary may extend a frozen parent, so that a run or a query adds terms without copying the input's.
#[derive(Clone)]
pub struct Dictionary {
    parent: Option<Arc<Dictionary>>,
    first: Id,
    text: String,
    /// Where each term starts in `text`, and where the last one ends.
    starts: Vec<usize>,
    /// Each id with half of its hash, so that growing and most mismatches never touch the text.
    ids: HashTable<(Id, u32)>,
    scratch: String,
    /// How many blank nodes the input has brought.
    pub blanks: u64,
    /// All blank nodes lie within these ids, those of earlier layers too.
    blank_ids: std::ops::Range<Id>,
    /// The IRIs of this layer in the `an:` namespace that annolog does not define.
    misspelt: Vec<Id>,
}

impl Default for Dictionary {
    fn default() -> Self {
        let mut terms = Self::layer(None);
        for id in 0..vocab::TERMS.len() as Id {
            terms.intern_iri(&vocab::iri(id));
        }
        terms
    }
}

impl Dictionary {
    pub fn extending(parent: Arc<Self>) -> Self {
        Self::layer(Some(parent))
    }

    /// As `extending`, for a chain that goes on growing: small layers are merged, so that there stay few.
    pub fn continuing(mut top: Arc<Self>) -> Self {
        let own = |layer: &Self| layer.len() - layer.first;
        while let Some(parent) = top.parent.clone().filter(|parent| own(&top) == 0 || own(parent) <= 2 * own(&top)) {
            let mut merged = parent;
            for id in top.first..top.len() {
                let layer = Arc::make_mut(&mut merged);
                layer.intern_from(&top, id);
                layer.blanks = top.blanks;
            }
            top = merged;
        }
        Self::extending(top)
    }

    fn layer(parent: Option<Arc<Self>>) -> Self {
        Self {
            first: parent.as_ref().map_or(0, |parent| parent.len()),
            blanks: parent.as_ref().map_or(0, |parent| parent.blanks),
            blank_ids: parent.as_ref().map_or(0..0, |parent| parent.blank_ids.clone()),
            misspelt: Vec::new(),
            parent,
            text: String::new(),
            starts: vec![0],
            ids: HashTable::new(),
            scratch: String::new(),
        }
    }

    pub fn reserve(&mut self, terms: usize, bytes: usize) {
        self.text.reserve(bytes);
        self.starts.reserve(terms);
        self.ids.reserve(terms, |entry| spread(entry.1));
    }

    pub fn len(&self) -> Id {
        self.first + (self.starts.len() - 1) as Id
    }

    /// The memory that this layer's terms take.
    pub fn own_bytes(&self) -> usize {
        self.text.len() + self.starts.len() * 24
    }

    pub fn intern<'a>(&mut self, term: impl Into<TermRef<'a>>) -> Id {
        let term = term.into();
        if let TermRef::Triple(triple) = term {
            let parts = [self.intern(&triple.subject), self.intern(&triple.predicate), self.intern(&triple.object)];
            return self.intern_triple(parts);
        }
        let mut encoded = std::mem::take(&mut self.scratch);
        encode(term, &mut encoded);
        let id = self.intern_encoded(&encoded);
        self.scratch = encoded;
        id
    }

    pub fn new_blank(&mut self) -> Id {
        self.blanks += 1;
        self.intern(BlankNodeRef::new_unchecked(&format!("b{}", self.blanks)))
    }

    pub fn intern_iri(&mut self, iri: &str) -> Id {
        self.intern(NamedNodeRef::new_unchecked(iri))
    }

    pub fn intern_triple(&mut self, triple: Triple) -> Id {
        self.intern_encoded(&encode_triple(triple))
    }

    /// Takes `<iri` or `"text`: an IRI or a plain string with its opening sign alone, which is how they are stored.
    #[inline]
    pub fn intern_opened(&mut self, opened: &str) -> Id {
        debug_assert!(opened.starts_with([IRI, STRING]));
        self.intern_encoded(opened)
    }

    /// Copies an IRI or a literal of another dictionary.
    pub fn intern_from(&mut self, other: &Self, id: Id) -> Id {
        self.intern_encoded(other.encoded(id))
    }

    /// Takes a [stored form](Self::encoded).
    pub fn intern_encoded(&mut self, encoded: &str) -> Id {
        let hash = hash(encoded);
        self.find_encoded(encoded, hash).unwrap_or_else(|| {
            self.text.push_str(encoded);
            self.close_term(self.text.len(), hash)
        })
    }

    /// Makes a term of the text from the end of the last one up to `end`.
    #[inline]
    fn close_term(&mut self, end: usize, hash: u32) -> Id {
        let id = self.len();
        assert!(id < HIDDEN, "there are more than two billion terms");
        self.starts.push(end);
        self.ids.insert_unique(spread(hash), (id, hash), |entry| spread(entry.1));
        self.misspelt.extend(self.iri(id).and_then(vocab::misspelling).map(|_| id));
        if self.kind(id) == Kind::Blank {
            self.blank_ids = if self.blank_ids.is_empty() { id } else { self.blank_ids.start }..id + 1;
        }
        id
    }

    /// Mostly without a look at the text.
    #[inline]
    pub fn is_blank(&self, id: Id) -> bool {
        self.blank_ids.contains(&id) && self.kind(id) == Kind::Blank
    }

    pub fn misspelt(&self) -> Vec<Id> {
        [self.parent.as_ref().map_or(Vec::new(), |parent| parent.misspelt()), self.misspelt.clone()].concat()
    }

    /// The stored forms of all terms in a row, and the length of each. `None` unless they fit together.
    ///
    /// It may come from a release with another vocabulary. If so, use it only to get it [`renumbered`](Self::renumbered).
    pub fn from_text(text: String, lengths: &[u32], blanks: u64) -> Option<Self> {
        let mut terms = Self { text, blanks, ids: HashTable::with_capacity(lengths.len()), ..Self::layer(None) };
        for &length in lengths {
            let start = terms.starts[terms.starts.len() - 1];
            let end = start + length as usize;
            terms.close_term(end, hash(terms.text.get(start..end).filter(|encoded| !encoded.is_empty())?));
        }
        Some(terms)
    }

    /// Whether it starts with the vocabulary, as every dictionary in use must.
    pub fn has_vocabulary(&self) -> bool {
        (0..vocab::TERMS.len() as Id).all(|id| id < self.len() && self.iri(id) == Some(&vocab::iri(id)))
    }

    /// The same terms after the vocabulary, and the new id of each. `None` if a triple term precedes one of its parts.
    pub fn renumbered(&self) -> Option<(Self, Vec<Id>)> {
        let (mut terms, mut ids) = (Self { blanks: self.blanks, ..Self::default() }, Vec::<Id>::new());
        for id in 0..self.len() {
            ids.push(match self.triple(id).map(|parts| parts.map(|part| ids.get(part as usize).copied())) {
                Some([subject, predicate, object]) => terms.intern_triple([subject?, predicate?, object?]),
                None => terms.intern_from(self, id),
            });
        }
        Some((terms, ids))
    }

    pub fn find<'a>(&self, term: impl Into<TermRef<'a>>) -> Option<Id> {
        let term = term.into();
        if let TermRef::Triple(triple) = term {
            let parts = [self.find(&triple.subject)?, self.find(&triple.predicate)?, self.find(&triple.object)?];
            return self.find_triple(parts);
        }
        let mut encoded = String::new();
        encode(term, &mut encoded);
        self.find_encoded(&encoded, hash(&encoded))
    }

    /// The ids of the IRIs and literals of `other`, in its order.
    ///
    /// A look-up misses the cache several times in a row. Taking each stage for a batch lets the misses overlap.
    pub fn find_all(&self, other: &Self) -> Vec<Option<Id>> {
        let mut found = Vec::with_capacity(other.len() as usize);
        for first in (0..other.len()).step_by(BATCH) {
            let wanted: [&str; BATCH] =
                std::array::from_fn(|at| other.encoded((first + at as Id).min(other.len() - 1)));
            let hashes = wanted.map(hash);
            let guesses = hashes.map(|hash| self.any_with(hash));
            let texts = guesses.map(|guess| guess.map_or("", |id| self.encoded(id)));
            found.extend((0..BATCH).map(|at| {
                let guess = guesses[at].filter(|_| !wanted[at].starts_with([BLANK, TRIPLE]))?;
                if texts[at] == wanted[at] { Some(guess) } else { self.find_encoded(wanted[at], hashes[at]) }
            }));
        }
        found.truncate(other.len() as usize);
        found
    }

    #[inline]
    fn any_with(&self, hash: u32) -> Option<Id> {
        let mut layers = std::iter::successors(Some(self), |layer| layer.parent.as_deref());
        layers.find_map(|layer| layer.ids.find(spread(hash), |entry| entry.1 == hash)).map(|entry| entry.0)
    }

    pub fn find_triple(&self, triple: Triple) -> Option<Id> {
        let encoded = encode_triple(triple);
        self.find_encoded(&encoded, hash(&encoded))
    }

    fn find_encoded(&self, encoded: &str, hash: u32) -> Option<Id> {
        let inherited = self.parent.as_ref().and_then(|parent| parent.find_encoded(encoded, hash));
        inherited.or_else(|| {
            let same = |entry: &(Id, u32)| entry.1 == hash && self.encoded(entry.0) == encoded;
            self.ids.find(spread(hash), same).map(|entry| entry.0)
        })
    }

    /// The stored form. Its order is the order of the output.
    #[inline(always)]
    pub fn encoded(&self, id: Id) -> &str {
        let (mut layer, id) = (self, id & !HIDDEN);
        while let Some(parent) = layer.parent.as_ref().filter(|_| id < layer.first) {
            layer = parent;
        }
        let index = (id - layer.first) as usize;
        &layer.text[layer.starts[index]..layer.starts[index + 1]]
    }

    /// In the order of their stored forms. Comparing eight bytes of each at a time saves most visits to the text.
    pub fn sorted(&self, ids: Vec<Id>) -> Vec<Id> {
        let mut keyed: Vec<(u64, Id)> = ids.into_iter().map(|id| (0, id)).collect();
        self.sort_from(&mut keyed, 0, 8);
        keyed.into_iter().map(|(_, id)| id).collect()
    }

    /// All agree before `offset`.
    fn sort_from(&self, keyed: &mut [(u64, Id)], mut offset: usize, passes: u32) {
        let rest = |id: Id, offset: usize| self.encoded(id).as_bytes().get(offset..).unwrap_or_default();
        if keyed.len() < 32 || passes == 0 {
            return keyed.sort_unstable_by_key(|&(_, id)| self.encoded(id));
        }
        let first = rest(keyed[0].1, offset);
        let shared = |&(_, id): &(u64, Id)| first.iter().zip(rest(id, offset)).take_while(|(a, b)| a == b).count();
        offset += keyed.par_iter().with_min_len(4096).map(shared).min().unwrap_or(0);
        keyed.par_iter_mut().with_min_len(4096).for_each(|(key, id)| {
            *key = rest(*id, offset).iter().chain(&[0; 8]).take(8).fold(0, |key, &byte| key << 8 | u64::from(byte));
        });
        keyed.par_sort_unstable_by_key(|&(key, _)| key);
        let ties = keyed.par_chunk_by_mut(|a, b| a.0 == b.0).filter(|ties| ties.len() > 1);
        ties.for_each(|ties| self.sort_from(ties, offset + 8, passes - 1));
    }

    pub fn kind(&self, id: Id) -> Kind {
        match self.encoded(id).as_bytes()[0] as char {
            IRI => Kind::Iri,
            BLANK => Kind::Blank,
            TRIPLE => Kind::Triple,
            _ => Kind::Literal,
        }
    }

    pub fn iri(&self, id: Id) -> Option<&str> {
        self.encoded(id).strip_prefix(IRI)
    }

    pub fn literal(&self, id: Id) -> Option<LiteralRef<'_>> {
        match self.borrow(id)? {
            TermRef::Literal(literal) => Some(literal),
            _ => None,
        }
    }

    /// The parts of a triple term.
    pub fn triple(&self, id: Id) -> Option<Triple> {
        let mut parts = self.encoded(id).strip_prefix(TRIPLE)?.split(' ').map(|part| part.parse().ok());
        Some([parts.next()??, parts.next()??, parts.next()??])
    }

    /// The term without copying it; `None` for a triple term.
    pub fn borrow(&self, id: Id) -> Option<TermRef<'_>> {
        decode(self.encoded(id))
    }

    pub fn term(&self, id: Id) -> Term {
        match self.borrow(id) {
            Some(term) => term.into_owned(),
            None => self.rdf_triple(self.triple(id).expect("all other terms can be borrowed")).into(),
        }
    }

    /// Invariant: only valid RDF triples are stored, in relations and in triple terms alike.
    pub fn rdf_triple(&self, [subject, predicate, object]: Triple) -> model::Triple {
        let subject = NamedOrBlankNode::try_from(self.term(subject)).expect("a subject is an IRI or a blank node");
        let predicate = NamedNodeRef::new_unchecked(self.iri(predicate).expect("a predicate is an IRI"));
        model::Triple::new(subject, predicate, self.term(object))
    }

    pub fn is_valid(&self, [subject, predicate, _]: Triple) -> bool {
        self.kind(subject) <= Kind::Iri && self.kind(predicate) == Kind::Iri && !is_hidden(predicate)
    }
}

fn hash(encoded: &str) -> u32 {
    FxBuildHasher.hash_one(encoded) as u32
}

/// The table reads both ends of a 64-bit hash.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

fn encode_triple([subject, predicate, object]: Triple) -> String {
    format!("{TRIPLE}{subject} {predicate} {object}")
}

/// The term with this stored form; `None` for a triple term.
#[inline]
pub fn decode(encoded: &str) -> Option<TermRef<'_>> {
    let (tag, rest) = encoded.split_at(1);
    let tag = tag.as_bytes()[0] as char;
    let literal = match tag {
        IRI => return Some(NamedNodeRef::new_unchecked(rest).into()),
        BLANK => return Some(BlankNodeRef::new_unchecked(rest).into()),
        TRIPLE => return None,
        STRING => LiteralRef::new_simple_literal(rest),
        '0'..='9' => LiteralRef::new_typed_literal(rest, COMMON[tag as usize - '0' as usize]),
        _ => {
            let (qualifier, value) = rest.split_once(' ')?;
            let directed = |to| LiteralRef::new_directional_language_tagged_literal_unchecked(value, qualifier, to);
            match tag {
                LANGUAGE => LiteralRef::new_language_tagged_literal_unchecked(value, qualifier),
                LEFT_TO_RIGHT => directed(BaseDirection::Ltr),
                RIGHT_TO_LEFT => directed(BaseDirection::Rtl),
                _ => LiteralRef::new_typed_literal(value, NamedNodeRef::new_unchecked(qualifier)),
            }
        }
    };
    Some(literal.into())
}

/// Replaces `out` with the stored form of a term that is no triple term.
pub fn encode(term: TermRef<'_>, out: &mut String) {
    let (tag, qualifier, text) = match term {
        TermRef::NamedNode(node) => (IRI, None, node.as_str()),
        TermRef::BlankNode(node) => (BLANK, None, node.as_str()),
        TermRef::Literal(literal) => {
            let datatype = literal.datatype();
            let (tag, qualifier) = match (literal.language(), literal.direction()) {
                (Some(language), None) => (LANGUAGE, Some(language)),
                (Some(language), Some(BaseDirection::Ltr)) => (LEFT_TO_RIGHT, Some(language)),
                (Some(language), Some(BaseDirection::Rtl)) => (RIGHT_TO_LEFT, Some(language)),
                _ if datatype == xsd::STRING => (STRING, None),
                _ => match COMMON.iter().position(|&common| common == datatype) {
                    Some(index) => ((b'0' + index as u8) as char, None),
                    None => (TYPED, Some(datatype.as_str())),
                },
            };
            (tag, qualifier, literal.value())
        }
        TermRef::Triple(_) => unreachable!("a triple term is encoded from the ids of its parts"),
    };
    out.clear();
    out.push(tag);
    if let Some(qualifier) = qualifier {
        let _ = write!(out, "{qualifier} ");
    }
    out.push_str(text);
}
