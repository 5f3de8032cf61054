//! Bytes to quads, and annotations to facts.

mod aliases;
mod annotation;
mod change;
mod chunks;
mod compression;
mod document;
mod encoding;
pub(crate) mod folder;
mod formats;
mod imports;
mod json_ld;
mod lenient;
mod lines;
mod observations;
mod options;
mod owl;
pub(crate) mod pyreason;
mod rdf;
mod rdf_xml;
mod reifiers;
mod role;
mod schema;
mod skips;
mod snippet;
#[cfg(feature = "sophia")]
pub(crate) mod sophia;
mod source;
mod staged;
mod statements;
mod table;
mod turtle;
mod watch;
mod xml;

pub(crate) use aliases::{Aliases, DISPONTE};
pub(crate) use annotation::{read_flag, read_step, read_units, stated_bound};
pub(crate) use change::{Change, Stated};
pub(crate) use document::{Document, DocumentBuilder, Unsorted};
pub(crate) use formats::content_lines;
pub use options::ReadOptions;
pub(crate) use reifiers::{NODE_AXIOMS, Reifiers, Shape};
pub use role::Role;
pub(crate) use schema::{DECLARATIONS, Schema};
pub(crate) use skips::Skips;
use skips::Tally;
pub(crate) use snippet::parse_snippet;
pub use source::Source;
pub(crate) use source::Text;
pub(crate) use statements::{Fact, Statements};

use crate::error::{Error, Result};
use crate::graph::{Graph, Run};
use crate::interrupt::Interrupt;
use crate::model::{Dictionary, Id, Prefixes, Spellings, Triple};
use std::{
    collections::BTreeSet,
    io::{self, Read},
    sync::{Arc, OnceLock},
};

/// All that has been loaded. Clones share their contents.
#[derive(Clone, Default)]
pub(crate) struct Input {
    pub terms: Arc<Dictionary>,
    pub prefixes: Prefixes,
    pub documents: Vec<Arc<Document>>,
    /// The documents that are files, by position.
    files: Vec<(usize, std::path::PathBuf)>,
    /// How many more observations the bound of evidence allows for, if not the default.
    pub horizon: Option<f64>,
    pub options: ReadOptions,
    /// The columns that `--map` has given a role.
    pub mapped_columns: BTreeSet<String>,
    /// About folders.
    pub warnings: Vec<String>,
    /// What `asserted` gives, once it has been asked for.
    pub union: OnceLock<Graph>,
    /// The dictionary may have terms that no document has.
    pub has_spare_terms: bool,
    pub interrupt: Interrupt,
}

impl Input {
    pub fn stopped_by(&self, interrupt: &Interrupt) -> Self {
        Self { interrupt: interrupt.clone(), ..self.clone() }
    }

    /// Loads all the sources or none. `report` is told a source's name, the bytes read so far and, if known, their total.
    pub fn load_all(&mut self, sources: Vec<Source<'_>>, report: &dyn Fn(&str, u64, Option<u64>)) -> Result<()> {
        let (mut files, mut warnings) = (Vec::new(), Vec::new());
        for source in sources {
            match source.path().filter(|path| path.is_dir()) {
                Some(path) => {
                    let (paths, warning) = folder::files_in(&path, folder::DATA_ENDINGS)?;
                    files.extend(paths.iter().map(|path| source.sibling(path)));
                    warnings.extend(warning);
                }
                None => files.push(source),
            }
        }
        // Tables come last if they may use the prefixes of the other files.
        if self.options.prefixed || self.options.predicate.is_some() {
            files.sort_by_key(|file| folder::may_be_table(&file.name));
        }
        // Spare terms are all that a failure leaves behind, so the dictionary need not be copied.
        let before = (files.len() > 1).then(|| Self { terms: Arc::default(), ..self.clone() });
        if let Err(error) = files.into_iter().try_for_each(|file| self.load(file, report)) {
            before
                .into_iter()
                .for_each(|before| *self = Self { terms: self.terms.clone(), has_spare_terms: true, ..before });
            return Err(error);
        }
        self.warnings.extend(warnings);
        Ok(())
    }

