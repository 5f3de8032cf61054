/// The bad statements of one source that `--lenient` lets pass.
pub struct Skips {
    is_lenient: bool,
    pub count: u64,
    first: Option<String>,
}

impl Skips {
    pub fn new(is_lenient: bool) -> Self {
        Self { is_lenient, count: 0, first: None }
    }

    /// Counts a bad statement, or fails with it. `error` is called for the first alone, as placing one takes time.
    pub fn note<E: ToString>(&mut self, error: impl FnOnce() -> E) -> Result<(), E> {
        if !self.is_lenient {
            return Err(error());
        }
        self.count += 1;
        self.first.get_or_insert_with(|| error().to_string());
        Ok(())
    }

    pub fn warning(&self) -> Option<String> {
        self.first.as_ref().map(|first| match self.count {
            1 => format!("skipped 1 bad statement: {first}"),
            count => format!("skipped {count} bad statements; the first is {first}"),
        })
    }
}
