//! Changing the input of a finished run.

mod graphs;
mod maintain;
mod operations;
mod reifiers;

use crate::error::{Error, Result};
use crate::inference::Inference;
use crate::query::QueryOptions;
use annolog_core::facts::{Change, Input};
use annolog_core::model::{Dictionary, Id};
use annolog_syntax::input::Source;
use oxigraph::model::{GraphName, GraphNameRef};
use std::sync::Arc;

/// Changes to the input of a result. They take place in order, and all or none.
///
/// ```
/// use annolog::{Edit, Reasoner, RunOptions, Source};
///
/// let mut reasoner = Reasoner::new();
/// reasoner.add_rules(Source::text("rules", "CONSTRUCT { ?b <urn:knows> ?a } WHERE { ?a <urn:knows> ?b }"))?;
/// let before = reasoner.run(&RunOptions::new())?;
/// let after = before.edit(Edit::new().sparql(Source::text("update", "INSERT DATA { <urn:a> <urn:knows> <urn:b> }")))?;
/// assert_eq!((before.stats().known_triples, after.stats().known_triples), (0, 2));
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Default)]
#[must_use]
pub struct Edit<'a> {
    steps: Vec<Step<'a>>,
    options: QueryOptions,
}

enum Step<'a> {
    Sparql(Source<'a>),
    Clear(GraphName),
    Load { source: Source<'a>, graph: GraphName, allows_others: bool },
}

impl<'a> Edit<'a> {
    /// One that changes nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a SPARQL update. Its `WHERE` reads what a query reads, but it changes only input.
    pub fn sparql(mut self, update: Source<'a>) -> Self {
        self.steps.push(Step::Sparql(update));
        self
    }

    /// Empties a graph of the input.
    pub fn clear(mut self, graph: impl Into<GraphName>) -> Self {
        self.steps.push(Step::Clear(graph.into()));
        self
    }

    /// Adds the triples of an RDF source to a graph. Those that it has in named graphs go to these.
    pub fn load(mut self, source: Source<'a>, graph: impl Into<GraphName>) -> Self {
        self.steps.push(Step::Load { source, graph: graph.into(), allows_others: true });
        self
    }

    /// As [`load`](Self::load), but the edit fails if the source has statements in another graph.
    ///
    /// ```
    /// # use annolog::{Edit, Reasoner, RunOptions, Source, oxigraph::model::GraphName};
    /// let data = Source::text("data", "<urn:other> { <urn:a> <urn:p> 1 }");
    /// let result = Reasoner::new().run(&RunOptions::new())?;
    /// assert!(result.edit(Edit::new().load_graph(data, GraphName::DefaultGraph)).is_err());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn load_graph(mut self, source: Source<'a>, graph: impl Into<GraphName>) -> Self {
        self.steps.push(Step::Load { source, graph: graph.into(), allows_others: false });
        self
    }

    /// Sets what each `WHERE` reads. Their interrupt stops the whole edit.
    pub fn reading(mut self, options: QueryOptions) -> Self {
        self.options = options;
        self
    }
}

impl Inference {
    /// The result for the changed input, equal to that of a fresh run. This one stays as it is, and the two share most
    /// of their memory. [`Edit`] has an example.
    pub fn edit(&self, edit: Edit<'_>) -> Result<Inference> {
        self.edit_with_changes(edit).map(|(result, _)| result)
    }

    /// What is likely a mistake in the edit that gave this result.
    ///
    /// ```
    /// # use annolog::{Edit, Reasoner, RunOptions, Source};
    /// let update = Source::text("update", "DELETE { ?s ?p ?o } WHERE { ?s ?p ?o FILTER(REGEX(?o, '[a')) }");
    /// let edited = Reasoner::new().run(&RunOptions::new())?.edit(Edit::new().sparql(update))?;
    /// assert_eq!(edited.edit_warnings().len(), 1);
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn edit_warnings(&self) -> &[String] {
        &self.edit_warnings
    }

    pub(crate) fn edit_with_changes(&self, Edit { steps, options }: Edit<'_>) -> Result<(Inference, Vec<Change>)> {
        self.check_whole("edited")?;
        let mut editor = Editor::new(self, options);
        for step in steps {
            match step {
                Step::Sparql(update) => editor.update(&update.read_text()?)?,
                Step::Clear(graph) => {
                    editor.writable(graph.as_ref()).map(|graph| editor.clear(|other| other == graph))?
                }
                Step::Load { source, graph, allows_others } => editor.load(source, graph.as_ref(), allows_others)?,
            }
        }
        editor.finish()
    }
}

pub(crate) struct Editor<'a> {
    start: &'a Inference,
    /// The result of the first `settled` changes, if it has been needed.
    latest: Option<Inference>,
    settled: usize,
    input: Input,
    changes: Vec<Change>,
    options: QueryOptions,
    warnings: Vec<String>,
}

impl<'a> Editor<'a> {
    pub fn new(start: &'a Inference, options: QueryOptions) -> Self {
        let mut editor = Self {
            start,
            latest: None,
            settled: 0,
            input: start.job.input.clone(),
            changes: Vec::new(),
            options,
            warnings: Vec::new(),
        };
        (editor.input.terms, editor.input.interrupt) =
            (Dictionary::continuing(start.job.terms.clone()).into(), editor.options.interrupt.clone());
        editor.input.has_spare_terms = true;
        editor
    }

    /// It goes on from the result's, so that the ids of rules and of derived terms keep their meaning.
    pub fn terms(&mut self) -> &mut Dictionary {
        Arc::make_mut(&mut self.input.terms)
    }

    pub fn apply(&mut self, change: Change) {
        let made = self.input.change(change);
        if !(made.deleted.is_empty() && made.inserted.is_empty()) {
            self.changes.push(made);
        }
    }

    fn revised(&self) -> Result<Inference> {
        self.latest.as_ref().unwrap_or(self.start).revised(self.input.clone(), &self.changes[self.settled..])
    }

    /// The result of the changes so far.
    fn result(&mut self) -> Result<&Inference> {
        if self.settled < self.changes.len() {
            let latest = self.revised()?;
            self.input.terms = Dictionary::continuing(latest.job.terms.clone()).into();
            (self.latest, self.settled) = (Some(latest), self.changes.len());
        }
        Ok(self.latest.as_ref().unwrap_or(self.start))
    }

    pub fn finish(self) -> Result<(Inference, Vec<Change>)> {
        let mut result = self.revised()?;
        result.stats.is_incremental &= self.latest.is_none_or(|latest| latest.stats().is_incremental);
        result.edit_warnings = self.warnings;
        Ok((result, self.changes))
    }

    /// The id of a graph that may be changed.
    fn writable(&mut self, graph: GraphNameRef<'_>) -> Result<Option<Id>> {
        match graph {
            GraphNameRef::NamedNode(name) if name == self.start.graph_name() => {
                Err(refusal(format!("the graph {name} holds what the rules derive, and is read-only")))
            }
            GraphNameRef::NamedNode(name) => Ok(Some(self.terms().intern(name))),
            GraphNameRef::BlankNode(name) => Ok(Some(self.terms().intern(name))),
            GraphNameRef::DefaultGraph => Ok(None),
        }
    }
}

fn refusal(message: impl Into<String>) -> Error {
    Error::Query { file: "update".into(), message: message.into() }
}
