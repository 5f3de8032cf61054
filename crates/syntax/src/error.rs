/// Why a source could not be read.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot read {file}: {cause}")]
    Read {
        file: String,
        #[source]
        cause: Box<dyn std::error::Error + Send + Sync>,
    },
    /// The line and the column count from 1.
    #[error("{file}:{line}:{column}: {message}")]
    Syntax { file: String, line: u64, column: u64, message: String },
    #[error("the base <{iri}> is not an absolute IRI: {cause}")]
    InvalidBase {
        iri: String,
        #[source]
        cause: oxiri::IriParseError,
    },
    #[error(transparent)]
    Rule(#[from] annolog_program::Error),
    #[error(transparent)]
    Core(#[from] annolog_core::Error),
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub fn read(file: &str, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Read { file: file.into(), cause: cause.into() }
    }

    /// A syntax error at a byte offset of `text`.
    pub fn syntax(file: &str, text: &str, offset: usize, message: impl Into<String>) -> Self {
        let before = &text[..offset];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        Self::Syntax {
            file: file.into(),
            line: before.matches('\n').count() as u64 + 1,
            column: before[line_start..].chars().count() as u64 + 1,
            message: message.into(),
        }
    }
}
