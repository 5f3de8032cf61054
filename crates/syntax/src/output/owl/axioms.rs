//! From triples back to axioms, their annotations, and the ontology's header.

use super::expressions::{Expressions, is_constructor};
use super::sorts::{Sorts, declared_by, is_remark};
use super::{Annotation, Axiom, Call, Node, Ontology, Sort};
use crate::output::{Dataset, speller::Speller};
use annolog_core::facts::NODE_AXIOMS;
use annolog_core::model::{Dictionary, Id, Kind, Triple, vocab};
use rayon::slice::ParallelSliceMut;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// In the order of their classes' ids.
const TRAITS: [&str; 7] = [
    "Transitive#Property",
    "Reflexive#Property",
    "Symmetric#Property",
    "Functional#Property",
    "InverseFunctional#Property",
    "Asymmetric#Property",
    "Irreflexive#Property",
];
const DESCRIPTIONS: [[Id; 3]; 2] = [
    [vocab::SUBJECT, vocab::PREDICATE, vocab::OBJECT],
    [vocab::ANNOTATED_SOURCE, vocab::ANNOTATED_PROPERTY, vocab::ANNOTATED_TARGET],
];

/// For each triple, the nodes that annotate it.
type Reifiers = FxHashMap<Triple, SmallVec<[Id; 1]>>;

struct Reader<'a> {
    parts: Expressions<'a>,
    terms: &'a Dictionary,
    reifiers: &'a Reifiers,
    is_used: Vec<bool>,
}

fn reifiers(triples: &[Triple], terms: &Dictionary) -> Reifiers {
    let mut all = Reifiers::default();
    for own in triples.chunk_by(|a, b| a[0] == b[0]) {
        let object = |predicate| own.iter().find(|triple| triple[1] == predicate).map(|triple| triple[2]);
        let described = DESCRIPTIONS.iter().filter_map(|&[s, p, o]| Some([object(s)?, object(p)?, object(o)?]));
        let quoted = own.iter().filter(|own| own[1] == vocab::REIFIES).filter_map(|own| terms.triple(own[2]));
        quoted
            .chain(described)
            .filter(|&own| terms.is_valid(own))
            .for_each(|triple| all.entry(triple).or_default().push(own[0][0]));
    }
    all
}

/// Whether a triple's subject is an axiom or a rule.
fn is_node_axiom([_, predicate, class]: Triple, terms: &Dictionary) -> bool {
    predicate == vocab::TYPE && (NODE_AXIOMS.contains(&class) || terms.iri(class) == Some(vocab::SWRL_RULE))
}

/// Whether the mapping to RDF has it only as a part of something.
fn is_structural([node, predicate, object]: Triple, terms: &Dictionary) -> bool {
    let iri = terms.iri(if predicate == vocab::TYPE { object } else { predicate }).unwrap_or_default();
    match predicate {
        _ if iri.starts_with(vocab::SWRL) => true,
        vocab::TYPE if object == vocab::THING || object == vocab::NOTHING => false,
        vocab::TYPE => object == vocab::RESTRICTION || (terms.kind(node) == Kind::Blank && vocab::is_built_in(iri)),
        vocab::REIFIES..=vocab::REST => true,
        _ => {
            iri.starts_with(vocab::XSD)
                || iri.ends_with("#langRange")
                || (iri.starts_with(vocab::OWL) && !is_remark(iri))
        }
    }
}

