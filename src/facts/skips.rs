use crate::error::{Error, Result};

/// The bad statements of one source that `--lenient` lets pass.
pub(crate) struct Skips {
    is_lenient: bool,
    pub count: u64,
    first: Option<Error>,
}

impl Skips {
    pub fn new(is_lenient: bool) -> Self {
        Self { is_lenient, count: 0, first: None }
    }

    /// Counts a bad statement, or fails with it. `error` is called for the first alone, as placing one takes time.
    pub fn note(&mut self, error: impl FnOnce() -> Error) -> Result<()> {
        if !self.is_lenient {
            return Err(error());
        }
        self.count += 1;
        self.first.get_or_insert_with(error);
        Ok(())
    }

    pub fn warning(&self) -> Option<String> {
        self.first.as_ref().map(|first| match self.count {
            1 => format!("skipped 1 bad statement: {first}"),
            count => format!("skipped {count} bad statements; the first is {first}"),
        })
    }
}
