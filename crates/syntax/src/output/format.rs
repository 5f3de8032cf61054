//! The syntaxes in which a whole document can be written.

use super::speller::Speller;
use super::triples::serialize_quads;
use super::{Dataset, alignment, owl, turtle};
use annolog_core::model::vocab;
use oxigraph::io::RdfFormat;
use oxigraph::model::{GraphName, Term};
use rayon::slice::ParallelSliceMut;
use rustc_hash::FxHashMap;
use std::io::{self, BufWriter, Write};

/// A syntax of RDF, of OWL or of alignments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Turtle, RDF/XML and the others.
    Rdf(RdfFormat),
    /// OWL's functional syntax.
    Functional,
    /// OWL/XML.
    OwlXml,
    /// OWL's Manchester syntax.
    Manchester,
    /// The flat files of the OBO Foundry.
    Obo,
    /// The Alignment API's RDF/XML, which holds only mappings.
    Alignment,
    /// SSSOM's table, which holds only mappings.
    Sssom,
}

impl From<RdfFormat> for Format {
    fn from(format: RdfFormat) -> Self {
        Self::Rdf(format)
    }
}

impl Dataset {
    /// Gives its warnings, which count what the format could not hold.
    pub fn write(mut self, writer: &mut dyn Write, format: Format) -> io::Result<Vec<String>> {
        let mut out = BufWriter::with_capacity(1 << 16, writer);
        match format {
            Format::Rdf(format) => self.write_rdf(&mut out, format)?,
            Format::Alignment => alignment::write_cells(&mut self, &mut out)?,
            Format::Sssom => alignment::write_rows(&mut self, &mut out)?,
            Format::Functional => owl::write(&mut self, "the functional syntax", owl::functional, &mut out)?,
            Format::OwlXml => owl::write(&mut self, "OWL/XML", owl::xml, &mut out)?,
            Format::Manchester => owl::write(&mut self, "the Manchester syntax", owl::manchester, &mut out)?,
            Format::Obo => owl::write(&mut self, "OBO", owl::obo, &mut out)?,
        }
        out.flush().map(|()| self.warnings)
    }

    fn write_rdf(&mut self, out: &mut dyn Write, format: RdfFormat) -> io::Result<()> {
        if !format.supports_datasets() {
            self.flatten(format.name());
        }
        let (speller, main, mut quads) = (Speller::new(self), self.headers().first().copied(), self.quads.clone());
        let ranks = &speller.order.ranks;
        quads.par_sort_unstable_by_key(|&(triple @ [s, p, _], graph)| {
            let [subject, predicate, object] = triple.map(|id| ranks[id as usize]);
            (graph.map(|id| ranks[id as usize]), Some(s) != main, subject, p != vocab::TYPE, predicate, object)
        });
        quads.dedup();
        if format == RdfFormat::Turtle {
            return turtle::write(&quads, &speller, out);
        }
        let name = |id| match speller.term(id) {
            Term::NamedNode(name) => GraphName::from(name),
            Term::BlankNode(node) => node.into(),
            _ => GraphName::DefaultGraph,
        };
        let graphs = FxHashMap::from_iter(
            quads.chunk_by(|a, b| a.1 == b.1).map(|own| (own[0].1, own[0].1.map(name).unwrap_or_default())),
        );
        // JSON-LD would read an IRI such as `urn:a` through a prefix called `urn`, so it gets none.
        let prefixes = if matches!(format, RdfFormat::JsonLd { .. }) { &[] } else { &speller.declared[..] };
        serialize_quads(
            out,
            format,
            prefixes,
            quads.iter().map(|(triple, graph)| Ok((speller.triple(*triple), graphs[graph].as_ref()))),
        )
    }
}
