//! From what the documents say to what holds: plain triples, and facts with a bound and a span.

use super::annotation::Annotation;
use super::document::Unsorted;
use super::observations::{DEFAULT_HORIZON, Observation, add_up};
use super::{Aliases, Input, Reifiers, Schema, Skips, Stated};
use crate::error::{Error, Result};
use crate::graph::{Graph, Quads, Run, storage_order};
use crate::model::{Bound, Evidence, Id, Span, Triple, vocab};
use rustc_hash::{FxHashMap, FxHashSet};

/// One annotation of one triple.
#[derive(Clone, Copy)]
pub struct Fact {
    pub triple: Triple,
    pub bound: Bound,
    pub span: Span,
    pub is_static: bool,
    /// Whether the bound, and its lower end, were stated and are not just the defaults.
    pub has_bound: bool,
    pub has_lower: bool,
    pub weight: Option<f64>,
    /// The bound is that of all the triple's evidence.
    pub is_evidence: bool,
    pub document: u32,
    /// The named graph that states it.
    pub graph: Option<Id>,
}

impl Fact {
    /// Stands for the document of a fact that paths gave.
    pub const PATHS: u32 = u32::MAX;

    /// Its document is set when the statements are read.
    pub fn new(triple: Triple, bound: Bound, span: Span, is_static: bool) -> Self {
        let has_bound = bound != Bound::TRUE;
        Self { bound, span, is_static, has_bound, has_lower: has_bound, ..Self::plain(triple, 0) }
    }

    /// The one to name among facts that hold: the first, or where later ones replace earlier ones the latest.
    pub fn foremost(facts: impl Iterator<Item = Self>, later_replaces: bool) -> Option<Self> {
        facts.min_by_key(|fact| std::cmp::Reverse(if later_replaces { fact.span.from } else { 0 }))
    }

    /// What a triple without an annotation amounts to.
    pub fn plain(triple: Triple, document: u32) -> Self {
        let (bound, span) = (Bound::TRUE, Span::ALWAYS);
        Self {
            triple,
            bound,
            span,
            is_static: true,
            has_bound: false,
            has_lower: false,
            weight: None,
            is_evidence: false,
            document,
            graph: None,
        }
    }
}

#[derive(Clone, Default)]
pub struct Statements {
    /// The evidence of each annotated triple that has some, added up. In storage order.
    pub evidence: Vec<(Triple, Evidence)>,
    /// The triples that paths added evidence to, with all that they have now. In storage order.
    pub gained: Vec<(Triple, Evidence)>,
    pub horizon: f64,
    /// `facts` already say what `gained` does.
    includes_paths: bool,
    /// The asserted triples without an annotation: true and static.
    pub plain: Graph,
    /// In storage order.
    pub facts: Vec<Fact>,
    pub named: Quads,
    pub schema: Schema,
    pub aliases: Aliases,
    pub warnings: Vec<String>,
    /// How many bad statements were left out.
    pub skipped: u64,
}

fn find(entries: &[(Triple, Evidence)], triple: Triple) -> Option<Evidence> {
    entries
        .binary_search_by_key(&storage_order(triple), |entry| storage_order(entry.0))
        .ok()
        .map(|index| entries[index].1)
}

/// One triple that annotates, its graph and its document.
type Annotating = (Triple, Option<Id>, u32);

impl Statements {
    pub fn read(input: &Input) -> Result<Self> {
        let aliases = Aliases::of(input, &Aliases::default());
        let warnings = aliases.warnings(input);
        let mut statements = Self::read_with(input, aliases)?;
        statements
            .warnings
            .extend(warnings.into_iter().chain(input.missing_imports.iter().map(|import| import.1.clone())));
        Ok(statements)
    }

    pub fn read_with(input: &Input, aliases: Aliases) -> Result<Self> {
        let asserted = input.asserted();
        let mut skips = Skips::new(input.options.lenient);
        let misspelt = check_vocabulary(input, asserted, &mut skips)?;
        let mut named: Vec<_> = input.documents.iter().flat_map(|document| &document.named).copied().collect();
        let mut said: Vec<Annotating> = Vec::new();
        for (index, document) in input.documents.iter().enumerate() {
            said.extend(document.annotations.iter().map(|&(triple, graph)| (triple, graph, index as u32)));
        }
        let aliased = aliases.statements(input);
        let mut reader = FactReader {
            input,
            asserted,
            aliases: &aliases,
            reifiers: Reifiers::new(asserted, &input.terms),
            named: Quads::new(if said.is_empty() && aliased.is_empty() { Vec::new() } else { named.clone() }),
            facts: Vec::new(),
            observations: Vec::new(),
            scaffolding: misspelt,
            warnings: input.warnings.iter().chain(input.documents.iter().flat_map(|d| &d.warnings)).cloned().collect(),
        };
        said.extend(reader.about_statements(aliased));
        said.sort_by_key(|(triple, ..)| triple[0]);
        for about_one in said.chunk_by(|a, b| a.0[0] == b.0[0]) {
            if let Err(error) = reader.read(about_one) {
                skips.note(|| error)?;
                reader.drop_all_about(about_one[0].0[0]);
            }
        }
        let FactReader { mut facts, mut observations, scaffolding, mut warnings, .. } = reader;
        warnings.extend(skips.warning());
        add_direct_facts(input, asserted, &observations, &mut facts);
        observations.retain(|observation| !scaffolding.contains(&observation.fact.triple));
        let horizon = input.horizon.unwrap_or(DEFAULT_HORIZON);
        let evidence = add_up(observations, horizon, input, &mut facts)?;

        facts.retain(|fact| !scaffolding.contains(&fact.triple));
        facts.sort_by_key(|fact| storage_order(fact.triple));
        named.retain(|&[s, p, o, _]| !scaffolding.contains(&[s, p, o]));
        named.extend(facts.iter().filter_map(|&Fact { triple: [s, p, o], graph, .. }| Some([s, p, o, graph?])));
        let plain = without(asserted, facts.iter().map(|fact| fact.triple).chain(scaffolding));
        let schema = Schema::read(input, &aliases, &plain, &facts)?;
        Ok(Self {
            skipped: skips.count,
            includes_paths: false,
            evidence,
            gained: Vec::new(),
            horizon,
            plain,
            facts,
            named: Quads::new(named),
            schema,
            aliases,
            warnings,
        })
    }

