//! The readers: from the bytes of a file, in any format, to the quads of a document.

mod builder;
mod catalog;
mod chunks;
mod compression;
mod encoding;
pub mod feed;
pub mod folder;
pub mod foreign;
mod formats;
mod imports;
mod json_ld;
mod lenient;
mod lines;
mod obo;
mod owl;
mod parquet;
pub mod pieces;
pub mod pyreason;
mod rdf;
mod rdf_xml;
pub mod shards;
mod snippet;
#[cfg(feature = "sophia")]
pub mod sophia;
mod source;
mod sssom;
mod staged;
mod table;
mod tally;
mod turtle;
mod watch;
mod xml;

pub use builder::DocumentBuilder;
pub use formats::{content_lines, holds_rules};
pub use imports::with_imports;
pub use owl::define_class;
use oxigraph::model::Quad;
pub use snippet::parse_snippet;
pub use source::Source;
pub use source::Text;
use std::borrow::Borrow;
use tally::Tally;
#[cfg(feature = "arrow")]
pub use {arrow_array::RecordBatchReader, table::frame::load as load_frame};

use crate::error::Result;
use annolog_core::facts::Input;
use annolog_core::interrupt::Interrupt;
use std::{
    io::{self, Read},
    sync::{Arc, OnceLock},
};

/// Loads all the sources or none. `report` is told a source's name, the bytes read so far and, if known, their total.
pub fn load_all(input: &mut Input, sources: Vec<Source<'_>>, report: &dyn Fn(&str, u64, Option<u64>)) -> Result<()> {
    let (mut files, warnings) = folder::documents(sources)?;
    files.sort_by_key(|file| folder::comes_last(&file.name, &input.options));
    // Spare terms are all that a failure leaves behind, so the dictionary need not be copied.
    let before = (files.len() > 1).then(|| Input { terms: Arc::default(), ..input.clone() });
    if let Err(error) = files.into_iter().try_for_each(|file| load(input, file, report)) {
        before
            .into_iter()
            .for_each(|before| *input = Input { terms: input.terms.clone(), has_spare_terms: true, ..before });
        return Err(error);
    }
    input.warnings.extend(warnings);
    Ok(())
}

fn load(input: &mut Input, source: Source<'_>, report: &dyn Fn(&str, u64, Option<u64>)) -> Result<()> {
    let (name, path, interrupt) = (source.name.clone(), source.path(), input.interrupt.clone());
    let files = folder::parts(source)?;
    add(input, &name, |document| files.into_iter().try_for_each(|file| read(file, &interrupt, report, document)))?;
    input.files.extend(path.map(|path| (input.documents.len() - 1, path)));
    Ok(())
}

fn read(
    source: Source<'_>,
    interrupt: &Interrupt,
    report: &dyn Fn(&str, u64, Option<u64>),
    document: &mut DocumentBuilder<'_>,
) -> Result<()> {
    let (name, format, path) = (source.name.clone(), source.format, source.path());
    if let Some(file) = path.as_deref().and_then(parquet::open) {
        return parquet::load(&name, file, interrupt, document);
    }
    let watch = |bytes, size| {
        report(&name, bytes, size);
        !interrupt.is_raised()
    };
    let loaded = source.open(watch).and_then(|opened| formats::load(opened, format, path.as_deref(), document));
    loaded.map_err(|error| interrupt.check().err().map_or(error, Into::into))
}

/// Adds the whole of a document or, if `fill` fails, none of it.
pub fn add(input: &mut Input, name: &str, fill: impl FnOnce(&mut DocumentBuilder<'_>) -> Result<()>) -> Result<()> {
    let mut prefixes = input.prefixes.clone();
    let mut document = DocumentBuilder::new(Arc::make_mut(&mut input.terms), &mut prefixes, &input.options);
    fill(&mut document)?;
    input.mapped_columns.extend(std::mem::take(&mut document.mapped_columns));
    input.documents.push(Arc::new(document.finish(name.into())));
    (input.prefixes, input.union) = (prefixes, OnceLock::new());
    Ok(())
}

pub fn add_quads(input: &mut Input, name: &str, quads: impl IntoIterator<Item = impl Borrow<Quad>>) -> Result<()> {
    add(input, name, |document| {
        quads.into_iter().for_each(|quad| document.quad(quad.borrow().as_ref()));
        Ok(())
    })
}

/// Tells `report` the bytes read so far, and reads on for as long as that agrees.
struct Counted<R, F> {
    reader: R,
    bytes: u64,
    report: F,
}

impl<R: Read, F: Fn(u64) -> bool> Read for Counted<R, F> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let length = self.reader.read(out)?;
        self.bytes += length as u64;
        if (self.report)(self.bytes) { Ok(length) } else { Err(io::Error::other("the reading was stopped")) }
    }
}