    fn load(&mut self, source: Source<'_>, report: &dyn Fn(&str, u64, Option<u64>)) -> Result<()> {
        let (format, path) = (source.format, source.path());
        let name = source.name.clone();
        let interrupt = self.interrupt.clone();
        let watch = |bytes, size| {
            report(&name, bytes, size);
            !interrupt.is_raised()
        };
        let loaded = source
            .open(watch)
            .and_then(|opened| self.add(&name, |document| formats::load(opened, format, path.as_deref(), document)));
        loaded.map_err(|error| interrupt.check().err().unwrap_or(error))?;
        self.files.extend(path.map(|path| (self.documents.len() - 1, path)));
        Ok(())
    }

    /// Adds the whole of a document or, if `fill` fails, none of it.
    pub fn add(&mut self, name: &str, fill: impl FnOnce(&mut DocumentBuilder<'_>) -> Result<()>) -> Result<()> {
        let mut prefixes = self.prefixes.clone();
        let mut document = DocumentBuilder::new(Arc::make_mut(&mut self.terms), &mut prefixes, &self.options);
        fill(&mut document)?;
        self.mapped_columns.extend(std::mem::take(&mut document.mapped_columns));
        self.documents.push(Arc::new(document.finish(name.into())));
        (self.prefixes, self.union) = (prefixes, OnceLock::new());
        Ok(())
    }

    /// The union of all graphs, without the `an:` annotations.
    pub fn asserted(&self) -> &Graph {
        // Built outside the lock: the work uses rayon, which may ask again on this very thread.
        self.union.get().unwrap_or_else(|| {
            let union = self.unite();
            self.union.get_or_init(|| union)
        })
    }

    pub fn spellings(&self) -> Spellings {
        if !self.has_spare_terms {
            return Spellings::of(&self.terms, |_| true);
        }
        let mut is_used = vec![false; self.terms.len() as usize];
        let mut mark = |object: Id| {
            std::iter::successors(Some(object), |&outer| Some(self.terms.triple(outer)?[2]))
                .for_each(|id| is_used[id as usize] = true)
        };
        for (predicate, relation) in self.asserted().relations() {
            relation.entries().map(|(pair, _)| crate::graph::triple(predicate, pair)[2]).for_each(&mut mark);
        }
        self.documents.iter().flat_map(|document| &document.annotations).for_each(|(triple, _)| mark(triple[2]));
        self.documents.iter().flat_map(|document| &document.facts).for_each(|fact| mark(fact.triple[2]));
        Spellings::of(&self.terms, |id| is_used[id as usize])
    }

    fn unite(&self) -> Graph {
        let mut named = Unsorted::default();
        for &[s, p, o, _] in self.documents.iter().flat_map(|document| &document.named) {
            named.push([s, p, o]);
        }
        let mut union = Graph::default();
        for graph in self.documents.iter().map(|document| &document.default).chain([&named.into_graph()]) {
            for (predicate, relation) in graph.relations() {
                for run in relation.runs() {
                    union.set(
                        predicate,
                        &if run.is_certain() {
                            run.clone()
                        } else {
                            Run::from_sorted(run.entries().filter(|entry| entry.1.is_known()))
                        },
                    );
                }
            }
        }
        union
    }

    pub fn show(&self, triple: Triple) -> String {
        self.prefixes.triple(&self.terms, triple)
    }

    pub fn show_term(&self, term: Id) -> String {
        self.prefixes.id(&self.terms, term)
    }

    /// The first document that asserts `triple`.
    pub fn document_of(&self, triple: Triple) -> u32 {
        self.documents.iter().position(|document| document.asserts(triple)).unwrap_or(0) as u32
    }

    pub fn error(&self, triple: Triple, message: impl Into<String>) -> Error {
        self.error_in(self.document_of(triple), triple, message)
    }

    pub fn error_in(&self, document: u32, triple: Triple, message: impl Into<String>) -> Error {
        let file = self.documents[document as usize].name.clone();
        Error::Statement { file, statement: self.show(triple), message: message.into() }
    }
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

/// The start of a user's text, for a message.
pub(crate) fn excerpt(text: &str) -> String {
    format!("`{}`", &text[..text.floor_char_boundary(80)])
}
