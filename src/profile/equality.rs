//! Finding the names that are the same for the whole run, and restating the input with one name for each thing.

use crate::engine::{self, Job};
use crate::error::Result;
use crate::graph::{Equalities, Graph, storage_order};
use crate::input::{Fact, Input, Statements, Unsorted};
use crate::model::{Bound, Id, Key, Kind, Triple, vocab};
use crate::rules::{Rule, Stratum};
use rustc_hash::{FxHashMap, FxHashSet};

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

pub(super) struct Merger {
    pub equalities: Equalities,
    /// Names that turned out to be properties or classes only after they were merged.
    unmergeable: Vec<Id>,
    /// The triples that relate two spellings of one value.
    respellings: Vec<Triple>,
}

impl Merger {
    pub fn new(respellings: Vec<Triple>) -> Self {
        Self { equalities: Equalities::default(), unmergeable: Vec::new(), respellings }
    }

    /// Merges the names that are the same in what holds at every step, until that gives no more.
    pub fn merge_lasting(&mut self, job: &mut Job<'_>, possible: &Graph) -> Result<()> {
        self.merge(&job.statements.plain, possible, job);
        // Rules that compare names or wait must not run before the names are merged.
        let is_idle = |(rule, stratum): (&Rule, &Stratum)| {
            stratum.waits || (rule.is_built_in && (rule.name.starts_with("eq-") || rule.name == "prp-ifp"))
        };
        let idle: Vec<bool> = job.rules.iter().zip(job.strata.unwrap_or_default()).map(is_idle).collect();
        loop {
            let (statements, equalities) = (&self.restate(job.input, job.statements), &self.equalities);
            let (lasting, terms) = engine::run_ahead(Job { statements, equalities, ..job.clone() }, &idle)?;
            job.terms = terms;
            if !self.merge(&lasting, possible, job) {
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
            self.equalities = Equalities::default();
        }
        is_misjudged
    }

    /// Merges the names that `lasting` makes the same, and tells whether there were any. Predicates, classes, literals
    /// and our vocabulary keep their own names, and go through the ordinary rules.
    fn merge(&mut self, lasting: &Graph, possible: &Graph, job: &Job<'_>) -> bool {
        let (Job { rules, statements, terms, .. }, Self { equalities, unmergeable, .. }) = (job, self);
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
        let mut has_merged = false;
        let mut merge = |a: Id, b: Id| has_merged |= may_merge(a) && may_merge(b) && equalities.merge(a, b);
        certain([None, Some(vocab::SAME_AS), None]).for_each(|[a, _, b]| merge(a, b));
        // The rules would compare every pair of values.
        for (class, shared, differing) in
            [(vocab::FUNCTIONAL_PROPERTY, 0, 2), (vocab::INVERSE_FUNCTIONAL_PROPERTY, 2, 0)]
        {
            for [property, ..] in certain([None, Some(vocab::TYPE), Some(class)]) {
                let mut first = FxHashMap::default();
                let triples = certain([None, Some(property), None]).filter(|triple| may_merge(triple[differing]));
                triples.for_each(|triple| {
                    merge(*first.entry(triple[shared]).or_insert(triple[differing]), triple[differing])
                });
            }
        }
        has_merged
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
