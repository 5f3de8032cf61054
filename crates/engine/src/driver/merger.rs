//! Names that are the same for the whole run, and why.
//!
//! Copying every triple to every name of a thing takes time and room in the square of its names. So each set of equal
//! names has a *representative*, the engine sees only that one, and readers spell the others out again. This is the
//! rewriting of Motik, Nenov, Piro and Horrocks, "Handling owl:sameAs via Rewriting" (AAAI 2015).

use annolog_core::facts::{Fact, Input, Statements, Unsorted};
use annolog_core::graph::{Equalities, storage_order};
use annolog_core::model::{Bound, Id, Triple, vocab};
use rustc_hash::{FxHashMap, FxHashSet};
use std::{collections::VecDeque, sync::OnceLock};

/// Why two sets of names became one.
#[derive(Clone, Copy)]
pub struct Link {
    pub names: [Id; 2],
    /// The search that found it. Search 0 reads the plain triples, and each later one what the rules then derive.
    pub search: usize,
    /// The rule and its premises if a property makes them the same, and not an `owl:sameAs`.
    pub property: Option<(&'static str, [Triple; 3])>,
}

#[derive(Clone, Default)]
pub struct Merger {
    pub equalities: Equalities,
    /// The last search so far.
    pub searches: usize,
    /// They form a forest.
    pub links: Vec<Link>,
    by_name: OnceLock<FxHashMap<Id, Vec<usize>>>,
    /// Names that turned out to be properties or classes only after they were merged.
    pub unmergeable: Vec<Id>,
    /// The triples that relate two spellings of one value.
    respellings: Vec<Triple>,
}

impl Link {
    pub fn other(self, name: Id) -> Id {
        self.names[usize::from(self.names[0] == name)]
    }
}

impl Merger {
    pub fn new(respellings: Vec<Triple>) -> Self {
        Self { respellings, ..Self::default() }
    }

    pub fn is_respelling(&self, triple: Triple) -> bool {
        self.respellings.first().is_some_and(|first| first[1] == triple[1])
    }

    /// As it was before that search.
    pub fn before(&self, search: usize) -> Self {
        let links = self.links.iter().copied().filter(|link| link.search < search);
        Self::new(self.respellings.clone()).with_links(links.collect(), search)
    }

    /// With these in the place of its own.
    pub fn with_links(self, links: Vec<Link>, searches: usize) -> Self {
        let mut equalities = Equalities::default();
        links.iter().for_each(|link| _ = equalities.merge(link.names[0], link.names[1]));
        Self { equalities, links, searches, by_name: OnceLock::new(), ..self }
    }

    /// The links that lead from one name of a thing to another.
    pub fn chain(&self, from: Id, to: Id) -> Vec<Link> {
        let by_name = self.by_name.get_or_init(|| {
            let mut by_name: FxHashMap<Id, Vec<usize>> = FxHashMap::default();
            (0..)
                .zip(&self.links)
                .for_each(|(at, link)| link.names.iter().for_each(|&name| by_name.entry(name).or_default().push(at)));
            by_name
        });
        let (mut reached_by, mut pending) = (FxHashMap::from_iter([(to, None)]), VecDeque::from([to]));
        while let Some(name) = pending.pop_front().filter(|_| !reached_by.contains_key(&from)) {
            for link in by_name.get(&name).into_iter().flatten().map(|&at| self.links[at]) {
                reached_by.entry(link.other(name)).or_insert_with(|| {
                    pending.push_back(link.other(name));
                    Some((link, name))
                });
            }
        }
        let back = |name| reached_by.get(&name).copied().flatten();
        std::iter::successors(back(from), |&(_, name)| back(name)).map(|(link, _)| link).collect()
    }

    /// What the engine starts from: the statements with each name replaced by its representative, and the
    /// respellings.
    pub fn restate(&self, input: &Input, statements: &Statements) -> Statements {
        let equalities = &self.equalities;
        let mut facts: Vec<Fact> = statements
            .facts_after_paths()
            .map(|fact| Fact { triple: equalities.stored(fact.triple), ..fact })
            .collect();
        let mut plain = statements.plain.clone();
        if !equalities.is_empty() {
            let annotated: FxHashSet<Triple> = facts.iter().map(|fact| fact.triple).collect();
            let reflexive = equalities.representatives().map(|name| [name, vocab::SAME_AS, name]);
            let mut rest = Unsorted::default();
            for triple in statements.plain.triples().into_iter().chain(reflexive) {
                // Beside an annotation under another name, a plain triple is one more fact.
                match equalities.stored(triple) {
                    stored if annotated.contains(&stored) => facts.push(Fact::plain(stored, input.document_of(triple))),
                    stored => rest.push(stored),
                }
            }
            plain = rest.into_graph();
        }
        plain.set_all(self.respellings.iter().map(|&triple| (triple, Bound::TRUE)).collect());
        statements.with(plain, facts.into())
    }
}
