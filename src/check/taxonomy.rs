//! The class hierarchy, and where the individuals stand in it.

use super::CheckOptions;
use super::analysis::certain_clash;
use crate::error::{Error, Result};
use annolog_core::facts::Input;
use annolog_core::model::{Id, vocab};
use annolog_owl::ontology::{Class, ClassId, Classes, Ontology};
use annolog_owl::{Prover, Request, Subsumers};
use oxigraph::io::RdfFormat;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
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
    ontology: Ontology,
    /// Sets of equivalent classes or of equal individuals. Those of `owl:Thing` and `owl:Nothing` come first.
    nodes: Vec<Node>,
    is_complete: bool,
    is_timed_out: bool,
    warnings: Vec<String>,
}

struct Node {
    names: Vec<Id>,
    parents: Vec<usize>,
    is_individual: bool,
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
    let (is_complete, is_timed_out) = (prover.take_completeness(), prover.is_timed_out());
    let nodes = arrange(&ontology.classes, &names, &found.subsumers);
    Ok(Taxonomy { ontology, nodes, is_complete, is_timed_out, warnings })
}

/// `names` start with `owl:Thing` and `owl:Nothing`, and end with the individuals.
fn arrange(classes: &Classes, names: &[(ClassId, Id)], subsumers: &FxHashMap<ClassId, Subsumers>) -> Vec<Node> {
    let (mut nodes, mut firsts, mut node_of) = (Vec::<Node>::new(), Vec::new(), FxHashMap::default());
    for &(class, name) in names {
        let (own, is_individual) = (&subsumers[&class], matches!(classes[class], Class::One(_)));
        let is_equal = |other: &&ClassId| {
            node_of.get(*other).is_some_and(|&node: &usize| nodes[node].is_individual == is_individual)
                && subsumers[*other].contains(&class)
        };
        let equal = own
            .get(&Classes::NOTHING)
            .or_else(|| own.iter().find(is_equal))
            .and_then(|other| node_of.get(other).copied());
        let node = equal.unwrap_or_else(|| {
            nodes.push(Node { names: Vec::new(), parents: Vec::new(), is_individual });
            firsts.push(class);
            nodes.len() - 1
        });
        nodes[node].names.push(name);
        node_of.insert(class, node);
    }
    let above = |node: usize| {
        let found = subsumers[&firsts[node]].iter().filter_map(|class| node_of.get(class).copied());
        found.filter(|&other| other != node && node != 1 && !nodes[other].is_individual).collect::<FxHashSet<_>>()
    };
    let above: Vec<_> = (0..nodes.len()).into_par_iter().map(above).collect();
    nodes.par_iter_mut().zip(&above).for_each(|(node, all)| {
        // A class has more above it than any class above it has, so the lowest come first.
        let mut candidates: Vec<_> = all.iter().copied().collect();
        candidates.sort_unstable_by_key(|&other| (std::cmp::Reverse(above[other].len()), other));
        for candidate in candidates {
            if !node.parents.iter().any(|&parent| above[parent].contains(&candidate)) {
                node.parents.push(candidate);
            }
        }
        node.parents.sort_unstable();
    });
    nodes
}

impl Taxonomy {
    /// `rdfs:subClassOf` and `rdf:type` for each name of each direct superclass. `owl:equivalentClass` and
    /// `owl:sameAs` relate each two names of a set once, and each unsatisfiable class to `owl:Nothing`.
    ///
    /// ```
    /// assert_eq!(annolog::Reasoner::new().classify()?.triples().count(), 0);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn triples(&self) -> impl Iterator<Item = oxigraph::model::Triple> + use<'_> {
        let about = move |(node, position): (usize, usize)| {
            let Node { names, parents, is_individual } = &self.nodes[node];
            let (below, equal) = if *is_individual {
                (vocab::TYPE, vocab::SAME_AS)
            } else {
                (vocab::SUB_CLASS_OF, vocab::EQUIVALENT_CLASS)
            };
            let others = match names[0] {
                vocab::NOTHING => &names[..position.min(1)],
                vocab::THING => &names[..position],
                _ => &names[position + 1..],
            };
            let above =
                parents.iter().flat_map(|&parent| &self.nodes[parent].names).map(move |&parent| (below, parent));
            above
                .chain(others.iter().map(move |&other| (equal, other)))
                .map(move |(relation, other)| [names[position], relation, other])
        };
        let all = self
            .nodes
            .iter()
            .enumerate()
            .flat_map(|(node, own)| (0..own.names.len()).map(move |position| (node, position)));
        all.flat_map(about).map(|triple| self.ontology.input.terms.rdf_triple(triple))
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
        const MAX_INDENT: usize = 200;
        let mut children = vec![Vec::new(); self.nodes.len()];
        self.nodes
            .iter()
            .enumerate()
            .for_each(|(child, node)| node.parents.iter().for_each(|&parent| children[parent].push(child)));
        let show = |&name: &Id| {
            self.ontology.input.show_term(name)
                + &self.ontology.label(name).map_or(String::new(), |label| format!(" {label:?}"))
        };
        let mut pending: Vec<_> =
            (self.nodes[1].names.len() > 1).then_some((1, 0)).into_iter().chain([(0, 0)]).collect();
        let mut is_shown = vec![false; self.nodes.len()];
        while let Some((index, depth)) = pending.pop() {
            let (node, is_repeat) = (&self.nodes[index], std::mem::replace(&mut is_shown[index], true));
            let (mark, rest) = (
                if node.is_individual { "- " } else { "" },
                if is_repeat && !children[index].is_empty() { " (see above)" } else { "" },
            );
            writeln!(
                f,
                "{:2$}{mark}{}{rest}",
                "",
                node.names.iter().map(show).collect::<Vec<_>>().join(" = "),
                MAX_INDENT.min(2 * depth)
            )?;
            pending.extend(children[index].iter().rev().filter(|_| !is_repeat).map(|&child| (child, depth + 1)));
        }
        Ok(())
    }
}

impl fmt::Debug for Taxonomy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
