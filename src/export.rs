//! Whole documents, in any syntax that can be read.

use crate::error::{Error, Result};
use annolog_core::facts::Input;
use annolog_syntax::input::with_imports;
use annolog_syntax::output::{Dataset, Format};
use oxigraph::model::Triple;
use std::{fmt, io};

/// Statements that are ready to be written in any [`Format`], and in a stable order.
///
/// ```
/// use annolog::{Format, Reasoner, Source};
///
/// let mut reasoner = Reasoner::new();
/// reasoner.load(Source::text("pets", "Class: <urn:Cat> SubClassOf: <urn:Pet>"))?;
/// let mut text = Vec::new();
/// let warnings = reasoner.export()?.write(&mut text, Format::Functional)?;
/// assert!(warnings.is_empty() && String::from_utf8_lossy(&text).contains("SubClassOf(<urn:Cat> <urn:Pet>)"));
/// # Ok::<(), annolog::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Export(pub(crate) Dataset);

impl Export {
    /// The first `given` documents of an input that has its imports, or else all as one ontology.
    pub(crate) fn of(input: &Input, given: usize, merges: bool) -> Result<Self> {
        let mut dataset = Dataset::of(input, if merges { input.documents.len() } else { given })?;
        merges.then(|| dataset.merge());
        Ok(Self(dataset))
    }

    pub(crate) fn of_documents(input: &Input, merges: bool) -> Result<Self> {
        Self::of(&with_imports(input)?, input.documents.len(), merges)
    }

    pub(crate) fn of_triples(input: &Input, triples: impl IntoIterator<Item = Triple>) -> Self {
        let mut dataset = Dataset::beside(input);
        for Triple { subject, predicate, object } in triples {
            let terms = &mut dataset.terms;
            dataset.quads.push(([terms.intern(&subject), terms.intern(&predicate), terms.intern(&object)], None));
        }
        Self(dataset)
    }

    /// Gives warnings, which count all that the format could not hold.
    pub fn write(self, mut writer: impl io::Write, format: impl Into<Format>) -> Result<Vec<String>> {
        self.0.write(&mut writer, format.into()).map_err(Error::Write)
    }
}

impl fmt::Debug for Export {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Export").field("quads", &self.0.quads.len()).finish_non_exhaustive()
    }
}
