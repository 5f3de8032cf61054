//! A result on disk, kept up to date.

mod database;
mod input;
mod lock;
mod portable;
mod result;
mod settings;
mod stream;

use crate::edit::{Edit, Editor};
use crate::error::{Error, Result};
use crate::inference::Inference;
use crate::query::QueryOptions;
use annolog_core::facts::{Change, Stated};
use annolog_core::model::Dictionary;
use lock::WriterLock;
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::GraphName;
use settings::Entry;
use std::path::{Path, PathBuf};
use std::{fs, io, sync::Arc};

const DATABASE: &str = "annolog.redb";
/// The log is replayed on opening. A new snapshot takes its place once it has this many statements, and this part of all.
const MAX_LOGGED: (usize, usize) = (1000, 32);

/// A folder that holds input, rules, options and their result. It has one writer at a time.
///
/// ```
/// use annolog::{Edit, Reasoner, RunOptions, Source, Store};
///
/// let folder = tempfile::tempdir().unwrap();
/// let mut store = Store::open(&folder)?;
/// store.save(Reasoner::new().run(&RunOptions::new())?)?;
/// store.edit(Edit::new().sparql(Source::text("update", "INSERT DATA { <urn:a> <urn:p> 1 }")))?;
/// drop(store);
/// assert_eq!(Store::read(&folder)?.stats().known_triples, 1);
/// # Ok::<(), annolog::Error>(())
/// ```
pub struct Store {
    directory: PathBuf,
    /// `None` after a failed write, from which it recovers only by being opened again.
    database: Option<redb::Database>,
    result: Option<Arc<Inference>>,
    /// The statements in the log, or `usize::MAX` if the disk may differ from `result`.
    logged: usize,
    /// The last field, so that it is released after the database has closed.
    _lock: WriterLock,
}

fn error(directory: &Path, cause: impl ToString) -> Error {
    Error::Store { directory: directory.display().to_string(), message: cause.to_string() }
}

/// The database panics on some damaged files.
fn guarded<T>(directory: &Path, work: impl FnOnce() -> io::Result<T>) -> Result<T> {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
    outcome
        .unwrap_or_else(|_| Err(stream::damaged("its database cannot be read")))
        .map_err(|cause| error(directory, cause))
}

impl Store {
    /// Opens a store for writing, and makes it if there is none. [`Store`] has an example.
    pub fn open(directory: impl AsRef<Path>) -> Result<Self> {
        let directory = directory.as_ref();
        let (lock, database) = guarded(directory, || {
            fs::create_dir_all(directory)?;
            let lock = WriterLock::take(directory)?;
            Ok((lock, database::open_or_create(&directory.join(DATABASE))?))
        })?;
        let (result, logged) =
            load(directory, &database)?.map_or((None, 0), |(result, logged)| (Some(Arc::new(result)), logged));
        Ok(Self { directory: directory.into(), database: Some(database), result, logged, _lock: lock })
    }

    /// The result in a store that no writer has open. Many can read at once. [`Store`] has an example.
    pub fn read(directory: impl AsRef<Path>) -> Result<Inference> {
        let (directory, empty) = (directory.as_ref(), "there is none; make it with `annolog load`");
        let file =
            Some(directory.join(DATABASE)).filter(|file| file.exists()).ok_or_else(|| error(directory, empty))?;
        let database = guarded(directory, || database::open_to_read(&file))?;
        Ok(load(directory, &*database)?.ok_or_else(|| error(directory, empty))?.0)
    }

    /// Writes the one file of a store that would hold this result. It passes through the folder for temporary files.
    #[doc(hidden)]
    pub fn write_backup(result: &Inference, mut writer: impl io::Write) -> Result<()> {
        result.check_whole("stored")?;
        let folder = tempfile::tempdir().map_err(|cause| error(&std::env::temp_dir(), cause))?;
        let file = folder.path().join(DATABASE);
        let mut written = guarded(folder.path(), || {
            database::write(&database::open_or_create(&file)?, result)?;
            fs::File::open(&file)
        })?;
        io::copy(&mut written, &mut writer).map(drop).map_err(Error::Write)
    }

