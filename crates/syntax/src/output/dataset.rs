//! Quads on their way into a file, and the changes that a syntax or a release asks of them.

use super::counted;
use annolog_core::facts::alignment::{self, ALIGNMENT, Mapping, SSSOM};
use annolog_core::facts::{Aliases, Fact, Input, NODE_AXIOMS, Skips, Stated};
use annolog_core::model::{Bound, Dictionary, Id, Kind, Number, ONE, Prefixes, Time, Triple, Units, vocab};
use oxigraph::model::{Literal, NamedNodeRef};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone)]
pub struct Dataset {
    /// It extends the input's.
    pub terms: Dictionary,
    pub prefixes: Prefixes,
    pub quads: Vec<Stated>,
    /// All that the formats of alignments hold.
    pub mappings: Vec<Mapping>,
    /// How many of its axioms are no mappings.
    pub unmapped: usize,
    pub warnings: Vec<String>,
    /// With its imports, whose declarations say what sort of thing a name is.
    pub(super) input: Input,
    /// The user's own properties that stand for `an:` annotations.
    aliases: FxHashSet<Id>,
}

impl Dataset {
    /// An empty one, for triples with the names of this input.
    pub fn beside(input: &Input) -> Self {
        let aliases = Aliases::of(input, &Aliases::default()).within(&input.terms).map(|own| own.0).collect();
        let (quads, mappings, warnings) = Default::default();
        let (terms, prefixes) = (Dictionary::extending(input.terms.clone()), input.prefixes.clone());
        Self { terms, prefixes, quads, mappings, unmapped: 0, warnings, input: input.clone(), aliases }
    }

    /// All that the first `count` documents say.
    pub fn of(input: &Input, count: usize) -> annolog_core::Result<Self> {
        let (mut this, documents) = (Self::beside(input), &input.documents[..count]);
        this.warnings.extend(input.warnings.iter().chain(documents.iter().flat_map(|own| &own.warnings)).cloned());
        this.mappings = alignment::mappings(input, &mut Skips::new(input.options.lenient))?;
        this.mappings.retain(|own| (own.document as usize) < count);
        for document in documents {
            this.quads.extend(document.default.triples().into_iter().map(|triple| (triple, None)));
            this.quads.extend(document.named.iter().map(|[s, p, o, graph]| ([s, p, o], Some(graph))));
            this.quads.extend(document.annotations.iter());
            for fact in document.facts.iter() {
                // A reifier would take the place of the plain triple that another document has.
                let is_beside = !document.asserts(fact.triple) && documents.iter().any(|own| own.asserts(fact.triple));
                is_beside.then(|| this.add_fact(&Fact::plain(fact.triple, 0)));
                this.add_fact(fact);
            }
        }
        Ok(this)
    }

    fn add_fact(&mut self, fact: &Fact) {
        let (Bound { lower, upper }, time) = (fact.bound, |stamp| Time::of_stamp(stamp).literal());
        let said = [
            (vocab::LOWER, (fact.has_lower || upper == ONE).then(|| degree(lower))),
            (vocab::UPPER, (upper < ONE).then(|| degree(upper))),
            (vocab::FROM, (fact.span.from > 0).then(|| time(fact.span.from))),
            (vocab::UNTIL, fact.span.until.map(time)),
            (vocab::STATIC, fact.is_static.then(|| true.into())),
            (vocab::WEIGHT, fact.weight.map(|weight| Number::from_weight(weight).literal())),
        ];
        let is_timed = fact.bound == Bound::TRUE && !fact.has_bound && said[2..].iter().any(|own| own.1.is_some());
        self.annotate(fact.triple, said.into_iter().skip(is_timed.into()).filter_map(|own| Some((own.0, own.1?))));
    }

    pub fn annotate(&mut self, triple: Triple, annotations: impl IntoIterator<Item = (Id, Literal)>) {
        let is_node = triple[1] == vocab::TYPE && NODE_AXIOMS.contains(&triple[2]);
        let node = if is_node { triple[0] } else { self.reifier(triple) };
        for (property, value) in annotations {
            self.quads.push(([node, property, self.terms.intern(&value)], None));
        }
    }

    fn reifier(&mut self, triple: Triple) -> Id {
        let (node, term) = (self.terms.new_blank(), self.terms.intern_triple(triple));
        self.quads.push(([node, vocab::REIFIES, term], None));
        node
    }

    /// Those that something annotates, in any spelling.
    pub fn annotated(&self) -> FxHashSet<Triple> {
        let parts = FxHashMap::from_iter(self.quads.iter().filter(|own| matches!(own.0[1], vocab::SUBJECT..=vocab::OBJECT | vocab::ANNOTATED_SOURCE..=vocab::ANNOTATED_TARGET)).map(|&([s, p, o], _)| ([s, p], o)));
        let described = |[node, link, object]: Triple| match link {
            vocab::REIFIES => self.terms.triple(object),
            vocab::SUBJECT | vocab::ANNOTATED_SOURCE => {
                Some([object, *parts.get(&[node, link + 1])?, *parts.get(&[node, link + 2])?])
            }
            _ => None,
        };
        self.quads.iter().filter_map(|own| described(own.0)).collect()
    }

