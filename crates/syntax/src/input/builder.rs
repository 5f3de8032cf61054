use super::pieces::{Outlet, PIECE_QUADS, Piece};
use super::staged::Staged;
use annolog_core::facts::{Document, Fact, ReadOptions, Skips, Unfiled};
use annolog_core::model::{Dictionary, Id, Prefixes, Triple, vocab};
use oxigraph::model::{GraphNameRef, QuadRef, TermRef};
use rustc_hash::FxHashMap;

/// Interns quads as they are parsed.
pub struct DocumentBuilder<'a> {
    terms: &'a mut Dictionary,
    /// A blank node belongs to its source. It is renamed after its place among all, which is the same in every run.
    blanks: FxHashMap<Box<str>, Id>,
    quads: Unfiled,
    pub facts: Vec<Fact>,
    pub prefixes: &'a mut Prefixes,
    pub options: &'a ReadOptions,
    pub skips: Skips,
    /// The columns that `--map` gave a role.
    pub mapped_columns: Vec<String>,
    pub warnings: Vec<String>,
    /// If the document is handed over in pieces.
    pub(super) outlet: Option<Outlet<'a>>,
}

impl<'a> DocumentBuilder<'a> {
    pub fn new(terms: &'a mut Dictionary, prefixes: &'a mut Prefixes, options: &'a ReadOptions) -> Self {
        let ((blanks, quads, facts, mapped_columns, warnings), skips) =
            (Default::default(), Skips::new(options.lenient));
        Self { terms, blanks, quads, facts, prefixes, options, skips, mapped_columns, warnings, outlet: None }
    }

    /// A bare name.
    pub fn name(&mut self, name: &str) -> Id {
        self.prefixes.fall_back_on(self.options.namespace());
        self.terms.intern_iri(&self.options.name(name))
    }

    /// A bare name, or an IRI that is spelled out.
    pub fn word(&mut self, word: &str, is_predicate: bool) -> Id {
        self.prefixes.fall_back_on(self.options.namespace());
        let prefixes = self.options.prefixed.then_some(&*self.prefixes);
        self.terms.intern_iri(&self.options.iri(word, is_predicate, prefixes))
    }

    /// The IRI of a word that is no bare name.
    pub fn spelled_out(&self, word: &str) -> Option<String> {
        self.options.spelled_out(word, self.options.prefixed.then_some(self.prefixes))
    }

    /// That of `--predicate`.
    pub fn given_predicate(&mut self) -> Id {
        let name = self.options.predicate.as_deref().unwrap_or_default();
        self.terms.intern_iri(&self.options.iri(name, true, Some(self.prefixes)))
    }

    /// Annotates a triple through a new blank reifier.
    pub fn reify(&mut self, triple: Triple, annotations: &[(Id, Id)]) {
        let (reifier, term) = (self.terms.new_blank(), self.terms.intern_triple(triple));
        self.push([reifier, vocab::REIFIES, term], None);
        annotations.iter().for_each(|&(property, value)| self.push([reifier, property, value], None));
    }

    pub fn blank(&mut self) -> Id {
        self.terms.new_blank()
    }

    pub fn iri(&mut self, iri: &str) -> Id {
        self.terms.intern_iri(iri)
    }

    pub fn has_graphs(&self) -> bool {
        !self.quads.named.is_empty()
    }

    pub fn term(&mut self, term: TermRef<'_>) -> Id {
        match term {
            TermRef::BlankNode(node) if let Some(outlet) = &self.outlet => self.terms.intern(&outlet.blank(node)),
            TermRef::BlankNode(node) => self.blanks.get(node.as_str()).copied().unwrap_or_else(|| {
                let id = self.terms.new_blank();
                self.blanks.insert(node.as_str().into(), id);
                id
            }),
            TermRef::Triple(triple) => {
                let parts = [(&triple.subject).into(), (&triple.predicate).into(), triple.object.as_ref()];
                let parts = parts.map(|part| self.term(part));
                self.terms.intern_triple(parts)
            }
            TermRef::NamedNode(_) | TermRef::Literal(_) => self.terms.intern(term),
        }
    }

    pub fn quad(&mut self, quad: QuadRef<'_>) {
        let (triple, graph) = intern_quad(quad, |term| self.term(term));
        self.push(triple, graph);
    }

    pub fn terms(&self) -> &Dictionary {
        self.terms
    }

    pub(super) fn absorb(&mut self, Staged { terms, quads, known_ids, .. }: &Staged) {
        let mut intern = |id: Id| match terms.borrow(id) {
            Some(TermRef::NamedNode(_) | TermRef::Literal(_)) => self.terms.intern_from(terms, id),
            _ => self.term(terms.term(id).as_ref()),
        };
        let ids: Vec<Id> = known_ids.iter().zip(0..).map(|(known, id)| known.unwrap_or_else(|| intern(id))).collect();
        let settled = |id: Id| ids[id as usize];
        quads.iter().for_each(|(triple, graph)| self.push(triple.map(settled), graph.map(settled)));
    }

    pub fn is_valid(&self, triple: Triple) -> bool {
        self.terms.is_valid(triple)
    }

    #[inline]
    pub fn push(&mut self, triple: Triple, graph: Option<Id>) {
        self.quads.push(triple, graph);
    }

    /// The ids so far stay good after a [`pause`](Self::pause).
    pub(super) fn pin(&mut self) {
        self.outlet.iter_mut().for_each(|outlet| outlet.pinned = self.terms.clone());
    }

    /// The reader holds no ids but pinned ones, so a piece may end here.
    #[inline]
    pub(super) fn pause(&mut self) {
        if self.outlet.is_some() && self.quads.len >= PIECE_QUADS {
            self.hand_over();
        }
    }

    pub(super) fn hand_over(&mut self) {
        let Some(outlet) = &mut self.outlet else { return };
        let terms = std::mem::replace(self.terms, outlet.pinned.clone());
        self.terms.blanks = terms.blanks;
        (outlet.take)(Piece { terms, quads: std::mem::take(&mut self.quads), facts: std::mem::take(&mut self.facts) });
    }

    pub fn finish(mut self, name: String) -> Document {
        self.warnings.extend(self.skips.warning());
        self.quads.into_document(name, self.facts, self.warnings)
    }
}

#[inline]
pub(super) fn intern_quad(quad: QuadRef<'_>, mut intern: impl FnMut(TermRef<'_>) -> Id) -> (Triple, Option<Id>) {
    let triple = [intern(quad.subject.into()), intern(quad.predicate.into()), intern(quad.object)];
    let graph = match quad.graph_name {
        GraphNameRef::NamedNode(node) => Some(intern(node.into())),
        GraphNameRef::BlankNode(node) => Some(intern(node.into())),
        GraphNameRef::DefaultGraph => None,
    };
    (triple, graph)
}
