//! A request's parameters and body.

use super::guard::text;
use super::problem::{Problem, Result, bad};
use annolog::oxigraph::model::NamedNode;
use axum::body::{Body, Bytes};
use axum::http::{HeaderMap, Method, StatusCode, header, request::Parts};
use std::{str::FromStr, time::Duration};

const FORM: &str = "application/x-www-form-urlencoded";
/// The largest body of a request that only reads.
pub const MAX_QUERY_BYTES: usize = 4 << 20;
/// How long a client may take to send a body.
pub const PATIENCE: Duration = Duration::from_secs(60);

pub struct Parameters(Vec<(String, String)>);

pub fn accept(headers: &HeaderMap) -> String {
    headers.get_all(header::ACCEPT).iter().filter_map(|value| value.to_str().ok()).collect::<Vec<_>>().join(",")
}

/// The address that was asked for, without its query.
pub fn address(parts: &Parts) -> String {
    format!("http://{}{}", text(&parts.headers, header::HOST).unwrap_or_default(), parts.uri.path())
}

/// The media type without its parameters.
pub fn essence(content_type: Option<&str>) -> Result<String> {
    let content_type = content_type.unwrap_or_default().to_ascii_lowercase();
    let mut pieces = content_type.split(';').map(str::trim);
    let essence = pieces.next().unwrap_or_default().into();
    match pieces.find_map(|piece| piece.strip_prefix("charset=")).map(|charset| charset.trim_matches('"')) {
        None | Some("utf-8" | "utf8" | "us-ascii") => Ok(essence),
        Some(other) => Err(Problem(StatusCode::UNSUPPORTED_MEDIA_TYPE, format!("send the body as UTF-8, not {other}"))),
    }
}

pub async fn read_body(parts: &Parts, body: Body, limit: usize) -> Result<Bytes> {
    let too_large = || {
        Problem(
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("the body is cut off, or larger than the limit of {limit} bytes"),
        )
    };
    if text(&parts.headers, header::CONTENT_LENGTH)
        .and_then(|length| length.parse().ok())
        .is_some_and(|length: usize| length > 16 * limit)
    {
        return Err(too_large());
    }
    let read = tokio::time::timeout(PATIENCE, axum::body::to_bytes(body, limit)).await;
    read.map_err(|_| Problem(StatusCode::REQUEST_TIMEOUT, "the body came too slowly".into()))?.map_err(|_| too_large())
}

impl Parameters {
    pub fn of_address(parts: &Parts) -> Result<Self> {
        let mut parameters = Self(Vec::new());
        parameters.add(parts.uri.query().unwrap_or_default().as_bytes()).map(|()| parameters)
    }

    fn add(&mut self, encoded: &[u8]) -> Result<()> {
        percent_encoding::percent_decode(encoded).decode_utf8().map_err(|_| bad("the parameters are not UTF-8"))?;
        self.0.extend(form_urlencoded::parse(encoded).into_owned());
        Ok(())
    }

    /// Those of the address and of a form. A body of the type `application/sparql-NAME` is the parameter `name`.
    pub async fn read(parts: &Parts, body: Body, name: &str, limit: usize) -> Result<Self> {
        let mut parameters = Self::of_address(parts)?;
        if parts.method == Method::POST {
            let (kind, body) =
                (essence(text(&parts.headers, header::CONTENT_TYPE))?, read_body(parts, body, limit).await?);
            match kind.strip_prefix("application/sparql-") {
                Some(direct) if direct == name => parameters
                    .0
                    .push((name.into(), String::from_utf8(body.into()).map_err(|_| bad("the body is not UTF-8"))?)),
                _ if kind == FORM => parameters.add(&body)?,
                _ if kind.is_empty() && body.is_empty() => {}
                _ => {
                    return Err(Problem(
                        StatusCode::UNSUPPORTED_MEDIA_TYPE,
                        format!("send the body as {FORM} or application/sparql-{name}"),
                    ));
                }
            }
        }
        Ok(parameters)
    }

    pub fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |parameter| parameter.0 == name).map(|parameter| parameter.1.as_str())
    }

    pub fn one<T: FromStr>(&self, name: &str) -> Result<Option<T>> {
        match self.all(name).collect::<Vec<_>>()[..] {
            [] => Ok(None),
            [value] => value.parse().map(Some).map_err(|_| bad(format!("the parameter {name} cannot be `{value}`"))),
            _ => Err(bad(format!("the parameter {name} comes more than once"))),
        }
    }

    /// It is off unless it is `true`.
    pub fn flag(&self, name: &str) -> Result<bool> {
        Ok(self.one(name)? == Some(true))
    }

    pub fn required(&self, name: &str) -> Result<String> {
        self.one(name)?.ok_or_else(|| bad(format!("the parameter {name} is missing")))
    }

    pub fn graphs(&self, name: &str) -> Result<Vec<NamedNode>> {
        // A form sends its empty fields too.
        self.all(name)
            .filter(|iri| !iri.trim().is_empty())
            .map(|iri| NamedNode::new(iri).map_err(|error| bad(format!("{name} <{iri}>: {error}"))))
            .collect()
    }
}
