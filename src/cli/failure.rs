use crate::progress::say;
use annolog::Error;
use std::{
    fs::File,
    io::{self, BufRead, BufReader},
    process::ExitCode,
};
use unicode_width::UnicodeWidthStr;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

/// The characters shown on each side of an error's column.
const EXCERPT: usize = 60;

pub enum Failure {
    Library(Error),
    /// An error in a text that is not a file, with that text.
    InText(Error, String),
    Usage(String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Library(error)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Library(Error::Write(error))
    }
}

impl Failure {
    pub fn report(self) -> ExitCode {
        let (error, text) = match self {
            Self::Library(error) => (error, None),
            Self::InText(error, text) => (error, Some(text)),
            Self::Usage(message) => (Error::InvalidOption(message), None),
        };
        say(format_args!("error: {error}"));
        let is_typed = text.is_some();
        if let Error::Syntax { file, line, column, .. } = &error {
            let index = *line as usize - 1;
            let source = text.map_or_else(|| line_of(file, index), |text| text.lines().nth(index).map(String::from));
            source.into_iter().for_each(|source| point_at(&source, *column as usize - 1));
        }
        advice(&error, is_typed).into_iter().for_each(|advice| say(format_args!("help: {advice}")));
        ExitCode::from(match error {
            Error::Conflicts(_) | Error::Inconsistent(_) | Error::Unsatisfiable(_) | Error::Impossible(_) => 1,
            Error::Limit { .. } | Error::Periodic { .. } | Error::Undecided(_) => 3,
            _ => 2,
        })
    }
}

/// What to do next after an error of this kind, unless its message has something more exact.
fn advice(error: &Error, is_typed: bool) -> Option<&'static str> {
    Some(match error {
        Error::Conflicts(_) | Error::Inconsistent(_) => {
            "correct the data, or go on with --on-conflict unknown and ask `annolog explain`"
        }
        Error::Unsatisfiable(_) => {
            "correct one of these axioms; `annolog repair` finds the cheapest uncertain ones to drop"
        }
        Error::Impossible(_) => "correct the data, or leave out a condition if you gave --given",
        _ if names_a_remedy(&error.to_string()) => return None,
        Error::Read { cause, .. } => match cause.downcast_ref::<io::Error>().map(io::Error::kind) {
            Some(io::ErrorKind::NotFound) => "check the name, and the folder that you are in",
            Some(io::ErrorKind::PermissionDenied) => "get the right to read it, or use a copy",
            _ => "check that it is whole, and of the kind that its place in the command asks for",
        },
        Error::Write(cause) if cause.kind() == io::ErrorKind::InvalidInput => "choose another --format",
        Error::Write(_) => "check that the folder exists, that you may write to it, and that its disk has room",
        Error::Syntax { .. } if is_typed => "correct that place, and put the whole text in single quotes for the shell",
        Error::Syntax { .. } | Error::Statement { .. } => {
            "correct that place; in a data file, --lenient skips most bad statements"
        }
        Error::Rule { .. } => "change that rule, and run the command again",
        Error::Query { .. } => "change the query, and run the command again",
        Error::Limit { .. } => "ask about a smaller part of the data, or narrow the rules or the query",
        _ => return None,
    })
}

/// Whether it names a flag, the word that was meant, or a way out of a cycle. A wrong guess only adds or drops a line of advice.
fn names_a_remedy(message: &str) -> bool {
    let is_flag = |word: &str| word.strip_prefix("--").is_some_and(|name| name.starts_with(char::is_lowercase));
    message.split([' ', '(']).any(is_flag)
        || ["did you mean", "Break the cycle"].iter().any(|own| message.contains(own))
}

/// A pipe cannot be read twice, and only UTF-8 can be shown.
fn line_of(path: &str, index: usize) -> Option<String> {
    std::fs::metadata(path).ok().filter(|about| about.is_file())?;
    let line = BufReader::new(File::open(path).ok()?).split(b'\n').nth(index)?.ok()?;
    String::from_utf8(line).ok().filter(|line| !line.contains('\0'))
}

fn point_at(line: &str, column: usize) {
    let line = line.trim_start_matches('\u{FEFF}').trim_end();
    let visible = || line.chars().map(|c| if c.is_control() { ' ' } else { c });
    let before: String = visible().take(column).skip(column.saturating_sub(EXCERPT)).collect();
    let after: String = visible().skip(column).take(EXCERPT).collect();
    say(format_args!("  | {before}{after}\n  | {}^", " ".repeat(before.width())));
}
