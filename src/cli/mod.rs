//! Flags in, exit code out.

mod bounds;
mod check;
mod classify;
mod cluster;
mod convert;
mod data;
mod destination;
mod doubt;
mod evidence;
mod explain;
mod failure;
mod help;
mod learn;
mod load;
mod ontology;
mod predict;
mod query;
mod rank;
mod reason;
mod repair;
mod run;
#[cfg(feature = "server")]
mod serve;
mod syntax;
mod table;
mod validate;
mod watch;

use crate::progress;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use failure::{Failure, Result};
use std::{num::NonZeroU16, process::ExitCode};

/// A reasoner for RDF knowledge graphs whose facts are uncertain and change over time
#[derive(Parser)]
#[command(version, max_term_width = 110)]
#[command(after_help = "Exit codes: 0 done, 1 the answer is no, 2 bad input or usage, 3 a limit was reached")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// How many threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N", display_order = 900)]
    threads: Option<NonZeroU16>,
}

#[derive(Subcommand)]
enum Command {
    /// Run rules over data, and write what follows
    Reason(reason::Args),
    /// Run rules over data, and answer a SPARQL query about the result
    Query(query::Args),
    /// Show why a triple has its bound, or why it has none
    Explain(explain::Args),
    /// Check data, and what follows from it, against SHACL shapes
    Validate(validate::Args),
    /// Run rules over a stream of events, and write each change as it becomes final
    Watch(watch::Args),
    /// Derive new links along paths, with the counts for and against each
    Evidence(evidence::Args),
    /// Compute an OWL ontology's class hierarchy and the types of its individuals
    Classify(classify::Args),
    /// Decide whether an ontology's axioms and their probabilities can all hold
    Check(check::Args),
    /// Find the lowest and highest probability of an axiom
    Bounds(bounds::Args),
    /// Find the cheapest uncertain axioms to drop, so that the rest are consistent
    Repair(repair::Args),
    /// Write the files in another syntax, or merge them with their imports
    Convert(convert::Args),
    /// Learn rules that predict the links of a graph
    Learn(learn::Args),
    /// Find missing triples with learned rules, and show the reason for each
    Predict(predict::Args),
    /// Measure how well learned rules predict test triples
    Rank(rank::Args),
    /// Add data, rules and settings to a store, which keeps their result
    Load(load::Args),
    /// Answer SPARQL over HTTP, with a page to explore the result
    #[cfg(feature = "server")]
    Serve(serve::Args),
    /// Write a script that lets a shell complete commands and flags
    Completions {
        /// The shell that will read it
        shell: clap_complete::Shell,
    },
    /// Write the manual page, for `man`
    Man,
}

/// Whether the command's answer is yes, or it asked no question.
type Answer = Result<bool>;

pub fn main() -> ExitCode {
    let mut whole = help::arranged(Cli::command());
    let parsed = Cli::from_arg_matches_mut(&mut whole.get_matches_mut());
    let Cli { command, threads } = parsed.unwrap_or_else(|error| error.format(&mut whole).exit());
    std::panic::set_hook(Box::new(|panic| {
        // The database panics on some damaged files, which the store then reports as an error.
        if !panic.location().is_some_and(|place| place.file().contains("redb-")) {
            progress::say(format_args!("error: a fault in annolog, not in your input: {panic}"));
            progress::say(format_args!("help: please report it, with this command and the smallest files that show it"))
        }
    }));
    let pool = annolog::thread_pool(threads.map_or(0, |n| n.get().into()), 1);
    let answer = pool
        .map_err(|error| Failure::Usage(format!("cannot start the threads: {error}; ask for fewer with --threads")))
        .and_then(|pool| {
            pool.install(|| match command {
                Command::Reason(args) => args.run(),
                Command::Query(args) => args.run(),
                Command::Explain(args) => args.run(),
                Command::Validate(args) => args.run(),
                Command::Watch(args) => args.run(),
                Command::Evidence(args) => args.run(),
                Command::Classify(args) => args.run(),
                Command::Check(args) => args.run(),
                Command::Bounds(args) => args.run(),
                Command::Repair(args) => args.run(),
                Command::Convert(args) => args.run(),
                Command::Learn(args) => args.run(),
                Command::Predict(args) => args.run(),
                Command::Rank(args) => args.run(),
                Command::Load(args) => args.run(),
                #[cfg(feature = "server")]
                Command::Serve(args) => args.run(),
                Command::Completions { shell } => help::completions(shell, help::arranged(Cli::command())),
                Command::Man => help::manual(help::arranged(Cli::command())),
            })
        });
    match answer {
        Ok(is_yes) => ExitCode::from(u8::from(!is_yes)),
        Err(failure) => failure.report(),
    }
}
