//! The class hierarchy, and where the individuals stand in it.

use super::analysis::certain_clash;
use super::hierarchy::{BOTTOM, Hierarchy, labelled};
use super::{CheckOptions, properties};
use crate::error::{Error, Result};
use crate::export::Export;
use annolog_core::facts::{Input, Statements};
use annolog_core::model::vocab;
use annolog_owl::ontology::{Class, Classes, Ontology};
use annolog_owl::{Prover, Request};
use oxigraph::io::RdfFormat;
use rustc_hash::FxHashSet;
use std::{fmt, io};

/// The direct superclasses, the equivalent classes and the direct types that follow from an ontology.
/// It prints as a tree.
///
/// ```
/// # use annolog::{Reasoner, Source};
/// let mut reasoner = Reasoner::new();
/// reasoner.load(Source::text("pets", "Ontology(SubClassOf(<urn:Cat> <urn:Pet>))"))?;
/// assert_eq!(reasoner.classify()?.to_string(), "owl:Thing\n  <urn:Pet>\n    <urn:Cat>\n");
/// # Ok::<(), annolog::Error>(())
/// ```
pub struct Taxonomy {
    pub(super) ontology: Ontology,
    /// That of the classes, and then those of properties.
    pub(super) hierarchies: Vec<Hierarchy>,
    /// How many of the documents were given, and not imported.
    given: usize,
    is_complete: bool,
    is_timed_out: bool,
    warnings: Vec<String>,
}

pub(crate) fn classify(input: &Input, options: &CheckOptions) -> Result<Taxonomy> {
    let (deadline, input) = options.start(input);
    let ontology = options.read(&input)?;
    let (prover, inclusions) = (Prover::new(&ontology, options.logic, deadline), ontology.certain_inclusions());
    let mut names = vec![(Classes::THING, vocab::THING), (Classes::NOTHING, vocab::NOTHING)];
    names.extend(ontology.class_names());
    let class_count = names.len();
    names.extend(ontology.individual_names());
    names[2..].sort_unstable_by_key(|&(id, name)| {
        (matches!(ontology.classes[id], Class::One(_)), ontology.input.terms.encoded(name))
    });
    let ids: Vec<_> = names.iter().map(|name| name.0).collect();
    let (classes, individuals) = ids.split_at(class_count);
    let request = Request { classes, individuals, wants_subsumers: true, ..Request::default() };
    let Some(mut found) = prover.answer(&inclusions, request)? else { return certain_clash(&prover) };
    ids.iter().for_each(|&id| found.subsumers.entry(id).or_default().extend([id, Classes::THING]));
    let mut warnings = prover.warnings(&inclusions);
    warnings
        .extend(ontology.count_unused(ontology.uncertain.iter().map(|uncertain| (uncertain.axiom, "a probability"))));
    let (mut is_complete, mut is_timed_out) = (prover.take_completeness(), prover.is_timed_out());
    let mut hierarchies = vec![Hierarchy::new(&ontology.classes, &names, &found.subsumers, vocab::SUB_CLASS_OF)];
    if options.properties {
        let (more, [are_complete, is_late]) = properties::classify(&ontology, options, deadline)?;
        (is_complete, is_timed_out) = (is_complete && are_complete, is_timed_out || is_late);
        hierarchies.extend(more);
    }
    Ok(Taxonomy { ontology, hierarchies, given: input.documents.len(), is_complete, is_timed_out, warnings })
}

/// What [`Taxonomy::asserted`] does beside adding parents. By default that is nothing.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct AssertOptions {
    reduce: bool,
    merge_imports: bool,
}

impl AssertOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Drops each stated parent that others imply, unless it carries annotations.
    pub fn reduce(mut self, reduce: bool) -> Self {
        self.reduce = reduce;
        self
    }

    /// Makes one ontology of the files and all that they import.
    pub fn merge_imports(mut self, merge_imports: bool) -> Self {
        self.merge_imports = merge_imports;
        self
    }
}

