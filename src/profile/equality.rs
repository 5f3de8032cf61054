//! Finding the names that are the same for the whole run, and restating the input with one name for each thing.

use crate::engine::{self, Job};
use crate::error::Result;
use crate::facts::{Fact, Input, Statements, Unsorted};
use crate::graph::{Equalities, Graph, storage_order};
use crate::model::{Bound, Id, Key, Kind, Triple, vocab};
use crate::program::{Rule, Stratum};
use rustc_hash::{FxHashMap, FxHashSet};
use std::{collections::VecDeque, sync::OnceLock};

/// Whether anything could make two names the same.
pub(super) fn is_possible(possible: &Graph, rules: &[Rule]) -> bool {
    let by_class = [vocab::FUNCTIONAL_PROPERTY, vocab::INVERSE_FUNCTIONAL_PROPERTY]
        .map(|class| [None, Some(vocab::TYPE), Some(class)]);
    let by_property = [vocab::SAME_AS, vocab::HAS_KEY, vocab::MAX_CARDINALITY, vocab::MAX_QUALIFIED_CARDINALITY]
        .map(|p| [None, Some(p), None]);
    let heads = rules.iter().filter(|rule| !rule.is_built_in).flat_map(|rule| &rule.heads);
    by_class.into_iter().chain(by_property).any(|pattern| possible.has_match(pattern))
        || heads.into_iter().any(|head| head.key().includes(Key::Property(vocab::SAME_AS)))
}

/// Rules that compare names or wait must not run before the names are merged.
pub(crate) fn idle_while_merging(job: &Job<'_>) -> Vec<bool> {
    let is_idle = |(rule, stratum): (&Rule, &Stratum)| {
        stratum.waits || (rule.is_built_in && (rule.name.starts_with("eq-") || rule.name == "prp-ifp"))
    };
    job.rules.iter().zip(job.strata.unwrap_or_default()).map(is_idle).collect()
}

/// Why two sets of names became one.
#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub names: [Id; 2],
    /// The search that found it. Search 0 reads the plain triples, and each later one what the rules then derive.
    pub search: usize,
    /// The rule and its premises if a property makes them the same, and not an `owl:sameAs`.
    pub property: Option<(&'static str, [Triple; 3])>,
}

#[derive(Default)]
pub(crate) struct Merger {
    pub equalities: Equalities,
    /// The last search so far.
    pub searches: usize,
    /// They form a forest.
    pub links: Vec<Link>,
    by_name: OnceLock<FxHashMap<Id, Vec<usize>>>,
    /// Names that turned out to be properties or classes only after they were merged.
    unmergeable: Vec<Id>,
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

