//! Gives each version of the code a fingerprint. A store keeps the one of the code that computed its result.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::{fs, io, path::Path};

/// All that can change what a run gives. A package has no `crates`, but its lock file has their checksums.
const SOURCES: [&str; 5] = ["src", "crates", "ontologies/rdfs.rq", "ontologies/owl-rl.rq", "Cargo.lock"];

fn feed(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    if !path.is_dir() {
        return fs::read(path).map(|bytes| bytes.hash(hasher));
    }
    let mut entries = fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    entries.sort();
    entries.iter().try_for_each(|entry| feed(entry, hasher))
}

fn main() -> io::Result<()> {
    let mut hasher = DefaultHasher::new();
    for path in SOURCES.map(Path::new).into_iter().filter(|path| path.exists()) {
        println!("cargo::rerun-if-changed={}", path.display());
        feed(path, &mut hasher)?;
    }
    println!("cargo::rustc-env=ANNOLOG_FINGERPRINT={:016x}", hasher.finish());
    Ok(())
}
