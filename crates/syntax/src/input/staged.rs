//! The quads of one chunk, with a dictionary of their own, so that parsing needs nothing that other threads change.

use super::builder::intern_quad;
use annolog_core::model::{Dictionary, Id, Triple, vocab};
use oxigraph::model::{BlankNodeRef, Literal, LiteralRef, NamedNodeRef, QuadRef, TermRef};

const USUAL_TERM_BYTES: usize = 40;

/// When an IRI is checked.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Checking {
    AtOnce,
    /// In `look_up`, and only if it is new.
    Later,
}

pub(super) struct Staged {
    pub terms: Dictionary,
    pub quads: Vec<(Triple, Option<Id>)>,
    /// After `look_up`, the id that each term already has in the input's dictionary.
    pub known_ids: Vec<Option<Id>>,
    checking: Checking,
}

impl Staged {
    /// With room for a text of so many bytes.
    pub fn new(checking: Checking, bytes: usize) -> Self {
        let mut terms = Dictionary::default();
        terms.reserve(bytes / USUAL_TERM_BYTES, bytes);
        Self { terms, quads: Vec::new(), known_ids: Vec::new(), checking }
    }

    /// Gives whether all IRIs are valid.
    pub fn look_up(&mut self, known: &Dictionary) -> bool {
        self.known_ids = known.find_all(&self.terms);
        let mut new = (0..self.terms.len()).filter(|&id| self.known_ids[id as usize].is_none());
        self.checking == Checking::AtOnce || new.all(|id| self.terms.iri(id).is_none_or(is_valid))
    }

    pub fn term(&mut self, term: TermRef<'_>) -> Id {
        self.terms.intern(term)
    }

    /// `<iri`.
    #[inline]
    pub fn iri(&mut self, opened: &str) -> Option<Id> {
        let iri = &opened[1..];
        let is_taken = match self.checking {
            Checking::AtOnce => is_valid(iri),
            Checking::Later => looks_absolute(iri) && memchr::memchr(b'\\', iri.as_bytes()).is_none(),
        };
        is_taken.then(|| self.terms.intern_opened(opened))
    }

    /// `"text`.
    pub fn string(&mut self, opened: &str) -> Id {
        self.terms.intern_opened(opened)
    }

    pub fn blank(&mut self, label: &str) -> Id {
        self.term(BlankNodeRef::new_unchecked(label).into())
    }

    pub fn tagged(&mut self, text: &str, language: &str) -> Option<Id> {
        Some(self.term(Literal::new_language_tagged_literal(text, language).ok()?.as_ref().into()))
    }

    /// Some of RDF's own datatypes need a language, so all are left to the parser.
    pub fn typed(&mut self, text: &str, datatype: &str) -> Option<Id> {
        let is_checked =
            datatype.strip_prefix(vocab::XSD).is_some_and(|local| local.bytes().all(|byte| byte.is_ascii_alphabetic()));
        let is_taken = is_checked || (!datatype.starts_with(vocab::RDF) && is_valid(datatype));
        is_taken.then(|| self.term(LiteralRef::new_typed_literal(text, NamedNodeRef::new_unchecked(datatype)).into()))
    }

    pub fn quad(&mut self, quad: QuadRef<'_>) {
        let quad = intern_quad(quad, |term| self.term(term));
        self.quads.push(quad);
    }
}

fn is_valid(iri: &str) -> bool {
    NamedNodeRef::new(iri).is_ok()
}

#[inline]
fn looks_absolute(iri: &str) -> bool {
    iri.bytes().find(|&byte| !(byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.'))) == Some(b':')
}