    /// Whether a reifier with this property makes its triple a fact, even one that is not asserted.
    pub(super) fn makes_fact(&self, property: Id) -> bool {
        (vocab::is_annotation(property) && property != vocab::CONFLICT_AT) || self.aliases.contains(&property)
    }

    pub(super) fn find(&self, namespace: &str, local: &str) -> Option<Id> {
        self.terms.find(NamedNodeRef::new_unchecked(&[namespace, local].concat()))
    }

    /// The ontologies, the main one first: of those that none imports, the one that was given first.
    pub(super) fn headers(&self) -> Vec<Id> {
        let triples = || self.quads.iter().map(|quad| quad.0);
        let imported = FxHashSet::from_iter(triples().filter(|own| own[1] == vocab::IMPORTS).map(|own| own[2]));
        let mut headers = Vec::from_iter(triples().filter(|own| own[1..] == [vocab::TYPE, vocab::ONTOLOGY]));
        let place =
            |own: &Triple| (imported.contains(&own[0]), self.input.document_of(*own), self.terms.encoded(own[0]));
        headers.sort_by_cached_key(place);
        headers.dedup();
        headers.into_iter().map(|own| own[0]).collect()
    }

    /// Leaves one ontology, which imports only what is missing.
    pub fn merge(&mut self) {
        let headers = self.headers();
        let Some((&main, others)) = headers.split_first() else { return };
        let mut dropped = FxHashSet::from_iter(others.iter().copied());
        let is_about = |&[_, p, o]: &Triple| p == vocab::ANNOTATED_SOURCE && dropped.contains(&o);
        dropped.extend(Vec::from_iter(self.quads.iter().map(|own| own.0).filter(is_about).map(|own| own[0])));
        self.quads.retain(|&([s, p, _], _)| p != vocab::IMPORTS && !dropped.contains(&s));
        for (missing, warning) in &self.input.missing_imports {
            self.quads.push(([main, vocab::IMPORTS, *missing], None));
            self.warnings.push(warning.clone());
        }
    }

    /// Moves all into the default graph. A graph's annotations go to each of its triples, or those would be certain.
    pub(super) fn flatten(&mut self, syntax: &str) {
        let names = FxHashSet::from_iter(self.quads.iter().filter_map(|quad| quad.1));
        let (mut quads, mut notes) = (std::mem::take(&mut self.quads), FxHashMap::<Id, Vec<_>>::default());
        quads.retain(|&([s, p, o], _)| {
            let is_note = names.contains(&s) && self.makes_fact(p);
            is_note.then(|| notes.entry(s).or_default().push([p, o])).is_none()
        });
        for (triple, graph) in &mut quads {
            if let Some(own) = graph.take().and_then(|name| notes.get(&name)).filter(|_| !self.makes_fact(triple[1])) {
                let node = self.reifier(*triple);
                self.quads.extend(own.iter().map(|&[p, o]| ([node, p, o], None)));
            }
        }
        quads.append(&mut self.quads);
        self.quads = quads;
        if !names.is_empty() {
            let graphs = counted(names.len(), "named graph");
            self.warnings.push(format!("{syntax} has no graphs, so the triples of {graphs} are written without one"));
        }
    }

    /// Puts each mapping's axiom in the place of the triples that spell the alignment.
    pub(super) fn state_mappings(&mut self) {
        if self.mappings.is_empty() {
            return;
        }
        let is_own =
            |id: Id| self.terms.iri(id).is_some_and(|iri| iri.starts_with(ALIGNMENT) || iri.starts_with(SSSOM));
        let spelling = self.quads.iter().filter(|([_, p, o], _)| is_own(if *p == vocab::TYPE { *o } else { *p }));
        let nodes = FxHashSet::from_iter(spelling.map(|quad| quad.0[0]));
        let mappings =
            Vec::from_iter(std::mem::take(&mut self.mappings).into_iter().filter(|own| nodes.contains(&own.node)));
        self.quads
            .retain(|&([s, p, _], _)| !nodes.contains(&s) || (self.terms.kind(s) == Kind::Iri && p == vocab::IMPORTS));
        let axioms = Vec::from_iter(mappings.iter().filter_map(|own| Some((own.axiom(&self.input)?, own.confidence))));
        if !mappings.is_empty() {
            let (all, stated) = (counted(mappings.len(), "mapping"), axioms.len());
            self.warnings.push(format!("OWL has no alignments: of {all}, {stated} are written as axioms with an:lower, and all else that the alignment says is left out"));
        }
        for (triple, confidence) in axioms {
            self.annotate(triple, [(vocab::LOWER, degree(confidence.unwrap_or(ONE)))]);
        }
    }
}

fn degree(units: Units) -> Literal {
    Number::from_units(units).literal()
}
