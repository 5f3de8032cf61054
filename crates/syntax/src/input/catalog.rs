//! XML catalogs, which say where the file of an imported ontology lies.

use super::Source;
use super::imports::unescaped;
use super::xml::{Event, Reader};
use crate::error::Result;
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};

pub(super) const CATALOG: &str = "catalog-v001.xml";

#[derive(Default)]
struct Catalog {
    names: FxHashMap<String, Vec<PathBuf>>,
    /// How IRIs start, and what takes the place of that.
    rewrites: Vec<(String, PathBuf)>,
    next: Vec<PathBuf>,
}

/// Those that have been read.
#[derive(Default)]
pub(super) struct Catalogs(FxHashMap<PathBuf, Catalog>);

impl Catalogs {
    /// Those beside a file and in the folders above it, the nearest first.
    pub fn around(file: &Path) -> Vec<PathBuf> {
        let file = file.parent().and_then(|own| Path::new(".").join(own).canonicalize().ok()).unwrap_or_default();
        file.ancestors().map(|folder| folder.join(CATALOG)).filter(|path| path.is_file()).collect()
    }

    /// The first file that is there, of those that the catalog gives.
    pub fn look_up(&mut self, catalog: &Path, iri: &str) -> Result<Option<PathBuf>> {
        let (mut all, mut at) = (vec![catalog.to_owned()], 0);
        while let Some(path) = all.get(at).cloned() {
            if !self.0.contains_key(&path) {
                self.0.insert(path.clone(), read(&path)?);
            }
            let Catalog { names, rewrites, next } = &self.0[&path];
            let rewritten = rewrites.iter().filter_map(|(start, folder)| {
                Some(folder.join(unescaped(iri.strip_prefix(start)?.trim_start_matches('/'))))
            });
            if let Some(found) =
                names.get(iri).into_iter().flatten().cloned().chain(rewritten).find(|own| own.is_file())
            {
                return Ok(Some(found));
            }
            for own in next.iter().filter_map(|own| own.canonicalize().ok()) {
                all.extend((!all.contains(&own)).then_some(own));
            }
            at += 1;
        }
        Ok(None)
    }
}

fn read(path: &Path) -> Result<Catalog> {
    let (file, mut catalog) = (Source::file(path).open(|_, _| true)?, Catalog::default());
    let mut reader = Reader::open(&file.name, std::io::BufReader::new(file.reader))?;
    let (mut folders, mut event) = (vec![path.parent().unwrap_or(path).to_owned()], Event::Start);
    let within = |folder: &Path, uri: &str| {
        folder.join(unescaped(uri.trim_start_matches("file://").trim_start_matches("file:")))
    };
    loop {
        match (event, folders.last()) {
            (Event::Start, Some(outer)) => {
                let tag = &reader.tag;
                let folder = within(outer, tag.get("xml:base").unwrap_or_default());
                let entry = |name, target| Some((tag.get(name)?.to_owned(), within(&folder, tag.get(target)?)));
                match tag.local_name() {
                    "uri" if let Some((name, target)) = entry("name", "uri") => {
                        catalog.names.entry(name).or_default().push(target)
                    }
                    "rewriteURI" => catalog.rewrites.extend(entry("uriStartString", "rewritePrefix")),
                    "nextCatalog" => catalog.next.extend(entry("catalog", "catalog").map(|own| own.1)),
                    _ => {}
                }
                folders.push(folder);
            }
            (Event::End, _) => _ = folders.pop(),
            (Event::Eof, _) => break,
            _ => {}
        }
        event = reader.next()?;
    }
    catalog.rewrites.sort_by_key(|own| std::cmp::Reverse(own.0.len()));
    Ok(catalog)
}
