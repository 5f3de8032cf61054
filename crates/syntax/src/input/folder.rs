//! The files that a folder stands for.

use super::{Source, shards};
use crate::error::{Error, Result};
use annolog_core::facts::ReadOptions;
use std::path::{Path, PathBuf};

pub const DATA_ENDINGS: &[&str] = &[
    "ttl", "trig", "nt", "nq", "n3", "rdf", "rdfs", "owl", "xml", "jsonld", "json", "ofn", "omn", "owx", "obo",
    "graphml", "tsv", "csv", "yaml", "yml", "parquet",
];
pub const RULE_ENDINGS: &[&str] = &["rq", "sparql", "txt", "csv", "json"];

/// The ending of a file's name, before that of its compression.
pub(super) fn ending(name: &str) -> String {
    let name = name.to_lowercase();
    let name = [".gz", ".bz2", ".zst"].iter().find_map(|packed| name.strip_suffix(packed)).unwrap_or(&name);
    name.rsplit_once('.').map_or("", |(_, ending)| ending).into()
}

/// Whether it may be a table that uses the prefixes of the other files.
pub fn comes_last(name: &str, options: &ReadOptions) -> bool {
    let ending = ending(name);
    (options.prefixed || options.predicate.is_some())
        && (["tsv", "csv", "parquet"].contains(&ending.as_str()) || !DATA_ENDINGS.contains(&ending.as_str()))
}

/// A source for each document, and warnings. A folder among them has the shards of one result.
pub fn documents(sources: Vec<Source<'_>>) -> Result<(Vec<Source<'_>>, Vec<String>)> {
    let (mut documents, mut warnings) = (Vec::new(), Vec::new());
    for source in sources {
        match source.path().filter(|path| path.is_dir()) {
            Some(path) => {
                let (paths, warning) = files_in(&path, DATA_ENDINGS)?;
                documents.extend(shards::joined(paths)?.iter().map(|path| source.sibling(path)));
                warnings.extend(warning);
            }
            None => documents.push(source),
        }
    }
    Ok((documents, warnings))
}

/// The files of one of the [`documents`].
pub fn parts(document: Source<'_>) -> Result<Vec<Source<'_>>> {
    match document.path().filter(|path| path.is_dir()) {
        Some(folder) => Ok(shards::listed(&folder)?.iter().map(|path| document.sibling(path)).collect()),
        None => Ok(vec![document]),
    }
}

/// The files below `folder` that have one of the endings, by name, and a warning about the others. Hidden files and
/// import catalogs pass without one. A link to a folder is not followed, since it can lead in a circle.
pub fn files_in(folder: &Path, endings: &[&str]) -> Result<(Vec<PathBuf>, Option<String>)> {
    let (mut files, mut others, mut pending) = (Vec::new(), Vec::new(), vec![folder.to_owned()]);
    while let Some(folder) = pending.pop() {
        let unreadable = |error| Error::read(&folder.display().to_string(), error);
        for entry in folder.read_dir().map_err(unreadable)? {
            let entry = entry.map_err(unreadable)?;
            match entry.file_name().to_string_lossy() {
                name if name.starts_with('.') || name == super::catalog::CATALOG => {}
                _ if entry.file_type().is_ok_and(|kind| kind.is_dir()) => pending.push(entry.path()),
                name if endings.contains(&ending(&name).as_str()) && entry.path().is_file() => files.push(entry.path()),
                _ => others.push(entry.path()),
            }
        }
    }
    let name = folder.display().to_string();
    if files.is_empty() {
        return Err(Error::read(&name, format!("no file in this folder ends in .{}", endings.join(", ."))));
    }
    files.sort();
    let warning = others.iter().min().map(|first| match others.len() - 1 {
        0 => format!("{name}: left out {} because of its ending", first.display()),
        more => format!("{name}: left out {} and {more} more because of their endings", first.display()),
    });
    Ok((files, warning))
}
