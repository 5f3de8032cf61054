//! The flags of every command that reads the input as an ontology.

use super::failure::Result;
use super::run::choice;
use super::{data, destination};
use crate::progress::{Bar, say, warn};
use annolog::{CheckOptions, Error, Interrupt, Logic, Method, Reasoner};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    #[command(flatten)]
    data: data::Args,
    #[command(flatten)]
    pub destination: destination::Args,
    /// Exit with 3 if axioms that could not be used might change the answer
    #[arg(long, help_heading = "Reasoning")]
    complete: bool,
    #[command(flatten)]
    proving: Proving,
}

#[derive(clap::Args)]
#[group(skip)]
pub struct Proving {
    /// The reasoner: el is polynomial, dl takes all of OWL 2 DL, and auto is the cheaper one that is complete
    #[arg(long, value_name = "LOGIC", default_value = "auto", help_heading = "Reasoning")]
    #[arg(value_parser = choice([("auto", Logic::Auto), ("el", Logic::El), ("dl", Logic::Dl)]))]
    logic: Logic,
    /// Read every uncertain axiom as certain, unless its upper bound is 0
    #[arg(long, help_heading = "Reasoning")]
    certain: bool,
    /// End the search of a hard case with exit 3, and give what is known so far
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Reasoning")]
    pub timeout: Option<Duration>,
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).ok_or("it takes a number from 0 up")
}

impl Proving {
    pub fn options(&self) -> CheckOptions {
        data::set(CheckOptions::new(), self.timeout, CheckOptions::timeout).logic(self.logic).certain(self.certain)
    }
}

#[derive(clap::Args)]
#[group(skip)]
pub struct Solving {
    /// Allow only worlds that keep every uncertain axiom that they entail
    #[arg(long)]
    strict: bool,
    /// The algorithm for graphic ontologies
    #[arg(long, value_name = "METHOD", default_value = "auto")]
    #[arg(value_parser = choice([("auto", Method::Auto), ("columns", Method::Columns), ("potentials", Method::Potentials)]))]
    method: Method,
}

impl Solving {
    pub fn apply(&self, options: CheckOptions) -> CheckOptions {
        options.method(self.method).strict(self.strict)
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Layout {
    Text,
    Tsv,
}

static IS_SEARCHING: AtomicBool = AtomicBool::new(false);

/// The first Ctrl-C ends a search as its timeout would. A second one, or work that does not end soon, ends the process.
fn hurry_at_ctrl_c(interrupt: Interrupt) {
    const PATIENCE: Duration = Duration::from_secs(3);
    const INTERRUPTED: i32 = 130;
    let mut is_first = true;
    IS_SEARCHING.store(true, Relaxed);
    // Without a handler, Ctrl-C ends the process at once.
    let _ = ctrlc::set_handler(move || {
        if !std::mem::take(&mut is_first) || !IS_SEARCHING.load(Relaxed) {
            std::process::exit(INTERRUPTED);
        }
        interrupt.hurry();
        std::thread::spawn(|| {
            std::thread::sleep(PATIENCE);
            if IS_SEARCHING.load(Relaxed) {
                std::process::exit(INTERRUPTED);
            }
        });
    });
}

impl Args {
    /// Loads the files, and puts a question to them.
    pub fn ask<T>(&self, question: impl FnOnce(&Reasoner, CheckOptions) -> Result<T, Error>) -> Result<T> {
        let (bar, interrupt) = (Bar::new(None), Interrupt::new());
        let mut reasoner = self.data.reasoner(self.data.stored()?.as_ref(), bar.as_ref())?;
        self.data.load_into(&mut reasoner)?;
        warn(&Vec::from_iter([false, true].into_iter().filter_map(|kind| reasoner.shacl_warning(kind))));
        reasoner.set_interrupt(interrupt.clone());
        hurry_at_ctrl_c(interrupt);
        let answer = question(&reasoner, self.proving.options());
        IS_SEARCHING.store(false, Relaxed);
        Ok(answer?)
    }

    /// Call it before the answer is written, so that a refusal leaves the output as it was.
    pub fn accept(&self, is_complete: bool) -> Result<()> {
        const WHY: &str = "the answer is incomplete: axioms that were not used could change it";
        match (is_complete, self.complete) {
            (true, _) => {}
            (false, false) => say(format_args!("warning: {WHY}")),
            (false, true) => {
                return Err(
                    Error::Undecided(format!("{WHY}; mend what the warnings name, or leave out --complete")).into()
                );
            }
        }
        Ok(())
    }
}

/// The end of a command that has written a part of its answer.
pub fn cut_short<T>() -> Result<T> {
    cut_short_with("the answer is sound, but incomplete")
}

/// `state` says what the written part is worth.
pub fn cut_short_with<T>(state: &str) -> Result<T> {
    let why = format!("the search was stopped by --timeout or Ctrl-C; {state}; allow more time for the rest");
    Err(Error::Undecided(why).into())
}
