use annolog::Error;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

/// Why a request is refused, as plain text.
pub struct Problem(pub StatusCode, pub String);

pub type Result<T, E = Problem> = std::result::Result<T, E>;

pub fn bad(message: impl ToString) -> Problem {
    Problem(StatusCode::BAD_REQUEST, message.to_string())
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let status = match &error {
            Error::Write(cause) if cause.kind() == std::io::ErrorKind::InvalidInput => StatusCode::NOT_ACCEPTABLE,
            Error::Store { .. } | Error::Write(_) => StatusCode::INTERNAL_SERVER_ERROR,
            Error::Interrupted => {
                return Self(
                    StatusCode::SERVICE_UNAVAILABLE,
                    "the request ran past the time limit, and was stopped".into(),
                );
            }
            Error::Conflicts(_) | Error::Inconsistent(_) | Error::Impossible(_) | Error::Unsatisfiable(_) => {
                StatusCode::CONFLICT
            }
            Error::Limit { .. } | Error::Periodic { .. } | Error::Undecided(_) => StatusCode::UNPROCESSABLE_ENTITY,
            _ => StatusCode::BAD_REQUEST,
        };
        Self(status, error.to_string())
    }
}

impl From<std::io::Error> for Problem {
    fn from(error: std::io::Error) -> Self {
        Error::Write(error).into()
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let challenge = (self.0 == StatusCode::UNAUTHORIZED).then_some([(header::WWW_AUTHENTICATE, "Bearer")]);
        (self.0, challenge, self.1 + "\n").into_response()
    }
}
