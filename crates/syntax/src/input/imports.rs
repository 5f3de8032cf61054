//! `owl:imports`, resolved to the given files or through a catalog, and never through the network.

use super::Source;
use super::catalog::{CATALOG, Catalogs};
use crate::error::Result;
use annolog_core::facts::Input;
use annolog_core::model::{Id, vocab};
use rustc_hash::FxHashSet;
use std::path::Path;

/// The input with all that it imports. It lists the imports that are nowhere to be found.
pub fn with_imports(input: &Input) -> Result<Input> {
    let (mut input, mut missing, mut seen) = (input.clone(), Vec::new(), FxHashSet::default());
    let (mut next, mut catalogs) = (0, Catalogs::default());
    while let Some(document) = input.documents.get(next).cloned() {
        for [_, _, wanted] in document.default.matches([None, Some(vocab::IMPORTS), None]) {
            if !seen.insert(wanted) || has_ontology(&input, wanted) {
                continue;
            }
            // A catalog serves the files that it leads to as well, wherever they lie.
            let own_first = input.files.iter().filter(|file| file.0 == next).chain(&input.files);
            let iri = input.terms.iri(wanted).unwrap_or_default();
            let mut near = own_first.flat_map(|file| Catalogs::around(&file.1));
            let found = match &input.options.catalog {
                Some(given) => catalogs.look_up(given, iri)?,
                None => near.find_map(|catalog| catalogs.look_up(&catalog, iri).transpose()).transpose()?,
            };
            drop(near);
            match found {
                Some(path) if has_file(&input, &path) => {}
                Some(path) => super::load(&mut input, Source::file(path), &|_, _, _| ())?,
                None => missing.push((wanted, next as u32)),
            }
        }
        next += 1;
    }
    missing.retain(|&(wanted, _)| !has_ontology(&input, wanted));
    let warning = |(wanted, document): (Id, u32)| {
        let (name, iri) = (&input.documents[document as usize].name, input.terms.term(wanted));
        (wanted, format!("{name} imports {iri}, which is missing: give its file too, or list it in a {CATALOG}"))
    };
    input.missing_imports = missing.into_iter().map(warning).collect();
    Ok(input)
}

fn has_file(input: &Input, path: &Path) -> bool {
    path.canonicalize()
        .is_ok_and(|path| input.files.iter().any(|file| file.1.canonicalize().is_ok_and(|given| given == path)))
}

fn has_ontology(input: &Input, name: Id) -> bool {
    let patterns =
        [[Some(name), Some(vocab::TYPE), Some(vocab::ONTOLOGY)], [None, Some(vocab::VERSION_IRI), Some(name)]];
    let path = input.terms.iri(name).and_then(|iri| iri.strip_prefix("file://"));
    path.is_some_and(|path| has_file(input, Path::new(&unescaped(path))))
        || input.documents.iter().any(|document| patterns.iter().any(|&pattern| document.default.has_match(pattern)))
}

pub(super) fn unescaped(path: &str) -> String {
    percent_encoding::percent_decode_str(path).decode_utf8_lossy().into()
}
