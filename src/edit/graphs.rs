//! Whole graphs of the input.

use super::{Editor, refusal};
use crate::error::{Error, Result};
use crate::inference::Inference;
use annolog_core::facts::{Aliases, Change, Fact, Input};
use annolog_core::model::Time;
use annolog_core::model::{Id, decimal_text, vocab};
use annolog_syntax::input::Source;
use oxigraph::model::vocab::{rdf, xsd};
use oxigraph::model::{BlankNode, GraphName, GraphNameRef, Literal, NamedNode, Quad, Term, Triple};
use rustc_hash::FxHashSet;

impl Editor<'_> {
    /// What annotates a graph goes with it.
    pub(super) fn clear(&mut self, test: impl Fn(Option<Id>) -> bool) {
        let inferred = Some(self.start.job.graph);
        let mut deleted = self.input.stated(|graph| graph != inferred && test(graph));
        let graphs: FxHashSet<Id> = deleted.iter().filter_map(|stated| stated.1).collect();
        let aliases = Aliases::of(&self.input, &Aliases::default());
        deleted.extend(graphs.into_iter().flat_map(|graph| self.input.annotations_of(graph, &aliases)));
        self.apply(Change { deleted, inserted: Vec::new() });
    }

    /// Copies what the input states, annotations and all, and nothing that was derived.
    pub(super) fn copy(&mut self, from: GraphNameRef<'_>, to: GraphNameRef<'_>) -> Result<()> {
        let (source, target) = (self.writable(from)?, self.writable(to)?);
        let would_lose_bounds = match source {
            Some(graph) => !self.input.annotations_of(graph, &Aliases::of(&self.input, &Aliases::default())).is_empty(),
            None => self.input.documents.iter().any(|document| !document.facts.is_empty()),
        };
        if would_lose_bounds {
            return Err(refusal(format!(
                "a copy of {from} would lose the bounds that it has from its annotations or from a table"
            )));
        }
        let inserted =
            self.input.stated(|graph| graph == source).into_iter().map(|(triple, _)| (triple, target)).collect();
        self.apply(Change { deleted: Vec::new(), inserted });
        Ok(())
    }

    pub(super) fn load(&mut self, source: Source<'_>, graph: GraphNameRef<'_>, allows_others: bool) -> Result<()> {
        let (target, name) = (self.writable(graph)?, source.name.clone());
        let mut read = Input::default();
        (read.terms, read.interrupt) = (self.input.terms.clone(), self.input.interrupt.clone());
        read.options.contexts = self.input.options.contexts.clone();
        annolog_syntax::input::load_all(&mut read, vec![source], &|_, _, _| ())?;
        if read.documents.iter().any(|document| !document.facts.is_empty()) {
            return Err(Error::read(&name, "an edit takes bounds and spans only as RDF annotations"));
        }
        let inserted: Vec<_> =
            read.stated(|_| true).into_iter().map(|(triple, own)| (triple, own.or(target))).collect();
        if let Some(other) =
            inserted.iter().find_map(|stated| stated.1.filter(|_| !allows_others && stated.1 != target))
        {
            let other = read.terms.term(other);
            return Err(Error::read(
                &name,
                format!("it has statements in the graph {other}, and is sent to {graph} alone"),
            ));
        }
        if inserted.iter().any(|stated| stated.1 == Some(self.start.job.graph)) {
            self.writable(self.start.graph_name().into())?;
        }
        self.warnings.extend(read.documents.iter().flat_map(|document| document.warnings.clone()));
        self.input.terms = read.terms;
        self.apply(Change { deleted: Vec::new(), inserted });
        Ok(())
    }
}

impl Inference {
    /// What one graph of the input states, with its annotations, and nothing that was derived.
    ///
    /// ```
    /// # use annolog::{Reasoner, RunOptions, Source, oxigraph::model::GraphNameRef};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.load(Source::text("data", "<urn:a> <urn:p> 1 . <urn:g> { <urn:a> <urn:p> 2 }"))?;
    /// assert_eq!(reasoner.run(&RunOptions::new())?.input_graph(GraphNameRef::DefaultGraph).count(), 1);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn input_graph(&self, graph: GraphNameRef<'_>) -> impl Iterator<Item = Triple> + use<'_> {
        let wanted = match graph {
            GraphNameRef::NamedNode(name) => self.job.terms.find(name).map(Some),
            GraphNameRef::BlankNode(name) => self.job.terms.find(name).map(Some),
            GraphNameRef::DefaultGraph => Some(None),
        };
        self.input_in(move |graph| Some(graph) == wanted).map(Triple::from)
    }

    /// What all graphs of the input state, one graph after the other.
    #[doc(hidden)]
    pub fn input_quads(&self) -> impl Iterator<Item = Quad> + use<'_> {
        self.input_in(|_| true)
    }

    fn input_in(&self, is_wanted: impl Fn(Option<Id>) -> bool) -> impl Iterator<Item = Quad> {
        let (mut stated, has_default) = (self.job.input.stated(&is_wanted), is_wanted(None));
        stated.sort_unstable_by_key(|&(triple, graph)| (graph, triple));
        stated.dedup();
        let facts =
            self.job.input.documents.iter().filter(move |_| has_default).flat_map(|document| document.facts.iter());
        let annotations = facts
            .enumerate()
            .flat_map(|(number, fact)| self.annotation(BlankNode::new_unchecked(format!("f{number}")), fact));
        let name = |graph: Option<Id>| match graph.map(|graph| self.job.terms.term(graph)) {
            Some(Term::NamedNode(name)) => name.into(),
            Some(Term::BlankNode(name)) => name.into(),
            _ => GraphName::DefaultGraph,
        };
        let stated =
            stated.into_iter().map(move |(triple, graph)| self.job.terms.rdf_triple(triple).in_graph(name(graph)));
        stated.chain(annotations.map(|triple| triple.in_graph(GraphName::DefaultGraph)))
    }

    fn annotation(&self, reifier: BlankNode, &Fact { triple, bound, span, is_static, .. }: &Fact) -> Vec<Triple> {
        let degree = |units| Some(Literal::new_typed_literal(decimal_text(units), xsd::DECIMAL));
        let values = [
            (vocab::LOWER, degree(bound.lower)),
            (vocab::UPPER, degree(bound.upper)),
            (vocab::FROM, (span.from > 0).then(|| Time::of_stamp(span.from).literal())),
            (vocab::UNTIL, span.until.map(|until| Time::of_stamp(until).literal())),
            (vocab::STATIC, is_static.then(|| true.into())),
        ];
        let values = values
            .into_iter()
            .filter_map(|(property, value)| Some((NamedNode::new_unchecked(vocab::iri(property)), value?.into())));
        let link = (rdf::REIFIES.into(), Term::from(self.job.terms.rdf_triple(triple)));
        [link]
            .into_iter()
            .chain(values)
            .map(|(property, value)| Triple::new(reifier.clone(), property, value))
            .collect()
    }
}
