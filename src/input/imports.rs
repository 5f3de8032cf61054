//! `owl:imports`, resolved to the given files or through a catalog, and never through the network.

use super::xml::{Event, Reader};
use super::{Input, Source, Statements};
use crate::error::Result;
use crate::model::{Id, vocab};
use rustc_hash::FxHashSet;
use std::path::{Path, PathBuf};

pub(super) const CATALOG: &str = "catalog-v001.xml";

impl Input {
    /// The input with all that it imports, and the imports that are nowhere to be found, each with its document.
    pub fn with_imports(&self) -> Result<(Self, Vec<(Id, u32)>)> {
        let (mut input, mut missing, mut seen) = (self.clone(), Vec::new(), FxHashSet::default());
        let mut next = 0;
        while let Some(document) = input.documents.get(next).cloned() {
            for [_, _, wanted] in document.default.matches([None, Some(vocab::IMPORTS), None]) {
                if !seen.insert(wanted) || input.has_ontology(wanted) {
                    continue;
                }
                // A catalog serves the files that it leads to as well, wherever they lie.
                let own_first = input.files.iter().filter(|file| file.0 == next).chain(&input.files);
                let iri = input.terms.iri(wanted).unwrap_or_default();
                let found =
                    own_first.filter_map(|file| look_up(file.1.parent()?, iri).transpose()).next().transpose()?;
                match found.filter(|path| path.is_file()) {
                    Some(path) if input.has_file(&path) => {}
                    Some(path) => input.load(Source::file(path), &|_, _, _| ())?,
                    None => missing.push((wanted, next as u32)),
                }
            }
            next += 1;
        }
        missing.retain(|&(wanted, _)| !input.has_ontology(wanted));
        Ok((input, missing))
    }

    /// The input with all that it imports, and what that states. A missing import is among the warnings.
    pub fn read_with_imports(&self) -> Result<(Self, Statements)> {
        let (input, missing) = self.with_imports()?;
        let mut statements = Statements::read(&input)?;
        statements.warnings.extend(missing.iter().map(|&import| input.missing_import(import)));
        Ok((input, statements))
    }

    pub fn missing_import(&self, (wanted, document): (Id, u32)) -> String {
        let (name, wanted) = (&self.documents[document as usize].name, self.terms.term(wanted));
        format!("{name} imports {wanted}, which is missing: give its file too, or list it in a {CATALOG}")
    }

    fn has_file(&self, path: &Path) -> bool {
        path.canonicalize()
            .is_ok_and(|path| self.files.iter().any(|file| file.1.canonicalize().is_ok_and(|given| given == path)))
    }

    fn has_ontology(&self, name: Id) -> bool {
        let patterns =
            [[Some(name), Some(vocab::TYPE), Some(vocab::ONTOLOGY)], [None, Some(vocab::VERSION_IRI), Some(name)]];
        let is_address = self
            .terms
            .iri(name)
            .and_then(|iri| iri.strip_prefix("file://"))
            .is_some_and(|path| self.has_file(Path::new(&unescaped(path))));
        is_address
            || self.documents.iter().any(|document| patterns.iter().any(|&pattern| document.default.has_match(pattern)))
    }
}

pub(super) fn unescaped(path: &str) -> String {
    percent_encoding::percent_decode_str(path).decode_utf8_lossy().into()
}

/// The file that the catalog in `folder` gives for `iri`.
fn look_up(folder: &Path, iri: &str) -> Result<Option<PathBuf>> {
    let path = folder.join(CATALOG);
    if !path.exists() {
        return Ok(None);
    }
    let catalog = Source::file(path).open(|_, _| true)?;
    let mut reader = Reader::open(&catalog.name, std::io::BufReader::new(catalog.reader))?;
    loop {
        match reader.next()? {
            Event::Start if reader.tag.local_name() == "uri" && reader.tag.get("name") == Some(iri) => {
                let target =
                    reader.tag.get("uri").map(|uri| uri.trim_start_matches("file://").trim_start_matches("file:"));
                return Ok(target.map(|target| folder.join(unescaped(target))));
            }
            Event::Eof => return Ok(None),
            _ => {}
        }
    }
}
