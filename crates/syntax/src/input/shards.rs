//! The folder that several processes write one result to: a shard from each, and at the end a list of them.

use crate::error::{Error, Result};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

pub const DONE: &str = "done.json";

/// What [`DONE`] holds.
#[derive(Serialize, Deserialize)]
pub struct Manifest {
    /// The release that wrote it.
    pub annolog: String,
    /// Of all shards.
    pub count: u64,
    pub shards: Vec<Shard>,
}

#[derive(Serialize, Deserialize)]
pub struct Shard {
    pub file: String,
    /// Its quads, or its rows below the header.
    pub count: u64,
    pub bytes: u64,
}

impl Manifest {
    /// `None` if the folder has no such file, or one that is not ours.
    pub fn of(folder: &Path) -> Option<Self> {
        let manifest: Self = serde_json::from_slice(&std::fs::read(folder.join(DONE)).ok()?).ok()?;
        manifest.shards.iter().all(|shard| is_shard(&shard.file)).then_some(manifest)
    }
}

pub fn shard_name(process: usize, processes: usize, ending: &str) -> String {
    format!("annolog-{process:05}-of-{processes:05}.{ending}")
}

pub fn is_shard(name: &str) -> bool {
    let numbers = || name.strip_prefix("annolog-")?.split_once('.')?.0.split_once("-of-");
    numbers().is_some_and(|(a, b)| [a, b].iter().all(|own| own.len() == 5 && own.bytes().all(|c| c.is_ascii_digit())))
}

/// The files, with its folder in the place of the shards and the list of each result.
pub(super) fn joined(files: Vec<PathBuf>) -> Result<Vec<PathBuf>> {
    let mut documents = Vec::new();
    for file in files {
        let (folder, name) = (file.parent().unwrap_or(&file), file.file_name().unwrap_or_default().to_string_lossy());
        if name == DONE && Manifest::of(folder).is_some() {
            documents.push(folder.to_owned());
        } else if !is_shard(&name) {
            documents.push(file);
        } else if Manifest::of(folder).is_none() {
            let cause = format!("it has {name} and no {DONE}, so its job has not finished; run that again");
            return Err(Error::read(&folder.display().to_string(), cause));
        }
    }
    Ok(documents)
}

/// Fails unless all are there, and whole. A shard may have been compressed.
pub(super) fn listed(folder: &Path) -> Result<Vec<PathBuf>> {
    let fault = |cause: String| Error::read(&folder.display().to_string(), cause);
    let manifest = Manifest::of(folder).ok_or_else(|| fault(format!("it has no {DONE}")))?;
    let find = |Shard { file, bytes, .. }: &Shard| match folder.join(file).metadata() {
        Ok(about) if about.len() == *bytes => Ok(folder.join(file)),
        Ok(about) => Err(fault(format!("{file} has {} bytes, and {DONE} says {bytes}", about.len()))),
        Err(_) => {
            let mut packed = ["gz", "bz2", "zst"].iter().map(|ending| folder.join(format!("{file}.{ending}")));
            let missing =
                || fault(format!("{DONE} lists {file}, which is missing; copy it from the host that wrote it"));
            packed.find(|path| path.is_file()).ok_or_else(missing)
        }
    };
    manifest.shards.iter().map(find).collect()
}
