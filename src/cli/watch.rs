use super::failure::Failure;
use super::{Answer, data, run};
use crate::progress::warn;
use annolog::{Length, Source, WatchOptions};
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, sync_channel};

/// Reads ahead on a thread of its own. A pipe holds little, and many events at once cost less than a few at a time.
struct Backlog {
    blocks: Receiver<io::Result<Vec<u8>>>,
    rest: Cursor<Vec<u8>>,
}

impl Backlog {
    fn of_standard_input() -> Self {
        let (sender, blocks) = sync_channel(64);
        std::thread::spawn(move || {
            let mut buffer = vec![0; 1 << 16];
            loop {
                match io::stdin().read(&mut buffer) {
                    Ok(0) => break,
                    outcome => {
                        if sender.send(outcome.map(|length| buffer[..length].into())).is_err() {
                            break;
                        }
                    }
                }
            }
        });
        Self { blocks, rest: Cursor::default() }
    }
}

impl Read for Backlog {
    /// It waits only while it has nothing.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut length = self.rest.read(buffer)?;
        while length < buffer.len()
            && let Some(block) = if length == 0 { self.blocks.recv().ok() } else { self.blocks.try_recv().ok() }
        {
            self.rest = Cursor::new(block?);
            length += self.rest.read(&mut buffer[length..])?;
        }
        Ok(length)
    }
}

#[derive(clap::Args)]
#[group(skip)]
#[command(mut_arg("files", |files| files.required_unless_present(clap::builder::Resettable::Reset)))]
#[command(mut_arg("trace", |flag| flag.hide(true)), mut_arg("stats", |flag| flag.hide(true)))]
pub struct Args {
    #[command(flatten)]
    data: data::Args,
    /// A SELECT or an ASK whose rows are written as they come and go [default: every change of a bound]
    #[arg(short, long, value_name = "TEXT", help_heading = "Stream")]
    query: Option<String>,
    /// A file with the query
    #[arg(short = 'Q', long, value_name = "FILE", conflicts_with = "query", help_heading = "Stream")]
    query_file: Option<PathBuf>,
    /// Keep a step open until a statement starts more than this duration, or so many steps, later [default: 0]
    #[arg(long, value_name = "D", help_heading = "Stream")]
    lateness: Option<Length>,
    #[command(flatten)]
    run: run::Args,
}

impl Args {
    pub fn run(mut self) -> Answer {
        self.run.has_no_bar = true;
        if self.run.wants_records() {
            return Err(Failure::Usage("watch keeps no history, so it has neither --trace nor --stats; leave them out, or use `annolog reason`".into()));
        }
        let in_file = self
            .query_file
            .as_ref()
            .map(|path| Ok::<_, Failure>(self.data.source(path)?.read_text().map_err(annolog::Error::from)?.content));
        let options = self.query.into_iter().chain(in_file.transpose()?).fold(WatchOptions::new(), WatchOptions::query);
        let options = self.lateness.into_iter().fold(options, WatchOptions::lateness);
        // The files may not take it too.
        self.data.source(Path::new("-"))?;
        let events = Source::reader("standard input", Backlog::of_standard_input());
        self.run.with_reasoner(&self.data, self.data.stored()?.as_ref(), |reasoner, run| {
            reasoner.watch(events, run, &options, std::io::stdout().lock(), |warning| warn(&[warning.into()]))?;
            Ok(true)
        })
    }
}
