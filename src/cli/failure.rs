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
        if let Error::Syntax { file, line, column, .. } = &error {
            let index = *line as usize - 1;
            let source = text.map_or_else(|| line_of(file, index), |text| text.lines().nth(index).map(String::from));
            source.into_iter().for_each(|source| point_at(&source, *column as usize - 1));
        }
        ExitCode::from(match error {
            Error::Conflicts(_) | Error::Inconsistent(_) | Error::Unsatisfiable(_) | Error::Impossible(_) => 1,
            Error::Limit { .. } | Error::Periodic { .. } | Error::Undecided(_) => 3,
            _ => 2,
        })
    }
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