impl Taxonomy {
    /// `rdfs:subClassOf` and `rdf:type` for each name of each direct superclass. `owl:equivalentClass` and
    /// `owl:sameAs` relate each two names of a set once, and each unsatisfiable class to `owl:Nothing`. Properties have
    /// `rdfs:subPropertyOf` and `owl:equivalentProperty`.
    ///
    /// ```
    /// assert_eq!(annolog::Reasoner::new().classify()?.triples().count(), 0);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn triples(&self) -> impl Iterator<Item = oxigraph::model::Triple> + use<'_> {
        self.hierarchies.iter().flat_map(Hierarchy::triples).map(|triple| self.ontology.input.terms.rdf_triple(triple))
    }

    /// The [`triples`](Self::triples), for any format.
    pub fn export(&self) -> Export {
        Export::of_triples(&self.ontology.input, self.triples())
    }

    /// The ontology itself, with each direct parent added that it does not state. An empty class goes below `owl:Nothing`.
    ///
    /// ```
    /// # use annolog::{AssertOptions, Format, Reasoner, Source};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::text("pets", "Class: <urn:Cat> SubClassOf: <urn:Pet>, <urn:Animal> Class: <urn:Pet> SubClassOf: <urn:Animal>"))?;
    /// let mut text = Vec::new();
    /// reasoner.classify()?.asserted(&AssertOptions::new().reduce(true))?.write(&mut text, Format::Functional)?;
    /// assert_eq!(String::from_utf8_lossy(&text).matches("SubClassOf").count(), 2);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn asserted(&self, options: &AssertOptions) -> Result<Export> {
        let input = &self.ontology.input;
        let Export(mut dataset) = Export::of(input, self.given, options.merge_imports)?;
        // The taxonomy's own warnings have those about the files.
        dataset.warnings.clear();
        if options.reduce {
            // A link that is stated with a bound or a span stays so, and cannot stand in for a certain one.
            let qualified = FxHashSet::from_iter(Statements::read(input)?.facts.iter().map(|fact| fact.triple));
            let annotated = dataset.annotated();
            for hierarchy in &self.hierarchies {
                let is_implied = hierarchy.implied(|link| !qualified.contains(&link));
                dataset.quads.retain(|(triple, _)| {
                    !is_implied(*triple) || annotated.contains(triple) || qualified.contains(triple)
                });
            }
        }
        let links = self.hierarchies.iter().flat_map(Hierarchy::links);
        dataset.quads.extend(links.filter(|&link| !self.ontology.graph.get(link).is_known()).map(|link| (link, None)));
        if let [_, first, others @ ..] = &self.hierarchies[0].nodes[BOTTOM].names[..] {
            let more = if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
            dataset.warnings.push(format!(
                "{}{more} can have no member; `check --coherent` says why",
                labelled(&self.ontology, *first)
            ));
        }
        Ok(Export(dataset))
    }

    /// Writes the [`triples`](Self::triples) in an RDF syntax.
    pub fn write(&self, writer: impl io::Write, format: RdfFormat) -> Result<()> {
        let is_valid = |(name, iri): &(&str, &str)| {
            let is_name = !name.starts_with('_') && !name.ends_with('.');
            matches!(format, RdfFormat::Turtle | RdfFormat::TriG) && is_name && oxiri::Iri::parse(*iri).is_ok()
        };
        let prefixes: Vec<_> = self.ontology.input.prefixes.iter().filter(is_valid).collect();
        annolog_syntax::output::serialize(writer, format, &prefixes, Default::default(), self.triples().map(Ok))
            .map_err(Error::Write)
    }

    /// False if axioms that could not be used might add to the hierarchy. Each subsumption in it holds even so.
    ///
    /// ```
    /// assert!(annolog::Reasoner::new().classify()?.is_complete());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn is_complete(&self) -> bool {
        self.is_complete
    }

    /// Whether it is incomplete because of the [`timeout`](CheckOptions::timeout).
    pub fn is_timed_out(&self) -> bool {
        self.is_timed_out
    }

    /// The axioms that could not be used, by kind, and other notes for the user.
    ///
    /// ```
    /// assert!(annolog::Reasoner::new().classify()?.warnings().is_empty());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl fmt::Display for Taxonomy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.hierarchies.iter().try_for_each(|hierarchy| hierarchy.write_tree(&self.ontology, f))
    }
}

impl fmt::Debug for Taxonomy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