    /// These triples, and nothing else.
    pub fn plain(plain: Graph) -> Self {
        Self { plain, horizon: DEFAULT_HORIZON, ..Self::default() }
    }

    /// The same statements with other plain triples and facts. Those have what paths gave among them.
    pub fn with(&self, plain: Graph, facts: Vec<Fact>) -> Self {
        let (evidence, gained, named, schema) =
            (self.evidence.clone(), self.gained.clone(), self.named.clone(), self.schema.clone());
        Self {
            evidence,
            gained,
            horizon: self.horizon,
            plain,
            facts,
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
        if self.plain.get(triple).is_known() { Some(Evidence::UNIT) } else { find(&self.evidence, triple) }
    }

    pub fn gained_evidence(&self, triple: Triple) -> Option<Evidence> {
        find(&self.gained, triple)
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
        self.facts.iter().filter(move |fact| !is_replaced(fact)).copied().chain(gained)
    }

    pub fn facts_about(&self, triple: Triple) -> &[Fact] {
        let start = self.facts.partition_point(|fact| storage_order(fact.triple) < storage_order(triple));
        let count = self.facts[start..].partition_point(|fact| fact.triple == triple);
        &self.facts[start..start + count]
    }
}

struct FactReader<'a> {
    input: &'a Input,
    asserted: &'a Graph,
    aliases: &'a Aliases,
    reifiers: Reifiers<'a>,
    named: Quads,
    facts: Vec<Fact>,
    observations: Vec<Observation>,
    scaffolding: FxHashSet<Triple>,
    warnings: Vec<String>,
}

/// Adds the facts that documents hold without a reifier.
fn add_direct_facts(input: &Input, asserted: &Graph, observations: &[Observation], facts: &mut Vec<Fact>) {
    let mut beside_plain = Vec::new();
    for (index, document) in input.documents.iter().enumerate() {
        for fact in document.facts.iter().map(|&fact| Fact { document: index as u32, ..fact }) {
            let is_beside = asserted.get(fact.triple).is_known() && !document.default.get(fact.triple).is_known();
            if is_beside { &mut beside_plain } else { &mut *facts }.push(fact);
        }
    }
    if !beside_plain.is_empty() {
        let mut annotated: FxHashSet<_> =
            facts.iter().chain(observations.iter().map(|o| &o.fact)).map(|fact| fact.triple).collect();
        for fact in beside_plain {
            facts.extend(
                annotated.insert(fact.triple).then(|| Fact::plain(fact.triple, input.document_of(fact.triple))),
            );
            facts.push(fact);
        }
    }
}

