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

/// What is odd in one source, by its kind: the first of each, and how many there are.
#[derive(Default)]
pub(super) struct Tally(Vec<(&'static str, String, u64)>);

impl Tally {
    pub fn note(&mut self, kind: &'static str, describe: impl FnOnce() -> String) {
        match self.0.iter_mut().find(|entry| entry.0 == kind) {
            Some(entry) => entry.2 += 1,
            None => self.0.push((kind, describe(), 1)),
        }
    }

    pub fn warnings(self) -> impl Iterator<Item = String> {
        self.0.into_iter().map(
            |(_, first, count)| {
                if count > 1 { format!("{first}; so are {} more", count - 1) } else { first }
            },
        )
    }
}