/// Also gives the triples that are in no axiom.
pub(super) fn read(dataset: &Dataset, speller: &Speller<'_>) -> (Ontology, Vec<Triple>) {
    let (terms, mut triples) = (&dataset.terms, Vec::from_iter(dataset.quads.iter().map(|quad| quad.0)));
    triples.par_sort_unstable();
    triples.dedup();
    let (reifiers, headers) = (reifiers(&triples, terms), dataset.headers());
    let mut is_aside = vec![false; terms.len() as usize];
    let nodes = triples.iter().filter(|&&own| is_node_axiom(own, terms)).map(|own| &own[0]);
    reifiers.values().flatten().chain(headers.first()).chain(nodes).for_each(|&node| is_aside[node as usize] = true);
    let sorts = Sorts::infer(dataset, &triples, |node| is_aside[node as usize] || headers.contains(&node));
    let parts = Expressions::new(speller, sorts, &triples);
    let mut reader = Reader { parts, terms, reifiers: &reifiers, is_used: vec![false; triples.len()] };
    let mut ontology = reader.header(&headers);
    for (at, &triple) in triples.iter().enumerate() {
        if !is_aside[triple[0] as usize] || is_node_axiom(triple, terms) {
            reader.parts.trail.push(at);
            let found = reader.axioms(triple, Some(at));
            ontology.axioms.extend(reader.keep(found).into_iter().flatten());
        }
    }
    ontology.axioms.par_sort_unstable();

    // These annotate a copy of an axiom's expressions, or a triple that is not asserted.
    let (mut copies, mut replaced) = (Vec::new(), Vec::new());
    for (&triple, nodes) in
        reifiers.iter().filter(|own| !is_aside[own.0[0] as usize] && triples.binary_search(own.0).is_err())
    {
        let is_fact =
            nodes.iter().flat_map(|&node| reader.parts.about(node)).any(|at| dataset.makes_fact(triples[at][1]));
        let found = reader.axioms(triple, None).filter(|own| {
            let stated = ontology.axioms.binary_search_by(|other| {
                (other.owner, other.phase, &other.call).cmp(&(own[0].owner, own[0].phase, &own[0].call))
            });
            replaced.extend(stated.ok().filter(|&at| ontology.axioms[at].annotations.is_empty()));
            is_fact || stated.is_ok()
        });
        copies.extend(reader.keep(found).into_iter().flatten());
    }
    replaced.sort_unstable();
    replaced.dedup();
    replaced.into_iter().rev().for_each(|at| _ = ontology.axioms.swap_remove(at));
    ontology.axioms.extend(copies);
    ontology.axioms.par_sort_unstable();
    ontology.axioms.dedup();
    (ontology, triples.iter().zip(reader.is_used).filter(|own| !own.1).map(|own| *own.0).collect())
}

