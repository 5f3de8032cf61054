//! The `annolog` command. It uses only the library's public API.

mod cli;
mod progress;
#[cfg(feature = "server")]
mod server;
mod why;

fn main() -> std::process::ExitCode {
    cli::main()
}
