//! The tables of a store: its format's number, a snapshot in chunks, and a log of the edits since.

use super::settings::Entry;
use super::stream::{Reader, Writer, damaged, sealed, unsealed};
use super::{input, result};
use crate::inference::Inference;
use redb::{
    Builder, Database, DatabaseError, ReadableDatabase, ReadableTable, ReadableTableMetadata, TableDefinition,
    TableError,
};
use std::io::{self, Result};
use std::path::Path;
use std::time::{Duration, Instant};

pub(super) const FORMAT: u64 = 1;
const META: TableDefinition<'_, &str, u64> = TableDefinition::new("meta");
const SNAPSHOT: TableDefinition<'_, u64, &[u8]> = TableDefinition::new("snapshot");
const LOG: TableDefinition<'_, u64, &[u8]> = TableDefinition::new("log");
/// Each chunk is read once, so a larger cache would only hold a second copy.
const CACHE_BYTES: usize = 4 << 20;
/// How long to wait for another process that is only opening the store.
const PATIENCE: Duration = Duration::from_secs(2);
/// How long a writer waits for those that are reading.
const PATIENCE_WITH_READERS: Duration = Duration::from_secs(60);

fn fault(error: impl Into<redb::Error>) -> io::Error {
    match error.into() {
        redb::Error::Io(error)
            if ![io::ErrorKind::InvalidData, io::ErrorKind::UnexpectedEof].contains(&error.kind()) =>
        {
            error
        }
        redb::Error::DatabaseAlreadyOpen => {
            io::Error::other("another process is writing to it; stop that one, or ask its server")
        }
        other => damaged(&other.to_string()),
    }
}

type Opened<T> = std::result::Result<T, DatabaseError>;

fn patiently<T>(patience: Duration, open: impl Fn(&Builder) -> Opened<T>) -> Opened<T> {
    let start = Instant::now();
    loop {
        match open(Builder::new().set_cache_size(CACHE_BYTES)) {
            Err(DatabaseError::DatabaseAlreadyOpen) if start.elapsed() < patience => std::thread::sleep(PATIENCE / 50),
            other => return other,
        }
    }
}

/// The caller has the writer's lock, so only readers can be in its way. A new one takes its name once it is whole.
pub(super) fn open_or_create(file: &Path) -> Result<Database> {
    if !file.try_exists()? {
        let draft = file.with_extension("new");
        std::fs::File::create(&draft)?;
        drop(Database::create(&draft).map_err(fault)?);
        std::fs::rename(draft, file)?;
        #[cfg(unix)]
        file.parent().map_or(Ok(()), |folder| std::fs::File::open(folder)?.sync_all())?;
    }
    patiently(PATIENCE_WITH_READERS, |builder| builder.open(file)).map_err(|error| match error {
        DatabaseError::DatabaseAlreadyOpen => io::Error::other("another process is still reading it; try again later"),
        other => fault(other),
    })
}

/// After a crash it has to be opened for writing once.
pub(super) fn open_to_read(file: &Path) -> Result<Box<dyn ReadableDatabase>> {
    match patiently(PATIENCE, |builder| builder.open_read_only(file)) {
        Err(DatabaseError::RepairAborted) => {
            Ok(Box::new(patiently(PATIENCE, |builder| builder.open(file)).map_err(fault)?))
        }
        other => Ok(Box::new(other.map_err(fault)?)),
    }
}

/// The result of the snapshot, and the edits that follow it. `None` if nothing has been saved.
pub(super) fn read(database: &dyn ReadableDatabase) -> Result<Option<(crate::error::Result<Inference>, Vec<Entry>)>> {
    let transaction = database.begin_read().map_err(fault)?;
    let format = match transaction.open_table(META) {
        Err(TableError::TableDoesNotExist(_)) => return Ok(None),
        meta => {
            meta.map_err(fault)?.get("format").map_err(fault)?.ok_or_else(|| damaged("it names no format"))?.value()
        }
    };
    if format > FORMAT {
        return Err(io::Error::other(format!(
            "it has format {format}, and this annolog reads up to {FORMAT}; use a newer annolog"
        )));
    }
    let (snapshot, mut next) = (transaction.open_table(SNAPSHOT).map_err(fault)?, 0);
    let mut fetch = |buffer: &mut Vec<u8>| {
        let chunk = snapshot.get(next).map_err(fault)?.ok_or_else(|| damaged("its snapshot ends early"))?;
        next += 1;
        buffer.clear();
        unsealed(chunk.value()).map(|bytes| buffer.extend_from_slice(bytes))
    };
    let mut reader = Reader::new(&mut fetch);
    let (input, rules, options) = input::read(&mut reader)?;
    let (result, log) =
        (result::read(input, rules.into(), &options, &mut reader)?, transaction.open_table(LOG).map_err(fault)?);
    let entries =
        log.iter().map_err(fault)?.map(|entry| Ok(serde_json::from_slice(unsealed(entry.map_err(fault)?.1.value())?)?));
    Ok(Some((result, entries.collect::<Result<_>>()?)))
}

/// Replaces all that the store holds.
pub(super) fn write(database: &Database, result: &Inference) -> Result<()> {
    let transaction = database.begin_write().map_err(fault)?;
    transaction.open_table(META).map_err(fault)?.insert("format", FORMAT).map_err(fault)?;
    [SNAPSHOT, LOG].into_iter().try_for_each(|table| transaction.delete_table(table).map(drop)).map_err(fault)?;
    transaction.open_table(LOG).map_err(fault)?;
    let (mut snapshot, mut next) = (transaction.open_table(SNAPSHOT).map_err(fault)?, 0..);
    let mut store = |chunk: &[u8]| snapshot.insert(next.next().unwrap_or_default(), chunk).map(drop).map_err(fault);
    let mut writer = Writer::new(&mut store);
    input::write(&result.job.input, &result.job.terms, &result.rules, result.options(), &mut writer)?;
    result::write(result, &mut writer)?;
    writer.flush()?;
    drop(snapshot);
    transaction.commit().map_err(fault)
}

pub(super) fn append(database: &Database, entry: &Entry) -> Result<()> {
    let transaction = database.begin_write().map_err(fault)?;
    let mut log = transaction.open_table(LOG).map_err(fault)?;
    log.insert(log.len().map_err(fault)?, &*sealed(serde_json::to_vec(entry)?)).map_err(fault)?;
    drop(log);
    transaction.commit().map_err(fault)
}