impl Reader<'_> {
    /// Counts the triples that were read as used, if something came of them.
    fn keep<T>(&mut self, found: Option<T>) -> Option<T> {
        self.parts.trail.drain(..).filter(|_| found.is_some()).for_each(|at| self.is_used[at] = true);
        found
    }

    /// A file has one ontology, so that takes over the imports of the others.
    fn header(&mut self, headers: &[Id]) -> Ontology {
        let (mut ontology, Some(&main)) = (Ontology::default(), headers.first()) else { return Ontology::default() };
        for at in Vec::from_iter(headers.iter().flat_map(|&own| self.parts.about(own))) {
            if let [_, vocab::IMPORTS, other] = self.parts.triples[at]
                && self.terms.kind(other) == Kind::Iri
            {
                ontology.imports.push(self.parts.term(other));
                self.parts.trail.push(at);
            }
        }
        ontology.imports.sort_unstable();
        ontology.imports.dedup();
        self.parts.take_types(main);
        if self.terms.kind(main) == Kind::Iri {
            let version = self.parts.take(main, vocab::VERSION_IRI).filter(|&own| self.terms.kind(own) == Kind::Iri);
            ontology.names = [main].into_iter().chain(version).collect();
        }
        ontology.annotations = self.annotations(main, &mut Vec::new());
        self.keep(Some(()));
        ontology
    }

    /// Those on a reifier, a header or an axiom's own node. `open` are the nodes that it annotates in turn.
    fn annotations(&mut self, node: Id, open: &mut Vec<Id>) -> Vec<Annotation> {
        const MAX_NESTING: usize = 50;
        let mut all = Vec::new();
        open.push(node);
        for at in self.parts.about(node) {
            let triple @ [_, property, value] = self.parts.triples[at];
            let is_link = property == vocab::REIFIES || DESCRIPTIONS.as_flattened().contains(&property);
            let is_kind = property == vocab::TYPE && self.terms.iri(value).is_some_and(vocab::is_built_in);
            // The name of a reifier is lost, and these triples are counted for it.
            self.parts.trail.extend((is_kind || (is_link && self.terms.kind(node) == Kind::Blank)).then_some(at));
            let Some(value) =
                self.parts.value(value, Sort::Annotation).filter(|_| !is_kind && !is_structural(triple, self.terms))
            else {
                continue;
            };
            self.parts.trail.push(at);
            let (property, mut nested) = (self.parts.term(property), Vec::new());
            for &other in self.reifiers.get(&triple).into_iter().flatten() {
                if !open.contains(&other) && open.len() < MAX_NESTING && self.parts.deeper(|_| Some(())).is_some() {
                    nested.push(self.annotations(other, open));
                }
            }
            nested.resize_with(nested.len().max(1), Vec::new);
            all.extend(nested.into_iter().map(|nested| Annotation { property, value: value.clone(), nested }));
        }
        open.pop();
        all.sort_unstable();
        all
    }

    /// The axiom of a triple, once for each reifier. `at` is its position, if it is asserted.
    fn axioms(&mut self, triple: Triple, at: Option<usize>) -> Option<SmallVec<[Axiom; 1]>> {
        let before = self.parts.trail.len();
        let call =
            self.logical(triple, at).or_else(|| (self.parts.trail.truncate(before), self.assertion(triple)).1)?;
        let mut owner =
            (self.terms.kind(triple[0]) == Kind::Iri && call.name != "DLSafeRule").then(|| self.parts.term(triple[0]));
        if owner.is_none() && call.name != "DLSafeRule" {
            call.visit(&mut |_, name| _ = owner.get_or_insert(name));
        }
        let phase = ["Declaration", "AnnotationAssertion"].iter().position(|&own| own == call.name).unwrap_or(2) as u8;
        let own =
            if is_node_axiom(triple, self.terms) { self.annotations(triple[0], &mut Vec::new()) } else { Vec::new() };
        let Some(nodes) = self.reifiers.get(&triple) else {
            return Some([Axiom { owner, phase, call, annotations: own }].into());
        };
        let annotated = |&node: &Id| {
            let mut annotations = self.annotations(node, &mut Vec::new());
            annotations.extend(own.iter().cloned());
            Axiom { owner, phase, call: call.clone(), annotations }
        };
        Some(nodes.iter().map(annotated).collect())
    }

    /// Any triple between names can be an annotation, which is read back as the same triple.
    fn assertion(&mut self, triple @ [s, p, o]: Triple) -> Option<Call> {
        let (parts, terms) = (&mut self.parts, self.terms);
        let is_part =
            |node| terms.kind(node) == Kind::Blank && parts.about(node).any(|at| is_constructor(parts.triples[at][1]));
        let is_misfit = matches!(p, vocab::EQUIVALENT_PROPERTY | vocab::INVERSE_OF)
            && [s, o].iter().all(|&own| terms.kind(own) == Kind::Iri);
        let is_schema = matches!(p, vocab::SUB_CLASS_OF..=vocab::RANGE) && terms.kind(o) == Kind::Blank;
        if (is_structural(triple, terms) && !is_misfit) || is_schema || is_part(s) || (p != vocab::TYPE && is_part(o)) {
            return None;
        } else if p == vocab::TYPE {
            return Some(Call::new(
                "ClassAssertion",
                Sort::Class,
                [parts.class(o)?, parts.individual(s, Sort::Individual)?],
            ));
        }
        let sort = parts.sorts.property(p);
        let is_logical =
            sort != Sort::Annotation && (!parts.sorts.is(p, Sort::Annotation) || parts.sorts.is(s, Sort::Individual));
        Some(match parts.value(o, sort).filter(|_| is_logical) {
            Some(value) => Call::new(
                "#PropertyAssertion",
                sort,
                [parts.name(p, sort)?, parts.individual(s, Sort::Individual)?, value],
            ),
            None => {
                let sort = Sort::Annotation;
                Call::new(
                    "AnnotationAssertion",
                    sort,
                    [parts.name(p, sort)?, parts.individual(s, Sort::Iri)?, parts.value(o, sort)?],
                )
            }
        })
    }

    fn logical(&mut self, [s, p, o]: Triple, at: Option<usize>) -> Option<Call> {
        let (parts, class) = (&mut self.parts, Sort::Class);
        let classes =
            |parts: &mut Expressions<'_>, name| Some(Call::new(name, class, [parts.class(s)?, parts.class(o)?]));
        let properties = |parts: &mut Expressions<'_>, name, sort| {
            Some(Call::new(name, sort, [parts.property(s, sort)?, parts.property(o, sort)?]))
        };
        let individuals = |parts: &Expressions<'_>, name| {
            Some(Call::new(name, class, [parts.value(s, class)?, parts.value(o, class)?]))
        };
        let shared = |parts: &Expressions<'_>| {
            Some(parts.sorts.property(s)).filter(|&own| own == parts.sorts.property(o) && own != Sort::Annotation)
        };
        match p {
            vocab::TYPE => self.typed(s, o),
            vocab::SUB_CLASS_OF => classes(parts, "SubClassOf"),
            vocab::DISJOINT_WITH => classes(parts, "DisjointClasses"),
            vocab::EQUIVALENT_CLASS if parts.sorts.is_range(s) && !parts.sorts.is(s, class) => Some(Call::new(
                "DatatypeDefinition",
                class,
                [parts.name(s, Sort::Datatype)?, parts.expression(o, Sort::Datatype)?],
            )),
            vocab::EQUIVALENT_CLASS => classes(parts, "EquivalentClasses"),
            // OWL 1 defines a name in this way.
            _ if is_constructor(p) => {
                let (name, sort) = if parts.sorts.is_range(s) {
                    ("DatatypeDefinition", Sort::Datatype)
                } else {
                    ("EquivalentClasses", class)
                };
                Some(Call::new(name, class, [parts.name(s, sort)?, parts.built(at?, sort)?]))
            }
            vocab::DISJOINT_UNION_OF => {
                let members = parts.each(o, Expressions::class).filter(|own| own.len() > 1)?;
                Some(Call::new("DisjointUnion", class, [vec![parts.name(s, class)?], members].concat()))
            }
            vocab::HAS_KEY => {
                let mut keys =
                    parts.each(o, |parts, id| parts.property(id, parts.logical(id))).filter(|own| !own.is_empty())?;
                keys.sort_by_key(|key| matches!(key, Node::Name(Sort::Data, _)));
                Some(Call::new("HasKey", class, [vec![parts.class(s)?], keys].concat()))
            }
            vocab::SUB_PROPERTY_OF => {
                shared(parts).or(Some(Sort::Annotation)).and_then(|sort| properties(parts, "Sub#PropertyOf", sort))
            }
            vocab::EQUIVALENT_PROPERTY => {
                shared(parts).and_then(|sort| properties(parts, "Equivalent#Properties", sort))
            }
            vocab::PROPERTY_DISJOINT_WITH => {
                shared(parts).and_then(|sort| properties(parts, "Disjoint#Properties", sort))
            }
            // A blank node's first such triple is what makes it an inverse.
            vocab::INVERSE_OF if self.terms.kind(s) == Kind::Blank && parts.position(s, p) == at => None,
            vocab::INVERSE_OF => shared(parts)
                .filter(|&own| own == Sort::Object)
                .and_then(|sort| properties(parts, "Inverse#Properties", sort)),
            vocab::PROPERTY_CHAIN_AXIOM => {
                let sort = Sort::Object;
                let mut chain = parts.each(o, |parts, id| parts.property(id, sort))?;
                let sub = if chain.len() < 2 { chain.pop()? } else { Node::call("#PropertyChain", sort, chain) };
                Some(Call::new("Sub#PropertyOf", sort, [sub, parts.property(s, sort)?]))
            }
            vocab::DOMAIN | vocab::RANGE => {
                let (sort, name) =
                    (parts.sorts.property(s), if p == vocab::DOMAIN { "#PropertyDomain" } else { "#PropertyRange" });
                let object = match (sort, p) {
                    (Sort::Annotation, _) => parts.name(o, Sort::Iri),
                    (Sort::Data, vocab::RANGE) => parts.expression(o, Sort::Datatype),
                    _ => parts.class(o),
                };
                Some(Call::new(name, sort, [parts.property(s, sort)?, object?]))
            }
            vocab::SAME_AS => individuals(parts, "SameIndividual"),
            vocab::DIFFERENT_FROM => individuals(parts, "DifferentIndividuals"),
            _ => None,
        }
    }

    fn typed(&mut self, node: Id, class: Id) -> Option<Call> {
        let (parts, iri) = (&mut self.parts, self.terms.iri(class)?);
        let members = |parts: &mut Expressions<'_>| {
            parts.take(node, vocab::MEMBERS).or_else(|| parts.take(node, vocab::DISTINCT_MEMBERS))
        };
        let among = |name, sort, members: Vec<Node>| (members.len() > 1).then(|| Call::new(name, sort, members));
        match class {
            vocab::TRANSITIVE_PROPERTY..=vocab::IRREFLEXIVE_PROPERTY => {
                let sort = Some(parts.sorts.property(node))
                    .filter(|&own| own == Sort::Object || (own, class) == (Sort::Data, vocab::FUNCTIONAL_PROPERTY))?;
                Some(Call::new(
                    TRAITS[(class - vocab::TRANSITIVE_PROPERTY) as usize],
                    sort,
                    [parts.property(node, sort)?],
                ))
            }
            vocab::ALL_DISJOINT_CLASSES => members(parts)
                .and_then(|list| among("DisjointClasses", Sort::Class, parts.each(list, Expressions::class)?)),
            vocab::ALL_DIFFERENT => {
                let list = members(parts)?;
                among("DifferentIndividuals", Sort::Class, parts.each(list, |parts, id| parts.value(id, Sort::Object))?)
            }
            vocab::ALL_DISJOINT_PROPERTIES => {
                let list = members(parts)?;
                let sort = parts.list(list)?.into_iter().map(|id| parts.logical(id)).max()?;
                among("Disjoint#Properties", sort, parts.each(list, |parts, id| parts.property(id, sort))?)
            }
            vocab::NEGATIVE_PROPERTY_ASSERTION => {
                let sort = if parts.position(node, vocab::TARGET_VALUE).is_some() { Sort::Data } else { Sort::Object };
                let target = if sort == Sort::Data { vocab::TARGET_VALUE } else { vocab::TARGET_INDIVIDUAL };
                let [property, source, target] =
                    [vocab::ASSERTION_PROPERTY, vocab::SOURCE_INDIVIDUAL, target].map(|own| parts.take(node, own));
                let said = [
                    parts.property(property?, sort)?,
                    parts.value(source?, Sort::Object)?,
                    parts.value(target?, sort)?,
                ];
                Some(Call::new("Negative#PropertyAssertion", sort, said))
            }
            _ if iri == vocab::SWRL_RULE => {
                let sides = [("Body", parts.atoms(node, "body")?), ("Head", parts.atoms(node, "head")?)];
                Some(Call::new("DLSafeRule", Sort::Iri, sides.map(|(name, atoms)| Node::call(name, Sort::Iri, atoms))))
            }
            _ => {
                let is_property = iri.strip_prefix(vocab::RDF) == Some("Property");
                let sort =
                    declared_by(class, self.terms).or_else(|| is_property.then(|| parts.sorts.property(node)))?;
                Some(Call::new("Declaration", sort, [parts.name(node, sort)?]))
            }
        }
    }
}
