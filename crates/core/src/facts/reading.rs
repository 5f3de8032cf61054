//! Joining each annotation to its triple.

use super::annotation::Annotation;
use super::document::Unsorted;
use super::observations::{DEFAULT_HORIZON, Observation, add_up};
use super::{Aliases, Fact, Input, Reifiers, Schema, Skips, Stated, Statements, alignment};
use crate::error::{Error, Result};
use crate::graph::{Graph, Keyed, Quad, Quads, Run};
use crate::model::{Evidence, Id, Triple, vocab};
use rustc_hash::{FxHashMap, FxHashSet};

/// One triple that annotates, its graph and its document.
type Annotating = (Triple, Option<Id>, u32);

/// What the documents have beside their default graphs: all of it, or all that bears on some triples.
#[derive(Default)]
pub(super) struct Excerpt {
    pub named: Vec<Quad>,
    said: Vec<Annotating>,
    pub aliased: Vec<(Stated, u32)>,
    /// The facts that need no reifier.
    direct: Vec<Fact>,
}

/// What an excerpt comes to. The evidence is in storage order.
pub struct Reading {
    pub facts: Vec<Fact>,
    pub evidence: Vec<(Triple, Evidence)>,
    pub named: Vec<Quad>,
    /// The asserted triples that are only there to spell an annotation.
    pub scaffolding: FxHashSet<Triple>,
    pub warnings: Vec<String>,
}

impl Reading {
    /// Of an input that has all that is said about some reifiers and graphs, and none of their triples. Its spans are stamps.
    pub fn of(input: &Input, aliases: &Aliases) -> Result<Self> {
        let mut skips = Skips::new(false);
        let (all, misspelt) = Excerpt::of(input, aliases, &mut skips)?;
        all.read(input, aliases, misspelt, &mut skips)
    }
}

impl Statements {
    /// With steps of one second, if it has dates.
    pub fn read(input: &Input) -> Result<Self> {
        let mut statements = Self::read_stamped(input)?;
        statements.place_dates(input, None, None).map(|()| statements)
    }

    /// The facts of one document in the order in which it has them, with stamps in their spans, and its plain triples.
    pub fn read_in_order(input: &Input, aliases: &Aliases) -> Result<(Vec<Fact>, Self)> {
        let mut skips = Skips::new(input.options.lenient);
        let (mut all, misspelt) = Excerpt::of(input, aliases, &mut skips)?;
        all.direct = input.documents.iter().flat_map(|document| document.facts.iter()).copied().collect();
        // Until it is read, a row's fact has its line in the place of its document.
        all.direct.sort_by_key(|fact| fact.document);
        all.direct.iter_mut().for_each(|fact| fact.document = 0);
        let mut reading = all.read(input, aliases, misspelt, &mut skips)?;
        reading.scaffolding.extend(reading.facts.iter().map(|fact| fact.triple));
        let facts = std::mem::take(&mut reading.facts);
        Ok((facts, Self::of(input, aliases.clone(), reading, &skips)?))
    }

    /// Its spans are stamps, until [`place_dates`](Self::place_dates) makes them steps.
    pub fn read_stamped(input: &Input) -> Result<Self> {
        let aliases = Aliases::of(input, &Aliases::default());
        let warnings = aliases.warnings(input);
        let mut statements = Self::read_with(input, aliases)?;
        statements
            .warnings
            .extend(warnings.into_iter().chain(input.missing_imports.iter().map(|import| import.1.clone())));
        Ok(statements)
    }

    fn read_with(input: &Input, aliases: Aliases) -> Result<Self> {
        let mut skips = Skips::new(input.options.lenient);
        let ((mut all, misspelt), (mapped, warnings)) =
            (Excerpt::of(input, &aliases, &mut skips)?, alignment::facts(input, &mut skips)?);
        all.direct.extend(mapped);
        let mut reading = all.read(input, &aliases, misspelt, &mut skips)?;
        reading.warnings.extend(warnings);
        Self::of(input, aliases, reading, &skips)
    }

    fn of(input: &Input, aliases: Aliases, reading: Reading, skips: &Skips) -> Result<Self> {
        let Reading { mut facts, evidence, named, scaffolding, warnings } = reading;
        facts.sort_by_key(Fact::key);
        let earlier = input.warnings.iter().chain(input.documents.iter().flat_map(|document| &document.warnings));
        let plain = without(input.asserted(), facts.iter().map(|fact| fact.triple).chain(scaffolding));
        Ok(Self {
            schema: Schema::read(input, &aliases, &plain, &facts)?,
            skipped: skips.count,
            includes_paths: false,
            evidence: evidence.into(),
            gained: Vec::new(),
            horizon: input.horizon.unwrap_or(DEFAULT_HORIZON),
            plain,
            facts: facts.into(),
            derived: Default::default(),
            clock: Default::default(),
            named: Quads::new(named),
            aliases,
            warnings: earlier.cloned().chain(warnings).chain(skips.warning()).collect(),
        })
    }
}

