//! A reasoner as bytes, in the form that a store has for its input.

use super::stream::{Reader, Writer, damaged, unsealed};
use crate::error::{Error, Result};
use crate::reasoner::Reasoner;
use annolog_engine::RunOptions;

impl Reasoner {
    /// For the Python package, and no promise: its data, rules and options, without its functions.
    #[doc(hidden)]
    pub fn to_chunks(&self) -> Result<Vec<Vec<u8>>> {
        let mut chunks = Vec::new();
        let mut keep = |chunk: &[u8]| (chunks.push(chunk.to_vec()), Ok(())).1;
        let mut writer = Writer::new(&mut keep);
        let written = super::input::write(&self.input, &self.input.terms, &self.rules, &RunOptions::new(), &mut writer);
        written.and_then(|()| writer.flush()).map_err(Error::Write)?;
        Ok(chunks)
    }

    #[doc(hidden)]
    pub fn from_chunks(chunks: &[Vec<u8>]) -> Result<Self> {
        let mut chunks = chunks.iter();
        let mut fetch = |chunk: &mut Vec<u8>| {
            unsealed(chunks.next().ok_or_else(|| damaged("it ends early"))?).map(|own| *chunk = own.to_vec())
        };
        let (input, rules, _) =
            super::input::read(&mut Reader::new(&mut fetch)).map_err(|why| Error::read("the pickle", why))?;
        let mut reasoner = Self::new();
        (reasoner.input, reasoner.rules) = (input, rules);
        Ok(reasoner)
    }
}
