//! What the Python package needs beyond the public API. None of it is a promise.

use super::Reasoner;
use crate::error::Result;
use crate::inference::Inference;
use annolog_core::model::is_hidden;
use annolog_engine::eval::Timeline;

#[doc(hidden)]
impl Reasoner {
    /// Adds files and Arrow's tables, which must have all of `columns`. Tells whether some names were integers.
    #[cfg(feature = "arrow")]
    pub fn load_with_frames(
        &mut self,
        sources: Vec<crate::Source<'_>>,
        frames: Vec<(String, impl annolog_syntax::input::RecordBatchReader)>,
        columns: &[String],
    ) -> Result<bool> {
        use annolog_syntax::input::{add, load_frame};
        let has_all = |known: Vec<String>| {
            let is_known = |name: &&String| known.iter().any(|own| annolog_core::facts::is_same_column(own, name));
            let lacking = |name| crate::Error::InvalidOption(format!("map names {name}, which is no table's column"));
            columns.iter().find(|name| !is_known(name)).map_or(Ok(()), |name| Err(lacking(name)))
        };
        let earlier = std::mem::take(&mut self.input.mapped_columns);
        let loaded = self.load_all(sources);
        let mut known = Vec::from_iter(self.input.mapped_columns.iter().cloned());
        self.input.mapped_columns.extend(earlier);
        frames.iter().for_each(|own| known.extend(own.1.schema().fields().iter().map(|field| field.name().clone())));
        loaded.and_then(|()| has_all(known))?;
        let (interrupt, mut has_integers) = (self.input.interrupt.clone(), false);
        for (name, batches) in frames {
            add(&mut self.input, &name, |document| {
                load_frame(&name, batches, &interrupt, document).map(|own| has_integers |= own)
            })?;
        }
        Ok(has_integers)
    }

    /// The names of the files of rules, in order.
    pub fn rule_names(&self) -> Vec<String> {
        self.rules.files.iter().map(|file| file.text.name.clone()).collect()
    }

    /// Puts the files of rules from position `first` on in the place of those before it with the same names, and checks their syntax.
    pub fn settle_rules(&mut self, first: usize, replaces: bool) -> Result<()> {
        let added = self.rules.files.split_off(first);
        for file in added {
            file.check_syntax()?;
            match self.rules.files.iter().position(|own| replaces && own.text.name == file.text.name) {
                Some(at) => self.rules.files[at] = file,
                None => self.rules.files.push(file),
            }
        }
        Ok(())
    }

    /// Each source, with about how many statements it has.
    pub fn sources(&self) -> Vec<(String, usize)> {
        self.input.documents.iter().map(|own| (own.name.clone(), own.default.len() + own.named.len())).collect()
    }
}

#[doc(hidden)]
impl Inference {
    /// How many triples are known at some step.
    pub fn triples_ever(&self) -> usize {
        let history = self.chance.as_ref().map_or(&self.history, |own| &own.chances.possible.history);
        history.triples().relations().filter(|own| !is_hidden(own.0)).map(|own| own.1.len()).sum()
    }
}
