//! Parquet files, which are read as Arrow's tables.

use super::DocumentBuilder;
use crate::error::{Error, Result};
use annolog_core::interrupt::Interrupt;
use std::{fs::File, io::Read, path::Path};

/// The file, if it is Parquet. A pipe is left alone, since it cannot be read twice.
pub(super) fn open(path: &Path) -> Option<File> {
    let (mut file, mut magic) = (File::open(Some(path).filter(|own| own.is_file())?).ok()?, [0; 5]);
    // The fifth byte starts a page's header or the footer, and is never text.
    file.read_exact(&mut magic).ok().filter(|()| magic.starts_with(b"PAR1") && magic[4] == 0x15).map(|()| file)
}

#[cfg(feature = "parquet")]
pub(super) fn load(name: &str, file: File, interrupt: &Interrupt, document: &mut DocumentBuilder<'_>) -> Result<()> {
    const ROWS: usize = 1 << 20;
    let reader = parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder::try_new(file);
    let batches = reader.and_then(|own| own.with_batch_size(ROWS).build()).map_err(|why| Error::read(name, why))?;
    super::load_frame(name, batches, interrupt, document).map(drop)
}

#[cfg(not(feature = "parquet"))]
pub(super) fn load(name: &str, _: File, _: &Interrupt, _: &mut DocumentBuilder<'_>) -> Result<()> {
    let advice = "it is Parquet, which this build cannot read; install with `--features parquet`, or in Python load it as a data frame";
    Err(Error::read(name, advice))
}
