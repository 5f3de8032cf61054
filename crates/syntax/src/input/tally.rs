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