impl Excerpt {
    /// All of the input, and the triples that have a misspelt term.
    fn of(input: &Input, aliases: &Aliases, skips: &mut Skips) -> Result<(Self, FxHashSet<Triple>)> {
        let misspelt = check_vocabulary(input, input.asserted(), skips)?;
        let mut all = Self { aliased: aliases.statements(input, None), ..Self::default() };
        for (document, index) in input.documents.iter().zip(0..) {
            all.named.extend(document.named.iter());
            all.add(index, document.annotations.iter(), document.facts.iter());
        }
        Ok((all, misspelt))
    }

    pub fn add<'a>(
        &mut self,
        document: u32,
        annotations: impl IntoIterator<Item = &'a Stated>,
        facts: impl IntoIterator<Item = &'a Fact>,
    ) {
        self.said.extend(annotations.into_iter().map(|&(triple, graph)| (triple, graph, document)));
        self.direct.extend(facts.into_iter().map(|&fact| Fact { document, ..fact }));
    }

    /// The `misspelt` triples are left out.
    pub fn read(
        self,
        input: &Input,
        aliases: &Aliases,
        misspelt: FxHashSet<Triple>,
        skips: &mut Skips,
    ) -> Result<Reading> {
        let (Self { mut named, mut said, aliased, direct }, asserted) = (self, input.asserted());
        let mut reader = FactReader {
            input,
            asserted,
            aliases,
            reifiers: Reifiers::new(asserted, &input.terms),
            named: Quads::new(if said.is_empty() && aliased.is_empty() { Vec::new() } else { named.clone() }),
            facts: Vec::new(),
            observations: Vec::new(),
            scaffolding: misspelt,
            warnings: Vec::new(),
        };
        said.extend(reader.about_statements(aliased));
        said.sort_by_key(|(triple, ..)| triple[0]);
        for about_one in said.chunk_by(|a, b| a.0[0] == b.0[0]) {
            if let Err(error) = reader.read(about_one) {
                skips.note(|| error)?;
                reader.drop_all_about(about_one[0].0[0]);
            }
        }
        let FactReader { mut facts, mut observations, scaffolding, warnings, .. } = reader;
        add_direct_facts(input, direct, &observations, &mut facts);
        observations.retain(|observation| !scaffolding.contains(&observation.fact.triple));
        let evidence = add_up(observations, input.horizon.unwrap_or(DEFAULT_HORIZON), input, &mut facts)?;

        facts.retain(|fact| !scaffolding.contains(&fact.triple));
        named.retain(|&[s, p, o, _]| !scaffolding.contains(&[s, p, o]));
        named.extend(facts.iter().filter_map(|&Fact { triple: [s, p, o], graph, .. }| Some([s, p, o, graph?])));
        Ok(Reading { facts, evidence, named, scaffolding, warnings })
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
fn add_direct_facts(input: &Input, direct: Vec<Fact>, observations: &[Observation], facts: &mut Vec<Fact>) {
    let mut beside_plain = Vec::new();
    for fact in direct {
        let own = &input.documents[fact.document as usize].default;
        let is_beside = input.asserted().get(fact.triple).is_known() && !own.get(fact.triple).is_known();
        if is_beside { &mut beside_plain } else { &mut *facts }.push(fact);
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
        let annotates = |node: Id| self.reifiers.is_reifier(node) || self.named.has_graph(node);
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
        self.scaffolding.extend(self.named.members(node));
    }

    /// Reads all that is said about one node.
    fn read(&mut self, said: &[Annotating]) -> Result<()> {
        let input = self.input;
        let (first, graph, document) = said[0];
        let node = first[0];
        let reified = self.reifiers.resolve(node).map_err(|message| input.error_in(document, first, message))?;
        let members = self.named.members(node).map(|triple| (triple, Some(node)));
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
            meanings.try_for_each(|meaning| annotation.set(meaning, value, input)).map_err(|message| {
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
            let Annotation { is_static, weight, choice, .. } = annotation;
            let (has_bound, has_lower) = (annotation.has_bound(), annotation.has_lower());
            let fact = Fact {
                triple,
                bound,
                span,
                is_static,
                is_dated: false,
                has_bound,
                has_lower,
                weight,
                choice,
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
            let in_graph = document.named.members(triple[0]);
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
