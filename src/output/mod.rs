//! The result as statements, as RDF and as a table.

mod answers;
mod blocks;
mod columns;
mod rdf;
mod selection;
mod tsv;
mod turtle;

pub use answers::{write_rows, write_triples};

use crate::error::{Error, Result};
use crate::export::Export;
use crate::inference::Inference;
use annolog_core::facts::{Input, Unsorted};
use annolog_core::graph::Graph;
use annolog_core::model::{Bound, Dictionary, Id, Kind, vocab};
use annolog_syntax::output::{NO_TRIPLE_TERMS, inexpressible, serialize};
use oxigraph::io::RdfFormat;
use oxigraph::model::{NamedNodeRef, Quad, Triple};
use oxigraph::store::Store;
use rdf::{Node, Speller};
use rustc_hash::FxHashSet;
use selection::Selection;
use std::cell::LazyCell;
use std::io::{BufWriter, Write};
use std::sync::Arc;

const BUFFER_BYTES: usize = 1 << 16;

/// How RDF output says what an annotation is about.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reification {
    /// `rdf:reifies` and a triple term. JSON-LD has no triple terms, and always gets `Rdf11`.
    #[default]
    Rdf12,
    /// An `rdf:Statement` with its subject, predicate and object.
    Rdf11,
}

/// What the output holds. By default that is what the rules added or changed.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct OutputOptions {
    all: bool,
    reification: Reification,
}

impl OutputOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Includes every triple's final bounds, the input's too.
    pub fn all(mut self, all: bool) -> Self {
        self.all = all;
        self
    }

    /// Sets how annotations are attached.
    pub fn reification(mut self, reification: Reification) -> Self {
        self.reification = reification;
        self
    }
}

/// A triple with the bound that it has over a span of steps.
///
/// ```
/// # use annolog::{OutputOptions, Reasoner, RunOptions, Source};
/// let mut reasoner = Reasoner::new();
/// reasoner.load(Source::text("data", "<urn:a> <urn:p> <urn:b> {| <urn:annolog:from> 2 |} ."))?;
/// let result = reasoner.run(&RunOptions::new().steps(5))?;
/// let statement = result.statements(&OutputOptions::new().all(true)).next().unwrap();
/// assert_eq!((statement.from, statement.until), (Some(2), Some(5)));
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statement {
    /// The triple.
    pub triple: Triple,
    /// Its bound, which is never unknown.
    pub bound: Bound,
    /// The first step; `None` if the span is the whole run.
    pub from: Option<u64>,
    /// The last step; `None` if the span is the whole run, or goes on for ever.
    pub until: Option<u64>,
}