impl FactReader<'_> {
    /// Those that are about a statement or a graph. Elsewhere a user's own property is ordinary data.
    fn about_statements(&mut self, aliased: Vec<(Stated, u32)>) -> Vec<Annotating> {
        let annotates = |node: Id| self.reifiers.is_reifier(node) || self.named.names().binary_search(&node).is_ok();
        let (said, others): (Vec<Annotating>, Vec<Annotating>) = aliased
            .into_iter()
            .map(|((triple, graph), document)| (triple, graph, document))
            .partition(|(triple, ..)| annotates(triple[0]));
        if let Some(&(first, _, document)) = others.first() {
            let more = if others.len() > 1 { format!(", like {} more", others.len() - 1) } else { String::new() };
            let message = format!("its subject is no statement or graph, so it is ordinary data{more}");
            self.warnings.push(self.input.error_in(document, first, message).to_string());
        }
        said
    }

    /// Without its annotation a statement would be certain, so a bad annotation takes its statements with it.
    fn drop_all_about(&mut self, node: Id) {
        let reified = self.reifiers.resolve(node).unwrap_or_default();
        self.scaffolding.extend(reified.triples.into_iter().chain(reified.scaffolding));
        self.scaffolding
            .extend(self.named.candidates([None, None, None, Some(node)]).iter().map(|&[s, p, o, _]| [s, p, o]));
    }

    /// Reads all that is said about one node.
    fn read(&mut self, said: &[Annotating]) -> Result<()> {
        let input = self.input;
        let (first, graph, document) = said[0];
        let node = first[0];
        let reified = self.reifiers.resolve(node).map_err(|message| input.error_in(document, first, message))?;
        let in_graph = self.named.candidates([None, None, None, Some(node)]);
        let members = in_graph.iter().map(|&[s, p, o, _]| ([s, p, o], Some(node)));
        let targets: Vec<_> = reified.triples.iter().map(|&triple| (triple, graph)).chain(members).collect();
        if targets.is_empty() {
            let message = "its subject is neither a reified statement nor a graph with statements in it; \
                           annotate a statement as in `:a :p :b {| an:lower 0.7 |}`";
            return Err(input.error_in(document, first, message));
        }
        let describe = || match reified.triples.first() {
            Some(&triple) => input.show(triple),
            None => format!("graph {}", input.show_term(node)),
        };
        let error = |document: u32, message| {
            let file = input.documents[document as usize].name.clone();
            Error::Statement { file, statement: describe(), message }
        };

        let mut annotation = Annotation::default();
        for &([_, property, value], _, document) in said {
            let aliased = self.aliases.meanings(input.terms.iri(property).unwrap_or_default());
            let mut meanings =
                aliased.chain([property]).filter(|&term| vocab::is_annotation(term)).flat_map(vocab::spelled_out);
            meanings.try_for_each(|meaning| annotation.set(meaning, value, &input.terms)).map_err(|message| {
                error(document, format!("{} {}: {message}", input.show_term(property), input.show_term(value)))
            })?;
        }
        let bound = annotation.bound().map_err(|message| error(document, message))?;
        let span = annotation.span().map_err(|message| error(document, message))?;
        if annotation.ignores_until() {
            self.warnings.push(error(document, "an:until is ignored beside an:static true".into()).to_string());
        }
        for (triple, graph) in targets.into_iter().filter(|_| annotation.has_effect) {
            if vocab::is_annotation(triple[1]) {
                return Err(input.error_in(document, triple, "an annotation cannot itself be annotated"));
            }
            let Annotation { is_static, weight, .. } = annotation;
            let (has_bound, has_lower) = (annotation.has_bound(), annotation.has_lower());
            let fact = Fact {
                triple,
                bound,
                span,
                is_static,
                has_bound,
                has_lower,
                weight,
                is_evidence: false,
                document,
                graph,
            };
            self.observations.extend(annotation.evidence().map(|evidence| Observation {
                fact,
                evidence,
                sources: annotation.sources.clone(),
            }));
            self.facts.extend((has_bound || annotation.evidence().is_none()).then_some(fact));
        }
        // A reifier that says nothing else is only the spelling of its annotations.
        let about_node = self.asserted.matches([Some(node), None, None]);
        if about_node.iter().all(|triple| reified.scaffolding.contains(triple)) {
            self.scaffolding.extend(reified.scaffolding);
        }
        Ok(())
    }
}

/// Gives the triples to leave out: those with an unknown `an:` term, and those that they were meant to annotate.
fn check_vocabulary(input: &Input, asserted: &Graph, skips: &mut Skips) -> Result<FxHashSet<Triple>> {
    let terms = &*input.terms;
    let unknown: FxHashMap<Id, String> =
        terms.misspelt().into_iter().filter_map(|id| Some((id, vocab::misspelling(terms.iri(id)?)?))).collect();
    let (mut dropped, mut reifiers) = (FxHashSet::default(), Reifiers::new(asserted, terms));
    for (index, document) in input.documents.iter().enumerate().filter(|_| !unknown.is_empty()) {
        for triple in document.triples() {
            let mut nested = std::iter::successors(Some(triple), |outer| terms.triple(outer[2])).flatten();
            let Some(message) = nested.find_map(|term| unknown.get(&term)) else { continue };
            let reified = reifiers.resolve(triple[0]).unwrap_or_default();
            skips.note(|| input.error_in(index as u32, *reified.triples.first().unwrap_or(&triple), message))?;
            let in_graph = document.named.iter().filter(|quad| quad[3] == triple[0]).map(|&[s, p, o, _]| [s, p, o]);
            dropped.extend(reified.triples.into_iter().chain(reified.scaffolding).chain(in_graph).chain([triple]));
        }
    }
    Ok(dropped)
}

fn without(graph: &Graph, triples: impl Iterator<Item = Triple>) -> Graph {
    let mut removed = Unsorted::default();
    triples.for_each(|triple| removed.push(triple));
    let removed = removed.into_graph();
    let mut rest = Graph::default();
    for (predicate, relation) in graph.relations() {
        let Some(removed) = removed.relation(predicate) else {
            rest.adopt(predicate, relation.clone());
            continue;
        };
        for run in relation.runs() {
            rest.add_new(
                predicate,
                Run::from_sorted(run.entries().filter(|entry| entry.1.is_known() && !removed.get(entry.0).is_known())),
            );
        }
    }
    rest
}
