use super::failure::Failure;
use super::{Answer, data, run};
use annolog::Store;
use std::time::Instant;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    data: data::Args,
    #[command(flatten)]
    run: run::Args,
}

impl Args {
    pub fn run(self) -> Answer {
        let (start, trace) = (Instant::now(), self.run.trace()?);
        let directory = self.data.store.as_ref().ok_or(Failure::Usage("load needs --store DIR".into()))?;
        let mut store = Store::open(directory)?;
        let result = self.run.run(&self.data, store.result().map(|stored| &**stored))?;
        run::report(&result, trace)?;
        self.run.summarize(store.save(result)?, start);
        Ok(true)
    }
}
