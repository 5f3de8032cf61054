//! What holds by the documents: plain triples, and facts with a bound and a span.

use super::observations::DEFAULT_HORIZON;
use super::{Aliases, Schema};
use crate::graph::{Graph, Keyed, Pair, Patched, Quads, storage_order};
use crate::model::{Bound, Clock, Evidence, Id, Span, Step, Triple};
use std::sync::Arc;

/// One annotation of one triple.
#[derive(Clone, Copy, PartialEq)]
pub struct Fact {
    pub triple: Triple,
    pub bound: Bound,
    pub span: Span,
    pub is_static: bool,
    /// Its span was given in dates. So it has a start, even if that is step 0.
    pub is_dated: bool,
    /// Whether the bound, and its lower end, were stated and are not just the defaults.
    pub has_bound: bool,
    pub has_lower: bool,
    pub weight: Option<f64>,
    /// With independent probabilities, the facts that share this exclude each other.
    pub choice: Option<Id>,
    /// The bound is that of all the triple's evidence.
    pub is_evidence: bool,
    pub document: u32,
    /// The named graph that states it.
    pub graph: Option<Id>,
}

impl Fact {
    /// Stands for the document of a fact that paths gave.
    pub const PATHS: u32 = u32::MAX;

    /// The document of a fact that a head with a span gave is this plus the rule's position among the user's.
    pub const RULES: u32 = 1 << 31;

    /// The position among the user's rules of the one that gave it, if one did.
    pub fn rule(&self) -> Option<usize> {
        Self::rule_behind(self.document)
    }

    pub fn rule_behind(document: u32) -> Option<usize> {
        (Self::RULES..Self::PATHS).contains(&document).then(|| (document - Self::RULES) as usize)
    }

    /// Whether it holds at all times.
    pub fn is_timeless(&self) -> bool {
        self.span == Span::ALWAYS && !self.is_dated
    }

    /// Makes it stop before this step, and tells whether anything of it is left.
    pub fn end_before(&mut self, step: Step) -> bool {
        self.span.until = self.span.until.into_iter().chain(step.checked_sub(1)).min();
        self.span.from < step
    }

    /// Of two facts that hold, the one with the greater age replaces the other.
    pub fn age(&self) -> Step {
        self.span.from + Step::from(self.is_dated)
    }

    /// Its document is set when the statements are read.
    pub fn new(triple: Triple, bound: Bound, span: Span, is_static: bool) -> Self {
        let has_bound = bound != Bound::TRUE;
        Self { bound, span, is_static, has_bound, has_lower: has_bound, ..Self::plain(triple, 0) }
    }

    /// The one to name among facts that hold: the first, or where later ones replace earlier ones the latest.
    pub fn foremost(facts: impl Iterator<Item = Self>, later_replaces: bool) -> Option<Self> {
        facts.min_by_key(|fact| std::cmp::Reverse(if later_replaces { fact.age() } else { 0 }))
    }

    /// What a triple without an annotation amounts to.
    pub fn plain(triple: Triple, document: u32) -> Self {
        let (bound, span) = (Bound::TRUE, Span::ALWAYS);
        Self {
            triple,
            bound,
            span,
            is_static: true,
            is_dated: false,
            has_bound: false,
            has_lower: false,
            weight: None,
            choice: None,
            is_evidence: false,
            document,
            graph: None,
        }
    }
}

#[derive(Clone, Default)]
pub struct Statements {
    /// The evidence of each annotated triple that has some, added up. In storage order.
    pub evidence: Patched<(Triple, Evidence)>,
    /// The triples that paths added evidence to, with all that they have now. In storage order.
    pub gained: Vec<(Triple, Evidence)>,
    pub horizon: f64,
    /// `facts` already say what `gained` does.
    pub(super) includes_paths: bool,
    /// The asserted triples without an annotation: true and static.
    pub plain: Graph,
    /// In storage order.
    pub facts: Patched<Fact>,
    /// The facts that heads with a span gave, in storage order.
    pub derived: Arc<[Fact]>,
    pub clock: Clock,
    pub named: Quads,
    pub schema: Schema,
    pub aliases: Aliases,
    pub warnings: Vec<String>,
    /// How many bad statements were left out.
    pub skipped: u64,
}

impl Keyed for Fact {
    type Key = (Id, Pair);

    fn key(&self) -> Self::Key {
        storage_order(self.triple)
    }
}

impl Keyed for (Triple, Evidence) {
    type Key = (Id, Pair);

    fn key(&self) -> Self::Key {
        storage_order(self.0)
    }
}

impl Statements {
    /// These triples, and nothing else.
    pub fn plain(plain: Graph) -> Self {
        Self { plain, horizon: DEFAULT_HORIZON, ..Self::default() }
    }

    /// The same statements with other plain triples and facts. Those have what paths gave among them.
    pub fn with(&self, plain: Graph, facts: Patched<Fact>) -> Self {
        let (evidence, gained, named, schema) =
            (self.evidence.clone(), self.gained.clone(), self.named.clone(), self.schema.clone());
        Self {
            evidence,
            gained,
            horizon: self.horizon,
            plain,
            facts,
            derived: self.derived.clone(),
            clock: self.clock,
            named,
            schema,
            aliases: self.aliases.clone(),
            warnings: Vec::new(),
            skipped: self.skipped,
            includes_paths: true,
        }
    }

    /// What the input says: a plain triple counts as one observation for it.
    pub fn stated_evidence(&self, triple: Triple) -> Option<Evidence> {
        let annotated = || self.evidence.get(storage_order(triple)).first().map(|entry| entry.1);
        self.plain.get(triple).is_known().then_some(Evidence::UNIT).or_else(annotated)
    }

    pub fn gained_evidence(&self, triple: Triple) -> Option<Evidence> {
        let found = self.gained.binary_search_by_key(&storage_order(triple), Keyed::key);
        found.ok().map(|index| self.gained[index].1)
    }

    /// With what the paths added.
    pub fn evidence_of(&self, triple: Triple) -> Option<Evidence> {
        self.gained_evidence(triple).or_else(|| self.stated_evidence(triple))
    }

    /// The facts that rules start from. Evidence that paths added to takes the place of the stated, but a static triple
    /// keeps its bound.
    pub fn facts_after_paths(&self) -> impl Iterator<Item = Fact> {
        let is_static = |triple| {
            self.includes_paths
                || self.plain.get(triple).is_known()
                || self.facts_about(triple).iter().any(|fact| fact.is_static)
        };
        let is_replaced = move |fact: &Fact| {
            fact.is_evidence && self.gained_evidence(fact.triple).is_some() && !is_static(fact.triple)
        };
        let gained = self.gained.iter().filter(move |entry| !is_static(entry.0)).map(|&(triple, evidence)| Fact {
            bound: evidence.bound(self.horizon),
            is_static: false,
            is_evidence: true,
            ..Fact::plain(triple, Fact::PATHS)
        });
        self.facts.iter().filter(move |fact| !is_replaced(fact)).chain(&*self.derived).copied().chain(gained)
    }

    pub fn facts_about(&self, triple: Triple) -> &[Fact] {
        self.facts.get(storage_order(triple))
    }
}