    /// What it holds, unless it is new.
    ///
    /// ```
    /// assert!(annolog::Store::open(tempfile::tempdir().unwrap().path())?.result().is_none());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn result(&self) -> Option<&Arc<Inference>> {
        self.result.as_ref()
    }

    /// Replaces what it holds. A result that uses registered functions cannot be stored. [`Store`] has an example.
    pub fn save(&mut self, result: Inference) -> Result<&Arc<Inference>> {
        result.check_whole("stored")?;
        let functions = &result.rules.functions;
        if !(functions.functions.is_empty() && functions.aggregates.is_empty()) {
            return Err(error(&self.directory, "it cannot keep registered functions"));
        }
        self.write(|database| database::write(database, &result))?;
        self.logged = 0;
        Ok(self.result.insert(Arc::new(result)))
    }

    /// Applies an edit, which is on disk when this returns. If it fails, nothing has changed. [`Store`] has an example.
    pub fn edit(&mut self, edit: Edit<'_>) -> Result<&Arc<Inference>> {
        let (result, changes) = self.edited(edit)?;
        self.keep(result, &changes)
    }

    /// As [`edit`](Self::edit), but nothing changes unless `is_allowed` agrees to the new result.
    ///
    /// ```
    /// # use annolog::{Edit, Reasoner, RunOptions, Source, Store};
    /// let folder = tempfile::tempdir().unwrap();
    /// let mut store = Store::open(&folder)?;
    /// store.save(Reasoner::new().run(&RunOptions::new())?)?;
    /// let edit = Edit::new().sparql(Source::text("update", "INSERT DATA { <urn:a> <urn:p> 1 }"));
    /// assert!(store.edit_if(edit, |after| after.stats().known_triples == 0)?.is_none());
    /// # Ok::<(), annolog::Error>(())
    /// ```
    pub fn edit_if(
        &mut self,
        edit: Edit<'_>,
        is_allowed: impl FnOnce(&Inference) -> bool,
    ) -> Result<Option<&Arc<Inference>>> {
        let (result, changes) = self.edited(edit)?;
        is_allowed(&result).then(|| self.keep(result, &changes)).transpose()
    }

    fn edited(&self, edit: Edit<'_>) -> Result<(Inference, Vec<Change>)> {
        self.result
            .as_ref()
            .ok_or_else(|| error(&self.directory, "nothing is saved in it yet; fill it with `annolog load`"))?
            .edit_with_changes(edit)
    }

    fn keep(&mut self, result: Inference, changes: &[Change]) -> Result<&Arc<Inference>> {
        let logged =
            changes.iter().map(|own| own.deleted.len() + own.inserted.len()).fold(self.logged, usize::saturating_add);
        let most = MAX_LOGGED.0.max(result.stats().input_statements as usize / MAX_LOGGED.1);
        if logged >= most || !result.stats().is_incremental {
            return self.save(result);
        }
        let spell =
            |Change { deleted, inserted }: &Change| [deleted, inserted].map(|quads| as_text(quads, &result.job.terms));
        let entry = Entry { changes: changes.iter().map(spell).collect(), blank_nodes: result.job.terms.blanks };
        if !changes.is_empty() {
            self.write(|database| database::append(database, &entry))?;
        }
        self.logged = logged;
        Ok(self.result.insert(Arc::new(result)))
    }

    fn write(&mut self, write: impl FnOnce(&redb::Database) -> io::Result<()>) -> Result<()> {
        let (open, file) = (self.database.take(), self.directory.join(DATABASE));
        let written = guarded(&self.directory, || {
            let database = open.map_or_else(|| database::open_or_create(&file), Ok)?;
            write(&database).map(|()| database)
        });
        written.map(|database| self.database = Some(database)).inspect_err(|_| self.logged = usize::MAX)
    }
}

/// The result, and how many statements its log had.
fn load(directory: &Path, database: &dyn redb::ReadableDatabase) -> Result<Option<(Inference, usize)>> {
    let Some((snapshot, entries)) = guarded(directory, || database::read(database))? else { return Ok(None) };
    let (snapshot, mut logged) = (snapshot?, 0);
    if entries.is_empty() {
        return Ok(Some((snapshot, 0)));
    }
    let mut editor = Editor::new(&snapshot, QueryOptions::new());
    for Entry { changes, blank_nodes } in entries {
        for texts in changes {
            let [deleted, inserted] =
                texts.map(|text| from_text(&text, editor.terms()).map_err(|cause| error(directory, cause)));
            let change = Change { deleted: deleted?, inserted: inserted? };
            logged += change.deleted.len() + change.inserted.len();
            editor.apply(change);
        }
        editor.terms().blanks = blank_nodes;
    }
    Ok(Some((editor.finish()?.0, logged)))
}

fn as_text(quads: &[Stated], terms: &Dictionary) -> String {
    let line = |&(triple, graph): &Stated| {
        format!(
            "{} {} .\n",
            terms.rdf_triple(triple),
            graph.map_or(String::new(), |graph| terms.term(graph).to_string())
        )
    };
    quads.iter().map(line).collect()
}

fn from_text(text: &str, terms: &mut Dictionary) -> io::Result<Vec<Stated>> {
    let quads = RdfParser::from_format(RdfFormat::NQuads).lenient().for_slice(text).map(|quad| {
        let quad = quad.map_err(|error| stream::damaged(&error.to_string()))?;
        let triple = [terms.intern(&quad.subject), terms.intern(&quad.predicate), terms.intern(&quad.object)];
        Ok(match &quad.graph_name {
            GraphName::NamedNode(name) => (triple, Some(terms.intern(name))),
            GraphName::BlankNode(name) => (triple, Some(terms.intern(name))),
            GraphName::DefaultGraph => (triple, None),
        })
    });
    quads.collect()
}