impl Inference {
    /// The result, ordered by triple and then by step.
    pub fn statements(&self, options: &OutputOptions) -> impl Iterator<Item = Statement> + use<'_> {
        let (result, all) = (self.counted(), options.all);
        Selection::new(result, all).into_triples().flat_map(move |triple| {
            result.spans(triple, all).into_iter().map(move |(span, bound)| {
                let (from, until) = result.ends(triple, span);
                Statement { triple: self.job.terms.rdf_triple(triple), bound, from, until }
            })
        })
    }

    /// The result as RDF, in the inferred graph. A triple is asserted only if it is true at the last step.
    ///
    /// ```
    /// # use annolog::{OutputOptions, Reasoner, RunOptions, Source};
    /// let mut reasoner = Reasoner::new();
    /// reasoner.add_rules(Source::text("rules", "CONSTRUCT { <urn:a> <urn:p> <urn:b> } WHERE {}"))?;
    /// let quad = reasoner.run(&RunOptions::new())?.quads(&OutputOptions::new()).next().unwrap();
    /// assert_eq!(quad.to_string(), "<urn:a> <urn:p> <urn:b> <urn:annolog:inferred>");
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn quads(&self, options: &OutputOptions) -> impl Iterator<Item = Quad> + use<'_> {
        self.nodes(Selection::new(self.counted(), options.all), options)
            .map(|nodes| rdf::rdf_triple(nodes, &self.job).in_graph(self.graph_name()))
    }

    /// The [`quads`](Self::quads) as a sophia source. Needs the feature `sophia`.
    #[cfg(feature = "sophia")]
    pub fn sophia_quads(&self, options: &OutputOptions) -> impl sophia_api::source::QuadSource + use<'_> {
        self.quads(options).map(|quad| Ok::<_, std::convert::Infallible>(annolog_syntax::input::sophia::export(quad)))
    }

    /// Writes the [`quads`](Self::quads) in an RDF syntax. One without graphs gets only their triples.
    pub fn write(&self, writer: impl Write, format: RdfFormat, options: &OutputOptions) -> Result<()> {
        let is_json = matches!(format, RdfFormat::JsonLd { .. });
        let options = options.clone().reification(if is_json { Reification::Rdf11 } else { options.reification });
        let (selection, mut writer) =
            (Selection::new(self.counted(), options.all), BufWriter::with_capacity(BUFFER_BYTES, writer));
        let prefixes = self.prefixes_for(&selection.terms, format);
        // The slower way names a triple that RDF 1.1 cannot express.
        let may_fail = options.reification == Reification::Rdf11
            && selection.terms.iter().any(|&id| self.job.terms.kind(id) == Kind::Triple);
        let written = if !may_fail
            && [RdfFormat::NTriples, RdfFormat::NQuads, RdfFormat::Turtle, RdfFormat::TriG].contains(&format)
        {
            turtle::write(&selection, format, &prefixes, &options, &mut writer)
        } else {
            let expressible = |nodes| match rdf::rdf_triple(nodes, &self.job) {
                triple if may_fail && triple.object.is_triple() => Err(inexpressible(&triple, NO_TRIPLE_TERMS)),
                triple => Ok(triple),
            };
            serialize(
                &mut writer,
                format,
                &prefixes,
                self.graph_name().into(),
                self.nodes(selection, &options).map(expressible),
            )
        };
        written.and_then(|()| writer.flush()).map_err(Error::Write)
    }

    /// Triples with this result's names, such as those of its [`quads`](Self::quads) or of a query, for any format. The
    /// input gives the prefixes, and says which names are object, data and annotation properties.
    pub fn export(&self, triples: impl IntoIterator<Item = impl Into<Triple>>) -> Export {
        let input =
            Input { terms: self.job.terms.clone(), prefixes: self.job.prefixes.clone(), ..self.job.input.clone() };
        Export::of_triples(&input, triples.into_iter().map(Into::into))
    }

    /// Writes the [`statements`](Self::statements) as tab-separated values, under the header
    /// `subject predicate object lower upper from until`.
    ///
    /// ```
    /// # use annolog::{OutputOptions, Reasoner, RunOptions};
    /// # let result = Reasoner::new().run(&RunOptions::new())?;
    /// let mut table = Vec::new();
    /// result.write_tsv(&mut table, &OutputOptions::new())?;
    /// assert!(table.starts_with(b"subject\tpredicate"));
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn write_tsv(&self, writer: impl Write, options: &OutputOptions) -> Result<()> {
        let mut writer = BufWriter::with_capacity(BUFFER_BYTES, writer);
        tsv::write(&Selection::new(self.counted(), options.all), &mut writer)
            .and_then(|()| writer.flush())
            .map_err(Error::Write)
    }

    /// Puts the [`quads`](Self::quads) in place of the store's inferred graph, in one transaction.
    ///
    /// If the data came from this store, its blank nodes are not the same nodes in the result.
    pub fn write_to_store(&self, store: &Store, options: &OutputOptions) -> Result<()> {
        let write = || {
            let mut transaction = store.start_transaction()?;
            transaction.clear_graph(self.graph_name())?;
            self.quads(options).for_each(|quad| transaction.insert(&quad));
            transaction.commit()
        };
        write().map_err(|error| Error::Write(error.into()))
    }

    /// What `reason` would write, as a graph of certain triples.
    pub(crate) fn output_graph(&self, reification: Reification) -> &(Arc<Dictionary>, Graph) {
        let kept = &self.output[reification as usize];
        // Built outside the lock: the work uses rayon, which may run another query on this very thread.
        kept.get().unwrap_or_else(|| {
            let (mut terms, mut triples) = (Dictionary::extending(self.job.terms.clone()), Unsorted::default());
            for nodes in
                self.nodes(Selection::new(self.counted(), false), &OutputOptions::new().reification(reification))
            {
                triples.push(
                    nodes.map(|node| if let Node::Term(id) = node { id } else { terms.intern(&node.term(&self.job)) }),
                );
            }
            let built = (Arc::new(terms), triples.into_graph());
            kept.get_or_init(|| built)
        })
    }

    /// The triples of the output, with the conflicts last.
    fn nodes<'a>(
        &'a self,
        selection: Selection<'a>,
        options: &OutputOptions,
    ) -> impl Iterator<Item = [Node; 3]> + use<'a> {
        let mut speller = Speller::new(selection.result, options, 0);
        selection.into_triples().map(Ok).chain(self.conflicts().iter().map(Err)).flat_map(move |item| {
            let mut all = smallvec::SmallVec::<[_; 1]>::new();
            match item {
                Ok(triple) => speller.spell(triple, &mut |nodes| all.push(nodes)),
                Err(conflict) => speller.conflict(conflict, &mut |nodes| all.push(nodes)),
            }
            all
        })
    }

    /// The name of the result's graph.
    ///
    /// ```
    /// assert_eq!(annolog::Reasoner::new().run(&annolog::RunOptions::new())?.graph_name(), "urn:annolog:inferred");
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn graph_name(&self) -> NamedNodeRef<'_> {
        NamedNodeRef::new_unchecked(self.job.terms.iri(self.job.graph).unwrap_or_default())
    }

    /// The prefixes that the output will use.
    fn prefixes_for(&self, terms: &[Id], format: RdfFormat) -> Vec<(&str, &str)> {
        let iri = |id: Id| self.job.terms.iri(id).or_else(|| Some(self.job.terms.literal(id)?.datatype().as_str()));
        let (iris, prefixes) = (|| terms.iter().filter_map(|&id| iri(id)), &self.job.prefixes);
        let used =
            LazyCell::new(|| iris().flat_map(|iri| prefixes.matching(iri)).map(|own| own.1).collect::<FxHashSet<_>>());
        let has_many = prefixes.iter().nth(turtle::FEW_PREFIXES).is_some();
        let is_used = |namespace: &str| {
            if has_many { used.contains(namespace) } else { iris().any(|iri| iri.starts_with(namespace)) }
        };
        // JSON-LD would read an IRI such as `urn:a` through a prefix called `urn`, so it gets none.
        let is_wanted = |&(name, namespace): &(&str, &str)| match format {
            RdfFormat::Turtle | RdfFormat::TriG | RdfFormat::N3 | RdfFormat::RdfXml if name != "xml" => {
                let is_valid = !name.starts_with('_') && !name.ends_with('.') && oxiri::Iri::parse(namespace).is_ok();
                let has_dates = namespace == vocab::XSD && self.clock().is_dated();
                is_valid && ([vocab::AN, vocab::RDF].contains(&namespace) || has_dates || is_used(namespace))
            }
            _ => false,
        };
        prefixes.iter().filter(is_wanted).collect()
    }
}
