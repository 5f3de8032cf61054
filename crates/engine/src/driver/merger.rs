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
    /// The triples that it rests on, if those are all plainly stated.
    pub fn stated_premises(&self) -> Option<Vec<Triple>> {
        match self.property {
            _ if self.search > 0 => None,
            None => Some(vec![[self.names[0], vocab::SAME_AS, self.names[1]]]),
            // Otherwise it rests on another link too.
            Some((rule, premises @ [_, a, b])) => {
                (if rule == "prp-fp" { a[0] == b[0] } else { a[2] == b[2] }).then(|| premises.into())
            }
        }
    }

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

    /// The sets of these representatives have only the links that `hold`.
    pub fn pruned(&self, representatives: &FxHashSet<Id>, holds: impl Fn(&Link) -> bool) -> Self {
        let (mut equalities, mut links) = (self.equalities.clone(), self.links.clone());
        representatives.iter().for_each(|&name| equalities.split(name));
        // In their order, so that `with_links` gives the same representatives.
        links.retain(|link| {
            !representatives.contains(&self.equalities.representative(link.names[0]))
                || (holds(link) && equalities.merge(link.names[0], link.names[1]))
        });
        let (searches, unmergeable) = (self.searches, self.unmergeable.clone());
        Self { equalities, links, searches, unmergeable, ..Self::new(self.respellings.clone()) }
    }

    pub fn links_of(&self, name: Id) -> impl Iterator<Item = Link> {
        let by_name = self.by_name.get_or_init(|| {
            let mut by_name: FxHashMap<Id, Vec<usize>> = FxHashMap::default();
            (0..)
                .zip(&self.links)
                .for_each(|(at, link)| link.names.iter().for_each(|&name| by_name.entry(name).or_default().push(at)));
            by_name
        });
        by_name.get(&name).into_iter().flatten().map(|&at| self.links[at])
    }

    /// The links that lead from one name of a thing to another.
    pub fn chain(&self, from: Id, to: Id) -> Vec<Link> {
        let (mut reached_by, mut pending) = (FxHashMap::from_iter([(to, None)]), VecDeque::from([to]));
        while let Some(name) = pending.pop_front().filter(|_| !reached_by.contains_key(&from)) {
            for link in self.links_of(name) {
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

    /// As [`restate`](Self::restate), if it gave `earlier` for statements that differ only in these stored triples.
    pub fn restate_some(
        &self,
        triples: &[Triple],
        earlier: &Statements,
        input: &Input,
        statements: &Statements,
    ) -> Statements {
        let (mut restated, mut plain) = (statements.with(earlier.plain.clone(), earlier.facts.clone()), Vec::new());
        for &triple @ [subject, predicate, object] in triples {
            let spellings =
                || self.equalities.spellings(triple, [None; 2]).filter(|&own| self.equalities.stored(own) == triple);
            let is_reflexive =
                predicate == vocab::SAME_AS && subject == object && !self.equalities.names(subject).is_empty();
            let stated = spellings().find(|&own| statements.plain.get(own).is_known());
            let stated = stated.or((is_reflexive || self.is_respelling(triple)).then_some(triple));
            let facts = spellings().flat_map(|own| statements.facts_about(own));
            let mut facts: Vec<Fact> = facts.map(|&fact| Fact { triple, ..fact }).collect();
            plain.push((triple, if stated.is_some() && facts.is_empty() { Bound::TRUE } else { Bound::UNKNOWN }));
            facts.extend(stated.filter(|_| !facts.is_empty()).map(|own| Fact::plain(triple, input.document_of(own))));
            restated.facts.set(storage_order(triple), facts);
        }
        restated.plain.set_all(plain);
        restated
    }
}