    pub fn equalities_before(&self, search: usize) -> Equalities {
        let mut equalities = Equalities::default();
        self.links
            .iter()
            .filter(|link| link.search < search)
            .for_each(|link| _ = equalities.merge(link.names[0], link.names[1]));
        equalities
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

    /// Merges the names that are the same in what holds at every step, until that gives no more.
    pub fn merge_lasting(&mut self, job: &mut Job<'_>, possible: &Graph) -> Result<()> {
        self.merge(0, &job.statements.plain, possible, job);
        let idle = idle_while_merging(job);
        loop {
            let equalities = &self.equalities;
            let statements = &self.restate(job.input, job.statements, equalities);
            let lasting = engine::run_ahead(Job { statements, equalities, ..job.clone() }, &idle)?;
            (job.terms, self.searches) = (lasting.terms, self.searches + 1);
            if !self.merge(self.searches, &lasting.graph, possible, job) {
                return Ok(());
            }
        }
    }

    /// If a merged name is a property or a class in `ever`, forgets all merges and says so.
    pub fn retract_misjudged(&mut self, ever: &Graph) -> bool {
        let (equalities, before) = (&self.equalities, self.unmergeable.len());
        let names = ever.keys().filter_map(Key::name).map(|name| equalities.representative(name));
        self.unmergeable.extend(names.flat_map(|name| equalities.names(name)));
        let is_misjudged = self.unmergeable.len() > before;
        if is_misjudged {
            (self.equalities, self.links) = Default::default();
        }
        is_misjudged
    }

    /// Merges the names that `lasting` makes the same, and tells whether there were any. Predicates, classes, literals
    /// and our vocabulary keep their own names, and go through the ordinary rules.
    fn merge(&mut self, search: usize, lasting: &Graph, possible: &Graph, job: &Job<'_>) -> bool {
        let (Job { rules, statements, terms, .. }, Self { equalities, unmergeable, links, .. }) = (job, self);
        let in_rules = rules.iter().flat_map(|rule| {
            rule.heads.iter().map(|head| head.key()).chain(rule.body.reads().into_iter().map(|read| read.key))
        });
        let keys = lasting
            .keys()
            .chain(possible.keys())
            .chain(in_rules)
            .chain(statements.schema.constrained.iter())
            .chain(statements.schema.closed.iter());
        let mut kept: FxHashSet<Id> = keys.filter_map(Key::name).collect();
        kept.extend(statements.schema.typed_names(&statements.plain).iter().chain(&*unmergeable));
        let may_merge = |name: Id| {
            terms.kind(name) <= Kind::Iri && !kept.contains(&name) && !terms.iri(name).is_some_and(vocab::is_built_in)
        };
        let certain =
            |pattern| lasting.matches(pattern).into_iter().filter(|&triple| lasting.get(triple) == Bound::TRUE);
        let before = links.len();
        let mut merge = |names @ [a, b]: [Id; 2], property| {
            links.extend((may_merge(a) && may_merge(b) && equalities.merge(a, b)).then_some(Link {
                names,
                search,
                property,
            }))
        };
        certain([None, Some(vocab::SAME_AS), None]).for_each(|[a, _, b]| merge([a, b], None));
        // The rules would compare every pair of values.
        for (rule, class, shared, differing) in
            [("prp-fp", vocab::FUNCTIONAL_PROPERTY, 0, 2), ("prp-ifp", vocab::INVERSE_FUNCTIONAL_PROPERTY, 2, 0)]
        {
            for axiom in certain([None, Some(vocab::TYPE), Some(class)]) {
                let mut firsts = FxHashMap::default();
                for triple in certain([None, Some(axiom[0]), None]).filter(|triple| may_merge(triple[differing])) {
                    let first = *firsts.entry(triple[shared]).or_insert(triple);
                    merge([first[differing], triple[differing]], Some((rule, [axiom, first, triple])));
                }
            }
        }
        links.len() > before
    }

    /// What the engine starts from: the statements with each name replaced by its representative, and the
    /// respellings.
    pub fn restate(&self, input: &Input, statements: &Statements, equalities: &Equalities) -> Statements {
        let mut facts: Vec<Fact> = statements
            .facts_after_paths()
            .map(|fact| Fact { triple: equalities.stored(fact.triple), ..fact })
            .collect();
        let mut plain = statements.plain.clone();
        if !equalities.is_empty() {
            let annotated: FxHashSet<Triple> = facts.iter().map(|fact| fact.triple).collect();
            let reflexive = equalities.representatives().map(|name| [name, vocab::SAME_AS, name]);
            let mut rest = Unsorted::default();
            for triple in statements.plain.matches([None; 3]).into_iter().chain(reflexive) {
                // Beside an annotation under another name, a plain triple is one more fact.
                match equalities.stored(triple) {
                    stored if annotated.contains(&stored) => facts.push(Fact::plain(stored, input.document_of(triple))),
                    stored => rest.push(stored),
                }
            }
            plain = rest.into_graph();
        }
        plain.set_all(self.respellings.iter().map(|&triple| (triple, Bound::TRUE)).collect());
        facts.sort_by_key(|fact| storage_order(fact.triple));
        statements.with(plain, facts)
    }
}
